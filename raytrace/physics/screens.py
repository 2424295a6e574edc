"""The field behind a row of absorbing screens: the Fresnel-Kirchhoff integral of docs/physics.md, equation (12).

Heights are counted from a *string* pulled taut from one antenna to the other over the tops of the screens. Turned by
45° in the complex plane, the integral is the chance that a Brownian bridge clears them all, which bridge.py finds.

Each antenna comes with its images, so a row has several starts and several ends. A *passage* joins one start to one
end. The *base* passage joins the first of each, which are the antennas themselves.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import complex_in, set_complex
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Record, Table
from raytrace.physics.bridge import PINNED, Barrier, Bridges, find_chances
from raytrace.physics.complexes import EIGHTH_TURN, inverse, phasor

FREE_OF_NAN = True  # see kernels/compiler.py

START = 0  # the transmitter's side of a row
END = 1  # the receiver's side

_CLEARANCE = 3.0  # standard deviations under the string at which a screen has no effect


class Passage(Record):
    """The way over a row of screens from one start to one end."""

    factor: complex  # multiplies the free-space field over the string's length
    length: float  # m, of the string
    slopes: Annotated[Array, float, 2]  # rise over run of the string at START and at END, each away from its own end
    anchor: int  # the point up to which the string is that of the base passage, or 0
    blocked: bool  # whether the string bends at all


class Bend(Record):
    """A point of a string: one of its ends, or a top on which it bends."""

    point: int  # index in the row
    barrier: int  # index among the barriers of its bridge


class _Sizes(Record):
    """How much of each array a row uses."""

    screens: int
    ends: Annotated[Array, int, 2]  # the counts of its starts and of its ends
    bends: int  # the points of its base string, both ends included


class _Tail(NamedTuple):
    """The part of a string that has to be solved: from a bend of the base string to a moved end, or else all of it."""

    is_partial: bool
    first: int  # the point at which it starts
    last: int  # the point at which it ends
    step: int  # +1, or -1 if it runs back to a moved start
    kept_length: float  # m, of the rest of the string
    arrival: tuple[float, float]  # the `_direction` in which the rest arrives at its first point


class Rows(NamedTuple):
    """Up to eight rows of points in order of x: an antenna, the tops of screens, an antenna.

    From `bends` on is workspace. Where that has two slots, 0 is for the base passages and 1 for the others.
    """

    xs: Array  # (rows, points), m along the ground
    zs: Array  # (rows, points), m up
    ends: Array  # (rows, START or END, images, 2): x and z of each antenna and its images, m
    sizes: Table[_Sizes]  # (rows,)
    passages: Table[Passage]  # (rows, starts, ends): the results
    bends: Table[Bend]  # (slots, rows, points): the strings
    barriers: Table[Barrier]  # (slots, points)
    bridges: Table[Bridges]  # (1,)
    waiting: Array  # (lanes, 3): the row, start and end of each bridge that is not yet solved


def new_rows(points: int, ends: int, workspace: Callable[[str, tuple[int, ...], Any], Array]) -> Rows:
    """Room for rows of `points` points, with `ends` images at either side. `workspace` gives large arrays, by name."""
    xs, zs = workspace("tops", (2, WIDTH, points), float)
    return Rows(
        xs=xs,
        zs=zs,
        ends=np.empty((WIDTH, 2, ends, 2)),
        sizes=np.empty(WIDTH, _Sizes),
        passages=np.empty((WIDTH, ends, ends), Passage),
        bends=workspace("strings", (2, WIDTH, points), Bend),
        barriers=workspace("barriers", (2, points), Barrier),
        bridges=workspace("bridges", (1,), Bridges),
        waiting=np.empty((WIDTH, 3), np.int64),
    )


@kernel
def pass_over(rows: Rows, count: int, wavenumber: float) -> None:
    """Fill `passages[row, i, j]` for each pair of a start and an end, in the first `count` rows.

    Moving one end changes only the tail of the string, so only that is solved again. Two tails that do not meet are
    taken to act independently.
    """
    ends = rows.passages.shape[1]
    lanes = 0
    for pair in range(ends * ends):
        start, end = divmod(pair, ends)
        for row in range(count):
            if _exists(rows, row, start, end) and not _tails_are_apart(rows.passages[row], start, end):
                _pull_string(rows, row, start, end, lanes, wavenumber)
                rows.waiting[lanes, 0] = row
                rows.waiting[lanes, 1] = start
                rows.waiting[lanes, 2] = end
                lanes += 1
                # The base passages are solved by themselves, because the others start from their messages.
                if lanes == WIDTH or (pair == 0 and lanes == count):
                    _find_factors(rows, lanes, as_int64(pair > 0))
                    lanes = 0
    if lanes:
        _find_factors(rows, lanes, as_int64(1))
    for row in range(count):
        passages = rows.passages[row]
        for start in range(1, rows.sizes[row].ends[START]):
            for end in range(1, rows.sizes[row].ends[END]):
                if _tails_are_apart(passages, start, end):
                    _combine_tails(passages[0, 0], passages[start, 0], passages[0, end], passages[start, end])


@inlined
def horizon_of(rows: Rows, row: int, side: int) -> float:
    """The x of the bend nearest to one side on a solved row's base string, or if it has none, of the other antenna."""
    if rows.sizes[row].bends == 2:
        return rows.ends[row, END - side, 0, 0]
    bend = 1 if side == START else rows.sizes[row].bends - 2
    return rows.xs[row, rows.bends[0, row, bend].point]


