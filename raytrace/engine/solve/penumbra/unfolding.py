"""Unfolds a chain for the solver of soft shadows, with the bounces that its sequences leave out."""

from raytrace.engine.solve.mirrors import follow_node, straighten
from raytrace.engine.solve.penumbra.problem import Mirrors, Problem, Workspace
from raytrace.engine.solve.subpaths import ANTENNA, Ends
from raytrace.geometry.space import is_upright
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array

NO_PLANE = -1

Bounces = tuple[int, int]  # the planes that are added to a chain's first subpath and to its last, or NO_PLANE


@inlined
def planes_of(mirrors: Mirrors) -> tuple[int, int, int]:
    """What a subpath may bounce on. After the first, NO_PLANE stands for a plane that the scene lacks."""
    return as_int64(NO_PLANE), mirrors.ground, mirrors.ceiling


@inlined
def height_seen(mirrors: Mirrors, plane: int, z: float) -> float:
    """That of a point's image in a plane, or its own with NO_PLANE."""
    return z if plane == NO_PLANE else 2.0 * mirrors.faces[plane].offset - z


@kernel
def unfold(problem: Problem, work: Workspace, node: int, illumination: int, bounces: Bounces, ends: Ends) -> bool:
    """Straighten each subpath, from a last node back through the illuminations, with some added bounces.

    Among walls alone, a bounce on the ground is always added here, since a search in space may miss one of two twins.
    So it is False for a sequence that has such a bounce of its own, and where none can be added.
    """
    forest = problem.forest
    last = as_int64(forest.roots[forest.nodes[node].root].secondary_count)
    target = as_int64(ANTENNA)
    for index in range(last, -1, -1):
        subpath = work.chain[index]
        follow_node(forest, node, target, subpath, work.mirrors[index])
        on_ground, on_others = _count_not_upright(problem.mirrors, work.mirrors[index, : subpath.mirror_count])
        plane = bounces[0] if index == 0 else bounces[1] if index == last else as_int64(NO_PLANE)
        adds_bounce = plane != NO_PLANE
        if (on_ground and not on_others and index in (0, last)) or (adds_bounce and on_others):
            return False
        if adds_bounce:
            work.mirrors[index, subpath.mirror_count] = plane
            subpath.mirror_count += 1
        straighten(problem.mirrors.faces, forest.secondaries, subpath, work.mirrors[index], ends)
        if index:
            lit = forest.illuminations[illumination]
            node, target, illumination = as_int64(lit.node), as_int64(lit.secondary), as_int64(lit.previous)
    return True


@inlined
def _count_not_upright(mirrors: Mirrors, sequence: Array) -> tuple[int, int]:
    """How many of a sequence's mirrors are the ground, and how many others are not vertical."""
    on_ground = on_others = 0
    if not mirrors.are_upright:
        for mirror in sequence:
            on_ground += mirror == mirrors.ground
            on_others += mirror != mirrors.ground and not is_upright(mirrors.faces[mirror])
    return on_ground, on_others
