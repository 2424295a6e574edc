"""A search finds how secondary sources are lit by taking samples of them as its receivers. Both searches share this."""

from collections.abc import Callable

import numpy as np

from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.search.budget import Budget
from raytrace.engine.workers import Workers
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Record, Table, Triple, joined

_BYTES_EACH = 3 * Illumination.dtype.itemsize  # while they are joined, sorted and merged
_MOST_CANDIDATES_PER_TASK = 2_000_000
_MOST_AT_FIRST = 1 << 20  # illuminations that a task has room for, before it knows how many there are
_FEWEST_TASKS_FORESEEN = 8
_INSET = 0.005  # of an edge's length: how far short of its ends its samples stay


class Sample(Record):
    """A point that stands for a secondary source, or for a part of an edge."""

    point: Triple  # m
    along: float  # m along an edge
    secondary: int


def samples_per_task(usual: int, candidates_each: int) -> int:
    """The usual number, or fewer if their candidates would fill the memory."""
    return max(1, min(usual, _MOST_CANDIDATES_PER_TASK // (candidates_each + 1)))


def gather_illuminations(
    find: Callable[[Table[Sample], Budget], Table[Illumination]],
    samples: Table[Sample],
    per_task: int,
    workers: Workers,
    budget: Budget,
) -> Table[Illumination]:
    """All that `find` gives for the samples, which are shared out among threads.

    Every few tasks go first. They are spread over the scene, so they soon show if the whole is far too large.
    """
    tasks = [samples[first : first + per_task] for first in range(0, len(samples), per_task)]
    stride = max(len(tasks) // _FEWEST_TASKS_FORESEEN, 1)
    order = sorted(range(len(tasks)), key=lambda number: number % stride)
    found = workers.map(lambda number: find(tasks[number], budget), order, lead=2)
    parts = {-1: np.zeros(0, Illumination)}
    size = 0
    for number, part in zip(order, budget.reported("lighting edges", found, tasks), strict=True):
        parts[number] = part
        size += _BYTES_EACH * len(part)
        done = len(parts) - 1
        budget.check(size * max(0.5 * len(tasks) / max(done, _FEWEST_TASKS_FORESEEN), 1.0))
    illuminations = joined([parts[number] for number in sorted(parts)])
    budget.keep(illuminations.nbytes)
    return illuminations


def all_that_fit(write: Callable[[Table[Illumination]], int], size: int, budget: Budget) -> Table[Illumination]:
    """The illuminations of a kernel that writes them while they fit, and returns `size_needed`."""
    size = min(size, _MOST_AT_FIRST)
    while True:
        illuminations = np.empty(size, Illumination)
        size = write(illuminations)
        budget.check(_BYTES_EACH * size)
        if size <= len(illuminations):
            return joined([illuminations[:size]])


@inlined
def size_needed(count: int, illuminations: Table[Illumination]) -> int:
    """The count, or one more if the table is full: its last place is also where rejected ones are worked out."""
    return count + 1 if count >= len(illuminations) else count


def merged_illuminations(found: Table[Illumination]) -> Table[Illumination]:
    """One illumination for those that light an edge's samples alike; by secondary source, with the strongest first."""
    found = found.take(np.lexsort((-_powers(found), found["previous"], found["node"], found["secondary"])))
    is_new = np.zeros(len(found), bool)
    for name in ("secondary", "node", "previous"):
        is_new |= np.diff(found[name], prepend=-2) != 0
    starts = np.flatnonzero(is_new)
    merged = found.take(starts)
    merged["lit_low"] = np.minimum.reduceat(found["lit_low"], starts)
    merged["lit_high"] = np.maximum.reduceat(found["lit_high"], starts)
    return merged.take(np.lexsort((-_powers(merged), merged["secondary"])))


def _powers(illuminations: Table[Illumination]) -> Array:
    return illuminations["gain_bound"] / illuminations["distance"] ** 2


@inlined
def sample_along(edge: SecondarySource, sample: int, sample_count: int) -> float:
    """How far along an edge one of its evenly spaced samples is."""
    return edge.low + (edge.high - edge.low) * (_INSET + (1.0 - 2.0 * _INSET) * sample / (sample_count - 1))


@inlined
def sample_gap(edge: SecondarySource, sample_count: int) -> float:
    """The metres between an edge's samples."""
    return (edge.high - edge.low) / (sample_count - 1)


@inlined
def nearest_along(edge: SecondarySource, along: float) -> float:
    """The place between an edge's first and last samples that is nearest to a wanted one."""
    inset = _INSET * (edge.high - edge.low)
    return min(max(along, edge.low + inset), edge.high - inset)


@inlined
def lights(lit: Illumination, along: float, gap: float) -> bool:
    """Whether an illumination reaches within `gap` metres of a place on its edge."""
    return lit.lit_low - gap <= along <= lit.lit_high + gap
