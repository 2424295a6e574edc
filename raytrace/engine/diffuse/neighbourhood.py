"""The neighbourhood of a receiver: the open space round it, over which the flux is averaged.

It is a flat cylinder that lies along the ground. Rays cast from the receiver cut it back to what that sees, so that no
power leaks through a wall or a floor. Its weight falls to 0 at its rim, so that a sample fades in and out on a route.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.diffuse.lattice import height_at, size_at
from raytrace.engine.diffuse.particles import World
from raytrace.engine.diffuse.relief import ground_at, levelled
from raytrace.geometry.space import cast
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import Reals, looked_up
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector, scaled

SPOKES = 16  # rays cast round a receiver
_HALF_HEIGHT_IN_LAYERS = 0.8
_ANGLES = (np.arange(SPOKES + 1) / SPOKES - 0.5) * math.tau
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)
_NX, _NY, _OFFSET = range(3)  # the rows of a table of the sides between the spokes' ends


class Neighbourhood(NamedTuple):
    """Heights are counted from the surface through the receiver that follows the land."""

    centre: Vector  # m: the receiver, levelled
    radius: float  # m
    half_height: float  # m
    below: float  # m that are open under the receiver, at most the half height
    above: float  # m likewise over it
    volume: float  # m³: the integral of the weight over what is open
    centroid: tuple[float, float]  # m from the receiver in plan view, of that weight


def new_sides() -> Array:
    """Workspace for the outline of a neighbourhood."""
    return np.empty((3, SPOKES + 1))


@kernel
def survey(world: World, centre: Vector, narrowing: float, sides: Array, stack: Array) -> Neighbourhood:
    """The neighbourhood of a point, with its usual radius times `narrowing`. Its outline is written to `sides`."""
    space = world.space
    place = levelled(world.lattice.relief, centre)
    radius = narrowing * world.lattice.sampling.radius_in_cells * size_at(world.lattice, place)
    half_height = _HALF_HEIGHT_IN_LAYERS * height_at(world.lattice, place[2])
    above, _, _ = cast(space, centre, (0.0, 0.0, 1.0), 0.0, half_height, as_int64(-1), stack)
    below, _, _ = cast(space, centre, (0.0, 0.0, -1.0), 0.0, half_height, as_int64(-1), stack)
    area, centroid = _outline(world, centre, radius, sides, stack)
    height = above + below - (above**3 + below**3) / (3.0 * half_height**2)
    return Neighbourhood(place, radius, half_height, below, above, area * height, centroid)


@inlined
def _outline(
    world: World, centre: Vector, radius: float, sides: Array, stack: Array
) -> tuple[float, tuple[float, float]]:
    """Write the sides of the polygon of the spokes' ends. Returns the weight's integral over it, and its centroid."""
    first = _spoke_end(world, centre, radius, 0, stack)
    x0, y0 = first
    total = 0.0
    x_moment = y_moment = 0.0
    for spoke in range(SPOKES):
        x1, y1 = _spoke_end(world, centre, radius, spoke + 1, stack) if spoke + 1 < SPOKES else first
        twice_area = x0 * y1 - x1 * y0
        sides[_NX, spoke], sides[_NY, spoke] = y1 - y0, x0 - x1
        sides[_OFFSET, spoke] = twice_area
        # The exact integrals of 1 − r²/radius² over a triangle, and of that times x and y, but for a thin one's width.
        mean_square = (x0 * x0 + y0 * y0 + x1 * x1 + y1 * y1 + x0 * x1 + y0 * y1) / (6.0 * radius * radius)
        total += 0.5 * twice_area * (1.0 - mean_square)
        moment = 0.5 * twice_area * (1.0 - 1.2 * mean_square) / 3.0
        x_moment += moment * (x0 + x1)
        y_moment += moment * (y0 + y1)
        x0, y0 = x1, y1
    for row in range(3):
        sides[row, SPOKES] = sides[row, SPOKES - 1]  # for an azimuth of exactly π
    return total, (x_moment / total, y_moment / total)


@inlined
def _spoke_end(world: World, centre: Vector, radius: float, spoke: int, stack: Array) -> tuple[float, float]:
    """Where a spoke meets a face or the rim, from the centre in plan view."""
    dx, dy = _COSINES[spoke], _SINES[spoke]
    relief = world.lattice.relief
    rim = ground_at(relief, centre[0] + radius * dx, centre[1] + radius * dy)
    rise = (rim - ground_at(relief, centre[0], centre[1])) / radius
    secant = math.sqrt(1.0 + rise * rise)
    direction = scaled((dx, dy, rise), 1.0 / secant)
    distance, _, _ = cast(world.space, centre, direction, 0.0, radius * secant, as_int64(-1), stack)
    return dx * distance / secant, dy * distance / secant


@inlined
def weight_in_cylinder(around: Neighbourhood, dx: Reals, dy: Reals, dz: Reals) -> Reals:
    """That of eight points, given from the centre, if no wall is in the way."""
    across = max(1.0 - (dx * dx + dy * dy) * (1.0 / around.radius**2), 0.0)
    upward = 1.0 - dz * dz * (1.0 / around.half_height**2)
    return where((-around.below < dz) & (dz < around.above), across * upward, 0.0)


@inlined
def is_in_sight(sides: Array, dx: Reals, dy: Reals) -> Reals:
    """Whether each of eight points, given from the centre, lies within the outline."""
    side = (math.atan2(dy, dx) * (1.0 / math.tau) + 0.5) * SPOKES
    side = min(max(side, 0.0), float(SPOKES))
    return looked_up(sides[_NX], side) * dx + looked_up(sides[_NY], side) * dy < looked_up(sides[_OFFSET], side)
