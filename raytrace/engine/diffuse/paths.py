"""Turns the samples round each receiver into a bounded number of paths.

A sample is a plane wave with a phase of its own, so a receiver that moves sees the same waves with the right Doppler
shifts, and their sum is Rayleigh. The paths together have the power of all the samples, and their delay's mean and
spread, unless that would put a path before the straight line. The air then takes its share of each.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import at_least
from raytrace.engine.diffuse.first_order import launch_gain
from raytrace.engine.diffuse.flux_map import FluxMap
from raytrace.engine.diffuse.gather import Gathered, gather
from raytrace.engine.diffuse.neighbourhood import new_sides
from raytrace.engine.diffuse.particles import shares_of, widened
from raytrace.engine.field.air import Course, through_air
from raytrace.engine.field.along_path import apply_antennas, gains_between, relative_power
from raytrace.engine.records.path_buffer import INTERACTIONS, RECEIVER, Terminal, add_path
from raytrace.engine.records.paths import DIFFUSE, write_interaction
from raytrace.engine.solve.pending import PendingPaths, can_hold, hold_newest, with_more_room
from raytrace.geometry.ray_casting import new_stack
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.hashing import as_fraction, nth_bits
from raytrace.kernels.records import Array, Table
from raytrace.kernels.sorting import nth_largest
from raytrace.kernels.vectors import distance_between, dot, moved, scaled, store, unit, vector
from raytrace.physics import jones
from raytrace.physics.antennas import radiated
from raytrace.physics.complexes import phasor, power

FREE_OF_NAN = True  # see kernels/compiler.py

MOST_PATHS = 64  # of one link
_FADE_IN = 0.5  # a path is whole once its priority is this share over that of the best sample left out
_MOST_RESCALING = 1.3  # to give the first ports their power. If they are crossed, more would spoil the other ports
_FIRST_SAMPLES = 2048
_TURN_BITS = 8
_TURNS = np.exp(1j * math.tau * np.arange(1 << _TURN_BITS) / (1 << _TURN_BITS))  # the phasors of random phases
_PRIORITY, _DWELL, _PHASES, _STREAMS = range(4)  # what a sample's random numbers are for, and how many it has


class _Workspace(NamedTuple):
    """Room for one receiver."""

    sides: Array
    stack: Array
    found: Gathered
    importances: Array  # beside the samples: their power gains at the receiver's better port
    priorities: Array  # two rows: beside the samples, and a copy to reorder
    matrices: Array  # (MOST_PATHS, 4): the chosen samples' Jones matrices
    excesses: Array  # m: how much longer than the straight way each chosen one is
    strengths: Array  # the chosen ones' power gains between the best ports


class _Totals(NamedTuple):
    """Of all the samples round a receiver, between the antennas' first ports."""

    power: float  # a power gain
    mean_excess: float  # m over the straight way, with the ringing
    excess_spread: float  # m


def add_diffuse_paths(flux: FluxMap, receivers: Table[Terminal], pending: PendingPaths) -> PendingPaths:
    """The pending paths, with the diffuse ones of some receivers."""
    size = _FIRST_SAMPLES
    done = 0
    while done < len(receivers):
        done, sample_count = _write_paths(flux, receivers, _new_workspace(size), done, pending)
        if sample_count > size:
            size = 2 * sample_count
        elif done < len(receivers):
            pending = with_more_room(pending)
    return pending


def _new_workspace(size: int) -> _Workspace:
    found = Gathered(at_least("sample places", size, np.int64)[:size], at_least("sample weights", size, float)[:size])
    matrices = np.empty((MOST_PATHS, 4), complex)
    return _Workspace(
        sides=new_sides(),
        stack=new_stack(),
        found=found,
        importances=np.empty(size),
        priorities=np.empty((2, size)),
        matrices=matrices,
        excesses=np.empty(MOST_PATHS),
        strengths=np.empty(MOST_PATHS),
    )


@compiled
def _write_paths(
    flux: FluxMap, receivers: Table[Terminal], work: _Workspace, first: int, pending: PendingPaths
) -> tuple[int, int]:
    """Go on from receiver `first`. Returns the first whose paths or samples did not fit, and its count of samples."""
    for number in range(first, len(receivers)):
        if not can_hold(pending, MOST_PATHS, 1):
            return number, 0
        receiver = receivers[number]
        count, per_weight = gather(flux, vector(receiver.point), work.sides, work.stack, work.found)
        if count > len(work.found.places):
            return number, count
        aperture = math.pi / flux.world.radio.surfaces.wavenumber**2  # λ²/4π
        totals = _weigh_samples(flux, receiver, count, per_weight * aperture, work)
        count = _choose_samples(count, work)
        if count:
            pending.buffer.ends[RECEIVER] = receiver
            _hold_paths(flux, receiver, number, count, totals, work, pending)
    return len(receivers), 0


