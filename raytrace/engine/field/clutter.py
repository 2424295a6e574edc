"""Which clutter is where: a layer over the ground or over each floor, and the zones and stands that override it.

Along any ray the medium changes only at a few borders. Exact paths sum its extinction, and the diffuse stage scatters
in it, both by stepping from one border to the next with `next_border`.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.bvh import Tree, build_tree, first_hit
from raytrace.geometry.clutter import Clutter
from raytrace.geometry.floors import outline_of
from raytrace.geometry.grid import cell_at
from raytrace.geometry.panels import Extrusions
from raytrace.geometry.plan import segments_of
from raytrace.geometry.prisms import Prisms, covers, index_prisms
from raytrace.geometry.scene import Scene, Vegetation, floors_of
from raytrace.geometry.triangles import closed_prism
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import Vector, moved
from raytrace.physics.clutter_presets import ClutterValues, clutter_values
from raytrace.physics.constants import SPEED_OF_LIGHT
from raytrace.physics.foliage import FOLIAGE_MODELS, foliage_loss_db

AIR, LAYER = range(2)  # the first two mediums
_PAST_A_BORDER = 1e-6  # m
_UP = (0.0, 0.0, 1.0)


class Medium(Record):
    """One kind of clutter at one frequency."""

    extinction: float  # 1/m, of power
    path_extinction: float  # 1/m: that which exact paths take from here. It is 0 in foliage, which has laws of its own
    albedo: float
    forward: float  # the mean cosine of the scattering angle
    cross_polarization: float


class ClutterMap(NamedTuple):
    """All the clutter of a scene."""

    mediums: Table[Medium]
    bottom: float  # m: the layer lies between these heights, unless it follows the terrain
    top: float
    layer_top: Tree  # over terrain, the triangles of the layer's top
    zones: Prisms  # each one's `surface` is its medium. Where they overlap, the later counts
    zone_faces: Tree
    ringing: float  # m: the decay time as a length
    entry: float  # the share of power that passes a building's outer wall


class _Volume(NamedTuple):
    """An upright volume with a medium of its own."""

    footprint: shapely.Geometry
    bottom: float  # m
    top: float
    medium: tuple[float, ...]  # a row of Medium


def values_of(clutter: Clutter | None, frequency: float) -> ClutterValues:
    """The keys of some clutter at a frequency. None is clear air."""
    return clutter_values(clutter.base, clutter.stated(), frequency) if clutter else ClutterValues()


def clutter_map_of(scene: Scene, origin: Array, frequency: float) -> ClutterMap:
    """That of a scene whose shapes are at their true heights, in coordinates from `origin`."""
    layer = values_of(scene.clutter, frequency)
    volumes = _volumes(scene, layer, frequency) if scene.has_clutter else []
    mediums = np.array([_row(ClutterValues()), _row(layer), *(volume.medium for volume in volumes)], Medium)
    terrain = [mesh.vertices[mesh.triangles] for mesh in scene.meshes if mesh.kind == "terrain"]
    follows_terrain = bool(terrain and layer.extinction_per_m and math.isfinite(layer.height))
    top_triangles = np.concatenate(terrain) + np.array([0, 0, layer.height]) if follows_terrain else np.zeros((0, 3, 3))
    faces = [closed_prism(volume.footprint, volume.bottom, volume.top) for volume in volumes]
    return ClutterMap(
        mediums=mediums,
        bottom=-math.inf if terrain or scene.ground == "none" else 0.0,
        top=math.inf if terrain else _level_top(scene, layer),
        layer_top=build_tree(top_triangles - origin)[0],
        zones=_indexed(volumes, origin),
        zone_faces=build_tree(np.concatenate([np.zeros((0, 3, 3)), *faces]) - origin)[0],
        ringing=layer.decay_ns * 1e-9 * SPEED_OF_LIGHT,
        entry=10 ** (-layer.entry_loss_db / 10),
    )


def least_extinction(clutter: ClutterMap, source_z: float, ceiling: float) -> float:
    """In 1/m, along the whole of any path from a source that stays between the ground and a ceiling.

    If the layer stops short of the ceiling, the path that does best goes straight up to that and back to the layer.
    """
    in_layer = clutter.top - source_z
    if in_layer <= 0.0 or source_z < clutter.bottom:
        return 0.0
    share = in_layer / (in_layer + 2 * (ceiling - clutter.top))
    return share * float(clutter.mediums["path_extinction"][LAYER:].min())


def _level_top(scene: Scene, layer: ClutterValues) -> float:
    """The z at which the layer ends. With no ground, it starts from the foot of the meshes."""
    feet = [mesh.vertices[:, 2].min() for mesh in scene.meshes if mesh.kind == "surface" and scene.ground == "none"]
    return float(min(min(feet, default=0.0) + layer.height, scene.ceiling.height if scene.ceiling else math.inf))


def _row(values: ClutterValues) -> tuple[float, ...]:
    return values.extinction_per_m, values.extinction_per_m, values.albedo, values.forward, values.cross_polarization


def _volumes(scene: Scene, layer: ClutterValues, frequency: float) -> list[_Volume]:
    """The layer on the upper floors, then the stands of vegetation, then the zones."""
    volumes = _on_upper_floors(scene, layer) if layer.extinction_per_m else []
    for stand in sorted(scene.vegetation, key=lambda stand: stand.elevation + stand.height):  # the tallest counts
        top = stand.elevation + stand.height
        volumes.append(_Volume(stand.footprint, stand.elevation, top, _foliage_row(stand, frequency)))
    for zone in scene.clutter_zones:
        top = zone.elevation + zone.height
        volumes.append(_Volume(zone.footprint, zone.elevation, top, _row(values_of(zone.clutter, frequency))))
    return volumes


def _on_upper_floors(scene: Scene, layer: ClutterValues) -> list[_Volume]:
    """Over each floor slab but the highest, which is the roof."""
    floors = sorted(floors_of(scene), key=lambda mesh: mesh.vertices[:, 2].max())
    heights = [float(mesh.vertices[:, 2].max()) for mesh in floors]
    volumes = []
    for mesh, z in zip(floors, heights, strict=True):
        next_z = min((height for height in heights if height > z), default=None)
        outline = outline_of(mesh)
        if next_z is not None and outline.area > 0:
            volumes.append(_Volume(outline, z, min(z + layer.height, next_z), _row(layer)))
    return volumes


def _foliage_row(stand: Vegetation, frequency: float) -> tuple[float, ...]:
    """For scattered power a stand has one extinction: that of its law over the mean way across it."""
    mean_chord = math.pi * stand.footprint.area / stand.footprint.length
    loss_db = foliage_loss_db(FOLIAGE_MODELS.index(stand.model), frequency, mean_chord)
    usual = ClutterValues()
    return loss_db * math.log(10) / 10 / mean_chord, 0.0, stand.albedo, usual.forward, usual.cross_polarization


def _indexed(volumes: list[_Volume], origin: Array) -> Prisms:
    footprints, owners = shapely.get_parts(
        np.array([volume.footprint for volume in volumes], object), return_index=True
    )
    footprints = shapely.transform(footprints, lambda points: points - origin[:2])
    rings, ring_owners = shapely.get_rings(footprints, return_index=True)
    edges, edge_rings = segments_of(rings)
    bottoms = np.array([volume.bottom for volume in volumes], float)[owners]
    tops = np.array([volume.top for volume in volumes], float)[owners]
    mediums = LAYER + 1 + owners
    return index_prisms(
        footprints, Extrusions(bottoms, tops, mediums, mediums, mediums), edges, ring_owners[edge_rings]
    )


@inlined
def next_border(clutter: ClutterMap, origin: Vector, direction: Vector, near: float, far: float) -> tuple[float, int]:
    """How far a ray goes on from the distance `near` in one medium, at most to a finite `far`; and that medium."""
    until = far
    for z in (clutter.bottom, clutter.top):
        distance = (z - origin[2]) / direction[2]
        if near + _PAST_A_BORDER < distance < until:
            until = distance
    if len(clutter.layer_top.nodes) or len(clutter.zone_faces.nodes):
        return _next_drawn_border(clutter, origin, direction, near, until)
    middle_z = origin[2] + 0.5 * (near + until) * direction[2]
    return until, LAYER if clutter.bottom <= middle_z < clutter.top else AIR


@kernel
def _next_drawn_border(
    clutter: ClutterMap, origin: Vector, direction: Vector, near: float, far: float
) -> tuple[float, int]:
    """As `next_border`, among the faces of zones and the top of a layer over terrain."""
    far = first_hit(clutter.layer_top, origin, direction, near + _PAST_A_BORDER, far)
    far = first_hit(clutter.zone_faces, origin, direction, near + _PAST_A_BORDER, far)
    return far, medium_at(clutter, moved(origin, direction, 0.5 * (near + far)))


@inlined
def medium_at(clutter: ClutterMap, point: Vector) -> int:
    """The number of the medium at a point."""
    x, y, z = point
    zones = clutter.zones
    cell = cell_at(zones.grid, x, y)
    if cell >= 0:
        for entry in range(zones.starts[cell + 1] - 1, zones.starts[cell] - 1, -1):
            number = as_int64(zones.listed[entry])
            if zones.table[number].bottom <= z < zones.table[number].top and covers(zones, number, x, y, 0.0):
                return as_int64(zones.table[number].surface)
    if len(clutter.layer_top.nodes):
        return LAYER if first_hit(clutter.layer_top, point, _UP, 0.0, math.inf) < math.inf else AIR
    return LAYER if clutter.bottom <= z < clutter.top else AIR


@inlined
def path_depth(clutter: ClutterMap, origin: Vector, direction: Vector, length: float) -> float:
    """The optical depth of a leg of an exact path, which keeps exp(−depth) of its power."""
    depth = 0.0
    near = 0.0
    while near < length:
        far, medium = next_border(clutter, origin, direction, near, length)
        depth += clutter.mediums[medium].path_extinction * (far - near)
        near = far
    return depth
