"""Solves the receivers of a finished search, a tile of neighbours at a time, and reduces their paths to links."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.records.paths import PathTable, selected
from raytrace.engine.settings import Limits
from raytrace.engine.solve.ground.stage import Ground
from raytrace.engine.solve.pending import PendingPaths, new_pending_paths
from raytrace.engine.solve.penumbra.stage import Softening
from raytrace.engine.tracers.links import Link, reduce_links
from raytrace.engine.workers import Workers
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table

_LARGEST_TILE = 1024  # receivers
_TILES_PER_THREAD = 4  # at least
_MOST_CANDIDATES = 10_000_000  # of one tile, so that they cannot fill the memory
_SEQUENCES_PER_CANDIDATE = 50  # about, for one receiver, unless the search is exhaustive

# Solves one tile's candidates under a radio, and gives their paths and the pending ones a buffer at a time.
TileSolver = Callable[[Radio, PendingPaths], Iterator[PathTable]]


# Adds one radio's diffuse paths to a tile's receivers to the pending ones.
DiffuseStage = Callable[[Table[Terminal], PendingPaths], PendingPaths]


class Searched(NamedTuple):
    """A finished search."""

    solver_for: Callable[[Table[Terminal]], TileSolver]  # takes a tile's receivers
    sequence_count: int
    secondaries: Table[SecondarySource]  # those that its paths name
    softening: Softening | None  # of its paths' shadows


class Tile(NamedTuple):
    """The outcome for some neighbouring receivers."""

    receivers: Array  # their places among all of them, by which paths name them too
    links: Table[Link]
    tables: list[PathTable]  # empty unless paths are kept


class Trace(NamedTuple):
    """One source's trace to receivers that share a search."""

    source: Array  # a Terminal
    radios: Sequence[Radio]
    limits: Limits
    secondaries: Table[SecondarySource]
    rays: int
    band: Any  # what its tracer knows of those receivers
    has_roofs: bool = True  # whether it has the path over the roofs, if the settings do


@dataclass(frozen=True)
class TileSolving:
    """How a tracer has its tiles solved."""

    workers: Workers
    ground: Ground
    exhaustive: bool  # whether every sequence is a candidate of every receiver
    can_replay: bool  # whether kept paths hold all that the field stage needs to run again

    def tiles(
        self,
        trace: Trace,
        searched: Searched,
        diffuse: list[DiffuseStage],
        receivers: Table[Terminal],
        members: Array,
        keep_paths: bool,
    ) -> Iterator[list[Tile]]:
        """The tiles of the receivers whose indices are `members`, solved on threads."""
        members = members[compact_order(receivers["point"][members])]
        size = self._receivers_per_tile(len(members), searched.sequence_count)

        def solve_tile(neighbours: Array) -> list[Tile]:
            terminals = receivers.take(neighbours)
            solve = searched.solver_for(terminals)
            tiles = []
            is_grounded = self.ground.changes(trace.source, terminals)
            for number, radio in enumerate(trace.radios):
                pending = new_pending_paths(trace.source, len(terminals), keep_paths or is_grounded)
                if diffuse:
                    pending = diffuse[number](terminals, pending)
                tables = solve(radio, pending)
                if searched.softening:
                    tables = searched.softening.of(tables, radio, terminals, pending)
                if is_grounded:
                    tables = self.ground.under(tables, radio, trace.limits, searched.secondaries, terminals, pending)
                tiles.append(self._reduced(tables, radio.range_ratio, neighbours, keep_paths))
            return tiles

        return self.workers.map(solve_tile, (members[first : first + size] for first in range(0, len(members), size)))

    def _receivers_per_tile(self, receiver_count: int, sequence_count: int) -> int:
        candidates_each = sequence_count if self.exhaustive else sequence_count // _SEQUENCES_PER_CANDIDATE
        for_the_memory = _MOST_CANDIDATES // (candidates_each + 1)
        for_the_threads = math.ceil(receiver_count / (_TILES_PER_THREAD * self.workers.threads))
        return max(1, min(_LARGEST_TILE, for_the_threads, for_the_memory))

    def _reduced(self, tables: Iterator[PathTable], range_ratio: float, neighbours: Array, keep_paths: bool) -> Tile:
        """The tile of some receivers' paths. Those that are kept come by receiver and delay."""
        tile = Tile(neighbours, np.zeros(len(neighbours), Link), [])
        for table in tables:
            self.workers.checkpoint()
            is_in_range = reduce_links(table.paths, range_ratio, tile.links)
            if keep_paths:
                order = np.lexsort((table.paths["length"], table.paths["receiver"]))
                kept = selected(
                    table if self.can_replay else table._replace(diffractions=None), order[is_in_range[order]]
                )
                kept.paths["receiver"] = neighbours[kept.paths["receiver"]]
                tile.tables.append(kept)
        return tile
