"""A stretch: the part of a path from the transmitter or a relay to the next relay or the receiver."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.follow import Survey, add_level, survey
from raytrace.engine.sequences import Forest, imaged, unimaged
from raytrace.engine.unfold import LEG, Route, find_crossings, find_legs, height_bounds
from raytrace.engine.world import World
from raytrace.geometry.fermat import FERMAT_FIELDS, SHORTEST
from raytrace.geometry.grid import cell_at
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.relays import JOINT, TILE, angle_about, direction_at, point_on
from raytrace.geometry.walk import CROSSING, left_of
from raytrace.jit import Array, Record, inlined, kernel, record, wide
from raytrace.physics.vectors import Vector, dot, moved, scaled, vector

# A stretch follows `node`, from the relay `source` to the relay `target`; -1 is an antenna. It bounces `bounces` times,
# on the levels `level` and `other_level` in turn; `option` picks those among its `options`.
# `start` and `end` are exact, and `near` and `far` a little clear of the relays. Its route was made for `walked`.
STRETCH = record(
    **FERMAT_FIELDS, start=("f8", 3), end=("f8", 3), near=("f8", 3), far=("f8", 3), leaving=("f8", 3),
    leaving_angle="f8", arriving_angle="f8", walked=("f8", 5), hope="f8", node="i8", source="i8", target="i8",
    bounces="i8", level="i8", other_level="i8", option="i8", options="i8", legs="i8", levels="i8", walls="i8",
    grazing="?",
)  # fmt: skip

_CLEARANCE = 1e-4  # metres between a relay and the end of the route that is checked for blocking
_OFF_THE_FACE = 0.3  # radians
_NOWHERE = (0.0, 0.0, 0.0)


class Stretches(NamedTuple):
    """Workspace for a chain. Row i of the other arrays belongs to stretch i."""

    table: Array
    legs: Array
    crossings: Array
    levels: Array
    bounces: Array
    options: Array  # pairs of a level and a count of bounces


def new_stretches(world: World) -> Stretches:
    count, legs, levels = max(world.limits.diffractions, 1) + 1, world.limits.reflections + 2, len(world.levels)
    table = np.zeros(count, STRETCH)
    table["walked"] = np.nan
    return Stretches(
        table,
        np.empty((count, legs), LEG),
        np.empty((count, legs * len(world.faces.lines)), CROSSING),
        np.empty((count, levels), np.int64),
        np.empty((count, legs), np.int64),
        np.empty((count, 2 * legs + levels, 2), np.int64),
    )


@inlined
def route_of(work: Stretches, index: int) -> Route:
    return Route(work.legs[index], work.crossings[index], work.levels[index], work.bounces[index], (0.0, 0.0))


@inlined
def survey_of(stretch: Record) -> Survey:
    return Survey(stretch.legs, stretch.levels, stretch.walls, stretch.hope)


@inlined
def _store(place: Array, value: Vector) -> None:
    place[0], place[1], place[2] = value


@inlined
def aim(forest: Forest, stretch: Record, node: int, target: int) -> None:
    stretch.node, stretch.target, stretch.bounces = node, target, 0
    stretch.source = forest.roots[forest.nodes[node].root].relay


@inlined
def unfold(levels: Array, forest: Forest, stretch: Record, start: Vector, end: Vector) -> None:
    """Straighten a stretch, by putting the image of its source in place of its mirrors and bounces."""
    node, axis, to_axis = forest.nodes[stretch.node], _NOWHERE, _NOWHERE
    if stretch.source >= 0:
        start, axis = vector(forest.relays[stretch.source].origin), vector(forest.relays[stretch.source].axis)
    if stretch.target >= 0:
        end, to_axis = vector(forest.relays[stretch.target].origin), vector(forest.relays[stretch.target].axis)
    dx, dy = imaged(node, start[0] - forest.roots[node.root].x, start[1] - forest.roots[node.root].y)
    z = start[2]
    for bounce in range(stretch.bounces):
        z = 2.0 * levels[stretch.other_level if bounce & 1 else stretch.level].z - z
    ax, ay = imaged(node, axis[0], axis[1])
    _store(stretch.gap, (end[0] - node.x - dx, end[1] - node.y - dy, end[2] - z))
    _store(stretch.from_axis, (ax, ay, -axis[2] if stretch.bounces & 1 else axis[2]))
    _store(stretch.to_axis, to_axis)


@kernel
def place(levels: Array, forest: Forest, stretch: Record, along: float, start: Vector, end: Vector) -> bool:
    """Fix an unfolded stretch that sets out `along` its source. False if it runs into a relay or cannot bounce so."""
    line = moved(moved(vector(stretch.gap), vector(stretch.to_axis), stretch.along), vector(stretch.from_axis), -along)
    stretch.length = math.sqrt(dot(line, line))
    if not stretch.length > SHORTEST:
        return False
    arriving = scaled(line, 1.0 / stretch.length)
    dx, dy = unimaged(forest.nodes[stretch.node], arriving[0], arriving[1])
    leaving = dx, dy, -arriving[2] if stretch.bounces & 1 else arriving[2]
    if stretch.source >= 0:
        start = point_on(forest.relays[stretch.source], along)
    if stretch.target >= 0:
        end = point_on(forest.relays[stretch.target], stretch.along)
    if stretch.bounces and not _can_bounce(levels, stretch, start[2], end[2]):
        return False
    _store(stretch.direction, arriving)
    _store(stretch.leaving, leaving)
    _store(stretch.start, start)
    _store(stretch.end, end)
    stretch.leaving_angle = _angle(forest.relays, stretch.source, leaving)
    stretch.arriving_angle = _angle(forest.relays, stretch.target, scaled(arriving, -1.0))
    stretch.grazing = False
    if stretch.source >= 0 and stretch.target >= 0:
        _settle_on_faces(forest.relays[stretch.source], forest.relays[stretch.target], stretch)
    return _is_open(forest.relays, stretch.source, stretch.leaving_angle) and _is_open(
        forest.relays, stretch.target, stretch.arriving_angle
    )


@inlined
def _can_bounce(levels: Array, stretch: Record, start_z: float, end_z: float) -> bool:
    one, other = levels[stretch.level].z, levels[stretch.other_level].z
    last, before = (one, other) if stretch.bounces & 1 else (other, one)
    if abs(start_z - one) < 2.0 * _CLEARANCE or abs(end_z - last) < 2.0 * _CLEARANCE:
        return False
    if stretch.bounces == 1:
        return (start_z > one) == (end_z > one)
    return (start_z > one) == (other > one) and (end_z > last) == (before > last)


@inlined
def _angle(relays: Array, relay: int, away: Vector) -> float:
    """About an edge; for a tile, the cosine from its normal."""
    if relay < 0:
        return 0.0
    return angle_about(relays[relay], away) if relays[relay].kind < TILE else dot(vector(relays[relay].face), away)


@inlined
def _is_open(relays: Array, relay: int, angle: float) -> bool:
    if relay < 0 or relays[relay].kind > TILE:
        return True
    return angle > 0.0 if relays[relay].kind == TILE else 0.0 <= angle <= relays[relay].n * math.pi


@inlined
def _settle_on_faces(source: Record, target: Record, stretch: Record) -> None:
    """Between two edges of one face, rounding must not decide which side of it the stretch is on."""
    slack, leaves, arrives = 4.0 * TOLERANCE / stretch.length, stretch.leaving_angle, stretch.arriving_angle
    for leaving, leaving_normal in ((0.0, 0.5 * math.pi), (source.n * math.pi, (source.n - 0.5) * math.pi)):
        for arriving, arriving_normal in ((0.0, 0.5 * math.pi), (target.n * math.pi, (target.n - 0.5) * math.pi)):
            if not (_is_near(leaves, leaving, slack) and _is_near(arrives, arriving, slack)):
                continue
            # Both sides of a sheet fit. The same one is taken with the ends swapped.
            is_chosen = not stretch.grazing or (stretch.target < stretch.source and arriving == 0.0)
            if is_chosen and dot(direction_at(source, leaving_normal), direction_at(target, arriving_normal)) > 0.0:
                stretch.leaving_angle, stretch.arriving_angle, stretch.grazing = leaving, arriving, True
    if stretch.grazing and source.kind != JOINT and target.kind != JOINT:
        return
    # Nothing travels within a wall, or along a face and on past its far edge, where it is neither lit nor shaded.
    if _is_along_a_face(source, leaves, slack) or _is_along_a_face(target, arrives, slack):
        stretch.leaving_angle = -1.0


@inlined
def _is_along_a_face(edge: Record, angle: float, slack: float) -> bool:
    return _is_near(angle, 0.0, slack) or _is_near(angle, math.pi * (1.0 if edge.kind == JOINT else edge.n), slack)


@inlined
def _is_near(angle: float, other: float, slack: float) -> bool:
    return abs(angle - other) < slack or abs(angle - other) > math.tau - slack


@inlined
def _clear_of(relays: Array, number: int, point: Vector, angle: float) -> Vector:
    if number < 0:
        return point
    relay = relays[number]
    if relay.kind >= TILE:
        return moved(point, vector(relay.face), _CLEARANCE)
    angle = min(max(angle, _OFF_THE_FACE), relay.n * math.pi - _OFF_THE_FACE)
    return moved(point, direction_at(relay, angle), _CLEARANCE)


@kernel
def walk_stretch(world: World, forest: Forest, work: Stretches, index: int) -> bool:
    """Find and survey the route of a placed stretch. False if it misses a mirror or is blocked at every height."""
    stretch, route, faces = work.table[index], route_of(work, index), world.faces
    near = _clear_of(forest.relays, stretch.source, vector(stretch.start), stretch.leaving_angle)
    far = _clear_of(forest.relays, stretch.target, vector(stretch.end), stretch.arriving_angle)
    _store(stretch.near, near)
    _store(stretch.far, far)
    walked = stretch.walked
    moves = abs(near[0] - walked[1]) + abs(near[1] - walked[2]) + abs(far[0] - walked[3]) + abs(far[1] - walked[4])
    is_known = walked[0] == stretch.node and moves < 1e-10
    if not is_known:
        walked[0] = math.nan
        root = forest.roots[forest.nodes[stretch.node].root]
        stretch.legs = find_legs(
            faces, forest.nodes, stretch.node, (near[0] - root.x, near[1] - root.y), far, route.legs
        )
        if not stretch.legs or (stretch.legs > 1 and _turns_at_an_end(faces.lines, route, stretch)):
            return False
    heights = height_bounds(world.band, near, far, route.legs[stretch.legs - 1].until)
    if not is_known:
        if not find_crossings(faces, route, stretch.legs, heights, (0.0, 0.0)):
            return False
        walked[0], walked[1], walked[2], walked[3], walked[4] = stretch.node, near[0], near[1], far[0], far[1]
    _, stretch.levels, stretch.walls, stretch.hope = survey(world, route, stretch.legs, heights)
    if stretch.source >= 0 and world.band.lid_bounce > world.band.lowest:
        stretch.levels = _add_levels_at(world, route, stretch.levels, near)
    return stretch.hope > 0.0


@inlined
def _turns_at_an_end(lines: Array, route: Route, stretch: Record) -> bool:
    """A relay's own faces are in its coefficient already."""
    first, last = lines[route.legs[0].line], lines[route.legs[stretch.legs - 2].line]
    at_start = stretch.source >= 0 and abs(left_of(first, stretch.start[0], stretch.start[1])) < 4.0 * TOLERANCE
    return at_start or (stretch.target >= 0 and abs(left_of(last, stretch.end[0], stretch.end[1])) < 4.0 * TOLERANCE)


@inlined
def _add_levels_at(world: World, route: Route, count: int, point: Vector) -> int:
    """A route may meet the buildings over and under its start without crossing their outlines."""
    prisms = world.prisms
    cell = cell_at(prisms.grid, point[0], point[1])
    if cell >= 0:
        for entry in range(prisms.starts[cell], prisms.starts[cell + 1]):
            prism = prisms.table[wide(prisms.listed[entry])]
            count = add_level(world.levels, route.levels, count, prism.bottom)
            count = add_level(world.levels, route.levels, count, prism.top)
    return count
