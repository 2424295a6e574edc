"""The variants of the path over the roofs: with and without bounces on the ground and on a wall at either end."""

import math
from typing import NamedTuple

from raytrace.engine.records.path_buffer import INTERACTIONS, PathBuffer, add_path
from raytrace.engine.records.paths import REFLECTION, ROOFTOP, Interaction, write_interaction
from raytrace.engine.solve.rooftop.street_walls import StreetWall, reflected_share
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import image_in
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Record, Table, Triple
from raytrace.kernels.vectors import Vector, mirrored, vector


class Footing(Record):
    """Where an antenna stands."""

    point: Triple  # m
    ground: float  # m: the height of the ground under it
    surface: int  # of that ground, or -1 if there is none
    sees_sky: bool  # whether nothing is overhead
    is_clear: bool  # whether the sightline from the source meets nothing, and so passes under every top above it
    # The rest is for terrain, whose mirror is fitted link by link.
    weight: complex  # a factor on the field that the ground reflects
    rise: float  # m/m, of the mirror towards the screens
    reach: float  # m from the antenna to the bounce, or 0 if that follows from the ray's slope
    detour: float  # m by which the bounced ray is longer than one from straight under the antenna


class Profile(Record):
    """The vertical plane from the source to one receiver."""

    receiver: int  # its place among the receivers in hand
    dx: float  # a unit vector towards it, in plan view
    dy: float
    summit: Triple  # m: the top that stands highest over the sightline
    screened_v: complex  # the share of a V field that the screens stop
    screened_h: complex
    weight: complex  # a factor on the field of all its variants
    # The rest is for terrain, where a link's field may be the sum over two profiles.
    is_shaded: bool  # whether the ground leaves no direct path, whatever the screens do
    twin_share: float  # of the ground's reflection, which the direct path's twin carries where it is clear


class End(NamedTuple):
    """One end of a variant."""

    antenna: Footing
    dx: float  # a unit vector from it towards the screens, in plan view
    dy: float
    slope: float  # m/m at which the path climbs towards the screens
    wall: StreetWall
    on_wall: bool  # whether the path bounces there
    on_ground: bool


@inlined
def _image_height(end: End) -> float:
    """Of the antenna over the ground, or of its image if the path bounces on that."""
    return (end.antenna.point[2] - end.antenna.ground) * (-1.0 if end.on_ground else 1.0)


@inlined
def wall_weight(end: End) -> float:
    """The factor on the field by which a bounce on the wall fades as the ray goes past its sides or over its top."""
    if not end.on_wall:
        return 1.0
    return reflected_share(end.wall, end.wall.weights, end.antenna.ground, _image_height(end), end.slope, end.on_ground)


@inlined
def write_variant(
    lines: Table[Line], profile: Profile, start: End, end: End, detour: float, spreading: complex, buffer: PathBuffer
) -> None:
    """Add a variant, which is `detour` metres longer than the line between the antennas' images in plan view."""
    x0, y0 = _image_in_wall(lines, start)
    x1, y1 = _image_in_wall(lines, end)
    across = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
    departure = _heading(x1 - x0, y1 - y0, across, start.slope)
    leaving = _heading(x1 - x0, y1 - y0, across, -end.slope)
    first = buffer.used[INTERACTIONS]
    middle = first + start.on_wall + start.on_ground
    written = middle + 1 + end.on_wall + end.on_ground
    _write_bounces(lines, start, buffer.interactions, first, 1)
    _write_bounces(lines, end, buffer.interactions, written - 1, -1)
    for index in range(first, middle):
        bounce = buffer.interactions[index]
        departure = mirrored(departure, (bounce.nx, bounce.ny, bounce.nz))
    write_interaction(buffer.interactions[middle], ROOFTOP, vector(profile.summit), leaving, 0)
    buffer.diffractions[middle].screened_v = profile.screened_v
    buffer.diffractions[middle].screened_h = profile.screened_h
    path = add_path(buffer, written, across + detour, departure)
    path.spreading = spreading


@inlined
def _image_in_wall(lines: Table[Line], end: End) -> tuple[float, float]:
    """The antenna in plan view, or its true image in the wall if the path bounces there."""
    x, y, _ = vector(end.antenna.point)
    return image_in(lines[end.wall.line], x, y) if end.on_wall else (x, y)


@inlined
def _heading(dx: float, dy: float, across: float, slope: float) -> Vector:
    """The unit vector that climbs at a slope along (dx, dy), whose length is `across`."""
    scale = 1.0 / (across * math.sqrt(1.0 + slope**2))
    return dx * scale, dy * scale, slope * across * scale


@kernel
def _write_bounces(lines: Table[Line], end: End, interactions: Table[Interaction], place: int, step: int) -> None:
    """Write an end's bounces from the antenna on: the first at `place`, and any second `step` further."""
    x, y, z = vector(end.antenna.point)
    wall = end.wall
    wall_height = _image_height(end) + end.slope * wall.distance  # negative if the ray meets the wall first
    ground_first = end.on_ground and not (end.on_wall and wall_height < 0.0)
    if end.on_wall:
        wall_z = end.antenna.ground + (abs(wall_height) if end.on_ground else wall_height)
        point = x - wall.distance * end.dx, y - wall.distance * end.dy, wall_z
        normal = -lines[wall.line].uy, lines[wall.line].ux, 0.0
        write_interaction(interactions[place + step * ground_first], REFLECTION, point, normal, wall.surface)
    if end.on_ground:
        antenna = end.antenna
        distance = antenna.reach if antenna.reach else (z - antenna.ground) / end.slope
        if end.on_wall:
            distance = abs(distance - wall.distance) - wall.distance
        ground_z = z - 2.0 * (z - antenna.ground) + end.slope * antenna.reach if antenna.reach else antenna.ground
        point = x + distance * end.dx, y + distance * end.dy, ground_z
        upward = 1.0 / math.sqrt(1.0 + antenna.rise**2)
        lean = antenna.rise * (upward if ground_first and end.on_wall else -upward)
        normal = lean * end.dx, lean * end.dy, upward
        write_interaction(interactions[place + step * (not ground_first)], REFLECTION, point, normal, antenna.surface)
