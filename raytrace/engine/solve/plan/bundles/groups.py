"""Solves one node for a group of receivers: its routes once, and then two bundles for each way that its root is lit."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import GENTLE, TWIN_MARGIN, bound_at
from raytrace.engine.bounds.secondary_sources import CornerRay, corner_bound, corner_ray
from raytrace.engine.records.illuminations import illuminations_of
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.solve.pending import PendingPaths
from raytrace.engine.solve.plan.bundles.crossings import with_crossings
from raytrace.engine.solve.plan.bundles.facades import ALL_PLAIN
from raytrace.engine.solve.plan.bundles.paths import hold_bundle
from raytrace.engine.solve.plan.bundles.records import Bundle, Group
from raytrace.engine.solve.plan.bundles.routes import Falls, Routes, Turn, find_routes
from raytrace.engine.solve.plan.corner_paths import leaving_angle
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.world import ground_surface
from raytrace.geometry.fermat import SHORTEST_SUBPATH
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.lanes.access import Flags, Reals, as_bits, first_lanes, load, put
from raytrace.kernels.lanes.choices import any_of, where
from raytrace.kernels.records import Table


class _Onward(NamedTuple):
    """The routes from a root to a group's receivers."""

    root_turn: int  # the place among the turns where they start
    z: Reals  # m: the receivers' heights
    length: Reals  # m in plan view
    leaving_angle: Reals  # rad about the root, if that is a corner
    corner_ray: CornerRay


class _Approach(NamedTuple):
    """The route from the source to a root. For the source itself it is empty."""

    illumination: int  # or -1
    length: float  # m in plan view
    gain_bound: float
    reflections: int
    least_fall: float  # m/m
    most_fall: float


@inlined
def solve_group(
    problem: Problem,
    receivers: Table[Terminal],
    node_number: int,
    filled_lanes: int,
    turns: Table[Turn],
    group: Group,
    pending: PendingPaths,
) -> int:
    """Make a node's plain paths to a group pending. Returns a bit for each lane that must be solved again singly."""
    world = problem.world
    forest = problem.forest
    facades = problem.streets.facades
    node = forest.nodes[node_number]
    root = forest.roots[node.root]
    is_from_corner = node.root != 0
    trim = SHORTEST_SUBPATH if is_from_corner else 0.0
    onward, routes = _find_onward_routes(problem, node_number, filled_lanes, trim, turns, group)
    if not any_of(routes.exist):
        return 0

    spare_reflections = min(root.most_reflections, world.limits.depth - root.secondary_count) - node.mirrors
    may_need_fallback = routes.not_plain | (problem.streets.plainness[node.root] != ALL_PLAIN)
    crossings_checked = False  # they are costly, so they are looked for only once a route may matter
    first, end = illuminations_of(root)
    for illumination in range(first, end):
        approach = _approach_of(problem, illumination)
        if illumination >= 0 and not _is_worth_bounding(approach, spare_reflections, onward, routes, group):
            continue
        power_bound = _power_bound(problem, approach, onward, routes)
        may_matter = routes.exist & (power_bound >= load(group.thresholds, 0))
        may_need_fallback |= may_matter
        if not any_of(may_matter):
            continue
        if not crossings_checked:
            routes = with_crossings(world, facades, turns[onward.root_turn :], onward.z, trim, routes)
            crossings_checked = True
        may_bounce = spare_reflections > approach.reflections and world.band.ground >= 0
        _write_bundles(problem, receivers, turns, group, approach, onward, routes, power_bound, may_bounce, pending)

    if not crossings_checked and any_of(may_need_fallback):
        routes = with_crossings(world, facades, turns[onward.root_turn :], onward.z, trim, routes)
    return as_bits(routes.exist & routes.not_plain & may_need_fallback)


@inlined
def _find_onward_routes(
    problem: Problem, node_number: int, filled_lanes: int, trim: float, turns: Table[Turn], group: Group
) -> tuple[_Onward, Routes]:
    """Write a node's turns at the end of `turns`, whose last holds the group's receivers."""
    world = problem.world
    forest = problem.forest
    node = forest.nodes[node_number]
    is_from_corner = node.root != 0
    edge = forest.secondaries[max(forest.roots[node.root].secondary, 0)]  # never read if the root is the transmitter
    ends = turns[-1]
    wanted = first_lanes(filled_lanes)
    for row in (ends.x, ends.y, group.z, group.thresholds):  # idle lanes repeat the first, which keeps them finite
        put(row, 0, where(wanted, load(row, 0), row[0]))
    put(ends.to_end, 0, 0.0)
    z = load(group.z, 0)
    angle = 0.0 * z
    if is_from_corner:
        angle = leaving_angle(edge, node, load(ends.x, 0), load(ends.y, 0))
        wanted &= angle <= edge.n * math.pi
    root_turn = len(turns) - node.mirrors - 2
    routes = find_routes(world, problem.streets.facades, forest.nodes, node_number, z, wanted, trim, turns[root_turn:])
    ray = corner_ray(world.bounds, edge, angle) if is_from_corner and any_of(routes.exist) else (0j, 0.0)
    return _Onward(root_turn, z, load(turns[root_turn].to_end, 0), angle, ray), routes


