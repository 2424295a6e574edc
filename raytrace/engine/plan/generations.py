"""The `plan` search: generations of ray tubes in plan view, gathered into a tree of sequences."""

import functools

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.plan.brightness import Brightness, bright_enough
from raytrace.engine.plan.launch import TUBE, Launch, follow_tubes, new_scratch
from raytrace.engine.plan.sequences import SECTOR, with_children
from raytrace.engine.workers import Workers
from raytrace.errors import InputError
from raytrace.jit import Array, joined

MOST_TUBES = 15_000_000  # with their sectors: about 4 GB
_RAYS_PER_TASK = 4096
_BUFFER = 1 << 14


def search_plan(
    launch: Launch, nodes: Array, tubes: Array, brightness: Brightness, workers: Workers
) -> tuple[Array, Array]:
    """`nodes` with all that grows from some tubes, and the sectors of those, by node."""
    lines, sectors, made = launch.faces.lines, [np.zeros(0, SECTOR)], 0
    while len(tubes):
        children, spacings = [], launch.roots["spacing"][nodes["root"][tubes["node"]]]
        for more_tubes, more_sectors in workers.map(functools.partial(_follow, launch, nodes), _tasks(tubes, spacings)):
            children += more_tubes
            sectors += more_sectors
            made += sum(map(len, more_tubes + more_sectors))
            if made > MOST_TUBES:
                raise InputError(
                    f"the search grew past {MOST_TUBES:,} ray tubes in all. "
                    "Lower max_reflections, max_diffractions, max_depth or dynamic_range_db."
                )
        tubes = joined(children)
        tubes = tubes.take(bright_enough(brightness, lines, nodes, tubes))
        keys = tubes["node"].astype(np.int64) * len(lines) + tubes["line"]
        sequences, child = np.unique(keys, return_inverse=True)
        tubes["node"] = len(nodes) + child
        tubes = tubes.take(np.argsort(child, kind="stable"))
        nodes = with_children(nodes, lines, *np.divmod(sequences, len(lines)))
        nodes["gain"][len(nodes) - len(sequences) :] = 0.0
        np.maximum.at(nodes["gain"], tubes["node"], tubes["gain"])
    return nodes, joined(sectors)


def _tasks(tubes: Array, spacings: Array) -> list[Array]:
    rays = np.cumsum((tubes["stop"] - tubes["start"]) / spacings + 2)
    return np.split(tubes, np.flatnonzero(np.diff(rays // max(_RAYS_PER_TASK, rays[-1] / 256))) + 1)


def _follow(launch: Launch, nodes: Array, tubes: Array) -> tuple[list[Array], list[Array]]:
    children, sectors, size = [], [], _BUFFER
    while len(tubes):
        scratch = new_scratch(launch.faces, at_least("tubes", size, TUBE), at_least("sectors", size, SECTOR))
        done = follow_tubes(launch, nodes, tubes, scratch)
        children.append(joined([scratch.tubes[: scratch.counts[0]]]))
        sectors.append(joined([scratch.sectors[: scratch.counts[1]]]))
        tubes, size = tubes[done:], size if done else 2 * max(len(scratch.tubes), len(scratch.sectors))
    return children, sectors
