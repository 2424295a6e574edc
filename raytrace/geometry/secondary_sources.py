"""Secondary sources: the edges, tiles and points from which a path sets out anew, in a direction no mirror gives.

An *edge* diffracts. It is that of a wedge: two half-planes, face 0 and face n, with open space between them. A *tile*
is a small part of a rough surface, and a *point* a small object; both scatter.
"""

import math
from typing import Annotated

import numpy as np

from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Array, Int32, Record, Table, Triple, UInt64
from raytrace.kernels.vectors import Vector

# The kinds. Kernels rely on their order: the edges come first, and among those the ones that stand free.
SOLID = 0  # the edge of an opaque body
SHEET = 1  # the free end of one slab
FOLD = 2  # two slabs that meet at an angle
JOINT = 3  # two different slabs that meet in one plane
TEE = 4  # the end of one slab, its stem, against the face of another, its bar
TILE = 5
POINT = 6

STEEPEST_TOP = 0.95  # the sine of the steepest slope of an edge that can be a screen's top


class SecondarySource(Record):
    """An edge, a tile or a point. Angles about an edge are right-handed about its axis, and start at face 0."""

    origin: Triple  # m: a point of an edge's line, the middle of a tile, or the point itself
    axis: Triple  # the unit direction of an edge; zero for a tile or a point
    face: Triple  # unit: for an edge, the direction from it along face 0; for a tile, its normal; for a point, zero
    low: float  # m from the origin along the axis, where an edge starts
    high: float  # m, where it ends
    margins: Annotated[Array, float, 2]  # m by which those two lie beyond its true ends; 0 at an end that is not free
    n: float  # an edge is open from angle 0 to nπ. A joint and a tee have n = 2
    bar_angle: float  # rad from a tee's stem to one half of its bar, whose surface is the third
    area: float  # m²: that of a tile, or the radar cross section of a point
    seed: UInt64  # of a tile's random phase
    surfaces: Annotated[Array, np.int32, 4]  # an edge's at 0 and nπ; a joint's at 0, π, π and 2π; a tile's is the first
    kind: Int32  # SOLID to POINT


@inlined
def is_vertical(source: SecondarySource) -> bool:
    """Whether it is a vertical edge. Only for an extruded scene, where an edge is either vertical or horizontal."""
    return source.axis[2] != 0.0


@inlined
def point_on(source: SecondarySource, along: float) -> Vector:
    """The point `along` metres from an edge's origin. For a tile or a point it is the origin."""
    origin = source.origin
    axis = source.axis
    return origin[0] + along * axis[0], origin[1] + along * axis[1], origin[2] + along * axis[2]


@inlined
def sideways(edge: SecondarySource) -> Vector:
    """The direction at a quarter turn from face 0: axis × face."""
    axis = edge.axis
    face = edge.face
    x = axis[1] * face[2] - axis[2] * face[1]
    y = axis[2] * face[0] - axis[0] * face[2]
    z = axis[0] * face[1] - axis[1] * face[0]
    return x, y, z


@inlined
def direction_at(edge: SecondarySource, angle: float) -> Vector:
    """The unit direction straight out from an edge, at an angle from face 0."""
    x, y, z = sideways(edge)
    face = edge.face
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * face[0] + sine * x, cosine * face[1] + sine * y, cosine * face[2] + sine * z


def directions_at(edges: Table[SecondarySource], angles: Array) -> Array:
    """(n, 3): `direction_at` for a whole table."""
    return np.cos(angles)[:, None] * edges["face"] + np.sin(angles)[:, None] * np.cross(edges["axis"], edges["face"])


@inlined
def is_top_edge(source: SecondarySource) -> bool:
    """Whether it is an edge that is open to the sky, and not too steep to be a screen's top."""
    return (
        source.kind < JOINT
        and abs(source.axis[2]) < STEEPEST_TOP
        and direction_at(source, 0.5 * math.pi * source.n)[2] > 0.0
    )


@inlined
def angle_about(edge: SecondarySource, direction: Vector) -> float:
    """The angle of a direction about an edge, from 0 at face 0 up to 2π."""
    x, y, z = direction
    side = sideways(edge)
    across_face = x * side[0] + y * side[1] + z * side[2]
    along_face = x * edge.face[0] + y * edge.face[1] + z * edge.face[2]
    angle = math.atan2(across_face, along_face)
    return where(angle < 0.0, angle + math.tau, angle)
