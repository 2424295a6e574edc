"""The cells in which diffuse power is counted. They are of one size over the scene, and grow with the distance from it.

They come from the scene and the source alone, so that no receiver's result depends on which others are present.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.field.clutter import LAYER, ClutterMap
from raytrace.geometry.layout import Layout
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector

_SKY_OVER_CLUTTER = 30.0  # m
_THIN = 0.19  # the optical depth of a cell
_MOST_CORE_CELLS = 4000
_CORE_PARTICLES = 240_000  # shared out among the core's cells, so that a small scene gets less noise
_LEAST_QUOTA = 12
MOST_QUOTA = 400
_BRIGHT_PARTICLES = 700_000  # of a run in thin clutter, with the most cells in the core
_LEAST_BRIGHT_SHARE = 0.2  # of those, in a small scene
_BRIGHT_TO_FAINT = 100  # those of a cell on average, over its quota
_OPEN_QUOTA = 200  # of every cell, in a scene with no shapes
_SMALLEST_CELL = 1.0  # m
_LARGEST_FINE_CELL = 16.0  # m: only a large scene has larger ones in its core
_THICKEST_LAYER = 6.0  # m among buildings, so that a street is not averaged with the brighter air over its roofs
_CELLS_PER_FREE_PATH = 5.0
_FEWEST_CELLS_ACROSS = 12  # a scene, so that its rooms or streets show
_FINE_GROWTH = 0.2  # m of a cell's size for each metre from the core, where the receivers may be anywhere
_MAP_GROWTH = 0.5  # round a map, whose receivers are seldom beyond it
_CLEAR_GROWTH = 1.0  # upwards, where there is no clutter and the flux changes slowly
_PARTS_ACROSS = 4  # of a cell
_PARTS_UP = 2
PARTS = _PARTS_ACROSS**2 * _PARTS_UP
_INDEX_BITS = 20
_MIDDLE_INDEX = 1 << (_INDEX_BITS - 1)
_LAYER_BITS = 12


class Lattice(NamedTuple):
    """Cells are square in plan view, of the core's size times a power of two. They lie in layers of one height each."""

    low: Vector  # m: the lowest corner of the core
    high: Vector  # m: its highest
    size: float  # m: of a cell there, in plan view
    height: float  # m: of a layer there
    growth: float  # m of a cell's size for each metre from the core
    upward_growth: float  # likewise above it
    quota: int  # about how many particles a cell of the core sends on
    outer_quota: int  # likewise any other
    is_thin: bool  # whether a ray crosses many cells before it is scattered, with no ceiling to turn it back
    bright_particles: float  # in thin clutter, about how many the banks send on beyond their quotas
    sky: float  # m: the height from which few particles are followed further up


def lattice_for(layout: Layout, clutter: ClutterMap, source: Array) -> Lattice:
    """That of a scene and the point of a source."""
    corners = np.vstack([layout.box[:, :2], source[:2]]) if layout.scene.bounds else source[None, :2]
    low, high = corners.min(axis=0), corners.max(axis=0)
    extinction = clutter.mediums["extinction"][LAYER]
    size = min(1 / (_CELLS_PER_FREE_PATH * extinction), _LARGEST_FINE_CELL) if extinction else _LARGEST_FINE_CELL
    if layout.scene.bounds:
        size = min(size, layout.size / _FEWEST_CELLS_ACROSS)
    size = max(size, _SMALLEST_CELL)
    while True:
        bottom, top, height = _core_heights(layout, clutter, float(source[2]), size)
        cell_count = np.prod((high - low) / size + 1) * max((top - bottom) / height, 1)
        if cell_count <= _MOST_CORE_CELLS:
            break
        size *= 1.1
    is_thick = extinction > 0 and _layer_top(clutter) > top + height
    low_corner = float(low[0]), float(low[1]), bottom
    high_corner = float(high[0]), float(high[1]), float(top)
    is_roofed = bool(layout.scene.ceiling) or _has_floors(layout)
    is_thin = bool(extinction * size < _THIN and not is_roofed)
    quota, outer_quota, bright_particles = _particle_counts(layout, cell_count, is_thin)
    growth = _MAP_GROWTH if layout.scene.bounds else _FINE_GROWTH
    return Lattice(
        low=low_corner,
        high=high_corner,
        size=float(size),
        height=height,
        growth=growth,
        upward_growth=growth if is_thick else _CLEAR_GROWTH,
        quota=quota,
        outer_quota=outer_quota,
        is_thin=is_thin,
        bright_particles=bright_particles,
        sky=max(_layer_top(clutter), top) + _SKY_OVER_CLUTTER,
    )


def _particle_counts(layout: Layout, cell_count: float, is_thin: bool) -> tuple[int, int, float]:
    """The quotas within the core and outside it, and the particles that are shared out by brightness."""
    if is_thin:  # each particle goes through many cells
        fullness = cell_count / _MOST_CORE_CELLS
        bright_particles = _BRIGHT_PARTICLES * max(math.sqrt(fullness), _LEAST_BRIGHT_SHARE)
        quota = min(math.ceil(bright_particles / cell_count / _BRIGHT_TO_FAINT), _LEAST_QUOTA)
        return quota, quota, bright_particles
    if not layout.scene.bounds:
        return _OPEN_QUOTA, _OPEN_QUOTA, 0.0
    return int(np.clip(_CORE_PARTICLES / cell_count, _LEAST_QUOTA, MOST_QUOTA)), _LEAST_QUOTA, 0.0


