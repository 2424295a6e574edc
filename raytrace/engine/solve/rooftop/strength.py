"""How strong the variants of one strip's profile are together in the local mean, whatever the antennas."""

import math

from raytrace.channel.local_mean import SPREAD_WAVELENGTHS
from raytrace.engine.solve.rooftop.overlap import share_in_shade
from raytrace.engine.solve.rooftop.street_walls import StreetWall, reflected_share
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.physics.complexes import phasor, power
from raytrace.physics.fresnel import Surfaces, coefficients
from raytrace.physics.screens import END, START, Rows, horizon_of


@inlined
def strength_of(
    surfaces: Surfaces, rows: Rows, lane: int, footings: Table[Footing], walls: Table[StreetWall], wall_weights: Array
) -> float:
    """In 1/m, of a solved lane whose ends are each antenna and its image in the wall."""
    total = 0.0
    for first in range(rows.sizes[lane].ends[START]):
        for last in range(rows.sizes[lane].ends[END]):
            passage = rows.passages[lane, first, last]
            screened = power(passage.factor)
            weight = 1.0 / passage.length
            if first or last:
                weight *= share_in_shade(screened) * passage.blocked
            for side, image in ((START, first), (END, last)):
                wall = walls[side]
                slope = passage.slopes[side]
                if image:
                    share = reflected_share(wall, wall_weights[side], 0.0, footings[side].point[2], slope, False)
                    weight *= share * wall.reflection
                if weight and passage.blocked:
                    distance = abs(horizon_of(rows, lane, side) - rows.ends[lane, side, image, 0])
                    weight *= _gain_by_ground(surfaces, footings[side], distance, slope)
            total += screened * weight**2
    return math.sqrt(total)


@kernel
def _gain_by_ground(surfaces: Surfaces, footing: Footing, distance: float, slope: float) -> float:
    """The factor by which the ground's bounce changes the field from a horizon at some distance and slope.

    Only so much of the reflection counts as both polarisations share, which is none from the Brewster angle up.
    """
    height = footing.point[2] - footing.ground
    if footing.surface < 0 or height <= 0.0:
        return 1.0
    image_slope = slope + 2.0 * height / distance
    secant, image_secant = math.sqrt(1.0 + slope**2), math.sqrt(1.0 + image_slope**2)
    _, reflection, _, _ = coefficients(surfaces, as_int64(footing.surface), abs(image_slope) / image_secant)
    if reflection.real >= 0.0:
        return 1.0
    # An edge's field falls as one over the angle of the bend, plus that of its transition zone.
    bend = max(slope, 0.0) + math.sqrt(2.0 / (math.pi * surfaces.wavenumber * distance))
    image_share = reflection.real * bend / (bend + image_slope - slope)
    bounce = image_share * footing.weight * phasor(-surfaces.wavenumber * distance * (image_secant - secant))
    in_step = math.exp(-0.5 * (math.tau * SPREAD_WAVELENGTHS * (1.0 / secant - 1.0 / image_secant)) ** 2)
    return math.sqrt(max(1.0 + power(bounce) + 2.0 * in_step * bounce.real, 0.0))
