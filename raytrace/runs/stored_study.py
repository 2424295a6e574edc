"""A settled study as result.nc holds it: plain tables, and arrays for its shapes and its antenna patterns."""

import dataclasses
import functools
import json
import os
from typing import Any

import numpy as np
import shapely

from raytrace.engine.settings import TraceSettings
from raytrace.geometry.clutter import Clutter
from raytrace.geometry.scene import Building, Ceiling, ClutterZone, Mesh, Scatterer, Scene, Vegetation, Wall
from raytrace.kernels.records import Array
from raytrace.physics.air import Air
from raytrace.physics.materials import Material
from raytrace.physics.patterns import Pattern, with_fields
from raytrace.runs.variables import Variable
from raytrace.study.network_settings import Network
from raytrace.study.receivers import Receivers
from raytrace.study.schema import validate
from raytrace.study.study import Study
from raytrace.study.transmitters import Transmitter

_SHAPES = {
    "shape_wkb": Variable(("shape",), "", "footprint or wall line in metres, as hexadecimal well-known binary"),
    "shape_kind": Variable(("shape",), "", "building, wall, door, window, vegetation or clutter"),
    "shape_material": Variable(("shape",), "", "material, or the model of vegetation"),
    "shape_elevation": Variable(("shape",), "m", "z of the base"),
    "shape_height": Variable(("shape",), "m", "height"),
    "shape_thickness": Variable(("shape",), "m", "a wall's own thickness, or NaN"),
    "shape_albedo": Variable(("shape",), "", "the albedo of vegetation, or NaN"),
    "shape_clutter": Variable(("shape",), "", "the keys of a zone's clutter as JSON, or empty"),
}
_FIELDS_OF_SHAPES = ("buildings", "walls", "vegetation", "clutter_zones")  # those of a Scene that the arrays hold
_AIR_OF_FORMAT_1 = {"gases": False}


def study_tables(study: Study) -> dict[str, Any]:
    """All but its shapes and its lists of receivers. A pattern is named by its number."""
    scene = {key: value for key, value in vars(study.scene).items() if key not in _FIELDS_OF_SHAPES}
    receivers = dict(vars(study.receivers), points=None, names=None)
    patterns = _patterns(study)
    tables = {
        "frequency": study.frequency,
        "scene": scene,
        "materials": study.materials,
        "transmitters": study.transmitters,
        "receivers": {key: value for key, value in receivers.items() if value is not None},
        "trace": study.trace,
        "network": study.network,
        "air": study.air,
    }

    def plain(item: Any) -> Any:
        """What JSON holds in place of an object."""
        if isinstance(item, Mesh):
            return {"material": item.material, "kind": item.kind, "thickness": item.thickness}
        if isinstance(item, Pattern):
            return patterns.index(item)
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        return item.item() if isinstance(item, np.generic) else vars(item)

    return json.loads(json.dumps(tables, default=plain))


def study_arrays(study: Study) -> dict[str, tuple[Variable, Array]]:
    """Its shapes, meshes and antenna patterns as named arrays, each with its description."""
    arrays = {name: (_SHAPES[name], column) for name, column in _shape_columns(study.scene).items()}
    for number, mesh in enumerate(study.scene.meshes):
        stem = f"mesh{number}"
        arrays[f"{stem}_vertices"] = Variable((f"{stem}_vertex", "axis"), "m", "vertices"), mesh.vertices
        arrays[f"{stem}_triangles"] = Variable((f"{stem}_triangle", "corner"), "", "vertex numbers"), mesh.triangles
    for number, pattern in enumerate(_patterns(study)):
        stem = f"pattern{number}"
        azimuth = f"{stem}_azimuth"
        elevation = f"{stem}_elevation"
        dimensions = (elevation, azimuth, f"{stem}_component", "part")
        arrays[azimuth] = Variable((azimuth,), "degree", "azimuth"), pattern.azimuth_deg
        arrays[elevation] = Variable((elevation,), "degree", "elevation"), pattern.elevation_deg
        arrays[f"{stem}_fields"] = Variable(dimensions, "", "amplitude, or V and H"), pattern.fields
    return arrays


