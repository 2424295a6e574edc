"""Looks along a subpath of an extruded scene. Walls are vertical, so each is one segment in any ribbon."""

import math
from typing import NamedTuple

from raytrace.engine.solve.penumbra.openings import Openings, close_between, hull_of, open_wide
from raytrace.engine.solve.penumbra.panels import LEFT, RIGHT, WHOLE, Panels
from raytrace.engine.solve.penumbra.sight import (
    END,
    OFF_THE_ENDS,
    SIDES,
    SPARE,
    START,
    Sight,
    close_beside_mirror,
    is_closed,
    is_own_body,
    use_both_ribbons,
    zone_at,
)
from raytrace.geometry.face_index import CellBlock
from raytrace.geometry.grid import Grid
from raytrace.geometry.lines import Line
from raytrace.geometry.prisms import cap_at
from raytrace.geometry.walk import image_in, left_of, piece_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import as_bits, load, lowest_bit
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, store
from raytrace.physics.penumbra import PENUMBRA, zone_unit

_STEEPEST = 0.05  # the least cosine of a subpath's elevation

Span = tuple[float, float]  # m along a line; empty unless the first is the less
Linear = tuple[float, float]  # something along a line: its value at the start, and its change with each metre


class _Track(NamedTuple):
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


@kernel
def look_among_panels(
    panels: Panels,
    mirrors: Array,
    image: Vector,
    end: Vector,
    sight: Sight,
    openings: Table[Openings],
    visits: Array,
    surfaces: Array,
) -> None:
    """Close the openings of a sight that is begun, from the image of a subpath's start to its end.

    Each wall among its `mirrors` gets its place in `surfaces` filled in. `visits` is workspace: a count of the legs so
    far, and for each line the last that came near it.
    """
    lines = panels.faces.lines
    last_track = _last_track(sight, image, end)
    sight.is_undecided = last_track.secant * _STEEPEST > 1.0
    for among_walls in (False, True):  # the mirrors come first, since they need no search
        track = last_track
        until = track.length
        for place in range(len(mirrors) - 1, -2, -1):
            mirror = as_int64(mirrors[place] if place >= 0 else -1)
            if mirror >= len(lines):  # the ground
                continue
            track = _Track(*track[:5], (mirror, track.mirrors[START]), *track[6:])
            since = leftward = 0.0
            if mirror >= 0:
                leftward = _leftward(lines[mirror], track.dx, track.dy)
                since = -left_of(lines[mirror], track.x, track.y) / leftward
            if among_walls:
                _shade_by_walls(panels, track, (since, until), sight, openings, visits)
                sight.is_undecided |= _meets_an_underside(panels, track, (since, until))
            elif mirror >= 0 and 0.0 < since < track.length:
                side = as_int64(LEFT if leftward > 0.0 else RIGHT)
                surfaces[place] = _shade_by_line(panels, track, mirror, side, sight, openings)
            elif mirror >= 0:
                openings[0].count = openings[1].count = 0
            if is_closed(sight, openings):
                return
            if mirror >= 0:
                track = _before(lines[mirror], track)
            until = since


@inlined
def _last_track(sight: Sight, image: Vector, end: Vector) -> _Track:
    """That of a subpath's last leg, with no mirrors yet. For SIDES it is as high as a ray beside it can be."""
    dx, dy = end[0] - image[0], end[1] - image[1]
    length = math.sqrt(dx * dx + dy * dy) + 1e-12
    climb = (end[2] - image[2]) / length
    secant = math.sqrt(1.0 + climb * climb)
    radius = PENUMBRA * zone_unit(sight.wavenumber, 0.5 * length * secant, length * secant)
    z = image[2] + radius * secant * (sight.softened == SIDES)
    none = as_int64(-1)
    return _Track(image[0], image[1], dx / length, dy / length, 1.0, (none, none), length, z, climb, secant, radius)


