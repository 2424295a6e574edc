"""Solves the path over the roofs, to eight receivers at a time: docs/physics.md, equation (12).

For each receiver it draws the profile of screens, finds the field behind them for each pair of the antennas' images in
the ground and in the wall across the street, and writes each such variant as a pending path. Where the sightline is
clear, the other solver has found that field already, and only the screens' share is added. What stands beside the
plane scales all the variants alike.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.field.along_path import compute_field
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import PATHS, RECEIVER, Terminal
from raytrace.engine.solve.ground.survey import Survey, new_survey
from raytrace.engine.solve.pending import PendingPaths, can_hold, hold_newest, with_more_room
from raytrace.engine.solve.rooftop.corridor import Corridor, Screen, is_crossed, list_screens
from raytrace.engine.solve.rooftop.over_terrain import LinkLanes, clear_share, draw_over_terrain
from raytrace.engine.solve.rooftop.overlap import begin_roof_paths, note_walls, share_in_shade
from raytrace.engine.solve.rooftop.sideways import (
    Ends,
    Surroundings,
    Sweep,
    add_strips,
    new_sweep,
    sideways_factor,
    solve_strips,
)
from raytrace.engine.solve.rooftop.skyline import (
    Roofs,
    Sightline,
    Top,
    draw_skyline,
    find_tops,
    height_on_piece,
    summit_of,
)
from raytrace.engine.solve.rooftop.slabs import screened_shares
from raytrace.engine.solve.rooftop.street_walls import StreetWall, find_street_wall, widest_in_shade
from raytrace.engine.solve.rooftop.variants import End, Footing, Profile, wall_weight, write_variant
from raytrace.geometry.face_index import Faces
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.walk import panel_at
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, store, vector
from raytrace.physics.complexes import power
from raytrace.physics.fresnel import Surfaces
from raytrace.physics.screens import END, START, Rows, new_rows, pass_over

_IMAGES = 4  # of an antenna, with itself
_MOST_INTERACTIONS = 5  # of a variant


class _Workspace(NamedTuple):
    """Room for the profiles to eight receivers, one in each lane."""

    screens: Table[Screen]  # two rows: between the antennas, and behind one
    visits: Array  # for `list_screens`
    tops: Table[Top]  # of the middle of the first
    sweep: Sweep
    crests: Array  # (hills, 2): the distances and heights of those on one link
    profiles: Table[Profile]
    walls: Table[StreetWall]  # as [lane, START or END]
    footings: Table[Footing]  # likewise
    rows: Rows
    no_secondaries: Table[SecondarySource]


def new_footings(source: Array, receivers: Table[Terminal]) -> Table[Footing]:
    """Those of the receivers, and last the source's. The caller fills in their ground and what they see."""
    footings = np.zeros(len(receivers) + 1, Footing)
    footings["point"][:-1] = receivers["point"]
    footings["point"][-1] = source["point"]
    footings["weight"] = 1.0
    return footings


def solve_roof_paths(
    roofs: Roofs, radio: Radio, footings: Table[Footing], receivers: Table[Terminal], pending: PendingPaths
) -> PendingPaths:
    """The pending paths, with the variants that matter to each receiver that sees the sky as the source does."""
    begin_roof_paths(pending.roof_paths, footings, radio.surfaces.wavenumber)
    most_points = 2 * roofs.faces.most_crossings + 2
    survey = None if roofs.land is None else new_survey(roofs.land, most_points)
    most_crests = 0 if survey is None else len(survey.hills)
    work = _Workspace(
        screens=workspace("screens", (2, most_points - 2), Screen),
        visits=np.zeros(len(roofs.faces.pieces) + 1, np.int64),
        tops=workspace("roof tops", (most_points,), Top),
        sweep=new_sweep(most_points + most_crests),
        crests=workspace("roof crests", (most_crests, 2), float),
        profiles=np.empty(WIDTH, Profile),
        walls=np.empty((WIDTH, 2), StreetWall),
        footings=np.empty((WIDTH, 2), Footing),
        rows=new_rows(most_points + most_crests, _IMAGES, workspace),
        no_secondaries=np.zeros(0, SecondarySource),
    )
    done = _solve(roofs, survey, radio, footings, receivers, work, 0, pending)
    while done < len(receivers):
        pending = with_more_room(pending)
        done = _solve(roofs, survey, radio, footings, receivers, work, done, pending)
    return pending


