"""What the window of the local mean makes of a diffracted path: docs/physics.md, "The local mean".

Near a boundary the field changes within the window, which a plane wave cannot show. So the mean takes the penumbra as
wider, and the path as nearer in direction to the ray that ends there.
"""

import math

import numpy as np

from raytrace.channel.local_mean import SPREAD_WAVELENGTHS, local_mean_power
from raytrace.engine.field.edges import either_side
from raytrace.engine.records.path_buffer import RECEIVER, PathBuffer, count_plainly_in_the_mean
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, Path
from raytrace.geometry.secondary_sources import SOLID, SecondarySource
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, cross, distance_between, dot, mirrored, moved, scaled, vector
from raytrace.physics.boundaries import boundary_angles, in_zone_units
from raytrace.physics.complexes import EIGHTH_TURN, inverse, phasor, power
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.fresnel import Surfaces
from raytrace.physics.ramps import smooth_step

FREE_OF_NAN = True  # see kernels/compiler.py

# The blur is how far the window moves a ray at its edge, in zone units. These fit the true mean behind a knife edge.
_PER_BLUR = 2.3
_WIDEST = 2.5  # a factor. A wider penumbra would show the hard shadows of paths that are not softened
_REACH = (2.0, 4.0)  # zone units, and as many blurs, beyond which nothing changes
_FURTHEST = 6.0  # zone units
_FILLING_BLUR = 1.5  # from which the dip between two rays that are out of phase is gone
_NOTHING = 1e-24


def mean_powers(paths: Table[Path], receiver_count: int) -> Array:
    """The local mean of the power gain at each receiver, of paths that come by receiver."""
    starts = np.searchsorted(paths["receiver"], np.arange(receiver_count + 1))
    arrivals = paths["arrival"][:, :2] + paths["turned_in_the_mean"][:, :2]
    departures = paths["departure"][:, :2] + paths["turned_in_the_mean"][:, 2:]
    return local_mean_power(starts, paths["gain"] * paths["in_the_mean"], departures, arrivals, paths["group"])


@inlined
def fit_to_window(surfaces: Surfaces, secondaries: Table[SecondarySource], buffer: PathBuffer, path: Path) -> None:
    """Fill in what the local mean takes of a path whose directions are known."""
    count_plainly_in_the_mean(path)
    for place in range(path.first, path.end):
        if buffer.interactions[place].kind == DIFFRACTION:
            if not buffer.diffractions[place].to_edge:
                _widen(surfaces, secondaries[buffer.interactions[place].element], buffer, path, place)
            return


