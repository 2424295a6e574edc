"""Chooses how many reflections a source needs, from how their sum converges at probes in its sight.

The probes come from the scene and the source alone, so that no receiver's result depends on which others are present.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.engine.records.paths import PathTable
from raytrace.geometry.intervals import expand
from raytrace.kernels.records import Array

PILOT_RANGE_RATIO = 1e-6  # so that the pilot sees the many weak paths which a dynamic range drops
_RAY_SHARES = {0: 0.1, 6: 0.1, 12: 0.2, 20: 0.4, 32: 0.6, 50: 1.0, 80: 1.0}  # of the usual count, by depth
_MOST_PROBES = 12
_PROBE_GAP = 1.5  # m: along a ring, and the radius of the first
_MOST_ON_A_RING = 2048
_RING_GROWTH = 1.4
_CONVERGED = 0.005  # of the power: what may be left to deeper reflections. In a tunnel they add as fields
_TYPICAL = 75  # the percentile of the probes that speaks for all
_SLOWEST_DECAY = 0.95  # of the power, in two reflections
_NOTABLE_DB = 1.0
_MOST_PATHS = 3000  # to a probe, from which no deeper trace is tried


class Depth(NamedTuple):
    """A choice of the most reflections."""

    reflections: int
    left_out_db: float  # about what that and the dynamic range take from the power in the source's sight


def probes_round(source: Array, box: Array) -> Array:
    """(n, 3) points at a source's height and over a box, on rings round it."""
    reach = math.hypot(*np.abs(box[:, :2] - source[:2]).max(axis=0))
    radii = _PROBE_GAP * _RING_GROWTH ** np.arange(math.log(max(reach / _PROBE_GAP, 2), _RING_GROWTH))
    counts = np.minimum(math.tau * radii / _PROBE_GAP, _MOST_ON_A_RING).astype(int)
    rings, places = expand(np.zeros_like(counts), counts)
    offsets = radii[rings] * np.exp(1j * (rings + math.tau * places / counts[rings]))
    points = source + np.column_stack([offsets.real, offsets.imag, np.zeros(len(offsets))])
    return points[((box[0, :2] < points[:, :2]) & (points[:, :2] < box[1, :2])).all(axis=1)]


def choose_depth(
    trace_to: Callable[[Array, int, float], PathTable], source: Array, probes: Array, usual: int, range_ratio: float
) -> Depth:
    """The usual depth, or a greater. `trace_to` takes some points, the most reflections and a share of the rays."""
    in_sight = probes[np.sort(trace_to(probes, 0, _RAY_SHARES[0]).paths["receiver"])]
    if not len(in_sight):
        return Depth(usual, 0.0)
    distances = np.linalg.norm(in_sight - source, axis=1)
    wanted_distances = np.linspace(0, distances.max(), _MOST_PROBES)
    chosen = in_sight[np.unique(np.abs(distances - wanted_distances[:, None]).argmin(axis=1))]
    for depth, ray_share in list(_RAY_SHARES.items())[1:]:
        paths = trace_to(chosen, depth, ray_share).paths
        kept, too_weak, too_deep = _powers_by_fate(paths, len(chosen), depth, range_ratio)
        is_converged = np.percentile(too_deep / kept, _TYPICAL) < _CONVERGED
        if is_converged or len(paths) > _MOST_PATHS * len(chosen):
            break
    return Depth(max(depth, usual), float(10 * np.log10(1 + np.percentile((too_weak + too_deep) / kept, _TYPICAL))))


def depth_warnings(depths_by_source: dict[str, Depth], dynamic_range_db: float) -> list[str]:
    """One for the source round which the most is left out, if that is much."""
    source, (reflections, left_out_db) = max(depths_by_source.items(), key=lambda item: item[1].left_out_db)
    if left_out_db < _NOTABLE_DB:
        return []
    return [
        f"The reflections have not converged: about {left_out_db:.1f} dB of the power in sight of {source} is left out "
        f"by {reflections} reflections and a dynamic range of {dynamic_range_db:g} dB, and delay spreads are short. "
        "Raise max_reflections and dynamic_range_db, or give the scene the clutter that a real one has."
    ]


def _powers_by_fate(paths: Array, probe_count: int, depth: int, range_ratio: float) -> tuple[Array, Array, Array]:
    """By probe: the power within the dynamic range, that below it, and that of deeper paths if its decay goes on."""
    probes, powers = paths["receiver"], paths["strength"]
    strongest = np.zeros(probe_count)
    np.maximum.at(strongest, probes, powers)
    is_kept = powers >= range_ratio * strongest[probes]
    pairs_from_last = (depth - (paths["end"] - paths["first"])) // 2  # odd and even orders differ
    kept, too_weak, last, last_but_one = (
        np.bincount(probes, powers * is_counted, probe_count)
        for is_counted in (is_kept, ~is_kept, pairs_from_last == 0, pairs_from_last == 1)
    )
    tiny = np.finfo(float).tiny
    decay = np.minimum(last / (last_but_one + 1e-9 * last + tiny), _SLOWEST_DECAY)
    return kept + tiny, too_weak, last * decay / (1 - decay)
