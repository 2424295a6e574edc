"""Puts softened paths in the place of the hard ones."""

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.field.weighing import weigh
from raytrace.engine.records.paths import Path
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import distance_between, vector

_SAME_LENGTH = 1e-6  # m
_SAME_DIRECTION = 1e-5  # rad


def with_softened(hard: Table[Path], soft: Table[Path], factors: Array, receiver_count: int) -> Table[Path]:
    """By receiver: hard paths that come so, and soft ones with the factors on their fields. It lasts until the next."""
    paths = workspace("softened", (len(hard) + len(soft),), Path)
    order = np.argsort(soft["receiver"], kind="stable")
    receivers = np.arange(receiver_count + 1)
    hard_starts = np.searchsorted(hard["receiver"], receivers)
    soft_starts = np.searchsorted(soft["receiver"][order], receivers)
    sums = workspace("softened sums", (len(paths),), complex)
    return paths[: _merge(hard, hard_starts, soft, order, soft_starts, factors, sums, paths)]


@compiled
def _merge(
    hard: Table[Path],
    hard_starts: Array,
    soft: Table[Path],
    order: Array,
    soft_starts: Array,
    factors: Array,
    sums: Array,
    paths: Table[Path],
) -> int:
    """Fill in `paths`, and return their count. `sums` is workspace.

    Two walls at a right angle give one ray in either order, so the factors of all that are alike are added up.
    """
    count = 0
    for receiver in range(len(hard_starts) - 1):
        first = count
        for index in range(hard_starts[receiver], hard_starts[receiver + 1]):
            paths[count] = hard[index]
            sums[count] = np.nan
            count += 1
        for index in order[soft_starts[receiver] : soft_starts[receiver + 1]]:
            place = first
            while place < count and not _is_same_ray(paths[place], soft[index]):
                place += 1
            if place == count:
                paths[place] = soft[index]
                count += 1
                sums[place] = 0j
            sums[place] = factors[index] + (0j if np.isnan(sums[place]) else sums[place])
        for place in range(first, count):
            if not np.isnan(sums[place]):
                weigh(paths[place], sums[place])
    return count


@inlined
def _is_same_ray(one: Path, other: Path) -> bool:
    """Whether two paths are as long, and leave and arrive alike."""
    return (
        abs(one.length - other.length) < _SAME_LENGTH
        and distance_between(vector(one.departure), vector(other.departure)) < _SAME_DIRECTION
        and distance_between(vector(one.arrival), vector(other.arrival)) < _SAME_DIRECTION
    )
