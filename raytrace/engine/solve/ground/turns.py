"""A solved path as the ground sees it: its turns, without its transmissions and its bounces on the ground.

An *anchor* is a turn that cannot slide up and down: an antenna, a top edge or a scatterer. Between two anchors lies a
stretch, whose height is linear along its route.
"""

import math

from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, ROOFTOP, TRANSMISSION, Interaction, Path, PathTable
from raytrace.engine.solve.ground.mirror import STEEPEST_GROUND, Stretch
from raytrace.geometry.land import Land, ground_at
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, distance_between, store, vector
from raytrace.physics.curved_ground import EFFECTIVE_EARTH_RADIUS, earth_share

UPRIGHT = 0.05  # the sine of the lean within which a wall or an edge is vertical
_GROUND_NORMAL = 1.0 / math.hypot(1.0, STEEPEST_GROUND)  # the least upward part


class Turn(Record):
    """An end of a path, or a place where it changes direction."""

    point: Triple  # m
    travelled: float  # m along the path
    interaction: int  # its place in the table, or -1 at an end
    is_anchor: bool
    has_bounced: bool  # whether the path has bounced on the ground since the anchor before


@kernel
def list_turns(
    land: Land,
    secondaries: Table[SecondarySource],
    table: PathTable,
    path: Path,
    ends: tuple[Vector, Vector],
    tolerance: float,
    stack: Array,
    turns: Table[Turn],
) -> int:
    """Write a path's turns, and return their count. `tolerance` is how far from the ground a bounce on it may be."""
    _write_turn(turns[0], ends[0], 0.0, -1, True, False)
    count = 1
    last = ends[0]
    travelled = 0.0
    has_bounced = False
    for index in range(path.first, path.end):
        interaction = table.interactions[index]
        if interaction.kind == TRANSMISSION:
            continue
        point = interaction.x, interaction.y, interaction.z
        travelled += distance_between(last, point)
        last = point
        if _is_on_the_ground(land, interaction, tolerance, stack):
            has_bounced = True
            continue
        is_anchor = not _is_upright(secondaries, interaction)
        if interaction.kind == ROOFTOP:  # under a clear line, the wave that passes a top is still on that line
            point = point[0], point[1], max(point[2], _height_of_line(ends, point))
        _write_turn(turns[count], point, travelled, index, is_anchor, has_bounced)
        count += 1
        has_bounced &= not is_anchor
    _write_turn(turns[count], ends[1], travelled + distance_between(last, ends[1]), -1, True, has_bounced)
    return count + 1


@inlined
def _write_turn(turn: Turn, point: Vector, travelled: float, interaction: int, is_anchor: bool, bounced: bool) -> None:
    store(turn.point, point)
    turn.travelled = travelled
    turn.interaction = interaction
    turn.is_anchor = is_anchor
    turn.has_bounced = bounced


@inlined
def _is_on_the_ground(land: Land, interaction: Interaction, tolerance: float, stack: Array) -> bool:
    if interaction.kind != REFLECTION or abs(interaction.nz) < _GROUND_NORMAL:
        return False
    z, triangle = ground_at(land, interaction.x, interaction.y, stack)
    return triangle >= 0 and abs(interaction.z - z) <= tolerance


@inlined
def _is_upright(secondaries: Table[SecondarySource], interaction: Interaction) -> bool:
    """Whether it is on a vertical wall or a vertical edge."""
    if interaction.kind == REFLECTION:
        return abs(interaction.nz) < UPRIGHT
    return interaction.kind == DIFFRACTION and secondaries[interaction.element].axis[2] ** 2 > 1.0 - UPRIGHT**2


@inlined
def plan_distance(one: Vector, other: Vector) -> float:
    """That of two points, seen from above."""
    return math.hypot(other[0] - one[0], other[1] - one[1])


@inlined
def _height_of_line(ends: tuple[Vector, Vector], point: Vector) -> float:
    """That of the line between the ends, abreast of a point."""
    before, after = plan_distance(ends[0], point), plan_distance(point, ends[1])
    return (ends[0][2] * after + ends[1][2] * before) / (before + after)


@inlined
def next_anchor(turns: Table[Turn], first: int) -> int:
    """The place of the first anchor after a turn."""
    last = first + 1
    while not turns[last].is_anchor:
        last += 1
    return last


@inlined
def stretch_between(turns: Table[Turn], first: int, last: int, link_share: float, route: Array) -> Stretch:
    """The stretch between two anchors, whose route is written to `route`. It is no more curved than its link."""
    along = 0.0
    for index in range(first, last + 1):
        point = vector(turns[index].point)
        if index > first:
            along += max(plan_distance(vector(turns[index - 1].point), point), 1e-9)
        store(route[index - first], (point[0], point[1], along))
    start_z, end_z = turns[first].point[2], turns[last].point[2]
    curvature = min(earth_share(along, end_z - start_z), link_share) / EFFECTIVE_EARTH_RADIUS
    return Stretch(route[: last - first + 1], start_z, end_z, curvature, along)
