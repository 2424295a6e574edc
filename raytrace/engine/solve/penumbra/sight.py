"""The sight along one subpath: what is left open of its *ribbons*, the planes in which rays beside it are tried.

Unfolded, a subpath is one straight line. A ribbon holds that line, and runs off it partly across and partly up.
"""

import math
from typing import Annotated, NamedTuple

from raytrace.engine.solve.penumbra.openings import (
    OPENINGS,
    Openings,
    most_passed,
    open_wide,
    passed_to_the_ray,
    shade_between,
    share_bound_through,
    share_through,
)
from raytrace.geometry.narrow_faces import WIDEST_FACE
from raytrace.geometry.secondary_sources import SOLID, TEE, SecondarySource, direction_at
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import Vector, dot, moved, store, vector
from raytrace.physics.penumbra import PENUMBRA, zone_unit

START, END = range(2)
# Which shadows are softened: those of all edges or of top edges, and the same without its mirrors' own.
ALL_EDGES, TOPS, ALL_IN_THE_WAY, TOPS_IN_THE_WAY = range(4)
SIDES = 4  # only what would shade it at any height, which rules out many paths at once
SPARE = OPENINGS - 1
OFF_THE_ENDS = 1e-4  # m, where a zone has no width

_ALL_BUT_UPRIGHT = 1e-6  # m across for each metre up
_ORIGIN, _AXIS, _NORMAL_0, _NORMAL_N = range(4)  # the rows of a wedge
_OWN_REACH = math.sqrt(2.0) * WIDEST_FACE  # m from an edge, within which what lies in its wedge is its own body


class Kept(NamedTuple):
    """Factors on the field that a ray would have in the open."""

    factor: complex  # what is left of it
    in_phase: complex  # the same if slabs shifted no phase. The local mean has its size, since such dips are narrow
    passed: complex  # what the ray itself keeps through slabs, or 0 if it is blocked


class Sight(Record):
    """What is known while one subpath is looked along."""

    wavenumber: float  # rad/m
    tolerance: float  # m within which a polygon lies in a plane
    halo: Annotated[Array, float, 2]  # the margin and the spread of the search's
    softened: int  # ALL_EDGES to SIDES
    ribbon_count: int  # of those in use
    ribbons: Annotated[Array, float, (2, 2)]  # the metres across and up, for each metre aside
    edges: Annotated[Array, int, 2]  # at its START and its END, or -1
    noted_edges: Annotated[Array, int, 2]  # those whose wedges follow
    wedges: Annotated[Array, float, (2, 4, 3)]
    are_solid: Annotated[Array, int, 2]  # whether each of those is
    faintest: float  # the share of its power under which it is not worth looking on
    corners: Annotated[Array, float, (4, 3)]  # m: of the polygon in hand
    is_undecided: bool  # whether it meets what only the other solvers can judge, so that its shadows must stay hard


@inlined
def begin_sight(
    secondaries: Table[SecondarySource],
    edges: tuple[int, int],
    softened: int,
    faintest: float,
    sight: Sight,
    openings: Table[Openings],
) -> None:
    """Open the first ribbon. Diagonal ones meet vertical edges and horizontal ones alike, at their own distances."""
    sight.softened = softened
    sight.faintest = faintest
    sight.is_undecided = False
    sight.ribbon_count = 1
    sight.ribbons[0, 0] = sight.ribbons[1, 0] = _ALL_BUT_UPRIGHT if softened in (TOPS, TOPS_IN_THE_WAY) else 1.0
    sight.ribbons[0, 1] = 0.0 if softened == SIDES else 1.0
    sight.ribbons[1, 1] = -1.0
    open_wide(openings[0])
    for side, number in enumerate(edges):
        sight.edges[side] = number
        if number >= 0 and number != sight.noted_edges[side]:
            sight.noted_edges[side] = number
            sight.are_solid[side] = secondaries[number].kind == SOLID
            _note_wedge(secondaries[number], sight.wedges[side])


