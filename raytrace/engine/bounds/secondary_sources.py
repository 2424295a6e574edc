"""Bounds on the power that an edge, a tile or a point scatterer sends on. They err on the high side."""

import math

from raytrace.engine.bounds.faces import GainBounds, bound_at
from raytrace.engine.records.illuminations import Illumination
from raytrace.geometry.secondary_sources import JOINT, TEE, TILE, SecondarySource, is_vertical
from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.choices import where
from raytrace.physics.complexes import phasor
from raytrace.physics.utd import cotangent_sums, power_bound

_FACADE_AREA = 400.0  # m²
_DULLEST = 0.8  # of the bound on a reflected field, that the true one is at least
_OUT_OF_PHASE = 0.03  # of an edge's most power, that a lossy face's phase may leave where the terms cancel
_TURNED = 30.0  # times the squared slope of a path: the share of its power that walls may have turned to H
_NEAR_A_BOUNDARY = 0.02  # of the distance parameter: the |D|² from which the transition function counts

# A ray at a corner: exp(j·angle/n), and the most that the nearer face would reflect of its field.
CornerRay = tuple[complex, float]


@inlined
def boost_of(secondary: SecondarySource) -> float:
    """A tile is judged by the power of a whole facade like it, so that smaller tiles lose nothing to the range."""
    return max(_FACADE_AREA / secondary.area, 1.0) if secondary.kind == TILE else 1.0


@inlined
def scatterer_bound(bounds: GainBounds, scatterer: SecondarySource) -> float:
    """In m²: the power one metre from a tile or a point that is lit with a power of one."""
    if scatterer.kind == TILE:
        return bounds.scattered[scatterer.surfaces[0]] * scatterer.area * boost_of(scatterer)
    return scatterer.area / (4.0 * math.pi)


@inlined
def edge_bound(
    bounds: GainBounds, edge: SecondarySource, source_angle: float, observer_angle: float, blur: float, distance: float
) -> float:
    """|D|² in metres, for observers within `blur` radians of their angle. `distance` is the distance parameter."""
    phasors = phasor(math.pi / edge.n), phasor(source_angle / edge.n), phasor(observer_angle / edge.n)
    return edge_bound_by_phasors(bounds, edge, phasors, blur, distance)


@inlined
def edge_bound_by_phasors(
    bounds: GainBounds, edge: SecondarySource, phasors: tuple[complex, complex, complex], blur: float, distance: float
) -> float:
    """As `edge_bound`, from the phasors of π/n and of the source's and the observer's angles over n."""
    opening, source, observer = phasors
    two_ends = 4.0 if edge.kind == JOINT else 1.0  # a joint is the ends of two sheets
    if edge.kind == TEE and not _passes_bar(edge, source, observer, blur):
        return 0.0
    largest = power_bound(edge.n, opening, source, observer, blur) * two_ends
    return min(largest / bounds.wavenumber, 0.5 * distance)


@inlined
def _passes_bar(tee: SecondarySource, source: complex, observer: complex, blur: float) -> bool:
    """Whether a ray may lie on either side of a tee's bar. The phasors are those of half its two angles."""
    bar = phasor(-tee.bar_angle)
    source_off, observer_off = (source * source * bar).imag, (observer * observer * bar).imag
    return source_off * observer_off < 0.0 or abs(observer_off) < blur


@inlined
def corner_ray(bounds: GainBounds, edge: SecondarySource, angle: float) -> CornerRay:
    """What `corner_bound` needs to know of the ray at an angle about an edge."""
    from_nearer_face = min(angle, edge.n * math.pi - angle)
    cosine = phasor(min(from_nearer_face, 0.5 * math.pi)).imag
    return phasor(angle * (1.0 / edge.n)), math.sqrt(bound_at(bounds.reflected[edge.surfaces[0]], cosine))


@inlined
def corner_bound(
    bounds: GainBounds,
    edge: SecondarySource,
    opening: complex,
    source: CornerRay,
    observer: CornerRay,
    distance: float,
    fall: float,
) -> float:
    """|D|² of a building's corner, more closely than `edge_bound`: for V, off its boundaries, the terms partly cancel.

    `opening` is exp(jπ/n), `distance` the distance parameter, and `fall` the path's slope.
    """
    shadow_term, mirror_term = cotangent_sums(edge.n, opening, source[0], observer[0])
    in_phase = (abs(shadow_term) + abs(mirror_term)) ** 2
    reflected = max(source[1], observer[1])
    with_brightest_face = abs(shadow_term - reflected * mirror_term)
    with_dullest_face = abs(shadow_term - _DULLEST * reflected * mirror_term)
    cancelling = max(with_brightest_face, with_dullest_face) ** 2
    closer = min(cancelling + in_phase * (_OUT_OF_PHASE + _TURNED * fall * fall), in_phase)
    is_off_boundaries = in_phase < _NEAR_A_BOUNDARY * bounds.wavenumber * distance
    terms_cancel = bounds.sends_only_v and edge.surfaces[0] == edge.surfaces[1]
    return min(where(is_off_boundaries & terms_cancel, closer, in_phase) * (1.0 / bounds.wavenumber), 0.5 * distance)


@inlined
def onward_gain(
    bounds: GainBounds, secondary: SecondarySource, lit: Illumination, angle: float, blur: float, highest: float
) -> float:
    """G such that s metres on, the power is at most G/(s·(s + lit.distance)) from an edge and G/s² from a scatterer.

    The ray leaves a vertical edge within `blur` of `angle`, and a horizontal one for somewhere below `highest`.
    """
    if secondary.kind >= TILE:
        return lit.gain_bound * scatterer_bound(bounds, secondary) / lit.distance**2
    if is_vertical(secondary):
        return lit.gain_bound * edge_bound(bounds, secondary, lit.angle, angle, blur, lit.distance) / lit.distance
    z = secondary.origin[2]
    bend = max(z - lit.z, 0.0) / lit.distance if highest < z else 0.0  # it climbed to the edge, and must fall
    knife_edge = 2.0 / (math.pi * bounds.wavenumber * lit.distance * min(bend * bend, 1.0))
    return lit.gain_bound * min(0.5, knife_edge)
