"""A path's *twins* take its route over terrain, but bounce on the ground's mirror in its first stretch or its last."""

import math
from typing import NamedTuple

from raytrace.engine.records.path_buffer import INTERACTIONS, PathBuffer, add_path
from raytrace.engine.records.paths import (
    DIFFRACTION,
    REFLECTION,
    SCATTERING,
    TRANSMISSION,
    Diffraction,
    Interaction,
    Path,
    write_interaction,
)
from raytrace.engine.solve.ground.mirror import Mirror, Stretch
from raytrace.engine.solve.ground.turns import UPRIGHT, Turn
from raytrace.geometry.land import Land, is_in_the_way, place_on
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.secondary_sources import SecondarySource, angle_about
from raytrace.geometry.space import Space, cast
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, distance_between, dot, moved, scaled, store, unit, vector
from raytrace.physics.curved_ground import bulge

_BOUNCE = -2  # in place of an interaction of the path
_LIFT = 0.5  # Fresnel radii: the terrain blocks a twin only if it rises further over its legs
_PARALLEL = 0.999  # the cosine between the normals of what is taken for one wall
_ALONG_A_FACE = 1e-4  # the sine within which a leg between two edges runs along a face, and not through it
_CLEARANCE = 8.0  # tolerances at either end of a leg, where its own faces do not block it


class Corner(Record):
    """An end of one of a twin's legs."""

    point: Triple  # m
    lift: float  # m
    interaction: int  # the path's, or -1 at an end, or _BOUNCE
    surface: int  # of the ground, at a bounce
    is_anchor: bool


class Obstacles(NamedTuple):
    """What a twin may meet."""

    space: Space
    opaque: Array  # by surface


class Original(NamedTuple):
    """A solved path, and the tables that it points into."""

    path: Path
    interactions: Table[Interaction]
    diffractions: Table[Diffraction]
    secondaries: Table[SecondarySource]


@inlined
def add_corner(
    corners: Table[Corner], count: int, point: Vector, lift: float, interaction: int, is_anchor: bool
) -> int:
    """Append to the `count` corners that there are, and return the new count."""
    corner = corners[count]
    store(corner.point, point)
    corner.lift = lift
    corner.interaction = interaction
    corner.is_anchor = is_anchor
    return count + 1


@kernel
def add_stretch(
    turns: Table[Turn], stretch: Stretch, mirror: Mirror, bounces: bool, corners: Table[Corner], count: int
) -> int:
    """Append the corners of a stretch, whose turns are given, but for its first. Returns the new count."""
    length = stretch.link_length
    lift = _LIFT * mirror.zone_radius if bounces else 0.0
    bounce_z = mirror.z - bulge(stretch.curvature, mirror.along, length)
    is_before_bounce = bounces
    for index in range(1, len(turns)):
        along = stretch.route[index, 2]
        is_last = index == len(turns) - 1
        if is_before_bounce and (along > mirror.along or is_last):
            x, y, dx, dy = place_on(stretch.route, mirror.along)
            point = x - mirror.aside * dy, y + mirror.aside * dx, bounce_z
            corners[count].surface = mirror.surface
            count = add_corner(corners, count, point, lift, as_int64(_BOUNCE), False)
            is_before_bounce = False
        if is_last:
            z, nearness = stretch.end_z, 0.0
        elif not bounces:
            z, nearness = stretch.start_z + (stretch.end_z - stretch.start_z) * along / length, 0.0
        else:
            end_z = stretch.start_z if is_before_bounce else stretch.end_z
            nearness = along / mirror.along if is_before_bounce else (length - along) / (length - mirror.along)
            z = end_z + nearness * (bounce_z - end_z)
        point = turns[index].point[0], turns[index].point[1], z
        count = add_corner(corners, count, point, nearness * lift, turns[index].interaction, is_last)
    return count


@inlined
def is_behind_terrain(land: Land, corners: Table[Corner], stack: Array) -> bool:
    """Whether the terrain stands well in the way of a leg that the bounce has moved."""
    for index in range(len(corners) - 1):
        near, far = corners[index], corners[index + 1]
        if near.lift + far.lift > 0.0:
            start = moved(vector(near.point), (0.0, 0.0, 1.0), near.lift)
            end = moved(vector(far.point), (0.0, 0.0, 1.0), far.lift)
            if is_in_the_way(land, start, end, stack):
                return True
    return False


