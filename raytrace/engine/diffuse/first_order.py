"""Where diffuse power is born: rays go from the source as exact paths do, and shed what is scattered from them."""

import math

from raytrace.engine.diffuse.banks import Banks
from raytrace.engine.diffuse.flight import Flight, fly
from raytrace.engine.diffuse.particles import AS_SENT, NO_LAG, Dice, Particle, World, near_horizon
from raytrace.engine.field.clutter import LAYER
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.hashing import uniform
from raytrace.kernels.vectors import Vector
from raytrace.physics.antennas import Antennas, radiated
from raytrace.physics.complexes import power

_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))
_EVEN_SHARE = 0.2  # see `near_horizon`
_FAINTEST_LOBE = 1e-4  # of an antenna's peak: the least gain that a direction is launched with
_SPENT = 1e-5  # of its first power, at which a ray is left; what it shed earlier is far stronger by then
_SPENT_AMONG_ZONES = 1e-12  # likewise where only zones scatter, so that it may have shed nothing yet
_MOST_TRIES = 500
_MOST_FLIGHTS = 100  # of one ray


@inlined
def launch_gain(antennas: Antennas, antenna: int, direction: Vector) -> float:
    """The power gain of an antenna's better port. Particles carry it."""
    first, second = radiated(antennas, antenna, direction)
    gain = max(power(first[0]) + power(first[1]), power(second[0]) + power(second[1]))
    return max(gain, _FAINTEST_LOBE * antennas.table[antenna].peak)


@compiled
def shed_rays(world: World, banks: Banks, first: int, end: int, ray_count: int, dice: Dice) -> None:
    """Follow the rays [first, end) of `ray_count` that fill the sphere."""
    antennas = world.radio.antennas
    peak = antennas.table[world.antenna].peak
    tries = min(max(int(0.5 * peak), 1), _MOST_TRIES)  # for each ray, so that a narrow beam gets its share of them
    for number in range(first * tries, end * tries):
        direction, share = _on_the_spiral(number, ray_count * tries, dice)
        gain = launch_gain(antennas, world.antenna, direction)
        chance = min(max(gain / peak, 1.0 / tries), 1.0)
        if chance == 1.0 or uniform(dice.random) < chance:
            ray = Particle(world.source, direction, share * gain / chance, AS_SENT, 0.0, 0.0, direction, NO_LAG)
            _follow_ray(world, banks, ray, dice)


@inlined
def _on_the_spiral(number: int, ray_count: int, dice: Dice) -> tuple[Vector, float]:
    """The direction of one ray of a spiral over the sphere, and the share of the sphere that it stands for."""
    azimuth = _GOLDEN_ANGLE * number + math.tau * uniform(dice.random) / math.sqrt(ray_count)
    direction, weight = near_horizon(_EVEN_SHARE, (number + uniform(dice.random)) / ray_count, azimuth)
    return direction, weight / ray_count


@inlined
def _follow_ray(world: World, banks: Banks, ray: Particle, dice: Dice) -> None:
    """Follow a ray until it is spent or gone. It is no diffuse power itself, so it is never counted."""
    spent = _SPENT if world.radio.media.clutter.mediums[LAYER].extinction else _SPENT_AMONG_ZONES
    flight = Flight(spent * ray.power, False)
    for _ in range(_MOST_FLIGHTS):
        ray = fly(world, banks, ray, flight, dice)
        if not ray.power > flight.least_power:
            return
