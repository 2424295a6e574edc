"""Three-vectors as tuples, which kernels keep in registers."""

import math
from typing import TypeAlias

from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Array

Vector: TypeAlias = tuple[float, float, float]

GENERIC_DIRECTION = (0.3183, 0.5772, 0.7521)  # one that no drawing lines up with, of about unit length
_TINY = 1e-300  # stands in for a divisor of zero


@inlined
def vector(array: Array) -> Vector:
    """The first three numbers of an array."""
    return array[0], array[1], array[2]


@inlined
def store(array: Array, value: Vector) -> None:
    """Write a vector into the first three numbers of an array."""
    array[0], array[1], array[2] = value


@inlined
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product, a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    """The vector times a number."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def unit(a: Vector) -> Vector:
    """The vector of length 1 in the same direction. `a` must not be zero."""
    return scaled(a, 1.0 / math.sqrt(dot(a, a)))


@inlined
def moved(a: Vector, direction: Vector, distance: float) -> Vector:
    """The point `a + direction * distance`."""
    return a[0] + direction[0] * distance, a[1] + direction[1] * distance, a[2] + direction[2] * distance


@inlined
def distance_between(a: Vector, b: Vector) -> float:
    """That of two points."""
    line = moved(b, a, -1.0)
    return math.sqrt(dot(line, line))


@inlined
def mirrored(direction: Vector, normal: Vector) -> Vector:
    """A direction after specular reflection in a plane with this unit normal."""
    return moved(direction, normal, -2.0 * dot(direction, normal))


@inlined
def theta_hat(direction: Vector) -> Vector:
    """The V polarisation of a unit direction. H is `cross(direction, theta_hat(direction))`."""
    horizontal = math.sqrt(direction[0] ** 2 + direction[1] ** 2)
    slope = direction[2] / max(horizontal, _TINY)
    x = where(horizontal > 0.0, slope * direction[0], direction[2])  # straight up or down, the azimuth counts as 0
    return x, slope * direction[1], -horizontal


@inlined
def azimuth_and_elevation(direction: Vector) -> tuple[float, float]:
    """In radians: from +x towards +y, and up from the horizontal."""
    x, y, z = direction
    return math.atan2(y, x), math.atan2(z, math.sqrt(x * x + y * y))
