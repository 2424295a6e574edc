"""Times reading a city map, and ten copies of it side by side: python validation/loading.py DATA_FOLDER"""

import sys
import tempfile
import time
from pathlib import Path

import ezdxf

import raytrace as rt
from raytrace.geometry.layout import lay_out


def tenfold(source: Path, target: Path) -> None:
    document = ezdxf.readfile(source)
    space = document.modelspace()
    for entity in list(space):
        for copy in range(1, 10):
            space.add_entity(entity.copy().translate(6000 * (copy % 3), 4000 * (copy // 3), 0))
    document.saveas(target)


def seconds_to_load(file: Path) -> float:
    started = time.perf_counter()
    scene = rt.read_dxf(file)
    lay_out(scene, in_space=False)
    seconds = time.perf_counter() - started
    print(f"{len(scene.buildings):,} buildings: {seconds:.2f} s")
    return seconds


if __name__ == "__main__":
    city = Path(sys.argv[1], "drawings", "my_osm_3857.dxf")
    with tempfile.TemporaryDirectory() as folder:
        tenfold(city, Path(folder, "ten.dxf"))
        times = [seconds_to_load(file) for file in (city, city, Path(folder, "ten.dxf"))]
    print(f"Ten times the buildings take {times[2] / times[1]:.1f} times as long.")
