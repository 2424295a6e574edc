"""What a path loses to the gases and the rain. It needs only the path's ends, and may be given lanes.

In height, a path is taken as two straight legs: one at the slope at which it leaves, and one at that at which it
arrives. That is exact for a path whose slope changes once, as on the ground or at an edge.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.access import looked_up
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.lanes.functions import nearest
from raytrace.kernels.records import Array
from raytrace.physics import jones
from raytrace.physics.air import Air, gas_profile, rain_loss

_LAYER = 25.0  # m between the heights of the table
_DEPTH = 2000.0  # m under the air's elevation, where the table starts
_TOP = 100_000.0  # m over it, where the air ends
_COMPUTED_EVERY = 10  # of the table's heights; the lines are summed at these only
_NEPERS_PER_M = math.log(10) / 20 / 1000  # of a field, for 1 dB/km
_SHORTEST_LEG = 1e-9  # m


class AirColumn(NamedTuple):
    """The air by height, at one frequency. Losses are in nepers of the field."""

    absorbs: bool
    bottom: float  # m: the z of the first row
    gas_below: Array  # by row: the loss on the way straight up to it from the first
    rains: bool
    rain_top: float  # m: a z
    rain_vertical: float  # per metre of a vertical path
    rain_v: float  # per metre of a level path, in V
    rain_h: float


@functools.lru_cache(maxsize=64)  # a calibration asks for the same one at every trial
def air_column(air: Air, frequency: float, is_sheltered: bool) -> AirColumn:
    """The column of some air. No rain falls where it `is_sheltered`."""
    heights = np.arange(-_DEPTH, _TOP + _LAYER, _LAYER)
    computed = heights[::_COMPUTED_EVERY]
    profile = gas_profile(air, frequency, computed)
    gas = np.zeros(len(heights))
    if profile.any():  # it falls about exponentially, so its logarithm is interpolated
        gas = _NEPERS_PER_M * np.exp(np.interp(heights, computed, np.log(profile.clip(min=1e-30))))
    gas_below = np.append(0, np.cumsum(_LAYER * (gas[1:] + gas[:-1]) / 2))
    rain_v, rain_vertical, rain_h = (_NEPERS_PER_M * rain_loss(air, frequency, share) for share in (0, 0.5, 1))
    rains = bool(rain_vertical > 0 and not is_sheltered)
    return AirColumn(
        absorbs=rains or bool(gas.any()),
        bottom=float(air.elevation - _DEPTH),
        gas_below=gas_below,
        rains=rains,
        rain_top=float(air.elevation + air.rain_height),
        rain_vertical=float(rain_vertical),
        rain_v=float(rain_v),
        rain_h=float(rain_h),
    )


class Course(NamedTuple):
    """How a path runs in height."""

    length: float  # m
    start_z: float  # m
    end_z: float
    start_rise: float  # m for each metre along it, as it leaves
    end_rise: float  # as it arrives


@inlined
def through_air(air: AirColumn, course: Course, matrix: jones.Matrix) -> jones.Matrix:
    """A path's Jones matrix, in V and H at both ends, with what the air takes on its course."""
    if not air.absorbs:
        return matrix
    first_leg, knee_z = _knee_of(course)
    last_leg = course.length - first_leg
    gas = first_leg * _gas_between(air, course.start_z, knee_z) + last_leg * _gas_between(air, knee_z, course.end_z)
    if not air.rains:
        kept = math.exp(-gas)
        return kept * matrix[0], kept * matrix[1], kept * matrix[2], kept * matrix[3]
    first_v, first_h = _rain_on_leg(air, course.start_z, knee_z, first_leg)
    last_v, last_h = _rain_on_leg(air, knee_z, course.end_z, last_leg)
    kept_v = math.exp(-gas - first_v - last_v)
    kept_h = math.exp(-gas - first_h - last_h)
    kept_crossed = math.sqrt(kept_v * kept_h)
    return kept_v * matrix[0], kept_crossed * matrix[1], kept_crossed * matrix[2], kept_h * matrix[3]


@inlined
def _knee_of(course: Course) -> tuple[float, float]:
    """How far along a course its two legs meet, and the z there. If they do not, it is one leg from end to end."""
    bend = course.start_rise - course.end_rise
    shortfall = course.end_z - course.start_z - course.length * course.end_rise
    along = shortfall / where(bend == 0.0, 1.0, bend)
    first_leg = where((along > 0.0) & (along < course.length), along, 0.0)
    return first_leg, course.start_z + first_leg * course.start_rise


@inlined
def _span_of(air: AirColumn, one_z: float, other_z: float) -> tuple[float, float]:
    """The lowest and the highest z of a leg. They are at least a layer apart, so that a mean between them exists."""
    middle = max(0.5 * (one_z + other_z), air.bottom + 0.5 * _LAYER)
    half = 0.5 * max(abs(one_z - other_z), _LAYER)
    return middle - half, middle + half


@inlined
def _gas_between(air: AirColumn, one_z: float, other_z: float) -> float:
    """The mean loss per metre between two heights."""
    low, high = _span_of(air, one_z, other_z)
    return (_gas_below(air, high) - _gas_below(air, low)) / (high - low)


@inlined
def _gas_below(air: AirColumn, z: float) -> float:
    """The table's loss at any z. The order of the limits keeps the NaN of an unused lane within the table."""
    place = min(len(air.gas_below) - 2.0, max(0.0, (z - air.bottom) * (1.0 / _LAYER)))
    row = nearest(place - 0.5)
    below = looked_up(air.gas_below, row)
    return below + (place - row) * (looked_up(air.gas_below, row + 1.0) - below)


@inlined
def _rain_on_leg(air: AirColumn, one_z: float, other_z: float, length: float) -> tuple[float, float]:
    """The losses of V and H."""
    low, high = _span_of(air, one_z, other_z)
    wet_length = length * (min(high, air.rain_top) - min(low, air.rain_top)) / (high - low)
    rise = (one_z - other_z) / max(length, _SHORTEST_LEG)
    levelness = max(1.0 - rise * rise, 0.0)  # the squared cosine of its elevation
    return (
        wet_length * (air.rain_vertical + levelness * (air.rain_v - air.rain_vertical)),
        wet_length * (air.rain_vertical + levelness * (air.rain_h - air.rain_vertical)),
    )
