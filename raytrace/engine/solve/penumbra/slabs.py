"""The share of a field that a slab in a penumbra passes.

Only its size counts. With its phase, the wave through a light wall would cancel the wave beside it, in a fringe that no
local mean has.
"""

import numpy as np

from raytrace.engine.bounds.faces import GainBounds, sampled_powers
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector
from raytrace.physics.fresnel import Surfaces

_LEANING_ACROSS, _LEANING_UP = range(2)  # how a slab's normal leans away from a ray


def amplitudes_through(surfaces: Surfaces, vertical_share: float | None) -> Array:
    """As [leaning, surface, cosine of incidence], for a source with that share of its power in V, if that is known."""
    v = 0.5 if vertical_share is None else vertical_share
    _, _, te, tm = sampled_powers(surfaces)
    return np.sqrt([v * te + (1 - v) * tm, v * tm + (1 - v) * te])


def amplitudes_at_most(bounds: GainBounds) -> Array:
    """The same table, on the high side at all frequencies."""
    return np.sqrt([bounds.transmitted, bounds.transmitted])


@inlined
def passed_by(amplitudes: Array, surface: int, normal: Vector) -> float:
    """That of one surface, whose unit normal is given by its parts along a ray, across it and up."""
    cosine, across, up = normal
    place = min(abs(cosine), 1.0 - 1e-9) * (amplitudes.shape[2] - 1)
    column = int(place)
    share_across = across * across / (across * across + up * up + 1e-30)
    passed = 0.0
    for leaning, share in ((_LEANING_ACROSS, share_across), (_LEANING_UP, 1.0 - share_across)):
        low, high = amplitudes[leaning, surface, column], amplitudes[leaning, surface, column + 1]
        passed += share * (low + (high - low) * (place - column))
    return passed
