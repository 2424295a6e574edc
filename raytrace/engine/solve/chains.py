"""A chain: the subpaths of a path that goes by way of secondary sources.

Once a solver has fixed them, this gives what the field stage needs: how the wave spreads, and how it meets each edge.
"""

import math

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.secondary_sources import boost_of, edge_bound, scatterer_bound
from raytrace.engine.records.path_buffer import INTERACTIONS, PathBuffer, add_path
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, SCATTERING, write_interaction
from raytrace.engine.settings import Limits
from raytrace.engine.solve.rooftop.overlap import RoofPath, shares_left
from raytrace.engine.solve.subpaths import Subpath
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import cross, dot, vector


@inlined
def _twist(subpath: Subpath) -> float:
    """The cosine between the directions in which the angles about the edges at a subpath's two ends grow."""
    if subpath.source < 0 or subpath.target < 0:
        return 0.0
    direction = vector(subpath.direction)
    at_start = cross(vector(subpath.from_axis), direction)
    at_end = cross(vector(subpath.to_axis), direction)
    return subpath.handedness * dot(at_start, at_end) / math.sqrt(dot(at_start, at_start) * dot(at_end, at_end))


@kernel
def spreading_of(secondaries: Table[SecondarySource], chain: Table[Subpath], count: int) -> float:
    """What takes the place of 1/length for a chain of `count` subpaths: docs/physics.md, equations (10) and (15)."""
    first = secondaries[chain[0].target]
    if first.kind >= TILE:
        disc = first.area / math.pi if first.kind == TILE else 0.0  # keeps a tile's solid angle right from close by
        return 1.0 / math.sqrt((chain[0].length ** 2 + disc) * (chain[1].length ** 2 + disc))
    squared = chain[0].length ** 2
    pivot = 1.0  # of the tridiagonal matrix of the length's second derivatives; their product is its determinant
    weight = 1.0
    for index in range(count - 1):
        before, after = chain[index], chain[index + 1]
        pivot = 1.0 / before.length + 1.0 / after.length - (_twist(before) / before.length) ** 2 / pivot
        squared *= pivot * after.length**2
        # Along a face, the ray is its own reflection. Between the ends of a sheet, it stands for the other side's too.
        if before.grazing and min(secondaries[before.source].n, secondaries[before.target].n) < 2.0:
            weight *= 0.5
    return weight / math.sqrt(squared)


@inlined
def _distance_parameter(chain: Table[Subpath], index: int, count: int) -> float:
    """s·s′/(s + s′) at the edge that ends subpath `index`. Across a twisted edge, a wave keeps its curvature."""
    before, after = chain[index].length, chain[index + 1].length
    if index > 0:
        before += (1.0 - _twist(chain[index]) ** 2) * chain[index - 1].length
    if index + 2 < count:
        after += (1.0 - _twist(chain[index + 1]) ** 2) * chain[index + 2].length
    return before * after / (before + after)


@inlined
def chain_bound(bounds: GainBounds, secondaries: Table[SecondarySource], chain: Table[Subpath], count: int) -> float:
    """A bound on the power of a chain, but for the faces on its way."""
    power = spreading_of(secondaries, chain, count) ** 2
    for index in range(count - 1):
        before, after = chain[index], chain[index + 1]
        secondary = secondaries[before.target]
        if secondary.kind >= TILE:
            return power * scatterer_bound(bounds, secondary)
        sine_squared = 1.0 - dot(vector(before.direction), vector(secondary.axis)) ** 2
        distance = _distance_parameter(chain, index, count) * sine_squared
        power *= edge_bound(bounds, secondary, before.arriving_angle, after.leaving_angle, 0.0, distance) / sine_squared
        if before.grazing:  # see physics/thick_edges.py
            coupling_squared = (
                _distance_parameter(chain, index - 1, count) * distance / (sine_squared * before.length**2)
            )
            power *= 4.0 / max(1.0 - coupling_squared, 1e-9)
    return power


@inlined
def write_secondary(
    secondaries: Table[SecondarySource], chain: Table[Subpath], index: int, count: int, buffer: PathBuffer, place: int
) -> None:
    """Write the diffraction or scattering at the end of subpath `index`, at a place among a buffer's interactions."""
    before, after = chain[index], chain[index + 1]
    kind = DIFFRACTION if secondaries[before.target].kind < TILE else SCATTERING
    write_interaction(buffer.interactions[place], kind, vector(before.end), vector(after.leaving), before.target)
    diffraction = buffer.diffractions[place]
    diffraction.source_angle = before.arriving_angle
    diffraction.observer_angle = after.leaving_angle
    diffraction.distance = _distance_parameter(chain, index, count)
    diffraction.twist = _twist(before)
    diffraction.from_edge = before.length if before.source >= 0 else 0.0
    diffraction.to_edge = after.length if after.target >= 0 else 0.0
    diffraction.shadow_share = diffraction.mirror_share = 1.0
    diffraction.is_across_face = before.grazing


@inlined
def is_within_limits(limits: Limits, interaction_count: int, turn_count: int) -> bool:
    """Whether a path is allowed. Its interactions that are not turns are transmissions."""
    return interaction_count <= limits.depth and interaction_count - turn_count <= limits.transmissions


@inlined
def add_chain(
    secondaries: Table[SecondarySource],
    chain: Table[Subpath],
    count: int,
    limits: Limits,
    turn_count: int,
    written: int,
    roof: RoofPath,
    buffer: PathBuffer,
) -> None:
    """Add the path whose interactions end at `written`, unless it breaks a limit or the path over the roofs has it."""
    interactions = buffer.interactions[buffer.used[INTERACTIONS] : written]
    if not is_within_limits(limits, len(interactions), turn_count):
        return
    if roof.exists and len(interactions) == turn_count:
        shadow_share, mirror_share = shares_left(roof, secondaries, chain, count, interactions)
        if not (shadow_share or mirror_share):
            return
        place = buffer.used[INTERACTIONS]
        while buffer.interactions[place].kind == REFLECTION:
            place += 1
        buffer.diffractions[place].shadow_share = shadow_share
        buffer.diffractions[place].mirror_share = mirror_share
    length = 0.0
    for index in range(count):
        length += chain[index].length
    first = secondaries[chain[0].target]
    path = add_path(buffer, written, length, vector(chain[0].leaving))
    path.spreading = spreading_of(secondaries, chain, count)
    path.boost = boost_of(first)
    path.group = chain[0].target if first.kind == TILE else -1
