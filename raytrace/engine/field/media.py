"""What a path loses on its way between interactions: in vegetation and in clutter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.engine.field.clutter import ClutterMap, clutter_map_of, path_depth
from raytrace.engine.records.path_buffer import RECEIVER, SOURCE, PathBuffer
from raytrace.engine.records.paths import ROOFTOP, Path
from raytrace.geometry.bvh import Ray, Tree, aimed, build_tree, enters, hit_distance, overlap
from raytrace.geometry.facets import area_normals
from raytrace.geometry.scene import Scene, Vegetation
from raytrace.geometry.triangles import closed_prism
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector, distance_between, dot, mirrored, moved, scaled, vector
from raytrace.physics.foliage import FOLIAGE_MODELS, foliage_loss_db

FoliageDepths = tuple[float, float, float, float]  # m, for each of the FOLIAGE_MODELS
_DB_PER_DEPTH = 10 / math.log(10)
_NO_DEPTH = 1e-6  # m: what rounding leaves of a way in and a way out


class Media(NamedTuple):
    """The volumes that absorb."""

    absorbs: bool  # whether there are any
    frequency: float  # Hz
    foliage: Tree  # the triangles of the vegetation's closed surfaces
    normals: Array  # (n, 3), outward, for each triangle
    models: Array  # each triangle's number among the FOLIAGE_MODELS
    furniture_db_per_m: float  # the scene's `clutter_db_per_m`, which only absorbs
    furniture_box: Array  # (2, 3) m: the lowest and the highest corner of where that holds
    clutter: ClutterMap
    has_clutter: bool


class _Depths(NamedTuple):
    """How far a path has gone through each medium."""

    foliage: FoliageDepths
    furniture: float  # m
    clutter: float  # an optical depth


def media_of(scene: Scene, origin: Array, frequency: float) -> Media:
    """The media of a scene, in coordinates from `origin`."""
    stands = _stands_apart(scene.vegetation)
    triangles = np.concatenate([np.zeros((0, 3, 3)), *(surface for surface, _ in stands)]) - origin
    models = np.repeat([model for _, model in stands], [len(surface) for surface, _ in stands]).astype(np.int64)
    foliage, order = build_tree(triangles)
    furniture_box = np.array([[-np.inf] * 3, [np.inf] * 3])
    if scene.walls:
        furniture_box[:, :2] = shapely.total_bounds([wall.line for wall in scene.walls]).reshape(2, 2) - origin[:2]
    return Media(
        absorbs=bool(stands or scene.clutter_db_per_m or scene.has_clutter),
        frequency=frequency,
        foliage=foliage,
        normals=area_normals(triangles)[order],
        models=models[order],
        furniture_db_per_m=float(scene.clutter_db_per_m),
        furniture_box=furniture_box,
        clutter=clutter_map_of(scene, origin, frequency),
        has_clutter=scene.has_clutter,
    )


def _stands_apart(stands: Sequence[Vegetation]) -> list[tuple[Array, int]]:
    """The triangles round each stand, and the number of its model. Where stands overlap, the tallest counts."""
    stands = sorted(stands, key=lambda stand: -stand.elevation - stand.height)
    footprints = np.array([stand.footprint for stand in stands], object)
    lookup = shapely.STRtree(footprints)
    parts = []
    for index, stand in enumerate(stands):
        top = stand.elevation + stand.height
        neighbours = lookup.query(footprints[index])
        taller = [other for other in neighbours if other < index and stands[other].elevation < top]
        area = footprints[index].difference(shapely.union_all(footprints[taller]))
        if area.area > 0:
            parts.append((closed_prism(area, stand.elevation, top), FOLIAGE_MODELS.index(stand.model)))
    return parts


@kernel
def attenuation(media: Media, buffer: PathBuffer, path: Path) -> float:
    """The factor that the media put on a path's field."""
    depths = _depths_along(media, buffer, path)
    loss_db = media.furniture_db_per_m * depths.furniture + _DB_PER_DEPTH * depths.clutter
    for model in range(len(depths.foliage)):
        if depths.foliage[model] > _NO_DEPTH:
            loss_db += foliage_loss_db(model, media.frequency, depths.foliage[model])
    return 10.0 ** (-0.05 * loss_db)