@inlined
def _random_bits(flux: FluxMap, place: int, stream: int) -> np.uint64:
    """Bits that belong to one sample for good."""
    return nth_bits(flux.world.radio.seed, _STREAMS * place + stream)


@inlined
def _weigh_samples(flux: FluxMap, receiver: Terminal, count: int, to_gain: float, work: _Workspace) -> _Totals:
    """Turn the samples' weights into power gains at an even antenna, give each a priority, and return their totals."""
    radio = flux.world.radio
    total = first_moment = second_moment = 0.0
    for index in range(count):
        place = work.found.places[index]
        sample = flux.samples[place]
        arrival = scaled(widened(sample.direction), -1.0)
        (v, h), _ = radiated(radio.antennas, receiver.antenna, arrival)
        work.found.weights[index] *= to_gain
        received = work.found.weights[index] * (flux.sent[place, 0] * power(v) + flux.sent[place, 1] * power(h))
        total += received
        first_moment += received * flux.excesses[place, 0]
        second_moment += received * flux.excesses[place, 1]
        importance = work.found.weights[index] * launch_gain(radio.antennas, receiver.antenna, arrival)
        work.importances[index] = importance
        work.priorities[0, index] = importance / (1.0 - as_fraction(_random_bits(flux, place, _PRIORITY)))
    if not total > 0.0:
        return _Totals(0.0, 0.0, 0.0)
    mean = first_moment / total
    ringing = radio.media.clutter.ringing
    return _Totals(total, mean + ringing, math.sqrt(max(second_moment / total - mean * mean, 0.0) + ringing**2))


@inlined
def _choose_samples(count: int, work: _Workspace) -> int:
    """Move the samples of highest priority to the front, with weights that stand for all. Returns how many there are.

    This is priority sampling, whose choice changes as little as it can from one place to the next.
    """
    if count <= MOST_PATHS:
        return count
    priorities = work.priorities[0]
    for index in range(count):
        work.priorities[1, index] = priorities[index]
    cut = nth_largest(work.priorities[1, :count], MOST_PATHS)
    chosen = 0
    all_importance = chosen_importance = 0.0
    for index in range(count):
        importance = work.importances[index]
        all_importance += importance
        if priorities[index] > cut:
            fade = min((priorities[index] / cut - 1.0) / _FADE_IN, 1.0)
            work.found.places[chosen] = work.found.places[index]
            work.found.weights[chosen] = work.found.weights[index] * max(cut / importance, 1.0) * fade
            chosen_importance += max(cut, importance) * fade
            chosen += 1
    for index in range(chosen):
        work.found.weights[index] *= all_importance / chosen_importance
    return chosen


@inlined
def _hold_paths(
    flux: FluxMap, receiver: Terminal, number: int, count: int, totals: _Totals, work: _Workspace, pending: PendingPaths
) -> None:
    """Make a pending path of each chosen sample, scaled in power and stretched in delay to have the totals."""
    radio = flux.world.radio
    point = vector(receiver.point)
    own = _draft_paths(flux, receiver, count, work)
    scale = totals.power / own.power if own.power > 0.0 and totals.power > 0.0 else 1.0
    scale = min(max(scale, 1.0 / _MOST_RESCALING), _MOST_RESCALING)
    stretch = totals.excess_spread / own.excess_spread if own.excess_spread > 0.0 else 1.0
    for index in range(count):
        work.excesses[index] = max(totals.mean_excess + stretch * (work.excesses[index] - own.mean_excess), 0.0)
    whole_strength = scale * _pass_through_air(flux, receiver, count, work)
    whole_power = relative_power(radio, (flux.world.antenna, receiver.antenna), whole_strength)
    straight = distance_between(flux.world.source, point)
    buffer = pending.buffer
    for index in range(count):
        sample = flux.samples[work.found.places[index]]
        direction = unit(widened(sample.direction))
        written = buffer.used[INTERACTIONS]
        last_turn = moved(point, direction, -np.float64(sample.last_leg))
        write_interaction(buffer.interactions[written], DIFFUSE, last_turn, direction, 0)
        path = add_path(buffer, written + 1, straight + work.excesses[index], unit(widened(sample.departure)))
        store(path.arrival, scaled(direction, -1.0))
        row = work.matrices[index]
        apply_antennas(radio, buffer, path, jones.scaled((row[0], row[1], row[2], row[3]), math.sqrt(scale) + 0j))
        path.group = -2 - index
        path.boost = whole_strength / max(path.strength, 1e-300)  # they are within the dynamic range all or none
        hold_newest(pending, number, whole_power, radio.range_ratio)


