"""Reception: a sequence becomes a candidate of each receiver that lies where its rays go. Both searches share this."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.halo import Halo
from raytrace.engine.bounds.threshold import ThresholdMap, threshold_at
from raytrace.engine.buffers import at_least
from raytrace.engine.records.candidates import Candidate
from raytrace.geometry.point_tree import PointTree, build_point_tree
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.lanes.access import Flags, Reals, as_bits, lowest_bit, put
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Table

_CANDIDATES_EACH = 64  # that there is room for at first, for each receiver
_NODE, _PLACE = range(2)  # the columns of `Reception.latest`


class Reception(NamedTuple):
    """Some receivers, and room for their candidates."""

    tree: PointTree
    thresholds: Array  # 1/m², by receiver
    halo: Halo  # round the rays. With one, the thresholds hold for the transmitter's own rays too
    latest: Array  # by receiver: its newest candidate's node, and its place
    candidates: Table[Candidate]
    power_bounds: Array  # workspace, of one number for each lane


def thresholds_at(threshold_map: ThresholdMap, points: Array) -> Array:
    """Those at (n, 3) points."""
    thresholds = np.zeros(len(points))
    _read_thresholds(threshold_map, np.ascontiguousarray(points), thresholds)
    return thresholds


def gather_candidates(
    propose_all: Callable[[Reception], int], points: Array, thresholds: Array, halo: Halo
) -> Table[Candidate]:
    """The candidates of (n, 3) points in a compact order. They last until this thread gathers with such a halo again.

    `propose_all` calls `propose` node by node, and returns how many candidates there are, even if they do not fit.
    """
    tree = build_point_tree(points)
    thresholds = np.append(thresholds, np.zeros(tree.points.shape[1] - len(points)))
    count = _CANDIDATES_EACH * len(points)
    while True:
        candidates = at_least("near candidates" if halo.margin else "candidates", count, Candidate)
        latest = np.full((len(points), 2), -1)
        count = propose_all(Reception(tree, thresholds, halo, latest, candidates, np.empty(WIDTH)))
        if count <= len(candidates):
            return candidates[:count]


@inlined
def propose(reception: Reception, count: int, first: int, chosen: Flags, node: int, power_bounds: Reals) -> int:
    """Make a node a candidate of the chosen receivers among the eight from `first` on. Returns the new count.

    Redundant rays collapse here: a receiver that has the node already keeps only the higher bound.
    """
    latest = reception.latest
    candidates = reception.candidates
    put(reception.power_bounds, 0, power_bounds)
    lanes = as_bits(chosen)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        receiver = first + lane
        power_bound = reception.power_bounds[lane]
        if latest[receiver, _NODE] == node:
            candidate = candidates[latest[receiver, _PLACE]]
            candidate.power_bound = max(candidate.power_bound, power_bound)
            continue
        place = min(count, len(candidates) - 1)
        latest[receiver, _NODE] = node
        latest[receiver, _PLACE] = place
        candidate = candidates[place]
        candidate.receiver = receiver
        candidate.node = node
        candidate.power_bound = power_bound
        candidate.is_bundled = False
        count += 1
    return count


@compiled
def _read_thresholds(threshold_map: ThresholdMap, points: Array, thresholds: Array) -> None:
    """Fill in the thresholds at (n, 3) points."""
    for index in range(len(thresholds)):
        thresholds[index] = threshold_at(threshold_map, points[index, 0], points[index, 1], points[index, 2])
