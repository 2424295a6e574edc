"""A subpath: the part of a path from the transmitter or a secondary source to the next one or to the receiver.

A solver first unfolds a subpath's mirrors, by images. What is left is a straight line, and the steps from there on are
the same for every solver: `set_image`, `find_edge_points`, `fix_ends`, `fix_angles`.
"""

import math

from raytrace.geometry.fermat import SHORTEST_SUBPATH, FermatSegment, shortest_path
from raytrace.geometry.secondary_sources import JOINT, TILE, SecondarySource, angle_about, direction_at, point_on
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Table, Triple
from raytrace.kernels.vectors import Vector, dot, moved, scaled, store, vector

ANTENNA = -1  # in place of a secondary source, at either end of a subpath
_OFF_THE_FACE = 0.3  # rad

Ends = tuple[Vector, Vector]  # the points of a link's transmitter and receiver


class Subpath(FermatSegment):
    """Its `direction` is that of its last leg. At a tile, an angle is instead the cosine from the tile's normal."""

    start: Triple  # m
    end: Triple  # m
    leaving: Triple  # a unit vector: the direction of its first leg
    leaving_angle: float  # rad about the edge that it leaves
    arriving_angle: float  # rad about the edge that it reaches, to the direction that it comes from
    handedness: float  # -1 after an odd number of mirrors, and otherwise 1
    node: int  # its sequence of mirrors
    source: int  # the secondary source that it leaves, or ANTENNA
    target: int  # the one that it reaches, or ANTENNA
    grazing: bool  # whether it runs along a face from one edge to another


@inlined
def origin_and_axis(secondaries: Table[SecondarySource], number: int, antenna: Vector) -> tuple[Vector, Vector]:
    """Those of a secondary source. For ANTENNA they are the given point, and an axis of zero."""
    if number < 0:
        return antenna, (0.0, 0.0, 0.0)
    return vector(secondaries[number].origin), vector(secondaries[number].axis)


@inlined
def set_image(
    secondaries: Table[SecondarySource],
    subpath: Subpath,
    image: Vector,
    image_axis: Vector,
    mirror_count: int,
    receiver: Vector,
) -> None:
    """Put the image of a subpath's source, and of its axis, in place of its mirrors."""
    origin, axis = origin_and_axis(secondaries, subpath.target, receiver)
    store(subpath.gap, moved(origin, image, -1.0))
    store(subpath.from_axis, image_axis)
    store(subpath.to_axis, axis)
    subpath.along = 0.0
    subpath.handedness = -1.0 if mirror_count & 1 else 1.0


@inlined
def find_edge_points(secondaries: Table[SecondarySource], chain: Table[Subpath], count: int, height: float) -> bool:
    """Find how far `along` their edges the first `count` subpaths end, by Fermat's principle. False if one misses.

    The search starts in the middle of each edge, or at `height` on an endless one.
    """
    if secondaries[chain[0].target].kind >= TILE:
        return True
    for index in range(count - 1):
        edge = secondaries[chain[index].target]
        chain[index].along = 0.5 * (edge.low + edge.high) if math.isfinite(edge.low) else height
    if not shortest_path(chain, count):
        return False
    for index in range(count - 1):
        edge = secondaries[chain[index].target]
        unused = 1.0 if count > 2 else 0.0  # only a lone edge diffracts beyond its ends
        if not edge.low + unused * edge.margins[0] <= chain[index].along < edge.high - unused * edge.margins[1]:
            return False
    return True


@inlined
def start_along(chain: Table[Subpath], index: int) -> float:
    """How far along its source a subpath of a chain sets out: where the one before it ends."""
    return chain[index - 1].along if index else 0.0


@inlined
def fix_ends(secondaries: Table[SecondarySource], subpath: Subpath, along: float, ends: Ends) -> bool:
    """Fill in the ends, length and direction of a subpath that sets out `along` its source. False if the ends meet."""
    to_end = moved(vector(subpath.gap), vector(subpath.to_axis), subpath.along)
    line = moved(to_end, vector(subpath.from_axis), -along)
    subpath.length = math.sqrt(dot(line, line))
    store(subpath.direction, scaled(line, 1.0 / subpath.length))
    store(subpath.start, point_on(secondaries[subpath.source], along) if subpath.source >= 0 else ends[0])
    store(subpath.end, point_on(secondaries[subpath.target], subpath.along) if subpath.target >= 0 else ends[1])
    return subpath.length > SHORTEST_SUBPATH


