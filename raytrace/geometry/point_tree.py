"""A hierarchy of boxes over points, divided in plan view and stored as an implicit binary tree."""

from typing import NamedTuple

import numpy as np

from raytrace.jit import Array, inlined

LEAF_SIZE = 8
_LOW, _HIGH = [0, 1, 4], [2, 3, 5]


class PointTree(NamedTuple):
    """Box 1 is the root and box i has children 2i and 2i + 1. The second half of the boxes hold the points in order."""

    points: Array  # (n, 3)
    boxes: Array  # rows of x0, y0, x1, y1, z0, z1; an empty box has x0 > x1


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


def box_of(points: Array) -> Array:
    """A row of boxes round (n, 3) points."""
    box = np.empty(6)
    box[_LOW], box[_HIGH] = points.min(axis=0), points.max(axis=0)
    return box


def build_point_tree(points: Array) -> PointTree:
    """The tree over (n, 3) points, at least one, that are already in a compact order."""
    starts = np.arange(0, len(points), LEAF_SIZE)
    leaves = 1 << (len(starts) - 1).bit_length()
    boxes = np.empty((2 * leaves, 6))
    boxes[:, _LOW], boxes[:, _HIGH] = np.inf, -np.inf
    boxes[leaves : leaves + len(starts), _LOW] = np.minimum.reduceat(points, starts)
    boxes[leaves : leaves + len(starts), _HIGH] = np.maximum.reduceat(points, starts)
    while leaves > 1:
        left, right = boxes[leaves : 2 * leaves : 2], boxes[leaves + 1 : 2 * leaves : 2]
        boxes[leaves // 2 : leaves, _LOW] = np.minimum(left[:, _LOW], right[:, _LOW])
        boxes[leaves // 2 : leaves, _HIGH] = np.maximum(left[:, _HIGH], right[:, _HIGH])
        leaves //= 2
    return PointTree(points, boxes)


@inlined
def next_box(box: int) -> int:
    """The box that follows one and all within it, or 0 at the end."""
    while box & 1:
        box >>= 1
    return box + (box > 0)
