"""Chooses a lattice: how large its cells are, and how many particles they send.

It comes from the scene and the source alone, so that no receiver's result depends on which others are present.
"""

import math

import numpy as np

from raytrace.engine.diffuse.lattice import Lattice
from raytrace.engine.diffuse.relief import LEVEL, relief_of
from raytrace.engine.diffuse.sampling import USUAL_CELL_COUNT, in_thick_clutter, in_thin_clutter
from raytrace.engine.field.clutter import LAYER, ClutterMap
from raytrace.geometry.layout import Layout
from raytrace.geometry.scene import Scene, floors_of, is_roofed
from raytrace.kernels.records import Array

_SMALLEST_CELL = 1.0  # m
_LARGEST_FINE_CELL = 16.0  # m: only a large scene has larger ones in its core
_STREET_CELL = 20.0  # m: cells of this size hardly show a street, so a core may have more of them
_CELLS_PER_FREE_PATH = 5.0
_FEWEST_CELLS_ACROSS = 12  # a scene, so that its rooms or streets show
_MOST_STREET_CELLS = 7000
_THICKEST_LAYER = 6.0  # m among buildings, so that a street is not averaged with the brighter air over its roofs
_MOST_LAYERS = 200  # in the core
_SKY_OVER_CLUTTER = 30.0  # m
_WIDENING_EXPONENT = 1 / 6  # of the saving in particles, by which a rough lattice's cells are wider

# The metres of a cell's size for each metre from the core.
_FINE_GROWTH = 0.2  # where the receivers may be anywhere
_MAP_GROWTH = 0.5  # round a map, whose receivers are seldom beyond it
_CLEAR_GROWTH = 1.0  # upwards, where there is no clutter and the flux changes slowly

_FEWER_RAYS_EXPONENT = 0.3  # of a rough run's effort: its rays from the source fall less than its particles
_THIN_CELL = 0.19  # the optical depth of a cell, below which clutter is thin
_THIN_LAYER = 1.0  # likewise that from the ground to the sky


def lattice_for(layout: Layout, clutter: ClutterMap, source: Array) -> Lattice:
    """That of a scene and the point of a source."""
    scene = layout.scene
    built_box = _with_zones(_box_round_shapes(layout), clutter)
    is_built = len(built_box) > 0
    corners = np.vstack([built_box[:, :2], source[:2]])
    low, high = corners.min(axis=0), corners.max(axis=0)
    follows_terrain = layout.terrain is not None and not is_roofed(scene)
    lowest_floor, highest_floor = _floor_heights(layout, float(source[2]))
    extinction = clutter.mediums["extinction"][LAYER]
    thickness = _layer_top(clutter) - highest_floor
    bottom, floor = (0.0, 0.0) if follows_terrain else (lowest_floor, highest_floor)

    size = _finest_size(extinction or clutter.mediums["extinction"].max(), built_box)
    while True:
        thickest = min(2 * size, _THICKEST_LAYER) if is_built else 2 * size
        top = max(_core_top(scene, floor, max(thickness if extinction else 0, size), thickest), bottom + _SMALLEST_CELL)
        layer_count = min(math.ceil((top - bottom) / thickest - 1e-9), _MOST_LAYERS)
        cell_count = np.prod((high - low) / size + 1) * layer_count
        if cell_count <= (_MOST_STREET_CELLS if size >= _STREET_CELL else USUAL_CELL_COUNT):
            break
        size *= 1.1

    height = (top - bottom) / layer_count
    is_thin = bool(extinction * size < _THIN_CELL or extinction * thickness < _THIN_LAYER) and not is_roofed(scene)
    growth = _MAP_GROWTH if is_built else _FINE_GROWTH
    has_clutter_above = extinction > 0 and floor + thickness > top + height
    return Lattice(
        relief=relief_of(layout) if follows_terrain else LEVEL,
        low=(float(low[0]), float(low[1]), bottom),
        high=(float(high[0]), float(high[1]), float(top)),
        size=float(size),
        height=float(height),
        growth=_FINE_GROWTH if follows_terrain else growth,
        upward_growth=growth if has_clutter_above else _CLEAR_GROWTH,
        sampling=in_thin_clutter(cell_count) if is_thin else in_thick_clutter(cell_count),
        sky=float(max(floor + thickness, top) + _SKY_OVER_CLUTTER),
    )


def roughened(lattice: Lattice, effort: float) -> Lattice:
    """One that sends about the share `effort` of the particles. Its cells are wider, so that each still gets some."""
    widening = effort**-_WIDENING_EXPONENT
    sampling = lattice.sampling._replace(
        quota=math.ceil(lattice.sampling.quota * effort * widening**2),
        bright_particles=lattice.sampling.bright_particles * effort,
        source_rays=math.ceil(lattice.sampling.source_rays * effort**_FEWER_RAYS_EXPONENT),
    )
    return lattice._replace(size=lattice.size * widening, sampling=sampling)


def _box_round_shapes(layout: Layout) -> Array:
    """The lowest and the highest corner of all faces but the terrain's. With none, there is no row."""
    if layout.terrain is None or layout.space is None:
        return layout.box if layout.scene.bounds else np.zeros((0, 3))
    corners = layout.space.tree.triangles[~layout.space.is_terrain].reshape(-1, 3)
    return np.array([corners.min(axis=0), corners.max(axis=0)]) if len(corners) else corners


def _with_zones(box: Array, clutter: ClutterMap) -> Array:
    """A box widened to hold the zones and stands too."""
    nodes = clutter.zone_faces.nodes
    if not len(nodes):
        return box
    corners = np.vstack([box, nodes[0]["low"], nodes[0]["high"]])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _floor_heights(layout: Layout, source_z: float) -> tuple[float, float]:
    """The lowest and the highest z of the ground, the terrain and the floors."""
    scene = layout.scene
    grounds = [mesh.vertices[:, 2] for mesh in scene.meshes if mesh.kind != "surface"]
    heights = np.concatenate([[] if scene.ground == "none" else [0.0], *grounds])
    if not len(heights):  # nothing marks a height but the meshes, or else the source
        heights = layout.box[:1, 2] if scene.bounds else np.array([source_z])
    return float(heights.min()), float(heights.max())


def _layer_top(clutter: ClutterMap) -> float:
    nodes = clutter.layer_top.nodes
    return float(nodes[0]["high"][2]) if len(nodes) else clutter.top


def _finest_size(extinction: float, built_box: Array) -> float:
    """That of the core's cells, if there may be any number."""
    size = min(1 / (_CELLS_PER_FREE_PATH * extinction), _LARGEST_FINE_CELL) if extinction else _LARGEST_FINE_CELL
    if len(built_box):
        size = min(size, float(np.linalg.norm(np.ptp(built_box, axis=0))) / _FEWEST_CELLS_ACROSS)
    return max(size, _SMALLEST_CELL)


def _core_top(scene: Scene, highest_floor: float, wanted_height: float, thickest_layer: float) -> float:
    """The ceiling, the roof, or one layer over the ground."""
    if scene.ceiling:
        return scene.ceiling.height
    return highest_floor if floors_of(scene) else highest_floor + min(wanted_height, thickest_layer)
