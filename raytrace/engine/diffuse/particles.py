"""Particles of power, and the scene that they move in."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.diffuse.lattice import Lattice
from raytrace.engine.field.radio import Radio
from raytrace.geometry.space import Space, cast
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Array, Float32, Record
from raytrace.kernels.vectors import Vector, cross, distance_between, moved, scaled, store, theta_hat

# How power is shared out, row by row as [now V, H][sent V, H]. The four add up to 2.
Shares = tuple[float, float, float, float]
AS_SENT = (1.0, 0.0, 0.0, 1.0)
# Of all the power that has been merged into a particle: by how many metres its ways are longer than the particle's own
# on average, and their variance in m². Late power is faint, and would seldom be chosen to stand for the rest.
Lag = tuple[float, float]
NO_LAG = (0.0, 0.0)


class World(NamedTuple):
    """All that stays the same while one source's diffuse power is carried at one frequency."""

    space: Space
    radio: Radio
    lattice: Lattice
    is_building: Array  # by surface: whether a wall of it has a building behind, which power may pass through
    source: Vector  # m
    antenna: int  # the source's


class Dice(NamedTuple):
    """One thread's own state."""

    random: Array  # for `uniform`
    stack: Array  # for casting rays
    credit: Array  # one number: see `wins_roulette`


class Particle(NamedTuple):
    """A share of the source's power, on its way."""

    point: Vector  # m
    direction: Vector
    power: float  # of the 1 that the source sends, times its antenna's `launch_gain`. It is 0 once absorbed
    shares: Shares
    length: float  # m from the source
    last_leg: float  # m since it last turned
    departure: Vector  # the direction in which it left the source
    lag: Lag


class History(Record):
    """What is stored of a particle, but for its place and its power."""

    direction: Annotated[Array, np.float32, 3]
    departure: Annotated[Array, np.float32, 3]
    shares: Annotated[Array, np.float32, 4]
    length: Float32  # m
    last_leg: Float32  # m


@inlined
def remember(particle: Particle, history: History) -> None:
    """Write a particle's history down."""
    store(history.direction, particle.direction)
    store(history.departure, particle.departure)
    for element in range(4):
        history.shares[element] = particle.shares[element]
    history.length = particle.length
    history.last_leg = particle.last_leg


@inlined
def widened(triple: Array) -> Vector:
    """Three numbers in double precision."""
    return np.float64(triple[0]), np.float64(triple[1]), np.float64(triple[2])


@inlined
def shares_of(history: History) -> tuple[float, float, float, float]:
    """In double precision."""
    shares = history.shares
    return np.float64(shares[0]), np.float64(shares[1]), np.float64(shares[2]), np.float64(shares[3])


@inlined
def sees(world: World, point: Vector, other: Vector, stack: Array) -> bool:
    """Whether no face lies between two points."""
    distance = distance_between(point, other)
    if distance == 0.0:
        return True
    direction = scaled(moved(other, point, -1.0), 1.0 / distance)
    _, face, _ = cast(world.space, point, direction, 0.0, distance, as_int64(-1), stack)
    return face < 0


@inlined
def advanced(particle: Particle, distance: float, factor: float) -> Particle:
    """A particle further on its way, with its power times a factor."""
    return Particle(
        moved(particle.point, particle.direction, distance),
        particle.direction,
        particle.power * factor,
        particle.shares,
        particle.length + distance,
        particle.last_leg + distance,
        particle.departure,
        particle.lag,
    )


@inlined
def redirected(particle: Particle, direction: Vector, transfer: Shares, turns: bool) -> Particle:
    """A particle after an interaction whose power factors are `transfer`, as [after V, H][before V, H]."""
    vv, vh, hv, hh = particle.shares
    shares = (
        transfer[0] * vv + transfer[1] * hv,
        transfer[0] * vh + transfer[1] * hh,
        transfer[2] * vv + transfer[3] * hv,
        transfer[2] * vh + transfer[3] * hh,
    )
    kept = 0.5 * (shares[0] + shares[1] + shares[2] + shares[3])
    shares = scaled_shares(shares, 1.0 / kept) if kept > 0.0 else AS_SENT
    last_leg = 0.0 if turns else particle.last_leg
    return Particle(
        particle.point,
        direction,
        particle.power * kept,
        shares,
        particle.length,
        last_leg,
        particle.departure,
        particle.lag,
    )


@inlined
def scaled_shares(shares: Shares, factor: float) -> Shares:
    """Each times a factor."""
    return shares[0] * factor, shares[1] * factor, shares[2] * factor, shares[3] * factor


@inlined
def mixing(kept: float, crossed_share: float) -> Shares:
    """The transfer that keeps so much of the power, and swaps V and H in a share of that."""
    return scaled_shares((1.0 - crossed_share, crossed_share, crossed_share, 1.0 - crossed_share), kept)


@inlined
def wins_roulette(chance: float, dice: Dice) -> bool:
    """True with some chance. Losers' chances are saved up for the next, so that the count of winners has no noise."""
    dice.credit[0] += chance
    wins = dice.credit[0] >= 1.0
    dice.credit[0] -= wins
    return wins


@inlined
def direction_about(axis: Vector, cosine: float, azimuth: float) -> Vector:
    """The unit vector at an angle with that cosine from a unit axis, and at an azimuth round it."""
    sine = math.sqrt(max(1.0 - cosine * cosine, 0.0))
    across = theta_hat(axis)
    direction = moved(scaled(axis, cosine), across, sine * math.cos(azimuth))
    return moved(direction, cross(axis, across), sine * math.sin(azimuth))


@inlined
def near_horizon(even_share: float, quantile: float, azimuth: float) -> tuple[Vector, float]:
    """A direction for a quantile of elevation, and the weight that makes such directions stand for even ones.

    Only those near the horizon reach far places, so they are 1/`even_share` times as dense there.
    """
    place = 2.0 * quantile - 1.0
    z = even_share * place + (1.0 - even_share) * place**3
    across = math.sqrt(1.0 - z * z)
    weight = even_share + 3.0 * (1.0 - even_share) * place**2
    return (across * math.cos(azimuth), across * math.sin(azimuth), z), weight
