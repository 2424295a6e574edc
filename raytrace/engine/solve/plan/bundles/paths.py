"""Turns a bundle into pending paths: its fields are found in lanes, and then each lane goes to its receiver."""

import math

from raytrace.engine.field.air import Course, through_air
from raytrace.engine.field.along_path import apply_media_and_antennas, free_space
from raytrace.engine.field.edges import is_near_an_end, weight_for_ends
from raytrace.engine.field.waves import as_received
from raytrace.engine.field.window import fit_to_window
from raytrace.engine.records.path_buffer import INTERACTIONS, RECEIVER, PathBuffer, Terminal, add_path
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, write_interaction, write_lone_diffraction
from raytrace.engine.solve.pending import PendingPaths, hold_newest
from raytrace.engine.solve.plan.bundles.fields import UP, carry_fields, heading
from raytrace.engine.solve.plan.bundles.records import Bundle, Group
from raytrace.engine.solve.plan.bundles.routes import Turn, place_turn
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.world import ground_surface
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.lanes.access import (
    Reals,
    as_bits,
    complex_in,
    lane_of,
    load,
    load_complex,
    lowest_bit,
    put,
    put_complex,
    set_complex,
)
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, store, vector
from raytrace.physics import jones
from raytrace.physics.complexes import power


@kernel
def hold_bundle(
    problem: Problem,
    receivers: Table[Terminal],
    turns: Table[Turn],
    group: Group,
    bundle: Bundle,
    pending: PendingPaths,
) -> Reals:
    """Make a bundle's paths pending, where they matter. Returns the most power that each has between any antennas."""
    radio = problem.radio
    has_corner = bundle.illumination >= 0
    first = _prepend_illumination(problem, turns, bundle) if has_corner else bundle.root_turn

    secant = math.sqrt(1.0 + bundle.fall**2)  # of the paths' elevation
    cosine = 1.0 / secant
    length = bundle.across * secant
    after_corner = load(turns[bundle.root_turn].to_end, 0)
    distance_parameter = (bundle.across - after_corner) * after_corner * secant / bundle.across  # 0 with no corner
    spreading = 1.0 / (length * math.sqrt(distance_parameter) if has_corner else length)

    departure = heading(turns[first], turns[first + 1], cosine, -bundle.fall * cosine)
    direction, axis, field = carry_fields(problem, turns, first, bundle, departure, cosine, distance_parameter)
    matrix = jones.scaled(
        as_received(direction, axis, field), free_space(radio.surfaces.wavenumber, length) * spreading
    )
    if has_corner:
        matrix = _with_ends_of_corner(problem, bundle, after_corner, cosine, distance_parameter, group, matrix)
    course = Course(length, problem.source[2], load(group.z, 0), departure[2], direction[2])
    matrix = through_air(radio.air, course, matrix)
    # The sum over the four elements bounds any pair of polarisations, and (2k)² undoes the λ/4π of a relative power.
    total = power(matrix[0]) + power(matrix[1]) + power(matrix[2]) + power(matrix[3])
    most_power = total * (2.0 * radio.surfaces.wavenumber) ** 2
    _store_lanes(group, length, spreading, departure, direction, matrix)

    is_direct = (bundle.landing == 0.0) & (len(turns) - first == 2)  # its only turns are the two antennas
    lanes = as_bits(bundle.chosen & ((most_power >= load(group.thresholds, 0)) | is_direct))
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        pending.buffer.ends[RECEIVER] = receivers[group.receivers[lane]]
        written = pending.buffer.used[INTERACTIONS]
        if pending.keeps_paths or radio.media.absorbs or has_corner:  # otherwise nobody reads them
            written = _write_interactions(
                problem, turns[first:], bundle, lane, lane_of(distance_parameter, lane), pending.buffer
            )
        _hold_lane(problem, group, lane, written, lane_of(is_direct, lane), pending)
    return most_power


@inlined
def _with_ends_of_corner(
    problem: Problem,
    bundle: Bundle,
    after_corner: Reals,
    cosine: Reals,
    distance: Reals,
    group: Group,
    matrix: jones.Matrix,
) -> jones.Matrix:
    """The matrices of paths round a corner, of which a few pass near its ends. `cosine` is that of their elevation."""
    lit = problem.forest.illuminations[bundle.illumination]
    edge = problem.forest.secondaries[lit.secondary]
    wavenumber = problem.radio.surfaces.wavenumber
    z = problem.source[2] - bundle.fall * (bundle.across - after_corner)
    z = where(after_corner < bundle.landing, -z, z)
    lanes = as_bits(bundle.chosen & is_near_an_end(wavenumber, edge, z, cosine, distance))
    if not lanes:
        return matrix
    weights = group.matrix[0]  # which is free until the paths are stored
    put_complex(weights, 0.0 * z + (1 + 0j))
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        along, sine, own_distance, angle = lane_of((z, cosine, distance, bundle.leaving_angle), lane)
        set_complex(weights, lane, weight_for_ends(wavenumber, edge, along, sine, own_distance, (lit.angle, angle)))
    return jones.scaled(matrix, load_complex(weights))


