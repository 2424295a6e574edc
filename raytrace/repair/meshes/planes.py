"""Planes, outlines in them, and the least move that puts vertices on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.kernels.records import Array

_GRID = 1e-7  # m, to which outlines are rounded so that their unions are sound
_LEAST_HOLD = 1e-3  # planes under about 3° apart do not fix where along them a vertex lies


class Pins(NamedTuple):
    """Each row asks a vertex to lie where normal·point = offset."""

    vertices: Array  # numbers
    normals: Array  # (n, 3), unit
    offsets: Array  # m


def joined_pins(parts: Sequence[Pins]) -> Pins:
    none = Pins(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0))
    return Pins(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))


def pinned(vertices: Array, movable: Array, ranks: Sequence[Pins]) -> Array:
    """The vertices, with those whose numbers are `movable` on their planes, by least squares.

    Each rank of pins may use only the freedom that the ranks before it have left.
    """
    movable = np.unique(movable)
    rows_of = np.full(len(vertices), -1)
    rows_of[movable] = np.arange(len(movable))
    moved = vertices.copy()
    freedom = np.tile(np.eye(3), (len(movable), 1, 1))  # projections onto the directions that are still free
    for rank in ranks:
        numbers, normals, offsets = (column[rows_of[rank.vertices] >= 0] for column in rank)
        rows = rows_of[numbers]
        pulls = np.einsum("nij,nj->ni", freedom[rows], normals)
        shortfalls = offsets - (normals * moved[numbers]).sum(axis=1)
        stiffness = np.zeros((len(movable), 3, 3))
        force = np.zeros((len(movable), 3))
        np.add.at(stiffness, rows, pulls[:, :, None] * pulls[:, None, :])
        np.add.at(force, rows, pulls * shortfalls[:, None])
        holds, axes = np.linalg.eigh(stiffness)
        held_axes = axes * (holds > _LEAST_HOLD)[:, None, :]
        steps = np.einsum("nik,ni->nk", held_axes, force) / holds.clip(min=_LEAST_HOLD)
        moved[movable] += np.einsum("nik,nk->ni", held_axes, steps)
        freedom -= held_axes @ held_axes.swapaxes(1, 2)
    return moved


def axes_across(normal: Array) -> Array:
    """(3, 2): two unit columns at right angles to a unit normal and to each other."""
    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    first /= np.linalg.norm(first)
    return np.column_stack([first, np.cross(normal, first)])


def outline_of(triangles: Array, axes: Array) -> shapely.Geometry:
    """The area that (n, 3, 3) triangles cover, in the coordinates of two axes."""
    polygons = shapely.polygons(triangles @ axes)
    return area_of(shapely.union_all(polygons[shapely.area(polygons) > _GRID**2], grid_size=_GRID))


def area_of(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape without the lines and points that an overlay leaves."""
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon(parts[shapely.area(parts) > 0].tolist())
