"""Puts softened paths in the place of the hard ones."""

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.field.weighing import weigh
from raytrace.engine.records.paths import Path
from raytrace.engine.solve.penumbra.paths import Share
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import distance_between, vector

_UNTOUCHED = -1
_SAME_LENGTH = 1e-6  # m
_SAME_DIRECTION = 1e-5  # rad
_DEEPEST_DIP = 30.0  # a factor on the field, up to which the local mean fills one
_ROUND_THE_SLABS = 2.0  # how many times its own ray's share a path then has


class _Sum(Record):
    """The shares of all soft paths that are one ray."""

    factor: complex
    in_phase: complex
    passed: complex  # by the one whose own ray gets through
    index: int  # of the first of them, or _UNTOUCHED


def with_softened(hard: Table[Path], soft: Table[Path], shares: Table[Share], receiver_count: int) -> Table[Path]:
    """By receiver: hard paths that come so, and soft ones with their shares. It lasts until the next."""
    paths = workspace("softened", (len(hard) + len(soft),), Path)
    order = np.argsort(soft["receiver"], kind="stable")
    receivers = np.arange(receiver_count + 1)
    hard_starts = np.searchsorted(hard["receiver"], receivers)
    soft_starts = np.searchsorted(soft["receiver"][order], receivers)
    sums = workspace("softened sums", (len(paths),), _Sum)
    return paths[: _merge(hard, hard_starts, soft, order, soft_starts, shares, sums, paths)]


@compiled
def _merge(
    hard: Table[Path],
    hard_starts: Array,
    soft: Table[Path],
    order: Array,
    soft_starts: Array,
    shares: Table[Share],
    sums: Table[_Sum],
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
            sums[count].index = _UNTOUCHED
            count += 1
        hard_end = count
        for index in order[soft_starts[receiver] : soft_starts[receiver + 1]]:
            share = shares[index]
            place = first
            while place < count and not _is_same_ray(paths[place], soft[index]):
                place += 1
            if place == count:
                sums[place].index = _UNTOUCHED
                count += 1
            total = sums[place]
            if total.index == _UNTOUCHED:
                total.factor = total.in_phase = total.passed = 0j
                total.index = index
            total.factor += share.factor
            total.in_phase += share.in_phase
            total.passed = share.passed if share.passed else total.passed
        for place in range(first, count):
            if sums[place].index != _UNTOUCHED:
                _soften(paths, place, place < hard_end, soft, sums[place])
    return count


@inlined
def _soften(paths: Table[Path], place: int, is_hard: bool, soft: Table[Path], total: _Sum) -> None:
    """Weigh the hard path at a place, or put the soft one there if most of the field comes round the slabs."""
    factor, in_phase = total.factor, abs(total.in_phase)
    if is_hard and in_phase < _ROUND_THE_SLABS * abs(total.passed):
        weigh(paths[place], factor / total.passed)
    else:
        if not is_hard and total.passed != 1.0:  # its own ray was left out by a limit or the range, and so it stays
            factor -= total.passed
            in_phase = abs(total.in_phase - abs(total.passed))
        paths[place] = soft[total.index]
        weigh(paths[place], factor)
    paths[place].in_the_mean *= in_phase / max(abs(factor), in_phase / _DEEPEST_DIP, 1e-300)


@inlined
def _is_same_ray(one: Path, other: Path) -> bool:
    """Whether two paths are as long, and leave and arrive alike."""
    return (
        abs(one.length - other.length) < _SAME_LENGTH
        and distance_between(vector(one.departure), vector(other.departure)) < _SAME_DIRECTION
        and distance_between(vector(one.arrival), vector(other.arrival)) < _SAME_DIRECTION
    )
