"""An extruded scene, as the solver of soft shadows sees it."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.solve.penumbra.slabs import Slabs
from raytrace.geometry.face_index import Faces
from raytrace.geometry.intervals import expand, offsets
from raytrace.geometry.lines import points_along
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.plan import HorizontalFace, Plan
from raytrace.geometry.prisms import Prisms
from raytrace.geometry.space import Face
from raytrace.kernels.records import Array, Int32, Record, Table, joined

LEFT, RIGHT, WHOLE = range(3)  # a piece as a mirror on either side, and as an obstacle
OPAQUE = -1  # in place of an obstacle's surface
ENDLESS = 1e5  # m: stands for the height of an endless wall


class Course(Record):
    """The heights over which one side of a piece has one surface.

    A piece goes on in its images in the ground and the ceiling, so that a bounced ray can be taken as straight.
    """

    bottom: float  # m
    top: float
    surface: Int32  # or OPAQUE


class Panels(NamedTuple):
    """The obstacles."""

    faces: Faces
    courses: Table[Course]
    starts: Array  # side k of piece i has `courses[starts[3 * i + k]:starts[3 * i + k + 1]]`, from the bottom up
    prisms: Prisms
    undersides: Array  # m: the heights of those between the ground and the ceiling
    floor: float  # m: the height of the ground, or -inf
    ceiling: float  # m, or inf
    slabs: Slabs


def panels_of(plan: Plan, opaque: Array, slabs: Slabs, floor: float, ceiling: float) -> Panels:
    """Those of a plan whose open space lies between two heights."""
    courses, owners = _with_images(*_courses_of(plan.faces, opaque), floor, ceiling)
    courses, owners = _joined_in_height(courses, owners)
    heights = plan.horizontal_faces["z"][plan.horizontal_faces["undersides"]]
    starts = offsets(owners, 3 * len(plan.faces.pieces))
    return Panels(
        plan.faces,
        courses,
        starts,
        plan.prisms,
        heights[(floor < heights) & (heights < ceiling)],
        floor,
        ceiling,
        slabs,
    )


def _courses_of(faces: Faces, opaque: Array) -> tuple[Table[Course], Array]:
    """One for each side of each panel that shows, and the number of that side among all pieces'."""
    panels = faces.panels
    pieces = np.repeat(np.arange(len(faces.pieces)), faces.pieces["end"] - faces.pieces["first"])
    passes = (np.minimum(panels["left"], panels["right"]) != INSIDE) & ~opaque[panels["left"]]
    courses = np.zeros((len(panels), 3), Course)
    courses["bottom"], courses["top"] = panels["bottom"][:, None], panels["top"][:, None]
    courses["surface"] = np.column_stack([panels["left"], panels["right"], np.where(passes, panels["left"], OPAQUE)])
    sides = np.arange(3)
    shows = (courses["surface"] != INSIDE) | (sides == WHOLE)
    return courses[shows], (3 * pieces[:, None] + sides)[shows]


def _with_images(courses: Table[Course], owners: Array, floor: float, ceiling: float) -> tuple[Table[Course], Array]:
    """Their parts between two heights, and the images of those in either. An image that fills the room never ends."""
    courses["bottom"] = np.maximum(courses["bottom"], max(floor, -ENDLESS))
    courses["top"] = np.minimum(courses["top"], min(ceiling, ENDLESS))
    is_within = courses["bottom"] < courses["top"]
    courses, owners = courses[is_within], owners[is_within]
    parts = [courses]
    for plane in filter(np.isfinite, (floor, ceiling)):
        images = courses.copy()
        images["bottom"], images["top"] = 2 * plane - courses["top"], 2 * plane - courses["bottom"]
        images["bottom"][(plane == floor) & (courses["top"] == ceiling)] = -ENDLESS
        images["top"][(plane == ceiling) & (courses["bottom"] == floor)] = ENDLESS
        parts.append(images)
    return joined(parts), np.tile(owners, len(parts))


def _joined_in_height(courses: Table[Course], owners: Array) -> tuple[Table[Course], Array]:
    """By owner and from the bottom up, with like ones that touch made one."""
    order = np.lexsort((courses["bottom"], owners))
    courses, owners = courses[order], owners[order]
    lower, upper = courses[:-1], courses[1:]
    is_new = np.ones(len(courses), bool)
    is_new[1:] = (owners[1:] != owners[:-1]) | (lower["surface"] != upper["surface"]) | (lower["top"] < upper["bottom"])
    merged = courses[is_new]
    merged["top"] = courses["top"][np.roll(is_new, -1)]
    return merged, owners[is_new]


def mirrors_of(
    plan: Plan, below: Table[HorizontalFace], above: Table[HorizontalFace]
) -> tuple[Table[Face], Array, Array]:
    """A plan's lines as faces in space, then any plane `below` and `above`; and pairs of a face and its surface."""
    lines = plan.faces.lines
    faces = np.zeros(len(lines) + len(below) + len(above), Face)
    walls, planes = faces[: len(lines)], faces[len(lines) :]
    walls["normal"][:, 0], walls["normal"][:, 1] = -lines["uy"], lines["ux"]
    walls["offset"] = lines["ux"] * lines["y"] - lines["uy"] * lines["x"]
    ends = points_along(lines, 0.0 * lines["length"]), points_along(lines, lines["length"])
    walls["low"][:, :2], walls["high"][:, :2] = np.minimum(*ends), np.maximum(*ends)
    walls["low"][:, 2] = walls["high"][:, 2] = -np.inf
    line_of_piece, pieces = expand(lines["first"], lines["end"])
    np.maximum.at(walls["high"][:, 2], line_of_piece, plan.faces.pieces["top"][pieces])
    planes["normal"] = (0, 0, 1)
    planes["offset"] = np.append(below["z"], above["z"])
    planes["low"], planes["high"] = -np.inf, np.inf
    owners, places = expand(plan.faces.pieces["first"][pieces], plan.faces.pieces["end"][pieces])
    panels = plan.faces.panels.take(places)
    numbers = np.concatenate([np.tile(line_of_piece[owners], 2), np.arange(len(lines), len(faces))])
    inner_sides = np.append(np.maximum(below["above"], below["slab"]), np.maximum(above["below"], above["slab"]))
    return faces, numbers, np.concatenate([panels["left"], panels["right"], inner_sides])
