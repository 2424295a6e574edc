"""Both searches go in rounds: the transmitter's tree, then those of the secondary sources that it lights, and so on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.engine.bounds.threshold import ThresholdMap
from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.engine.search.across_faces import across_narrow_faces
from raytrace.engine.settings import Limits
from raytrace.engine.workers import Workers
from raytrace.geometry.narrow_faces import NarrowFace
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table

MOST_IMAGES = 10_000_000  # of an exhaustive search
FREE_FROM_SOURCE = 6  # reflections that are followed however weak they are
FREE_FROM_SECONDARY = 2
# From over the roofs every street has lit corners of its own, so deep reflections cost much and add little.
_MANY_CORNERS = 1000
_REFLECTIONS_AMONG_MANY_CORNERS = 5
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
    box: Array  # (2, 3) m: the corners of the scene
    narrow_faces: Table[NarrowFace]
    wavenumber: float  # rad/m: the lowest
    may_spare: bool  # whether the user left the depth to the engine
    is_sparing: bool  # whether rays multiply, so that of the deep ones only the brightest can be followed

    def across_faces(self, forest: Any, roots: Array, root_nodes: Array) -> Table[Illumination]:
        """The illuminations that some roots of a forest, with those empty sequences, give across narrow faces."""
        wavenumber = 0.0 if self.exhaustive else self.wavenumber
        return across_narrow_faces(
            self.narrow_faces, forest.secondaries, forest.illuminations, forest.roots[roots], root_nodes, wavenumber
        )

    def lighting_range(self, secondaries_before: int) -> float:
        """The share of a sample's best power down to which its other illuminations are kept.

        Edges light each other in very many ways, and get half the range in dB. Elsewhere, a weak ray that just misses
        an edge may outshine all that the edge diffracts of the best, the more so the shorter the waves.
        """
        if self.exhaustive:
            return 0.0
        if secondaries_before:
            return self.range_ratio**0.5
        return self.range_ratio if self.is_sparing else self.range_ratio * min(_WEAK_BUT_DIRECT / self.wavenumber, 1.0)

    def reflections_among(self, most: Array, corner_count: int) -> Array:
        """The most reflections by way of some secondary sources, of which so many are lit corners."""
        is_crowded = self.may_spare and corner_count > _MANY_CORNERS
        return np.minimum(most, _REFLECTIONS_AMONG_MANY_CORNERS) if is_crowded else most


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
