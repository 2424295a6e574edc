"""The field behind a row of absorbing screens: the Fresnel-Kirchhoff integral of docs/physics.md, equation (12).

Heights are counted from a string pulled taut over the screens. Turned by 45° in the complex plane, the integral is the
chance that a Brownian bridge clears them all.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.jit import Array, Record, inlined, kernel, record, wide
from raytrace.physics.bridge import PINNED, THRESHOLD, chance
from raytrace.physics.complexes import EIGHTH_TURN, inverse, phasor

# `factor` multiplies the free-space field over the string's `length`. Each of the `slopes` is away from its own end.
# `anchor` is the point up to which the string is that of the first passage, and `blocked` whether it bends at all.
PASSAGE = record(factor="c16", length="f8", slopes=("f8", 2), anchor="i8", blocked="?")
# A point on which the string bends, and its place among the thresholds.
_BEND = record(point="i8", threshold="i8")

_CLEAR = 3.0  # standard deviations under the string at which a screen has no effect
START, END = 0, 1


class Row(NamedTuple):
    """Points in order of x: an antenna, the tops of screens, an antenna. `ends[START or END, i]` are (x, z) for those.

    The rest is workspace: row 0 for the passage between the first two ends, and row 1 for the others.
    """

    xs: Array
    zs: Array
    ends: Array
    passages: Array
    bends: Array
    thresholds: Array


def new_row(points: int, ends: int) -> Row:
    places = np.empty(points), np.empty(points), np.empty((2, ends, 2))
    return Row(*places, np.empty((ends, ends), PASSAGE), np.empty((2, points), _BEND), np.empty((2, points), THRESHOLD))


@kernel
def pass_over(row: Row, screens: int, starts: int, ends: int, wavenumber: float) -> None:
    """Fill `passages[i, j]` for each pair of a start and an end.

    Moving one end changes only the tail of the string, so only that is solved again. Two tails that do not meet are
    taken to act independently.
    """
    passages, last = row.passages, screens + 1
    bends = 0
    for start in range(starts):
        for end in range(ends):
            own, one, other = passages[start, end], passages[start, 0], passages[0, end]
            if start and end and 0 < one.anchor < other.anchor:
                _combine(passages[0, 0], one, other, own)
                continue
            row.xs[0], row.zs[0] = row.ends[START, start, 0], row.ends[START, start, 1]
            row.xs[last], row.zs[last] = row.ends[END, end, 0], row.ends[END, end, 1]
            side = START if start else END
            bend = _anchor(row, bends, side) if (start == 0) != (end == 0) else 0
            count = _solve(row, last, bends, bend, side, wide(start + end > 0), wavenumber, own)
            bends = count if start + end == 0 else bends


@inlined
def _combine(base: Record, one: Record, other: Record, own: Record) -> None:
    own.length, own.blocked = one.length + other.length - base.length, True
    own.slopes[START], own.slopes[END] = one.slopes[START], other.slopes[END]
    scale = math.sqrt(own.length * base.length / (one.length * other.length))
    own.factor = one.factor * inverse(base.factor * 1e100) * other.factor * (scale * 1e100)  # squares would underflow


@inlined
def _anchor(row: Row, bends: int, side: int) -> int:
    """The bend nearest to a moved end that the string still turns on, or 0."""
    xs, zs, step = row.xs, row.zs, 1 if side == END else -1
    moved = row.bends[0, bends - 1 if side == END else 0].point
    for count in range(1, bends - 1):
        bend = bends - 1 - count if side == END else count
        at, before = row.bends[0, bend].point, row.bends[0, bend - step].point
        if (zs[at] - zs[before]) * abs(xs[moved] - xs[before]) > (zs[moved] - zs[before]) * abs(xs[at] - xs[before]):
            return bend
    return 0


@inlined
def _solve(row: Row, last: int, bends: int, bend: int, side: int, spare: int, wavenumber: float, own: Record) -> int:
    """From a `bend` of the first string to one `side`, or the whole row. Returns the count of its bends and ends."""
    xs, zs, hull, thresholds, base = row.xs, row.zs, row.bends[spare], row.thresholds[spare], row.passages[0, 0]
    first, step, entry, before, dx, dz = 0, 1, PINNED, 0.0, 0.0, 0.0
    if bend:
        step, last = (1, last) if side == END else (-1, 0)
        first, behind = row.bends[0, bend].point, row.bends[0, bend - step].point
        dx, dz, _ = _direction(xs, zs, behind, first)
        kept = row.thresholds[0, row.bends[0, bend].threshold]
        message, before = kept.messages[END - side], kept.at if side == END else base.length - kept.at
        entry = message[0], message[1], message[2], message[3]
    count, used, length, scale = _taut_string(xs, zs, first, last, step, hull), 0, 0.0, math.sqrt(wavenumber)
    for place in range(count - 1):
        a, b, last_dx, last_dz = hull[place].point, hull[place + 1].point, dx, dz
        dx, dz, span = _direction(xs, zs, a, b)
        if place or bend:
            turn, hull[place].threshold = math.sqrt((dx - last_dx) ** 2 + (dz - last_dz) ** 2), used
            thresholds[used].at, thresholds[used].drift, thresholds[used].top = length, EIGHTH_TURN * (scale * turn), 0j
            used += 1
        else:
            own.slopes[START] = dz / dx
        for index in range(a + step, b, step):
            along = abs(xs[index] - xs[a])
            top, reach = ((zs[index] - zs[a]) * dx - along * dz) * scale, along * (span * dx - along) * _CLEAR**2
            if top * top * span * dx * dx < reach:
                # Turning a well-lit top back to the real axis fades its ripple, which no Gaussian could follow.
                thresholds[used].top = top * phasor(0.25 * math.pi * (1.0 - top * top * span * dx * dx / reach))
                thresholds[used].at, thresholds[used].drift = length + along / dx, 0j
                used += 1
        length += span
    own.slopes[side if bend else END] = -dz / dx
    if bend:
        own.slopes[END - side] = base.slopes[END - side]
    own.length, own.anchor, own.blocked = before + length, first, bend > 0 or count > 2
    own.factor = chance(thresholds, used, entry, length, own.length, spare == 0) if used else 1 + 0j
    return count


@inlined
def _direction(xs: Array, zs: Array, a: int, b: int) -> tuple[float, float, float]:
    run, rise = abs(xs[b] - xs[a]), zs[b] - zs[a]
    span = math.sqrt(run * run + rise * rise)
    return run / span, rise / span, span


@inlined
def _taut_string(xs: Array, zs: Array, first: int, last: int, step: int, hull: Array) -> int:
    count = 0
    for index in range(first, last + step, step):
        while count > 1:
            a, b = hull[count - 2].point, hull[count - 1].point
            if (zs[b] - zs[a]) * abs(xs[index] - xs[a]) > (zs[index] - zs[a]) * abs(xs[b] - xs[a]):
                break
            count -= 1
        hull[count].point = index
        count += 1
    return count
