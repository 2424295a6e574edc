"""Surveys the terrain under a stretch. The field is shared between two readings of it.

Read as *smooth*, the ground is one plane or sphere through the feet of the two ends, and screens nothing. Read as
*hilly*, it is a row of knife edges with a loss for their rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.ground.crests import Link, Sample, zone_radius
from raytrace.engine.solve.ground.hills import Hill, Rounding, find_hills
from raytrace.engine.solve.ground.mirror import LOWEST_HEIGHT, Stretch
from raytrace.geometry.land import Land, draw_profile, ground_at
from raytrace.geometry.ray_casting import new_stack
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.physics.curved_ground import amplitude_of, bulge, knife_edge, over_sphere
from raytrace.physics.ramps import ramp
from raytrace.physics.screens import Bend, taut_string

_ONE_SURFACE = (0.3, 0.1)  # radii of the first Fresnel zone by which the ground may depart from one sphere
_BUILDING_IN_THE_WAY = (1.0, 0.3)  # radii between a top and the string, as it comes to count as such a departure
_FLATTEST = 1e-12  # 1/m: the curvature that stands for flat or hollow ground


class Survey(NamedTuple):
    """The land, and room for surveying it."""

    land: Land
    route: Array
    stack: Array
    ground: Array  # (2, n): x and z of the profile
    points: Array  # (2, n): the same with the ends and the buildings' tops
    bends: Table[Bend]
    samples: Table[Sample]
    hills: Table[Hill]


class Relief(NamedTuple):
    """The outcome. Each reading's weights hold its share."""

    smooth_direct: complex  # the smooth reading's factor on the direct ray
    smooth_reflected: float  # and on the reflected one
    hilly_share: float
    rounding: Rounding
    hill_count: int  # of the survey's hills that screen
    is_blocked: bool  # whether the ground cuts the straight line
    summit_x: float  # m along the stretch: where the ground comes nearest to that line, or is furthest over it
    summit_z: float  # m


