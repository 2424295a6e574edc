"""Finds the triangles of a scene in space that lie near a leg."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.solve.penumbra.legs import ACROSS, ALONG, UP, Leg, in_axes_of
from raytrace.engine.solve.penumbra.ribbons import LONE, REFLECTS, SHADES, TERRAIN, Cuts, Sheet, add_polygon
from raytrace.engine.solve.penumbra.sight import END, START, Sight
from raytrace.engine.solve.penumbra.slabs import Slabs, passed_by
from raytrace.geometry.bvh import aimed
from raytrace.geometry.layout import Layout
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.ray_casting import triangles_near
from raytrace.geometry.space import Space, is_upright
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import dot, store, vector

_ON_TERRAIN = 1.0  # m over it, up to which a face stands on it
_TOUCHING = 0.01  # m from a plane, or from a face's lowest or highest point, within which a vertex is there
_FOOT, _HEAD = range(2)


class Triangles(NamedTuple):
    """A scene in space, as obstacles."""

    space: Space
    ends: Array  # m, as [face, _FOOT or _HEAD]: beyond that its vertices touch the ground or the ceiling; or infinite
    slabs: Slabs


def triangles_of(layout: Layout, slabs: Slabs, floor: float, ceiling: float) -> Triangles:
    """Those of a layout that has a space, which is open between two heights."""
    assert layout.space is not None
    faces = layout.space.faces[layout.space.plane_count :]
    lowest, highest = faces["low"][:, 2], faces["high"][:, 2]
    floors = np.full(len(faces), floor + _TOUCHING)
    if layout.terrain is not None:
        middles = 0.5 * (faces["low"] + faces["high"]) + layout.plan.origin
        floors = layout.terrain.heights(middles[:, :2])[0] + _ON_TERRAIN
    rises = highest > lowest + 2 * _TOUCHING
    ends = np.tile([-np.inf, np.inf], (len(layout.space.faces), 1))
    own_ends = ends[layout.space.plane_count :]
    own_ends[:, _FOOT] = np.where(rises & (lowest <= floors), lowest + _TOUCHING, -np.inf)
    own_ends[:, _HEAD] = np.where(rises & (highest >= ceiling - _TOUCHING), highest - _TOUCHING, np.inf)
    return Triangles(layout.space, ends, slabs)


def surfaces_on(space: Space) -> tuple[Array, Array]:
    """Pairs of a face and a surface on it."""
    planes = np.arange(space.plane_count)
    faces = np.concatenate([np.repeat(space.triangle_faces, 2), planes])
    return faces, np.concatenate([space.surfaces.ravel(), space.faces["surfaces"][planes, 0]])


@kernel
def add_triangles(triangles: Triangles, leg: Leg, found: Array, sight: Sight, cuts: Cuts) -> None:
    """Add the cuts of all near a leg. `found` is workspace."""
    space = triangles.space
    direction = vector(leg.axes[ALONG])
    across, up = leg.axes[ACROSS], leg.axes[UP]
    pads = (
        leg.radius * (abs(across[0]) + abs(up[0])),
        leg.radius * (abs(across[1]) + abs(up[1])),
        leg.radius * (abs(across[2]) + abs(up[2])),
    )
    ray = aimed(vector(leg.apex), direction)
    count = triangles_near(space.wide_tree, ray, pads, leg.span[START], leg.span[END], found)
    sight.is_undecided |= count < 0
    for triangle in found[: max(count, 0)]:
        face = as_int64(space.triangle_faces[triangle])
        if face == leg.mirrors[START] or face < space.plane_count:
            continue
        normal = vector(space.faces[face].normal)
        surface = as_int64(space.surfaces[triangle, int(dot(normal, direction) > 0.0)])
        role = as_int64(REFLECTS if face == leg.mirrors[END] else SHADES)
        if space.is_terrain[triangle]:  # the ground stage gives it its own zones
            sight.is_undecided |= role == REFLECTS
            role = as_int64(TERRAIN)
        if role == REFLECTS and surface == INSIDE:
            continue
        passed = 0j
        if role == SHADES and min(space.surfaces[triangle, 0], space.surfaces[triangle, 1]) != INSIDE:
            passed = passed_by(triangles.slabs, surface, in_axes_of(leg, normal))
        for corner in range(3):
            store(sight.corners[corner], vector(space.tree.triangles[triangle, corner]))
        # Beyond a horizontal mirror only a vertical face is where it was, so the others are told apart by leg.
        stays_in_place = is_upright(space.faces[face]) or role == REFLECTS
        same = face if stays_in_place else face + len(space.faces) * (leg.mirrors[START] + 2)
        add_polygon(sight, cuts, leg, as_int64(3), Sheet(same, normal, role, surface, passed))
        if role == SHADES or (role == REFLECTS and is_upright(space.faces[face])):
            skirt = Sheet(face if stays_in_place else as_int64(LONE), normal, role, surface, passed)
            for end in range(2):
                if _hang_skirt(triangles, triangle, end, sight.corners):
                    add_polygon(sight, cuts, leg, as_int64(4), skirt)


@inlined
def _hang_skirt(triangles: Triangles, triangle: int, end: int, corners: Array) -> bool:
    """If a triangle has a side at its face's _FOOT or _HEAD, write the corners of the face's image beyond that."""
    number = triangles.space.triangle_faces[triangle]
    face = triangles.space.faces[number]
    limit = triangles.ends[number, end]
    outward = -1.0 if end == _FOOT else 1.0
    rise = limit - (face.high[2] if end == _FOOT else face.low[2])
    vertices = triangles.space.tree.triangles[triangle]
    for corner in range(3):
        one, other = vector(vertices[corner]), vector(vertices[(corner + 1) % 3])
        if min(outward * (one[2] - limit), outward * (other[2] - limit)) > 0.0:
            skirt = one, other, (other[0], other[1], other[2] + rise), (one[0], one[1], one[2] + rise)
            for place, point in enumerate(skirt):
                store(corners[place], point)
            return True
    return False
