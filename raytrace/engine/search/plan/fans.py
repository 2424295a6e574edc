"""The first tubes of each root: all round the transmitter, and wherever a secondary source may send its rays."""

import math

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.height_bands import HeightBand, band_from, is_open_sky
from raytrace.engine.bounds.secondary_sources import onward_gain
from raytrace.engine.records.plan_sequences import Forest, PlanRoot
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.illumination import lights, sample_along, sample_gap
from raytrace.engine.search.pile import drained
from raytrace.engine.search.plan import ray_heights
from raytrace.engine.search.plan.cones import CONE_STEPS, write_cone
from raytrace.engine.search.plan.ray_heights import RayHeights
from raytrace.engine.search.plan.tubes import Tube
from raytrace.geometry.secondary_sources import TILE, SecondarySource, is_vertical, point_on
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.records import Array, Table, joined

TUBES_PER_TURN = 32  # enough to share out and to follow an edge's pattern, and each well under a half turn
_ROOM_PER_BATCH = 1 << 21  # for first tubes, of which most are never written


def count_samples(secondaries: Table[SecondarySource], step: float) -> Array:
    """How many points stand for each secondary source: several along a horizontal edge, and otherwise one."""
    is_horizontal = (secondaries["kind"] < TILE) & (secondaries["axis"][:, 2] == 0)
    lengths = np.where(is_horizontal, secondaries["high"] - secondaries["low"], 0)
    return np.where(is_horizontal, np.ceil(lengths / step) + 1, 1).astype(int)


