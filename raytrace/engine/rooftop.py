"""The path over the roofs, with its bounces on the ground and on the wall across the street at either end.

Where the straight line is clear, the solver has found that field already, and only the screens' share is added.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.output import INTERACTIONS, Output, add_path, has_room
from raytrace.engine.paths import REFLECTION, ROOFTOP, write_interaction
from raytrace.engine.skyline import Ray, draw_skyline, lift_at, rounded_top
from raytrace.geometry.corners import Corners
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import Faces
from raytrace.geometry.walk import CROSSING, image_in, panel_at, walk
from raytrace.jit import Array, inlined, kernel, wide
from raytrace.physics.complexes import power
from raytrace.physics.fresnel import Surfaces, coefficients
from raytrace.physics.screens import END, START, Row, new_row, pass_over
from raytrace.vectors import Vector, mirrored

_WIDEST_STREET = 100.0  # metres: a wall behind an antenna fades out between half of this and all of it
_UP = (0.0, 0.0, 1.0)
_UNSTOPPED = (-math.inf, math.inf, 0.0)


class Roofs(NamedTuple):
    """The screens of a scene. `reflects` is whether the solver finds the ground's bounce on a clear line."""

    wanted: bool
    faces: Faces
    corners: Corners
    reflects: bool


class Footing(NamedTuple):
    """An antenna at `point`, over a ground at height `ground`. Its `skin` is -1 if there is none."""

    point: Vector
    ground: float
    skin: int


class RoofWork(NamedTuple):
    crossings: Array
    behind: Array
    row: Row


class _Wall(NamedTuple):
    """The wall `distance` behind an antenna. `weight` scales its field, and is 0 if there is none."""

    weight: float
    distance: float
    top: float
    radius: float
    line: int
    skin: int


class _End(NamedTuple):
    """One end of a variant: the antenna, the way from it towards the screens, and what it bounces on."""

    point: Vector
    ground: float
    skin: int
    dx: float
    dy: float
    wall: _Wall
    on_wall: bool
    on_ground: bool


def new_roof_work(faces: Faces) -> RoofWork:
    size = len(faces.lines) + 2
    crossings = np.empty((2, size), CROSSING)
    return RoofWork(crossings[0], crossings[1], new_row(size, 4))


@kernel
def over_roofs(
    roofs: Roofs,
    surfaces: Surfaces,
    work: RoofWork,
    footings: tuple[Footing, Footing],
    is_clear: bool,
    least: float,
    out: Output,
) -> bool:
    """Write the variants that may be above the level `least`. False if they may not fit.

    `is_clear` says that the straight line meets nothing, so that it passes under every top above it.
    """
    (start, start_ground, start_skin), (end, end_ground, end_skin) = footings
    faces, row, wavelength = roofs.faces, work.row, math.tau / surfaces.wavenumber
    length = math.hypot(end[0] - start[0], end[1] - start[1])
    dx, dy = (end[0] - start[0]) / length, (end[1] - start[1]) / length
    ray = start[0], start[1], dx, dy
    crossed, _ = walk(faces, ray, (0.0, length), (-1, -1), _UNSTOPPED, work.crossings, wide(0))
    climb = (end[2] - start[2]) / length
    crossed = _drop_overhead(faces, work.crossings, crossed, ray, start[2], climb) if is_clear else crossed
    count = draw_skyline(faces, roofs.corners, work.crossings, crossed, start, end, ray, wavelength, row.xs, row.zs)
    if not count:
        return True
    if not has_room(out, 16, 80):
        return False
    v, h = _unscreened(faces, surfaces, work.crossings, crossed, ray, start[2], climb, length)
    near = _wall_behind(faces, roofs.corners, work.behind, start, -dx, -dy, work.crossings[0].line, wavelength)
    far = _wall_behind(faces, roofs.corners, work.behind, end, dx, dy, work.crossings[crossed - 1].line, wavelength)
    starts = _place_images(row.ends[START], 0.0, footings[0], -2.0 * near.distance if near.weight else 0.0)
    ends = _place_images(row.ends[END], length, footings[1], 2.0 * far.distance if far.weight else 0.0)
    pass_over(row, count, starts, ends, surfaces.wavenumber)
    summit = _summit(row, count, start, climb, dx, dy)
    for first in range(starts):
        one = _End(
            start,
            start_ground,
            start_skin,
            dx,
            dy,
            near,
            row.ends[START, first, 0] != 0.0,
            row.ends[START, first, 1] != start[2],
        )
        for last in range(ends):
            other = _End(
                end,
                end_ground,
                end_skin,
                -dx,
                -dy,
                far,
                row.ends[END, last, 0] != length,
                row.ends[END, last, 1] != end[2],
            )
            passage = row.passages[first, last]
            factor, slopes = passage.factor, (passage.slopes[START], passage.slopes[END])
            if not passage.blocked:
                if one.on_wall or other.on_wall or (first + last and not roofs.reflects):
                    continue
                factor -= 1.0
            factor *= _wall_weight(one, slopes[0]) * _wall_weight(other, slopes[1]) / passage.length
            if power(factor) > least:
                detour = passage.length - (row.ends[END, last, 0] - row.ends[START, first, 0])
                _write_variant(faces.lines, one, other, summit, slopes, detour, (factor, v, h), out)
    return True