@inlined
def _exists(rows: Rows, row: int, start: int, end: int) -> bool:
    """Whether a row has that start and that end."""
    return start < rows.sizes[row].ends[START] and end < rows.sizes[row].ends[END]


@inlined
def _tails_are_apart(passages: Table[Passage], start: int, end: int) -> bool:
    """Whether both ends are moved, and some of the base string stays as it is between their tails."""
    return start > 0 and end > 0 and 0 < passages[start, 0].anchor < passages[0, end].anchor


@inlined
def _find_factors(rows: Rows, lanes: int, slot: int) -> None:
    """Solve the bridges that wait in the first `lanes` lanes, and give each passage its factor."""
    find_chances(rows.barriers[slot], rows.bridges[0], lanes, slot == 0)
    for lane in range(lanes):
        row = rows.waiting[lane, 0]
        start, end = rows.waiting[lane, 1], rows.waiting[lane, 2]
        rows.passages[row, start, end].factor = complex_in(rows.bridges[0].chance, lane)


@inlined
def _combine_tails(base: Passage, moved_start: Passage, moved_end: Passage, passage: Passage) -> None:
    """Fill in the passage with both ends moved, from the changes that moving each one makes to the base."""
    passage.length = moved_start.length + moved_end.length - base.length
    passage.blocked = True
    passage.slopes[START] = moved_start.slopes[START]
    passage.slopes[END] = moved_end.slopes[END]
    scale = math.sqrt(passage.length * base.length / (moved_start.length * moved_end.length))
    # Without the 1e100, the squares in `inverse` would underflow.
    passage.factor = moved_start.factor * inverse(base.factor * 1e100) * moved_end.factor * (scale * 1e100)


@inlined
def _pull_string(rows: Rows, row: int, start: int, end: int, lane: int, wavenumber: float) -> None:
    """Write a passage but for its factor, and its bridge into a lane."""
    xs, zs = rows.xs[row], rows.zs[row]
    last = rows.sizes[row].screens + 1
    xs[0], zs[0] = rows.ends[row, START, start, 0], rows.ends[row, START, start, 1]
    xs[last], zs[last] = rows.ends[row, END, end, 0], rows.ends[row, END, end, 1]
    moved_side = START if start else END
    tail = _enter_bridge(rows, row, lane, moved_side, (start == 0) != (end == 0))

    slot = as_int64(start + end > 0)
    string = rows.bends[slot, row]
    bends = taut_string(xs, zs, tail.first, tail.last, tail.step, string)
    if not slot:
        rows.sizes[row].bends = bends
    count, length, slopes = _lay_barriers(xs, zs, string[:bends], tail, wavenumber, rows.barriers[slot], lane)

    passage = rows.passages[row, start, end]
    if tail.is_partial:
        passage.slopes[moved_side] = slopes[END]
        passage.slopes[END - moved_side] = rows.passages[row, 0, 0].slopes[END - moved_side]
    else:
        passage.slopes[START], passage.slopes[END] = slopes
    passage.length = tail.kept_length + length
    passage.anchor = tail.first
    passage.blocked = tail.is_partial or bends > 2
    bridges = rows.bridges[0]
    bridges.count[lane] = count
    bridges.length[lane] = length
    bridges.whole[lane] = passage.length


@inlined
def _enter_bridge(rows: Rows, row: int, lane: int, moved_side: int, one_end_is_moved: bool) -> _Tail:
    """Find the tail that has to be solved, and write the message at its start into a lane of the bridges."""
    xs, zs = rows.xs[row], rows.zs[row]
    entry = rows.bridges[0].entry
    last = rows.sizes[row].screens + 1
    base_string = rows.bends[0, row]
    bend = _last_kept_bend(xs, zs, base_string[: rows.sizes[row].bends], moved_side) if one_end_is_moved else 0
    if not bend:
        for part in range(len(PINNED)):
            set_complex(entry[part], lane, PINNED[part])
        return _Tail(False, 0, last, 1, 0.0, (0.0, 0.0))

    barrier = rows.barriers[0, base_string[bend].barrier]
    for part in range(len(PINNED)):
        set_complex(entry[part], lane, complex_in(barrier.messages[END - moved_side, part], row))
    first = base_string[bend].point
    step = 1 if moved_side == END else -1
    dx, dz, _ = _direction(xs, zs, base_string[bend - step].point, first)
    if moved_side == END:
        return _Tail(True, first, last, step, barrier.at[row], (dx, dz))
    return _Tail(True, first, 0, step, rows.passages[row, 0, 0].length - barrier.at[row], (dx, dz))


