"""Follows power as an exact path goes, by mirrors and through slabs, and sheds what is scattered from it on the way.

Left to chance, few particles would be scattered in thin clutter, and a side street would be lit by one or two of them.
So one is shed on every stretch of the way, with just the power that the clutter scatters there.
"""

import math
from typing import NamedTuple

from raytrace.engine.diffuse.banks import Banks, let_wait, part_at, wait_in
from raytrace.engine.diffuse.events import (
    may_enter,
    past_smooth_face,
    rough_share,
    scattered_by_face,
    through_building,
)
from raytrace.engine.diffuse.lattice import stretch_from
from raytrace.engine.diffuse.particles import Dice, Particle, World, advanced
from raytrace.engine.diffuse.relief import levelled
from raytrace.engine.diffuse.tallies import count_track
from raytrace.engine.field.clutter import AIR, next_border
from raytrace.engine.field.media import furniture_factor
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.space import cast
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.hashing import uniform
from raytrace.kernels.lanes.access import prefetch

_FURTHEST = 1e5  # m from the source, at which power is left
_MOST_FACES = 30  # of one flight
_CRACK = 1e-3  # m: a particle that meets so many faces on a shorter way is caught
_OFF_THE_FACE = 1e-5  # m
_SLIVER = 1e-9  # m: what rounding leaves of a leg, where the clutter ends at a face
_RAY_STRIDE = 2.0  # stretches at once, since the source's rays lie closer than the particles of a bank
_SKY_SURVIVAL = 0.4  # the chance that a particle which climbs into a clear sky is followed for another stretch
_OUTSHONE = 0.1  # of the power of a bank's own particles: a long flight that is fainter ends there


class Flight(NamedTuple):
    """How a particle is followed."""

    least_power: float  # at which it stops
    is_diffuse: bool  # whether it has been scattered, and so counts in the flux


@kernel
def fly(world: World, banks: Banks, particle: Particle, flight: Flight, dice: Dice) -> Particle:
    """What is left of a particle where its flight ends. All that was scattered from it waits in the banks."""
    start = particle.length
    face = as_int64(-1)
    for _ in range(_MOST_FACES):
        distance, face, surface = cast(
            world.space, particle.point, particle.direction, 0.0, _FURTHEST - particle.length, face, dice.stack
        )
        particle, has_arrived = _along_leg(world, banks, particle, distance, flight, dice)
        if not has_arrived:
            return particle
        if face < 0 or surface == INSIDE:
            return _lost(particle)
        _shed_at_face(world, banks, particle, face, surface, dice)
        particle = past_smooth_face(world, particle, face, surface, dice)
        if not particle.power > flight.least_power:
            break
    is_caught = particle.power > flight.least_power and particle.length - start < _CRACK
    return _lost(particle) if is_caught else _off_the_face(world, particle, face, dice)


@inlined
def _lost(particle: Particle) -> Particle:
    """A particle with no power left."""
    return advanced(particle, 0.0, 0.0)


@inlined
def _along_leg(
    world: World, banks: Banks, particle: Particle, distance: float, flight: Flight, dice: Dice
) -> tuple[Particle, bool]:
    """A particle at the end of a straight leg and True, or else where it stopped."""
    media = world.radio.media
    stride = 1.0 if flight.is_diffuse else _RAY_STRIDE
    while distance > _SLIVER:
        point, direction = particle.point, particle.direction
        place = levelled(world.lattice.relief, point)
        longest = min(stride * stretch_from(world.lattice, place, direction), distance)
        stretch, medium = next_border(media.clutter, point, direction, 0.0, longest)
        kept, usual_power = _pass_stretch(world, banks, particle, stretch, medium, flight.is_diffuse, dice)
        particle = advanced(particle, stretch, kept * furniture_factor(media, point, direction, stretch))
        distance -= stretch
        if flight.is_diffuse and direction[2] > 0.0 and place[2] > world.lattice.sky:
            if uniform(dice.random) >= _SKY_SURVIVAL:
                return _lost(particle), False
            particle = advanced(particle, 0.0, 1.0 / _SKY_SURVIVAL)
        is_spent = not particle.power > max(flight.least_power, _OUTSHONE * usual_power)
        if is_spent and distance > _OFF_THE_FACE:  # from on a face, it might go on from the wrong side
            return particle, False
    return particle, True


@inlined
def _pass_stretch(
    world: World, banks: Banks, particle: Particle, stretch: float, medium: int, is_diffuse: bool, dice: Dice
) -> tuple[float, float]:
    """Count a particle and shed from it, at one random point of a stretch that lies in one medium.

    Returns the share of its power that the medium leaves it, and the power of the particles that it competes with.
    """
    media = world.radio.media
    extinction = media.clutter.mediums[medium].extinction
    if extinction == 0.0 and not is_diffuse:
        return 1.0, 0.0
    lost_share = -math.expm1(-extinction * stretch)
    quantile = uniform(dice.random)
    track = lost_share / extinction if extinction else stretch
    onward = -math.log1p(-quantile * lost_share) / extinction if extinction else quantile * stretch
    there = advanced(particle, onward, furniture_factor(media, particle.point, particle.direction, onward))
    part = part_at(world, banks, there.point, dice)
    tally, bank = as_int64(part.tally), as_int64(part.bank)
    prefetch(banks.tallies.table, tally)
    scattered_share = lost_share * media.clutter.mediums[medium].albedo
    wait_in(banks, bank, advanced(there, 0.0, scattered_share), medium, dice)
    if not is_diffuse:
        return 1.0 - lost_share, 0.0
    count_track(world, banks.tallies, tally, there, track, dice)
    return 1.0 - lost_share, banks.table[bank].usual_power


@inlined
def _shed_at_face(world: World, banks: Banks, particle: Particle, face: int, surface: int, dice: Dice) -> None:
    """Set off what a rough face scatters, and what passes through the building behind a wall."""
    if rough_share(world, surface) > 0.0:
        scattered = scattered_by_face(world, particle, face, surface, dice)
        let_wait(world, banks, _off_the_face(world, scattered, face, dice), as_int64(AIR), dice)
    if may_enter(world, face, surface):
        beyond, far_face = through_building(world, particle, face, surface, dice)
        let_wait(world, banks, _off_the_face(world, beyond, far_face, dice), as_int64(AIR), dice)


@inlined
def _off_the_face(world: World, particle: Particle, face: int, dice: Dice) -> Particle:
    """A particle just clear of the face that it leaves, so that it can wait. In a corner it must not pass the next."""
    if not particle.power > 0.0:
        return particle
    room, _, _ = cast(world.space, particle.point, particle.direction, 0.0, 2.0 * _OFF_THE_FACE, face, dice.stack)
    return advanced(particle, 0.5 * room, 1.0)
