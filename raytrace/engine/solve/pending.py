"""Pending paths: those that are solved for many receivers at once, and wait for their own receiver's turn.

Diffuse paths, the path over the roofs and the bundles come first. They are often the strongest, so they raise each
receiver's threshold before its other candidates are tried.
"""

from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.bounds.threshold import threshold_after
from raytrace.engine.buffers import at_least, workspace
from raytrace.engine.records.path_buffer import FULL, INTERACTIONS, PATHS, SOURCE, PathBuffer, has_room, new_path_buffer
from raytrace.engine.records.paths import Path
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.lanes.access import prefetch
from raytrace.kernels.records import Array, Int32, Record, Table, Triple, as_bytes
from raytrace.kernels.sorting import LEFT_OUT, counting_sort
from raytrace.kernels.vectors import store, vector

_PATHS_EACH = 16  # that there is room for at first, for each receiver
_PREFETCHED = 16  # how many paths in advance their memory is fetched


class _Ticket(Record):
    """Whom a pending path waits for."""

    receiver: int  # its place among the receivers in hand
    power: float  # 1/m²; infinite for the direct path, which always counts


class _Brief(Record):
    """All that a link needs of a path, with the meanings that a Path gives these fields."""

    length: float  # m
    departure: Triple
    arrival: Triple
    gain: complex
    strength: float
    boost: float
    in_the_mean: complex
    turned_in_the_mean: Annotated[Array, np.float32, 4]
    group: Int32
    is_direct: bool


class PendingPaths(NamedTuple):
    """If paths are kept, they wait whole in the buffer. Otherwise it holds only the newest, and their briefs wait."""

    buffer: PathBuffer
    tickets: Table[_Ticket]
    briefs: Table[_Brief]
    held: Array  # one number: how many wait
    thresholds: Array  # 1/m², by receiver: the least power that still matters
    roof_paths: Table[RoofPath]  # by receiver
    keeps_paths: bool
    ground_weights: Array  # by receiver that has that path over terrain: factors on its direct path and on the twin


class Queue(NamedTuple):
    """The pending paths by receiver."""

    starts: Array  # those of receiver i are at `places[starts[i]:starts[i + 1]]`
    places: Array  # among the pending paths


def new_pending_paths(source: Array, receiver_count: int, keeps_paths: bool) -> PendingPaths:
    """None yet, from the Terminal `source`."""
    buffer, tickets, briefs = _memory_for(_PATHS_EACH * receiver_count + 256, keeps_paths)
    buffer.ends[SOURCE] = source
    return PendingPaths(
        buffer,
        tickets,
        briefs,
        held=np.zeros(1, np.int64),
        thresholds=np.zeros(receiver_count),
        roof_paths=np.zeros(receiver_count, RoofPath),
        keeps_paths=keeps_paths,
        ground_weights=np.zeros((receiver_count, 2), complex),
    )


def with_more_room(pending: PendingPaths) -> PendingPaths:
    """The same paths, with room for twice as many."""
    buffer, tickets, briefs = _memory_for(2 * len(pending.tickets), pending.keeps_paths)
    for new, old in zip((*buffer, tickets, briefs), (*pending.buffer, pending.tickets, pending.briefs), strict=True):
        as_bytes(new)[: len(old)] = as_bytes(old)
    return pending._replace(buffer=buffer, tickets=tickets, briefs=briefs)


def _memory_for(path_count: int, keeps_paths: bool) -> tuple[PathBuffer, Table[_Ticket], Table[_Brief]]:
    tickets = at_least("tickets", path_count, _Ticket)
    if keeps_paths:
        return new_path_buffer("pending", len(tickets), 8 * len(tickets)), tickets, at_least("briefs", 0, _Brief)
    return new_path_buffer("pending", 1, DEEPEST + 8), tickets, at_least("briefs", len(tickets), _Brief)


@inlined
def can_hold(pending: PendingPaths, path_count: int, interactions_each: int) -> bool:
    """Whether so many more paths would fit."""
    buffer_has_room = not pending.keeps_paths or has_room(pending.buffer, path_count, path_count * interactions_each)
    return buffer_has_room and pending.held[0] + path_count <= len(pending.tickets)


