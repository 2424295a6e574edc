"""What empirical models need to know of the straight line of each link: antenna gains, and walls and floors crossed."""

import numpy as np
import pandas as pd
import shapely

from raytrace.geometry.scene import Scene, floors_of
from raytrace.kernels.records import Array
from raytrace.physics.antennas import Mount, element_fields
from raytrace.physics.materials import Catalogue
from raytrace.study.study import Study

_HEAVY_THICKNESS = 0.1  # m of masonry
_MASONRY_PERMITTIVITY = 3.5  # relative; boards and wood are under it
_METAL_PERMITTIVITY = 1e3  # in magnitude
_LOWEST_GAIN = 1e-6  # as a power ratio, in a null


def antenna_gains_db(study: Study, senders: Array, lines: Array) -> Array:
    """Of both antennas along (n, 3) `lines` from these transmitters: a traced loss holds them, and no model's does."""
    directions = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    gains = _power_gains(study.receivers, -directions)
    for number, transmitter in enumerate(study.transmitters):
        is_from_it = senders == number
        gains[is_from_it] *= _power_gains(transmitter, directions[is_from_it])
    return 10 * np.log10(np.maximum(gains, _LOWEST_GAIN))


def crossing_counts(scene: Scene, catalogue: Catalogue, starts: Array, ends: Array) -> pd.DataFrame:
    """The floors and walls that each straight line crosses. A heavy wall is masonry over 10 cm thick, or metal."""
    floor_heights = np.unique([mesh.vertices[0, 2] for mesh in floors_of(scene)])
    crosses_floor = (starts[:, 2:] - floor_heights) * (ends[:, 2:] - floor_heights) < 0
    crossings = _wall_crossings(scene, catalogue, starts, ends)
    counts = {
        "floors": crosses_floor.sum(axis=1),
        "light_walls": np.bincount(crossings["link"][crossings["heavy"] == 0], minlength=len(starts)),
        "heavy_walls": np.bincount(crossings["link"][crossings["heavy"] == 1], minlength=len(starts)),
    }
    return pd.DataFrame(counts)


def _power_gains(mount: Mount, directions: Array) -> Array:
    """Of its first element, in both polarisations together."""
    fields = element_fields(mount, directions)[:, 0]
    return (np.abs(fields) ** 2).sum(axis=1)


def _wall_crossings(scene: Scene, catalogue: Catalogue, starts: Array, ends: Array) -> pd.DataFrame:
    """A row for each place where a `link` passes through a wall or a building's outline, and whether it is `heavy`."""
    shapes = np.array(
        [wall.line for wall in scene.walls] + [building.footprint.boundary for building in scene.buildings], object
    )
    shape_facts = [
        (wall.elevation, wall.height, wall.kind != "wall", _is_heavy(catalogue, wall.material, wall.thickness))
        for wall in scene.walls
    ]
    shape_facts += [(building.elevation, building.height, False, True) for building in scene.buildings]

    lines = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))
    link, shape = shapely.STRtree(shapes).query(lines, "crosses")
    # A line may cross one shape several times.
    places, pair = shapely.get_coordinates(shapely.intersection(lines[link], shapes[shape]), return_index=True)
    link = link[pair]
    shape = shape[pair]
    distance = np.linalg.norm(places - starts[link, :2], axis=1)
    z = starts[link, 2] + (ends - starts)[link, 2] * distance / shapely.length(lines)[link]

    bottom, height, is_opening, is_heavy = np.reshape(shape_facts, (-1, 4))[shape].T
    crossings = pd.DataFrame({"link": link, "at": distance.round(2), "opening": is_opening, "heavy": is_heavy})
    is_within_height = (bottom <= z) & (z <= bottom + height)
    crossings = crossings[is_within_height | (scene.mode == "2d")]
    # A door or a window counts in place of the wall that it is in.
    return crossings.sort_values("opening").drop_duplicates(["link", "at"], keep="last")


def _is_heavy(catalogue: Catalogue, material: str, thickness: float | None) -> bool:
    layers = catalogue.slab(material, thickness)
    masonry = sum(depth for permittivity, depth in layers if permittivity.real > _MASONRY_PERMITTIVITY)
    has_metal = any(abs(permittivity) > _METAL_PERMITTIVITY for permittivity, _ in layers)
    return not layers or masonry > _HEAVY_THICKNESS or has_metal
