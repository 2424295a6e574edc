"""Chooses how many reflections a source needs, from how their sum converges at probes in its sight.

The probes come from the scene and the source alone, so that no receiver's result depends on which others are present.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.threshold import place_probes
from raytrace.engine.records.paths import PathTable
from raytrace.kernels.records import Array

PILOT_RANGE_RATIO = 1e-6  # so that the pilot sees the many weak paths which a dynamic range drops
_DEPTHS = (12, 20, 32, 50, 80)
_MOST_PROBES = 12
_NEAR_PROBES = 1.5 * np.column_stack([np.cos(np.arange(1, 7)), np.sin(np.arange(1, 7))])  # m, for a small room
_CONVERGED = 0.05  # of the power: what may be left to deeper reflections
_TYPICAL = 75  # the percentile of the probes that speaks for all
_SLOWEST_DECAY = 0.95  # of the power, in two reflections
_MOST_PATHS = 3000  # to a probe, from which no deeper trace is tried


class Depth(NamedTuple):
    """A choice of the most reflections."""

    reflections: int
    left_out_db: float  # about what that and the dynamic range take from the power in the source's sight


def probes_round(source: Array, box: Array) -> Array:
    """(n, 3) points at a source's height: beside it, and all over a box."""
    _, points = place_probes(box[:, :2], source[2] - 0.5, layer_height=1.0, layer_count=1)
    return np.vstack([source + np.pad(_NEAR_PROBES, ((0, 0), (0, 1))), points])


def choose_depth(
    trace_to: Callable[[Array, int], PathTable], source: Array, probes: Array, usual: int, range_ratio: float
) -> Depth:
    """The usual depth, or a greater. `trace_to` gives the paths by so many mirrors at most to some points."""
    in_sight = probes[trace_to(probes, 0).paths["receiver"]]
    if not len(in_sight):
        return Depth(usual, 0.0)
    in_sight = in_sight[np.lexsort((*in_sight.T, np.linalg.norm(in_sight - source, axis=1)))]
    chosen = in_sight[np.unique(np.linspace(0, len(in_sight) - 1, _MOST_PROBES).astype(int))]
    for depth in (usual, *(depth for depth in _DEPTHS if depth > usual)):
        paths = trace_to(chosen, depth).paths
        kept, too_weak, too_deep = _powers_by_fate(paths, len(chosen), depth, range_ratio)
        is_converged = np.percentile(too_deep / kept, _TYPICAL) < _CONVERGED
        if is_converged or len(paths) > _MOST_PATHS * len(chosen):
            break
    return Depth(depth, float(10 * np.log10(1 + np.percentile((too_weak + too_deep) / kept, _TYPICAL))))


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
