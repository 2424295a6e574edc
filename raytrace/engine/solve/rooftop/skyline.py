"""The screens that the path over the roofs must clear, from what stands in the vertical plane between two antennas.

Each antenna's horizon is kept as it stands. Between the two horizons a wave is not bound to the plane, and finds lower
roofs beside it. So a top that rises into their line of sight is lowered, the more the nearer the plane is to its side.
"""

import math
from typing import Annotated, NamedTuple

from raytrace.engine.solve.rooftop.corridor import Ray, Screen, insert_by_distance, is_crossed, place_at, stands_at
from raytrace.geometry.corners import Corners
from raytrace.geometry.face_index import Faces
from raytrace.geometry.land import Land
from raytrace.geometry.walk import panel_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import Vector
from raytrace.physics.ramps import smooth_step
from raytrace.physics.screens import END, START

FREE_OF_NAN = True  # see kernels/compiler.py

_LONGEST_CHAIN = 8  # pieces followed sideways from a crossing
_GENTLE_RAMP = (0.1, 25.0)  # the slope, and the width in metres, of `rounded_top`
_STEEP_RAMP = (1.0, 10.0)  # which turns the distance to a screen's side into a height
_CLEAR_RADII = 0.8  # of the first Fresnel zone: how far under the line between the horizons a top may be lowered
_NEAR_A_HORIZON = 0.3  # of that radius: how far under the line from an antenna to its horizon a top is partly one
_PENUMBRA_RADII = 1.5  # likewise: the depth at which a shadow is full
_LEEWAY = 1.0  # m: added to those two, so that nothing changes quickly where the zones are narrow
_PER_HIDDEN = 3.0  # the most metres by which a top is lowered, for each metre that it is out of sight
_SAME_SCREEN = 0.3  # m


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


class Top(Record):
    """What is known of one screen while a skyline is drawn."""

    at: float  # m from the START
    left: float  # m from the sightline
    z: float  # m
    screen: int  # index
    line: int  # index
    as_horizon: Annotated[Array, float, 2]  # from 0 to 1: how far it is that of the START and of the END


@inlined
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
def height_on_piece(screen: Screen, sight: Sightline) -> float:
    """The height at which a sightline passes a screen, as the panels of its piece count it."""
    return sight.start_z + sight.climb * screen.at - screen.rise


@inlined
def find_tops(roofs: Roofs, screens: Table[Screen], sight: Sightline) -> float:
    """Fill in each screen's top, and return a factor on the field.

    That is under 1 where all in the sightline's way is near its side, since the path round that corner then carries
    the field.
    """
    presence = -1.0
    for screen in screens:
        z = height_on_piece(screen, sight)
        top = _screening_top(roofs.faces, screen.piece, z)
        screen.top = screen.rise + top
        if presence < 1.0 and top > z and is_crossed(screen):
            depth = rounded_top(roofs, as_int64(screen.piece), sight.ray, z, _STEEP_RAMP) - z
            presence = max(presence, smooth_step(depth / min(top - z, _PENUMBRA_RADII * screen.radius + _LEEWAY)))
    return presence if presence >= 0.0 else 1.0


@kernel
def draw_skyline(
    roofs: Roofs,
    screens: Table[Screen],
    sight: Sightline,
    wavelength: float,
    aside: float,
    tops: Table[Top],
    xs: Array,
    zs: Array,
) -> tuple[int, int]:
    """Write the distances and heights of the screens `aside` zone widths to the left, from place 1 of `xs` and `zs` on.

    Returns how many `tops` are filled in, and how many places are written.
    """
    count = as_int64(0)
    for index, screen in enumerate(screens):  # with no branch, which could not be predicted
        tops[count].screen = index
        count += stands_at(screen, aside)
    for placed in range(count):
        index = tops[placed].screen
        screen = screens[index]
        at, left = place_at(screen, aside)
        top = insert_by_distance(tops, placed, at)
        top.left = left
        top.z = screen.top
        top.screen = index
        top.line = screen.line
    _lower_between_horizons(roofs, screens, sight, wavelength, tops[:count])
    for index in range(count):
        xs[index + 1], zs[index + 1] = tops[index].at, tops[index].z
    return count, _merge_screens(xs, zs, count, sight.length)


