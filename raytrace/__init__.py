"""Radio propagation by ray tracing. The names in `__all__` are the whole public API; docs/python.md describes them."""

import importlib
from typing import TYPE_CHECKING, Any

from raytrace.version import __version__

if TYPE_CHECKING:
    from raytrace.engine.settings import TraceSettings
    from raytrace.errors import InputError
    from raytrace.geometry.scene import Building, Ceiling, Mesh, Scatterer, Scene, Vegetation, Wall
    from raytrace.geometry.storeys import Storey, stack_storeys
    from raytrace.physics.antennas import AntennaArray
    from raytrace.physics.materials import Layer, Material
    from raytrace.physics.patterns import Pattern
    from raytrace.readers.antenna_files import read_pattern
    from raytrace.readers.drawings import read_dxf
    from raytrace.readers.gis import read_gis
    from raytrace.readers.layer_rules import LayerRule
    from raytrace.readers.meshes import read_mesh
    from raytrace.readers.projection import from_degrees
    from raytrace.readers.rasters import read_terrain
    from raytrace.report.coverage import plot_coverage
    from raytrace.report.folder import write_results
    from raytrace.report.model import plot_3d, write_gltf
    from raytrace.report.rays import plot_rays
    from raytrace.study.receivers import Grid, Receivers, Route
    from raytrace.study.result import RayPath, Result
    from raytrace.study.run import run
    from raytrace.study.store import load_result
    from raytrace.study.study import Study, Transmitter
    from raytrace.study.study_file import load_study

__all__ = [
    "AntennaArray",
    "Building",
    "Ceiling",
    "Grid",
    "InputError",
    "Layer",
    "LayerRule",
    "Material",
    "Mesh",
    "Pattern",
    "RayPath",
    "Receivers",
    "Result",
    "Route",
    "Scatterer",
    "Scene",
    "Storey",
    "Study",
    "TraceSettings",
    "Transmitter",
    "Vegetation",
    "Wall",
    "__version__",
    "from_degrees",
    "load_result",
    "load_study",
    "plot_3d",
    "plot_coverage",
    "plot_rays",
    "read_dxf",
    "read_gis",
    "read_mesh",
    "read_pattern",
    "read_terrain",
    "run",
    "stack_storeys",
    "write_gltf",
    "write_results",
]  # fmt: skip

# Each name is imported on first use, so that the command line starts without numba or matplotlib.
_MODULES = {
    "engine.settings": ("TraceSettings",),
    "errors": ("InputError",),
    "geometry.scene": ("Building", "Ceiling", "Mesh", "Scatterer", "Scene", "Vegetation", "Wall"),
    "geometry.storeys": ("Storey", "stack_storeys"),
    "physics.antennas": ("AntennaArray",),
    "physics.materials": ("Layer", "Material"),
    "physics.patterns": ("Pattern",),
    "readers.antenna_files": ("read_pattern",),
    "readers.drawings": ("read_dxf",),
    "readers.gis": ("read_gis",),
    "readers.projection": ("from_degrees",),
    "readers.layer_rules": ("LayerRule",),
    "readers.meshes": ("read_mesh",),
    "readers.rasters": ("read_terrain",),
    "report.coverage": ("plot_coverage",),
    "report.folder": ("write_results",),
    "report.model": ("plot_3d", "write_gltf"),
    "report.rays": ("plot_rays",),
    "study.receivers": ("Grid", "Receivers", "Route"),
    "study.result": ("RayPath", "Result"),
    "study.run": ("run",),
    "study.store": ("load_result",),
    "study.study": ("Study", "Transmitter"),
    "study.study_file": ("load_study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
