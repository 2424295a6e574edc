"""Carries the fields of a bundle along its turns, in lanes, by the same functions that serve a single path."""

import math

from raytrace.engine.field.edges import along_edge
from raytrace.engine.field.faces import past_face
from raytrace.engine.field.waves import turned
from raytrace.engine.solve.plan.bundles.records import Bundle
from raytrace.engine.solve.plan.bundles.routes import Turn
from raytrace.engine.solve.plan.problem import Problem
from raytrace.engine.solve.plan.world import ground_surface
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.lanes.access import Reals, load
from raytrace.kernels.lanes.choices import any_of, where
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, dot, theta_hat, vector
from raytrace.physics import jones
from raytrace.physics.utd import Incidence, Wedge, round_wedge

UP = (0.0, 0.0, 1.0)


@inlined
def heading(turn: Turn, following: Turn, cosine: Reals, sine: Reals) -> Vector:
    """The unit directions from one turn to the next, at an elevation with that cosine and sine."""
    dx, dy = load(following.x, 0) - load(turn.x, 0), load(following.y, 0) - load(turn.y, 0)
    scale = cosine / math.sqrt(dx * dx + dy * dy)
    return dx * scale, dy * scale, sine


@inlined
def carry_fields(
    problem: Problem, turns: Table[Turn], first: int, bundle: Bundle, departure: Vector, cosine: Reals, distance: Reals
) -> tuple[Vector, Vector, jones.Matrix]:
    """The directions, axes and fields at the receivers, of waves that leave turn `first` in V and H.

    `cosine` is that of the paths' elevation, and `distance` the distance parameter at the corner.
    """
    direction = departure
    axis = theta_hat(departure)
    field = jones.IDENTITY
    yet_to_land = bundle.landing > 0.0
    index = first + 1
    while True:
        turn = turns[index]
        lands = yet_to_land & bundle.chosen & (load(turn.to_end, 0) < bundle.landing)
        if any_of(lands) or turn.line >= 0:  # one call serves the ground and the walls, since it is large
            surface = ground_surface(problem.world) if any_of(lands) else as_int64(turn.surface)
            normal = UP if any_of(lands) else (turn.nx, turn.ny, 0.0)
            reflected = past_face(problem.radio.surfaces, surface, normal, True, direction, axis, field)
            if any_of(lands):  # the other lanes wait, and then all meet this turn
                direction, axis, field = where(lands, reflected, (direction, axis, field))
                yet_to_land = yet_to_land & ~lands
                continue
            direction, axis, field = reflected
        elif index == bundle.root_turn:
            leaving = heading(turn, turns[index + 1], cosine, direction[2])
            axis, field = _round_corner(problem, bundle, distance, direction, axis, field, leaving)
            direction = leaving
        else:
            return direction, axis, field
        index += 1


@inlined
def _round_corner(
    problem: Problem,
    bundle: Bundle,
    distance: Reals,
    direction: Vector,
    axis: Vector,
    field: jones.Matrix,
    leaving: Vector,
) -> tuple[Vector, jones.Matrix]:
    """The axes and fields of waves that the bundle's corner has diffracted: docs/physics.md, equation (8)."""
    lit = problem.forest.illuminations[bundle.illumination]
    edge = problem.forest.secondaries[lit.secondary]
    field = turned(direction, axis, field, along_edge(edge, direction))
    wedge = Wedge(edge.n, as_int64(edge.surfaces[0]), as_int64(edge.surfaces[1]), 0)
    incidence = Incidence(lit.angle, bundle.leaving_angle, dot(direction, vector(edge.axis)), distance, 0.0, 0.0)
    coefficient = round_wedge(problem.radio.surfaces, wedge, incidence, jones.IDENTITY, 1.0).value
    return along_edge(edge, leaving), jones.product(coefficient, field)
