"""Counts and foresees the memory of a run's paths, and gives them up or refuses the run if they would not fit.

The verdict rests on totals that only grow, and on fixed samples, so it depends on neither tiles nor their order.
"""

import math
import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from raytrace.engine.records.paths import PathTable
from raytrace.errors import InputError
from raytrace.kernels.records import Array
from raytrace.runs.memory import LINK_BYTES, NO_LIMIT, Room, in_gigabytes

# Each is twice the size of the variables, which may be held twice while the pieces are joined.
_PATH_BYTES = 2 * 156
_INTERACTION_BYTES = 2 * 25
_SAMPLE_STEP = 64  # one in so many of a site's targets is traced ahead
_SMALLEST_SAMPLE = 32  # fewer targets tell too little
_LARGEST_SAMPLE = 1024
_STANDARD_ERRORS = 3  # by which a sample must be over the limit. Closer cases are left to the count
_FEWEST_SITES = 3  # from which the others are foreseen


class PathRule(NamedTuple):
    """What a run that keeps paths does about their memory."""

    room: Room = NO_LIMIT  # for links and paths together
    is_optional: bool = False  # whether it goes on without paths that do not fit
    way_out: str = "Use fewer receivers"  # the first of a refusal's remedies


class Forecast(NamedTuple):
    """The bytes of all the paths of a site."""

    likely: float
    least: float


def sample_of(targets: Array) -> Array:
    """Those from which the paths to all are foreseen. There are none if that is not worth its time."""
    count = min(len(targets) // _SAMPLE_STEP, _LARGEST_SAMPLE)
    if count < _SMALLEST_SAMPLE:
        return targets[:0]
    return np.sort(np.random.default_rng(0).choice(targets, count, replace=False))


def forecast_from(sample: Array, tables: Iterable[PathTable], target_count: int) -> Forecast:
    """From the paths to a sample of a site's targets."""
    sizes = np.zeros(len(sample))
    for table in tables:
        path_sizes = _PATH_BYTES + _INTERACTION_BYTES * (table.paths["end"] - table.paths["first"])
        sizes += np.bincount(np.searchsorted(sample, table.paths["receiver"]), path_sizes, len(sample))
    doubt = _STANDARD_ERRORS * sizes.std() / math.sqrt(len(sample))
    return Forecast(target_count * sizes.mean(), target_count * max(sizes.mean() - doubt, 0))


def size_of(table: PathTable) -> int:
    """The bytes that its paths take of a run's memory."""
    return len(table.paths) * _PATH_BYTES + len(table.interactions) * _INTERACTION_BYTES


class PathBudget:
    """What is known so far of the size of each site's paths. The threads of a job share it."""

    def __init__(self, rule: PathRule, link_count: int, site_count: int) -> None:
        self.rule = rule
        self.fits = True
        self._link_bytes = link_count * LINK_BYTES
        self._site_count = site_count
        self._counted: dict[object, int] = {}  # bytes by task
        self._counted_total = 0
        self._forecasts: dict[int, Forecast] = {}  # by site
        self._forecast_total = np.zeros(2)
        self._leading: list[Forecast] = []  # of the first sites, with no gap
        self._leading_total = np.zeros(2)
        self._lightest = np.full(2, math.inf)  # of those
        self._refusal = ""
        self._lock = threading.Lock()

    def count(self, task: object, size: int) -> None:
        """Take in that a task's paths have so many bytes so far."""
        with self._lock:
            self._counted_total += size - self._counted.get(task, 0)
            self._counted[task] = size
            self._judge(self._counted_total, max(self._counted_total, self._forecast_total[0]), "at least")

    def foresee(self, site: int, forecast: Forecast) -> None:
        """Take in the size of a site's paths. Sites yet to come are taken to be like the lightest of the first."""
        with self._lock:
            if site in self._forecasts:
                return
            self._forecasts[site] = forecast
            self._forecast_total += forecast
            likely, least = self._forecast_total
            self._judge(least, likely * self._site_count / len(self._forecasts), "about")
            while len(self._leading) in self._forecasts:
                self._leading.append(self._forecasts[len(self._leading)])
                self._leading_total += self._leading[-1]
                self._lightest = np.minimum(self._lightest, self._leading[-1])
                if len(self._leading) >= _FEWEST_SITES:
                    to_come = self._site_count - len(self._leading)
                    likely, least = self._leading_total + to_come * self._lightest
                    self._judge(least, likely, "about")

    def warnings(self, path_count: int) -> list[str]:
        """One if the paths were given up."""
        if self.fits:
            return []
        room = self.rule.room
        return [
            f"The {path_count:,} paths would not fit in {room.name}, so none are kept. The links are the same. "
            f"To keep them, use fewer receivers, or {room.remedy}."
        ]

    def _judge(self, least: float, stated: float, qualifier: str) -> None:
        """Give up if the paths have `least` bytes and that is too many. A refusal gives the `stated` size."""
        room = self.rule.room
        is_too_many = self._link_bytes + least > room.size
        if is_too_many and self.rule.is_optional:
            self.fits = False
        elif is_too_many and not self._refusal:
            self._refusal = (
                f"the paths need {qualifier} {in_gigabytes(self._link_bytes + stated)} with their links, and do not "
                f"fit in {room.name}. {self.rule.way_out}, lower dynamic_range_db, or {room.remedy}."
            )
        if self._refusal:  # every thread stops, not just the one that found it out
            raise InputError(self._refusal)
