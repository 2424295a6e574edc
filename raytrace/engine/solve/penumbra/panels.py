"""An extruded scene, as the solver of soft shadows sees it."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.geometry.face_index import Faces
from raytrace.geometry.intervals import expand
from raytrace.geometry.lines import points_along
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import Plan
from raytrace.geometry.prisms import Prisms
from raytrace.geometry.space import Face
from raytrace.kernels.records import Array, Record, Table

LEFT, RIGHT, WHOLE = range(3)

_ENDLESS = 1e5  # m: stands for the height of an endless wall


class Outline(Record):
    """The heights that a piece spans: as a mirror on its LEFT and its RIGHT, and as an obstacle, which is WHOLE.

    They count from the ground. What stands on that goes on in its image, so a bounced ray can be taken as straight.
    """

    bottoms: Annotated[Array, float, 3]  # m
    tops: Annotated[Array, float, 3]
    surfaces: Annotated[Array, np.int32, 2]  # of each mirror's lowest panel
    is_opaque: bool  # whether it passes nothing between its bottom and its top


class Panels(NamedTuple):
    """The obstacles."""

    faces: Faces
    outlines: Table[Outline]  # by piece
    prisms: Prisms
    undersides: Array  # m: the heights of those over the ground
    has_ground: bool  # it is at height 0


def panels_of(plan: Plan, opaque: Array) -> Panels:
    """Those of a plan that has no ceiling."""
    pieces, panels = plan.faces.pieces, plan.faces.panels
    owners = np.repeat(np.arange(len(pieces)), pieces["end"] - pieces["first"])
    outlines = np.zeros(len(pieces), Outline)
    bottoms, tops = outlines["bottoms"], outlines["tops"]
    bottoms[:], tops[:] = _ENDLESS, -_ENDLESS
    for side, shown in enumerate((panels["left"] != INSIDE, panels["right"] != INSIDE, slice(None))):
        np.minimum.at(bottoms[:, side], owners[shown], np.maximum(panels["bottom"][shown], -_ENDLESS))
        np.maximum.at(tops[:, side], owners[shown], np.minimum(panels["top"][shown], _ENDLESS))
    for side, name in enumerate(("left", "right")):
        top_down = np.flatnonzero(panels[name] != INSIDE)[::-1]
        outlines["surfaces"][owners[top_down], side] = panels[name][top_down]
    passes = (np.minimum(panels["left"], panels["right"]) != INSIDE) & ~opaque[panels["left"]]
    outlines["is_opaque"] = (pieces["closed_top"] == pieces["top"]) & (np.bincount(owners, passes, len(pieces)) == 0)

    has_ground = len(plan.planes) > 0
    ground = 0.0 if has_ground else -math.inf
    bottoms[:] = np.where(bottoms <= ground, -tops, bottoms)
    heights = plan.horizontal_faces["z"][plan.horizontal_faces["undersides"]]
    return Panels(plan.faces, outlines, plan.prisms, heights[heights > ground], has_ground)


def mirrors_of(plan: Plan) -> tuple[Table[Face], Array, Array]:
    """A plan's lines as faces in space, and then its ground if it has one; and pairs of a face and a surface on it."""
    lines = plan.faces.lines
    faces = np.zeros(len(lines) + len(plan.planes), Face)
    walls, planes = faces[: len(lines)], faces[len(lines) :]
    walls["normal"][:, 0], walls["normal"][:, 1] = -lines["uy"], lines["ux"]
    walls["offset"] = lines["ux"] * lines["y"] - lines["uy"] * lines["x"]
    ends = points_along(lines, 0.0 * lines["length"]), points_along(lines, lines["length"])
    walls["low"][:, :2], walls["high"][:, :2] = np.minimum(*ends), np.maximum(*ends)
    walls["low"][:, 2] = walls["high"][:, 2] = -np.inf
    line_of_piece, pieces = expand(lines["first"], lines["end"])
    np.maximum.at(walls["high"][:, 2], line_of_piece, plan.faces.pieces["top"][pieces])
    planes["normal"] = (0, 0, 1)
    planes["offset"] = plan.planes["z"]
    planes["low"], planes["high"] = -np.inf, np.inf
    owners, places = expand(plan.faces.pieces["first"][pieces], plan.faces.pieces["end"][pieces])
    panels = plan.faces.panels.take(places)
    numbers = np.concatenate([np.tile(line_of_piece[owners], 2), np.arange(len(lines), len(faces))])
    return faces, numbers, np.concatenate([panels["left"], panels["right"], plan.planes["above"]])
