"""Lists the pieces that a line in plan view crosses, and those that stand beside it within its Fresnel zone."""

import math
from typing import Annotated, Any, NamedTuple

from raytrace.channel.local_mean import SPREAD_WAVELENGTHS
from raytrace.geometry.face_index import CellBlock, Faces
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import as_bits, lane_of, load, lowest_bit
from raytrace.kernels.records import Array, Int32, Record, Table
from raytrace.physics.screen_sides import REACH

FREE_OF_NAN = True  # see kernels/compiler.py

SAME_SIDE = 0.01  # zone widths, within which pieces are taken to start or end together

_BLUR = 4.0 * SPREAD_WAVELENGTHS  # wavelengths by which the local mean widens a penumbra, as in field/window.py
_LEAST_BLUR = 2.0  # m, so that nothing changes quickly where the zones are narrow
_WIDEST = 5.0  # Fresnel radii
_AT_AN_END = 1e-6  # m
_SHORT_OF_AN_END = 0.01  # m

Ray = tuple[float, float, float, float]  # in plan view: a point and a unit direction


class Corridor(NamedTuple):
    """The space round a path, as wide as the wave that follows it."""

    ray: Ray
    length: float  # m
    path_length: float  # m, which is more if the path goes on
    wavelength: float  # m


class Screen(Record):
    """A piece in a corridor, at the point where it is crossed or else at its end nearest to that."""

    at: float  # m along the corridor
    left: float  # m from its middle, which is 0 for a piece that is crossed
    span: Annotated[Array, float, 2]  # zone widths to the left, from which and up to which it stands
    ends: Annotated[Array, float, (2, 2)]  # m along and to the left, of its right end and of its left end
    reach: Annotated[Array, float, 2]  # m along, between which it is within the corridor
    middle_at: float  # m along, at which its line crosses the middle
    slide: float  # m by which it is met further along, for each zone width to the left
    width: float  # m: one zone width there
    radius: float  # m: of the first Fresnel zone there
    rise: float  # m by which its top is higher there than at the middle of its line
    cosine: float  # of the ray's angle from its normal; negative if the ray comes from the line's left
    line: Int32  # index
    piece: Int32  # index
    # These are left for the caller to fill in.
    top: float  # m, up to which it screens
    steepest: Annotated[Array, float, 2]  # the slopes from either antenna, over which a horizon hides it well


@kernel
def list_screens(faces: Faces, corridor: Corridor, visits: Array, screens: Table[Screen]) -> int:
    """Fill in the screens of a corridor, nearest first, and return their count.

    `screens` needs room for twice the faces' `most_crossings`. `visits` starts as a zero for each piece and one more.
    """
    grid = faces.blocks.grid
    x, y, dx, dy = corridor.ray
    # The grid is searched in bands of cells, which lie across the axis that the corridor follows most.
    runs_in_x = abs(dx) >= abs(dy)
    start, heading, bands = (x - grid.x, dx, grid.columns) if runs_in_x else (y - grid.y, dy, grid.rows)
    offset, drift, cells = (y - grid.y, dy, grid.rows) if runs_in_x else (x - grid.x, dx, grid.columns)
    margin = _widest_between(corridor, 0.0, corridor.length) * abs(drift)
    first, end = _cells_over(start, start + heading * corridor.length, margin, grid.cell, bands)
    visits[-1] += 1
    count = as_int64(0)
    for step in range(end - first):
        band = first + step if heading > 0.0 else end - 1 - step
        middle = ((band + 0.5) * grid.cell - start) / heading
        half = (0.5 * grid.cell + margin) / abs(heading)
        near, far = max(middle - half, 0.0), min(middle + half, corridor.length)
        width = _widest_between(corridor, near, far)
        low, high = _cells_over(offset + drift * near, offset + drift * far, width * abs(heading), grid.cell, cells)
        for across in range(low, high):
            cell = across * grid.columns + band if runs_in_x else band * grid.columns + across
            for block in range(faces.blocks.starts[cell], faces.blocks.starts[cell + 1]):
                count = _add_block(faces, corridor, width, faces.blocks.items[block], visits, screens, count)
    return count


