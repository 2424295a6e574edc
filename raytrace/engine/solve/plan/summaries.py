"""What a route meets at any height: the walls that it cannot avoid, and the horizontal faces that it may meet."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import left_by_clutter, piece_bound
from raytrace.engine.solve.plan.routes import HeightBounds, Route, route_length
from raytrace.engine.solve.plan.world import World
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import HorizontalFace, Piece
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Table


class RouteSummary(NamedTuple):
    """It holds for every path along a route, however that bounces."""

    leg_count: int
    face_count: int  # of the horizontal faces listed in the route
    wall_count: int  # of the walls that it must pass through
    gain_bound: float  # the power factor of those walls, of its mirrors and of the clutter


@inlined
def summarise(world: World, route: Route, leg_count: int, heights: HeightBounds) -> RouteSummary:
    """List a route's horizontal faces in it, and return its summary."""
    faces = world.faces
    lowest, highest, climb = heights
    face_count = len(world.faces_at_source)
    for index in range(face_count):
        route.horizontal_faces[index] = world.faces_at_source[index]
    wall_count = 0
    gain = left_by_clutter(world.bounds, route_length(route, leg_count))
    leg = 0
    for index in range(route.legs[leg_count - 1].end_crossing):
        crossing = route.crossings[index]
        if index == route.legs[leg].end_crossing:
            if crossing.line >= 0:
                gain *= piece_bound(world.bounds.reflected, faces, crossing.piece, crossing.cosine, -math.inf, math.inf)
            leg += 1
            continue
        piece = faces.pieces[crossing.piece]
        if piece.bottom <= lowest and piece.closed_top >= highest + climb * crossing.at:
            gain *= piece_bound(world.bounds.transmitted, faces, crossing.piece, crossing.cosine, -math.inf, math.inf)
            wall_count += 1
            if gain == 0.0:
                break
        face_count = _add_faces_of(world, piece, route, face_count)
    return RouteSummary(leg_count, face_count, wall_count, gain)


@inlined
def _add_faces_of(world: World, piece: Piece, route: Route, count: int) -> int:
    """List the roofs and undersides of the buildings that a piece bounds, and return the route's new count."""
    for number in range(piece.first, piece.end):
        panel = world.faces.panels[number]
        if panel.left == INSIDE or panel.right == INSIDE:
            if panel.bottom != 0.0 or world.band.ground < 0:
                count = add_horizontal_face(world.horizontal_faces, route.horizontal_faces, count, panel.bottom)
            count = add_horizontal_face(world.horizontal_faces, route.horizontal_faces, count, panel.top)
    return count


@kernel
def add_horizontal_face(faces: Table[HorizontalFace], listed: Array, count: int, z: float) -> int:
    """Put the face at height z, if there is one, among those `listed` from the bottom up. Returns their new count."""
    number = _first_from(faces, z)
    if number == len(faces) or faces[number].z != z:
        return count
    place = count
    while place > 0 and listed[place - 1] > number:
        place -= 1
    if place > 0 and listed[place - 1] == number:
        return count
    for index in range(count, place, -1):
        listed[index] = listed[index - 1]
    listed[place] = number
    return count + 1


@inlined
def _first_from(faces: Table[HorizontalFace], z: float) -> int:
    """The number of the lowest face that is not below z, by bisection."""
    low, high = 0, len(faces)
    while low < high:
        middle = (low + high) >> 1
        if faces[middle].z < z:
            low = middle + 1
        else:
            high = middle
    return low
