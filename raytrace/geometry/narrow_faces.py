"""Finds the narrow faces of solids, such as a column's sides. The two edges of such a face diffract as one."""

import numpy as np

from raytrace.geometry.intervals import expand
from raytrace.geometry.secondary_sources import SOLID, SecondarySource, directions_at
from raytrace.kernels.records import Array, Record, Table
from raytrace.kernels.vectors import GENERIC_DIRECTION

WIDEST_FACE = 4.0  # m

_THICKEST_PIER = 2.0  # m
_LONGEST_PIER = 30.0  # m: the side of a solid that thin counts as narrow up to this
_IN_PLANE = 2e-3  # m
_SAME_DIRECTION = 0.02  # the steps in which directions are compared


class NarrowFace(Record):
    """One way across a narrow face. Its angles are 0 or nπ, about each edge."""

    first: int  # the edge that a ray comes from
    second: int  # the one that it goes to
    first_angle: float
    second_angle: float
    width: float  # m


def narrow_faces(secondaries: Table[SecondarySource]) -> Table[NarrowFace]:
    """Both ways across each face that lies between two parallel edges, in the order of the first edges."""
    solids = np.flatnonzero(secondaries["kind"] == SOLID)
    owners = np.tile(solids, 2)
    edges = secondaries.take(owners)
    is_face_n = np.arange(len(owners)) >= len(solids)
    angles = np.pi * edges["n"] * is_face_n
    inwards = directions_at(edges, angles)
    normals = directions_at(edges, angles + np.where(is_face_n, -0.5, 0.5) * np.pi)
    senses = np.where(edges["axis"] @ GENERIC_DIRECTION < 0, -1.0, 1.0)  # each line is taken in one sense
    axes = edges["axis"] * senses[:, None]

    one, other, is_next = _side_by_side(edges["origin"], normals, axes)
    gaps = edges["origin"][other] - edges["origin"][one]
    widths = _dots(gaps, inwards[one])
    spans = np.sort(np.column_stack([edges["low"], edges["high"]]) * senses[:, None], axis=1)
    other_spans = spans[other] + _dots(gaps, axes[one])[:, None]
    overlap = (other_spans[:, 0] < spans[one, 1]) & (spans[one, 0] < other_spans[:, 1])
    face_each_other = (widths > _IN_PLANE) & (_dots(inwards[one], inwards[other]) < 0)
    is_face = overlap & face_each_other & (np.abs(_dots(gaps, normals[one])) < _IN_PLANE)

    ends_a_pier = np.zeros(len(secondaries), bool)
    for ends in (one, other):
        ends_a_pier[owners[ends[is_face & (widths <= _THICKEST_PIER)]]] = True
    is_face &= (widths <= WIDEST_FACE) | (ends_a_pier[owners[one]] & ends_a_pier[owners[other]] & is_next)
    firsts, seconds = np.append(one[is_face], other[is_face]), np.append(other[is_face], one[is_face])
    faces = np.zeros(len(firsts), NarrowFace)
    faces["first"], faces["second"] = owners[firsts], owners[seconds]
    faces["first_angle"], faces["second_angle"] = angles[firsts], angles[seconds]
    faces["width"] = np.tile(widths[is_face], 2)
    return faces.take(np.argsort(faces["first"], kind="stable"))


def _side_by_side(origins: Array, normals: Array, axes: Array) -> tuple[Array, Array, Array]:
    """The pairs of lines that are parallel, about in one plane with those normals, and no further apart than a face.

    Also whether each pair has none between it.
    """
    offsets = _dots(origins, normals)
    traits = np.column_stack([normals / _SAME_DIRECTION, axes / _SAME_DIRECTION, offsets / WIDEST_FACE])
    traits = np.floor(traits + GENERIC_DIRECTION[0])
    traits = np.ascontiguousarray(traits + 0.0)  # compared as bytes, so -0 must become 0
    _, leaders, groups = np.unique(traits.view("V56").ravel(), return_index=True, return_inverse=True)
    across = _dots(origins, np.cross(normals, axes)[leaders[groups]])
    places = across + groups * 2 * (np.abs(across).max(initial=0) + _LONGEST_PIER)  # so that no window spans two groups
    order = np.argsort(places, kind="stable")
    window_starts = np.searchsorted(places[order], places[order] + _IN_PLANE, "right")
    window_ends = np.searchsorted(places[order], places[order] + _LONGEST_PIER, "right")
    earlier, later = expand(window_starts, window_ends)
    is_next = places[order[later]] < places[order[window_starts[earlier]]] + _IN_PLANE
    return order[earlier], order[later], is_next


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)
