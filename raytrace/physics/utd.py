"""Diffraction by a wedge: the uniform theory, with lossy and translucent faces (docs/physics.md, equations 8 to 11).

Angles are in radians, and run right-handed about the edge from face 0. A matrix acts on the field along the edge and
across it.
"""

import math
from typing import NamedTuple

from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.lanes.choices import where
from raytrace.physics import jones
from raytrace.physics.boundaries import past_boundary
from raytrace.physics.complexes import EIGHTH_TURN, phasor
from raytrace.physics.faddeeva import erfcx
from raytrace.physics.fresnel import Surfaces, coefficients
from raytrace.physics.ramps import smooth_step

FREE_OF_NAN = True  # see kernels/compiler.py

_ALONG_THE_BAR = 4.0  # a ray on a tee's stem's side fades once it is so many times closer to the bar than the other
_ON_THE_BOUNDARY = 1e-9  # radians within which a term is 0/0, and takes its limit


class Wedge(NamedTuple):
    """Two half-planes that meet at an edge.

    With n = 1 and one slab, the ray crosses the joint of two slabs in one plane, and its angles run to 2π.
    """

    n: float  # the open side spans nπ
    face_0: int  # the surface at angle 0
    face_n: int  # the surface at angle nπ
    slabs: int  # how many a straight ray passes behind it; 0 if it is solid


class Incidence(NamedTuple):
    """How a ray meets an edge and leaves it."""

    source: float  # φ′, the angle of the direction back to the source
    observer: float  # φ, the angle of the direction on to the observer
    along: float  # cos β, of the angle between the ray and the edge
    distance: float  # m: s·s′/(s + s′)
    source_blur: float  # radians: the spread of angles in a wave that comes from another edge, or 0
    observer_blur: float  # likewise for one that goes on to another edge


class Coefficients(NamedTuple):
    """D of equation (8), in √m, and the derivatives that the slope term of equation (11) needs."""

    value: jones.Matrix  # D
    by_source: jones.Matrix  # ∂D/∂φ′
    by_observer: jones.Matrix  # ∂D/∂φ
    by_both: jones.Matrix  # ∂²D/∂φ∂φ′


@kernel
def diffract(surfaces: Surfaces, wedge: Wedge, ray: Incidence, shares: tuple[float, float]) -> Coefficients:
    """D for any wedge, with some shares of its terms for shadow boundaries and for reflection boundaries.

    The derivatives are found only for a ray that comes from another edge or goes to one.
    """
    if wedge.n == 1.0 and wedge.slabs:
        return _through_joint(surfaces, wedge, ray)
    shadow = jones.summed(1 + 0j, jones.IDENTITY, -1 + 0j, _wedge_transmission(surfaces, wedge, ray))
    return round_wedge(surfaces, wedge, ray, jones.scaled(shadow, shares[0] + 0j), shares[1])


@inlined
def round_wedge(
    surfaces: Surfaces, wedge: Wedge, ray: Incidence, shadow: jones.Matrix, mirror_share: float
) -> Coefficients:
    """Equation (8). `shadow` is I − T, what the wedge takes from a ray that passes through it: all, if it is solid."""
    n = wedge.n
    size, scale, wants_slopes = _term_arguments(surfaces.wavenumber, wedge, ray)
    apart = ray.observer - ray.source
    together = ray.observer + ray.source
    r_0, r_n = _face_reflections(surfaces, wedge, ray)
    # The four terms, each with its first and second derivative: a and b mend the shadow boundaries, and c and d the
    # reflection boundaries of face n and face 0.
    a, a1, a2 = _term(math.pi + apart, n, size, scale, wants_slopes)
    b, b1, b2 = _term(math.pi - apart, n, size, scale, wants_slopes)
    c, c1, c2 = _term(math.pi + together, n, size, scale * mirror_share, wants_slopes)
    d, d1, d2 = _term(math.pi - together, n, size, scale * mirror_share, wants_slopes)
    by_source = by_observer = by_both = jones.NOTHING
    if wants_slopes:
        by_source = _sum_of_terms(b1 - a1, shadow, c1, r_n, -d1, r_0)
        by_observer = _sum_of_terms(a1 - b1, shadow, c1, r_n, -d1, r_0)
        by_both = _sum_of_terms(-a2 - b2, shadow, c2, r_n, d2, r_0)
    return Coefficients(_sum_of_terms(a + b, shadow, c, r_n, d, r_0), by_source, by_observer, by_both)


@inlined
def rays_beside_boundary(
    surfaces: Surfaces, wedge: Wedge, ray: Incidence, is_by_shadow: bool
) -> tuple[complex, complex]:
    """The coefficients, for a field along the edge, of the ray on the observer's side of a boundary and of the other.

    Both are 0 unless a ray goes on beyond that boundary.
    """
    is_joint = wedge.n == 1.0
    if is_by_shadow and wedge.slabs:
        is_before = abs(ray.observer - ray.source) < math.pi
        before = _transmission(surfaces, wedge.face_n, _angle_to_sheet(ray), ray.along)[0] if is_joint else 1 + 0j
        after = _wedge_transmission(surfaces, wedge, ray)[0]
    elif is_joint and not (is_by_shadow or wedge.slabs):
        is_before = ray.observer + ray.source < math.pi
        r_0, r_n = _face_reflections(surfaces, wedge, ray)
        before, after = r_0[0], r_n[0]
    else:
        return 0j, 0j
    return (before, after) if is_before else (after, before)