@inlined
def _note_wedge(edge: SecondarySource, wedge: Array) -> None:
    """Fill in the rows of an edge's wedge. A tee's bar takes the place of its face n."""
    store(wedge[_ORIGIN], vector(edge.origin))
    store(wedge[_AXIS], vector(edge.axis))
    store(wedge[_NORMAL_0], direction_at(edge, 0.5 * math.pi))
    face_n = edge.bar_angle if edge.kind == TEE else edge.n * math.pi
    store(wedge[_NORMAL_N], direction_at(edge, face_n - 0.5 * math.pi))


@inlined
def zone_at(sight: Sight, at: float, length: float) -> float:
    """The metres of a zone unit. Close to an edge they are held down, so that the search's halo covers the penumbra."""
    unit = zone_unit(sight.wavenumber, at, length)
    from_edge = min(at if sight.edges[START] >= 0 else math.inf, length - at if sight.edges[END] >= 0 else math.inf)
    return min(unit, from_edge * (sight.halo[0] / length + sight.halo[1]) * (1.0 / PENUMBRA))


@inlined
def use_both_ribbons(sight: Sight, openings: Table[Openings]) -> None:
    """Begin the second diagonal, if there is one. Until heights tell them apart, the first stands for both."""
    if sight.softened in (ALL_EDGES, ALL_IN_THE_WAY) and sight.ribbon_count == 1:
        sight.ribbon_count = 2
        openings[1] = openings[0]


@inlined
def is_closed(sight: Sight, openings: Table[Openings]) -> bool:
    """Whether no ribbon has an opening left that matters."""
    return max(most_passed(openings[0]), most_passed(openings[sight.ribbon_count - 1])) <= sight.faintest


@kernel
def is_own_body(sight: Sight, side: int, count: int) -> bool:
    """Whether the polygon in hand is a part of the wedge at one end, whose coefficient holds what that does."""
    wedge = sight.wedges[side]
    is_on_0 = is_on_n = True
    is_within = sight.are_solid[side] != 0
    nearest_squared = math.inf
    for corner in range(count):
        offset: Vector = moved(vector(sight.corners[corner]), vector(wedge[_ORIGIN]), -1.0)
        over_0, over_n = dot(offset, vector(wedge[_NORMAL_0])), dot(offset, vector(wedge[_NORMAL_N]))
        is_on_0 &= abs(over_0) < sight.tolerance
        is_on_n &= abs(over_n) < sight.tolerance
        is_within &= max(over_0, over_n) < sight.tolerance
        nearest_squared = min(nearest_squared, dot(offset, offset) - dot(offset, vector(wedge[_AXIS])) ** 2)
    return is_on_0 or is_on_n or (is_within and nearest_squared < _OWN_REACH**2)


@inlined
def close_beside_mirror(sight: Sight, missed: Openings, openings: Openings) -> None:
    """Close in one ribbon what a mirror does not catch."""
    if sight.softened in (ALL_IN_THE_WAY, TOPS_IN_THE_WAY):
        openings.count *= passed_to_the_ray(missed) == 0
        return
    for index in range(missed.count):
        shade_between(openings, missed.lows[index], missed.highs[index], 0j)


@inlined
def power_seen_at_most(sight: Sight, openings: Table[Openings]) -> float:
    """A quick bound on the share of its power that the subpath keeps."""
    amplitude = 0.0
    for ribbon in range(sight.ribbon_count):
        amplitude += 1.0 if openings[ribbon].has_overflowed else share_bound_through(openings[ribbon])
    return (amplitude / sight.ribbon_count) ** 2


@inlined
def share_seen(sight: Sight, openings: Table[Openings], from_boundary: float) -> Kept:
    """What the subpath keeps of its field."""
    share = in_phase = 0j
    for ribbon in range(sight.ribbon_count):
        own_share, own_in_phase = share_through(openings[ribbon], from_boundary)
        share += own_share
        in_phase += own_in_phase
    return Kept(share / sight.ribbon_count, in_phase / sight.ribbon_count, passed_to_the_ray(openings[0]))