@compiled
def _solve(
    roofs: Roofs,
    survey: Survey | None,
    radio: Radio,
    footings: Table[Footing],
    receivers: Table[Terminal],
    work: _Workspace,
    done: int,
    pending: PendingPaths,
) -> int:
    """Go on from receiver `done`, and return the first whose paths may not fit.

    Without terrain there is no `survey`, and numba then leaves out all the code that needs one.
    """
    source = footings[-1]
    lanes_each = 1 if survey is None else 2
    while done < len(receivers) and can_hold(pending, WIDTH * _IMAGES**2, _MOST_INTERACTIONS):
        lanes = as_int64(0)
        while lanes + lanes_each <= WIDTH and done < len(receivers):
            if pending.roof_paths[done].exists:
                first_lane = lanes
                weights = pending.ground_weights[done]
                lanes += _draw_profiles(roofs, survey, radio.surfaces, source, footings[done], work, lanes, weights)
                for lane in range(first_lane, lanes):
                    work.profiles[lane].receiver = done
            done += 1
        pass_over(work.rows, lanes, radio.surfaces.wavenumber)
        _scale_by_strips(radio.surfaces, survey is not None, work, lanes)
        for lane in range(lanes):
            receiver = work.profiles[lane].receiver
            pending.buffer.ends[RECEIVER] = receivers[receiver]
            note_walls(pending.roof_paths[receiver], roofs.faces.lines, work.walls[lane])
            _write_variants(roofs, survey is not None, radio, work, lane, pending)
    return done


@inlined
def _draw_profiles(
    roofs: Roofs,
    survey: Survey | None,
    surfaces: Surfaces,
    source: Footing,
    receiver: Footing,
    work: _Workspace,
    first_lane: int,
    ground_weights: Array,
) -> int:
    """Put a link's screens and images in lanes, and return how many it took: none with no screen, or two on terrain."""
    wavelength = math.tau / surfaces.wavenumber
    sight = _sightline(vector(source.point), vector(receiver.point))
    corridor = Corridor(sight.ray, sight.length, sight.length, wavelength)
    listed = list_screens(roofs.faces, corridor, work.visits, work.screens[0])
    if receiver.is_clear:
        listed = _keep_passed_over(roofs.faces, sight, work.screens[0, :listed])
    screens = work.screens[0, :listed]
    xs, zs = work.rows.xs[first_lane], work.rows.zs[first_lane]
    presence = find_tops(roofs, screens, sight)
    top_count, screen_count = draw_skyline(roofs, screens, sight, wavelength, 0.0, work.tops, xs, zs)
    profile = work.profiles[first_lane]
    work.rows.sizes[first_lane].screens = screen_count
    _, _, profile.dx, profile.dy = sight.ray
    profile.screened_v = profile.screened_h = 1.0
    profile.weight = presence if survey is None else 1.0  # on terrain it may carry a hill's field too
    profile.is_shaded = False
    if screen_count:
        profile.screened_v, profile.screened_h = screened_shares(roofs.faces, surfaces, screens, sight)
        store(profile.summit, summit_of(xs, zs, screen_count, sight))
    work.footings[first_lane, START] = source
    work.footings[first_lane, END] = receiver
    lane_count = as_int64(screen_count > 0)
    crest_count = as_int64(0)
    if survey is not None:
        lanes = LinkLanes(work.rows, work.profiles, work.footings, first_lane, work.crests)
        lane_count, crest_count = draw_over_terrain(survey, sight, surfaces.wavenumber, lanes, ground_weights)
    if not lane_count:
        return lane_count
    last_lane = first_lane + lane_count - 1
    crests = work.crests[:crest_count]
    is_shaded = work.profiles[last_lane].is_shaded
    link = Surroundings(sight, screens, crests, is_shaded, last_lane, survey is not None)
    for lane in range(first_lane, last_lane + 1):
        _place_ends(roofs.faces, surfaces, link, work.tops[:top_count], work, lane)
    add_strips(roofs, surfaces, link, Ends(work.footings, work.walls), work.sweep)
    return lane_count


@inlined
def _scale_by_strips(surfaces: Surfaces, on_terrain: bool, work: _Workspace, lanes: int) -> None:
    """Weight the solved profiles by what stands beside them."""
    ends = Ends(work.footings, work.walls)
    solve_strips(surfaces, ends, work.sweep)
    receiver = -1
    factor = 1.0
    for lane in range(lanes - 1, -1, -1):  # backwards, since a link's strips belong to its last lane
        profile = work.profiles[lane]
        if profile.receiver != receiver:
            receiver = profile.receiver
            factor = sideways_factor(surfaces, work.rows, lane, on_terrain, ends, work.sweep)
        profile.weight *= factor


