"""Bends the ground plane into the round earth, under the solved paths of long links."""

import math

from raytrace.engine.field.weighing import weigh
from raytrace.engine.records.path_buffer import INTERACTIONS, PATHS, PathBuffer, Terminal, has_room
from raytrace.engine.records.paths import ROOFTOP, Path, PathTable, write_interaction
from raytrace.engine.solve.ground.mirror import LOWEST_HEIGHT, WHOLE_CHORD, Stretch, find_mirror
from raytrace.engine.solve.ground.survey import Survey
from raytrace.engine.solve.ground.turns import Turn, list_turns, next_anchor, plan_distance, stretch_between
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, moved, vector
from raytrace.physics.complexes import phasor
from raytrace.physics.curved_ground import earth_share, over_sphere

_ON_THE_PLANE = 1e-3  # m


@compiled
def bend_earth(
    survey: Survey,
    secondaries: Table[SecondarySource],
    wavenumber: float,
    ends: Table[Terminal],
    table: PathTable,
    turns: Table[Turn],
    buffer: PathBuffer,
) -> bool:
    """Copy the paths to the buffer, with the curve's effect. False if they do not fit. The last end is the source."""
    for index in range(len(table.paths)):
        path = table.paths[index]
        if not has_room(buffer, 1, path.end - path.first + 1):
            return False
        points = vector(ends[-1].point), vector(ends[path.receiver].point)
        share = link_share(points)
        weight = 1 + 0j
        is_blocked = False
        if share:
            count = list_turns(survey.land, secondaries, table, path, points, _ON_THE_PLANE, survey.stack, turns)
            first = as_int64(0)
            while first < count - 1:
                last = next_anchor(turns, first)
                stretch = stretch_between(turns, first, last, share, survey.route)
                if stretch.curvature:
                    factor, is_blocked = _curve_factor(survey, stretch, turns[last].has_bounced, wavenumber)
                    weight *= factor
                first = last
        if weight != 0.0:
            copy = copy_path(table, path, weight, buffer)
            if is_blocked and path.is_direct:
                _spell_as_diffracted(copy, points, buffer)
    return True


@inlined
def link_share(points: tuple[Vector, Vector]) -> float:
    """How much of the earth's curvature the link between two points gets."""
    return earth_share(plan_distance(points[0], points[1]), points[1][2] - points[0][2])


@inlined
def copy_path(table: PathTable, path: Path, weight: complex, buffer: PathBuffer) -> Path:
    """Add a path of the table to the buffer with its field times a weight, and return the copy."""
    first = buffer.used[INTERACTIONS]
    for step in range(path.end - path.first):
        buffer.interactions[first + step] = table.interactions[path.first + step]
        buffer.diffractions[first + step] = table.diffractions[path.first + step]  # type: ignore[index]
    buffer.paths[buffer.used[PATHS]] = path
    copy = buffer.paths[buffer.used[PATHS]]
    copy.first, copy.end = first, first + path.end - path.first
    weigh(copy, weight)
    buffer.used[PATHS] += 1
    buffer.used[INTERACTIONS] = copy.end
    return copy


@inlined
def _curve_factor(survey: Survey, stretch: Stretch, has_bounced: bool, wavenumber: float) -> tuple[complex, bool]:
    """The factor on a stretch's field, and whether its ends are beyond each other's horizon."""
    heights = max(stretch.start_z, LOWEST_HEIGHT), max(stretch.end_z, LOWEST_HEIGHT)
    sphere = over_sphere(stretch.curvature, stretch.link_length, heights, wavenumber)
    if not has_bounced:
        return sphere.direct, sphere.is_blocked
    if not sphere.reflected:
        return 0j, sphere.is_blocked
    mirror = find_mirror(survey.land, stretch, wavenumber, survey.stack, WHOLE_CHORD)
    straight = math.hypot(stretch.link_length, heights[0] - heights[1])
    flat_detour = math.hypot(stretch.link_length, heights[0] + heights[1]) - straight
    return sphere.reflected * mirror.weight * phasor(wavenumber * (flat_detour - mirror.detour)), False


@inlined
def _spell_as_diffracted(path: Path, points: tuple[Vector, Vector], buffer: PathBuffer) -> None:
    """Make the newest path, which is the direct one, go over the top: at the place that parts the two horizons."""
    near, far = math.sqrt(max(points[0][2], LOWEST_HEIGHT)), math.sqrt(max(points[1][2], LOWEST_HEIGHT))
    summit = moved(points[0], moved(points[1], points[0], -1.0), near / (near + far))
    write_interaction(buffer.interactions[path.first], ROOFTOP, summit, vector(path.departure), 0)
    buffer.diffractions[path.first].screened_v = buffer.diffractions[path.first].screened_h = 1.0
    path.end += 1
    path.is_direct = False
    buffer.used[INTERACTIONS] = path.end
