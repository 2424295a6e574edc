"""Paths that are solved for many receivers at once, and wait for their own receiver's turn."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.output import INTERACTIONS, PATHS, Output, has_room, new_output
from raytrace.engine.settings import DEEPEST
from raytrace.jit import Array, as_bytes, inlined, record
from raytrace.lanes.access import prefetch
from raytrace.lanes.choices import where
from raytrace.vectors import store, vector

# For each path: the one before it for the same receiver or -1, and its level.
_CHAIN = record(previous="i8", level="f8")
# All that a link needs of a path. Unless paths are kept, only this much waits.
_BRIEF = record(length="f8", departure=("f8", 3), arrival=("f8", 3), gain="c16", strength="f8")
_PATHS_EACH = 16  # to begin with


class Ahead(NamedTuple):
    """By receiver: its `latest` path or -1, the `least` level that still matters, and whether it has a roof path."""

    out: Output
    chain: Array
    briefs: Array
    count: Array
    latest: Array
    least: Array
    is_open: Array
    keeps_paths: bool


def new_ahead(source: Array, receivers: int, keeps_paths: bool) -> Ahead:
    out, *waiting = _buffers(_PATHS_EACH * receivers + 256, keeps_paths)
    out.ends[0], by_receiver = source, (np.full(receivers, -1), np.zeros(receivers), np.zeros(receivers, bool))
    return Ahead(out, waiting[0], waiting[1], np.zeros(1, np.int64), *by_receiver, keeps_paths)


def with_more_room(ahead: Ahead) -> Ahead:
    out, chain, briefs = _buffers(2 * len(ahead.chain), ahead.keeps_paths)
    for new, old in zip((*out, chain, briefs), (*ahead.out, ahead.chain, ahead.briefs), strict=True):
        as_bytes(new)[: len(old)] = as_bytes(old)
    return ahead._replace(out=out, chain=chain, briefs=briefs)


def _buffers(size: int, keeps_paths: bool) -> tuple[Output, Array, Array]:
    chain = at_least("chain", size, _CHAIN)
    out = new_output("ahead", *((len(chain), 8 * len(chain)) if keeps_paths else (1, DEEPEST + 8)))
    return out, chain, at_least("briefs", 0 if keeps_paths else len(chain), _BRIEF)


@inlined
def can_hold(ahead: Ahead, paths: int, interactions_each: int) -> bool:
    fits = not ahead.keeps_paths or has_room(ahead.out, paths, paths * interactions_each)
    return fits and ahead.count[0] + paths <= len(ahead.chain)


@inlined
def hold_last(ahead: Ahead, receiver: int, level: float, share: float) -> None:
    """Keep the path that was just written, unless it is too weak already. The direct one always counts."""
    used, place = ahead.out.used, ahead.count[0]
    path, link = ahead.out.paths[used[PATHS] - 1], ahead.chain[place]
    ahead.least[receiver], link.level = max(ahead.least[receiver], share * level), np.inf if path.is_direct else level
    is_held = link.level >= ahead.least[receiver]
    link.previous, ahead.latest[receiver] = ahead.latest[receiver], where(is_held, place, ahead.latest[receiver])
    ahead.count[0] += is_held
    if not ahead.keeps_paths:
        brief = ahead.briefs[place]
        brief.length, brief.gain, brief.strength = path.length, path.gain, path.strength
        store(brief.departure, vector(path.departure))
        store(brief.arrival, vector(path.arrival))
    if not (ahead.keeps_paths and is_held):
        used[PATHS], used[INTERACTIONS] = used[PATHS] - 1, path.first


@inlined
def adopt(ahead: Ahead, receiver: int, least: float, out: Output) -> bool:
    """Copy those of a receiver's paths that still matter. False if they do not fit."""
    place, first = ahead.latest[receiver], out.used[PATHS]
    while place >= 0:  # their places first, while the memory fetches them
        if not has_room(out, 1, 0):
            return False
        prefetch(ahead.briefs, place)
        out.paths[out.used[PATHS]].first = place
        out.used[PATHS] += ahead.chain[place].level >= least
        place = ahead.chain[place].previous
    for index in range(first, out.used[PATHS]):
        own, start = out.paths[index], out.used[INTERACTIONS]
        if not ahead.keeps_paths:
            brief, own.is_direct = ahead.briefs[own.first], ahead.chain[own.first].level == np.inf
            own.length, own.gain, own.strength, own.scatterer, own.boost = (
                brief.length,
                brief.gain,
                brief.strength,
                -1,
                1.0,
            )
            store(own.departure, vector(brief.departure))
            store(own.arrival, vector(brief.arrival))
            continue
        path = ahead.out.paths[own.first]
        if not has_room(out, 0, path.end - path.first):
            return False
        for step in range(path.end - path.first):
            out.interactions[start + step] = ahead.out.interactions[path.first + step]
            out.bends[start + step] = ahead.out.bends[path.first + step]
        out.paths[index] = path
        own.first, own.end = start, start + path.end - path.first
        out.used[INTERACTIONS] = own.end
    return True
