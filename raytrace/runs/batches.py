"""Traces receivers a batch at a time, so that the records of their paths fit in memory, or a cancel is prompt."""

from collections.abc import Callable, Iterator

import numpy as np

from raytrace.engine.tracers.tiles import Tile
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.geometry.point_tree import compact_order
from raytrace.kernels.records import Array, joined

# The sizes are for each thread.
_PATHS_IN_BATCH = 65_536  # about 40 MB
_FIRST_BATCH = 64  # receivers
_LARGEST_BATCH = 1024
_GROWTH = 4  # at most, from one batch to the next
# Smaller batches of receivers would stop sooner, but each costs some milliseconds.
_BRIEF_BEHIND_SLABS = 640
_BRIEF_IN_STREETS = 1536


def traced_batches(
    tracer: Tracer, source: Source, chosen: Array, keeps_paths: Callable[[], bool], advance: Callable[[int], None]
) -> Iterator[list[Tile]]:
    """For each batch of the `chosen` among a source's targets, a tile for each radio. Paths name targets by number.

    Neighbours have about as many paths, so each batch tells how large the next may be. Once the caller no longer
    `keeps_paths`, there is no need of batches. `advance` is told how many links were just done.
    """
    threads = tracer.workers.threads
    size = _FIRST_BATCH * threads
    if keeps_paths() and len(chosen) > size:
        chosen = chosen[compact_order(source.targets["point"][chosen])]
    while len(chosen) and keeps_paths():
        batch, chosen = chosen[:size], chosen[size:]
        tiles = [_as_one(parts) for parts in zip(*_tiles(tracer, source, batch, True, advance), strict=True)]
        path_count = sum(int(tile.links["paths"].sum()) for tile in tiles)
        fitting = size * _PATHS_IN_BATCH * threads // max(path_count, 1)
        size = int(np.clip(fitting, threads, min(_GROWTH * size, _LARGEST_BATCH * threads)))
        yield tiles
        for tile in tiles:
            tile.tables.clear()  # before the next are made, whoever still holds the tiles
    if len(chosen):
        yield from _tiles(tracer, source, chosen, False, advance)


def brief_batches(
    tracer: Tracer, source: Source, chosen: Array, advance: Callable[[int], None]
) -> Iterator[list[Tile]]:
    """Likewise with no paths, and so few at a time that no kernel runs for much over a tenth of a second."""
    size = tracer.workers.threads * (_BRIEF_BEHIND_SLABS if tracer.mostly_slabs else _BRIEF_IN_STREETS)
    chosen = chosen[compact_order(source.targets["point"][chosen])]
    for first in range(0, len(chosen), size):
        yield from _tiles(tracer, source, chosen[first : first + size], False, advance)


def _tiles(
    tracer: Tracer, source: Source, chosen: Array, keep_paths: bool, advance: Callable[[int], None]
) -> Iterator[list[Tile]]:
    """The tracer's, with receivers numbered as among all the targets."""
    for tiles in tracer.trace(source, source.targets.take(chosen), keep_paths):
        for tile in tiles:
            for table in tile.tables:
                table.paths["receiver"] = chosen[table.paths["receiver"]]
        advance(len(tiles) * len(tiles[0].receivers))
        yield [tile._replace(receivers=chosen[tile.receivers]) for tile in tiles]


def _as_one(tiles: tuple[Tile, ...]) -> Tile:
    receivers = np.concatenate([tile.receivers for tile in tiles])
    tables = [table for tile in tiles for table in tile.tables]
    return Tile(receivers, joined([tile.links for tile in tiles]), tables)
