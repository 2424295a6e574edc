"""Pairs receivers with the sequences whose sectors hold them, through a tree of boxes over each."""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import GainBounds, left_by_clutter
from raytrace.engine.bounds.halo import NO_HALO, Halo, fading_in
from raytrace.engine.buffers import at_least
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.plan_sequences import LOSS_STEP, LOSS_STEPS, Node, Sector
from raytrace.engine.search.plan.regions import Region, beyond, meets, reach_with, sides_of
from raytrace.engine.search.reception import Reception, gather_candidates, propose
from raytrace.geometry.lines import Line
from raytrace.geometry.point_tree import BoxTree, build_box_tree, corners_at, leaves_met
from raytrace.geometry.walk import left_of
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.lanes.access import Flags, Reals, load, prefetch
from raytrace.kernels.lanes.choices import any_of, where
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector

_ENDLESS = 1e9  # m
_BOX_HALO = 1.5  # of a halo's margin, which lies beside a sector and beyond its end
_PREFETCHED = 4  # how many sectors in advance their memory is fetched

Box = tuple[float, float, float, float]  # m: x0, y0, x1, y1


class SectorIndex(NamedTuple):
    """Sectors with boxes round them, which rule out most for a tile of receivers at a glance."""

    sectors: Table[Sector]  # by node
    boxes: Array  # rows of x0, y0, x1 and y1
    tree: BoxTree
    bounds: GainBounds


def index_sectors(
    nodes: Table[Node], sectors: Table[Sector], lines: Table[Line], bounds: GainBounds, halo: Halo = NO_HALO
) -> SectorIndex:
    """The index of sectors that are sorted by node, for reception with or without a halo."""
    boxes = np.empty((4, len(sectors)), np.float32)
    _box_sectors(nodes, sectors, lines, halo, boxes)
    return SectorIndex(sectors, boxes, build_box_tree(boxes[:2], boxes[2:]), bounds)


def find_candidates(
    nodes: Table[Node],
    index: SectorIndex,
    lines: Table[Line],
    receivers: Array,
    thresholds: Array,
    halo: Halo = NO_HALO,
) -> Table[Candidate]:
    """The candidates, by node, of (n, 3) receivers that are in a compact order and have those thresholds."""
    xs, ys, _ = receivers.T
    box = float(xs.min()), float(ys.min()), float(xs.max()), float(ys.max())
    leaves = at_least("leaves", index.tree.leaves.shape[1], np.int64)
    nearby = at_least("nearby sectors", len(index.sectors) + 1, np.int64)
    nearby_count = _find_nearby(index, box, leaves, nearby)
    propose_all = functools.partial(_propose_all, nodes, index, nearby[:nearby_count], lines)
    return gather_candidates(propose_all, receivers, thresholds, halo)


@compiled
def _box_sectors(nodes: Table[Node], sectors: Table[Sector], lines: Table[Line], halo: Halo, boxes: Array) -> None:
    """Fill in a column of `boxes` for each sector."""
    for index in range(len(sectors)):
        box = _box_round(sectors[index], lines, nodes[sectors[index].node].line, halo)
        for row in range(4):
            boxes[row, index] = box[row]


@inlined
def _box_round(sector: Sector, lines: Table[Line], mirror: int, halo: Halo) -> Box:
    """A box that holds a sector, which starts at the line `mirror`, or at its apex if that is -1."""
    half_cosine = 0.5 * math.sqrt((sector.ax + sector.bx) ** 2 + (sector.ay + sector.by) ** 2)
    if not half_cosine > 0.1:  # it is all round, or nearly a half turn
        return -_ENDLESS, -_ENDLESS, _ENDLESS, _ENDLESS
    x0 = y0 = math.inf
    x1 = y1 = -math.inf
    far = min(sector.far / half_cosine, _ENDLESS)
    for dx, dy in ((sector.ax, sector.ay), (sector.bx, sector.by)):
        near = 0.0
        if mirror >= 0 and sector.margin == 0.0:
            line = lines[mirror]
            to_mirror = -left_of(line, sector.x, sector.y) / (dy * line.ux - dx * line.uy)
            near = to_mirror if 0.0 < to_mirror < math.inf else 0.0
        for distance in (near, far):
            x, y = sector.x + distance * dx, sector.y + distance * dy
            width = _BOX_HALO * halo.margin + halo.spread * distance
            x0, y0 = min(x0, x - width), min(y0, y - width)
            x1, y1 = max(x1, x + width), max(y1, y + width)
    spare = 3.0 * sector.margin / half_cosine + 1e-6 * (abs(sector.x) + abs(sector.y)) + 0.01  # boxes are float32
    return x0 - spare, y0 - spare, x1 + spare, y1 + spare