@kernel
def through_bar(surfaces: Surfaces, surface: int, bar_angle: float, ray: Incidence, stem: Coefficients) -> Coefficients:
    """D of a tee, from that of its stem alone. Only a ray that passes its bar meets a boundary, so no other has any."""
    source_off, observer_off = math.sin(ray.source - bar_angle), math.sin(ray.observer - bar_angle)
    if source_off * observer_off >= 0.0:
        return Coefficients(jones.NOTHING, jones.NOTHING, jones.NOTHING, jones.NOTHING)
    is_source_behind = source_off > 0.0
    behind = ray.source if is_source_behind else ray.observer  # on a boundary, the bar is passed at that angle
    fade = smooth_step(-_ALONG_THE_BAR * min(source_off, observer_off) / max(source_off, observer_off))
    passed = jones.scaled(_transmission(surfaces, surface, behind - bar_angle, ray.along), fade + 0j)
    before, after = (passed, jones.IDENTITY) if is_source_behind else (jones.IDENTITY, passed)
    return Coefficients(
        _between(after, stem.value, before),
        _between(after, stem.by_source, before),
        _between(after, stem.by_observer, before),
        _between(after, stem.by_both, before),
    )


@kernel
def _between(after: jones.Matrix, matrix: jones.Matrix, before: jones.Matrix) -> jones.Matrix:
    """The product of three."""
    return jones.product(after, jones.product(matrix, before))


@inlined
def _through_joint(surfaces: Surfaces, wedge: Wedge, ray: Incidence) -> Coefficients:
    """D for a ray that crosses a joint: one term of equation (8), with the jump in T in place of I − T."""
    size, scale, wants_slopes = _term_arguments(surfaces.wavenumber, wedge, ray)
    side = math.copysign(1.0, ray.observer - ray.source)
    angle = _angle_to_sheet(ray)
    t_n = _transmission(surfaces, wedge.face_n, angle, ray.along)
    t_0 = _transmission(surfaces, wedge.face_0, angle, ray.along)
    jump = jones.summed(1 + 0j, t_n, -1 + 0j, t_0)
    term, slope, curvature = _term(math.pi - abs(ray.observer - ray.source), wedge.n, size, scale, wants_slopes)
    return Coefficients(
        jones.scaled(jump, term),
        jones.scaled(jump, side * slope),
        jones.scaled(jump, -side * slope),
        jones.scaled(jump, -curvature),
    )


@inlined
def _term_arguments(wavenumber: float, wedge: Wedge, ray: Incidence) -> tuple[float, float, bool]:
    """What all terms share: √(2kL), the factor before each, and whether derivatives are wanted."""
    size = math.sqrt(2.0 * wavenumber * ray.distance * (1.0 - ray.along**2))
    scale = math.sqrt(ray.distance) * (-0.5 / wedge.n)
    return size, scale, ray.source_blur + ray.observer_blur > 0.0


@inlined
def power_bound(n: float, opening: complex, source: complex, observer: complex, blur: float) -> float:
    """A quick guess at k·|D|² on the high side, at normal incidence, for observers within `blur` of the angle.

    The phasors are those of π/n and of each ray's angle over n, so that many pairs of rays cost no trigonometry.
    """
    total = 0.0
    for turn in (observer * source.conjugate(), observer * source):  # the phasors of (φ − φ′)/n and (φ + φ′)/n
        from_boundary = abs(opening.real - turn.real) - blur / n * (abs(turn.imag) + blur / n)
        total += 1.0 / max(from_boundary, 1e-12)
    return (total * opening.imag / n) ** 2 / math.tau


@inlined
def cotangent_sums(n: float, opening: complex, source: complex, observer: complex) -> tuple[float, float]:
    """The shadow's terms of equation (8) and the reflections', with F = 1. The phasors are as for `power_bound`.

    Away from the boundaries, k·|D|² is the square of the first plus R times the second.
    """
    cosines = opening.real - observer.real * source.real
    sines = observer.imag * source.imag
    product = (cosines - sines) * (cosines + sines)
    scale = opening.imag / (n * math.sqrt(math.tau)) / math.copysign(max(abs(product), 1e-24), product)
    return scale * (cosines + sines), scale * (cosines - sines)


@kernel
def _sum_of_terms(
    h_shadow: complex, shadow: jones.Matrix, h_n: complex, r_n: jones.Matrix, h_0: complex, r_0: jones.Matrix
) -> jones.Matrix:
    """The sum in equation (8): each of three matrices times its term."""
    return jones.summed(1 + 0j, jones.summed(h_shadow, shadow, h_n, r_n), h_0, r_0)


