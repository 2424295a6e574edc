"""The one mirror that the ground makes between two points: the plane that fits it over the ray's Fresnel zone.

A place in the zone is named by u, where u² is the phase by which a ray through it lags the specular one. What the
ground departs from the plane shifts that phase. The part of the shift that is quadratic in u spreads or gathers the
wave, and the rest scatters it.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.geometry.land import Land, ground_at, has_terrain, place_on
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array
from raytrace.physics.complexes import phasor
from raytrace.physics.curved_ground import bulge
from raytrace.physics.ramps import ramp

STEEPEST_GROUND = 0.75  # the slope beyond which a facet is a cliff, and a mirror by itself
WHOLE_CHORD = 1.0  # as the `foreground` of a stretch whose ends are both well off the ground
LOWEST_HEIGHT = 0.01  # m over the ground, under which a point is on it

_NODES = np.linspace(-2.5, 2.5, 21)  # values of u; the first Fresnel zone ends at 1.77
_WEIGHTS = np.exp(-0.5 * _NODES**2) / np.exp(-0.5 * _NODES**2).sum()
_SECOND_MOMENT = float(_WEIGHTS @ _NODES**2)
_BOWL = _NODES**2 - _SECOND_MOMENT  # with 1 and u, it makes an orthogonal set
_BOWL_NORM = float(_WEIGHTS @ _BOWL**2)
_WIDE_FITS = 4  # with the zones of ever shorter waves, the first of which takes in the whole lie of the land
_FINAL_FITS = 2
_LONGEST_MOVE = 2.0  # in u, of the zone from one fit to the next. Leaps would make the outcome jump about
_LEAST_SPREAD = 0.5  # of the wave by a hollow, which limits its focus to 3 dB
_THROUGH_THE_FOCUS = (1.0 - _LEAST_SPREAD, 1.0 + _LEAST_SPREAD)  # where a wave gains a quarter turn
_LEAST_RUN = 0.3  # of the heights: under steeper rays, the zone is taken as at this run
_OFF_CENTRE = (2.0, 1.0)  # u of the true specular point, as the plane comes to stand for it
_STEEP = (STEEPEST_GROUND, 0.8 * STEEPEST_GROUND)
_SUNK = (0.0, 0.3)  # an end's height over the plane, as a share of that over its own ground


class Stretch(NamedTuple):
    """A part of a path whose height is linear along its route."""

    route: Array
    start_z: float  # m
    end_z: float  # m
    curvature: float  # 1/m, of the earth
    link_length: float  # m: that of the chord over which the earth bulges. It starts with the route


class Plane(NamedTuple):
    """A plane over a route that is drawn out straight, and on which the earth bulges."""

    height: float  # m, at the start
    slope: float  # along the route
    tilt: float  # its slope towards the left


class Mirror(NamedTuple):
    """How the ground reflects a stretch."""

    weight: complex  # a factor on the field that the plane would reflect
    plane: Plane
    detour: float  # m by which the reflected ray is the longer
    along: float  # m along the route, where it bounces
    aside: float  # m to the left of the route
    z: float  # m, with the earth's bulge
    zone_radius: float  # m, of the first Fresnel zone there
    surface: int


class _Fit(NamedTuple):
    """The ground against a plane, over its zone."""

    plane: Plane  # a better one
    weight: complex


@kernel
def find_mirror(land: Land, stretch: Stretch, wavenumber: float, stack: Array, foreground: float) -> Mirror:
    """Its weight is 0 if the ground reflects nothing. The fits start from the chord over the share `foreground`."""
    length = stretch.route[-1, 2]
    start_foot, start_triangle = _height_at(land, stretch, 0.0, 0.0, stack)
    end_foot, end_triangle = _height_at(land, stretch, length, 0.0, stack)
    if start_triangle < 0:
        start_foot = land.box[0, 2] if end_triangle < 0 else end_foot
    if end_triangle < 0:
        end_foot = start_foot
    chord_end, chord_triangle = _height_at(land, stretch, foreground * length, 0.0, stack)
    slope = (end_foot - start_foot) / length if chord_triangle < 0 else (chord_end - start_foot) / (foreground * length)
    plane = Plane(start_foot, slope, 0.0)
    near, far, run, _ = _in_frame_of(plane, stretch)
    lag = wavenumber * (math.hypot(run, abs(near) + abs(far)) - math.hypot(run, abs(near) - abs(far)))
    for step in range(_WIDE_FITS + _FINAL_FITS):
        share = max(lag, 1.0) ** min(step / _WIDE_FITS - 1.0, 0.0)
        plane = _fit(land, stretch, plane, share * wavenumber, stack).plane
    weight = _fit(land, stretch, plane, wavenumber, stack).weight

    near, far, run, _ = _in_frame_of(plane, stretch)
    weight *= ramp(near / max(stretch.start_z - start_foot, LOWEST_HEIGHT), _SUNK)
    weight *= ramp(far / max(stretch.end_z - end_foot, LOWEST_HEIGHT), _SUNK)
    if weight == 0.0:
        return Mirror(0j, plane, 0.0, 0.0, 0.0, 0.0, 0.0, -1)
    radius = math.sqrt(math.tau / wavenumber * math.hypot(run, near + far) * near * far) / (near + far)
    along = _reflected_in(plane, stretch)[1]
    left, left_triangle = _height_at(land, stretch, along, radius, stack)
    right, right_triangle = _height_at(land, stretch, along, -radius, stack)
    if min(left_triangle, right_triangle) >= 0:
        plane = Plane(plane.height, plane.slope, 0.5 * (left - right) / radius)
    weight *= ramp(math.hypot(plane.slope, plane.tilt), _STEEP)
    surface = _surface_near(land, stretch, along, stack)
    detour, along, aside, z = _reflected_in(plane, stretch)
    return Mirror(weight if surface >= 0 else 0j, plane, detour, along, aside, z, radius, surface)


@inlined
def _height_at(land: Land, stretch: Stretch, along: float, aside: float, stack: Array) -> tuple[float, int]:
    """That of the ground with the earth's bulge, and its triangle, or -1 beyond the terrain."""
    x, y, dx, dy = place_on(stretch.route, along)
    z, triangle = ground_at(land, x - aside * dy, y + aside * dx, stack)
    return z + bulge(stretch.curvature, along, stretch.link_length), triangle


