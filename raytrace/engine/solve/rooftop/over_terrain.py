"""The profiles of a link over terrain: one for each reading of the ground, with the mirror before each antenna."""

import math
from typing import NamedTuple

from raytrace.engine.solve.ground.mirror import WHOLE_CHORD, Stretch, find_mirror
from raytrace.engine.solve.ground.survey import Survey, hilly_weights, survey_relief
from raytrace.engine.solve.rooftop.corridor import Ray
from raytrace.engine.solve.rooftop.skyline import Sightline, add_crests, summit_of
from raytrace.engine.solve.rooftop.variants import Footing, Profile
from raytrace.geometry.land import ground_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import store, vector
from raytrace.physics.curved_ground import EFFECTIVE_EARTH_RADIUS, bulge, earth_share, fresnel_radius
from raytrace.physics.ramps import ramp
from raytrace.physics.screens import END, START, Rows

_WELL_CLEAR = (0.0, 0.5)  # Fresnel radii over the screens, as a reflected ray passes from the variants to the twin
_ON_A_ROOF = 0.05  # m over the terrain, from which the ground under an antenna is something else
_FAR_BELOW = 1e6  # m under the sightline: a screen that screens nothing
_APERTURE = 0.7  # Fresnel radii over a top, where the wave that passes it is centred
_FOREGROUND = 0.25  # of the way to a horizon: the ground that its mirror starts from, short of the hill's own flank
_DEEP_SHADOW = (0.0, 1.0)  # Fresnel radii by which a horizon stands over the sightline
_OVER_THE_FOREGROUND = (0.0, 0.5)  # radii by which it stands over the mirror before it
_NEGLIGIBLE = 1e-9  # a reading's weight


class LinkLanes(NamedTuple):
    """Where one link's profiles go. The first lane comes with its buildings and its antennas' footings."""

    rows: Rows
    profiles: Table[Profile]
    footings: Table[Footing]  # as [lane, START or END]
    first: int
    crests: Array  # (hills, 2): room for their distances and heights


@kernel
def draw_over_terrain(
    survey: Survey, sight: Sightline, wavenumber: float, lanes: LinkLanes, weights: Array
) -> tuple[int, int]:
    """Fill one lane or two, or none if nothing screens. Returns how many, and how many crests.

    `weights` gets the factors on the link's direct path and on its twin.
    """
    rows, lane = lanes.rows, lanes.first
    curvature = earth_share(sight.length, sight.end_z - sight.start_z) / EFFECTIVE_EARTH_RADIUS
    count = rows.sizes[lane].screens
    xs, zs = rows.xs[lane], rows.zs[lane]
    for place in range(1, count + 1):
        zs[place] += bulge(curvature, xs[place], sight.length)
    _write_route(survey, sight.ray, sight.length)
    stretch = Stretch(survey.route[:2], sight.start_z, sight.end_z, curvature, sight.length)
    relief = survey_relief(survey, stretch, xs[1 : count + 1], zs[1 : count + 1], wavenumber)
    if relief.is_blocked:
        lanes.profiles[lane].screened_v = lanes.profiles[lane].screened_h = 1.0
    weights[0] = weights[1] = 0j

    has_smooth = abs(relief.smooth_direct) > (_NEGLIGIBLE if relief.hilly_share else 0.0)
    needs_lane = has_smooth and (count > 0 or relief.is_blocked)
    hilly_lane = lane + needs_lane
    if relief.hill_count:
        _add_hills(survey, relief.hill_count, sight, lanes, hilly_lane)
        weight, twin_share = hilly_weights(relief)
        shares = 1.0 - relief.rounding.at_start, 1.0 - relief.rounding.at_end
        _weigh(survey, sight, stretch, wavenumber, lanes, hilly_lane, weight + 0j, twin_share, shares, weights)
        lanes.profiles[hilly_lane].is_shaded = relief.is_blocked
    if needs_lane:
        twin_share = min(relief.smooth_reflected / abs(relief.smooth_direct), 1.0)
        if count:
            shares = twin_share, twin_share
            _weigh(survey, sight, stretch, wavenumber, lanes, lane, relief.smooth_direct, twin_share, shares, weights)
        else:
            _leave_open(sight, relief.summit_x, relief.summit_z, lanes, relief.smooth_direct)
        lanes.profiles[lane].is_shaded = relief.is_blocked
    elif has_smooth:
        weights[0] += relief.smooth_direct
        weights[1] += relief.smooth_reflected
    if relief.is_blocked:
        weights[0] = weights[1] = 0j
    return as_int64(needs_lane) + as_int64(relief.hill_count > 0), as_int64(relief.hill_count)


