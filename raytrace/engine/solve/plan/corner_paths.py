"""Solves the commonest diffracted paths: those round one vertical edge.

In plan view such an edge is one more turn, so the route to it is found once and joined to each route from it.
"""

import math

import numpy as np

from raytrace.engine.bounds.secondary_sources import edge_bound_by_phasors
from raytrace.engine.bounds.threshold import threshold_after
from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.field.edges import power_diffracted
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.path_buffer import FULL, PATHS, PathBuffer
from raytrace.engine.records.paths import DIFFRACTION, Path, write_lone_diffraction
from raytrace.engine.records.plan_sequences import Forest, Leg, Node, PlanRoot, unimaged
from raytrace.engine.solve.plan.bounces import write_route_paths
from raytrace.engine.solve.plan.bundles.facades import is_plain
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.routes import Route, find_route, height_bounds, route_length
from raytrace.engine.solve.plan.subpaths import Workspace, borrow_route, new_workspace, route_of
from raytrace.engine.solve.plan.summaries import summarise
from raytrace.engine.solve.plan.world import World
from raytrace.engine.solve.subpaths import Ends
from raytrace.geometry.fermat import SHORTEST_SUBPATH
from raytrace.geometry.secondary_sources import SecondarySource, angle_about, is_vertical
from raytrace.geometry.walk import Crossing
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.vectors import Vector
from raytrace.physics.complexes import phasor

_JOINED, _ONWARD = range(2)  # the rows of the workspace that hold the whole route, and the one from the edge on
_STEEPER_TWINS = 1.5  # how much more than the straight path they may keep at an edge
_LEFT_IN_A_NULL = 0.01  # of its bound, that they may keep where the straight path keeps nothing


@inlined
def is_corner_lit_by_transmitter(forest: Forest, root: PlanRoot) -> bool:
    """Whether a root is a vertical edge that is lit by no other secondary source."""
    return root.secondary_count == 1 and is_vertical(forest.secondaries[root.secondary])


def with_corner_routes(world: World, forest: Forest, source: Vector) -> Forest:
    """The forest with the routes by which the transmitter lights vertical edges."""
    legs = np.empty((forest.illuminations["reflections"] + 1).sum(), Leg)
    crossing_count = 8 * len(forest.illuminations)
    while True:
        forest = forest._replace(legs=legs, crossings=np.empty(crossing_count, Crossing))
        crossing_count = _find_corner_routes(world, forest, source, new_workspace(world))
        if crossing_count <= len(forest.crossings):
            return forest


@compiled
def _find_corner_routes(world: World, forest: Forest, source: Vector, work: Workspace) -> int:
    """Write the routes into the forest, their crossings while they fit, and return how many crossings there are."""
    route = route_of(work, 0)
    legs_used = 0
    crossings_used = 0
    for number in range(1, len(forest.roots)):
        root = forest.roots[number]
        if not is_corner_lit_by_transmitter(forest, root):
            continue
        edge = forest.secondaries[root.secondary]
        corner = root.x, root.y, root.high
        for index in range(root.first, root.end):
            lit = forest.illuminations[index]
            lit.first_leg = legs_used
            lit.first_crossing = crossings_used
            lit.leg_count = find_route(
                world, forest.nodes, as_int64(lit.node), source, corner, (0.0, SHORTEST_SUBPATH), route
            )
            if not lit.leg_count:
                continue
            last_leg = route.legs[lit.leg_count - 1]
            lit.angle = angle_about(edge, (-last_leg.dx, -last_leg.dy, 0.0))
            lit.phasor = phasor(lit.angle / edge.n)
            for leg in range(lit.leg_count):
                forest.legs[legs_used + leg] = route.legs[leg]
            for crossing in range(min(last_leg.end_crossing, len(forest.crossings) - crossings_used)):
                forest.crossings[crossings_used + crossing] = route.crossings[crossing]
            legs_used += lit.leg_count
            crossings_used += last_leg.end_crossing
    return crossings_used


@inlined
def leaving_angle(edge: SecondarySource, node: Node, x: float, y: float) -> float:
    """The angle about a vertical edge at which a node's route to a point leaves it. It may be given lanes."""
    dx, dy = unimaged(node, x - node.x, y - node.y)
    return angle_about(edge, (dx, dy, 0.0))


