"""Finds how the secondary sources of a scene in space are lit, by taking samples of them as receivers."""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.secondary_sources import edge_bound
from raytrace.engine.bounds.threshold import ThresholdMap
from raytrace.engine.records.candidates import Candidates, by_receiver, slice_of
from raytrace.engine.records.illuminations import Illumination, illuminations_of
from raytrace.engine.records.paths import Interaction
from raytrace.engine.records.space_sequences import Beam, Forest
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.illumination import Sample, all_that_fit, nearest_along, sample_along, size_needed
from raytrace.engine.search.reception import thresholds_at
from raytrace.engine.search.space.patches import count_samples
from raytrace.engine.search.space.reception import find_candidates
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.space.subpaths import Workspace, fix_in_space, new_workspace, unfold, write_interactions
from raytrace.engine.solve.space.world import World
from raytrace.engine.solve.subpaths import Ends, Subpath
from raytrace.geometry.fermat import over_one_edge
from raytrace.geometry.intervals import expand
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, dot, moved, vector

_NEAR_MISS = 0.1  # of its length, by which the path to a sample may miss the edge before it


class Lighting(NamedTuple):
    """All that stays the same while one round of illuminations is found."""

    thresholds: ThresholdMap
    source: Vector  # m: the transmitter
    most_reflections: Array  # by secondary source: on a whole path by way of it
    range_ratio: float  # the share of a sample's best power below which an illumination is dropped
    exhaustive: bool  # whether every candidate is taken


def place_samples(secondaries: Table[SecondarySource], step: float) -> Table[Sample]:
    """The samples of all secondary sources, in a compact order."""
    counts = count_samples(secondaries, step)
    samples = np.zeros(counts.sum(), Sample)
    samples["secondary"], numbers = expand(np.zeros_like(counts), counts)
    owners = secondaries[samples["secondary"]].view(np.recarray)  # so that the kernel's formula serves whole columns
    samples["along"] = sample_along(owners, numbers, np.maximum(counts, 2)[samples["secondary"]])  # type: ignore[arg-type]
    samples["point"] = owners.origin + samples["along"][:, None] * owners.axis
    return samples.take(compact_order(samples["point"]))


def find_illuminations(
    world: World, forest: Forest, lighting: Lighting, beams: Table[Beam], samples: Table[Sample], budget: Budget
) -> Table[Illumination]:
    """Those of some neighbouring samples."""
    thresholds = thresholds_at(lighting.thresholds, samples["point"])
    by_node = find_candidates(world.space.faces, forest.nodes, beams, samples["point"], thresholds)
    candidates = by_receiver(by_node, len(samples))
    interactions = np.empty(DEEPEST + 2, Interaction)
    write = functools.partial(
        _write_all, world, forest, lighting, new_workspace(world), interactions, samples, candidates
    )
    return all_that_fit(write, len(candidates.table) + 16, budget)


@compiled
def _write_all(
    world: World,
    forest: Forest,
    lighting: Lighting,
    work: Workspace,
    interactions: Table[Interaction],
    samples: Table[Sample],
    candidates: Candidates,
    illuminations: Table[Illumination],
) -> int:
    """Try each candidate of each sample, and write the illuminations while they fit. Returns the size needed."""
    ends = lighting.source, lighting.source  # each subpath ends at a sample, so no receiver is needed
    count = 0
    for number in range(len(samples)):
        sample = samples[number]
        is_edge = forest.secondaries[sample.secondary].kind < TILE
        strongest = 0.0
        for candidate in candidates.table[slice_of(candidates, number)]:
            if candidate.power_bound < strongest * lighting.range_ratio:
                continue
            node = as_int64(candidate.node)
            root = forest.roots[forest.nodes[node].root]
            if root.secondary >= 0 and not (is_edge and forest.secondaries[root.secondary].kind < TILE):
                continue  # a path scatters once, and then does not diffract
            unfold(world.space.faces, forest, work, as_int64(0), node, sample.secondary, ends)
            work.chain[0].along = sample.along
            first, end = illuminations_of(root)
            for previous in range(first, end):
                lit = illuminations[min(count, len(illuminations) - 1)]
                _begin(forest, sample, node, previous, lit)
                if lit.reflections > lighting.most_reflections[sample.secondary]:
                    continue
                threshold = strongest * lighting.range_ratio
                if lighting.exhaustive or _trace_approach(world, forest, work, interactions, ends, threshold, lit):
                    strongest = max(strongest, lit.gain_bound / lit.distance**2)
                    count += 1
    return size_needed(count, illuminations)


