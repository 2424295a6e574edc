"""The screens that the path over the roofs must clear, from what stands in the vertical plane between two antennas.

Each antenna's horizon is kept as it stands. Between the two horizons a wave is not bound to the plane, and finds lower
roofs beside it. So a top that rises into their line of sight is lowered, the more the nearer the plane is to its side.
"""

import math
from typing import Annotated, NamedTuple

from raytrace.geometry.corners import Corners
from raytrace.geometry.face_index import Faces
from raytrace.geometry.land import Land
from raytrace.geometry.walk import Crossing, panel_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import Vector
from raytrace.physics.ramps import smooth_step
from raytrace.physics.screens import END, START

_LONGEST_CHAIN = 8  # pieces followed sideways from a crossing
_GENTLE_RAMP = (0.1, 25.0)  # the slope, and the width in metres, of `rounded_top`
_STEEP_RAMP = (1.0, 10.0)  # which turns the distance to a screen's side into a height
_CLEAR_RADII = 0.8  # of the first Fresnel zone: how far under the line between the horizons a top may be lowered
_NEAR_A_HORIZON = 0.3  # of that radius: how far under the line from an antenna to its horizon a top is partly one
_PENUMBRA_RADII = 1.5  # likewise: the depth at which a shadow is full
_LEEWAY = 1.0  # m: added to those two, so that nothing changes quickly where the zones are narrow
_PER_HIDDEN = 3.0  # the most metres by which a top is lowered, for each metre that it is out of sight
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


class Screen(Record):
    """What is known of one crossing while a skyline is drawn."""

    rise: float  # m by which its top is higher than at the middle of its line
    radius: float  # m: of the first Fresnel zone there
    as_horizon: Annotated[Array, float, 2]  # from 0 to 1: how far it is that of the START and of the END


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
        to_the_left = left_of_ray(roofs.corners, corner, ray)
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
        far_aside = side * left_of_ray(roofs.corners, far_corner, ray)
        if far_aside > aside and roofs.faces.pieces[spoke.piece].top > tallest[0]:
            tallest = roofs.faces.pieces[spoke.piece].top, far_corner, far_aside
    return tallest


@inlined
def left_of_ray(corners: Corners, corner: int, ray: Ray) -> float:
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
    roofs: Roofs,
    crossings: Table[Crossing],
    screens: Table[Screen],
    sight: Sightline,
    wavelength: float,
    xs: Array,
    zs: Array,
) -> tuple[int, float]:
    """Write the screens' distances and heights from place 1 of `xs` and `zs` on, and fill in one for each crossing.

    Returns how many are written, and a factor on the field. That is under 1 where all in the sightline's way is near
    its side, since the path round that corner then carries the field.
    """
    tops = zs[1 : len(crossings) + 1]
    presence = -1.0
    for index, crossing in enumerate(crossings):
        screen = screens[index]
        screen.rise = rise_at(roofs.faces, crossing, sight.ray)
        screen.radius = math.sqrt(wavelength * crossing.at * (sight.length - crossing.at) / sight.length)
        z = height_on_piece(roofs.faces, crossing, sight)
        top = _screening_top(roofs.faces, crossing.piece, z)
        xs[index + 1], tops[index] = crossing.at, screen.rise + top
        if top > z and presence < 1.0:
            depth = rounded_top(roofs, as_int64(crossing.piece), sight.ray, z, _STEEP_RAMP) - z
            presence = max(presence, smooth_step(depth / min(top - z, _PENUMBRA_RADII * screen.radius + _LEEWAY)))
    _lower_between_horizons(roofs, crossings, screens, sight, wavelength, tops)
    return merge_screens(xs, zs, len(crossings), sight.length), presence if presence >= 0.0 else 1.0


@inlined
def _horizon_slopes(crossings: Table[Crossing], tops: Array, sight: Sightline) -> tuple[float, float]:
    """Those at which the START and the END see the tops that seem highest."""
    from_start = from_end = -1e9
    for index, crossing in enumerate(crossings):
        if 0.0 < crossing.at < sight.length:
            from_start = max(from_start, (tops[index] - sight.start_z) / crossing.at)
            from_end = max(from_end, (tops[index] - sight.end_z) / (sight.length - crossing.at))
    return from_start, from_end


@inlined
def _over_horizons(sight: Sightline, slopes: tuple[float, float], at: float) -> tuple[float, float]:
    """The heights of the lines from the START and from the END to their horizons."""
    return sight.start_z + slopes[START] * at, sight.end_z + slopes[END] * (sight.length - at)


@inlined
def _lower_between_horizons(
    roofs: Roofs, crossings: Table[Crossing], screens: Table[Screen], sight: Sightline, wavelength: float, tops: Array
) -> None:
    """Lower the tops that neither antenna sees. A horizon lies among all that seem about as high, so it never jumps."""
    slopes = _horizon_slopes(crossings, tops, sight)
    near = far = 0.0
    near_weight = far_weight = 1e-30
    for index, crossing in enumerate(crossings):
        screen = screens[index]
        for side, height in enumerate(_over_horizons(sight, slopes, crossing.at)):
            screen.as_horizon[side] = smooth_step(
                1.0 - (height - tops[index]) / (_NEAR_A_HORIZON * screen.radius + _LEEWAY)
            )
        near, near_weight = near + screen.as_horizon[START] * crossing.at, near_weight + screen.as_horizon[START]
        far, far_weight = far + screen.as_horizon[END] * crossing.at, far_weight + screen.as_horizon[END]
    near, far = near / near_weight, far / far_weight
    near_z, far_z = _over_horizons(sight, slopes, near)[START], _over_horizons(sight, slopes, far)[END]
    for index, crossing in enumerate(crossings):
        screen = screens[index]
        before, after = crossing.at - near, far - crossing.at
        if min(before, after) <= 0.0:
            continue
        between_horizons = (near_z * after + far_z * before) / (before + after)
        base = between_horizons - _CLEAR_RADII * math.sqrt(wavelength * before * after / (before + after))
        if tops[index] > base:
            piece = as_int64(crossing.piece)
            lowered = screen.rise + rounded_top(roofs, piece, sight.ray, base - screen.rise, _GENTLE_RAMP)
            hidden_by = min(_over_horizons(sight, slopes, crossing.at)) - tops[index]
            tops[index] -= min(max(tops[index] - lowered, 0.0), _PER_HIDDEN * hidden_by)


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
