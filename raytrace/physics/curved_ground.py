"""Diffraction by convex ground, from a rounded crest to the whole earth, after ITU-R P.526.

Ground of radius R has a *natural length* L = (2R²/k)^⅓ and a *natural height* √(L/2k), and in those units all such
ground is alike. The *creep* is how far a wave clings to it between the two horizons.
"""

import math
from typing import NamedTuple

from raytrace.kernels.compiler import inlined, kernel
from raytrace.physics.complexes import EIGHTH_TURN, phasor, power
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.ramps import ramp

EFFECTIVE_EARTH_RADIUS = 8.5e6  # m: four thirds of the true one, for the bending of rays in the standard atmosphere
CURVED_LENGTHS = (2500.0, 5000.0)  # m: the links over which the curve comes in. It is worth about 1 dB at the longer
FLAT_ELEVATIONS = (math.radians(3.0), math.radians(6.0))  # a steeper ray leaves the ground before that has curved
FLAT_ALTITUDES = (20e3, 40e3)  # m: a source in space is placed by its direction from the scene, not by its height

_HIGH_ANTENNAS = (1.0, 3.0)  # natural heights over which the rounded obstacle takes over from the sphere's first term
_FIRST_TERM_HOLDS = (0.8, 1.6)  # natural lengths
_DEEP_SHADOW = (0.0, 1.0)  # the creep over which, on a whole sphere, the first term takes over for any antennas
_BULGING = (0.1, 0.6)  # the ground's bulge over the ray's clearance, as diffraction takes over from two rays
_CLEAR_PHASES = (1.0, 0.0)  # rad by which the reflected ray lags, likewise


class OverSphere(NamedTuple):
    """What a smooth sphere does to the two rays of flat ground."""

    direct: complex  # a factor on the direct ray; beyond the horizon, the whole field over that of free space
    reflected: float  # a factor on the reflected ray
    is_blocked: bool  # whether the antennas are beyond each other's horizon


@inlined
def earth_share(length: float, rise: float) -> float:
    """How much of the earth's curvature a link gets, by its length in plan view and the difference of its heights."""
    is_low = 1.0 - ramp(math.atan2(abs(rise), length), FLAT_ELEVATIONS)
    return ramp(length, CURVED_LENGTHS) * is_low * (1.0 - ramp(abs(rise), FLAT_ALTITUDES))


@inlined
def bulge(curvature: float, along: float, length: float) -> float:
    """The height of curved ground over its chord."""
    return 0.5 * curvature * along * (length - along)


@inlined
def fresnel_radius(along: float, length: float, wavenumber: float) -> float:
    """That of a link's first Fresnel zone, at a distance from one end."""
    return math.sqrt(math.tau / wavenumber * along * (length - along) / length)


@inlined
def natural_length_of(curvature: float, wavenumber: float) -> float:
    """That of ground whose radius is 1/curvature."""
    return (2.0 / (wavenumber * curvature * curvature)) ** (1.0 / 3.0)


@inlined
def natural_height_of(natural_length: float, wavenumber: float) -> float:
    """How far ground falls from its tangent within its natural length."""
    return math.sqrt(0.5 * natural_length / wavenumber)


@inlined
def knife_edge(nu: float) -> complex:
    """The field behind an absorbing edge over that of free space, for P.526's parameter ν."""
    return 0.5 * erfcx(EIGHTH_TURN * (nu * math.sqrt(0.5 * math.pi))) * phasor(-0.5 * math.pi * nu * nu)


@inlined
def amplitude_of(loss_db: float) -> float:
    """The factor on a field that loses so much."""
    return 10.0 ** (-0.05 * loss_db)


@kernel
def rounding_loss_db(creep: float, near: float, far: float) -> float:
    """What convex ground loses beyond a knife edge where the horizon rays meet.

    `near` and `far` are the distances from the antennas to their horizons. All three are in natural lengths.
    """
    bluntness = 1.0 / (near + 0.5 * creep) + 1.0 / (far + 0.5 * creep)
    share = ramp(min(near, far) ** 2, _HIGH_ANTENNAS)
    loss_db = share * _rounded_obstacle_db(bluntness, creep)
    if share < 1.0:
        sphere_db = _first_term_db(near + creep + far, near * near, far * far)
        loss_db += (1.0 - share) * (sphere_db - _knife_edge_db(_nu_of(creep, bluntness)))
    return loss_db


