"""Solves paths by way of any secondary sources: one path for each way of bouncing on each subpath.

A subpath may bounce any number of times between the ground and the ceiling, or once on a roof or an underside. Unless
the search is exhaustive, roofs and undersides are tried only if the path without bounces exists.
"""

import math

from raytrace.engine.bounds.secondary_sources import onward_gain
from raytrace.engine.bounds.threshold import threshold_after
from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.path_buffer import FULL, INTERACTIONS, PATHS, PathBuffer, has_room
from raytrace.engine.records.plan_sequences import Forest
from raytrace.engine.solve.chains import add_chain, chain_bound, write_secondary
from raytrace.engine.solve.plan.bounce_options import list_planes, list_roofs_near, next_options
from raytrace.engine.solve.plan.interactions import BLOCKED, bounce_bound, room_needed, write_interactions
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.subpaths import (
    PlanSubpath,
    Workspace,
    assign,
    face_of_bounce,
    fix_in_space,
    route_of,
    route_subpath,
    summary_of,
    unfold,
)
from raytrace.engine.solve.plan.world import World
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.engine.solve.subpaths import ANTENNA, Ends, find_edge_points, start_along
from raytrace.geometry.secondary_sources import TILE, SecondarySource, is_vertical
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.vectors import Vector


@kernel
def solve_chains(
    problem: Problem,
    node_number: int,
    receiver: Vector,
    threshold: float,
    roof: RoofPath,
    work: Workspace,
    buffer: PathBuffer,
) -> float:
    """Add the paths that end by a node, for each illumination of its root. Returns the new threshold, or FULL."""
    world = problem.world
    forest = problem.forest
    node = forest.nodes[node_number]
    root = forest.roots[node.root]
    secondary = forest.secondaries[root.secondary]
    ends = problem.source, receiver
    last = work.chain[root.secondary_count]
    assign(forest, last, node_number, as_int64(ANTENNA))
    unfold(world.horizontal_faces, forest, last, ends)
    last_gain = world.floor_gain
    leaving_angle = 0.0
    if is_vertical(secondary):  # the last subpath is then the same in plan view for every illumination
        is_fixed = fix_in_space(world.horizontal_faces, forest, last, root.high, ends)
        if not is_fixed or not route_subpath(world, forest, work, as_int64(root.secondary_count)):
            return threshold
        last_gain *= last.gain_bound
        leaving_angle = last.leaving_angle
    is_horizontal = secondary.kind < TILE and not is_vertical(secondary)
    across = math.sqrt((receiver[0] - node.x) ** 2 + (receiver[1] - node.y) ** 2)
    if is_horizontal:
        across = max(across - 0.5 * (secondary.high - secondary.low), 0.0)
    from_edge = _end_from_edge(last)
    highest = max(receiver[2], world.band.highest_bounce)
    spare_reflections = min(root.most_reflections, world.limits.depth - root.secondary_count) - node.mirrors
    for number in range(root.first, root.end):
        lit = forest.illuminations[number]
        if lit.reflections > spare_reflections:
            continue
        if not problem.exhaustive:
            if is_horizontal and not _may_meet_edge(world, secondary, lit, from_edge, receiver[2]):
                continue
            gain = last_gain * onward_gain(world.bounds, secondary, lit, leaving_angle, 0.0, highest)
            prior_distance = lit.distance if secondary.kind < TILE else 0.0
            if gain < threshold * across * (across + prior_distance):
                continue
        first_path = buffer.used[PATHS]
        count = _assign_chain(forest, work, node_number, as_int64(number))
        most_bounces = spare_reflections - lit.reflections
        if not _write_chain_paths(problem, work, count, most_bounces, ends, threshold, roof, buffer):
            return FULL
        strongest = compute_fields(problem.radio, forest.secondaries, buffer, first_path)
        threshold = threshold_after(threshold, strongest, problem.radio.range_ratio)
    return threshold


@inlined
def _end_from_edge(subpath: PlanSubpath) -> Vector:
    """The end of an unfolded subpath in the frame of the horizontal edge that it leaves: along, across and above it."""
    gap = subpath.gap
    axis = subpath.from_axis
    return gap[0] * axis[0] + gap[1] * axis[1], gap[1] * axis[0] - gap[0] * axis[1], gap[2]


