"""Subpaths in an extruded scene. Each is given its sequence, unfolded, fixed in space, and routed past the walls."""

from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.bounds.height_bands import is_open_sky
from raytrace.engine.buffers import workspace
from raytrace.engine.records.plan_sequences import Forest, Leg, imaged, unimaged
from raytrace.engine.solve.plan.routes import NO_TRIMS, Route, find_crossings, find_legs, height_bounds, route_length
from raytrace.engine.solve.plan.summaries import RouteSummary, add_horizontal_face, summarise
from raytrace.engine.solve.plan.world import World
from raytrace.engine.solve.subpaths import Ends, Subpath, clear_of, fix_angles, fix_ends, origin_and_axis, set_image
from raytrace.geometry.grid import cell_at
from raytrace.geometry.lines import TOLERANCE, Line
from raytrace.geometry.plan import HorizontalFace
from raytrace.geometry.walk import Crossing, left_of
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.records import Array, Table, Triple
from raytrace.kernels.vectors import Vector, store, vector

NO_NODE = -1
_CLEARANCE = 1e-4  # m between a secondary source and the end of the route that is checked for blocking
_SAME_PLACE = 1e-10  # m


class PlanSubpath(Subpath):
    """A subpath with its bounces and its route."""

    clear_start: Triple  # m: its ends, a little clear of the secondary sources
    clear_end: Triple
    routed_node: int  # the node that its route was found for, or NO_NODE
    routed_ends: Annotated[Array, float, 4]  # m: x and y of the start and the end that it was found for
    bounce_count: int
    first_face: int  # the horizontal faces that it bounces on in turn
    second_face: int
    option: int  # which of its ways to bounce that is
    option_count: int
    leg_count: int  # these four are its RouteSummary
    face_count: int
    wall_count: int
    gain_bound: float


class Workspace(NamedTuple):
    """Room for one chain. Row i of the other arrays belongs to the route of subpath i."""

    chain: Table[PlanSubpath]
    legs: Table[Leg]
    crossings: Table[Crossing]
    horizontal_faces: Array
    bounces: Array
    options: Array  # the ways to bounce, each a first face and a count


def new_workspace(world: World) -> Workspace:
    """Room for the longest chain that the limits allow."""
    subpath_count = max(world.limits.diffractions, 2) + 1  # two edges of a narrow face count as one
    leg_count = world.limits.reflections + 2
    face_count = len(world.horizontal_faces)
    chain = np.zeros(subpath_count, PlanSubpath)
    chain["routed_node"] = NO_NODE
    return Workspace(
        chain=chain,
        legs=np.empty((subpath_count, leg_count), Leg),
        crossings=workspace("crossings", (subpath_count, leg_count * (world.faces.most_crossings + 1)), Crossing),
        horizontal_faces=np.empty((subpath_count, face_count), np.int64),
        bounces=np.empty((subpath_count, leg_count), np.int64),
        options=np.empty((subpath_count, 2 * leg_count + face_count, 2), np.int64),
    )


@inlined
def route_of(work: Workspace, index: int) -> Route:
    """The route of a subpath."""
    return Route(work.legs[index], work.crossings[index], work.horizontal_faces[index], work.bounces[index], (0.0, 0.0))


@inlined
def borrow_route(work: Workspace, index: int) -> Route:
    """The room of a subpath's route, for another use. The subpath forgets what it had there."""
    work.chain[index].routed_node = NO_NODE
    return route_of(work, index)


@inlined
def summary_of(subpath: PlanSubpath) -> RouteSummary:
    """That of a routed subpath."""
    return RouteSummary(subpath.leg_count, subpath.face_count, subpath.wall_count, subpath.gain_bound)


@inlined
def face_of_bounce(subpath: PlanSubpath, bounce: int) -> int:
    """The horizontal face that a subpath's bounce of that number is on."""
    return subpath.second_face if bounce & 1 else subpath.first_face


@inlined
def assign(forest: Forest, subpath: PlanSubpath, node: int, target: int) -> None:
    """Make a subpath follow a node, with no bounce, to a secondary source or to ANTENNA."""
    subpath.node = node
    subpath.source = forest.roots[forest.nodes[node].root].secondary
    subpath.target = target
    subpath.bounce_count = 0


@inlined
def unfold(faces: Table[HorizontalFace], forest: Forest, subpath: PlanSubpath, ends: Ends) -> None:
    """Straighten a subpath, by putting the image of its source in place of its mirrors and bounces."""
    node = forest.nodes[subpath.node]
    root = forest.roots[node.root]
    origin, axis = origin_and_axis(forest.secondaries, subpath.source, ends[0])
    dx, dy = imaged(node, origin[0] - root.x, origin[1] - root.y)
    z = origin[2]
    for bounce in range(subpath.bounce_count):
        z = 2.0 * faces[face_of_bounce(subpath, bounce)].z - z
    image = node.x + dx, node.y + dy, z
    ax, ay = imaged(node, axis[0], axis[1])
    image_axis = ax, ay, -axis[2] if subpath.bounce_count & 1 else axis[2]
    set_image(forest.secondaries, subpath, image, image_axis, node.mirrors + subpath.bounce_count, ends[1])


