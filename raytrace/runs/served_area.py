"""The area that a network is meant to serve: indoors it ends at the outer walls."""

import numpy as np
import shapely

from raytrace.geometry.scene import Scene, is_roofed
from raytrace.kernels.records import Array

_WIDEST_GAP = 2.0  # m, in an outer wall
_INDOOR_WALLS_PER_BUILDING = 10  # with more, the "buildings" are taken for the columns of a floor plan
_LEAST_ENCLOSED_RATIO = 1.2  # of the area within the outer walls to that of the thickened walls alone


def is_indoors(scene: Scene) -> bool:
    """Whether the scene is the inside of a building."""
    is_mostly_walls = len(scene.walls) > _INDOOR_WALLS_PER_BUILDING * len(scene.buildings)
    return is_roofed(scene) or is_mostly_walls


def in_served_area(scene: Scene, points: Array) -> Array:
    """Indoors, whether (n, 2) points are within the outer walls, if those enclose anything. Outdoors all are."""
    if scene.walls and is_indoors(scene):
        # Thicken the walls until their gaps close, fill what they enclose, and take the thickening off again.
        lines = [wall.line for wall in scene.walls]
        thickened = shapely.union_all(shapely.buffer(lines, _WIDEST_GAP / 2, quad_segs=2))
        outlines = shapely.get_exterior_ring(shapely.get_parts(thickened))
        filled = shapely.union_all(shapely.polygons(outlines))
        area = filled.buffer(-0.99 * _WIDEST_GAP / 2, join_style="mitre")
        inside = shapely.contains_xy(area, points)
        if filled.area > _LEAST_ENCLOSED_RATIO * thickened.area and inside.any():
            return inside
    return np.ones(len(points), bool)
