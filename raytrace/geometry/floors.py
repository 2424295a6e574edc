"""The slabs of a building of storeys, as a plan holds them: each is an outline at one height."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.scene import Mesh, Scene
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array

_FILLED_SHARE = 0.8  # of the walls' length in plan view times the building's height
_ON_THE_RIM = 0.01  # m beyond an outline, within which a wall stands on it


class Core(NamedTuple):
    """The area that every floor covers."""

    outline: shapely.Geometry  # in the plan's coordinates
    sides: Array  # (n, 4), m: x0, y0, x1 and y1 of each
    holds_all_paths: bool  # whether it is convex and nothing stands outside, so that no path leaves it and comes back


NO_CORE = Core(shapely.Polygon(), np.zeros((0, 4)), False)


def is_stacked(scene: Scene) -> bool:
    """Whether its meshes are all level floors, between storeys that have much the same plan.

    A ray in plan view loses power only to the walls that every storey has. Without those, rays multiply unchecked.
    """
    if not (scene.meshes and scene.walls) or scene.ceiling or scene.mode != "3d":
        return False
    if any(mesh.kind != "floor" or np.ptp(mesh.vertices[:, 2]) > TOLERANCE for mesh in scene.meshes):
        return False
    heights = np.sort([height_of(mesh) for mesh in scene.meshes])
    if np.diff(heights, prepend=0.0).min() <= TOLERANCE:
        return False
    lines = [wall.line for wall in scene.walls]
    area = shapely.length(lines) @ [wall.height for wall in scene.walls]
    return bool(area >= _FILLED_SHARE * shapely.union_all(lines).length * heights[-1])


def height_of(floor: Mesh) -> float:
    """That of a level one."""
    return float(floor.vertices[0, 2])


def outline_of(floor: Mesh) -> shapely.Geometry:
    """The area that it covers."""
    triangles = shapely.make_valid(shapely.polygons(floor.vertices[floor.triangles][:, :, :2]))
    return shapely.union_all(triangles).buffer(0)


def core_of(outlines: Sequence[shapely.Geometry], shapes: Array) -> Core:
    """That of some floors, among the lines and the footprints of all walls and buildings."""
    if not len(outlines):
        return NO_CORE
    outline = shapely.intersection_all(outlines).buffer(_ON_THE_RIM, join_style="mitre").simplify(TOLERANCE)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(outline))]
    sides = np.vstack([NO_CORE.sides, *(np.hstack([points[:-1], points[1:]]) for points in rings)])
    hull = shapely.geometrycollections([*shapes, *outlines]).convex_hull
    return Core(outline, sides, bool(outline.covers(hull)))


def in_core(core: Core, points: Array) -> Array:
    """Whether each of (n, 3) points is over or under it."""
    return shapely.contains_xy(core.outline, points[:, :2]) if len(core.sides) else np.zeros(len(points), bool)


@inlined
def crosses_a_side(sides: Array, start: tuple[float, float], end: tuple[float, float]) -> bool:
    """Whether the segment between two points crosses any of a core's."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    crosses = False
    for side in sides:
        x0, y0, x1, y1 = side[0] - start[0], side[1] - start[1], side[2] - start[0], side[3] - start[1]
        parts_the_side = (y0 * dx > x0 * dy) != (y1 * dx > x1 * dy)
        crosses |= parts_the_side & ((x0 * y1 > x1 * y0) != ((x0 - dx) * (y1 - dy) > (x1 - dx) * (y0 - dy)))
    return crosses
