"""Runs the three stages from one source to many receivers, a tile of neighbours at a time."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.engine.bands import bands_of, levels_at
from raytrace.engine.field import Polarization, Radio
from raytrace.engine.floor import NO_FLOOR, Floor, floor_under, place_probes
from raytrace.engine.hopes import tabulate_hopes
from raytrace.engine.image_search import search_images
from raytrace.engine.launch import Launch
from raytrace.engine.lift import World
from raytrace.engine.links import LINK, reduce_links
from raytrace.engine.paths import PathTable, selected
from raytrace.engine.plan_search import default_rays, search_plan
from raytrace.engine.reception import claim
from raytrace.engine.sequences import Sequences
from raytrace.engine.settings import Limits, TraceSettings, limits_of
from raytrace.engine.solve import solve
from raytrace.engine.workers import Workers
from raytrace.geometry.plan import Plan
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.prisms import in_building
from raytrace.jit import Array
from raytrace.physics.fresnel import Surfaces

# Round coordinates put paths exactly through corners and seams, where they would count twice or not at all. Moving
# the two ends by a tenth of a micron in unrelated directions decides every such tie as its surroundings would.
SOURCE_NUDGE = 1e-7 * np.array([0.5772, -0.3183, 0.1618])
RECEIVER_NUDGE = 1e-7 * np.array([-0.2718, 0.6931, 0.4142])

_LARGEST_TILE = 1024
_PILOT_REFLECTIONS = 2
_UNLIMITED_DB = 200.0  # a range at which no ray falls below the floor


class Tile(NamedTuple):
    """The outcome for some receivers. Paths name their receiver by its place among all of them."""

    receivers: Array
    links: Array
    tables: list[PathTable]


class Ends(NamedTuple):
    """A source, (n, 3) receivers, both in the plan's coordinates, and their polarisations."""

    source: Array
    receivers: Array
    sending: Polarization
    receiving: Polarization


class _Job(NamedTuple):
    """One source's trace to one band of heights."""

    world: World
    radio: Radio
    source: Array
    rays: int
    range_db: float
    keep_paths: bool


@dataclass(frozen=True)
class Tracer:
    plan: Plan
    surfaces: Surfaces
    settings: TraceSettings
    workers: Workers

    @property
    def method(self) -> str:
        return "plan" if self.settings.method == "auto" else self.settings.method

    @property
    def rays(self) -> int:
        return self.settings.rays or default_rays(self.plan)

    @property
    def limits(self) -> Limits:
        return limits_of(self.settings)

    def settings_used(self) -> dict[str, Any]:
        """The settings with every choice that was left to the engine filled in."""
        limits = {f"max_{name}": value for name, value in self.limits._asdict().items()}
        chosen = {"method": self.method, "rays": int(self.rays), "threads": int(self.workers.threads)}
        return vars(self.settings) | limits | chosen | {"dynamic_range_db": float(self.settings.dynamic_range_db)}

    def trace(self, ends: Ends, keep_paths: bool) -> Iterator[Tile]:
        """Tiles that hold each receiver at most once. One that is in none has no path."""
        plan, source, receivers = self.plan, ends.source + SOURCE_NUDGE, ends.receivers + RECEIVER_NUDGE
        opaque = np.ascontiguousarray(self.surfaces.table["opaque"])
        hopes = tabulate_hopes(self.surfaces, abs(ends.sending[0]) ** 2)
        radio = Radio(self.surfaces, ends.sending, ends.receiving)
        for band, members in bands_of(plan, opaque, source, receivers[:, 2]):
            world = World(
                plan.faces, plan.prisms, plan.levels, levels_at(plan, source), opaque, hopes, band, self.limits
            )
            job = _Job(world, radio, source, self.rays, self.settings.dynamic_range_db, keep_paths)
            yield from self._run(job, self._floor(job), receivers, members)

    def _floor(self, job: _Job) -> Floor:
        limits, has_slabs = job.world.limits, any(skin.body == "slab" for skin in self.plan.skins)
        if (
            self.method == "image"
            or not has_slabs
            or limits.reflections <= _PILOT_REFLECTIONS
            or job.range_db >= _UNLIMITED_DB
        ):
            return NO_FLOOR
        grid, probes = place_probes(self.plan, job.world.band.typical)
        probes += RECEIVER_NUDGE
        strongest = np.where(in_building(self.plan.prisms, probes), np.nan, 0.0)
        shallow = job.world._replace(limits=limits._replace(reflections=_PILOT_REFLECTIONS))
        pilot = job._replace(world=shallow, rays=max(job.rays // 8, 16), range_db=1.0, keep_paths=False)
        for tile in self._run(pilot, NO_FLOOR, probes, np.flatnonzero(strongest == 0)):
            strongest[tile.receivers] = tile.links["strongest"] * (2 * self.surfaces.wavenumber) ** 2
        return floor_under(grid, strongest, job.range_db)

    def _run(self, job: _Job, floor: Floor, receivers: Array, members: Array) -> Iterator[Tile]:
        world = job.world
        if self.method == "image":
            sequences = search_images(self.plan, job.source, world.limits)
        else:
            launch = Launch(world.faces, world.hopes, floor, world.band, world.limits, math.tau / job.rays)
            sequences = search_plan(launch, job.source, self.workers)
        members = members[compact_order(receivers[members])]
        size = self._tile_size(len(members), sequences)
        tiles = (members[first : first + size] for first in range(0, len(members), size))
        return self.workers.map(functools.partial(self._trace_tile, job, sequences, receivers), tiles)

    def _tile_size(self, receivers: int, sequences: Sequences) -> int:
        """Several tiles for each thread, and none whose candidates could fill the memory."""
        per_receiver = len(sequences.nodes) if self.method == "image" else len(sequences.nodes) // 50
        return max(1, min(_LARGEST_TILE, -(-receivers // (4 * self.workers.threads)), 10_000_000 // (per_receiver + 1)))

    def _trace_tile(self, job: _Job, sequences: Sequences, everyone: Array, members: Array) -> Tile:
        receivers, share = everyone[members], 10 ** (-job.range_db / 10)
        candidates = claim(sequences, job.world.faces.lines, receivers)
        tile = Tile(members, np.zeros(len(members), LINK), [])
        for table in solve(job.world, job.radio, share, sequences.nodes, job.source, receivers, candidates):
            self.workers.checkpoint()
            paths = reduce_links(table.paths, share, tile.links)
            if job.keep_paths:
                kept = selected(PathTable(paths, table.interactions), np.lexsort((paths["length"], paths["receiver"])))
                kept.paths["receiver"] = members[kept.paths["receiver"]]
                tile.tables.append(kept)
        return tile
