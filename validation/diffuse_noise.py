"""How far the diffuse power moves with the seed, and when the two ends are swapped."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from cases import munich

import raytrace as rt

OFFICE = Path(__file__).parents[1] / "scenes/office.toml"
STOREY = 3.0  # m
SWAPPED_LINKS = 16


def diffuse_db(study: rt.Study, seed: int) -> pd.Series:
    """The gain of each link's diffuse power, by receiver."""
    trace = rt.TraceSettings(max_depth=0, rooftop=False, dynamic_range_db=100, seed=seed)
    paths = rt.run(replace(study, trace=trace), keep_paths=True).paths.query("interactions == 'C'")
    return 10 * np.log10((10 ** (paths["gain_db"] / 10)).groupby(paths["rx"], observed=True).sum())


def noise_db(study: rt.Study) -> pd.Series:
    """Of each link: the difference between two seeds, over √2."""
    return (diffuse_db(study, 0) - diffuse_db(study, 1)).dropna() / np.sqrt(2)


def swapped_db(study: rt.Study) -> pd.Series:
    """Of each of the first links: its path loss less that with the ends swapped."""
    study = replace(study, trace=rt.TraceSettings())
    there = rt.run(study, keep_paths=False).links[:SWAPPED_LINKS]
    post = rt.Receivers([study.transmitters[0].position])
    senders = [rt.Transmitter(str(number), point) for number, point in enumerate(there[["x", "y", "z"]].to_numpy())]
    back = rt.run(replace(study, transmitters=senders, receivers=post), keep_paths=False).links
    return there["path_loss_db"] - back["path_loss_db"]


def sizes(data: Path) -> pd.DataFrame:
    """A row for each case."""
    city = munich(data)
    city = replace(city, scene=replace(city.scene, clutter="urban"))
    office = rt.load_study(OFFICE)
    office = replace(office, transmitters=office.transmitters[:1], receivers=rt.Receivers(grid=rt.Grid(1, 1.2)))
    storeys = rt.stack_storeys([rt.Storey(replace(office.scene, ceiling=None), STOREY)] * 4)
    upstairs = rt.Receivers(grid=rt.Grid(1, 2 * STOREY + 1.2))
    differences = {
        "noise in the office example": noise_db(office),
        "two storeys over its transmitter": noise_db(
            replace(office, scene=replace(storeys, clutter="office"), receivers=upstairs)
        ),
        "in Munich's streets": noise_db(city),
        "on its 10 m map, with the yards": noise_db(replace(city, receivers=rt.Receivers(grid=rt.Grid(10)))),
        "path loss in its streets, with the ends swapped": swapped_db(city),
    }
    rows = [(name, f"{len(db):,}", *db.abs().quantile([0.5, 0.9, 0.99]).round(1)) for name, db in differences.items()]
    return pd.DataFrame(rows, columns=["case", "links", "median (dB)", "90th percentile (dB)", "99th (dB)"])
