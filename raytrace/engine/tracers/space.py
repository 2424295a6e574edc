"""The tracer of any scene, which works in three dimensions."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from raytrace.engine.bounds.faces import tabulate_bounds
from raytrace.engine.bounds.threshold import NO_THRESHOLD, ThresholdMap, place_probes
from raytrace.engine.records.candidates import by_receiver
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.reception import thresholds_at
from raytrace.engine.search.space.reception import find_candidates
from raytrace.engine.search.space.search import Search
from raytrace.engine.solve.ground.mirror import STEEPEST_GROUND
from raytrace.engine.solve.penumbra.stage import Softening
from raytrace.engine.solve.rooftop.skyline import Roofs
from raytrace.engine.solve.space.solver import Problem, solve
from raytrace.engine.solve.space.world import World
from raytrace.engine.tracers.shadows import are_softened, scenery_of
from raytrace.engine.tracers.tiles import DiffuseStage, Searched, TileSolver, Trace
from raytrace.engine.tracers.tracer import Tracer
from raytrace.geometry.corners import Corners
from raytrace.geometry.face_index import Faces
from raytrace.geometry.ridges import find_ridges
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.space import Space
from raytrace.geometry.wedges import find_wedges
from raytrace.kernels.records import Array, Table

_SAMPLES_ACROSS = 150  # of edges, over the scene's diagonal at the default rays
_SHARP_TERRAIN = 1 + 10 / 180  # the least n of an edge of the terrain that diffracts; gentler ones only screen
_CLIFF = 1 + math.atan(STEEPEST_GROUND) / math.pi  # the same with the path over the roofs
_FEWEST_RAYS = 100_000
_MOST_RAYS = 2_500_000
_PROBE_LAYER_HEIGHT = 3.0  # m
_MOST_PROBE_LAYERS = 30


class SpaceTracer(Tracer):
    """It serves the `sbr` method, and `image` where there are meshes."""

    @property
    def space(self) -> Space:
        assert self.layout.space is not None
        return self.layout.space

    @functools.cached_property
    def mostly_slabs(self) -> bool:
        surfaces = self.space.surfaces  # of each triangle's front and back
        is_slab = ~self.opaque[surfaces[:, 0]] & (surfaces.min(axis=1, initial=0) >= 0)
        return bool(2 * is_slab.sum() > len(surfaces))

    def _default_rays(self) -> int:
        """Rays about a metre apart a third of the way across. Behind slabs each costs a hundred times as much."""
        if self.mostly_slabs:
            return _FEWEST_RAYS
        return int(np.clip(4 * math.pi * (self.layout.size / 3) ** 2, _FEWEST_RAYS, _MOST_RAYS))

    @functools.cached_property
    def _wedges(self) -> tuple[Table[SecondarySource], Array]:
        """All edges, and whether each is the terrain's."""
        if not (self.limits.diffractions or self.settings.rooftop):
            return np.zeros(0, SecondarySource), np.zeros(0, bool)
        is_slab = np.array([surface.body == "slab" for surface in self.layout.surfaces], bool)
        return find_wedges(self.space, is_slab | ~self.opaque)

    def _find_edges(self) -> Table[SecondarySource]:
        edges, is_terrain = self._wedges
        diffracts = edges["n"] > _SHARP_TERRAIN
        if self.settings.rooftop:  # its hills screen, and the rim is only where the data end
            diffracts = (edges["n"] > _CLIFF) & (edges["n"] < 2)
        return edges[~is_terrain | diffracts]

    @functools.cached_property
    def _ridges(self) -> tuple[Faces, Corners]:
        """The top edges, as screens for the path over the roofs."""
        return find_ridges(*self._wedges)

    def _bands(self, source: Array, receivers: Array) -> Iterator[tuple[None, Array]]:
        if len(receivers):
            yield None, np.arange(len(receivers))

    def _map_thresholds(self, trace: Trace, like: Array, diffuse: list[DiffuseStage]) -> ThresholdMap:
        """Out of doors there are none, since the receivers keep to the terrain and layers of probes do not."""
        return super()._map_thresholds(trace, like, diffuse) if self.mostly_slabs else NO_THRESHOLD

    def _probes(self, trace: Trace) -> tuple[ThresholdMap, Array]:
        box = self.layout.box
        height = box[1, 2] - box[0, 2]
        layer_count = int(np.clip(round(height / _PROBE_LAYER_HEIGHT), 1, _MOST_PROBE_LAYERS))
        return place_probes(box[:, :2], float(box[0, 2]), float(max(height, 1) / layer_count), layer_count)

    def _search(self, trace: Trace, thresholds: ThresholdMap, receivers: Array, budget: Budget) -> Searched:
        bounds = tabulate_bounds([radio.surfaces for radio in trace.radios], vertical_share=None)
        world = World(self.space, self.opaque, bounds, trace.limits, reorders=not self.exhaustive)
        sample_step = max(self.layout.size / _SAMPLES_ACROSS, 1.0) * math.sqrt(self._default_rays() / trace.rays)
        settings = self._search_settings(trace, thresholds, budget)
        softens = are_softened(trace, self.settings)
        scenery = scenery_of(trace, self.layout, self.opaque, bounds, self.mostly_slabs) if softens else None
        search = Search(world=world, sample_step=sample_step, scenery=scenery, **settings)
        forest, beams = search.run(trace.secondaries, receivers)
        candidates_of = functools.partial(find_candidates, self.space.faces, forest.nodes, beams)
        problem = Problem(world, forest, trace.radios[0], self.exhaustive)
        roofs = Roofs(
            bool(self.settings.rooftop and trace.has_roofs),
            *self._ridges,
            trace.limits.reflections > 0,
            self.ground.terrain,
        )

        def solver_for(tile: Table[Terminal]) -> TileSolver:
            candidates = by_receiver(candidates_of(tile["point"], thresholds_at(thresholds, tile["point"])), len(tile))
            return lambda radio, pending: solve(problem._replace(radio=radio), roofs, tile, candidates, pending)

        softening = None
        if scenery is not None:
            near = functools.partial(candidates_of, halo=search.halo)
            softening = Softening(scenery, forest, bounds, budget.limits, self.exhaustive, near)
        # A receiver is in fewer of the beams than it would be of the plan's sectors.
        sequence_count = len(forest.nodes) if self.exhaustive else len(forest.nodes) // 4
        return Searched(solver_for, sequence_count, forest.secondaries, softening)
