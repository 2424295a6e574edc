"""The network's maps as a GeoTIFF, for a GIS."""

from pathlib import Path

import numpy as np

from raytrace.errors import InputError, needs_extra
from raytrace.readers.projection import crs_unit
from raytrace.report.layers import layers_of
from raytrace.runs.result import Result
from raytrace.study.receivers import grid_axes
from raytrace.study.study import Study


def check_geotiff(study: Study) -> None:
    """Raises if no GeoTIFF can be written of this study's result."""
    if study.receivers.grid is None:
        raise InputError("a GeoTIFF is of a grid of receivers, and this study has none.")
    with needs_extra("gis", "a GeoTIFF"):
        import rasterio  # noqa: F401


def write_geotiff(result: Result, file: Path) -> None:
    """A band for each of the network's maps, in the scene's projection, or without one in the drawing's units."""
    check_geotiff(result.study)
    import rasterio

    scene = result.study.scene
    grid = result.study.receivers.grid
    assert grid is not None
    x, y = grid_axes(grid)
    metres_per_unit = crs_unit(scene.crs) if scene.crs else scene.metres_per_unit
    left = (x[0] - grid.cell / 2) / metres_per_unit
    top = (y[-1] + grid.cell / 2) / metres_per_unit
    cell = grid.cell / metres_per_unit
    transform = rasterio.Affine(cell, 0, left, 0, -cell, top)
    layers = [(band, layer) for band, band_layers in layers_of(result).items() for layer in band_layers]
    profile = {"width": len(x), "height": len(y), "count": len(layers), "dtype": "float32", "nodata": np.nan}
    # GDAL only logs a failed write, so the file is made in memory.
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=scene.crs, transform=transform, compress="deflate", **profile) as raster:
            if result.is_provisional:
                raster.update_tags(warning=result.warnings[0])
            for number, (band, layer) in enumerate(layers, 1):
                rows_from_top = layer.values.reshape(len(y), len(x))[::-1]
                raster.write(rows_from_top.astype(np.float32), number)
                raster.set_band_description(number, f"{layer.name} at {band}")
                raster.set_band_unit(number, layer.unit)
                raster.update_tags(number, **{f"class_{code}": name for code, name in enumerate(layer.classes or ())})
        file.write_bytes(memory.getbuffer())
