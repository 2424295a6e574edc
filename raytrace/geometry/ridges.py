"""The top edges of a scene in space, as screens in plan view for the path over the roofs.

A *ridge* is an edge that is open to the sky: that of a roof, or the top of a wall. A curtain hangs from each, so that
ridges can be held as the vertical faces of a plan are. The terrain has none: its hills are found link by link.
"""

import numpy as np

from raytrace.geometry.corners import Corners, find_corners
from raytrace.geometry.face_index import Faces, index_faces
from raytrace.geometry.lines import Line
from raytrace.geometry.panels import INSIDE, Panel, Piece
from raytrace.geometry.secondary_sources import SHEET, SecondarySource, is_top_edge
from raytrace.kernels.compiler import compiled
from raytrace.kernels.records import Array, Table

_VERTICAL = 0.98  # the cosine from straight down within which a face is a wall
_SLACK = 1e-9  # metres


def find_ridges(edges: Table[SecondarySource], is_terrain: Array) -> tuple[Faces, Corners]:
    """The curtains under the top ones of these edges, each a line of one piece and one panel, and their corners."""
    is_top = np.zeros(len(edges), bool)
    _mark_tops(edges, is_top)
    ridges = edges[is_top & ~is_terrain]
    run = np.hypot(*ridges["axis"][:, :2].T)  # metres in plan view for each metre along a ridge
    lines = _lines_under(ridges, run)
    panels = _curtains(ridges, run)
    faces = index_faces(lines, _pieces(lines, panels), panels)
    return faces, find_corners(faces)


def _lines_under(ridges: Table[SecondarySource], run: Array) -> Table[Line]:
    lines = np.zeros(len(ridges), Line)
    lines["x"], lines["y"] = ridges["origin"][:, :2].T
    lines["ux"], lines["uy"], lines["rise"] = ridges["axis"].T / run
    lines["length"] = ridges["high"] * run
    lines["slack"] = _SLACK
    lines["first"] = np.arange(len(ridges))
    lines["end"] = lines["first"] + 1
    return lines


def _curtains(ridges: Table[SecondarySource], run: Array) -> Table[Panel]:
    """Panels up to the middle of each ridge. They have a surface only on a side where a wall hangs from it."""
    panels = np.zeros(len(ridges), Panel)
    panels["bottom"] = -np.inf
    panels["top"] = ridges["origin"][:, 2] + ridges["high"] / 2 * ridges["axis"][:, 2]
    sideways = np.cross(ridges["axis"], ridges["face"])
    opening = np.pi * ridges["n"]
    face_0_rise = ridges["face"][:, 2]
    face_n_rise = np.cos(opening) * face_0_rise + np.sin(opening) * sideways[:, 2]
    is_sheet = ridges["kind"] == SHEET
    # Angles grow right-handed about the axis, so a wall at angle 0 is open to the left, and one at nπ to the right.
    panels["left"] = np.where((face_0_rise < -_VERTICAL * run) | is_sheet, ridges["surfaces"][:, 0], INSIDE)
    panels["right"] = np.where((face_n_rise < -_VERTICAL * run) | is_sheet, ridges["surfaces"][:, 1], INSIDE)
    return panels


def _pieces(lines: Table[Line], panels: Table[Panel]) -> Table[Piece]:
    pieces = np.zeros(len(lines), Piece)
    pieces["until"] = lines["length"]
    pieces["first"], pieces["end"] = lines["first"], lines["end"]
    pieces["bottom"] = pieces["underside"] = -np.inf
    pieces["top"] = pieces["closed_top"] = panels["top"]
    pieces["solid_top"] = -np.inf  # a sloping top stops no walk
    return pieces


@compiled
def _mark_tops(edges: Table[SecondarySource], is_top: Array) -> None:
    """Fill `is_top` with `is_top_edge` of each edge."""
    for index in range(len(edges)):
        is_top[index] = is_top_edge(edges[index])