@inlined
def _begin(forest: Forest, sample: Sample, node: int, previous: int, lit: Illumination) -> None:
    """Fill in what is known of an illumination before it is traced. Its power is 1."""
    lit.secondary = sample.secondary
    lit.node = node
    lit.previous = previous
    lit.reflections = forest.nodes[node].mirrors + (forest.illuminations[previous].reflections if previous >= 0 else 0)
    lit.gain_bound = lit.distance = 1.0
    lit.lit_low = lit.lit_high = sample.along


@inlined
def _trace_approach(
    world: World,
    forest: Forest,
    work: Workspace,
    interactions: Table[Interaction],
    ends: Ends,
    threshold: float,
    lit: Illumination,
) -> bool:
    """Fill in an illumination from its unfolded subpath. False if it is blocked, or too weak."""
    subpath = work.chain[0]
    start_along = 0.0
    if lit.previous >= 0:
        edge = forest.secondaries[subpath.source]
        start_along, misses = _likely_point(edge, forest.illuminations[lit.previous], subpath)
        if misses:
            return False
    if not fix_in_space(world, forest.secondaries, work, as_int64(0), start_along, ends):
        return False
    lit.distance = subpath.length
    lit.angle = subpath.arriving_angle
    if lit.previous >= 0:
        _take_on_previous(world, forest, subpath, lit)
    lit.x, lit.y, lit.z = moved(vector(subpath.end), vector(subpath.direction), -lit.distance)
    least_gain = threshold * (lit.distance**2 / lit.gain_bound)
    if least_gain > 1.0:
        return False
    written, gain = write_interactions(
        world, forest.secondaries, work, as_int64(0), least_gain, interactions, as_int64(0)
    )
    lit.gain_bound *= gain
    return written >= 0


@inlined
def _likely_point(edge: SecondarySource, lit: Illumination, subpath: Subpath) -> tuple[float, bool]:
    """Where along an edge the path from its illumination to an unfolded subpath's end passes, or the nearest.

    Also, whether it misses the edge by more than a neighbouring sample might make up.
    """
    to_origin = moved(vector(edge.origin), (lit.x, lit.y, lit.z), -1.0)
    to_end = moved(vector(subpath.gap), vector(subpath.to_axis), subpath.along)
    wanted, length = over_one_edge(to_origin, vector(edge.axis), to_end, vector(subpath.from_axis))
    along = nearest_along(edge, wanted)
    return along, abs(wanted - along) > _NEAR_MISS * length


@inlined
def _take_on_previous(world: World, forest: Forest, subpath: Subpath, lit: Illumination) -> None:
    """Add to an illumination the distance and the loss of the one before it, and of the edge between them."""
    previous = forest.illuminations[lit.previous]
    edge = forest.secondaries[subpath.source]
    distance_parameter = 1.0 / (1.0 / previous.distance + 1.0 / subpath.length)
    sine_squared = 1.0 - dot(vector(subpath.leaving), vector(edge.axis)) ** 2
    edge_power = (
        edge_bound(world.bounds, edge, previous.angle, subpath.leaving_angle, _NEAR_MISS, math.inf) / sine_squared
    )
    lit.distance += previous.distance
    lit.gain_bound = previous.gain_bound * min(edge_power / distance_parameter, 1.0)
