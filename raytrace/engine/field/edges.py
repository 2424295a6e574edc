"""What a diffraction does to a wave: at an edge, or over the roofs."""

import math

from raytrace.engine.field.waves import NO_EDGE, Wave, turned, turned_wave
from raytrace.engine.records.paths import Diffraction
from raytrace.geometry.secondary_sources import FOLD, JOINT, SHEET, TEE, SecondarySource
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.vectors import Vector, dot, moved, theta_hat, unit, vector
from raytrace.physics import jones
from raytrace.physics.boundaries import from_nearest_boundary, in_zone_units
from raytrace.physics.complexes import power
from raytrace.physics.edge_ends import FURTHEST_END, end_term
from raytrace.physics.fresnel import Surfaces
from raytrace.physics.thick_edges import series_factors
from raytrace.physics.utd import Coefficients, Incidence, Wedge, diffract, rays_beside_boundary, through_bar

FREE_OF_NAN = True  # see kernels/compiler.py


@inlined
def along_edge(edge: SecondarySource, direction: Vector) -> Vector:
    """The axis along which an edge takes and gives a field: its own, less the part along the ray."""
    return unit(moved(vector(edge.axis), direction, -dot(direction, vector(edge.axis))))


@kernel
def diffracted(
    surfaces: Surfaces, edge: SecondarySource, geometry: Diffraction, wave: Wave, point: Vector, leaving: Vector
) -> Wave:
    """The wave that leaves a point of an edge: docs/physics.md, equations (8) and (11)."""
    wavenumber = surfaces.wavenumber
    cosine = dot(wave.direction, vector(edge.axis))
    sine = math.sqrt(1.0 - cosine * cosine)
    wave = turned_wave(wave, along_edge(edge, wave.direction))
    incidence = Incidence(
        geometry.source_angle,
        geometry.observer_angle,
        cosine,
        geometry.distance,
        _blur(wavenumber, geometry.from_edge, sine),
        _blur(wavenumber, geometry.to_edge, sine),
    )
    coefficients = _coefficients_of(surfaces, edge, incidence, (geometry.shadow_share, geometry.mirror_share))
    field = jones.product(coefficients.value, wave.field)
    slope = jones.scaled(jones.product(coefficients.by_observer, wave.field), 1.0 / sine + 0j)
    if wave.has_slope:
        term_weight, slope_weight = _weights_after_edge(wavenumber, geometry, wave, sine)
        field = jones.summed(term_weight, field, slope_weight, jones.product(coefficients.by_source, wave.slope))
        slope = jones.summed(term_weight, slope, slope_weight / sine, jones.product(coefficients.by_both, wave.slope))
    elif not geometry.to_edge:
        along = dot(moved(point, vector(edge.origin), -1.0), vector(edge.axis))
        angles = geometry.source_angle, geometry.observer_angle
        field = jones.scaled(field, weight_for_ends(wavenumber, edge, along, sine, geometry.distance, angles))
    last_edge = _depth_in_shadow(wavenumber, geometry, sine), geometry.distance
    return Wave(leaving, along_edge(edge, leaving), field, slope, geometry.to_edge > 0.0, last_edge)


@kernel
def power_diffracted(
    surfaces: Surfaces, edge: SecondarySource, angles: tuple[float, float], cosine: float, distance: float
) -> tuple[float, float]:
    """|D|² in metres of a lone, endless edge, for a field along it and for one across it."""
    incidence = Incidence(angles[0], angles[1], cosine, distance, 0.0, 0.0)
    matrix = _coefficients_of(surfaces, edge, incidence, (1.0, 1.0)).value
    return power(matrix[0]) + power(matrix[2]), power(matrix[1]) + power(matrix[3])


@inlined
def either_side(
    surfaces: Surfaces, edge: SecondarySource, geometry: Diffraction, cosine: float, is_by_shadow: bool
) -> tuple[complex, complex]:
    """As `rays_beside_boundary`, for a lone edge that a path meets at an angle with that cosine."""
    ray = Incidence(geometry.source_angle, geometry.observer_angle, cosine, geometry.distance, 0.0, 0.0)
    wedge, ray = _wedge_met(edge, ray)
    return rays_beside_boundary(surfaces, wedge, ray, is_by_shadow)


@inlined
def _coefficients_of(
    surfaces: Surfaces, edge: SecondarySource, ray: Incidence, shares: tuple[float, float]
) -> Coefficients:
    """Those of any kind of edge, for a ray whose angles count from its face 0."""
    wedge, ray = _wedge_met(edge, ray)
    coefficients = diffract(surfaces, wedge, ray, shares)
    if edge.kind == TEE:
        return through_bar(surfaces, as_int64(edge.surfaces[2]), edge.bar_angle, ray, coefficients)
    return coefficients


