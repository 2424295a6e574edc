"""The sequences that each receiver is offered."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.geometry.point_tree import PointTree, build_point_tree
from raytrace.jit import Array, compiled, inlined, record

# A node offered to a receiver, with the highest level that it may bring, and whether its plain paths are solved.
CLAIM = record(receiver="i4", node="i4", level="f4", is_bundled="?")
_CLASSES = 128  # of level, each a factor of two
_TOP_CLASS = 127 + 8  # the exponent bits of a float32 that stands above every level


class Candidates(NamedTuple):
    """Receiver i has `claims[starts[i]:starts[i + 1]]`: each node once, and roughly the most hopeful first."""

    starts: Array
    claims: Array


def gather(offer_all: Callable[[PointTree, Array, Array], int], points: Array) -> Array:
    """The claims on (n, 3) points in a compact order. `offer_all` calls `offer` node by node, and returns its count."""
    tree, size = build_point_tree(np.ascontiguousarray(points)), 1024 * len(points)
    while True:
        claims = np.empty(size, CLAIM)
        needed = offer_all(tree, np.full((len(points), 2), -1), claims)
        if needed <= size:
            return claims[:needed]
        size = needed


def by_receiver(claims: Array, receivers: int) -> Candidates:
    """It sorts the claims in place."""
    spare, starts = np.empty(len(claims), CLAIM), np.zeros(receivers + 2, np.int64)
    classes = np.clip(_TOP_CLASS - (claims["level"].view(np.int32) >> 23), 0, _CLASSES - 1)
    _sort(claims, classes, np.zeros(_CLASSES + 2, np.int64), spare)
    _sort(spare, spare["receiver"].copy(), starts, claims)
    return Candidates(starts[:-1], claims)


@inlined
def offer(latest: Array, claims: Array, count: int, receiver: int, node: int, level: float) -> int:
    """Write a claim if it fits, and return the new count. `latest` holds each receiver's last node and claim."""
    if latest[receiver, 0] != node:
        latest[receiver, 0], latest[receiver, 1] = node, min(count, len(claims) - 1)
        new, count = claims[latest[receiver, 1]], count + 1
        new.receiver, new.node, new.level, new.is_bundled = receiver, node, 0.0, False
    own = claims[latest[receiver, 1]]
    own.level = max(own.level, level)
    return count


@compiled
def _sort(claims: Array, keys: Array, starts: Array, ordered: Array) -> None:
    """A stable counting sort."""
    for key in keys:
        starts[key + 2] += 1
    for index in range(2, len(starts)):
        starts[index] += starts[index - 1]
    for index in range(len(claims)):
        ordered[starts[keys[index] + 1]] = claims[index]
        starts[keys[index] + 1] += 1