@inlined
def _lay_barriers(
    xs: Array, zs: Array, string: Table[Bend], tail: _Tail, wavenumber: float, barriers: Table[Barrier], lane: int
) -> tuple[int, float, tuple[float, float]]:
    """Write a barrier into a lane for each bend of a tail's string, and for each top close under it.

    Returns their count, the string's length, and its slopes away from its first point and from its last. The first
    slope is found only for a whole string.
    """
    count = 0
    length = 0.0
    first_slope = 0.0
    scale = math.sqrt(wavenumber)
    dx, dz = tail.arrival
    for bend in range(len(string) - 1):
        near, far = string[bend].point, string[bend + 1].point
        last_dx, last_dz = dx, dz
        dx, dz, span = _direction(xs, zs, near, far)
        if bend or tail.is_partial:
            turn = math.sqrt((dx - last_dx) ** 2 + (dz - last_dz) ** 2)
            string[bend].barrier = count
            count = _add_barrier(barriers, count, lane, length, EIGHTH_TURN * (scale * turn), 0j)
        else:
            first_slope = dz / dx
        for screen in range(near + tail.step, far, tail.step):
            run, rise = abs(xs[screen] - xs[near]), zs[screen] - zs[near]
            count = _add_lit_top(barriers, count, lane, length, (run, rise), (dx, dz, span), scale)
        length += span
    return count, length, (first_slope, -dz / dx)


@inlined
def _last_kept_bend(xs: Array, zs: Array, base_string: Table[Bend], moved_side: int) -> int:
    """The bend of the base string, nearest to a moved end, on which the string still turns. 0 if there is none."""
    bends = len(base_string)
    step = 1 if moved_side == END else -1
    moved = base_string[bends - 1 if moved_side == END else 0].point
    for count in range(1, bends - 1):
        bend = bends - 1 - count if moved_side == END else count
        if _stands_above(xs, zs, base_string[bend].point, base_string[bend - step].point, moved):
            return bend
    return 0


@inlined
def taut_string(xs: Array, zs: Array, first: int, last: int, step: int, string: Table[Bend]) -> int:
    """Write the upper convex hull of the points from `first` to `last` into `string`, and return its count."""
    count = 0
    for point in range(first, last + step, step):
        while count > 1 and not _stands_above(xs, zs, string[count - 1].point, string[count - 2].point, point):
            count -= 1
        string[count].point = point
        count += 1
    return count


@inlined
def _stands_above(xs: Array, zs: Array, point: int, near: int, far: int) -> bool:
    """Whether a point is above the straight line from the point `near` to the point `far`."""
    return (zs[point] - zs[near]) * abs(xs[far] - xs[near]) > (zs[far] - zs[near]) * abs(xs[point] - xs[near])


@inlined
def _direction(xs: Array, zs: Array, near: int, far: int) -> tuple[float, float, float]:
    """The cosine and the sine of the climb from one point to another, and their distance."""
    run, rise = abs(xs[far] - xs[near]), zs[far] - zs[near]
    span = math.sqrt(run * run + rise * rise)
    return run / span, rise / span, span


@inlined
def _add_lit_top(
    barriers: Table[Barrier],
    count: int,
    lane: int,
    at: float,
    offset: tuple[float, float],
    straight: tuple[float, float, float],
    scale: float,
) -> int:
    """Add a barrier for a top under a straight part of the string, unless it is well clear. Returns the new count.

    That part starts `at` metres from the entry and has the `_direction` `straight`. The top lies at `offset` from its
    start, and `scale` is √k.
    """
    run, rise = offset
    dx, dz, span = straight
    top = (rise * dx - run * dz) * scale
    # The square of the clearance that is needed. Both sides are times span·dx², to save a division.
    needed = run * (span * dx - run) * _CLEARANCE**2
    if top * top * span * dx * dx < needed:
        # Turning a well-lit top back to the real axis fades its ripple, which no Gaussian could follow.
        turned = top * phasor(0.25 * math.pi * (1.0 - top * top * span * dx * dx / needed))
        return _add_barrier(barriers, count, lane, at + run / dx, 0j, turned)
    return count


@inlined
def _add_barrier(barriers: Table[Barrier], count: int, lane: int, at: float, drift: complex, top: complex) -> int:
    """Append a barrier to the `count` that a lane has, and return the new count."""
    barriers[count].at[lane] = at
    set_complex(barriers[count].drift, lane, drift)
    set_complex(barriers[count].top, lane, top)
    return count + 1
