"""A track: one leg of a subpath in plan view, and the walls of an extruded scene that lie near it."""

import math
from typing import NamedTuple

from raytrace.engine.solve.penumbra.sight import SIDES, Sight
from raytrace.geometry.face_index import CellBlock
from raytrace.geometry.grid import Grid
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import image_in
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.lanes.access import as_bits, load
from raytrace.kernels.vectors import Vector
from raytrace.physics.penumbra import PENUMBRA, zone_unit

Span = tuple[float, float]  # m along a line; empty unless the first is the less


class Track(NamedTuple):
    """One leg in plan view. Distances along it count from the image of the subpath's start."""

    x: float  # m: that image
    y: float
    dx: float  # a unit vector
    dy: float
    hand: float  # 1 if the metres across count to its left, and otherwise -1
    mirrors: tuple[int, int]  # the lines at its START and its END, or -1
    length: float  # m in plan view, of the whole subpath
    z: float  # m: the height at distance 0, which is negative if a bounce on the ground follows
    climb: float  # m/m
    secant: float  # of its elevation
    radius: float  # m: the penumbra's at its widest


@inlined
def last_track_of(sight: Sight, image: Vector, end: Vector) -> Track:
    """That of a subpath's last leg, with no mirrors yet. For SIDES it is as high as a ray beside it can be."""
    dx, dy = end[0] - image[0], end[1] - image[1]
    length = math.sqrt(dx * dx + dy * dy) + 1e-12
    climb = (end[2] - image[2]) / length
    secant = math.sqrt(1.0 + climb * climb)
    radius = PENUMBRA * zone_unit(sight.wavenumber, 0.5 * length * secant, length * secant)
    z = image[2] + radius * secant * (sight.softened == SIDES)
    none = as_int64(-1)
    return Track(image[0], image[1], dx / length, dy / length, 1.0, (none, none), length, z, climb, secant, radius)


@inlined
def track_before(mirror: Line, track: Track) -> Track:
    """The leg before the one that starts on a mirror."""
    x, y = image_in(mirror, track.x, track.y)
    twice = 2.0 * leftward_part(mirror, track.dx, track.dy)
    return Track(x, y, track.dx + twice * mirror.uy, track.dy - twice * mirror.ux, -track.hand, *track[5:])


@inlined
def leftward_part(line: Line, dx: float, dy: float) -> float:
    """The part of a vector that is towards a line's left."""
    return dy * line.ux - dx * line.uy


@inlined
def cells_back(start: float, end: float, pad: float, origin: float, cell: float, count: int) -> range:
    """The rows or columns within `pad` metres of an interval, from its end to its start."""
    first = int(min(max((min(start, end) - pad - origin) / cell, 0.0), count))
    after = int(min(max((max(start, end) + pad - origin) / cell + 1.0, first), count))
    return range(after - 1, first - 1, -1) if start < end else range(first, after, 1)


@inlined
def span_in_row(grid: Grid, row: int, start: tuple[float, float], end: tuple[float, float], pad: float) -> Span:
    """The x at which a segment comes within `pad` metres of a row of cells, and that at which it leaves."""
    run = end[1] - start[1]
    if abs(run) < 1e-9:
        return start[0], end[0]
    bottom = grid.y + row * grid.cell - start[1]
    one, other = min(max((bottom - pad) / run, 0.0), 1.0), min(max((bottom + grid.cell + pad) / run, 0.0), 1.0)
    return start[0] + min(one, other) * (end[0] - start[0]), start[0] + max(one, other) * (end[0] - start[0])


@inlined
def pieces_within(track: Track, block: CellBlock, along: Span, leftward: Span) -> int:
    """A bit for each piece of a block whose box, in a leg's axes, meets some spans."""
    ux, uy, aside = load(block.ux, 0), load(block.uy, 0), load(block.aside, 0)
    low, high = load(block.low, 0), load(block.high, 0)
    x, y = -aside * uy - track.x, aside * ux - track.y
    is_within = low <= high
    for (dx, dy), (least, most) in (((track.dx, track.dy), along), ((-track.dy, track.dx), leftward)):
        at_zero, per_metre = x * dx + y * dy, ux * dx + uy * dy
        one, other = at_zero + low * per_metre, at_zero + high * per_metre
        is_within &= (min(one, other) <= most) & (max(one, other) >= least)
    return as_bits(is_within)
