"""Pairs receivers with the sequences whose beams hold them, through a tree of boxes over the receivers."""

import functools
import math
from typing import NamedTuple

from raytrace.engine.claims import Candidates, by_receiver, gather, offer
from raytrace.engine.floor import Floor, floor_at
from raytrace.engine.space.sequences import Forest
from raytrace.geometry.point_tree import LEAF_SIZE, PointTree, next_box
from raytrace.geometry.space import height_over
from raytrace.jit import Array, Record, compiled, inlined, wide
from raytrace.vectors import Vector, dot, moved, scaled, vector

Bound = tuple[Vector, float]  # holds the points at which normal·(point − apex) is at least the number


class _Pyramid(NamedTuple):
    apex: Vector
    far: float
    bounds: tuple[Bound, Bound, Bound, Bound, Bound]


def claim(faces: Array, forest: Forest, beams: Array, floor: Floor, points: Array) -> Candidates:
    """The candidates of (n, 3) points in a compact order, from beams that are sorted by node."""
    return by_receiver(gather(functools.partial(_claim, faces, forest.nodes, beams, floor), points), len(points))


@inlined
def may_hold(faces: Array, beam: Record, face: int, box: Array) -> bool:
    """`box` is a row of a point tree, and `face` the beam's mirror or -1."""
    return _meets(_pyramid(faces, beam, face), (box[0], box[1], box[4]), (box[2], box[3], box[5]))


@inlined
def _pyramid(faces: Array, beam: Record, face: int) -> _Pyramid:
    apex, margin, ahead = vector(beam.apex), beam.margin + 0.0, moved((0.0, 0.0, 0.0), vector(beam.axes[0]), 1.0)
    front = ahead, -margin
    if face >= 0 and abs(height_over(faces[face], apex)) > margin:
        height = height_over(faces[face], apex)
        front = scaled(vector(faces[face].normal), -math.copysign(1.0, height)), abs(height)
    sides = _side(beam, ahead, 0, 0), _side(beam, ahead, 0, 1), _side(beam, ahead, 1, 0), _side(beam, ahead, 1, 1)
    return _Pyramid(apex, beam.far + 0.0, (sides[0], sides[1], sides[2], sides[3], front))


@inlined
def _side(beam: Record, ahead: Vector, axis: int, end: int) -> Bound:
    slope = beam.spans[axis, end] + 0.0
    normal = moved(scaled(ahead, -slope), vector(beam.axes[axis + 1]), 1.0)
    return scaled(normal, 1.0 - 2.0 * end), -beam.margin * (1.0 + min(abs(slope), 0.5 * slope * slope))


@inlined
def _meets(pyramid: _Pyramid, low: Vector, high: Vector) -> bool:
    low, high = moved(low, pyramid.apex, -1.0), moved(high, pyramid.apex, -1.0)
    gap = max(low[0], -high[0], 0.0), max(low[1], -high[1], 0.0), max(low[2], -high[2], 0.0)
    meets = (low[0] <= high[0]) & (dot(gap, gap) <= pyramid.far**2)
    for (x, y, z), least in pyramid.bounds:
        meets &= max(x * low[0], x * high[0]) + max(y * low[1], y * high[1]) + max(z * low[2], z * high[2]) >= least
    return meets


@compiled
def _claim(
    faces: Array, nodes: Array, beams: Array, floor: Floor, tree: PointTree, latest: Array, claims: Array
) -> int:
    boxes, points, count = tree.boxes, tree.points, 0
    leaves = len(boxes) // 2
    for index in range(len(beams)):
        beam, box = beams[index], 1
        node = nodes[beam.node]
        pyramid = _pyramid(faces, beam, wide(node.face))
        while box:
            row = boxes[box]
            touches = _meets(pyramid, (row[0], row[1], row[4]), (row[2], row[3], row[5]))
            if touches and box < leaves:
                box *= 2
                continue
            first = (box - leaves) * LEAF_SIZE
            for receiver in range(first, min(first + LEAF_SIZE, len(points)) if touches else first):
                point = vector(points[receiver])
                if _meets(pyramid, point, point):
                    line = moved(point, pyramid.apex, -1.0)
                    distance = max(math.sqrt(dot(line, line)) - beam.margin, 1e-9)
                    level = beam.gain / (distance * (distance + beam.back))
                    if node.root == 0 or level >= floor_at(floor, point[0], point[1], point[2]):
                        count = offer(latest, claims, count, receiver, wide(beam.node), level)
            box = next_box(box)
    return count
