"""The search's limit by level: a map of the level below which a ray is not worth following.

A shallow trace to a grid of probes finds the strongest path to each place. The probes come from the scene alone, so
that no receiver's result depends on which others are present. Levels are power factors over distance².
"""

from typing import NamedTuple

import numpy as np

from raytrace.geometry.grid import Grid, cell_at, grid_over
from raytrace.geometry.plan import Plan
from raytrace.jit import Array, inlined

_PROBES = 1500


class Floor(NamedTuple):
    grid: Grid
    levels: Array


NO_FLOOR = Floor(Grid(0.0, 0.0, 1.0, 0, 0), np.zeros(0))


def place_probes(plan: Plan, height: float) -> tuple[Grid, Array]:
    """A grid over the scene, and the (n, 3) middles of its cells."""
    extent = plan.faces.grid
    corners = np.array([extent.x, extent.y]) + extent.cell * np.array([[0, 0], [extent.columns, extent.rows]])
    grid = grid_over(corners, _PROBES)
    rows, columns = np.indices((grid.rows, grid.columns)).reshape(2, -1) + 0.5
    return grid, np.column_stack([grid.x + columns * grid.cell, grid.y + rows * grid.cell, np.full(len(rows), height)])


def floor_under(grid: Grid, strongest: Array, range_db: float, has_relays: bool) -> Floor:
    """The floor below each probe's strongest level, which is 0 where there is no path and NaN inside a building.

    A place that the probes' trace did not reach is taken to be as dark as any, or if relays may reach it, wholly dark.
    """
    weakest_reached = strongest[strongest >= 0 if has_relays else strongest > 0].min(initial=np.inf)
    levels = np.where(np.isnan(strongest), np.inf, np.maximum(strongest, weakest_reached))
    # A cell may straddle a wall, so it takes the weakest level round it.
    padded = np.pad(levels.reshape(grid.rows, grid.columns), 1, "edge")
    levels = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).min(axis=(2, 3)).ravel()
    levels = np.where(np.isfinite(levels), levels, weakest_reached if np.isfinite(weakest_reached) else 0.0)
    return Floor(grid, levels * 10 ** (-range_db / 10))


@inlined
def floor_at(floor: Floor, x: float, y: float) -> float:
    cell = cell_at(floor.grid, x, y)
    return floor.levels[cell] if cell >= 0 else 0.0
