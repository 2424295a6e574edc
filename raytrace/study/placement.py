"""Checks where the antennas stand: a transmitter that cannot work is an error, and such a receiver a flagged row."""

import numpy as np
import shapely

from raytrace.errors import InputError, listing
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.plan import Plan
from raytrace.geometry.prisms import in_building
from raytrace.geometry.scene import Scene
from raytrace.jit import Array
from raytrace.physics.fresnel import Surfaces
from raytrace.study.study import Study


def check_transmitters(study: Study, plan: Plan, surfaces: Surfaces) -> None:
    points = np.array([transmitter.position for transmitter in study.transmitters])
    faults = {
        "is inside a building or on its surface. Move it into the open, or above the roof": in_building(
            plan.prisms, points - plan.origin
        ),
        "is exactly on a wall, the ground or the ceiling. Move it to the side that it serves": _on_a_sheet(
            study.scene, points
        ),
        "is under the ground or over the ceiling. Check its z, which is in metres": _shut_out(plan, surfaces, points),
    }
    for fault, found in faults.items():
        if found.any():
            transmitter = study.transmitters[int(found.argmax())]
            raise InputError(f"transmitter {transmitter.name!r} at {list(transmitter.position)} {fault}.")


def placement_warnings(study: Study, plan: Plan, surfaces: Surfaces, points: Array, names: Array) -> list[str]:
    warnings = []
    faults = {
        "lie exactly on a wall, the ground or the ceiling, and are taken to be on one side of it": _on_a_sheet(
            study.scene, points
        ),
        "are under the ground or over the ceiling, where nothing reaches": _shut_out(plan, surfaces, points),
    }
    for fault, found in faults.items():
        if found.any():
            warnings.append(f"{found.sum()} receivers {fault}: {listing(names[found])}.")
    scatterers = np.reshape([one.position for one in study.scene.scatterers], (-1, 3))
    if (hidden := np.flatnonzero(in_building(plan.prisms, scatterers - plan.origin))).size:
        warnings.append(f"Scatterers no. {listing(hidden + 1)} are inside a building or on its surface. Move them out.")
    if (bounds := study.scene.bounds) is not None:
        area, reach = shapely.box(*bounds), max(10 * plan.size, 1000)
        far = [one.name for one in study.transmitters if area.distance(shapely.Point(one.position[:2])) > reach]
        if far:
            warnings.append(
                f"Transmitters {listing(far)} are over {reach:.0f} m from the scene, which spans "
                f"{np.round(bounds, 1).tolist()}. Positions are the drawing's coordinates, in metres."
            )
    return warnings


def _on_a_sheet(scene: Scene, points: Array) -> Array:
    planes = ([] if scene.ground == "none" else [0.0]) + ([scene.ceiling.height] if scene.ceiling else [])
    found = (np.abs(points[:, 2:] - planes) < TOLERANCE).any(axis=1)
    if scene.walls:
        lines = shapely.STRtree([wall.line for wall in scene.walls])
        point, wall = lines.query(shapely.points(points[:, :2]), "dwithin", distance=TOLERANCE)
        bottom, height = np.array([(one.elevation, one.height) for one in scene.walls])[wall].T
        found[point[(np.abs(points[point, 2] - bottom - height / 2) <= height / 2) | (scene.mode == "2d")]] = True
    return found


def _shut_out(plan: Plan, surfaces: Surfaces, points: Array) -> Array:
    found = np.zeros(len(points), bool)
    for level in plan.levels[plan.levels["above"] >= 0]:
        if surfaces.table["opaque"][level["above"]]:
            found |= points[:, 2] < 0 if level["z"] == 0 else points[:, 2] > level["z"]
    return found
