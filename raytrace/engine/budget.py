"""The search's limit by level: rough power factors for each skin, and the level below which a ray is not worth following.

The floor at a place is the dynamic range below the straight path to it. That path's level is a lower bound on the
strongest one there, and depends on no receiver.
"""

from typing import NamedTuple

import numpy as np

from raytrace.geometry.grid import Grid, cell_at, grid_over
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import Faces, Plan
from raytrace.geometry.walk import CROSSING, walk
from raytrace.jit import Array, inlined, kernel
from raytrace.physics.fresnel import Surfaces, coefficients, power

_ANGLES = 32  # steps of the cosine of incidence
_STEEPER = 0.85  # a path that climbs or falls meets a wall at a cosine down to this share of the one in plan view
_FLOOR_CELLS = 10_000


class Budget(NamedTuple):
    """Hopeful power factors by skin and cosine, and the least worthwhile factor over distance² in each cell."""

    reflected: Array
    transmitted: Array
    grid: Grid
    floor: Array


def make_budget(plan: Plan, surfaces: Surfaces, source: Array, vertical_share: float, range_db: float) -> Budget:
    """`vertical_share` is the share of the source's power in V, which meets upright walls as TE."""
    cosines = np.linspace(0, 1, 4 * _ANGLES + 1)
    powers = np.zeros((4, len(surfaces.table), len(cosines)))
    _tabulate(surfaces, cosines, powers)
    transmitted = vertical_share * powers[2] + (1 - vertical_share) * powers[3]
    ranges = [slice(int(4 * step * _STEEPER), 4 * step + 5) for step in range(_ANGLES)]
    hopeful_r = np.stack([powers[:2, :, some].max(axis=(0, 2)) for some in ranges], axis=1)
    hopeful_t = np.stack([transmitted[:, some].max(axis=1) for some in ranges], axis=1)
    likely_t = np.ascontiguousarray(transmitted[:, 2::4])

    has_slabs = any(skin.body == "slab" for skin in plan.skins)
    extent = plan.faces.grid
    corners = np.array([extent.x, extent.y]) + extent.cell * np.array([[0, 0], [extent.columns, extent.rows]])
    grid = grid_over(corners, _FLOOR_CELLS if has_slabs else 1)
    direct = np.zeros((grid.rows, grid.columns))
    _straight_levels(
        plan.faces, likely_t, source[0], source[1], grid, np.empty(len(plan.faces.lines), CROSSING), direct
    )
    # A cell may straddle a wall, so it takes the weakest level round it.
    weakest = np.lib.stride_tricks.sliding_window_view(np.pad(direct, 1, "edge"), (3, 3)).min(axis=(2, 3))
    return Budget(hopeful_r, hopeful_t, grid, weakest.ravel() * 10 ** (-range_db / 10))


@inlined
def best_factor(table: Array, faces: Faces, piece: int, cosine: float, low: float, high: float) -> float:
    """The largest factor among a piece's panels between two heights."""
    best, step = 0.0, _angle_step(cosine)
    for index in range(faces.pieces[piece].first, faces.pieces[piece].end):
        panel = faces.panels[index]
        skin = panel.left if cosine < 0.0 else panel.right
        if skin != INSIDE and panel.top > low and panel.bottom < high:
            best = max(best, table[skin, step])
    return best


@inlined
def floor_at(budget: Budget, x: float, y: float) -> float:
    cell = cell_at(budget.grid, x, y)
    return budget.floor[cell] if cell >= 0 else 0.0


@inlined
def _angle_step(cosine: float) -> int:
    return min(int(abs(cosine) * _ANGLES), _ANGLES - 1)


@kernel
def _tabulate(surfaces: Surfaces, cosines: Array, powers: Array) -> None:
    for surface in range(powers.shape[1]):
        for step in range(len(cosines)):
            values = coefficients(surfaces, surface, cosines[step])
            for which in range(4):
                powers[which, surface, step] = power(values[which])


@kernel
def _straight_levels(
    faces: Faces, transmitted: Array, x: float, y: float, grid: Grid, found: Array, levels: Array
) -> None:
    for row in range(grid.rows):
        for column in range(grid.columns):
            dx, dy = grid.x + (column + 0.5) * grid.cell - x, grid.y + (row + 0.5) * grid.cell - y
            length = max(np.hypot(dx, dy), 1e-9)
            ray = x, y, dx / length, dy / length
            count, stopped = walk(faces, ray, (0.0, length), (-1, -1), (np.inf, 0.0, 0.0), found, np.int64(0))
            level = 0.0 if stopped else 1.0 / length**2
            for index in range(count):
                piece, worst = faces.pieces[found[index].piece], 1.0
                for panel in range(piece.first, piece.end):
                    skin = min(faces.panels[panel].left, faces.panels[panel].right)
                    worst = min(worst, 0.0 if skin == INSIDE else transmitted[skin, _angle_step(found[index].cosine)])
                level *= worst
            levels[row, column] = level
