"""The `sbr` search: grows the transmitter's tree, then those of the lit secondary sources, round by round."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.halo import halo_from_antenna
from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.engine.records.space_sequences import Beam, Forest, Node
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.half_shade import MOST_IN_HALF_SHADE, HalfShade, lit_in_half_shade
from raytrace.engine.search.illumination import Sample, gather_illuminations, merged_illuminations, samples_per_task
from raytrace.engine.search.rounds import SearchSettings, count_rounds, lit_roots, most_reflections_by, transmitter_root
from raytrace.engine.search.space.beams import BEAMS, SEQUENCES, HashedSequence, new_findings
from raytrace.engine.search.space.illumination import Lighting, find_illuminations, place_samples
from raytrace.engine.search.space.image_tree import every_sequence
from raytrace.engine.search.space.patches import Patch, patches_at, secondary_patches, source_patches
from raytrace.engine.search.space.reception import find_candidates
from raytrace.engine.search.space.shoot import Shot, new_stacks, shoot
from raytrace.engine.solve.space.subpaths import CLEARANCE
from raytrace.engine.solve.space.world import World
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table, joined

_COPIES = 3  # of sequences and beams, while they are joined and sorted
_EVERYWHERE = np.array([[-1e12] * 3, [1e12] * 3])  # m: a box
_RAYS_PER_TASK = 8192
_FACE_SPARSENESS = 4  # how many times fewer rays leave the far edges of narrow faces
_BUFFER = 1 << 14  # sequences, and beams
_SAMPLES_PER_TASK = 4096


class _Part(NamedTuple):
    """What one buffer held. Its beams' nodes are places among its own sequences."""

    sequences: Table[HashedSequence]
    beams: Table[Beam]


