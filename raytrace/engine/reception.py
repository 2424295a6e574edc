"""Pairs receivers with the sequences whose sectors hold them, through a tree of boxes over the receivers."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.floor import Floor, floor_at
from raytrace.engine.sequences import FADE, FADES
from raytrace.geometry.point_tree import LEAF_SIZE, PointTree, build_point_tree
from raytrace.geometry.walk import left_of
from raytrace.jit import Array, Record, compiled, inlined, record

# A node offered to a receiver, with the highest level that it may bring.
CLAIM = record(receiver="i4", node="i4", level="f4")
_CLASSES = 128  # of level, each a factor of two
_TOP_CLASS = 127 + 8  # the exponent bits of a float32 that stands above every level


class Candidates(NamedTuple):
    """Receiver i has `claims[starts[i]:starts[i + 1]]`: each node once, and roughly the most hopeful first."""

    starts: Array
    claims: Array


def claim(nodes: Array, sectors: Array, lines: Array, floor: Floor, receivers: Array) -> Candidates:
    """The candidates of (n, 3) receivers in a compact order. Rays from relays or through walls must reach the floor."""
    tree, size = build_point_tree(receivers), 1024 * len(receivers)
    while True:
        claims, starts = np.empty(size, CLAIM), np.zeros(len(receivers) + 2, np.int64)
        needed = _claim(nodes, sectors, lines, floor, tree, np.full((len(receivers), 2), -1), claims)
        if needed <= size:
            break
        size = needed
    claims, spare = claims[:needed], np.empty(needed, CLAIM)
    classes = np.clip(_TOP_CLASS - (claims["level"].view(np.int32) >> 23), 0, _CLASSES - 1)
    _sort(claims, classes, np.zeros(_CLASSES + 2, np.int64), spare)
    _sort(spare, spare["receiver"].copy(), starts, claims)
    return Candidates(starts[:-1], claims)


@inlined
def _most(boxes: Array, box: int, x: float, y: float, nx: float, ny: float) -> float:
    """The largest value of n·(p − (x, y)) over a box."""
    return nx * (boxes[box, 2 if nx > 0.0 else 0] - x) + ny * (boxes[box, 3 if ny > 0.0 else 1] - y)


@inlined
def _level(sector: Record, distance: float) -> tuple[float, bool]:
    """The hopeful level, and whether walls have weakened it."""
    gain, near = sector.gain, max(distance - sector.margin, 1e-9)
    for fade in range(FADES):
        gain *= FADE if sector.fades[fade] < near else 1.0
    return gain / (near * (near + sector.back)), gain < sector.gain


@compiled
def _claim(
    nodes: Array, sectors: Array, lines: Array, floor: Floor, tree: PointTree, latest: Array, claims: Array
) -> int:
    """Write claims while they fit, and return their number. `latest` holds each receiver's last node and claim."""
    boxes, points, count = tree.boxes, tree.points, 0
    leaves = len(boxes) // 2
    for index in range(len(sectors)):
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
                        if is_limited and level < floor_at(floor, points[receiver, 0], points[receiver, 1]):
                            continue
                        if latest[receiver, 0] != sector.node:
                            latest[receiver, 0], latest[receiver, 1] = sector.node, min(count, len(claims) - 1)
                            new, count = claims[latest[receiver, 1]], count + 1
                            new.receiver, new.node, new.level = receiver, sector.node, 0.0
                        own = claims[latest[receiver, 1]]
                        own.level = max(own.level, level)
            while box & 1:  # climb to the nearest box that has a right-hand sibling
                box >>= 1
            box += box > 0
    return count


@compiled
def _sort(claims: Array, keys: Array, starts: Array, ordered: Array) -> None:
    """A stable counting sort."""
    for key in keys:
        starts[key + 2] += 1
    for index in range(2, len(starts)):
        starts[index] += starts[index - 1]
    for index in range(len(claims)):
        ordered[starts[keys[index] + 1]] = claims[index]
        starts[keys[index] + 1] += 1
