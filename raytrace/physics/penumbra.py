"""The share of a wave that an opening lets by: docs/physics.md, "Soft shadows".

Places are counted across the ray, in the zone units of boundaries.py.
"""

import math

from raytrace.kernels.compiler import inlined
from raytrace.physics.edge_ends import share_beyond
from raytrace.physics.ramps import fade_out

FREE_OF_NAN = True  # see kernels/compiler.py

PENUMBRA = 2.0  # an obstacle that is further from the ray, to either side, casts no shadow or a full one


@inlined
def zone_unit(wavenumber: float, at: float, length: float) -> float:
    """The metres that one unit spans, `at` some metres along a ray of some length."""
    return math.sqrt(2.0 * at * (length - at) / (wavenumber * length))


@inlined
def fading_in_shade(depth: float) -> float:
    """A quick bound on the power so deep behind a knife edge, against that on its boundary. It may be given lanes."""
    return 1.0 / (1.0 + 2.0 * depth * (0.8 + depth))


@inlined
def share_bound_beside(low: float, high: float) -> float:
    """About the most that `share_between` gives for two places on one side of the ray."""
    depth = min(abs(low), abs(high))
    behind_one_edge = 0.5 * math.sqrt(fading_in_shade(depth)) * fade_out(depth / PENUMBRA)
    return min(behind_one_edge, (high - low) * max(1.0 / math.sqrt(math.pi), 1.0 / (math.tau * depth)))


@inlined
def share_between(low: float, high: float, from_boundary: float) -> complex:
    """That of the field which passes between two places, for a ray that leaves its edge so far from a boundary."""
    return _share_below(high, from_boundary) - _share_below(low, from_boundary)


@inlined
def _share_below(place: float, from_boundary: float) -> complex:
    """That which passes on the lower side of a place."""
    fade = fade_out(abs(place) / PENUMBRA)
    tail = fade * share_beyond(abs(place), from_boundary) if fade else 0j
    return 1.0 - tail if place > 0.0 else tail
