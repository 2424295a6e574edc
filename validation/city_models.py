"""The trace of COST 231's Munich beside empirical models."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import PICTURES

import raytrace as rt
from raytrace.report.comparison import write_comparison

SITE = (1281.36, 1381.27)  # m
FREQUENCY = 947e6  # Hz
WIDE = rt.TraceSettings(dynamic_range_db=40)  # for the tails of the profiles


def points_round_site(bounds: tuple[float, ...], count: int = 3000) -> np.ndarray:
    """Receivers drawn evenly over the ring from 0.5 to 1.5 km, less those outside the scene's `bounds`."""
    rng = np.random.default_rng(0)
    radii = np.sqrt(rng.uniform(500**2, 1500**2, count))
    offsets = radii * np.exp(2j * np.pi * rng.random(count))
    points = np.column_stack([offsets.real + SITE[0], offsets.imag + SITE[1], np.full(count, 1.5)])
    is_inside = ((points[:, :2] > bounds[:2]) & (points[:, :2] < bounds[2:])).all(axis=1)
    return points[is_inside]


def studies(data: Path) -> tuple[rt.Study, rt.Study]:
    """Along the drive route from its 13 m lamp post, and at 0.5 to 1.5 km from a 50 m mast in the same place."""
    scene = rt.read_dxf(data / "cost231/map.dxf", {"*": rt.LayerRule("building", "concrete")}, units="m")
    scene = replace(scene, clutter="urban")
    drive = rt.Receivers(file=data / "cost231/route.csv")
    ring = rt.Receivers(points_round_site(scene.bounds))
    route = rt.Study(FREQUENCY, scene, rt.Transmitter("post", (*SITE, 13)), drive)
    mast = rt.Study(FREQUENCY, scene, rt.Transmitter("mast", (*SITE, 50)), ring, trace=WIDE)
    return route, mast


def comparisons(data: Path) -> dict[str, Any]:
    """Of each of the `studies`, by its name."""
    route, mast = studies(data)
    return {"route": rt.compare(route), "mast": rt.compare(mast, rings=[500, 1000, 1500])}


def compared(data: Path) -> pd.DataFrame:
    """The mean and the spread of the trace less each model. It also writes each comparison's report."""
    by_name = comparisons(data)
    for name, comparison in by_name.items():
        write_comparison(comparison, PICTURES / name)

    route = by_name["route"].links
    mast = by_name["mast"].links
    rows = []
    for title, links, model in (
        ("route, Walfisch-Ikegami", route, "walfisch_ikegami"),
        ("the same, within 500 m", route.query("distance_m < 500"), "walfisch_ikegami"),
        ("the same, beyond 1 km", route.query("distance_m > 1000"), "walfisch_ikegami"),
        ("mast, Hata", mast, "hata"),
        ("mast, Walfisch-Ikegami", mast, "walfisch_ikegami"),
    ):
        errors = (links["traced_db"] - links[f"{model}_db"]).dropna()
        rows.append((title, f"{len(errors):,} links", errors.mean(), errors.std()))
    for kind, bins in by_name["mast"].profiles.groupby("profile", sort=False):
        errors = (bins["traced_db"] - bins["p1816_db"]).dropna()
        title = f"mast, P.1816's {kind} profile"
        rows.append((title, f"{len(errors)} of {len(bins)} bins", errors.mean(), errors.std()))
    return pd.DataFrame(rows, columns=["the trace less", "over", "mean (dB)", "spread (dB)"]).round(1)
