"""How far the local means move when every default is made more generous at once."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
from cases import munich, office

import raytrace as rt


def changes(data: Path) -> pd.DataFrame:
    city, floor = munich(data, trace=rt.TraceSettings()), office(data, rt.TraceSettings())
    studies = {
        "Munich, 10 m map": replace(city, receivers=rt.Receivers(grid=rt.Grid(10))),
        "Munich, 1,000 street receivers": city,
        "office, 1 m map": replace(floor, receivers=rt.Receivers(grid=rt.Grid(1, 1.2))),
    }
    rows = []
    for name, study in studies.items():
        usual = rt.run(study, keep_paths=False)
        used = usual.settings
        more = {"rays": 2 * used["rays"], "max_reflections": used["max_reflections"] + 2}
        deeper = rt.TraceSettings(**more, dynamic_range_db=used["dynamic_range_db"] + 10)
        moved = (
            (rt.run(replace(study, trace=deeper), keep_paths=False).links["path_loss_db"] - usual.links["path_loss_db"])
            .abs()
            .dropna()
        )
        rows.append((name, len(moved), 100 * (moved < 1).mean(), round(moved.quantile(0.95), 2), round(moved.max(), 1)))
    return pd.DataFrame(rows, columns=["case", "receivers", "within 1 dB (%)", "95th percentile (dB)", "worst (dB)"])
