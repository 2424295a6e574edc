"""A hierarchy of boxes over points in plan view, stored as an implicit binary tree."""

from typing import NamedTuple

import numpy as np

from raytrace.jit import Array

LEAF_SIZE = 8


class PointTree(NamedTuple):
    """Box 1 is the root and box i has children 2i and 2i + 1. The second half of the boxes hold the points in order."""

    points: Array  # (n, 3)
    boxes: Array  # rows of x0, y0, x1, y1; an empty box has x0 > x1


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
    """The tree over (n, 3) points, at least one, that are already in a compact order."""
    starts = np.arange(0, len(points), LEAF_SIZE)
    leaves = 1 << (len(starts) - 1).bit_length()
    boxes = np.empty((2 * leaves, 4))
    boxes[:, :2], boxes[:, 2:] = np.inf, -np.inf
    boxes[leaves : leaves + len(starts), :2] = np.minimum.reduceat(points[:, :2], starts)
    boxes[leaves : leaves + len(starts), 2:] = np.maximum.reduceat(points[:, :2], starts)
    while leaves > 1:
        left, right = boxes[leaves : 2 * leaves : 2], boxes[leaves + 1 : 2 * leaves : 2]
        boxes[leaves // 2 : leaves, :2] = np.minimum(left[:, :2], right[:, :2])
        boxes[leaves // 2 : leaves, 2:] = np.maximum(left[:, 2:], right[:, 2:])
        leaves //= 2
    return PointTree(points, boxes)
