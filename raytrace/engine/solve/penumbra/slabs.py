"""The share of a field that a slab in a penumbra passes, as one number for the source's polarisation."""

from typing import NamedTuple

from raytrace.engine.field.radio import Radio
from raytrace.engine.settings import Limits
from raytrace.kernels.compiler import kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector
from raytrace.physics.antennas import vertical_share
from raytrace.physics.fresnel import Surfaces, coefficients


class Slabs(NamedTuple):
    """Those of a scene at one frequency."""

    surfaces: Surfaces
    vertical_share: float  # of the source's power, in V
    may_be_passed: bool  # whether the limits allow any transmission


def slabs_under(radio: Radio, source: Array, limits: Limits) -> Slabs:
    """As they pass the field of a Terminal."""
    share = vertical_share(radio.antennas.table[source["antenna"]])
    return Slabs(radio.surfaces, 0.5 if share is None else share, limits.transmissions > 0)


@kernel
def passed_by(slabs: Slabs, surface: int, normal: Vector) -> complex:
    """That of one surface, whose unit normal is given by its parts along a ray, across it and up."""
    if not slabs.may_be_passed:
        return 0j
    cosine, across, up = normal
    v_as_te = across * across / (across * across + up * up + 1e-30)
    as_te = slabs.vertical_share * v_as_te + (1.0 - slabs.vertical_share) * (1.0 - v_as_te)
    _, _, te, tm = coefficients(slabs.surfaces, surface, min(abs(cosine), 1.0))
    return as_te * te + (1.0 - as_te) * tm
