"""The solve stage for extruded scenes: candidates in, exact paths with their fields out.

Three solvers run in order. Those of ../rooftop/ and of bundles/ serve eight receivers at once, and leave pending paths.
Then `_solve_receivers` takes the candidates that are left one by one: specular before diffracted, and roughly by their
power bounds. The field stage runs on each path as it is solved, so that the strongest so far sets a threshold that
rules out later ones before they cost anything.
"""

import functools
from collections.abc import Iterator

from raytrace.engine.bounds.threshold import threshold_after
from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.records.candidates import Candidate, Candidates, by_receiver, slice_of
from raytrace.engine.records.path_buffer import (
    FULL,
    INTERACTIONS,
    PATHS,
    RECEIVER,
    SOURCE,
    PathBuffer,
    Terminal,
    in_buffers,
)
from raytrace.engine.records.paths import PathTable
from raytrace.engine.solve.pending import PendingPaths, Queue, close_link, queued
from raytrace.engine.solve.plan.bounces import write_route_paths
from raytrace.engine.solve.plan.bundles.solver import solve_bundles
from raytrace.engine.solve.plan.chains import solve_chains
from raytrace.engine.solve.plan.corner_paths import is_corner_lit_by_transmitter, solve_corner_paths
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.routes import NO_TRIMS, find_route
from raytrace.engine.solve.plan.subpaths import Workspace, borrow_route, new_workspace
from raytrace.engine.solve.plan.world import World, ground_surface
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.engine.solve.rooftop.skyline import Roofs
from raytrace.engine.solve.rooftop.solver import new_footings, solve_roof_paths
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.geometry.prisms import is_sheltered
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, vector


def solve(
    problem: Problem,
    roofs: Roofs,
    receivers: Table[Terminal],
    candidates: Table[Candidate],
    pending: PendingPaths,
) -> Iterator[PathTable]:
    """The paths to some receivers, with those that are pending, a buffer at a time. Candidates are by node."""
    source = pending.buffer.ends[SOURCE].copy()
    if roofs.wanted:
        footings = new_footings(source, receivers)
        _find_footings(problem.world, footings)
        pending = solve_roof_paths(roofs, problem.radio, footings, receivers, pending)
    pending, unsolved = solve_bundles(problem, receivers, candidates, pending)
    solve_from = functools.partial(
        _solve_receivers,
        problem,
        receivers,
        by_receiver(unsolved, len(receivers)),
        pending,
        queued(pending),
        new_workspace(problem.world),
    )
    return in_buffers(solve_from, source, len(receivers))


@compiled
def _find_footings(world: World, footings: Table[Footing]) -> None:
    """Fill in the ground under each antenna, which is at height 0, and whether it sees the sky."""
    for index in range(len(footings)):
        footing = footings[index]
        footing.surface = ground_surface(world)
        point = vector(footing.point)
        footing.sees_sky = not (is_sheltered(world.prisms, point) or is_sheltered(world.floors, point))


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
        used_before = buffer.used[PATHS], buffer.used[INTERACTIONS]
        point = vector(receivers[receiver].point)
        own = candidates.table[slice_of(candidates, receiver)]
        # Once the buffer has no room, the threshold is FULL. It then stays so, and `close_link` takes the link back.
        threshold = _solve_specular(problem, own, point, pending.thresholds[receiver], work, buffer)
        if len(problem.forest.roots) > 1:
            threshold = _solve_secondary(problem, own, point, threshold, pending.roof_paths[receiver], work, buffer)
        if not close_link(pending, queue, receiver, used_before, threshold, buffer):
            return receiver
    return len(receivers)


@kernel
def _solve_specular(
    problem: Problem,
    candidates: Table[Candidate],
    receiver: Vector,
    threshold: float,
    work: Workspace,
    buffer: PathBuffer,
) -> float:
    """Add a receiver's paths that only reflect and pass through. Returns its new threshold, or FULL."""
    world = problem.world
    forest = problem.forest
    ends = problem.source, receiver
    route = borrow_route(work, 0)
    choices = work.bounces[1]  # a specular path has one subpath, so this row is free
    for index in range(len(candidates)):
        node = as_int64(candidates[index].node)
        if candidates[index].power_bound < threshold or forest.nodes[node].root != 0:
            continue
        leg_count = find_route(world, forest.nodes, node, problem.source, receiver, NO_TRIMS, route)
        if not leg_count:
            continue
        first_path = buffer.used[PATHS]
        if not write_route_paths(world, route, leg_count, world.limits.reflections, ends, threshold, choices, buffer):
            return FULL
        strongest = compute_fields(problem.radio, forest.secondaries, buffer, first_path)
        threshold = threshold_after(threshold, strongest, problem.radio.range_ratio)
    return threshold


@inlined
def _solve_secondary(
    problem: Problem,
    candidates: Table[Candidate],
    receiver: Vector,
    threshold: float,
    roof: RoofPath,
    work: Workspace,
    buffer: PathBuffer,
) -> float:
    """Add a receiver's diffracted and scattered paths. Returns its new threshold, or FULL."""
    forest = problem.forest
    for index in range(len(candidates)):
        candidate = candidates[index]
        node = as_int64(candidate.node)
        if threshold != FULL and candidate.power_bound >= threshold and forest.nodes[node].root != 0:
            if is_corner_lit_by_transmitter(forest, forest.roots[forest.nodes[node].root]) and not problem.exhaustive:
                threshold = solve_corner_paths(problem, node, candidate.is_bundled, receiver, threshold, work, buffer)
            else:
                threshold = solve_chains(problem, node, receiver, threshold, roof, work, buffer)
    return threshold
