"""Grows trees of sequences from some tubes, a generation at a time: each follows its tubes for one more reflection."""

import functools
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.records.plan_sequences import Node, Sector, write_child
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.pile import Pile
from raytrace.engine.search.plan.culling import is_wanted
from raytrace.engine.search.plan.launch import follow_tubes
from raytrace.engine.search.plan.scratch import SECTORS, TUBES, new_scratch
from raytrace.engine.search.plan.tubes import Launch, Tube
from raytrace.engine.search.plan.wall_peaks import WallHit, WallPeaks, is_outshone, raise_peaks, write_hit
from raytrace.engine.workers import Workers
from raytrace.geometry.lines import Line
from raytrace.geometry.point_tree import PointTree, build_point_tree
from raytrace.kernels.compiler import as_int64, compiled
from raytrace.kernels.records import Array, Table, as_bytes, joined
from raytrace.kernels.sorting import LEFT_OUT, counting_sort

_SECTOR_BYTES = Sector.dtype.itemsize + 24  # with its place in the index
_MOST_RAYS_PER_TASK = 1 << 18  # so that what waits to be counted is small
_RAYS_PER_TASK = 4096
_TASKS_PER_THREAD = 12
_BUFFER = 1 << 14  # tubes, and sectors
_PARENT, _CHILD = range(2)  # the columns of a table of each line's newest node


class _Offspring(NamedTuple):
    """The children of some tubes."""

    hits: Table[WallHit]  # of all the children
    tubes: Table[Tube]  # those that are wanted


class _Course(NamedTuple):
    """What the tubes of all generations are followed through, and held against."""

    launch: Launch
    peaks: WallPeaks
    targets: PointTree  # if there are any, a tube that can bring none of them anything is not followed


class Trees(NamedTuple):
    """What grew from some tubes."""

    nodes: Table[Node]  # with the earlier ones
    sectors: list[Table[Sector]]  # by node
    size: int  # bytes that the new ones take


def grow_within(
    launch: Launch,
    nodes: Table[Node],
    tubes: Table[Tube],
    peaks: WallPeaks,
    targets: PointTree,
    workers: Workers,
    budget: Budget,
) -> Trees:
    """The trees of some tubes, if a sample of them shows that they fit the budget. It is charged for them."""

    def size_from(sample: Table[Tube], trial: Budget) -> int:
        root_nodes, sample["node"] = np.unique(sample["node"], return_inverse=True)
        own_peaks = peaks._replace(powers=peaks.powers.copy())
        everywhere = build_point_tree(np.zeros((0, 3)))
        course = _Course(launch, own_peaks, everywhere)
        return _grow_trees(course, nodes.take(root_nodes), sample, workers, trial).size

    forecast = budget.foresee(tubes, size_from)
    trees = _grow_trees(_Course(launch, peaks, targets), nodes, tubes, workers, budget)
    budget.keep(trees.size, forecast)
    return trees


def _grow_trees(course: _Course, nodes: Table[Node], tubes: Table[Tube], workers: Workers, budget: Budget) -> Trees:
    """Raises as soon as they outgrow the budget."""
    launch, peaks, targets = course
    sectors = Pile(Sector)
    node_count = len(nodes)
    newest_nodes = np.full((len(launch.faces.lines), 2), -1)
    size = 0
    tube_memory = tubes  # each generation overwrites the last
    sorted_size = tubes.nbytes  # of the part of that which has been written
    tubes = tubes[: _keep_wanted(launch, nodes, targets, tubes)]
    while len(tubes):
        generation: list[_Offspring] = []
        hit_size = tube_size = 0  # of the offspring, which last only until they are sorted
        tasks = _as_tasks(launch, nodes, tubes, workers.threads)
        offspring = workers.map(functools.partial(_follow, course, nodes), tasks, lead=4)
        doing = f"{len(tubes):,} ray tubes at reflection {nodes['mirrors'][tubes['node'][0]]}"
        for parts in budget.reported(doing, offspring, tasks):
            for own_sectors, part in parts:
                sectors.add(own_sectors)
                generation.append(part)
                size += _SECTOR_BYTES * len(own_sectors)
                hit_size += part.hits.nbytes
                tube_size += part.tubes.nbytes
            sorted_size = max(sorted_size, tube_size)
            budget.check(size + hit_size + tube_size + sorted_size)
        for part in generation:  # all are taken in before any is judged, so that their order does not matter
            raise_peaks(peaks, part.hits)
        first_node = node_count
        nodes = _with_room(nodes, node_count, sum(len(part.tubes) for part in generation))
        for part in generation:
            node_count = _give_nodes(peaks, launch.faces.lines, part, newest_nodes, nodes, node_count)
        size += nodes[first_node:node_count].nbytes
        tube_memory, tubes = _sorted_by_node(generation, first_node, node_count, tube_memory)
    return Trees(nodes[:node_count], sectors.parts, size)