@inlined
def _before(mirror: Line, track: _Track) -> _Track:
    """The leg before the one that starts on a mirror."""
    x, y = image_in(mirror, track.x, track.y)
    twice = 2.0 * _leftward(mirror, track.dx, track.dy)
    return _Track(x, y, track.dx + twice * mirror.uy, track.dy - twice * mirror.ux, -track.hand, *track[5:])


@inlined
def _leftward(line: Line, dx: float, dy: float) -> float:
    """The part of a vector that is towards a line's left."""
    return dy * line.ux - dx * line.uy


@inlined
def _shade_by_walls(
    panels: Panels, track: _Track, span: Span, sight: Sight, openings: Table[Openings], visits: Array
) -> None:
    """Close what the walls near a leg block, the last ones first."""
    grid, starts, blocks = panels.faces.blocks
    (near, far), (right, left) = _surroundings(panels, track, span, sight, openings)
    middle = 0.5 * (right + left)
    x, y = track.x - middle * track.dy, track.y + middle * track.dx
    start, end = (x + near * track.dx, y + near * track.dy), (x + far * track.dx, y + far * track.dy)
    pad = 0.5 * (left - right)
    visits[0] += 1
    for row in _cells_back(start[1], end[1], pad, grid.y, grid.cell, grid.rows):
        from_x, to_x = _span_in_row(grid, row, start, end, pad)
        for column in _cells_back(from_x, to_x, pad, grid.x, grid.cell, grid.columns):
            if is_closed(sight, openings):
                return
            cell = row * grid.columns + column
            for block in blocks[starts[cell] : starts[cell + 1]]:
                lanes = _pieces_within(track, block, (near, far), (right, left))
                while lanes:
                    line = as_int64(block.line[lowest_bit(lanes)])
                    lanes &= lanes - 1
                    if visits[line + 1] != visits[0] and line not in track.mirrors:
                        visits[line + 1] = visits[0]
                        _shade_by_line(panels, track, line, as_int64(WHOLE), sight, openings)


@inlined
def _surroundings(
    panels: Panels, track: _Track, span: Span, sight: Sight, openings: Table[Openings]
) -> tuple[Span, Span]:
    """The metres along a leg, and to its left, within which a wall may close anything that is open."""
    radius = track.radius * sight.ribbons[0, 0]
    near = max(span[START] - radius * _slant(panels, track, START), 0.0)
    far = min(span[END] + radius * _slant(panels, track, END), track.length)
    widest_at = min(max(0.5 * track.length, near), max(far, near)) * track.secant
    unit = zone_unit(sight.wavenumber, widest_at, track.length * track.secant) * sight.ribbons[0, 0]
    low, high = hull_of(openings[0])
    other_low, other_high = hull_of(openings[sight.ribbon_count - 1])
    low, high = min(min(low, other_low), 0.0) * unit, max(max(high, other_high), 0.0) * unit
    return (near, far), (low, high) if track.hand > 0.0 else (-high, -low)


@inlined
def _slant(panels: Panels, track: _Track, side: int) -> float:
    """The metres by which a ray that is a metre beside a leg meets the mirror at one end sooner, or later."""
    if track.mirrors[side] < 0:
        return 0.0
    mirror = panels.faces.lines[track.mirrors[side]]
    return abs((track.dx * mirror.ux + track.dy * mirror.uy) / _leftward(mirror, track.dx, track.dy))


@inlined
def _zone_at(sight: Sight, track: _Track, at: float) -> float:
    """The metres of a zone unit."""
    return zone_at(sight, at * track.secant, track.length * track.secant)


@inlined
def _cells_back(start: float, end: float, pad: float, origin: float, cell: float, count: int) -> range:
    """The rows or columns within `pad` metres of an interval, from its end to its start."""
    first = int(min(max((min(start, end) - pad - origin) / cell, 0.0), count))
    after = int(min(max((max(start, end) + pad - origin) / cell + 1.0, first), count))
    return range(after - 1, first - 1, -1) if start < end else range(first, after, 1)


