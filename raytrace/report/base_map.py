"""The drawing that every map is laid over."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from raytrace.geometry.scene import Scene
from raytrace.jit import Array
from raytrace.study.study import Transmitter

BUILDING_COLOUR = "#d4d4d4"
_WALL_COLOURS = {"wall": "#1a1a1a", "door": "#c8702a", "window": "#35a7e0"}
_LABELLED_TRANSMITTERS = 30


def new_map(scene: Scene, points: Array, title: str) -> tuple[Figure, Axes]:
    """A figure of the scene, framed round (n, 2) points."""
    low, high = points.min(axis=0), points.max(axis=0)
    size = np.maximum(high - low, max(0.4 * (high - low).max(), 1.0))
    low, high = (low + high) / 2 - 0.52 * size, (low + high) / 2 + 0.52 * size
    inches = size * min(9 / size[0], 8 / size[1])
    figure = Figure(figsize=(max(inches[0] + 2, 7), max(inches[1] + 1.4, 4)), dpi=150, layout="compressed")
    axes = figure.add_subplot(
        xlabel="x (m)", ylabel="y (m)", xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal"
    )
    axes.set_title(title, parse_math=False, wrap=True)
    axes.ticklabel_format(useOffset=False, style="plain")
    lowest_first = sorted(scene.buildings, key=lambda building: building.elevation + building.height)
    outlines = [_outline(building.footprint) for building in lowest_first]
    axes.add_collection(
        PathCollection(outlines, facecolors=BUILDING_COLOUR, edgecolors="#808080", linewidths=0.3, zorder=2),
        autolim=False,
    )
    for kind, colour in _WALL_COLOURS.items():
        parts = shapely.get_parts(np.array([wall.line for wall in scene.walls if wall.kind == kind], object))
        lines = [shapely.get_coordinates(part) for part in parts]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.2, zorder=3), autolim=False)
    return figure, axes


def mark_transmitters(axes: Axes, transmitters: Sequence[Transmitter]) -> None:
    x, y, _ = np.array([transmitter.position for transmitter in transmitters]).T
    axes.scatter(x, y, 90, "#e41a1c", marker="^", edgecolors="white", zorder=7, label="transmitter")
    if len(transmitters) <= _LABELLED_TRANSMITTERS:
        for transmitter in transmitters:
            label_point(axes, transmitter.name, *transmitter.position[:2])


def label_point(axes: Axes, text: str, x: float, y: float) -> None:
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    axes.annotate(text, (x, y), (6, 6), textcoords="offset points", parse_math=False, path_effects=halo, zorder=8)


def frequency_text(frequency: float) -> str:
    return f"{frequency / 1e9:g} GHz" if frequency >= 1e9 else f"{frequency / 1e6:g} MHz"


def _outline(footprint: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(footprint)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
