"""Writes a study as the meshes and settings that Sionna RT takes."""

import itertools
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely

import raytrace as rt

_HALF_SPACE = 10.0  # Sionna RT knows only slabs, and one this many metres thick lets nothing through
_PLANE_MARGIN = 100.0
_MAP_RAYS = 10**7

Triangle = list[tuple[float, ...]]


def write_job(study: rt.Study, folder: Path) -> None:
    meshes = _triangles(study.scene)
    for name, triangles in meshes.items():
        corners, faces = np.unique(np.reshape(triangles, (-1, 3)), axis=0, return_inverse=True)
        lines = [f"v {x} {y} {z}" for x, y, z in corners] + [f"f {a} {b} {c}" for a, b, c in faces.reshape(-1, 3) + 1]
        (folder / f"{name}.obj").write_text("\n".join(lines) + "\n")
    materials = {
        name: {
            "relative_permittivity": material.permittivity,
            "conductivity": material.conductivity,
            "thickness": material.thickness or _HALF_SPACE,
        }
        for name, material in study.materials.items()
        if name in meshes
    }
    job = {
        "frequency": study.frequency,
        "materials": materials,
        "transmitter": study.transmitters[0].position,
        "options": {"max_depth": study.trace.max_depth or 5, "refraction": bool(study.scene.walls)},
    }
    job["options"]["diffraction"] = study.trace.max_diffractions != 0
    if grid := study.receivers.grid:
        x0, y0, x1, y1 = study.scene.bounds
        job["options"] |= {"center": [(x0 + x1) / 2, (y0 + y1) / 2, grid.height], "orientation": [0, 0, 0]}
        job["options"] |= {"size": [x1 - x0, y1 - y0], "cell_size": [grid.cell] * 2, "samples_per_tx": _MAP_RAYS}
    job["receivers"] = [] if grid else study.receivers.points.tolist()
    (folder / "job.json").write_text(json.dumps(job))


def _triangles(scene: rt.Scene) -> dict[str, list[Triangle]]:
    meshes: dict[str, list[Triangle]] = defaultdict(list)
    for building in scene.buildings:
        top = building.elevation + building.height
        for ring in shapely.get_rings(shapely.orient_polygons(building.footprint)):
            meshes[building.material] += _upright(ring, building.elevation, top)
        meshes[building.material] += _level(building.footprint, top)
    for wall in scene.walls:
        meshes[wall.material] += _upright(wall.line, wall.elevation, wall.elevation + wall.height)
    plane = shapely.box(*(np.array(scene.bounds) + _PLANE_MARGIN * np.array([-1, -1, 1, 1])))
    meshes[scene.ground] += _level(plane, 0.0)
    if scene.ceiling:
        meshes[scene.ceiling.material] += _level(plane, scene.ceiling.height)
    return meshes


def _upright(line: shapely.LineString, bottom: float, top: float) -> list[Triangle]:
    triangles = []
    for a, b in itertools.pairwise(line.coords):
        triangles += [[(*a, bottom), (*b, bottom), (*b, top)], [(*a, bottom), (*b, top), (*a, top)]]
    return triangles


def _level(area: shapely.Polygon, z: float) -> list[Triangle]:
    parts = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(area)))
    return [[(*corner, z) for corner in part.exterior.coords[:3]] for part in parts]
