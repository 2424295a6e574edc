"""One ray of a tube: it is cast through the plan, and then followed past each wall that it crosses."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import left_by_clutter, piece_bound
from raytrace.engine.bounds.height_bands import HeightBand, band_from, is_open_sky
from raytrace.engine.bounds.threshold import threshold_at
from raytrace.engine.records.plan_sequences import Node
from raytrace.engine.search.plan import ray_heights
from raytrace.engine.search.plan.ray_heights import RayHeights
from raytrace.engine.search.plan.scratch import RAYS, Scratch, add_reflected_ray
from raytrace.engine.search.plan.sectors import Reach, also_between, note_loss, unreceived
from raytrace.engine.search.plan.tubes import Launch, Tube, may_reflect
from raytrace.geometry.walk import Crossing, cross_cell, first_place, left_of, next_place, piece_at
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Table

_HEAD_START = 1e-3  # m, so that a secondary source's rays do not meet its own faces
_HEAVY = 0.1  # of the power, that a wall passes at most
NO_ROOM = -1.0  # in place of a Reach's `first`


class Cast(NamedTuple):
    """A ray whose crossings are listed."""

    dx: float  # a unit vector
    dy: float
    start: float  # m from its tube's apex, where it sets out
    start_top: float  # m: the highest that it can be there
    crossing_count: int
    stopper: int  # the line of the first heavy wall that it passes, or of the building that ends it; or -1
    is_spent: bool  # whether it is too weak to matter beyond its last crossing


@inlined
def cast_ray(launch: Launch, node: Node, tube: Tube, dx: float, dy: float, crossings: Table[Crossing]) -> Cast:
    """List what a tube's ray crosses, up to the first building that it cannot pass over, or until it is spent."""
    faces = launch.faces
    band = band_from(launch.band, launch.roots[node.root])
    heights = ray_heights.stored_in(tube)
    start, start_top = _start_of(launch, node, tube, dx, dy)
    ray = tube.x, tube.y, dx, dy
    highest = max(heights.high, band.highest)
    skipped = as_int64(node.line), -1
    count = as_int64(0)
    is_stopped = False
    gain = tube.gain_bound
    stopper = as_int64(-1)
    place = first_place(faces, ray, (start, min(ray_heights.out_of_reach(heights, band), tube.far)))
    while place.near < place.far and not is_stopped:
        first = count
        under = (heights.base, heights.slope) if is_open_sky(band) else (-math.inf, 0.0)
        count, is_stopped = cross_cell(faces, ray, place, skipped, (band.lowest, highest, 0.0), under, crossings, count)
        if is_open_sky(band) and not is_stopped:  # the higher that it must be, the more later cells can leave out
            for index in range(first, count):
                crossing = crossings[index]
                piece = faces.pieces[crossing.piece]
                if piece.bottom <= band.lowest and piece.closed_top < highest and piece.solid_top > piece.bottom:
                    heights = ray_heights.after_passing_over(
                        heights, band, crossing.at, piece.solid_top, start, start_top
                    )
        if not is_open_sky(band) and not is_stopped and count > first:
            gain, stopper = _through_walls(launch, band, highest, crossings[first:count], gain, stopper)
            if gain < tube.gain_bound and gain <= _least_gain(launch, tube, (dx, dy), crossings[count - 1].at):
                return Cast(dx, dy, start, start_top, count, stopper, True)
        place = next_place(faces, place)
    if is_stopped and stopper < 0:
        stopper = as_int64(crossings[count - 1].line)
    return Cast(dx, dy, start, start_top, count, stopper, False)


@inlined
def _through_walls(
    launch: Launch, band: HeightBand, highest: float, crossings: Table[Crossing], gain: float, stopper: int
) -> tuple[float, int]:
    """A ray's gain and its stopper after those of some crossings that it must pass through."""
    for crossing in crossings:
        piece = launch.faces.pieces[crossing.piece]
        if piece.bottom <= band.lowest and piece.closed_top >= highest:
            table = launch.bounds.transmitted
            passed = piece_bound(table, launch.faces, crossing.piece, crossing.cosine, band.lowest, highest)
            gain *= passed
            if stopper < 0 and passed < _HEAVY:
                stopper = as_int64(crossing.line)
    return gain, stopper


