"""Shoots and bounces the rays of patches. At each face a ray splits into a reflected one and one that passes."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import angle_step
from raytrace.engine.bounds.halo import Halo
from raytrace.engine.bounds.threshold import ThresholdMap, threshold_at
from raytrace.engine.records.illuminations import Root
from raytrace.engine.search.rounds import FREE_FROM_SECONDARY, FREE_FROM_SOURCE
from raytrace.engine.search.space.beams import BEAMS, NO_ROOM, Findings, close_beams, visit, widen_beam
from raytrace.engine.search.space.patches import Patch, ray_direction
from raytrace.engine.settings import DEEPEST, Limits
from raytrace.engine.solve.space.world import World
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.ray_casting import new_stack
from raytrace.geometry.space import cast
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Array, Record, Table, Triple
from raytrace.kernels.vectors import Vector, dot, mirrored, moved, store, unit, vector

_GOLDEN = 0.6180339887  # shifts each row of rays, so that no two share an azimuth
_COARSEST_SPHERE = 15.0  # m: a secondary source's ray that escapes is received until its sphere is this wide
_BEYOND_A_WALL = 0.5  # m at which the threshold is read for a ray that passes it


class Shot(NamedTuple):
    """All that stays the same while the patches of one round are shot."""

    world: World
    roots: Table[Root]
    thresholds: ThresholdMap
    targets: Array  # (2, 3) m: the corners of a box. Beams that miss it are not kept
    halo: Halo  # round each beam, which counts as a part of it for that
    least_deep_gain: float  # of its gain at the root, that a ray needs to go beyond the free reflections


class _WaitingRay(Record):
    """A reflected ray that has yet to be followed."""

    origin: Triple  # m
    direction: Triple  # a unit vector
    travelled: float  # m from the root
    gain_bound: float
    sequence: int  # its place among the findings, or NO_ROOM
    reflections: int
    transmissions: int


class _Ray(NamedTuple):
    """The same, as a kernel holds it in its registers."""

    origin: Vector
    direction: Vector
    travelled: float
    gain_bound: float
    sequence: int
    reflections: int
    transmissions: int


class Stacks(NamedTuple):
    """One thread's workspace."""

    rays: Table[_WaitingRay]
    boxes: Array  # for casting a ray


def new_stacks(limits: Limits) -> Stacks:
    """Deep enough for all that one ray can split into."""
    return Stacks(np.empty((DEEPEST + 1) * (limits.reflections + 1), _WaitingRay), new_stack())


@compiled
def shoot(shot: Shot, patches: Table[Patch], stacks: Stacks, findings: Findings) -> int:
    """Write the sequences and beams of as many whole patches as fit, and return how many that was."""
    for number in range(len(patches)):
        first_beam = findings.used[BEAMS]
        if not _shoot_patch(shot, patches[number], number, stacks, findings):
            findings.used[BEAMS] = first_beam
            return number
        close_beams(shot.world.space.faces, patches[number], first_beam, shot.targets, shot.halo, findings)
    return len(patches)


@inlined
def _shoot_patch(shot: Shot, patch: Patch, number: int, stacks: Stacks, findings: Findings) -> bool:
    """Shoot each ray of a patch. False if there is no room."""
    columns, rows = patch.counts[0], patch.counts[1]
    width = patch.angles[0, 1] - patch.angles[0, 0]
    height = patch.angles[1, 1] - patch.angles[1, 0]
    for row in range(rows):
        up = patch.angles[1, 0] + height * (row + 0.5) / rows
        up_slope = math.tan(up)
        shift = (up * rows / (height + 1e-9) * _GOLDEN) % 1.0
        for column in range(columns):
            sideways = patch.angles[0, 0] + width * (column + shift) / columns
            direction = unit(ray_direction(patch, math.tan(sideways), up_slope))
            if not _shoot_ray(shot, patch, number, direction, (sideways, up), stacks, findings):
                return False
    return True


