"""The wall across the street: behind an antenna, it reflects the path over the roofs down to it."""

import math
from typing import Annotated

from raytrace.engine.bounds.faces import surface_met
from raytrace.engine.solve.rooftop.corridor import SAME_SIDE, Corridor, Ray, Screen, list_screens, place_at, stands_at
from raytrace.engine.solve.rooftop.skyline import Sightline, Top
from raytrace.geometry.face_index import Faces
from raytrace.geometry.lines import Line
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.walk import panel_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.physics.fresnel import Surfaces, coefficients
from raytrace.physics.ramps import ramp, smooth_step
from raytrace.physics.screen_sides import REACH, share_beyond
from raytrace.physics.screens import END

MOST_PARTS = 16

_WIDEST_STREET = 100.0  # m: a wall fades out between half of this and all of it
_PAST_THE_SHADE = 1.25  # times the distance at which an image leaves the shade, where its wall has faded out
_FAR_AWAY = 1e9  # m to the other antenna, which hardly narrows the Fresnel zone at this one


class StreetWall(Record):
    """The walls that the Fresnel zone behind an antenna falls on, as one. Each is a *part* of it."""

    weight: float  # a factor on its reflected field, which is 0 if there is no wall
    part_count: int
    lines: Annotated[Array, int, MOST_PARTS]
    shares: Annotated[Array, float, MOST_PARTS]  # of the field
    weights: Annotated[Array, float, MOST_PARTS]  # those, as far as each part faces the horizon
    distances: Annotated[Array, float, MOST_PARTS]  # m from the antenna
    tops: Annotated[Array, float, MOST_PARTS]  # m
    radii: Annotated[Array, float, MOST_PARTS]  # m: of the first Fresnel zone there
    # These are means over the parts.
    image_distance: float  # m, at which it mirrors the antenna in the profile
    reflection: float  # the magnitude of its coefficient, head on
    # These are of the part with the most weight.
    distance: float  # m
    line: int
    surface: int


@inlined
def widest_in_shade(screens: Table[Screen], sight: Sightline, side: int, image_z: float) -> float:
    """The furthest that a wall can be behind one antenna, for its image at some height to be hidden from the other.

    A wall beyond that has paths of its own, and must not pull the image of a nearer one into the light.
    """
    other_z = sight.start_z if side == END else sight.end_z
    slope = -math.inf
    for screen in screens:
        # A top sinks as it leaves the corridor, so that the result does not jump.
        aside = max(screen.span[0], -screen.span[1], 0.0)
        top = screen.top - screen.radius * aside / (REACH - aside)
        slope = max(slope, (top - other_z) / (screen.at if side == END else sight.length - screen.at))
    if slope >= 0.0 or slope == -math.inf:
        return _WIDEST_STREET
    return max(0.5 * ((image_z - other_z) / slope - sight.length), 1e-3)


@kernel
def find_street_wall(
    faces: Faces,
    surfaces: Surfaces,
    ray: Ray,
    z: float,
    widest: float,
    facing: tuple[Table[Top], int],
    work: tuple[Array, Table[Screen]],
    wall: StreetWall,
) -> None:
    """Fill in the wall on a ray at height z. One that is further away than `widest` fades out.

    `facing` is the tops before the antenna and its side of them, and `work` is what `list_screens` needs.
    """
    tops, side = facing
    visits, screens = work
    wavelength = math.tau / surfaces.wavenumber
    farthest = min(_PAST_THE_SHADE * widest, _WIDEST_STREET)
    count = list_screens(faces, Corridor(ray, farthest, _FAR_AWAY, wavelength), visits, screens)
    count = _keep_standing(faces, screens[:count], z)
    wall.part_count = 0
    wall.weight = 0.0
    total = reflection = nearness = largest = 0.0
    border = -REACH
    while border < REACH and wall.part_count < MOST_PARTS:
        nearest, next_border = _nearest_from(screens[:count], border)
        share = share_beyond(border) - share_beyond(next_border)
        border = next_border
        if nearest < 0:
            continue
        screen = screens[nearest]
        surface = surface_met(faces.panels[panel_at(faces, screen.piece, z - screen.rise)], screen.cosine)
        share *= smooth_step(2.0 - 2.0 * screen.at / _WIDEST_STREET)
        share *= ramp(screen.at / widest, (_PAST_THE_SHADE, 1.0))
        if share <= 0.0 or surface == INSIDE:
            continue
        weight = share * _facing_share(faces.lines, tops, side, ray, faces.lines[screen.line])
        _add_part(faces, screen, share, weight, wall)
        total += share
        nearness += share / screen.at
        reflection += share * abs(coefficients(surfaces, as_int64(surface), 1.0)[0])
        if weight > largest:
            largest = weight
            wall.distance = screen.at
            wall.line = screen.line
            wall.surface = surface
    # The harmonic mean, so that a glimpse of a far wall hardly moves a near one.
    wall.image_distance = total / nearness if total else 0.0
    wall.reflection = reflection / total if total else 0.0


@inlined
def _add_part(faces: Faces, screen: Screen, share: float, weight: float, wall: StreetWall) -> None:
    """Make a screen one more part of a wall."""
    part = wall.part_count
    wall.lines[part] = screen.line
    wall.shares[part] = share
    wall.weights[part] = weight
    wall.distances[part] = screen.at
    wall.tops[part] = screen.rise + faces.pieces[screen.piece].closed_top
    wall.radii[part] = screen.radius
    wall.weight += weight
    wall.part_count += 1


@inlined
def weigh_parts(lines: Table[Line], tops: Table[Top], side: int, ray: Ray, wall: StreetWall, weights: Array) -> None:
    """Fill in the weights that a wall's parts would have behind other tops."""
    for part in range(wall.part_count):
        weights[part] = wall.shares[part] * _facing_share(lines, tops, side, ray, lines[wall.lines[part]])


@kernel
def reflected_share(
    wall: StreetWall, weights: Array, ground: float, height: float, slope: float, is_mirrored: bool
) -> float:
    """The sum of those weights of a wall's parts, each of which fades as a ray goes over its top.

    The ray climbs from a height over the ground. If it `is_mirrored` in that, the height is its image's.
    """
    total = 0.0
    for part in range(wall.part_count):
        climbed = height + slope * wall.distances[part]
        z = ground + (abs(climbed) if is_mirrored else climbed)
        total += weights[part] * smooth_step(0.5 + 0.5 * (wall.tops[part] - z) / wall.radii[part])
    return total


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
    aside += SAME_SIDE
    nearest = -1
    distance = math.inf
    for index, screen in enumerate(screens):
        if stands_at(screen, aside) and place_at(screen, aside)[0] < distance:
            nearest = index
            distance = place_at(screen, aside)[0]
    border = REACH if nearest < 0 else min(screens[nearest].span[1], REACH)
    for screen in screens:
        start = screen.span[0]
        if aside < start < border and (nearest < 0 or screen.ends[0, 0] < place_at(screens[nearest], start)[0]):
            border = start
    return nearest, border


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
