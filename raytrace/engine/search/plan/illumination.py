"""Finds how the secondary sources of an extruded scene are lit, by taking samples of them as receivers."""

import functools

import numpy as np

from raytrace.engine.bounds.threshold import threshold_at
from raytrace.engine.records.candidates import Candidates, by_receiver, slice_of
from raytrace.engine.records.illuminations import Illumination, illuminations_of
from raytrace.engine.records.plan_sequences import Forest, Node
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.illumination import Sample, all_that_fit, sample_along, size_needed
from raytrace.engine.search.plan.approaches import CLEARANCE, Lighting, trace_approach
from raytrace.engine.search.plan.fans import count_samples
from raytrace.engine.search.plan.reception import SectorIndex, find_candidates
from raytrace.engine.search.reception import thresholds_at
from raytrace.engine.solve.plan.subpaths import Workspace, new_workspace
from raytrace.engine.solve.plan.world import World
from raytrace.geometry.intervals import expand
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.secondary_sources import TILE, SecondarySource, direction_at, is_vertical, point_on
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import moved, store


def place_samples(secondaries: Table[SecondarySource], step: float) -> Table[Sample]:
    """The samples of all secondary sources, in a compact order."""
    counts = count_samples(secondaries, step)
    samples = np.zeros(counts.sum(), Sample)
    samples["secondary"], numbers = expand(np.zeros_like(counts), counts)
    _place(secondaries, counts, numbers, samples)
    return samples.take(compact_order(samples["point"]))


@compiled
def _place(secondaries: Table[SecondarySource], counts: Array, numbers: Array, samples: Table[Sample]) -> None:
    """Fill in where each sample is, from its number among the `counts` of its secondary source."""
    for index in range(len(samples)):
        sample = samples[index]
        secondary = secondaries[sample.secondary]
        count = counts[sample.secondary]
        sample.along = sample_along(secondary, numbers[index], count) if count > 1 else 0.0
        point = point_on(secondary, sample.along)
        if is_vertical(secondary):
            point = moved(point, direction_at(secondary, 0.5 * np.pi * secondary.n), CLEARANCE)
        store(sample.point, point)


def find_illuminations(
    world: World, forest: Forest, lighting: Lighting, sectors: SectorIndex, samples: Table[Sample], budget: Budget
) -> Table[Illumination]:
    """Those of some neighbouring samples."""
    thresholds = thresholds_at(lighting.thresholds, samples["point"])
    by_node = find_candidates(forest.nodes, sectors, world.faces.lines, samples["point"], thresholds)
    candidates = by_receiver(by_node, len(samples))
    write = functools.partial(_write_all, world, forest, lighting, new_workspace(world), samples, candidates)
    return all_that_fit(write, 2 * len(candidates.table) + 16, budget)


@compiled
def _write_all(
    world: World,
    forest: Forest,
    lighting: Lighting,
    work: Workspace,
    samples: Table[Sample],
    candidates: Candidates,
    illuminations: Table[Illumination],
) -> int:
    """Try each candidate of each sample, and write the illuminations while they fit. Returns the size needed."""
    count = 0
    for number in range(len(samples)):
        sample = samples[number]
        local_threshold = threshold_at(lighting.thresholds, sample.point[0], sample.point[1])
        strongest = 0.0
        for candidate in candidates.table[slice_of(candidates, number)]:
            if candidate.power_bound < strongest * lighting.range_ratio:
                continue
            node = forest.nodes[candidate.node]
            most_reflections = _most_reflections(world, forest, node, sample)
            first, end = illuminations_of(forest.roots[node.root])
            for previous in range(first, end):
                reflections = node.mirrors + (forest.illuminations[previous].reflections if previous >= 0 else 0)
                if reflections > most_reflections:
                    continue
                lit = illuminations[min(count, len(illuminations) - 1)]
                lit.secondary = sample.secondary
                lit.node = candidate.node
                lit.previous = previous
                lit.reflections = reflections
                threshold = max(local_threshold if previous >= 0 else 0.0, strongest * lighting.range_ratio)
                if trace_approach(world, forest, lighting, work, sample, threshold, lit):
                    strongest = max(strongest, lit.gain_bound / lit.distance**2)
                    count += 1
    return size_needed(count, illuminations)


@inlined
def _most_reflections(world: World, forest: Forest, node: Node, sample: Sample) -> int:
    """That a path may have on its way by a node to a sample, or -1 if no path may go so."""
    limits = world.limits
    root = forest.roots[node.root]
    secondary = forest.secondaries[sample.secondary]
    is_edge = secondary.kind < TILE
    if root.secondary >= 0 and not (is_edge and forest.secondaries[root.secondary].kind < TILE):
        return -1  # a path scatters once, and then does not diffract
    if root.secondary == sample.secondary and not node.mirrors and world.band.ceiling < 0:
        return -1  # nothing could send the ray back to its own edge
    most = limits.edge_reflections if is_edge else limits.scattered_reflections
    if root.secondary < 0 and is_vertical(secondary):
        most = limits.corner_reflections
    return min(most, limits.depth - root.secondary_count - 1)
