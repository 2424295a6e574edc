"""The screens that the path over the roofs must clear, from what stands in the vertical plane between two antennas.

A building is no endless screen: near its side a wave goes round it as cheaply as over it. So each top is lowered towards
its neighbour's as the plane nears the end of its piece, and the level changes smoothly where the plane crosses a corner.
"""

import math

from raytrace.geometry.corners import Corners
from raytrace.geometry.plan import Faces
from raytrace.geometry.walk import panel_at
from raytrace.jit import Array, inlined, kernel
from raytrace.physics.vectors import Vector

_LONGEST_CHAIN = 8  # pieces followed sideways from a crossing
_DEEP_SHADOW = 4.0  # Fresnel radii. A way round the side that is shallower than this is the edges' to find.
_SAME_SCREEN = 0.3  # metres

Ray = tuple[float, float, float, float]


@kernel
def rounded_top(faces: Faces, corners: Corners, piece: int, ray: Ray, base: float, radius: float) -> float:
    """The top of a crossed piece, lowered no further than to `base`. `radius` is the first Fresnel zone's."""
    top = faces.pieces[piece].top
    for end in range(2):
        corner = corners.of_pieces[piece, end]
        aside = _aside(corners, corner, ray)
        side, aside = math.copysign(1.0, aside), abs(aside)
        for _ in range(_LONGEST_CHAIN):
            detour = aside * (1.0 + aside / radius)
            if base + detour >= top:
                break
            beyond, following, further = base, -1, 0.0
            for index in range(corners.starts[corner], corners.starts[corner + 1]):
                spoke = corners.spokes[index]
                other = side * _aside(corners, spoke.other, ray)
                if other > aside and faces.pieces[spoke.piece].top > beyond:
                    beyond, following, further = faces.pieces[spoke.piece].top, spoke.other, other
            top = min(top, beyond + detour)
            if following < 0:
                break
            corner, aside = following, further
    return top


@inlined
def _aside(corners: Corners, corner: int, ray: Ray) -> float:
    return (corners.points[corner, 1] - ray[1]) * ray[2] - (corners.points[corner, 0] - ray[0]) * ray[3]


@inlined
def draw_skyline(
    faces: Faces,
    corners: Corners,
    crossings: Array,
    count: int,
    start: Vector,
    end: Vector,
    ray: Ray,
    wavelength: float,
    xs: Array,
    zs: Array,
) -> int:
    """Write the screens from place 1 of `xs` and `zs` on, and return how many there are."""
    length = math.hypot(end[0] - start[0], end[1] - start[1])
    climb, is_blocked, deepest = (end[2] - start[2]) / length, False, 0.0
    for index in range(count):
        is_blocked = is_blocked or panel_at(faces, crossings[index].piece, start[2] + climb * crossings[index].at) >= 0
    for index in range(count):
        at, piece = crossings[index].at, faces.pieces[crossings[index].piece]
        line, radius = start[2] + climb * at, math.sqrt(wavelength * at * (length - at) / length)
        top = piece.top
        if top > line and is_blocked:
            top = rounded_top(faces, corners, crossings[index].piece, ray, line, radius)
            deepest = max(deepest, (top - line) / radius)
        elif top > line:  # the straight line passes through an opening
            top = -math.inf
            for panel in range(piece.first, piece.end):
                top = faces.panels[panel].top if faces.panels[panel].top <= line else top
        zs[index + 1] = top
    used = 0
    for index in range(count):
        at, top = crossings[index].at, zs[index + 1]
        if is_blocked and deepest < _DEEP_SHADOW:
            line, radius = start[2] + climb * at, math.sqrt(wavelength * at * (length - at) / length)
            top = max(top, min(faces.pieces[crossings[index].piece].top, line + (_DEEP_SHADOW - deepest) * radius))
        if used and at - xs[used] < _SAME_SCREEN:
            xs[used], zs[used] = (at, top) if top > zs[used] else (xs[used], zs[used])
        elif top > -math.inf and 0.0 < at < length:
            used += 1
            xs[used], zs[used] = at, top
    return used
