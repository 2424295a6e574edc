"""Runs the three stages from one source to many receivers: one search, then a tile of neighbours at a time."""

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from raytrace.engine.bounds.threshold import NO_THRESHOLD, ThresholdMap, thresholds_under
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.records.paths import PathTable
from raytrace.engine.search.budget import Budget, Report, no_report
from raytrace.engine.settings import Limits, TraceSettings, limits_of
from raytrace.engine.solve.ground.stage import Ground
from raytrace.engine.solve.pending import PendingPaths
from raytrace.engine.tracers.depth import Depth
from raytrace.engine.tracers.fitting import GIGABYTE, fitted, lowest_cuts
from raytrace.engine.tracers.nudges import RECEIVER_NUDGE, SOURCE_NUDGE
from raytrace.engine.tracers.pilots import SHALLOW_REFLECTIONS, Pilots
from raytrace.engine.tracers.scatterers import default_tile_size, point_scatterers, tiles_round
from raytrace.engine.tracers.tiles import DiffuseStage, Searched, Tile, TileSolver, TileSolving, Trace
from raytrace.engine.workers import Workers
from raytrace.geometry.edge_ends import with_margins
from raytrace.geometry.layout import Layout, space_of
from raytrace.geometry.narrow_faces import NarrowFace, narrow_faces
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.space import Space
from raytrace.kernels.records import Array, Table, joined
from raytrace.physics.edge_ends import reach_beyond_end

_UNLIMITED_DB = 200.0  # a dynamic range from which no ray is dropped for its power
_SHALLOW_WHEN_ROUGH = 3  # reflections of a rough map's few rays, which cost less than their thresholds would


@dataclass
class Source:
    """An antenna that is traced from. It keeps its searches between calls."""

    terminal: Array  # a Terminal
    targets: Table[Terminal]  # all the receivers that its searches must serve
    report: Report = no_report  # is told how far its searches are
    cuts: dict[str, int] = field(default_factory=dict)  # the limits that were lowered to fit the memory, by key
    searches: dict[Any, Searched] = field(default_factory=dict)  # by band
    diffuse: list[DiffuseStage] | None = None  # for each radio, if the scene has clutter
    depth: Depth | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass(frozen=True)
