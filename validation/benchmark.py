"""Times raytrace and Sionna RT on the same scenes, each in a fresh process. Needs the `benchmark` extra and POSIX."""

import argparse
import importlib.util
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cases import CASES
from sionna_job import write_job

_SAME_DELAY_NS = 0.005
_COUNTED_RANGE_DB = 60


class Measurement(NamedTuple):
    process_seconds: float
    peak_megabytes: float
    report: dict[str, Any]


def measure(script: str, arguments: list[Any], report: Path) -> Measurement:
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, Path(__file__).with_name(script), *arguments])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{script} failed.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measurement(time.perf_counter() - started, megabytes, json.loads(report.read_text()))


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


def compare(name: str, data: Path) -> None:
    case = CASES[name]
    study = case.study(data)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_job(study, folder)
        own = measure("own_side.py", [name, data, folder], folder / "own.json")
        peer = measure("sionna_peer.py", [folder], folder / "peer.json")
    trace, whole = (statistics.median(call[key] for call in own.report["calls"][1:]) for key in ("trace", "whole"))
    peer_trace = peer.report["calls"][-1]
    print(f"\n{case.title}\n\n| | trace (s) | process (s) | peak memory (MB) | found |\n|---|---|---|---|---|")
    for label, seconds, side in (("raytrace", trace, own), (f"Sionna RT {peer.report['version']}", peer_trace, peer)):
        found = f"{side.report['reached']:,} of {own.report['outdoors']:,} receivers"
        if case.reference:
            reference = pd.read_csv(data / case.reference, dtype={"rx": str}, keep_default_na=False)
            reference["rx"] = reference["rx"].map({rx: index for index, rx in enumerate(study.receivers.names or ())})
            found = f"{100 * share_found(side.report['paths'], reference):.1f} % of the reference paths"
        print(f"| {label} | {seconds:.3g} | {side.process_seconds:.3g} | {side.peak_megabytes:.0f} | {found} |")
    print(f"\nraytrace is {peer_trace / trace:,.1f} times as fast; {peer_trace / whole:,.1f} with its scene indexing.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds munich/ and office/")
    parser.add_argument("--case", action="append", choices=CASES, help="one case to run; all by default")
    options = parser.parse_args()
    if not (options.data / "munich").is_dir():
        parser.error(f"{options.data} has no munich/ folder. docs/performance.md describes the data.")
    if importlib.util.find_spec("sionna") is None:
        parser.error('Sionna RT is not installed. Run: pip install ".[benchmark]"')
    for name in options.case or CASES:
        compare(name, options.data)


if __name__ == "__main__":
    main()
