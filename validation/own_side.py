"""Runs raytrace on one case, in a process of its own: python own_side.py CASE DATA FOLDER."""

import json
import sys
import time
from pathlib import Path

from cases import CASES

import raytrace as rt

_CALLS = 6


def main(case: str, data: Path, folder: Path) -> None:
    study, calls = CASES[case].study(data), []
    for _ in range(_CALLS):  # the first call loads or compiles the kernels
        started = time.perf_counter()
        result = rt.run(study)
        calls.append({"whole": time.perf_counter() - started, "trace": result.seconds["trace"]})
    table = result.paths.assign(rx=result.paths["rx"].map({name: i for i, name in enumerate(result.links["rx"])}))
    paths = table.assign(power=10 ** (table["gain_db"] / 10))[["rx", "delay_ns", "power", "interactions"]]
    (folder / "own.json").write_text(json.dumps({"calls": calls, "paths": paths.to_dict("list")}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
