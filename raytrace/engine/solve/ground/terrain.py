"""Puts the terrain's one smooth mirror in place of its facets, in the solved paths.

A path that bounces on a facet is dropped. Each route then gets its twins, whether it came from a path with no bounce
or, where that one is blocked, from one that was dropped.
"""

import math
from typing import NamedTuple

from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import PATHS, RECEIVER, PathBuffer, Terminal, has_room
from raytrace.engine.records.paths import DIFFUSE, REFLECTION, ROOFTOP, SCATTERING, Path, PathTable
from raytrace.engine.solve.ground.earth import copy_path, link_share
from raytrace.engine.solve.ground.mirror import LOWEST_HEIGHT, WHOLE_CHORD, Mirror, Plane, Stretch, find_mirror
from raytrace.engine.solve.ground.survey import Survey, survey_relief, weights_over_one_edge
from raytrace.engine.solve.ground.turns import Turn, list_turns, next_anchor, stretch_between
from raytrace.engine.solve.ground.twins import (
    Corner,
    Obstacles,
    Original,
    add_corner,
    add_stretch,
    is_behind_terrain,
    write_twin,
)
from raytrace.geometry.land import ground_at
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import GENERIC_DIRECTION, dot, vector
from raytrace.physics.curved_ground import EFFECTIVE_EARTH_RADIUS

_ON_A_FACET = 8.0  # tolerances
_SAME_ROUTE = 1e-6  # between two keys


class Grounding(NamedTuple):
    """All that stays the same while one tile's paths are put on the terrain, and room to do it in."""

    survey: Survey
    obstacles: Obstacles
    secondaries: Table[SecondarySource]
    radio: Radio
    ends: Table[Terminal]  # the receivers, and last the source
    has_roof_path: Array  # by receiver
    ground_weights: Array  # by receiver, as the path over the roofs has left them
    most_reflections: int
    depth: int
    turns: Table[Turn]
    corners: Table[Corner]


class _End(NamedTuple):
    """The first or the last stretch of a path."""

    mirror: Mirror
    direct: complex  # a factor on the field if it does not bounce
    reflected: complex  # and if it does


@compiled
def lay_on_terrain(job: Grounding, table: PathTable, keys: Array, buffer: PathBuffer) -> bool:
    """Write the paths that take the place of the table's. False if they do not fit. `keys` has room for one each."""
    first = 0
    while first < len(table.paths):
        receiver = table.paths[first].receiver
        buffer.ends[RECEIVER] = job.ends[receiver]
        end = first
        while end < len(table.paths) and table.paths[end].receiver == receiver:
            end += 1
        key_count = 0
        for from_facets in (False, True):
            for index in range(first, end):
                path = table.paths[index]
                if not has_room(buffer, 4, 4 * (job.depth + 2) + path.end - path.first):
                    return False
                key_count = _lay_path(job, table, path, from_facets, keys, key_count, buffer)
        first = end
    return True


@kernel
def _lay_path(
    job: Grounding, table: PathTable, path: Path, from_facets: bool, keys: Array, key_count: int, buffer: PathBuffer
) -> int:
    """Write what a path stands for, if it has bounced on a facet or has not, as asked. Returns the count of keys."""
    survey = job.survey
    points = vector(job.ends[-1].point), vector(job.ends[path.receiver].point)
    tolerance = _ON_A_FACET * job.obstacles.space.tolerance
    count = list_turns(survey.land, job.secondaries, table, path, points, tolerance, survey.stack, job.turns)
    turns = job.turns[:count]
    is_over_roofs, stays, has_bounced, key = _read(table, turns)
    if (has_bounced and not stays) != from_facets:
        return key_count
    if is_over_roofs:
        copy_path(table, path, 1 + 0j, buffer)
        return key_count
    if from_facets:
        for index in range(key_count):
            if abs(keys[index] - key) < _SAME_ROUTE:
                return key_count
    share = link_share(points)
    first_end = next_anchor(turns, as_int64(0))
    last_start = count - 2
    while not turns[last_start].is_anchor:
        last_start -= 1
    is_the_link = count == 2 and job.has_roof_path[path.receiver]
    start = _end_of(job, turns, as_int64(0), first_end, share, is_the_link, not stays, path.receiver)
    end = _End(_no_mirror(), 1 + 0j, 0j)
    if last_start:
        end = _end_of(job, turns, last_start, count - 1, share, False, not stays, path.receiver)
    middle = 1 + 0j
    first = first_end
    while first < last_start:
        last = next_anchor(turns, first)
        middle *= _end_of(job, turns, first, last, share, False, False, path.receiver).direct
        first = last
    if not from_facets and start.direct * middle * end.direct != 0.0:
        copy_path(table, path, start.direct * middle * end.direct, buffer)
    if stays:
        return key_count
    for bounces in range(1, 4):  # a bit for each end
        at_start, at_end = bounces & 1 > 0, bounces & 2 > 0
        weight = (start.reflected if at_start else start.direct) * (end.reflected if at_end else end.direct) * middle
        if weight != 0.0:
            mirrors = start.mirror, end.mirror
            _add_twin(job, table, path, turns, mirrors, (at_start, at_end), weight, is_the_link, buffer)
    keys[key_count] = key
    return key_count + 1


