"""The ground as kernels read it: its height at a point, and its profile under a route.

A *route* is an (n, 3) array of corners in plan view: x, y, and the distance along it from the first.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.geometry.bvh import aimed, build_tree
from raytrace.geometry.ray_casting import WideTree, nearest_hit, widened
from raytrace.geometry.space import Space
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector, distance_between, moved, unit, vector

_EVEN_SAMPLES = 64  # of every profile, so that a curve can be added even to one large facet
_MOST_FACETS = 8192  # of a profile; under a longer route, some are stepped over
_JUST_BEYOND = 1e-6  # m past a facet's side, where the next is looked for


class Land(NamedTuple):
    """The terrain's triangles, in the plan's coordinates. With none, it is the plane z = 0."""

    tree: WideTree
    surfaces: Array  # of each triangle
    owns_face: Array  # by face of the space: whether it is the terrain's
    box: Array  # (2, 3) m: the lowest and the highest corner
    facet_size: float  # m, a typical one
    most_facets: int  # of a profile

    @property
    def most_samples(self) -> int:
        """Of a profile, but for two more at each corner of its route."""
        return 2 * self.most_facets + _EVEN_SAMPLES + 8


def land_of(space: Space | None) -> Land:
    """That of a space's terrain, or the plane if there is none."""
    if space is None or not space.is_terrain.any():
        tree, _ = build_tree(np.zeros((0, 3, 3)))
        return Land(widened(tree), np.zeros(0, np.int32), np.zeros(0, bool), np.zeros((2, 3)), 1.0, 0)
    tree, order = build_tree(space.tree.triangles[space.is_terrain])
    owns_face = np.zeros(len(space.faces), bool)
    owns_face[space.triangle_faces[space.is_terrain]] = True
    box = np.array([tree.triangles.min(axis=(0, 1)), tree.triangles.max(axis=(0, 1))])
    facet_size = float(np.median(np.ptp(tree.triangles[:, :, :2], axis=1).max(axis=1)))
    surfaces = np.ascontiguousarray(space.surfaces[space.is_terrain, 0][order])
    return Land(widened(tree), surfaces, owns_face, box, facet_size, _MOST_FACETS)


@inlined
def has_terrain(land: Land) -> bool:
    """Whether it is more than the plane."""
    return len(land.surfaces) > 0


@kernel
def _first_hit(land: Land, origin: Vector, direction: Vector, far: float, stack: Array) -> tuple[float, int]:
    """The distance and the number of the first triangle along a ray, which is -1 if there is none."""
    return nearest_hit(land.tree, aimed(origin, direction), 0.0, far, land.surfaces, as_int64(-2), stack)


@inlined
def ground_at(land: Land, x: float, y: float, stack: Array) -> tuple[float, int]:
    """The height of the ground at a point, and its triangle. Beyond the terrain that is -1."""
    if not has_terrain(land):
        return 0.0, as_int64(0)
    top = land.box[1, 2] + 1.0
    depth, triangle = _first_hit(land, (x, y, top), (0.0, 0.0, -1.0), math.inf, stack)
    return top - depth, triangle


@inlined
def is_in_the_way(land: Land, start: Vector, end: Vector, stack: Array) -> bool:
    """Whether the terrain cuts the line between two points."""
    _, triangle = _first_hit(land, start, unit(moved(end, start, -1.0)), distance_between(start, end), stack)
    return triangle >= 0


@inlined
def place_on(route: Array, along: float) -> tuple[float, float, float, float]:
    """The point so far along a route, and its unit direction there. The route goes straight on past its ends."""
    leg = 0
    while leg < len(route) - 2 and route[leg + 1, 2] < along:
        leg += 1
    length = max(route[leg + 1, 2] - route[leg, 2], 1e-300)
    dx, dy = (route[leg + 1, 0] - route[leg, 0]) / length, (route[leg + 1, 1] - route[leg, 1]) / length
    beyond = along - route[leg, 2]
    return route[leg, 0] + beyond * dx, route[leg, 1] + beyond * dy, dx, dy


