"""Patches: triangles that are joined side to side in one plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raytrace.geometry.facets import area_normals
from raytrace.geometry.intervals import components, expand, offsets
from raytrace.kernels.records import Array
from raytrace.repair.meshes.planes import Pins
from raytrace.repair.meshes.soup import Soup, boxes_round, group_boxes

NEARLY_PARALLEL = 0.99  # a cosine
_MOST_AT_A_SIDE = 6  # triangles, that are compared with each other


@dataclass(frozen=True)
class Patches:
    """The patches of a soup, each with the plane that fits it."""

    soup: Soup
    labels: Array  # the patch of each triangle
    normals: Array  # (n, 3), unit
    centres: Array  # (n, 3) m
    areas: Array  # m²

    def __len__(self) -> int:
        return len(self.areas)

    @cached_property
    def offsets(self) -> Array:
        """Of their planes along their normals, in metres."""
        return (self.normals * self.centres).sum(axis=1)

    @cached_property
    def boxes(self) -> Array:
        """(n, 2, 3)."""
        return group_boxes(boxes_round(self.soup.triangles), self.labels, len(self))

    @cached_property
    def first_triangles(self) -> Array:
        """The number of one triangle of each."""
        order, starts = self._by_patch
        return order[starts[:-1]]

    @cached_property
    def memberships(self) -> tuple[Array, Array]:
        """Each pair of a patch and one of its vertices, once."""
        count = len(self.soup.vertices)
        return np.divmod(np.unique(np.repeat(self.labels, 3) * count + self.soup.corners.ravel()), count)

    @cached_property
    def is_lone(self) -> Array:
        """Whether each shares no vertex with another."""
        patches, vertices = self.memberships
        return np.bincount(patches, np.bincount(vertices)[vertices] > 1, len(self)) == 0

    @cached_property
    def _by_patch(self) -> tuple[Array, Array]:
        order = np.argsort(self.labels, kind="stable")
        return order, offsets(self.labels[order], len(self))

    def triangles_of(self, patch: int) -> Array:
        """The numbers of its triangles."""
        order, starts = self._by_patch
        return order[starts[patch] : starts[patch + 1]]

    def furthest_from(self, patches: Array, planes: Array) -> Array:
        """How far each of some patches gets from the plane of the patch beside it in `planes`."""
        order, starts = self._by_patch
        pairs, places = expand(starts[patches], starts[patches + 1])
        heights = np.einsum("nij,nj->ni", self.soup.triangles[order[places]], self.normals[planes[pairs]])
        furthest = np.zeros(len(patches))
        np.maximum.at(furthest, pairs, np.abs(heights - self.offsets[planes[pairs], None]).max(axis=1))
        return furthest

    def pins(self, is_chosen: Array, normals: Array, plane_offsets: Array) -> Pins:
        """Those that hold the vertices of the chosen patches to a plane for each patch."""
        patches, vertices = self.memberships
        chosen = patches[is_chosen[patches]]
        return Pins(vertices[is_chosen[patches]], normals[chosen], plane_offsets[chosen])


def patches_of(soup: Soup, tolerances: Array, drawn: Array) -> Patches:
    """Two triangles are in one plane to within the larger of their `tolerances`.

    Planes are fitted to the (m, 3, 3) triangles `drawn`, which are the soup's or lie close to them.
    """
    normals = area_normals(drawn)
    areas = np.linalg.norm(normals, axis=1) / 2
    units = normals / (2 * areas[:, None])
    one, other = _neighbours(soup)
    larger, smaller = np.where(areas[one] >= areas[other], (one, other), (other, one))
    heights = np.einsum("nij,nj->ni", drawn[smaller] - drawn[larger, :1], units[larger])
    is_flat = np.abs(heights).max(axis=1) <= np.maximum(tolerances[one], tolerances[other])
    is_flat &= np.abs((units[one] * units[other]).sum(axis=1)) > NEARLY_PARALLEL
    first_triangles = components(len(areas), one[is_flat], other[is_flat])
    _, labels = np.unique(first_triangles, return_inverse=True)

    is_reversed = (units * units[first_triangles]).sum(axis=1) < 0
    summed_normals = _sums(labels, np.where(is_reversed[:, None], -normals, normals))
    patch_areas = np.bincount(labels, areas)
    centres = _sums(labels, drawn.mean(axis=1) * areas[:, None]) / patch_areas[:, None]
    return Patches(soup, labels, summed_normals / np.linalg.norm(summed_normals, axis=1)[:, None], centres, patch_areas)


def _neighbours(soup: Soup) -> tuple[Array, Array]:
    """The pairs of triangles that share a side."""
    order = np.argsort(soup.side_labels, kind="stable")
    pairs = np.concatenate([np.stack([order[:-step], order[step:]]) for step in range(1, _MOST_AT_A_SIDE)], axis=1)
    one, other = pairs[:, soup.side_labels[pairs[0]] == soup.side_labels[pairs[1]]] // 3
    return one, other


def _sums(labels: Array, vectors: Array) -> Array:
    return np.column_stack([np.bincount(labels, column) for column in vectors.T])
