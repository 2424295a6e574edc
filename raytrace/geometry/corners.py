"""The points in plan view where pieces end, and the pieces that meet at each."""

from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.face_index import Faces
from raytrace.geometry.intervals import components, expand, offsets
from raytrace.geometry.lines import TOLERANCE
from raytrace.jit import Array, record

# A piece seen from one of its corners: it leaves at `angle`, `forward` along its line or not, for the corner `other`.
SPOKE = record(angle="f8", piece="i4", corner="i4", other="i4", forward="?")


class Corners(NamedTuple):
    """Corner i has `spokes[starts[i]:starts[i + 1]]`, anticlockwise."""

    points: Array  # (corners, 2)
    starts: Array
    spokes: Array
    of_pieces: Array  # (pieces, 2): the corners at each piece's start and end


NO_CORNERS = Corners(np.zeros((0, 2)), np.zeros(1, np.int64), np.zeros(0, SPOKE), np.zeros((0, 2), np.int32))


def standing_pieces(faces: Faces) -> tuple[Array, Array, Array]:
    """The pieces that have panels, the line of each, and (n, 2) distances along it between which it lies."""
    line, piece = expand(faces.lines["first"], faces.lines["end"])
    until = faces.pieces["until"]
    spans = np.column_stack([np.where(piece == faces.lines["first"][line], 0.0, until[piece - 1]), until[piece]])
    stands = faces.pieces["first"][piece] < faces.pieces["end"][piece]
    return piece[stands], line[stands], spans[stands]


def find_corners(faces: Faces) -> Corners:
    pieces, owners, spans = standing_pieces(faces)
    lines = faces.lines[owners]
    ends = np.stack([lines[axis][:, None] + spans * lines[f"u{axis}"][:, None] for axis in "xy"], axis=2).reshape(-1, 2)
    shapes = shapely.points(ends)
    near = shapely.STRtree(shapes).query(shapes, "dwithin", distance=3 * TOLERANCE).reshape(2, -1)
    leaders, corner = np.unique(components(len(ends), *near), return_inverse=True)
    spokes = np.zeros(len(ends), SPOKE)
    spokes["piece"], spokes["corner"], spokes["other"] = (
        np.repeat(pieces, 2),
        corner,
        corner.reshape(-1, 2)[:, ::-1].ravel(),
    )
    spokes["forward"][::2] = True
    spokes["angle"] = np.arctan2(np.outer(lines["uy"], [1, -1]), np.outer(lines["ux"], [1, -1])).ravel()
    spokes = spokes[np.lexsort((spokes["angle"], corner))]
    spokes = spokes[spokes["corner"] != spokes["other"]]
    of_pieces = np.zeros((len(faces.pieces), 2), np.int32)
    of_pieces[pieces] = corner.reshape(-1, 2)
    return Corners(ends[leaders], offsets(spokes["corner"], len(leaders)), spokes, of_pieces)