@inlined
def _horizon_slopes(tops: Table[Top], sight: Sightline) -> tuple[float, float]:
    """Those at which the START and the END see the tops that seem highest."""
    from_start = from_end = -1e9
    for top in tops:
        if 0.0 < top.at < sight.length:
            from_start = max(from_start, (top.z - sight.start_z) / top.at)
            from_end = max(from_end, (top.z - sight.end_z) / (sight.length - top.at))
    return from_start, from_end


@inlined
def over_horizons(sight: Sightline, slopes: tuple[float, float], at: float) -> tuple[float, float]:
    """The heights of the lines from the START and from the END to their horizons."""
    return sight.start_z + slopes[START] * at, sight.end_z + slopes[END] * (sight.length - at)


@inlined
def horizon_leeway(screen: Screen) -> float:
    """The metres under the line from an antenna to its horizon, within which a top is partly one."""
    return _NEAR_A_HORIZON * screen.radius + _LEEWAY


@inlined
def _lower_between_horizons(
    roofs: Roofs, screens: Table[Screen], sight: Sightline, wavelength: float, tops: Table[Top]
) -> None:
    """Lower the tops that neither antenna sees. A horizon lies among all that seem about as high, so it never jumps."""
    slopes = _horizon_slopes(tops, sight)
    near = far = 0.0
    near_weight = far_weight = 1e-30
    for top in tops:
        leeway = horizon_leeway(screens[top.screen])
        for side, height in enumerate(over_horizons(sight, slopes, top.at)):
            top.as_horizon[side] = smooth_step(1.0 - (height - top.z) / leeway) if height - top.z < leeway else 0.0
        near, near_weight = near + top.as_horizon[START] * top.at, near_weight + top.as_horizon[START]
        far, far_weight = far + top.as_horizon[END] * top.at, far_weight + top.as_horizon[END]
    near, far = near / near_weight, far / far_weight
    near_z, far_z = over_horizons(sight, slopes, near)[START], over_horizons(sight, slopes, far)[END]
    x, y, dx, dy = sight.ray
    for top in tops:
        before, after = top.at - near, far - top.at
        if min(before, after) <= 0.0:
            continue
        between_horizons = (near_z * after + far_z * before) / (before + after)
        base = between_horizons - _CLEAR_RADII * math.sqrt(wavelength * before * after / (before + after))
        if top.z > base:
            screen = screens[top.screen]
            ray = x - top.left * dy, y + top.left * dx, dx, dy
            lowered = screen.rise + rounded_top(roofs, as_int64(screen.piece), ray, base - screen.rise, _GENTLE_RAMP)
            hidden_by = min(over_horizons(sight, slopes, top.at)) - top.z
            top.z -= min(max(top.z - lowered, 0.0), _PER_HIDDEN * hidden_by)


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


@kernel
def add_crests(crests: Array, xs: Array, zs: Array, count: int, length: float) -> int:
    """Put the (n, 2) distances and heights of hills among a row's `count` screens, and return the new count."""
    top = count
    hill = len(crests) - 1
    for place in range(count + len(crests), 0, -1):
        if hill >= 0 and (top == 0 or crests[hill, 0] > xs[top]):
            xs[place], zs[place] = crests[hill, 0], crests[hill, 1]
            hill -= 1
        else:
            xs[place], zs[place] = xs[top], zs[top]
            top -= 1
    return _merge_screens(xs, zs, count + len(crests), length)


@inlined
def _merge_screens(xs: Array, zs: Array, count: int, length: float) -> int:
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
