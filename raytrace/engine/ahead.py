"""Paths that are solved for many receivers at once, and wait for their own receiver's turn."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.output import INTERACTIONS, PATHS, Output, has_room, new_output
from raytrace.jit import Array, inlined, record

# Beside each path: the one before it for the same receiver or -1, and its level.
_CHAIN = record(previous="i8", level="f8")
_PATHS_EACH = 16  # to begin with


class Ahead(NamedTuple):
    """By receiver: its `latest` path or -1, the `least` level that still matters, and whether it has a roof path."""

    out: Output
    chain: Array
    latest: Array
    least: Array
    is_open: Array
    lists_interactions: bool


def new_ahead(source: Array, receivers: int, lists_interactions: bool) -> Ahead:
    out, chain = _buffers(_PATHS_EACH * receivers + 256, lists_interactions)
    out.ends[0] = source
    return Ahead(out, chain, np.full(receivers, -1), np.zeros(receivers), np.zeros(receivers, bool), lists_interactions)


def with_more_room(ahead: Ahead) -> Ahead:
    out, chain = _buffers(2 * len(ahead.out.paths), ahead.lists_interactions)
    for new, old in zip((*out, chain), (*ahead.out, ahead.chain), strict=True):
        new[: len(old)].view(np.uint8)[:] = old.view(np.uint8)
    return ahead._replace(out=out, chain=chain)


def _buffers(size: int, lists_interactions: bool) -> tuple[Output, Array]:
    out = new_output("ahead", size, 8 * size if lists_interactions else 256)
    return out, at_least("chain", len(out.paths), _CHAIN)


@inlined
def hold_last(ahead: Ahead, receiver: int, level: float, share: float) -> None:
    """Keep the path that was just written, unless it is too weak already. The direct one always counts."""
    used = ahead.out.used
    path, link = ahead.out.paths[used[PATHS] - 1], ahead.chain[used[PATHS] - 1]
    ahead.least[receiver], link.level = max(ahead.least[receiver], share * level), np.inf if path.is_direct else level
    if link.level < ahead.least[receiver]:
        used[PATHS], used[INTERACTIONS] = used[PATHS] - 1, path.first
        return
    link.previous, ahead.latest[receiver] = ahead.latest[receiver], used[PATHS] - 1
    if not ahead.lists_interactions:
        used[INTERACTIONS] = path.end = path.first


@inlined
def adopt(ahead: Ahead, receiver: int, least: float, out: Output) -> bool:
    """Copy those of a receiver's paths that still matter. False if they do not fit."""
    place = ahead.latest[receiver]
    while place >= 0:
        if ahead.chain[place].level >= least:
            path, first = ahead.out.paths[place], out.used[INTERACTIONS]
            count = path.end - path.first if ahead.lists_interactions else 0
            if not has_room(out, 1, count):
                return False
            for index in range(count):
                out.interactions[first + index] = ahead.out.interactions[path.first + index]
                out.bends[first + index] = ahead.out.bends[path.first + index]
            out.paths[out.used[PATHS]] = path
            own = out.paths[out.used[PATHS]]
            own.first, own.end = first, first + count
            out.used[PATHS], out.used[INTERACTIONS] = out.used[PATHS] + 1, first + count
        place = ahead.chain[place].previous
    return True
