"""Settles the plane of each plate's sheet, and what must move with it so that no gap opens."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.intervals import components
from raytrace.kernels.records import Array
from raytrace.repair.meshes.patches import Patches
from raytrace.repair.meshes.planes import Pins, axes_across, joined_pins, outline_of
from raytrace.repair.meshes.plates import MOST_SKEW, Plate
from raytrace.repair.meshes.soup import boxes_round, meeting_boxes

_TOUCH = 2e-3  # m within which things touch
_WIDEST_END = 0.5  # m, of a wall that is no plate
_LEVEL = 0.999  # the least z of a floor's normal


class Joints(NamedTuple):
    """Plates that run on from one another form one sheet."""

    sheets: Array  # by plate: the number of its sheet
    normals: Array  # by sheet
    offsets: Array  # m, by sheet
    patch_sheets: Array  # by patch: the sheet into whose plane it goes, or -1
    is_face: Array  # by patch: whether it is a face of a plate
    is_rim: Array  # by patch: whether it only spans between such faces
    loose_ends: Pins  # of vertices that touch a plate, to its sheet


def joints_of(patches: Patches, plates: Sequence[Plate]) -> Joints:
    faces = np.concatenate([plate.patches for plate in plates])
    face_plates = np.repeat(np.arange(len(plates)), [len(plate.patches) for plate in plates])
    plate_of = np.full(len(patches), -1)
    plate_of[faces] = face_plates
    is_face = plate_of >= 0
    members, vertices = patches.memberships
    is_on_face = np.bincount(vertices, is_face[members]) > 0
    is_rim = ~is_face & (np.bincount(members, ~is_on_face[vertices]) == 0)

    boxes = np.array([plate.box for plate in plates])
    hosts, guests = _guests(patches, plates, boxes, plate_of, is_rim)
    links = np.concatenate([[face_plates, plate_of[faces]], [hosts, plate_of[guests]]], axis=1)
    _, sheets = np.unique(components(len(plates), *links[:, links[1] >= 0]), return_inverse=True)
    covered = np.bincount(faces, np.concatenate([plate.shares for plate in plates]), len(patches))
    normals, offsets = _planes(patches, plates, sheets, is_mostly_covered=2 * covered > patches.areas)
    patch_sheets = np.full(len(patches), -1)
    patch_sheets[guests] = sheets[hosts]
    patch_sheets[faces] = sheets[face_plates]

    soup = patches.soup
    loose = np.union1d(np.flatnonzero(is_on_face), soup.sides[soup.open_sides])
    loose_ends = joined_pins(
        [
            Pins(held, np.tile(normals[sheets[number]], (len(held), 1)), np.full(len(held), offsets[sheets[number]]))
            for number, held in _vertices_in(plates, boxes, soup.vertices, loose)
        ]
    )
    return Joints(sheets, normals, offsets, patch_sheets, is_face, is_rim, loose_ends)


def _planes(patches: Patches, plates: Sequence[Plate], sheets: Array, is_mostly_covered: Array) -> tuple[Array, Array]:
    """Each sheet has the plane of its largest plate: the middle of a wall, and the top of a floor.

    But a face that reaches far beyond its plates, as a wall does with a panel on it, stays where it is.
    """
    normals = np.zeros((sheets.max() + 1, 3))
    offsets = np.zeros(len(normals))
    sizes = np.zeros(len(normals))
    for plate, sheet in zip(plates, sheets, strict=True):
        middle = plate.high if plate.normal[2] > _LEVEL else (plate.low + plate.high) / 2
        choices = [(plate.outline.area, plate.normal, middle)]
        wide_faces = plate.patches[~is_mostly_covered[plate.patches]]
        choices += [(patches.areas[face], patches.normals[face], patches.offsets[face]) for face in wide_faces]
        for size, normal, offset in choices:
            if size > sizes[sheet]:
                sizes[sheet], normals[sheet], offsets[sheet] = size, normal, offset
    return normals, offsets


def _guests(patches: Patches, plates: Sequence[Plate], boxes: Array, plate_of: Array, is_rim: Array) -> Array:
    """Two rows: a plate, and a patch that goes into its plane.

    That is the end of a wall that abuts it, or a thinner plate or a sheet that runs on from it or fills an opening.
    """
    is_end = (plate_of < 0) & ~patches.is_lone & (_widths(patches) <= _WIDEST_END)
    may_follow = (plate_of >= 0) | is_rim | is_end | patches.is_lone
    pairs = []
    for number, near in _by_plate(*meeting_boxes(boxes, patches.boxes, _TOUCH)):
        plate = plates[number]
        is_parallel = np.abs(patches.normals[near] @ plate.normal) > np.cos(MOST_SKEW)
        near = near[is_parallel & may_follow[near] & _is_between_faces(plate, patches.centres[near])]
        axes = axes_across(plate.normal)
        filled = shapely.Polygon()  # by panes, of which only the first joins the wall
        for patch in np.setdiff1d(near, plate.patches):
            outline = outline_of(patches.soup.triangles[patches.triangles_of(patch)], axes)
            if not shapely.dwithin(outline, plate.outline, _TOUCH):
                continue
            is_over = 2 * (outline & plate.outline).area > outline.area
            if plate_of[patch] < 0 and not patches.is_lone[patch]:
                follows = is_rim[patch] or is_over
            else:
                is_behind_pane = 2 * (outline & filled).area > outline.area
                is_sheet_beside = not is_over and outline.area < plate.outline.envelope.area
                runs_on = _holds_middle_of(plate, plates[plate_of[patch]], patches.centres[patch])
                follows = not is_behind_pane and (runs_on if plate_of[patch] >= 0 else is_sheet_beside)
                filled = filled | outline if follows else filled
            if follows:
                pairs.append((number, patch))
    return np.array(pairs, int).reshape(-1, 2).T


def _holds_middle_of(plate: Plate, other: Plate, on_other: Array) -> bool:
    """Whether the middle plane of a parallel plate, near a point on it, lies between this one's faces."""
    middle = on_other + other.normal * ((other.low + other.high) / 2 - on_other @ other.normal)
    return bool(plate.low < middle @ plate.normal < plate.high)


