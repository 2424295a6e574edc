"""2×2 complex matrices as tuples, row by row. A row is a component of the field; a column, a polarisation sent."""

from typing import TypeAlias

from raytrace.jit import inlined
from raytrace.physics.fresnel import power

Matrix: TypeAlias = tuple[complex, complex, complex, complex]

IDENTITY: Matrix = (1 + 0j, 0j, 0j, 1 + 0j)


@inlined
def _mix(a: float, one: complex, b: float, other: complex) -> complex:
    return complex(a * one.real + b * other.real, a * one.imag + b * other.imag)


@inlined
def turned(m: Matrix, cosine: float, sine: float) -> Matrix:
    """The same field along axes turned from the first towards the second."""
    return (
        _mix(cosine, m[0], sine, m[2]),
        _mix(cosine, m[1], sine, m[3]),
        _mix(-sine, m[0], cosine, m[2]),
        _mix(-sine, m[1], cosine, m[3]),
    )


@inlined
def weighted(m: Matrix, first: complex, second: complex) -> Matrix:
    """The field with each component multiplied by its own factor."""
    return first * m[0], first * m[1], second * m[2], second * m[3]


@inlined
def between(receiving: tuple[complex, complex], m: Matrix, sending: tuple[complex, complex]) -> complex:
    """The gain between two antennas. What is left of crossed polarisations by rounding counts as nothing."""
    gain = receiving[0] * (m[0] * sending[0] + m[1] * sending[1]) + receiving[1] * (
        m[2] * sending[0] + m[3] * sending[1]
    )
    return (
        gain
        if power(gain)
        > 1e-12 * (power(m[0] * sending[0] + m[1] * sending[1]) + power(m[2] * sending[0] + m[3] * sending[1]))
        else 0j
    )
