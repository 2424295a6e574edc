"""Stops rays from multiplying: one that meets a wall far below the brightest there is not followed further.

What such a ray could still light, the bright one lights better, by way of the corners round that place.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.records.plan_sequences import Node
from raytrace.engine.search.plan.ray_heights import lowest_at, stored_in
from raytrace.engine.search.plan.tubes import Tube
from raytrace.engine.search.rounds import FREE_FROM_SECONDARY, FREE_FROM_SOURCE
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import left_of
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Array, Record, Table
from raytrace.physics.complexes import phasor

_PATCH = 10.0  # m of wall that remember one peak
_MOST_PATCHES = 64  # of one line
_BELOW_THE_RANGE = 0.1  # a power ratio: how much further under the peak than the dynamic range a ray may be
_SPOTS = (0.02, 0.5, 0.98)  # across a tube


class WallHit(Record):
    """How a new tube lights the wall that it leaves, at each of a few spots."""

    powers: Annotated[Array, np.float32, len(_SPOTS)]  # 1/m²
    places: Annotated[Array, np.int32, len(_SPOTS)]  # in `WallPeaks.powers`
    counts_as_peak: bool
    is_free: bool  # whether it is followed however weak it is
    is_wanted: bool  # whether it has passed the culling


class WallPeaks(NamedTuple):
    """The highest bound on the power so far, all along the walls."""

    powers: Array  # 1/m², four to a patch: for each side, of all rays and of those low enough to be received
    first_patches: Array  # by line
    least_share: float  # of the peak, that a ray must have
    highest: float  # m: the top of the receivers' band


def new_wall_peaks(lines: Table[Line], range_ratio: float, is_sparing: bool, highest: float) -> WallPeaks:
    """Those of walls that nothing has lit yet."""
    patch_counts = np.minimum(lines["length"] // _PATCH + 1, _MOST_PATCHES).astype(np.int64)
    first_patches = np.append(0, np.cumsum(patch_counts))
    least_share = math.sqrt(range_ratio) if is_sparing else range_ratio * _BELOW_THE_RANGE
    return WallPeaks(np.zeros(4 * first_patches[-1]), first_patches, least_share, highest)


@inlined
def write_hit(peaks: WallPeaks, line: Line, parent: Node, tube: Tube, hit: WallHit) -> None:
    """Fill in a new tube's hit, whose `is_wanted` is set already."""
    hit.is_free = parent.mirrors < (FREE_FROM_SECONDARY if parent.root else FREE_FROM_SOURCE)
    hit.counts_as_peak = tube.margin == 0.0  # a horizontal edge's tubes come from the roofs, and light little of a wall
    if hit.counts_as_peak or (hit.is_wanted and not hit.is_free):
        for spot in range(len(_SPOTS)):
            hit.places[spot], hit.powers[spot] = _place_and_power(peaks, line, tube, _SPOTS[spot])


@compiled
def raise_peaks(peaks: WallPeaks, hits: Table[WallHit]) -> None:
    """Take some hits into the peaks."""
    for hit in hits:
        if hit.counts_as_peak:
            for spot in range(len(_SPOTS)):
                own_place = as_int64(hit.places[spot])
                place_for_all = own_place & ~1
                for place in (place_for_all, own_place):
                    peaks.powers[place] = max(peaks.powers[place], hit.powers[spot])


@inlined
def is_outshone(peaks: WallPeaks, hit: WallHit) -> bool:
    """Whether a tube is far below the peak at all its spots."""
    if hit.is_free:
        return False
    is_below = True
    for spot in range(len(_SPOTS)):
        is_below &= hit.powers[spot] < peaks.least_share * peaks.powers[hit.places[spot]]
    return is_below


@inlined
def _place_and_power(peaks: WallPeaks, line: Line, tube: Tube, spot: float) -> tuple[int, float]:
    """Where among the peaks the ray at a share `spot` across a tube leaves its line, and its power there."""
    direction = phasor(tube.start + spot * (tube.stop - tube.start))
    aside = left_of(line, tube.x, tube.y)
    at = abs(aside / (direction.imag * line.ux - direction.real * line.uy))
    along = (tube.x + at * direction.real - line.x) * line.ux + (tube.y + at * direction.imag - line.y) * line.uy
    patch = peaks.first_patches[tube.line]
    if math.isfinite(along):
        patch_count = peaks.first_patches[tube.line + 1] - patch
        patch += int(min(max(along / line.length, 0.0), 0.999) * patch_count)
    is_low = int(lowest_at(stored_in(tube), at) <= peaks.highest)
    return 4 * patch + 2 * (aside > 0.0) + is_low, tube.gain_bound / (at * (at + tube.prior_distance) + 1e-6)
