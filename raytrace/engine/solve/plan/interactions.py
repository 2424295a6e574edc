"""Follows a route in height, for one list of bounces, and writes down every face that it meets.

Between bounces, height is linear in the distance travelled in plan view, whatever walls the route turns on.
"""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import angle_step, surface_met
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, TRANSMISSION, Interaction, write_interaction
from raytrace.engine.records.plan_sequences import Leg
from raytrace.engine.solve.plan.routes import Route, route_length
from raytrace.engine.solve.plan.summaries import RouteSummary
from raytrace.engine.solve.plan.world import World
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import HorizontalFace, is_plane
from raytrace.geometry.prisms import cap_at
from raytrace.geometry.walk import Crossing, panel_at
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import unit

BLOCKED = -1  # in place of a count of interactions

Heights = tuple[float, float]  # m: where a path starts and ends


class _Progress(NamedTuple):
    """How far a path has been followed."""

    leg: int
    crossing: int  # the next one to meet
    written: int  # the end of its interactions, or BLOCKED


class _Ramp(NamedTuple):
    """A part of a path that has one slope."""

    at: float  # m along the route, where it starts
    z: float  # m: the height there
    climb: float  # m/m


@inlined
def room_needed(route: Route, summary: RouteSummary, bounce_count: int) -> int:
    """The most interactions that a path along a route can have."""
    return route.legs[summary.leg_count - 1].end_crossing + (bounce_count + 1) * (summary.face_count + 1)


@inlined
def vertical_travel(world: World, route: Route, bounce_count: int, heights: Heights) -> float:
    """The metres that a path climbs and falls in all."""
    travel = 0.0
    z = heights[0]
    for index in range(bounce_count):
        bounce_z = world.horizontal_faces[route.bounces[index]].z
        travel += abs(bounce_z - z)
        z = bounce_z
    return travel + abs(heights[1] - z)


@inlined
def bounce_bound(world: World, number: int, sine: float) -> float:
    """The gain bound of a bounce on a horizontal face, by a ray with this sine of elevation."""
    return bounce_bound_in(world.bounds.bounced, world.horizontal_faces[number], angle_step(sine))


@inlined
def bounce_bound_in(table: Array, face: HorizontalFace, step: int) -> float:
    """The same by a table of bounds and its column. On a roof it is 1."""
    if is_plane(face):
        return max(table[face.above, step], table[face.below, step])
    return table[face.slab, step] if face.slab >= 0 else 1.0


@inlined
def write_interactions(
    world: World,
    route: Route,
    summary: RouteSummary,
    bounce_count: int,
    heights: Heights,
    interactions: Table[Interaction],
    written: int,
) -> int:
    """Append a path's interactions to `interactions[:written]`. Returns their new count, or BLOCKED."""
    faces = world.horizontal_faces
    steepness = vertical_travel(world, route, bounce_count, heights) / route_length(route, summary.leg_count)
    progress = _Progress(0, 0, written)
    at = 0.0
    z = heights[0]
    for bounce in range(bounce_count + 1):
        is_final = bounce == bounce_count
        target_z = heights[1] if is_final else faces[route.bounces[bounce]].z
        rises = target_z > z
        climb = steepness if rises else -steepness
        # Each step goes on to the next horizontal face that lies on the way, and the last one to the target.
        for step in range(summary.face_count + 1):
            is_at_target = step == summary.face_count
            number = 0
            if not is_at_target:
                number = route.horizontal_faces[step if rises else summary.face_count - 1 - step]
                if not min(z, target_z) < faces[number].z < max(z, target_z):
                    continue
            elif not is_final:
                number = route.bounces[bounce]
            has_arrived = is_at_target and is_final
            until = math.inf if has_arrived else at + (faces[number].z - z) / climb
            progress = _meet_walls(world, route, summary, _Ramp(at, z, climb), until, progress, interactions)
            if progress.written == BLOCKED or has_arrived:
                return progress.written
            leg = route.legs[progress.leg]
            written = _meet_face(world, leg, faces[number], until, rises, is_at_target, interactions, progress.written)
            if written == BLOCKED:
                return BLOCKED
            progress = _Progress(progress.leg, progress.crossing, written)
            at = until
            z = faces[number].z
    return progress.written


@inlined
def _meet_walls(
    world: World,
    route: Route,
    summary: RouteSummary,
    ramp: _Ramp,
    until: float,
    progress: _Progress,
    interactions: Table[Interaction],
) -> _Progress:
    """Go on along a ramp, past the route's crossings up to the distance `until`."""
    leg, index, written = progress
    crossing_count = route.legs[summary.leg_count - 1].end_crossing
    while written != BLOCKED and index < crossing_count and route.crossings[index].at <= until:
        crossing = route.crossings[index]
        turns = index == route.legs[leg].end_crossing
        z = ramp.z + ramp.climb * (crossing.at - ramp.at)
        if crossing.line < 0:
            written = _meet_edge(route, route.legs[leg + 1], crossing.at, z, ramp.climb, interactions, written)
        else:
            written = _meet_wall(world, route.legs[leg], crossing, z, turns, interactions, written)
        leg += turns
        index += 1
    return _Progress(leg, index, written)


@inlined
def _meet_edge(
    route: Route, onward: Leg, at: float, z: float, climb: float, interactions: Table[Interaction], written: int
) -> int:
    """Append the diffraction on the route's vertical edge. Returns the new count, or BLOCKED if the path misses it."""
    bottom, top = route.edge_heights
    if not bottom <= z < top:
        return BLOCKED
    point = onward.x + at * onward.dx, onward.y + at * onward.dy, z
    write_interaction(interactions[written], DIFFRACTION, point, unit((onward.dx, onward.dy, climb)), 0)
    return written + 1


@inlined
def _meet_wall(
    world: World, leg: Leg, crossing: Crossing, z: float, reflects: bool, interactions: Table[Interaction], written: int
) -> int:
    """Append the reflection or transmission at a crossing, if a panel is at height z. Returns the count, or BLOCKED."""
    panel = panel_at(world.faces, crossing.piece, z)
    if panel < 0:
        return BLOCKED if reflects else written
    surface = surface_met(world.faces.panels[panel], crossing.cosine)
    if surface == INSIDE or (not reflects and world.opaque[surface]):
        return BLOCKED
    line = world.faces.lines[crossing.line]
    kind = REFLECTION if reflects else TRANSMISSION
    point = leg.x + crossing.at * leg.dx, leg.y + crossing.at * leg.dy, z
    write_interaction(interactions[written], kind, point, (-line.uy, line.ux, 0.0), surface)
    return written + 1


@inlined
def _meet_face(
    world: World,
    leg: Leg,
    face: HorizontalFace,
    at: float,
    rises: bool,
    reflects: bool,
    interactions: Table[Interaction],
    written: int,
) -> int:
    """Likewise at the height of a horizontal face, if a plane, a floor, a roof or an underside is at that place."""
    x, y = leg.x + at * leg.dx, leg.y + at * leg.dy
    surface = as_int64(face.below if rises else face.above)
    if face.slab >= 0:
        surface = cap_at(world.floors, x, y, face.z, not rises)
    if surface < 0 and (face.undersides if rises else face.roofs):
        surface = cap_at(world.prisms, x, y, face.z, not rises)
    if surface < 0:
        return BLOCKED if reflects else written
    if not reflects and world.opaque[surface]:
        return BLOCKED
    kind = REFLECTION if reflects else TRANSMISSION
    write_interaction(interactions[written], kind, (x, y, face.z), (0.0, 0.0, 1.0), surface)
    return written + 1
