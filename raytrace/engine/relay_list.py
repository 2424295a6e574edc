"""Gathers the relays that a trace asks for: edges, tiles and point scatterers."""

from collections.abc import Sequence

import numpy as np

from raytrace.geometry.plan import Plan
from raytrace.geometry.relays import POINT, RELAY
from raytrace.geometry.scene import Scatterer
from raytrace.geometry.tiles import cut_tiles
from raytrace.jit import Array
from raytrace.physics.fresnel import Surfaces

_PLANE_REACH = 10.0  # transmitter heights round it, within which a plane is tiled even beyond the scene


def default_tile_size(plan: Plan) -> float:
    return float(np.clip(round(plan.size / 100), 1, 5))


def tiles_round(plan: Plan, surfaces: Surfaces, size: float, source: Array) -> Array:
    scatters = surfaces.finishes["scattering"] > 0
    if not scatters.any() or np.isposinf(plan.faces.pieces["top"]).any():
        return np.zeros(0, RELAY)
    grid, margin = plan.faces.grid, _PLANE_REACH * max(abs(source[2]), 1.0)
    low, high = source[:2] - margin, source[:2] + margin
    if len(plan.faces.lines):
        low = np.minimum(low, (grid.x, grid.y))
        high = np.maximum(high, (grid.x + grid.cell * grid.columns, grid.y + grid.cell * grid.rows))
    return cut_tiles(plan, scatters, size, np.concatenate([low, high]))


def points_of(scatterers: Sequence[Scatterer], origin: Array) -> Array:
    points = np.zeros(len(scatterers), RELAY)
    points["origin"] = np.reshape([one.position for one in scatterers], (-1, 3)) - origin
    points["area"], points["kind"] = [10 ** (one.rcs_dbsm / 10) for one in scatterers], POINT
    return points
