"""The shadow of one line of an extruded scene. Walls are vertical, so each course is one segment in any ribbon."""

import math

from raytrace.engine.solve.penumbra.openings import Openings, open_wide, shade_between
from raytrace.engine.solve.penumbra.panels import ENDLESS, OPAQUE, WHOLE, Course, Panels
from raytrace.engine.solve.penumbra.sight import (
    END,
    OFF_THE_ENDS,
    SIDES,
    SPARE,
    START,
    Sight,
    close_beside_mirror,
    is_own_body,
    use_both_ribbons,
    zone_at,
)
from raytrace.engine.solve.penumbra.slabs import passed_by
from raytrace.engine.solve.penumbra.tracks import Span, Track, leftward_part
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import left_of, piece_at
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import store

_SEAM = 1e-9  # m along a line, within which two parts touch

Linear = tuple[float, float]  # something along a line: its value at the start, and its change with each metre


@kernel
def shade_by_line(panels: Panels, track: Track, number: int, side: int, sight: Sight, openings: Table[Openings]) -> int:
    """Shade what a line covers as a WHOLE, or close what one side of it does not catch; and give that one's surface."""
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
        run_passes = 0j
        piece = piece_at(panels.faces, line, span[0])
        since = span[0]
        while since < span[1]:
            until = span[1] if piece == line.end - 1 else min(panels.faces.pieces[piece].until, span[1])
            is_skipped = side == WHOLE and _is_of_an_edge(panels, track, line, piece, sight)
            for index in range(_first_course(panels, piece, side), _first_course(panels, piece, side + 1)):
                course = panels.courses[index]
                part = _part_met(panels, course, side, (since, until), height, sight)
                if is_skipped or not part[0] < part[1]:
                    continue
                passes = _passed_by_course(panels, track, line, course) if side == WHOLE else 0j
                if abs(part[0] - run[1]) > _SEAM or passes != run_passes:  # so that seams are not taken for edges
                    _shade_run(sight, track, along, aside, run, run_passes, shaded)
                    run = part
                    run_passes = passes
                run = run[0], part[1]
                if side != WHOLE and (surface < 0 or _value(aside, part[0]) * _value(aside, part[1]) <= 0.0):
                    surface = as_int64(course.surface)
            since = until
            piece += 1
        _shade_run(sight, track, along, aside, run, run_passes, shaded)
        if side != WHOLE:
            close_beside_mirror(sight, shaded, openings[ribbon])
    return surface


@inlined
def _first_course(panels: Panels, piece: int, side: int) -> int:
    """That of one side of a piece. The next side's is the end of them."""
    return panels.starts[3 * piece + side]


@inlined
def _passed_by_course(panels: Panels, track: Track, line: Line, course: Course) -> complex:
    """The share of a leg's field."""
    if course.surface == OPAQUE:
        return 0j
    head_on = leftward_part(line, track.dx, track.dy) / track.secant
    normal = head_on, line.ux * track.dx + line.uy * track.dy, head_on * track.climb
    return passed_by(panels.slabs, as_int64(course.surface), normal)


@inlined
def _is_tall(panels: Panels, track: Track, line: Line, side: int, span: Span, along: Linear) -> bool:
    """Whether nothing changes with height on a span of a line, within a leg's penumbra."""
    heights = track.z + track.climb * _value(along, span[0]), track.z + track.climb * _value(along, span[1])
    lowest = min(heights[0], heights[1]) - track.radius * track.secant
    highest = max(heights[0], heights[1]) + track.radius * track.secant
    is_tall = True
    for piece in range(piece_at(panels.faces, line, span[0]), piece_at(panels.faces, line, span[1]) + 1):
        for index in range(_first_course(panels, piece, side), _first_course(panels, piece, side + 1)):
            course = panels.courses[index]
            is_tall &= not (lowest < course.bottom < highest or lowest < course.top < highest)
    return is_tall


@inlined
def _part_met(panels: Panels, course: Course, side: int, span: Span, height: Linear, sight: Sight) -> Span:
    """That of a piece's span at which a ribbon of some height meets one of its courses."""
    if sight.softened == SIDES:
        may_pass_under = course.bottom > max(panels.floor, -ENDLESS)
        may_bounce_over = panels.ceiling < math.inf and course.top < ENDLESS
        if side != WHOLE or may_pass_under or may_bounce_over:
            return span if side != WHOLE else (0.0, 0.0)
    return _between(span, height, course.bottom, course.top)


@inlined
def _is_of_an_edge(panels: Panels, track: Track, line: Line, piece: int, sight: Sight) -> bool:
    """Whether a piece is a part of the wedge at either end of a leg."""
    for side in (START, END):
        if track.mirrors[side] < 0 and sight.edges[side] >= 0:
            since = panels.faces.pieces[piece - 1].until if piece > line.first else 0.0
            top = min(max(panels.faces.pieces[piece].top, -ENDLESS), ENDLESS)
            bottom = min(max(panels.faces.pieces[piece].bottom, -ENDLESS), ENDLESS)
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
def _between_mirrors(panels: Panels, track: Track, line: Line, span: Span, tolerance: float) -> Span:
    """The part of a line's span that stands out of the mirrors at both ends of a leg."""
    for side, inward in ((START, 1.0), (END, -1.0)):
        if track.mirrors[side] >= 0:
            mirror = panels.faces.lines[track.mirrors[side]]
            sign = math.copysign(1.0, inward * leftward_part(mirror, track.dx, track.dy))
            out = sign * left_of(mirror, line.x, line.y), sign * leftward_part(mirror, line.ux, line.uy)
            if max(_value(out, span[0]), _value(out, span[1])) < tolerance:
                return 0.0, 0.0
            span = _between(span, out, 0.0, 1e30)
    return span


@inlined
def _shade_run(
    sight: Sight, track: Track, along: Linear, aside: Linear, run: Span, passed: complex, openings: Openings
) -> None:
    """Shade what lies between the ends of a run of like courses, if there is one."""
    if run[0] < run[1]:
        one = _value(aside, run[0]) / _zone_at(sight, track, _value(along, run[0]))
        other = _value(aside, run[1]) / _zone_at(sight, track, _value(along, run[1]))
        shade_between(openings, min(one, other), max(one, other), passed)


@inlined
def _zone_at(sight: Sight, track: Track, at: float) -> float:
    """The metres of a zone unit."""
    return zone_at(sight, at * track.secant, track.length * track.secant)
