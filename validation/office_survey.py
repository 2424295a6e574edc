"""Calibrates on each transmitter of a floor, and scores on the other: python validation/office_survey.py DATA"""

import sys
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
    return pd.DataFrame(rows).T[["bias_db", "spread_db", "rms_db", "correlation"]].astype(float)


if __name__ == "__main__":
    print(scored(Path(sys.argv[1])).round(2).to_string())
