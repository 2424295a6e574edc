"""Turns a route into paths: one for each way of bouncing between the planes, floors, roofs and undersides."""

import math

from raytrace.engine.bounds.faces import angle_step
from raytrace.engine.records.path_buffer import INTERACTIONS, PathBuffer, add_path, has_room
from raytrace.engine.solve.chains import is_within_limits
from raytrace.engine.solve.plan.floors import floors_bound, stays_indoors
from raytrace.engine.solve.plan.interactions import (
    BLOCKED,
    Heights,
    bounce_bound,
    bounce_bound_in,
    room_needed,
    vertical_travel,
    write_interactions,
)
from raytrace.engine.solve.plan.routes import Route, height_bounds, route_length
from raytrace.engine.solve.plan.summaries import RouteSummary, summarise
from raytrace.engine.solve.plan.world import World
from raytrace.engine.solve.subpaths import Ends
from raytrace.geometry.plan import is_plane
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array


@kernel
def write_route_paths(
    world: World,
    route: Route,
    leg_count: int,
    most_turns: int,
    ends: Ends,
    threshold: float,
    choices: Array,
    buffer: PathBuffer,
) -> bool:
    """Add the paths along a route that may reach a threshold, with `most_turns` at the most. False if they may not fit.

    `choices` is workspace: the place of each bounce among the route's horizontal faces.
    """
    across = route_length(route, leg_count)
    summary = summarise(world, route, leg_count, height_bounds(world.band, ends[0], ends[1], across))
    most_bounces = min(most_turns, world.limits.depth - summary.wall_count) - (leg_count - 1)
    if most_bounces < 0 or summary.wall_count > world.limits.transmissions:
        return True
    if summary.gain_bound <= threshold * across**2:
        return True
    heights = ends[0][2], ends[1][2]
    is_indoors = stays_indoors(world, route, leg_count)
    bounce_count = 0
    while bounce_count >= 0:
        may_matter = True
        if len(world.floors.table):  # among them the ways of bouncing multiply
            may_matter = _bound_with_more(world, route, summary, bounce_count, heights, is_indoors) >= threshold
        if may_matter and _can_arrive(world, route, bounce_count, heights):
            if not has_room(buffer, 1, room_needed(route, summary, bounce_count)):
                return False
            _try_path(world, route, summary, bounce_count, heights, is_indoors, threshold, buffer)
        most = most_bounces if may_matter else bounce_count
        bounce_count = _next_bounces(world, route, choices, summary.face_count, bounce_count, most, heights[0])
    return True


@inlined
def _bound_with_more(
    world: World, route: Route, summary: RouteSummary, bounce_count: int, heights: Heights, is_indoors: bool
) -> float:
    """A bound on the power of any path that starts with the route's present bounces."""
    travel = vertical_travel(world, route, bounce_count, heights)
    length_squared = route_length(route, summary.leg_count) ** 2 + travel * travel
    step = angle_step(travel / math.sqrt(length_squared))
    power_bound = summary.gain_bound / length_squared
    for number in route.bounces[:bounce_count]:
        power_bound *= bounce_bound_in(world.bounds.bounced_or_steeper, world.horizontal_faces[number], step)
    if is_indoors:
        power_bound *= floors_bound(world, route, bounce_count, heights, world.bounds.through_floor_or_steeper, step)
    return power_bound


@inlined
def _bounce_height(world: World, route: Route, bounce: int, start_z: float) -> float:
    """The height of a bounce, or before the first that of the start."""
    return world.horizontal_faces[route.bounces[bounce]].z if bounce >= 0 else start_z


@inlined
def _can_arrive(world: World, route: Route, bounce_count: int, heights: Heights) -> bool:
    """Whether the end lies on the side of the last bounce that the path came from."""
    if bounce_count == 0:
        return True
    last = _bounce_height(world, route, bounce_count - 1, heights[0])
    before_last = _bounce_height(world, route, bounce_count - 2, heights[0])
    return (heights[1] > last) == (before_last > last)


@inlined
def _next_bounces(
    world: World, route: Route, choices: Array, face_count: int, count: int, most: int, start_z: float
) -> int:
    """Step depth first to the next list of bounces that alternate down and up. Returns its length, or -1 at the end."""
    if count < most:
        choices[count] = -1
        count += 1
    while count > 0:
        choices[count - 1] += 1
        if choices[count - 1] == face_count:
            count -= 1
            continue
        route.bounces[count - 1] = route.horizontal_faces[choices[count - 1]]
        face = world.horizontal_faces[route.bounces[count - 1]]
        from_z = _bounce_height(world, route, count - 2, start_z)
        falls = face.z < from_z
        faces_the_ray = is_plane(face) or (face.roofs if falls else face.undersides)
        if face.z == from_z or not faces_the_ray:
            continue
        fell_before = from_z < _bounce_height(world, route, count - 3, start_z)
        if count == 1 or falls != fell_before:
            return count
    return -1


@inlined
def _try_path(
    world: World,
    route: Route,
    summary: RouteSummary,
    bounce_count: int,
    heights: Heights,
    is_indoors: bool,
    threshold: float,
    buffer: PathBuffer,
) -> None:
    """Add the path with the route's present bounces, unless it is too weak, is blocked or breaks a limit."""
    travel = vertical_travel(world, route, bounce_count, heights)
    across = route_length(route, summary.leg_count)
    length = math.sqrt(across * across + travel * travel)
    power_bound = summary.gain_bound / (length * length)
    for index in range(bounce_count):
        power_bound *= bounce_bound(world, route.bounces[index], travel / length)
    if is_indoors:
        step = angle_step(travel / length)
        power_bound *= floors_bound(world, route, bounce_count, heights, world.bounds.through_floor, step)
    if power_bound < threshold:
        return
    first = buffer.used[INTERACTIONS]
    written = write_interactions(world, route, summary, bounce_count, heights, buffer.interactions, first)
    turn_count = bounce_count + summary.leg_count - 1
    if written == BLOCKED or not is_within_limits(world.limits, written - first, turn_count):
        return
    first_target_z = world.horizontal_faces[route.bounces[0]].z if bounce_count else heights[1]
    rise = travel if first_target_z > heights[0] else -travel
    leg = route.legs[0]
    cosine = across / length
    add_path(buffer, written, length, (leg.dx * cosine, leg.dy * cosine, rise / length))
