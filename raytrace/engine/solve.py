"""The solve stage: candidates in, exact paths out, a buffer at a time.

A receiver's candidates come with the simplest first. The field stage runs on each as it is solved, so that the
strongest level so far can rule out later ones before they cost anything.
"""

from collections.abc import Iterator

import numpy as np

from raytrace.engine.field import Radio, compute_fields
from raytrace.engine.lift import INTERACTIONS, PATHS, Workspace, World, lift
from raytrace.engine.paths import INTERACTION, PATH, PathTable
from raytrace.engine.reception import Candidates
from raytrace.engine.unfold import LEG, Route, find_crossings, find_legs, height_bounds
from raytrace.geometry.walk import CROSSING
from raytrace.jit import Array, kernel, wide

_BUFFER = 8192  # paths: small enough to stay in cache


def solve(
    world: World, radio: Radio, share: float, nodes: Array, source: Array, receivers: Array, candidates: Candidates
) -> Iterator[PathTable]:
    """The paths of successive groups of whole receivers, by receiver. Each table is overwritten by the next.

    Paths below `share` of a receiver's strongest power may be left out.
    """
    work, done = _workspace(world, _BUFFER), 0
    while done < len(receivers):
        reached = _solve(world, radio, share, nodes, source, receivers, candidates, done, work)
        if reached == done:
            work = _workspace(world, 4 * len(work.out.paths))
        else:
            yield PathTable(work.out.paths[: work.used[PATHS]], work.out.interactions[: work.used[INTERACTIONS]])
        done = reached


def _workspace(world: World, size: int) -> Workspace:
    legs = world.limits.reflections + 1
    route = Route(np.empty(legs, LEG), np.empty(legs * len(world.faces.lines), CROSSING))
    out = PathTable(np.empty(size, PATH), np.empty(8 * size, INTERACTION))
    return Workspace(route, np.empty(len(world.levels), np.int64), np.empty(legs, np.int64), out, np.zeros(2, np.int64))


@kernel
def _solve(
    world: World,
    radio: Radio,
    share: float,
    nodes: Array,
    source: Array,
    receivers: Array,
    candidates: Candidates,
    first: int,
    work: Workspace,
) -> int:
    """Solve for receivers from `first` on, and return the first one whose paths did not fit."""
    start = source[0], source[1], source[2]
    work.used[PATHS] = work.used[INTERACTIONS] = 0
    for receiver in range(first, len(receivers)):
        end = receivers[receiver, 0], receivers[receiver, 1], receivers[receiver, 2]
        paths_before, interactions_before = work.used[PATHS], work.used[INTERACTIONS]
        least = 0.0
        for index in range(candidates.starts[receiver], candidates.starts[receiver + 1]):
            node = wide(candidates.nodes[index])
            if nodes[node].gain < least * ((end[0] - nodes[node].x) ** 2 + (end[1] - nodes[node].y) ** 2):
                continue
            leg_count = find_legs(world.faces, nodes, node, end, work.route.legs)
            if not leg_count:
                continue
            heights = height_bounds(world.band, start, end, work.route.legs[leg_count - 1].until)
            if not find_crossings(world.faces, work.route, leg_count, heights):
                continue
            solved = work.used[PATHS]
            if not lift(world, work, leg_count, start, end, heights, least):
                work.used[PATHS], work.used[INTERACTIONS] = paths_before, interactions_before
                return receiver
            if work.used[PATHS] > solved:
                least = max(least, share * compute_fields(radio, work.out, solved, work.used[PATHS]))
        for index in range(paths_before, work.used[PATHS]):
            work.out.paths[index].receiver = receiver
    return len(receivers)