@inlined
def _span_in_row(grid: Grid, row: int, start: tuple[float, float], end: tuple[float, float], pad: float) -> Span:
    """The x at which a segment comes within `pad` metres of a row of cells, and that at which it leaves."""
    run = end[1] - start[1]
    if abs(run) < 1e-9:
        return start[0], end[0]
    bottom = grid.y + row * grid.cell - start[1]
    one, other = min(max((bottom - pad) / run, 0.0), 1.0), min(max((bottom + grid.cell + pad) / run, 0.0), 1.0)
    return start[0] + min(one, other) * (end[0] - start[0]), start[0] + max(one, other) * (end[0] - start[0])


@inlined
def _pieces_within(track: _Track, block: CellBlock, along: Span, leftward: Span) -> int:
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


@kernel
def _shade_by_line(
    panels: Panels, track: _Track, number: int, side: int, sight: Sight, openings: Table[Openings]
) -> int:
    """Close what a line blocks as a WHOLE, or what one side of it does not catch. Returns that mirror's surface."""
    line = panels.faces.lines[number]
    x, y = line.x - track.x, line.y - track.y
    along = x * track.dx + y * track.dy, line.ux * track.dx + line.uy * track.dy
    per_across = track.hand / sight.ribbons[0, 0]
    aside = (y * track.dx - x * track.dy) * per_across, (line.uy * track.dx - line.ux * track.dy) * per_across
    span = _between((-line.slack, line.length + line.slack), along, OFF_THE_ENDS, track.length - OFF_THE_ENDS)
    span = _between(span, aside, -track.radius, track.radius)
    if side == WHOLE:
        span = _between_mirrors(panels, track, line, span, sight.tolerance)
        if not span[0] < span[1]:
            return -1
    if sight.ribbon_count == 1 and not _is_tall(panels, track, line, side, span, along):
        use_both_ribbons(sight, openings)
    surface = -1
    for ribbon in range(sight.ribbon_count):
        up = sight.ribbons[ribbon, 1] * track.secant
        height = track.z + track.climb * along[0] + up * aside[0], track.climb * along[1] + up * aside[1]
        shaded = openings[ribbon if side == WHOLE else SPARE]
        if side != WHOLE:
            open_wide(shaded)
        run = math.inf, -math.inf
        piece = piece_at(panels.faces, line, span[0])
        since = span[0]
        while since < span[1]:
            until = span[1] if piece == line.end - 1 else min(panels.faces.pieces[piece].until, span[1])
            part = _part_met(panels, track, line, piece, side, (since, until), height, sight)
            if part[0] < part[1] and (side != WHOLE or panels.outlines[piece].is_opaque):
                if part[0] > run[1]:  # the pieces of one wall are joined, so that its seams are not taken for edges
                    _close_run(sight, track, along, aside, run, shaded)
                    run = part
                run = run[0], part[1]
                if side != WHOLE and (surface < 0 or _value(aside, since) * _value(aside, until) <= 0.0):
                    surface = as_int64(panels.outlines[piece].surfaces[side])
            elif part[0] < part[1]:
                sight.is_undecided |= _value(aside, part[0]) * _value(aside, part[1]) <= 0.0
            since = until
            piece += 1
        _close_run(sight, track, along, aside, run, shaded)
        if side != WHOLE:
            close_beside_mirror(sight, shaded, openings[ribbon])
    return surface


@inlined
def _is_tall(panels: Panels, track: _Track, line: Line, side: int, span: Span, along: Linear) -> bool:
    """Whether a span of a line reaches beyond a leg's penumbra, both upwards and downwards."""
    heights = track.z + track.climb * _value(along, span[0]), track.z + track.climb * _value(along, span[1])
    reach = max(abs(heights[0]), abs(heights[1])) + track.radius * track.secant
    is_tall = True
    for piece in range(piece_at(panels.faces, line, span[0]), piece_at(panels.faces, line, span[1]) + 1):
        is_tall &= min(panels.outlines[piece].tops[side], -panels.outlines[piece].bottoms[side]) >= reach
    return is_tall


