"""The scaled complementary error function of a complex argument, which every edge's transition rests on.

scipy's own cannot be called from a cached kernel, so this is Weideman's rational series, good to about 1e-8.
"""

import cmath
import math

import numpy as np

from raytrace.jit import inlined, kernel
from raytrace.physics.complexes import inverse, power

_FAR = 100.0  # the squared argument from which the asymptotic series is as good
_TERMS = 20
_SCALE = math.sqrt(_TERMS / math.sqrt(2))


def _series() -> np.ndarray:
    angles = np.pi * np.arange(1 - 2 * _TERMS, 2 * _TERMS) / (2 * _TERMS)
    points = _SCALE * np.tan(angles / 2)
    samples = np.exp(-(points**2)) * (_SCALE**2 + points**2)
    return np.cos(np.outer(np.arange(_TERMS, 0, -1), angles)) @ samples / (4 * _TERMS)


_SERIES = _series()


@kernel
def erfcx(z: complex) -> complex:
    """exp(z²)·erfc(z)."""
    if z.real < 0.0:
        return 2.0 * cmath.exp(z * z) - _right_half(-z)
    return _right_half(z)


@inlined
def _right_half(z: complex) -> complex:
    if power(z) > _FAR:
        scale = inverse(z)
        w = 0.5 * scale * scale
        return (1.0 - w * (1.0 - w * (3.0 - w * (15.0 - w * (105.0 - 945.0 * w))))) * scale * (1.0 / math.sqrt(math.pi))
    scale = inverse(_SCALE + z)
    ratio = (_SCALE - z) * scale
    square, odd, even = ratio * ratio, 0j, 0j
    for index in range(0, _TERMS, 2):  # two chains, which the processor runs side by side
        odd, even = odd * square + _SERIES[index], even * square + _SERIES[index + 1]
    return (2.0 * (odd * ratio + even) * scale + 1.0 / math.sqrt(math.pi)) * scale
