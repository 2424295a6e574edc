"""Both searches go in rounds: the transmitter's tree, then those of the secondary sources that it lights, and so on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.engine.bounds.halo import NO_HALO, Halo
from raytrace.engine.bounds.threshold import ThresholdMap
from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.engine.search.across_faces import across_narrow_faces
from raytrace.engine.search.budget import Budget
from raytrace.engine.settings import Limits
from raytrace.engine.solve.penumbra.problem import Scenery
from raytrace.engine.workers import Workers
from raytrace.geometry.narrow_faces import NarrowFace
from raytrace.geometry.secondary_sources import STEEPEST_TOP, TILE, SecondarySource
from raytrace.kernels.records import Array, Table

MOST_IMAGES = 10_000_000  # of an exhaustive search
FREE_FROM_SOURCE = 6  # reflections that are followed however weak they are
FREE_FROM_SECONDARY = 2
_REGIONS_PER_CANDIDATE = 100
# From over the roofs every street has lit corners of its own, so deep reflections cost much and add little.
_MANY_CORNERS = 1000
_CORNER_REFLECTIONS_AMONG_MANY = 5
_EDGE_REFLECTIONS_AMONG_MANY = 2
_WEAK_BUT_DIRECT = 7.0  # rad/m: a few times k·|D|²/s over the dynamic range, for a corner some metres off


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """What either search is told."""

    source: Array  # m: the transmitter's point
    thresholds: ThresholdMap
    exhaustive: bool  # whether to propose every sequence, as the `image` method does
    rays: int  # from the transmitter
    sample_step: float  # m between the samples of an edge
    range_ratio: float  # the dynamic range as a power ratio
    workers: Workers
    budget: Budget
    box: Array  # (2, 3) m: the corners of the scene
    narrow_faces: Table[NarrowFace]
    wavenumber: float  # rad/m: the lowest
    may_spare: bool  # whether the user left the depth to the engine
    rays_multiply: bool  # whether most walls also pass them
    scenery: Scenery | None  # if shadows are to be softened

    @property
    def halo(self) -> Halo:
        """That within which rays that miss a receiver are wanted too."""
        return NO_HALO if self.scenery is None else self.scenery.halo

    @property
    def is_sparing(self) -> bool:
        """Whether only the brightest of the deep rays can be followed."""
        return self.rays_multiply and self.may_spare

    def lights_half_shade(self, roots: Table[Root], secondaries: Table[SecondarySource]) -> bool:
        """Whether the next illuminations include those in a penumbra. Only the transmitter's own rays give any.

        From over the roofs they would double the search, and the path over the roofs has most of their power.
        """
        if self.scenery is None or len(roots) > 1 or self.exhaustive:
            return False
        corners = secondaries[is_corner(secondaries)]
        ends = corners["origin"][:, 2] + np.array([corners["low"], corners["high"]]) * corners["axis"][:, 2]
        return bool(2 * (ends.max(axis=0) < self.source[2]).sum() <= len(corners))

    def candidates_among(self, region_count: int) -> int:
        """About the most that one sample has, among so many sectors or beams."""
        return region_count if self.exhaustive else region_count // _REGIONS_PER_CANDIDATE

    def across_faces(self, forest: Any, roots: Array, root_nodes: Array) -> Table[Illumination]:
        """The illuminations that some roots of a forest, with those empty sequences, give across narrow faces."""
        wavenumber = 0.0 if self.exhaustive else self.wavenumber
        return across_narrow_faces(
            self.narrow_faces, forest.secondaries, forest.illuminations, forest.roots[roots], root_nodes, wavenumber
        )

    def lighting_range(self, secondaries_before: int, has_corners: bool) -> float:
        """The share of a sample's best power down to which its other illuminations are kept.

        Edges light each other in very many ways, and get half the range in dB. In streets, a weak ray that just misses
        a corner may outshine all that the corner diffracts of the best, the more so the shorter the waves.
        """
        if self.exhaustive:
            return 0.0
        if secondaries_before:
            return self.range_ratio**0.5
        if self.rays_multiply or not has_corners:
            return self.range_ratio
        return self.range_ratio * min(_WEAK_BUT_DIRECT / self.wavenumber, 1.0)

    def limits_among(self, limits: Limits, lit: Table[SecondarySource]) -> Limits:
        """The limits for the paths by way of some lit secondary sources. The budget learns of any that are lower."""
        if not (self.may_spare and is_corner(lit).sum() > _MANY_CORNERS):
            return limits
        self.budget.limits = limits._replace(
            corner_reflections=min(limits.corner_reflections, _CORNER_REFLECTIONS_AMONG_MANY),
            edge_reflections=min(limits.edge_reflections, _EDGE_REFLECTIONS_AMONG_MANY),
        )
        return self.budget.limits


def is_corner(secondaries: Table[SecondarySource]) -> Array:
    """Whether each is an edge that is about vertical."""
    return np.abs(secondaries["axis"][:, 2]) >= STEEPEST_TOP


def most_reflections_by(secondaries: Table[SecondarySource], limits: Limits, secondary_count: int) -> Array:
    """On a whole path by way of each secondary source, if that is its first, second or later."""
    is_lone_corner = is_corner(secondaries) & (secondary_count == 1)
    most = np.where(is_lone_corner, limits.corner_reflections, limits.edge_reflections)
    most[secondaries["kind"] >= TILE] = limits.scattered_reflections
    return np.minimum(most, limits.depth - secondary_count)


def count_rounds(limits: Limits, secondaries: Table[SecondarySource]) -> int:
    """How many rounds follow the transmitter's own."""
    return min(max(limits.diffractions, 1), limits.depth) if len(secondaries) else 0


def transmitter_root(limits: Limits, kind: type[Root]) -> Table[Root]:
    """A table of the one root that every forest starts from."""
    roots = np.zeros(1, kind)
    roots["secondary"] = -1
    roots["most_reflections"] = limits.reflections
    return roots


def lit_roots(
    illuminations: Table[Illumination], earlier_count: int, secondary_count: int, kind: type[Root]
) -> Table[Root]:
    """A root for each secondary source that some merged illuminations light. `earlier_count` come before them."""
    secondaries, starts = np.unique(illuminations["secondary"], return_index=True)
    roots = np.zeros(len(secondaries), kind)
    roots["secondary"] = secondaries
    roots["secondary_count"] = secondary_count
    roots["first"] = earlier_count + starts
    roots["end"] = earlier_count + np.append(starts[1:], len(illuminations))
    roots["fewest_reflections"] = np.minimum.reduceat(illuminations["reflections"], starts)
    return roots


def count_images(mirror_count: int, reflections: Array) -> int:
    """How many sequences an exhaustive search has, from roots that may each have so many reflections."""
    orders = range(int(reflections.max(initial=0)))
    return sum(int((reflections > order).sum()) * mirror_count * (mirror_count - 1) ** order for order in orders)
