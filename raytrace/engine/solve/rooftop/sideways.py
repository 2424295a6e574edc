"""Averages the path over the roofs across the width of its wave, which one vertical plane cannot show.

Each strip of the corridor has a profile of its own, which is solved as the middle one is. The path keeps the delays and
directions of the middle one, and gets the mean of their strengths.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.solve.rooftop.corridor import Screen
from raytrace.engine.solve.rooftop.skyline import Roofs, Sightline, Top, add_crests, draw_skyline
from raytrace.engine.solve.rooftop.street_walls import MOST_PARTS, StreetWall, weigh_parts
from raytrace.engine.solve.rooftop.strength import strength_of
from raytrace.engine.solve.rooftop.strips import MOST_STRIPS, Strip, find_strips
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Table
from raytrace.physics.fresnel import Surfaces
from raytrace.physics.screens import END, START, Rows, new_rows, pass_over


class Surroundings(NamedTuple):
    """What all the strips of one link share."""

    sight: Sightline
    screens: Table[Screen]
    crests: Array  # (hills, 2): their distances and heights, m
    is_shaded: bool  # whether the ground leaves no direct path
    footings: Table[Footing]  # at START and END
    walls: Table[StreetWall]  # likewise


class Sweep(NamedTuple):
    """Workspace for the strips of one link."""

    strips: Table[Strip]
    tops: Table[Top]
    rows: Rows  # a strip in each lane, with each antenna and its image in the wall
    wall_weights: Array  # (lanes, START or END, parts)


def new_sweep(points: int) -> Sweep:
    """Room for profiles of so many points."""
    return Sweep(
        strips=np.empty(MOST_STRIPS, Strip),
        tops=workspace("tops of a strip", (points,), Top),
        rows=new_rows(points, 2, lambda name, shape, dtype: workspace(f"{name} of strips", shape, dtype)),
        wall_weights=np.empty((WIDTH, 2, MOST_PARTS)),
    )


@kernel
def sideways_factor(roofs: Roofs, surfaces: Surfaces, link: Surroundings, sweep: Sweep) -> float:
    """The mean strength of the strips in the shade, over that of the profile in the middle.

    Where a strip is not in the shade, the path round the corner has its field.
    """
    count = find_strips(link.screens, link.sight, 1.0 if link.is_shaded else 0.0, sweep.strips)
    if count <= 2:
        return 1.0
    middle = weighted = total = 0.0
    for first in range(0, count, WIDTH):
        strips = sweep.strips[first : min(first + WIDTH, count)]
        for lane, strip in enumerate(strips):
            _draw_strip(roofs, link, math.tau / surfaces.wavenumber, strip.aside, sweep, lane)
        pass_over(sweep.rows, as_int64(len(strips)), surfaces.wavenumber)
        for lane, strip in enumerate(strips):
            strength = strength_of(surfaces, sweep.rows, lane, link.footings, link.walls, sweep.wall_weights[lane])
            if first + lane == 0:
                middle = strength
            weighted += strip.share * strength
            total += strip.share
    if not total * middle:
        return 1.0
    return 1.0 + sweep.strips[0].shade * (weighted / (total * middle) - 1.0)


@inlined
def _draw_strip(roofs: Roofs, link: Surroundings, wavelength: float, aside: float, sweep: Sweep, lane: int) -> None:
    """Put the profile that is `aside` zone widths to the left in a lane."""
    rows = sweep.rows
    sight = link.sight
    xs, zs = rows.xs[lane], rows.zs[lane]
    top_count, count = draw_skyline(roofs, link.screens, sight, wavelength, aside, sweep.tops, xs, zs)
    rows.sizes[lane].screens = add_crests(link.crests, xs, zs, count, sight.length) if len(link.crests) else count
    tops = sweep.tops[:top_count]
    for side in (START, END):
        wall = link.walls[side]
        weight = weigh_parts(roofs.faces.lines, tops, side, sight.ray, wall, sweep.wall_weights[lane, side])
        rows.sizes[lane].ends[side] = 2 if weight else 1
        images = rows.ends[lane, side]
        images[0, 0] = side * sight.length
        images[1, 0] = side * sight.length + (2.0 if side == END else -2.0) * wall.image_distance
        images[0, 1] = images[1, 1] = link.footings[side].point[2]
