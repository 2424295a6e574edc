"""Sweeps the vertical plane across its corridor. That falls into *strips*, in each of which the horizons stay."""

import math

from raytrace.engine.solve.rooftop.corridor import SAME_SIDE, Screen, distance_at, stands_at
from raytrace.engine.solve.rooftop.skyline import Sightline, horizon_leeway, over_horizons
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.physics.ramps import smooth_step
from raytrace.physics.screen_sides import REACH, share_beyond
from raytrace.physics.screens import END, START

FREE_OF_NAN = True  # see kernels/compiler.py

MOST_STRIPS = 65

_SHADED = 0.6  # Fresnel radii over the sightline, from which a top leaves no path that only goes round a corner
_LEAST_SHARE = 0.01  # of the field: taken off each strip's, so that a sliver fades out before it is dropped
_OUTERMOST = REACH - math.sqrt(2.0 * _LEAST_SHARE)  # zone widths, beyond which there is only that share

Antenna = tuple[float, float]  # m along the corridor, and m up
Borders = tuple[float, float]  # zone widths to the left, of a strip's right border and of its left one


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
    for screen in screens:
        high = screen.top + horizon_leeway(screen)
        screen.steepest[START] = max(_slopes_to(screen, high, (0.0, sight.start_z)))
        screen.steepest[END] = max(_slopes_to(screen, high, (sight.length, sight.end_z)))
    shade, right, left = _strip_at(screens, sight, least_shade, 0.0)
    if not shade:
        return 0
    _write_strip(strips[0], shade, 0.0, 0.0)
    _write_strip(strips[1], shade, right, left)
    count = as_int64(2)
    while left < _OUTERMOST and count <= MOST_STRIPS // 2:
        border = left
        shade, _, left = _strip_at(screens, sight, least_shade, border + SAME_SIDE)
        _write_strip(strips[count], shade, border, left)
        count += strips[count].share > 0.0
    while right > -_OUTERMOST and count < MOST_STRIPS:
        border = right
        shade, right, _ = _strip_at(screens, sight, least_shade, border - SAME_SIDE)
        _write_strip(strips[count], shade, right, border)
        count += strips[count].share > 0.0
    return count


@inlined
def _write_strip(strip: Strip, shade: float, right: float, left: float) -> None:
    """Fill in a strip between two borders."""
    strip.aside = 0.5 * (max(right, -_OUTERMOST) + min(left, _OUTERMOST))
    strip.shade = shade
    strip.share = shade * max(share_beyond(right) - share_beyond(left) - _LEAST_SHARE, 0.0)


@kernel
def _strip_at(screens: Table[Screen], sight: Sightline, least_shade: float, aside: float) -> tuple[float, float, float]:
    """The shade of the strip that is `aside` zone widths to the left, and its right and left borders.

    Tops that neither antenna sees make no border, since the skyline lowers them towards their sides.
    """
    start, end = (0.0, sight.start_z), (sight.length, sight.end_z)
    first, from_start, lowest_from_start = _horizon_at(screens, START, start, aside)
    last, from_end, lowest_from_end = _horizon_at(screens, END, end, aside)
    borders = -REACH, REACH
    for screen in screens:
        near_start = screen.steepest[START] > lowest_from_start
        near_end = screen.steepest[END] > lowest_from_end
        if not near_start | near_end:
            continue
        hidden_by = min(over_horizons(sight, (from_start, from_end), distance_at(screen, aside))) - screen.top
        if hidden_by < horizon_leeway(screen):
            borders = _narrowed(borders, aside, screen.span[0])
            borders = _narrowed(borders, aside, screen.span[1])
        if near_start and first >= 0:
            borders = _cut_at_handover(screen, screens[first], start, aside, borders)
        if near_end and last >= 0:
            borders = _cut_at_handover(screen, screens[last], end, aside, borders)
    return max(_shade_at(screens, sight, aside), least_shade), borders[0], borders[1]


@inlined
def _shade_at(screens: Table[Screen], sight: Sightline, aside: float) -> float:
    """From 0 to 1, how far the tops that are `aside` zone widths to the left rise over the sightline."""
    depth = 0.0
    for screen in screens:
        if stands_at(screen, aside):
            depth = max(depth, (screen.top - sight.start_z - sight.climb * screen.at) / screen.radius)
            if depth >= _SHADED:
                break
    return smooth_step(depth / _SHADED)


@inlined
def _horizon_at(screens: Table[Screen], side: int, antenna: Antenna, aside: float) -> tuple[int, float, float]:
    """The index of an antenna's horizon or -1, its slope, and the least slope that it has anywhere in the corridor."""
    x, z = antenna
    horizon = -1
    slope = -1e9
    for step in range(len(screens)):
        index = step if side == START else len(screens) - 1 - step  # the nearest first, since they hide the most
        screen = screens[index]
        if screen.steepest[side] > slope and stands_at(screen, aside):
            seen = (screen.top - z) / abs(distance_at(screen, aside) - x)
            if seen > slope:
                horizon, slope = index, seen
    if horizon < 0:
        return horizon, slope, slope
    return horizon, slope, min(_slopes_to(screens[horizon], screens[horizon].top, antenna))


@inlined
def _slopes_to(screen: Screen, top: float, antenna: Antenna) -> tuple[float, float]:
    """Those at which an antenna sees a height over either end of a screen's reach."""
    x, z = antenna
    return (top - z) / abs(screen.reach[0] - x), (top - z) / abs(screen.reach[1] - x)


@inlined
def _cut_at_handover(screen: Screen, horizon: Screen, antenna: Antenna, aside: float, borders: Borders) -> Borders:
    """A strip's borders, moved in to where a top comes near an antenna's horizon, and to where it takes over from that.

    Pieces that are not parallel do so between their ends. The string then gains or loses a bend, which is many dB.
    """
    x, z = antenna
    run = distance_at(horizon, aside) - x
    slope = (horizon.top - z) / run
    hidden_by = z + slope * (screen.middle_at + screen.slide * aside - x) - screen.top
    leeway = horizon_leeway(screen)
    for level in (0.0, leeway):
        # In metres for each zone width. With the level in it, the border is the same from wherever it is sought.
        sinking = slope * screen.slide - (screen.top + level - z) * horizon.slide / run
        if abs(sinking) > leeway:
            border = aside + (level - hidden_by) / sinking
            if screen.span[0] + SAME_SIDE < border < screen.span[1] - SAME_SIDE:
                borders = _narrowed(borders, aside, border)
    return borders


@inlined
def _narrowed(borders: Borders, aside: float, border: float) -> Borders:
    """The borders of the strip round `aside`, given one more."""
    right, left = borders
    return (right, min(left, border)) if border > aside else (max(right, border), left)