@inlined
def _depths_along(media: Media, buffer: PathBuffer, path: Path) -> _Depths:
    """The sum over a path's legs."""
    depths = _Depths((0.0, 0.0, 0.0, 0.0), 0.0, 0.0)
    start = vector(buffer.ends[SOURCE].point)
    direction = vector(path.departure)
    from_roofs = False
    for index in range(path.first, path.end + 1):
        end = vector(buffer.ends[RECEIVER].point)
        onward = direction
        to_roofs = False
        if index < path.end:
            interaction = buffer.interactions[index]
            end = interaction.x, interaction.y, interaction.z
            heading = interaction.nx, interaction.ny, interaction.nz
            to_roofs = interaction.kind == ROOFTOP
            onward = heading if to_roofs else mirrored(direction, heading)
        # Over the roofs, a path climbs at each end's own slope as far as the height of the summit.
        knee = start
        if to_roofs:
            knee = _knee(start, direction, end)
        if from_roofs:
            knee = _knee(end, scaled(direction, -1.0), start)
        for near, far in ((start, knee), (knee, end)):
            depths = _with_leg(media, near, far, depths)
        start = end
        direction = onward
        from_roofs = to_roofs
    return depths


@inlined
def _knee(point: Vector, direction: Vector, summit: Vector) -> Vector:
    """Where a ray from a point reaches the height of a summit, or the point itself if that is not on the way."""
    across = math.hypot(summit[0] - point[0], summit[1] - point[1])
    distance = (summit[2] - point[2]) / direction[2]
    return moved(point, direction, distance) if 0.0 < distance < across else point


@inlined
def _with_leg(media: Media, start: Vector, end: Vector, depths: _Depths) -> _Depths:
    """The depths with those of one straight leg added."""
    length = distance_between(start, end)
    if length == 0.0:
        return depths
    direction = scaled(moved(end, start, -1.0), 1.0 / length)
    foliage, furniture, clutter = depths
    if len(media.foliage.nodes):
        foliage = _with_foliage(media, aimed(start, direction), direction, length, foliage)
    if media.furniture_db_per_m:
        furniture += _among_furniture(media, start, direction, length)
    if media.has_clutter:
        clutter += path_depth(media.clutter, start, direction, length)
    return _Depths(foliage, furniture, clutter)


@inlined
def _among_furniture(media: Media, start: Vector, direction: Vector, length: float) -> float:
    """The metres of a leg that lie in the box round the walls."""
    near, far = overlap(aimed(start, direction), media.furniture_box[0], media.furniture_box[1], 0.0, length)
    return max(far - near, 0.0)


@inlined
def furniture_factor(media: Media, start: Vector, direction: Vector, length: float) -> float:
    """The power factor of `clutter_db_per_m` on one leg."""
    if not media.furniture_db_per_m:
        return 1.0
    return 10.0 ** (-0.1 * media.furniture_db_per_m * _among_furniture(media, start, direction, length))


@inlined
def _with_foliage(media: Media, ray: Ray, direction: Vector, length: float, depths: FoliageDepths) -> FoliageDepths:
    """Each way out of a stand adds its distance, and each way in takes it away. Beyond the leg's length they cancel."""
    nodes = media.foliage.nodes
    place = 0
    while place < len(nodes):
        node = nodes[place]
        if enters(ray, node, 0.0, math.inf) == math.inf:
            place = node.following
            continue
        for index in range(node.first, node.end):
            distance = hit_distance(ray, media.foliage.triangles[index])
            if 0.0 < distance < math.inf:
                depth = math.copysign(min(distance, length), dot(direction, vector(media.normals[index])))
                model = media.models[index]
                depths = (
                    depths[0] + depth * (model == 0),
                    depths[1] + depth * (model == 1),
                    depths[2] + depth * (model == 2),
                    depths[3] + depth * (model == 3),
                )
        place += 1
    return depths
