"""Runs the three stages from one source to many receivers, a tile of neighbours at a time."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.engine.field import Radio
from raytrace.engine.floor import NO_FLOOR, Floor, floor_under
from raytrace.engine.links import LINK, reduce_links
from raytrace.engine.paths import PathTable, selected
from raytrace.engine.relay_list import default_tile_size, points_of, tiles_round
from raytrace.engine.settings import Limits, TraceSettings, limits_of
from raytrace.engine.workers import Workers
from raytrace.geometry.layout import Layout
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.prisms import in_building
from raytrace.jit import Array, joined

# Round coordinates put paths exactly through corners and seams, where they would count twice or not at all. Moving
# the two ends by a tenth of a micron in unrelated directions decides every such tie as its surroundings would.
SOURCE_NUDGE = 1e-7 * np.array([0.5772, -0.3183, 0.1618])
RECEIVER_NUDGE = 1e-7 * np.array([-0.2718, 0.6931, 0.4142])

_LARGEST_TILE = 1024
_PILOT_REFLECTIONS = 2
_UNLIMITED_DB = 200.0  # a range at which no ray falls below the floor

Solver = Callable[[Array], Iterator[PathTable]]  # from TERMINALs in a compact order


class Tile(NamedTuple):
    """The outcome for some receivers. Paths name their receiver by its place among all of them."""

    receivers: Array
    links: Array
    tables: list[PathTable]


class Job(NamedTuple):
    """One source's trace to receivers that share a search. `band` is what its tracer knows of them."""

    source: Array  # a TERMINAL
    radio: Radio
    limits: Limits
    relays: Array
    rays: int
    band: Any = None


@dataclass(frozen=True)
class Tracer(ABC):
    layout: Layout
    radio: Radio
    settings: TraceSettings
    workers: Workers
    keeps_bends: bool = False

    @property
    def exhaustive(self) -> bool:
        return self.settings.method == "image"

    @property
    def rays(self) -> int:
        return int(self.settings.rays or self._default_rays())

    @functools.cached_property
    def opaque(self) -> Array:
        return np.ascontiguousarray(self.radio.surfaces.table["opaque"])

    @functools.cached_property
    def mostly_slabs(self) -> bool:
        panels = self.layout.plan.faces.panels
        return bool(2 * (np.minimum(panels["left"], panels["right"]) != INSIDE).sum() > len(panels))

    @functools.cached_property
    def limits(self) -> Limits:
        return limits_of(self.settings, self.mostly_slabs or self.layout.space is not None)

    @property
    def tile_size(self) -> float:
        return float(self.settings.tile_size or default_tile_size(self.layout))

    def settings_used(self) -> dict[str, Any]:
        """The settings with every choice that was left to the engine filled in."""
        limits = {f"max_{name}": value for name, value in self.limits._asdict().items()}
        method = "image" if self.exhaustive else "plan" if self.layout.space is None else "sbr"
        chosen = {"method": method, "rays": self.rays, "threads": int(self.workers.threads)}
        chosen |= {"tile_size": self.tile_size, "seed": int(self.settings.seed)}
        return vars(self.settings) | limits | chosen | {"dynamic_range_db": float(self.settings.dynamic_range_db)}

    def relays(self, source: Array) -> Array:
        """The edges, tiles and scatterers of a source's paths."""
        if not self.settings.scattering:
            return self._edges
        tiles = tiles_round(self.layout, self.radio.surfaces, self.tile_size, source["point"] + SOURCE_NUDGE)
        return joined([self._edges, tiles, points_of(self.layout)])

    def trace(self, source: Array, receivers: Array, keep_paths: bool) -> Iterator[Tile]:
        """Between TERMINALs in the plan's coordinates. A receiver that is in no tile has no path."""
        source, receivers, relays = source.copy(), receivers.copy(), self.relays(source)
        source["point"] += SOURCE_NUDGE
        receivers["point"] += RECEIVER_NUDGE
        for band, members in self._bands(source["point"], receivers["point"]):
            job = Job(source, self.radio, self.limits, relays, self.rays, band)
            yield from self._run(job, self._floor(job, receivers[members[0]]), receivers, members, keep_paths)

    @abstractmethod
    def _default_rays(self) -> int: ...

    @functools.cached_property
    @abstractmethod
    def _edges(self) -> Array: ...

    @abstractmethod
    def _bands(self, source: Array, receivers: Array) -> Iterator[tuple[Any, Array]]:
        """Groups of receivers that share a search, with their indices."""

    @abstractmethod
    def _probes(self, job: Job) -> tuple[Floor, Array]: ...

    @abstractmethod
    def _search(self, job: Job, floor: Floor, receivers: Array) -> tuple[Solver, int]:
        """A solver for some of these (n, 3) receivers, and the number of sequences."""

    def _floor(self, job: Job, like: Array) -> Floor:
        limits, has_slabs = job.limits, not self.opaque.all()
        multiplies = len(job.relays) or (has_slabs and limits.reflections > _PILOT_REFLECTIONS)
        if self.exhaustive or not multiplies or self.settings.dynamic_range_db >= _UNLIMITED_DB:
            return NO_FLOOR
        floor, points = self._probes(job)
        probes, radio = np.full(len(points), like), job.radio
        probes["point"] = points + RECEIVER_NUDGE
        strongest = np.where(in_building(self.layout.plan.prisms, points), np.nan, 0.0)
        shallow = limits._replace(reflections=min(limits.reflections, _PILOT_REFLECTIONS))
        pilot = Job(job.source, radio._replace(share=0.8), shallow, job.relays[:0], max(job.rays // 8, 16), job.band)
        peaks = radio.antennas.table["peak"][[job.source["antenna"], like["antenna"]]]
        for tile in self._run(pilot, NO_FLOOR, probes, np.flatnonzero(strongest == 0), False):
            strongest[tile.receivers] = tile.links["strongest"] * (2 * radio.surfaces.wavenumber) ** 2 / peaks.prod()
        return floor_under(floor, strongest, self.settings.dynamic_range_db, len(job.relays) > 0)

    def _run(self, job: Job, floor: Floor, receivers: Array, members: Array, keep_paths: bool) -> Iterator[Tile]:
        if not len(members):
            return iter(())
        solver, sequences = self._search(job, floor, receivers["point"][members])
        members = members[compact_order(receivers["point"][members])]
        # Several tiles for each thread, and none whose candidates could fill the memory.
        most = 10_000_000 // ((sequences if self.exhaustive else sequences // 50) + 1)
        size = max(1, min(_LARGEST_TILE, -(-len(members) // (4 * self.workers.threads)), most))
        tiles = (members[first : first + size] for first in range(0, len(members), size))
        return self.workers.map(
            functools.partial(self._trace_tile, solver, job.radio.share, keep_paths, receivers), tiles
        )

    def _trace_tile(self, solver: Solver, share: float, keep_paths: bool, everyone: Array, members: Array) -> Tile:
        tile = Tile(members, np.zeros(len(members), LINK), [])
        for table in solver(everyone[members]):
            self.workers.checkpoint()
            paths = reduce_links(table.paths, share, tile.links)
            if keep_paths:
                table = PathTable(paths, table.interactions, table.bends if self.keeps_bends else None)
                kept = selected(table, np.lexsort((paths["length"], paths["receiver"])))
                kept.paths["receiver"] = members[kept.paths["receiver"]]
                tile.tables.append(kept)
        return tile
