"""Solves one chain as if nothing stood in its way, and weighs it by what is left open."""

import math
from typing import NamedTuple

from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.records.path_buffer import (
    INTERACTIONS,
    PATHS,
    PathBuffer,
    Terminal,
    add_path,
    ends_of,
)
from raytrace.engine.records.paths import DIFFRACTION, REFLECTION, Path, write_interaction
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.solve.chains import add_chain, is_within_limits, write_secondary
from raytrace.engine.solve.penumbra.legs import ALONG, fix_legs, point_at
from raytrace.engine.solve.penumbra.panel_shadows import look_among_panels
from raytrace.engine.solve.penumbra.panels import Panels
from raytrace.engine.solve.penumbra.problem import Problem, Workspace
from raytrace.engine.solve.penumbra.sight import (
    END,
    Kept,
    begin_sight,
    is_closed,
    share_seen,
)
from raytrace.engine.solve.penumbra.triangle_shadows import is_shut_off, look_among_triangles
from raytrace.engine.solve.penumbra.triangles import Triangles
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.engine.solve.subpaths import Ends, find_edge_points, fix_angles, fix_ends, start_along
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.kernels.vectors import dot, moved, vector
from raytrace.physics.boundaries import from_nearest_boundary
from raytrace.physics.complexes import power

ON_A_BOUNDARY = 0.25  # the share of its power that a path has where it ends
SHUT_OFF = -1.0  # in place of the power of a path whose last subpath is deep in a shadow

_NO_EDGE = 1e3  # zone units from a boundary, for a path that has none
_BEYOND_A_PLANE = 1e-3  # m
_UNCHANGED = 1e-6  # of a power


class Claim(Record):
    """Which of a receiver's paths are softened: those whose power in the open lies between two bounds."""

    least: float  # 1/m²
    most: float


class Share(Record):
    """What is left of a path that was solved in the open."""

    factor: complex  # these three are as in Kept
    in_phase: complex
    passed: complex
    gained: float  # 1/m²: the power that its receiver has more than with hard shadows


class Job(NamedTuple):
    """The softening of one tile's paths."""

    problem: Problem
    receivers: Table[Terminal]
    claims: Table[Claim]  # by receiver
    roof_paths: Table[RoofPath]  # likewise
    work: Workspace
    buffer: PathBuffer
    shares: Table[Share]  # beside the buffer's paths


@kernel
def add_softly(
    panels: Panels | None, triangles: Triangles | None, job: Job, receiver: int, count: int, softened: int, least: float
) -> float:
    """Add the path of `count` unfolded subpaths and its share, if it is claimed and anything is left of it.

    Its known shadows may have raised the `least` power. Returns its power in the open, SHUT_OFF or inf.
    """
    problem, work, buffer = job.problem, job.work, job.buffer
    claim = job.claims[receiver]
    secondaries = problem.forest.secondaries
    place = buffer.used[PATHS]
    if not _fix_chain(problem, work, count, ends_of(buffer)):
        return math.inf
    if not problem.exhaustive and _ends_shut_off(triangles, problem, work, count, softened):
        return SHUT_OFF
    _add_in_the_open(problem, work, count, job.roof_paths[receiver], buffer)
    if buffer.used[PATHS] == place:
        return math.inf
    path = buffer.paths[place]
    path.receiver = receiver
    open_power = compute_fields(problem.radio, secondaries, buffer, place)
    kept = Kept(0j, 0j, 0j)
    if least <= open_power < claim.most:
        least_share = ON_A_BOUNDARY * claim.least / open_power
        from_boundary = _from_boundary(problem, work, buffer, path)
        kept = _share_left(panels, triangles, problem, work, count, softened, from_boundary, least_share)
    factor, in_phase, passed = kept
    if passed != 1.0 and power(factor - passed) <= _UNCHANGED * power(passed):
        buffer.used[PATHS], buffer.used[INTERACTIONS] = place, path.first
        return open_power
    if _take_surfaces(work, count, buffer, path):
        open_power = compute_fields(problem.radio, secondaries, buffer, place)
    job.shares[place].factor = factor
    job.shares[place].in_phase = in_phase
    job.shares[place].passed = passed
    job.shares[place].gained = open_power * (power(in_phase) - power(passed))
    return open_power


@inlined
def _ends_shut_off(triangles: Triangles | None, problem: Problem, work: Workspace, count: int, softened: int) -> bool:
    """A quick test of a fixed chain's last subpath in space, which spares most chains the whole look."""
    if triangles is None:
        return False
    subpath = work.chain[count - 1]
    sight = work.sights[0]
    begin_sight(problem.forest.secondaries, (subpath.source, subpath.target), softened, 0.0, sight, work.openings)
    legs = work.legs[count - 1, : subpath.mirror_count + 1]
    return is_shut_off(triangles, legs, sight, work.openings, work.cuts, work.scratch, work.stack)


@inlined
def _share_left(
    panels: Panels | None,
    triangles: Triangles | None,
    problem: Problem,
    work: Workspace,
    count: int,
    softened: int,
    from_boundary: float,
    least_share: float,
) -> Kept:
    """What a fixed chain keeps of its field, or nothing if that is too little."""
    sight = work.sights[0]
    factor = in_phase = passed = 1 + 0j
    for index in range(count - 1, -1, -1):
        if not look_along(panels, triangles, problem.forest, work, index, softened, least_share):
            return Kept(0j, 0j, 0j)
        here = share_seen(sight, work.openings, from_boundary)
        factor *= here.factor
        in_phase *= here.in_phase
        passed *= here.passed
        if max(power(in_phase), power(passed)) <= least_share:
            return Kept(0j, 0j, 0j)
    return Kept(factor, in_phase, passed)


