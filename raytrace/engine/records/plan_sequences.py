"""What the plan search hands on: trees of sequences of mirrors, and the sectors of the plan that each may reach.

One tree grows from the transmitter, and one from each secondary source that is lit. Such a tree does not depend on how
its root is lit, so it is searched once and shared by all the root's illuminations.
"""

from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.geometry.lines import Line
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.geometry.walk import Crossing, image_in
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Int32, Record, Table, joined

# A sector counts the loss through walls in steps of 4 dB.
LOSS_STEP = 0.4  # a power factor
LOSS_STEPS = 8


class PlanRoot(Root):
    """A root in plan view."""

    x: float  # m; the middle of a horizontal edge
    y: float
    low: float  # m: the heights between which a path to a receiver may leave it
    high: float
    top: float  # m: how high a path may leave a vertical edge on its way to another secondary source
    prior_distance: float  # m that the nearest of its illuminations has come, if it is an edge
    longest_prior_distance: float  # m, of the furthest. Unless it is 0, paths go on with their bounds on height
    spacing: float  # rad between its rays
    least_share: float  # of a tube's width, that lies between two of its rays
    subdivisions: Int32  # how many times closer they get where neighbours end on walls that do not adjoin


class Node(Record):
    """A sequence of mirrors: its parent's, and then one more.

    Transmissions and bounces on horizontal faces do not bend a path in plan view, so the solver finds those itself.
    """

    x: float  # m: the image of the root, which rays seem to come from
    y: float
    ax: float  # a unit vector: the image of the root's x axis
    ay: float
    gain_bound: float  # the power factor of its brightest ray
    parent: Int32  # a node, or -1 for a root's empty sequence
    line: Int32  # the last mirror, or -1
    root: Int32
    mirrors: Int32  # how many it has


class Sector(Record):
    """A region about an image, beyond its node's last mirror, in which a receiver may get that sequence.

    At distance s the power is at most gain_bound/(s·(s + prior_distance)), less a LOSS_STEP for each one passed.
    """

    x: float  # m: the apex
    y: float
    ax: float  # a unit vector along the side where it starts
    ay: float
    bx: float  # a unit vector along the side where it ends, anticlockwise
    by: float
    near: float  # m from the apex
    far: float
    margin: float  # m added on both sides, since a sample of an edge stands for its neighbourhood
    gain_bound: float  # a power factor
    prior_distance: float  # m travelled before the root
    loss_distances: Annotated[Array, np.float32, LOSS_STEPS]  # m from the apex, beyond which each step is lost
    node: Int32


class Leg(Record):
    """A straight run of a route in plan view. At distance s from the route's start it is at (x, y) + s·(dx, dy)."""

    x: float  # m
    y: float
    dx: float  # a unit vector
    dy: float
    until: float  # m from the route's start, at which it ends
    line: Int32  # the mirror that it ends on, or -1 for the last leg
    piece: Int32  # of that line
    end_crossing: Int32  # the number of that reflection among the route's crossings; for the last leg, their count


class Forest(NamedTuple):
    """The trees of one transmitter. Root 0 is the transmitter itself."""

    secondaries: Table[SecondarySource]
    roots: Table[PlanRoot]
    nodes: Table[Node]
    illuminations: Table[Illumination]
    legs: Table[Leg]  # of the illuminations' routes to vertical edges
    crossings: Table[Crossing]  # of those routes


def with_root_nodes(forest: Forest, roots: Array) -> Table[Node]:
    """The forest's nodes, followed by an empty sequence for each of some roots."""
    empty = np.zeros(len(roots), Node)
    empty["x"], empty["y"] = forest.roots["x"][roots], forest.roots["y"][roots]
    empty["ax"] = 1.0
    empty["gain_bound"] = np.inf
    empty["parent"] = -1
    empty["line"] = -1
    empty["root"] = roots
    return joined([forest.nodes, empty])


@inlined
def _handedness(node: Node) -> float:
    """-1 after an odd number of mirrors, and otherwise 1."""
    return -1.0 if node.mirrors & 1 else 1.0


@inlined
def imaged(node: Node, dx: float, dy: float) -> tuple[float, float]:
    """A vector at the root, as it seems after the node's mirrors."""
    dy *= _handedness(node)
    return dx * node.ax - dy * node.ay, dx * node.ay + dy * node.ax


@inlined
def unimaged(node: Node, dx: float, dy: float) -> tuple[float, float]:
    """A vector after the node's mirrors, as it was at the root."""
    return dx * node.ax + dy * node.ay, (dy * node.ax - dx * node.ay) * _handedness(node)


@inlined
def write_child(nodes: Table[Node], lines: Table[Line], parent_number: int, mirror: int, child: Node) -> None:
    """Fill in the sequence that follows a parent by a reflection on the line `mirror`."""
    parent = nodes[parent_number]
    line = lines[mirror]
    child.x, child.y = image_in(line, parent.x, parent.y)
    twice_along = 2.0 * (parent.ax * line.ux + parent.ay * line.uy)
    child.ax = twice_along * line.ux - parent.ax
    child.ay = twice_along * line.uy - parent.ay
    child.gain_bound = np.inf
    child.parent = parent_number
    child.line = mirror
    child.root = parent.root
    child.mirrors = parent.mirrors + 1