def _as_tasks(launch: Launch, nodes: Table[Node], tubes: Table[Tube], threads: int) -> list[Table[Tube]]:
    """Runs of tubes with about as many rays each."""
    roots = nodes["root"][tubes["node"]]
    widths = tubes["stop"] - tubes["start"]
    spacings = np.maximum(launch.roots["spacing"][roots], launch.roots["least_share"][roots] * widths)
    rays_so_far = np.cumsum(widths / spacings + 2)
    rays_each = np.clip(rays_so_far[-1] / (_TASKS_PER_THREAD * threads), _RAYS_PER_TASK, _MOST_RAYS_PER_TASK)
    cuts = np.searchsorted(rays_so_far, np.arange(rays_each, rays_so_far[-1], rays_each))
    return [task for task in np.split(tubes, cuts) if len(task)]


def _follow(course: _Course, nodes: Table[Node], tubes: Table[Tube]) -> list[tuple[Table[Sector], _Offspring]]:
    """One thread's task: the sectors and the offspring of some tubes, a buffer at a time."""
    launch, peaks, targets = course
    targets = targets._replace(leaves=targets.leaves.copy())  # that is workspace, which threads must not share
    parts = []
    size = _BUFFER
    while len(tubes):
        scratch = new_scratch(launch.faces, at_least("tubes", size, Tube), at_least("sectors", size, Sector))
        done = follow_tubes(launch, nodes, tubes, scratch)
        hits = np.empty(scratch.counts[TUBES], WallHit)
        wanted_count = _sift(launch, nodes, peaks, targets, scratch.tubes, hits)
        sectors = joined([scratch.sectors[: scratch.counts[SECTORS]]])
        parts.append((sectors, _Offspring(hits, joined([scratch.tubes[:wanted_count]]))))
        tubes = tubes[done:]
        if not done:
            size = 2 * max(len(scratch.tubes), len(scratch.sectors))
    return parts


def _with_room(nodes: Table[Node], count: int, more: int) -> Table[Node]:
    """A table that starts with the first `count` nodes, and has room for more."""
    if count + more <= len(nodes):
        return nodes
    larger = np.empty(4 * (count + more), Node)
    as_bytes(larger)[:count] = as_bytes(nodes)[:count]
    return larger


def _sorted_by_node(
    generation: list[_Offspring], first_node: int, end_node: int, memory: Table[Tube]
) -> tuple[Table[Tube], Table[Tube]]:
    """Memory that is large enough, and at its start the generation's tubes that have nodes."""
    places = np.concatenate([part.tubes["node"] for part in generation])
    count = _find_places(places, first_node, np.empty(end_node - first_node + 2, np.int64))
    if len(memory) < count:
        memory = np.empty(2 * count, Tube)
    done = 0
    for part in generation:
        _move_tubes(part.tubes, places[done:], memory)
        done += len(part.tubes)
    return memory, memory[:count]


@compiled
def _keep_wanted(launch: Launch, nodes: Table[Node], targets: PointTree, tubes: Table[Tube]) -> int:
    """Move the tubes that are wanted to the front, and return their count."""
    count = 0
    for tube in tubes:
        is_kept = is_wanted(launch, launch.roots[nodes[tube.node].root], tube, targets)
        tubes[count] = tube
        count += is_kept
    return count


@compiled
def _sift(
    launch: Launch, nodes: Table[Node], peaks: WallPeaks, targets: PointTree, tubes: Table[Tube], hits: Table[WallHit]
) -> int:
    """Write the hit of each new tube, move those that are wanted to the front, and return their count."""
    count = 0
    for index in range(len(hits)):
        tube = tubes[index]
        hit = hits[index]
        parent = nodes[tube.node]
        hit.is_wanted = is_wanted(launch, launch.roots[parent.root], tube, targets)
        write_hit(peaks, launch.faces.lines[tube.line], parent, tube, hit)
        tubes[count] = tube
        count += hit.is_wanted
    return count


@compiled
def _give_nodes(
    peaks: WallPeaks, lines: Table[Line], part: _Offspring, newest_nodes: Array, nodes: Table[Node], count: int
) -> int:
    """Give each new tube its node, or LEFT_OUT if it is outshone, and return the new count of nodes.

    Tubes come in the order of their parents, so those that share a node find it as their line's newest.
    """
    place = 0
    for hit in part.hits:
        if not hit.is_wanted:
            continue
        tube = part.tubes[place]
        place += 1
        if is_outshone(peaks, hit):
            tube.node = LEFT_OUT
            continue
        if newest_nodes[tube.line, _PARENT] != tube.node:
            newest_nodes[tube.line, _PARENT] = tube.node
            newest_nodes[tube.line, _CHILD] = count
            write_child(nodes, lines, as_int64(tube.node), as_int64(tube.line), nodes[count])
            nodes[count].gain_bound = 0.0
            count += 1
        tube.node = newest_nodes[tube.line, _CHILD]
        nodes[tube.node].gain_bound = max(nodes[tube.node].gain_bound, tube.gain_bound)
    return count


@compiled
def _find_places(tube_nodes: Array, first_node: int, starts: Array) -> int:
    """Replace each tube's node by its place in order, and return how many have one. `starts` is workspace."""
    for index in range(len(tube_nodes)):
        if tube_nodes[index] != LEFT_OUT:
            tube_nodes[index] -= first_node
    counting_sort(tube_nodes, starts)
    return starts[-1]


@compiled
def _move_tubes(tubes: Table[Tube], places: Array, ordered: Table[Tube]) -> None:
    """Copy each tube that has a place to it."""
    for index in range(len(tubes)):
        if places[index] != LEFT_OUT:
            ordered[places[index]] = tubes[index]