def _has_floors(layout: Layout) -> bool:
    return any(mesh.kind == "floor" for mesh in layout.scene.meshes)


def _layer_top(clutter: ClutterMap) -> float:
    nodes = clutter.layer_top.nodes
    return float(nodes[0]["high"][2]) if len(nodes) else clutter.top


def _core_heights(layout: Layout, clutter: ClutterMap, source_z: float, size: float) -> tuple[float, float, float]:
    """The bottom and the top of a core with cells of some size, and the height of its layers."""
    scene = layout.scene
    grounds = [mesh.vertices[:, 2] for mesh in scene.meshes if mesh.kind != "surface"]
    heights = np.concatenate([[] if scene.ground == "none" else [0.0], *grounds])
    if not len(heights):  # nothing marks a height but the meshes, or else the source
        heights = layout.box[:1, 2] if scene.bounds else np.array([source_z])
    bottom, top = float(heights.min()), float(heights.max())
    thickest = min(2 * size, _THICKEST_LAYER) if scene.bounds else 2 * size
    if scene.ceiling:
        top = scene.ceiling.height
    elif not _has_floors(layout):
        thickness = _layer_top(clutter) - top if clutter.mediums["extinction"][LAYER] else size
        top += min(max(thickness, size), thickest)
    layer_count = math.ceil((top - bottom) / thickest - 1e-9) or 1
    return bottom, max(top, bottom + _SMALLEST_CELL), max(top - bottom, _SMALLEST_CELL) / layer_count


@inlined
def _growth_in_height(lattice: Lattice, z: float) -> float:
    """The metres that a cell gains by being above or below the core."""
    return lattice.upward_growth * max(z - lattice.high[2], 0.0) + lattice.growth * max(lattice.low[2] - z, 0.0)


@inlined
def size_at(lattice: Lattice, point: Vector) -> float:
    """About that of a cell at a point, in plan view. It changes smoothly, where the cells' own sizes double."""
    dx = max(max(lattice.low[0] - point[0], point[0] - lattice.high[0]), 0.0)
    dy = max(max(lattice.low[1] - point[1], point[1] - lattice.high[1]), 0.0)
    return lattice.size + lattice.growth * math.sqrt(dx * dx + dy * dy) + _growth_in_height(lattice, point[2])


@inlined
def height_at(lattice: Lattice, z: float) -> float:
    """About that of the layer at z."""
    return lattice.height + _growth_in_height(lattice, z)


@inlined
def step_at(lattice: Lattice, point: Vector) -> float:
    """The metres that a particle goes from a point before it waits again, unless the clutter is thin."""
    return min(size_at(lattice, point), 2.0 * height_at(lattice, point[2]))


@inlined
def stretch_from(lattice: Lattice, point: Vector, direction: Vector) -> float:
    """The metres of a way that one count stands for: about those that lie in one cell."""
    return min(size_at(lattice, point), height_at(lattice, point[2]) / abs(direction[2]))


@inlined
def quota_at(lattice: Lattice, point: Vector) -> int:
    """About how many particles the cell at a point sends on."""
    return lattice.quota if size_at(lattice, point) < 1.5 * lattice.size else lattice.outer_quota


@inlined
def scale_of(lattice: Lattice, size: float) -> int:
    """How many times the core's cells are doubled, where they should be of some size."""
    return max(int(math.log2(size / lattice.size) + 0.5), 0)


@inlined
def cell_size(lattice: Lattice, scale: int) -> float:
    """In metres, in plan view."""
    return lattice.size * (1 << scale)


@inlined
def layer_of(lattice: Lattice, z: float) -> int:
    """The number of the layer at z. The core's lowest is 0."""
    return math.floor(_layers_up_to(lattice, z))


@inlined
def _layers_up_to(lattice: Lattice, z: float) -> float:
    """How many layers z is over the bottom of the core."""
    place = (min(max(z, lattice.low[2]), lattice.high[2]) - lattice.low[2]) / lattice.height
    if z > lattice.high[2]:
        place += math.log(height_at(lattice, z) / lattice.height) / lattice.upward_growth
    elif z < lattice.low[2]:
        place -= math.log(height_at(lattice, z) / lattice.height) / lattice.growth
    return place


@inlined
def index_of(coordinate: float, size: float) -> int:
    """That of the column or row of cells of some size which holds a coordinate."""
    return min(max(math.floor(coordinate / size), -_MIDDLE_INDEX), _MIDDLE_INDEX - 1)


@inlined
def cell_key(scale: int, layer: int, row: int, column: int) -> int:
    """One number for a cell. Those along a row follow each other."""
    key = (as_int64(scale) << _LAYER_BITS) + layer + (1 << (_LAYER_BITS - 1))
    key = (key << _INDEX_BITS) + row + _MIDDLE_INDEX
    return (key << _INDEX_BITS) + column + _MIDDLE_INDEX


@inlined
def locate(lattice: Lattice, point: Vector) -> tuple[int, int]:
    """The key of the cell which holds a point, and the number of its part that does."""
    scale = scale_of(lattice, size_at(lattice, point))
    size = cell_size(lattice, scale)
    layers = _layers_up_to(lattice, point[2])
    key = cell_key(scale, math.floor(layers), index_of(point[1], size), index_of(point[0], size))
    part = math.floor(layers * _PARTS_UP) % _PARTS_UP
    for axis in range(2):
        part = part * _PARTS_ACROSS + math.floor(point[axis] / size * _PARTS_ACROSS) % _PARTS_ACROSS
    return key, part
