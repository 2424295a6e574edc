"""Pairs receivers with the sequences whose sectors hold them, through a tree of boxes over the receivers."""

import functools
import math

from raytrace.engine.claims import Candidates, gather, offer
from raytrace.engine.floor import Floor, floor_at
from raytrace.engine.plan.sequences import FADE, FADES
from raytrace.geometry.point_tree import LEAF_SIZE, PointTree, next_box
from raytrace.geometry.walk import left_of
from raytrace.jit import Array, Record, compiled, inlined, wide


def claim(nodes: Array, sectors: Array, lines: Array, floor: Floor, receivers: Array) -> Candidates:
    """The candidates of (n, 3) receivers in a compact order. Rays from relays or through walls must reach the floor."""
    return gather(functools.partial(_claim, nodes, sectors, lines, floor), receivers)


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
                        if not is_limited or level >= floor_at(floor, points[receiver, 0], points[receiver, 1]):
                            count = offer(latest, claims, count, receiver, wide(sector.node), level)
            box = next_box(box)
    return count
