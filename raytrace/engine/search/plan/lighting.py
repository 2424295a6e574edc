"""Has the samples of secondary sources lit by the sectors of one round."""

import bisect
import functools
from collections.abc import Callable

import numpy as np

from raytrace.engine.bounds.halo import halo_from_antenna
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.plan_sequences import Forest, Sector
from raytrace.engine.records.space_sequences import in_space
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.half_shade import MOST_IN_HALF_SHADE, HalfShade, lit_in_half_shade
from raytrace.engine.search.illumination import Sample, gather_illuminations, samples_per_task
from raytrace.engine.search.plan import ray_heights
from raytrace.engine.search.plan.approaches import Lighting
from raytrace.engine.search.plan.illumination import find_illuminations
from raytrace.engine.search.plan.reception import find_candidates, index_sectors
from raytrace.engine.search.plan.roots import highest_on_edges
from raytrace.engine.search.rounds import SearchSettings, is_corner, most_reflections_by
from raytrace.engine.solve.plan.world import World
from raytrace.kernels.records import Table, joined

_SAMPLES_PER_TASK = 2048


def light_samples(
    search: SearchSettings, world: World, forest: Forest, sector_parts: list[Table[Sector]], samples: Table[Sample]
) -> Table[Illumination]:
    """The illuminations of some samples in the world's band, by some sectors that are in the order of their depth."""
    search.budget.check(sum(part.nbytes for part in sector_parts))
    sectors = joined(sector_parts)
    is_on_corner = is_corner(forest.secondaries)[samples["secondary"]]
    range_ratio = search.lighting_range(forest.roots["secondary_count"].max(), bool(is_on_corner.any()))
    highest = highest_on_edges(world.band, search.source)
    lighting = Lighting(search.thresholds, tuple(search.source), range_ratio, highest, search.exhaustive)
    find_half_lit = _half_shade_of(search, world, forest, sectors, highest)

    def lit_within(reflections: int, chosen: Table[Sample]) -> Table[Illumination]:
        if not len(chosen):
            return np.zeros(0, Illumination)
        shallow = _within(forest, sectors, reflections)
        index = index_sectors(forest.nodes, shallow, world.faces.lines, world.bounds)

        def find(neighbours: Table[Sample], budget: Budget) -> Table[Illumination]:
            lit = find_illuminations(world, forest, lighting, index, neighbours, budget)
            return lit if find_half_lit is None else joined([lit, find_half_lit(neighbours, lit, budget)])

        per_task = samples_per_task(_SAMPLES_PER_TASK, search.candidates_among(len(shallow)))
        return gather_illuminations(find, chosen, per_task, search.workers, search.budget)

    limits = world.limits
    on_corners = lit_within(max(limits.corner_reflections, limits.edge_reflections), samples.compress(is_on_corner))
    on_others = lit_within(max(limits.edge_reflections, limits.scattered_reflections), samples.compress(~is_on_corner))
    return joined([on_corners, on_others])


def _half_shade_of(
    search: SearchSettings, world: World, forest: Forest, sectors: Table[Sector], highest: float
) -> Callable[[Table[Sample], Table[Illumination], Budget], Table[Illumination]] | None:
    """What finds the illuminations of some samples through a penumbra, from their others, if any are wanted."""
    scenery = search.scenery
    if scenery is None or not search.lights_half_shade(forest.roots, forest.secondaries):
        return None
    most_reflections = most_reflections_by(forest.secondaries, world.limits, 1)
    x, y, z = search.source.tolist()
    shade = HalfShade(in_space(forest), world.bounds, world.limits, most_reflections, (x, y, z), max(highest, z))
    halo = halo_from_antenna(search.halo, search.wavenumber)
    index = index_sectors(
        forest.nodes, _within(forest, sectors, MOST_IN_HALF_SHADE), world.faces.lines, world.bounds, halo
    )
    near = functools.partial(find_candidates, forest.nodes, index, world.faces.lines, halo=halo)

    def find(samples: Table[Sample], lit: Table[Illumination], budget: Budget) -> Table[Illumination]:
        half_lit = lit_in_half_shade(scenery, shade, near, samples, lit, budget)
        ray_heights.at_edges(world.band, forest.secondaries["high"][half_lit["secondary"]], half_lit)
        return half_lit

    return find


def _within(forest: Forest, sectors: Table[Sector], reflections: int) -> Table[Sector]:
    """Those of some sectors, in the order of their depth, that have at most so many reflections."""
    return sectors[: bisect.bisect_right(sectors["node"], reflections, key=forest.nodes["mirrors"].__getitem__)]
