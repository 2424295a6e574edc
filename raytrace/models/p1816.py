"""The long-term delay and angular profiles of ITU-R P.1816 (2007). `path` i has the excess delay i/bandwidth."""

from typing import Any

import numpy as np
from numpy import log10

from raytrace.errors import InputError, check_choice, check_count
from raytrace.models.convention import model, warn

UNCONFIRMED = (
    "No equation of P.1816 was checked against its own text. One independent implementation agrees with the envelope "
    "(eq. 1, 2); the power profile's factor (eq. 7), the angular profile (eq. 14, 15) and the maximum angle "
    "(eq. 16, 17) are unconfirmed."
)
_SITE = {"distance": (500, 3000), "tx_height": (20, 150), "building_height": (5, 50)}
_BAND = (0.5e6, 50e6)


@model(bandwidth=_BAND, **_SITE)
def p1816_delay_profile(
    path: Any,
    distance: Any,
    *,
    tx_height: Any,
    building_height: Any,
    bandwidth: Any,
    kind: str = "envelope",
    paths: int | None = None,
) -> Any:
    """The "envelope" or the "power" profile in dB, over the first path or else over the sum of the first `paths`.

    The power profile's factor is unconfirmed.
    """
    check_choice("kind", kind, ("envelope", "power"))
    slope, mhz = _slope(distance, tx_height, building_height, bandwidth), bandwidth / 1e6
    size = 0.59 * np.exp(-0.0172 * mhz) + (0.0172 + 0.0004 * mhz) * building_height
    decay = (0.077 - 0.00096 * mhz) - (0.0014 - 0.000018 * mhz) * building_height

    def level(number: Any) -> Any:
        factor = np.where(number > 0, np.minimum(0.63, size * np.exp(-decay * number)), 1) if kind == "power" else 1
        return slope * log10(1 + number) + 10 * log10(factor)

    if paths is None:
        return level(path)
    check_count("paths", paths, 1, 100_000)
    return level(path) - 10 * log10(sum(10 ** (level(number) / 10) for number in range(paths)))


@model(bandwidth=_BAND, **_SITE)
def p1816_path_count(range_db: Any, distance: Any, *, tx_height: Any, building_height: Any, bandwidth: Any) -> Any:
    """How many paths are within `range_db` of the first (eq. 6)."""
    return 10 ** (-range_db / _slope(distance, tx_height, building_height, bandwidth))


def p1816_path_loss(path: Any, distance: Any, *, loss_db: Any, paths: int = 20, **site: Any) -> Any:
    """The loss of each path, when all `paths` together lose `loss_db` (eq. 11, 12). The rest is as for the profile."""
    return loss_db - p1816_delay_profile(path, distance, paths=paths, **site)


@model(**_SITE)
def p1816_angular_profile(angle: Any, distance: Any, *, tx_height: Any, building_height: Any) -> Any:
    """In dB at the base station, at an `angle` from the mobile's direction (eq. 14, unconfirmed)."""
    return _angular(angle, distance, tx_height, building_height)


@model(range_db=(10, 25), **_SITE)
def p1816_maximum_angle(range_db: Any, distance: Any, *, tx_height: Any, building_height: Any) -> Any:
    """Where the profile is `range_db` down (eq. 16, unconfirmed). If that is negative, eq. 14 gives it instead."""
    ratio, km = building_height / tx_height, distance / 1e3
    gamma = np.where(range_db <= 15, (0.98 * range_db - 7.67) * np.exp(ratio * (2.66 - 0.18 * range_db)), 7)
    degrees = (41.1 * log10(range_db) - 35.8) * np.exp(ratio * (1.76 - 0.034 * range_db)) - gamma * km
    if (degrees <= 0).any():
        warn("P.1816's maximum angle is negative here, so it is taken from the angular profile.")
    width, power = _shape(distance, tx_height, building_height)
    return np.radians(np.minimum(np.where(degrees > 0, degrees, width * (10 ** (range_db / 10 / power) - 1)), 180))


def p1816_correlation(wavelengths: Any, distance: float, *, range_db: float = 15, **site: float) -> Any:
    """Between two antennas of one base station that stand across the mobile's direction (eq. 18)."""
    if np.ndim(widest := p1816_maximum_angle(range_db, distance, **site)):
        raise InputError("p1816_correlation takes one site and one distance, and any number of spacings.")
    angles = widest * (np.arange(-2000, 2000) + 0.5) / 2000
    power = 10 ** (_angular(angles, distance, **site) / 10)
    return np.cos(2 * np.pi * np.multiply.outer(wavelengths, np.sin(angles))) @ power / power.sum()


def _slope(distance: Any, tx_height: Any, building_height: Any, bandwidth: Any) -> Any:
    ratio, mhz = log10(tx_height / building_height), bandwidth / 1e6
    return -(19.1 + 9.68 * ratio) * mhz ** (-0.36 + 0.12 * ratio) * (distance / 1e3) ** (-0.38 + 0.21 * log10(mhz))


def _shape(distance: Any, tx_height: Any, building_height: Any) -> tuple[Any, Any]:
    km = distance / 1e3
    return 2.1 * (building_height / tx_height) ** 0.23 - 0.2 * km, (
        0.63 - 0.015 * building_height
    ) * km - 0.16 + 0.76 * log10(tx_height)


def _angular(angle: Any, distance: Any, tx_height: Any, building_height: Any) -> Any:
    width, power = _shape(distance, tx_height, building_height)
    return -10 * power * log10(1 + np.degrees(np.abs(angle)) / width)