@inlined
def _cells_over(one: float, other: float, margin: float, side: float, cells: int) -> tuple[int, int]:
    """The range of the cells along one axis that hold two places, with a margin round both."""
    first = math.floor((min(one, other) - margin) / side)
    last = math.floor((max(one, other) + margin) / side)
    return max(first, 0), min(last + 1, cells)


@inlined
def _widest_between(corridor: Corridor, near: float, far: float) -> float:
    """The most metres that a corridor reaches to either side, between two distances along it."""
    at = min(max(0.5 * corridor.path_length, near), far)
    return REACH * math.sqrt(_radius_squared(corridor, at) + _blur(corridor) ** 2)


@inlined
def _blur(corridor: Corridor) -> float:
    """The metres by which a zone is widened next to an antenna."""
    return max(_BLUR * corridor.wavelength, _LEAST_BLUR)


@inlined
def _radius_squared(corridor: Corridor, at: float) -> float:
    """That of the first Fresnel zone."""
    return max(corridor.wavelength * at * (1.0 - at / corridor.path_length), 1e-18)


@inlined
def _zone_width(corridor: Corridor, at: float) -> float:
    """In metres. The zone closes on each antenna, so no wave passes behind one."""
    radius_squared = _radius_squared(corridor, at)
    share = at / corridor.path_length
    blur_squared = _blur(corridor) ** 2 * (share**2 + (1.0 - share) ** 2)
    return math.sqrt(min(radius_squared + blur_squared, _WIDEST**2 * radius_squared))


@inlined
def _add_block(
    faces: Faces, corridor: Corridor, width: float, block: CellBlock, visits: Array, screens: Table[Screen], count: int
) -> int:
    """Add those of a block's pieces that are in a corridor and not yet listed, and return the new count."""
    x, y, dx, dy = corridor.ray
    ux, uy = load(block.ux, 0), load(block.uy, 0)
    low, high = load(block.low, 0), load(block.high, 0)
    along, across = ux * dx + uy * dy, uy * dx - ux * dy
    foot_at = -load(block.aside, 0) * across - (x * dx + y * dy)
    foot_left = load(block.aside, 0) * along - (y * dx - x * dy)
    start_at, start_left = foot_at + low * along, foot_left + low * across
    end_at, end_left = foot_at + high * along, foot_left + high * across
    is_beside = ((start_left > width) & (end_left > width)) | ((start_left < -width) & (end_left < -width))
    is_behind = (start_at <= 0.0) & (end_at <= 0.0)
    is_beyond = (start_at >= corridor.length) & (end_at >= corridor.length)
    bits = as_bits((low < high) & ~(is_beside | is_behind | is_beyond))
    while bits:
        lane = lowest_bit(bits)
        bits &= bits - 1
        piece = block.piece[lane]
        if visits[piece] == visits[-1]:
            continue
        visits[piece] = visits[-1]
        one = lane_of(start_at, lane), lane_of(start_left, lane)
        other = lane_of(end_at, lane), lane_of(end_left, lane)
        start, end = _within_length(corridor, one, other), _within_length(corridor, other, one)
        at, left, span = _place_piece(corridor, start, end)
        has_room = left == 0.0 or count < len(screens) - faces.most_crossings
        if span[0] < REACH and span[1] > -REACH and has_room:
            screen = insert_by_distance(screens, count, at)
            count += 1
            screen.left = left
            screen.span[0], screen.span[1] = span
            screen.ends[0, 0], screen.ends[0, 1] = start if start[1] < end[1] else end
            screen.ends[1, 0], screen.ends[1, 1] = end if start[1] < end[1] else start
            screen.width = _zone_width(corridor, at)
            _lay_course(screen, corridor.length)
            screen.cosine = -lane_of(across, lane)
            screen.line = block.line[lane]
            screen.piece = piece
            screen.radius = math.sqrt(_radius_squared(corridor, at))
            screen.rise = _rise_at(faces, screen, corridor.ray)
    return count


