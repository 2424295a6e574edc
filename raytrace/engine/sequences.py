"""What a search hands on: a tree of sequences of mirrors, and the sectors of the plan that each one may reach."""

from typing import NamedTuple

import numpy as np

from raytrace.geometry.walk import image_in
from raytrace.jit import Array, joined, kernel, record

# A sequence is its `parent` followed by a reflection on `line`, after which rays seem to come from (x, y).
# Transmissions and vertical bounces do not bend a path in plan view, so the solver finds those itself.
# `gain` is a hopeful power factor for the sequence.
NODE = record(x="f8", y="f8", gain="f8", parent="i4", line="i4")
# The region anticlockwise from direction (ax, ay) to (bx, by) about a node's image, beyond its mirror, up to `far`.
SECTOR = record(ax="f8", ay="f8", bx="f8", by="f8", far="f8", node="i4")


class Sequences(NamedTuple):
    """Node 0 is the transmitter. Sectors are sorted by node."""

    nodes: Array
    sectors: Array


def root_node(source: Array) -> Array:
    return np.array([(source[0], source[1], 1.0, -1, -1)], NODE)


def with_children(nodes: Array, lines: Array, parents: Array, mirrors: Array) -> Array:
    """`nodes`, followed by one for each pair of a parent and a mirror."""
    children = np.zeros(len(parents), NODE)
    children["parent"], children["line"], children["gain"] = parents, mirrors, 1.0
    _place_images(nodes, lines, children)
    return joined([nodes, children])


@kernel
def _place_images(nodes: Array, lines: Array, children: Array) -> None:
    for index in range(len(children)):
        child = children[index]
        child.x, child.y = image_in(lines[child.line], nodes[child.parent].x, nodes[child.parent].y)
