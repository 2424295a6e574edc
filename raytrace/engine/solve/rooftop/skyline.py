"""The screens that the path over the roofs must clear, from what stands in the vertical plane between two antennas.

Each antenna's horizon is kept as it stands. Between the two horizons a wave is not bound to the plane, and finds lower
roofs beside it. So a top that rises into their line of sight is lowered, the more the nearer the plane is to its side.
"""

import math
from typing import NamedTuple

from raytrace.geometry.corners import Corners
from raytrace.geometry.face_index import Faces
from raytrace.geometry.land import Land
from raytrace.geometry.walk import Crossing, panel_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector

_LONGEST_CHAIN = 8  # pieces followed sideways from a crossing
_GENTLE_RAMP = (0.1, 25.0)  # the slope, and the width in metres, of `rounded_top`
_CLEAR_RADII = 0.8  # of the first Fresnel zone: how far under the line between the horizons a top may be lowered
_SAME_SCREEN = 0.3  # m

Ray = tuple[float, float, float, float]  # in plan view: a point and a unit direction


class Roofs(NamedTuple):
    """What may screen, in a whole scene."""

    wanted: bool  # whether the path over the roofs is traced at all
    faces: Faces
    corners: Corners
    reflects: bool  # whether the solver finds the ground's bounce on a clear line
    land: Land | None = None  # the terrain, if there is any


class Sightline(NamedTuple):
    """The straight line between two antennas."""

    ray: Ray
    length: float  # m in plan view
    start_z: float  # m
    end_z: float  # m
    climb: float  # m/m


@kernel
def rounded_top(roofs: Roofs, piece: int, ray: Ray, base: float, ramp: tuple[float, float]) -> float:
    """The top of a crossed piece, at most slope·y·(1 + y/width) over `base` or a lower roof that is y to its side.

    `ramp` is that slope and width.
    """
    slope, width = ramp
    top = roofs.faces.pieces[piece].top
    if roofs.corners.of_pieces[piece, 0] < 0:
        return top
    for end in range(2):
        corner = as_int64(roofs.corners.of_pieces[piece, end])
        to_the_left = _left_of_ray(roofs.corners, corner, ray)
        side = math.copysign(1.0, to_the_left)
        aside = abs(to_the_left)
        for _ in range(_LONGEST_CHAIN):
            detour = slope * aside * (1.0 + aside / width)
            if base + detour >= top:
                break
            next_top, corner, aside = _tallest_further_out(roofs, corner, ray, side, aside, base)
            top = min(top, next_top + detour)
            if corner < 0:
                break
    return top


@inlined
def _tallest_further_out(
    roofs: Roofs, corner: int, ray: Ray, side: float, aside: float, base: float
) -> tuple[float, int, float]:
    """Of the pieces that lead from a corner away from a ray: the tallest's top, far corner, and distance from the ray.

    If none rises over `base`, the top is that and the corner is -1.
    """
    tallest = base, -1, 0.0
    for index in range(roofs.corners.starts[corner], roofs.corners.starts[corner + 1]):
        spoke = roofs.corners.spokes[index]
        far_corner = as_int64(spoke.far_corner)
        far_aside = side * _left_of_ray(roofs.corners, far_corner, ray)
        if far_aside > aside and roofs.faces.pieces[spoke.piece].top > tallest[0]:
            tallest = roofs.faces.pieces[spoke.piece].top, far_corner, far_aside
    return tallest


@inlined
def _left_of_ray(corners: Corners, corner: int, ray: Ray) -> float:
    """The signed distance of a corner from a ray."""
    x, y, dx, dy = ray
    return (corners.points[corner, 1] - y) * dx - (corners.points[corner, 0] - x) * dy


@inlined
def rise_at(faces: Faces, crossing: Crossing, ray: Ray) -> float:
    """How much higher than at its middle a line's panels are where a ray crosses it, as under a sloping ridge."""
    x, y, dx, dy = ray
    line = faces.lines[crossing.line]
    along = (x + crossing.at * dx - line.x) * line.ux + (y + crossing.at * dy - line.y) * line.uy
    return line.rise * (along - 0.5 * line.length)


@inlined
def height_on_piece(faces: Faces, crossing: Crossing, sight: Sightline) -> float:
    """The height at which a sightline crosses a piece, as that piece's panels count it."""
    return sight.start_z + sight.climb * crossing.at - rise_at(faces, crossing, sight.ray)


@inlined
def draw_skyline(
    roofs: Roofs, crossings: Table[Crossing], sight: Sightline, wavelength: float, xs: Array, zs: Array
) -> int:
    """Write the screens' distances and heights from place 1 of `xs` and `zs` on, and return how many there are."""
    for index in range(len(crossings)):
        crossing = crossings[index]
        top = _screening_top(roofs.faces, crossing.piece, height_on_piece(roofs.faces, crossing, sight))
        xs[index + 1] = crossing.at
        zs[index + 1] = rise_at(roofs.faces, crossing, sight.ray) + top
    near, far = _horizons(sight, xs, zs, len(crossings))
    for place in range(near + 1, far):
        before, after = xs[place] - xs[near], xs[far] - xs[place]
        between_horizons = (zs[near] * after + zs[far] * before) / (before + after)
        base = between_horizons - _CLEAR_RADII * math.sqrt(wavelength * before * after / (before + after))
        if zs[place] > base:
            crossing = crossings[place - 1]
            rise = rise_at(roofs.faces, crossing, sight.ray)
            top = rise + rounded_top(roofs, as_int64(crossing.piece), sight.ray, base - rise, _GENTLE_RAMP)
            zs[place] = min(zs[place], top)
    return merge_screens(xs, zs, len(crossings), sight.length)


@inlined
def _screening_top(faces: Faces, number: int, z: float) -> float:
    """A piece's top, or if the sightline passes under or through it at height z, the top of what is below."""
    piece = faces.pieces[number]
    if piece.top <= z or panel_at(faces, number, z) >= 0:
        return piece.top
    top = -math.inf
    for panel in range(piece.first, piece.end):
        if faces.panels[panel].top <= z:
            top = faces.panels[panel].top
    return top


@inlined
def _horizons(sight: Sightline, xs: Array, zs: Array, count: int) -> tuple[int, int]:
    """The places of the tops that seem highest from the start and from the end."""
    near = far = 1
    for place in range(1, count + 1):
        x, z = xs[place], zs[place]
        if (z - sight.start_z) * xs[near] > (zs[near] - sight.start_z) * x:
            near = place
        if (z - sight.end_z) * (sight.length - xs[far]) >= (zs[far] - sight.end_z) * (sight.length - x):
            far = place
    return near, far


@inlined
def merge_screens(xs: Array, zs: Array, count: int, length: float) -> int:
    """Keep the higher of tops that stand close together, drop those that screen nothing, and return the new count."""
    kept = 0
    for place in range(1, count + 1):
        x, z = xs[place], zs[place]
        if kept and x - xs[kept] < _SAME_SCREEN:
            if z > zs[kept]:
                xs[kept], zs[kept] = x, z
        elif z > -math.inf and 0.0 < x < length:
            kept += 1
            xs[kept], zs[kept] = x, z
    return kept


@inlined
def summit_of(xs: Array, zs: Array, count: int, sight: Sightline) -> Vector:
    """The top that stands highest over the sightline."""
    highest = 1
    for place in range(2, count + 1):
        if zs[place] - sight.climb * xs[place] > zs[highest] - sight.climb * xs[highest]:
            highest = place
    x, y, dx, dy = sight.ray
    return x + xs[highest] * dx, y + xs[highest] * dy, zs[highest]
