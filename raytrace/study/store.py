"""result.nc: a whole result with its study, as NetCDF-4. docs/outputs.md describes the format."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import shapely

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError
from raytrace.geometry.scene import Building, Ceiling, Scatterer, Scene, Wall
from raytrace.jit import Array
from raytrace.physics.materials import Material
from raytrace.readers.text import check_readable
from raytrace.study.receivers import Receivers
from raytrace.study.result import Result
from raytrace.study.schema import validate
from raytrace.study.study import Study, Transmitter
from raytrace.study.variables import VARIABLES, Variable
from raytrace.version import __version__

FORMAT_VERSION = 1

_SHAPES = {
    "shape_wkb": Variable(("shape",), "", "footprint or wall line in metres, as hexadecimal well-known binary"),
    "shape_kind": Variable(("shape",), "", "building, wall, door or window"),
    "shape_material": Variable(("shape",), "", "material"),
    "shape_elevation": Variable(("shape",), "m", "z of the base"),
    "shape_height": Variable(("shape",), "m", "height"),
    "shape_thickness": Variable(("shape",), "m", "a wall's own thickness, or NaN"),
}


def study_tables(study: Study) -> dict[str, Any]:
    """A study whose receivers are settled, without its shapes and its lists of receivers, as plain tables."""
    scene, receivers = study.scene, dict(vars(study.receivers), points=None, names=None)
    tables = {
        "frequency": study.frequency,
        "scene": {key: value for key, value in vars(scene).items() if key not in ("buildings", "walls")},
        "materials": study.materials,
        "transmitters": study.transmitters,
        "receivers": {key: value for key, value in receivers.items() if value is not None},
        "trace": study.trace,
    }
    return json.loads(
        json.dumps(tables, default=lambda it: it.item() if isinstance(it, np.generic) else dataclasses.asdict(it))
    )


def write_netcdf(result: Result, file: Path) -> None:
    record = {"warnings": result.warnings, "settings": result.settings, "seconds": result.seconds}
    with h5netcdf.File(file, "w") as dataset:
        dataset.attrs.update(format="raytrace result", format_version=FORMAT_VERSION, raytrace_version=__version__)
        dataset.attrs.update(study=json.dumps(study_tables(result.study)), run=json.dumps(record))
        for name, values in {**result._data, **_shapes(result.study.scene)}.items():
            _write_variable(dataset, name, values)


def load_result(file: str | os.PathLike[str]) -> Result:
    """The result in a result.nc, or in the folder that holds one."""
    file = Path(file, "result.nc") if Path(file).is_dir() else Path(file)
    check_readable(file)
    try:
        with h5netcdf.File(file, "r") as dataset:
            attributes = dict(dataset.attrs)
            if attributes["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file} was written by raytrace {attributes['raytrace_version']}. Upgrade to open it."
                )
            data = {name: _read_variable(variable) for name, variable in dataset.variables.items()}
        study = _study(json.loads(attributes["study"]), data)
        return Result(study, {name: data[name] for name in VARIABLES if name in data}, **json.loads(attributes["run"]))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError):
        raise InputError(f"{file} is not a raytrace result, or is damaged. Run the study again.") from None


def _write_variable(dataset: Any, name: str, values: Array) -> None:
    dimensions, units, meaning = (VARIABLES | _SHAPES)[name]
    if values.dtype.kind == "c":
        values = np.ascontiguousarray(values)[..., None].view(float)
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.dimensions[dimension] = size
    variable = dataset.create_variable(
        name, dimensions, h5py.string_dtype() if values.dtype == object else values.dtype
    )
    if values.size:
        variable[...] = values
    variable.attrs.update({"long_name": meaning} | ({"units": units} if units else {}))


def _read_variable(variable: Any) -> Array:
    values = variable[...]
    if values.dtype == object:
        return np.array([text.decode() for text in values], object)
    return values.view(complex)[..., 0] if variable.dimensions[-1] == "part" else values


def _shapes(scene: Scene) -> dict[str, Array]:
    items: list[Any] = [*scene.buildings, *scene.walls]
    shapes = [building.footprint for building in scene.buildings] + [wall.line for wall in scene.walls]
    return {
        "shape_wkb": shapely.to_wkb(np.array(shapes, object), hex=True),
        "shape_kind": np.array([getattr(item, "kind", "building") for item in items], object),
        "shape_material": np.array([item.material for item in items], object),
        "shape_elevation": np.array([item.elevation for item in items], float),
        "shape_height": np.array([item.height for item in items], float),
        "shape_thickness": np.array([getattr(item, "thickness", None) for item in items], float),
    }


def _study(tables: dict[str, Any], data: dict[str, Array]) -> Study:
    buildings, walls = [], []
    for wkb, kind, material, elevation, height, thickness in zip(
        *(data[name].tolist() for name in _SHAPES), strict=True
    ):
        if kind == "building":
            buildings.append(Building(shapely.from_wkb(wkb), height, material, elevation=elevation))
        else:
            own = None if np.isnan(thickness) else thickness
            walls.append(Wall(shapely.from_wkb(wkb), height, material, elevation=elevation, thickness=own, kind=kind))
    setting, receivers = tables["scene"], tables["receivers"]
    setting["ceiling"] = setting["ceiling"] and Ceiling(**setting["ceiling"])
    setting["scatterers"] = [Scatterer(**one) for one in setting["scatterers"]]
    setting["warnings"] = tuple(setting["warnings"])
    if "grid" not in receivers and "route" not in receivers:
        receivers["points"] = np.column_stack([data[axis] for axis in "xyz"]).tolist()
        receivers["names"] = data["rx"].tolist() if data["rx"].dtype == object else None
    return Study(
        tables["frequency"],
        Scene(buildings, walls, **setting),
        validate(list[Transmitter], tables["transmitters"]),
        validate(Receivers, receivers),
        materials=validate(dict[str, Material], tables["materials"]),
        trace=validate(TraceSettings, tables["trace"]),
    )
