"""The jobs that users wait for, against the first release in the same run. It needs git and this checkout's history."""

import json
import subprocess
import tarfile
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from processes import measured

FIRST_RELEASE = "e733cb2"
_CHECKOUT = Path(__file__).parent.parent
_EVERY_NTH_ACCESS_POINT = 18

StudyKeys = dict[str, Any]


def _keys_of(file: Path) -> StudyKeys:
    """Those of a study file, with no clutter and with its drawing's whole path."""
    keys = tomllib.loads(file.read_text("utf-8"))
    keys["scene"].pop("clutter", None)
    keys["scene"]["file"] = str((file.parent / keys["scene"]["file"]).resolve())
    return keys


def _jobs(data: Path) -> dict[str, StudyKeys]:
    hcxy = _keys_of(data / "hcxy/study.toml")
    hcxy["transmitters"] = hcxy["transmitters"][::_EVERY_NTH_ACCESS_POINT]
    hcxy["receivers"] = {"grid": {"cell": 2, "height": 1.2}}
    storeys = _keys_of(data / "auckland/study.toml")
    storeys["scene"]["storeys"] = [{"height": storeys["scene"].pop("ceiling")["height"], "count": 4}]
    storeys["transmitters"] = storeys["transmitters"][:1]
    storeys["receivers"] = {"grid": {"cell": 1, "height": 4.2}}
    return {
        "the office example": _keys_of(_CHECKOUT / "scenes/office.toml"),
        "`hcxy`, three access points, 2 m cells": hcxy,
        "`auckland` four high, a 1 m map one storey up": storeys,
    }


def _cost(keys: StudyKeys, package: Path, folder: Path) -> tuple[float, float, float]:
    """The seconds of the trace and of the whole command, and the peak megabytes, with the package in some folder."""

    def run(study: StudyKeys) -> tuple[float, float]:
        (folder / "study.toml").write_text(tomli_w.dumps(study), "utf-8")
        command = "-P", "-m", "raytrace", "run", folder / "study.toml", "--out", folder / "out", "--no-report"
        return measured(*command, environment={"PYTHONPATH": str(package)})

    run(keys | {"transmitters": keys["transmitters"][:1], "trace": {"max_depth": 0}})  # which compiles
    seconds, megabytes = run(keys)
    return json.loads((folder / "out/run.json").read_text("utf-8"))["seconds"]["trace"], seconds, megabytes


def against_the_first_release(data: Path) -> pd.DataFrame:
    """The table of docs/performance.md. That release has no clutter."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = folder / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE, "raytrace"], cwd=_CHECKOUT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder / "release", filter="data")
        for title, keys in _jobs(data).items():
            with_clutter = keys | {"scene": keys["scene"] | {"clutter": "office"}}
            costs = {
                "release 0.1": _cost(keys, folder / "release", folder),
                "bare": _cost(keys, _CHECKOUT, folder),
                "with clutter": _cost(with_clutter, _CHECKOUT, folder),
            }
            for number, (kind, (trace, *whole)) in enumerate(costs.items()):
                speed = costs["release 0.1"][0] / trace if number else float("nan")
                rows.append(("" if number else title, kind, trace, speed, *whole))
    return pd.DataFrame(rows, columns=["job", "", "trace (s)", "times as fast", "process (s)", "peak MB"])
