"""The `plan` search: grows the transmitter's tree, then those of the lit secondary sources, round by round."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from raytrace.engine.bounds.height_bands import HeightBand, is_open_sky
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.plan_sequences import Forest, Leg, Node, PlanRoot, Sector, with_root_nodes
from raytrace.engine.search.illumination import merged_illuminations
from raytrace.engine.search.pile import drained
from raytrace.engine.search.plan.fans import TUBES_PER_TURN, first_tubes, with_tubes_at
from raytrace.engine.search.plan.generations import grow_within
from raytrace.engine.search.plan.illumination import place_samples
from raytrace.engine.search.plan.image_tree import every_sequence
from raytrace.engine.search.plan.lighting import light_samples
from raytrace.engine.search.plan.roots import band_with, place_roots
from raytrace.engine.search.plan.tubes import Launch
from raytrace.engine.search.plan.wall_peaks import WallPeaks, new_wall_peaks
from raytrace.engine.search.rounds import (
    SearchSettings,
    count_rounds,
    lit_roots,
    most_reflections_by,
    transmitter_root,
)
from raytrace.engine.settings import Limits
from raytrace.engine.solve.plan.corner_paths import with_corner_routes
from raytrace.engine.solve.plan.world import World
from raytrace.geometry.point_tree import build_point_tree, compact_order
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.geometry.walk import Crossing
from raytrace.kernels.records import Array, Table, joined

# How many times further apart than the transmitter's a secondary source's rays are, since they are weak and seldom go
# far; and into how many parts, a power of two, the gap between two may be cut.
_CORNER_SPARSENESS = 64
_CORNER_SUBDIVISIONS = 32
_OTHER_SPARSENESS = 96
_OTHER_SUBDIVISIONS = 4
_ROOF_SPARSENESS = 4  # of the transmitter's rays towards the roofs, where samples are metres apart
_LATER_SPARSENESS = 4  # of samples, on edges that other edges light
_FEW_RECEIVERS = 2048  # among more, nearly every tube holds one, and culling gains nothing
_NO_TARGETS = np.zeros((0, 3))


@dataclass(frozen=True, kw_only=True)
class Search(SearchSettings):
    """The search from one source, for receivers in one band of heights."""

    world: World

    def run(self, secondaries: Table[SecondarySource], receivers: Array) -> tuple[Forest, Table[Sector]]:
        """The forest, and the sectors that may hold some (n, 3) receivers, sorted by node."""
        world = self.world
        forest = self._transmitter_alone(secondaries)
        newest_roots = np.arange(1)
        last_round = count_rounds(world.limits, secondaries)
        peaks = new_wall_peaks(world.faces.lines, self.range_ratio, self.is_sparing, world.band.highest)
        all_sectors = []
        self.budget.last_round = last_round
        for round_number in range(last_round + 1):
            targets = receivers if round_number == last_round and len(receivers) <= _FEW_RECEIVERS else _NO_TARGETS
            first_node = len(forest.nodes)
            forest, sectors = self._grow(world, forest, newest_roots, peaks, targets)
            all_sectors += sectors
            if round_number == last_round:
                if last_round == 1:
                    forest, sectors = self._grow_across_faces(forest, newest_roots, first_node, peaks, targets)
                    all_sectors += sectors
                break
            self.budget.begin_round(round_number + 1)
            forest, illuminations = self._illuminate(forest, newest_roots, sectors, round_number, last_round)
            if not len(illuminations):
                break
            first_root = len(forest.roots)
            forest = self._with_roots(forest, merged_illuminations(illuminations), round_number + 1)
            newest_roots = np.arange(first_root, len(forest.roots))
        sectors.clear()  # so that each part is freed once it is copied
        return with_corner_routes(world, forest, tuple(self.source.tolist())), drained(all_sectors)

    def _grow_across_faces(
        self, forest: Forest, roots: Array, first_node: int, peaks: WallPeaks, targets: Array
    ) -> tuple[Forest, list[Table[Sector]]]:
        """The forest with the trees of the far edges of some roots' narrow faces, and their sectors."""
        is_root_node = forest.nodes["mirrors"][first_node:] == 0
        illuminations = self.across_faces(forest, roots, first_node + np.flatnonzero(is_root_node))
        if not len(illuminations):
            return forest, []
        first_root = len(forest.roots)
        forest = self._with_roots(forest, merged_illuminations(illuminations), 2)
        return self._grow(self.world, forest, np.arange(first_root, len(forest.roots)), peaks, targets)

    @functools.cached_property
    def _to_scene(self) -> tuple[Array, float]:
        """The way from the source to the middle of the scene in plan view, and the scene's radius."""
        low, high = self.box[:, :2]
        return 0.5 * (low + high) - self.source[:2], max(0.5 * math.dist(low, high), 1.0)

    @functools.cached_property
    def _remoteness(self) -> float:
        """How many diameters the source is from the middle of the scene, or 1 if fewer."""
        offset, radius = self._to_scene
        return max(math.hypot(*offset) / (2 * radius), 1.0)

    def _transmitter_alone(self, secondaries: Table[SecondarySource]) -> Forest:
        roots = transmitter_root(self.world.limits, PlanRoot)
        roots["x"], roots["y"], z = self.source
        roots["low"] = roots["high"] = roots["top"] = z
        roots["spacing"] = math.tau / self.rays / self._remoteness
        roots["least_share"] = TUBES_PER_TURN / self.rays if self._remoteness > 1 else 0.0
        roots["subdivisions"] = 1
        no_routes = np.zeros(0, Leg), np.zeros(0, Crossing)
        return Forest(secondaries, roots, np.zeros(0, Node), np.zeros(0, Illumination), *no_routes)

    def _step_after(self, secondary_count: int) -> float:
        """The metres between samples of the edges that a path meets as its first, second or later."""
        return self.sample_step * (1 if secondary_count < 2 else _LATER_SPARSENESS)

    def _grow(
        self, world: World, forest: Forest, roots: Array, peaks: WallPeaks, targets: Array
    ) -> tuple[Forest, list[Table[Sector]]]:
        """The forest with the trees of some roots, and their sectors. If there are `targets`, only those matter."""
        if self.exhaustive:
            nodes, endless_sectors = every_sequence(world.faces.lines, forest, roots, world.limits.depth)
            return forest._replace(nodes=nodes), [endless_sectors]
        root_nodes = len(forest.nodes) + np.arange(len(roots))
        forest = forest._replace(nodes=with_root_nodes(forest, roots))
        step = self._step_after(forest.roots["secondary_count"][roots[0]])
        tubes = first_tubes(forest, root_nodes, world.bounds, world.band, step, self.budget)
        if roots[0] == 0 and self._remoteness > 1:
            tubes = with_tubes_at(tubes, *self._to_scene)
        launch = Launch(world.faces, forest.roots, world.bounds, self.thresholds, world.band, world.limits, self.halo)
        target_tree = build_point_tree(targets[compact_order(targets)])
        nodes, sectors, _ = grow_within(launch, forest.nodes, tubes, peaks, target_tree, self.workers, self.budget)
        return forest._replace(nodes=nodes), sectors

    def _illuminate(
        self, forest: Forest, roots: Array, sectors: list[Table[Sector]], round_number: int, last_round: int
    ) -> tuple[Forest, Table[Illumination]]:
        """How a round's roots light the secondary sources, and the forest with any more nodes that this took."""
        samples = place_samples(forest.secondaries, self._step_after(round_number + 1))
        tall_band = band_with(self.world.band, forest.secondaries)
        tall_world = self.world._replace(band=tall_band)
        if tall_band == self.world.band or self.exhaustive:
            return forest, light_samples(self, tall_world, forest, sectors, samples)
        # The last corner of a path is lit towards the receivers' heights, so their search has found it already.
        is_last_corner = (forest.secondaries["axis"][samples["secondary"], 2] != 0) & (round_number + 1 == last_round)
        low = light_samples(self, self.world, forest, sectors, samples.compress(is_last_corner))
        limits = self.limits_among(self.world.limits, forest.secondaries.take(np.unique(low["secondary"])))
        tall_forest, tall_sectors = self._grow_towards_roofs(forest, roots, tall_band, limits, round_number, last_round)
        high = light_samples(self, tall_world, tall_forest, tall_sectors, samples.compress(~is_last_corner))
        return forest._replace(nodes=tall_forest.nodes), joined([low, high])

    def _grow_towards_roofs(
        self, forest: Forest, roots: Array, tall_band: HeightBand, limits: Limits, round_number: int, last_round: int
    ) -> tuple[Forest, list[Table[Sector]]]:
        """Search from some roots again, for the rays that end above the receivers' band."""
        reflections = limits.edge_reflections
        forest = forest._replace(roots=forest.roots.copy())
        forest.roots["high"] = forest.roots["top"]
        if round_number == 0:
            forest.roots["spacing"] *= _ROOF_SPARSENESS
            forest.roots["subdivisions"] = _ROOF_SPARSENESS
            reflections = max(reflections, limits.scattered_reflections)
            if last_round > 1:
                reflections = max(reflections, limits.corner_reflections)
        limits = limits._replace(reflections=min(reflections, limits.depth - round_number - 1))
        peaks = new_wall_peaks(self.world.faces.lines, self.range_ratio, self.is_sparing, tall_band.highest)
        return self._grow(self.world._replace(band=tall_band, limits=limits), forest, roots, peaks, _NO_TARGETS)

    def _with_roots(self, forest: Forest, illuminations: Table[Illumination], secondary_count: int) -> Forest:
        """The forest with some merged illuminations, and a root for each secondary source that they light."""
        roots = lit_roots(illuminations, len(forest.illuminations), secondary_count, PlanRoot)
        secondaries = forest.secondaries.take(roots["secondary"])
        starts = roots["first"] - len(forest.illuminations)
        is_edge = secondaries["kind"] < TILE
        is_vertical = secondaries["axis"][:, 2] != 0
        tall_band = band_with(self.world.band, forest.secondaries)
        lit_from = np.maximum.reduceat(illuminations["z"], starts)
        place_roots(
            roots, secondaries, lit_from, self.source, tall_band if self.exhaustive else self.world.band, tall_band
        )
        roots["prior_distance"] = np.where(is_edge, np.minimum.reduceat(illuminations["distance"], starts), 0)
        if secondary_count == 1 and is_open_sky(tall_band) and not self.exhaustive:
            longest = np.maximum.reduceat(illuminations["distance"], starts)
            roots["longest_prior_distance"] = np.where(is_vertical, longest, 0)
        roots["spacing"] = math.tau / self.rays * np.where(is_vertical, _CORNER_SPARSENESS, _OTHER_SPARSENESS)
        roots["subdivisions"] = np.where(is_vertical, _CORNER_SUBDIVISIONS, _OTHER_SUBDIVISIONS)
        lit = joined([forest.secondaries.take(forest.roots["secondary"][1:]), secondaries])
        limits = self.limits_among(self.world.limits, lit)
        roots["most_reflections"] = most_reflections_by(secondaries, limits, secondary_count)
        return forest._replace(
            roots=joined([forest.roots, roots]), illuminations=joined([forest.illuminations, illuminations])
        )
