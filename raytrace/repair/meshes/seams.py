"""Closes the seams of sloppy modelling, where faces miss each other or overlap by a few millimetres.

Such a slit leaks, and its two lips diffract as sheets where there should be one wedge. Close corners become one, faces
that nearly share a plane get the same, and an open side is put on the face or the side that it runs along.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from raytrace.geometry.intervals import components
from raytrace.geometry.scene import Mesh
from raytrace.kernels.records import Array
from raytrace.repair.meshes.patches import NEARLY_PARALLEL, Patches, patches_of
from raytrace.repair.meshes.planes import Pins, axes_across, joined_pins, outline_of, pinned
from raytrace.repair.meshes.soup import SAME_PLACE, Soup, boxes_round, group_boxes, meeting_boxes, remade, soup_of

WIDEST_SEAM = 5.05e-3  # m: 5 mm, with room for rounding
_ROUNDING = 2.5 * SAME_PLACE  # m: how far single precision may tilt one face out of the plane of the next
_SHARE_OF_SIDE = 0.1  # of a vertex's shortest side, beyond which it does not reach: fine detail is no seam
_SHORTEST_SEAM = 10 * WIDEST_SEAM  # m
_FURTHEST_MOVE = 3 * WIDEST_SEAM  # m: planes that meet at a slant may put their corner far away


def welded(meshes: Sequence[Mesh], warnings: list[str]) -> list[Mesh]:
    """The meshes with their seams closed."""
    drawn = soup_of(meshes, joins_meshes=True)
    if not len(drawn.corners):
        return list(meshes)
    soup, was_apart = _with_corners_joined(drawn)
    is_sloppy = was_apart[soup.corners].any(axis=1)
    patches = patches_of(soup, np.where(is_sloppy, 2 * WIDEST_SEAM, SAME_PLACE), drawn.triangles)
    reaches = np.full(len(patches), np.inf)
    np.minimum.at(reaches, patches.labels, _reaches(soup)[soup.corners].min(axis=1))
    materials = np.array([mesh.material for mesh in meshes])[soup.owners[patches.first_triangles]]
    leaders = _leaders(patches, reaches, materials, was_apart)

    everyone = np.arange(len(patches))
    unevenness = patches.furthest_from(everyone, leaders)
    is_flat = unevenness <= 2 * WIDEST_SEAM
    is_touched = (leaders != everyone) | (np.bincount(patches.labels, is_sloppy) > 0)
    is_levelled = is_flat & is_touched & (unevenness > SAME_PLACE)
    planes = patches.normals[leaders], patches.offsets[leaders]
    on_faces = patches.pins(is_flat, *planes)
    on_neighbours = _sides_on_faces(patches, reaches, is_flat, *planes)
    movable = [np.flatnonzero(was_apart), patches.pins(is_levelled, *planes).vertices, on_neighbours.vertices]
    vertices = pinned(soup.vertices, np.concatenate(movable), [on_faces, on_neighbours])
    on_sides = _sides_on_sides(patches, reaches, vertices)
    vertices = pinned(vertices, on_sides.vertices, [patches.pins(is_flat, *planes), on_sides])
    is_astray = np.linalg.norm(vertices - soup.vertices, axis=1) > _FURTHEST_MOVE
    vertices[is_astray] = soup.vertices[is_astray]

    triangles = vertices[soup.corners]
    moves = np.linalg.norm(triangles - drawn.triangles, axis=2)
    if moves.max() <= SAME_PLACE / 2:
        return list(meshes)
    count = len(np.unique(drawn.corners[moves > SAME_PLACE / 2]))
    place = drawn.triangles.reshape(-1, 3)[moves.argmax()] + drawn.origin
    warnings.append(
        f"Faces of the mesh just miss or overlap each other, so they are welded: {count:,} corners are moved, "
        f"the furthest by {1000 * moves.max():.1f} mm at {place.round(2).tolist()}."
    )
    return remade(meshes, drawn, triangles, np.ones(len(triangles), bool))


def _reaches(soup: Soup) -> Array:
    """For each vertex, the widest gap beside it that is a seam."""
    reaches = np.full(len(soup.vertices), WIDEST_SEAM)
    np.minimum.at(reaches, soup.sides.ravel(), np.repeat(_SHARE_OF_SIDE * soup.side_lengths, 2))
    return reaches


def _with_corners_joined(soup: Soup) -> tuple[Soup, Array]:
    """The soup with close vertices as one at their mean, and whether each new vertex was several that lay apart."""
    from scipy.spatial import KDTree

    reaches = _reaches(soup)
    reaching = np.flatnonzero(reaches > 2 * SAME_PLACE)
    one, other = reaching[KDTree(soup.vertices[reaching]).query_pairs(WIDEST_SEAM, output_type="ndarray")].T
    gaps = np.linalg.norm(soup.vertices[one] - soup.vertices[other], axis=1)
    is_seam = gaps <= np.minimum(reaches[one], reaches[other])
    _, labels = np.unique(components(len(reaches), one[is_seam], other[is_seam]), return_inverse=True)
    means = np.column_stack([np.bincount(labels, axis) for axis in soup.vertices.T]) / np.bincount(labels)[:, None]
    was_apart = np.zeros(len(means), bool)
    was_apart[labels[one[is_seam & (gaps > SAME_PLACE)]]] = True
    return replace(soup, vertices=means, corners=labels[soup.corners]), was_apart


def _leaders(patches: Patches, reaches: Array, materials: Array, was_apart: Array) -> Array:
    """The patch whose plane each one takes: the largest of those that touch it and nearly lie in that plane."""
    exposed = _exposed(patches)
    one, other = exposed[np.array(meeting_boxes(patches.boxes[exposed], patches.boxes[exposed], WIDEST_SEAM))]
    is_parallel = np.abs((patches.normals[one] * patches.normals[other]).sum(axis=1)) > NEARLY_PARALLEL
    is_pair = is_parallel & (one != other) & (patches.areas[one] <= patches.areas[other])
    small, large = one[is_pair], other[is_pair]
    gaps = patches.furthest_from(small, large)
    is_near = gaps <= np.minimum(reaches[small], reaches[large])
    small, large, gaps = small[is_near], large[is_near], gaps[is_near]
    is_covering = patches.is_lone[small] & (materials[small] != materials[large])  # as a sign that hangs on a wall
    is_meant = (gaps > SAME_PLACE) & (is_covering | _share_a_vertex(patches, small, large, ~was_apart))
    groups = components(len(patches), small[~is_meant], large[~is_meant])
    by_area = np.argsort(patches.areas, kind="stable")
    largest = np.zeros(len(patches), int)
    np.maximum.at(largest, groups[by_area], np.arange(len(patches)))
    leaders = by_area[largest[groups]]
    everyone = np.arange(len(patches))
    has_gap = np.isin(groups, groups[small[~is_meant & (gaps > _ROUNDING)]])
    return np.where(has_gap & (patches.furthest_from(everyone, leaders) <= 2 * reaches), leaders, everyone)


def _exposed(patches: Patches) -> Array:
    """The patches that have an open side, or come near another connected part. The rest have no seam."""
    soup = patches.soup
    distinct, parts = np.unique(soup.parts[soup.corners[patches.first_triangles, 0]], return_inverse=True)
    near_patches, near_parts = meeting_boxes(
        patches.boxes, group_boxes(patches.boxes, parts, len(distinct)), WIDEST_SEAM
    )
    return np.union1d(near_patches[parts[near_patches] != near_parts], patches.labels[soup.open_sides // 3])


def _share_a_vertex(patches: Patches, one: Array, other: Array, counts: Array) -> Array:
    """For pairs of patches: whether they have in common a vertex that `counts`."""
    from scipy.sparse import csr_array

    members, vertices = patches.memberships
    table = csr_array((counts[vertices].astype(int), (members, vertices)))
    return table[one].multiply(table[other]).sum(axis=1) > 0


def _sides_on_faces(patches: Patches, reaches: Array, is_flat: Array, normals: Array, offsets: Array) -> Pins:
    """Pins for the open sides that run along a patch, a little off the plane that is given for it."""
    soup = patches.soup
    ends = soup.sides[soup.open_sides]
    sides, faces = meeting_boxes(boxes_round(soup.vertices[ends]), patches.boxes, WIDEST_SEAM)
    own = patches.labels[soup.open_sides[sides] // 3]
    heights = np.einsum("nij,nj->ni", soup.vertices[ends[sides]], normals[faces]) - offsets[faces, None]
    gaps = np.abs(heights).max(axis=1, initial=0)
    is_across = np.abs((normals[own] * normals[faces]).sum(axis=1)) < NEARLY_PARALLEL
    is_seam = is_across & is_flat[faces] & (gaps > SAME_PLACE) & (gaps <= reaches[own])
    pins = []
    for face in np.unique(faces[is_seam]):
        near = ends[sides[is_seam & (faces == face)]]
        axes = axes_across(normals[face])
        outline = outline_of(soup.triangles[patches.triangles_of(face)], axes).buffer(WIDEST_SEAM)
        shared_lengths = shapely.length(shapely.intersection(shapely.linestrings(soup.vertices[near] @ axes), outline))
        vertices = np.unique(near[shared_lengths > _SHORTEST_SEAM])
        pins.append(Pins(vertices, np.tile(normals[face], (len(vertices), 1)), np.full(len(vertices), offsets[face])))
    return joined_pins(pins)


def _sides_on_sides(patches: Patches, reaches: Array, vertices: Array) -> Pins:
    """Pins for the open sides that run beside a longer one of another patch in their plane."""
    soup = patches.soup
    ends = soup.sides[soup.open_sides]
    owners = patches.labels[soup.open_sides // 3]
    lengths = soup.side_lengths[soup.open_sides]
    ranks = np.argsort(np.argsort(lengths, kind="stable"))
    boxes = boxes_round(vertices[ends])
    short, long = meeting_boxes(boxes, boxes, WIDEST_SEAM)
    is_parallel = np.abs((patches.normals[owners[short]] * patches.normals[owners[long]]).sum(axis=1)) > NEARLY_PARALLEL
    is_pair = is_parallel & (ranks[short] < ranks[long]) & (owners[short] != owners[long])
    short, long = short[is_pair], long[is_pair]

    starts = vertices[ends[long, 0]]
    along = (vertices[ends[long, 1]] - starts) / lengths[long, None]
    normals = patches.normals[owners[long]]
    aside = np.cross(normals, along)
    frames = np.stack([along, aside, normals], axis=2)
    distances, gaps, heights = np.moveaxis((vertices[ends[short]] - starts[:, None]) @ frames, 2, 0)
    widths = np.abs(gaps).max(axis=1)
    shared_lengths = np.ptp(distances.clip(0, lengths[long, None]), axis=1)
    is_seam = (widths > SAME_PLACE) & (widths <= reaches[owners[short]]) & (shared_lengths > _SHORTEST_SEAM)
    is_seam &= np.abs(heights).max(axis=1) <= WIDEST_SEAM
    offsets = (aside * starts).sum(axis=1)
    return Pins(ends[short[is_seam]].ravel(), np.repeat(aside[is_seam], 2, axis=0), np.repeat(offsets[is_seam], 2))
