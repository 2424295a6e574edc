"""Carries a Jones matrix along each solved path, from one antenna to the other: docs/physics.md, equations (1), (2)."""

from raytrace.engine.field.air import Course, through_air
from raytrace.engine.field.edges import diffracted, over_the_roofs
from raytrace.engine.field.faces import past_face
from raytrace.engine.field.media import attenuation
from raytrace.engine.field.radio import Radio
from raytrace.engine.field.scatterers import scattered
from raytrace.engine.field.waves import NO_EDGE, Wave, as_received
from raytrace.engine.field.window import fit_to_window
from raytrace.engine.records.path_buffer import PATHS, RECEIVER, SOURCE, PathBuffer
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, ROOFTOP, SCATTERING, TRANSMISSION, Interaction, Path
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, scaled, store, theta_hat, vector
from raytrace.physics import jones
from raytrace.physics.antennas import radiated
from raytrace.physics.complexes import phasor, power
from raytrace.physics.fresnel import Surfaces

FREE_OF_NAN = True  # see kernels/compiler.py


@kernel
def compute_fields(radio: Radio, secondaries: Table[SecondarySource], buffer: PathBuffer, first: int) -> float:
    """Run `compute_field` on the buffer's paths from `first` on, and return the power of the strongest."""
    strongest = 0.0
    for index in range(first, buffer.used[PATHS]):
        strongest = max(strongest, compute_field(radio, secondaries, buffer, buffer.paths[index]))
    return strongest


@inlined
def compute_field(radio: Radio, secondaries: Table[SecondarySource], buffer: PathBuffer, path: Path) -> float:
    """Fill in a path's arrival, Jones matrix, gain and strength, and return its power."""
    spreading = free_space(radio.surfaces.wavenumber, path.length) * path.spreading
    wave = _carry(radio, secondaries, buffer, path)
    store(path.arrival, scaled(wave.direction, -1.0))
    fit_to_window(radio.surfaces, secondaries, buffer, path)
    matrix = jones.scaled(as_received(wave.direction, wave.axis, wave.field), spreading)
    course = Course(
        path.length, buffer.ends[SOURCE].point[2], buffer.ends[RECEIVER].point[2], path.departure[2], wave.direction[2]
    )
    return apply_media_and_antennas(radio, buffer, path, through_air(radio.air, course, matrix))


@inlined
def free_space(wavenumber: float, length: float) -> complex:
    """λ/4π, with the carrier's phase after a length."""
    return phasor(-wavenumber * length) * (0.5 / wavenumber)


@inlined
def apply_media_and_antennas(radio: Radio, buffer: PathBuffer, path: Path, matrix: jones.Matrix) -> float:
    """Fill in a path's Jones matrix, gain and strength from the matrix that the air leaves, and return its power."""
    if radio.media.absorbs:
        matrix = jones.scaled(matrix, attenuation(radio.media, buffer, path) + 0j)
    return apply_antennas(radio, buffer, path, matrix)


@inlined
def apply_antennas(radio: Radio, buffer: PathBuffer, path: Path, matrix: jones.Matrix) -> float:
    """Fill in a path's Jones matrix, gain and strength from its whole matrix, and return its power."""
    path.jones[0, 0], path.jones[0, 1], path.jones[1, 0], path.jones[1, 1] = matrix
    antennas = buffer.ends[SOURCE].antenna, buffer.ends[RECEIVER].antenna
    path.gain, path.strength = gains_between(radio, antennas, vector(path.departure), vector(path.arrival), matrix)
    return relative_power(radio, antennas, path.strength)


@inlined
def gains_between(
    radio: Radio, antennas: tuple[int, int], departure: Vector, arrival: Vector, matrix: jones.Matrix
) -> tuple[complex, float]:
    """The amplitude gain between the first ports of a source's and a receiver's antennas, and the best power gain."""
    source, receiver = antennas
    sending = radiated(radio.antennas, source, departure)
    receiving = radiated(radio.antennas, receiver, arrival)
    gain = jones.between(receiving[0], matrix, sending[0])
    strength = power(gain)
    if radio.antennas.table[source].ports + radio.antennas.table[receiver].ports > 2:
        for ports in range(1, 4):  # a bit for each antenna's port
            strength = max(strength, power(jones.between(receiving[ports >> 1], matrix, sending[ports & 1])))
    return gain, strength


@inlined
def relative_power(radio: Radio, antennas: tuple[int, int], strength: float) -> float:
    """The power, as the engine counts it, of a power gain between two antennas."""
    peak_gain = radio.antennas.table[antennas[0]].peak * radio.antennas.table[antennas[1]].peak
    return (2.0 * radio.surfaces.wavenumber) ** 2 / peak_gain * strength


@inlined
def _carry(radio: Radio, secondaries: Table[SecondarySource], buffer: PathBuffer, path: Path) -> Wave:
    """The wave that reaches the end of a path, from unit fields in V and H at its start."""
    departure = vector(path.departure)
    wave = Wave(departure, theta_hat(departure), jones.IDENTITY, jones.NOTHING, False, NO_EDGE)
    index = path.first
    while index < path.end:
        interaction = buffer.interactions[index]
        leaving = interaction.nx, interaction.ny, interaction.nz
        following = index + 1
        if interaction.kind == DIFFRACTION:
            edge = secondaries[interaction.element]
            point = interaction.x, interaction.y, interaction.z
            wave = diffracted(radio.surfaces, edge, buffer.diffractions[index], wave, point, leaving)
        elif interaction.kind == SCATTERING:
            wave = scattered(radio.surfaces, secondaries[interaction.element], radio.seed, wave, leaving)
        elif interaction.kind == ROOFTOP:
            wave = over_the_roofs(buffer.diffractions[index], wave, leaving)
        else:
            wave, following = _wave_past_faces(radio.surfaces, buffer.interactions, index, path.end, wave)
        index = following
    return wave


@inlined
def _wave_past_faces(
    surfaces: Surfaces, interactions: Table[Interaction], first: int, end: int, wave: Wave
) -> tuple[Wave, int]:
    """A wave after a run of reflections and transmissions, and the index of what follows them.

    A field and its slope meet faces alike, and one at a time they fit in the processor's registers.
    """
    slope = wave.slope
    if wave.has_slope:
        _, _, slope, _ = _field_past_faces(surfaces, interactions, first, end, wave, slope)
    direction, axis, field, following = _field_past_faces(surfaces, interactions, first, end, wave, wave.field)
    return Wave(direction, axis, field, slope, wave.has_slope, wave.last_edge), following


@inlined
def _field_past_faces(
    surfaces: Surfaces, interactions: Table[Interaction], index: int, end: int, wave: Wave, field: jones.Matrix
) -> tuple[Vector, Vector, jones.Matrix, int]:
    """The direction, the axis and a field of a wave after such a run, and the index of what follows it."""
    direction = wave.direction
    axis = wave.axis
    while index < end and interactions[index].kind in (REFLECTION, TRANSMISSION):
        face = interactions[index]
        normal = face.nx, face.ny, face.nz
        reflects = face.kind == REFLECTION
        direction, axis, field = past_face(surfaces, as_int64(face.element), normal, reflects, direction, axis, field)
        index += 1
    return direction, axis, field, index
