"""Solved paths, as they travel from the solve stage to the field stage and on to results."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.geometry.intervals import expand
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Int32, Record, Table, Triple, UInt8, joined
from raytrace.kernels.vectors import Vector

# The kinds of interaction are the letters that spell a path in paths.csv.
REFLECTION, TRANSMISSION, DIFFRACTION, SCATTERING, ROOFTOP, DIFFUSE = b"RTDSOC"


class Interaction(Record):
    """One thing that happens to a path."""

    x: float  # m: where it happens
    y: float
    z: float
    nx: float  # a unit vector: for R and T the face's normal, and otherwise the way that the path leaves
    ny: float
    nz: float
    element: Int32  # what is met: for R and T a surface, and for D and S a secondary source
    kind: UInt8  # its letter


class Diffraction(Record):
    """What the field stage needs beyond the interaction, at an edge or over the roofs."""

    source_angle: float  # rad about the edge, from its face 0 to the direction that the ray comes from
    observer_angle: float  # rad, to the direction that it leaves in
    distance: float  # m: the distance parameter s·s′/(s + s′)
    from_edge: float  # m from the edge before this one, or 0 if there is none
    to_edge: float  # m to the edge after it, or 0
    twist: float  # the cosine between the directions in which the angles grow about this edge and the one before
    shadow_share: float  # of the terms for shadow boundaries, that the path over the roofs does not carry
    mirror_share: float  # likewise of those for reflection boundaries
    is_across_face: bool  # whether the ray comes along a face from the edge before
    screened_v: complex  # over the roofs only: the share of a V field that the screens stop, 1 unless they are slabs
    screened_h: complex


class Path(Record):
    """One path from a source to a receiver. Where paths are not kept, some hold only what their link needs."""

    # The solve stage fills these.
    receiver: int  # its place among the receivers in hand
    first: int  # its interactions are [first, end)
    end: int
    length: float  # m
    spreading: complex  # 1/m: what takes the place of 1/length in the field
    group: int  # paths of different groups have unrelated phases: a tile's number, -1, or less for diffuse ones
    boost: (
        float  # a factor on its power where that is judged against the dynamic range: 1, or more for a part of a whole
    )
    departure: Triple  # a unit vector
    # The field stage fills these.
    arrival: Triple  # a unit vector that points back along the ray
    jones: Annotated[Array, complex, (2, 2)]  # amplitude gains, as [received V, H][sent V, H]
    gain: complex  # the amplitude gain between the antennas' first polarisations
    strength: float  # the power gain between their best two polarisations
    in_the_mean: complex  # a factor on its gain in the local mean: see field/window.py
    turned_in_the_mean: Annotated[Array, np.float32, 4]  # added there to x and y of its arrival and its departure
    is_direct: bool  # whether it has no interaction


class PathTable(NamedTuple):
    """Some paths with their interactions. It is *compact* if those follow each other with no gap."""

    paths: Table[Path]
    interactions: Table[Interaction]
    diffractions: Table[Diffraction] | None = None  # beside the interactions, if the field stage is to run again


@inlined
def write_interaction(interaction: Interaction, kind: int, point: Vector, heading: Vector, element: int) -> None:
    """Fill in an interaction. `heading` is a face's normal, or the way that the path leaves."""
    interaction.x, interaction.y, interaction.z = point
    interaction.nx, interaction.ny, interaction.nz = heading
    interaction.element = element
    interaction.kind = kind


@inlined
def write_lone_diffraction(diffraction: Diffraction, angles: tuple[float, float], distance: float) -> None:
    """Fill in the only diffraction of a path, from the source's and the observer's angle and the distance parameter."""
    diffraction.source_angle, diffraction.observer_angle = angles
    diffraction.distance = distance
    diffraction.from_edge = diffraction.to_edge = diffraction.twist = 0.0
    diffraction.shadow_share = diffraction.mirror_share = 1.0
    diffraction.is_across_face = False


def reversed_paths(table: PathTable) -> PathTable:
    """The same paths from their other ends. Only the places and kinds of their interactions still hold."""
    paths = table.paths.copy()
    paths["departure"] = table.paths["arrival"]
    paths["arrival"] = table.paths["departure"]
    paths["jones"] = table.paths["jones"].swapaxes(1, 2)
    owners, places = expand(paths["first"], paths["end"])
    mirrored_places = (paths["first"] + paths["end"] - 1)[owners] - places
    return PathTable(paths, table.interactions.take(mirrored_places))


def selected(table: PathTable, chosen: Array) -> PathTable:
    """A compact copy of the chosen paths, in that order."""
    paths = table.paths.take(chosen)
    _, places = expand(paths["first"], paths["end"])
    _close_gaps(paths)
    diffractions = None if table.diffractions is None else table.diffractions.take(places)
    return PathTable(paths, table.interactions.take(places), diffractions)


def merged(tables: Sequence[PathTable]) -> PathTable:
    """One table of compact ones, or an empty one."""
    paths = joined([np.zeros(0, Path), *(table.paths for table in tables)])
    _close_gaps(paths)
    interactions = joined([np.zeros(0, Interaction), *(table.interactions for table in tables)])
    diffractions = [table.diffractions for table in tables if table.diffractions is not None]
    return PathTable(paths, interactions, joined(diffractions) if diffractions else None)


def _close_gaps(paths: Table[Path]) -> None:
    """Number the paths' interactions one after the other."""
    counts = paths["end"] - paths["first"]
    paths["end"] = np.cumsum(counts)
    paths["first"] = paths["end"] - counts