@kernel
def look_along(
    panels: Panels | None,
    triangles: Triangles | None,
    forest: Forest,
    work: Workspace,
    index: int,
    softened: int,
    faintest: float,
) -> bool:
    """Find a fixed subpath's openings and its mirrors' surfaces. False if they are undecided, or all too faint.

    One of `panels` and `triangles` is None, and numba leaves out the code for that.
    """
    subpath = work.chain[index]
    sight = work.sights[0]
    surfaces = work.surfaces[index]
    for place in range(subpath.mirror_count + 1):
        surfaces[place] = -1
    begin_sight(forest.secondaries, (subpath.source, subpath.target), softened, faintest, sight, work.openings)
    if panels is not None:
        end = vector(subpath.end)
        image = moved(end, vector(subpath.direction), -subpath.length)
        mirrors = work.mirrors[index, : subpath.mirror_count]
        look_among_panels(panels, mirrors, image, end, sight, work.openings, work.scratch, surfaces)
    if triangles is not None:
        legs = work.legs[index, : subpath.mirror_count + 1]
        look_among_triangles(triangles, legs, sight, work.openings, work.cuts, work.scratch, surfaces)
    has_overflowed = work.openings[0].has_overflowed or work.openings[sight.ribbon_count - 1].has_overflowed
    return not (sight.is_undecided or has_overflowed or is_closed(sight, work.openings))


@inlined
def _fix_chain(problem: Problem, work: Workspace, count: int, ends: Ends) -> bool:
    """Fix the ends, legs and angles of unfolded subpaths. False if they cannot go so, even through a penumbra."""
    secondaries = problem.forest.secondaries
    faces, tolerance = problem.mirrors.faces, problem.mirrors.tolerance
    if count > 1 and not find_edge_points(secondaries, work.chain, count, ends[0][2]):
        return False
    for index in range(count - 1, -1, -1):
        subpath = work.chain[index]
        mirrors = work.mirrors[index, : subpath.mirror_count]
        if not fix_ends(secondaries, subpath, start_along(work.chain, index), ends):
            return False
        if not fix_legs(faces, subpath, mirrors, work.sights[0].wavenumber, tolerance, work.legs[index]):
            return False
        if not fix_angles(secondaries, subpath, vector(work.legs[index, 0].axes[ALONG]), tolerance):
            return False
    return True


@inlined
def _add_in_the_open(problem: Problem, work: Workspace, count: int, roof: RoofPath, buffer: PathBuffer) -> None:
    """Add the path of fixed subpaths, with the brightest surface of each mirror, unless a rule forbids it."""
    mirrors = problem.mirrors
    lowest, highest = mirrors.heights[0] - _BEYOND_A_PLANE, mirrors.heights[1] + _BEYOND_A_PLANE
    if not lowest <= work.chain[0].start[2] <= highest:
        return
    first = written = buffer.used[INTERACTIONS]
    for index in range(count):
        for leg in work.legs[index, : work.chain[index].mirror_count + 1]:
            point = point_at(leg, leg.ends[END])
            mirror = leg.mirrors[END]
            if not lowest <= point[2] <= highest:
                return
            if mirror >= 0:
                normal = vector(mirrors.faces[mirror].normal)
                write_interaction(buffer.interactions[written], REFLECTION, point, normal, mirrors.surfaces[mirror])
                written += 1
        if index < count - 1:
            write_secondary(problem.forest.secondaries, work.chain, index, count, buffer, written)
            written += 1
    if count > 1:
        add_chain(problem.forest.secondaries, work.chain, count, problem.limits, written - first, written, roof, buffer)
    elif is_within_limits(problem.limits, written - first, written - first):
        add_path(buffer, written, work.chain[0].length, vector(work.chain[0].leaving))


@inlined
def _from_boundary(problem: Problem, work: Workspace, buffer: PathBuffer, path: Path) -> float:
    """The zone units between a path and the nearest boundary of any of its edges."""
    nearest = _NO_EDGE
    index = 0
    for place in range(path.first, path.end):
        if buffer.interactions[place].kind == DIFFRACTION:
            edge = problem.forest.secondaries[buffer.interactions[place].element]
            geometry = buffer.diffractions[place]
            sine_squared = 1.0 - dot(vector(work.chain[index].direction), vector(edge.axis)) ** 2
            angles = geometry.source_angle, geometry.observer_angle
            distance = geometry.distance * sine_squared
            nearest = min(nearest, from_nearest_boundary(edge.n, angles, work.sights[0].wavenumber, distance))
            index += 1
    return nearest


@inlined
def _take_surfaces(work: Workspace, count: int, buffer: PathBuffer, path: Path) -> bool:
    """Give a path's reflections the surfaces that were found beside its legs, and tell whether any is new."""
    place = path.first
    is_changed = False
    for index in range(count):
        for surface in work.surfaces[index, : work.chain[index].mirror_count + 1]:
            if surface >= 0 and surface != buffer.interactions[place].element:
                buffer.interactions[place].element = surface
                is_changed = True
            place += 1
    return is_changed