@inlined
def clear_share(rows: Rows, lane: int, ends: tuple[float, float, float], wavenumber: float) -> float:
    """From 0 to 1, how well a line clears a lane's screens. `ends` is its first height, its run and its last height."""
    start_z, length, end_z = ends
    return ramp(_least_clearance(rows, lane, (0.0, start_z), (length, end_z), length, wavenumber), _WELL_CLEAR)


@inlined
def _least_clearance(
    rows: Rows, lane: int, start: tuple[float, float], end: tuple[float, float], length: float, wavenumber: float
) -> float:
    """Of the screens between two points (x, z), in the Fresnel radii of a link of some length."""
    least = math.inf
    for place in range(1, rows.sizes[lane].screens + 1):
        x = rows.xs[lane, place]
        if start[0] <= x < end[0]:
            z = start[1] + (end[1] - start[1]) * (x - start[0]) / (end[0] - start[0])
            least = min(least, (z - rows.zs[lane, place]) / fresnel_radius(x, length, wavenumber))
    return least


@inlined
def _write_route(survey: Survey, ray: Ray, length: float) -> None:
    """Make the survey's route a straight one."""
    x, y, dx, dy = ray
    store(survey.route[0], (x, y, 0.0))
    store(survey.route[1], (x + length * dx, y + length * dy, length))


@inlined
def _add_hills(survey: Survey, hill_count: int, sight: Sightline, lanes: LinkLanes, lane: int) -> None:
    """Make a lane the link's first with the survey's hills among its screens. It may be the first itself."""
    rows, first = lanes.rows, lanes.first
    for hill in range(hill_count):
        lanes.crests[hill, 0], lanes.crests[hill, 1] = survey.hills[hill].x, survey.hills[hill].z
    count = as_int64(rows.sizes[first].screens)
    xs, zs = rows.xs[lane], rows.zs[lane]
    for place in range(1, count + 1):
        xs[place], zs[place] = rows.xs[first, place], rows.zs[first, place]
    rows.sizes[lane].screens = add_crests(lanes.crests[:hill_count], xs, zs, count, sight.length)
    lanes.profiles[lane] = lanes.profiles[first]
    for side in (START, END):
        lanes.footings[lane, side] = lanes.footings[first, side]


@inlined
def _leave_open(sight: Sightline, summit_x: float, summit_z: float, lanes: LinkLanes, weight: complex) -> None:
    """Make the first lane carry the field beyond the horizon of smooth ground, which needs no screen and no image."""
    rows, lane = lanes.rows, lanes.first
    rows.sizes[lane].screens = 1
    rows.xs[lane, 1], rows.zs[lane, 1] = summit_x, summit_z - _FAR_BELOW
    x, y, dx, dy = sight.ray
    store(lanes.profiles[lane].summit, (x + summit_x * dx, y + summit_x * dy, summit_z))
    lanes.profiles[lane].weight = weight
    for side in (START, END):
        lanes.footings[lane, side].surface = -1