@inlined
def _approach_of(problem: Problem, illumination: int) -> _Approach:
    """That of an illumination of a corner, or for -1 the empty one."""
    if illumination < 0:
        return _Approach(illumination, 0.0, 1.0, 0, -math.inf, math.inf)
    lit = problem.forest.illuminations[illumination]
    window = problem.streets.windows[illumination]
    return _Approach(
        illumination, window.distance, lit.gain_bound, as_int64(lit.reflections), window.least, window.most
    )


@inlined
def _is_worth_bounding(
    approach: _Approach, spare_reflections: int, onward: _Onward, routes: Routes, group: Group
) -> bool:
    """Whether an approach is allowed and plain, and would matter to some lane if the corner lost nothing."""
    if approach.reflections > spare_reflections or not approach.least_fall <= approach.most_fall:
        return False
    least_gain = load(group.thresholds, 0) * (approach.length + onward.length) ** 2
    return any_of(routes.exist & (routes.gain_bound * approach.gain_bound >= least_gain))


@inlined
def _power_bound(problem: Problem, approach: _Approach, onward: _Onward, routes: Routes) -> Reals:
    """The most power that each lane can get by an approach and its onward route."""
    per_metre = 1.0 / (approach.length + onward.length)
    power_bound = routes.gain_bound * approach.gain_bound * per_metre * per_metre
    if approach.illumination >= 0:
        lit = problem.forest.illuminations[approach.illumination]
        window = problem.streets.windows[approach.illumination]
        edge = problem.forest.secondaries[lit.secondary]
        distance = approach.length * onward.length * per_metre
        steepest_fall = (problem.source[2] + onward.z) * per_metre
        source = lit.phasor, window.reflected
        bounds = problem.world.bounds
        edge_power = corner_bound(bounds, edge, window.opening, source, onward.corner_ray, distance, steepest_fall)
        power_bound *= edge_power / distance
    return power_bound


@inlined
def _write_bundles(
    problem: Problem,
    receivers: Table[Terminal],
    turns: Table[Turn],
    group: Group,
    approach: _Approach,
    onward: _Onward,
    routes: Routes,
    power_bound: Reals,
    may_bounce: bool,
    pending: PendingPaths,
) -> None:
    """Write the bundle that falls straight to the receivers, and then its twin by way of the ground."""
    world = problem.world
    across = approach.length + onward.length
    per_metre = 1.0 / across
    bounced_fall = (problem.source[2] + onward.z) * per_metre
    for is_bounced in range(1 + may_bounce):
        fall = (problem.source[2] - onward.z) * per_metre
        own_bound = power_bound
        if is_bounced:
            fall = bounced_fall
            sine = fall / math.sqrt(1.0 + fall * fall)
            own_bound = power_bound * bound_at(world.bounds.bounced[ground_surface(world)], sine)
        is_clear = routes.exist & ~routes.not_plain & _can_fall(routes.falls, approach, fall, is_bounced)
        chosen = is_clear & (own_bound >= load(group.thresholds, 0))
        if any_of(chosen):
            landing = onward.z / fall if is_bounced else 0.0 * onward.z
            bundle = Bundle(
                chosen, across, fall, landing, onward.leaving_angle, approach.illumination, onward.root_turn
            )
            most_power = hold_bundle(problem, receivers, turns, group, bundle, pending)
            # The straight path's true power is a closer bound for its twin, which the next pass tries.
            twins_are_alike = chosen & (bounced_fall < GENTLE)
            power_bound = where(twins_are_alike, min(power_bound, TWIN_MARGIN * most_power), power_bound)


@inlined
def _can_fall(falls: Falls, approach: _Approach, fall: Reals, is_bounced: int) -> Flags:
    """The lanes in which a rate of fall is within the windows of both the onward route and the approach."""
    least, most = (falls.least_bounced, falls.most_bounced) if is_bounced else (falls.least, falls.most)
    return (least <= fall) & (fall < most) & (approach.least_fall < fall) & (fall <= approach.most_fall)