@kernel
def solve_corner_paths(
    problem: Problem,
    node_number: int,
    is_bundled: bool,
    receiver: Vector,
    threshold: float,
    work: Workspace,
    buffer: PathBuffer,
) -> float:
    """Add the paths that end by a corner's node, for each of its illuminations. Returns the new threshold, or FULL.

    If the candidate `is_bundled`, its plain illuminations are solved already.
    """
    world = problem.world
    forest = problem.forest
    node = forest.nodes[node_number]
    root = forest.roots[node.root]
    edge = forest.secondaries[root.secondary]
    corner = root.x, root.y, root.high
    onward = borrow_route(work, _ONWARD)
    leg_count = find_route(world, forest.nodes, node_number, corner, receiver, (SHORTEST_SUBPATH, 0.0), onward)
    angle = leaving_angle(edge, node, receiver[0], receiver[1]) if leg_count else math.inf
    if angle > edge.n * math.pi:
        return threshold
    after = route_length(onward, leg_count)
    onward_gain = summarise(world, onward, leg_count, height_bounds(world.band, corner, receiver, after)).gain_bound
    onward_gain *= world.floor_gain
    spare_reflections = min(root.most_reflections, world.limits.depth - 1) - node.mirrors
    opening = phasor(math.pi / edge.n)
    observer = phasor(angle / edge.n)
    ends = problem.source, receiver
    for number in range(root.first, root.end):
        lit = forest.illuminations[number]
        across = lit.distance + after
        if lit.reflections > spare_reflections or onward_gain * lit.gain_bound < threshold * across**2:
            continue
        if not lit.leg_count or lit.angle > edge.n * math.pi:
            continue
        if is_bundled and is_plain(problem.streets.windows[number]):
            continue
        distance = lit.distance * after / across
        edge_gain = edge_bound_by_phasors(world.bounds, edge, (opening, lit.phasor, observer), 0.0, distance) / distance
        edge_gain *= math.sqrt(1.0 + ((problem.source[2] - receiver[2]) / across) ** 2)  # for oblique incidence
        undiffracted = onward_gain * lit.gain_bound / across**2
        if problem.is_sparing and undiffracted * edge_gain >= threshold:
            climb = (receiver[2] - problem.source[2]) / across
            edge_gain = _closer_gain(problem, edge, (lit.angle, angle), climb, distance, edge_gain)
        if undiffracted * edge_gain >= threshold:
            first_path = buffer.used[PATHS]
            if not _write_paths(world, forest, work, lit, leg_count, angle, ends, threshold / edge_gain, buffer):
                return FULL
            strongest = compute_fields(problem.radio, forest.secondaries, buffer, first_path)
            threshold = threshold_after(threshold, strongest, problem.radio.range_ratio)
    return threshold


@inlined
def _closer_gain(
    problem: Problem, edge: SecondarySource, angles: tuple[float, float], climb: float, distance: float, bound: float
) -> float:
    """A guess at an edge's power factor on the high side, for all twins, from the true one of the straight path."""
    cosine = climb / math.sqrt(1.0 + climb * climb)
    of_v, of_h = power_diffracted(problem.radio.surfaces, edge, angles, cosine, distance)
    true_gain = (of_v if problem.world.bounds.sends_only_v else max(of_v, of_h)) / distance
    return min(_STEEPER_TWINS * true_gain + _LEFT_IN_A_NULL * bound, bound)


@inlined
def _write_paths(
    world: World,
    forest: Forest,
    work: Workspace,
    lit: Illumination,
    onward_leg_count: int,
    angle: float,
    ends: Ends,
    threshold: float,
    buffer: PathBuffer,
) -> bool:
    """Add the paths along an illumination's route and then the onward one. False if they may not fit.

    The threshold is for the power that such a path would have without the edge.
    """
    edge = forest.secondaries[lit.secondary]
    room = borrow_route(work, _JOINED)
    route = Route(room.legs, room.crossings, room.horizontal_faces, room.bounces, (edge.low, edge.high))
    to_edge = _join(forest, lit, route_of(work, _ONWARD), onward_leg_count, route)
    leg_count = lit.leg_count + onward_leg_count
    most_turns = world.limits.corner_reflections + 1
    first_path = buffer.used[PATHS]
    if not write_route_paths(world, route, leg_count, most_turns, ends, threshold, work.bounces[_ONWARD], buffer):
        return False
    for index in range(first_path, buffer.used[PATHS]):
        _complete_diffraction(buffer, buffer.paths[index], lit, angle, to_edge, route_length(route, leg_count))
    return True


@inlined
def _join(forest: Forest, lit: Illumination, onward: Route, onward_leg_count: int, route: Route) -> float:
    """Write an illumination's route and an onward one as one `route`, and return the distance to the edge."""
    last_leg = forest.legs[lit.first_leg + lit.leg_count - 1]
    to_edge = last_leg.until
    for index in range(lit.leg_count):
        route.legs[index] = forest.legs[lit.first_leg + index]
    for index in range(last_leg.end_crossing):
        route.crossings[index] = forest.crossings[lit.first_crossing + index]
    route.crossings[last_leg.end_crossing].at = to_edge
    route.crossings[last_leg.end_crossing].line = -1
    crossings_before = last_leg.end_crossing + 1
    for index in range(onward_leg_count):
        route.legs[lit.leg_count + index] = onward.legs[index]
        leg = route.legs[lit.leg_count + index]
        leg.x, leg.y = leg.x - to_edge * leg.dx, leg.y - to_edge * leg.dy
        leg.until += to_edge
        leg.end_crossing += crossings_before
    for index in range(onward.legs[onward_leg_count - 1].end_crossing):
        route.crossings[crossings_before + index] = onward.crossings[index]
        route.crossings[crossings_before + index].at += to_edge
    return to_edge


@inlined
def _complete_diffraction(
    buffer: PathBuffer, path: Path, lit: Illumination, angle: float, to_edge: float, across: float
) -> None:
    """Tell a path which edge it turns on and how. In plan view it is `across` long, and the edge is `to_edge` along."""
    place = path.first
    while buffer.interactions[place].kind != DIFFRACTION:
        place += 1
    buffer.interactions[place].element = lit.secondary
    distance = to_edge * (across - to_edge) * path.length / across**2
    write_lone_diffraction(buffer.diffractions[place], (lit.angle, angle), distance)
    path.spreading = 1.0 / (path.length * math.sqrt(distance))
