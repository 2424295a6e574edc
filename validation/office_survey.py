"""Calibrates on each transmitter of a floor, and scores on the other."""

import tempfile
from pathlib import Path

import pandas as pd

import raytrace as rt


def scored(data: Path) -> pd.DataFrame:
    study, measured = rt.load_study(data / "auckland/study.toml"), pd.read_csv(data / "auckland/measured.csv")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{name}.csv") for name in measured["tx"].unique()}
        for name, file in files.items():
            measured[measured["tx"] == name].to_csv(file, index=False)
        for known, unseen in (list(files), list(files)[::-1]):
            before, after = (
                rt.compare(one, files[unseen]).scores.query("against == 'measured'").set_index("model")
                for one in (study, rt.calibrate(study, files[known]).study)
            )
            rows[unseen, "multi-wall, COST 231's values"] = before.loc["multi_wall"]
            rows[unseen, "uncalibrated"], rows[unseen, f"calibrated on {known}"] = (
                before.loc["traced"],
                after.loc["traced"],
            )
    names = {"bias_db": "bias (dB)", "spread_db": "spread (dB)", "rms_db": "RMS (dB)", "correlation": "correlation"}
    table = pd.DataFrame(rows).T[list(names)].astype(float).round(2).rename(columns=names)
    return table.reset_index(names=["transmitter", "prediction"])
