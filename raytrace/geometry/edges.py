"""Finds the edges of a plan that diffract: convex corners, ends of slabs, and joints and tees of slabs.

Hidden edges, flat joints of solids, concave corners and whatever lies in the ground, a floor or the ceiling are not
among them. wedges.py does the same for a scene in space.
"""

import math

import numpy as np

from raytrace.geometry.corners import Corners, Spoke
from raytrace.geometry.face_index import Faces, standing_pieces
from raytrace.geometry.intervals import distinct_cuts, expand
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.panels import INSIDE, Panel
from raytrace.geometry.plan import Plan
from raytrace.geometry.secondary_sources import FOLD, JOINT, SHEET, SOLID, TEE, SecondarySource
from raytrace.kernels.records import Array, Table, joined

_FLAT = 1e-4  # radians by which a corner must turn to be one
_FLAT_JOINT = 0.02  # radians within which two slabs lie in one plane
_AIR = -2  # in place of a surface, where there is no panel


def find_edges(plan: Plan, corners: Corners) -> Table[SecondarySource]:
    """The vertical edges of a plan, and then the horizontal ones."""
    vertical = _vertical_edges(plan.faces, corners)
    horizontal = _horizontal_edges(plan.faces, plan.planes["z"])
    is_in_a_floor = np.isin(horizontal["origin"][:, 2], plan.floors.table["top"]) & (horizontal["kind"] != SOLID)
    return joined([_merged(vertical), _merged(horizontal.compress(~is_in_a_floor))])


def _vertical_edges(faces: Faces, corners: Corners) -> Table[SecondarySource]:
    """Look at the gap from each spoke to the next one anticlockwise, storey by storey."""
    spokes, panels, storey, heights = _spokes_by_storey(faces, corners)
    # The surfaces on a spoke's clockwise side and on its anticlockwise side.
    before = np.where(spokes["forward"], panels["right"], panels["left"])
    after = np.where(spokes["forward"], panels["left"], panels["right"])

    first = np.searchsorted(storey, storey)
    count = np.bincount(storey)[storey]
    following = first + (np.arange(len(storey)) - first + 1) % count
    opening = (spokes["angle"][following] - spokes["angle"]) % math.tau + math.tau * (count == 1)
    only_slabs = np.bincount(storey, (before == INSIDE) | (after == INSIDE))[storey] == 0
    is_flat = only_slabs & (count == 2) & (np.abs(opening - math.pi) < _FLAT_JOINT)
    is_joint = is_flat & (after != before[following])
    is_tee = only_slabs & (count == 3) & (np.abs(opening[following] - math.pi) < _FLAT_JOINT)
    is_convex = (opening > math.pi + _FLAT) & (after != INSIDE) & (before[following] != INSIDE)

    edges = np.zeros(len(storey), SecondarySource)
    edges["origin"][:, :2] = corners.points[spokes["corner"]]
    edges["axis"][:, 2] = 1.0
    edges["face"][:, 0], edges["face"][:, 1] = np.cos(spokes["angle"]), np.sin(spokes["angle"])
    edges["low"], edges["high"] = heights[storey], heights[storey + 1]
    edges["n"] = np.where(is_joint | is_tee, 2, opening / math.pi)
    edges["bar_angle"] = opening * is_tee
    edges["kind"] = np.select([is_joint, is_tee, ~only_slabs, count == 1], [JOINT, TEE, SOLID, SHEET], FOLD)
    edges["surfaces"] = np.column_stack([after, before[following], after[following] * is_joint, before * is_joint])
    edges["surfaces"][is_tee, 1:3] = np.column_stack([before, before[following]])[is_tee]
    return edges.compress(
        np.where(is_joint, following > first, is_convex | is_tee)
    )  # a joint has two gaps, and counts once


def _spokes_by_storey(faces: Faces, corners: Corners) -> tuple[Table[Spoke], Table[Panel], Array, Array]:
    """Cut each corner into storeys, within which nothing changes with height.

    Gives the spokes of each storey in turn, the panel and the storey of each, and the heights of the cuts: storey i
    runs from cut i to cut i + 1.
    """
    pieces = faces.pieces.take(corners.spokes["piece"])
    spoke, panel = expand(pieces["first"], pieces["end"])
    spokes = corners.spokes.take(spoke)
    panels = faces.panels.take(panel)
    ends = np.concatenate([panels["bottom"], panels["top"]])
    _, heights, cut_of_end = distinct_cuts(np.tile(spokes["corner"], 2), ends, TOLERANCE)
    row, storey = expand(*cut_of_end.reshape(2, -1))
    order = np.argsort(storey, kind="stable")
    return spokes.take(row[order]), panels.take(row[order]), storey[order], heights