@dataclass(frozen=True, kw_only=True)
class Search(SearchSettings):
    """The search from one source."""

    world: World

    def run(self, secondaries: Table[SecondarySource], receivers: Array) -> tuple[Forest, Table[Beam]]:
        """The forest, and the beams that may hold some (n, 3) receivers, sorted by node."""
        limits = self.world.limits
        forest = Forest(secondaries, transmitter_root(limits, Root), np.zeros(0, Node), np.zeros(0, Illumination))
        newest_roots = np.arange(1)
        last_round = count_rounds(limits, secondaries)
        samples = place_samples(secondaries, np.finfo(float).max if self.exhaustive else self.sample_step)
        all_beams = []
        self.budget.last_round = last_round
        for round_number in range(last_round + 1):
            targets = receivers if round_number == last_round else np.vstack([receivers, samples["point"]])
            forest, beams = self._grow(forest, newest_roots, _box_round(targets), self.rays)
            all_beams.append(beams)
            if round_number == last_round:
                if last_round == 1:
                    forest, beams = self._grow_across_faces(forest, _box_round(receivers))
                    all_beams.append(beams)
                break
            most_reflections = most_reflections_by(secondaries, limits, round_number + 1)
            self.budget.begin_round(round_number + 1)
            illuminations = self._illuminate(forest, beams, samples, most_reflections, round_number)
            if not len(illuminations):
                break
            first_root = len(forest.roots)
            lit = secondaries.take(np.unique(illuminations["secondary"]))
            most_reflections = most_reflections_by(secondaries, self.limits_among(limits, lit), round_number + 1)
            forest = _with_roots(forest, merged_illuminations(illuminations), most_reflections, round_number + 1)
            newest_roots = np.arange(first_root, len(forest.roots))
        return forest, joined(all_beams)

    def _grow_across_faces(self, forest: Forest, targets: Array) -> tuple[Forest, Table[Beam]]:
        """The forest with the trees of the far edges of its roots' narrow faces, and their beams."""
        root_nodes = np.flatnonzero((forest.nodes["mirrors"] == 0) & (forest.nodes["root"] > 0))
        illuminations = self.across_faces(forest, forest.nodes["root"][root_nodes], root_nodes)
        if not len(illuminations):
            return forest, np.zeros(0, Beam)
        first_root = len(forest.roots)
        limits = self.limits_among(self.world.limits, forest.secondaries.take(forest.roots["secondary"][1:]))
        most_reflections = most_reflections_by(forest.secondaries, limits, 2)
        forest = _with_roots(forest, merged_illuminations(illuminations), most_reflections, 2)
        return self._grow(forest, np.arange(first_root, len(forest.roots)), targets, self.rays // _FACE_SPARSENESS)

    def _grow(self, forest: Forest, roots: Array, targets: Array, rays: int) -> tuple[Forest, Table[Beam]]:
        """The forest with the trees of some roots, and their beams that may meet the box `targets`."""
        if self.exhaustive:
            nodes, beams = every_sequence(len(self.world.space.faces), forest, roots)
            return forest._replace(nodes=nodes), beams
        patches = self._patches_of(forest, roots, rays)
        least_deep_gain = self.range_ratio ** (0.5 if self.is_sparing else 2.0)
        shot = Shot(self.world, forest.roots, self.thresholds, targets, self.halo, least_deep_gain)

        def size_from(sample: Table[Patch], trial: Budget) -> int:
            return _size_of(self._shoot_all(shot._replace(targets=_EVERYWHERE), sample, trial))

        forecast = self.budget.foresee(patches, size_from)
        parts = self._shoot_all(shot, patches, self.budget)
        kept_share = 2 / _COPIES  # one copy, and another when the rounds are joined
        self.budget.keep(kept_share * _size_of(parts), forecast and kept_share * forecast)
        nodes, beams = _numbered(parts, len(forest.nodes))
        return forest._replace(nodes=joined([forest.nodes, nodes])), beams

    def _shoot_all(self, shot: Shot, patches: Table[Patch], budget: Budget) -> list[_Part]:
        """What some patches find, if it fits a budget."""
        rays_so_far = np.cumsum(patches["counts"].prod(axis=1))
        tasks = np.split(patches, np.flatnonzero(np.diff(rays_so_far // _RAYS_PER_TASK)) + 1)
        found = self.workers.map(functools.partial(_shoot, shot, budget), tasks, lead=4)
        parts = [_Part(np.zeros(0, HashedSequence), np.zeros(0, Beam))]
        size = patches.nbytes
        for more in budget.reported(f"{rays_so_far.max(initial=0):,} rays", found, tasks):
            parts += more
            size += _size_of(more)
            budget.check(size)
        return parts

    def _patches_of(self, forest: Forest, roots: Array, rays: int) -> Table[Patch]:
        if roots[0] == 0:
            return joined([source_patches(self.source, rays), patches_at(self.source, self._mirrored_box(), rays)])
        clearance = CLEARANCE * self.world.space.tolerance
        return secondary_patches(forest, roots, self.world.bounds, self.sample_step, clearance, rays, self.budget)

    def _mirrored_box(self) -> Array:
        """The box round the scene and its image in the ground."""
        space = self.world.space
        heights = self.box[:, 2]
        heights = np.append(heights, 2 * space.faces["offset"][: space.plane_count, None] - heights)
        return np.column_stack([self.box[:, :2], [heights.min(), heights.max()]])

    def _illuminate(
        self, forest: Forest, beams: Table[Beam], samples: Table[Sample], most_reflections: Array, round_number: int
    ) -> Table[Illumination]:
        """The illuminations of the samples by a round's beams."""
        beams = beams[forest.nodes["mirrors"][beams["node"]] <= most_reflections.max()]
        range_ratio = self.lighting_range(round_number, has_corners=True)
        usual_per_task = min(len(samples) // 16 + 1, _SAMPLES_PER_TASK)
        per_task = samples_per_task(usual_per_task, self.candidates_among(len(beams)))
        lighting = Lighting(
            self.thresholds, tuple(self.source.tolist()), most_reflections, range_ratio, self.exhaustive
        )
        shade = HalfShade(forest, self.world.bounds, self.world.limits, most_reflections, lighting.source, math.inf)
        has_half_shade = self.lights_half_shade(forest.roots, forest.secondaries)
        halo = halo_from_antenna(self.halo, self.wavenumber)
        shallow = beams[forest.nodes["mirrors"][beams["node"]] <= MOST_IN_HALF_SHADE]
        near = functools.partial(find_candidates, self.world.space.faces, forest.nodes, shallow, halo=halo)

        def find(neighbours: Table[Sample], budget: Budget) -> Table[Illumination]:
            lit = find_illuminations(self.world, forest, lighting, beams, neighbours, budget)
            if self.scenery is None or not has_half_shade:
                return lit
            return joined([lit, lit_in_half_shade(self.scenery, shade, near, neighbours, lit, budget)])

        return gather_illuminations(find, samples, per_task, self.workers, self.budget)


def _box_round(points: Array) -> Array:
    """The lowest and the highest corner. Column by column is several times quicker than along an axis."""
    return np.array([[column.min() for column in points.T], [column.max() for column in points.T]])


def _size_of(parts: list[_Part]) -> int:
    """The most bytes that they take until they are numbered."""
    return _COPIES * sum(part.sequences.nbytes + part.beams.nbytes for part in parts)


def _shoot(shot: Shot, budget: Budget, patches: Table[Patch]) -> list[_Part]:
    """One thread's task: what some patches find, a buffer at a time."""
    stacks = new_stacks(shot.world.limits)
    parts = []
    size = _BUFFER
    while len(patches):
        findings = new_findings(size)
        done = shoot(shot, patches, stacks, findings)
        sequences = joined([findings.sequences[: findings.used[SEQUENCES]]])
        parts.append(_Part(sequences, joined([findings.beams[: findings.used[BEAMS]]])))
        patches = patches[done:]
        size *= 2
        budget.check(max(_size_of(parts), 0 if done else _COPIES * findings.beams.nbytes))
    return parts


def _numbered(parts: list[_Part], first_node: int) -> tuple[Table[Node], Table[Beam]]:
    """One node for each sequence, numbered from `first_node` in the order of their keys, and the beams by node."""
    sequences = joined([part.sequences for part in parts])
    keys, first_places, numbers = np.unique(sequences["key"], return_index=True, return_inverse=True)
    distinct = sequences.take(first_places)
    nodes = np.zeros(len(keys), Node)
    for name in ("face", "root", "mirrors"):
        nodes[name] = distinct[name]
    nodes["parent"] = np.where(distinct["mirrors"] > 0, first_node + np.searchsorted(keys, distinct["parent_key"]), -1)
    beams = joined([part.beams for part in parts])
    part_starts = np.cumsum([0, *(len(part.sequences) for part in parts[:-1])])
    places = beams["node"] + np.repeat(part_starts, [len(part.beams) for part in parts])
    _, leaders, kinds = np.unique(distinct["level_key"] + distinct["other_key"], return_index=True, return_inverse=True)
    beams["node"] = first_node + leaders[kinds[numbers[places]]]
    return nodes, beams.take(np.argsort(beams["node"], kind="stable"))


def _with_roots(
    forest: Forest, illuminations: Table[Illumination], most_reflections: Array, secondary_count: int
) -> Forest:
    """The forest with some merged illuminations, and a root for each secondary source that they light."""
    roots = lit_roots(illuminations, len(forest.illuminations), secondary_count, Root)
    roots["most_reflections"] = most_reflections[roots["secondary"]]
    return forest._replace(
        roots=joined([forest.roots, roots]), illuminations=joined([forest.illuminations, illuminations])
    )