@kernel
def _widen(surfaces: Surfaces, edge: SecondarySource, buffer: PathBuffer, path: Path, place: int) -> None:
    """Widen the penumbra of a path whose only diffraction is at that place, if it is in one."""
    wavenumber = surfaces.wavenumber
    geometry = buffer.diffractions[place]
    turn = buffer.interactions[place]
    axis = vector(edge.axis)
    cosine = dot((turn.nx, turn.ny, turn.nz), axis)
    sine_squared = 1.0 - cosine**2
    from_shadow, from_mirror = boundary_angles(edge.n, geometry.source_angle, geometry.observer_angle)
    is_by_shadow = abs(from_shadow) < abs(from_mirror)
    angle, other_angle = (from_shadow, from_mirror) if is_by_shadow else (from_mirror, from_shadow)
    depth = in_zone_units(angle, wavenumber, geometry.distance * sine_squared)
    if depth >= _FURTHEST:
        return

    arrival, departure = vector(path.arrival), vector(path.departure)
    after = _length_after(buffer, path, place)
    before = path.length - after
    at_receiver = _axis_seen(axis, buffer, range(place + 1, path.end, 1))
    at_source = _axis_seen(axis, buffer, range(place - 1, path.first - 1, -1))
    by_receiver = _level_part(cross(arrival, at_receiver)) * before**2
    by_source = _level_part(cross(departure, at_source)) * after**2
    moved_at_edge = math.sqrt((by_receiver + by_source) / sine_squared) / path.length
    blur = moved_at_edge * SPREAD_WAVELENGTHS * math.tau / math.sqrt(2.0 * wavenumber * geometry.distance)
    widest = min(math.sqrt(1.0 + (_PER_BLUR * blur) ** 2), _WIDEST)
    other_depth = in_zone_units(other_angle, wavenumber, geometry.distance * sine_squared)
    share = smooth_step(1.0 - depth / min(_REACH[0] + _REACH[1] * blur, _FURTHEST))
    share *= smooth_step(0.5 * (other_depth - depth) / widest)  # two boundaries close together partly cancel
    share *= min(geometry.shadow_share, geometry.mirror_share)
    if not share:
        return

    widened = depth / (1.0 + (widest - 1.0) * share)
    beyond = _share_from_beyond(widened)
    factor = beyond * inverse(_share_from_beyond(depth))
    if edge.kind != SOLID:
        own, other = either_side(surfaces, edge, geometry, cosine, is_by_shadow)
        factor *= _filling(own, other, beyond, share * smooth_step(blur / _FILLING_BLUR))
    path.in_the_mean = factor
    pull = 1.0 - (widest * max(widest, _PER_BLUR * blur)) ** -share
    bend = phasor(angle)
    off_at_receiver = math.atan2(before * bend.imag, after + before * bend.real)  # from the ray that ends there
    off_at_source = (off_at_receiver - angle) if is_by_shadow else (angle - off_at_receiver)
    arrival_change = _change_by_turning(arrival, at_receiver, pull * off_at_receiver)
    departure_change = _change_by_turning(departure, at_source, pull * off_at_source)
    for part in range(2):
        path.turned_in_the_mean[part] = arrival_change[part]
        path.turned_in_the_mean[2 + part] = departure_change[part]


@inlined
def _share_from_beyond(depth: float) -> complex:
    """That of the field which comes from the other side of a boundary, at some zone units from it."""
    return 0.5 * erfcx(EIGHTH_TURN * depth) * phasor(-depth * depth)


@inlined
def _filling(own: complex, other: complex, beyond: complex, weight: float) -> complex:
    """A factor on a diffracted path that fills the dip where the rays on both sides of its boundary are out of phase.

    The dip is narrower than the window, and its power lies beside it. `own` and `other` are those rays' coefficients.
    """
    diffracted = beyond * (other - own)
    if power(diffracted) < _NOTHING or power(own + diffracted) < _NOTHING:
        return 1 + 0j
    in_phase = abs(abs(own) + beyond * (abs(other) - abs(own)))
    lifted = (own + diffracted) * (1.0 + weight * (in_phase / abs(own + diffracted) - 1.0))
    return (lifted - own) * inverse(diffracted)


@inlined
def _level_part(direction: Vector) -> float:
    """The square of a vector's horizontal part."""
    return direction[0] ** 2 + direction[1] ** 2


@inlined
def _change_by_turning(direction: Vector, axis: Vector, angle: float) -> Vector:
    """That of a direction which is turned left-handed about a unit axis."""
    turn = phasor(angle)
    off_axis = moved(direction, axis, -dot(direction, axis))
    return moved(scaled(cross(direction, axis), turn.imag), off_axis, turn.real - 1.0)


@inlined
def _axis_seen(axis: Vector, buffer: PathBuffer, places: range) -> Vector:
    """An edge's axis as it seems after some interactions. Each mirror turns the sense of its angles round."""
    for place in places:
        face = buffer.interactions[place]
        if face.kind == REFLECTION:
            axis = scaled(mirrored(axis, (face.nx, face.ny, face.nz)), -1.0)
    return axis


@inlined
def _length_after(buffer: PathBuffer, path: Path, place: int) -> float:
    """The metres from the interaction at a place to the receiver."""
    turn = buffer.interactions[place]
    point = turn.x, turn.y, turn.z
    after = 0.0
    for face in buffer.interactions[place + 1 : path.end]:
        if face.kind == REFLECTION:
            after += distance_between(point, (face.x, face.y, face.z))
            point = face.x, face.y, face.z
    return min(after + distance_between(point, vector(buffer.ends[RECEIVER].point)), path.length)
