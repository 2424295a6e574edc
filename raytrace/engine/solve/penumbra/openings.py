"""Openings: the places across a ray, in zone units, at which a ray beside it would get through."""

from typing import Annotated

from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record
from raytrace.physics.penumbra import PENUMBRA, share_between, share_bound_beside

OPENINGS = 3  # that a sight needs: one for each ribbon, and a spare

_MOST = 6
_SEAM = 1e-6  # a narrower opening is only rounding, between two obstacles that touch


class Openings(Record):
    """Intervals that do not overlap, in no order."""

    count: int
    lows: Annotated[Array, float, _MOST]
    highs: Annotated[Array, float, _MOST]


@inlined
def open_wide(openings: Openings) -> None:
    """Leave one opening, over the whole penumbra."""
    openings.count = 1
    openings.lows[0], openings.highs[0] = -PENUMBRA, PENUMBRA


@kernel
def close_between(openings: Openings, low: float, high: float) -> None:
    """Take an interval out."""
    for index in range(openings.count - 1, -1, -1):
        start, end = openings.lows[index], openings.highs[index]
        if low < end and start < high:
            openings.count -= 1
            openings.lows[index], openings.highs[index] = openings.lows[openings.count], openings.highs[openings.count]
            _add(openings, start, low)
            _add(openings, high, end)


@inlined
def _add(openings: Openings, low: float, high: float) -> None:
    """Append an interval, unless it is empty or there is no room."""
    if high - low > _SEAM and openings.count < _MOST:
        openings.lows[openings.count], openings.highs[openings.count] = low, high
        openings.count += 1


@inlined
def holds_the_ray(openings: Openings) -> bool:
    """Whether the ray itself is in one."""
    is_held = False
    for index in range(openings.count):
        is_held |= openings.lows[index] < 0.0 < openings.highs[index]
    return is_held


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
    if holds_the_ray(openings):
        return 1.0
    share = 0.0
    for index in range(openings.count):
        share += share_bound_beside(openings.lows[index], openings.highs[index])
    return share


@kernel
def share_through(openings: Openings, from_boundary: float) -> complex:
    """That of a ray's field which they let by."""
    share = 0j
    for index in range(openings.count):
        share += share_between(openings.lows[index], openings.highs[index], from_boundary)
    return share
