"""Shares out the field that the path over the roofs and a path by top edges would both carry.

The path over the roofs has no reflection on a roof, and only one wall and the ground at each end. Near the boundary of
a ray that it does not have, only the edge's own path can smooth that ray's end.
"""

import math
from typing import Annotated

import numpy as np

from raytrace.engine.records.paths import REFLECTION, Interaction
from raytrace.engine.solve.rooftop.street_walls import StreetWall, parallel_share
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.engine.solve.subpaths import Subpath
from raytrace.geometry.lines import Line
from raytrace.geometry.secondary_sources import SecondarySource, is_top_edge
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import dot, store, vector
from raytrace.physics.boundaries import boundary_angles, in_zone_units
from raytrace.physics.complexes import EIGHTH_TURN, power
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.ramps import fade_out

_UPRIGHT = math.cos(math.radians(45))  # the most that a wall's normal points up
_SAME_WALL = 0.5  # m
_SAME_GROUND = (1.0, 0.05)  # m, and m for each metre from the antenna
_MIRROR_ZONE = 5.0  # how far from a reflection boundary its term is kept, in the units of `in_zone_units`
_HALF_LIT = 0.25  # the power behind an edge on its shadow boundary


class RoofPath(Record):
    """What the path over the roofs to one receiver holds. The pairs are for the source's end and the receiver's."""

    exists: bool
    wavenumber: float  # rad/m
    grounds: Annotated[Array, np.float64, (2, 3)]  # m: the point of the ground under each antenna
    walls: Annotated[Array, np.float64, (2, 3)]  # a unit normal's x and y, and its product with the wall's points
    wall_weights: Annotated[Array, np.float64, 2]


def begin_roof_paths(roof_paths: Table[RoofPath], footings: Table[Footing], wavenumber: float) -> None:
    """Fill in all but the walls, from the footings of the receivers and last the source's."""
    roof_paths["exists"] = footings["sees_sky"][:-1] & footings["sees_sky"][-1]
    roof_paths["wavenumber"] = wavenumber
    grounds = np.column_stack([footings["point"][:, :2], footings["ground"]])
    roof_paths["grounds"][:, 0], roof_paths["grounds"][:, 1] = grounds[-1], grounds[:-1]


@inlined
def note_walls(roof: RoofPath, lines: Table[Line], walls: Table[StreetWall]) -> None:
    """Fill in the walls at the two ends."""
    for side in range(2):
        roof.wall_weights[side] = walls[side].weight
        if walls[side].weight:
            line = lines[walls[side].line]
            store(roof.walls[side], (-line.uy, line.ux, line.ux * line.y - line.uy * line.x))


@inlined
def share_in_shade(screened_power: float) -> float:
    """That of a bounce on a wall which goes over the roofs, by the power that the screens leave of it."""
    return fade_out(math.sqrt(screened_power / _HALF_LIT))


@inlined
def shares_left(
    roof: RoofPath,
    secondaries: Table[SecondarySource],
    chain: Table[Subpath],
    count: int,
    interactions: Table[Interaction],
) -> tuple[float, float]:
    """The shares of its shadow terms and of its reflection terms that a chain with no transmission must carry."""
    held, has_wall = _share_held(roof, secondaries, chain, count, interactions)
    if count > 2 or not held:
        return 1.0 - held, 1.0 - held
    before, after = chain[0], chain[1]
    edge = secondaries[before.target]
    along = dot(vector(before.direction), vector(edge.axis))
    distance = before.length * after.length / (before.length + after.length) * (1.0 - along**2)
    from_shadow, from_mirror = boundary_angles(edge.n, before.arriving_angle, after.leaving_angle)
    mirror_share = fade_out(in_zone_units(from_mirror, roof.wavenumber, distance) / _MIRROR_ZONE)
    shadow_held = held
    if has_wall:
        is_shaded = abs(after.leaving_angle - before.arriving_angle) > math.pi
        screened = 0.5 * erfcx(EIGHTH_TURN * in_zone_units(from_shadow, roof.wavenumber, distance))
        shadow_held *= share_in_shade(power(screened)) if is_shaded else 0.0
    return 1.0 - shadow_held, 1.0 - shadow_held * (1.0 - mirror_share)


@inlined
def _share_held(
    roof: RoofPath,
    secondaries: Table[SecondarySource],
    chain: Table[Subpath],
    count: int,
    interactions: Table[Interaction],
) -> tuple[float, bool]:
    """How far a chain goes as a variant over the roofs does, from 0 to 1; and whether it bounces on a wall."""
    held = 1.0
    has_wall = False
    subpath = 0
    for index in range(len(interactions)):
        interaction = interactions[index]
        if interaction.kind != REFLECTION:
            if not _goes_on_over(secondaries[chain[subpath].target], chain[subpath], chain[subpath + 1]):
                return 0.0, False
            subpath += 1
        elif 0 < subpath < count - 1:
            return 0.0, False
        elif abs(interaction.nz) < _UPRIGHT:
            axis = secondaries[chain[max(subpath - 1, 0)].target].axis
            along_wall = parallel_share(axis[0] * interaction.ny - axis[1] * interaction.nx)
            held *= along_wall * _weight_of_wall(roof, int(subpath > 0), interaction)
            has_wall = True
        elif not _is_on_ground(roof.grounds[int(subpath > 0)], interaction):
            return 0.0, False
    return held, has_wall


@inlined
def _goes_on_over(edge: SecondarySource, before: Subpath, after: Subpath) -> bool:
    """Whether a path crosses a top edge, and does not turn back from it."""
    ux, uy = edge.axis[0], edge.axis[1]
    arriving = before.direction[1] * ux - before.direction[0] * uy
    leaving = after.leaving[1] * ux - after.leaving[0] * uy
    return is_top_edge(edge) and arriving * leaving >= 0.0


@inlined
def _weight_of_wall(roof: RoofPath, side: int, bounce: Interaction) -> float:
    """That which the path over the roofs gives a bounce at one of its ends: 0 unless it is on its own wall."""
    nx, ny, offset = roof.walls[side, 0], roof.walls[side, 1], roof.walls[side, 2]
    is_parallel = abs(nx * bounce.nx + ny * bounce.ny) > _UPRIGHT
    is_on_it = is_parallel and abs(nx * bounce.x + ny * bounce.y - offset) < _SAME_WALL
    return roof.wall_weights[side] if is_on_it else 0.0


@inlined
def _is_on_ground(ground: Array, bounce: Interaction) -> bool:
    """Whether a bounce is on the ground that goes through a point, and not on a roof."""
    distance = math.hypot(bounce.x - ground[0], bounce.y - ground[1])
    return abs(bounce.z - ground[2]) <= _SAME_GROUND[0] + _SAME_GROUND[1] * distance
