"""Stops rays from multiplying: one that meets a wall far below the brightest there is not followed further.

What such a ray could still light, the bright one lights better, by way of the corners round that place.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.plan.headroom import lowest_at, stored_in
from raytrace.geometry.walk import left_of
from raytrace.jit import Array, Record, compiled, inlined
from raytrace.physics.complexes import phasor

_PATCH = 10.0  # metres of wall
_MOST_PATCHES = 64  # of one line
_BELOW_THE_RANGE = 0.1
_FREE_FROM_SOURCE, _FREE_FROM_RELAY = 6, 2  # reflections that are followed however weak they are
_SPOTS = (0.02, 0.5, 0.98)  # across a tube


class Brightness(NamedTuple):
    """The best hopeful level so far, by patch of wall and side, for all rays and for those low enough to be heard."""

    levels: Array
    firsts: Array  # patch of each line
    share: float
    highest: float


def in_the_dark(lines: Array, share: float, highest: float) -> Brightness:
    """`share` is the dynamic range as a power ratio, and `highest` the top of the receivers' band."""
    firsts = np.append(0, np.cumsum(np.minimum(lines["length"] // _PATCH + 1, _MOST_PATCHES).astype(np.int64)))
    return Brightness(np.zeros((firsts[-1], 2, 2)), firsts, share * _BELOW_THE_RANGE, highest)


def bright_enough(brightness: Brightness, lines: Array, nodes: Array, tubes: Array) -> Array:
    """Notes the levels of newly reflected tubes, and returns the places of those that go on."""
    is_kept = np.zeros(len(tubes), bool)
    _judge(brightness, lines, nodes, tubes, is_kept)
    return np.flatnonzero(is_kept)


@compiled
def _judge(brightness: Brightness, lines: Array, nodes: Array, tubes: Array, is_kept: Array) -> None:
    for turn in range(2):  # all are noted before any is judged, so that their order does not matter
        for index in range(len(tubes)):
            tube = tubes[index]
            parent = nodes[tube.node]
            is_kept[index] = parent.mirrors < (_FREE_FROM_RELAY if parent.root else _FREE_FROM_SOURCE)
            # A level edge's tubes have a margin. They come down from the roofs, and light little of a wall.
            if is_kept[index] if turn else tube.margin > 0.0:
                continue
            for spot in _SPOTS:
                levels, level, is_low = _on_the_wall(brightness, lines[tube.line], tube, spot)
                if turn == 0:
                    levels[0], levels[is_low] = max(levels[0], level), max(levels[is_low], level)
                elif not level < brightness.share * levels[is_low]:
                    is_kept[index] = True
                    break


@inlined
def _on_the_wall(brightness: Brightness, line: Record, tube: Record, spot: float) -> tuple[Array, float, int]:
    way, aside = phasor(tube.start + spot * (tube.stop - tube.start)), left_of(line, tube.x, tube.y)
    at = abs(aside / (way.imag * line.ux - way.real * line.uy))
    along = (tube.x + at * way.real - line.x) * line.ux + (tube.y + at * way.imag - line.y) * line.uy
    first, count = brightness.firsts[tube.line], brightness.firsts[tube.line + 1] - brightness.firsts[tube.line]
    patch = first + int(min(max(along / line.length, 0.0), 0.999) * count) if math.isfinite(along) else first
    is_low = int(lowest_at(stored_in(tube), at) <= brightness.highest)
    return brightness.levels[patch, int(aside > 0.0)], tube.gain / (at * (at + tube.back) + 1e-6), is_low
