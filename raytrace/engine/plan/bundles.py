"""Solve, for plain paths: one sequence to eight receivers at once, by mirrors alone or round one corner.

Sequences come in the forest's order and lanes never mix, so a receiver's paths do not depend on its neighbours. What is
not plain is left to the solver of single paths.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.ahead import Ahead, with_more_room
from raytrace.engine.buffers import at_least
from raytrace.engine.claims import CLAIM
from raytrace.engine.field import Radio
from raytrace.engine.hopes import hope_at
from raytrace.engine.output import has_room
from raytrace.engine.plan.bundle_fields import GROUP, Bundle, write_paths
from raytrace.engine.plan.bundle_routes import TURN, Routes, find_routes
from raytrace.engine.plan.facades import ALL_PLAIN, NONE_PLAIN, Streets
from raytrace.engine.plan.sequences import Forest, unimaged
from raytrace.engine.plan.world import World
from raytrace.engine.relay_hopes import edge_power_by_phasors
from raytrace.geometry.fermat import SHORTEST
from raytrace.geometry.relays import sideways
from raytrace.jit import Array, Record, compiled, inlined, wide
from raytrace.lanes.access import Flags, Reals, as_bits, first_lanes, load, put
from raytrace.lanes.choices import any_of, where
from raytrace.lanes.kinds import WIDTH
from raytrace.lanes.memory import aligned
from raytrace.physics.complexes import phasor

_TWIN_MARGIN = 2.0  # how much more than the straight path the one by the ground may keep at the walls and the edge
_GENTLE = 0.25  # the fall up to which that holds


class Bundling(NamedTuple):
    world: World
    streets: Streets
    forest: Forest
    radio: Radio


def solve_bundles(task: Bundling, receivers: Array, claims: Array, ahead: Ahead) -> tuple[Ahead, Array]:
    """With the plain paths of claims that come by node; and the claims that are left."""
    if not len(task.streets.facades):
        return ahead, claims
    left, counts = at_least("claims left", len(claims), CLAIM), np.zeros(2, np.int64)
    turns, group = aligned(2 * task.world.limits.reflections + 4, TURN), aligned(1, GROUP)
    while not _solve(task, receivers, claims, left, counts, turns, group, ahead):
        ahead = with_more_room(ahead)
    return ahead, left[: counts[1]]


@compiled
def _solve(
    task: Bundling,
    receivers: Array,
    claims: Array,
    left: Array,
    counts: Array,
    turns: Array,
    groups: Array,
    ahead: Ahead,
) -> bool:
    """`counts` are of the claims that are done and of those left. False if the next paths may not fit."""
    forest, group, ends = task.forest, groups[0], turns[-1]
    while counts[0] < len(claims):
        place, number = counts[0], wide(claims[counts[0]].node)
        node, lanes = forest.nodes[number], 0
        root, plainness = forest.roots[node.root], task.streets.is_plain[node.root]
        most = 2 * WIDTH * max(root.end - root.first, 1)
        if not has_room(ahead.out, most, most * len(turns) * ahead.lists_interactions):
            return False
        while lanes < WIDTH and place < len(claims) and claims[place].node == number:
            receiver = claims[place].receiver
            is_wanted, point = claims[place].level >= ahead.least[receiver], receivers[receiver].point
            if is_wanted and plainness == NONE_PLAIN:
                left[counts[1]] = claims[place]
                counts[1] += 1
            ends.x[lanes], ends.y[lanes], group.z[lanes] = point[0], point[1], point[2]
            group.least[lanes], group.claims[lanes], group.receivers[lanes] = ahead.least[receiver], place, receiver
            lanes, place = lanes + (is_wanted & (plainness != NONE_PLAIN)), place + 1
        counts[0] = place
        if lanes:
            bits = _solve_group(task, receivers, number, lanes, turns, group, ahead)
            for lane in range(lanes if bits or plainness != ALL_PLAIN else 0):
                left[counts[1]] = claims[group.claims[lane]]
                left[counts[1]].is_bundled = not bits >> lane & 1
                counts[1] += (bits >> lane & 1) | (plainness != ALL_PLAIN)
    return True


@inlined
def _solve_group(
    task: Bundling, receivers: Array, number: int, lanes: int, turns: Array, group: Record, ahead: Ahead
) -> int:
    """Returns the bits of the lanes whose routes are odd."""
    (world, streets, forest, radio), wanted, ends = task, first_lanes(lanes), turns[-1]
    node = forest.nodes[number]
    root, start = forest.roots[node.root], len(turns) - node.mirrors - 2
    for row in (ends.x, ends.y, group.z, group.least):  # idle lanes repeat the first, which keeps them finite
        put(row, 0, where(wanted, load(row, 0), row[0]))
    put(ends.back, 0, 0.0)
    z, angle, edge = load(group.z, 0), load(ends.back, 0), forest.relays[max(root.relay, 0)]
    opening = observer = 0j
    if node.root:
        dx, dy = unimaged(node, load(ends.x, 0) - node.x, load(ends.y, 0) - node.y)
        angle = math.atan2(dx * sideways(edge)[0] + dy * sideways(edge)[1], dx * edge.face[0] + dy * edge.face[1])
        angle = where(angle < 0.0, angle + math.tau, angle)
        wanted &= angle <= edge.n * math.pi
        opening, observer = phasor(math.pi / edge.n), phasor(angle * (1.0 / edge.n))
    routes = find_routes(
        world, streets.facades, forest.nodes, number, z, wanted, SHORTEST if node.root else 0.0, turns[start:]
    )
    plain, far = routes.exist & ~routes.are_odd, load(turns[start].back, 0)
    spare = min(root.most_reflections, world.limits.depth - root.relays) - node.mirrors
    for index in range(root.first, root.end) if node.root else range(-1, 0):
        if not any_of(plain):
            break
        near, gain, bounces, window = 0.0, 1.0, spare, (-math.inf, math.inf)
        if index >= 0:
            feed, window = forest.feeds[index], (streets.windows[index].least, streets.windows[index].most)
            if feed.reflections > spare or not window[0] <= window[1]:
                continue
            near, gain, bounces = (
                forest.legs[feed.first_leg + feed.leg_count - 1].until,
                feed.gain,
                spare - feed.reflections,
            )
        rate = 1.0 / (near + far)
        hope = routes.hope * gain * rate * rate
        if index >= 0:
            if not any_of(plain & (hope >= load(group.least, 0))):
                continue
            distance = near * far * rate
            hope *= (
                edge_power_by_phasors(world.hopes, edge, (opening, forest.feeds[index].phasor, observer), 0.0, distance)
                / distance
            )
        for bounced in range(1 + (bounces > 0 and world.band.ground >= 0)):
            fall = (world.band.source + (z if bounced else -z)) * rate
            chosen = plain & _can_fall(routes, window, fall, bounced) & (hope >= load(group.least, 0))
            if bounced and any_of(chosen):
                bounce = hope_at(
                    world.hopes.bounced[world.levels[world.band.ground].above], fall / math.sqrt(1.0 + fall * fall)
                )
                chosen &= hope * bounce >= load(group.least, 0)
            if any_of(chosen):
                bundle = Bundle(chosen, near + far, fall, z / fall if bounced else 0.0 * z, angle, index, start)
                most = write_paths(world, forest, radio, receivers, turns, group, bundle, ahead)
                is_alike = chosen & ((world.band.source + z) * rate < _GENTLE)
                hope = where(is_alike, min(hope, _TWIN_MARGIN * most), hope)
    return as_bits(routes.exist & routes.are_odd)


@inlined
def _can_fall(routes: Routes, window: tuple[float, float], fall: Reals, bounced: int) -> Flags:
    falls = routes.falls
    least, most = (falls.least_bounced, falls.most_bounced) if bounced else (falls.least, falls.most)
    return (least <= fall) & (fall < most) & (window[0] < fall) & (fall <= window[1])