@inlined
def _read(table: PathTable, turns: Table[Turn]) -> tuple[bool, bool, bool, float]:
    """Whether a path is over the roofs, stays with the facets, and has bounced on one; and a key to its route.

    No twin is sought between two edges, or of a path by a roof, a ceiling or a cliff, whose point would have to move.
    """
    is_over_roofs = stays = False
    has_bounced = turns[-1].has_bounced
    anchors = 0
    key = 0.0
    for index in range(1, len(turns) - 1):
        turn = turns[index]
        met = table.interactions[turn.interaction]
        is_over_roofs |= met.kind == ROOFTOP
        stays |= met.kind in (ROOFTOP, DIFFUSE) or (turn.is_anchor and met.kind == REFLECTION)
        stays |= turn.is_anchor and turn.has_bounced and anchors > 0
        has_bounced |= turn.has_bounced
        anchors += turn.is_anchor
        mark = met.element + 0.5
        if met.kind == REFLECTION:  # the wall's plane, whichever way its normal points
            normal = met.nx, met.ny, met.nz
            bearing = dot(normal, GENERIC_DIRECTION)
            mark = bearing * (dot(normal, vector(turn.point)) + 7.0 * bearing)
        key += math.sqrt(index + 1.0) * mark
    return is_over_roofs, stays, has_bounced, key


@inlined
def _no_mirror() -> Mirror:
    return Mirror(0j, Plane(0.0, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0, 0.0, as_int64(-1))


@kernel
def _end_of(
    job: Grounding,
    turns: Table[Turn],
    first: int,
    last: int,
    share: float,
    is_the_link: bool,
    may_bounce: bool,
    receiver: int,
) -> _End:
    """What the ground does to the stretch between two anchors. For the link's own, the roofs' solver has found that."""
    survey = job.survey
    wavenumber = job.radio.surfaces.wavenumber
    stretch = stretch_between(turns, first, last, share, survey.route)
    direct = reflected = 1 + 0j
    if is_the_link:
        direct, reflected = job.ground_weights[receiver, 0], job.ground_weights[receiver, 1]
    elif stretch.curvature:
        no_tops = survey.ground[0, :0]
        relief = survey_relief(survey, stretch, no_tops, no_tops, wavenumber)
        direct, reflected = weights_over_one_edge(survey, stretch, relief, wavenumber)
        fade = stretch.curvature * EFFECTIVE_EARTH_RADIUS
        direct = 1.0 + fade * (direct - 1.0)
        reflected = 1.0 + fade * (reflected - 1.0)
    mirror = _no_mirror()
    if may_bounce and job.most_reflections and reflected != 0.0 and _is_off_the_ground(survey, stretch):
        mirror = find_mirror(survey.land, stretch, wavenumber, survey.stack, WHOLE_CHORD)
    return _End(mirror, direct, reflected * mirror.weight)


@inlined
def _is_off_the_ground(survey: Survey, stretch: Stretch) -> bool:
    """Whether both ends are. An edge or a tile of the terrain has the reflection in its own coefficient."""
    start_z, start_triangle = ground_at(survey.land, stretch.route[0, 0], stretch.route[0, 1], survey.stack)
    end_z, end_triangle = ground_at(survey.land, stretch.route[-1, 0], stretch.route[-1, 1], survey.stack)
    start_is_off = start_triangle < 0 or stretch.start_z > start_z + LOWEST_HEIGHT
    return start_is_off and (end_triangle < 0 or stretch.end_z > end_z + LOWEST_HEIGHT)


@kernel
def _add_twin(
    job: Grounding,
    table: PathTable,
    path: Path,
    turns: Table[Turn],
    mirrors: tuple[Mirror, Mirror],
    bounces: tuple[bool, bool],
    weight: complex,
    is_screened: bool,
    buffer: PathBuffer,
) -> None:
    """Add one twin, if it exists. Unless it `is_screened` by its weight already, hills may block it."""
    survey = job.survey
    reflections = bounces[0] + bounces[1]
    scatters = False
    for index in range(1, len(turns) - 1):
        reflections += table.interactions[turns[index].interaction].kind == REFLECTION
        scatters |= table.interactions[turns[index].interaction].kind == SCATTERING
    if reflections > job.most_reflections:
        return
    points = vector(turns[0].point), vector(turns[-1].point)
    count = add_corner(job.corners, as_int64(0), points[0], 0.0, as_int64(-1), True)
    length = 0.0
    stretched = 1.0  # the product of the stretches' lengths, over those that the path has
    first = as_int64(0)
    while first < len(turns) - 1:
        last = next_anchor(turns, first)
        stretch = stretch_between(turns, first, last, link_share(points), survey.route)
        mirror = mirrors[1] if first else mirrors[0]
        is_bounced = bounces[1] and last == len(turns) - 1 if first else bounces[0]
        count = add_stretch(turns[first : last + 1], stretch, mirror, is_bounced, job.corners, count)
        own_length = math.hypot(stretch.link_length, stretch.end_z - stretch.start_z) + mirror.detour * is_bounced
        stretched *= own_length / (turns[last].travelled - turns[first].travelled)
        length += own_length
        first = last
    corners = job.corners[:count]
    if not is_screened and is_behind_terrain(survey.land, corners, survey.stack):
        return
    original = Original(path, table.interactions, table.diffractions, job.secondaries)  # type: ignore[arg-type]
    if write_twin(job.obstacles, survey.land, original, corners, job.depth, survey.stack, buffer):
        place = buffer.used[PATHS] - 1
        twin = buffer.paths[place]
        twin.length = length
        # Past an edge a wave spreads by the root of each stretch's length and of the whole.
        twin.spreading = (
            weight * path.spreading / (stretched if scatters else math.sqrt(stretched * length / path.length))
        )
        compute_fields(job.radio, job.secondaries, buffer, place)
