"""Runs the three stages from one source to many receivers, a tile of neighbours at a time."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.engine.bands import Band, bands_of, levels_at
from raytrace.engine.budget import make_budget
from raytrace.engine.field import Polarization, compute_fields
from raytrace.engine.image_search import search_images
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
from raytrace.jit import Array
from raytrace.physics.fresnel import Surfaces

# Round coordinates put paths exactly through corners and seams, where they would count twice or not at all. Moving
# the two ends by a tenth of a micron in unrelated directions decides every such tie as its surroundings would.
SOURCE_NUDGE = 1e-7 * np.array([0.5772, -0.3183, 0.1618])
RECEIVER_NUDGE = 1e-7 * np.array([-0.2718, 0.6931, 0.4142])

_LARGEST_TILE = 1024
_CROSSED_MARGIN_DB = 30.0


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
        ends = ends._replace(source=ends.source + SOURCE_NUDGE, receivers=ends.receivers + RECEIVER_NUDGE)
        plan, opaque = self.plan, np.ascontiguousarray(self.surfaces.table["opaque"])
        for band, members in bands_of(plan, opaque, ends.source, ends.receivers[:, 2]):
            sequences = self._search(ends, band)
            world = World(plan.faces, plan.prisms, plan.levels, levels_at(plan, ends.source), opaque, band, self.limits)
            members = members[compact_order(ends.receivers[members])]
            size = self._tile_size(len(members), sequences)
            tiles = (members[first : first + size] for first in range(0, len(members), size))
            yield from self.workers.map(functools.partial(self._trace_tile, world, sequences, ends, keep_paths), tiles)

    def _search(self, ends: Ends, band: Band) -> Sequences:
        if self.method == "image":
            return search_images(self.plan, ends.source, self.limits)
        # Between crossed antennas the strongest path is far weaker than the straight one would suggest.
        match = abs(np.dot(ends.sending, ends.receiving)) ** 2
        range_db = self.settings.dynamic_range_db + (_CROSSED_MARGIN_DB if match < 0.25 else 0.0)
        budget = make_budget(self.plan, self.surfaces, ends.source, abs(ends.sending[0]) ** 2, range_db)
        return search_plan(self.plan, ends.source, band, self.limits, budget, self.rays, self.workers)

    def _tile_size(self, receivers: int, sequences: Sequences) -> int:
        """Several tiles for each thread, and none whose candidates could fill the memory."""
        per_receiver = len(sequences.nodes) if self.method == "image" else len(sequences.nodes) // 50
        return max(1, min(_LARGEST_TILE, -(-receivers // (4 * self.workers.threads)), 10_000_000 // (per_receiver + 1)))

    def _trace_tile(self, world: World, sequences: Sequences, ends: Ends, keep_paths: bool, members: Array) -> Tile:
        receivers = ends.receivers[members]
        candidates = claim(sequences, world.faces.lines, receivers)
        tile = Tile(members, np.zeros(len(members), LINK), [])
        for table in solve(world, sequences.nodes, ends.source, receivers, candidates):
            self.workers.checkpoint()
            compute_fields(self.surfaces, table, ends.sending, ends.receiving)
            paths = reduce_links(table.paths, self.settings.dynamic_range_db, tile.links)
            if keep_paths:
                kept = selected(PathTable(paths, table.interactions), np.lexsort((paths["length"], paths["receiver"])))
                kept.paths["receiver"] = members[kept.paths["receiver"]]
                tile.tables.append(kept)
        return tile
