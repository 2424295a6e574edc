"""Goes through the sequences whose rays pass near a receiver, and picks the chains that are worth softening."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.faces import GENTLE, TWIN_MARGIN, left_by_clutter
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.illuminations import Root
from raytrace.engine.records.path_buffer import (
    RECEIVER,
    ends_of,
    has_room,
)
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.mirrors import follow_node, image_in_face
from raytrace.engine.solve.penumbra.estimates import (
    EdgeImage,
    bounces_bound,
    image_of,
    is_plain_corner,
    may_reach,
    mirrors_bound,
    onward_from,
    round_corner,
    surfaces_bound,
)
from raytrace.engine.solve.penumbra.panel_shadows import look_among_panels
from raytrace.engine.solve.penumbra.panels import Panels
from raytrace.engine.solve.penumbra.paths import ON_A_BOUNDARY, SHUT_OFF, Job, add_softly
from raytrace.engine.solve.penumbra.problem import Problem, Workspace
from raytrace.engine.solve.penumbra.sight import (
    ALL_EDGES,
    ALL_IN_THE_WAY,
    SIDES,
    TOPS,
    TOPS_IN_THE_WAY,
    begin_sight,
    is_closed,
    power_seen_at_most,
)
from raytrace.engine.solve.penumbra.triangles import Triangles
from raytrace.engine.solve.penumbra.unfolding import NO_PLANE, planes_of, unfold
from raytrace.engine.solve.subpaths import ANTENNA, Ends
from raytrace.geometry.secondary_sources import STEEPEST_TOP, TILE
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Table
from raytrace.kernels.vectors import unit

_MOST_TWINS = 9  # of one sequence: each of two subpaths goes straight, or by either plane
_HARD = -1  # in place of the shadows that are softened


class _Wanted(NamedTuple):
    """An illumination whose paths are to be tried."""

    illumination: int
    least: float  # 1/m²: the power that they need in the open
    power_bound: float  # 1/m²: the most that one has before its bounces, if its edge is a plain corner
    across: float  # m: their length in plan view if so, and otherwise 0


@compiled
def solve_softly(panels: Panels | None, triangles: Triangles | None, job: Job, candidates: Table[Candidate]) -> int:
    """Add the paths of as many candidates as fit, with a share beside each, and return how many that was."""
    forest = job.problem.forest
    onward = job.work.chain[-1]  # the last subpath of the node in hand
    onward.node = -1
    nowhere = 0.0, 0.0, 0.0
    image = EdgeImage(nowhere, nowhere, nowhere, nowhere)
    for index, candidate in enumerate(candidates):
        receiver = as_int64(candidate.receiver)
        if candidate.power_bound < job.claims[receiver].least:
            continue
        root = forest.roots[forest.nodes[candidate.node].root]
        most_paths = _MOST_TWINS * max(root.end - root.first, 1)
        if not has_room(job.buffer, most_paths, most_paths * (root.most_reflections + root.secondary_count) + DEEPEST):
            return index
        job.buffer.ends[RECEIVER] = job.receivers[receiver]
        is_new_node = candidate.node != onward.node
        if is_new_node:
            follow_node(forest, as_int64(candidate.node), as_int64(ANTENNA), onward, job.work.mirrors[-1])
        if root.secondary < 0:
            _solve_specular(panels, triangles, job, receiver)
            continue
        edge = forest.secondaries[root.secondary]
        if is_new_node:
            image = image_of(job.problem, edge, job.work.mirrors[-1, : onward.mirror_count])
        if is_plain_corner(job.problem, edge):
            _solve_round_corner(panels, triangles, job, receiver, root, image)
        elif edge.kind < TILE:
            _solve_by_edge(panels, triangles, job, receiver, root, image)
    return len(candidates)


@inlined
def _solve_by_edge(
    panels: Panels | None, triangles: Triangles | None, job: Job, receiver: int, root: Root, image: EdgeImage
) -> None:
    """Add the paths from any other edge by the node in hand."""
    forest = job.problem.forest
    ends = ends_of(job.buffer)
    # A longer way to an upright edge meets it lower down, and what shuts off one path then shuts off that too.
    falls_by_corner = abs(forest.secondaries[root.secondary].axis[2]) >= STEEPEST_TOP and ends[0][2] >= ends[1][2]
    shut_from = math.inf  # m to the edge
    for illumination in range(root.first, root.end):
        distance = forest.illuminations[illumination].distance
        wanted = _Wanted(as_int64(illumination), job.claims[receiver].least, math.inf, 0.0)
        if distance < shut_from and _solve_illumination(panels, triangles, job, receiver, image, wanted):
            shut_from = distance if falls_by_corner else math.inf


@inlined
def _solve_specular(panels: Panels | None, triangles: Triangles | None, job: Job, receiver: int) -> None:
    """Add the path of the node in hand, and its twins by either plane, if they reflect too often for an edge."""
    problem = job.problem
    onward = job.work.chain[-1]
    ends = ends_of(job.buffer)
    least = job.claims[receiver].least
    if _softened_on(problem, 0, onward.mirror_count + 1) == _HARD:
        return
    power_bound, across = _specular_bound(panels, problem, ends, least, job.work)
    for option, plane in enumerate(planes_of(problem.mirrors)):
        if power_bound < least or (option and plane == NO_PLANE):
            continue
        bounces = plane, as_int64(NO_PLANE)
        if across and power_bound * bounces_bound(problem, bounces, (ends[0][2], ends[1][2]), across) < least:
            continue
        reflections = onward.mirror_count + (plane != NO_PLANE)
        softened = _softened_on(problem, 0, reflections)
        is_wanted = softened != _HARD and reflections <= problem.limits.reflections
        if is_wanted and unfold(problem, job.work, onward.node, as_int64(-1), bounces, ends):
            power = add_softly(panels, triangles, job, receiver, as_int64(1), softened, least)
            if power == SHUT_OFF and not option:  # its twins are lower
                return


@inlined
def _specular_bound(
    panels: Panels | None, problem: Problem, ends: Ends, least: float, work: Workspace
) -> tuple[float, float]:
    """A bound on the power of the node in hand before any bounce, and its length in plan view; or inf and 0."""
    if panels is None or problem.exhaustive:
        return math.inf, 0.0
    mirrors = work.mirrors[-1, : work.chain[-1].mirror_count]
    x, y, z = ends[0]
    for number in mirrors:
        x, y, z = image_in_face(problem.mirrors.faces[number], (x, y, z))
    direction = unit((ends[1][0] - x, ends[1][1] - y, 0.0))
    across = math.hypot(ends[1][0] - x, ends[1][1] - y)
    unreflected = left_by_clutter(problem.bounds, across) / across**2
    power_bound = unreflected * mirrors_bound(problem.mirrors, problem.bounds, mirrors, direction)
    if power_bound < least:
        return power_bound, across
    start = x, y, max(z, ends[1][2])
    share = _power_left_aside(panels, problem, (start, ends[1]), ON_A_BOUNDARY * least / power_bound, work)
    if not share:
        return 0.0, across
    reflected = surfaces_bound(problem.mirrors, problem.bounds, mirrors, work.surfaces[-1], direction)
    return unreflected * reflected * min(share / ON_A_BOUNDARY, 1.0), across


@inlined
def _solve_round_corner(
    panels: Panels | None, triangles: Triangles | None, job: Job, receiver: int, root: Root, image: EdgeImage
) -> None:
    """Add the paths from a plain corner by the node in hand. Their way in plan view is judged once for all."""
    problem = job.problem
    ends = ends_of(job.buffer)
    mirrors = job.work.mirrors[-1, : job.work.chain[-1].mirror_count]
    onward = onward_from(problem, problem.forest.secondaries[root.secondary], image, mirrors, ends[1])
    heights = abs(ends[0][2]) + abs(ends[1][2])
    least = job.claims[receiver].least
    is_looked_at = False  # that is costly, so it waits until an illumination may matter
    for illumination in range(root.first, root.end):
        lit = problem.forest.illuminations[illumination]
        if lit.gain_bound * onward.gain_bound < least * lit.distance**2:  # and so are all that follow
            return
        if lit.reflections + len(mirrors) > root.most_reflections:
            continue
        power_bound = round_corner(problem, lit, onward, heights, least)
        if not is_looked_at and power_bound >= least:
            is_looked_at = True
            top = min(problem.forest.secondaries[root.secondary].high, max(ends[0][2], ends[1][2]))
            start = image.origin[0], image.origin[1], top
            faintest = ON_A_BOUNDARY * least * lit.distance**2 / (lit.gain_bound * onward.gain_bound)
            share = _power_left_aside(panels, problem, (start, ends[1]), faintest, job.work)
            least = least / min(share / ON_A_BOUNDARY, 1.0) if share else math.inf
        if power_bound >= least:
            wanted = _Wanted(as_int64(illumination), least, power_bound, lit.distance + onward.distance)
            _solve_illumination(panels, triangles, job, receiver, image, wanted)


@inlined
def _solve_illumination(
    panels: Panels | None,
    triangles: Triangles | None,
    job: Job,
    receiver: int,
    image: EdgeImage,
    wanted: _Wanted,
) -> bool:
    """Add an illumination's paths by the node in hand that may have the least power, for each way of bouncing.

    True if the straight one is shut off. Its twins are lower, and are then not tried.
    """
    problem = job.problem
    illumination, least, power_bound, across = wanted
    node = job.work.chain[-1].node
    root = problem.forest.roots[problem.forest.nodes[node].root]
    lit = problem.forest.illuminations[illumination]
    mirrors = job.work.mirrors[-1, : job.work.chain[-1].mirror_count]
    ends = ends_of(job.buffer)
    heights = ends[0][2], ends[1][2]
    planes = planes_of(problem.mirrors)
    for option in range(len(planes) ** 2):
        last, first = divmod(option, len(planes))
        bounces = planes[first], planes[last]
        if (first and bounces[0] == NO_PLANE) or (last and bounces[1] == NO_PLANE):
            continue
        reflections = lit.reflections + len(mirrors) + (first > 0) + (last > 0)
        softened = _softened_on(problem, as_int64(root.secondary_count), reflections)
        if reflections > root.most_reflections or softened == _HARD:
            continue
        if option and across and power_bound * bounces_bound(problem, bounces, heights, across) < least:
            continue
        may_matter = problem.exhaustive or may_reach(problem, lit, image, mirrors, bounces, ends[1], least)
        if may_matter and unfold(problem, job.work, node, illumination, bounces, ends):
            power = add_softly(panels, triangles, job, receiver, as_int64(root.secondary_count + 1), softened, least)
            if not option and power == SHUT_OFF:
                return True
            if not option and abs(heights[0]) + abs(heights[1]) < GENTLE * across:
                power_bound = min(power_bound, TWIN_MARGIN * power)
    return False


@inlined
def _power_left_aside(panels: Panels | None, problem: Problem, ends: Ends, faintest: float, work: Workspace) -> float:
    """A bound on the share of its power that the node in hand keeps at whatever height, or 0 if under the `faintest`.

    Its `ends` are the image of its start, as high as that may be, and the receiver.
    """
    if panels is None:
        return 1.0
    onward = work.chain[-1]
    sight = work.sights[0]
    edges = onward.source, onward.target
    begin_sight(problem.forest.secondaries, edges, as_int64(SIDES), faintest, sight, work.openings)
    mirrors = work.mirrors[-1, : onward.mirror_count]
    look_among_panels(panels, mirrors, ends[0], ends[1], sight, work.openings, work.scratch, work.surfaces[-1])
    return 0.0 if is_closed(sight, work.openings) else power_seen_at_most(sight, work.openings)


@inlined
def _softened_on(problem: Problem, diffractions: int, reflections: int) -> int:
    """Which shadows of a path no path by one more edge would smooth. A mirror's own edge takes a reflection's place."""
    limits = problem.limits
    if diffractions:
        is_last = diffractions >= limits.diffractions or reflections > limits.edge_reflections
        return ALL_EDGES if is_last else _HARD
    if reflections <= limits.edge_reflections:
        return _HARD
    if reflections == limits.edge_reflections + 1 <= limits.corner_reflections:
        return TOPS_IN_THE_WAY
    if reflections <= limits.corner_reflections:
        return TOPS
    return ALL_IN_THE_WAY if reflections == limits.corner_reflections + 1 else ALL_EDGES
