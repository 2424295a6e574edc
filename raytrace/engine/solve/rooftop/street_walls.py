"""The wall across the street: behind an antenna, it reflects the path over the roofs down to it."""

import math

from raytrace.engine.bounds.faces import surface_met
from raytrace.engine.solve.rooftop.skyline import Ray, Roofs, Screen, left_of_ray, rise_at, rounded_top
from raytrace.geometry.lines import Line
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.walk import Crossing, panel_at, walk
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.physics.ramps import smooth_step

_CORNER = 0.5  # m added to a Fresnel radius, over which a face gives way to the next
_WIDEST_STREET = 100.0  # m: a wall fades out between half of this and all of it


class StreetWall(Record):
    """The first wall behind an antenna."""

    weight: float  # a factor on its reflected field, which is 0 if there is no wall
    distance: float  # m from the antenna
    top: float  # m
    radius: float  # m: that of the first Fresnel zone there
    line: int
    surface: int


@inlined
def find_street_wall(
    roofs: Roofs, crossings: Table[Crossing], ray: Ray, z: float, wavelength: float, wall: StreetWall
) -> None:
    """Fill in the first wall on a ray at height z, whichever way it runs. `crossings` is workspace."""
    faces = roofs.faces
    count, _ = walk(faces, ray, (0.0, _WIDEST_STREET), (-1, -1), (z, z, 0.0), crossings, as_int64(0))
    wall.weight = 0.0
    for index in range(count):
        crossing = crossings[index]
        rise = rise_at(faces, crossing, ray)
        panel = panel_at(faces, crossing.piece, z - rise)
        if panel < 0:
            continue
        wall.surface = surface_met(faces.panels[panel], crossing.cosine)
        wall.line = crossing.line
        wall.distance = crossing.at
        wall.radius = math.sqrt(wavelength * crossing.at)
        near = smooth_step(2.0 - 2.0 * crossing.at / _WIDEST_STREET)
        on_its_face = _share_by_piece(roofs, crossing, wall.radius, ray, faces.lines[crossing.line])
        wall.weight = near * on_its_face * (wall.surface != INSIDE)
        top = rounded_top(roofs, as_int64(crossing.piece), ray, z - rise, (1.0, wall.radius))
        wall.top = rise + min(top, faces.pieces[crossing.piece].closed_top)
        return


@inlined
def facing_share(
    roofs: Roofs, crossings: Table[Crossing], screens: Table[Screen], side: int, ray: Ray, wall: StreetWall
) -> float:
    """How far a wall is parallel to the horizon at its end, which makes one profile serve the antenna and its image.

    With no crossings the horizon is a hill, square to the ray.
    """
    line = roofs.faces.lines[wall.line]
    if not len(crossings):
        return _share_along(line, -ray[3], ray[2])
    share = 0.0
    for index, crossing in enumerate(crossings):
        screen = screens[index]
        if screen.as_horizon[side] > share:
            share = max(share, screen.as_horizon[side] * _share_by_piece(roofs, crossing, screen.radius, ray, line))
    return share


@kernel
def _share_by_piece(roofs: Roofs, crossing: Crossing, radius: float, ray: Ray, wall: Line) -> float:
    """How far a wall is parallel to a crossed piece, and near a corner also to a piece that follows."""
    lines, corners = roofs.faces.lines, roofs.corners
    own = _share_along(wall, lines[crossing.line].ux, lines[crossing.line].uy)
    share = own
    for end in range(2):
        corner = as_int64(corners.of_pieces[crossing.piece, end])
        aside = abs(left_of_ray(corners, corner, ray))
        if aside < radius + _CORNER:
            following = 0.0
            for spoke in corners.spokes[corners.starts[corner] : corners.starts[corner + 1]]:
                if spoke.piece != crossing.piece:
                    following = max(following, _share_along(wall, math.cos(spoke.angle), math.sin(spoke.angle)))
            share = min(share, following + (own - following) * smooth_step(aside / (radius + _CORNER)))
    return share


@inlined
def parallel_share(cosine: float) -> float:
    """1 for two directions within 18° of each other, either way, and 0 from 63°."""
    return smooth_step(2.0 * abs(cosine) - 0.9)


@inlined
def _share_along(wall: Line, ux: float, uy: float) -> float:
    """That of a wall and a unit direction."""
    return parallel_share(wall.ux * ux + wall.uy * uy)
