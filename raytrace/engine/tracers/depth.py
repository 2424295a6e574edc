"""Chooses how many reflections a source needs, from how their sum converges at probes in its sight.

The probes come from the scene and the source alone, so that no receiver's result depends on which others are present.
A depth that the user has set is only judged, and that at the receivers themselves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.records.paths import Path
from raytrace.engine.settings import TraceSettings
from raytrace.engine.tracers.fitting import spelled
from raytrace.geometry.intervals import expand
from raytrace.kernels.records import Array, Table

# Takes probes, the most reflections and a share of the rays. Gives the paths that only reflect, or None if too many.
TraceTo = Callable[[Table[Terminal], int, float], Table[Path] | None]

PILOT_RANGE_RATIO = 1e-6  # so that the pilot sees the many weak paths which a dynamic range drops
_SIGHT_RAY_SHARE = 0.1
_RAY_SHARES = {6: 0.1, 12: 0.2, 20: 0.4, 32: 0.6, 50: 1.0, 80: 1.0}  # of the usual count, by depth
_MOST_PROBES = 12
_PROBE_GAP = 1.5  # m: along a ring, and the radius of the first
_MOST_ON_A_RING = 2048
_RING_GROWTH = 1.4
_CONVERGED = 0.005  # of the power: what may be left to deeper reflections. In a tunnel they add as fields
_TYPICAL = 75  # the percentile of the probes that speaks for all
_SLOWEST_DECAY = 0.95  # of the power, in two reflections
_NOTABLE_DB = 1.0
_SUSPECT_DB = 0.6  # a set depth's own paths tell only roughly what it leaves out
_MOST_PATHS = 3000  # to a probe, from which no deeper trace is tried


class Depth(NamedTuple):
    """A choice of the most reflections."""

    reflections: int
    left_out_db: float  # about what that and the dynamic range take from the power in the source's sight
    is_lower_bound: bool = False  # whether the power decays too slowly to tell how much more


class _Series(NamedTuple):
    """The paths to some probes that only reflect, as terms of a sum."""

    paths: Table[Path]
    probe_count: int
    depth: int  # to which they were traced


def probes_round(source: Array, box: Array) -> Array:
    """(n, 3) points at a source's height and over a box, on rings round it."""
    reach = math.hypot(*np.abs(box[:, :2] - source[:2]).max(axis=0))
    radii = _PROBE_GAP * _RING_GROWTH ** np.arange(math.log(max(reach / _PROBE_GAP, 2), _RING_GROWTH))
    counts = np.minimum(math.tau * radii / _PROBE_GAP, _MOST_ON_A_RING).astype(int)
    rings, places = expand(np.zeros_like(counts), counts)
    offsets = radii[rings] * np.exp(1j * (rings + math.tau * places / counts[rings]))
    points = source + np.column_stack([offsets.real, offsets.imag, np.zeros(len(offsets))])
    return points[((box[0, :2] < points[:, :2]) & (points[:, :2] < box[1, :2])).all(axis=1)]


def choose_depth(trace_to: TraceTo, source: Array, probes: Table[Terminal], usual: int, range_ratio: float) -> Depth:
    """The usual depth, or a greater."""
    direct_paths = trace_to(probes, 0, _SIGHT_RAY_SHARE)
    if direct_paths is None or not len(direct_paths):
        return Depth(usual, 0.0)
    in_sight = probes.take(np.sort(direct_paths["receiver"]))
    distances = np.linalg.norm(in_sight["point"] - source, axis=1)
    wanted_distances = np.linspace(0, distances.max(), _MOST_PROBES)
    chosen = in_sight.take(np.unique(np.abs(distances - wanted_distances[:, None]).argmin(axis=1)))
    series = _deepened(trace_to, chosen, _Series(direct_paths[:0], len(chosen), 0), range_ratio)
    return _judged(series, max(series.depth, usual), range_ratio)