@inlined
def _drop_overhead(faces: Faces, crossings: Array, count: int, ray: Ray, z: float, climb: float) -> int:
    kept = 0
    for index in range(count):
        crossing = crossings[index]
        if panel_at(faces, crossing.piece, z + climb * crossing.at - lift_at(faces, crossing, ray)) < 0:
            crossings[kept], kept = crossing, kept + 1
    return kept


@inlined
def _place_images(images: Array, x: float, footing: Footing, shift: float) -> int:
    """Write an antenna, and its images in the ground and in a wall that moves it by `shift`. Returns their count."""
    count, z = 0, footing.point[2]
    for on_wall in range(1 + (shift != 0.0)):
        for on_ground in range(1 + (footing.skin >= 0 and z > footing.ground)):
            images[count, 0], images[count, 1] = x + on_wall * shift, 2.0 * footing.ground - z if on_ground else z
            count += 1
    return count


@inlined
def _unscreened(
    faces: Faces, surfaces: Surfaces, crossings: Array, count: int, ray: Ray, z: float, climb: float, length: float
) -> tuple[complex, complex]:
    """1 − T for V and H: slabs screen only what they do not pass. T is of those in the way, or else of the nearest."""
    v, h, is_blocked, nearest, least_clearance = 1 + 0j, 1 + 0j, False, 0, math.inf
    for index in range(count):
        crossing = crossings[index]
        line, piece = z + climb * crossing.at - lift_at(faces, crossing, ray), faces.pieces[crossing.piece]
        panel = panel_at(faces, crossing.piece, line)
        if panel >= 0:
            te, tm = _passing(faces, surfaces, panel, crossing.cosine)
            v, h, is_blocked = v * te, h * tm, True
            if v == 0.0:
                break
        elif piece.top <= line and (line - piece.top) ** 2 / (crossing.at * (length - crossing.at)) < least_clearance:
            nearest, least_clearance = index, (line - piece.top) ** 2 / (crossing.at * (length - crossing.at))
    if not is_blocked:
        v, h = _passing(faces, surfaces, faces.pieces[crossings[nearest].piece].end - 1, crossings[nearest].cosine)
    return 1.0 - v, 1.0 - h


@inlined
def _passing(faces: Faces, surfaces: Surfaces, panel: int, cosine: float) -> tuple[complex, complex]:
    skin = min(faces.panels[panel].left, faces.panels[panel].right)
    if skin == INSIDE:
        return 0j, 0j
    _, _, te, tm = coefficients(surfaces, wide(skin), abs(cosine))
    return te, tm


@kernel
def _wall_behind(
    faces: Faces, corners: Corners, found: Array, point: Vector, dx: float, dy: float, screen: int, wavelength: float
) -> _Wall:
    """The first wall behind an antenna. It counts as far as it is parallel to the `screen` line before the antenna."""
    ray: Ray = point[0], point[1], dx, dy
    count, _ = walk(faces, ray, (0.0, _WIDEST_STREET), (-1, -1), (point[2], point[2], 0.0), found, wide(0))
    for index in range(count):
        crossing, lift = found[index], lift_at(faces, found[index], ray)
        panel = panel_at(faces, crossing.piece, point[2] - lift)
        if panel < 0:
            continue
        skin = faces.panels[panel].left if crossing.cosine < 0.0 else faces.panels[panel].right
        line, other, radius = faces.lines[crossing.line], faces.lines[screen], math.sqrt(wavelength * crossing.at)
        weight = _smooth(2.0 - 2.0 * crossing.at / _WIDEST_STREET) * _smooth(
            2.0 * abs(line.ux * other.ux + line.uy * other.uy) - 0.9
        )
        top = lift + min(
            rounded_top(faces, corners, wide(crossing.piece), ray, point[2] - lift, (1.0, radius)),
            faces.pieces[crossing.piece].closed_top,
        )
        return _Wall(weight * (skin != INSIDE), crossing.at, top, radius, wide(crossing.line), wide(skin))
    return _Wall(0.0, 0.0, 0.0, 1.0, 0, 0)


