"""Times raytrace and Sionna RT on the same scenes, each in a fresh process. Needs the `benchmark` extra and POSIX."""

import importlib.util
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import CASES
from processes import measured
from sionna_job import write_job

_SAME_DELAY_NS = 0.005
_COUNTED_RANGE_DB = 60


def report_of(script: str, *arguments: object, file: Path) -> dict[str, Any]:
    """What a script wrote to `file`, with its peak memory and the seconds from its start to its first result."""
    started = time.time()
    _, megabytes = measured(Path(__file__).with_name(script), *arguments)
    report = json.loads(file.read_text())
    return report | {"megabytes": megabytes, "process": report["calls"][0]["ended"] - started}


def own_report(name: str, data: Path, *threads: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        report = report_of("own_side.py", name, data, file := Path(folder, "own.json"), *threads, file=file)
    return report | {stage: statistics.median(call[stage] for call in report["calls"]) for stage in ("load", "trace")}


def share_found(paths: dict[str, list[Any]], reference: pd.DataFrame) -> float:
    """Of the reference paths near their link's strongest, the share that pair off by interactions and delay."""
    unpaired = {key: list(delays) for key, delays in pd.DataFrame(paths).groupby(["rx", "interactions"])["delay_ns"]}
    wanted = reference[reference["gain_db"] > reference.groupby("rx")["gain_db"].transform("max") - _COUNTED_RANGE_DB]
    found = 0
    for path in wanted.itertuples():
        delays = unpaired.get((path.rx, path.interactions), [])
        gaps = np.abs(np.array(delays) - path.delay_ns)
        if gaps.min(initial=np.inf) < _SAME_DELAY_NS:
            delays.pop(gaps.argmin())
            found += 1
    return found / len(wanted)


def against_sionna(data: Path) -> pd.DataFrame:
    if importlib.util.find_spec("sionna") is None:
        sys.exit('Sionna RT is not installed. Run: pip install ".[benchmark]"')
    rows, peers = [], {}
    for name, case in CASES.items():
        study, own = case.study(data), own_report(name, data)
        with tempfile.TemporaryDirectory() as folder:
            write_job(study, Path(folder))
            if (job := Path(folder, "job.json").read_text()) not in peers:  # it has one search for both of ours
                peers[job] = report_of("sionna_peer.py", folder, file=Path(folder, "peer.json"))
        peer = peers[job] | {"trace": peers[job]["calls"][-1]["trace"]}
        for side, first in ((own, [case.title, "raytrace"]), (peer, ["", f"Sionna RT {peer['version']}"])):
            found = f"{side['reached']:,} of {own['outdoors']:,} receivers"
            if case.reference:
                reference = pd.read_csv(data / case.reference, dtype={"rx": str}, keep_default_na=False)
                reference["rx"] = reference["rx"].map({rx: n for n, rx in enumerate(study.receivers.names or ())})
                found = f"{100 * share_found(side['paths'], reference):.1f} % of the paths"
            ratio = peer["trace"] / own["trace"] if side is own else np.nan
            rows.append([*first, side["trace"], ratio, side["process"], side["megabytes"], found])
    return pd.DataFrame(rows, columns=["case", "", "trace (s)", "times as fast", "process (s)", "peak MB", "found"])
