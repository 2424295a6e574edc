"""The field stage: carries a Jones matrix along each solved path."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from raytrace.engine.paths import DIFFRACTION, REFLECTION, ROOFTOP, SCATTERING
from raytrace.engine.relay_fields import Wave, diffracted, scattered, turned_to
from raytrace.engine.world import PATHS, Output
from raytrace.geometry.plan import Skin
from raytrace.jit import Array, Record, inlined, kernel, wide
from raytrace.physics import jones
from raytrace.physics.complexes import phasor, power
from raytrace.physics.fresnel import Surfaces, coefficients, pack_surfaces
from raytrace.physics.materials import Catalogue, Stack
from raytrace.physics.vectors import cross, dot, mirrored, scaled, theta_hat, vector

Polarization = tuple[complex, complex]


class Radio(NamedTuple):
    """All that the field stage knows beyond the paths and their relays."""

    surfaces: Surfaces
    sending: Polarization
    receiving: Polarization
    seed: int


def surfaces_of(skins: Sequence[Skin], catalogue: Catalogue, frequency: float) -> Surfaces:
    """One surface for each skin, under the same number."""
    finishes = [catalogue.finish(skin.material) for skin in skins]
    return pack_surfaces([_stack_of(skin, catalogue) for skin in skins], frequency, finishes)


def _stack_of(skin: Skin, catalogue: Catalogue) -> Stack:
    if skin.body == "solid":
        return catalogue.half_space(skin.material)
    stack = catalogue.slab(skin.material, skin.thickness) if skin.body == "slab" else catalogue.plane(skin.material)
    return stack[::-1] if skin.from_back else stack


@kernel
def compute_fields(radio: Radio, relays: Array, out: Output, first: int) -> float:
    """Fill in the arrival, Jones matrix and gain of the paths from `first` on: docs/physics.md, equations (1) and (2).

    Returns the level of the strongest, as a power factor over distance².
    """
    wavenumber, strongest = radio.surfaces.wavenumber, 0.0
    for index in range(first, out.used[PATHS]):
        path = out.paths[index]
        spreading = phasor(-wavenumber * path.length) * path.spreading * (0.5 / wavenumber)
        matrix = jones.scaled(_carry(radio, relays, out, path), spreading)
        path.jones[0, 0], path.jones[0, 1], path.jones[1, 0], path.jones[1, 1] = matrix
        path.gain = jones.between(radio.receiving, matrix, radio.sending)
        strongest = max(strongest, power(path.gain))
    return strongest * (2.0 * wavenumber) ** 2


@inlined
def _carry(radio: Radio, relays: Array, out: Output, path: Record) -> jones.Matrix:
    direction = vector(path.departure)
    wave = Wave(direction, theta_hat(direction), jones.IDENTITY, jones.NOTHING, False)
    for index in range(path.first, path.end):
        met = out.interactions[index]
        heading = met.nx, met.ny, met.nz
        if met.kind == DIFFRACTION:
            wave = diffracted(radio.surfaces, relays[met.skin], out.bends[index], wave, heading)
        elif met.kind == SCATTERING:
            wave = scattered(radio.surfaces, relays[met.skin], radio.seed, wave, heading)
        elif met.kind == ROOFTOP:
            field = jones.weighted(
                turned_to(wave, theta_hat(wave.direction)).field, out.bends[index].v, out.bends[index].h
            )
            wave = Wave(heading, theta_hat(heading), field, jones.NOTHING, False)
        else:
            wave = _met_face(radio.surfaces, wide(met.skin), heading, met.kind == REFLECTION, wave)
    path.arrival[0], path.arrival[1], path.arrival[2] = arrival = scaled(wave.direction, -1.0)
    return jones.weighted(turned_to(wave, theta_hat(arrival)).field, 1 + 0j, -1 + 0j)  # H is taken looking back


@inlined
def _met_face(surfaces: Surfaces, skin: int, normal: tuple[float, float, float], reflects: bool, wave: Wave) -> Wave:
    across = cross(wave.direction, normal)
    sine = math.sqrt(dot(across, across))
    if sine > 1e-9:  # at normal incidence any axis will do
        wave = turned_to(wave, scaled(across, 1.0 / sine))
    r_te, r_tm, t_te, t_tm = coefficients(surfaces, skin, abs(dot(wave.direction, normal)))
    te, tm, direction = (r_te, r_tm, mirrored(wave.direction, normal)) if reflects else (t_te, t_tm, wave.direction)
    slope = jones.weighted(wave.slope, te, tm) if wave.has_slope else wave.slope
    return Wave(direction, wave.axis, jones.weighted(wave.field, te, tm), slope, wave.has_slope)
