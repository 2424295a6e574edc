"""Any scene, as the search and the solver in space see it."""

from typing import NamedTuple

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.settings import Limits
from raytrace.geometry.space import Space
from raytrace.kernels.records import Array


class World(NamedTuple):
    """All that stays the same while the paths from one source are found."""

    space: Space
    opaque: Array  # by surface: whether it passes nothing
    bounds: GainBounds
    limits: Limits
    reorders: bool  # whether a sequence stands for each order of its horizontal mirrors among its vertical ones
