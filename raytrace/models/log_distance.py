"""A straight line against the logarithm of distance, with log-normal shadowing about it (textbook §2.4)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from raytrace.errors import InputError
from raytrace.models.convention import model


class LogDistance(NamedTuple):
    exponent: float
    reference_db: float
    reference_distance: float
    sigma_db: float

    def loss(self, distance: Any) -> Any:
        return self.reference_db + 10 * self.exponent * np.log10(np.divide(distance, self.reference_distance))


@model()
def fit_log_distance(
    distance: Any, loss_db: Any, *, reference_distance: Any = 1, reference_db: Any = None
) -> LogDistance:
    """By least squares. The loss at the reference distance is fitted too, unless it is given."""
    decades, loss = (one.ravel() for one in np.broadcast_arrays(10 * np.log10(distance / reference_distance), loss_db))
    if len(np.unique(decades)) < 2:
        raise InputError("a fit needs losses at two or more distances.")
    if reference_db is None:
        exponent, reference_db = np.polyfit(decades, loss, 1)
    else:
        exponent = decades @ (loss - reference_db) / (decades @ decades)
    sigma = np.sqrt(np.mean((loss - reference_db - exponent * decades) ** 2))
    return LogDistance(float(exponent), float(reference_db), float(reference_distance), float(sigma))


@model()
def coverage_probability(margin_db: Any, sigma_db: Any) -> Any:
    """The chance of being over a threshold, where the median is `margin_db` over it (eq. 79)."""
    return ndtr(margin_db / sigma_db)
