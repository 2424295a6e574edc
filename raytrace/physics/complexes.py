"""Complex arithmetic without the guards against overflow that make the built-in kind slow."""

import math

import numpy as np

from raytrace.jit import inlined

EIGHTH_TURN = complex(math.sqrt(0.5), math.sqrt(0.5))
_QUARTER_HIGH, _QUARTER_LOW = 1.5707963267341256, 6.077100506506192e-11  # π/2 in two parts, the first of 33 bits
_COSINE, _SINE = (np.array([(-1) ** n / math.factorial(2 * n + odd) for n in range(7, -1, -1)]) for odd in (0, 1))


@inlined
def power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def phasor(angle: float) -> complex:
    """exp(j·angle), to the last digits. A call to the C library takes several times as long as this does in line."""
    quarters = np.rint(angle * (2.0 / math.pi))
    rest = angle - quarters * _QUARTER_HIGH - quarters * _QUARTER_LOW
    square, cosine, sine = rest * rest, 0.0, 0.0
    for term in range(len(_COSINE)):
        cosine, sine = cosine * square + _COSINE[term], sine * square + _SINE[term]
    turn, sine = np.int64(quarters), sine * rest
    cosine, sine = (-sine, cosine) if turn & 1 else (cosine, sine)
    sign = 1.0 - (turn & 2)
    return complex(sign * cosine, sign * sine)


@inlined
def inverse(z: complex) -> complex:
    scale = 1.0 / power(z)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def root(z: complex) -> complex:
    """The principal square root, for z away from the negative real axis."""
    real = math.sqrt(0.5 * (math.sqrt(power(z)) + z.real))
    return complex(real, 0.5 * z.imag / real)
