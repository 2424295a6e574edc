"""The air of a study: its weather at one height, and what it absorbs at every other."""

import math
from dataclasses import dataclass

import numpy as np

from raytrace.errors import InputError, check_number
from raytrace.kernels.records import Array
from raytrace.physics.p676 import gas_db_per_km
from raytrace.physics.p838 import rain_db_per_km

HIGHEST_FREQUENCY = 1e12  # Hz, of P.676 and P.838
_LOWEST_FREQUENCY = 1e9  # Hz, of both
_FADED_FREQUENCY = 0.8e9  # Hz: below their range the loss fades out, so that a sweep has no step

_ZERO_CELSIUS = 273.15  # K
_VAPOUR_DENSITY_PER_PRESSURE = 216.7  # g·K/m³/hPa
_MOST_SATURATION = 1.05  # a rounded figure for saturated air may be a little over it

# The reference atmosphere of ITU-R P.835.
_STANDARD_VAPOUR = 7.5  # g/m³
_VAPOUR_SCALE_HEIGHT = 2000.0  # m
_HYDROSTATIC_CONSTANT = 0.0341632  # K/m: g·M/R
_EARTH_RADIUS = 6_356_766.0  # m, for geopotential heights
_KINK_HEIGHTS = (-5000, 11_000, 20_000, 32_000, 47_000, 51_000, 71_000, 84_852)  # geopotential metres
_KINK_WARMING = (32.5, -71.5, -71.5, -59.5, -17.5, -17.5, -73.5, -101.204)  # K over the temperature at height 0

_RANGES = {
    "temperature_c": (-70, 60),
    "pressure_hpa": (300, 1200),
    "humidity_percent": (0, 100),
    "water_vapour_g_m3": (0, math.inf),
    "elevation": (-10_000, 10_000),
    "rain_mm_h": (0, 500),
    "rain_height": (0, 20_000),
}
_OPTIONAL = ("humidity_percent", "water_vapour_g_m3")


@dataclass(frozen=True, kw_only=True)
class Air:
    """The weather at z = `elevation`, from which the air thins upwards. `Air(gases=False)` absorbs nothing.

    Give the humidity in either form. With neither it is 7.5 g/m³, or as much as colder air can hold.
    """

    gases: bool = True  # whether oxygen and water vapour absorb
    temperature_c: float = 15.0
    pressure_hpa: float = 1013.25  # of the dry air and the vapour together
    humidity_percent: float | None = None  # relative, over water
    water_vapour_g_m3: float | None = None
    elevation: float = 0.0  # m
    rain_mm_h: float = 0.0
    rain_height: float = 3000.0  # m over `elevation`, where the rain ends

    def __post_init__(self) -> None:
        if not isinstance(self.gases, bool):
            raise InputError(f"gases must be true or false, not {self.gases!r}.")
        for name, (least, most) in _RANGES.items():
            if name not in _OPTIONAL or getattr(self, name) is not None:
                check_number(name, getattr(self, name), least=least, most=most)
        if self.water_vapour_g_m3 is None:
            return
        if self.humidity_percent is not None:
            raise InputError("give humidity_percent or water_vapour_g_m3, not both.")
        saturated = _saturated_density(self.temperature_c)
        if self.water_vapour_g_m3 > _MOST_SATURATION * saturated:
            raise InputError(
                f"water_vapour_g_m3 is {self.water_vapour_g_m3:g}, but air at {self.temperature_c:g} °C holds at most "
                f"{saturated:.3g}. For a relative humidity, use humidity_percent."
            )


def gas_profile(air: Air, frequency: float, heights: Array) -> Array:
    """What the gases absorb in dB/km, at closely spaced and rising heights in metres over the air's elevation."""
    if not air.gases:
        return np.zeros(len(heights))
    geopotential = heights / (1 + heights / _EARTH_RADIUS)
    kelvin = _ZERO_CELSIUS + air.temperature_c + np.interp(geopotential, _KINK_HEIGHTS, _KINK_WARMING)
    pressure_hpa = air.pressure_hpa * _pressure_ratios(geopotential, kelvin)
    vapour_density = _vapour_density(air) * np.exp(-heights / _VAPOUR_SCALE_HEIGHT)
    vapour_hpa = vapour_density * kelvin / _VAPOUR_DENSITY_PER_PRESSURE
    vapour_hpa = np.minimum(vapour_hpa, pressure_hpa)  # thin, hot and wet air, carried far down, would exceed it
    return _fade(frequency) * gas_db_per_km(_in_range(frequency), kelvin, pressure_hpa - vapour_hpa, vapour_hpa)


def rain_loss(air: Air, frequency: float, horizontal_share: float) -> float:
    """What the rain takes in dB/km. `rain_db_per_km` explains the share."""
    return _fade(frequency) * rain_db_per_km(_in_range(frequency), air.rain_mm_h, horizontal_share)


def _in_range(frequency: float) -> float:
    return min(max(frequency, _LOWEST_FREQUENCY), HIGHEST_FREQUENCY)


def _fade(frequency: float) -> float:
    return float(np.interp(frequency, (_FADED_FREQUENCY, _LOWEST_FREQUENCY), (0, 1)))


def _pressure_ratios(geopotential: Array, kelvin: Array) -> Array:
    """The pressure over that at height 0, of air that rests under its own weight."""
    steps = _HYDROSTATIC_CONSTANT * np.diff(geopotential) / ((kelvin[1:] + kelvin[:-1]) / 2)
    fall = np.append(0, np.cumsum(steps))
    return np.exp(np.interp(0, geopotential, fall) - fall)


def _vapour_density(air: Air) -> float:
    """In g/m³, at the air's elevation."""
    if air.water_vapour_g_m3 is not None:
        return air.water_vapour_g_m3
    saturated = _saturated_density(air.temperature_c)
    if air.humidity_percent is None:
        return min(_STANDARD_VAPOUR, saturated)
    return air.humidity_percent / 100 * saturated


def _saturated_density(celsius: float) -> float:
    """Of vapour over water in g/m³, by the formula of ITU-R P.453 with a fixed enhancement factor."""
    pressure_hpa = 1.004 * 6.1121 * math.exp((18.678 - celsius / 234.5) * celsius / (celsius + 257.14))
    return _VAPOUR_DENSITY_PER_PRESSURE * pressure_hpa / (celsius + _ZERO_CELSIUS)
