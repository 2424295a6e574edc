"""What a ray in plan view knows of its height, so that the search can drop what no real path could do.

Until it meets a downward face, a path's height is a convex function of the distance travelled in plan view, so each
building passed over gives a line that the path stays above from then on. Every bound here is safe: it may keep an
impossible ray, which the solver rejects, and never drops a possible one.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.height_bands import HeightBand, is_open_sky
from raytrace.engine.records.illuminations import HeightFields, Illumination
from raytrace.engine.solve.plan.routes import Route, route_length
from raytrace.geometry.face_index import Faces
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Table

_FAR_BELOW = -1e30  # finite, so that sums and products with it are never NaN


class RayHeights(NamedTuple):
    """HeightFields, as a kernel holds them in its registers."""

    base: float  # m: at distance s the path is above base + slope·s
    slope: float  # m/m
    high: float  # m: it is not above both this and its band's `highest`
    steepest_start: float  # m/m: the most that it can climb as it leaves the source
    overhang: float  # m: the highest downward face met so far; lower buildings say nothing of the slope


@inlined
def at_source(band: HeightBand) -> RayHeights:
    """The bounds of a ray that has met nothing."""
    return RayHeights(_FAR_BELOW, _FAR_BELOW, band.source_high, math.inf, band.overhang)


def at_edges(band: HeightBand, tops: Array, illuminations: Table[Illumination]) -> None:
    """Fill in the bounds of illuminations of which only the tops of their edges are known."""
    illuminations["base"] = illuminations["slope"] = _FAR_BELOW
    illuminations["high"] = np.minimum(band.source_high, tops)
    illuminations["steepest_start"] = (tops - band.source_low) / illuminations["distance"]
    illuminations["overhang"] = band.overhang


@inlined
def stored_in(holder: HeightFields) -> RayHeights:
    """Those of a tube or an illumination."""
    return RayHeights(holder.base, holder.slope, holder.high, holder.steepest_start, holder.overhang)


@inlined
def store(heights: RayHeights, holder: HeightFields) -> None:
    """Put them in a tube or an illumination."""
    holder.base, holder.slope, holder.high, holder.steepest_start, holder.overhang = heights


@inlined
def either(one: RayHeights, other: RayHeights) -> RayHeights:
    """Bounds that hold for both."""
    return RayHeights(
        min(one.base, other.base),
        min(one.slope, other.slope),
        max(one.high, other.high),
        max(one.steepest_start, other.steepest_start),
        max(one.overhang, other.overhang),
    )


@inlined
def lowest_at(heights: RayHeights, at: float) -> float:
    """The lowest that a path can be after `at` metres."""
    return heights.base + heights.slope * at


@inlined
def out_of_reach(heights: RayHeights, band: HeightBand) -> float:
    """The distance beyond which the path is climbing above every receiver."""
    limit = (band.highest - heights.base) / heights.slope if heights.slope > 0.0 else math.inf
    if heights.steepest_start < 0.0 and is_open_sky(band):  # it falls, and bounces back as steeply
        down_and_up = 2.0 * band.lowest - band.source_high - band.highest
        limit = min(limit, down_and_up / heights.steepest_start - band.prior_distance)
    return limit


@inlined
def within_reach(heights: RayHeights, band: HeightBand) -> float:
    """The distance before which the path is still above every receiver."""
    if heights.slope < 0.0:
        return (band.highest - heights.base) / heights.slope
    return math.inf if heights.slope == 0.0 and heights.base > band.highest else -math.inf


@inlined
def beside_underside(heights: RayHeights, band: HeightBand, at: float, underside: float) -> RayHeights:
    """The bounds beyond an underside. A path under it may be turned down, so its slope is unknown again."""
    if underside <= band.lowest or lowest_at(heights, at) >= underside:
        return heights
    return RayHeights(_FAR_BELOW, _FAR_BELOW, heights.high, heights.steepest_start, max(heights.overhang, underside))


@inlined
def after_reflecting(heights: RayHeights, band: HeightBand, at: float, top: float) -> RayHeights:
    """The bounds beyond a mirror of height `top`, which the path must have been below."""
    prior_distance = band.longest_prior_distance if top < band.source_low else band.prior_distance
    steepest_start = min(heights.steepest_start, (top - band.source_low) / (at + prior_distance))
    return RayHeights(heights.base, heights.slope, min(heights.high, top), steepest_start, heights.overhang)


@inlined
def after_passing_over(
    heights: RayHeights, band: HeightBand, at: float, top: float, last_at: float, last_top: float
) -> RayHeights:
    """The bounds beyond a building of height `top`, for a path that was below `last_top` at distance `last_at`."""
    if top <= heights.overhang or top <= lowest_at(heights, at):
        return heights
    prior_distance = band.prior_distance if top < band.source_high else band.longest_prior_distance
    from_source = (top - band.source_high) / (at + prior_distance)
    slope = max(heights.slope, from_source, (top - last_top) / (at - last_at))
    if from_source > heights.steepest_start:  # it must have bounced, and climbs as steeply as it fell
        slope = max(slope, -heights.steepest_start)
    return RayHeights(top - slope * at, slope, heights.high, heights.steepest_start, heights.overhang)


@inlined
def along_route(band: HeightBand, faces: Faces, route: Route, leg_count: int, edge_top: float) -> RayHeights:
    """The bounds from the transmitter under open sky to a vertical edge, with distances counted on from there.

    A route that no path can take has `base` infinite.
    """
    heights = at_source(band)
    length = route_length(route, leg_count)
    crossing_count = route.legs[leg_count - 1].end_crossing
    leg = 0
    last_at = 0.0
    last_top = band.source_high
    for index in range(crossing_count + 1):
        is_edge = index == crossing_count
        at = length if is_edge else route.crossings[index].at
        if index == route.legs[leg].end_crossing:
            last_at = at
            last_top = edge_top if is_edge else faces.pieces[route.crossings[index].piece].top
            if lowest_at(heights, at) > last_top or out_of_reach(heights, band) < at:
                return RayHeights(math.inf, 0.0, 0.0, 0.0, 0.0)
            heights = after_reflecting(heights, band, at, last_top)
            leg += 1
        else:
            piece = faces.pieces[route.crossings[index].piece]
            if piece.bottom <= band.lowest and piece.solid_top > piece.bottom:
                heights = after_passing_over(heights, band, at, piece.solid_top, last_at, last_top)
    return RayHeights(lowest_at(heights, length), heights.slope, heights.high, heights.steepest_start, heights.overhang)
