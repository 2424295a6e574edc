"""Finds the triangles of a scene in space that lie near a leg."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.solve.penumbra.legs import ACROSS, ALONG, UP, Leg
from raytrace.engine.solve.penumbra.ribbons import BLOCKS, LONE, PASSES, REFLECTS, Cuts, add_polygon
from raytrace.engine.solve.penumbra.sight import END, START, Sight
from raytrace.geometry.bvh import aimed
from raytrace.geometry.layout import Layout
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.ray_casting import triangles_near
from raytrace.geometry.space import Space, is_upright
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import dot, store, vector

_ON_TERRAIN = 1.0  # m over it, up to which a face stands on it
_FOOT = 0.01  # m over a face's lowest point, or over the ground plane, up to which a vertex is on its foot


class Triangles(NamedTuple):
    """A scene in space, as obstacles."""

    space: Space
    opaque: Array  # by surface
    feet: Array  # m, by face: the height under which its vertices stand on the ground, or -inf


def triangles_of(layout: Layout, opaque: Array) -> Triangles:
    """Those of a layout that has a space and no ceiling."""
    assert layout.space is not None
    faces = layout.space.faces[layout.space.plane_count :]
    lowest = faces["low"][:, 2]
    floors = np.full(len(faces), layout.plan.planes["z"].max(initial=-np.inf) + _FOOT)
    if layout.terrain is not None:
        middles = 0.5 * (faces["low"] + faces["high"]) + layout.plan.origin
        floors = layout.terrain.heights(middles[:, :2])[0] + _ON_TERRAIN
    stands = (lowest <= floors) & (faces["high"][:, 2] > lowest + 2 * _FOOT)
    feet = np.append(np.full(layout.space.plane_count, -np.inf), np.where(stands, lowest + _FOOT, -np.inf))
    return Triangles(layout.space, opaque, feet)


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
        is_solid = min(space.surfaces[triangle, 0], space.surfaces[triangle, 1]) == INSIDE
        role = as_int64(BLOCKS if is_solid or triangles.opaque[surface] else PASSES)
        if face == leg.mirrors[END]:
            role = as_int64(REFLECTS)
        if space.is_terrain[triangle]:  # the ground stage gives it its own zones
            sight.is_undecided |= role == REFLECTS
            role = as_int64(PASSES)
        if role == REFLECTS and surface == INSIDE:
            continue
        for corner in range(3):
            store(sight.corners[corner], vector(space.tree.triangles[triangle, corner]))
        # Beyond a horizontal mirror only a vertical face is where it was, so the others are told apart by leg.
        same = (
            face
            if is_upright(space.faces[face]) or role == REFLECTS
            else face + len(space.faces) * (leg.mirrors[START] + 2)
        )
        add_polygon(sight, cuts, leg, as_int64(3), same, normal, role, surface)
        if role != PASSES and _hang_skirt(triangles, triangle, sight.corners):
            if is_upright(space.faces[face]):
                add_polygon(sight, cuts, leg, as_int64(4), face, normal, role, surface)
            elif role == BLOCKS:
                add_polygon(sight, cuts, leg, as_int64(4), as_int64(LONE), normal, role, surface)


@inlined
def _hang_skirt(triangles: Triangles, triangle: int, corners: Array) -> bool:
    """If a triangle has a side on the ground, write the corners of its face's image under that, and return True."""
    face = triangles.space.triangle_faces[triangle]
    foot = triangles.feet[face]
    depth = triangles.space.faces[face].high[2] - foot
    vertices = triangles.space.tree.triangles[triangle]
    for corner in range(3):
        one, other = vector(vertices[corner]), vector(vertices[(corner + 1) % 3])
        if max(one[2], other[2]) < foot:
            skirt = one, other, (other[0], other[1], other[2] - depth), (one[0], one[1], one[2] - depth)
            for place, point in enumerate(skirt):
                store(corners[place], point)
            return True
    return False
