"""Pairs receivers with the sequences whose beams hold them, through a tree of boxes over the receivers."""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.halo import NO_HALO, Halo, fading_in
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.space_sequences import Beam, Node
from raytrace.engine.search.reception import Reception, gather_candidates, propose
from raytrace.geometry.point_tree import corners_at, leaves_met
from raytrace.geometry.space import Face, height_over
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.lanes.access import load
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, dot, moved, scaled, vector

HalfSpace = tuple[Vector, float]  # holds the points at which normal·(point − apex) is at least the number


class _Pyramid(NamedTuple):
    """A beam, in a form that is quick to test against points and boxes."""

    apex: Vector  # m
    far: float  # m
    half_spaces: tuple[HalfSpace, HalfSpace, HalfSpace, HalfSpace, HalfSpace]  # its four sides and its front


def find_candidates(
    faces: Table[Face], nodes: Table[Node], beams: Table[Beam], points: Array, thresholds: Array, halo: Halo = NO_HALO
) -> Table[Candidate]:
    """The candidates, by node, of (n, 3) points in a compact order with those thresholds. Beams are sorted by node."""
    return gather_candidates(functools.partial(_propose_all, faces, nodes, beams), points, thresholds, halo)


@inlined
def may_meet_box(faces: Table[Face], beam: Beam, halo: Halo, box: Array) -> bool:
    """Whether a beam with a halo may meet a box of a lowest and a highest corner."""
    return _meets(_pyramid_of(faces, beam, halo), vector(box[0]), vector(box[1]))


@inlined
def _pyramid_of(faces: Table[Face], beam: Beam, halo: Halo) -> _Pyramid:
    """That of a beam with a halo."""
    mirror = beam.face
    apex = vector(beam.apex)
    margin = np.float64(beam.margin)
    forward = np.float64(beam.axes[0, 0]), np.float64(beam.axes[0, 1]), np.float64(beam.axes[0, 2])
    front: HalfSpace = forward, -margin
    if mirror >= 0:
        height = height_over(faces[mirror], apex)
        if abs(height) > margin:  # nearer than that, the true source may be on either side
            front = scaled(vector(faces[mirror].normal), -math.copysign(1.0, height)), abs(height)
    left, right = _side(beam, halo, forward, 0, 0), _side(beam, halo, forward, 0, 1)
    bottom, top = _side(beam, halo, forward, 1, 0), _side(beam, halo, forward, 1, 1)
    return _Pyramid(apex, beam.far + halo.margin, (left, right, bottom, top, front))


@inlined
def _side(beam: Beam, halo: Halo, forward: Vector, axis: int, end: int) -> HalfSpace:
    """The side of a beam at the lower (0) or upper (1) end of its span on one axis, moved out by its margin."""
    slope = np.float64(beam.spans[axis, end])
    slope += (2.0 * end - 1.0) * halo.spread * (1.0 + min(slope * slope, 4.0))
    normal = moved(scaled(forward, -slope), vector(beam.axes[axis + 1]), 1.0)
    normal_length = 1.0 + min(abs(slope), 0.5 * slope * slope)  # at least √(1 + slope²)
    return scaled(normal, 1.0 - 2.0 * end), -(beam.margin + halo.margin) * normal_length


@inlined
def _meets(pyramid: _Pyramid, low: Vector, high: Vector) -> bool:
    """Whether a pyramid may meet a box, or each of eight, given by its corners. For points it is exact."""
    low, high = moved(low, pyramid.apex, -1.0), moved(high, pyramid.apex, -1.0)
    gap = max(max(low[0], -high[0]), 0.0), max(max(low[1], -high[1]), 0.0), max(max(low[2], -high[2]), 0.0)
    may_meet = dot(gap, gap) <= pyramid.far**2
    for (x, y, z), least in pyramid.half_spaces:
        may_meet &= max(x * low[0], x * high[0]) + max(y * low[1], y * high[1]) + max(z * low[2], z * high[2]) >= least
    return may_meet


@inlined
def _outside(pyramid: _Pyramid, from_apex: Vector) -> float:
    """The metres by which points lie beside a pyramid; negative within it."""
    outside = 0.0 * from_apex[0] - math.inf
    for normal, least in pyramid.half_spaces[:4]:
        outside = max(outside, (least - dot(from_apex, normal)) / math.sqrt(dot(normal, normal)))
    return outside


@compiled
def _propose_all(faces: Table[Face], nodes: Table[Node], beams: Table[Beam], reception: Reception) -> int:
    """Propose each beam's node to the receivers in it, and return the count of candidates.

    Rays from a secondary source must also reach the receiver's threshold.
    """
    tree = reception.tree
    count = 0
    for index in range(len(beams)):
        beam = beams[index]
        node = nodes[beam.node]
        pyramid = _pyramid_of(faces, beam, reception.halo)
        bare = _pyramid_of(faces, beam, Halo(0.0, 0.0, 1.0))
        is_exempt = node.root == 0 and reception.halo.margin == 0.0
        for first in tree.leaves[: leaves_met(tree.boxes, _meets, pyramid, tree.leaves)]:
            points = corners_at(tree.points, as_int64(0), first)
            from_apex = moved(points, pyramid.apex, -1.0)
            distance = max(math.sqrt(dot(from_apex, from_apex)) - beam.margin, 1e-9)
            power_bound = beam.gain_bound / (distance * (distance + beam.prior_distance))
            if reception.halo.margin:
                power_bound *= fading_in(reception.halo, _outside(bare, from_apex), distance)
            matters = (power_bound >= load(reception.thresholds, first)) | is_exempt
            chosen = _meets(pyramid, points, points) & matters
            count = propose(reception, count, first, chosen, as_int64(beam.node), power_bound)
    return count
