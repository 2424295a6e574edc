"""Where a solver writes its paths, a buffer at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from raytrace.engine.paths import BEND, INTERACTION, PATH, PathTable
from raytrace.jit import Array, Record, inlined, record

# One end of a link: its place, and its number among the antennas.
TERMINAL = record(point=("f8", 3), antenna="i8")
PATHS, INTERACTIONS = 0, 1  # places in `Output.used`
FULL = -1.0  # in place of a level, when the paths do not fit
_BUFFER = 8192  # paths: small enough to stay in cache


class Output(NamedTuple):
    """Solved paths. `bends` runs beside `interactions`, and is written only for diffractions."""

    paths: Array
    interactions: Array
    bends: Array
    used: Array
    ends: Array  # the source, and the receiver in hand


class Ahead(NamedTuple):
    """Paths that were solved before their receivers' turns came, and each receiver's `least` level after them.

    `latest` is each receiver's last path or -1, and a path's `receiver` is the one before it.
    """

    out: Output
    latest: Array
    least: Array
    lists_interactions: bool


def new_ahead(source: Array, receivers: int, size: int, lists_interactions: bool) -> Ahead:
    out = _new_output(size + 256, 8 * lists_interactions)
    out.ends[0] = source
    return Ahead(out, np.full(receivers, -1), np.zeros(receivers), lists_interactions)


def with_more_room(ahead: Ahead) -> Ahead:
    old, out = ahead.out, _new_output(2 * len(ahead.out.paths), 8 * ahead.lists_interactions)
    for new, own in zip(out, old, strict=True):
        new[: len(own)].view(np.uint8)[:] = own.view(np.uint8)
    return ahead._replace(out=out)


@inlined
def adopt(ahead: Ahead, receiver: int, weakest: float, out: Output) -> bool:
    """Copy a receiver's paths, but for those whose strength is below `weakest`. False if they do not fit."""
    place = ahead.latest[receiver]
    while place >= 0:
        path, first = ahead.out.paths[place], out.used[INTERACTIONS]
        if path.strength >= weakest or path.is_direct:
            if not has_room(out, 1, path.end - path.first):
                return False
            for index in range(path.end - path.first):
                out.interactions[first + index] = ahead.out.interactions[path.first + index]
                out.bends[first + index] = ahead.out.bends[path.first + index]
            out.paths[out.used[PATHS]] = path
            own = out.paths[out.used[PATHS]]
            own.first, own.end = first, first + path.end - path.first
            out.used[PATHS], out.used[INTERACTIONS] = out.used[PATHS] + 1, own.end
        place = path.receiver
    return True


def _new_output(size: int, interactions_each: int = 8) -> Output:
    return Output(
        np.empty(size, PATH),
        np.empty(interactions_each * size, INTERACTION),
        np.empty(interactions_each * size, BEND),
        np.zeros(2, np.int64),
        np.zeros(2, TERMINAL),
    )


@inlined
def has_room(out: Output, paths: int, interactions: int) -> bool:
    return out.used[PATHS] + paths <= len(out.paths) and out.used[INTERACTIONS] + interactions <= len(out.interactions)


@inlined
def add_path(out: Output, written: int, length: float, departure: tuple[float, float, float]) -> Record:
    """Close the path whose interactions end at `written`. It spreads as a sphere unless the caller says otherwise."""
    path = out.paths[out.used[PATHS]]
    path.first, path.end, path.length, path.spreading = out.used[INTERACTIONS], written, length, 1.0 / length
    path.departure[0], path.departure[1], path.departure[2] = departure
    path.scatterer, path.boost, path.is_direct = -1, 1.0, written == path.first
    out.used[PATHS] += 1
    out.used[INTERACTIONS] = written
    return path


@inlined
def close_link(out: Output, receiver: int, before: tuple[int, int], fits: bool) -> None:
    """Give a receiver the paths since `before`, or take them back if some did not fit."""
    if not fits:
        out.used[PATHS], out.used[INTERACTIONS] = before
    for index in range(before[0], out.used[PATHS]):
        out.paths[index].receiver = receiver


def in_buffers(solve: Callable[[int, Output], int], source: Array, count: int) -> Iterator[PathTable]:
    """The paths of successive groups of whole receivers, by receiver. Each table is overwritten by the next.

    `solve` starts at a receiver, and returns the first whose paths did not fit.
    """
    out, done = _new_output(_BUFFER), 0
    while done < count:
        out.used[:], out.ends[0] = 0, source
        reached = solve(done, out)
        if reached == done:
            out = _new_output(4 * len(out.paths))
        else:
            yield PathTable(out.paths[: out.used[PATHS]], out.interactions[: out.used[INTERACTIONS]], out.bends)
        done = reached
