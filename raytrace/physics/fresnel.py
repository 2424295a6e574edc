"""Reflection and transmission of a plane wave by a half-space, a slab or a stack of layers.

These are equations (3) to (5) of docs/physics.md. TE has its electric field across the plane of incidence, TM in it.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.kernels.compiler import compiled, inlined, kernel
from raytrace.kernels.lanes.access import plain_or
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Array, Int32, Record, Table, joined
from raytrace.physics.complexes import exponential, inverse, phasor, power, root
from raytrace.physics.constants import SPEED_OF_LIGHT
from raytrace.physics.materials import Stack
from raytrace.physics.rough import Finish, PackedFinish, pack_finish, specular_factor
from raytrace.physics.segments import Segment, fitted_segments, values_on

FREE_OF_NAN = True  # see kernels/compiler.py

_OPAQUE_NEPERS = 100.0  # the loss across a layer from which nothing is taken to pass
_SMALLEST_COSINE = 1e-12  # keeps grazing incidence from giving 0/0

FresnelCoefficients: TypeAlias = tuple[complex, complex, complex, complex]  # R_TE, R_TM, T_TE and T_TM


class PackedLayer(Record):
    """One layer of a surface, at one frequency."""

    permittivity: complex  # ε, relative to vacuum
    inverse: complex  # 1/ε
    phase: float  # radians: the thickness times the free-space wavenumber, or inf for a half-space


class PackedSurface(Record):
    """A stack of layers, from the lit side on. The absorber has none."""

    first: Int32  # it owns layers [first, end)
    end: Int32
    first_segment: Int32  # of its coefficients, unless it is a half-space
    segment_count: Int32
    opaque: bool  # whether T is zero at every angle


class Surfaces(NamedTuple):
    """All the surfaces of a scene at one frequency, packed for kernels."""

    table: Table[PackedSurface]
    layers: Table[PackedLayer]
    finishes: Table[PackedFinish]  # one for each surface
    wavenumber: float  # radians a metre, in free space
    segments: Table[Segment]


def pack_surfaces(stacks: Sequence[Stack], frequency: float, finishes: Sequence[Finish]) -> Surfaces:
    """The surfaces that have these stacks of layers and these finishes, at a frequency in hertz."""
    wavenumber = 2 * math.pi * frequency / SPEED_OF_LIGHT
    table = np.zeros(len(stacks), PackedSurface)
    layers: list[tuple[complex, complex, float]] = []
    for index, stack in enumerate(stacks):
        rows = [(permittivity, 1 / permittivity, wavenumber * thickness) for permittivity, thickness in stack]
        is_opaque = not rows or any(_is_opaque(permittivity, phase) for permittivity, _, phase in rows)
        table[index] = len(layers), len(layers) + len(rows), 0, 0, is_opaque
        layers += rows
    packed_finishes = np.array([pack_finish(finish, wavenumber) for finish in finishes], PackedFinish)
    surfaces = Surfaces(table, np.array(layers, PackedLayer), packed_finishes, wavenumber, np.zeros(0, Segment))
    return _with_segments(surfaces, stacks)


def _with_segments(surfaces: Surfaces, stacks: Sequence[Stack]) -> Surfaces:
    """With polynomials for the coefficients of each stack that has a finite layer."""
    parts = [surfaces.segments]
    places: dict[Stack, tuple[int, int]] = {}
    for index, stack in enumerate(stacks):
        if not stack or math.isinf(stack[0][1]):
            continue
        if stack not in places:
            first = sum(map(len, parts))
            parts.append(fitted_segments(functools.partial(_exact_coefficients, surfaces, index)))
            places[stack] = first, len(parts[-1])
        surfaces.table["first_segment"][index], surfaces.table["segment_count"][index] = places[stack]
    return surfaces._replace(segments=joined(parts))


def _exact_coefficients(surfaces: Surfaces, surface: int, cosines: Array) -> Array:
    """(n, 4): those of a surface that has a finite layer."""
    values = np.empty((len(cosines), 4), complex)
    _write_exact_coefficients(surfaces, surface, np.maximum(cosines, _SMALLEST_COSINE), values)
    return values


@compiled
def _write_exact_coefficients(surfaces: Surfaces, surface: int, cosines: Array, values: Array) -> None:
    """Fill in a row of `values` for each cosine."""
    for index, cosine in enumerate(cosines):
        values[index, 0], values[index, 1], values[index, 2], values[index, 3] = _through_layers(
            surfaces, surface, cosine
        )


def _is_opaque(permittivity: complex, phase: float) -> bool:
    """Whether a layer stops a wave even at normal incidence."""
    return math.isinf(phase) or abs((permittivity**0.5).imag) * phase > _OPAQUE_NEPERS


@inlined
def coefficients(surfaces: Surfaces, surface: int, cosine: float) -> FresnelCoefficients:
    """Those of the smooth surface, with R times ρ of equation (13), and any extra loss taken from T."""
    r_te, r_tm, t_te, t_tm = smooth_coefficients(surfaces, surface, cosine)
    specular = specular_factor(surfaces.finishes[surface], cosine)
    passed = surfaces.finishes[surface].passed
    return specular * r_te, specular * r_tm, passed * t_te, passed * t_tm


@inlined
def smooth_coefficients(surfaces: Surfaces, surface: int, cosine: float) -> FresnelCoefficients:
    """R_TE, R_TM, T_TE and T_TM at incidence `cosine` from the normal: equations (3) to (5).

    T is relative to the same distance in air, because a path's delay already counts that distance.
    """
    first, last = surfaces.table[surface].first, surfaces.table[surface].end - 1
    cosine = max(cosine, _SMALLEST_COSINE)
    if last < first:  # the absorber
        return 0j, 0j, 0j, 0j
    if last > first or surfaces.layers[first].phase < math.inf:
        return _of_layers(surfaces, surface, cosine)
    return _half_space(surfaces.layers[first], cosine)


@inlined
def _of_layers(surfaces: Surfaces, surface: int, cosine: float) -> FresnelCoefficients:
    """From their polynomials, if those serve. They do not serve lanes."""
    count = surfaces.table[surface].segment_count
    place = plain_or(cosine, -1.0) * count
    if 0.0 <= place <= count and count:
        number = min(int(place), count - 1)
        segment = surfaces.segments[surfaces.table[surface].first_segment + number]
        if segment.is_fitted:
            return values_on(segment, place - number)
    return _through_layers(surfaces, surface, cosine)


@inlined
def _half_space(layer: PackedLayer, cosine: float) -> FresnelCoefficients:
    """Equation (3). With cos θ and s both multiplied by the real part of s, it takes a single division."""
    s_squared = complex(layer.permittivity.real - 1.0 + cosine * cosine, layer.permittivity.imag)
    te = complex(0.5 * (math.sqrt(power(s_squared)) + s_squared.real), 0.5 * s_squared.imag)
    air = cosine * math.sqrt(te.real)
    tm = te * layer.inverse
    denominator_te = power(air + te)
    denominator_tm = power(air + tm)
    scale = 1.0 / (denominator_te * denominator_tm)
    r_te = complex(air * air - power(te), -2.0 * air * te.imag) * (denominator_tm * scale)
    r_tm = complex(air * air - power(tm), -2.0 * air * tm.imag) * (denominator_te * scale)
    return r_te, r_tm, 0j, 0j


@kernel
def _through_layers(surfaces: Surfaces, surface: int, cosine: float) -> FresnelCoefficients:
    """Equation (5), layer by layer from the back. For a single slab that is equation (4)."""
    first, last = surfaces.table[surface].first, surfaces.table[surface].end - 1
    air = complex(cosine, 0.0)
    back_layer = surfaces.layers[last]
    far_te = _normal_index(back_layer.permittivity, cosine)
    far_tm = far_te * back_layer.inverse
    r_te = r_tm = t_te = t_tm = 0j
    if back_layer.phase < math.inf:  # there is air behind it
        r_te, t_te = _add_interface(far_te, air, 0j, 1 + 0j, 1 + 0j)
        r_tm, t_tm = _add_interface(far_tm, air, 0j, 1 + 0j, 1 + 0j)
    air_phase = 0.0
    for index in range(last, first - 1, -1):
        phase = surfaces.layers[index].phase
        delay = 0j
        if phase < math.inf:
            air_phase += phase * cosine
            delay = where(phase * far_te.imag > -_OPAQUE_NEPERS, exponential(-1j * phase * far_te), 0j)
        near_te = near_tm = air
        if index > first:
            near_te = _normal_index(surfaces.layers[index - 1].permittivity, cosine)
            near_tm = near_te * surfaces.layers[index - 1].inverse
        r_te, t_te = _add_interface(near_te, far_te, r_te, t_te, delay)
        r_tm, t_tm = _add_interface(near_tm, far_tm, r_tm, t_tm, delay)
        far_te, far_tm = near_te, near_tm
    if surfaces.table[surface].opaque:
        return r_te, r_tm, 0j, 0j
    advance = phasor(air_phase)
    return r_te, r_tm, t_te * advance, t_tm * advance


@inlined
def _normal_index(permittivity: complex, cosine: float) -> complex:
    """s = √(ε − sin²θ), on the branch that decays into the material."""
    return root(complex(permittivity.real - 1.0 + cosine * cosine, permittivity.imag))


@inlined
def _add_interface(
    near: complex, far: complex, reflected: complex, passed: complex, delay: complex
) -> tuple[complex, complex]:
    """R′ and T′ of equation (5), once a layer and its front interface are put before a stack with that R and T.

    `near` and `far` are s for TE, or s/ε for TM, before and behind the interface. `delay` is the layer's exp(−jq).
    """
    echo = reflected * delay * delay
    scale = inverse(near + far + (near - far) * echo)
    return (near - far + (near + far) * echo) * scale, 2.0 * near * passed * delay * scale