@inlined
def _start_of(launch: Launch, node: Node, tube: Tube, dx: float, dy: float) -> tuple[float, float]:
    """How far from its apex a ray leaves its root or its mirror, and the highest that it can be there."""
    root = launch.roots[node.root]
    if node.line < 0:
        return _HEAD_START if root.secondary >= 0 else 0.0, root.high
    mirror = launch.faces.lines[node.line]
    start = -left_of(mirror, tube.x, tube.y) / (dy * mirror.ux - dx * mirror.uy)
    along = (tube.x + start * dx - mirror.x) * mirror.ux + (tube.y + start * dy - mirror.y) * mirror.uy
    return start, max(launch.faces.pieces[piece_at(launch.faces, mirror, along)].top, tube.high)


@inlined
def follow_ray(
    launch: Launch, node: Node, tube: Tube, cast: Cast, azimuths: tuple[float, float], scratch: Scratch
) -> Reach:
    """Add a cast ray's reflections to the new tubes, and return where it may be received, or NO_ROOM."""
    faces = launch.faces
    bounds = launch.bounds
    limits = launch.limits
    root = launch.roots[node.root]
    band = band_from(launch.band, root)
    heights = ray_heights.stored_in(tube)
    highest = max(heights.high, band.highest)
    gain = tube.gain_bound
    transmissions = as_int64(tube.transmissions)
    reach = unreceived(scratch.loss_distances[scratch.counts[RAYS] & 1])
    landing, limit = _among_receivers(heights, band, tube)
    last_at = cast.start
    has_stayed_low = True
    for index in range(cast.crossing_count + (not cast.is_spent)):
        at = scratch.crossings[index].at if index < cast.crossing_count else math.inf
        has_stayed_low = has_stayed_low and landing <= last_at
        reach = also_between(reach, has_stayed_low, max(last_at, landing), min(at, limit))
        last_at = at
        if at >= limit:
            break
        crossing = scratch.crossings[index]
        piece = faces.pieces[crossing.piece]
        if piece.top <= ray_heights.lowest_at(heights, at):
            continue
        if piece.underside > band.lowest:
            heights = ray_heights.beside_underside(heights, band, at, piece.underside)
            landing, limit = _among_receivers(heights, band, tube)
        lowest = max(ray_heights.lowest_at(heights, at), band.lowest)
        # Only rays that pass through walls multiply, so only they are limited by power.
        least_gain = _least_gain(launch, tube, (cast.dx, cast.dy), at) if transmissions else 0.0

        if may_reflect(limits, root, as_int64(tube.reflections), transmissions):
            reflected = gain * piece_bound(bounds.reflected, faces, crossing.piece, crossing.cosine, lowest, highest)
            if reflected > least_gain:
                after = ray_heights.after_reflecting(heights, band, at, piece.top)
                if not add_reflected_ray(scratch, tube, crossing.line, azimuths, reflected, transmissions, after):
                    return Reach(NO_ROOM, 0.0, 0.0, reach.loss_distances)

        if piece.bottom > band.lowest:  # it may pass under
            continue
        if piece.closed_top >= highest:  # it must pass through
            gain *= piece_bound(bounds.transmitted, faces, crossing.piece, crossing.cosine, lowest, highest)
            transmissions += 1
            note_loss(reach, at, gain / tube.gain_bound)
            spare_depth = limits.depth - root.secondary_count - tube.reflections
            if gain <= least_gain or transmissions > min(limits.transmissions, spare_depth):
                break
        elif piece.solid_top > piece.bottom:  # it must pass over
            heights = ray_heights.after_passing_over(heights, band, at, piece.solid_top, cast.start, cast.start_top)
            landing, limit = _among_receivers(heights, band, tube)
    return reach


@inlined
def _among_receivers(heights: RayHeights, band: HeightBand, tube: Tube) -> tuple[float, float]:
    """The distances between which a ray can be as low as the receivers."""
    return ray_heights.within_reach(heights, band), min(ray_heights.out_of_reach(heights, band), tube.far)


@inlined
def _least_gain(launch: Launch, tube: Tube, direction: tuple[float, float], at: float) -> float:
    """The gain that a ray needs, `at` metres from its apex, to reach the threshold there."""
    threshold = threshold_at(launch.thresholds, tube.x + at * direction[0], tube.y + at * direction[1])
    return threshold * at * (at + tube.prior_distance) / left_by_clutter(launch.bounds, at)
