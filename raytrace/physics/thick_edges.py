"""Two edges of one face, each in the other's transition zone: docs/physics.md, "Two edges of one face".

Near the line of the face, the field is a double Fresnel-Kirchhoff integral with an image in the face. The UTD's term
and slope term are the first two of a series for it, which is far from done if the face is narrow.
"""

import math

import numpy as np

from raytrace.kernels.compiler import inlined, kernel
from raytrace.physics.complexes import EIGHTH_TURN, inverse, phasor
from raytrace.physics.faddeeva import erfcx

FREE_OF_NAN = True  # see kernels/compiler.py

_DEEP = 60.0  # the sum of the squared depths from which the two terms are within 2 % of the whole
_LOOSEST, _TIGHTEST = 0.1, 1.0 - 1e-9  # of the coupling
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_SHARES = 0.5 * (0.5 + 0.5 * _NODES) ** 3  # of an angle. They crowd towards its side, where the integrand peaks
_SHARE_WEIGHTS = 0.75 * _WEIGHTS * (0.5 + 0.5 * _NODES) ** 2


@kernel
def series_factors(first_depth: float, second_depth: float, coupling: float) -> tuple[complex, complex]:
    """The factors that make the term and the slope term of equation (11) exact near the shadow boundaries.

    A depth is the root of the argument of F at an edge. `coupling` is √(L₁L₂) over the distance between the edges.
    """
    if first_depth**2 + second_depth**2 > _DEEP:
        return 1 + 0j, 1 + 0j
    coupling = min(max(coupling, _LOOSEST), _TIGHTEST)
    first = EIGHTH_TURN * (math.sqrt(2.0) * first_depth)
    second = EIGHTH_TURN * (math.sqrt(2.0) * second_depth)
    straight = _over_both(first, second, coupling)
    mirrored = _over_both(first, second, -coupling)
    term = _zeroth_moment(first) * _zeroth_moment(second)
    slope_term = coupling * _first_moment(first) * _first_moment(second)
    return 0.5 * (straight + mirrored) * inverse(term), 0.5 * (straight - mirrored) * inverse(slope_term)


@kernel
def _over_both(first: complex, second: complex, coupling: float) -> complex:
    """The integral of exp(−(s² + t²)/2 + coupling·st − first·s − second·t) over all positive s and t.

    Sheared until its quadratic part is round, the quadrant is a sector, and the integral along each radius is known.
    """
    sector = math.acos(-coupling)
    shear = 1.0 / math.sqrt(1.0 - coupling**2)
    total = 0j
    for node in range(len(_SHARES)):
        near = shear * phasor(sector * _SHARES[node]).imag
        far = shear * phasor(sector * (1.0 - _SHARES[node])).imag
        along_radii = _first_moment(first * near + second * far) + _first_moment(first * far + second * near)
        total += _SHARE_WEIGHTS[node] * along_radii
    return total * sector * shear


@inlined
def _zeroth_moment(rate: complex) -> complex:
    """The integral of exp(−t²/2 − rate·t) over all positive t."""
    return math.sqrt(0.5 * math.pi) * erfcx(rate * math.sqrt(0.5))


@inlined
def _first_moment(rate: complex) -> complex:
    """Likewise with a factor t."""
    return 1.0 - rate * _zeroth_moment(rate)
