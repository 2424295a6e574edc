"""Lights the far edge of each narrow face from its near one. That needs no rays, and counts as no more diffraction."""

import numpy as np

from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.geometry.intervals import expand
from raytrace.geometry.narrow_faces import NarrowFace
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table

# Of 2kw·sin²(δ/2), for a face of width w and a ray that turns by δ to run along it.
_DEEPEST_IN_SHADE = 50.0  # where it has lost 40 dB more than round one edge
_DEEPEST_IN_LIGHT = 3.0  # where the ray that goes straight to the far edge is ten times as strong


def across_narrow_faces(
    faces: Table[NarrowFace],
    secondaries: Table[SecondarySource],
    illuminations: Table[Illumination],
    roots: Table[Root],
    root_nodes: Array,
    wavenumber: float,
) -> Table[Illumination]:
    """The illuminations that follow from those of some roots, whose empty sequences are `root_nodes`.

    With a wavenumber of 0, none is left out for its weakness.
    """
    first_faces, end_faces = (np.searchsorted(faces["first"], roots["secondary"], side) for side in ("left", "right"))
    root_of_face, face_numbers = expand(first_faces, end_faces)
    pair, previous = expand(roots["first"][root_of_face], roots["end"][root_of_face])
    crossed = faces.take(face_numbers[pair])
    turns = np.abs(illuminations["angle"][previous] - crossed["first_angle"]) - np.pi
    depths = 2 * wavenumber * crossed["width"] * np.sin(0.5 * turns) ** 2
    matters = depths <= np.where(turns > 0, _DEEPEST_IN_SHADE, _DEEPEST_IN_LIGHT)

    lit = illuminations.take(previous)
    lit["previous"] = previous
    lit["node"] = root_nodes[root_of_face[pair]]
    lit["secondary"] = crossed["second"]
    lit["angle"] = crossed["second_angle"]
    lit["distance"] += crossed["width"]
    lit["gain_bound"] /= np.maximum(depths, 1.0)
    lit["lit_low"], lit["lit_high"] = secondaries["low"][crossed["second"]], secondaries["high"][crossed["second"]]
    return lit.compress(matters)
