"""Looks along a subpath of an extruded scene, at its mirrors and at the walls near each of its legs."""

from raytrace.engine.solve.penumbra.line_shadows import shade_by_line
from raytrace.engine.solve.penumbra.openings import Openings, hull_of
from raytrace.engine.solve.penumbra.panels import LEFT, RIGHT, WHOLE, Panels
from raytrace.engine.solve.penumbra.sight import END, START, Sight, is_closed
from raytrace.engine.solve.penumbra.tracks import (
    Span,
    Track,
    cells_back,
    last_track_of,
    leftward_part,
    pieces_within,
    span_in_row,
    track_before,
)
from raytrace.geometry.prisms import cap_at
from raytrace.geometry.walk import left_of
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import lowest_bit
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector
from raytrace.physics.penumbra import zone_unit

_STEEPEST = 0.05  # the least cosine of a subpath's elevation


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
    last_track = last_track_of(sight, image, end)
    sight.is_undecided = last_track.secant * _STEEPEST > 1.0
    for among_walls in (False, True):  # the mirrors come first, since they need no search
        track = last_track
        until = track.length
        for place in range(len(mirrors) - 1, -2, -1):
            mirror = as_int64(mirrors[place] if place >= 0 else -1)
            if mirror >= len(lines):  # the ground or the ceiling
                continue
            track = Track(*track[:5], (mirror, track.mirrors[START]), *track[6:])
            since = leftward = 0.0
            if mirror >= 0:
                leftward = leftward_part(lines[mirror], track.dx, track.dy)
                since = -left_of(lines[mirror], track.x, track.y) / leftward
            if among_walls:
                _shade_by_walls(panels, track, (since, until), sight, openings, visits)
                sight.is_undecided |= _meets_an_underside(panels, track, (since, until))
            elif mirror >= 0 and 0.0 < since < track.length:
                side = as_int64(LEFT if leftward > 0.0 else RIGHT)
                surfaces[place] = shade_by_line(panels, track, mirror, side, sight, openings)
            elif mirror >= 0:
                openings[0].count = openings[1].count = 0
            if is_closed(sight, openings):
                return
            if mirror >= 0:
                track = track_before(lines[mirror], track)
            until = since


@inlined
def _shade_by_walls(
    panels: Panels, track: Track, span: Span, sight: Sight, openings: Table[Openings], visits: Array
) -> None:
    """Close what the walls near a leg block, the last ones first."""
    grid, starts, blocks = panels.faces.blocks
    (near, far), (right, left) = _surroundings(panels, track, span, sight, openings)
    middle = 0.5 * (right + left)
    x, y = track.x - middle * track.dy, track.y + middle * track.dx
    start, end = (x + near * track.dx, y + near * track.dy), (x + far * track.dx, y + far * track.dy)
    pad = 0.5 * (left - right)
    visits[0] += 1
    for row in cells_back(start[1], end[1], pad, grid.y, grid.cell, grid.rows):
        from_x, to_x = span_in_row(grid, row, start, end, pad)
        for column in cells_back(from_x, to_x, pad, grid.x, grid.cell, grid.columns):
            if is_closed(sight, openings):
                return
            cell = row * grid.columns + column
            for block in blocks[starts[cell] : starts[cell + 1]]:
                lanes = pieces_within(track, block, (near, far), (right, left))
                while lanes:
                    line = as_int64(block.line[lowest_bit(lanes)])
                    lanes &= lanes - 1
                    if visits[line + 1] != visits[0] and line not in track.mirrors:
                        visits[line + 1] = visits[0]
                        shade_by_line(panels, track, line, as_int64(WHOLE), sight, openings)


@inlined
def _surroundings(
    panels: Panels, track: Track, span: Span, sight: Sight, openings: Table[Openings]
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
def _slant(panels: Panels, track: Track, side: int) -> float:
    """The metres by which a ray that is a metre beside a leg meets the mirror at one end sooner, or later."""
    if track.mirrors[side] < 0:
        return 0.0
    mirror = panels.faces.lines[track.mirrors[side]]
    return abs((track.dx * mirror.ux + track.dy * mirror.uy) / leftward_part(mirror, track.dx, track.dy))


@inlined
def _meets_an_underside(panels: Panels, track: Track, span: Span) -> bool:
    """Whether a leg does, which no wall would show."""
    for z in panels.undersides:
        for seeming_z in (z, 2.0 * panels.floor - z, 2.0 * panels.ceiling - z):
            at = (seeming_z - track.z) / track.climb
            is_on_leg = span[0] + 1e-3 < at < span[1] - 1e-3
            if is_on_leg and cap_at(panels.prisms, track.x + at * track.dx, track.y + at * track.dy, z, False) >= 0:
                return True
    return False
