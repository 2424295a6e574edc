"""Averages the path over the roofs across the width of its wave, which one vertical plane cannot show.

Each strip of the corridor has a profile of its own, which is solved as the middle one is. The path keeps the delays and
directions of the middle one, and gets the mean of their strengths. Strips wait until they fill all the lanes,
whichever links they belong to.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.solve.rooftop.corridor import Screen
from raytrace.engine.solve.rooftop.skyline import Roofs, Sightline, Top, add_crests, draw_skyline
from raytrace.engine.solve.rooftop.street_walls import MOST_PARTS, StreetWall, reflected_share, weigh_parts
from raytrace.engine.solve.rooftop.strength import strength_of
from raytrace.engine.solve.rooftop.strips import MOST_STRIPS, Strip, find_strips
from raytrace.engine.solve.rooftop.variants import Footing
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Record, Table
from raytrace.physics.fresnel import Surfaces
from raytrace.physics.screens import END, START, Rows, new_rows, pass_over

_FAINT = 0.02  # of the field: a wall that reflects less gives a strip no image


class Surroundings(NamedTuple):
    """What all the strips of one link share."""

    sight: Sightline
    screens: Table[Screen]
    crests: Array  # (hills, 2): their distances and heights, m
    is_shaded: bool  # whether the ground leaves no direct path
    lane: int  # of the link's own profile. On terrain it may have two, and this is the last
    on_terrain: bool


class Ends(NamedTuple):
    """What is at the ends of the links, as [lane, START or END]."""

    footings: Table[Footing]
    walls: Table[StreetWall]


class _Mean(Record):
    """The strengths of a link's strips, as they are summed."""

    shade: float  # of the middle, or 0 if the link needs no strips
    middle: float  # 1/m: the strength there
    weighted: float  # 1/m: the sum of the strengths times the shares
    total: float  # of the shares


class _Waiting(Record):
    """A strip that is drawn but not yet solved."""

    link: int  # the lane of its link
    share: float
    is_middle: bool


class Sweep(NamedTuple):
    """Workspace for the strips of up to eight links."""

    strips: Table[Strip]  # of one link
    tops: Table[Top]
    rows: Rows  # a strip in each lane, with each antenna and its image in the wall
    wall_weights: Array  # (lanes, START or END, parts)
    waiting: Table[_Waiting]  # one in each of those lanes
    used: Array  # (1,): how many of them
    means: Table[_Mean]  # one in each lane of the links


def new_sweep(points: int) -> Sweep:
    """Room for profiles of so many points."""
    return Sweep(
        strips=np.empty(MOST_STRIPS, Strip),
        tops=workspace("tops of a strip", (points,), Top),
        rows=new_rows(points, 2, lambda name, shape, dtype: workspace(f"{name} of strips", shape, dtype)),
        wall_weights=np.empty((WIDTH, 2, MOST_PARTS)),
        waiting=np.empty(WIDTH, _Waiting),
        used=np.zeros(1, np.int64),
        means=np.empty(WIDTH, _Mean),
    )


@inlined
def add_strips(roofs: Roofs, surfaces: Surfaces, link: Surroundings, ends: Ends, sweep: Sweep) -> None:
    """Draw a link's strips, and solve them whenever the lanes are full."""
    count = find_strips(link.screens, link.sight, 1.0 if link.is_shaded else 0.0, sweep.strips)
    mean = sweep.means[link.lane]
    mean.shade = mean.middle = mean.weighted = mean.total = 0.0
    if count == 0 or (count == 2 and sweep.strips[1].aside == 0.0):  # a lone strip may be the middle over again
        return
    mean.shade = sweep.strips[0].shade
    # On flat ground the link's own profile serves as the middle one.
    for index in range(0 if link.on_terrain else 1, count):
        strip = sweep.strips[index]
        lane = sweep.used[0]
        _draw_strip(roofs, link, ends, math.tau / surfaces.wavenumber, strip.aside, sweep, lane)
        sweep.waiting[lane].link = link.lane
        sweep.waiting[lane].share = strip.share
        sweep.waiting[lane].is_middle = index == 0
        sweep.used[0] += 1
        if sweep.used[0] == WIDTH:
            solve_strips(surfaces, ends, sweep)


@kernel
def solve_strips(surfaces: Surfaces, ends: Ends, sweep: Sweep) -> None:
    """Add the strips that wait to the means of their links."""
    count = sweep.used[0]
    sweep.used[0] = 0
    pass_over(sweep.rows, count, surfaces.wavenumber)
    for lane, strip in enumerate(sweep.waiting[:count]):
        weights = sweep.wall_weights[lane, START], sweep.wall_weights[lane, END]
        strength = strength_of(surfaces, sweep.rows, lane, ends.footings[strip.link], ends.walls[strip.link], weights)
        mean = sweep.means[strip.link]
        mean.weighted += strip.share * strength
        mean.total += strip.share
        if strip.is_middle:
            mean.middle = strength


@inlined
def sideways_factor(surfaces: Surfaces, rows: Rows, lane: int, on_terrain: bool, ends: Ends, sweep: Sweep) -> float:
    """The mean strength of the strips in the shade over that in the middle, for the link in a lane of solved `rows`.

    Where a strip is not in the shade, the path round the corner has its field.
    """
    mean = sweep.means[lane]
    if not mean.total:
        return 1.0
    middle = mean.middle
    if not on_terrain:
        walls = ends.walls[lane]
        middle = strength_of(
            surfaces, rows, lane, ends.footings[lane], walls, (walls[START].weights, walls[END].weights)
        )
    if not mean.total * middle:
        return 1.0
    return 1.0 + mean.shade * (mean.weighted / (mean.total * middle) - 1.0)


@inlined
def _draw_strip(
    roofs: Roofs, link: Surroundings, ends: Ends, wavelength: float, aside: float, sweep: Sweep, lane: int
) -> None:
    """Put the profile that is `aside` zone widths to the left in a lane."""
    rows = sweep.rows
    sight = link.sight
    xs, zs = rows.xs[lane], rows.zs[lane]
    top_count, count = draw_skyline(roofs, link.screens, sight, wavelength, aside, sweep.tops, xs, zs)
    rows.sizes[lane].screens = add_crests(link.crests, xs, zs, count, sight.length) if len(link.crests) else count
    tops = sweep.tops[:top_count]
    for side in (START, END):
        wall = ends.walls[link.lane, side]
        weights = sweep.wall_weights[lane, side]
        weigh_parts(roofs.faces.lines, tops, side, sight.ray, wall, weights)
        images = rows.ends[lane, side]
        images[0, 0] = side * sight.length
        images[1, 0] = side * sight.length + (2.0 if side == END else -2.0) * wall.image_distance
        images[0, 1] = images[1, 1] = ends.footings[link.lane, side].point[2]
        slope = _slope_to_horizon(tops, side, images[1, 0], images[1, 1])
        most_reflected = wall.reflection * reflected_share(wall, weights, 0.0, images[1, 1], slope, False)
        rows.sizes[lane].ends[side] = 2 if most_reflected > _FAINT else 1


@inlined
def _slope_to_horizon(tops: Table[Top], side: int, x: float, z: float) -> float:
    """That from an image at (x, z) to its antenna's horizon. Its string is at least so steep."""
    slope = -1e9
    for top in tops:
        if top.as_horizon[side] > 0.0:
            slope = max(slope, (top.z - z) / abs(top.at - x))
    return slope
