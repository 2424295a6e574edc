"""The wall across the street: behind an antenna, it reflects the path over the roofs down to it."""

import math

from raytrace.engine.bounds.faces import surface_met
from raytrace.engine.solve.rooftop.skyline import Ray, Roofs, rise_at, rounded_top
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.walk import Crossing, panel_at, walk
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Record, Table
from raytrace.physics.ramps import smooth_step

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
    roofs: Roofs, crossings: Table[Crossing], ray: Ray, z: float, screen: int, wavelength: float, wall: StreetWall
) -> None:
    """Fill in the first wall on a ray at height z. It counts as far as it is parallel to the line `screen`.

    If that is -1, the screen is a hill, square to the ray. `crossings` is workspace.
    """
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
        line = faces.lines[crossing.line]
        ux, uy = (faces.lines[screen].ux, faces.lines[screen].uy) if screen >= 0 else (-ray[3], ray[2])
        parallel = smooth_step(2.0 * abs(line.ux * ux + line.uy * uy) - 0.9)
        near = smooth_step(2.0 - 2.0 * crossing.at / _WIDEST_STREET)
        wall.weight = near * parallel * (wall.surface != INSIDE)
        top = rounded_top(roofs, as_int64(crossing.piece), ray, z - rise, (1.0, wall.radius))
        wall.top = rise + min(top, faces.pieces[crossing.piece].closed_top)
        return
