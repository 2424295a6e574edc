"""Runs raytrace on one case, in a process of its own: python own_side.py CASE DATA FOLDER."""

import json
import sys
import time
from pathlib import Path

from cases import CASES

import raytrace as rt

_CALLS = 4


def main(case: str, data: Path, folder: Path) -> None:
    study, calls = CASES[case].study(data), []
    for _ in range(_CALLS):  # the first call loads or compiles the kernels
        started = time.perf_counter()
        result = rt.run(study)
        calls.append({"whole": time.perf_counter() - started, "trace": result.seconds["trace"]})
    status = result.links["status"]
    report = {"calls": calls, "reached": int((status == "ok").sum()), "outdoors": int((status != "in_building").sum())}
    if CASES[case].reference:
        table = result.paths.assign(rx=result.paths["rx"].map({name: i for i, name in enumerate(result.links["rx"])}))
        report["paths"] = table[["rx", "delay_ns", "interactions"]].to_dict("list")
    (folder / "own.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
