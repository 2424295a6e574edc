"""The drawing that every map is laid over."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.path import Path

from raytrace.geometry.facets import are_vertical, area_normals, reaching
from raytrace.geometry.scene import WALL_KINDS, Scene, floors_of
from raytrace.kernels.records import Array
from raytrace.study.transmitters import Transmitter

COLOURS = {
    "building": "#d4d4d4",
    "surface": "#d4d4d4",
    "floor": "#9a9a9a",
    "terrain": "#e6dfcf",
    "vegetation": "#3c9a46",
    "clutter": "#a23bb8",
    "wall": "#5a5a5a",
    "door": "#c8702a",
    "window": "#35a7e0",
}
TRANSMITTER_COLOUR = "#e41a1c"
RECEIVER_COLOUR = "#1f6fd0"
_OUTLINE_COLOUR = "#707070"
_SUN = np.array([-0.45, -0.35, 0.82])  # the direction towards it
_LABELLED_TRANSMITTERS = 30


def new_map(scene: Scene, points: Array, title: str, solid: str = COLOURS["building"]) -> tuple[Figure, Axes]:
    """A figure of the scene, framed round (n, 2) points, with its buildings in the colour `solid`."""
    low, high = points.min(axis=0), points.max(axis=0)
    middle = (low + high) / 2
    size = np.maximum(high - low, max(0.4 * (high - low).max(), 1.0))  # never a thin strip
    low, high = middle - 0.52 * size, middle + 0.52 * size
    inches = size * min(9 / size[0], 8 / size[1])
    figure = Figure(figsize=(max(inches[0] + 2, 7), max(inches[1] + 1.4, 4)), dpi=150, layout="compressed")
    axes = figure.add_subplot(
        xlabel="x (m)", ylabel="y (m)", xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal"
    )
    axes.set_title(title, parse_math=False, wrap=True)
    axes.ticklabel_format(useOffset=False, style="plain")
    _draw_buildings(axes, scene, solid)
    _draw_meshes(axes, scene, low, high)
    _draw_vegetation(axes, scene)
    _draw_zones(axes, scene)
    _draw_walls(axes, scene)
    return figure, axes


def storey_at(scene: Scene, z: float) -> Scene:
    """Only the walls, solids and zones between the floors under and over a height."""
    floors = np.array([mesh.vertices[0, 2] for mesh in floors_of(scene)])
    low = floors[floors < z].max(initial=-np.inf)
    high = floors[floors >= z].min(initial=np.inf)
    walls = [wall for wall in scene.walls if low < wall.elevation + wall.height / 2 < high]
    solids = [solid for solid in scene.buildings if low < solid.elevation + solid.height / 2 < high]
    zones = [zone for zone in scene.clutter_zones if low < zone.elevation + zone.height / 2 < high]
    return dataclasses.replace(scene, walls=walls, buildings=solids, clutter_zones=zones)


def lit(triangles: Array, colour: str) -> Array:
    """The (n, 3) colours of (n, 3, 3) triangles in the sun, on whichever side it shines."""
    normals = area_normals(triangles)
    brightness = np.abs(normals @ _SUN) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    return np.minimum((0.6 + 0.48 * brightness[:, None]) * to_rgb(colour), 1)


def mark_transmitters(axes: Axes, transmitters: Sequence[Transmitter]) -> None:
    """A triangle at each, with its name unless they are very many."""
    x, y, _ = np.array([transmitter.position for transmitter in transmitters]).T
    axes.scatter(x, y, 90, TRANSMITTER_COLOUR, marker="^", edgecolors="white", zorder=7, label="transmitter")
    if len(transmitters) <= _LABELLED_TRANSMITTERS:
        for transmitter in transmitters:
            label_point(axes, transmitter.name, *transmitter.position[:2])


def label_point(axes: Axes, text: str, x: float, y: float) -> None:
    """Text beside a point, with a white halo so that it can be read over anything."""
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    axes.annotate(text, (x, y), (6, 6), textcoords="offset points", parse_math=False, path_effects=halo, zorder=8)


def _draw_buildings(axes: Axes, scene: Scene, colour: str) -> None:
    lowest_first = sorted(scene.buildings, key=lambda building: building.elevation + building.height)
    outlines = [_outline(building.footprint) for building in lowest_first]
    buildings = PathCollection(outlines, facecolors=colour, edgecolors=_OUTLINE_COLOUR, linewidths=0.3, zorder=2)
    axes.add_collection(buildings, autolim=False)


def _draw_meshes(axes: Axes, scene: Scene, low: Array, high: Array) -> None:
    """Roofs and terrain from above, under any coverage, and walls as lines over it."""
    meshes = [mesh for mesh in scene.meshes if mesh.kind != "floor"]
    terrain_first = sorted(meshes, key=lambda mesh: mesh.kind != "terrain")
    for mesh in terrain_first:
        triangles = reaching(mesh.vertices[mesh.triangles], low, high)
        is_wall = are_vertical(triangles)
        tops = triangles[~is_wall]
        tops = tops[np.argsort(tops[:, :, 2].mean(axis=1))]  # the highest is drawn last
        faces = PolyCollection(tops[:, :, :2], facecolors=lit(tops, COLOURS[mesh.kind]), antialiased=False, zorder=0.7)
        axes.add_collection(faces, autolim=False)
        if is_wall.any() and mesh.kind != "terrain":
            breaks = np.full((is_wall.sum(), 1, 2), np.nan)  # so that all the walls are drawn as one line
            outline = np.column_stack([triangles[is_wall, :, :2], breaks]).reshape(-1, 2)
            axes.plot(*outline.T, color=_OUTLINE_COLOUR, linewidth=0.25, zorder=2, scalex=False, scaley=False)


def _draw_vegetation(axes: Axes, scene: Scene) -> None:
    outlines = [_outline(stand.footprint) for stand in scene.vegetation]
    stands = PathCollection(outlines, facecolors="none", edgecolors=COLOURS["vegetation"], linewidths=0.8, zorder=3)
    axes.add_collection(stands, autolim=False)


def _draw_zones(axes: Axes, scene: Scene) -> None:
    outlines = [_outline(zone.footprint) for zone in scene.clutter_zones]
    zones = PathCollection(
        outlines, facecolors="none", edgecolors=COLOURS["clutter"], linewidths=1.0, linestyles="--", zorder=3
    )
    axes.add_collection(zones, autolim=False)


def _draw_walls(axes: Axes, scene: Scene) -> None:
    for kind in WALL_KINDS:
        parts = shapely.get_parts(np.array([wall.line for wall in scene.walls if wall.kind == kind], object))
        lines = [shapely.get_coordinates(part) for part in parts]
        colour = "#1a1a1a" if kind == "wall" else COLOURS[kind]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.2, zorder=3), autolim=False)


def _outline(footprint: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(footprint)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
