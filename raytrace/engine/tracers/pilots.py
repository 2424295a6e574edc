"""Small traces to probes, which tell how deep the real one must go and which of its rays cannot matter."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.engine.bounds.threshold import NO_THRESHOLD, ThresholdMap
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.paths import PathTable, merged
from raytrace.engine.tracers.depth import PILOT_RANGE_RATIO, Depth, choose_depth, probes_round
from raytrace.engine.tracers.nudges import RECEIVER_NUDGE
from raytrace.engine.tracers.tiles import Searched, TileSolving, Trace
from raytrace.geometry.layout import Layout
from raytrace.geometry.prisms import in_building
from raytrace.kernels.records import Array

SHALLOW_REFLECTIONS = 2  # of the trace that maps the threshold
_SHALLOW_RANGE_RATIO = 0.8  # it wants only each probe's strongest path
_SHALLOW_SPARSENESS = 8  # how many times fewer rays it has
_FEWEST_RAYS = 16


@dataclass(frozen=True)
class Pilots:
    """They work with a tracer's own stages. Each takes the real trace, and makes a smaller one of it."""

    layout: Layout
    bands: Callable[[Array, Array], Iterator[tuple[Any, Array]]]
    search: Callable[[Trace, ThresholdMap, Array], tuple[Searched, dict[str, int]]]  # within the memory
    solving: TileSolving

    def depth_for(self, trace: Trace) -> Depth:
        """The trace's own or a greater, at the highest frequency, where walls guide waves best."""
        source = trace.source["point"]
        radio = max(trace.radios, key=lambda radio: radio.surfaces.wavenumber)
        pilot = trace._replace(radios=[radio._replace(range_ratio=PILOT_RANGE_RATIO)])
        probes = probes_round(source, self.layout.box) + RECEIVER_NUDGE
        probes = probes[~in_building(self.layout.plan.prisms, probes)]
        trace_to = functools.partial(self._mirrored_paths, pilot)
        return choose_depth(trace_to, source, probes, trace.limits.reflections, radio.range_ratio)

    def strongest_at(self, trace: Trace, points: Array, like: Array) -> Array:
        """The power of the strongest shallow path to each point, at the worst frequency. It is NaN in a building."""
        probes = np.full(len(points), like)
        probes["point"] = points + RECEIVER_NUDGE
        strongest = np.where(in_building(self.layout.plan.prisms, points), np.nan, 0.0)
        pilot = trace._replace(
            radios=[_for_the_strongest(radio) for radio in trace.radios],
            limits=trace.limits._replace(reflections=min(trace.limits.reflections, SHALLOW_REFLECTIONS)),
            secondaries=trace.secondaries[:0],
            rays=max(trace.rays // _SHALLOW_SPARSENESS, _FEWEST_RAYS),
        )
        peak_gain = trace.radios[0].antennas.table["peak"][[trace.source["antenna"], like["antenna"]]].prod()
        power_per_strength = np.array([[(2 * radio.surfaces.wavenumber) ** 2 / peak_gain] for radio in trace.radios])
        searched, _ = self.search(pilot, NO_THRESHOLD, probes["point"])
        for tiles in self.solving.tiles(pilot, searched, [], probes, np.flatnonzero(strongest == 0), False):
            powers = power_per_strength * [tile.links["strongest"] for tile in tiles]
            strongest[tiles[0].receivers] = powers.min(axis=0)
        return strongest

    def _mirrored_paths(self, trace: Trace, points: Array, reflections: int, ray_share: float) -> PathTable:
        """The paths to some points, with antennas like the source's own, that only reflect."""
        probes = np.full(len(points), trace.source)
        probes["point"] = points
        limits = trace.limits._replace(reflections=reflections, transmissions=0, diffractions=0)
        rays = max(round(trace.rays * ray_share), _FEWEST_RAYS)
        tables = []
        for band, members in self.bands(trace.source["point"], points):
            pilot = Trace(trace.source, trace.radios, limits, trace.secondaries[:0], rays, band, has_roofs=False)
            searched, _ = self.search(pilot, NO_THRESHOLD, points)
            for (tile,) in self.solving.tiles(pilot, searched, [], probes, members, keep_paths=True):
                tables += tile.tables
        return merged(tables)


def _for_the_strongest(radio: Radio) -> Radio:
    """The search's bounds leave the clutter out, so the thresholds that they are held against do too."""
    return radio._replace(range_ratio=_SHALLOW_RANGE_RATIO, media=radio.media._replace(has_clutter=False))
