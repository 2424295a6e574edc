"""Where a solver writes its paths. A kernel cannot allocate, so it fills one buffer at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.records.paths import Diffraction, Interaction, Path, PathTable
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, store, vector

PATHS, INTERACTIONS = range(2)  # places in `PathBuffer.used`
SOURCE, RECEIVER = range(2)  # places in `PathBuffer.ends`
FULL = -1.0  # returned in place of a threshold, when the paths do not fit
_BUFFER = 4096  # paths: few enough to stay in the processor's cache


class Terminal(Record):
    """One end of a link."""

    point: Triple  # m
    antenna: int  # its number among the radio's antennas


class PathBuffer(NamedTuple):
    """Solved paths. A solver writes a path's interactions after those in use, and then calls `add_path`."""

    paths: Table[Path]
    interactions: Table[Interaction]
    diffractions: Table[Diffraction]  # beside the interactions; written only for D and O
    used: Array  # how many paths and interactions it holds
    ends: Table[Terminal]  # the source, and the receiver in hand


def new_path_buffer(name: str, path_count: int, interaction_count: int) -> PathBuffer:
    """An empty one with at least that much room, in this thread's memory of that name."""
    paths = at_least(f"{name} paths", path_count, Path)
    interactions = at_least(f"{name} interactions", interaction_count, Interaction)
    diffractions = at_least(f"{name} diffractions", len(interactions), Diffraction)
    return PathBuffer(paths, interactions, diffractions, np.zeros(2, np.int64), np.zeros(2, Terminal))


@inlined
def ends_of(buffer: PathBuffer) -> tuple[Vector, Vector]:
    """The points of the source and of the receiver in hand."""
    return vector(buffer.ends[SOURCE].point), vector(buffer.ends[RECEIVER].point)


@inlined
def has_room(buffer: PathBuffer, path_count: int, interaction_count: int) -> bool:
    """Whether so many more paths and interactions would fit."""
    paths_fit = buffer.used[PATHS] + path_count <= len(buffer.paths)
    return paths_fit and buffer.used[INTERACTIONS] + interaction_count <= len(buffer.interactions)


@inlined
def count_plainly_in_the_mean(path: Path) -> None:
    """Let the local mean take a path's gain and directions as they are."""
    path.in_the_mean = 1.0
    for part in range(len(path.turned_in_the_mean)):
        path.turned_in_the_mean[part] = 0.0


@inlined
def add_path(buffer: PathBuffer, written: int, length: float, departure: Vector) -> Path:
    """Add and return the path whose interactions end at `written`. It spreads as a sphere unless that is changed."""
    path = buffer.paths[buffer.used[PATHS]]
    path.first = buffer.used[INTERACTIONS]
    path.end = written
    path.length = length
    path.spreading = 1.0 / length
    store(path.departure, departure)
    path.group = -1
    path.boost = 1.0
    count_plainly_in_the_mean(path)
    path.is_direct = written == path.first
    buffer.used[PATHS] += 1
    buffer.used[INTERACTIONS] = written
    return path


def in_buffers(solve: Callable[[int, PathBuffer], int], source: Array, receiver_count: int) -> Iterator[PathTable]:
    """The paths of successive groups of whole receivers, by receiver. Each table is overwritten by the next.

    `solve` starts at a receiver, and returns the first whose paths did not fit.
    """
    buffer = new_path_buffer("solved", _BUFFER, 8 * _BUFFER)
    done = 0
    while done < receiver_count:
        buffer.used[:] = 0
        buffer.ends[SOURCE] = source
        reached = solve(done, buffer)
        if reached == done:  # not even one receiver's paths fit
            buffer = new_path_buffer("solved", 4 * len(buffer.paths), 4 * len(buffer.interactions))
        else:
            paths = buffer.paths[: buffer.used[PATHS]]
            interactions = buffer.interactions[: buffer.used[INTERACTIONS]]
            yield PathTable(paths, interactions, buffer.diffractions)
        done = reached
