"""Solve, in height: a route in plan view becomes one path for each way of bouncing between horizontal faces.

Between bounces, height is linear in the distance travelled in plan view, whatever walls the route turns on.
"""

import math
from typing import NamedTuple

from raytrace.engine.bands import Band
from raytrace.engine.hopes import Hopes, angle_step, best_factor
from raytrace.engine.paths import REFLECTION, TRANSMISSION, PathTable
from raytrace.engine.settings import Limits
from raytrace.engine.unfold import Route
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import Faces
from raytrace.geometry.prisms import Prisms, cap_at
from raytrace.geometry.walk import panel_at
from raytrace.jit import Array, Record, inlined, kernel, wide
from raytrace.physics.vectors import Vector

PATHS, INTERACTIONS = 0, 1  # places in `Workspace.used`


class World(NamedTuple):
    """All that stays the same while the paths from one source are solved."""

    faces: Faces
    prisms: Prisms
    levels: Array
    source_levels: Array  # the planes, and the buildings over and under the source
    opaque: Array  # by skin
    hopes: Hopes
    band: Band
    limits: Limits


class Workspace(NamedTuple):
    route: Route
    levels: Array  # those that this route may meet, from the bottom up
    bounces: Array  # places in `levels`
    out: PathTable
    used: Array


@inlined
def lift(
    world: World,
    work: Workspace,
    leg_count: int,
    start: Vector,
    end: Vector,
    heights: tuple[float, float, float],
    least: float,
) -> bool:
    """Write the paths of the route in `work` that may be above the level `least`. False if they may not fit."""
    level_count, walls, hope = _survey(world, work, leg_count, heights)
    limits, bounces = world.limits, work.bounces
    most = min(limits.reflections, limits.depth - walls) - (leg_count - 1)
    if most < 0 or walls > limits.transmissions or hope < least * work.route.legs[leg_count - 1].until ** 2:
        return True
    crossing_count = work.route.legs[leg_count - 1].turn
    count, arrives = 0, True
    while count >= 0:
        if arrives:
            room = crossing_count + (count + 1) * (level_count + 1)
            if work.used[PATHS] == len(work.out.paths) or work.used[INTERACTIONS] + room > len(work.out.interactions):
                return False
            _try_path(world, work, leg_count, level_count, count, start, end, least / hope)
        count = _next_bounces(world, work, level_count, count, most, start[2])
        if count > 0:
            last = _height(world, work, bounces[count - 1])
            before = _height(world, work, bounces[count - 2]) if count > 1 else start[2]
            arrives = (end[2] > last) == (before > last)
    return True


@inlined
def _height(world: World, work: Workspace, place: int) -> float:
    return world.levels[work.levels[place]].z


@inlined
def _survey(
    world: World, work: Workspace, leg_count: int, heights: tuple[float, float, float]
) -> tuple[int, int, float]:
    """List the levels that the route may meet. Returns their count, that of the walls it cannot avoid, and a hope."""
    faces, legs = world.faces, work.route.legs
    lowest, highest, climb = heights
    count, walls, leg, hope = len(world.source_levels), 0, 0, 1.0
    for index in range(count):
        work.levels[index] = world.source_levels[index]
    for index in range(legs[leg_count - 1].turn):
        crossing = work.route.crossings[index]
        if index == legs[leg].turn:
            hope *= best_factor(world.hopes.reflected, faces, crossing.piece, crossing.cosine, -math.inf, math.inf)
            leg += 1
            continue
        piece = faces.pieces[crossing.piece]
        if piece.bottom <= lowest and piece.closed_top >= highest + climb * crossing.at:
            hope *= best_factor(world.hopes.transmitted, faces, crossing.piece, crossing.cosine, -math.inf, math.inf)
            walls += 1
        for number in range(piece.first, piece.end):
            panel = faces.panels[number]
            if panel.left == INSIDE or panel.right == INSIDE:
                count = _add_level(world.levels, work.levels, count, panel.bottom)
                count = _add_level(world.levels, work.levels, count, panel.top)
    return count, walls, hope


@kernel
def _add_level(levels: Array, chosen: Array, count: int, z: float) -> int:
    low, high = 0, len(levels)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if levels[middle].z < z else (low, middle)
    if low == len(levels) or levels[low].z != z:
        return count
    place = count
    while place > 0 and chosen[place - 1] > low:
        place -= 1
    if place > 0 and chosen[place - 1] == low:
        return count
    for index in range(count, place, -1):
        chosen[index] = chosen[index - 1]
    chosen[place] = low
    return count + 1


@inlined
def _next_bounces(world: World, work: Workspace, level_count: int, count: int, most: int, start_z: float) -> int:
    """Step depth first to the next list of bounces that alternate down and up. Returns its length, or -1 at the end."""
    bounces = work.bounces
    if count < most:
        bounces[count] = -1
        count += 1
    while count > 0:
        bounces[count - 1] += 1
        if bounces[count - 1] == level_count:
            count -= 1
            continue
        level = world.levels[work.levels[bounces[count - 1]]]
        last = _height(world, work, bounces[count - 2]) if count > 1 else start_z
        falling = level.z < last
        if level.z == last or not (level.above >= 0 or (level.roofs if falling else level.undersides)):
            continue
        if count == 1 or falling != (last < (_height(world, work, bounces[count - 3]) if count > 2 else start_z)):
            return count
    return -1


