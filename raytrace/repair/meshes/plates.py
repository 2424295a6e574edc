"""Finds plates: where two parallel faces of one solid lie close together, as those of a wall or a floor do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.intervals import components
from raytrace.kernels.records import Array
from raytrace.repair.meshes.patches import Patches
from raytrace.repair.meshes.planes import area_of, axes_across, outline_of
from raytrace.repair.meshes.soup import SAME_PLACE, group_boxes

MOST_SKEW = 5e-3  # rad, between faces that count as parallel
_THINNEST = 3 * SAME_PLACE  # m
_LEAST_WIDTH = 1.25  # thicknesses: anything narrower is a beam or a column, or a plate's rim


class Plate(NamedTuple):
    """The space between two faces, over an outline."""

    patches: Array  # those of both faces
    shares: Array  # m²: how much of each lies on the plate
    normal: Array  # unit, and never downwards
    low: float  # m along the normal
    high: float
    outline: shapely.Polygon  # along `axes_across(normal)`

    @property
    def thickness(self) -> float:
        return self.high - self.low

    @property
    def box(self) -> Array:
        """(2, 3): its lowest and its highest corner."""
        points = shapely.get_coordinates(self.outline.exterior) @ axes_across(self.normal).T
        corners = np.concatenate([points + self.low * self.normal, points + self.high * self.normal])
        return np.array([corners.min(axis=0), corners.max(axis=0)])


@dataclass
class _Level:
    """The patches of one solid in one plane."""

    offset: float  # m
    patches: Array
    outlines: Array  # of each
    unpaired: shapely.Geometry  # what is not yet a face of any plate


def find_plates(patches: Patches, thickest: Array) -> list[Plate]:
    """`thickest` is by patch: the most that a plate with this face may have, or 0 if it can be in none."""
    candidates = np.flatnonzero(thickest > 0)
    if not len(candidates):
        return []
    stacks = _stacks(patches, candidates, _solids(patches, candidates, thickest))
    by_area = np.argsort(-patches.areas[candidates], kind="stable")
    _, places = np.unique(stacks[by_area], return_index=True)
    normals = patches.normals[candidates[by_area[places]]]  # of each stack's largest patch
    normals[normals[:, 2] < 0] *= -1
    offsets = (patches.centres[candidates] * normals[stacks]).sum(axis=1)

    order = np.lexsort((offsets, stacks))
    candidates, stacks, offsets = candidates[order], stacks[order], offsets[order]
    gaps = np.diff(offsets)
    is_close = (np.diff(stacks) == 0) & (gaps <= thickest[candidates[1:]])
    runs = np.append(0, np.cumsum(~is_close))  # of patches that each lie close to the next
    plates: list[Plate] = []
    for run in np.unique(runs[1:][is_close & (gaps > _THINNEST)]):
        first, end = np.searchsorted(runs, (run, run + 1))
        members = candidates[first:end]
        plates += _paired(patches, members, offsets[first:end], normals[stacks[first]], thickest[members[0]])
    return plates


def _solids(patches: Patches, candidates: Array, thickest: Array) -> Array:
    """A label for the connected part of each candidate. A shell that closely lines another is one solid with it."""
    from scipy.spatial import KDTree

    soup = patches.soup
    triangles = patches.first_triangles[candidates]
    _, firsts, parts = np.unique(soup.parts[soup.corners[triangles, 0]], return_index=True, return_inverse=True)
    boxes = group_boxes(patches.boxes[candidates], parts, len(firsts))
    one, other = KDTree(boxes.reshape(-1, 6)).query_pairs(thickest.max(), p=np.inf, output_type="ndarray").T
    insets = ((boxes[one] - boxes[other]) * [[1], [-1]]).reshape(-1, 6)
    is_lining = (insets > _THINNEST).all(axis=1) | (insets < -_THINNEST).all(axis=1)
    meshes = soup.owners[triangles[firsts]]
    is_lining &= meshes[one] == meshes[other]
    return components(len(firsts), one[is_lining], other[is_lining])[parts]


def _stacks(patches: Patches, candidates: Array, solids: Array) -> Array:
    """A label for the candidates that are parallel and of one solid."""
    from scipy.spatial import KDTree

    normals = patches.normals[candidates]
    squares = (normals[:, :, None] * normals[:, None, :]).reshape(-1, 9)  # the same for a normal and its opposite
    keys, key_of = np.unique(np.column_stack([solids, squares.round(3) + 0.0]), axis=0, return_inverse=True)
    pairs = KDTree(keys).query_pairs(MOST_SKEW, p=np.inf, output_type="ndarray")
    return np.unique(components(len(keys), *pairs.T)[key_of], return_inverse=True)[1]


def _paired(patches: Patches, members: Array, offsets: Array, normal: Array, thickest: float) -> Iterator[Plate]:
    """The plates among parallel patches, in the order of their offsets. A face that ends one cannot start the next."""
    axes = axes_across(normal)
    outlines = np.array([outline_of(patches.soup.triangles[patches.triangles_of(patch)], axes) for patch in members])
    levels: list[_Level] = []
    faces: set[int] = set()
    for rows in np.split(np.arange(len(members)), np.flatnonzero(np.diff(offsets) > _THINNEST) + 1):
        upper = _Level(float(offsets[rows].mean()), members[rows], outlines[rows], shapely.union_all(outlines[rows]))
        levels = [lower for lower in levels if upper.offset - lower.offset <= thickest]
        for lower in reversed(levels):
            for outline in _broad_overlaps(lower, upper):
                both = np.append(lower.patches, upper.patches)
                shares = shapely.area(shapely.intersection(np.append(lower.outlines, upper.outlines), outline))
                is_face = shares > _THINNEST * outline.length
                if faces.issuperset(both[is_face].tolist()):  # the bend of a hairpin, between its two outer faces
                    continue
                faces.update(both[is_face].tolist())
                lower.unpaired = area_of(lower.unpaired - outline)
                upper.unpaired = area_of(upper.unpaired - outline)
                yield Plate(both[is_face], shares[is_face], normal, lower.offset, upper.offset, outline)
        levels.append(upper)


def _broad_overlaps(lower: _Level, upper: _Level) -> Array:
    """The polygons in which two levels face each other, and that are wider than the gap between them."""
    overlaps = shapely.get_parts(area_of(lower.unpaired & upper.unpaired))
    cores = shapely.buffer(overlaps, -_LEAST_WIDTH * (upper.offset - lower.offset) / 2, join_style="mitre")
    return overlaps[~shapely.is_empty(cores)]