@inlined
def _may_meet_edge(world: World, edge: SecondarySource, lit: Illumination, end: Vector, end_z: float) -> bool:
    """A quick test of whether a path can meet a horizontal edge within its length, with or without bounces.

    `end` is the receiver's image in the edge's frame. Bounces lengthen either side, and so move the point along it.
    """
    if lit.previous >= 0:
        return True
    z = edge.origin[2]
    dx, dy = lit.x - edge.origin[0], lit.y - edge.origin[1]
    source_along = dx * edge.axis[0] + dy * edge.axis[1]
    source_aside = dy * edge.axis[0] - dx * edge.axis[1]
    floor = min(world.band.lowest_bounce, z, end_z, lit.z)
    more_travel = 0.0
    if world.band.highest_bounce > floor:
        more_travel = world.limits.edge_reflections * (max(world.band.highest_bounce, z, end_z, lit.z) - floor)
    shortest_before = math.sqrt(source_aside**2 + (lit.z - z) ** 2)
    longest_before = math.sqrt(source_aside**2 + (lit.z + z - 2.0 * floor + more_travel) ** 2)
    shortest_after = math.sqrt(end[1] ** 2 + end[2] ** 2)
    longest_after = math.sqrt(end[1] ** 2 + (end_z + z - 2.0 * floor + more_travel) ** 2)
    earliest = source_along + (end[0] - source_along) * shortest_before / (shortest_before + longest_after)
    latest = source_along + (end[0] - source_along) * longest_before / (longest_before + shortest_after)
    return min(earliest, latest) <= edge.high + 1e-6 and max(earliest, latest) >= edge.low - 1e-6


@inlined
def _assign_chain(forest: Forest, work: Workspace, node: int, illumination: int) -> int:
    """Give each subpath its sequence, from a last node back through the illuminations. Returns how many there are."""
    count = forest.roots[forest.nodes[node].root].secondary_count + 1
    assign(forest, work.chain[count - 1], node, as_int64(ANTENNA))
    for index in range(count - 2, -1, -1):
        lit = forest.illuminations[illumination]
        assign(forest, work.chain[index], as_int64(lit.node), as_int64(lit.secondary))
        illumination = as_int64(lit.previous)
    return count


@inlined
def _write_chain_paths(
    problem: Problem,
    work: Workspace,
    count: int,
    most_bounces: int,
    ends: Ends,
    threshold: float,
    roof: RoofPath,
    buffer: PathBuffer,
) -> bool:
    """Add a chain's path for each way of bouncing. False if they may not fit."""
    world = problem.world
    forest = problem.forest
    for index in range(count):
        list_planes(world, work, index, most_bounces, problem.exhaustive)
    lists_roofs = most_bounces > 0 and not problem.exhaustive
    while True:
        if _find_path(world, forest, work, count, ends, threshold):
            if lists_roofs:
                for index in range(count):
                    list_roofs_near(world, work, index)
            if not _write_path(world, forest, work, count, roof, buffer):
                return False
        lists_roofs = False
        if not next_options(world, work, count, most_bounces):
            return True


@inlined
def _find_path(world: World, forest: Forest, work: Workspace, count: int, ends: Ends, threshold: float) -> bool:
    """Fix and route the subpaths with their present bounces. False if the path is impossible or too weak."""
    chain = work.chain
    for index in range(count):
        unfold(world.horizontal_faces, forest, chain[index], ends)
    if not find_edge_points(forest.secondaries, chain, count, ends[0][2]):
        return False
    power_bound = world.floor_gain
    for index in range(count):
        subpath = chain[index]
        if not fix_in_space(world.horizontal_faces, forest, subpath, start_along(chain, index), ends):
            return False
        for bounce in range(subpath.bounce_count):
            power_bound *= bounce_bound(world, face_of_bounce(subpath, bounce), subpath.direction[2])
    power_bound *= chain_bound(world.bounds, forest.secondaries, chain, count)
    for index in range(count - 1, -1, -1):  # the last is the likeliest to be blocked
        if power_bound < threshold or not route_subpath(world, forest, work, index):
            return False
        power_bound *= chain[index].gain_bound
    return power_bound >= threshold


@kernel
def _write_path(world: World, forest: Forest, work: Workspace, count: int, roof: RoofPath, buffer: PathBuffer) -> bool:
    """Add the path of routed subpaths, unless it is blocked at its true heights. False if it may not fit."""
    first = buffer.used[INTERACTIONS]
    written = first
    turn_count = count - 1
    for index in range(count):
        subpath = work.chain[index]
        route = route_of(work, index)
        summary = summary_of(subpath)
        if not has_room(buffer, 1, written - first + room_needed(route, summary, subpath.bounce_count) + 1):
            return False
        for bounce in range(subpath.bounce_count):
            route.bounces[bounce] = face_of_bounce(subpath, bounce)
        heights = subpath.clear_start[2], subpath.clear_end[2]
        written = write_interactions(world, route, summary, subpath.bounce_count, heights, buffer.interactions, written)
        if written == BLOCKED:
            return True
        turn_count += subpath.bounce_count + subpath.leg_count - 1
        if index < count - 1:
            write_secondary(forest.secondaries, work.chain, index, count, buffer, written)
            written += 1
    add_chain(forest.secondaries, work.chain, count, world.limits, turn_count, written, roof, buffer)
    return True
