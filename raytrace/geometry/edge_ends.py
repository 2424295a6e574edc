"""Finds the free ends of edges: those at a convex vertex, such as a roof's corner or a plate's.

Any other end lies in the ground or against a face, which mirrors the edge, or runs on as another edge.
"""

import numpy as np

from raytrace.geometry.intervals import near_pairs
from raytrace.geometry.secondary_sources import JOINT, SecondarySource, directions_at
from raytrace.kernels.records import Array, Table, joined
from raytrace.kernels.vectors import GENERIC_DIRECTION

_SAME_VERTEX = 5e-3  # m
_STRAIGHT_ON = 1e-3  # the sine of the turn below which one edge goes on as another


def with_margins(edges: Table[SecondarySource], margin: float) -> Table[SecondarySource]:
    """The edges, longer by some metres at each free end."""
    edges = joined([edges])
    edges["margins"] = margin * _free_ends(edges)
    edges["low"] -= edges["margins"][:, 0]
    edges["high"] += edges["margins"][:, 1]
    return edges


def _free_ends(edges: Table[SecondarySource]) -> Array:
    """(n, 2): whether the low end and the high end of each edge are free."""
    alongs = np.column_stack([edges["low"], edges["high"]])
    owners, ends = np.nonzero(np.isfinite(alongs) & (edges["kind"] < JOINT)[:, None])
    axes = edges["axis"][owners]
    points = edges["origin"][owners] + alongs[owners, ends][:, None] * axes
    sheared = points[:, :2] + points[:, 2:] * GENERIC_DIRECTION[:2]  # so that ends over one another lie apart
    firsts, seconds = near_pairs(sheared, 2 * _SAME_VERTEX)
    meet = np.linalg.norm(points[firsts] - points[seconds], axis=1) < _SAME_VERTEX
    own, other = np.append(firsts[meet], seconds[meet]), np.append(seconds[meet], firsts[meet])

    from_vertex = axes * (1 - 2 * ends[:, None])
    into_the_air = directions_at(edges, 0.5 * np.pi * edges["n"])[owners]
    bends_away = (from_vertex[other] * into_the_air[own]).sum(axis=1) < -_STRAIGHT_ON
    is_free = np.zeros(alongs.shape, bool)
    is_free[owners[own[bends_away]], ends[own[bends_away]]] = True
    is_free[owners[own[~bends_away]], ends[own[~bends_away]]] = False
    return is_free