def judge_depth(
    trace_to: TraceTo, probes: Table[Terminal], paths: Table[Path], reflections: int, range_ratio: float
) -> Depth:
    """What a set depth leaves out at the probes in sight. They are traced deeper if its own `paths` hint at much."""
    in_sight = np.unique(paths["receiver"][paths["end"] == paths["first"]])
    if not len(in_sight):
        return Depth(reflections, 0.0)
    paths = paths.compress(np.isin(paths["receiver"], in_sight))
    paths["receiver"] = np.searchsorted(in_sight, paths["receiver"])
    series = _Series(paths, len(in_sight), reflections)
    hint = _judged(series, reflections, range_ratio)
    if hint.left_out_db < _SUSPECT_DB:
        return hint
    return _judged(_deepened(trace_to, probes.take(in_sight), series, range_ratio), reflections, range_ratio)


def depth_warnings(depths_by_source: dict[str, Depth], settings: TraceSettings) -> list[str]:
    """One for the source round which the most is left out, if that is much."""
    source, depth = max(depths_by_source.items(), key=lambda item: item[1].left_out_db)
    if depth.left_out_db < _NOTABLE_DB:
        return []
    stated = {key: getattr(settings, key) for key in ("max_depth", "max_reflections")}
    binding = {key: value for key, value in stated.items() if value == depth.reflections}
    limit = spelled(binding) if binding else f"{depth.reflections} reflections"
    amount = f"{'at least' if depth.is_lower_bound else 'about'} {depth.left_out_db:.1f} dB"
    return [
        f"The reflections have not converged: {amount} of the power in sight of {source} is left out by {limit} and a "
        f"dynamic range of {settings.dynamic_range_db:g} dB, and delay spreads are short. "
        f"Raise {', '.join(binding) or 'max_reflections'} and dynamic_range_db, "
        "or give the scene the clutter that a real one has."
    ]


def _deepened(trace_to: TraceTo, probes: Table[Terminal], series: _Series, range_ratio: float) -> _Series:
    """The series traced ever deeper, until it has converged or has too many paths."""
    for depth, ray_share in _RAY_SHARES.items():
        if len(series.paths) > _MOST_PATHS * len(probes):
            break
        if depth <= series.depth:
            continue
        paths = trace_to(probes, depth, ray_share)
        if paths is None:
            break
        series = _Series(paths, len(probes), depth)
        kept, _ = _kept_and_dropped(series, depth, range_ratio)
        deeper, _ = _tail_of(series)
        if np.percentile(deeper / kept, _TYPICAL) < _CONVERGED:
            break
    return series


def _judged(series: _Series, reflections: int, range_ratio: float) -> Depth:
    """What so many reflections and a dynamic range leave out of a series."""
    kept, dropped = _kept_and_dropped(series, reflections, range_ratio)
    deeper, decay = _tail_of(series)
    too_deep = deeper * decay ** (max(reflections - series.depth, 0) / 2)
    ratios = (dropped + too_deep) / (kept + deeper - too_deep)
    typical_ratio, typical_decay = np.percentile([ratios, decay], _TYPICAL, axis=1)
    return Depth(reflections, float(10 * np.log10(1 + typical_ratio)), bool(typical_decay >= _SLOWEST_DECAY))


def _kept_and_dropped(series: _Series, reflections: int, range_ratio: float) -> tuple[Array, Array]:
    """By probe: the power of the paths within so many reflections and a dynamic range, and that of the others."""
    paths = series.paths
    strongest = np.zeros(series.probe_count)
    np.maximum.at(strongest, paths["receiver"], paths["strength"])
    is_in_range = paths["strength"] >= range_ratio * strongest[paths["receiver"]]
    is_kept = is_in_range & (paths["end"] - paths["first"] <= reflections)
    return _power_of(series, is_kept) + np.finfo(float).tiny, _power_of(series, ~is_kept)


def _tail_of(series: _Series) -> tuple[Array, Array]:
    """By probe: the power of deeper paths if its decay goes on, and that decay in two reflections."""
    orders = series.paths["end"] - series.paths["first"]
    pairs_from_last = (series.depth - orders) // 2  # odd and even orders differ
    last = _power_of(series, pairs_from_last == 0)
    last_but_one = _power_of(series, pairs_from_last == 1)
    decay = np.minimum(last / (last_but_one + 1e-9 * last + np.finfo(float).tiny), _SLOWEST_DECAY)
    return last * decay / (1 - decay), decay


def _power_of(series: _Series, is_counted: Array) -> Array:
    return np.bincount(series.paths["receiver"], series.paths["strength"] * is_counted, series.probe_count)
