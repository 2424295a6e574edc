"""Boxes over a tile's points, eight to a box, so that a shape is tested against eight at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raytrace.jit import Array, inlined, wide
from raytrace.lanes.access import Flags, as_bits, load, lowest_bit
from raytrace.lanes.kinds import WIDTH
from raytrace.vectors import Vector


class PointTree(NamedTuple):
    """Rows of x, y and z for the points, and of the lowest and highest of those for the boxes. NaN fills them up."""

    points: Array
    leaves: Array
    branches: Array
    found: Array  # workspace


def compact_order(points: Array) -> Array:
    """An order in which consecutive points lie close together: along a Z-order curve."""
    if not len(points):
        return np.zeros(0, np.int64)
    plan = points[:, :2] - points[:, :2].min(axis=0)
    bits = (plan * (0xFFFFF / max(plan.max(), 1e-9))).astype(np.int64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        bits = (bits | bits << shift) & mask
    return np.argsort(bits[:, 0] | bits[:, 1] << 1, kind="stable")


def build_point_tree(points: Array) -> PointTree:
    """The tree over (n, 3) points that are already in a compact order."""
    rows = np.full((3, -(-len(points) // WIDTH**3) * WIDTH**3), np.nan)
    rows[:, : len(points)] = points.T
    leaves = _boxes_round(rows, rows)
    return PointTree(rows, leaves, _boxes_round(leaves[:3], leaves[3:]), np.empty(leaves.shape[1], np.int64))


def _boxes_round(low: Array, high: Array) -> Array:
    starts = np.arange(0, low.shape[1], WIDTH)
    return np.concatenate([np.fmin.reduceat(low, starts, axis=1), np.fmax.reduceat(high, starts, axis=1)])


@inlined
def corners_at(rows: Array, row: int, first: int) -> Vector:
    return load(rows[row], first), load(rows[row + 1], first), load(rows[row + 2], first)


@inlined
def leaves_met(tree: PointTree, meets: Callable[[Any, Vector, Vector], Flags], shape: Any) -> int:
    """List in `found` the first point of each leaf whose box a shape `meets`, and return their count."""
    count = 0
    for first in range(0, tree.branches.shape[1], WIDTH):
        branches = as_bits(
            meets(shape, corners_at(tree.branches, wide(0), first), corners_at(tree.branches, wide(3), first))
        )
        while branches:
            leaf, branches = WIDTH * (first + lowest_bit(branches)), branches & (branches - 1)
            leaves = as_bits(
                meets(shape, corners_at(tree.leaves, wide(0), leaf), corners_at(tree.leaves, wide(3), leaf))
            )
            while leaves:
                tree.found[count], leaves = WIDTH * (leaf + lowest_bit(leaves)), leaves & (leaves - 1)
                count += 1
    return count
