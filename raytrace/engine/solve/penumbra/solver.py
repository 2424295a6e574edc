"""Goes through the sequences whose rays pass near a receiver, and picks the chains that are worth softening."""

from raytrace.engine.bounds.faces import GENTLE, TWIN_MARGIN
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.path_buffer import (
    PATHS,
    RECEIVER,
    PathBuffer,
    Terminal,
    ends_of,
    has_room,
)
from raytrace.engine.settings import DEEPEST
from raytrace.engine.solve.mirrors import follow_node, straighten
from raytrace.engine.solve.penumbra.estimates import (
    AFTER,
    BEFORE,
    EdgeImage,
    image_of,
    is_plain_corner,
    may_reach,
    onward_from,
    round_corner,
)
from raytrace.engine.solve.penumbra.panel_shadows import look_among_panels
from raytrace.engine.solve.penumbra.panels import Panels
from raytrace.engine.solve.penumbra.paths import ON_A_BOUNDARY, Claim, Share, add_softly
from raytrace.engine.solve.penumbra.problem import Mirrors, Problem, Workspace
from raytrace.engine.solve.penumbra.sight import (
    ALL_EDGES,
    SIDES,
    TOPS,
    TOPS_IN_THE_WAY,
    begin_sight,
    power_seen_at_most,
)
from raytrace.engine.solve.penumbra.triangles import Triangles
from raytrace.engine.solve.rooftop.overlap import RoofPath
from raytrace.engine.solve.subpaths import ANTENNA, Ends
from raytrace.geometry.secondary_sources import TILE
from raytrace.geometry.space import is_upright
from raytrace.kernels.compiler import as_int64, compiled, inlined, kernel
from raytrace.kernels.records import Array, Table

_HARD = -1  # in place of the shadows that are softened


@compiled
def solve_softly(
    panels: Panels | None,
    triangles: Triangles | None,
    problem: Problem,
    receivers: Table[Terminal],
    claims: Table[Claim],
    roof_paths: Table[RoofPath],
    candidates: Table[Candidate],
    work: Workspace,
    buffer: PathBuffer,
    shares: Table[Share],
) -> int:
    """Add the paths of as many candidates as fit, with a share beside each, and return how many that was."""
    forest = problem.forest
    onward = work.chain[-1]  # the last subpath of the node in hand
    onward.node = -1
    nowhere = 0.0, 0.0, 0.0
    image = EdgeImage(nowhere, nowhere, nowhere, nowhere)
    for index, candidate in enumerate(candidates):
        claim = claims[candidate.receiver]
        if candidate.power_bound < claim.least:
            continue
        root = forest.roots[forest.nodes[candidate.node].root]
        most_paths = 4 * max(root.end - root.first, 1)
        if not has_room(buffer, most_paths, most_paths * (root.most_reflections + root.secondary_count) + DEEPEST):
            return index
        if candidate.node != onward.node:
            follow_node(forest, as_int64(candidate.node), as_int64(ANTENNA), onward, work.mirrors[-1])
            if root.secondary >= 0:
                image = image_of(problem, forest.secondaries[root.secondary], work.mirrors[-1, : onward.mirror_count])
        buffer.ends[RECEIVER] = receivers[candidate.receiver]
        first_path = buffer.used[PATHS]
        roof = roof_paths[candidate.receiver]
        if root.secondary < 0:
            _solve_specular(panels, triangles, problem, claim, roof, work, buffer, shares)
        elif forest.secondaries[root.secondary].kind < TILE:
            _solve_diffracted(panels, triangles, problem, image, claim, roof, work, buffer, shares)
        for path in buffer.paths[first_path : buffer.used[PATHS]]:
            path.receiver = candidate.receiver
    return len(candidates)


@inlined
def _solve_specular(
    panels: Panels | None,
    triangles: Triangles | None,
    problem: Problem,
    claim: Claim,
    roof: RoofPath,
    work: Workspace,
    buffer: PathBuffer,
    shares: Table[Share],
) -> None:
    """Add the path of the node in hand, and its twin by the ground, if they have too many reflections for an edge."""
    onward = work.chain[-1]
    for bounces in range(1 + (problem.mirrors.ground >= 0)):
        reflections = onward.mirror_count + bounces
        softened = _softened_on(problem, 0, reflections)
        is_wanted = softened != _HARD and reflections <= problem.limits.reflections
        if is_wanted and _unfold(problem, work, onward.node, as_int64(-1), bounces, ends_of(buffer)):
            add_softly(
                panels, triangles, problem, work, as_int64(1), softened, claim, claim.least, roof, buffer, shares
            )


