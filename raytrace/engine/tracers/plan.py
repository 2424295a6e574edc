"""The tracer of extruded scenes, which works in plan view."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from raytrace.engine.bounds.faces import tabulate_bounds
from raytrace.engine.bounds.height_bands import HeightBand, bands_of, floor_gain, horizontal_faces_at
from raytrace.engine.bounds.threshold import ThresholdMap, place_probes
from raytrace.engine.field.clutter import least_extinction
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.records.space_sequences import in_space
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.plan.reception import find_candidates, index_sectors
from raytrace.engine.search.plan.search import Search
from raytrace.engine.search.reception import thresholds_at
from raytrace.engine.solve.penumbra.stage import Softening
from raytrace.engine.solve.plan.bundles.facades import NO_STREETS, streets_of
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.solver import solve
from raytrace.engine.solve.plan.world import World
from raytrace.engine.solve.rooftop.skyline import Roofs
from raytrace.engine.tracers.shadows import are_softened, has_a_room, scenery_of
from raytrace.engine.tracers.tiles import Searched, TileSolver, Trace
from raytrace.engine.tracers.tracer import Tracer
from raytrace.geometry.corners import NO_CORNERS, Corners, find_corners
from raytrace.geometry.edges import find_edges
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table
from raytrace.physics.antennas import vertical_share

_SAMPLES_ACROSS = 400  # of horizontal edges, over the scene's diagonal at the default rays


class PlanTracer(Tracer):
    """It serves the `plan` method, and `image` where there is no mesh."""

    def _default_rays(self) -> int:
        """Enough to find the way through doors seen aslant, and more where that leaves rays half a metre apart."""
        return int(np.clip(math.tau * self.layout.size / 0.5, 16_384, 32_768))

    @functools.cached_property
    def _corners(self) -> Corners:
        return find_corners(self.layout.plan.faces) if self.limits.diffractions or self.settings.rooftop else NO_CORNERS

    def _find_edges(self) -> Table[SecondarySource]:
        return find_edges(self.layout.plan, self._corners)

    def _bands(self, source: Array, receivers: Array) -> Iterator[tuple[HeightBand, Array]]:
        return bands_of(self.layout.plan, self.opaque, source, receivers)

    def _probes(self, trace: Trace) -> tuple[ThresholdMap, Array]:
        return place_probes(self.layout.box[:, :2], bottom=trace.band.typical - 0.5, layer_height=1.0, layer_count=1)

    def _search(self, trace: Trace, thresholds: ThresholdMap, receivers: Array, budget: Budget) -> Searched:
        world = self._world_of(trace)
        sample_step = self.layout.size / _SAMPLES_ACROSS * self._default_rays() / trace.rays
        before_floors = thresholds._replace(powers=thresholds.powers / world.floor_gain)
        settings = self._search_settings(trace, before_floors, budget)
        softens = are_softened(trace, self.settings) and has_a_room(self.layout.plan, trace)
        scenery = scenery_of(trace, self.layout, self.opaque, world.bounds, self.mostly_slabs) if softens else None
        search = Search(world=world, sample_step=sample_step, scenery=scenery, **settings)
        forest, sectors = search.run(trace.secondaries, receivers)
        if world.floor_gain < 1:
            sectors["gain_bound"] *= world.floor_gain
        index = index_sectors(forest.nodes, sectors, world.faces.lines, world.bounds, search.halo)
        candidates_of = functools.partial(find_candidates, forest.nodes, index, world.faces.lines)
        streets = NO_STREETS if self.exhaustive else streets_of(world, forest)
        problem = Problem(
            world, forest, streets, trace.radios[0], tuple(search.source.tolist()), self.exhaustive, search.is_sparing
        )
        has_roofs = (
            self.settings.rooftop and trace.has_roofs and trace.band.ceiling < 0 and self.layout.scene.mode == "3d"
        )
        roofs = Roofs(bool(has_roofs), world.faces, self._corners, trace.limits.reflections > 0)

        def solver_for(tile: Table[Terminal]) -> TileSolver:
            candidates = candidates_of(tile["point"], thresholds_at(thresholds, tile["point"]))
            return lambda radio, pending: solve(problem._replace(radio=radio), roofs, tile, candidates, pending)

        softening = None
        if scenery is not None:
            near = functools.partial(candidates_of, halo=search.halo)
            softening = Softening(scenery, in_space(forest), world.bounds, budget.limits, self.exhaustive, near)
        return Searched(solver_for, len(forest.nodes), forest.secondaries, softening)

    def _least_extinction(self, trace: Trace) -> float:
        ceiling = self.layout.scene.ceiling
        is_shut_in = ceiling is not None and trace.band.lowest >= 0 and trace.band.highest <= ceiling.height
        if ceiling is None or not is_shut_in or self.exhaustive:
            return 0.0
        source_z = float(trace.source["point"][2])
        return min(
            least_extinction(radio.media.clutter, source_z, ceiling.height) if radio.media.has_clutter else 0.0
            for radio in trace.radios
        )

    def _world_of(self, trace: Trace) -> World:
        plan = self.layout.plan
        antenna = trace.radios[0].antennas.table[trace.source["antenna"]]
        bounds = tabulate_bounds(
            [radio.surfaces for radio in trace.radios], vertical_share(antenna), self._least_extinction(trace)
        )
        return World(
            faces=plan.faces,
            prisms=plan.prisms,
            floors=plan.floors,
            core_sides=plan.core.sides,
            floor_gain=floor_gain(plan, bounds, trace.source["point"], trace.band),
            horizontal_faces=plan.horizontal_faces,
            faces_at_source=horizontal_faces_at(plan, trace.source["point"]),
            opaque=self.opaque,
            bounds=bounds,
            band=trace.band,
            limits=trace.limits,
        )
