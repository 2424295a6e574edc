"""Pairs receivers with the sequences whose sectors hold them, through a tree of boxes over the receivers."""

from typing import NamedTuple

import numpy as np

from raytrace.geometry.point_tree import LEAF_SIZE, PointTree, build_point_tree
from raytrace.geometry.walk import left_of
from raytrace.jit import Array, inlined, kernel


class Candidates(NamedTuple):
    """Receiver i is offered `nodes[starts[i]:starts[i + 1]]`, each once and in rising order."""

    starts: Array
    nodes: Array


def claim(nodes: Array, sectors: Array, lines: Array, receivers: Array) -> Candidates:
    """The candidates of (n, 3) receivers that are in a compact order."""
    tree, size = build_point_tree(receivers), 1024 * len(receivers)
    while True:
        claims, starts = np.empty((size, 2), np.int32), np.zeros(len(receivers) + 2, np.int64)
        needed = _claim(nodes, sectors, lines, tree, np.full(len(receivers), -1, np.int32), claims)
        if needed <= size:
            break
        size = needed
    offered = np.empty(needed, np.int32)
    _group_by_receiver(claims[:needed], starts, offered)
    return Candidates(starts[:-1], offered)


@inlined
def _most(boxes: Array, box: int, x: float, y: float, nx: float, ny: float) -> float:
    """The largest value of n·(p − (x, y)) over a box."""
    return nx * (boxes[box, 2 if nx > 0.0 else 0] - x) + ny * (boxes[box, 3 if ny > 0.0 else 1] - y)


@kernel
def _claim(nodes: Array, sectors: Array, lines: Array, tree: PointTree, last_node: Array, claims: Array) -> int:
    """Write rows of (receiver, node) while they fit, and return how many there are."""
    boxes, points, count = tree.boxes, tree.points, 0
    leaves = len(boxes) // 2
    for index in range(len(sectors)):
        sector = sectors[index]
        node = nodes[sector.node]
        x, y = sector.x, sector.y
        nx = ny = near = 0.0
        if node.line >= 0:
            mirror = lines[node.line]
            near = left_of(mirror, x, y)
            nx, ny, near = (mirror.uy, -mirror.ux, near) if near > 0.0 else (-mirror.uy, mirror.ux, -near)
        box = 1
        while box:
            gap_x = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0)
            gap_y = max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
            touches = (
                (boxes[box, 0] <= boxes[box, 2])
                & (gap_x * gap_x + gap_y * gap_y <= sector.far**2)
                & (_most(boxes, box, x, y, -sector.ay, sector.ax) >= 0.0)
                & (_most(boxes, box, x, y, sector.by, -sector.bx) >= 0.0)
                & (_most(boxes, box, x, y, nx, ny) >= near)
            )
            if touches and box < leaves:
                box *= 2
                continue
            if touches:
                first = (box - leaves) * LEAF_SIZE
                for receiver in range(first, min(first + LEAF_SIZE, len(points))):
                    dx, dy = points[receiver, 0] - x, points[receiver, 1] - y
                    if (
                        (dx * dx + dy * dy <= sector.far**2)
                        & (sector.ax * dy - sector.ay * dx >= 0.0)
                        & (sector.by * dx - sector.bx * dy >= 0.0)
                        & (nx * dx + ny * dy >= near)
                        & (last_node[receiver] != sector.node)
                    ):
                        last_node[receiver] = sector.node
                        if count < len(claims):
                            claims[count, 0], claims[count, 1] = receiver, sector.node
                        count += 1
            while box & 1:  # climb to the nearest box that has a right-hand sibling
                box >>= 1
            box += box > 0
    return count


@kernel
def _group_by_receiver(claims: Array, starts: Array, nodes: Array) -> None:
    for index in range(len(claims)):
        starts[claims[index, 0] + 2] += 1
    for index in range(2, len(starts)):
        starts[index] += starts[index - 1]
    for index in range(len(claims)):
        nodes[starts[claims[index, 0] + 1]] = claims[index, 1]
        starts[claims[index, 0] + 1] += 1
