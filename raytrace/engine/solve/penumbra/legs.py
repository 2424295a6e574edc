"""The legs of a subpath that need not be possible: it may miss its mirrors by a little, and pass through anything.

Unfolded, a subpath is one straight line. Places round it are given by three numbers: along it, across it and up.
"""

from typing import Annotated

from raytrace.engine.solve.mirrors import (
    MirroredSubpath,
    bring_nearest_last,
    distance_back,
    is_in_box_of,
    turns_at_an_end,
)
from raytrace.engine.solve.penumbra.sight import END, START
from raytrace.geometry.space import Face, is_level
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, cross, dot, mirrored, moved, scaled, store, theta_hat, vector
from raytrace.physics.penumbra import PENUMBRA, zone_unit

ALONG, ACROSS, UP = range(3)


class Leg(Record):
    """One straight part. Its pairs are for its START and its END."""

    apex: Triple  # m: the image that it seems to come from
    axes: Annotated[Array, float, (3, 3)]  # unit vectors: ALONG, ACROSS and UP
    ends: Annotated[Array, float, 2]  # m along the subpath
    normals: Annotated[Array, float, (2, 3)]  # of the planes that it ends on, in its own axes and towards itself
    mirrors: Annotated[Array, int, 2]  # those planes, or -1 at an end of the subpath
    is_level: Annotated[Array, int, 2]  # whether each is a horizontal mirror
    # The rest is filled in when it is searched for obstacles.
    span: Annotated[Array, float, 2]  # m along the subpath, between which rays beside it are on this leg
    radius: float  # m across and up, within which obstacles matter
    adjoins: Annotated[Array, int, 2]  # whether only horizontal mirrors lie between it and an edge
    surface: int  # of its last mirror, where that is nearest to it, or -1
    miss: float  # m: how near that is


@kernel
def fix_legs(
    faces: Table[Face], subpath: MirroredSubpath, mirrors: Array, wavenumber: float, tolerance: float, legs: Table[Leg]
) -> bool:
    """Fill in the legs of a subpath whose ends are fixed. False if it is further than a penumbra from a mirror."""
    point = vector(subpath.end)
    at = subpath.length
    along = vector(subpath.direction)
    up = theta_hat(along)
    across = cross(along, up)
    radius = PENUMBRA * zone_unit(wavenumber, 0.5 * subpath.length, subpath.length)
    _end_freely(legs[len(mirrors)], END, at)
    for place in range(len(mirrors), -1, -1):
        leg = legs[place]
        store(leg.apex, moved(point, along, -at))
        for axis, direction in enumerate((along, across, up)):
            store(leg.axes[axis], direction)
        if place < len(mirrors):
            _end_on(faces, mirrors[place], leg, END, at)
        if place == 0:
            break
        bring_nearest_last(faces, mirrors[:place], point, along)
        mirror = faces[mirrors[place - 1]]
        normal = vector(mirror.normal)
        leg_length = distance_back(mirror, point, along)
        point = moved(point, along, -leg_length)
        at -= leg_length
        if not (0.0 < at < subpath.length and is_in_box_of(mirror, point, radius / abs(dot(along, normal)))):
            return False
        _end_on(faces, mirrors[place - 1], leg, START, at)
        along, across, up = mirrored(along, normal), mirrored(across, normal), mirrored(up, normal)
    _end_freely(legs[0], START, 0.0)
    return not (len(mirrors) and turns_at_an_end(faces[mirrors[0]], faces[mirrors[-1]], subpath, tolerance))


@inlined
def in_axes_of(leg: Leg, direction: Vector) -> Vector:
    """A vector's parts along a leg, across it and up."""
    axes = leg.axes
    return dot(direction, vector(axes[ALONG])), dot(direction, vector(axes[ACROSS])), dot(direction, vector(axes[UP]))


@inlined
def point_at(leg: Leg, at: float) -> Vector:
    """The point of a leg's line, some metres along its subpath."""
    return moved(vector(leg.apex), vector(leg.axes[ALONG]), at)


@inlined
def _end_on(faces: Table[Face], mirror: int, leg: Leg, side: int, at: float) -> None:
    """Fill in one end of a leg, on a mirror."""
    normal = in_axes_of(leg, vector(faces[mirror].normal))
    faces_the_leg = (normal[ALONG] > 0.0) == (side == START)
    store(leg.normals[side], scaled(normal, 1.0 if faces_the_leg else -1.0))
    leg.ends[side] = at
    leg.mirrors[side] = mirror
    leg.is_level[side] = is_level(faces[mirror])


@inlined
def _end_freely(leg: Leg, side: int, at: float) -> None:
    """Fill in the end of a leg that is its subpath's too."""
    store(leg.normals[side], (1.0 if side == START else -1.0, 0.0, 0.0))
    leg.ends[side] = at
    leg.mirrors[side] = -1
    leg.is_level[side] = False