@inlined
def _solve_diffracted(
    panels: Panels | None,
    triangles: Triangles | None,
    problem: Problem,
    image: EdgeImage,
    claim: Claim,
    roof: RoofPath,
    work: Workspace,
    buffer: PathBuffer,
    shares: Table[Share],
) -> None:
    """Add the paths that end by the node in hand, for each illumination of its root and each way of bouncing."""
    forest = problem.forest
    node, mirror_count = work.chain[-1].node, work.chain[-1].mirror_count
    root = forest.roots[forest.nodes[node].root]
    edge = forest.secondaries[root.secondary]
    mirrors = work.mirrors[-1, :mirror_count]
    ends = ends_of(buffer)
    count = as_int64(root.secondary_count + 1)
    is_corner = is_plain_corner(problem, edge) and not problem.exhaustive
    onward = onward_from(problem, edge, image, mirrors if is_corner else mirrors[:0], ends[1])
    heights = abs(ends[0][2]) + abs(ends[1][2])
    least = claim.least
    is_looked_at = False  # that is costly, so it waits until an illumination may matter
    for illumination in range(root.first, root.end):
        lit = forest.illuminations[illumination]
        if is_corner and lit.gain_bound * onward.gain_bound < least * lit.distance**2:  # and so are all that follow
            return
        if lit.reflections + mirror_count > root.most_reflections:
            continue
        if is_corner and not round_corner(problem, lit, onward, heights, least):
            continue
        if is_corner and not is_looked_at:
            is_looked_at = True
            least /= min(_power_left_aside(panels, problem, image, ends, work) / ON_A_BOUNDARY, 1.0)
            if not round_corner(problem, lit, onward, heights, least):
                continue
        for bounces in range(1 + (BEFORE | AFTER) * (problem.mirrors.ground >= 0)):
            reflections = lit.reflections + mirror_count + (bounces & BEFORE) + (bounces >> 1)
            softened = _softened_on(problem, count - 1, reflections)
            if reflections > root.most_reflections or softened == _HARD:
                continue
            may_matter = problem.exhaustive or may_reach(problem, lit, image, mirrors, bounces, ends[1], least)
            if may_matter and _unfold(problem, work, node, as_int64(illumination), bounces, ends):
                power = add_softly(
                    panels, triangles, problem, work, count, softened, claim, least, roof, buffer, shares
                )
                is_gentle = heights < GENTLE * (lit.distance + onward.distance)
                if is_corner and is_gentle and not bounces and TWIN_MARGIN * power < least:
                    break


@inlined
def _power_left_aside(panels: Panels | None, problem: Problem, image: EdgeImage, ends: Ends, work: Workspace) -> float:
    """A bound on the share of its power that any path keeps from the corner in hand on, at whatever height."""
    if panels is None:
        return 1.0
    onward = work.chain[-1]
    sight = work.sights[0]
    edge = problem.forest.secondaries[onward.source]
    start = image.origin[0], image.origin[1], min(edge.high, max(ends[0][2], ends[1][2]))
    begin_sight(problem.forest.secondaries, (onward.source, onward.target), as_int64(SIDES), sight, work.openings)
    mirrors = work.mirrors[-1, : onward.mirror_count]
    look_among_panels(panels, mirrors, start, ends[1], sight, work.openings, work.scratch, work.surfaces[-1])
    return power_seen_at_most(sight, work.openings)


@inlined
def _softened_on(problem: Problem, diffractions: int, reflections: int) -> int:
    """Which shadows of a path no path by one more edge would smooth. A mirror's own edge takes a reflection's place."""
    limits = problem.limits
    if diffractions:
        is_last = diffractions >= limits.diffractions or reflections > limits.edge_reflections
        return ALL_EDGES if is_last else _HARD
    if reflections <= limits.edge_reflections:
        return _HARD
    if reflections == limits.edge_reflections + 1:
        return TOPS_IN_THE_WAY
    return ALL_EDGES if reflections > limits.corner_reflections + 1 else TOPS


@kernel
def _unfold(problem: Problem, work: Workspace, node: int, illumination: int, bounces: int, ends: Ends) -> bool:
    """Straighten each subpath, from a last node back through the illuminations, with some added bounces.

    Among walls alone, a bounce on the ground is always added here, since a search in space may miss one of two twins.
    So it is False for a sequence that has such a bounce of its own, and where none can be added.
    """
    forest = problem.forest
    last = as_int64(forest.roots[forest.nodes[node].root].secondary_count)
    target = as_int64(ANTENNA)
    for index in range(last, -1, -1):
        subpath = work.chain[index]
        follow_node(forest, node, target, subpath, work.mirrors[index])
        on_ground, on_others = _count_not_upright(problem.mirrors, work.mirrors[index, : subpath.mirror_count])
        adds_bounce = (index == 0 and bounces & BEFORE) or (index == last and bounces & AFTER)
        if (on_ground and not on_others and index in (0, last)) or (adds_bounce and on_others):
            return False
        if adds_bounce:
            work.mirrors[index, subpath.mirror_count] = problem.mirrors.ground
            subpath.mirror_count += 1
        straighten(problem.mirrors.faces, forest.secondaries, subpath, work.mirrors[index], ends)
        if index:
            lit = forest.illuminations[illumination]
            node, target, illumination = as_int64(lit.node), as_int64(lit.secondary), as_int64(lit.previous)
    return True


@inlined
def _count_not_upright(mirrors: Mirrors, sequence: Array) -> tuple[int, int]:
    """How many of a sequence's mirrors are the ground, and how many others are not vertical."""
    on_ground = on_others = 0
    if not mirrors.are_upright:
        for mirror in sequence:
            on_ground += mirror == mirrors.ground
            on_others += mirror != mirrors.ground and not is_upright(mirrors.faces[mirror])
    return on_ground, on_others
