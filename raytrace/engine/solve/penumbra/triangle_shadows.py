"""Looks along a subpath of a scene in space."""

import math

from raytrace.engine.solve.penumbra.legs import ACROSS, ALONG, UP, Leg, point_at
from raytrace.engine.solve.penumbra.openings import Openings, open_wide, shade_between
from raytrace.engine.solve.penumbra.ribbons import SHADES, Cuts, Segment, before_end, positive_part, segment_of
from raytrace.engine.solve.penumbra.sight import (
    END,
    OFF_THE_ENDS,
    SPARE,
    START,
    Sight,
    close_beside_mirror,
    is_closed,
    use_both_ribbons,
    zone_at,
)
from raytrace.engine.solve.penumbra.triangles import Triangles, add_triangles
from raytrace.geometry.space import cast
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import scaled, vector
from raytrace.physics.penumbra import PENUMBRA, zone_unit

_CLEAR_OF_THE_ENDS = 0.01  # m
_ROUND_AN_OBSTACLE = 4.0  # times the penumbra's radius, before it and behind


@kernel
def look_among_triangles(
    triangles: Triangles,
    legs: Table[Leg],
    sight: Sight,
    openings: Table[Openings],
    cuts: Cuts,
    found: Array,
    surfaces: Array,
) -> None:
    """Close the openings of a sight that is begun, and fill in its mirrors' `surfaces`. `found` is workspace.

    The legs between two mirrors that are not horizontal are taken together, the last ones first.
    """
    use_both_ribbons(sight, openings)
    length = legs[-1].ends[END]
    last = len(legs) - 1
    while last >= 0 and not (sight.is_undecided or is_closed(sight, openings)):
        first = last
        while legs[first].is_level[START]:
            first -= 1
        cuts.counts[0] = 0
        for place in range(first, last + 1):
            leg = legs[place]
            _surround(sight, length, legs[first], legs[last], leg)
            cuts.counts[1] = 0
            add_triangles(triangles, leg, found, sight, cuts)
            if leg.mirrors[END] >= triangles.space.plane_count:
                surfaces[place] = leg.surface
                _close_beside_mirror(sight, length, cuts, openings)
        _shade_behind_obstacles(sight, length, legs[first], legs[last], cuts, openings)
        last = first - 1


@kernel
def is_shut_off(
    triangles: Triangles,
    legs: Table[Leg],
    sight: Sight,
    openings: Table[Openings],
    cuts: Cuts,
    found: Array,
    stack: Array,
) -> bool:
    """Whether what stands round the first obstacle of each leg closes a sight that is begun. That is soon found out.

    `found` and `stack` are workspace.
    """
    use_both_ribbons(sight, openings)
    length = legs[-1].ends[END]
    for place in range(len(legs) - 1, -1, -1):
        leg = legs[place]
        if leg.is_level[START] or leg.is_level[END]:
            continue
        backwards = scaled(vector(leg.axes[ALONG]), -1.0)
        reach = leg.ends[END] - leg.ends[START] - _CLEAR_OF_THE_ENDS
        end = point_at(leg, leg.ends[END])
        distance, face, _ = cast(triangles.space, end, backwards, _CLEAR_OF_THE_ENDS, reach, leg.mirrors[END], stack)
        if face < triangles.space.plane_count:
            continue
        _surround(sight, length, leg, leg, leg)
        at = leg.ends[END] - distance
        half_span = _ROUND_AN_OBSTACLE * PENUMBRA * zone_unit(sight.wavenumber, at, length)
        leg.span[START], leg.span[END] = max(leg.span[START], at - half_span), min(leg.span[END], at + half_span)
        widest_at = min(max(0.5 * length, leg.span[START]), leg.span[END])
        leg.radius = PENUMBRA * zone_unit(sight.wavenumber, widest_at, length)
        cuts.counts[0] = cuts.counts[1] = 0
        add_triangles(triangles, leg, found, sight, cuts)
        _shade_behind_obstacles(sight, length, leg, leg, cuts, openings)
        if is_closed(sight, openings):
            return True
    return False


@inlined
def _surround(sight: Sight, length: float, first: Leg, last: Leg, leg: Leg) -> None:
    """Fill in where obstacles are sought for one of the legs from `first` to `last`, on a subpath of some length."""
    widest = PENUMBRA * zone_unit(sight.wavenumber, 0.5 * length, length)
    start = max(leg.ends[START] - widest * _slant(leg, START), first.ends[START] - widest * _slant(first, START))
    end = min(leg.ends[END] + widest * _slant(leg, END), last.ends[END] + widest * _slant(last, END))
    if leg.mirrors[END] >= 0:  # its own mirror must be found, wherever the others are
        start = min(start, leg.ends[END] - widest * _slant(leg, END))
    leg.span[START], leg.span[END] = max(start - OFF_THE_ENDS, 0.0), min(end + OFF_THE_ENDS, length)
    nearest_the_middle = min(max(0.5 * length, leg.span[START]), leg.span[END])
    leg.radius = PENUMBRA * zone_unit(sight.wavenumber, min(max(nearest_the_middle, 0.0), length), length)
    leg.adjoins[START] = first.mirrors[START] < 0 and sight.edges[START] >= 0
    leg.adjoins[END] = last.mirrors[END] < 0 and sight.edges[END] >= 0
    leg.miss = math.inf
    leg.surface = -1


@inlined
def _slant(leg: Leg, side: int) -> float:
    """The most metres by which a ray that is a metre beside a leg meets the plane at one end sooner, or later."""
    normal = leg.normals[side]
    return (abs(normal[ACROSS]) + abs(normal[UP])) / abs(normal[ALONG])


@inlined
def _close_beside_mirror(sight: Sight, length: float, cuts: Cuts, openings: Table[Openings]) -> None:
    """Close all that the mirror in hand does not catch."""
    missed = openings[SPARE]
    for ribbon in range(sight.ribbon_count):
        open_wide(missed)
        for cut in cuts.table[1, : cuts.counts[1]]:
            if cut.ribbon == ribbon:
                low, high = _places_of(sight, length, segment_of(cut))
                shade_between(missed, low, high, 0j)
        close_beside_mirror(sight, missed, openings[ribbon])


@inlined
def _shade_behind_obstacles(
    sight: Sight, length: float, first: Leg, last: Leg, cuts: Cuts, openings: Table[Openings]
) -> None:
    """Shade all that is covered between the start of one leg and the end of another."""
    for cut in cuts.table[0, : cuts.counts[0]]:
        is_after_start, segment = before_end(sight, cut.ribbon, first, START, segment_of(cut))
        is_before_end, segment = before_end(sight, cut.ribbon, last, END, segment)
        if is_after_start and is_before_end:
            low, high = _places_of(sight, length, segment)
            if cut.role == SHADES:
                shade_between(openings[cut.ribbon], low, high, cut.passed)
            else:
                sight.is_undecided |= low < 0.0 < high


@kernel
def _places_of(sight: Sight, length: float, segment: Segment) -> tuple[float, float]:
    """The zone units between which a segment lies, as far as it is beside a subpath of some length."""
    near, far = OFF_THE_ENDS, length - OFF_THE_ENDS
    if max(segment[0], segment[2]) <= near or min(segment[0], segment[2]) >= far:
        return PENUMBRA, PENUMBRA
    segment = positive_part(segment, segment[0] - near, segment[2] - near)
    segment = positive_part(segment, far - segment[0], far - segment[2])
    one = segment[1] / zone_at(sight, segment[0], length)
    other = segment[3] / zone_at(sight, segment[2], length)
    return min(one, other), max(one, other)
