"""Sweeps the vertical plane across its corridor. That falls into *strips*, in each of which the horizons stay."""

from raytrace.engine.solve.rooftop.corridor import SAME_SIDE, Screen, stands_at
from raytrace.engine.solve.rooftop.skyline import Sightline, horizon_leeway, over_horizons
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.physics.ramps import smooth_step
from raytrace.physics.screen_sides import REACH, share_beyond

MOST_STRIPS = 65

_SHADED = 0.6  # Fresnel radii over the sightline, from which a top leaves no path that only goes round a corner


class Strip(Record):
    """A part of a corridor's width."""

    aside: float  # zone widths to the left, at which its profile is drawn
    shade: float  # from 0, if the sightline is clear there, to 1
    share: float  # of the field, times its shade


@kernel
def find_strips(screens: Table[Screen], sight: Sightline, least_shade: float, strips: Table[Strip]) -> int:
    """Fill in the strips in the shade, and return their count: 0 if the middle of the corridor is not.

    The first is that middle itself, which has no width.
    """
    shade, right, left = _strip_at(screens, sight, least_shade, 0.0)
    if not shade:
        return 0
    _write_strip(strips[0], shade, 0.0, 0.0)
    _write_strip(strips[1], shade, right, left)
    count = as_int64(2)
    while left < REACH and count <= MOST_STRIPS // 2:
        border = left
        shade, _, left = _strip_at(screens, sight, least_shade, border + SAME_SIDE)
        _write_strip(strips[count], shade, border, left)
        count += shade > 0.0
    while right > -REACH and count < MOST_STRIPS:
        border = right
        shade, right, _ = _strip_at(screens, sight, least_shade, border - SAME_SIDE)
        _write_strip(strips[count], shade, right, border)
        count += shade > 0.0
    return count


@inlined
def _write_strip(strip: Strip, shade: float, right: float, left: float) -> None:
    """Fill in a strip between two borders."""
    strip.aside = 0.5 * (right + left)
    strip.shade = shade
    strip.share = shade * (share_beyond(right) - share_beyond(left))


@kernel
def _strip_at(screens: Table[Screen], sight: Sightline, least_shade: float, aside: float) -> tuple[float, float, float]:
    """The shade of the strip that is `aside` zone widths to the left, and its right and left borders.

    Tops that neither antenna sees make no border, since the skyline lowers them towards their sides.
    """
    from_start = from_end = -1e9
    depth = 0.0
    for screen in screens:
        if stands_at(screen, aside):
            from_start = max(from_start, (screen.top - sight.start_z) / screen.at)
            from_end = max(from_end, (screen.top - sight.end_z) / (sight.length - screen.at))
            if depth < _SHADED:
                depth = max(depth, (screen.top - sight.start_z - sight.climb * screen.at) / screen.radius)
    right, left = -REACH, REACH
    for screen in screens:
        if min(over_horizons(sight, (from_start, from_end), screen.at)) - screen.top < horizon_leeway(screen):
            for border in (screen.span[0], screen.span[1]):
                if border > aside:
                    left = min(left, border)
                else:
                    right = max(right, border)
    return max(smooth_step(depth / _SHADED), least_shade), right, left
