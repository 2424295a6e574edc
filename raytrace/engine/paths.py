"""The records in which solved paths travel from the solver to the field stage and on to results."""

from typing import NamedTuple

import numpy as np

from raytrace.geometry.intervals import expand
from raytrace.jit import Array, record

REFLECTION, TRANSMISSION = ord("R"), ord("T")

INTERACTION = record(x="f8", y="f8", z="f8", nx="f8", ny="f8", nz="f8", skin="i4", kind="u1")
# The solver fills the receiver, the range [first, end) of interactions, the length and the unit `departure` direction.
# The field stage fills the rest: `arrival` points back along the ray, and `jones` is [receive V, H][transmit V, H].
PATH = record(
    receiver="i8",
    first="i8",
    end="i8",
    length="f8",
    departure=("f8", 3),
    arrival=("f8", 3),
    jones=("c16", (2, 2)),
    gain="c16",
)


class PathTable(NamedTuple):
    paths: Array
    interactions: Array


def selected(table: PathTable, chosen: Array) -> PathTable:
    """A compact copy of the chosen paths, in that order."""
    paths = table.paths.take(chosen)
    interactions = table.interactions.take(expand(paths["first"], paths["end"])[1])
    counts = paths["end"] - paths["first"]
    paths["end"] = np.cumsum(counts)
    paths["first"] = paths["end"] - counts
    return PathTable(paths, interactions)