def _vertices_in(plates: Sequence[Plate], boxes: Array, vertices: Array, chosen: Array) -> Iterator[tuple[int, Array]]:
    """The number of each plate, with those of the chosen vertices that lie in it or on it."""
    for number, rows in _by_plate(*meeting_boxes(boxes, boxes_round(vertices[chosen, None]), _TOUCH)):
        plate = plates[number]
        near = chosen[rows]
        near = near[_is_between_faces(plate, vertices[near])]
        yield (
            number,
            near[shapely.dwithin(plate.outline, shapely.points(vertices[near] @ axes_across(plate.normal)), _TOUCH)],
        )


def _is_between_faces(plate: Plate, points: Array) -> Array:
    heights = points @ plate.normal
    return (plate.low - _TOUCH <= heights) & (heights <= plate.high + _TOUCH)


def _by_plate(numbers: Array, items: Array) -> Iterator[tuple[int, Array]]:
    """From pairs that are sorted by plate, each plate with its items."""
    distinct, starts = np.unique(numbers, return_index=True)
    return zip(distinct.tolist(), np.split(items, starts)[1:], strict=True)


def _widths(patches: Patches) -> Array:
    """Of each patch, as if it were a long strip: twice its area over its perimeter."""
    soup = patches.soup
    side_patches = np.repeat(patches.labels, 3)
    _, shared = np.unique(soup.side_labels * len(patches) + side_patches, return_inverse=True)
    perimeters = np.bincount(side_patches, soup.side_lengths * (np.bincount(shared)[shared] == 1))
    return 2 * patches.areas / perimeters.clip(min=_TOUCH)
