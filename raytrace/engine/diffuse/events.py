"""What may happen to a particle. Of several outcomes it takes one at random, and its power makes up for that."""

import math

from raytrace.engine.diffuse.particles import (
    Dice,
    Particle,
    Shares,
    World,
    advanced,
    direction_about,
    mixing,
    near_horizon,
    redirected,
    scaled_shares,
)
from raytrace.engine.field.clutter import Medium
from raytrace.engine.field.faces import across_incidence
from raytrace.engine.field.waves import turned
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.space import cast
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.hashing import uniform
from raytrace.kernels.vectors import Vector, dot, mirrored, moved, scaled, theta_hat, vector
from raytrace.physics import jones
from raytrace.physics.clutter import INDOOR_DB_PER_M, lobe_cosine, lobe_share
from raytrace.physics.complexes import power
from raytrace.physics.fresnel import coefficients, smooth_coefficients
from raytrace.physics.rough import facet_cosine, scattered_share

_RAREST_CHOICE = 0.2  # the least chance of an outcome, so that the far side of a thick wall is reached often enough
_NEGLIGIBLE = 1e-12  # a power factor
_STEEPEST_WALL = 0.5  # the upward part of the normal of a face by which power may enter a building
_DEEPEST_BUILDING = 150.0  # m
_MOST_MESH_WALLS = 4  # on the way through
_PAST_A_WALL = 0.01  # m


@inlined
def scattered_by_clutter(world: World, medium: Medium, particle: Particle, draw: tuple[float, float]) -> Particle:
    """A particle after clutter has scattered it, for two numbers in [0, 1). What that absorbs is off already."""
    quantile, azimuth = draw[0], math.tau * draw[1]
    in_lobe = lobe_share(medium.forward)
    odds = world.lattice.sampling.lobe_odds
    chance = odds * in_lobe / (odds * in_lobe + 1.0 - in_lobe)
    if quantile < chance:
        direction = direction_about(particle.direction, lobe_cosine(quantile / chance), azimuth)
        weight = in_lobe / chance
    else:
        direction, weight = _any_direction(world, (quantile - chance) / (1.0 - chance), azimuth)
        weight *= (1.0 - in_lobe) / (1.0 - chance)
    return redirected(particle, direction, mixing(weight, medium.cross_polarization), True)


@inlined
def _any_direction(world: World, quantile: float, azimuth: float) -> tuple[Vector, float]:
    """One for a quantile of elevation, and the weight that makes such directions stand for even ones."""
    downward = world.lattice.sampling.downward_chance
    chance = downward if quantile < downward else 1.0 - downward
    even_share = world.lattice.sampling.even_share
    direction, weight = near_horizon(even_share, 0.5 + 0.5 * (quantile - downward) / chance, azimuth)
    return direction, weight * 0.5 / chance


@kernel
def past_smooth_face(world: World, particle: Particle, face: int, surface: int, dice: Dice) -> Particle:
    """A particle after a face has mirrored it, or if it is a slab, perhaps passed it."""
    normal = vector(world.space.faces[face].normal)
    r_te, r_tm, t_te, t_tm = coefficients(world.radio.surfaces, surface, abs(dot(particle.direction, normal)))
    reflected = power(r_te) + power(r_tm)
    passed = power(t_te) + power(t_tm)
    chance = _chance_of(passed, reflected)
    passes = uniform(dice.random) < chance
    te, tm = (t_te, t_tm) if passes else (r_te, r_tm)
    direction = particle.direction if passes else mirrored(particle.direction, normal)
    transfer = _transfer_of_face(particle.direction, normal, direction, te, tm)
    transfer = scaled_shares(transfer, 1.0 / (chance if passes else 1.0 - chance))
    return redirected(particle, direction, transfer, not passes)


@inlined
def _chance_of(outcome: float, other: float) -> float:
    """That with which to choose one of two outcomes with those powers. The square roots favour the weaker."""
    if outcome < _NEGLIGIBLE:
        return 0.0
    if other < _NEGLIGIBLE:
        return 1.0
    chance = 1.0 / (1.0 + math.sqrt(other / outcome))
    return min(max(chance, _RAREST_CHOICE), 1.0 - _RAREST_CHOICE)


