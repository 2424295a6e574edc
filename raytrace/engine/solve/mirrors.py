"""Subpaths by plane mirrors that may lie in any direction, and their images."""

from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.solve.subpaths import Ends, Subpath, origin_and_axis, set_image
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.space import Face, height_over, is_level, is_upright
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, dot, mirrored, moved, vector


class MirroredSubpath(Subpath):
    """A subpath whose mirrors are listed beside it, in order."""

    mirror_count: int


@inlined
def image_in_face(face: Face, point: Vector) -> Vector:
    """A point mirrored in the plane of a face."""
    return moved(point, vector(face.normal), -2.0 * height_over(face, point))


@inlined
def follow_node(forest: Forest, node: int, target: int, subpath: MirroredSubpath, mirrors: Array) -> None:
    """Make a subpath follow a node to a secondary source or to ANTENNA, and list its mirrors."""
    subpath.node = node
    subpath.source = forest.roots[forest.nodes[node].root].secondary
    subpath.target = target
    subpath.mirror_count = forest.nodes[node].mirrors
    for place in range(subpath.mirror_count - 1, -1, -1):
        mirrors[place] = forest.nodes[node].face
        node = as_int64(forest.nodes[node].parent)


@kernel
def straighten(
    faces: Table[Face], secondaries: Table[SecondarySource], subpath: MirroredSubpath, mirrors: Array, ends: Ends
) -> None:
    """Put the image of a subpath's source in place of its mirrors."""
    image, axis = origin_and_axis(secondaries, subpath.source, ends[0])
    for face in mirrors[: subpath.mirror_count]:
        image = image_in_face(faces[face], image)
        axis = mirrored(axis, vector(faces[face].normal))
    set_image(secondaries, subpath, image, axis, subpath.mirror_count, ends[1])


@inlined
def distance_back(face: Face, point: Vector, direction: Vector) -> float:
    """From a point to a face's plane, against a ray's direction."""
    return height_over(face, point) / dot(direction, vector(face.normal))


@inlined
def bring_nearest_last(faces: Table[Face], mirrors: Array, point: Vector, direction: Vector) -> None:
    """Of the last horizontal mirror and the last vertical one, put that at the end from which a ray came to a point."""
    last = faces[mirrors[-1]]
    if not (is_level(last) or is_upright(last)):
        return
    place = len(mirrors) - 2
    while place >= 0 and (is_level(faces[mirrors[place]]) if is_level(last) else is_upright(faces[mirrors[place]])):
        place -= 1
    if place < 0 or not (is_level(faces[mirrors[place]]) or is_upright(faces[mirrors[place]])):
        return
    other = mirrors[place]
    if distance_back(faces[other], point, direction) < distance_back(last, point, direction):
        for later in range(place, len(mirrors) - 1):
            mirrors[later] = mirrors[later + 1]
        mirrors[-1] = other


@inlined
def is_in_box_of(face: Face, point: Vector, pad: float) -> bool:
    """A quick test of whether a point may be within `pad` metres of a face."""
    is_within = True
    for axis in range(3):
        is_within &= (face.low[axis] - pad <= point[axis]) & (point[axis] <= face.high[axis] + pad)
    return is_within


@inlined
def turns_at_an_end(first_mirror: Face, last_mirror: Face, subpath: Subpath, tolerance: float) -> bool:
    """Whether a subpath reflects on a face of the secondary source at an end, which its coefficient holds already."""
    if subpath.source >= 0 and abs(height_over(first_mirror, vector(subpath.start))) < 2.0 * tolerance:
        return True
    return subpath.target >= 0 and abs(height_over(last_mirror, vector(subpath.end))) < 2.0 * tolerance
