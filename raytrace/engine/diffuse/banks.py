"""Banks: where particles wait to be sent on.

A bank serves the part of a cell that can be seen from its anchor, so that a dark room does not share one with the
bright side of its wall. It has a fixed number of slots. Once they are full, a particle is merged into one, which holds
the power of both and is, at random, either. So no power is made or lost, and memory does not grow with the order.
"""

from typing import NamedTuple

import numpy as np

from raytrace.engine.diffuse.lattice import PARTS, locate, size_at
from raytrace.engine.diffuse.particles import Dice, History, Particle, World, remember, sees, shares_of, widened
from raytrace.engine.diffuse.relief import levelled
from raytrace.engine.diffuse.tallies import Tallies, new_tallies
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.hashing import scrambled, uniform
from raytrace.kernels.records import Array, Float32, Int32, Record, Table, Triple
from raytrace.kernels.vectors import Vector, store, unit, vector

_LEAST_URGENT = 0.2  # of its usual particle: a bank with less waiting is served as if it had that much
BANKS, TALLIES = range(2)  # places in `Banks.used`
_MOST_BANKS_IN_CELL = 6
_NEIGHBOUR_BITS = 2  # of a key: cells that differ only in these lie side by side in the hash table
SLOTS = 24  # of a bank
UNDER_WAY = -1  # the state of a particle that waits between two flights


class Bank(Record):
    """The power that is scattered in a cell, or in what can be seen of it from one point."""

    key: int  # its cell's
    anchor: Triple  # m: where its first particle arrived
    next_in_cell: int  # another bank, or -1
    area: float  # m²: about that of its cell
    arrived: float  # the power of all that it has been given
    waiting: float  # the power of what it has yet to send on
    usual_power: float  # that of a particle, when it last sent any on
    filled: int  # how many of its slots hold a particle


class Waiting(History):
    """A particle that waits."""

    point: Triple  # m; in double precision, or rounding would put a few of them through a wall
    power: float
    mean_length: Float32  # m, of all that has been merged into it
    length_variance: Float32  # m²
    state: int  # the medium that is about to scatter it; AIR if it has just left a face; or UNDER_WAY


class _Cell(Record):
    """An entry of the hash table of cells."""

    key: int  # or 0 if it is free
    first_bank: int


class Part(Record):
    """A part of a cell."""

    tally: Int32  # 0 until a particle has come by
    bank: Int32  # that which serves it


class Banks(NamedTuple):
    """All the banks of one run of particles."""

    table: Table[Bank]
    used: Array  # how many banks there are, and how many tallies. The first tally is no part's
    urgencies: Array  # 1/m², by bank: the power per area that it would send on
    slots: Table[Waiting]  # a row for each bank
    tallies: Tallies
    parts: Table[Part]  # a row for each bank
    cells: Table[_Cell]


def new_banks(capacity: int) -> Banks:
    """Room for a power of two of them."""
    return Banks(
        table=np.zeros(capacity, Bank),
        used=np.array([0, 1], np.int64),
        urgencies=np.zeros(capacity),
        slots=np.zeros((capacity, SLOTS), Waiting),
        tallies=new_tallies(capacity * PARTS + 1),
        parts=np.zeros((capacity, PARTS), Part),
        cells=np.zeros(2 * capacity, _Cell),
    )


def forget_power(banks: Banks) -> None:
    """Empty the banks and their tallies, but keep where they are."""
    for field in ("arrived", "waiting", "usual_power", "filled"):
        banks.table[field][: banks.used[BANKS]] = 0
    banks.urgencies[:] = 0.0
    banks.tallies.table["weight"][: banks.used[TALLIES]] = 0.0


@inlined
def is_full(banks: Banks) -> bool:
    """Whether there is no room for another bank."""
    return banks.used[BANKS] == len(banks.table)


@inlined
def _first_bank(world: World, banks: Banks, key: int, point: Vector) -> int:
    """That of a cell. If it has none yet, one that is anchored at the point."""
    last = len(banks.cells) - 1
    place = (as_int64(scrambled(np.uint64(key >> _NEIGHBOUR_BITS)) >> np.uint64(2)) + key) & last
    while banks.cells[place].key != key:
        if not banks.cells[place].key:
            banks.cells[place].key = key
            banks.cells[place].first_bank = _add_bank(world, banks, key, point)
            break
        place = (place + 1) & last
    return banks.cells[place].first_bank


