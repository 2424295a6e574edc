"""What a tile of a rough surface, or a point scatterer, does to a wave."""

import math

import numpy as np

from raytrace.engine.field.waves import NO_EDGE, Wave, turned_wave
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.hashing import scrambled
from raytrace.kernels.vectors import Vector, cross, dot, unit, vector
from raytrace.physics import jones
from raytrace.physics.complexes import phasor, power
from raytrace.physics.fresnel import Surfaces, smooth_coefficients
from raytrace.physics.rough import facet_cosine, scattered_share

FREE_OF_NAN = True  # see kernels/compiler.py


@kernel
def scattered(surfaces: Surfaces, scatterer: SecondarySource, seed: int, wave: Wave, leaving: Vector) -> Wave:
    """The wave that leaves, as from a facet that mirrors it that way: of a tile's material, or for a point of metal.

    `wave.direction` points towards the scatterer, so straight back is `leaving = -wave.direction`. The field is held
    across the plane of the two rays and then in it, where one bounce on metal gives (-1, 1). The amplitude of a point
    is √(σ/4π) in metres, with no spreading or phase. Any formula must be the same with the two rays swapped.
    """
    across = cross(wave.direction, leaving)
    if dot(across, across) > 1e-18:
        wave = turned_wave(wave, unit(across))
    if scatterer.kind != TILE:
        amplitude = math.sqrt(scatterer.area / (4.0 * math.pi)) + 0j
        return Wave(
            leaving, wave.axis, jones.weighted(wave.field, -amplitude, amplitude), jones.NOTHING, False, NO_EDGE
        )
    matrix = _tile_matrix(surfaces, scatterer, seed, wave.direction, leaving)
    return Wave(leaving, wave.axis, jones.product(matrix, wave.field), jones.NOTHING, False, NO_EDGE)


@inlined
def _tile_matrix(
    surfaces: Surfaces, tile: SecondarySource, seed: int, arriving: Vector, leaving: Vector
) -> jones.Matrix:
    """A tile's Jones matrix in metres, with its random phases: docs/physics.md, equations (14) and (15)."""
    finish = surfaces.finishes[tile.surfaces[0]]
    te, tm, _, _ = smooth_coefficients(surfaces, as_int64(tile.surfaces[0]), facet_cosine(arriving, leaving))
    bits = scrambled(tile.seed ^ scrambled(np.uint64(seed)))
    kept = math.sqrt(1.0 - finish.cross_polarization)
    crossed = math.sqrt(0.5 * finish.cross_polarization * (power(te) + power(tm))) * _random_phasor(scrambled(bits))
    share = scattered_share(finish, vector(tile.face), arriving, leaving)
    amplitude = math.sqrt(tile.area * share) * _random_phasor(bits)
    return jones.scaled((kept * te, crossed, -crossed, kept * tm), amplitude)


@inlined
def _random_phasor(bits: np.uint64) -> complex:
    """A unit phasor from 64 random bits."""
    return phasor(float(bits) * (math.tau / 2.0**64))
