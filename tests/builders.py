"""Small scenes and short ways to trace them."""

from dataclasses import replace
from pathlib import Path

import ezdxf
import numpy as np
import shapely
from hypothesis import strategies as st
from shapely import affinity
from typer.testing import CliRunner

import raytrace as rt
from raytrace.cli.main import app
from raytrace.geometry.triangles import closed_prism

C = 299_792_458.0
FREQUENCY = 3.5e9
WAVELENGTH = C / FREQUENCY
SCENES = Path(__file__).parent.parent / "scenes"
MATERIALS = {
    "stone": rt.Material(5.24, 0.123),
    "soil": rt.Material(15, 0.1),
    "board": rt.Material(2.73, 0.028, thickness=0.1),
}
VACUUM = rt.Air(gases=False)
SPECULAR = {"max_diffractions": 0, "rooftop": False, "scattering": False, "dynamic_range_db": 300}

generators = st.integers(0, 2**32).map(np.random.default_rng)


def trace(
    scene,
    source,
    receivers,
    *,
    polarization="V",
    materials=None,
    frequency=FREQUENCY,
    air=VACUUM,
    threads=None,
    **settings,
):
    """Every specular path in a vacuum, unless the settings say otherwise."""
    if not isinstance(receivers, rt.Receivers):
        receivers = rt.Receivers(receivers, polarization=polarization[-1])
    study = rt.Study(
        frequency,
        scene,
        rt.Transmitter("tx", source, polarization=polarization[0]),
        receivers,
        materials=MATERIALS | (materials or {}),
        trace=rt.TraceSettings(**SPECULAR | settings),
        air=air,
    )
    return rt.run(study, threads=threads)


def raytrace(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def free_space_db(distance, frequency=FREQUENCY):
    return 20 * np.log10(4 * np.pi * np.asarray(distance) * frequency / C)


def spelled(result, rx=0):
    return sorted(path.interactions for path in result.link_paths(0, rx))


def assert_same_paths(one, other, tolerance=1e-6):
    columns = ["rx", "interactions", "delay_ns"]
    one, other = (result.paths.sort_values(columns) for result in (one, other))
    assert one["interactions"].tolist() == other["interactions"].tolist()
    np.testing.assert_allclose(one["delay_ns"], other["delay_ns"], atol=tolerance)
    np.testing.assert_allclose(one["gain_db"], other["gain_db"], atol=1000 * tolerance)


def block(x0, y0, x1, y1, height=10, material="stone", **more):
    return rt.Building(shapely.box(x0, y0, x1, y1), height, material, **more)


def wall(*points, height=3, material="board", **more):
    return rt.Wall(shapely.LineString(points), height, material, **more)


def random_scene(rng, buildings=3, walls=2, ceiling=False):
    """Turned boxes, some raised and some overlapping, and free-standing walls, within about 25 m of the origin."""
    solids, slabs = [], []
    for _ in range(buildings):
        box = affinity.rotate(shapely.box(0, 0, *rng.uniform(4, 14, 2)), rng.uniform(0, 90))
        footprint = affinity.translate(box, *rng.uniform(-22, 12, 2))
        elevation = rng.uniform(2, 5) if rng.random() < 0.25 else 0.0
        solids.append(rt.Building(footprint, rng.uniform(2, 9), "stone", elevation=elevation))
    for _ in range(walls):
        elevation = rng.uniform(0.5, 3) if rng.random() < 0.25 else 0.0
        slabs.append(wall(*rng.uniform(-22, 22, (2, 2)), height=rng.uniform(2, 9), elevation=elevation))
    return rt.Scene(solids, slabs, ground="soil", ceiling=rt.Ceiling(15, "stone") if ceiling else None)


def random_points(rng, scene, count):
    """Points in the open."""
    points = []
    while len(points) < count:
        x, y, z = *rng.uniform(-25, 25, 2), rng.uniform(0.5, 13)
        if not any(
            one.footprint.distance(shapely.Point(x, y)) < 0.1 and -0.1 < z - one.elevation < one.height + 0.1
            for one in scene.buildings
        ):
            points.append((x, y, z))
    return points


def row_of_rooms(count, material="board"):
    """Rooms 4 m wide and 5 m deep along +x."""
    outline = wall((0, 0), (4 * count, 0), (4 * count, 5), (0, 5), (0, 0), material=material)
    partitions = [wall((4 * index, 0), (4 * index, 5), material=material) for index in range(1, count)]
    return rt.Scene(walls=[outline, *partitions], ground="stone", ceiling=rt.Ceiling(3, "stone"))


def draw(file, add, units=6, version="R2010"):
    """Save what `add` draws in a model space."""
    document = ezdxf.new(version, units=units) if version != "R12" else ezdxf.new(version)
    add(document.modelspace())
    document.saveas(file)
    return file


def as_mesh(scene):
    """The same buildings, as the triangles of their walls and roofs."""
    meshes = []
    for building in scene.buildings:
        triangles = closed_prism(building.footprint, building.elevation, building.elevation + building.height)
        vertices = triangles.reshape(-1, 3)
        meshes.append(rt.Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3), building.material))
    return replace(scene, buildings=(), meshes=meshes)


def at_the_defaults(scene, source, receivers, frequency=FREQUENCY, **settings):
    defaults = {name: getattr(rt.TraceSettings(), name) for name in SPECULAR}
    return trace(scene, source, receivers, frequency=frequency, **defaults | settings)
