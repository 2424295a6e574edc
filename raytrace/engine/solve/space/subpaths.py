"""Subpaths in space. Each is unfolded by images, fixed, and then followed past every face that it meets."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import angle_step
from raytrace.engine.records.paths import REFLECTION, TRANSMISSION, Interaction, write_interaction
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.solve.mirrors import (
    MirroredSubpath,
    bring_nearest_last,
    distance_back,
    follow_node,
    image_in_face,
    is_in_box_of,
    straighten,
    turns_at_an_end,
)
from raytrace.engine.solve.space.world import World
from raytrace.engine.solve.subpaths import Ends, clear_of, fix_angles, fix_ends
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.ray_casting import new_stack
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.space import Face, cast, height_over
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, dot, mirrored, moved, scaled, store, vector

BLOCKED, NO_ROOM = -1, -2  # in place of a count of interactions
CLEARANCE = 4.0  # tolerances between a secondary source and the end of the line that is checked for blocking


class Workspace(NamedTuple):
    """Room for one chain."""

    chain: Table[MirroredSubpath]
    mirrors: Array  # row i lists the faces that subpath i reflects on, in order
    points: Array  # (n, 3) m: where the legs of the subpath in hand end
    stack: Array  # for casting rays


def new_workspace(world: World) -> Workspace:
    """Room for the longest chain that the limits allow."""
    subpath_count = max(world.limits.diffractions, 2) + 1  # two edges of a narrow face count as one
    leg_count = world.limits.reflections + 1
    return Workspace(
        chain=np.zeros(subpath_count, MirroredSubpath),
        mirrors=np.empty((subpath_count, leg_count), np.int64),
        points=np.empty((leg_count, 3)),
        stack=new_stack(),
    )


@inlined
def unfold(faces: Table[Face], forest: Forest, work: Workspace, index: int, node: int, target: int, ends: Ends) -> None:
    """Make subpath `index` follow a node to a secondary source or to ANTENNA, and straighten it by images."""
    follow_node(forest, node, target, work.chain[index], work.mirrors[index])
    straighten(faces, forest.secondaries, work.chain[index], work.mirrors[index], ends)


@kernel
def fix_in_space(
    world: World, secondaries: Table[SecondarySource], work: Workspace, index: int, along: float, ends: Ends
) -> bool:
    """Fix the ends and angles of an unfolded subpath that sets out `along` its source. False if it cannot go so."""
    subpath = work.chain[index]
    faces = world.space.faces
    mirrors = work.mirrors[index, : subpath.mirror_count]
    if not fix_ends(secondaries, subpath, along, ends):
        return False
    point = vector(subpath.end)
    direction = vector(subpath.direction)
    to_start = subpath.length
    for place in range(len(mirrors) - 1, -1, -1):
        if world.reorders:
            bring_nearest_last(faces, mirrors[: place + 1], point, direction)
        face = mirrors[place]
        normal = vector(faces[face].normal)
        leg_length = distance_back(faces[face], point, direction)
        point = moved(point, direction, -leg_length)
        direction = mirrored(direction, normal)
        to_start -= leg_length
        if not (leg_length > 0.0 and to_start > 0.0 and is_in_box_of(faces[face], point, 0.0)):
            return False
    if len(mirrors) and turns_at_an_end(faces[mirrors[0]], faces[mirrors[-1]], subpath, world.space.tolerance):
        return False
    return fix_angles(secondaries, subpath, direction, world.space.tolerance)


@kernel
def write_interactions(
    world: World,
    secondaries: Table[SecondarySource],
    work: Workspace,
    index: int,
    least_gain: float,
    interactions: Table[Interaction],
    written: int,
) -> tuple[int, float]:
    """Append a fixed subpath's interactions to `interactions[:written]`. Returns their new count and their gain bound.

    The count is NO_ROOM if they do not fit, and BLOCKED also if the bound falls to `least_gain`.
    """
    subpath = work.chain[index]
    mirrors = work.mirrors[index, : subpath.mirror_count]
    clearance = CLEARANCE * world.space.tolerance
    origin = clear_of(secondaries, subpath.source, vector(subpath.start), subpath.leaving_angle, clearance)
    end = clear_of(secondaries, subpath.target, vector(subpath.end), subpath.arriving_angle, clearance)
    if not _find_reflection_points(world.space.faces, mirrors, origin, end, work.points):
        return BLOCKED, 0.0
    gain = 1.0
    face = as_int64(-1)  # the last that was met
    for leg in range(len(mirrors) + 1):
        mirror = mirrors[leg] if leg < len(mirrors) else -1
        direction, length = _aim_leg(world.space.faces, origin, vector(work.points[leg]), mirror, clearance)
        distance = 0.0
        while True:
            distance, face, surface = cast(world.space, origin, direction, distance, length, face, work.stack)
            if face < 0 and mirror < 0:  # the last leg has arrived
                break
            reflects = face == mirror
            if face < 0 or surface == INSIDE or (not reflects and world.opaque[surface]):
                return BLOCKED, 0.0
            if written + 1 >= len(interactions):
                return NO_ROOM, 0.0
            normal = vector(world.space.faces[face].normal)
            table = world.bounds.reflected if reflects else world.bounds.transmitted
            gain *= table[surface, angle_step(dot(direction, normal))]
            if gain <= least_gain:
                return BLOCKED, 0.0
            point = moved(origin, direction, distance)
            write_interaction(interactions[written], REFLECTION if reflects else TRANSMISSION, point, normal, surface)
            written += 1
            if reflects:
                origin = point
                break
    return written, gain


@inlined
def _find_reflection_points(faces: Table[Face], mirrors: Array, start: Vector, end: Vector, points: Array) -> bool:
    """Write where each leg between two points ends, by images. False if a mirror's plane is not between them."""
    image = start
    for face in mirrors:
        image = image_in_face(faces[face], image)
    store(points[len(mirrors)], end)
    for leg in range(len(mirrors) - 1, -1, -1):
        mirror = faces[mirrors[leg]]
        before = height_over(mirror, end)
        behind = height_over(mirror, image)
        if before * behind >= 0.0:
            return False
        end = moved(end, moved(image, end, -1.0), before / (before - behind))
        image = image_in_face(mirror, image)
        store(points[leg], end)
    return True


@inlined
def _aim_leg(faces: Table[Face], start: Vector, end: Vector, mirror: int, clearance: float) -> tuple[Vector, float]:
    """The direction and the length of a leg. It overshoots its mirror, whose triangles lie a little off its plane."""
    line = moved(end, start, -1.0)
    length = math.sqrt(dot(line, line))
    direction = scaled(line, 1.0 / length)
    if mirror >= 0:
        length += clearance / abs(dot(direction, vector(faces[mirror].normal)))
    return direction, length
