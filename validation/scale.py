"""Time and peak memory of large jobs, each in a fresh process: python validation/scale.py DATA"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from processes import measured

CITY = """frequency = "947 MHz"
scene = {{ file = "{map}", units = "m", layers."*" = {{ kind = "building", material = "concrete" }} }}
transmitters = [{sites}]
receivers = {{ grid = {{ cell = {cell} }} }}
network = {{ shadowing_db = 6, entry_loss_db = 15 }}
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
    return pd.DataFrame(rows).T.iloc[[1, 0, 3, 2]].rename_axis("job")


if __name__ == "__main__":
    print(large_jobs(Path(sys.argv[1])).round().to_string())
