"""The cells in which diffuse power is counted. They are of one size over the scene, and grow with the distance from it.

Their heights count from the land, so every point that is given here must be `levelled` first.
"""

import math
from typing import NamedTuple

from raytrace.engine.diffuse.relief import Relief
from raytrace.engine.diffuse.sampling import Sampling
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.vectors import Vector

_PARTS_ACROSS = 4  # of a cell
_PARTS_UP = 2
PARTS = _PARTS_ACROSS**2 * _PARTS_UP
_INDEX_BITS = 20
_MIDDLE_INDEX = 1 << (_INDEX_BITS - 1)
_LAYER_BITS = 12
_HALF_AN_OCTAVE = math.sqrt(2.0)


class Lattice(NamedTuple):
    """Cells are square in plan view, of the core's size times a power of two. They lie in layers of one height each."""

    relief: Relief
    low: Vector  # m: the lowest corner of the core
    high: Vector  # m: its highest
    size: float  # m: of a cell there, in plan view
    height: float  # m: of a layer there
    growth: float  # m of a cell's size for each metre from the core
    upward_growth: float  # likewise above it
    sampling: Sampling
    sky: float  # m: the height from which few particles are followed further up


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
def stretch_from(lattice: Lattice, point: Vector, direction: Vector) -> float:
    """The metres of a way that one count stands for: about those that lie in one cell."""
    return min(size_at(lattice, point), height_at(lattice, point[2]) / abs(direction[2]))


@inlined
def scale_of(lattice: Lattice, size: float) -> int:
    """How many times the core's cells are doubled, where they should be of some size."""
    scale = 0
    while size >= _HALF_AN_OCTAVE * cell_size(lattice, scale):
        scale += 1
    return scale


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
