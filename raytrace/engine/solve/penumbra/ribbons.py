"""Where polygons meet the ribbons of a sight: in *cuts*.

The cuts of one face are joined before they shade anything, so that its seams are not taken for edges.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.solve.penumbra.legs import ACROSS, ALONG, UP, Leg, in_axes_of
from raytrace.engine.solve.penumbra.sight import END, START, Sight, is_own_body
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import Vector, moved, store, vector

# What a polygon does. TERRAIN is no obstacle, but a ray that meets it is left to the solver's own verdict.
SHADES, REFLECTS, TERRAIN = range(3)
LONE = -1  # in place of a face, for a polygon that is joined to no other

_MOST_CUTS = 256

Segment = tuple[float, float, float, float]  # m along the subpath and aside of it, at one end and at the other


class Cut(Record):
    """Where some polygons of one face meet a ribbon."""

    segment: Annotated[Array, float, 4]  # a Segment
    low: float  # m along the line in which its face meets the ribbon
    high: float
    face: int
    ribbon: int
    role: int
    passed: complex  # the share of a field, if it SHADES


class Sheet(NamedTuple):
    """What a polygon is a part of."""

    face: int  # or LONE
    normal: Vector
    role: int
    surface: int  # that a leg meets
    passed: complex  # as in a cut


class Cuts(NamedTuple):
    """Those so far."""

    table: Table[Cut]  # two rows: of obstacles, and of the mirror in hand
    counts: Array  # by row
    places: Array  # (4, 3) m: the corners of the polygon in hand, along the leg in hand, across and up


def new_cuts() -> Cuts:
    """Room for those of one leg."""
    return Cuts(np.empty((2, _MOST_CUTS), Cut), np.zeros(2, np.int64), np.empty((4, 3)))


@kernel
def add_polygon(sight: Sight, cuts: Cuts, leg: Leg, count: int, sheet: Sheet) -> None:
    """Add the cuts of the convex polygon whose `count` corners are in hand."""
    role = sheet.role
    if not _is_near(sight, leg, count, cuts.places):
        return
    for side in (START, END):
        if role == SHADES and leg.adjoins[side] and is_own_body(sight, side, count):
            return
    for ribbon in range(sight.ribbon_count):
        exists, segment = _cut_of(sight, ribbon, cuts.places[:count])
        for side in (START, END):
            if exists and role != REFLECTS and leg.is_level[side]:
                exists, segment = before_end(sight, ribbon, leg, side, segment)
        meets_the_ray = segment[1] * segment[3] <= 0.0
        if not exists or (role == TERRAIN and not meets_the_ray):
            continue
        miss = 0.0 if meets_the_ray else min(abs(segment[1]), abs(segment[3]))
        if role == REFLECTS and miss < leg.miss:
            leg.miss = miss
            leg.surface = sheet.surface
        _join(sight, cuts, sheet, _in_ribbon(sight, ribbon, in_axes_of(leg, sheet.normal)), ribbon, segment)


@inlined
def _is_near(sight: Sight, leg: Leg, count: int, places: Array) -> bool:
    """Fill in the places of the corners in hand, and tell whether the box round them reaches a leg's."""
    for corner in range(count):
        place = in_axes_of(leg, moved(vector(sight.corners[corner]), vector(leg.apex), -1.0))
        store(places[corner], place)
    is_near = True
    for axis in range(3):
        least, most = math.inf, -math.inf
        for corner in range(count):
            least, most = min(least, places[corner, axis]), max(most, places[corner, axis])
        low, high = (leg.span[START], leg.span[END]) if axis == ALONG else (-leg.radius, leg.radius)
        is_near &= (least < high) & (most > low)
    return is_near


@inlined
def _in_ribbon(sight: Sight, ribbon: int, normal: Vector) -> tuple[float, float]:
    """By how much the height over a plane grows with each metre along the subpath, and with each metre aside."""
    return normal[ALONG], normal[ACROSS] * sight.ribbons[ribbon, 0] + normal[UP] * sight.ribbons[ribbon, 1]