@inlined
def _transfer_of_face(arriving: Vector, normal: Vector, leaving: Vector, te: complex, tm: complex) -> Shares:
    """The power factors between V and H, of a face with those amplitudes."""
    te_axis = across_incidence(arriving, normal, theta_hat(arriving))
    field = jones.weighted(turned(arriving, theta_hat(arriving), jones.IDENTITY, te_axis), te, tm)
    field = turned(leaving, te_axis, field, theta_hat(leaving))
    return power(field[0]), power(field[1]), power(field[2]), power(field[3])


@inlined
def rough_share(world: World, surface: int) -> float:
    """S²: the share of what a surface reflects that it scatters."""
    return world.radio.surfaces.finishes[surface].scattering ** 2


@kernel
def scattered_by_face(world: World, particle: Particle, face: int, surface: int, dice: Dice) -> Particle:
    """The part of a particle that a rough face scatters, by the model of its tiles: docs/physics.md, equation (14)."""
    normal = vector(world.space.faces[face].normal)
    incident_cosine = -dot(particle.direction, normal)
    normal = scaled(normal, math.copysign(1.0, incident_cosine))
    leaving_cosine = math.sqrt(1.0 - uniform(dice.random))  # so that directions are drawn as cosine/π per steradian
    leaving = direction_about(normal, leaving_cosine, math.tau * uniform(dice.random))
    finish = world.radio.surfaces.finishes[surface]
    per_steradian = scattered_share(finish, normal, particle.direction, leaving) / max(abs(incident_cosine), 1e-9)
    te, tm, _, _ = smooth_coefficients(world.radio.surfaces, surface, facet_cosine(particle.direction, leaving))
    kept = 0.5 * (power(te) + power(tm)) * per_steradian * math.pi / leaving_cosine
    return redirected(particle, leaving, mixing(kept, finish.cross_polarization), True)


@inlined
def may_enter(world: World, face: int, surface: int) -> bool:
    """Whether a face is the wall of a building that scattered power passes through."""
    is_wall = abs(world.space.faces[face].normal[2]) < _STEEPEST_WALL
    return world.radio.media.clutter.entry > 0.0 and world.is_building[surface] and is_wall


@kernel
def through_building(world: World, particle: Particle, face: int, surface: int, dice: Dice) -> tuple[Particle, int]:
    """The part of a particle that comes out of the far side of a building, and the face there."""
    space = world.space
    depth, far_face = _way_out(world, particle, face, dice)
    if far_face < space.plane_count:
        return advanced(particle, 0.0, 0.0), far_face
    cosine = abs(dot(particle.direction, vector(space.faces[face].normal)))
    r_te, r_tm, _, _ = smooth_coefficients(world.radio.surfaces, surface, cosine)
    entry = min(world.radio.media.clutter.entry, 1.0 - max(power(r_te), power(r_tm)))  # none of what is reflected
    return advanced(particle, depth, entry * entry * 10.0 ** (-0.1 * INDOOR_DB_PER_M * depth)), far_face


@inlined
def _way_out(world: World, particle: Particle, face: int, dice: Dice) -> tuple[float, int]:
    """How far a particle goes from a wall until it is under the sky again, and by which face; or else the face -1.

    A mesh does not say which side of a face is inside. So a building is what has a roof, and a fence is none.
    """
    near = 0.0
    for walls_passed in range(_MOST_MESH_WALLS):
        depth, face, surface = cast(
            world.space, particle.point, particle.direction, near, _DEEPEST_BUILDING, face, dice.stack
        )
        if surface == INSIDE and not walls_passed:  # a footprint's wall, or nothing
            return depth, face
        if face < world.space.plane_count or (surface != INSIDE and not world.is_building[surface]):
            break
        if not (walls_passed or _is_covered(world, particle, _PAST_A_WALL, dice)):
            break
        near = depth + _PAST_A_WALL
        if not _is_covered(world, particle, near, dice):
            return depth, face
    return 0.0, -1


@inlined
def _is_covered(world: World, particle: Particle, distance: float, dice: Dice) -> bool:
    """Whether any face is over the point that a particle would reach after a distance."""
    beyond = moved(particle.point, particle.direction, distance)
    _, roof, _ = cast(world.space, beyond, (0.0, 0.0, 1.0), 0.0, math.inf, as_int64(-1), dice.stack)
    return roof >= 0
