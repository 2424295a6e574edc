"""What its ends take from an edge's diffracted field, and give beyond them: docs/physics.md, "The ends of edges".

The field is a line integral along the edge, to which a few Fresnel zones round Keller's point contribute. Places are
counted from that point, in the zone units of boundaries.py.
"""

import math

import numpy as np

from raytrace.kernels.compiler import inlined, kernel
from raytrace.physics.complexes import EIGHTH_TURN, exponential, inverse
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.fading_out import fade_out

FREE_OF_NAN = True  # see kernels/compiler.py

FURTHEST_END = 5.0  # an end that is further from Keller's point does nothing
_REACH = 7.0  # √m
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_STEPS = (1.0 + _NODES) / (1.0 - _NODES)  # from 0 to infinity
_STEP_WEIGHTS = 2.0 * _WEIGHTS / (1.0 - _NODES) ** 2
_NEAREST = 1e-6  # to a boundary, so that the integrand has a width


@inlined
def reach_beyond_end(wavenumber: float) -> float:
    """The metres by which Keller's point may lie off an edge: about a Fresnel radius at 50 m."""
    return _REACH * math.sqrt(math.tau / wavenumber)


@kernel
def share_beyond(place: float, from_boundary: float) -> complex:
    """The share of an endless edge's field that comes from beyond a place, which is not negative.

    `from_boundary` is the observer's distance from the nearest boundary, in the same units. The integral runs at 45°
    into the complex plane, where it does not oscillate.
    """
    from_boundary = max(from_boundary, _NEAREST)
    step = EIGHTH_TURN.conjugate() / (1.0 / (from_boundary + place) + 1.5 * place + 1.0)
    total = 0j
    for node in range(len(_STEPS)):
        squared = (place + step * _STEPS[node]) ** 2
        total += _STEP_WEIGHTS[node] * exponential(-1j * squared) * inverse(from_boundary**2 + squared)
    return total * step * from_boundary * inverse(math.pi * erfcx(EIGHTH_TURN * from_boundary))


@inlined
def end_term(inside: float, per_metre: float, from_boundary: float, wavenumber: float) -> complex:
    """What one end adds to the weight 1 of an endless edge, if Keller's point is `inside` it by some metres."""
    place = abs(inside) * per_metre
    fade = fade_out(place / FURTHEST_END)
    if inside < 0.0:
        fade *= fade_out(-inside / reach_beyond_end(wavenumber))
    share = fade * share_beyond(place, from_boundary) if fade else 0j
    return share - 1.0 if inside < 0.0 else -share