@kernel
def _bank_in_sight(world: World, banks: Banks, number: int, point: Vector, dice: Dice) -> int:
    """Of a cell's banks from that number on, the first whose anchor a point sees; or a new one, if it may have more."""
    for _ in range(_MOST_BANKS_IN_CELL - 1):
        bank = banks.table[number]
        if sees(world, point, vector(bank.anchor), dice.stack):
            break
        if bank.next_in_cell < 0:
            bank.next_in_cell = _add_bank(world, banks, bank.key, point)
            return bank.next_in_cell
        number = bank.next_in_cell
    return number


@inlined
def _add_bank(world: World, banks: Banks, key: int, anchor: Vector) -> int:
    """Append a bank, and return its number."""
    bank = banks.table[banks.used[BANKS]]
    bank.key = key
    store(bank.anchor, anchor)
    bank.next_in_cell = -1
    bank.area = size_at(world.lattice, levelled(world.lattice.relief, anchor)) ** 2
    banks.used[BANKS] += 1
    return banks.used[BANKS] - 1


@inlined
def part_at(world: World, banks: Banks, point: Vector, dice: Dice) -> Part:
    """The part that holds a point. A run without room for it is void, and is made again with more."""
    if is_full(banks):
        return banks.parts[0, 0]
    key, place = locate(world.lattice, levelled(world.lattice.relief, point))
    first = _first_bank(world, banks, key, point)
    is_whole = world.lattice.sampling.has_whole_parts
    if is_whole and banks.parts[first, place].tally:
        return banks.parts[first, place]
    number = _bank_in_sight(world, banks, first, point, dice)
    part = banks.parts[first if is_whole else number, place]
    if not part.tally:
        part.tally, part.bank = banks.used[TALLIES], number
        banks.tallies.table[part.tally].bank = number
        banks.used[TALLIES] += 1
    return part


@kernel
def let_wait(world: World, banks: Banks, particle: Particle, state: int, dice: Dice) -> None:
    """Leave a particle in its bank. `state` is as in `Waiting`."""
    if particle.power > 0.0:
        wait_in(banks, as_int64(part_at(world, banks, particle.point, dice).bank), particle, state, dice)


@inlined
def wait_in(banks: Banks, number: int, particle: Particle, state: int, dice: Dice) -> None:
    """As `let_wait`, where the bank is known."""
    if not particle.power > 0.0:
        return
    bank = banks.table[number]
    bank.arrived += particle.power
    bank.waiting += particle.power
    banks.urgencies[number] = max(bank.waiting, _LEAST_URGENT * bank.usual_power) / bank.area
    _merge_into_slot(banks.slots[number], bank, particle, state, dice)


@inlined
def _merge_into_slot(slots: Table[Waiting], bank: Bank, particle: Particle, state: int, dice: Dice) -> None:
    """Put a particle in a bank's next free slot, or if there is none, merge it into the lighter of two."""
    slot = bank.filled
    if bank.filled < SLOTS:
        bank.filled += 1
        slots[slot].power = 0.0
    else:
        one = int(uniform(dice.random) * SLOTS)
        other = int(uniform(dice.random) * SLOTS)
        slot = one if slots[one].power < slots[other].power else other
    waiting = slots[slot]
    waiting.power += particle.power
    share = particle.power / waiting.power
    gap = particle.length + particle.lag[0] - waiting.mean_length
    waiting.mean_length += share * gap
    waiting.length_variance = (1.0 - share) * (waiting.length_variance + share * gap * gap) + share * particle.lag[1]
    if uniform(dice.random) < share:
        store(waiting.point, particle.point)
        waiting.state = state
        remember(particle, waiting)


@inlined
def woken(waiting: Waiting, power: float) -> Particle:
    """The particle in a slot, with some power."""
    return Particle(
        vector(waiting.point),
        unit(widened(waiting.direction)),
        power,
        shares_of(waiting),
        np.float64(waiting.length),
        np.float64(waiting.last_leg),
        widened(waiting.departure),
        (np.float64(waiting.mean_length) - waiting.length, np.float64(waiting.length_variance)),
    )