class Tracer(ABC):
    """What the tracers of extruded scenes and of scenes in space have in common."""

    layout: Layout
    radios: Sequence[Radio]  # they differ only in frequency, and share each search, which keeps what any of them needs
    settings: TraceSettings
    workers: Workers
    can_replay: bool = False  # whether kept paths hold all that the field stage needs to run again
    effort: float = 1.0  # the share of the usual diffuse particles. A rough map has less, and its depth is not judged

    def take_over(self, earlier: "Tracer") -> None:
        """Start with what a tracer of the same layout, frequencies and settings has found, such as the edges.

        So no cached property may depend on the antennas or on the workers.
        """
        vars(self).update(vars(earlier) | vars(self))

    @property
    def exhaustive(self) -> bool:
        return self.settings.method == "image"

    @property
    def rays(self) -> int:
        return int(self.settings.rays or self._default_rays())

    @functools.cached_property
    def opaque(self) -> Array:
        """By surface: whether it passes nothing at any of the frequencies."""
        return np.all([radio.surfaces.table["opaque"] for radio in self.radios], axis=0)

    @functools.cached_property
    def mostly_slabs(self) -> bool:
        """Whether the scene is more like a floor plan than a city."""
        panels = self.layout.plan.faces.panels
        is_slab = np.minimum(panels["left"], panels["right"]) != INSIDE
        return bool(2 * is_slab.sum() > len(panels))

    @functools.cached_property
    def limits(self) -> Limits:
        return limits_of(self.settings, is_sparing=self.mostly_slabs)

    @functools.cached_property
    def ground(self) -> Ground:
        return Ground(self.layout, self.settings, self.opaque)

    @property
    def tile_size(self) -> float:
        """Of scattering tiles, in metres."""
        return float(self.settings.tile_size or default_tile_size(self.layout))

    def settings_used(self) -> dict[str, Any]:
        """The settings with every choice that was left to the engine filled in."""
        launching = "plan" if self.layout.space is None else "sbr"
        limits = {f"max_{name}": value for name, value in self.limits._asdict().items()}
        chosen = {
            "method": "image" if self.exhaustive else launching,
            "rays": self.rays,
            "threads": int(self.workers.threads),
            "tile_size": self.tile_size,
            "diffuse_runs": int(self.settings.diffuse_runs),
            "soft_shadows": self.settings.softens_shadows,
            "seed": int(self.settings.seed),
            "dynamic_range_db": float(self.settings.dynamic_range_db),
        }
        return vars(self.settings) | limits | chosen

    def secondaries(self, source: Array) -> Table[SecondarySource]:
        """The edges, tiles and point scatterers that the paths from a Terminal may go by."""
        if not self.settings.scattering:
            return self._edges
        if self.layout.scene.has_clutter:  # the diffuse stage carries what rough faces scatter
            return joined([self._edges, point_scatterers(self.layout)])
        tiles = tiles_round(self.layout, self.radios[0].surfaces, self.tile_size, source["point"] + SOURCE_NUDGE)
        return joined([self._edges, tiles, point_scatterers(self.layout)])

    def trace(self, source: Source, receivers: Table[Terminal], keep_paths: bool) -> Iterator[list[Tile]]:
        """For each group of neighbours among the receivers, a tile for each radio. One that is in none has no path."""
        start = source.terminal.copy()
        start["point"] += SOURCE_NUDGE
        receivers = joined([receivers])
        receivers["point"] += RECEIVER_NUDGE
        for band, members in self._bands(start["point"], receivers["point"]):
            trace = Trace(start, self.radios, self.limits, self._edges, self.rays, band)
            with source.lock:
                if source.depth is None:
                    source.report("choosing the depth")
                    source.depth = self._depth_for(trace)
                trace = trace._replace(limits=self.limits._replace(reflections=source.depth.reflections))
                if source.diffuse is None:
                    source.diffuse = self._diffuse_stages(start, source.report)
                if band not in source.searches:
                    self._add_search(source, trace, receivers[members[0]])
            searched = _with_checkpoints(source.searches[band], self.workers)
            yield from self._solving.tiles(trace, searched, source.diffuse, receivers, members, keep_paths)

    def _add_search(self, source: Source, trace: Trace, like: Array) -> None:
        """Give a source its search for the trace's band, and for receivers like a given Terminal."""
        trace = trace._replace(secondaries=self.secondaries(source.terminal))
        source.report("mapping the strongest paths")
        thresholds = self._map_thresholds(trace, like, source.diffuse or [])
        targets = source.targets["point"] + RECEIVER_NUDGE
        source.searches[trace.band], cuts = self._fitted_search(trace, thresholds, targets, source.report)
        source.cuts = lowest_cuts(source.cuts, cuts)
        if self._judges_depth:
            source.report("checking the depth")
            judged = self._pilots.judged_depth(trace, source.searches[trace.band], source.targets)
            source.depth = max(source.depth or judged, judged)
        source.report("")

    def _fitted_search(
        self, trace: Trace, thresholds: ThresholdMap, receivers: Array, report: Report = no_report
    ) -> tuple[Searched, dict[str, int]]:
        """A search within the memory, and the limits that were lowered for that."""

        def search(budget: Budget) -> Searched:
            return self._search(trace._replace(limits=budget.limits), thresholds, receivers, budget)

        return fitted(search, trace.limits, trace.secondaries, self.settings, report)

    @property
    def _judges_depth(self) -> bool:
        """Whether the user has set one, and may take it for enough. Nobody does so of one reflection, or of `image`."""
        is_set = not (self.settings.leaves_depth_open or self.exhaustive)
        return is_set and self.effort == 1 and self.limits.reflections > 1 and bool(self.layout.scene.bounds)

    def _depth_for(self, trace: Trace) -> Depth:
        """The trace's own, or a greater if the user has left it open."""
        if self.settings.leaves_depth_open and self.layout.scene.bounds:
            return self._pilots.depth_for(trace)
        return Depth(trace.limits.reflections, 0.0)

    @functools.cached_property
    def _space_for_particles(self) -> Space:
        return space_of(self.layout)

    def _diffuse_stages(self, source: Array, report: Report) -> list[DiffuseStage]:
        """Carry a Terminal's diffuse power at each frequency. There is none without clutter or with no scattering."""
        if not (self.layout.scene.has_clutter and self.settings.scattering):
            return []
        from raytrace.engine.diffuse.flux_map import map_flux
        from raytrace.engine.diffuse.paths import add_diffuse_paths

        report("carrying the diffuse power")
        space, run_count = self._space_for_particles, self.settings.diffuse_runs
        maps = [
            map_flux(self.layout, space, radio, source, self.workers, run_count, self.effort) for radio in self.radios
        ]
        return [functools.partial(add_diffuse_paths, flux) for flux in maps]

    @abstractmethod
    def _default_rays(self) -> int: ...

    @abstractmethod
    def _find_edges(self) -> Table[SecondarySource]:
        """Those that diffract."""

    @functools.cached_property
    def _wavenumber(self) -> float:
        """The lowest."""
        return min(radio.surfaces.wavenumber for radio in self.radios)

    @functools.cached_property
    def _edges(self) -> Table[SecondarySource]:
        if not self.limits.diffractions:
            return np.zeros(0, SecondarySource)
        return with_margins(self._find_edges(), reach_beyond_end(self._wavenumber))

    @functools.cached_property
    def _narrow_faces(self) -> Table[NarrowFace]:
        is_wanted = self.limits.diffractions == 1 and self.limits.depth > 1
        return narrow_faces(self._edges) if is_wanted else np.zeros(0, NarrowFace)

    def _search_settings(self, trace: Trace, thresholds: ThresholdMap, budget: Budget) -> dict[str, Any]:
        """Those that both searches take alike."""
        asked = self.settings.max_corner_reflections, self.settings.max_edge_reflections
        may_spare = self.settings.leaves_depth_open and asked == (None, None)
        return {
            "source": trace.source["point"],
            "thresholds": thresholds,
            "exhaustive": self.exhaustive,
            "rays": trace.rays,
            "range_ratio": trace.radios[0].range_ratio,
            "workers": self.workers,
            "budget": budget,
            "box": self.layout.box,
            "narrow_faces": self._narrow_faces,
            "wavenumber": self._wavenumber,
            "may_spare": may_spare,
            "rays_multiply": self.mostly_slabs and trace.limits.transmissions > 0 and not self.opaque.all(),
        }

    @abstractmethod
    def _bands(self, source: Array, receivers: Array) -> Iterator[tuple[Any, Array]]:
        """Groups of (n, 3) receivers that share a search, with their indices."""

    @abstractmethod
    def _probes(self, trace: Trace) -> tuple[ThresholdMap, Array]:
        """An empty map of thresholds, and the middles of its cells."""

    @abstractmethod
    def _search(self, trace: Trace, thresholds: ThresholdMap, receivers: Array, budget: Budget) -> Searched:
        """The search that serves any of some (n, 3) receivers."""

    @property
    def _solving(self) -> TileSolving:
        return TileSolving(self.workers, self.ground, self.exhaustive, self.can_replay)

    @property
    def _pilots(self) -> Pilots:
        memory = self.settings.memory_gb * GIGABYTE
        return Pilots(self.layout, self._bands, self._search, self._fitted_search, self._solving, memory)

    def _least_extinction(self, trace: Trace) -> float:
        """In 1/m: what the search may count on the clutter to take from every path."""
        return 0.0

    def _map_thresholds(self, trace: Trace, like: Array, diffuse: list[DiffuseStage]) -> ThresholdMap:
        """The thresholds for receivers like a given Terminal, if rays multiply so that the search needs any."""
        has_secondaries = len(trace.secondaries) > 0
        has_slabs = not self.opaque.all()
        shallow = SHALLOW_REFLECTIONS if self.effort == 1 else _SHALLOW_WHEN_ROUGH
        rays_multiply = has_secondaries or (has_slabs and trace.limits.reflections > shallow)
        if self.exhaustive or not rays_multiply or self.settings.dynamic_range_db >= _UNLIMITED_DB:
            return NO_THRESHOLD
        empty_map, points = self._probes(trace)
        # If the search's bounds leave the clutter out, the thresholds that they are held against must too.
        strongest = self._pilots.strongest_at(trace, points, like, diffuse if self._least_extinction(trace) else None)
        return thresholds_under(empty_map, strongest, self.settings.dynamic_range_db, has_secondaries)


def _with_checkpoints(searched: Searched, workers: Workers) -> Searched:
    """One whose tiles can be abandoned between their stages. With soft shadows, a whole tile may take a second."""
    softening = searched.softening
    if softening is None:
        return searched

    def solver_for(tile: Table[Terminal]) -> TileSolver:
        solve = searched.solver_for(tile)

        def tables(radio: Radio, pending: PendingPaths) -> Iterator[PathTable]:
            workers.checkpoint()
            for table in solve(radio, pending):
                workers.checkpoint()
                yield table

        return tables

    def candidates_near(points: Array, lowest: Array) -> Array:
        candidates = softening.candidates_near(points, lowest)
        workers.checkpoint()
        return candidates

    return searched._replace(solver_for=solver_for, softening=replace(softening, candidates_near=candidates_near))
