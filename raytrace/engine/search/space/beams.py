"""What a thread writes while it shoots rays: the sequences that they follow, and a beam for each.

The rays of a patch that meet the same mirrors are redundant, and leave one beam: the pyramid round their reception
spheres. A sequence is known by a hash of its faces, so that threads need share nothing.

A horizontal mirror and a vertical one give the same image in either order, and the rays of one order may be very few.
So sequences that differ only in that have the same two partial hashes, and one stands for all.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.halo import Halo
from raytrace.engine.records.space_sequences import Beam
from raytrace.engine.search.space.patches import Patch
from raytrace.engine.search.space.reception import may_meet_box
from raytrace.engine.solve.mirrors import image_in_face
from raytrace.geometry.space import Face, is_level, is_upright
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.hashing import scrambled
from raytrace.kernels.records import Array, Int32, Record, Table, UInt64
from raytrace.kernels.vectors import mirrored, store, vector

SEQUENCES, BEAMS = range(2)  # places in `Findings.used`
NO_ROOM = -1  # in place of a sequence
_NEARLY_SIDEWAYS = 1.57  # rad: the widest that a beam's side may be from its axis


class HashedSequence(Record):
    """A sequence as one thread found it, before it has a number in the forest."""

    key: UInt64  # the hash of its root and its mirrors
    parent_key: UInt64
    level_key: UInt64  # the hash of its horizontal mirrors since the last sloping one
    other_key: UInt64  # that of its root and all its other mirrors
    face: Int32  # its last mirror, or -1
    root: Int32
    mirrors: Int32  # how many it has
    patch: Int32  # the number of the last patch whose rays followed it
    beam: Int32  # the place of its beam in that patch


class Findings(NamedTuple):
    """One thread's sequences and beams. A beam's `node` is here a place among the sequences."""

    sequences: Table[HashedSequence]
    beams: Table[Beam]
    used: Array  # how many there are of each
    slots: Array  # a hash table of places in `sequences`, plus one


def new_findings(size: int) -> Findings:
    """Room for `size`, a power of two, of each."""
    slots = np.zeros(2 * size, np.int32)
    return Findings(np.empty(size, HashedSequence), np.empty(size, Beam), np.zeros(2, np.int64), slots)


@inlined
def visit(faces: Table[Face], patch: Patch, patch_number: int, parent: int, mirror: int, findings: Findings) -> int:
    """The place of the sequence that follows `parent` by a mirror, with a beam for this patch; or NO_ROOM.

    With -1 for both, it is the root's empty sequence.
    """
    used = findings.used
    if max(used[SEQUENCES], used[BEAMS]) == len(findings.sequences):
        return NO_ROOM
    place = _find_or_add(faces, findings, patch, parent, mirror)
    sequence = findings.sequences[place]
    if sequence.patch != patch_number:
        sequence.patch = patch_number
        sequence.beam = used[BEAMS]
        used[BEAMS] += 1
        beam = findings.beams[sequence.beam]
        _begin_beam(patch, place, beam)
        beam.face = mirror
        if parent >= 0:
            _mirror_beam(findings.beams[findings.sequences[parent].beam], faces[mirror], beam)
    return place


@inlined
def _find_or_add(faces: Table[Face], findings: Findings, patch: Patch, parent: int, mirror: int) -> int:
    """The place of a sequence, which is added if it is new."""
    sequences = findings.sequences
    slots = findings.slots
    parent_key = sequences[parent].key if parent >= 0 else np.uint64(0)
    key = scrambled(parent_key + np.uint64(mirror if parent >= 0 else patch.root))
    slot = as_int64(key >> np.uint64(1)) & (len(slots) - 1)
    while slots[slot] and sequences[slots[slot] - 1].key != key:
        slot = (slot + 1) & (len(slots) - 1)
    if not slots[slot]:
        sequence = sequences[findings.used[SEQUENCES]]
        sequence.key = key
        sequence.parent_key = parent_key
        sequence.face = mirror
        sequence.root = patch.root
        sequence.mirrors = sequences[parent].mirrors + 1 if parent >= 0 else 0
        sequence.patch = -1
        sequence.level_key, sequence.other_key = np.uint64(0), key
        if parent >= 0:
            sequence.level_key, sequence.other_key = _partial_keys(sequences[parent], faces[mirror], mirror)
        findings.used[SEQUENCES] += 1
        slots[slot] = findings.used[SEQUENCES]
    return as_int64(slots[slot] - 1)


@inlined
def _partial_keys(parent: HashedSequence, mirror: Face, number: int) -> tuple[np.uint64, np.uint64]:
    """The `level_key` and the `other_key` of a sequence with one more mirror."""
    if is_level(mirror):
        return scrambled(parent.level_key + np.uint64(number)), parent.other_key
    other_key = scrambled(parent.other_key + np.uint64(number))
    if is_upright(mirror):
        return parent.level_key, other_key
    return np.uint64(0), scrambled(other_key + parent.level_key)


@inlined
def _begin_beam(patch: Patch, sequence: int, beam: Beam) -> None:
    """Make a beam that holds no ray yet, at a patch's own origin."""
    beam.node = sequence
    beam.far = 0.0
    beam.gain_bound = 0.0
    beam.margin = patch.margin
    beam.prior_distance = patch.prior_distance
    store(beam.apex, vector(patch.origin))
    for axis in range(3):
        store(beam.axes[axis], vector(patch.axes[axis]))
    for axis in range(2):
        beam.spans[axis, 0], beam.spans[axis, 1] = math.inf, -math.inf


@inlined
def _mirror_beam(parent: Beam, mirror: Face, beam: Beam) -> None:
    """Put a beam's apex and axes at the image of its parent's."""
    store(beam.apex, image_in_face(mirror, vector(parent.apex)))
    for axis in range(3):
        store(beam.axes[axis], mirrored(vector(parent.axes[axis]), vector(mirror.normal)))


@inlined
def widen_beam(beam: Beam, angles: tuple[float, float], far: float) -> None:
    """Make a beam hold one more ray of its patch, out to a distance."""
    beam.far = max(beam.far, far)
    for axis in range(2):
        beam.spans[axis, 0] = min(beam.spans[axis, 0], angles[axis])
        beam.spans[axis, 1] = max(beam.spans[axis, 1], angles[axis])


@inlined
def close_beams(faces: Table[Face], patch: Patch, first: int, targets: Array, halo: Halo, findings: Findings) -> None:
    """Finish a patch's beams, from `first` on: add the reception spheres, and turn their angles into slopes.

    Only those whose halo may meet the box `targets` are kept.
    """
    kept = first
    for index in range(first, findings.used[BEAMS]):
        beam = findings.beams[index]
        for axis in range(2):
            beam.spans[axis, 0] = math.tan(max(beam.spans[axis, 0] - patch.pads[axis], -_NEARLY_SIDEWAYS))
            beam.spans[axis, 1] = math.tan(min(beam.spans[axis, 1] + patch.pads[axis], _NEARLY_SIDEWAYS))
        if may_meet_box(faces, beam, halo, targets):
            findings.beams[kept] = beam
            kept += 1
    findings.used[BEAMS] = kept