@inlined
def _prepend_illumination(problem: Problem, turns: Table[Turn], bundle: Bundle) -> int:
    """Put the source and the mirrors that light a corner before its turn, and return the place of the source."""
    lit = problem.forest.illuminations[bundle.illumination]
    first = bundle.root_turn - lit.leg_count
    for index in range(lit.leg_count):
        start = problem.streets.leg_starts[lit.first_leg + index]
        turn = turns[first + index]
        place_turn(turn, start.x, start.y, bundle.across - start.at)
        turn.nx, turn.ny = start.nx, start.ny
        turn.line = start.line
        turn.surface = start.surface
    return first


@inlined
def _store_lanes(
    group: Group, length: Reals, spreading: Reals, departure: Vector, last_direction: Vector, matrix: jones.Matrix
) -> None:
    """Put the paths in the group's rows, from which single lanes are quick to read."""
    put(group.length, 0, length)
    put(group.spreading, 0, spreading)
    for axis in range(3):
        put(group.departure[axis], 0, departure[axis])
        put(group.arrival[axis], 0, -last_direction[axis])
    for element in range(4):
        put_complex(group.matrix[element], matrix[element])


@inlined
def _hold_lane(problem: Problem, group: Group, lane: int, written: int, is_direct: bool, pending: PendingPaths) -> None:
    """Make the path in one lane pending. Its interactions end at `written`."""
    path = add_path(pending.buffer, written, group.length[lane], vector(group.departure[:, lane]))
    path.spreading = group.spreading[lane]
    path.is_direct = is_direct
    store(path.arrival, vector(group.arrival[:, lane]))
    fit_to_window(problem.radio.surfaces, problem.forest.secondaries, pending.buffer, path)
    rows = group.matrix
    matrix = complex_in(rows[0], lane), complex_in(rows[1], lane), complex_in(rows[2], lane), complex_in(rows[3], lane)
    path_power = apply_media_and_antennas(problem.radio, pending.buffer, path, matrix)
    receiver = group.receivers[lane]
    hold_newest(pending, receiver, path_power, problem.radio.range_ratio)
    group.thresholds[lane] = pending.thresholds[receiver]


@kernel
def _write_interactions(
    problem: Problem, turns: Table[Turn], bundle: Bundle, lane: int, distance_parameter: float, buffer: PathBuffer
) -> int:
    """Write the interactions of the path in one lane, from the source's turn on, and return where they end."""
    written = buffer.used[INTERACTIONS]
    across, fall, landing = lane_of((bundle.across, bundle.fall, bundle.landing), lane)
    for index in range(1, len(turns)):
        before, turn = turns[index - 1], turns[index]
        x, y = turn.x[lane], turn.y[lane]
        to_end = turn.to_end[lane]
        if to_end < landing <= before.to_end[lane]:
            share = (landing - to_end) / (before.to_end[lane] - to_end)
            point = x + share * (before.x[lane] - x), y + share * (before.y[lane] - y), 0.0
            write_interaction(buffer.interactions[written], REFLECTION, point, UP, ground_surface(problem.world))
            written += 1
        if index == len(turns) - 1:
            break
        mirrored_in_ground = -1.0 if to_end < landing else 1.0
        point = x, y, mirrored_in_ground * (problem.source[2] - fall * (across - to_end))
        if turn.line >= 0:
            write_interaction(buffer.interactions[written], REFLECTION, point, (turn.nx, turn.ny, 0.0), turn.surface)
        else:
            cosine = 1.0 / math.sqrt(1.0 + fall * fall)
            dx, dy, _ = lane_of(heading(turn, turns[index + 1], cosine, 0.0 * bundle.fall), lane)
            leaving = dx, dy, -mirrored_in_ground * fall * cosine
            _write_corner(problem, bundle, lane, point, leaving, distance_parameter, buffer, written)
        written += 1
    return written


@inlined
def _write_corner(
    problem: Problem,
    bundle: Bundle,
    lane: int,
    point: Vector,
    leaving: Vector,
    distance_parameter: float,
    buffer: PathBuffer,
    place: int,
) -> None:
    """Write one lane's diffraction at a place among a buffer's interactions."""
    lit = problem.forest.illuminations[bundle.illumination]
    write_interaction(buffer.interactions[place], DIFFRACTION, point, leaving, lit.secondary)
    angles = lit.angle, lane_of(bundle.leaving_angle, lane)
    write_lone_diffraction(buffer.diffractions[place], angles, distance_parameter)