@inlined
def _cut_of(sight: Sight, ribbon: int, places: Array) -> tuple[bool, Segment]:
    """Whether the polygon in hand meets a ribbon, and where."""
    across, up = sight.ribbons[ribbon, 0], sight.ribbons[ribbon, 1]
    exists = False
    entering = leaving = 0.0, 0.0
    before = vector(places[-1])
    for corner in range(len(places)):
        after = vector(places[corner])
        off_before, off_after = up * before[ACROSS] - across * before[UP], up * after[ACROSS] - across * after[UP]
        if (off_before < 0.0) != (off_after < 0.0):
            place = moved(before, moved(after, before, -1.0), off_before / (off_before - off_after))
            crossing = place[ALONG], (across * place[ACROSS] + up * place[UP]) / (across * across + up * up)
            entering, leaving = (crossing, leaving) if off_before < 0.0 else (entering, crossing)
            exists = True
        before = after
    return exists, (entering[0], entering[1], leaving[0], leaving[1])


@inlined
def before_end(sight: Sight, ribbon: int, leg: Leg, side: int, segment: Segment) -> tuple[bool, Segment]:
    """Whether any of a segment stands out of the plane at one end of a leg, and that part."""
    per_along, per_aside = _in_ribbon(sight, ribbon, vector(leg.normals[side]))
    first = (segment[0] - leg.ends[side]) * per_along + segment[1] * per_aside
    last = (segment[2] - leg.ends[side]) * per_along + segment[3] * per_aside
    return max(first, last) > sight.tolerance, positive_part(segment, first, last)


@inlined
def positive_part(segment: Segment, first: float, last: float) -> Segment:
    """That of a segment on which something is positive that is linear along it, and has these values at its ends."""
    if first * last >= 0.0:
        return segment
    share = first / (first - last)
    at, aside = segment[0] + share * (segment[2] - segment[0]), segment[1] + share * (segment[3] - segment[1])
    return (segment[0], segment[1], at, aside) if first > 0.0 else (at, aside, segment[2], segment[3])


@inlined
def segment_of(cut: Cut) -> Segment:
    """A cut's, as a kernel holds it in its registers."""
    return cut.segment[0], cut.segment[1], cut.segment[2], cut.segment[3]


@inlined
def _join(
    sight: Sight, all_cuts: Cuts, sheet: Sheet, normal: tuple[float, float], ribbon: int, segment: Segment
) -> None:
    """Add a cut, in place of those of its face that it touches."""
    face, _, role, _, passed = sheet
    row = int(role == REFLECTS)
    cuts = all_cuts.table[row]
    scale = 1.0 / math.sqrt(normal[0] ** 2 + normal[1] ** 2 + 1e-30)
    low = (segment[1] * normal[0] - segment[0] * normal[1]) * scale
    high = (segment[3] * normal[0] - segment[2] * normal[1]) * scale
    if high < low:
        low, high = high, low
        segment = segment[2], segment[3], segment[0], segment[1]
    count = all_cuts.counts[row]
    for index in range(count - 1, -1, -1):
        other = cuts[index]
        is_alike = other.face == face and other.ribbon == ribbon and other.role == role and face != LONE
        is_alike &= other.passed == passed
        if is_alike and other.low <= high + sight.tolerance and low <= other.high + sight.tolerance:
            if other.low < low:
                low, segment = other.low, (other.segment[0], other.segment[1], segment[2], segment[3])
            if other.high > high:
                high, segment = other.high, (segment[0], segment[1], other.segment[2], other.segment[3])
            count -= 1
            cuts[index] = cuts[count]
    sight.is_undecided |= count == len(cuts)
    cut = cuts[min(count, len(cuts) - 1)]
    cut.segment[0], cut.segment[1], cut.segment[2], cut.segment[3] = segment
    cut.low, cut.high = low, high
    cut.face = face
    cut.ribbon = ribbon
    cut.role = role
    cut.passed = passed
    all_cuts.counts[row] = min(count + 1, len(cuts))
