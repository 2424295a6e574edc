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
from raytrace.physics.screens import END, START, Passage, Rows, horizon_of


@inlined
def strength_of(
    surfaces: Surfaces,
    rows: Rows,
    lane: int,
    footings: Table[Footing],
    walls: Table[StreetWall],
    wall_weights: tuple[Array, Array],
) -> float:
    """In 1/m, of a solved lane. Its images in the ground are not used, since a strip has only an estimate of those."""
    starts = _ways_at(surfaces, rows, lane, START, footings[START], walls[START], wall_weights[START])
    ends = _ways_at(surfaces, rows, lane, END, footings[END], walls[END], wall_weights[END])
    total = 0.0
    for first, start_weight in starts:
        for last, end_weight in ends:
            weight = start_weight * end_weight
            if weight:
                passage = rows.passages[lane, first, last]
                screened = power(passage.factor)
                if first or last:
                    weight *= share_in_shade(screened) * passage.blocked
                total += screened * (weight / passage.length) ** 2
    return math.sqrt(total)


@inlined
def _ways_at(
    surfaces: Surfaces, rows: Rows, lane: int, side: int, footing: Footing, wall: StreetWall, weights: Array
) -> tuple[tuple[int, float], tuple[int, float]]:
    """The index and the weight of an antenna, and those of its image in the wall, whose weight is 0 if it has none."""
    images = rows.ends[lane, side]
    in_wall = rows.sizes[lane].ends[side] // 2
    weight = 0.0
    if images[in_wall, 0] != images[0, 0]:
        slope = _passage_from(rows, lane, side, in_wall).slopes[side]
        weight = wall.reflection * reflected_share(wall, weights, 0.0, footing.point[2], slope, False)
    if weight:
        weight *= _gain_of(surfaces, rows, lane, side, in_wall, footing)
    itself = as_int64(0)
    return (itself, _gain_of(surfaces, rows, lane, side, itself, footing)), (in_wall, weight)


@inlined
def _passage_from(rows: Rows, lane: int, side: int, image: int) -> Passage:
    """That between an image at one side and the antenna at the other."""
    return rows.passages[lane, image, 0] if side == START else rows.passages[lane, 0, image]


@inlined
def _gain_of(surfaces: Surfaces, rows: Rows, lane: int, side: int, image: int, footing: Footing) -> float:
    """The factor by which the ground's bounce changes the field at an antenna or its image in the wall."""
    passage = _passage_from(rows, lane, side, image)
    if not passage.blocked:
        return 1.0
    distance = abs(horizon_of(rows, lane, side) - rows.ends[lane, side, image, 0])
    return _gain_by_ground(surfaces, footing, distance, passage.slopes[side])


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