@compiled
def _find_nearby(index: SectorIndex, box: Box, leaves: Array, nearby: Array) -> int:
    """List the sectors whose boxes overlap a box, and return how many there are. `leaves` is workspace."""
    boxes = index.boxes
    count = 0
    for first in leaves[: leaves_met(index.tree, _overlaps, box, leaves)]:
        for place in range(first, min(first + WIDTH, len(index.sectors))):
            nearby[count] = place
            count += _overlaps(box, (boxes[0, place], boxes[1, place], 0.0), (boxes[2, place], boxes[3, place], 0.0))
    return count


@inlined
def _box_at(boxes: Array, index: int) -> Box:
    """That of one sector."""
    x0, y0, x1, y1 = boxes[:, index]
    return np.float64(x0), np.float64(y0), np.float64(x1), np.float64(y1)


@inlined
def _overlaps(box: Box, low: Vector, high: Vector) -> Flags:
    """Whether a box overlaps another that is given by its corners, or each of eight."""
    return (low[0] <= box[2]) & (low[1] <= box[3]) & (high[0] >= box[0]) & (high[1] >= box[1])


@compiled
def _propose_all(
    nodes: Table[Node], sector_index: SectorIndex, nearby: Array, lines: Table[Line], reception: Reception
) -> int:
    """Propose each nearby sector's node to the receivers in it, and return the count of candidates.

    Rays that come from a secondary source or through a wall must also reach the receiver's threshold.
    """
    sectors, boxes, _, bounds = sector_index
    tree = reception.tree
    count = 0
    for place, index in enumerate(nearby):
        prefetch(sectors, nearby[min(place + 2 * _PREFETCHED, len(nearby) - 1)])
        prefetch(nodes, sectors[nearby[min(place + _PREFETCHED, len(nearby) - 1)]].node)
        sector = sectors[index]
        node = nodes[sector.node]
        region = _region_of(sector, lines, node.line, reception.halo)
        for first in tree.leaves[: leaves_met(tree.boxes, meets, region, tree.leaves)]:
            points = corners_at(tree.points, as_int64(0), first)
            is_inside = meets(region, points, points)
            if any_of(is_inside):
                distance = math.sqrt((points[0] - sector.x) ** 2 + (points[1] - sector.y) ** 2)
                power_bound, is_behind_wall = _power_bound(sector, bounds, distance)
                if reception.halo.margin:
                    # Along a grazing mirror a halo leaves its box. Whether that counts must not depend on the tile.
                    is_inside &= _overlaps(_box_at(boxes, index), points, points)
                    power_bound *= fading_in(reception.halo, _outside(sector, points), distance)
                is_exempt = node.root == 0 and reception.halo.margin == 0.0
                matters = (~is_behind_wall & is_exempt) | (power_bound >= load(reception.thresholds, first))
                count = propose(reception, count, first, is_inside & matters, as_int64(sector.node), power_bound)
    return count


@inlined
def _region_of(sector: Sector, lines: Table[Line], mirror: int, halo: Halo) -> Region:
    """That of a sector which starts at the line `mirror`, or at its apex if that is -1."""
    front = sector.ax + sector.bx, sector.ay + sector.by, -2.0 * sector.margin
    if mirror >= 0:
        front = beyond(lines[mirror], sector.x, sector.y, sector.margin)
    first_side, second_side = sides_of((sector.ax, sector.ay), (sector.bx, sector.by), sector.margin, halo)
    near, far = reach_with(halo, sector.near, sector.far)
    return Region(sector.x, sector.y, near, far, (first_side, second_side, front))


@inlined
def _outside(sector: Sector, points: Vector) -> Reals:
    """The metres by which points lie beside a sector; negative within it."""
    x, y = points[0] - sector.x, points[1] - sector.y
    return max(x * sector.ay - y * sector.ax, y * sector.bx - x * sector.by) - sector.margin


@inlined
def _power_bound(sector: Sector, bounds: GainBounds, distance: Reals) -> tuple[Reals, Flags]:
    """The most power at some distances from a sector's apex, and whether walls have weakened it."""
    nearest = max(distance - sector.margin, 1e-9)
    power_bound = sector.gain_bound * left_by_clutter(bounds, nearest) / (nearest * (nearest + sector.prior_distance))
    if sector.loss_distances[0] < math.inf:
        for step in range(LOSS_STEPS):
            power_bound = where(sector.loss_distances[step] < nearest, LOSS_STEP * power_bound, power_bound)
    return power_bound, sector.loss_distances[0] < nearest
