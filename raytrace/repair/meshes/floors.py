"""A mesh's own floor, and the scene's ground at z = 0 that could hide it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.facets import area_normals
from raytrace.geometry.scene import Mesh
from raytrace.geometry.triangles import horizontal_triangles
from raytrace.kernels.records import Array
from raytrace.repair.meshes.planes import area_of, outline_of
from raytrace.repair.meshes.seams import WIDEST_SEAM
from raytrace.repair.meshes.soup import SAME_PLACE, with_triangles

DEEPEST_LIFTED = 0.1 + SAME_PLACE  # m under the ground, from which a floor is lifted into it
HIGHEST_LOWERED = 0.02 + SAME_PLACE  # m over it
_SAMPLES_ACROSS = 50
_PLAN_VIEW = np.eye(3)[:, :2]  # as axes
_LEAST_SHARE = 0.1  # of the mesh in plan view


class OpenGround(NamedTuple):
    """The part of a mesh that lies low and open to the sky."""

    z: float  # m, its median
    area: float  # m²


def open_ground(meshes: Sequence[Mesh], under: float) -> OpenGround | None:
    """What is seen from above of faces under a height and off z = 0, if that is a fair share of the meshes."""
    triangles = np.concatenate([mesh.vertices[mesh.triangles] for mesh in meshes])
    normals = area_normals(triangles)
    faces_up = np.abs(normals[:, 2]) > np.linalg.norm(normals[:, :2], axis=1) / 10
    triangles, normals = triangles[faces_up], normals[faces_up]
    heights = triangles[:, :, 2]
    if not ((heights < under) & (np.abs(heights) > SAME_PLACE)).any():
        return None
    low = triangles[:, :, :2].min(axis=(0, 1))
    size = np.ptp(triangles[:, :, :2], axis=(0, 1))
    shares = (np.arange(_SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS
    samples = low + size * np.stack(np.meshgrid(shares, shares), axis=2).reshape(-1, 2)
    hit, sample = shapely.STRtree(shapely.points(samples)).query(shapely.polygons(triangles[:, :, :2]), "intersects")
    rises = ((triangles[hit, 0, :2] - samples[sample]) * normals[hit, :2]).sum(axis=1) / normals[hit, 2]
    tops = np.full(len(samples), -np.inf)
    np.maximum.at(tops, sample, heights[hit, 0] + rises)
    tops = tops[np.isfinite(tops)]
    lows = tops[(tops < under) & (np.abs(tops) > SAME_PLACE)]
    if len(lows) <= _LEAST_SHARE * len(tops):
        return None
    return OpenGround(float(np.median(lows)), float(size.prod() * len(lows) / len(samples)))


def on_the_ground(meshes: Sequence[Mesh], warnings: list[str]) -> list[Mesh]:
    """With the floors that are just under or over z = 0 in that plane, where they show in place of the ground."""
    floors = [mesh.vertices[mesh.triangles[_is_floor(mesh)]] for mesh in meshes]
    floor_heights = np.unique(np.concatenate(floors)[:, :, 2])
    settled = []
    moves = [np.zeros(0)]
    for mesh in _without_covered_floors(meshes, floors):
        z = mesh.vertices[:, 2]
        is_moved = (np.abs(z) <= WIDEST_SEAM) | _is_near_any(z, floor_heights)  # walls follow the floor under them
        is_moved &= np.abs(z) > SAME_PLACE
        moves.append(z[is_moved])
        vertices = np.column_stack([mesh.vertices[:, :2], np.where(is_moved, 0, z)])
        settled.append(replace(mesh, vertices=vertices) if is_moved.any() else mesh)
    heights = np.concatenate(moves)
    if len(heights):
        furthest = heights[np.abs(heights).argmax()]
        warnings.append(
            f"The mesh has floors or feet just off the ground, as at z = {furthest:.3g} m. They are moved to z = 0, "
            "where a floor takes the ground's place."
        )
    hidden = open_ground(settled, under=0)
    if hidden:
        warnings.append(
            f"About {hidden.area:,.0f} m² of the mesh lie under the ground, round z = {hidden.z:.3g} m, and are hidden "
            "by it. Check the mesh's heights and axes, and the scene's ground."
        )
    return settled


def _is_floor(mesh: Mesh) -> Array:
    """By triangle: whether it is level and near z = 0."""
    heights = mesh.vertices[mesh.triangles, 2]
    is_floor = ((heights >= -DEEPEST_LIFTED) & (heights <= HIGHEST_LOWERED)).all(axis=1)
    normals = area_normals(mesh.vertices[mesh.triangles[is_floor]])
    is_floor[is_floor] = np.abs(normals[:, 2]) > 100 * np.linalg.norm(normals[:, :2], axis=1)
    return is_floor


def _without_covered_floors(meshes: Sequence[Mesh], floors: Sequence[Array]) -> list[Mesh]:
    """Where a road or a carpet lies just over another mesh's floor, only it must show once they share a plane.

    `floors` has the (n, 3, 3) triangles of each mesh's floors.
    """
    uncovered = []
    for number, mesh in enumerate(meshes):
        others = np.concatenate([np.zeros((0, 3, 3)), *floors[:number], *floors[number + 1 :]])
        is_covered, remainders = _parts_left_open(floors[number], others)
        if is_covered.any():
            untouched = np.delete(mesh.triangles, np.flatnonzero(_is_floor(mesh))[is_covered], axis=0)
            uncovered += with_triangles(mesh, np.concatenate([mesh.vertices[untouched], remainders]))
        else:
            uncovered.append(mesh)
    return uncovered


def _parts_left_open(floor: Array, others: Array) -> tuple[Array, Array]:
    """Whether each of a floor's triangles has any of the others over it, and triangles for the rest of those."""
    shapes = shapely.polygons(floor[:, :, :2])
    lower, upper = shapely.STRtree(shapely.polygons(others[:, :, :2])).query(shapes, "intersects")
    is_over = others[upper, :, 2].min(axis=1) > floor[lower, :, 2].max(axis=1) + SAME_PLACE
    lower, upper = lower[is_over], upper[is_over]
    covered, starts = np.unique(lower, return_index=True)
    covers = [outline_of(others[own], _PLAN_VIEW) for own in np.split(upper, starts)[1:]]
    open_areas = [area_of(shape - cover) for shape, cover in zip(shapes[covered], covers, strict=True)]
    remainders, _ = horizontal_triangles(np.array(open_areas, object), floor[covered, 0, 2])
    return np.isin(np.arange(len(floor)), covered), remainders


def _is_near_any(values: Array, targets: Array) -> Array:
    """The targets are sorted."""
    return np.searchsorted(targets, values - SAME_PLACE) < np.searchsorted(targets, values + SAME_PLACE)