def new_survey(land: Land, most_tops: int) -> Survey:
    """Room, in this thread's memory, for the ground under any path and so many tops of buildings."""
    most_samples = land.most_samples + 2 * DEEPEST
    most_points = most_samples + most_tops + 2
    return Survey(
        land=land,
        route=np.empty((DEEPEST + 8, 3)),
        stack=new_stack(),
        ground=workspace("ground", (2, most_samples), float),
        points=workspace("ground and tops", (2, most_points), float),
        bends=workspace("ground bends", (most_points,), Bend),
        samples=workspace("ground samples", (most_samples,), Sample),
        hills=workspace("hills", (most_samples // 2 + 1,), Hill),
    )


@kernel
def survey_relief(survey: Survey, stretch: Stretch, top_xs: Array, top_zs: Array, wavenumber: float) -> Relief:
    """That under a stretch, among the tops of some buildings, which have the earth's bulge already."""
    length = stretch.route[-1, 2]
    count, facet_length = draw_profile(survey.land, stretch.route, survey.stack, survey.ground[0], survey.ground[1])
    if count < 2:
        return Relief(1 + 0j, 1.0, 0.0, Rounding(0.0, 0.0, 0.0), as_int64(0), False, 0.0, 0.0)
    samples = survey.samples[:count]
    for index in range(count):
        samples[index].x = survey.ground[0, index]
        samples[index].z = survey.ground[1, index] + bulge(stretch.curvature, samples[index].x, length)
    start_height = _height_over_foot(survey, stretch.route[0], stretch.start_z, samples[0].z)
    end_height = _height_over_foot(survey, stretch.route[-1], stretch.end_z, samples[-1].z)
    link = Link(length, start_height, end_height, wavenumber, max(facet_length, 1e-6 * length))
    bends = survey.bends[: _pull_string(survey, stretch, samples, top_xs, top_zs)]
    _hang_samples(survey.points, bends, link, samples)

    curvature, smoothness = _one_surface(survey.points, bends, stretch, link, samples, top_xs, top_zs)
    summit = _summit_of(stretch, link, samples)
    is_blocked = _over_the_line(stretch, summit.x, summit.z) > 0.0
    hill_count = as_int64(0)
    presence = 0.0
    rounding = Rounding(0.0, 0.0, 0.0)
    if smoothness < 1.0:
        hill_count, rounding = find_hills(samples, link, survey.hills)
        hill_count, presence = _raise_edges(survey.points, bends, link, samples, survey.hills[:hill_count])
    hilly_share = (1.0 - smoothness) * presence
    direct = complex(1.0 - smoothness - hilly_share)
    reflected = direct.real
    if smoothness > 0.0:
        sphere = over_sphere(curvature, length, (start_height, end_height), wavenumber)
        direct += smoothness * sphere.direct
        reflected += smoothness * sphere.reflected
    return Relief(direct, reflected, hilly_share, rounding, hill_count, is_blocked, summit.x, summit.z)


@inlined
def hilly_weights(relief: Relief) -> tuple[float, float]:
    """The hilly reading's factor on all its rays, and the further one on the link's own reflection."""
    rounding = relief.rounding
    return relief.hilly_share * amplitude_of(rounding.loss_db), 1.0 - max(rounding.at_start, rounding.at_end)


@inlined
def weights_over_one_edge(
    survey: Survey, stretch: Stretch, relief: Relief, wavenumber: float
) -> tuple[complex, complex]:
    """Both readings' factors on the direct ray and the reflected one, with one edge where the horizons meet."""
    if not relief.hill_count:
        return relief.smooth_direct, complex(relief.smooth_reflected)
    length = stretch.route[-1, 2]
    from_start = from_end = -math.inf
    for index in range(relief.hill_count):
        hill = survey.hills[index]
        height = _over_the_line(stretch, hill.x, hill.z)
        from_start = max(from_start, height / hill.x)
        from_end = max(from_end, height / (length - hill.x))
    nu = math.copysign(math.sqrt(abs(from_start * from_end) * length * wavenumber / math.pi), from_start)
    weight, twin_share = hilly_weights(relief)
    screened = weight * knife_edge(nu)
    reflected = screened * twin_share * ramp(nu, (0.0, -1.0))
    return relief.smooth_direct + screened, relief.smooth_reflected + reflected


@inlined
def _height_over_foot(survey: Survey, corner: Array, z: float, nearest_z: float) -> float:
    """That of an end over its ground, or beyond the terrain, over the nearest that the profile has."""
    ground, triangle = ground_at(survey.land, corner[0], corner[1], survey.stack)
    return max(z - (ground if triangle >= 0 else nearest_z), LOWEST_HEIGHT)


@inlined
def _over_the_line(stretch: Stretch, x: float, z: float) -> float:
    """The height of a point over the straight line between the ends."""
    return z - stretch.start_z - (stretch.end_z - stretch.start_z) * x / stretch.route[-1, 2]


@inlined
def _pull_string(survey: Survey, stretch: Stretch, samples: Table[Sample], top_xs: Array, top_zs: Array) -> int:
    """Write the ends, samples and tops in order as the survey's points, and return the count of the string's bends."""
    xs, zs = survey.points[0], survey.points[1]
    xs[0], zs[0] = 0.0, stretch.start_z
    last = len(samples) + len(top_xs) + 1
    sample = top = 0
    for point in range(1, last):
        if top == len(top_xs) or (sample < len(samples) and samples[sample].x <= top_xs[top]):
            xs[point], zs[point] = samples[sample].x, samples[sample].z
            sample += 1
        else:
            xs[point], zs[point] = top_xs[top], top_zs[top]
            top += 1
    xs[last], zs[last] = stretch.route[-1, 2], stretch.end_z
    return taut_string(xs, zs, as_int64(0), last, as_int64(1), survey.bends)


@inlined
def _slope_after(points: Array, bends: Table[Bend], bend: int) -> float:
    near, far = bends[bend].point, bends[bend + 1].point
    return (points[1, far] - points[1, near]) / (points[0, far] - points[0, near])


@inlined
def _string_at(points: Array, bends: Table[Bend], bend: int, x: float) -> tuple[int, float]:
    """The last bend that is not beyond x, looking from `bend` on, and the string's height at x."""
    while bend < len(bends) - 2 and points[0, bends[bend + 1].point] <= x:
        bend += 1
    near = bends[bend].point
    return bend, points[1, near] + _slope_after(points, bends, bend) * (x - points[0, near])


@inlined
def _hang_samples(points: Array, bends: Table[Bend], link: Link, samples: Table[Sample]) -> None:
    """Fill in how the samples lie under the string."""
    bend = as_int64(0)
    for index in range(len(samples)):
        sample = samples[index]
        bend, string_z = _string_at(points, bends, bend, sample.x)
        sample.clearance = max(string_z - sample.z, 0.0) / zone_radius(link, sample.x)
        sample.slope = _slope_after(points, bends, bend)
        is_bend = points[0, bends[bend].point] == sample.x and points[1, bends[bend].point] == sample.z
        sample.turn = _slope_after(points, bends, bend - 1) - sample.slope if is_bend else 0.0


@inlined
def _one_surface(
    points: Array,
    bends: Table[Bend],
    stretch: Stretch,
    link: Link,
    samples: Table[Sample],
    top_xs: Array,
    top_zs: Array,
) -> tuple[float, float]:
    """The curvature of the sphere that fits the ground between the feet, and from 0 to 1, how well it fits."""
    start_foot = stretch.start_z - link.start_height
    climb = (stretch.end_z - link.end_height - start_foot) / link.length
    area = unit_area = 0.0
    for index in range(len(samples)):
        x = samples[index].x
        width = samples[min(index + 1, len(samples) - 1)].x - samples[max(index - 1, 0)].x
        area += width * (samples[index].z - start_foot - climb * x)
        unit_area += width * bulge(1.0, x, link.length)
    curvature = max(area / unit_area, _FLATTEST)
    # Where the terrain ends short of an antenna, nothing is known of the rest.
    uncovered = 1.0 - (samples[-1].x - samples[0].x) / link.length
    misfit = uncovered
    for index in range(len(samples)):
        x = samples[index].x
        departure = samples[index].z - start_foot - climb * x - bulge(curvature, x, link.length)
        misfit = max(misfit, abs(departure) / zone_radius(link, x))
    bend = as_int64(0)
    for top in range(len(top_xs)):
        x = top_xs[top]
        bend, string_z = _string_at(points, bends, bend, x)
        departure = top_zs[top] - start_foot - climb * x - bulge(curvature, x, link.length)
        nearness = ramp((string_z - top_zs[top]) / zone_radius(link, x), _BUILDING_IN_THE_WAY)
        misfit = max(misfit, nearness * min(departure / zone_radius(link, x), 1.0))
    return curvature, ramp(misfit, _ONE_SURFACE)


@inlined
def _summit_of(stretch: Stretch, link: Link, samples: Table[Sample]) -> Sample:
    """The sample that is the most Fresnel radii over the straight line."""
    summit = 0
    highest = -math.inf
    for index in range(len(samples)):
        height = _over_the_line(stretch, samples[index].x, samples[index].z) / zone_radius(link, samples[index].x)
        if height > highest:
            summit, highest = index, height
    return samples[summit]


@inlined
def _raise_edges(
    points: Array, bends: Table[Bend], link: Link, samples: Table[Sample], hills: Table[Hill]
) -> tuple[int, float]:
    """Give the hills their heights, and keep those that screen. Returns their count and the greatest presence.

    With each of its turns moved to its hill's edge, the string still leaves the antennas as it did. A hill that is less
    present than the most sinks, and in the end without bound.
    """
    presence = 0.0
    bend = as_int64(0)
    for index in range(len(hills)):
        hill = hills[index]
        bend, string_z = _string_at(points, bends, bend, hill.x)
        hill.z = string_z - hill.clearance * zone_radius(link, hill.x)
        presence = max(presence, hill.presence)
    for owner in range(len(hills)):
        for sample in range(hills[owner].first, hills[owner].end):
            if samples[sample].turn > 0.0:
                for index in range(len(hills)):
                    gained = abs(hills[index].x - samples[sample].x) - abs(hills[index].x - hills[owner].x)
                    hills[index].z += 0.5 * samples[sample].turn * gained
    count = 0
    for index in range(len(hills)):
        if hills[index].presence > 0.0:
            hills[index].z -= (presence / hills[index].presence - 1.0) * zone_radius(link, hills[index].x)
            hills[count] = hills[index]
            count += 1
    return count, min(presence, 1.0)