@inlined
def _place_piece(
    corridor: Corridor, start: tuple[float, float], end: tuple[float, float]
) -> tuple[float, float, tuple[float, float]]:
    """A screen's `at`, `left` and `span`, from how far along and to the left the two ends of its piece are."""
    one_at, one_left = start
    other_at, other_left = end
    one = one_left / _zone_width(corridor, one_at)
    other = other_left / _zone_width(corridor, other_at)
    if (one > 0.0) != (other > 0.0):
        at, left = one_at + (other_at - one_at) * one_left / (one_left - other_left), 0.0
    elif abs(one) < abs(other):
        at, left = one_at, one_left or -_AT_AN_END  # an end that only touches the middle counts as on the right
    else:
        at, left = other_at, other_left or -_AT_AN_END
    return min(max(at, _AT_AN_END), corridor.length - _AT_AN_END), left, (min(one, other), max(one, other))


@inlined
def _lay_course(screen: Screen, length: float) -> None:
    """Fill in a screen's `slide`, `middle_at` and `reach`, from its place and its ends."""
    right_at, left_at = screen.ends[0, 0], screen.ends[1, 0]
    run = (left_at - right_at) / (screen.ends[1, 1] - screen.ends[0, 1] + 1e-12)
    screen.slide = run * screen.width
    screen.middle_at = screen.at - run * screen.left
    first = max(min(right_at, left_at), screen.middle_at - REACH * abs(screen.slide), _AT_AN_END)
    last = min(max(right_at, left_at), screen.middle_at + REACH * abs(screen.slide), length - _AT_AN_END)
    screen.reach[0] = min(first, screen.at)
    screen.reach[1] = max(last, screen.at)


@inlined
def _within_length(corridor: Corridor, end: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """One end of a piece, or where that leaves the corridor's length on its way there from the other."""
    at, left = end
    if 0.0 <= at <= corridor.length:
        return at, left
    limit = 0.0 if at < 0.0 else corridor.length
    return limit, left + (other[1] - left) * (limit - at) / (other[0] - at)


@inlined
def insert_by_distance(rows: Table[Any], count: int, at: float) -> Any:
    """A new screen or top at a distance, in its place among the sorted `rows[:count]`, for the caller to fill."""
    spot = count
    while spot and rows[spot - 1].at > at:
        rows[spot] = rows[spot - 1]
        spot -= 1
    rows[spot].at = at
    return rows[spot]


@inlined
def _rise_at(faces: Faces, screen: Screen, ray: Ray) -> float:
    """How much higher than at its middle a line's panels are at a screen, as under a sloping ridge."""
    line = faces.lines[screen.line]
    x, y, dx, dy = ray
    east = x + screen.at * dx - screen.left * dy - line.x
    north = y + screen.at * dy + screen.left * dx - line.y
    return line.rise * (east * line.ux + north * line.uy - 0.5 * line.length)


@inlined
def is_crossed(screen: Screen) -> bool:
    """Whether a screen stands in the middle of its corridor, and not only beside that."""
    return screen.left == 0.0


@inlined
def stands_at(screen: Screen, aside: float) -> bool:
    """Whether a screen stands in the way that is `aside` zone widths to the left."""
    return (screen.span[0] <= aside) & (aside < screen.span[1])


@inlined
def distance_at(screen: Screen, aside: float) -> float:
    """The metres along at which a screen is met `aside` zone widths to the left, or else those of its nearer end."""
    at = screen.middle_at + screen.slide * aside
    return min(max(at, screen.reach[0]), screen.reach[1])


@inlined
def place_at(screen: Screen, aside: float) -> tuple[float, float]:
    """The metres along and to the left at which a screen is met `aside` zone widths to the left, short of its ends."""
    if aside == 0.0:
        return screen.at, 0.0
    right_at, rightmost = screen.ends[0, 0], screen.ends[0, 1]
    left_at, leftmost = screen.ends[1, 0], screen.ends[1, 1]
    extent = leftmost - rightmost + 1e-12
    margin = min(_SHORT_OF_AN_END / extent, 0.5)
    share = min(max((aside * screen.width - rightmost) / extent, margin), 1.0 - margin)
    return right_at + share * (left_at - right_at), rightmost + share * extent
