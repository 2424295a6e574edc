"""A halo: how far beside its rays a sequence may still bring power, through the penumbra of what stops them."""

import math
from typing import NamedTuple

from raytrace.kernels.compiler import inlined
from raytrace.physics.penumbra import PENUMBRA, fading_in_shade

_TYPICAL_DISTANCE = 100.0  # m from a root, at which the halo's straight side touches the penumbra's parabola
_TYPICAL_INDOORS = 10.0  # m
_NEAR_AN_ANTENNA = 5.0  # m
_WIDEST = 0.2  # m/m


class Halo(NamedTuple):
    """At the distance s from its root it is margin + spread·s wide."""

    margin: float  # m
    spread: float  # m/m
    nearer: float  # a factor on the distance at which rays have come down from behind a roof


NO_HALO = Halo(0.0, 0.0, 1.0)


@inlined
def fading_in(halo: Halo, outside: float, distance: float) -> float:
    """A bound on the power some metres outside the rays, against that on their border. It may be given lanes."""
    return fading_in_shade(PENUMBRA * max(outside, 0.0) / (halo.margin + halo.spread * distance))


def halo_from_antenna(halo: Halo, wavenumber: float) -> Halo:
    """One that also holds the penumbra of an obstacle that is only a few metres from the root."""
    return halo._replace(spread=min(PENUMBRA * math.sqrt(2.0 / (wavenumber * _NEAR_AN_ANTENNA)), _WIDEST))


def halo_at(wavenumber: float, is_indoors: bool) -> Halo:
    """It holds the penumbra of any obstacle that is a third of the way along, or further."""
    distance = _TYPICAL_INDOORS if is_indoors else _TYPICAL_DISTANCE
    spread = min(PENUMBRA / math.sqrt(wavenumber * distance), _WIDEST)
    return Halo(spread * distance, spread, 0.6)
