"""The solve stage in space: candidates in, exact paths with their fields out.

The path over the roofs comes first. Then each receiver's candidates are solved one by one, roughly by their power
bounds. The field stage runs on each path as it is solved, so that the strongest so far sets a threshold for later ones.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from raytrace.engine.bounds.threshold import threshold_after
from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.candidates import Candidates, slice_of
from raytrace.engine.records.illuminations import Illumination, illuminations_of
from raytrace.engine.records.path_buffer import (
    FULL,
    INTERACTIONS,
    PATHS,
    RECEIVER,
    SOURCE,
    PathBuffer,
    Terminal,
    add_path,
    ends_of,
    has_room,
    in_buffers,
)
from raytrace.engine.records.paths import PathTable
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.solve.chains import add_chain, chain_bound, is_within_limits, write_secondary
from raytrace.engine.solve.pending import PendingPaths, Queue, close_link, queued
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.engine.solve.rooftop.skyline import Roofs
from raytrace.engine.solve.rooftop.solver import new_footings, solve_roof_paths
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.engine.solve.space.subpaths import (
    NO_ROOM,
    Workspace,
    fix_in_space,
    new_workspace,
    unfold,
    write_interactions,
)
from raytrace.engine.solve.space.world import World
from raytrace.engine.solve.subpaths import ANTENNA, Ends, Subpath, find_edge_points, start_along
from raytrace.geometry.fermat import over_one_edge
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.geometry.space import Space, cast
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, dot, moved, unit, vector

_UP = (0.0, 0.0, 1.0)
_DOWN = (0.0, 0.0, -1.0)
_FLAT_GROUND = 0.9  # the least upward part of the normal of a face that the path over the roofs may bounce on


class Problem(NamedTuple):
    """All that stays the same while the paths from one source are solved at one frequency."""

    world: World
    forest: Forest
    radio: Radio
    exhaustive: bool  # whether to take no short cut, as a check on those


def solve(
    problem: Problem, roofs: Roofs, receivers: Table[Terminal], candidates: Candidates, pending: PendingPaths
) -> Iterator[PathTable]:
    """The paths to some receivers, with those that are pending, a buffer at a time."""
    source = pending.buffer.ends[SOURCE].copy()
    work = new_workspace(problem.world)
    if roofs.wanted:
        footings = new_footings(source, receivers)
        _find_footings(problem.world.space, work.stack, footings)
        pending = solve_roof_paths(roofs, problem.radio, footings, receivers, pending)
    solve_from = functools.partial(_solve_receivers, problem, receivers, candidates, pending, queued(pending), work)
    return in_buffers(solve_from, source, len(receivers))


@compiled
def _find_footings(space: Space, stack: Array, footings: Table[Footing]) -> None:
    """Fill in the ground under each antenna, whether it sees the sky, and whether it sees the source."""
    source = vector(footings[-1].point)
    for index in range(len(footings)):
        footing = footings[index]
        point = vector(footing.point)
        depth, face, surface = cast(space, point, _DOWN, 0.0, math.inf, as_int64(-1), stack)
        is_flat = face >= 0 and abs(space.faces[face].normal[2]) > _FLAT_GROUND
        footing.ground = point[2] - depth if is_flat else 0.0
        footing.surface = surface if is_flat else -1
        footing.sees_sky = _is_clear(space, point, _UP, math.inf, stack)
        if footing.sees_sky and index < len(footings) - 1:
            line = moved(point, source, -1.0)
            footing.is_clear = _is_clear(space, source, unit(line), math.sqrt(dot(line, line)), stack)


@inlined
def _is_clear(space: Space, origin: Vector, direction: Vector, length: float, stack: Array) -> bool:
    """Whether a ray meets nothing within a length."""
    _, face, _ = cast(space, origin, direction, 0.0, length, as_int64(-1), stack)
    return face < 0


@compiled
def _solve_receivers(
    problem: Problem,
    receivers: Table[Terminal],
    candidates: Candidates,
    pending: PendingPaths,
    queue: Queue,
    work: Workspace,
    first: int,
    buffer: PathBuffer,
) -> int:
    """Add the paths of the receivers from `first` on, and return the first one whose paths did not fit."""
    for receiver in range(first, len(receivers)):
        buffer.ends[RECEIVER] = receivers[receiver]
        ends = ends_of(buffer)
        used_before = buffer.used[PATHS], buffer.used[INTERACTIONS]
        threshold = pending.thresholds[receiver]
        own = candidates.table[slice_of(candidates, receiver)]
        for from_secondaries in (False, True):  # specular paths are cheaper and mostly stronger, so they come first
            for index in range(len(own)):
                node = as_int64(own[index].node)
                matters = threshold != FULL and own[index].power_bound >= threshold
                if matters and (problem.forest.nodes[node].root > 0) == from_secondaries:
                    threshold = _solve_node(problem, node, ends, threshold, pending.roof_paths[receiver], work, buffer)
        if not close_link(pending, queue, receiver, used_before, threshold, buffer):
            return receiver
    return len(receivers)


@inlined
def _solve_node(
    problem: Problem, node: int, ends: Ends, threshold: float, roof: RoofPath, work: Workspace, buffer: PathBuffer
) -> float:
    """Add the paths that end by a node, one for each illumination of its root. Returns the new threshold, or FULL."""
    world = problem.world
    forest = problem.forest
    root = forest.roots[forest.nodes[node].root]
    count = root.secondary_count + 1
    last = work.chain[count - 1]
    unfold(world.space.faces, forest, work, count - 1, node, as_int64(ANTENNA), ends)
    first, end = illuminations_of(root)
    for illumination in range(first, end):
        if illumination >= 0:
            lit = forest.illuminations[illumination]
            if lit.reflections + last.mirror_count > root.most_reflections:
                continue
            if not problem.exhaustive and not _may_meet_edge(forest.secondaries[root.secondary], lit, last, threshold):
                continue
        _unfold_earlier(world, forest, work, count, illumination, ends)
        first_path = buffer.used[PATHS]
        if not _write_path(world, forest.secondaries, work, count, ends, threshold, roof, buffer):
            return FULL
        if buffer.used[PATHS] > first_path:
            strongest = compute_fields(problem.radio, forest.secondaries, buffer, first_path)
            threshold = threshold_after(threshold, strongest, problem.radio.range_ratio)
    return threshold


@inlined
def _may_meet_edge(secondary: SecondarySource, lit: Illumination, last: Subpath, threshold: float) -> bool:
    """A quick test of whether the path from the transmitter's image meets an edge within its length, and matters."""
    if secondary.kind >= TILE or lit.previous >= 0:
        return True
    to_origin = moved(vector(secondary.origin), (lit.x, lit.y, lit.z), -1.0)
    along, length = over_one_edge(to_origin, vector(secondary.axis), vector(last.gap), vector(last.from_axis))
    return secondary.low - 1e-6 <= along <= secondary.high + 1e-6 and lit.gain_bound >= threshold * length * length


