"""Any scene as flat faces in space. Triangles that touch in one plane are one face, however they were cut or wound."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.geometry.bvh import Tree, aimed, build_tree, next_leaf
from raytrace.geometry.facets import area_normals
from raytrace.geometry.intervals import components
from raytrace.geometry.plan import HorizontalFace
from raytrace.geometry.ray_casting import WideTree, nearest_hit, new_stack, widened
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, vector

_FINEST = 1e-4  # metres: the smallest tolerance
_PRECISION = 5e-7  # of the coordinates: a few roundings in single precision, which most mesh files have
_NO_AREA = 1e-14  # m²: twice the area up to which a triangle is dropped
_SQUARE = 1e-9  # rad within which a face is horizontal or vertical
_LOOKS = 7  # from a point that may be enclosed: one up, and the rest round it, a radian apart


class Face(Record):
    """One mirror: an infinite horizontal plane, or all the triangles that touch in one plane."""

    normal: Triple  # unit
    offset: float  # m: its points p have normal·p = offset
    low: Triple  # m, the lowest corner of the box round it
    high: Triple  # m, the highest
    surfaces: Annotated[Array, np.int32, 2]  # an infinite plane's, from above and from below; triangles have their own


class Space(NamedTuple):
    """A scene's triangles and faces, ready for tracing."""

    tree: Tree
    wide_tree: WideTree  # over the same triangles, for casting rays
    faces: Table[Face]
    plane_count: int  # how many of the first faces are infinite and horizontal
    triangle_faces: Array  # the face of each of the tree's triangles
    surfaces: Array  # (triangles, 2): met from the side of the face's normal, and from the other
    is_terrain: Array  # for each triangle
    tolerance: float  # m: anything closer than this is drawn in the same place


def build_space(
    triangles: Array, surfaces: Array, is_terrain: Array, planes: Table[HorizontalFace], magnitude: float
) -> Space:
    """The space of (n, 3, 3) triangles, with (n, 2) surfaces on their fronts and backs, and of infinite planes.

    `magnitude` is the largest coordinate that the source data held, which sets the tolerance.
    """
    tolerance = max(_FINEST, _PRECISION * magnitude)
    triangles, kept = _welded(triangles, tolerance)
    tree, order = build_tree(triangles)
    surfaces = surfaces[kept][order]
    normals = area_normals(tree.triangles)
    faces, owners = _find_faces(tree, normals, planes, tolerance)
    is_flipped = (normals * faces["normal"][owners]).sum(axis=1) < 0
    surfaces = np.where(is_flipped[:, None], surfaces[:, ::-1], surfaces).astype(np.int32)
    return Space(
        tree=tree,
        wide_tree=widened(tree),
        faces=faces,
        plane_count=len(planes),
        triangle_faces=owners,
        surfaces=np.ascontiguousarray(surfaces),
        is_terrain=is_terrain[kept][order],
        tolerance=tolerance,
    )


def _welded(triangles: Array, tolerance: float) -> tuple[Array, Array]:
    """Triangles whose near vertices are one, without repeats and those of no area, and which are kept."""
    from scipy.spatial import KDTree

    vertices = np.ascontiguousarray(triangles.reshape(-1, 3) + 0.0)  # compared as bytes, so -0 must become 0
    _, first, point_of_vertex = np.unique(vertices.view("V24").ravel(), return_index=True, return_inverse=True)
    points = vertices[first]
    near_pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    corners = components(len(points), *near_pairs.T)[point_of_vertex].reshape(-1, 3)
    _, kept = np.unique(np.sort(corners, axis=1).view("V24").ravel(), return_index=True)
    kept = np.sort(kept)
    triangles = points[corners[kept]]
    has_area = np.linalg.norm(area_normals(triangles), axis=1) > _NO_AREA
    return triangles[has_area], kept[has_area]


def _find_faces(
    tree: Tree, normals: Array, planes: Table[HorizontalFace], tolerance: float
) -> tuple[Table[Face], Array]:
    """The faces, and the face of each triangle, from their `area_normals`. One that lies in a plane belongs to it."""
    triangles = tree.triangles
    faces = np.zeros(len(planes) + len(triangles), Face)
    infinite = faces[: len(planes)]
    infinite["normal"] = (0, 0, 1)
    infinite["offset"] = planes["z"]
    infinite["low"], infinite["high"] = -np.inf, np.inf
    infinite["surfaces"] = np.column_stack([planes["above"], planes["below"]])
    owners = np.full(len(triangles), -1, np.int32)
    for number, z in enumerate(planes["z"]):
        owners[(np.abs(triangles[:, :, 2] - z) <= tolerance).all(axis=1)] = number
    areas = np.linalg.norm(normals, axis=1)
    largest_first = np.argsort(-areas, kind="stable")
    queue = np.empty(len(triangles), np.int64)
    count = _grow_faces(tree, normals / areas[:, None], largest_first, tolerance, faces, len(planes), owners, queue)
    return faces[:count].copy(), owners


@inlined
def height_over(face: Face, point: Vector) -> float:
    """How far a point is from a face's plane; positive on the side of its normal."""
    return face.normal[0] * point[0] + face.normal[1] * point[1] + face.normal[2] * point[2] - face.offset


