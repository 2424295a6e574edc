"""Keeps a search within its memory, and tells how far it has got.

A search is judged by counts of records, and never by what the machine reports, so it ends the same way everywhere.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from raytrace.engine.settings import Limits
from raytrace.kernels.records import Array

Report = Callable[[str], None]  # takes a few words on what is being done
Item = TypeVar("Item")

_STRIDES = (251, 31)  # between the members of a sample. They are prime, so as not to keep step with a fan or a grid
_SMALLEST_SAMPLE = 16
_SURE_FACTOR = 4.0  # by which a coarse sample may be wrong
_FORESEEN_SHARE = 0.9  # of the memory. The rest is for the error of a fine sample
_SLACKENING = 0.75  # the power of one round's growth that the next are taken to keep, at least


def no_report(_: str) -> None:
    """A `Report` that goes nowhere."""


def reporting_on(subject: str, report: Report) -> Report:
    """One that puts a subject before any words."""
    return lambda doing: report(doing and f"{subject}: {doing}")


class OutgrownError(Exception):
    """A search needs `excess` times its memory, or more."""

    def __init__(self, excess: float) -> None:
        super().__init__(excess)
        self.excess = excess


@dataclass
class Budget:
    """The account of one attempt at a search."""

    size: float  # bytes
    limits: Limits  # those in force, which the search may have lowered
    report: Report = no_report
    round_number: int = 0
    last_round: int = 0
    used: float = 0.0  # bytes that finished stages keep
    peak: float = 0.0  # the most bytes so far, with what lasts only for a stage
    foreseen: float = 0.0  # bytes that they would keep for receivers everywhere
    _foreseen_before: list[float] = field(default_factory=list)  # by round, from the first of the secondary sources

    def begin_round(self, number: int) -> None:
        """Go on to a round of secondary sources."""
        self._check_growth(self.foreseen)
        self.round_number = number
        self._foreseen_before.append(self.foreseen)

    def _check_growth(self, foreseen: float) -> None:
        """Raises if this round, which brings the bytes to `foreseen` or more, grows too fast for the rest to fit."""
        if len(self._foreseen_before) < 2:
            return
        earlier, latest = np.diff([*self._foreseen_before[-2:], foreseen])
        growth = (latest / earlier) ** _SLACKENING if earlier else 1.0
        to_come = sum(latest * growth**ahead for ahead in range(1, self.last_round - self.round_number + 1))
        if foreseen + to_come > self.size:
            raise OutgrownError((foreseen + to_come) / self.size)

    def check(self, more: float) -> None:
        """Raises unless so many more bytes fit."""
        self.peak = max(self.peak, self.used + more)
        if self.used + more > self.size:
            raise OutgrownError(1.0)  # by how much it was passed would depend on the threads

    def keep(self, used: float, foreseen: float | None = None) -> None:
        """Enter the bytes that a finished stage leaves."""
        self.used += used
        self.foreseen += used if foreseen is None else foreseen

    def foresee(self, items: Array, size_from: Callable[[Array, "Budget"], float]) -> float | None:
        """The bytes that some items will lead to, or None if they are too few to sample. Raises unless those fit.

        `size_from` takes a sample and a budget for it. It must not look at the receivers: then they cannot change what
        fits, and so cannot change each other's results.
        """
        if len(items) < _SMALLEST_SAMPLE * _STRIDES[0]:
            return None
        most = _FORESEEN_SHARE * self.size
        for stride in _STRIDES:
            trial = Budget(_SURE_FACTOR**2 * most / stride, self.limits)
            try:
                forecast = stride * size_from(items[stride // 2 :: stride].copy(), trial)
            except OutgrownError:
                raise OutgrownError(_SURE_FACTOR**2) from None
            peak = max(stride * trial.peak, forecast)
            if self.foreseen + _SURE_FACTOR * peak <= most or peak > _SURE_FACTOR * most:
                break
        if self.foreseen + peak > most:
            raise OutgrownError((self.foreseen + peak) / most)
        self._check_growth(self.foreseen + forecast)
        return forecast

    def reported(self, doing: str, outcomes: Iterator[Item], tasks: Sequence[object]) -> Iterator[Item]:
        """The outcomes of some tasks, with a report before each."""
        stage = f"search, round {self.round_number + 1} of {self.last_round + 1}: {doing}"
        self.report(stage)
        for done, outcome in enumerate(outcomes, 1):
            self.report(f"{stage}, {done / len(tasks):.0%}")
            yield outcome
