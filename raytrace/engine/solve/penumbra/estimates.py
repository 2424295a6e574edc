"""Quick estimates, on the high side, of the power that a chain would have if nothing stood in its way."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import GainBounds, angle_step, bound_at, left_by_clutter
from raytrace.engine.bounds.secondary_sources import (
    CornerRay,
    corner_bound,
    corner_ray,
    edge_bound,
    edge_bound_by_phasors,
)
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.solve.mirrors import image_in_face
from raytrace.engine.solve.penumbra.problem import Mirrors, Problem
from raytrace.engine.solve.penumbra.unfolding import NO_PLANE, Bounces, height_seen
from raytrace.geometry.fermat import over_one_edge
from raytrace.geometry.secondary_sources import SOLID, SecondarySource, angle_about, sideways
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector, dot, mirrored, moved, scaled, unit, vector
from raytrace.physics.complexes import phasor


class EdgeImage(NamedTuple):
    """An edge as it seems behind some mirrors."""

    origin: Vector  # m
    axis: Vector  # unit vectors
    face: Vector
    side: Vector


class Onward(NamedTuple):
    """What the paths from a vertical edge to one receiver share, however it is lit."""

    distance: float  # m in plan view
    gain_bound: float  # the power factor of the mirrors and the clutter
    ray: CornerRay
    opening: complex  # exp(jπ/n)


@kernel
def image_of(problem: Problem, edge: SecondarySource, mirrors: Array) -> EdgeImage:
    """That of an edge."""
    origin, axis, face, side = vector(edge.origin), vector(edge.axis), vector(edge.face), sideways(edge)
    for number in mirrors:
        mirror = problem.mirrors.faces[number]
        normal = vector(mirror.normal)
        origin = image_in_face(mirror, origin)
        axis, face, side = mirrored(axis, normal), mirrored(face, normal), mirrored(side, normal)
    return EdgeImage(origin, axis, face, side)


@inlined
def is_plain_corner(problem: Problem, edge: SecondarySource) -> bool:
    """Whether an edge is a vertical one in an extruded scene, and short cuts are allowed."""
    return problem.mirrors.are_upright and edge.axis[2] != 0.0 and not problem.exhaustive


@inlined
def onward_from(problem: Problem, edge: SecondarySource, image: EdgeImage, mirrors: Array, end: Vector) -> Onward:
    """That of a plain corner. Its gain bound is 0 if the way leads through the corner's wedge."""
    dx, dy = end[0] - image.origin[0], end[1] - image.origin[1]
    distance = math.sqrt(dx * dx + dy * dy)
    direction = dx / distance, dy / distance, 0.0
    angle = _angle_about(image, direction)
    gain_bound = (
        mirrors_bound(problem.mirrors, problem.bounds, mirrors, direction) if angle <= edge.n * math.pi else 0.0
    )
    gain_bound *= left_by_clutter(problem.bounds, distance)
    return Onward(distance, gain_bound, corner_ray(problem.bounds, edge, angle), phasor(math.pi / edge.n))


@inlined
def round_corner(problem: Problem, lit: Illumination, onward: Onward, heights: float, least: float) -> float:
    """A bound on a path's power by a plain corner, a rough one if under the `least`. `heights` is its ends' sum."""
    across = lit.distance + onward.distance
    power = lit.gain_bound * onward.gain_bound / across**2
    if power < least:
        return power
    edge = problem.forest.secondaries[lit.secondary]
    distance = lit.distance * onward.distance / across
    source = corner_ray(problem.bounds, edge, lit.angle)
    if edge.kind == SOLID:
        edge_power = corner_bound(problem.bounds, edge, onward.opening, source, onward.ray, distance, heights / across)
        return power * edge_power / distance
    phasors = onward.opening, source[0], onward.ray[0]
    return power * edge_bound_by_phasors(problem.bounds, edge, phasors, 0.0, distance) / distance


@inlined
def bounces_bound(problem: Problem, bounces: Bounces, heights: tuple[float, float], across: float) -> float:
    """The power factor of the added bounces of a path between two heights that is so long in plan view."""
    mirrors = problem.mirrors
    travel = height_seen(mirrors, bounces[1], heights[1]) - height_seen(mirrors, bounces[0], heights[0])
    sine = travel / math.sqrt(travel * travel + across * across)
    gain = 1.0
    for plane in bounces:
        if plane != NO_PLANE:
            gain *= bound_at(problem.bounds.bounced[mirrors.surfaces[plane]], sine)
    return gain


@inlined
def _angle_about(image: EdgeImage, direction: Vector) -> float:
    """That of a direction about an edge's image, from 0 to 2π."""
    angle = math.atan2(dot(direction, image.side), dot(direction, image.face))
    return angle + math.tau * (angle < 0.0)


@inlined
def mirrors_bound(mirrors: Mirrors, bounds: GainBounds, sequence: Array, direction: Vector) -> float:
    """The power factor of a sequence of mirrors, for a ray that leaves the last of them in a unit direction."""
    return surfaces_bound(mirrors, bounds, sequence, sequence[:0], direction)


@kernel
def surfaces_bound(mirrors: Mirrors, bounds: GainBounds, sequence: Array, surfaces: Array, direction: Vector) -> float:
    """The same, where each has one of some `surfaces` in place of its brightest, if they are given."""
    gain = 1.0
    for place in range(len(sequence) - 1, -1, -1):
        normal = vector(mirrors.faces[sequence[place]].normal)
        is_known = len(surfaces) > 0 and surfaces[place] >= 0
        surface = surfaces[place] if is_known else mirrors.surfaces[sequence[place]]
        gain *= bounds.reflected[surface, angle_step(dot(direction, normal))]
        direction = mirrored(direction, normal)
    return gain


@inlined
def may_reach(
    problem: Problem, lit: Illumination, image: EdgeImage, mirrors: Array, bounces: Bounces, end: Vector, least: float
) -> bool:
    """Whether the path of an illumination, with some added bounces, meets its edge and may have the `least` power."""
    edge = problem.forest.secondaries[lit.secondary]
    source = lit.x, lit.y, height_seen(problem.mirrors, bounces[0], lit.z)
    gap = moved((end[0], end[1], height_seen(problem.mirrors, bounces[1], end[2])), image.origin, -1.0)
    to_origin = moved(vector(edge.origin), source, -1.0)
    along, length = over_one_edge(to_origin, vector(edge.axis), gap, image.axis)
    if lit.previous < 0 and not (edge.low <= along <= edge.high and lit.gain_bound >= least * length**2):
        return False
    if is_plain_corner(problem, edge):  # its power is judged already
        return True
    leaving = moved(gap, image.axis, -along)
    after = math.sqrt(dot(leaving, leaving))
    before, source_angle = lit.distance, lit.angle
    if lit.previous < 0:
        before = length - after
        source_angle = angle_about(edge, scaled(moved(to_origin, vector(edge.axis), along), -1.0))
    angle = _angle_about(image, leaving)
    if max(angle, source_angle) > edge.n * math.pi:
        return False
    sine_squared = 1.0 - (dot(leaving, image.axis) / after) ** 2
    distance = before * after / (before + after) * sine_squared
    edge_gain = edge_bound(problem.bounds, edge, source_angle, angle, 0.0, distance) / distance
    power = lit.gain_bound * edge_gain * left_by_clutter(problem.bounds, after) / (before + after) ** 2
    return power >= least and power * mirrors_bound(problem.mirrors, problem.bounds, mirrors, unit(leaving)) >= least
