"""Finds the true wedges among faces in space, from all that meets along a line rather than from how it was cut.

Every half-plane that leaves a triangle's side is a *spoke*. A *wedge* is a gap of more than a half turn between two
spokes, and its edge diffracts. edges.py does the same for a plan.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.geometry.bvh import next_leaf
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.secondary_sources import FOLD, JOINT, SHEET, SOLID, STEEPEST_TOP, TEE, SecondarySource
from raytrace.geometry.space import Face, Space, box_round, height_over
from raytrace.kernels.compiler import compiled, inlined, kernel
from raytrace.kernels.records import Array, Int32, Record, Table
from raytrace.kernels.vectors import GENERIC_DIRECTION, Vector, cross, dot, moved, scaled, store, unit, vector

_FIRST_SPOKE_ROOM = 1024  # along one side; more is made if they do not fit
_FLAT = 2e-3  # radians within which two spokes lie in one plane


class _Spoke(Record):
    """A half-plane that leaves the line of a triangle's side."""

    angle: float  # radians about the line, from that triangle; from 0 up to 2π
    low: float  # m along the line, where it starts
    high: float  # m, where it ends
    triangle: int  # index of the one that it is a part of; the count of triangles for an infinite plane
    face: Int32  # index
    before: Int32  # its surface that looks towards smaller angles
    after: Int32  # its surface that looks towards larger angles


class _Provenance(Record):
    """Where an edge comes from."""

    face_0: int  # index of the face at angle 0
    face_n: int  # index of the face at nπ
    is_terrain: bool


class _Side(NamedTuple):
    """One side of a triangle."""

    start: Vector  # m
    axis: Vector  # its unit direction
    inward: Vector  # the unit direction from it into its triangle, which is angle 0
    length: float  # m


def find_wedges(space: Space, is_slab: Array) -> tuple[Table[SecondarySource], Array]:
    """The edges, and whether each is the terrain's. `is_slab` tells by surface what a wave may pass."""
    sides = _open_sides(space)
    edge_room = len(sides) + 16
    spoke_room = _FIRST_SPOKE_ROOM
    while True:
        edges = np.zeros(edge_room, SecondarySource)
        provenances = np.zeros(edge_room, _Provenance)
        spokes = np.empty(spoke_room, _Spoke)
        count = _find_edges(space, is_slab, sides, spokes, np.empty((2, 3)), edges, provenances)
        if count < 0:
            spoke_room *= 4
        elif count >= edge_room:
            edge_room = count + 1
        else:
            return _merged(edges[:count], provenances[:count], space.tolerance)


def _open_sides(space: Space) -> Array:
    """The sides, as 3 × triangle + corner, across which no like triangle of the same face goes on."""
    triangles = space.tree.triangles
    starts, ends, thirds = (np.roll(triangles, -turn, axis=1).reshape(-1, 3) for turn in range(3))
    is_reversed = ((ends - starts) @ GENERIC_DIRECTION < 0)[:, None]  # each line is taken in one sense
    starts, ends = np.where(is_reversed, ends, starts), np.where(is_reversed, starts, ends)
    faces = np.repeat(space.triangle_faces, 3)
    surfaces = np.repeat(space.surfaces[:, 0], 3)
    is_on_left = (np.cross(ends - starts, thirds - starts) * space.faces["normal"][faces]).sum(axis=1) > 0
    keys = np.column_stack([starts, ends, faces, surfaces]) + 0.0  # compared as bytes, so -0 must become 0
    _, group = np.unique(np.ascontiguousarray(keys).view("V64").ravel(), return_inverse=True)
    on_left = np.bincount(group, is_on_left)
    is_one_sided = (on_left == 0) | (on_left == np.bincount(group))
    return np.flatnonzero(is_one_sided[group])


def _merged(
    edges: Table[SecondarySource], provenances: Table[_Provenance], tolerance: float
) -> tuple[Table[SecondarySource], Array]:
    """Join edges between the same faces that run on from one another. Gives them, and which are the terrain's."""
    starts = edges["origin"] + edges["low"][:, None] * edges["axis"]
    ends = edges["origin"] + edges["high"][:, None] * edges["axis"]
    # Two faces meet in one line only. But a sheet has many edges, which are told apart by their lines.
    line = np.column_stack([edges["face"] @ GENERIC_DIRECTION, (starts * edges["face"]).sum(axis=1)]).round(2)
    sheet_line = line * (edges["n"] == 2)[:, None]
    faces = np.column_stack([provenances["face_0"], provenances["face_n"]])
    traits = np.column_stack([faces, provenances["is_terrain"], edges["surfaces"], edges["kind"], sheet_line])
    order = np.lexsort(((starts * edges["axis"]).sum(axis=1), *traits.T))
    edges = edges[order]
    traits = traits[order]
    starts, ends = starts[order], ends[order]

    is_new = np.ones(len(edges), bool)
    is_new[1:] = (traits[1:] != traits[:-1]).any(axis=1)
    is_new[1:] |= np.abs(starts[1:] - ends[:-1]).max(axis=1, initial=0) > 4 * tolerance
    is_new[1:] |= np.abs(edges["face"][1:] - edges["face"][:-1]).max(axis=1, initial=0) > _FLAT

    merged = edges[is_new]
    extent = ends[np.roll(is_new, -1)] - starts[is_new]
    merged["origin"] = starts[is_new]
    merged["low"], merged["high"] = 0.0, np.linalg.norm(extent, axis=1)
    merged["axis"] = extent / merged["high"][:, None]
    face = merged["face"] - (merged["face"] * merged["axis"]).sum(axis=1)[:, None] * merged["axis"]
    merged["face"] = face / np.linalg.norm(face, axis=1)[:, None]
    return merged, provenances["is_terrain"][order][is_new]


