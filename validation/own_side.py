"""Runs raytrace on one case, in a process of its own: python own_side.py CASE DATA REPORT [THREADS]."""

import json
import sys
import time
from pathlib import Path

from cases import CASES, GROWTH

import raytrace as rt

_CALLS, _ENOUGH_SECONDS = 5, 5


def main(name: str, data: Path, file: Path, threads: int | None) -> None:
    case = (CASES | GROWTH)[name]
    study, calls = case.study(data), []
    while len(calls) < _CALLS and sum(call["trace"] for call in calls) < _ENOUGH_SECONDS:
        result = rt.run(study, threads=threads)
        calls.append(result.seconds | {"ended": time.time()})
    status = result.links["status"]
    report = {"calls": calls, "reached": int((status == "ok").sum()), "outdoors": int((status != "in_building").sum())}
    if case.reference:
        table = result.paths.assign(rx=result.paths["rx"].map({name: i for i, name in enumerate(result.links["rx"])}))
        report["paths"] = table[["rx", "delay_ns", "interactions"]].to_dict("list")
    file.write_text(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]) if len(sys.argv) > 4 else None)