@kernel
def over_sphere(curvature: float, length: float, heights: tuple[float, float], wavenumber: float) -> OverSphere:
    """For antennas at two heights over ground of a curvature above zero, `length` metres apart."""
    natural_length = natural_length_of(curvature, wavenumber)
    natural_height = natural_height_of(natural_length, wavenumber)
    distance = length / natural_length
    first, second = heights[0] / natural_height, heights[1] / natural_height
    creep = distance - math.sqrt(first) - math.sqrt(second)
    if creep < 0.0:
        return _within_the_horizon(distance, first, second)
    bluntness = 1.0 / (math.sqrt(first) + 0.5 * creep) + 1.0 / (math.sqrt(second) + 0.5 * creep)
    nu = _nu_of(creep, bluntness)
    loss_db = rounding_loss_db(creep, math.sqrt(first), math.sqrt(second))
    loss_db += ramp(creep, _DEEP_SHADOW) * (_first_term_db(distance, first, second) - _knife_edge_db(nu) - loss_db)
    # A quarter turn is the phase that two rays have as they close up, so nothing cancels at the horizon.
    return OverSphere(1j * amplitude_of(loss_db) * knife_edge(nu), 0.0, True)


@inlined
def _within_the_horizon(distance: float, first: float, second: float) -> OverSphere:
    """Two rays while they are well apart or the ground is all but flat, and otherwise the diffracted field."""
    grazing = _grazing_angle(distance, first, second)
    bluntness = 1.0 / _run_to_bounce(grazing, first) + 1.0 / _run_to_bounce(grazing, second)
    lag = 4.0 * grazing * grazing / bluntness
    share = ramp(0.25 * distance / grazing, _BULGING) * ramp(lag, _CLEAR_PHASES)
    if share == 0.0:
        return OverSphere(1 + 0j, 1.0, False)
    rounding_db = max(_rounded_obstacle_db(bluntness, -2.0 * grazing), 0.0)
    rounded_db = _knife_edge_db(_nu_of(-2.0 * grazing, bluntness)) + rounding_db
    high = ramp(min(first, second), _HIGH_ANTENNAS)
    loss_db = high * rounded_db + (1.0 - high) * _first_term_db(distance, first, second)
    diffracted = amplitude_of(loss_db) * phasor(0.5 * (math.pi - lag))
    return OverSphere(1.0 - share + share * diffracted, 1.0 - share, False)


@inlined
def _grazing_angle(distance: float, first: float, second: float) -> float:
    """That of the reflected ray, in natural units. Newton's method rises to it from zero."""
    angle = 0.0
    for _ in range(40):
        near, far = _run_to_bounce(angle, first), _run_to_bounce(angle, second)
        excess = near + far - distance
        angle += excess / (near / (near + angle) + far / (far + angle))
        if excess < 1e-10 * distance:
            break
    return max(angle, 1e-12)


@inlined
def _run_to_bounce(grazing: float, height: float) -> float:
    """From an antenna to where its ray grazes at an angle. As a difference, it would round to 0 if steep."""
    return height / (math.sqrt(grazing * grazing + height) + grazing)


@inlined
def _nu_of(creep: float, bluntness: float) -> float:
    """ν of the point where the horizon rays meet."""
    return creep * math.sqrt(2.0 / (math.pi * bluntness))


@inlined
def _knife_edge_db(nu: float) -> float:
    return -10.0 * math.log10(power(knife_edge(nu)))


@inlined
def _rounded_obstacle_db(bluntness: float, creep: float) -> float:
    """P.526's T(m, n), where m is the bluntness and mn the creep."""
    root = math.sqrt(bluntness)
    at_grazing = 7.2 * root - 2.0 * bluntness + 3.6 * bluntness * root - 0.8 * bluntness * bluntness
    return at_grazing + (12.5 * creep if creep <= 4.0 else 17.0 * creep - 6.0 - 20.0 * math.log10(creep))


@inlined
def _first_term_db(distance: float, first: float, second: float) -> float:
    """P.526's first term of the sphere's series. Close by, where it is not enough, it turns into flat ground's law."""
    first_term = 17.6 * distance - 11.0 - 10.0 * math.log10(distance)
    # Fock's attenuation function starts as 1 − (√π/2)·exp(jπ/4)·distance^1.5.
    nearly_flat = 20.0 * math.log10(distance) + 10.0 / math.log(10.0) * math.sqrt(0.5 * math.pi * distance**3)
    share = ramp(distance, _FIRST_TERM_HOLDS)
    return share * first_term + (1.0 - share) * nearly_flat - _height_gain_db(first) - _height_gain_db(second)


@inlined
def _height_gain_db(height: float) -> float:
    """P.526's G. Its two branches are 0.2 dB apart where they meet, so they are blended there."""
    low = 20.0 * math.log10(height + 0.1 * height**3)
    if height <= 1.8:
        return low
    high = 17.6 * math.sqrt(height - 1.1) - 5.0 * math.log10(height - 1.1) - 8.0
    return low + ramp(height, (1.8, 2.2)) * (high - low)