@inlined
def _part_met(
    panels: Panels,
    track: _Track,
    line: Line,
    piece: int,
    side: int,
    span: Span,
    height: Linear,
    sight: Sight,
) -> Span:
    """That of a piece's span at which a ribbon of some height meets it."""
    bottom, top = panels.outlines[piece].bottoms[side], panels.outlines[piece].tops[side]
    is_raised = bottom > -top
    if top < bottom or (side == WHOLE and _is_of_an_edge(panels, track, line, piece, sight)):
        return 0.0, 0.0
    if sight.softened == SIDES and (side != WHOLE or is_raised):
        return span if side != WHOLE else (0.0, 0.0)
    if is_raised and panels.has_ground and _value(height, span[0]) + _value(height, span[1]) < 0.0:
        bottom, top = -top, -bottom
    return _between(span, height, bottom, top)


@inlined
def _is_of_an_edge(panels: Panels, track: _Track, line: Line, piece: int, sight: Sight) -> bool:
    """Whether a piece is a part of the wedge at either end of a leg."""
    for side in (START, END):
        if track.mirrors[side] < 0 and sight.edges[side] >= 0:
            since = panels.faces.pieces[piece - 1].until if piece > line.first else 0.0
            top = panels.outlines[piece].tops[WHOLE]
            bottom = max(panels.outlines[piece].bottoms[WHOLE], min(top, 0.0) - 1.0)
            for corner, along in enumerate((since, panels.faces.pieces[piece].until)):
                x, y = line.x + along * line.ux, line.y + along * line.uy
                store(sight.corners[corner], (x, y, top))
                store(sight.corners[corner + 2], (x, y, bottom))
            if is_own_body(sight, side, as_int64(4)):
                return True
    return False


@inlined
def _value(linear: Linear, along: float) -> float:
    """That of something at a place along its line."""
    return linear[0] + linear[1] * along


@inlined
def _between(span: Span, linear: Linear, least: float, most: float) -> Span:
    """The part of a span on which something lies between two bounds."""
    per_unit = 1.0 / (linear[1] if linear[1] else 1e-30)
    one, other = (least - linear[0]) * per_unit, (most - linear[0]) * per_unit
    return max(span[0], min(one, other)), min(span[1], max(one, other))


@inlined
def _between_mirrors(panels: Panels, track: _Track, line: Line, span: Span, tolerance: float) -> Span:
    """The part of a line's span that stands out of the mirrors at both ends of a leg."""
    for side, inward in ((START, 1.0), (END, -1.0)):
        if track.mirrors[side] >= 0:
            mirror = panels.faces.lines[track.mirrors[side]]
            sign = math.copysign(1.0, inward * _leftward(mirror, track.dx, track.dy))
            out = sign * left_of(mirror, line.x, line.y), sign * _leftward(mirror, line.ux, line.uy)
            if max(_value(out, span[0]), _value(out, span[1])) < tolerance:
                return 0.0, 0.0
            span = _between(span, out, 0.0, 1e30)
    return span


@inlined
def _close_run(sight: Sight, track: _Track, along: Linear, aside: Linear, run: Span, openings: Openings) -> None:
    """Close what lies between the ends of a run of pieces, if there is one."""
    if run[0] < run[1]:
        one = _value(aside, run[0]) / _zone_at(sight, track, _value(along, run[0]))
        other = _value(aside, run[1]) / _zone_at(sight, track, _value(along, run[1]))
        close_between(openings, min(one, other), max(one, other))


@inlined
def _meets_an_underside(panels: Panels, track: _Track, span: Span) -> bool:
    """Whether a leg does, which no wall would show."""
    for z in panels.undersides:
        for sign in (1.0, -1.0 if panels.has_ground else 1.0):
            at = (sign * z - track.z) / track.climb
            is_on_leg = span[0] + 1e-3 < at < span[1] - 1e-3
            if is_on_leg and cap_at(panels.prisms, track.x + at * track.dx, track.y + at * track.dy, z, False) >= 0:
                return True
    return False
