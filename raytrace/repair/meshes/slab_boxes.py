"""Turns each wall or floor that is modelled as a thin box of a slab material into one sheet, which is passed once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from raytrace.errors import listing
from raytrace.geometry.facets import area_normals
from raytrace.geometry.scene import Mesh
from raytrace.geometry.triangles import horizontal_triangles
from raytrace.kernels.records import Array
from raytrace.repair.meshes.joints import Joints, joints_of
from raytrace.repair.meshes.patches import Patches, patches_of
from raytrace.repair.meshes.planes import area_of, axes_across, outline_of, pinned
from raytrace.repair.meshes.plates import Plate, find_plates
from raytrace.repair.meshes.soup import SAME_PLACE, remade, soup_of, with_triangles

_THICKEST_WALL = 0.6  # m, unless its material is thicker
_THICKEST_SOLID = 4.0  # thicknesses of its material: a thicker box is hollow, as a stud wall or a cupboard is
_LEEWAY = 1.5  # thicknesses of its material, up to which a box is a wall however thick that is
_SAME_THICKNESS = 0.01  # the share by which a box may differ from its material, and still have that one's thickness
_SLIVER = SAME_PLACE / 10  # m


def as_sheets(meshes: Sequence[Mesh], thicknesses: Sequence[float], warnings: list[str]) -> list[Mesh]:
    """`thicknesses` are in metres: that of each mesh's material, or 0 if it is no slab."""
    if not any(thicknesses):
        return list(meshes)
    soup = soup_of(meshes, joins_meshes=False)
    if not len(soup.corners):
        return list(meshes)
    patches = patches_of(soup, np.full(len(soup.corners), 2 * SAME_PLACE), soup.triangles)
    owners = soup.owners[patches.first_triangles]
    slabs = np.array(thicknesses)[owners]
    thickest = np.maximum(_LEEWAY * slabs, _THICKEST_WALL * (slabs > 0)) + SAME_PLACE * (slabs > 0)
    plates = []
    hollow = []
    for plate in find_plates(patches, thickest):
        face = plate.patches[0]
        if plate.thickness <= _THICKEST_SOLID * slabs[face] + SAME_PLACE:
            plates.append(plate)
        else:
            hollow.append(meshes[owners[face]].material)
    if hollow:
        warnings.append(
            f"Thin boxes of {listing(dict.fromkeys(hollow))} are over {_THICKEST_SOLID:g} times as thick as the "
            "material, so they are taken as hollow, and each face is passed. If they are solid, thicken it."
        )
    if not plates:
        return list(meshes)

    joints = joints_of(patches, plates)
    triangles = _moved_vertices(patches, joints)[soup.corners]
    drawn_thicknesses = _drawn_thicknesses(plates, slabs)
    sheets: dict[tuple[int, float], list[Array]] = defaultdict(list)
    for kind, sheet_triangles in _sheets(patches, joints, triangles, owners, drawn_thicknesses):
        sheets[kind].append(sheet_triangles + soup.origin)
    new_meshes = remade(meshes, soup, triangles, ~_is_absorbed(patches, joints, triangles))
    for (owner, thickness), parts in sheets.items():
        new_meshes += with_triangles(replace(meshes[owner], thickness=thickness or None), np.concatenate(parts))
    warnings.append(_report(plates, [meshes[owner].material for owner, _ in sheets]))
    return new_meshes


def _moved_vertices(patches: Patches, joints: Joints) -> Array:
    """Each face of a plate goes into its sheet's plane. Other faces stay flat, and stretch to follow."""
    is_moved = joints.patch_sheets >= 0
    targets = joints.normals[joints.patch_sheets], joints.offsets[joints.patch_sheets]
    faces = patches.pins(joints.is_face, *targets)
    guests = patches.pins(is_moved & ~joints.is_face, *targets)
    others = patches.pins(~is_moved & ~joints.is_rim, patches.normals, patches.offsets)
    rims = patches.pins(~is_moved & joints.is_rim, patches.normals, patches.offsets)
    movable = np.concatenate([faces.vertices, guests.vertices, joints.loose_ends.vertices])
    return pinned(patches.soup.vertices, movable, [faces, guests, others, joints.loose_ends, rims])


def _drawn_thicknesses(plates: Sequence[Plate], slabs: Array) -> Array:
    """By patch: that of the largest plate that it is a face of, or 0 if that is the material's own."""
    drawn = np.zeros(len(slabs))
    for plate in sorted(plates, key=lambda plate: plate.outline.area):
        differs = abs(plate.thickness / slabs[plate.patches[0]] - 1) > _SAME_THICKNESS
        drawn[plate.patches] = float(f"{plate.thickness:.3g}") if differs else 0
    return drawn


def _sheets(
    patches: Patches, joints: Joints, triangles: Array, owners: Array, thicknesses: Array
) -> Iterator[tuple[tuple[int, float], Array]]:
    """The triangles of each mesh and thickness in each sheet. Of two that overlap, the smaller stays."""
    faces: dict[int, dict[tuple[int, float], list[Array]]] = defaultdict(lambda: defaultdict(list))
    for patch in np.flatnonzero(joints.is_face).tolist():
        kind = int(owners[patch]), float(thicknesses[patch])
        faces[joints.patch_sheets[patch]][kind].append(triangles[patches.triangles_of(patch)])
    for sheet, kinds in faces.items():
        normal = joints.normals[sheet]
        axes = axes_across(normal)
        outlines = {kind: outline_of(np.concatenate(parts), axes) for kind, parts in kinds.items()}
        taken = shapely.Polygon()
        for kind, outline in sorted(outlines.items(), key=lambda item: item[1].area):
            area = _without_slivers(outline - taken)
            taken |= outline
            flat, _ = horizontal_triangles(np.array([area]), joints.offsets[[sheet]])
            yield kind, flat @ np.column_stack([axes, normal]).T


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the cracks and needles that rounding leaves between two faces that should coincide."""
    for distance in (_SLIVER, -2 * _SLIVER, _SLIVER):
        shape = shape.buffer(distance, join_style="mitre", mitre_limit=50)
    return area_of(shape.simplify(_SLIVER))


def _is_absorbed(patches: Patches, joints: Joints, triangles: Array) -> Array:
    """By triangle, once they are moved: whether the sheets replace it, or it has shrunk to a line."""
    from scipy.sparse import csr_array

    soup = patches.soup
    members, vertices = patches.memberships
    is_face = joints.is_face[members]
    shape = len(soup.vertices), len(joints.offsets)
    in_sheet = csr_array((np.ones(is_face.sum()), (vertices[is_face], joints.patch_sheets[members[is_face]])), shape)
    first, second, third = (in_sheet[corner] for corner in soup.corners.T)
    is_in_a_sheet = first.multiply(second).multiply(third).sum(axis=1) > 0
    longest_sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(axis=1)
    is_line = np.linalg.norm(area_normals(triangles), axis=1) <= SAME_PLACE * longest_sides
    return is_in_a_sheet | (is_line & (triangles != soup.triangles).any(axis=(1, 2)))


def _report(plates: Sequence[Plate], materials: Sequence[str]) -> str:
    thicknesses = [plate.thickness for plate in plates]
    span = " to ".join(dict.fromkeys(f"{thickness:.3g}" for thickness in (min(thicknesses), max(thicknesses))))
    return (
        f"Walls or floors of {listing(dict.fromkeys(materials))} are modelled as boxes, {len(plates):,} in all. "
        f"Each is passed once, as a slab of its own thickness: {span} m."
    )
