"""Has the samples of secondary sources lit by the sectors of one round."""

import bisect
import functools

import numpy as np

from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.plan_sequences import Forest, Sector
from raytrace.engine.search.illumination import Sample, gather_illuminations, samples_per_task
from raytrace.engine.search.plan.approaches import Lighting
from raytrace.engine.search.plan.illumination import find_illuminations
from raytrace.engine.search.plan.reception import index_sectors
from raytrace.engine.search.plan.roots import highest_on_edges
from raytrace.engine.search.rounds import SearchSettings, is_corner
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

    def lit_within(reflections: int, chosen: Table[Sample]) -> Table[Illumination]:
        if not len(chosen):
            return np.zeros(0, Illumination)
        end = bisect.bisect_right(sectors["node"], reflections, key=forest.nodes["mirrors"].__getitem__)
        index = index_sectors(forest.nodes, sectors[:end], world.faces.lines)
        find = functools.partial(find_illuminations, world, forest, lighting, index)
        per_task = samples_per_task(_SAMPLES_PER_TASK, search.candidates_among(end))
        return gather_illuminations(find, chosen, per_task, search.workers, search.budget)

    limits = world.limits
    on_corners = lit_within(max(limits.corner_reflections, limits.edge_reflections), samples.compress(is_on_corner))
    on_others = lit_within(max(limits.edge_reflections, limits.scattered_reflections), samples.compress(~is_on_corner))
    return joined([on_corners, on_others])