@inlined
def _pass_through_air(flux: FluxMap, receiver: Terminal, count: int, work: _Workspace) -> float:
    """Weaken the chosen samples' matrices by their lengths, and return the power that is left between the best ports.

    Clutter lies low, so a path runs straight between the antennas' heights, and its excess is level at the lower one.
    """
    low_z = min(flux.world.source[2], receiver.point[2])
    high_z = max(flux.world.source[2], receiver.point[2])
    straight = distance_between(flux.world.source, vector(receiver.point))
    strength = 0.0
    for index in range(count):
        course = Course(straight + work.excesses[index], low_z, high_z, 0.0, (high_z - low_z) / straight)
        row = work.matrices[index]
        matrix = through_air(flux.world.radio.air, course, (row[0], row[1], row[2], row[3]))
        before = after = 0.0
        for element in range(4):
            before += power(row[element])
            after += power(matrix[element])
            row[element] = matrix[element]
        strength += work.strengths[index] * after / max(before, 1e-300)
    return strength


@inlined
def _draft_paths(flux: FluxMap, receiver: Terminal, count: int, work: _Workspace) -> _Totals:
    """Write the chosen samples' matrices, excesses and strengths, and return their totals."""
    radio = flux.world.radio
    point = vector(receiver.point)
    straight = distance_between(flux.world.source, point)
    total = first_moment = second_moment = 0.0
    for index in range(count):
        place = work.found.places[index]
        sample = flux.samples[place]
        direction = widened(sample.direction)
        departure = widened(sample.departure)
        onward = dot(direction, moved(point, widened(sample.point), -1.0))
        excess = max(sample.length + onward - straight, 0.0) + _dwell(flux, place)
        gain = work.found.weights[index] / launch_gain(radio.antennas, flux.world.antenna, departure)
        carrier = -radio.surfaces.wavenumber * onward
        matrix = _random_matrix(shares_of(sample), gain, carrier, _random_bits(flux, place, _PHASES))
        antennas = flux.world.antenna, receiver.antenna
        amplitude, best_ports = gains_between(radio, antennas, departure, scaled(direction, -1.0), matrix)
        first_ports = power(amplitude)
        for element in range(4):
            work.matrices[index, element] = matrix[element]
        work.excesses[index] = excess
        work.strengths[index] = best_ports
        total += first_ports
        first_moment += first_ports * excess
        second_moment += first_ports * excess * excess
    if not total > 0.0:
        return _Totals(0.0, 0.0, 0.0)
    mean = first_moment / total
    return _Totals(total, mean, math.sqrt(max(second_moment / total - mean * mean, 0.0)))


@inlined
def _dwell(flux: FluxMap, place: int) -> float:
    """The metres by which the ringing makes a sample later."""
    ringing = flux.world.radio.media.clutter.ringing
    return -ringing * math.log(1.0 - as_fraction(_random_bits(flux, place, _DWELL))) if ringing else 0.0


@inlined
def _random_matrix(
    shares: tuple[float, float, float, float], gain: float, phase: float, bits: np.uint64
) -> jones.Matrix:
    """A Jones matrix with those powers. Each element has some of the bits for a phase beside the common one."""
    carrier = phasor(phase)
    return (
        math.sqrt(gain * shares[0]) * carrier * _turn_from(bits, 0),
        math.sqrt(gain * shares[1]) * carrier * _turn_from(bits, 1),
        math.sqrt(gain * shares[2]) * carrier * _turn_from(bits, 2),
        math.sqrt(gain * shares[3]) * carrier * _turn_from(bits, 3),
    )


@inlined
def _turn_from(bits: np.uint64, element: int) -> complex:
    """The phasor that an element's share of the bits picks."""
    return _TURNS[(bits >> np.uint64(_TURN_BITS * element)) % np.uint64(len(_TURNS))]