@inlined
def _weights_after_edge(wavenumber: float, geometry: Diffraction, wave: Wave, sine: float) -> tuple[complex, complex]:
    """Those of the term and of the slope term, at an edge that another has lit."""
    if not geometry.is_across_face:
        return 1 + 0j, 1j * geometry.twist / (math.hypot(wavenumber * geometry.from_edge, 1.0) * sine)
    depth_before, distance_before = wave.last_edge
    coupling = abs(geometry.twist) * math.sqrt(distance_before * geometry.distance) / geometry.from_edge
    term, slope_term = series_factors(depth_before, _depth_in_shadow(wavenumber, geometry, sine), coupling)
    return term, slope_term * 1j * geometry.twist / (wavenumber * geometry.from_edge * sine)


@inlined
def _depth_in_shadow(wavenumber: float, geometry: Diffraction, sine: float) -> float:
    """How far a ray leaves an edge from its shadow boundary, to either side, in the units of its transition zone."""
    turn = abs(geometry.observer_angle - geometry.source_angle) - math.pi
    return in_zone_units(turn, wavenumber, geometry.distance * sine * sine)


@inlined
def _zone_units_per_metre(wavenumber: float, sine: float, distance: float) -> float:
    """Along an edge that a ray meets at an angle with that sine. It may be given lanes."""
    return sine * math.sqrt(0.5 * wavenumber / distance)


@inlined
def is_near_an_end(wavenumber: float, edge: SecondarySource, along: float, sine: float, distance: float) -> bool:
    """Whether an end changes the field of a ray that meets an edge so far along it. It may be given lanes."""
    zone = FURTHEST_END / _zone_units_per_metre(wavenumber, sine, distance)
    near_low = (along < edge.low + edge.margins[0] + zone) & (edge.margins[0] > 0.0)
    return near_low | ((along > edge.high - edge.margins[1] - zone) & (edge.margins[1] > 0.0))


@kernel
def weight_for_ends(
    wavenumber: float, edge: SecondarySource, along: float, sine: float, distance: float, angles: tuple[float, float]
) -> complex:
    """The field of an edge as a share of an endless one's. `angles` are the source's and the observer's."""
    weight = 1 + 0j
    if not is_near_an_end(wavenumber, edge, along, sine, distance):
        return weight
    per_metre = _zone_units_per_metre(wavenumber, sine, distance)
    from_boundary = from_nearest_boundary(edge.n, angles, wavenumber, distance * sine * sine)
    for end in range(2):
        if edge.margins[end]:
            inside = (edge.high - along if end else along - edge.low) - edge.margins[end]
            weight += end_term(inside, per_metre, from_boundary, wavenumber)
    return weight


@inlined
def _blur(wavenumber: float, to_other_edge: float, sine: float) -> float:
    """The spread of angles, in radians, in a wave between two edges. It is 0 if there is no other edge."""
    return 1.0 / (math.sqrt(wavenumber * to_other_edge) * sine) if to_other_edge else 0.0


@inlined
def _wedge_met(edge: SecondarySource, ray: Incidence) -> tuple[Wedge, Incidence]:
    """The wedge that a ray meets, and the ray with its angles from that. Each side of a joint is a flat wedge."""
    if edge.kind != JOINT:
        slabs = (edge.kind in (SHEET, TEE)) + 2 * (edge.kind == FOLD)
        return Wedge(edge.n, as_int64(edge.surfaces[0]), as_int64(edge.surfaces[1]), slabs), ray
    if min(ray.source, ray.observer) > math.pi:
        behind = Incidence(ray.source - math.pi, ray.observer - math.pi, *ray[2:])
        return Wedge(1.0, as_int64(edge.surfaces[2]), as_int64(edge.surfaces[3]), 0), behind
    crosses = max(ray.source, ray.observer) > math.pi
    return Wedge(1.0, as_int64(edge.surfaces[0]), as_int64(edge.surfaces[1]), as_int64(crosses)), ray


@inlined
def over_the_roofs(geometry: Diffraction, wave: Wave, leaving: Vector) -> Wave:
    """The wave that comes down from the roofs. V stays V and H stays H; their loss is in the path's spreading."""
    field = turned(wave.direction, wave.axis, wave.field, theta_hat(wave.direction))
    field = jones.weighted(field, geometry.screened_v, geometry.screened_h)
    return Wave(leaving, theta_hat(leaving), field, jones.NOTHING, False, NO_EDGE)
