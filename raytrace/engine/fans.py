"""The first tubes of each root: all round the transmitter, and wherever a relay may send its rays."""

import math

import numpy as np

from raytrace.engine import headroom
from raytrace.engine.bands import Band, band_from
from raytrace.engine.hopes import Hopes
from raytrace.engine.launch import TUBE
from raytrace.engine.relay_hopes import relayed_gain
from raytrace.engine.sequences import Forest
from raytrace.geometry.relays import TILE, is_upright, point_on
from raytrace.jit import Array, Record, inlined, kernel

_TUBES_PER_TURN = 32  # enough to share out and to follow an edge's pattern, and each well under a half turn


def samples_along(relays: Array, step: float) -> Array:
    """How many points stand for each relay in a search: several along a level edge, and otherwise one."""
    is_level = (relays["kind"] < TILE) & (relays["axis"][:, 2] == 0)
    return np.where(is_level, np.ceil(np.where(is_level, relays["high"] - relays["low"], 0) / step) + 1, 1).astype(int)


@inlined
def sample_at(edge: Record, sample: int, samples: int) -> float:
    """The first and the last are just short of the ends."""
    return edge.low + (edge.high - edge.low) * (0.005 + 0.99 * sample / (samples - 1))


def first_tubes(forest: Forest, nodes: Array, hopes: Hopes, band: Band, step: float) -> Array:
    """The tubes of some root nodes. `step` is the distance between samples of a level edge."""
    relays = forest.roots["relay"][forest.nodes["root"][nodes]]
    samples = np.ones(len(nodes), int)
    samples[relays >= 0] = samples_along(forest.relays[relays[relays >= 0]], step)
    tubes = np.empty(samples.sum() * _TUBES_PER_TURN, TUBE)
    return tubes[: _write_fans(forest, nodes, samples, hopes, band, tubes)]


@kernel
def _write_fans(forest: Forest, nodes: Array, samples: Array, hopes: Hopes, band: Band, tubes: Array) -> int:
    count = 0
    for index in range(len(nodes)):
        node = forest.nodes[nodes[index]]
        root = forest.roots[node.root]
        start, sweep = _opening(forest, root)
        parts, node.gain = math.ceil(sweep / math.tau * _TUBES_PER_TURN - 1e-9), 0.0
        for sample in range(samples[index]):
            for part in range(parts):
                tube = tubes[count]
                tube.node, tube.line, tube.transmissions = nodes[index], -1, 0
                tube.start, tube.stop = start + sweep * part / parts, start + sweep * (part + 1) / parts
                tube.x, tube.y, tube.gain, tube.far = root.x, root.y, 1.0, math.inf
                headroom.store(headroom.at_source(band_from(band, root)), tube)
                if root.relay >= 0:
                    _shape(
                        forest, root, sample, samples[index], 0.5 * (tube.start + tube.stop) - start, hopes, band, tube
                    )
                node.gain = max(node.gain, tube.gain)
                count += tube.gain > 0.0
    return count


@inlined
def _opening(forest: Forest, root: Record) -> tuple[float, float]:
    """The azimuth at which a root's rays start, and the angle that they sweep."""
    if root.relay >= 0:
        relay = forest.relays[root.relay]
        if is_upright(relay):
            return math.atan2(relay.face[1], relay.face[0]), relay.n * math.pi
        if relay.kind == TILE and relay.face[2] == 0.0:
            return math.atan2(relay.face[1], relay.face[0]) - 0.5 * math.pi, math.pi
    return 0.0, math.tau


@inlined
def _shape(
    forest: Forest, root: Record, sample: int, samples: int, angle: float, hopes: Hopes, band: Band, tube: Record
) -> None:
    """Give a relay's tube the most that any feed sends into it."""
    relay, blur = forest.relays[root.relay], 0.5 * (tube.stop - tube.start)
    along, gap, tube.gain = 0.0, 0.0, 0.0
    if samples > 1:
        along, gap, tube.far = sample_at(relay, sample, samples), (relay.high - relay.low) / (samples - 1), 0.0
        tube.x, tube.y, _ = point_on(relay, along)
    highest = max(band.highest, band.lid_bounce)
    for index in range(root.first, root.end):
        feed = forest.feeds[index]
        if samples > 1:
            if not feed.lit_low - 1.5 * gap <= along <= feed.lit_high + 1.5 * gap:
                continue
            tube.far = max(tube.far, _reach(relay, feed, tube, gap, band))
        tube.gain = max(tube.gain, relayed_gain(hopes, relay, feed, angle, blur, highest))


@inlined
def _reach(edge: Record, feed: Record, tube: Record, gap: float, band: Band) -> float:
    """Far from a level edge, its cone of rays is two strips in plan view. This is how far a tube stays within one."""
    dx, dy, z = tube.x - feed.x, tube.y - feed.y, edge.origin[2]
    across, along = abs(dy * edge.axis[0] - dx * edge.axis[1]), dx * edge.axis[0] + dy * edge.axis[1]
    drop = z + band.highest - 2.0 * min(band.lowest, z)
    if band.lid_bounce > band.lowest:
        drop = 3.0 * (max(z, band.highest) - band.lowest)
    # The cone's angle lies between that of a level ray and that of one which has bounced on its way to the edge.
    climb = max(abs(feed.high - z), min(feed.high + z - 2.0 * band.lowest, drop + feed.high))
    flat, steep = math.atan2(across, along), math.atan2(math.hypot(across, climb), along)
    heading = math.atan2(edge.axis[1], edge.axis[0])
    middle = 0.5 * (tube.start + tube.stop) - heading
    middle = abs(middle - math.tau * math.floor(middle / math.tau + 0.5))
    off = (
        max(min(flat, steep) - middle, middle - max(flat, steep)) - 0.5 * (tube.stop - tube.start) - gap / feed.distance
    )
    if not off > 0.0 or not math.isfinite(drop):
        return math.inf
    return (gap + abs(drop) * abs(math.cos(flat))) / math.sin(min(off, 0.5 * math.pi))
