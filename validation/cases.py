"""The studies that the benchmark runs, on the public data sets that docs/performance.md describes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import raytrace as rt

MATERIALS = {
    "stone": rt.Material(5.24, 0.123),
    "soil": rt.Material(15, 0.1),
    "board": rt.Material(2.73, 0.028, thickness=0.1),
}
SPECULAR = rt.TraceSettings(max_depth=5, max_diffractions=0, rooftop=False, scattering=False, dynamic_range_db=300)
BY_SBR = replace(SPECULAR, method="sbr")
ONE_DIFFRACTION = replace(SPECULAR, max_diffractions=1, dynamic_range_db=40)


class Case(NamedTuple):
    title: str
    study: Callable[[Path], rt.Study]
    reference: str | None = None  # a table of every path, within the data folder


def munich(data: Path, count: int = 1000, trace: rt.TraceSettings = SPECULAR) -> rt.Study:
    rules = {"BUILDINGS": rt.LayerRule("building", "stone")}
    scene = rt.read_dxf(data / "munich/map.dxf", rules, units="m", ground="soil")
    return _study(scene, (-62, -92, 10), pd.read_csv(data / "munich/receivers.csv")[:count], trace)


def office(data: Path, trace: rt.TraceSettings = SPECULAR) -> rt.Study:
    rules = {"WALLS": rt.LayerRule("wall", "board")}
    scene = rt.read_dxf(data / "office/map.dxf", rules, units="m")
    scene = replace(scene, ground="stone", ceiling=rt.Ceiling(3.0, "stone"))
    return _study(scene, (21.3, 11.6, 2.6), pd.read_csv(data / "office/receivers-100.csv"), trace)


def _study(scene: rt.Scene, source: tuple[float, ...], table: pd.DataFrame, trace: rt.TraceSettings) -> rt.Study:
    receivers = rt.Receivers(table[["x", "y", "z"]], names=table["name"].tolist())
    return rt.Study("3.5 GHz", scene, rt.Transmitter("tx", source), receivers, materials=MATERIALS, trace=trace)


def munich_map(data: Path) -> rt.Study:
    return replace(munich(data, trace=rt.TraceSettings()), receivers=rt.Receivers(grid=rt.Grid(2, 1.5)))


CASES = {
    "munich": Case("Munich, 1,000 receivers, depth 5", munich, "munich/paths.csv"),
    "office": Case("Office, 100 receivers, depth 5", office, "office/paths.csv"),
    "sbr": Case("Munich by sbr, 1,000 receivers, depth 5", lambda data: munich(data, trace=BY_SBR), "munich/paths.csv"),
    "edges": Case("Munich, 100 receivers, depth 5, one diffraction", lambda data: munich(data, 100, ONE_DIFFRACTION)),
    "map": Case("Munich, a 2 m map at the defaults", munich_map),
}