@kernel
def write_twin(
    obstacles: Obstacles,
    land: Land,
    original: Original,
    corners: Table[Corner],
    depth: int,
    stack: Array,
    buffer: PathBuffer,
) -> bool:
    """Add the path through some corners, unless it is blocked, misses a face or an edge, or is over `depth` deep.

    The buffer must have room for that many interactions and two more. The caller gives the path its length.
    """
    first = buffer.used[INTERACTIONS]
    written = first
    for leg in range(len(corners) - 1):
        far = corners[leg + 1]
        wall_normal = 0.0, 0.0, 0.0
        if far.interaction >= 0 and original.interactions[far.interaction].kind == REFLECTION and not far.is_anchor:
            wall = original.interactions[far.interaction]
            wall_normal = wall.nx, wall.ny, wall.nz
        ends = vector(corners[leg].point), vector(far.point)
        written, surface = _follow_leg(obstacles, land, ends, wall_normal, stack, buffer, written, first + depth)
        if written < 0:
            return False
        if leg < len(corners) - 2:
            if not _write_corner(original, corners, leg + 1, surface, buffer, written):
                return False
            written += 1
    if written - first > depth:
        return False
    path = add_path(buffer, written, 1.0, _heading(corners, as_int64(0)))
    path.receiver = original.path.receiver
    path.group = original.path.group
    path.boost = original.path.boost
    return True


@inlined
def _heading(corners: Table[Corner], leg: int) -> Vector:
    return unit(moved(vector(corners[leg + 1].point), vector(corners[leg].point), -1.0))


@inlined
def _follow_leg(
    obstacles: Obstacles,
    land: Land,
    ends: tuple[Vector, Vector],
    wall_normal: Vector,
    stack: Array,
    buffer: PathBuffer,
    written: int,
    limit: int,
) -> tuple[int, int]:
    """Append a leg's transmissions. Returns the new count of interactions, or -1, and the surface of its wall.

    The leg must end on a wall with that normal, unless the normal is zero.
    """
    space = obstacles.space
    length = distance_between(ends[0], ends[1])
    if not length > 0.0 or written > limit:
        return as_int64(-1), as_int64(-1)
    direction = scaled(moved(ends[1], ends[0], -1.0), 1.0 / length)
    clearance = _CLEARANCE * space.tolerance
    has_wall = dot(wall_normal, wall_normal) > 0.0
    # A wall that leans is not quite where the path met it, at the twin's height.
    slack = (clearance + abs(wall_normal[2]) / UPRIGHT) / max(abs(dot(direction, wall_normal)), 1e-3)
    reach = length + slack if has_wall else length - clearance
    distance = clearance
    face = as_int64(-1)
    while True:
        distance, face, surface = cast(space, ends[0], direction, distance, reach, face, stack)
        if face < 0:
            return (as_int64(-1) if has_wall else written), as_int64(-1)
        normal = vector(space.faces[face].normal)
        if land.owns_face[face] or abs(dot(direction, normal)) < _ALONG_A_FACE:
            continue
        if has_wall and surface != INSIDE and distance > length - slack and abs(dot(normal, wall_normal)) > _PARALLEL:
            return written, surface
        if surface == INSIDE or obstacles.opaque[surface] or written >= limit:
            return as_int64(-1), as_int64(-1)
        point = moved(ends[0], direction, distance)
        write_interaction(buffer.interactions[written], TRANSMISSION, point, normal, surface)
        written += 1


@inlined
def _write_corner(
    original: Original, corners: Table[Corner], index: int, wall_surface: int, buffer: PathBuffer, place: int
) -> bool:
    """Write the interaction at a corner. False if it is off its edge, or its ray comes from behind a face."""
    corner = corners[index]
    point = vector(corner.point)
    arriving, leaving = _heading(corners, index - 1), _heading(corners, index)
    if corner.interaction == _BOUNCE or original.interactions[corner.interaction].kind == REFLECTION:
        surface = corner.surface if corner.interaction == _BOUNCE else wall_surface
        write_interaction(buffer.interactions[place], REFLECTION, point, unit(moved(leaving, arriving, -1.0)), surface)
        return True
    met = original.interactions[corner.interaction]
    write_interaction(buffer.interactions[place], met.kind, point, leaving, met.element)
    buffer.diffractions[place] = original.diffractions[corner.interaction]
    secondary = original.secondaries[met.element]
    if met.kind == SCATTERING:
        return dot(vector(secondary.face), arriving) <= 0.0 <= dot(vector(secondary.face), leaving)
    if met.kind != DIFFRACTION:
        return False
    if not corner.is_anchor:
        along = dot(moved(point, vector(secondary.origin), -1.0), vector(secondary.axis))
        old_along = dot(moved((met.x, met.y, met.z), vector(secondary.origin), -1.0), vector(secondary.axis))
        return min(secondary.low, old_along) <= along <= max(secondary.high, old_along)
    diffraction = buffer.diffractions[place]
    if not diffraction.from_edge:
        diffraction.source_angle = angle_about(secondary, scaled(arriving, -1.0))
    if not diffraction.to_edge:
        diffraction.observer_angle = angle_about(secondary, leaving)
    return max(diffraction.source_angle, diffraction.observer_angle) <= secondary.n * math.pi
