"""How far an observer is from the boundaries of a wedge, where a direct or a reflected ray ends.

A distance in *zone units* is the root of the phase by which the way round the edge lags behind that ray. Its square is
the argument of F in equation (9) of docs/physics.md.
"""

import math

from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.lanes.functions import nearest
from raytrace.physics.complexes import phasor

FREE_OF_NAN = True  # see kernels/compiler.py


@inlined
def boundary_angles(n: float, source: float, observer: float) -> tuple[float, float]:
    """The signed radians from the nearer shadow boundary to an observer, and from the nearer reflection boundary."""
    return _from_half_turn(observer - source, n), _from_half_turn(observer + source, n)


@inlined
def from_nearest_boundary(n: float, angles: tuple[float, float], wavenumber: float, distance: float) -> float:
    """In zone units. `angles` are the source's and the observer's, and `distance` is L of equation (9)."""
    from_shadow, from_mirror = boundary_angles(n, angles[0], angles[1])
    return in_zone_units(min(abs(from_shadow), abs(from_mirror)), wavenumber, distance)


@inlined
def _from_half_turn(angle: float, n: float) -> float:
    """An angle less π or −π, whichever is nearer to it when whole turns of 2πn do not count. It is at most π."""
    one, other = past_boundary(angle - math.pi, n), past_boundary(angle + math.pi, n)
    return min(max(where(abs(one) < abs(other), one, other), -math.pi), math.pi)


@inlined
def past_boundary(angle: float, n: float) -> float:
    """δ of equation (9): an angle less the nearest multiple of 2πn."""
    return angle - math.tau * n * nearest(angle * (1.0 / (math.tau * n)))


@inlined
def in_zone_units(angle: float, wavenumber: float, distance: float) -> float:
    """An angle from a boundary, to either side. `distance` is L of equation (9)."""
    return math.sqrt(2.0 * wavenumber * distance) * phasor(0.5 * abs(angle)).imag
