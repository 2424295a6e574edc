"""A wave on its way along a path, and the axes that its polarisation is held in."""

from typing import NamedTuple

from raytrace.kernels.compiler import inlined
from raytrace.kernels.vectors import Vector, cross, dot, theta_hat
from raytrace.physics import jones

FREE_OF_NAN = True  # see kernels/compiler.py


class Wave(NamedTuple):
    """The field so far, for each of the two polarisations that may have been sent."""

    direction: Vector  # of travel
    axis: Vector  # the field's components lie along this and along cross(direction, axis)
    field: jones.Matrix
    slope: jones.Matrix  # between two edges: the field's derivative by the angle about the first
    has_slope: bool
    last_edge: tuple[float, float]  # likewise: the depth in the first one's shadow, and its distance parameter in m


NO_EDGE = (0.0, 0.0)


@inlined
def turned(direction: Vector, axis: Vector, field: jones.Matrix, new_axis: Vector) -> jones.Matrix:
    """The same field, held along another axis."""
    return jones.turned(field, dot(new_axis, axis), dot(new_axis, cross(direction, axis)))


@inlined
def turned_wave(wave: Wave, axis: Vector) -> Wave:
    """The same wave, held along another axis."""
    slope = turned(wave.direction, wave.axis, wave.slope, axis) if wave.has_slope else wave.slope
    field = turned(wave.direction, wave.axis, wave.field, axis)
    return Wave(wave.direction, axis, field, slope, wave.has_slope, wave.last_edge)


@inlined
def as_received(direction: Vector, axis: Vector, field: jones.Matrix) -> jones.Matrix:
    """A field in V and H at the receiver, where H is taken looking back."""
    field = turned(direction, axis, field, theta_hat(direction))
    return field[0], field[1], -field[2], -field[3]
