"""The triangles of several meshes in one table, and what joins them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from raytrace.geometry.facets import area_normals
from raytrace.geometry.intervals import components
from raytrace.geometry.scene import Mesh
from raytrace.kernels.records import Array

SAME_PLACE = 1e-4  # m: the tracer itself takes points that are closer as one


@dataclass(frozen=True)
class Soup:
    """Triangles that share vertices where their corners coincide. None is without area."""

    origin: Array  # m: the vertices are counted from here, which keeps digits on a UTM map
    vertices: Array  # (n, 3) m
    corners: Array  # (m, 3): vertex numbers
    owners: Array  # the mesh of each triangle

    @cached_property
    def triangles(self) -> Array:
        """(m, 3, 3)."""
        return self.vertices[self.corners]

    @cached_property
    def sides(self) -> Array:
        """(3m, 2): the vertices of each triangle's three sides in turn, the lower number first."""
        return np.sort(np.stack([self.corners, np.roll(self.corners, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)

    @cached_property
    def side_lengths(self) -> Array:
        return np.linalg.norm(self.vertices[self.sides[:, 0]] - self.vertices[self.sides[:, 1]], axis=1)

    @cached_property
    def side_labels(self) -> Array:
        """Sides between the same two vertices have the same label."""
        return np.unique(self.sides[:, 0] * len(self.vertices) + self.sides[:, 1], return_inverse=True)[1]

    @cached_property
    def open_sides(self) -> Array:
        """The numbers of the sides that only one triangle has."""
        return np.flatnonzero(np.bincount(self.side_labels)[self.side_labels] == 1)

    @cached_property
    def parts(self) -> Array:
        """For each vertex, the label of all that is connected to it."""
        return components(len(self.vertices), *self.sides.T)


def soup_of(meshes: Sequence[Mesh], joins_meshes: bool) -> Soup:
    """Different meshes share vertices only if it `joins_meshes`."""
    origin = meshes[0].vertices[0].round()
    triangles = np.concatenate([mesh.vertices[mesh.triangles] for mesh in meshes]) - origin
    owners = np.repeat(np.arange(len(meshes)), [len(mesh.triangles) for mesh in meshes])
    has_area = area_normals(triangles).any(axis=1)
    points = triangles[has_area].reshape(-1, 3)
    owners = owners[has_area]
    keys = np.column_stack([points, np.repeat(owners, 3) * (not joins_meshes)]) + 0.0  # as bytes, -0 is not 0
    _, first, numbers = np.unique(keys.view("V32").ravel(), return_index=True, return_inverse=True)
    return Soup(origin, points[first], numbers.reshape(-1, 3), owners)


def remade(meshes: Sequence[Mesh], soup: Soup, triangles: Array, is_kept: Array) -> list[Mesh]:
    """The meshes of a soup, with (m, 3, 3) triangles in place of its own. A mesh that is the same stays as it is."""
    is_changed = ~is_kept | (triangles != soup.triangles).any(axis=(1, 2))
    changed = set(soup.owners[is_changed].tolist())
    new_meshes = []
    for number, mesh in enumerate(meshes):
        if number in changed:
            new_meshes += with_triangles(mesh, triangles[is_kept & (soup.owners == number)] + soup.origin)
        else:
            new_meshes.append(mesh)
    return new_meshes


def with_triangles(mesh: Mesh, triangles: Array) -> list[Mesh]:
    """A mesh like this one of (n, 3, 3) triangles, or none if there are none."""
    if not len(triangles):
        return []
    vertices, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    return [replace(mesh, vertices=vertices, triangles=corners.reshape(-1, 3))]


def meeting_boxes(boxes: Array, others: Array, reach: float) -> tuple[Array, Array]:
    """The pairs from two lists of (n, 2, 3) boxes that come within `reach` of each other."""
    padded = boxes + np.array([[-reach], [reach]])
    lookup = shapely.STRtree(shapely.linestrings(others[:, :, :2]))  # a diagonal has the bounds of its box
    firsts, seconds = lookup.query(shapely.linestrings(padded[:, :, :2]))
    meets = (padded[firsts, 0, 2] <= others[seconds, 1, 2]) & (padded[firsts, 1, 2] >= others[seconds, 0, 2])
    return firsts[meets], seconds[meets]


def boxes_round(points: Array) -> Array:
    """(n, 2, 3): the lowest and the highest corner round each row of (n, k, 3) points."""
    return np.stack([points.min(axis=1), points.max(axis=1)], axis=1)


def group_boxes(boxes: Array, labels: Array, count: int) -> Array:
    """The box round all the (n, 2, 3) boxes of each label."""
    joined = np.tile([[np.inf], [-np.inf]], (count, 1, 3))
    np.minimum.at(joined[:, 0], labels, boxes[:, 0])
    np.maximum.at(joined[:, 1], labels, boxes[:, 1])
    return joined