@kernel
def fix_angles(secondaries: Table[SecondarySource], subpath: Subpath, leaving: Vector, tolerance: float) -> bool:
    """Fill in the angles of a subpath whose first leg is `leaving`. False if it is inside a wedge or behind a tile."""
    store(subpath.leaving, leaving)
    subpath.leaving_angle = _angle_at(secondaries, subpath.source, leaving)
    subpath.arriving_angle = _angle_at(secondaries, subpath.target, scaled(vector(subpath.direction), -1.0))
    subpath.grazing = False
    if subpath.source >= 0 and subpath.target >= 0:
        _settle_on_faces(secondaries[subpath.source], secondaries[subpath.target], subpath, tolerance)
    can_leave = _is_open(secondaries, subpath.source, subpath.leaving_angle)
    return can_leave and _is_open(secondaries, subpath.target, subpath.arriving_angle)


@inlined
def _angle_at(secondaries: Table[SecondarySource], number: int, away: Vector) -> float:
    """The angle of a direction about an edge; for a tile, the cosine from its normal."""
    if number < 0:
        return 0.0
    secondary = secondaries[number]
    return angle_about(secondary, away) if secondary.kind < TILE else dot(vector(secondary.face), away)


@inlined
def _is_open(secondaries: Table[SecondarySource], number: int, angle: float) -> bool:
    """Whether a ray at that angle is in the air. At an antenna or a point scatterer, all are."""
    if number < 0 or secondaries[number].kind > TILE:
        return True
    if secondaries[number].kind == TILE:
        return angle > 0.0
    return 0.0 <= angle <= secondaries[number].n * math.pi


@inlined
def _settle_on_faces(source: SecondarySource, target: SecondarySource, subpath: Subpath, tolerance: float) -> None:
    """Put a subpath between two edges of one face exactly on it, so that rounding does not decide its side."""
    slack = 4.0 * tolerance / subpath.length
    leaving_angle, arriving_angle = subpath.leaving_angle, subpath.arriving_angle
    for source_face, source_normal in _faces_of(source):
        for target_face, target_normal in _faces_of(target):
            if not (_is_near(leaving_angle, source_face, slack) and _is_near(arriving_angle, target_face, slack)):
                continue
            # Both sides of a sheet fit. The same one is taken with the ends swapped.
            is_chosen = not subpath.grazing or (subpath.target < subpath.source and target_face == 0.0)
            if is_chosen and dot(direction_at(source, source_normal), direction_at(target, target_normal)) > 0.0:
                subpath.leaving_angle, subpath.arriving_angle = source_face, target_face
                subpath.grazing = True
    if subpath.grazing and source.kind != JOINT and target.kind != JOINT:
        return
    # Nothing travels within a wall, or along a face and on past its far edge, where it is neither lit nor shaded.
    if _is_along_a_face(source, leaving_angle, slack) or _is_along_a_face(target, arriving_angle, slack):
        subpath.leaving_angle = -1.0


@inlined
def _faces_of(edge: SecondarySource) -> tuple[tuple[float, float], tuple[float, float]]:
    """For each face of a wedge, its angle about the edge and that of its normal."""
    return (0.0, 0.5 * math.pi), (edge.n * math.pi, (edge.n - 0.5) * math.pi)


@inlined
def _is_along_a_face(edge: SecondarySource, angle: float, slack: float) -> bool:
    """Whether an angle is within `slack` of one of an edge's faces."""
    far_face = math.pi * (1.0 if edge.kind == JOINT else edge.n)
    return _is_near(angle, 0.0, slack) or _is_near(angle, far_face, slack)


@inlined
def _is_near(angle: float, other: float, slack: float) -> bool:
    """Whether two angles are within `slack` of each other, round the circle."""
    return abs(angle - other) < slack or abs(angle - other) > math.tau - slack


@inlined
def clear_of(secondaries: Table[SecondarySource], number: int, point: Vector, angle: float, clearance: float) -> Vector:
    """A point on a secondary source, moved a little into the air so that its own faces do not block a ray from it."""
    if number < 0:
        return point
    secondary = secondaries[number]
    if secondary.kind >= TILE:
        return moved(point, vector(secondary.face), clearance)
    angle = min(max(angle, _OFF_THE_FACE), secondary.n * math.pi - _OFF_THE_FACE)
    return moved(point, direction_at(secondary, angle), clearance)
