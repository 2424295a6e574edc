"""Times reading a city map, and ten copies of it side by side."""

import tempfile
import time
from pathlib import Path

import ezdxf
import pandas as pd

import raytrace as rt
from raytrace.collector import collector_paused
from raytrace.geometry.layout import lay_out


def tenfold(source: Path, target: Path) -> None:
    document = ezdxf.readfile(source)
    space = document.modelspace()
    for entity in list(space):
        for copy in range(1, 10):
            space.add_entity(entity.copy().translate(6000 * (copy % 3), 4000 * (copy // 3), 0))
    document.saveas(target)


def seconds_to_load(file: Path) -> tuple[str, float]:
    started = time.perf_counter()
    scene = rt.read_dxf(file)
    with collector_paused():  # as in a run
        lay_out(scene, in_space=False)
    return f"{len(scene.buildings):,}", time.perf_counter() - started


def loading_times(data: Path) -> pd.DataFrame:
    city = data / "drawings/my_osm_3857.dxf"
    with tempfile.TemporaryDirectory() as folder:
        tenfold(city, Path(folder, "ten.dxf"))
        rows = [seconds_to_load(file) for file in (city, city, Path(folder, "ten.dxf"))]
    return pd.DataFrame(rows[1:], columns=["buildings", "seconds to read, repair and index"])