def first_tubes(
    forest: Forest, nodes: Array, bounds: GainBounds, band: HeightBand, sample_step: float, budget: Budget
) -> Table[Tube]:
    """The tubes of some roots' empty sequences, which are given by their numbers."""
    roots = forest.roots[forest.nodes["root"][nodes]]
    is_secondary = roots["secondary"] >= 0
    sample_counts = np.ones(len(nodes), int)
    sample_counts[is_secondary] = count_samples(forest.secondaries[roots["secondary"][is_secondary]], sample_step)
    has_cones = (sample_counts > 1) & is_open_sky(band)
    most_in_cones = 2 * len(CONE_STEPS) * (roots["end"] - roots["first"]) * has_cones
    room = sample_counts * np.maximum(TUBES_PER_TURN, most_in_cones)
    parts = []
    for batch in np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(np.cumsum(room) // _ROOM_PER_BATCH)) + 1):
        tubes = np.empty(room[batch].sum(), Tube)
        count = _write_first_tubes(forest, nodes[batch], sample_counts[batch], bounds, band, tubes)
        tubes.resize(count, refcheck=False)
        parts.append(tubes)
        budget.check(sum(part.nbytes for part in parts))
    return parts[0] if len(parts) == 1 else drained(parts)


def with_tubes_at(tubes: Table[Tube], offset: Array, radius: float) -> Table[Tube]:
    """A distant source's first tubes, and as many again that just cover a circle at some (x, y) from it."""
    half_angle = math.asin(radius / math.hypot(*offset))
    azimuths = math.atan2(offset[1], offset[0]) + np.linspace(-half_angle, half_angle, len(tubes) + 1)
    narrow = joined([tubes])
    narrow["start"], narrow["stop"] = azimuths[:-1], azimuths[1:]
    return joined([tubes, narrow])


@compiled
def _write_first_tubes(
    forest: Forest, nodes: Array, sample_counts: Array, bounds: GainBounds, band: HeightBand, tubes: Table[Tube]
) -> int:
    """Write the tubes of each node's samples, note the brightest in the node, and return their count."""
    count = 0
    for index in range(len(nodes)):
        node = forest.nodes[nodes[index]]
        root = forest.roots[node.root]
        first = count
        for sample in range(sample_counts[index]):
            count = _write_sample(forest, root, sample, sample_counts[index], bounds, band, tubes, count)
        heights = _first_heights(forest, root, band)
        node.gain_bound = 0.0
        for place in range(first, count):
            tube = tubes[place]
            tube.node = nodes[index]
            tube.line = -1
            tube.transmissions = 0
            ray_heights.store(heights, tube)
            node.gain_bound = max(node.gain_bound, tube.gain_bound)
    return count


@inlined
def _write_sample(
    forest: Forest,
    root: PlanRoot,
    sample: int,
    sample_count: int,
    bounds: GainBounds,
    band: HeightBand,
    tubes: Table[Tube],
    count: int,
) -> int:
    """Append the tubes from one sample of a root, and return the new count."""
    first = count
    x, y = root.x, root.y
    along = 0.0
    gap = math.inf
    is_horizontal_edge = sample_count > 1
    if is_horizontal_edge:
        along = sample_along(forest.secondaries[root.secondary], sample, sample_count)
        gap = sample_gap(forest.secondaries[root.secondary], sample_count)
        x, y, _ = point_on(forest.secondaries[root.secondary], along)
    if is_horizontal_edge and is_open_sky(band):
        for number in range(root.first, root.end):
            lit = forest.illuminations[number]
            if lights(lit, along, gap):
                count = write_cone(forest.secondaries[root.secondary], lit, along, gap, bounds, band, tubes, count)
    else:
        count = _write_fan(forest, root, along, gap, bounds, band, tubes, count)
    for place in range(first, count):
        tubes[place].x, tubes[place].y = x, y
    return count


@inlined
def _first_heights(forest: Forest, root: PlanRoot, band: HeightBand) -> RayHeights:
    """The bounds on the height of a root's rays: those of its illuminations if they carry on, and otherwise none."""
    if root.longest_prior_distance == 0.0:
        return ray_heights.at_source(band_from(band, root))
    heights = ray_heights.stored_in(forest.illuminations[root.first])
    for number in range(root.first + 1, root.end):
        heights = ray_heights.either(heights, ray_heights.stored_in(forest.illuminations[number]))
    return heights


@inlined
def _write_fan(
    forest: Forest,
    root: PlanRoot,
    along: float,
    gap: float,
    bounds: GainBounds,
    band: HeightBand,
    tubes: Table[Tube],
    count: int,
) -> int:
    """Append tubes in every open direction, each with the most that any illumination sends it; return the count."""
    start, sweep = _opening(forest, root)
    part_count = math.ceil(sweep / math.tau * TUBES_PER_TURN - 1e-9)
    width = sweep / part_count
    highest = max(band.highest, band.highest_bounce)
    for part in range(part_count):
        tube = tubes[count]
        tube.start, tube.stop = start + width * part, start + width * (part + 1)
        tube.far = math.inf
        tube.margin = 0.0
        tube.reflections = root.fewest_reflections
        tube.prior_distance = root.prior_distance
        tube.gain_bound = 1.0 if root.secondary < 0 else 0.0
        for number in range(root.first, root.end):
            lit = forest.illuminations[number]
            if lights(lit, along, gap):
                secondary = forest.secondaries[root.secondary]
                gain = onward_gain(bounds, secondary, lit, width * (part + 0.5), 0.5 * width, highest)
                tube.gain_bound = max(tube.gain_bound, gain)
        count += tube.gain_bound > 0.0
    return count


@inlined
def _opening(forest: Forest, root: PlanRoot) -> tuple[float, float]:
    """The azimuth at which a root's rays start, and the angle that they sweep."""
    if root.secondary >= 0:
        secondary = forest.secondaries[root.secondary]
        azimuth = math.atan2(secondary.face[1], secondary.face[0])
        if is_vertical(secondary):
            return azimuth, secondary.n * math.pi
        if secondary.kind == TILE and secondary.face[2] == 0.0:
            return azimuth - 0.5 * math.pi, math.pi
    return 0.0, math.tau