@inlined
def _unfold_earlier(world: World, forest: Forest, work: Workspace, count: int, illumination: int, ends: Ends) -> None:
    """Unfold all but the last of a chain's subpaths, from an illumination back through those before it."""
    for index in range(count - 2, -1, -1):
        lit = forest.illuminations[illumination]
        unfold(world.space.faces, forest, work, index, as_int64(lit.node), as_int64(lit.secondary), ends)
        illumination = as_int64(lit.previous)


@kernel
def _write_path(
    world: World,
    secondaries: Table[SecondarySource],
    work: Workspace,
    count: int,
    ends: Ends,
    threshold: float,
    roof: RoofPath,
    buffer: PathBuffer,
) -> bool:
    """Add the path of unfolded subpaths, if there is one and it may reach the threshold. False if it may not fit."""
    chain = work.chain
    if count > 1 and not find_edge_points(secondaries, chain, count, 0.0):
        return True
    for index in range(count - 1, -1, -1):
        if not fix_in_space(world, secondaries, work, index, start_along(chain, index), ends):
            return True
    power_bound = chain_bound(world.bounds, secondaries, chain, count) if count > 1 else chain[0].length ** -2
    if power_bound < threshold:
        return True
    first = buffer.used[INTERACTIONS]
    written = first
    turn_count = count - 1
    for index in range(count):
        least_gain = threshold / power_bound
        written, gain = write_interactions(world, secondaries, work, index, least_gain, buffer.interactions, written)
        if written < 0:
            return written != NO_ROOM
        if not has_room(buffer, 1, written - first + 1):
            return False
        power_bound *= gain
        turn_count += chain[index].mirror_count
        if index < count - 1:
            write_secondary(secondaries, chain, index, count, buffer, written)
            written += 1
    if count > 1:
        add_chain(secondaries, chain, count, world.limits, turn_count, written, roof, buffer)
    elif is_within_limits(world.limits, written - first, turn_count):
        add_path(buffer, written, chain[0].length, vector(chain[0].leaving))
    return True