@inlined
def _shoot_ray(
    shot: Shot,
    patch: Patch,
    number: int,
    direction: Vector,
    angles: tuple[float, float],
    stacks: Stacks,
    findings: Findings,
) -> bool:
    """Follow one ray and all that it splits into, and widen their beams. False if there is no room."""
    empty = visit(shot.world.space.faces, patch, number, as_int64(-1), as_int64(-1), findings)
    first = _Ray(vector(patch.origin), direction, 0.0, patch.gain_bound, empty, as_int64(patch.reflections), 0)
    _push(first, stacks.rays[0])
    waiting = 1
    while waiting:
        waiting -= 1
        ray = _popped(stacks.rays[waiting])
        if ray.sequence == NO_ROOM:
            return False
        beam = findings.beams[findings.sequences[ray.sequence].beam]
        beam.gain_bound = max(beam.gain_bound, ray.gain_bound)
        waiting, length, cosine = _pass_through(shot, patch, number, ray, waiting, stacks, findings)
        if length == math.inf and shot.roots[patch.root].secondary_count:
            length = _COARSEST_SPHERE / patch.pads[0]
            cosine = 1.0
        # A neighbour that meets the same face at a glance gets much further.
        overreach = 1.02 + min(patch.pads[1] / cosine, 2.0)
        widen_beam(beam, angles, (ray.travelled + length) * overreach + patch.margin)
    return True


@inlined
def _pass_through(
    shot: Shot, patch: Patch, number: int, ray: _Ray, waiting: int, stacks: Stacks, findings: Findings
) -> tuple[int, float, float]:
    """Follow a ray straight on through slabs, and leave its reflection at each face to wait.

    Returns the new count of waiting rays, how far this one got, and its cosine of incidence on the last face.
    """
    space, opaque, bounds, limits, _ = shot.world
    root = shot.roots[patch.root]
    gain = ray.gain_bound
    transmissions = ray.transmissions
    face = as_int64(findings.sequences[ray.sequence].face)
    free_mirrors = FREE_FROM_SECONDARY if root.secondary_count else FREE_FROM_SOURCE
    is_deep = findings.sequences[ray.sequence].mirrors >= free_mirrors
    least_deep_gain = shot.least_deep_gain * patch.gain_bound if is_deep else 0.0
    length = 0.0
    cosine = 1.0
    while True:
        length, face, surface = cast(space, ray.origin, ray.direction, length, math.inf, face, stacks.boxes)
        if face < 0 or surface == INSIDE:
            break
        normal = vector(space.faces[face].normal)
        point = moved(ray.origin, ray.direction, length)
        cosine = abs(dot(ray.direction, normal))
        travelled = ray.travelled + length
        spreading = travelled * (travelled + patch.prior_distance)
        has_depth = root.secondary_count + ray.reflections + transmissions < limits.depth
        # Only rays that pass through walls multiply, so only their reflections are limited by power.
        least_gain = threshold_at(shot.thresholds, point[0], point[1], point[2]) * spreading if transmissions else 0.0
        least_gain_onward = max(least_gain, least_deep_gain)
        reflected = gain * bounds.reflected[surface, angle_step(cosine)]
        if has_depth and ray.reflections < root.most_reflections and reflected > least_gain_onward:
            child = visit(space.faces, patch, number, ray.sequence, face, findings)
            onward = mirrored(ray.direction, normal)
            _push(
                _Ray(point, onward, travelled, reflected, child, ray.reflections + 1, transmissions),
                stacks.rays[waiting],
            )
            waiting += 1
        if opaque[surface] or not has_depth or transmissions == limits.transmissions:
            break
        gain *= bounds.transmitted[surface, angle_step(cosine)]
        transmissions += 1
        x, y, z = moved(point, ray.direction, _BEYOND_A_WALL / cosine)
        if gain <= threshold_at(shot.thresholds, x, y, z) * spreading:
            break
    return waiting, length, cosine


@inlined
def _push(ray: _Ray, place: _WaitingRay) -> None:
    """Put a ray in its place on the stack."""
    store(place.origin, ray.origin)
    store(place.direction, ray.direction)
    place.travelled = ray.travelled
    place.gain_bound = ray.gain_bound
    place.sequence = ray.sequence
    place.reflections = ray.reflections
    place.transmissions = ray.transmissions


@inlined
def _popped(place: _WaitingRay) -> _Ray:
    """A copy of a waiting ray, whose place its own reflections will take."""
    origin = vector(place.origin)
    direction = vector(place.direction)
    return _Ray(
        origin, direction, place.travelled, place.gain_bound, place.sequence, place.reflections, place.transmissions
    )
