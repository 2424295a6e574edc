"""Radio propagation by ray tracing. The names in `__all__` are the whole public API; docs/python.md describes them."""

from typing import TYPE_CHECKING

from raytrace.lazy import lazy_names
from raytrace.version import __version__

if TYPE_CHECKING:
    from raytrace import channel, models
    from raytrace.engine.settings import TraceSettings
    from raytrace.errors import InputError
    from raytrace.geometry.clutter import Clutter
    from raytrace.geometry.scene import Building, Ceiling, ClutterZone, Mesh, Scatterer, Scene, Vegetation, Wall
    from raytrace.geometry.storeys import Storey, stack_storeys
    from raytrace.physics.air import Air
    from raytrace.physics.antennas import AntennaArray
    from raytrace.physics.materials import Layer, Material
    from raytrace.physics.patterns import Pattern
    from raytrace.readers.antenna_files import read_pattern
    from raytrace.readers.drawings import read_dxf
    from raytrace.readers.gis import read_gis
    from raytrace.readers.layer_rules import LayerRule
    from raytrace.readers.measurements import read_measurement
    from raytrace.readers.meshes import read_mesh
    from raytrace.readers.projection import from_degrees
    from raytrace.readers.rasters import read_terrain
    from raytrace.report.channel_files import write_channel
    from raytrace.report.coverage import plot_coverage
    from raytrace.report.folder import write_results
    from raytrace.report.profiles import plot_profile
    from raytrace.report.rays import plot_rays
    from raytrace.report.scene_3d import plot_3d
    from raytrace.runs.progressive import ProgressiveMap
    from raytrace.runs.result import RayPath, Result
    from raytrace.runs.run import run
    from raytrace.runs.store import load_result
    from raytrace.study.network_settings import Network
    from raytrace.study.receivers import Grid, Receivers, Route
    from raytrace.study.study import Study
    from raytrace.study.study_file import load_study
    from raytrace.study.transmitters import Transmitter
    from raytrace.workflows.calibration.calibrate import calibrate
    from raytrace.workflows.comparison.tables import compare
    from raytrace.workflows.datasets.writer import write_dataset
    from raytrace.workflows.planning.placement import place

__all__ = [
    "Air",
    "AntennaArray",
    "Building",
    "Ceiling",
    "Clutter",
    "ClutterZone",
    "Grid",
    "InputError",
    "Layer",
    "LayerRule",
    "Material",
    "Mesh",
    "Network",
    "Pattern",
    "ProgressiveMap",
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
    "calibrate",
    "channel",
    "compare",
    "from_degrees",
    "load_result",
    "load_study",
    "models",
    "place",
    "plot_3d",
    "plot_coverage",
    "plot_profile",
    "plot_rays",
    "read_dxf",
    "read_gis",
    "read_measurement",
    "read_mesh",
    "read_pattern",
    "read_terrain",
    "run",
    "stack_storeys",
    "write_channel",
    "write_dataset",
    "write_results",
]  # fmt: skip

__getattr__, __dir__ = lazy_names(__file__, __all__)
