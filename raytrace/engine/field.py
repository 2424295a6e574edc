"""The field stage: carries a Jones matrix along each solved path. Only this stage depends on frequency exactly."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from raytrace.engine.paths import REFLECTION, PathTable
from raytrace.geometry.plan import Skin
from raytrace.jit import Record, inlined, kernel, wide
from raytrace.physics import jones
from raytrace.physics.fresnel import Surfaces, coefficients, pack_surfaces, phasor, power
from raytrace.physics.materials import Catalogue, Stack
from raytrace.physics.vectors import cross, dot, mirrored, scaled, theta_hat

Polarization = tuple[complex, complex]


class Radio(NamedTuple):
    """All that the field stage knows beyond the paths."""

    surfaces: Surfaces
    sending: Polarization
    receiving: Polarization


def surfaces_of(skins: Sequence[Skin], catalogue: Catalogue, frequency: float) -> Surfaces:
    """One surface for each skin, under the same number."""
    return pack_surfaces([_stack_of(skin, catalogue) for skin in skins], frequency)


def _stack_of(skin: Skin, catalogue: Catalogue) -> Stack:
    if skin.body == "solid":
        return catalogue.half_space(skin.material)
    stack = catalogue.slab(skin.material, skin.thickness) if skin.body == "slab" else catalogue.plane(skin.material)
    return stack[::-1] if skin.from_back else stack


@kernel
def compute_fields(radio: Radio, table: PathTable, first: int, end: int) -> float:
    """Fill in the arrival direction, Jones matrix and gain of some paths: equations (1) and (2) of docs/physics.md.

    Returns the level of the strongest, as a power factor over distance².
    """
    surfaces, strongest = radio.surfaces, 0.0
    for index in range(first, end):
        path = table.paths[index]
        matrix = _carry(surfaces, table, path)
        spreading = phasor(-surfaces.wavenumber * path.length) * (0.5 / (surfaces.wavenumber * path.length))
        matrix = jones.weighted(matrix, spreading, spreading)
        path.jones[0, 0], path.jones[0, 1], path.jones[1, 0], path.jones[1, 1] = matrix
        path.gain = jones.between(radio.receiving, matrix, radio.sending)
        strongest = max(strongest, power(path.gain))
    return strongest * (2.0 * surfaces.wavenumber) ** 2


@inlined
def _carry(surfaces: Surfaces, table: PathTable, path: Record) -> jones.Matrix:
    """The field is held along `axis` and `cross(direction, axis)`; at a surface these turn to be TE and TM."""
    direction = path.departure[0], path.departure[1], path.departure[2]
    axis, matrix = theta_hat(direction), jones.IDENTITY
    for index in range(path.first, path.end):
        interaction = table.interactions[index]
        normal = interaction.nx, interaction.ny, interaction.nz
        across = cross(direction, normal)
        sine = math.sqrt(dot(across, across))
        if sine > 1e-9:  # at normal incidence any axis will do
            across = scaled(across, 1.0 / sine)
            matrix = jones.turned(matrix, dot(across, axis), dot(across, cross(direction, axis)))
            axis = across
        r_te, r_tm, t_te, t_tm = coefficients(surfaces, wide(interaction.skin), abs(dot(direction, normal)))
        if interaction.kind == REFLECTION:
            matrix, direction = jones.weighted(matrix, r_te, r_tm), mirrored(direction, normal)
        else:
            matrix = jones.weighted(matrix, t_te, t_tm)
    path.arrival[0], path.arrival[1], path.arrival[2] = arrival = scaled(direction, -1.0)
    vertical = theta_hat(arrival)
    matrix = jones.turned(matrix, dot(vertical, axis), dot(vertical, cross(direction, axis)))
    return jones.weighted(matrix, 1 + 0j, -1 + 0j)  # H is taken looking back along the ray