def _horizontal_edges(faces: Faces, plane_heights: Array) -> Table[SecondarySource]:
    """Look at what lies below and above each end of each panel."""
    standing, piece_lines, spans = standing_pieces(faces.lines, faces.pieces)
    piece, z, surfaces = _panel_ends(faces, standing)
    (low_left, low_right), (high_left, high_right) = surfaces
    is_slab = (surfaces >= 0).all(axis=1)
    is_joint = is_slab.all(axis=0) & (low_left != high_left)
    is_top = high_left == _AIR
    left, right = np.where(is_top, surfaces[0], surfaces[1])  # of the panel that ends here
    is_end = (is_top | (low_left == _AIR)) & (np.maximum(left, right) >= 0)
    is_solid = is_end & (np.minimum(left, right) == INSIDE)
    is_roof = is_solid & is_top

    # The axis runs with a solid on its left; a slab's is its line's.
    lines = faces.lines.take(piece_lines[piece])
    sense = np.where(is_solid & (right == INSIDE), -1.0, 1.0)
    edges = np.zeros(len(z), SecondarySource)
    edges["origin"] = np.column_stack([lines["x"], lines["y"], z])
    edges["axis"][:, 0], edges["axis"][:, 1] = sense * lines["ux"], sense * lines["uy"]
    edges["low"], edges["high"] = np.sort(spans[piece] * sense[:, None], axis=1).T
    # Face 0 is the roof if there is one, and otherwise the panel.
    edges["face"][:, 2] = np.select([is_roof, is_top | is_joint], [0, -1], 1)
    edges["face"][is_roof, :2] = edges["axis"][is_roof][:, [1, 0]] * (-1, 1)
    edges["n"] = np.where(is_solid, 1.5, 2)
    edges["kind"] = np.select([is_joint, is_solid], [JOINT, SOLID], SHEET)
    slab_surfaces = np.where(is_top, [left, right], [right, left])
    edges["surfaces"][:, :2] = np.where(is_solid, np.maximum(left, right), slab_surfaces).T
    edges["surfaces"][is_joint] = np.column_stack([low_left, high_left, high_right, low_right])[is_joint]
    return edges.compress((is_end | is_joint) & np.isfinite(z) & ~np.isin(z, plane_heights))


def _panel_ends(faces: Faces, pieces: Array) -> tuple[Array, Array, Array]:
    """The n places at which a panel of these pieces starts or ends.

    Gives the index in `pieces` and the height of each, and (2, 2, n) surfaces: below and above, left and right.
    """
    owner, panel = expand(faces.pieces["first"][pieces], faces.pieces["end"][pieces])
    panels = faces.panels.take(panel)
    ends = np.concatenate([panels["top"], panels["bottom"]])
    piece, z, cut_of_end = distinct_cuts(np.tile(owner, 2), ends, 0.0)
    top_cuts, bottom_cuts = cut_of_end.reshape(2, -1)
    surfaces = np.full((2, 2, len(z)), _AIR)
    below, above = surfaces
    below[:, top_cuts] = panels["left"], panels["right"]
    above[:, bottom_cuts] = panels["left"], panels["right"]
    return piece, z, surfaces


def _merged(edges: Table[SecondarySource]) -> Table[SecondarySource]:
    """Join edges that are alike and run on from one another."""
    traits = np.column_stack([edges[name] for name in ("origin", "axis", "face", "n", "surfaces", "kind")])
    order = np.lexsort((edges["low"], *traits.T[::-1]))
    edges = edges.take(order)
    traits = traits[order]
    is_new = np.ones(len(edges), bool)
    is_new[1:] = (traits[1:] != traits[:-1]).any(axis=1) | (edges["low"][1:] != edges["high"][:-1])
    merged = edges.compress(is_new)
    merged["high"] = edges["high"][np.roll(is_new, -1)]
    return merged