@inlined
def _place_ends(
    faces: Faces, surfaces: Surfaces, link: Surroundings, tops: Table[Top], work: _Workspace, lane: int
) -> None:
    """Give a lane the wall behind each antenna, and their images."""
    sight = link.sight
    _, _, dx, dy = sight.ray
    for side in (START, END):
        footing = work.footings[lane, side]
        outward = 1.0 if side == END else -1.0
        x, y, z = vector(footing.point)
        wall = work.walls[lane, side]
        ray = x, y, outward * dx, outward * dy
        lowest_z = min(2.0 * footing.ground - z, z) if footing.surface >= 0 else z
        widest = math.inf if link.is_shaded else widest_in_shade(link.screens, sight, side, lowest_z)
        find_street_wall(faces, surfaces, ray, z, widest, (tops, side), (work.visits, work.screens[1]), wall)
        shift = 2.0 * outward * wall.image_distance if wall.weight else 0.0
        work.rows.sizes[lane].ends[side] = _place_images(
            work.rows.ends[lane, side], side * sight.length, footing, shift
        )


@inlined
def _sightline(start: Vector, end: Vector) -> Sightline:
    """The straight line between two points."""
    length = math.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2)
    ray = start[0], start[1], (end[0] - start[0]) / length, (end[1] - start[1]) / length
    return Sightline(ray, length, start[2], end[2], (end[2] - start[2]) / length)


@inlined
def _keep_passed_over(faces: Faces, sight: Sightline, screens: Table[Screen]) -> int:
    """Keep the screens that a clear sightline crosses and that do not hang over it, and return their count."""
    kept = 0
    for screen in screens:
        if is_crossed(screen) and panel_at(faces, screen.piece, height_on_piece(screen, sight)) < 0:
            screens[kept] = screen
            kept += 1
    return kept


@inlined
def _place_images(images: Array, x: float, footing: Footing, shift: float) -> int:
    """Write (x, z) of an antenna and its images in the ground and a wall that moves it by `shift`; return how many."""
    z = footing.point[2]
    has_wall = shift != 0.0
    has_ground = footing.surface >= 0 and z > footing.ground
    count = 0
    for on_wall in range(1 + has_wall):
        for on_ground in range(1 + has_ground):
            images[count, 0] = x + on_wall * shift
            images[count, 1] = 2.0 * footing.ground - z if on_ground else z
            count += 1
    return count


@inlined
def _write_variants(
    roofs: Roofs, on_terrain: bool, radio: Radio, work: _Workspace, lane: int, pending: PendingPaths
) -> None:
    """Make a pending path of each pair of images in a lane that may reach the receiver's threshold."""
    profile = work.profiles[lane]
    images = work.rows.ends[lane]
    walls = work.walls[lane]
    source, receiver = work.footings[lane, START], work.footings[lane, END]
    buffer = pending.buffer
    for first in range(work.rows.sizes[lane].ends[START]):
        for last in range(work.rows.sizes[lane].ends[END]):
            passage = work.rows.passages[lane, first, last]
            start_bounces, end_bounces = _bounces_of(images[START], first), _bounces_of(images[END], last)
            start = End(source, profile.dx, profile.dy, passage.slopes[START], walls[START], *start_bounces)
            end = End(receiver, -profile.dx, -profile.dy, passage.slopes[END], walls[END], *end_bounces)
            factor = passage.factor
            if not passage.blocked:
                is_bounced = first + last > 0
                if start.on_wall or end.on_wall or (is_bounced and not roofs.reflects):
                    continue
                if on_terrain and is_bounced:
                    ends = images[START, first, 1], images[END, 0, 0], images[END, last, 1]
                    factor -= profile.twin_share * clear_share(work.rows, lane, ends, radio.surfaces.wavenumber)
                elif not profile.is_shaded:
                    factor -= 1.0  # the unscreened field is another path
            elif start.on_wall or end.on_wall:
                factor *= share_in_shade(power(factor))
            spreading = factor * profile.weight * (wall_weight(start) * wall_weight(end) / passage.length)
            detour = passage.length - (images[END, last, 0] - images[START, first, 0])
            if on_terrain:
                for side in (start, end):
                    if side.on_ground:
                        spreading *= side.antenna.weight
                        detour += side.antenna.detour
            if power(spreading) > pending.thresholds[profile.receiver]:
                write_variant(roofs.faces.lines, profile, start, end, detour, spreading, buffer)
                path_power = compute_field(radio, work.no_secondaries, buffer, buffer.paths[buffer.used[PATHS] - 1])
                hold_newest(pending, profile.receiver, path_power, radio.range_ratio)


@inlined
def _bounces_of(images: Array, image: int) -> tuple[bool, bool]:
    """Whether one of an antenna's images is in the wall, and whether in the ground."""
    return images[image, 0] != images[0, 0], images[image, 1] != images[0, 1]