@inlined
def _surface_near(land: Land, stretch: Stretch, along: float, stack: Array) -> int:
    """That of the ground at a place, or if the terrain ends before it, at the nearer end that has any. Else -1."""
    if not has_terrain(land):
        return 0
    length = stretch.route[-1, 2]
    nearer_end = 0.0 if along < 0.5 * length else length
    for place in (along, nearer_end, length - nearer_end):
        _, triangle = _height_at(land, stretch, place, 0.0, stack)
        if triangle >= 0:
            return int(land.surfaces[triangle])
    return -1


@inlined
def _in_frame_of(plane: Plane, stretch: Stretch) -> tuple[float, float, float, float]:
    """The ends' heights square to a plane with no tilt, the run between their feet, and the cosine of its slope."""
    length = stretch.route[-1, 2]
    cosine = 1.0 / math.sqrt(1.0 + plane.slope**2)
    near = (stretch.start_z - plane.height) * cosine
    far = (stretch.end_z - plane.height - plane.slope * length) * cosine
    return near, far, (length + plane.slope * (stretch.end_z - stretch.start_z)) * cosine, cosine


@inlined
def _reflected_in(plane: Plane, stretch: Stretch) -> tuple[float, float, float, float]:
    """The detour of the ray that a plane reflects, and how far along, aside and up it bounces."""
    length = stretch.route[-1, 2]
    rise = stretch.end_z - stretch.start_z
    upward = 1.0 / math.sqrt(1.0 + plane.slope**2 + plane.tilt**2)
    near = (stretch.start_z - plane.height) * upward
    far = (stretch.end_z - plane.height - plane.slope * length) * upward
    straight = math.hypot(length, rise)
    detour = 4.0 * near * far / (math.sqrt(straight * straight + 4.0 * near * far) + straight)
    share = near / (near + far)
    drop = 2.0 * share * far * upward  # from the straight line to the plane, along its normal
    along = share * length + drop * plane.slope
    return detour, along, drop * plane.tilt, stretch.start_z + share * rise - drop


@kernel
def _fit(land: Land, stretch: Stretch, plane: Plane, wavenumber: float, stack: Array) -> _Fit:
    """Sample the ground over the zone that a plane has."""
    near, far, run, cosine = _in_frame_of(plane, stretch)
    near, far = max(near, LOWEST_HEIGHT), max(far, LOWEST_HEIGHT)
    specular_share = near / (near + far)
    centre = (specular_share * run + near * plane.slope) * cosine
    run = max(run, _LEAST_RUN * (near + far))
    width = math.sqrt(2.0 * run / wavenumber * (math.hypot(run, near + far) / run) ** 3)
    covered = mean_x = mean_xx = mean_z = mean_xz = 0.0
    level = lean = bowl = square = 0.0  # moments of the shift in phase
    for node in range(len(_NODES)):
        u = _NODES[node] * width
        ratio = (u + math.sqrt(u * u + 4.0 * near * far)) / (2.0 * far)
        before = run * ratio * ratio / (1.0 + ratio * ratio)
        x = (before - specular_share * run) * cosine
        z, triangle = _height_at(land, stretch, centre + x, 0.0, stack)
        weight = _WEIGHTS[node]
        mean_x += weight * x
        mean_xx += weight * x * x
        if triangle < 0:
            continue
        z -= plane.height + plane.slope * (centre + x)
        covered += weight
        mean_z += weight * z
        mean_xz += weight * x * z
        # Away from the specular point the flatter ray counts, as first-order scattering from the ground has it.
        cosecants = math.hypot(before, near) / near + math.hypot(run - before, far) / far
        shift = 4.0 * wavenumber * z * cosine / cosecants
        level += weight * shift
        lean += weight * shift * _NODES[node]
        bowl += weight * shift * _BOWL[node]
        square += weight * shift * shift
    roughness = max(square - level**2 - lean**2 / _SECOND_MOMENT - bowl**2 / _BOWL_NORM, 0.0)
    bowl /= _BOWL_NORM
    spread = max(abs(1.0 - bowl), _LEAST_SPREAD)
    inverse_spread = (1.0 - bowl) / spread**2  # with its sign, and finite at a hollow's focus
    peak = 0.5 * lean / (_SECOND_MOMENT * spread)
    coherent = covered * ramp(abs(peak), _OFF_CENTRE) * math.exp(-0.5 * roughness) / math.sqrt(spread)
    phase = level - bowl * _SECOND_MOMENT + (peak * spread) ** 2 * inverse_spread
    phase += 0.5 * math.pi * ramp(bowl, _THROUGH_THE_FOCUS)
    # The specular point of curved ground moves less than the plane's would, and beyond a focus, the other way.
    step = min(max(inverse_spread, -1.0), 1.0) / math.hypot(1.0, peak / _LONGEST_MOVE)
    turn = step * (mean_xz - mean_x * mean_z) / (mean_xx - mean_x**2)
    better = Plane(plane.height + mean_z - turn * (centre + mean_x), plane.slope + turn, 0.0)
    return _Fit(better, coherent * phasor(phase))
