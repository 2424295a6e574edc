"""Bands of receiver height. Each gets a plan search of its own, which drops rays that cannot end within it.

The bands come from the scene alone, so that no receiver's result depends on which others are present.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.records.plan_sequences import PlanRoot
from raytrace.geometry.floors import in_core
from raytrace.geometry.plan import HorizontalFace, Plan
from raytrace.geometry.prisms import mark_footprints_holding
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Table

_LEAST_FLOOR_GAIN = 1e-30  # thresholds are divided by it
_USER_HEIGHT = 1.5  # m
_ROOF_QUANTILES = (0, 0.05, 0.25, 0.5, 0.75, 1)  # of the walls' heights, at which one band ends and the next starts


class HeightBand(NamedTuple):
    """What is known of the heights of all paths from one source to the receivers of a band. All are in metres."""

    source_high: float  # the source's height, or the top of a vertical edge
    source_low: float  # the same, or the bottom of that edge
    lowest: float  # no path goes lower
    highest: float  # no path goes higher, except on its way down from the source
    overhang: float  # the highest downward face over the source, or -inf
    lowest_bounce: float  # the lowest upward face that a path may bounce on
    highest_bounce: float  # the highest downward face that a path may bounce on, or -inf
    typical: float  # a height that stands for the band's receivers
    ground: int  # its number among the horizontal faces, or -1
    ceiling: int  # likewise
    is_indoors: bool  # whether its receivers are in the core of a building of storeys
    prior_distance: float = 0.0  # the source lies from this far before the start of the rays ...
    longest_prior_distance: float = 0.0  # ... to this far


@inlined
def is_open_sky(band: HeightBand) -> bool:
    """Whether nothing can turn a path back down."""
    return not band.highest_bounce > band.lowest


@inlined
def band_from(band: HeightBand, root: PlanRoot) -> HeightBand:
    """The band for the paths that set out from a root."""
    carries_on = root.longest_prior_distance > 0.0  # a vertical edge that turns a path but leaves its slope
    return HeightBand(
        source_high=band.source_high if carries_on else root.high,
        source_low=band.source_high if carries_on else root.low,
        lowest=min(band.lowest, root.low),
        highest=band.highest,
        overhang=band.overhang if root.secondary < 0 else band.highest_bounce,
        lowest_bounce=band.lowest_bounce,
        highest_bounce=band.highest_bounce,
        typical=band.typical,
        ground=band.ground,
        ceiling=band.ceiling,
        is_indoors=band.is_indoors,
        prior_distance=root.prior_distance if carries_on else 0.0,
        longest_prior_distance=root.longest_prior_distance,
    )


def horizontal_faces_at(plan: Plan, point: Array) -> Array:
    """The numbers of the planes and floors, and of the roofs and undersides of buildings over and under a point."""
    is_over = np.zeros(len(plan.prisms.table), bool)
    mark_footprints_holding(plan.prisms, point[0], point[1], is_over)
    heights = np.concatenate([plan.prisms.table["bottom"][is_over], plan.prisms.table["top"][is_over]])
    faces = plan.horizontal_faces
    return np.flatnonzero(_are_planes(faces) | (faces["slab"] >= 0) | np.isin(faces["z"], heights))


def bands_of(plan: Plan, opaque: Array, source: Array, points: Array) -> Iterator[tuple[HeightBand, Array]]:
    """Each band that holds some of (n, 3) receivers, with their indices. One past an opaque plane is in none."""
    faces = plan.horizontal_faces
    heights = points[:, 2]
    are_indoors = in_core(plan.core, points)
    faces_at_source = faces[horizontal_faces_at(plan, source)]
    z = float(source[2])
    floor, ceiling = _opaque_planes_round(faces, opaque, z)
    borders = np.concatenate([[-math.inf], _band_borders(plan), [math.inf]])
    band_numbers = np.searchsorted(borders, heights) - 1
    for number in np.unique(band_numbers[(floor < heights) & (heights < ceiling)]):
        bottom, top = borders[number], borders[number + 1]
        # An outermost plane turns a path back from outside only if an antenna is out there.
        low, high = min(z, bottom), max(z, top)
        lowest_bounce = max(floor, _upward_heights(faces, high).min(initial=math.inf))
        highest_bounce = min(ceiling, _downward_heights(faces, low).max(initial=-math.inf))
        band = HeightBand(
            source_high=z,
            source_low=z,
            lowest=float(min(low, lowest_bounce)),
            highest=float(max(top, highest_bounce)),
            overhang=float(min(ceiling, _downward_heights(faces_at_source, low).max(initial=-math.inf))),
            lowest_bounce=float(lowest_bounce),
            highest_bounce=float(highest_bounce),
            typical=_typical_height(max(bottom, floor), min(top, ceiling), z),
            ground=_plane_among(faces, faces["z"] == 0),
            ceiling=_plane_among(faces, faces["z"] > 0),
            is_indoors=False,
        )
        for is_indoors in (False, True):
            members = np.flatnonzero((band_numbers == number) & (are_indoors == is_indoors))
            if len(members):
                yield band._replace(is_indoors=is_indoors), members


def floor_gain(plan: Plan, bounds: GainBounds, source: Array, band: HeightBand) -> float:
    """The most power that the floors between a source and a band leave any path. It is 1 if one may pass round them."""
    if not (band.is_indoors and plan.core.holds_all_paths and in_core(plan.core, source[None])[0]):
        return 1.0
    passed = bounds.through_floor[floors_between(plan, source[2], band.typical)["slab"]].max(axis=1)
    return max(float(passed.prod()), _LEAST_FLOOR_GAIN)


def floors_between(plan: Plan, one: float, other: float) -> Table[HorizontalFace]:
    """Those between two heights."""
    faces = plan.horizontal_faces
    return faces[(faces["slab"] >= 0) & (min(one, other) < faces["z"]) & (faces["z"] < max(one, other))]


def _are_planes(faces: Table[HorizontalFace]) -> Array:
    """Which are infinite: the ground and the ceiling."""
    return faces["above"] >= 0


def _opaque_planes_round(faces: Table[HorizontalFace], opaque: Array, z: float) -> tuple[float, float]:
    """The heights of the nearest opaque planes below and above, which may be infinite."""
    planes = faces[_are_planes(faces)]
    heights = planes["z"][opaque[planes["above"]]]
    return heights[heights < z].max(initial=-math.inf), heights[heights > z].min(initial=math.inf)


def _plane_among(faces: Table[HorizontalFace], chosen: Array) -> int:
    return int(np.flatnonzero(chosen & _are_planes(faces)).max(initial=-1))


def _typical_height(low: float, high: float, source: float) -> float:
    if math.isinf(low):
        return float(min(source, high - _USER_HEIGHT))
    return float(min(low + _USER_HEIGHT, (low + high) / 2))


def _upward_heights(faces: Table[HorizontalFace], highest_antenna: float) -> Array:
    return faces["z"][faces["roofs"] | (_are_planes(faces) & (faces["z"] < highest_antenna))]


def _downward_heights(faces: Table[HorizontalFace], lowest_antenna: float) -> Array:
    return faces["z"][faces["undersides"] | (_are_planes(faces) & (faces["z"] > lowest_antenna))]


def _band_borders(plan: Plan) -> Array:
    planes = plan.horizontal_faces["z"][_are_planes(plan.horizontal_faces)]
    pieces = plan.faces.pieces[np.isfinite(plan.faces.pieces["top"])]
    if len(planes) == 2 or not len(pieces):  # between a ground and a ceiling a path may visit every height
        return planes
    tops = np.quantile(pieces["top"], _ROOF_QUANTILES, method="lower")
    return np.unique([*planes, *plan.floors.table["top"], pieces["bottom"].min(), *tops])
