"""Tallies of the flux, one for each part of a cell that particles pass. Each keeps one of them as its sample."""

from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.diffuse.particles import Dice, History, Particle, World, remember
from raytrace.kernels.compiler import inlined
from raytrace.kernels.hashing import uniform
from raytrace.kernels.records import Array, Float32, Int32, Record, Table
from raytrace.kernels.vectors import distance_between, store


class Tally(Record):
    """Of all the particles that have passed a part."""

    weight: float  # m: power times length of track. Its sum over a volume is the flux times that volume
    mean_excess: Float32  # m: how much longer their ways were than a straight one
    mean_squared_excess: Float32  # m²
    relative_variance: Float32  # of the weight, by chance: the sum of the squares of its particles' shares
    bank: Int32  # that which serves the part


class FluxSample(History):
    """A particle that stands for all of a tally's."""

    point: Annotated[Array, np.float32, 3]  # m


class Tallies(NamedTuple):
    """Those of one run of particles."""

    table: Table[Tally]
    samples: Table[FluxSample]  # beside the table


def new_tallies(capacity: int) -> Tallies:
    """Room for so many."""
    return Tallies(np.zeros(capacity, Tally), np.zeros(capacity, FluxSample))


@inlined
def count_track(world: World, tallies: Tallies, part: int, particle: Particle, track: float, dice: Dice) -> None:
    """Add to a part's tally a particle that stands for `track` metres of its way."""
    weight = particle.power * track
    if not weight > 0.0:
        return
    tally = tallies.table[part]
    tally.weight += weight
    share = weight / tally.weight
    if uniform(dice.random) < share:
        store(tallies.samples[part].point, particle.point)
        remember(particle, tallies.samples[part])
    tally.relative_variance = tally.relative_variance * (1.0 - share) ** 2 + share * share
    excess = particle.length + particle.lag[0] - distance_between(world.source, particle.point)
    tally.mean_excess += share * (excess - tally.mean_excess)
    tally.mean_squared_excess += share * (excess * excess + particle.lag[1] - tally.mean_squared_excess)
