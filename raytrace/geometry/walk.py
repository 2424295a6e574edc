"""Follows a straight line in plan view through the grid, and lists the faces that it crosses."""

import math

from raytrace.geometry.plan import Faces
from raytrace.jit import Array, Record, inlined, kernel, record

# `at` is the distance along the walk. A crossing has a `cosine` from the normal, negative if it comes from the left.
CROSSING = record(at="f8", cosine="f8", line="i4", piece="i4")


@inlined
def piece_at(faces: Faces, line: Record, along: float) -> int:
    low, high = line.first + 0, line.end - 1
    while low < high:
        middle = (low + high) >> 1
        if along < faces.pieces[middle].until:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def panel_at(faces: Faces, piece: int, z: float) -> int:
    """The panel of a piece at height z, or -1."""
    for panel in range(faces.pieces[piece].first, faces.pieces[piece].end):
        if faces.panels[panel].bottom <= z < faces.panels[panel].top:
            return panel
    return -1


@inlined
def left_of(line: Record, x: float, y: float) -> float:
    """The signed distance of a point from a line."""
    return (y - line.y) * line.ux - (x - line.x) * line.uy


@inlined
def image_in(line: Record, x: float, y: float) -> tuple[float, float]:
    twice = 2.0 * left_of(line, x, y)
    return x + twice * line.uy, y - twice * line.ux


@inlined
def _axis(start: float, direction: float, size: float) -> tuple[float, float]:
    """The distances between which a walk is within [0, size] on one axis."""
    if direction == 0.0:
        return (-math.inf, math.inf) if 0.0 <= start <= size else (math.inf, -math.inf)
    one, other = -start / direction, (size - start) / direction
    return min(one, other), max(one, other)


@inlined
def _steps(start: float, direction: float, at: float, cell: float, count: int) -> tuple[int, int, float, float]:
    """On one axis: the cell at distance `at`, the step, the distance of the next border and between borders."""
    index = min(max(int((start + direction * at) / cell), 0), count - 1)
    if direction == 0.0:
        return index, 0, math.inf, math.inf
    border = (index + 1 if direction > 0.0 else index) * cell
    return index, 1 if direction > 0.0 else -1, (border - start) / direction, cell / abs(direction)


@kernel
def walk(
    faces: Faces,
    ray: tuple[float, float, float, float],
    span: tuple[float, float],
    skipped: tuple[int, int],
    heights: tuple[float, float, float],
    found: Array,
    count: int,
) -> tuple[int, bool]:
    """Append to `found[:count]` the crossings of a ray (x, y, dx, dy) within a `span` of distances, nearest first.

    Two `skipped` lines are passed over. `heights` (lowest, highest, climb) bound the path: at distance s it lies
    between lowest and highest + climb·s. The walk stops after a building that fills that range. Returns the new count
    and whether it was stopped. A walk crosses each line at most once, so `found` needs room for one crossing a line.
    """
    x, y, dx, dy = ray
    lowest, highest, climb = heights
    grid = faces.grid
    enter_x, leave_x = _axis(x - grid.x, dx, grid.cell * grid.columns)
    enter_y, leave_y = _axis(y - grid.y, dy, grid.cell * grid.rows)
    near, far = max(span[0], enter_x, enter_y), min(span[1], leave_x, leave_y)
    if not near < far:
        return count, False
    column, column_step, next_x, every_x = _steps(x - grid.x, dx, near, grid.cell, grid.columns)
    row, row_step, next_y, every_y = _steps(y - grid.y, dy, near, grid.cell, grid.rows)
    while True:
        until = max(near, min(next_x, next_y, far))
        cell, first = row * grid.columns + column, count
        for index in range(faces.starts[cell], faces.starts[cell + 1]):
            entry = faces.entries[index]
            cosine = dy * entry.ux - dx * entry.uy
            at = (entry.aside - y * entry.ux + x * entry.uy) / cosine
            along = (x + at * dx) * entry.ux + (y + at * dy) * entry.uy
            if not ((near <= at) & (at < until) & (entry.low <= along) & (along <= entry.high)):
                continue
            if entry.line == skipped[0] or entry.line == skipped[1]:
                continue
            line = faces.lines[entry.line]
            piece = piece_at(faces, line, along - entry.low - line.slack)
            if faces.pieces[piece].first == faces.pieces[piece].end:
                continue
            place = count
            while place > first and found[place - 1].at > at:
                found[place] = found[place - 1]
                place -= 1
            crossing = found[place]
            crossing.at, crossing.cosine, crossing.line, crossing.piece = at, cosine, entry.line, piece
            count += 1
        for index in range(first, count):
            met = faces.pieces[found[index].piece]
            if met.bottom <= lowest and met.solid_top >= highest + climb * found[index].at:
                return index + 1, True
        if until >= far:
            return count, False
        near = until
        if next_x < next_y:
            column, next_x = column + column_step, next_x + every_x
        else:
            row, next_y = row + row_step, next_y + every_y
        if not (0 <= column < grid.columns and 0 <= row < grid.rows):
            return count, False