@inlined
def _try_path(
    world: World,
    work: Workspace,
    leg_count: int,
    level_count: int,
    bounce_count: int,
    start: Vector,
    end: Vector,
    least: float,
) -> None:
    """Follow the route with these bounces, and keep the path if every face lets it through or turns it as planned."""
    legs, crossings, bounces = work.route.legs, work.route.crossings, work.bounces
    length, crossing_count = legs[leg_count - 1].until, legs[leg_count - 1].turn
    travel, z = 0.0, start[2]
    for index in range(bounce_count + 1):
        target = _height(world, work, bounces[index]) if index < bounce_count else end[2]
        travel, z = travel + abs(target - z), target
    squared = length * length + travel * travel
    hope, step = 1.0 / squared, angle_step(travel / math.sqrt(squared))
    for index in range(bounce_count):
        level = world.levels[work.levels[bounces[index]]]
        if level.above >= 0:
            hope *= max(world.hopes.bounced[level.above, step], world.hopes.bounced[level.below, step])
    if hope < least:
        return
    first = written = work.used[INTERACTIONS]
    at, z, leg, crossing, first_climb = 0.0, start[2], 0, 0, 0.0
    for index in range(bounce_count + 1):
        target = _height(world, work, bounces[index]) if index < bounce_count else end[2]
        rising = target > z
        climb = (travel if rising else -travel) / length
        first_climb = climb if index == 0 else first_climb
        for step in range(level_count + 1):
            # Each step goes on to the next level that lies on the way, and the last one to the target.
            place = step if rising else level_count - 1 - step
            level_z = _height(world, work, place) if step < level_count else target
            if step < level_count and not min(z, target) < level_z < max(z, target):
                continue
            arrived = step == level_count and index == bounce_count
            until = math.inf if arrived else at + (level_z - z) / climb
            while crossing < crossing_count and crossings[crossing].at <= until:
                met, turns = crossings[crossing], crossing == legs[leg].turn
                written = _meet_wall(world, work, legs[leg], met, z + climb * (met.at - at), turns, written)
                if written < 0:
                    return
                leg, crossing = leg + turns, crossing + 1
            if not arrived:
                level = world.levels[work.levels[bounces[index] if step == level_count else place]]
                written = _meet_level(world, work, legs[leg], level, until, rising, step == level_count, written)
                if written < 0:
                    return
                at, z = until, level_z
    transmissions = written - first - bounce_count - (leg_count - 1)
    if written - first > world.limits.depth or transmissions > world.limits.transmissions:
        return
    path = work.out.paths[work.used[PATHS]]
    path.first, path.end, path.length = first, written, math.sqrt(squared)
    level_share = length / path.length
    path.departure[0], path.departure[1] = legs[0].dx * level_share, legs[0].dy * level_share
    path.departure[2] = first_climb * level_share
    work.used[PATHS] += 1
    work.used[INTERACTIONS] = written


@inlined
def _meet_wall(world: World, work: Workspace, leg: Record, met: Record, z: float, turns: bool, written: int) -> int:
    """Returns the new count of interactions, or -1 if the path fails here."""
    panel = panel_at(world.faces, met.piece, z)
    if panel < 0:
        return -1 if turns else written
    skin = world.faces.panels[panel].left if met.cosine < 0.0 else world.faces.panels[panel].right
    if skin == INSIDE or (not turns and world.opaque[skin]):
        return -1
    line = world.faces.lines[met.line]
    point = leg.x + met.at * leg.dx, leg.y + met.at * leg.dy, z
    _write(work.out.interactions[written], point, (-line.uy, line.ux, 0.0), skin, turns)
    return written + 1


@inlined
def _meet_level(
    world: World, work: Workspace, leg: Record, level: Record, at: float, rising: bool, turns: bool, written: int
) -> int:
    """Returns the new count of interactions, or -1 if the path fails here."""
    x, y = leg.x + at * leg.dx, leg.y + at * leg.dy
    skin = wide(level.below if rising else level.above)
    if skin < 0 and (level.undersides if rising else level.roofs):
        skin = cap_at(world.prisms, x, y, level.z, not rising)
    if skin < 0:
        return -1 if turns else written
    if not turns and world.opaque[skin]:
        return -1
    _write(work.out.interactions[written], (x, y, level.z), (0.0, 0.0, 1.0), skin, turns)
    return written + 1


@inlined
def _write(interaction: Record, point: Vector, normal: Vector, skin: int, turns: bool) -> None:
    interaction.x, interaction.y, interaction.z = point
    interaction.nx, interaction.ny, interaction.nz = normal
    interaction.skin, interaction.kind = skin, REFLECTION if turns else TRANSMISSION
