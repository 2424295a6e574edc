"""Complex arithmetic without the guards against overflow that make the built-in kind slow."""

import math

from raytrace.jit import inlined

EIGHTH_TURN = complex(math.sqrt(0.5), math.sqrt(0.5))


@inlined
def power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def phasor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@inlined
def inverse(z: complex) -> complex:
    scale = 1.0 / power(z)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def root(z: complex) -> complex:
    """The principal square root, for z away from the negative real axis."""
    real = math.sqrt(0.5 * (math.sqrt(power(z)) + z.real))
    return complex(real, 0.5 * z.imag / real)
