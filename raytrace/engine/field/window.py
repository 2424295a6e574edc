"""What the window of the local mean makes of a diffracted path: docs/physics.md, "The local mean".

Near a boundary the field changes within the window, which a plane wave cannot show. So the mean takes the penumbra as
wider, and the path as nearer in direction to the ray that ends there.
"""

import math

from raytrace.channel.local_mean import SPREAD_WAVELENGTHS
from raytrace.engine.records.path_buffer import RECEIVER, PathBuffer
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, Path
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import Vector, cross, distance_between, dot, mirrored, scaled, vector
from raytrace.physics.boundaries import boundary_angles, in_zone_units
from raytrace.physics.complexes import EIGHTH_TURN, inverse, phasor
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.ramps import smooth_step

FREE_OF_NAN = True  # see kernels/compiler.py

# The blur is how far the window moves a ray at its edge, in zone units. These fit the true mean behind a knife edge.
_PER_BLUR = 2.3
_WIDEST = 2.5  # a factor. A wider penumbra would show the hard shadows of paths that are not softened
_REACH = (2.0, 4.0)  # zone units, and as many blurs, beyond which nothing changes
_FURTHEST = 6.0  # zone units


@inlined
def fit_to_window(wavenumber: float, secondaries: Table[SecondarySource], buffer: PathBuffer, path: Path) -> None:
    """Fill in what the local mean takes of a path whose directions are known."""
    path.in_the_mean = 1.0
    for part in range(len(path.turned_in_the_mean)):
        path.turned_in_the_mean[part] = 0.0
    for place in range(path.first, path.end):
        if buffer.interactions[place].kind == DIFFRACTION:
            if not buffer.diffractions[place].to_edge:
                _widen(wavenumber, secondaries[buffer.interactions[place].element], buffer, path, place)
            return


@kernel
def _widen(wavenumber: float, edge: SecondarySource, buffer: PathBuffer, path: Path, place: int) -> None:
    """Widen the penumbra of a path whose only diffraction is at that place, if it is in one."""
    geometry = buffer.diffractions[place]
    turn = buffer.interactions[place]
    axis = vector(edge.axis)
    sine_squared = 1.0 - dot((turn.nx, turn.ny, turn.nz), axis) ** 2
    from_shadow, from_mirror = boundary_angles(edge.n, geometry.source_angle, geometry.observer_angle)
    is_by_shadow = abs(from_shadow) < abs(from_mirror)
    angle, other_angle = (from_shadow, from_mirror) if is_by_shadow else (from_mirror, from_shadow)
    depth = in_zone_units(angle, wavenumber, geometry.distance * sine_squared)
    if depth >= _FURTHEST:
        return

    at_receiver, after = _aside_at_receiver(axis, buffer, path, place)
    at_source = _aside_at_source(axis, buffer, path, place)
    at_receiver, at_source = scaled(at_receiver, 1.0 - after / path.length), scaled(at_source, after / path.length)
    moved_at_edge = math.sqrt((_level_part(at_receiver) + _level_part(at_source)) / sine_squared)
    blur = moved_at_edge * SPREAD_WAVELENGTHS * math.tau / math.sqrt(2.0 * wavenumber * geometry.distance)
    widest = min(math.sqrt(1.0 + (_PER_BLUR * blur) ** 2), _WIDEST)
    other_depth = in_zone_units(other_angle, wavenumber, geometry.distance * sine_squared)
    share = smooth_step(1.0 - depth / min(_REACH[0] + _REACH[1] * blur, _FURTHEST))
    share *= smooth_step(0.5 * (other_depth - depth) / widest)  # two boundaries close together partly cancel
    share *= min(geometry.shadow_share, geometry.mirror_share)
    if not share:
        return

    widened = depth / (1.0 + (widest - 1.0) * share)
    factor = erfcx(EIGHTH_TURN * widened) * inverse(erfcx(EIGHTH_TURN * depth))
    path.in_the_mean = factor * phasor(depth**2 - widened**2)
    pull = angle * share * (1.0 - 1.0 / (widest * max(widest, _PER_BLUR * blur)))
    for part in range(2):
        path.turned_in_the_mean[part] = pull * at_receiver[part]
        path.turned_in_the_mean[2 + part] = (-pull if is_by_shadow else pull) * at_source[part]


@inlined
def _level_part(direction: Vector) -> float:
    """The square of a vector's horizontal part."""
    return direction[0] ** 2 + direction[1] ** 2


@inlined
def _aside_at_receiver(axis: Vector, buffer: PathBuffer, path: Path, place: int) -> tuple[Vector, float]:
    """How the last leg's direction changes for each radian about the edge, and the metres from the edge to the end."""
    turn = buffer.interactions[place]
    aside = cross(axis, (turn.nx, turn.ny, turn.nz))
    point = turn.x, turn.y, turn.z
    after = 0.0
    for face in buffer.interactions[place + 1 : path.end]:
        if face.kind == REFLECTION:
            aside = mirrored(aside, (face.nx, face.ny, face.nz))
            after += distance_between(point, (face.x, face.y, face.z))
            point = face.x, face.y, face.z
    return aside, min(after + distance_between(point, vector(buffer.ends[RECEIVER].point)), path.length)


@inlined
def _aside_at_source(axis: Vector, buffer: PathBuffer, path: Path, place: int) -> Vector:
    """Likewise for the first leg, taken backwards. Each mirror turns the image of the edge round."""
    hand = -1.0
    for index in range(place - 1, path.first - 1, -1):
        face = buffer.interactions[index]
        if face.kind == REFLECTION:
            axis = mirrored(axis, (face.nx, face.ny, face.nz))
            hand = -hand
    return scaled(cross(axis, vector(path.departure)), hand)