@compiled
def _find_edges(
    space: Space,
    is_slab: Array,
    sides: Array,
    spokes: Table[_Spoke],
    ends: Array,
    edges: Table[SecondarySource],
    provenances: Table[_Provenance],
) -> int:
    """Write the edges along `sides` while they fit, and return how many there are, or -1 if the spokes did not fit.

    Each side is looked at part by part, between the places where a spoke starts or ends.
    """
    count = 0
    margin = 4.0 * space.tolerance
    for number in sides:
        triangle = number // 3
        side = _side_of(space, triangle, number % 3, ends)
        spoke_count = _gather_spokes(space, ends, side.axis, side.inward, spokes)
        if spoke_count + 2 > len(spokes):
            return -1
        low = 0.0
        while low + 2.0 * margin < side.length:
            high = _next_change(spokes[:spoke_count], low, side.length, margin)
            row = min(count, len(edges) - 1)
            edge = edges[row]
            closing = _classify(spokes[:spoke_count], triangle, low + margin, is_slab, side.axis, edge)
            if closing >= 0:
                store(edge.origin, side.start)
                store(edge.axis, side.axis)
                store(edge.face, side.inward)
                edge.low, edge.high = low, high
                provenances[row].face_0 = space.triangle_faces[triangle]
                provenances[row].face_n = spokes[closing].face
                provenances[row].is_terrain = space.is_terrain[triangle]
                count += 1
            low = high
    return count


@inlined
def _side_of(space: Space, triangle: int, corner: int, ends: Array) -> _Side:
    """The side of a triangle between a corner and the next. Its two ends are written to the (2, 3) `ends` too."""
    corners = space.tree.triangles[triangle]
    start, end = vector(corners[corner]), vector(corners[(corner + 1) % 3])
    if dot(moved(end, start, -1.0), GENERIC_DIRECTION) < 0.0:
        start, end = end, start
    store(ends[0], start)
    store(ends[1], end)
    axis = unit(moved(end, start, -1.0))
    across = unit(cross(vector(space.faces[space.triangle_faces[triangle]].normal), axis))
    to_third_corner = moved(vector(corners[(corner + 2) % 3]), start, -1.0)
    inward = scaled(across, math.copysign(1.0, dot(across, to_third_corner)))
    return _Side(start, axis, inward, dot(moved(end, start, -1.0), axis))


@inlined
def _next_change(spokes: Table[_Spoke], low: float, length: float, margin: float) -> float:
    """The first distance beyond `low` at which a spoke starts or ends, or else the side's `length`."""
    high = length
    for index in range(len(spokes)):
        for limit in (spokes[index].low, spokes[index].high):
            if low + margin < limit < length - margin:
                high = min(high, limit)
    return high


@kernel
def _gather_spokes(space: Space, ends: Array, axis: Vector, inward: Vector, spokes: Table[_Spoke]) -> int:
    """Write the spokes of the side between two `ends` while they fit, and return their count."""
    start = vector(ends[0])
    nodes = space.tree.nodes
    near = 2.0 * space.tolerance
    count = 0
    low, high = box_round(ends, near)
    for number in range(space.plane_count):
        face = space.faces[number]
        if _distance_from(face, start, vector(ends[1])) <= near:
            for sign in (1.0, -1.0):
                spoke = spokes[count]
                count += 1
                _aim(spoke, face, face.surfaces, axis, inward, sign)
                spoke.low, spoke.high = -math.inf, math.inf
                spoke.triangle = len(space.triangle_faces)
                spoke.face = number
    leaf = next_leaf(nodes, 0, low, high)
    while leaf < len(nodes) and count + 2 <= len(spokes):
        for triangle in range(nodes[leaf].first, nodes[leaf].end):
            face = space.faces[space.triangle_faces[triangle]]
            if _distance_from(face, start, vector(ends[1])) > near:
                continue
            aside = unit(cross(vector(face.normal), axis))
            first, last, rightmost, leftmost = _along_line(space.tree.triangles[triangle], start, axis, aside, near)
            for sign, reach in ((1.0, leftmost), (-1.0, -rightmost)):
                if reach > near and last - first > near and count < len(spokes):
                    spoke = spokes[count]
                    count += 1
                    _aim(spoke, face, space.surfaces[triangle], axis, inward, sign)
                    spoke.low, spoke.high = first, last
                    spoke.triangle = triangle
                    spoke.face = space.triangle_faces[triangle]
        leaf = next_leaf(nodes, leaf + 1, low, high)
    return count


