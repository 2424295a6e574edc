"""Openings: the places across a ray, in zone units, at which a ray beside it would get through, and how well."""

import math
from typing import Annotated

from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record
from raytrace.physics.complexes import power
from raytrace.physics.penumbra import PENUMBRA, share_between, share_bound_beside

OPENINGS = 3  # that a sight needs: one for each ribbon, and a spare

_MOST = 12
_SEAM = 1e-6  # a narrower opening is only rounding, between two obstacles that touch
_FAINTEST = 1e-8  # of the power, under which an opening counts as closed


class Openings(Record):
    """Intervals that do not overlap, in no order."""

    count: int
    lows: Annotated[Array, float, _MOST]
    highs: Annotated[Array, float, _MOST]
    passed: Annotated[Array, complex, _MOST]  # the share of the field that the slabs in each leave
    has_overflowed: bool  # whether one was lost for want of room


@inlined
def open_wide(openings: Openings) -> None:
    """Leave one opening, over the whole penumbra."""
    openings.count = 1
    openings.lows[0], openings.highs[0] = -PENUMBRA, PENUMBRA
    openings.passed[0] = 1.0
    openings.has_overflowed = False


@kernel
def shade_between(openings: Openings, low: float, high: float, passed: complex) -> None:
    """Leave an interval only a share of its field, which is 0 behind what is opaque."""
    for index in range(openings.count - 1, -1, -1):
        start, end = openings.lows[index], openings.highs[index]
        if low < end and start < high:
            before = openings.passed[index]
            openings.count -= 1
            openings.lows[index], openings.highs[index] = openings.lows[openings.count], openings.highs[openings.count]
            openings.passed[index] = openings.passed[openings.count]
            _add(openings, start, low, before)
            _add(openings, max(start, low), min(end, high), before * passed)
            _add(openings, high, end, before)


@inlined
def _add(openings: Openings, low: float, high: float, passed: complex) -> None:
    """Append an interval, unless it is empty or dark."""
    if high - low > _SEAM and power(passed) > _FAINTEST:
        openings.has_overflowed |= openings.count == _MOST
        place = min(openings.count, _MOST - 1)
        openings.lows[place], openings.highs[place] = low, high
        openings.passed[place] = passed
        openings.count = place + 1


@inlined
def passed_to_the_ray(openings: Openings) -> complex:
    """The share of its field that the ray itself keeps, as if its shadows were hard."""
    passed = 0j
    for index in range(openings.count):
        if openings.lows[index] < 0.0 < openings.highs[index]:
            passed = openings.passed[index]
    return passed


@inlined
def most_passed(openings: Openings) -> float:
    """The share of the power, by any of them."""
    most = 0.0
    for index in range(openings.count):
        most = max(most, power(openings.passed[index]))
    return most


@inlined
def hull_of(openings: Openings) -> tuple[float, float]:
    """The lowest and the highest place that is open; the wrong way round if none is."""
    low, high = PENUMBRA, -PENUMBRA
    for index in range(openings.count):
        low, high = min(low, openings.lows[index]), max(high, openings.highs[index])
    return low, high


@inlined
def share_bound_through(openings: Openings) -> float:
    """About the most of a ray's field that they let by, however near a boundary it is."""
    share = 0.0
    for index in range(openings.count):
        low, high = openings.lows[index], openings.highs[index]
        share += math.sqrt(power(openings.passed[index])) * (1.0 if low < 0.0 < high else share_bound_beside(low, high))
    return min(share, 1.0)


@kernel
def share_through(openings: Openings, from_boundary: float) -> tuple[complex, complex]:
    """That of a ray's field which they let by, and the same if slabs shifted no phase."""
    share = in_phase = 0j
    for index in range(openings.count):
        unshaded = share_between(openings.lows[index], openings.highs[index], from_boundary)
        share += openings.passed[index] * unshaded
        in_phase += math.sqrt(power(openings.passed[index])) * unshaded
    return share, in_phase
