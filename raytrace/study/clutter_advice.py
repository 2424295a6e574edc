"""What a run says about clutter, judged from a map's shapes: which preset fits."""

import numpy as np
import shapely

from raytrace.geometry.scene import Scene, is_roofed
from raytrace.kernels.records import Array

# With fewer than each of these, a scene is a sketch and not the map of a real place.
_FEWEST_BUILDINGS = 10
_FEWEST_WALL_SEGMENTS = 20
_FEWEST_TRIANGLES = 500
_LARGEST_COLUMN = 30.0  # m²: a larger solid is a building
_HIGHEST_ROOM = 6.0  # m: a mesh that is no higher is an interior
_LARGEST_HOME = 200.0  # m², of the box round it
_LOWEST_URBAN = 10.0  # m, the mean height of the roofs

_ALTERNATIVES = {"home": "office", "office": "home", "suburban": "urban", "urban": "suburban"}


def fitting_preset(scene: Scene) -> str | None:
    """The preset to start from, or None if nothing is built in the scene."""
    if not (scene.buildings or scene.walls or _mesh_vertices(scene).size):
        return None
    if _is_indoors(scene):
        x0, y0, x1, y1 = scene.bounds or (0, 0, 0, 0)
        return "home" if (x1 - x0) * (y1 - y0) <= _LARGEST_HOME else "office"
    if not scene.buildings:
        return "urban"
    heights = [building.height for building in scene.buildings]
    mean_height = np.average(heights, weights=_footprint_areas(scene))
    return "urban" if round(mean_height, 1) >= _LOWEST_URBAN else "suburban"


def clutter_advice(scene: Scene) -> list[str]:
    """One line that suggests a preset, if the scene is the map of a real place and has no clutter of any kind."""
    if scene.has_clutter or scene.clutter_db_per_m or scene.mode == "2d" or not _is_real_map(scene):
        return []
    preset = fitting_preset(scene) or "urban"
    missing = "furniture or people" if preset in ("home", "office") else "cars, poles or trees"
    return [
        f"The scene has no clutter, so it is traced with no {missing}. "
        f'For a real place, set clutter = "{preset}" (or "{_ALTERNATIVES[preset]}") in [scene].'
    ]


def _is_real_map(scene: Scene) -> bool:
    wall_segments = sum(shapely.get_num_coordinates(wall.line) - 1 for wall in scene.walls)
    triangles = sum(len(mesh.triangles) for mesh in scene.meshes if mesh.kind == "surface")
    if len(scene.buildings) >= _FEWEST_BUILDINGS:
        return True
    return wall_segments >= _FEWEST_WALL_SEGMENTS or triangles >= _FEWEST_TRIANGLES


def _is_indoors(scene: Scene) -> bool:
    if is_roofed(scene):
        return True
    vertices = _mesh_vertices(scene)
    if vertices.size:
        return not scene.buildings and bool(np.ptp(vertices[:, 2]) <= _HIGHEST_ROOM)
    has_only_columns = bool((_footprint_areas(scene) <= _LARGEST_COLUMN).all())
    return bool(scene.walls) and has_only_columns


def _footprint_areas(scene: Scene) -> Array:
    return np.array([building.footprint.area for building in scene.buildings])


def _mesh_vertices(scene: Scene) -> Array:
    """(n, 3): those of all meshes but terrain and floors."""
    return np.concatenate([np.zeros((0, 3)), *(mesh.vertices for mesh in scene.meshes if mesh.kind == "surface")])