@inlined
def _smooth(x: float) -> float:
    x = min(max(x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


@inlined
def _height_on_wall(end: _End, slope: float) -> float:
    """Over the ground. It is negative if the ray from the antenna meets the wall first."""
    return (end.point[2] - end.ground) * (-1.0 if end.on_ground else 1.0) + slope * end.wall.distance


@inlined
def _wall_weight(end: _End, slope: float) -> float:
    """The bounce fades as the ray goes over the top of the wall."""
    if not end.on_wall:
        return 1.0
    height = _height_on_wall(end, slope)
    height = end.ground + (abs(height) if end.on_ground else height)
    return end.wall.weight * _smooth(0.5 + 0.5 * (end.wall.top - height) / end.wall.radius)


@inlined
def _summit(row: Row, count: int, start: Vector, climb: float, dx: float, dy: float) -> Vector:
    """The top that stands highest over the straight line."""
    xs, zs, best = row.xs, row.zs, 1
    for index in range(2, count + 1):
        if zs[index] - climb * xs[index] > zs[best] - climb * xs[best]:
            best = index
    return start[0] + xs[best] * dx, start[1] + xs[best] * dy, zs[best]


@inlined
def _write_variant(
    lines: Array,
    one: _End,
    other: _End,
    summit: Vector,
    slopes: tuple[float, float],
    detour: float,
    factors: tuple[complex, complex, complex],
    out: Output,
) -> None:
    """Directions and length come from the antennas' true images in the walls. `slopes` are away from each antenna."""
    first = out.used[INTERACTIONS]
    x0, y0 = image_in(lines[one.wall.line], one.point[0], one.point[1]) if one.on_wall else one.point[:2]
    x1, y1 = image_in(lines[other.wall.line], other.point[0], other.point[1]) if other.on_wall else other.point[:2]
    across = math.hypot(x1 - x0, y1 - y0)
    level = 1.0 / (across * math.hypot(1.0, slopes[0])), 1.0 / (across * math.hypot(1.0, slopes[1]))
    departure = (x1 - x0) * level[0], (y1 - y0) * level[0], slopes[0] * across * level[0]
    leaving = (x1 - x0) * level[1], (y1 - y0) * level[1], -slopes[1] * across * level[1]
    middle = first + one.on_wall + one.on_ground
    written = middle + 1 + other.on_wall + other.on_ground
    _write_bounces(lines, one, slopes[0], out.interactions, first, 1)
    _write_bounces(lines, other, slopes[1], out.interactions, written - 1, -1)
    for index in range(first, middle):
        bounce = out.interactions[index]
        departure = mirrored(departure, (bounce.nx, bounce.ny, bounce.nz))
    write_interaction(out.interactions[middle], ROOFTOP, summit, leaving, 0)
    add_path(out, written, across + detour, departure).spreading, out.bends[middle].v, out.bends[middle].h = factors


@kernel
def _write_bounces(lines: Array, end: _End, slope: float, found: Array, place: int, step: int) -> None:
    """From the antenna on, at `place` and then `step` further."""
    (x, y, z), wall, wall_z = end.point, end.wall, _height_on_wall(end, slope)
    ground_first = end.on_ground and not (end.on_wall and wall_z < 0.0)
    if end.on_wall:
        height = end.ground + (abs(wall_z) if end.on_ground else wall_z)
        line, point = lines[wall.line], (x - wall.distance * end.dx, y - wall.distance * end.dy, height)
        write_interaction(found[place + step * ground_first], REFLECTION, point, (-line.uy, line.ux, 0.0), wall.skin)
    if end.on_ground:
        at = (z - end.ground) / slope
        at = abs(at - wall.distance) - wall.distance if end.on_wall else at
        point = x + at * end.dx, y + at * end.dy, end.ground
        write_interaction(found[place + step * (not ground_first)], REFLECTION, point, _UP, end.skin)
