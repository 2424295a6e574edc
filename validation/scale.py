"""Time and peak memory as jobs grow, and from command to exit. Each is run in a fresh process."""

import re
import statistics
import tempfile
from pathlib import Path

import pandas as pd
from benchmark import raytrace_report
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
MUNICH = """frequency = "3.5 GHz"
transmitters = [{{ name = "tx", position = [-62, -92, 10] }}]
receivers = {{ grid = {{ cell = 2 }} }}
[scene]
file = "{map}"
clutter = "urban"
"""
SITES = [(1281.36, 1381.27, 13), (613, 687, 13), (1913, 2441, 13)]


def write_city_study(folder: Path, data: Path, sites: int, cell: float) -> Path:
    """The study file of a map from the first few `SITES`."""
    transmitters = [f'{{ name = "{number}", position = {list(site)} }}' for number, site in enumerate(SITES[:sites])]
    drawing = (data / "cost231/map.dxf").resolve().as_posix()
    file = folder / "city.toml"
    file.write_text(CITY.format(map=drawing, sites=", ".join(transmitters), cell=cell))
    return file


def cost_of(*command: object, out: Path) -> dict[str, float]:
    """The figures of one raytrace command."""
    usage = measured("-m", "raytrace", *command, "--out", out)
    written = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
    return {"seconds": usage.seconds, "peak MB": usage.megabytes, "MB written": written / 1e6}


def large_jobs(data: Path) -> pd.DataFrame:
    """A map and a data set, each followed by one a tenth as large."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def map_cost(cell: float) -> dict[str, float]:
            return cost_of("run", write_city_study(folder, data, 3, cell), out=folder / "map")

        def data_set_cost(links: int) -> dict[str, float]:
            study = write_city_study(folder, data, 1, 5)
            return cost_of("dataset", study, "--bandwidth", "5 MHz", "--sample", links, out=folder / "set.zarr")

        coarse_map = map_cost(5 * 10**0.5)
        fine_map = map_cost(5)
        small_set = data_set_cost(100_000)
        large_set = data_set_cost(1_000_000)
    rows = {
        "a 5 m map of three transmitters": fine_map,
        "a tenth of those cells": coarse_map,
        "a data set of 1,000,000 links, 64 tones": large_set,
        "a data set of 100,000 links, 64 tones": small_set,
    }
    return pd.DataFrame(rows).T.reset_index(names="job")


def growth(data: Path) -> pd.DataFrame:
    """The machine's pace drifts between runs, so each ratio is the median of three rounds."""
    rounds = pd.concat(_ratios(data) for _ in range(3))
    return rounds.groupby("ratio of", sort=False).median().reset_index()


def _ratios(data: Path) -> pd.DataFrame:
    two_threads = raytrace_report("map", data, 2)
    one_thread = raytrace_report("map", data, 1)
    coarse = raytrace_report("coarse", data)
    tenfold = raytrace_report("tenfold", data)
    once = raytrace_report("once", data)
    pairs = {
        "one thread, against two, on Munich's 2 m map": (one_thread, two_threads),
        "that map, against a tenth of its cells": (two_threads, coarse),
        "ten times Munich's buildings, against once": (tenfold, once),
    }
    rows = []
    for title, (large, small) in pairs.items():
        ratios = [large[figure] / small[figure] for figure in ("load", "trace", "megabytes")]
        rows.append((title, *ratios))
    return pd.DataFrame(rows, columns=["ratio of", "indexing", "trace", "peak memory"])


def without_clutter(study_text: str) -> str:
    return re.sub(r"^clutter = .*", "", study_text, flags=re.MULTILINE)


def commands(_: Path) -> pd.DataFrame:
    """The seconds of `raytrace run`, starting with no kernel compiled."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for example in ("microcell", "office"):
            measured("-m", "raytrace", "example", example, "--out", folder)
            study = folder / f"{example}.toml"
            study.write_text(without_clutter(study.read_text()))
        (folder / "small.toml").write_text(SMALL)

        def seconds(study: str, *flags: str) -> float:
            command = "run", folder / study, "--out", folder / "out", *flags
            return measured("-m", "raytrace", *command, environment={"NUMBA_CACHE_DIR": name}).seconds

        first_time = seconds("small.toml", "--no-report")
        later_times = [seconds("small.toml", "--no-report") for _ in range(5)]
        rows = [
            ("two links in the microcell example, the first time, which compiles", first_time),
            ("the same again (median of five)", statistics.median(later_times)),
            ("the same with its report", seconds("small.toml")),
            ("the microcell example: 78,750 links and the report", seconds("microcell.toml")),
            ("the office example: 7,392 links and the report", seconds("office.toml")),
        ]
    return pd.DataFrame(rows, columns=["`raytrace run` on", "seconds"])


def cost_of_soft_shadows(data: Path) -> pd.DataFrame:
    """`raytrace run --no-report` on Munich's map with hard shadows and soft ones, one straight after the other."""
    study = MUNICH.format(map=(data / "munich/map.dxf").resolve().as_posix())
    rows = []
    with tempfile.TemporaryDirectory() as name:
        file = Path(name) / "munich.toml"
        for title, text in (("bare", without_clutter(study)), ("with clutter", study)):
            seconds = []
            for soft in ("false", "true"):
                file.write_text(f"{text}\n[trace]\nsoft_shadows = {soft}\n")
                seconds.append(cost_of("run", file, "--no-report", out=file.with_name("out"))["seconds"])
            rows.append((title, *seconds, seconds[1] / seconds[0]))
    return pd.DataFrame(rows, columns=["Munich in 2 m cells", "hard (s)", "soft (s)", "ratio"])


def cost_of_clutter(data: Path) -> pd.DataFrame:
    """`raytrace run --no-report` on maps with their presets and without, one straight after the other."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for example in ("microcell", "office"):
            measured("-m", "raytrace", "example", example, "--out", folder)
        (folder / "munich.toml").write_text(MUNICH.format(map=(data / "munich/map.dxf").resolve().as_posix()))
        rows = []
        for title, stem in (
            ("the microcell example", "microcell"),
            ("the office example", "office"),
            ("Munich in 2 m cells", "munich"),
        ):
            study = folder / f"{stem}.toml"
            bare_study = folder / "bare.toml"
            bare_study.write_text(without_clutter(study.read_text()))
            bare, cluttered = (cost_of("run", file, "--no-report", out=folder / "out") for file in (bare_study, study))
            ratios = [cluttered[figure] / bare[figure] for figure in ("seconds", "peak MB")]
            rows.append((title, bare["seconds"], cluttered["seconds"], *ratios))
    return pd.DataFrame(rows, columns=["map", "bare (s)", "with clutter (s)", "ratio of times", "of peak memory"])