@inlined
def _distance_from(face: Face, start: Vector, end: Vector) -> float:
    """How far a side gets from the plane of a face."""
    return max(abs(height_over(face, start)), abs(height_over(face, end)))


@inlined
def _along_line(triangle: Array, start: Vector, axis: Vector, aside: Vector, near: float) -> tuple[float, ...]:
    """The distances between which a triangle touches a line in its plane, and its range of offsets towards `aside`."""
    first, last = math.inf, -math.inf
    rightmost, leftmost = 0.0, 0.0
    for corner in range(3):
        vertex = moved(vector(triangle[corner]), start, -1.0)
        next_vertex = moved(vector(triangle[(corner + 1) % 3]), start, -1.0)
        offset = dot(vertex, aside)
        next_offset = dot(next_vertex, aside)
        at = dot(vertex, axis)
        rightmost, leftmost = min(rightmost, offset), max(leftmost, offset)
        if abs(offset) > near:
            if abs(next_offset) <= near or offset * next_offset > 0.0:
                continue
            at += (dot(next_vertex, axis) - at) * offset / (offset - next_offset)
        first, last = min(first, at), max(last, at)
    return first, last, rightmost, leftmost


@inlined
def _aim(spoke: _Spoke, face: Face, surfaces: Array, axis: Vector, inward: Vector, sign: float) -> None:
    """Give a spoke the angle and the surfaces of the half of a face that lies towards sign × (normal × axis).

    For a positive sign, the face's normal then points on round the axis.
    """
    direction = scaled(cross(vector(face.normal), axis), sign)
    angle = math.atan2(dot(direction, cross(axis, inward)), dot(direction, inward))
    if abs(angle) < _FLAT:
        angle = 0.0
    elif angle < 0.0:
        angle += math.tau
    spoke.angle = angle
    spoke.after, spoke.before = (surfaces[0], surfaces[1]) if sign > 0.0 else (surfaces[1], surfaces[0])


@kernel
def _classify(
    spokes: Table[_Spoke], triangle: int, at: float, is_slab: Array, axis: Vector, edge: SecondarySource
) -> int:
    """Fill in the kind, n and surfaces of the edge that opens from a triangle, `at` metres along its side.

    Returns the spoke that closes it, or -1 if there is no edge.
    """
    starting = -1  # the triangle's own spoke
    closing = -1  # the next one round the axis
    opening = math.tau
    largest_angle = 0.0
    only_slabs = True
    for index in range(len(spokes)):
        spoke = spokes[index]
        if not spoke.low < at < spoke.high:
            continue
        only_slabs = only_slabs and min(spoke.before, spoke.after) != INSIDE and is_slab[spoke.after]
        largest_angle = max(largest_angle, spoke.angle)
        if spoke.triangle == triangle:
            starting = index
        elif spoke.angle == 0.0 and spoke.triangle < triangle:
            return -1  # it lies on this one, and speaks for both
        elif 0.0 < spoke.angle < opening:
            closing = index
            opening = spoke.angle
    if starting < 0:
        return -1
    if closing < 0:
        edge.kind = SHEET
        closing = starting
    else:
        edge.kind = FOLD if only_slabs else SOLID
    face_0, face_n = spokes[starting], spokes[closing]
    edge.surfaces[0], edge.surfaces[1] = face_0.after, face_n.before
    edge.bar_angle = 0.0
    if only_slabs and abs(axis[2]) >= STEEPEST_TOP and _are_a_bar(spokes, at, opening):
        edge.kind = TEE
        edge.n = 2.0
        edge.bar_angle = opening
        edge.surfaces[1], edge.surfaces[2], edge.surfaces[3] = face_0.before, face_n.before, 0
        is_edge = True
    elif only_slabs and max(abs(opening - math.pi), abs(largest_angle - math.pi)) < _FLAT:
        edge.kind = JOINT
        edge.n = 2.0
        edge.surfaces[2], edge.surfaces[3] = face_n.after, face_0.before
        is_edge = face_0.after != face_n.before and triangle < face_n.triangle  # a joint counts from one side only
    else:
        edge.n = opening / math.pi
        edge.surfaces[2], edge.surfaces[3] = 0, 0
        is_edge = opening > math.pi + _FLAT and min(face_0.after, face_n.before) != INSIDE
    return closing if is_edge else -1


@inlined
def _are_a_bar(spokes: Table[_Spoke], at: float, first_angle: float) -> bool:
    """Whether the spokes besides that at angle 0 form one plane, from the first of their angles on."""
    has_other_half = False
    for spoke in spokes:
        if spoke.low < at < spoke.high and spoke.angle > first_angle + _FLAT:
            if abs(spoke.angle - first_angle - math.pi) > _FLAT:
                return False
            has_other_half = True
    return has_other_half
