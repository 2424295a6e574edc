"""The wall across the street: behind an antenna, it reflects the path over the roofs down to it."""

import math
from typing import Annotated

from raytrace.engine.bounds.faces import surface_met
from raytrace.engine.solve.rooftop.corridor import Corridor, Ray, Screen, list_screens
from raytrace.engine.solve.rooftop.skyline import Top
from raytrace.geometry.face_index import Faces
from raytrace.geometry.lines import Line
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.walk import panel_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.physics.fresnel import Surfaces, coefficients
from raytrace.physics.ramps import smooth_step
from raytrace.physics.screen_sides import REACH, share_beyond

_WIDEST_STREET = 100.0  # m: a wall fades out between half of this and all of it
_FAR_AWAY = 1e9  # m to the other antenna, which hardly narrows the Fresnel zone at this one
_MOST_PARTS = 16


class StreetWall(Record):
    """The walls that the Fresnel zone behind an antenna falls on, as one. Each is a *part* of it."""

    weight: float  # a factor on its reflected field, which is 0 if there is no wall
    part_count: int
    part_lines: Annotated[Array, int, _MOST_PARTS]
    part_shares: Annotated[Array, float, _MOST_PARTS]  # of the field
    # These are means over the parts.
    image_distance: float  # m, at which it mirrors the antenna in the profile
    top: float  # m
    radius: float  # m: that of the first Fresnel zone there
    reflection: float  # the magnitude of its coefficient, head on
    # These are of the part that reflects the most.
    distance: float  # m from the antenna
    line: int
    surface: int


@kernel
def find_street_wall(
    faces: Faces,
    surfaces: Surfaces,
    ray: Ray,
    z: float,
    facing: tuple[Table[Top], int],
    work: tuple[Array, Table[Screen]],
    wall: StreetWall,
) -> None:
    """Fill in the wall on a ray at height z.

    `facing` is the tops before the antenna and its side of them, and `work` is what `list_screens` needs.
    """
    tops, side = facing
    visits, screens = work
    wavelength = math.tau / surfaces.wavenumber
    count = list_screens(faces, Corridor(ray, _WIDEST_STREET, _FAR_AWAY, wavelength), visits, screens)
    count = _keep_standing(faces, screens[:count], z)
    wall.part_count = 0
    wall.weight = wall.image_distance = wall.top = wall.reflection = 0.0
    total = largest = 0.0
    border = -REACH
    while border < REACH and wall.part_count < _MOST_PARTS:
        nearest, next_border = _nearest_from(screens[:count], border)
        share = share_beyond(border) - share_beyond(next_border)
        border = next_border
        if nearest < 0:
            continue
        screen = screens[nearest]
        surface = surface_met(faces.panels[panel_at(faces, screen.piece, z - screen.rise)], screen.cosine)
        share *= smooth_step(2.0 - 2.0 * screen.at / _WIDEST_STREET)
        if share <= 0.0 or surface == INSIDE:
            continue
        wall.part_lines[wall.part_count] = screen.line
        wall.part_shares[wall.part_count] = share
        wall.part_count += 1
        total += share
        wall.image_distance += share * screen.at
        wall.top += share * (screen.rise + faces.pieces[screen.piece].closed_top)
        wall.reflection += share * abs(coefficients(surfaces, as_int64(surface), 1.0)[0])
        weight = share * _facing_share(faces.lines, tops, side, ray, faces.lines[screen.line])
        wall.weight += weight
        if weight > largest:
            largest = weight
            wall.distance = screen.at
            wall.line = screen.line
            wall.surface = surface
    if total:
        wall.image_distance /= total
        wall.top /= total
        wall.reflection /= total
        wall.radius = math.sqrt(wavelength * wall.image_distance)


@inlined
def facing_weight(lines: Table[Line], tops: Table[Top], side: int, ray: Ray, wall: StreetWall) -> float:
    """The weight that a wall would have behind other tops."""
    weight = 0.0
    for part in range(wall.part_count):
        weight += wall.part_shares[part] * _facing_share(lines, tops, side, ray, lines[wall.part_lines[part]])
    return weight


@inlined
def share_under_top(wall: StreetWall, z: float) -> float:
    """That of the field which a wall reflects, of a ray that meets it at height z."""
    return smooth_step(0.5 + 0.5 * (wall.top - z) / wall.radius)


@inlined
def _keep_standing(faces: Faces, screens: Table[Screen], z: float) -> int:
    """Keep the screens that have a panel at height z, and return their count."""
    kept = 0
    for screen in screens:
        if panel_at(faces, screen.piece, z - screen.rise) >= 0:
            screens[kept] = screen
            kept += 1
    return kept


@inlined
def _nearest_from(screens: Table[Screen], aside: float) -> tuple[int, float]:
    """The screen that is seen just left of some zone widths, or -1, and how far to the left it stays in sight."""
    border = REACH
    for index, screen in enumerate(screens):
        if screen.span[0] > aside:
            border = min(border, screen.span[0])
        elif screen.span[1] > aside:
            return index, min(border, screen.span[1])
    return -1, border


@inlined
def _facing_share(lines: Table[Line], tops: Table[Top], side: int, ray: Ray, wall: Line) -> float:
    """How far a wall is parallel to the horizon at its end, which makes one profile serve the antenna and its image.

    With no tops the horizon is a hill, square to the ray.
    """
    if not len(tops):
        return _share_along(wall, -ray[3], ray[2])
    share = 0.0
    for top in tops:
        if top.as_horizon[side] > share:
            share = max(share, top.as_horizon[side] * _share_along(wall, lines[top.line].ux, lines[top.line].uy))
    return share


@inlined
def parallel_share(cosine: float) -> float:
    """1 for two directions within 18° of each other, either way, and 0 from 63°."""
    return smooth_step(2.0 * abs(cosine) - 0.9)


@inlined
def _share_along(wall: Line, ux: float, uy: float) -> float:
    """That of a wall and a unit direction."""
    return parallel_share(wall.ux * ux + wall.uy * uy)
