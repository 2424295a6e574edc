"""Bounds on what the slabs between storeys take from a path. They keep the ways of bouncing among those few."""

from raytrace.engine.solve.plan.routes import Route
from raytrace.engine.solve.plan.world import World
from raytrace.geometry.floors import crosses_a_side
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array


@inlined
def stays_indoors(world: World, route: Route, leg_count: int) -> bool:
    """Whether a route to a receiver keeps to the building's core, so that a path along it can pass round no floor."""
    if not world.band.is_indoors:
        return False
    since = 0.0
    for leg in route.legs[:leg_count]:
        start = leg.x + since * leg.dx, leg.y + since * leg.dy
        if crosses_a_side(world.core_sides, start, (leg.x + leg.until * leg.dx, leg.y + leg.until * leg.dy)):
            return False
        since = leg.until
    return True


@kernel
def floors_bound(
    world: World, route: Route, bounce_count: int, heights: tuple[float, float], passed: Array, step: int
) -> float:
    """The power factor of the floors that a path passes between two heights, by a table of bounds and its column."""
    gain = 1.0
    z = heights[0]
    for bounce in range(bounce_count + 1):
        target_z = world.horizontal_faces[route.bounces[bounce]].z if bounce < bounce_count else heights[1]
        for number in world.faces_at_source:
            face = world.horizontal_faces[number]
            if face.slab >= 0 and min(z, target_z) < face.z < max(z, target_z):
                gain *= passed[face.slab, step]
        z = target_z
    return gain
