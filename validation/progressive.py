"""Times the steps of a progressive map, and holds each against the exact map."""

import time
from collections.abc import Iterator
from pathlib import Path

import cases
import numpy as np
import pandas as pd

import raytrace as rt

_OFFICE = Path(__file__).parent.parent / "scenes/office.toml"
_THREADS = 2
_COLUMNS = [
    "map",
    "step",
    "traced cells apart, m",
    "ready after, s",
    "processor time so far, s",
    "median error, dB",
    "95th percentile, dB",
    "reached cells missed, %",
]


def errors(result: rt.Result, exact: rt.Result) -> tuple[float, float, float]:
    """The median and the 95th percentile over the links that both reach, in dB, and the percentage that it misses."""
    truth = exact.coverage().to_numpy()
    differences = np.abs(result.coverage().to_numpy() - truth)[np.isfinite(truth)]
    median, high = np.nanpercentile(differences, [50, 95])
    return float(median), float(high), float(100 * np.isnan(differences).mean())


def rows_of(title: str, study: rt.Study) -> Iterator[tuple[object, ...]]:
    """A row for each step, timed from when all the transmitters are handed to a map that has traced nothing."""
    progressive = rt.ProgressiveMap(study, threads=_THREADS)
    started = time.perf_counter()
    processor_started = time.process_time()
    timed = [
        (result, time.perf_counter() - started, time.process_time() - processor_started)
        for result in progressive.steps(study.transmitters)
    ]
    exact = timed[-1][0]
    for number, (result, *seconds) in enumerate(timed, 1):
        step = str(number) if result.is_provisional else "exact"
        cell = result.settings["provisional"]["cell"] if result.is_provisional else study.receivers.grid.cell
        yield title, step, float(cell), *seconds, *errors(result, exact)


def steps(data: Path) -> pd.DataFrame:
    """The office example, with its clutter and two transmitters, and the 2 m map of Munich."""
    studies = {"the office example": rt.load_study(_OFFICE), "Munich": cases.munich_map(data)}
    return pd.DataFrame([row for title, study in studies.items() for row in rows_of(title, study)], columns=_COLUMNS)
