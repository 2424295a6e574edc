"""Pairs receivers with the sequences whose sectors hold them, through a tree of boxes over the receivers."""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.claims import gather, offer
from raytrace.engine.floor import Floor, floor_at
from raytrace.engine.plan.sequences import FADE, FADES
from raytrace.geometry.point_tree import LEAF_SIZE, PointTree, next_box
from raytrace.geometry.walk import left_of
from raytrace.jit import Array, Record, compiled, inlined, wide

_ENDLESS = 1e9  # metres


class Sectors(NamedTuple):
    """A `table` of them by node. `boxes` has rows of x0, y0, x1 and y1, which rule out most for a tile at a glance."""

    table: Array
    boxes: Array


def boxed(nodes: Array, sectors: Array, lines: Array) -> Sectors:
    boxes = np.empty((4, len(sectors)), np.float32)
    _box_sectors(nodes, sectors, lines, boxes)
    return Sectors(sectors, boxes)


def claim(nodes: Array, sectors: Sectors, lines: Array, floor: Floor, receivers: Array) -> Array:
    """The claims on (n, 3) receivers in a compact order, by node. Rays from relays or walls must reach the floor."""
    (x0, y0, x1, y1), low, high = sectors.boxes, receivers.min(axis=0).tolist(), receivers.max(axis=0).tolist()
    near = np.flatnonzero((x0 <= high[0]) & (y0 <= high[1]) & (x1 >= low[0]) & (y1 >= low[1]))
    return gather(functools.partial(_claim, nodes, sectors.table, near, lines, floor), receivers)


@compiled
def _box_sectors(nodes: Array, sectors: Array, lines: Array, boxes: Array) -> None:
    for index in range(len(sectors)):
        sector, line = sectors[index], nodes[sectors[index].node].line
        half_cosine = 0.5 * math.sqrt((sector.ax + sector.bx) ** 2 + (sector.ay + sector.by) ** 2)
        if not half_cosine > 0.1:  # it is all round, or nearly a half turn
            boxes[0, index], boxes[1, index], boxes[2, index], boxes[3, index] = (
                -_ENDLESS,
                -_ENDLESS,
                _ENDLESS,
                _ENDLESS,
            )
            continue
        x0, y0, x1, y1 = math.inf, math.inf, -math.inf, -math.inf
        for dx, dy in ((sector.ax, sector.ay), (sector.bx, sector.by)):
            near, far = 0.0, min(sector.far / half_cosine, _ENDLESS)
            if line >= 0 and sector.margin == 0.0:
                near = -left_of(lines[line], sector.x, sector.y) / (dy * lines[line].ux - dx * lines[line].uy)
                near = near if 0.0 < near < math.inf else 0.0
            for at in (near, far):
                x, y = sector.x + at * dx, sector.y + at * dy
                x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
        spare = 3.0 * sector.margin / half_cosine + 1e-6 * (abs(sector.x) + abs(sector.y)) + 0.01
        boxes[0, index], boxes[1, index], boxes[2, index], boxes[3, index] = (
            x0 - spare,
            y0 - spare,
            x1 + spare,
            y1 + spare,
        )


@inlined
def _most(boxes: Array, box: int, x: float, y: float, nx: float, ny: float) -> float:
    """The largest value of n·(p − (x, y)) over a box."""
    return nx * (boxes[box, 2 if nx > 0.0 else 0] - x) + ny * (boxes[box, 3 if ny > 0.0 else 1] - y)


@inlined
def _level(sector: Record, distance: float) -> tuple[float, bool]:
    """The hopeful level, and whether walls have weakened it."""
    gain, near = sector.gain, max(distance - sector.margin, 1e-9)
    for fade in range(FADES if sector.fades[0] < near else 0):
        gain *= FADE if sector.fades[fade] < near else 1.0
    return gain / (near * (near + sector.back)), gain < sector.gain


@compiled
def _claim(
    nodes: Array,
    sectors: Array,
    chosen: Array,
    lines: Array,
    floor: Floor,
    tree: PointTree,
    latest: Array,
    claims: Array,
) -> int:
    boxes, points, count = tree.boxes, tree.points, 0
    leaves = len(boxes) // 2
    for index in chosen:
        sector = sectors[index]
        x, y, margin, line = sector.x, sector.y, sector.margin, nodes[sector.node].line
        nx, ny, near = sector.ax + sector.bx, sector.ay + sector.by, -2.0 * margin
        if line >= 0:
            mirror = lines[line]
            near = left_of(mirror, x, y)
            nx, ny, near = (mirror.uy, -mirror.ux, near) if near > 0.0 else (-mirror.uy, mirror.ux, -near)
            near = near if near > margin else -math.inf  # the true source may be on either side
        box = 1
        while box:
            gap_x = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0)
            gap_y = max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
            span_x, span_y = max(boxes[box, 2] - x, x - boxes[box, 0]), max(boxes[box, 3] - y, y - boxes[box, 1])
            touches = (
                (boxes[box, 0] <= boxes[box, 2])
                & (gap_x * gap_x + gap_y * gap_y <= sector.far**2)
                & (span_x * span_x + span_y * span_y >= sector.near**2)
                & (_most(boxes, box, x, y, -sector.ay, sector.ax) >= -margin)
                & (_most(boxes, box, x, y, sector.by, -sector.bx) >= -margin)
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
                        & (dx * dx + dy * dy >= sector.near**2)
                        & (sector.ax * dy - sector.ay * dx >= -margin)
                        & (sector.by * dx - sector.bx * dy >= -margin)
                        & (nx * dx + ny * dy >= near)
                    ):
                        level, is_faded = _level(sector, math.sqrt(dx * dx + dy * dy))
                        is_limited = is_faded or nodes[sector.node].root > 0
                        if not is_limited or level >= floor_at(floor, points[receiver, 0], points[receiver, 1]):
                            count = offer(latest, claims, count, receiver, wide(sector.node), level)
            box = next_box(box)
    return count
