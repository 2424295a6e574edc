"""What the search in space hands on: trees of sequences of mirrors, and the beams in which each may be received."""

from typing import Annotated, NamedTuple

import numpy as np

from raytrace.engine.records import plan_sequences
from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Float32, Int32, Record, Table, Triple


class Node(Record):
    """A sequence of mirrors: its parent's, and then one more. The solver finds the transmissions itself."""

    parent: Int32  # a node, or -1 for a root's empty sequence
    face: Int32  # the last mirror, or -1
    root: Int32
    mirrors: Int32  # how many it has


class Beam(Record):
    """A pyramid beyond a mirror, in which a receiver may get its node's sequence.

    It holds the points apex + t·(axes[0] + x·axes[1] + y·axes[2]). At distance s the power is at most
    gain_bound/(s·(s + prior_distance)).
    """

    apex: Triple  # m: the image that its rays seem to come from
    axes: Annotated[Array, np.float32, (3, 3)]  # unit vectors: forward, sideways and up
    spans: Annotated[Array, np.float32, (2, 2)]  # the least and greatest x, and y; angles in rad while rays are shot
    far: Float32  # m from the apex
    margin: Float32  # m added all round, since a sample of an edge stands for its neighbourhood
    gain_bound: Float32  # a power factor
    prior_distance: Float32  # m travelled before the root
    node: Int32  # its own sequence, or one that has the same image
    face: Int32  # the mirror that it leaves, or -1


class Forest(NamedTuple):
    """The trees of one transmitter. Root 0 is the transmitter itself."""

    secondaries: Table[SecondarySource]
    roots: Table[Root]
    nodes: Table[Node]
    illuminations: Table[Illumination]


def in_space(forest: plan_sequences.Forest) -> Forest:
    """A plan's forest, with its lines taken for faces."""
    nodes = np.empty(len(forest.nodes), Node)
    for name, in_plan in (("parent", "parent"), ("face", "line"), ("root", "root"), ("mirrors", "mirrors")):
        nodes[name] = forest.nodes[in_plan]
    return Forest(forest.secondaries, forest.roots, nodes, forest.illuminations)