@kernel
def fix_in_space(faces: Table[HorizontalFace], forest: Forest, subpath: PlanSubpath, along: float, ends: Ends) -> bool:
    """Fix the ends and angles of an unfolded subpath that sets out `along` its source. False if it cannot go so."""
    if not fix_ends(forest.secondaries, subpath, along, ends):
        return False
    if subpath.bounce_count and not _can_bounce(faces, subpath):
        return False
    x, y, z = vector(subpath.direction)
    dx, dy = unimaged(forest.nodes[subpath.node], x, y)
    leaving = dx, dy, -z if subpath.bounce_count & 1 else z
    return fix_angles(forest.secondaries, subpath, leaving, TOLERANCE)


@inlined
def _can_bounce(faces: Table[HorizontalFace], subpath: PlanSubpath) -> bool:
    """Whether a subpath's ends lie on the right sides of the faces that it is to bounce on."""
    start_z, end_z = subpath.start[2], subpath.end[2]
    first, second = faces[subpath.first_face].z, faces[subpath.second_face].z
    last, before_last = (first, second) if subpath.bounce_count & 1 else (second, first)
    if abs(start_z - first) < 2.0 * _CLEARANCE or abs(end_z - last) < 2.0 * _CLEARANCE:
        return False
    if subpath.bounce_count == 1:
        return (start_z > first) == (end_z > first)
    return (start_z > first) == (second > first) and (end_z > last) == (before_last > last)


@kernel
def route_subpath(world: World, forest: Forest, work: Workspace, index: int) -> bool:
    """Find and summarise the route of a fixed subpath. False if it misses a mirror or is blocked at every height."""
    subpath = work.chain[index]
    route = route_of(work, index)
    start = clear_of(forest.secondaries, subpath.source, vector(subpath.start), subpath.leaving_angle, _CLEARANCE)
    end = clear_of(forest.secondaries, subpath.target, vector(subpath.end), subpath.arriving_angle, _CLEARANCE)
    store(subpath.clear_start, start)
    store(subpath.clear_end, end)
    if not (_is_routed(subpath, start, end) or _find_route(world, forest, subpath, start, end, route)):
        return False
    heights = height_bounds(world.band, start, end, route_length(route, subpath.leg_count))
    summary = summarise(world, route, subpath.leg_count, heights)
    subpath.face_count = summary.face_count
    subpath.wall_count = summary.wall_count
    subpath.gain_bound = summary.gain_bound
    if subpath.source >= 0 and not is_open_sky(world.band):
        subpath.face_count = _add_faces_at(world, route, subpath.face_count, start)
    return subpath.gain_bound > 0.0


@inlined
def _is_routed(subpath: PlanSubpath, start: Vector, end: Vector) -> bool:
    """Whether the route that a subpath has already will do, as it does between vertical edges for any bounces."""
    known = subpath.routed_ends
    moves = abs(start[0] - known[0]) + abs(start[1] - known[1]) + abs(end[0] - known[2]) + abs(end[1] - known[3])
    return subpath.routed_node == subpath.node and moves < _SAME_PLACE


@inlined
def _find_route(world: World, forest: Forest, subpath: PlanSubpath, start: Vector, end: Vector, route: Route) -> bool:
    """Fill in the legs and crossings of a subpath's route, and remember what for. False if there is none."""
    subpath.routed_node = NO_NODE
    root = forest.roots[forest.nodes[subpath.node].root]
    offset = start[0] - root.x, start[1] - root.y
    subpath.leg_count = find_legs(world.faces, forest.nodes, subpath.node, offset, end, route.legs)
    if not subpath.leg_count or (subpath.leg_count > 1 and _turns_at_an_end(world.faces.lines, route, subpath)):
        return False
    heights = height_bounds(world.band, start, end, route_length(route, subpath.leg_count))
    if not find_crossings(world.faces, route, subpath.leg_count, heights, NO_TRIMS):
        return False
    subpath.routed_node = subpath.node
    subpath.routed_ends[0], subpath.routed_ends[1] = start[0], start[1]
    subpath.routed_ends[2], subpath.routed_ends[3] = end[0], end[1]
    return True


@inlined
def _turns_at_an_end(lines: Table[Line], route: Route, subpath: PlanSubpath) -> bool:
    """Whether a route reflects on a face of the secondary source at either end, which its coefficient holds already."""
    first_mirror = lines[route.legs[0].line]
    last_mirror = lines[route.legs[subpath.leg_count - 2].line]
    if subpath.source >= 0 and abs(left_of(first_mirror, subpath.start[0], subpath.start[1])) < 4.0 * TOLERANCE:
        return True
    return subpath.target >= 0 and abs(left_of(last_mirror, subpath.end[0], subpath.end[1])) < 4.0 * TOLERANCE


@inlined
def _add_faces_at(world: World, route: Route, count: int, point: Vector) -> int:
    """List the buildings over and under a route's start, whose outlines it need not cross. Returns the new count."""
    prisms = world.prisms
    cell = cell_at(prisms.grid, point[0], point[1])
    if cell >= 0:
        for entry in range(prisms.starts[cell], prisms.starts[cell + 1]):
            prism = prisms.table[as_int64(prisms.listed[entry])]
            count = add_horizontal_face(world.horizontal_faces, route.horizontal_faces, count, prism.bottom)
            count = add_horizontal_face(world.horizontal_faces, route.horizontal_faces, count, prism.top)
    return count
