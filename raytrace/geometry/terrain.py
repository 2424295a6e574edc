"""The height of the terrain, and what stands on it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from raytrace.geometry.bvh import Tree, aimed, build_tree, nearest_hit
from raytrace.geometry.plan import segments_of
from raytrace.geometry.scene import Mesh, Scene, Wall
from raytrace.geometry.space import new_stack
from raytrace.jit import Array, compiled

_FOOTING = 0.5  # metres by which a base is sunk, so that no gap opens under it between samples
_SAMPLE_STEP = 5.0


class Terrain:
    """The terrain meshes of a scene, in its own coordinates."""

    def __init__(self, meshes: Sequence[Mesh]) -> None:
        triangles = np.concatenate([mesh.vertices[mesh.triangles] for mesh in meshes])
        self._origin = triangles.max(axis=(0, 1)) + 1.0
        self._tree, _ = build_tree(triangles - self._origin)

    def heights(self, points: Array) -> tuple[Array, Array]:
        """The z at (n, 2) points, and whether each is over the terrain. One that is not gets the nearest vertex's."""
        places, depths = np.ascontiguousarray(points - self._origin[:2]), np.empty(len(points))
        _drop(self._tree, places, np.zeros(len(self._tree.triangles), np.int32), new_stack(), depths)
        is_over = np.isfinite(depths)
        if not is_over.all():
            from scipy.spatial import KDTree

            vertices = self._tree.triangles.reshape(-1, 3)
            depths[~is_over] = -vertices[KDTree(vertices[:, :2]).query(places[~is_over])[1], 2]
        return self._origin[2] - depths, is_over


def terrain_of(scene: Scene) -> Terrain | None:
    meshes = [mesh for mesh in scene.meshes if mesh.kind == "terrain"]
    return Terrain(meshes) if meshes else None


def standing_on(terrain: Terrain, scene: Scene) -> Scene:
    """The scene with its extruded shapes at their true heights. If most have an elevation, those have them already."""
    items: list[Any] = [*scene.buildings, *scene.walls, *scene.vegetation]
    are_placed = 2 * sum(item.elevation != 0 for item in items) > len(items)
    walls = [part for wall in scene.walls for part in ([wall] if are_placed and wall.elevation else _in_steps(wall))]
    groups: dict[str, Sequence[Any]] = {"buildings": scene.buildings, "walls": walls, "vegetation": scene.vegetation}
    placed: dict[str, Any] = {name: _placed(terrain, items, are_placed) for name, items in groups.items()}
    return dataclasses.replace(scene, **placed, warnings=(*scene.warnings, *_notes(terrain, scene, are_placed)))


def _notes(terrain: Terrain, scene: Scene, are_placed: bool) -> list[str]:
    shapes = [building.footprint for building in scene.buildings] + [wall.line for wall in scene.walls]
    notes = [
        "Most shapes have an elevation, so it is taken as their z and not as a height over the terrain."
    ] * are_placed
    if shapes and (off := (~terrain.heights(shapely.get_coordinates(shapely.centroid(shapes)))[1]).sum()):
        notes.append(f"{off} of {len(shapes)} shapes are beyond the terrain, and stand at the height of its edge.")
    return notes


def _in_steps(wall: Wall) -> list[Wall]:
    segments, _ = segments_of(shapely.get_parts(wall.line.segmentize(_SAMPLE_STEP)))
    return [dataclasses.replace(wall, line=line) for line in shapely.linestrings(segments)]


def _placed(terrain: Terrain, items: Sequence[Any], are_placed: bool) -> list[Any]:
    """A top is its height over the middle of the terrain round it, and a base reaches down to the lowest."""
    shapes = np.array([item.line if isinstance(item, Wall) else item.footprint for item in items], object)
    points, owners = shapely.get_coordinates(shapely.segmentize(shapes, _SAMPLE_STEP), return_index=True)
    heights, firsts, placed = terrain.heights(points)[0], np.searchsorted(owners, np.arange(len(items) + 1)), []
    for index, item in enumerate(items):
        own = heights[firsts[index] : firsts[index + 1]]
        level = (own.min() + own.max()) / 2
        base = level + item.elevation if item.elevation else own.min() - _FOOTING
        lifted = dataclasses.replace(item, elevation=base, height=level + item.elevation + item.height - base)
        placed.append(item if are_placed and item.elevation else lifted)
    return placed


@compiled
def _drop(tree: Tree, places: Array, owners: Array, stack: Array, depths: Array) -> None:
    for index in range(len(places)):
        ray = aimed((places[index, 0], places[index, 1], 0.0), (0.0, 0.0, -1.0))
        depths[index], _ = nearest_hit(tree, ray, 0.0, math.inf, owners, -1, stack)
