"""Runs the three stages from one source to many receivers, a tile of neighbours at a time."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.engine.bands import bands_of, levels_at
from raytrace.engine.field import Polarization, Radio
from raytrace.engine.floor import NO_FLOOR, Floor, floor_under, place_probes
from raytrace.engine.hopes import tabulate_hopes
from raytrace.engine.links import LINK, reduce_links
from raytrace.engine.paths import PathTable, selected
from raytrace.engine.plan_search import default_rays
from raytrace.engine.reception import claim
from raytrace.engine.relay_list import default_tile_size, points_of, tiles_round
from raytrace.engine.rooftop import Roofs
from raytrace.engine.search import Search
from raytrace.engine.settings import Limits, TraceSettings, limits_of
from raytrace.engine.solve import Problem, solve
from raytrace.engine.workers import Workers
from raytrace.engine.world import World
from raytrace.geometry.corners import NO_CORNERS, Corners, find_corners
from raytrace.geometry.edges import find_edges
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import Plan
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.prisms import in_building
from raytrace.geometry.relays import RELAY
from raytrace.jit import Array, joined
from raytrace.physics.fresnel import Surfaces

# Round coordinates put paths exactly through corners and seams, where they would count twice or not at all. Moving
# the two ends by a tenth of a micron in unrelated directions decides every such tie as its surroundings would.
SOURCE_NUDGE = 1e-7 * np.array([0.5772, -0.3183, 0.1618])
RECEIVER_NUDGE = 1e-7 * np.array([-0.2718, 0.6931, 0.4142])

_LARGEST_TILE = 1024
_PILOT_REFLECTIONS = 2
_SAMPLES_ACROSS = 400  # of level edges, over the scene's diagonal at the default rays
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
    relays: Array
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

    @functools.cached_property
    def limits(self) -> Limits:
        panels = self.plan.faces.panels
        return limits_of(self.settings, 2 * (np.minimum(panels["left"], panels["right"]) != INSIDE).sum() > len(panels))

    @property
    def tile_size(self) -> float:
        return float(self.settings.tile_size or default_tile_size(self.plan))

    @functools.cached_property
    def _corners(self) -> Corners:
        return find_corners(self.plan.faces) if self.limits.diffractions or self.settings.rooftop else NO_CORNERS

    @functools.cached_property
    def _edges(self) -> Array:
        return find_edges(self.plan, self._corners) if self.limits.diffractions else np.zeros(0, RELAY)

    def settings_used(self) -> dict[str, Any]:
        """The settings with every choice that was left to the engine filled in."""
        limits = {f"max_{name}": value for name, value in self.limits._asdict().items()}
        chosen = {"method": self.method, "rays": int(self.rays), "threads": int(self.workers.threads)}
        chosen |= {"tile_size": self.tile_size, "seed": int(self.settings.seed)}
        return vars(self.settings) | limits | chosen | {"dynamic_range_db": float(self.settings.dynamic_range_db)}

    def trace(self, ends: Ends, keep_paths: bool) -> Iterator[Tile]:
        """Tiles that hold each receiver at most once. One that is in none has no path."""
        plan, source, receivers = self.plan, ends.source + SOURCE_NUDGE, ends.receivers + RECEIVER_NUDGE
        opaque = np.ascontiguousarray(self.surfaces.table["opaque"])
        hopes = tabulate_hopes(self.surfaces, abs(ends.sending[0]) ** 2)
        radio = Radio(self.surfaces, ends.sending, ends.receiving, int(self.settings.seed))
        relays = self._edges
        if self.settings.scattering:
            tiles = tiles_round(plan, self.surfaces, self.tile_size, source)
            relays = joined([relays, tiles, points_of(plan.scatterers, plan.origin)])
        for band, members in bands_of(plan, opaque, source, receivers[:, 2]):
            world = World(
                plan.faces, plan.prisms, plan.levels, levels_at(plan, source), opaque, hopes, band, self.limits
            )
            job = _Job(world, radio, source, relays, self.rays, self.settings.dynamic_range_db, keep_paths)
            yield from self._run(job, self._floor(job), receivers, members)

    def _floor(self, job: _Job) -> Floor:
        limits, has_slabs = job.world.limits, any(skin.body == "slab" for skin in self.plan.skins)
        multiplies = len(job.relays) or (has_slabs and limits.reflections > _PILOT_REFLECTIONS)
        if self.method == "image" or not multiplies or job.range_db >= _UNLIMITED_DB:
            return NO_FLOOR
        grid, probes = place_probes(self.plan, job.world.band.typical)
        probes += RECEIVER_NUDGE
        strongest = np.where(in_building(self.plan.prisms, probes), np.nan, 0.0)
        shallow = job.world._replace(limits=limits._replace(reflections=min(limits.reflections, _PILOT_REFLECTIONS)))
        pilot = job._replace(
            world=shallow, relays=job.relays[:0], rays=max(job.rays // 8, 16), range_db=1.0, keep_paths=False
        )
        for tile in self._run(pilot, NO_FLOOR, probes, np.flatnonzero(strongest == 0)):
            strongest[tile.receivers] = tile.links["strongest"] * (2 * self.surfaces.wavenumber) ** 2
        return floor_under(grid, strongest, job.range_db, len(job.relays) > 0)

    def _run(self, job: _Job, floor: Floor, receivers: Array, members: Array) -> Iterator[Tile]:
        world, share, faces = job.world, 10 ** (-job.range_db / 10), job.world.faces
        step = self.plan.size / _SAMPLES_ACROSS * default_rays(self.plan) / job.rays
        search = Search(world, floor, job.source, self.method == "image", job.rays, step, share, self.workers)
        forest, sectors = search.run(job.relays)
        has_roofs = world.band.ceiling < 0 and not np.isposinf(faces.pieces["top"]).any()
        roofs = Roofs(bool(self.settings.rooftop and has_roofs), self._corners)
        problem = Problem(world, forest, roofs, job.radio, tuple(job.source.tolist()), share, search.exhaustive)
        members = members[compact_order(receivers[members])]
        size = self._tile_size(len(members), len(forest.nodes))
        tiles = (members[first : first + size] for first in range(0, len(members), size))
        return self.workers.map(functools.partial(self._trace_tile, job, problem, floor, sectors, receivers), tiles)

    def _tile_size(self, receivers: int, nodes: int) -> int:
        """Several tiles for each thread, and none whose candidates could fill the memory."""
        per_receiver = nodes if self.method == "image" else nodes // 50
        return max(1, min(_LARGEST_TILE, -(-receivers // (4 * self.workers.threads)), 10_000_000 // (per_receiver + 1)))

    def _trace_tile(
        self, job: _Job, problem: Problem, floor: Floor, sectors: Array, everyone: Array, members: Array
    ) -> Tile:
        receivers, share = everyone[members], problem.share
        candidates = claim(problem.forest.nodes, sectors, job.world.faces.lines, floor, receivers)
        tile = Tile(members, np.zeros(len(members), LINK), [])
        for table in solve(problem, receivers, candidates):
            self.workers.checkpoint()
            paths = reduce_links(table.paths, share, tile.links)
            if job.keep_paths:
                kept = selected(PathTable(paths, table.interactions), np.lexsort((paths["length"], paths["receiver"])))
                kept.paths["receiver"] = members[kept.paths["receiver"]]
                tile.tables.append(kept)
        return tile
