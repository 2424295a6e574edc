"""Carries diffuse power to every order, the brightest bank first.

A bank sends on at least its quota of particles for all the power that it has ever been given, however little that is.
So a place 80 dB down is still well sampled, and the work goes with the number of banks, not the order.
"""

import numpy as np

from raytrace.engine.diffuse.banks import (
    BANKS,
    SLOTS,
    UNDER_WAY,
    Bank,
    Banks,
    Waiting,
    forget_power,
    is_full,
    let_wait,
    new_banks,
    woken,
)
from raytrace.engine.diffuse.events import scattered_by_clutter
from raytrace.engine.diffuse.first_order import shed_rays
from raytrace.engine.diffuse.flight import Flight, fly
from raytrace.engine.diffuse.particles import Dice, Particle, World, wins_roulette
from raytrace.engine.field.clutter import AIR
from raytrace.engine.workers import Workers
from raytrace.geometry.ray_casting import new_stack
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.hashing import uniform
from raytrace.kernels.records import Table

_PILOT_RAYS = 4000
_RAYS_PER_CALL = 4000
_FIRST_BANKS = 1 << 16
_BANKS_PER_CALL = 512  # that send their particles on, between two looks at whether the run is abandoned
_URGENT = 0.25  # of the highest urgency: the banks that one sweep serves
_FAINTEST = 1e-19  # 1/m²: 190 dB under the flux a third of a metre from the source
# The bright banks also light places far away, so each sends particles as its power to this exponent.
_BRIGHT_EXPONENT = 0.37
_WEAKENED = 0.05  # of its first power: a particle flies on until then, and only then waits again
_EVEN_STEPS = 0.7548776662466927, 0.5698402909980532  # their multiples fill the unit square evenly: Roberts's R2


def carry_power(world: World, seed: int, workers: Workers) -> Banks:
    """The banks of one run of particles, with their tallies of the flux."""
    banks = _filled(world, seed, new_banks(_FIRST_BANKS), workers)
    while is_full(banks):
        banks = _filled(world, seed, new_banks(4 * len(banks.table)), workers)
    return banks


def _filled(world: World, seed: int, banks: Banks, workers: Workers) -> Banks:
    dice = Dice(np.array([seed], np.uint64), new_stack(), np.full(1, 0.5))
    _carry(world, banks, _PILOT_RAYS, 0.0, dice, workers)  # with few particles, to see how bright the banks will be
    claims = (banks.table["arrived"][: banks.used[BANKS]] ** _BRIGHT_EXPONENT).sum()
    bright_scale = world.lattice.sampling.bright_particles / claims if claims else 0.0
    forget_power(banks)
    _carry(world, banks, world.lattice.sampling.source_rays, bright_scale, dice, workers)
    return banks


def _carry(world: World, banks: Banks, ray_count: int, bright_scale: float, dice: Dice, workers: Workers) -> None:
    """Shed the source's power into the banks, and send it on until none that matters is left."""
    for first in range(0, ray_count, _RAYS_PER_CALL):
        workers.checkpoint()
        shed_rays(world, banks, first, min(first + _RAYS_PER_CALL, ray_count), ray_count, dice)
    leaving = np.empty(SLOTS, Waiting)
    while not is_full(banks) and not _sweep(world, banks, bright_scale, leaving, dice):
        workers.checkpoint()


@compiled
def _sweep(world: World, banks: Banks, bright_scale: float, leaving: Table[Waiting], dice: Dice) -> bool:
    """Let the most urgent banks send their particles on, for a while. True once none has anything that matters."""
    served = 0
    while served < _BANKS_PER_CALL:
        highest = 0.0
        for number in range(banks.used[BANKS]):
            highest = max(highest, banks.urgencies[number])
        if highest < _FAINTEST:
            return True
        for number in range(banks.used[BANKS]):
            if banks.urgencies[number] >= _URGENT * highest:
                _send_on(world, banks, number, bright_scale, leaving, dice)
                served += 1
    return False


@inlined
def _portions(world: World, bank: Bank, dice: Dice) -> tuple[int, float]:
    """Into how many particles a bank's waiting power is shared, and the power of each."""
    least_power = world.lattice.sampling.lightest * bank.usual_power
    if bank.waiting < least_power:  # it goes as a heavier one or not at all, which keeps the power on average
        return int(wins_roulette(bank.waiting / (2.0 * least_power), dice)), 2.0 * least_power
    count = max(int(bank.waiting / bank.usual_power + 0.5), 1)
    return count, bank.waiting / count


@inlined
def _send_on(world: World, banks: Banks, number: int, bright_scale: float, leaving: Table[Waiting], dice: Dice) -> None:
    """Empty a bank, as particles of equal power that are drawn evenly from its slots. Some may come straight back."""
    bank = banks.table[number]
    bright_quota = bright_scale * bank.arrived**_BRIGHT_EXPONENT
    bank.usual_power = bank.arrived / max(world.lattice.sampling.quota, bright_quota)
    count, power_each = _portions(world, bank, dice)
    total = bank.waiting
    filled = bank.filled
    for slot in range(filled):
        leaving[slot] = banks.slots[number, slot]
    bank.waiting = 0.0
    bank.filled = 0
    banks.urgencies[number] = 0.0
    offset = uniform(dice.random)
    draw = uniform(dice.random), uniform(dice.random)
    sent = 0
    so_far = 0.0
    for slot in range(filled):
        so_far += leaving[slot].power
        while sent < count and (sent + offset) * total < so_far * count:
            particle = woken(leaving[slot], power_each)
            if leaving[slot].state > AIR:
                medium = world.radio.media.clutter.mediums[leaving[slot].state]
                draw = (draw[0] + _EVEN_STEPS[0]) % 1.0, (draw[1] + _EVEN_STEPS[1]) % 1.0
                particle = scattered_by_clutter(world, medium, particle, draw)
            _fly_on(world, banks, particle, dice)
            sent += 1


@inlined
def _fly_on(world: World, banks: Banks, particle: Particle, dice: Dice) -> None:
    """Take a particle from its bank, until it is gone or so much weaker that it waits in another."""
    flight = Flight(_WEAKENED * particle.power, True)
    let_wait(world, banks, fly(world, banks, particle, flight, dice), as_int64(UNDER_WAY), dice)
