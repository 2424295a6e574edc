"""The trace of COST 231's Munich beside empirical models."""

from pathlib import Path

import numpy as np
import pandas as pd
from cases import PICTURES

import raytrace as rt
from raytrace.report.comparison import write_comparison

SITE = (1281.36, 1381.27)
WIDE = rt.TraceSettings(dynamic_range_db=40)  # for the tails of the profiles


def comparisons(data: Path) -> dict:
    """Along the drive route from its 13 m lamp post, and at 0.5 to 1.5 km from a 50 m mast in the same place."""
    scene = rt.read_dxf(data / "cost231/map.dxf", {"*": rt.LayerRule("building", "concrete")}, units="m")
    rng = np.random.default_rng(0)
    ring = np.sqrt(rng.uniform(500**2, 1500**2, 3000)) * np.exp(2j * np.pi * rng.random(3000))
    points = np.column_stack([ring.real + SITE[0], ring.imag + SITE[1], np.full(len(ring), 1.5)])
    points = points[((points[:, :2] > scene.bounds[:2]) & (points[:, :2] < scene.bounds[2:])).all(axis=1)]
    route = rt.Study(947e6, scene, rt.Transmitter("post", (*SITE, 13)), rt.Receivers(file=data / "cost231/route.csv"))
    mast = rt.Study(947e6, scene, rt.Transmitter("mast", (*SITE, 50)), rt.Receivers(points), trace=WIDE)
    return {"route": rt.compare(route), "mast": rt.compare(mast, rings=[500, 1000, 1500])}


def compared(data: Path) -> pd.DataFrame:
    found, rows = comparisons(data), []
    for name, own in found.items():
        write_comparison(own, PICTURES / name)
    route, mast = found["route"].links, found["mast"].links
    for title, links, model in (
        ("route, Walfisch-Ikegami", route, "walfisch_ikegami"),
        ("the same, within 500 m", route.query("distance_m < 500"), "walfisch_ikegami"),
        ("the same, beyond 1 km", route.query("distance_m > 1000"), "walfisch_ikegami"),
        ("mast, Hata", mast, "hata"),
        ("mast, Walfisch-Ikegami", mast, "walfisch_ikegami"),
    ):
        errors = (links["traced_db"] - links[f"{model}_db"]).dropna()
        rows.append((title, f"{len(errors):,} links", errors.mean(), errors.std()))
    for kind, own in found["mast"].profiles.groupby("profile", sort=False):
        errors = (own["traced_db"] - own["p1816_db"]).dropna()
        rows.append(
            (f"mast, P.1816's {kind} profile", f"{len(errors)} of {len(own)} bins", errors.mean(), errors.std())
        )
    return pd.DataFrame(rows, columns=["the trace less", "over", "mean (dB)", "spread (dB)"]).round(1)
