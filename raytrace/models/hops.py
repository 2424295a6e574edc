"""Multipath outage on a line-of-sight hop: ITU-R F.1093-1 §4, with flat fading from P.530-17.

Probabilities are fractions of the worst month. `occurrence` is P₀.
"""

from typing import Any, NamedTuple

import numpy as np

from raytrace.errors import InputError, check_choice
from raytrace.models.convention import model
from raytrace.models.signatures import Signature

# The mean echo delay on 50 km, C·p_b(1), and α. Method A states no α, so it takes the plain sum.
METHODS = {"A": (1e-9, 1.0, 2.0), "B": (0.7e-9, 2.16, 2.0), "C": (0.5e-9, 4.0, 1.5), "D": (0.7e-9, 1.0, 2.0)}
_EQUALISER_GAIN = 10.0


class Outage(NamedTuple):
    total: Any
    flat: Any
    selective: Any


@model(frequency=(0.45e9, 45e9), distance=(5e3, 185e3), gradient=(-860, -150))
def multipath_occurrence(
    frequency: Any, distance: Any, *, tx_altitude: Any, rx_altitude: Any, gradient: Any = -300, roughness: Any = 20
) -> Any:
    """P₀. `gradient` is dN₁ in N-units a kilometre, and `roughness` the terrain's standard deviation s_a."""
    climate = 10 ** (-4.4 - 0.0027 * gradient) * (10 + roughness) ** -0.46
    slope = 1e3 * np.abs(tx_altitude - rx_altitude) / distance
    height = 10 ** (-0.00076 * np.minimum(tx_altitude, rx_altitude))
    return climate * (distance / 1e3) ** 3.4 * (1 + slope) ** -1.03 * (frequency / 1e9) ** 0.8 * height / 100


@model(margin_db=(15, 100))
def flat_outage(occurrence: Any, margin_db: Any) -> Any:
    """The law of deep fades."""
    return np.minimum(_probability("occurrence", occurrence, np.inf) * 10 ** (-margin_db / 10), 1)


@model()
def multipath_activity(occurrence: Any) -> Any:
    """η, the share of time with multipath (eq. 6)."""
    return -np.expm1(-0.2 * _probability("occurrence", occurrence, np.inf) ** 0.75)


@model(exponent=(1.3, 1.5))
def outage(
    occurrence: Any,
    distance: Any,
    *,
    margin_db: Any,
    symbol_rate: Any,
    k_n: Any = None,
    signature: Signature | None = None,
    method: str = "B",
    equaliser: bool = False,
    exponent: Any = 1.3,
    activity: Any = None,
    correlation: Any = None,
) -> Outage:
    """By signatures (eq. 4 to 14), from `k_n` or a `signature`. An `equaliser` leaves a tenth of either.

    `activity` replaces η. With the `correlation` k² between two diversity branches, the outage is that of both.
    """
    check_choice("method", method, METHODS)
    if (k_n is None) == (signature is None):
        raise InputError("give either k_n or a signature.")
    delay, density, alpha = METHODS[method]
    k_n = signature.k_n(symbol_rate) if signature else _probability("k_n", k_n, np.inf)
    hops = distance / 50e3
    mean_square = delay**2 * (hops**2 + hops) if method == "D" else 2 * (delay * hops**exponent) ** 2
    if method == "D" and signature:
        # Eq. 11 with p_b(1) = 1/2, as for the ratio of two like Rayleigh amplitudes.
        minimum, other = signature.heights
        k_n = k_n * (1 / (1 - other) - (1 - minimum)) / (minimum + other)
    activity = multipath_activity(occurrence) if activity is None else _probability("activity", activity)
    during = np.minimum(density * k_n / (_EQUALISER_GAIN if equaliser else 1) * mean_square * symbol_rate**2, 1)
    flat, selective = flat_outage(occurrence, margin_db), activity * during
    if correlation is not None:
        flat, selective = (with_diversity(one, activity, correlation) for one in (flat, selective))
    return Outage(np.minimum((flat ** (alpha / 2) + selective ** (alpha / 2)) ** (2 / alpha), 1), flat, selective)


@model()
def with_diversity(probability: Any, activity: Any, correlation: Any) -> Any:
    """Eq. 12 and 14, with Δ = 1 − k² while there is multipath. It is never worse than one branch."""
    return np.fmin(probability**2 / (activity * (1 - _probability("correlation", correlation))), probability)


@model(dispersion_ratio=(0.09, 8.1))
def dispersive_margin(reference_db: Any, dispersion_ratio: Any, reference_ratio: Any = 1) -> Any:
    """The dispersive fade margin on a hop, from that on a reference hop (eq. 1)."""
    return reference_db - 10 * np.log10(dispersion_ratio / reference_ratio)


@model()
def dispersion_ratio(dispersed_time: Any, faded_time: Any, *, bandwidth: Any = 22e6) -> Any:
    """From the times with over 10 dB of in-band difference and with over 30 dB of fade (eq. 2)."""
    return dispersed_time / (faded_time * (22e6 / bandwidth) ** 2)


@model()
def outage_by_margins(
    occurrence: Any, *, margin_db: Any, dispersive_db: Any, interference_db: Any = None, correlation: Any = None
) -> Outage:
    """By the composite fade margin (§4.1). Interference counts as flat."""
    flat = flat_outage(occurrence, margin_db) + (
        0 if interference_db is None else flat_outage(occurrence, interference_db)
    )
    selective = flat_outage(occurrence, dispersive_db)
    if correlation is not None:
        flat, selective = (
            with_diversity(one, multipath_activity(occurrence), correlation) for one in (flat, selective)
        )
    return Outage(np.minimum(flat + selective, 1), flat, selective)


@model()
def outage_by_dispersion(
    occurrence: Any,
    *,
    margin_db: Any,
    dispersion_db: Any,
    frequency_correlation: Any,
    synergy: Any = 0,
    correlation: Any = None,
) -> Outage:
    """By linear amplitude dispersion (eq. 15 to 18), for a radio that fails at `dispersion_db` across its band.

    With a `correlation` of two branches it is for space diversity.
    """
    square, activity = 10 ** (-np.abs(dispersion_db) / 10), multipath_activity(occurrence)
    root = np.sqrt((1 + square) ** 2 - 4 * _probability("frequency_correlation", frequency_correlation) * square)
    alpha, flat = (1 - (1 - square) / root) / 2, flat_outage(occurrence, margin_db)
    selective = activity * (2 * alpha if correlation is None else 6 * alpha**2 - 4 * alpha**3)
    flat = flat if correlation is None else with_diversity(flat, activity, correlation)
    return Outage(np.minimum((1 + synergy) * (flat + selective), 1), flat, selective)


def _probability(name: str, values: Any, most: float = 1) -> Any:
    if np.any((values < 0) | (values > most)):
        raise InputError(f"{name} must be {'from 0 to 1' if most == 1 else 'at least 0'}.")
    return values