@kernel
def _term(angle: float, n: float, size: float, scale: float, wants_slopes: bool) -> tuple[complex, complex, complex]:
    """h(angle) of equation (9), and its first two derivatives on the same side of the boundary."""
    delta = past_boundary(angle, n)
    side = math.copysign(1.0, delta)
    scale = scale * side
    past = abs(delta)
    value = scale * _transition(past, n, size)
    if not wants_slopes:
        return value, 0j, 0j
    step = 0.01 * max(min(1.0 / size, 1.0), 0.2 * past)  # small against the transition zone, which is 1/size wide
    below = scale * _transition(past - step, n, size)
    above = scale * _transition(past + step, n, size)
    slope = (above - below) * (0.5 * side / step)
    curvature = (above + below - 2.0 * value) * (1.0 / step**2)
    return value, slope, curvature


@kernel
def _transition(past: float, n: float, size: float) -> complex:
    """The cotangent times F in equation (9), but for a constant factor, at an angle `past` the boundary."""
    half_sine = phasor(0.5 * past).imag
    turn = phasor(0.5 * past / n)
    half_sine = where(past < math.pi, half_sine, abs(half_sine))
    is_off_boundary = abs(past) > _ON_THE_BOUNDARY
    shape = where(is_off_boundary, half_sine * turn.real, n) / where(is_off_boundary, turn.imag, 1.0)
    return shape * erfcx(EIGHTH_TURN * (size * half_sine))


@inlined
def _face_reflections(surfaces: Surfaces, wedge: Wedge, ray: Incidence) -> tuple[jones.Matrix, jones.Matrix]:
    """R of face 0 and of face n, at the least angle that either ray makes with a face.

    On a reflection boundary that is the true angle.
    """
    opening = wedge.n * math.pi
    source_squared = min(ray.source, opening - ray.source) ** 2 + ray.source_blur**2
    observer_squared = min(ray.observer, opening - ray.observer) ** 2 + ray.observer_blur**2
    grazing = min(math.sqrt(min(source_squared, observer_squared)), 0.5 * math.pi)
    sense = min(max((ray.observer - ray.source) / max(math.pi - 2.0 * grazing, 1e-12), -1.0), 1.0)
    cosine, straight, crossed = _tilt(grazing, ray.along)
    r_0 = _reflection(surfaces, wedge.face_0, cosine, straight, sense * crossed)
    if wedge.face_n == wedge.face_0:
        return r_0, r_0
    return r_0, _reflection(surfaces, wedge.face_n, cosine, straight, sense * crossed)


@kernel
def _reflection(surfaces: Surfaces, surface: int, cosine: float, straight: float, crossed: float) -> jones.Matrix:
    """A face's R in the edge's axes, from what `_tilt` gives."""
    te, tm, _, _ = coefficients(surfaces, surface, cosine)
    mixed = crossed * (te + tm)
    return straight * te - (1.0 - straight) * tm, mixed, -mixed, straight * tm - (1.0 - straight) * te


@inlined
def _wedge_transmission(surfaces: Surfaces, wedge: Wedge, ray: Incidence) -> jones.Matrix:
    """T of equation (8): what reaches the shadow boundary through the wedge."""
    if wedge.slabs == 0:
        return jones.NOTHING
    if wedge.slabs == 1:
        return _transmission(surfaces, wedge.face_0, _angle_to_sheet(ray), ray.along)
    t_0 = _transmission(surfaces, wedge.face_0, min(ray.source, ray.observer), ray.along)
    t_n = _transmission(surfaces, wedge.face_n, max(ray.source, ray.observer) - wedge.n * math.pi, ray.along)
    # The order of the two slabs is blended from one shadow boundary to the other.
    face_0_first = min(max(0.5 + (ray.observer - ray.source) / math.tau, 0.0), 1.0)
    return jones.summed(face_0_first + 0j, jones.product(t_n, t_0), 1.0 - face_0_first + 0j, jones.product(t_0, t_n))


@inlined
def _angle_to_sheet(ray: Incidence) -> float:
    """An angle to a sheet that is the true one on the shadow boundary, and the same with the ends swapped."""
    to_front = min(ray.source, ray.observer)
    to_back = math.tau - max(ray.source, ray.observer)
    return math.pi * to_front / max(to_front + to_back, 1e-12)


@kernel
def _transmission(surfaces: Surfaces, surface: int, angle: float, along: float) -> jones.Matrix:
    """A face's T in the edge's axes, for a ray at `angle` from the face and with cos β = `along`."""
    cosine, straight, crossed = _tilt(angle, along)
    _, _, te, tm = coefficients(surfaces, surface, cosine)
    mixed = crossed * (te - tm)
    return straight * te + (1.0 - straight) * tm, mixed, mixed, straight * tm + (1.0 - straight) * te


@inlined
def _tilt(angle: float, along: float) -> tuple[float, float, float]:
    """For a ray at `angle` from a face: the cosine of incidence, and cos² and cos·sin of TE's turn from the edge."""
    turn = phasor(angle)
    cosine, sine = turn.real, turn.imag
    norm = max(cosine * cosine + (along * sine) ** 2, 1e-30)
    return abs(sine) * math.sqrt(1.0 - along * along), cosine * cosine / norm, -cosine * sine * along / norm