def restored_study(tables: dict[str, Any], data: dict[str, Array]) -> Study:
    """The study from its `study_tables`, and from `data` that holds its `study_arrays` and its receivers."""
    receivers = tables["receivers"]
    if "grid" not in receivers and "route" not in receivers:
        receivers["points"] = np.column_stack([data[axis] for axis in "xyz"]).tolist()
        receivers["names"] = data["rx"].tolist() if data["rx"].dtype == object else None

    @functools.cache  # mounts that shared a pattern share it again
    def restored_pattern(number: int) -> Pattern:
        stem = f"pattern{number}"
        return with_fields(data[f"{stem}_azimuth"], data[f"{stem}_elevation"], data[f"{stem}_fields"])

    def restored_mount(kind: type, table: dict[str, Any]) -> Any:
        if isinstance(table["antenna"], str):
            return validate(kind, table)
        pattern = restored_pattern(table["antenna"])
        mount: Any = validate(kind, table | {"antenna": "isotropic"})
        return dataclasses.replace(mount, antenna=pattern)

    return Study(
        tables["frequency"],
        _restored_scene(tables["scene"], data),
        [restored_mount(Transmitter, table) for table in tables["transmitters"]],
        restored_mount(Receivers, receivers),
        materials=validate(dict[str, Material], tables["materials"]),
        trace=validate(TraceSettings, tables["trace"]),
        network=tables["network"] and validate(Network, tables["network"]),
        air=validate(Air, tables.get("air", _AIR_OF_FORMAT_1)),
    )


def _patterns(study: Study) -> list[Pattern]:
    """Each of its patterns once, in the order that numbers them."""
    antennas = dict.fromkeys(mount.antenna for mount in (*study.transmitters, study.receivers))
    return [antenna for antenna in antennas if isinstance(antenna, Pattern)]


def _shape_columns(scene: Scene) -> dict[str, Array]:
    """The arrays of _SHAPES, with a row for each building, stand of vegetation, zone and wall."""
    items: list[Any] = [*scene.buildings, *scene.vegetation, *scene.clutter_zones, *scene.walls]
    shapes = [item.line if isinstance(item, Wall) else item.footprint for item in items]
    kinds = ["building"] * len(scene.buildings)
    kinds += ["vegetation"] * len(scene.vegetation)
    kinds += ["clutter"] * len(scene.clutter_zones)
    kinds += [wall.kind for wall in scene.walls]
    materials = [item.model if isinstance(item, Vegetation) else getattr(item, "material", "") for item in items]
    return {
        "shape_wkb": shapely.to_wkb(np.array(shapes, object), hex=True),
        "shape_kind": np.array(kinds, object),
        "shape_material": np.array(materials, object),
        "shape_elevation": np.array([item.elevation for item in items], float),
        "shape_height": np.array([item.height for item in items], float),
        "shape_thickness": np.array([getattr(item, "thickness", None) for item in items], float),
        "shape_albedo": np.array([getattr(item, "albedo", None) for item in items], float),
        "shape_clutter": np.array([_clutter_text(item) for item in items], object),
    }


def _clutter_text(item: Any) -> str:
    if not isinstance(item, ClutterZone):
        return ""
    return json.dumps({"base": item.clutter.base, **item.clutter.stated()})


def _restored_scene(table: dict[str, Any], data: dict[str, Array]) -> Scene:
    buildings = []
    walls = []
    vegetation = []
    zones = []
    count = len(data["shape_kind"])
    not_in_format_1 = {"shape_albedo": np.zeros(count), "shape_clutter": np.full(count, "")}
    arrays = not_in_format_1 | data
    columns = [arrays[name].tolist() for name in _SHAPES]
    for wkb, kind, material, elevation, height, thickness, albedo, clutter_text in zip(*columns, strict=True):
        shape = shapely.from_wkb(wkb)
        if kind == "building":
            buildings.append(Building(shape, height, material, elevation=elevation))
        elif kind == "vegetation":
            vegetation.append(Vegetation(shape, height, material, elevation=elevation, albedo=albedo))
        elif kind == "clutter":
            zones.append(ClutterZone(shape, height, Clutter(**json.loads(clutter_text)), elevation=elevation))
        else:
            thickness = None if np.isnan(thickness) else thickness
            walls.append(Wall(shape, height, material, elevation=elevation, thickness=thickness, kind=kind))
    table["ceiling"] = table["ceiling"] and Ceiling(**table["ceiling"])
    if table.get("clutter"):
        table["clutter"] = Clutter(**table["clutter"])
    table["scatterers"] = [Scatterer(**keys) for keys in table["scatterers"]]
    table.setdefault("repair", not table["meshes"])  # format 1 traced meshes as they were given
    table["warnings"] = tuple(table["warnings"])
    table["meshes"] = [
        Mesh(data[f"mesh{number}_vertices"], data[f"mesh{number}_triangles"], **keys)
        for number, keys in enumerate(table["meshes"])
    ]
    return Scene(buildings, walls, vegetation=vegetation, clutter_zones=zones, **table)