@inlined
def is_level(face: Face) -> bool:
    """Whether a face is horizontal."""
    return abs(face.normal[0]) + abs(face.normal[1]) < _SQUARE


@inlined
def is_upright(face: Face) -> bool:
    """Whether a face is vertical."""
    return abs(face.normal[2]) < _SQUARE


@inlined
def box_round(points: Array, pad: float) -> tuple[Vector, Vector]:
    """The lowest and the highest corner of the box that reaches `pad` metres beyond (n, 3) points."""
    low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        low = min(low[0], x - pad), min(low[1], y - pad), min(low[2], z - pad)
        high = max(high[0], x + pad), max(high[1], y + pad), max(high[2], z + pad)
    return low, high


@compiled
def _grow_faces(
    tree: Tree,
    normals: Array,
    seeds: Array,
    tolerance: float,
    faces: Table[Face],
    count: int,
    owners: Array,
    queue: Array,
) -> int:
    """Each seed triangle that is still free gives its plane to a new face, which spreads to its neighbours in it.

    Appends to `faces[:count]`, fills in `owners`, and returns the new count.
    """
    for seed in seeds:
        if owners[seed] >= 0:
            continue
        face = faces[count]
        for axis in range(3):
            face.normal[axis] = normals[seed, axis]
            face.low[axis], face.high[axis] = math.inf, -math.inf
            face.offset += normals[seed, axis] * tree.triangles[seed, 0, axis]
        owners[seed] = count
        queue[0] = seed
        waiting = 1
        while waiting:
            waiting -= 1
            low, high = box_round(tree.triangles[queue[waiting]], 2.0 * tolerance)
            for axis in range(3):
                face.low[axis], face.high[axis] = min(face.low[axis], low[axis]), max(face.high[axis], high[axis])
            leaf = next_leaf(tree.nodes, 0, low, high)
            while leaf < len(tree.nodes):
                for neighbour in range(tree.nodes[leaf].first, tree.nodes[leaf].end):
                    if owners[neighbour] < 0 and _joins(face, tree.triangles[neighbour], low, high, tolerance):
                        owners[neighbour] = count
                        queue[waiting] = neighbour
                        waiting += 1
                leaf = next_leaf(tree.nodes, leaf + 1, low, high)
        count += 1
    return count


@inlined
def _joins(face: Face, triangle: Array, low: Vector, high: Vector, tolerance: float) -> bool:
    """Whether a triangle lies in a face's plane, and its box meets the one from `low` to `high`."""
    for corner in range(3):
        if abs(height_over(face, (triangle[corner, 0], triangle[corner, 1], triangle[corner, 2]))) > tolerance:
            return False
    triangle_low, triangle_high = box_round(triangle, 0.0)
    meets = True
    for axis in range(3):
        meets &= (triangle_low[axis] <= high[axis]) & (triangle_high[axis] >= low[axis])
    return meets


@kernel
def cast(
    space: Space, origin: Vector, direction: Vector, near: float, far: float, skipped: int, stack: Array
) -> tuple[float, int, int]:
    """The distance, face and surface of a ray's first hit between two distances, but for the face `skipped`.

    The face is -1 if there is none. `stack` is workspace, from `new_stack`.
    """
    face, surface = -1, -1
    reach = far
    for plane in range(space.plane_count):
        distance = (space.faces[plane].offset - origin[2]) / direction[2]
        if near < distance < far and plane != skipped:
            face = plane
            surface = as_int64(space.faces[plane].surfaces[int(direction[2] > 0.0)])
            far = distance
    if face >= 0:  # a triangle that lies in the plane shows, so look a little beyond it
        reach = min(reach, far + space.tolerance / abs(direction[2]))
    ray = aimed(origin, direction)
    distance, triangle = nearest_hit(space.wide_tree, ray, near, reach, space.triangle_faces, skipped, stack)
    if triangle < 0 or (distance > far and space.triangle_faces[triangle] != face):
        return far, face, surface
    face = as_int64(space.triangle_faces[triangle])
    normal = space.faces[face].normal
    side = int(normal[0] * direction[0] + normal[1] * direction[1] + normal[2] * direction[2] > 0.0)
    return distance, face, as_int64(space.surfaces[triangle, side])


def enclosed(space: Space, opaque: Array, points: Array) -> Array:
    """Whether each of (n, 3) points sees an opaque face overhead and on every side. `opaque` is by surface."""
    is_enclosed = np.ones(len(points), bool)
    _unmark_open(space, opaque, np.ascontiguousarray(points), new_stack(), is_enclosed)
    return is_enclosed


@compiled
def _unmark_open(space: Space, opaque: Array, points: Array, stack: Array, is_enclosed: Array) -> None:
    """Clear `is_enclosed` for each point from which a look meets nothing, or something that is not opaque."""
    for index in range(len(points)):
        for look in range(_LOOKS):
            direction = (math.cos(look), math.sin(look), 0.0) if look else (0.0, 0.0, 1.0)
            _, face, surface = cast(space, vector(points[index]), direction, 0.0, math.inf, as_int64(-1), stack)
            if face < 0 or (surface >= 0 and not opaque[surface]):
                is_enclosed[index] = False
                break