@kernel
def _weigh(
    survey: Survey,
    sight: Sightline,
    stretch: Stretch,
    wavenumber: float,
    lanes: LinkLanes,
    lane: int,
    weight: complex,
    twin_share: float,
    image_shares: tuple[float, float],
    weights: Array,
) -> None:
    """Give a lane's profile its weights and its mirrors, and add what it leaves to the direct path and the twin."""
    rows = lanes.rows
    profile = lanes.profiles[lane]
    profile.weight = weight
    profile.twin_share = twin_share
    store(profile.summit, summit_of(rows.xs[lane], rows.zs[lane], rows.sizes[lane].screens, sight))
    start, end = (0.0, sight.start_z), (sight.length, sight.end_z)
    is_blocked = _least_clearance(rows, lane, start, end, sight.length, wavenumber) < 0.0
    # A line that is clear but for the earth's bulge has a direct path, which must go. One through slabs stays.
    if not (is_blocked and lanes.footings[lane, END].is_clear):
        weights[0] += weight
        _write_route(survey, sight.ray, sight.length)
        mirror = find_mirror(survey.land, stretch, wavenumber, survey.stack, WHOLE_CHORD)
        bounce = mirror.along, mirror.z
        before = _least_clearance(rows, lane, start, bounce, sight.length, wavenumber)
        after = _least_clearance(rows, lane, bounce, end, sight.length, wavenumber)
        clearance = min(before, after)
        passed = 1.0 - profile.screened_v * (1.0 - ramp(clearance, _WELL_CLEAR))
        # The twin that goes through a slab gets its transmission in the field stage.
        is_through_slab = clearance < 0.0 and profile.screened_v != 1.0
        weights[1] += weight * twin_share * (1.0 if is_through_slab else passed)
    for side in (START, END):
        _fit_foreground(survey, sight, stretch.curvature, wavenumber, rows, lane, side, lanes.footings[lane, side])
        lanes.footings[lane, side].weight *= image_shares[side]


@inlined
def _horizon_of(rows: Rows, lane: int, side: int, sight: Sightline, wavenumber: float) -> tuple[float, float]:
    """The distance of an antenna's horizon, and the slope up to it. Tops that all but make it share in the distance."""
    z = sight.end_z if side == END else sight.start_z
    slope = -math.inf
    for place in range(1, rows.sizes[lane].screens + 1):
        slope = max(slope, (rows.zs[lane, place] - z) / abs(rows.xs[lane, place] - side * sight.length))
    total = logarithms = 0.0
    for place in range(1, rows.sizes[lane].screens + 1):
        distance = abs(rows.xs[lane, place] - side * sight.length)
        clearance = (z + slope * distance - rows.zs[lane, place]) / fresnel_radius(distance, sight.length, wavenumber)
        weight = ramp(clearance, (1.0, 0.0))
        total += weight
        logarithms += weight * math.log(distance)
    return math.exp(logarithms / total), slope


@kernel
def _fit_foreground(
    survey: Survey,
    sight: Sightline,
    curvature: float,
    wavenumber: float,
    rows: Rows,
    lane: int,
    side: int,
    footing: Footing,
) -> None:
    """Give an antenna that stands on the terrain the mirror between it and its horizon."""
    x, y, z = vector(footing.point)
    ground, triangle = ground_at(survey.land, x, y, survey.stack)
    if footing.surface >= 0 and (triangle < 0 or footing.ground > ground + _ON_A_ROOF):
        return
    distance, slope = _horizon_of(rows, lane, side, sight, wavenumber)
    radius = fresnel_radius(distance, sight.length, wavenumber)
    top = z + slope * distance
    target = top + _APERTURE * radius
    forward = -1.0 if side == END else 1.0
    _write_route(survey, (x, y, forward * sight.ray[2], forward * sight.ray[3]), distance)
    stretch = Stretch(survey.route[:2], z, target, curvature, sight.length)
    mirror = find_mirror(survey.land, stretch, wavenumber, survey.stack, _FOREGROUND)
    footing.surface = -1
    if mirror.weight == 0.0:
        return
    plane = mirror.plane
    # The image is slid along its ray to under the antenna, so that it stays on its own side of every screen.
    depth = 2.0 * (z - plane.height) / (1.0 + plane.slope**2)
    shift = depth * plane.slope
    if shift > 0.5 * distance:
        return
    image_z = z - depth - shift * (target - z + depth) / (distance - shift)
    footing.surface = mirror.surface
    footing.ground = 0.5 * (z + image_z)
    footing.rise = plane.slope
    footing.reach = mirror.along
    footing.detour = math.hypot(distance, target - z) + mirror.detour - math.hypot(distance, target - image_z)
    # Deep in a hill's shadow, ITU-R P.526 counts no reflection on the hill's own flank.
    shadow = ramp((top - z - forward * sight.climb * distance) / radius, _DEEP_SHADOW)
    is_flank = 1.0 - ramp((top - plane.height - plane.slope * distance) / radius, _OVER_THE_FOREGROUND)
    footing.weight = mirror.weight * (1.0 - shadow * is_flank) * ramp(shift / distance, (0.5, 0.25))
