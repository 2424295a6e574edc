"""Attenuation by rain: the power law k·R^α of ITU-R P.838-3."""

import math
from typing import NamedTuple


class _Fit(NamedTuple):
    """A straight line and some bell curves, over the logarithm of the frequency in GHz."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    intercept: float

    def at(self, frequency: float) -> float:
        x = math.log10(frequency / 1e9)
        bells = zip(self.heights, self.centres, self.widths, strict=True)
        bumps = sum(height * math.exp(-(((x - centre) / width) ** 2)) for height, centre, width in bells)
        return bumps + self.slope * x + self.intercept


_LOG_K_H = _Fit(
    (-5.33980, -0.35351, -0.23789, -0.94158),
    (-0.10008, 1.26970, 0.86036, 0.64552),
    (1.13098, 0.45400, 0.15354, 0.16817),
    -0.18961,
    0.71147,
)
_LOG_K_V = _Fit(
    (-3.80595, -3.44965, -0.39902, 0.50167),
    (0.56934, -0.22911, 0.73042, 1.07319),
    (0.81061, 0.51059, 0.11899, 0.27195),
    -0.16398,
    0.63297,
)
_ALPHA_H = _Fit(
    (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    (1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    0.67849,
    -1.95537,
)
_ALPHA_V = _Fit(
    (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    (2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    -0.053739,
    0.83433,
)


def rain_db_per_km(frequency: float, rate_mm_h: float, horizontal_share: float) -> float:
    """The specific attenuation at a frequency in hertz.

    `horizontal_share` weighs the two laws: 0 for V and 1 for H on a level path, and a half for a vertical path.
    """
    k_h = horizontal_share * 10 ** _LOG_K_H.at(frequency)
    k_v = (1 - horizontal_share) * 10 ** _LOG_K_V.at(frequency)
    alpha = (k_h * _ALPHA_H.at(frequency) + k_v * _ALPHA_V.at(frequency)) / (k_h + k_v)
    return (k_h + k_v) * rate_mm_h**alpha