@kernel
def draw_profile(land: Land, route: Array, stack: Array, xs: Array, zs: Array) -> tuple[int, float]:
    """Write the distances and heights of the terrain under a route, facet by facet, without its two ends.

    Returns their count, and the mean length of the facet that a point of the route is over.
    """
    length = route[-1, 2]
    count = 0
    even_sample = 1
    covered = squares = 0.0
    least_step = max(_length_in_box(land, route) / land.most_facets, _JUST_BEYOND)
    for leg in range(len(route) - 1):
        at, end = _span_in_box(land, route, leg)
        at += _JUST_BEYOND
        while at < end and count + _EVEN_SAMPLES + 2 < len(xs):
            x, y, dx, dy = place_on(route, at)
            z, triangle = ground_at(land, x, y, stack)
            if triangle < 0:
                at += max(0.5 * land.facet_size, least_step)
                continue
            behind, ahead, slope = _across(land.tree.triangles[triangle], x, y, dx, dy)
            first = max(at + behind, route[leg, 2], xs[count - 1] if count else 0.0)
            last = min(max(at + ahead, at), end)
            if not count or abs(z + slope * (first - at) - zs[count - 1]) + first - xs[count - 1] > 1e3 * _JUST_BEYOND:
                count = _add_sample(xs, zs, count, first + _JUST_BEYOND, z + slope * (first - at), length)
            while even_sample < _EVEN_SAMPLES and _even_place(even_sample, length) < last:
                place = _even_place(even_sample, length)
                if place > first:
                    count = _add_sample(xs, zs, count, place, z + slope * (place - at), length)
                even_sample += 1
            count = _add_sample(xs, zs, count, last, z + slope * (last - at), length)
            covered += last - first
            # A route that cuts a cell's diagonal gets two samples from it, but learns no more of the ground.
            extent = _extent_along(land.tree.triangles[triangle], dx, dy)
            squares += (last - first) * min(extent, 2.0 * (ahead - behind))
            at = max(last + _JUST_BEYOND, at + least_step)
    return count, squares / max(covered, _JUST_BEYOND)


@inlined
def _extent_along(triangle: Array, dx: float, dy: float) -> float:
    """That of a triangle, in a direction in plan view."""
    second = (triangle[1, 0] - triangle[0, 0]) * dx + (triangle[1, 1] - triangle[0, 1]) * dy
    third = (triangle[2, 0] - triangle[0, 0]) * dx + (triangle[2, 1] - triangle[0, 1]) * dy
    return max(0.0, second, third) - min(0.0, second, third)


@inlined
def _even_place(number: int, length: float) -> float:
    """They crowd towards the ends, where a low antenna has its horizon."""
    return 0.5 * length * (1.0 - math.cos(math.pi * number / _EVEN_SAMPLES))


@inlined
def _add_sample(xs: Array, zs: Array, count: int, x: float, z: float, length: float) -> int:
    """Append a sample unless it is at an end or no further on than the last, and return the new count."""
    if not (4.0 * _JUST_BEYOND < x < length - 4.0 * _JUST_BEYOND) or (count and x <= xs[count - 1]):
        return count
    xs[count], zs[count] = x, z
    return count + 1


@inlined
def _length_in_box(land: Land, route: Array) -> float:
    """How much of a route is within the terrain's box."""
    length = 0.0
    for leg in range(len(route) - 1):
        first, last = _span_in_box(land, route, leg)
        length += max(last - first, 0.0)
    return length


@inlined
def _span_in_box(land: Land, route: Array, leg: int) -> tuple[float, float]:
    """The distances along a route between which one leg is within the terrain's box."""
    first, last = route[leg, 2], route[leg + 1, 2]
    for axis in range(2):
        run = route[leg + 1, axis] - route[leg, axis]
        if run != 0.0:
            scale = (route[leg + 1, 2] - route[leg, 2]) / run
            low = route[leg, 2] + (land.box[0, axis] - route[leg, axis]) * scale
            high = route[leg, 2] + (land.box[1, axis] - route[leg, axis]) * scale
            first, last = max(first, min(low, high)), min(last, max(low, high))
    return first, last


@inlined
def _across(triangle: Array, x: float, y: float, dx: float, dy: float) -> tuple[float, float, float]:
    """How far from a point in a triangle a line enters it and leaves it in plan view, and its slope on the way."""
    behind, ahead = math.inf, -math.inf
    entry_z = exit_z = 0.0
    for corner in range(3):
        start, end = vector(triangle[corner]), vector(triangle[(corner + 1) % 3])
        start_aside = (start[1] - y) * dx - (start[0] - x) * dy
        end_aside = (end[1] - y) * dx - (end[0] - x) * dy
        if start_aside * end_aside <= 0.0 and start_aside != end_aside:
            cut = moved(start, moved(end, start, -1.0), start_aside / (start_aside - end_aside))
            along = (cut[0] - x) * dx + (cut[1] - y) * dy
            if along < behind:
                behind, entry_z = along, cut[2]
            if along > ahead:
                ahead, exit_z = along, cut[2]
    if not ahead > behind:
        return 0.0, 0.0, 0.0
    return behind, ahead, (exit_z - entry_z) / (ahead - behind)
