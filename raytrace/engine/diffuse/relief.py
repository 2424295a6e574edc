"""The lie of the land, from which the diffuse stage counts heights, so that its layers follow the terrain."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.geometry.layout import Layout
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector

_MOST_STEPS = 400  # along a side
_FINEST_SPACING = 2.0  # m


class Relief(NamedTuple):
    """The terrain's z on a square grid. Beyond its edge the land stays as it is there."""

    heights: Array  # m, by row and column; empty for level ground at z = 0
    x: float  # m, of the first column
    y: float  # m, of the first row
    spacing: float  # m


LEVEL = Relief(np.zeros((0, 0)), 0.0, 0.0, 1.0)


def relief_of(layout: Layout) -> Relief:
    """That of a layout's terrain, in its plan's coordinates."""
    if layout.terrain is None:
        return LEVEL
    low, high = layout.box[:, :2]
    spacing = max(float((high - low).max()) / _MOST_STEPS, _FINEST_SPACING)
    xs, ys = (start + spacing * np.arange((end - start) // spacing + 2) for start, end in zip(low, high, strict=True))
    places = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    heights, _ = layout.terrain.heights(places + layout.plan.origin[:2])
    return Relief(heights.reshape(len(ys), len(xs)), float(low[0]), float(low[1]), spacing)


@inlined
def ground_at(relief: Relief, x: float, y: float) -> float:
    """The z of the land, in metres."""
    heights = relief.heights
    if not len(heights):
        return 0.0
    column, east = _between_lines((x - relief.x) / relief.spacing, heights.shape[1])
    row, north = _between_lines((y - relief.y) / relief.spacing, heights.shape[0])
    near = (1.0 - east) * heights[row, column] + east * heights[row, column + 1]
    far = (1.0 - east) * heights[row + 1, column] + east * heights[row + 1, column + 1]
    return (1.0 - north) * near + north * far


@inlined
def _between_lines(place: float, line_count: int) -> tuple[int, float]:
    """The grid line before a place, and the share of the way from it to the next."""
    place = min(max(place, 0.0), line_count - 1.0)
    line = min(math.floor(place), line_count - 2)
    return line, place - line


@inlined
def levelled(relief: Relief, point: Vector) -> Vector:
    """A point with its height over the land in place of its z."""
    return point[0], point[1], point[2] - ground_at(relief, point[0], point[1])