@inlined
def hold_newest(pending: PendingPaths, receiver: int, power: float, range_ratio: float) -> None:
    """Let the path that was just added to the buffer wait for a receiver, unless its power is too low already."""
    used = pending.buffer.used
    path = pending.buffer.paths[used[PATHS] - 1]
    place = pending.held[0]
    pending.thresholds[receiver] = threshold_after(pending.thresholds[receiver], power, range_ratio)
    ticket = pending.tickets[place]
    ticket.receiver = receiver
    ticket.power = np.inf if path.is_direct else power
    is_held = ticket.power >= pending.thresholds[receiver]
    pending.held[0] += is_held
    if not pending.keeps_paths:
        _copy_brief(path, pending.briefs[place])
    if not (pending.keeps_paths and is_held):
        used[PATHS] -= 1
        used[INTERACTIONS] = path.first


@inlined
def _copy_brief(original: Path | _Brief, copy: Path | _Brief) -> None:
    """From a path to a brief, or back."""
    copy.length = original.length
    copy.gain = original.gain
    copy.strength = original.strength
    copy.boost = original.boost
    copy.in_the_mean = original.in_the_mean
    for part in range(len(copy.turned_in_the_mean)):
        copy.turned_in_the_mean[part] = original.turned_in_the_mean[part]
    copy.group = original.group
    copy.is_direct = original.is_direct
    store(copy.departure, vector(original.departure))
    store(copy.arrival, vector(original.arrival))


def queued(pending: PendingPaths) -> Queue:
    """The paths that still matter, by receiver."""
    count = pending.held[0]
    queue = Queue(np.empty(len(pending.thresholds) + 2, np.int64), at_least("queue", count + _PREFETCHED, np.int32))
    _fill_queue(pending.tickets[:count], pending.thresholds, workspace("slots", (count,), np.int32), queue)
    return queue


@compiled
def _fill_queue(tickets: Table[_Ticket], thresholds: Array, slots: Array, queue: Queue) -> None:
    """Sort the tickets that reach their receiver's threshold. `slots` is workspace, with a number for each."""
    for place, ticket in enumerate(tickets):
        slots[place] = ticket.receiver if ticket.power >= thresholds[ticket.receiver] else LEFT_OUT
    counting_sort(slots, queue.starts)
    for place, slot in enumerate(slots):
        if slot != LEFT_OUT:
            queue.places[slot] = place


@inlined
def close_link(
    pending: PendingPaths,
    queue: Queue,
    receiver: int,
    used_before: tuple[int, int],
    threshold: float,
    buffer: PathBuffer,
) -> bool:
    """Give a receiver the paths written since `used_before`, and its pending ones.

    If they do not all fit, as a threshold of FULL says too, take them all back and return False.
    """
    fits = threshold != FULL and _copy_pending(pending, queue, receiver, buffer)
    if not fits:
        buffer.used[PATHS], buffer.used[INTERACTIONS] = used_before
    for index in range(used_before[PATHS], buffer.used[PATHS]):
        buffer.paths[index].receiver = receiver
    return fits


@inlined
def _copy_pending(pending: PendingPaths, queue: Queue, receiver: int, buffer: PathBuffer) -> bool:
    """Add a receiver's pending paths to a buffer. False if they do not fit."""
    first, end = queue.starts[receiver], queue.starts[receiver + 1]
    if not has_room(buffer, end - first, 0):
        return False
    for slot in range(first, end):
        if pending.keeps_paths:
            if not _copy_whole(pending.buffer, pending.buffer.paths[queue.places[slot]], buffer):
                return False
        else:
            prefetch(pending.briefs, queue.places[slot + _PREFETCHED])
            path = buffer.paths[buffer.used[PATHS]]
            _copy_brief(pending.briefs[queue.places[slot]], path)
        buffer.used[PATHS] += 1
    return True


@inlined
def _copy_whole(holder: PathBuffer, path: Path, buffer: PathBuffer) -> bool:
    """Copy a path of `holder` to the next place in a buffer. False if its interactions do not fit."""
    count = path.end - path.first
    if not has_room(buffer, 0, count):
        return False
    first = buffer.used[INTERACTIONS]
    for step in range(count):
        buffer.interactions[first + step] = holder.interactions[path.first + step]
        buffer.diffractions[first + step] = holder.diffractions[path.first + step]
    buffer.paths[buffer.used[PATHS]] = path
    copy = buffer.paths[buffer.used[PATHS]]
    copy.first, copy.end = first, first + count
    buffer.used[INTERACTIONS] = copy.end
    return True
