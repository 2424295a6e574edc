"""Finds the receivers that a report shows: by a name, a number or a place, or else as typical ones."""

import re

import numpy as np

from raytrace.kernels.records import Array
from raytrace.runs.result import Result

_TYPICAL_QUANTILES = (0.15, 0.5, 0.85)  # of path loss, at which receivers are picked


def place_in(key: object) -> tuple[float, float] | None:
    """The place that text such as "12.5,-3" gives."""
    match = re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*,\s*([-+]?\d+\.?\d*)\s*", str(key))
    return (float(match[1]), float(match[2])) if match else None


def receiver_number(result: Result, key: str | int) -> int:
    """The number of the receiver with this name or index, or of the one nearest to this place."""
    place = place_in(key)
    if place and key not in (result.study.receivers.names or ()):
        x, y = place
        return int(np.hypot(result._data["x"] - x, result._data["y"] - y).argmin())
    return result._index("rx", key)


def typical_receivers(path_losses_db: Array) -> list[int]:
    """A strong, a middling and a weak one, of those whose loss is finite."""
    reached = np.flatnonzero(np.isfinite(path_losses_db))
    if not len(reached):
        return []
    losses = path_losses_db[reached]
    return sorted({int(reached[_at_rank(losses, int(quantile * len(losses)))]) for quantile in _TYPICAL_QUANTILES})


def _at_rank(values: Array, rank: int) -> int:
    """The index that a stable sort would put there. Every run of a grid asks, so it must not cost a sort."""
    value = np.partition(values, rank)[rank]
    return int(np.flatnonzero(values == value)[rank - np.count_nonzero(values < value)])
