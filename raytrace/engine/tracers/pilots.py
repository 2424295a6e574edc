"""Small traces to probes, which tell how deep the real one must go and which of its rays cannot matter."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.engine.bounds.threshold import NO_THRESHOLD, ThresholdMap
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.records.paths import REFLECTION, Path, PathTable, merged
from raytrace.engine.search.budget import Budget, OutgrownError
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.pending import new_pending_paths
from raytrace.engine.tracers.depth import PILOT_RANGE_RATIO, Depth, choose_depth, judge_depth, probes_round
from raytrace.engine.tracers.links import Link
from raytrace.engine.tracers.nudges import RECEIVER_NUDGE
from raytrace.engine.tracers.tiles import DiffuseStage, Searched, TileSolving, Trace
from raytrace.geometry.layout import Layout
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.prisms import in_building
from raytrace.kernels.records import Array, Table, joined

SHALLOW_REFLECTIONS = 2  # of the trace that maps the threshold
_SHALLOW_RANGE_RATIO = 0.8  # it wants only each probe's strongest path
_SHALLOW_SPARSENESS = 8  # how many times fewer rays it has
_MOST_ALIKE = 3.0  # paths that are within that range, about
_FEWEST_RAYS = 16
_SHARES = np.arange(1, 9) / 8  # of the way through the targets, at which they are sampled


@dataclass(frozen=True)
class Pilots:
    """They work with a tracer's own stages. Each takes the real trace, and makes a smaller one of it."""

    layout: Layout
    bands: Callable[[Array, Array], Iterator[tuple[Any, Array]]]
    search: Callable[[Trace, ThresholdMap, Array, Budget], Searched]
    fitted_search: Callable[[Trace, ThresholdMap, Array], tuple[Searched, dict[str, int]]]  # is cut to fit the memory
    solving: TileSolving
    memory: float  # bytes

    def depth_for(self, trace: Trace) -> Depth:
        """The trace's own, or a greater."""
        source = trace.source["point"]
        points = probes_round(source, self.layout.box) + RECEIVER_NUDGE
        probes = _probes_at(points[~in_building(self.layout.plan.prisms, points)], trace.source)
        trace_to = functools.partial(self._mirrored_paths, _with_range(trace, PILOT_RANGE_RATIO))
        return choose_depth(trace_to, source, probes, trace.limits.reflections, trace.radios[0].range_ratio)

    def judged_depth(self, trace: Trace, searched: Searched, targets: Table[Terminal]) -> Depth:
        """The trace's own, with what it leaves out at those targets of its finished search that see the source."""
        reflections = trace.limits.reflections
        sample = self._sample_in_band(trace, targets)
        if not len(sample):
            return Depth(reflections, 0.0)
        pilot = _with_range(trace, PILOT_RANGE_RATIO)
        # Tiles would cost more than these few receivers do, and would show in the time of a quick run.
        tables = searched.solver_for(sample)(pilot.radios[0], new_pending_paths(trace.source, len(sample), True))
        paths = joined([np.zeros(0, Path), *map(_only_reflecting, tables)])
        trace_to = functools.partial(self._mirrored_paths, pilot)
        return judge_depth(trace_to, sample, paths, reflections, trace.radios[0].range_ratio)

    def strongest_at(self, trace: Trace, points: Array, like: Array, diffuse: list[DiffuseStage] | None) -> Array:
        """The power of the strongest shallow path to each point, at the worst frequency. It is NaN in a building.

        With the `diffuse` stages, those count as one path. With None, the clutter is left out.
        """
        probes = _probes_at(points + RECEIVER_NUDGE, like)
        strongest = np.where(in_building(self.layout.plan.prisms, points), np.nan, 0.0)
        pilot = trace._replace(
            radios=[_for_the_strongest(radio, diffuse is not None) for radio in trace.radios],
            limits=trace.limits._replace(reflections=min(trace.limits.reflections, SHALLOW_REFLECTIONS)),
            secondaries=trace.secondaries[:0],
            rays=max(trace.rays // _SHALLOW_SPARSENESS, _FEWEST_RAYS),
        )
        peak_gain = trace.radios[0].antennas.table["peak"][[trace.source["antenna"], like["antenna"]]].prod()
        power_per_strength = np.array([[(2 * radio.surfaces.wavenumber) ** 2 / peak_gain] for radio in trace.radios])
        searched, _ = self.fitted_search(pilot, NO_THRESHOLD, probes["point"])
        for tiles in self.solving.tiles(pilot, searched, diffuse or [], probes, np.flatnonzero(strongest == 0), False):
            powers = power_per_strength * [_strongest_of(tile.links, bool(diffuse)) for tile in tiles]
            strongest[tiles[0].receivers] = powers.min(axis=0)
        return strongest

    def _sample_in_band(self, trace: Trace, targets: Table[Terminal]) -> Table[Terminal]:
        """Those of a sample of the targets that the trace serves, in a compact order."""
        source = trace.source["point"]
        sample = _sample_of(targets, source)
        sample["point"] += RECEIVER_NUDGE
        points = np.ascontiguousarray(sample["point"])
        is_too_close = np.linalg.norm(points - source, axis=1) * trace.radios[0].surfaces.wavenumber < 1
        traced = np.flatnonzero(~is_too_close & ~in_building(self.layout.plan.prisms, points))
        for band, members in self.bands(source, points[traced]):
            if band == trace.band:
                return sample.take(traced[members][compact_order(points[traced[members]])])
        return sample[:0]

    def _mirrored_paths(
        self, trace: Trace, probes: Table[Terminal], reflections: int, ray_share: float
    ) -> Table[Path] | None:
        """The paths to some probes that only reflect, or None if their search does not fit the memory."""
        limits = trace.limits._replace(depth=DEEPEST, reflections=reflections, transmissions=0, diffractions=0)
        rays = max(round(trace.rays * ray_share), _FEWEST_RAYS)
        points = np.ascontiguousarray(probes["point"])
        tables = []
        for band, members in self.bands(trace.source["point"], points):
            pilot = Trace(trace.source, trace.radios, limits, trace.secondaries[:0], rays, band, has_roofs=False)
            try:
                searched = self.search(pilot, NO_THRESHOLD, points, Budget(self.memory, limits))
            except OutgrownError:
                return None
            for (tile,) in self.solving.tiles(pilot, searched, [], probes, members, keep_paths=True):
                tables += tile.tables
        return merged(tables).paths


def _probes_at(points: Array, like: Array) -> Table[Terminal]:
    """With the antenna of a given Terminal."""
    probes = np.full(len(points), like)
    probes["point"] = points
    return probes


def _sample_of(targets: Table[Terminal], source: Array) -> Table[Terminal]:
    """A few from all distances, and a few more of the nearest, which are the likeliest to be in sight."""
    by_distance = np.argsort(np.linalg.norm(targets["point"] - source, axis=1), kind="stable")
    ranks = np.append(_SHARES * len(targets), len(targets) ** _SHARES)
    return targets.take(by_distance[np.unique(np.ceil(ranks).astype(int)) - 1])


def _only_reflecting(table: PathTable) -> Table[Path]:
    others_before = np.append(0, np.cumsum(table.interactions["kind"] != REFLECTION))
    return table.paths.compress(others_before[table.paths["end"]] == others_before[table.paths["first"]])


def _with_range(trace: Trace, range_ratio: float) -> Trace:
    """With another dynamic range, and at only the highest frequency, where walls guide waves best."""
    radio = max(trace.radios, key=lambda radio: radio.surfaces.wavenumber)
    return trace._replace(radios=[radio._replace(range_ratio=range_ratio)])


def _for_the_strongest(radio: Radio, keeps_clutter: bool) -> Radio:
    has_clutter = radio.media.has_clutter and keeps_clutter
    return radio._replace(range_ratio=_SHALLOW_RANGE_RATIO, media=radio.media._replace(has_clutter=has_clutter))


def _strongest_of(links: Table[Link], has_diffuse_paths: bool) -> Array:
    """The strength of each one's strongest path, or about that of all its diffuse ones together."""
    return np.maximum(links["strongest"], links["mean_power"] / _MOST_ALIKE * has_diffuse_paths)
