"""Time and peak memory as jobs grow, and from command to exit. Each is run in a fresh process."""

import tempfile
from pathlib import Path

import pandas as pd
from benchmark import own_report
from processes import measured

CITY = """frequency = "947 MHz"
scene = {{ file = "{map}", units = "m", layers."*" = {{ kind = "building", material = "concrete" }} }}
transmitters = [{sites}]
receivers = {{ grid = {{ cell = {cell} }} }}
network = {{ shadowing_db = 6, entry_loss_db = 15 }}
"""
SMALL = """frequency = "3.5 GHz"
scene = { file = "microcell.dxf" }
transmitters = [{ name = "tx", position = [232, 184, 8] }]
receivers = { points = [[352, 257, 1.5], [72, 182, 1.5]] }
"""
SITES = [(1281.36, 1381.27, 13), (613, 687, 13), (1913, 2441, 13)]


def large_jobs(data: Path) -> pd.DataFrame:
    rows = {}
    with tempfile.TemporaryDirectory() as name:

        def study(sites: int, cell: float) -> Path:
            listed = ", ".join(f'{{ name = "{n}", position = {list(site)} }}' for n, site in enumerate(SITES[:sites]))
            text = CITY.format(map=(data / "cost231/map.dxf").resolve().as_posix(), sites=listed, cell=cell)
            Path(name, "city.toml").write_text(text)
            return Path(name, "city.toml")

        def add(title: str, out: Path, *command: object) -> None:
            seconds, megabytes = measured("-m", "raytrace", *command, "--out", out)
            written = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 1e6
            rows[title] = {"seconds": seconds, "peak MB": megabytes, "MB written": written}

        for cell, title in ((5 * 10**0.5, "a tenth of those cells"), (5, "a 5 m map of three transmitters")):
            add(title, Path(name, "map"), "run", study(3, cell))
        for count in (100_000, 1_000_000):
            options = "--bandwidth", "5 MHz", "--sample", count
            add(f"a data set of {count:,} links, 64 tones", Path(name, "set.zarr"), "dataset", study(1, 5), *options)
    return pd.DataFrame(rows).T.iloc[[1, 0, 3, 2]].reset_index(names="job")


def growth(data: Path) -> pd.DataFrame:
    """The machine's pace drifts between runs, so each ratio is the median of three rounds."""
    return pd.concat(_ratios(data) for _ in range(3)).groupby("ratio of", sort=False).median().reset_index()


def _ratios(data: Path) -> pd.DataFrame:
    fine = own_report("map", data, 2)
    pairs = {
        "one thread, against two, on Munich's 2 m map": (own_report("map", data, 1), fine),
        "that map, against a tenth of its cells": (fine, own_report("coarse", data)),
        "ten times Munich's buildings, against once": (own_report("tenfold", data), own_report("once", data)),
    }
    rows = [
        (name, *((large[stage] / small[stage]) for stage in ("load", "trace", "megabytes")))
        for name, (large, small) in pairs.items()
    ]
    return pd.DataFrame(rows, columns=["ratio of", "indexing", "trace", "peak memory"])


def commands(_: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        folder, cache = Path(name), {"NUMBA_CACHE_DIR": name}
        for example in ("microcell", "office"):
            measured("-m", "raytrace", "example", example, "--out", folder)
        (folder / "small.toml").write_text(SMALL)

        def seconds(study: str, *more: str) -> float:
            return measured("-m", "raytrace", "run", folder / study, "--out", folder / "out", *more, environment=cache)[
                0
            ]

        rows = [
            (
                "two links in the microcell example, the first time, which compiles",
                seconds("small.toml", "--no-report"),
            ),
            ("the same again (median of five)", sorted(seconds("small.toml", "--no-report") for _ in range(5))[2]),
            ("the same with its report", seconds("small.toml")),
            ("the microcell example: 78,750 links and the report", seconds("microcell.toml")),
            ("the office example: 7,392 links and the report", seconds("office.toml")),
        ]
    return pd.DataFrame(rows, columns=["`raytrace run` on", "seconds"])
