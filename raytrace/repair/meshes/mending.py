"""Mends the meshes of a scene, and says what that assumed."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raytrace.geometry.scene import Mesh, Scene
from raytrace.physics.materials import Catalogue
from raytrace.repair.meshes.floors import on_the_ground
from raytrace.repair.meshes.seams import welded
from raytrace.repair.meshes.slab_boxes import as_sheets
from raytrace.repair.meshes.soup import with_triangles


def with_meshes_mended(scene: Scene, catalogue: Catalogue) -> Scene:
    """Terrain and the floors of storeys stay as they are."""
    surfaces = [mesh for mesh in scene.meshes if mesh.kind == "surface"]
    if not surfaces:
        return scene
    warnings: list[str] = []
    surfaces = welded(_by_material(surfaces), warnings)
    thicknesses = [_slab_thickness(mesh, catalogue) for mesh in surfaces]
    surfaces = as_sheets(surfaces, thicknesses, warnings)
    if scene.ground != "none":
        surfaces = on_the_ground(surfaces, warnings)
    if not warnings:
        return scene
    others = [mesh for mesh in scene.meshes if mesh.kind != "surface"]
    return replace(scene, meshes=[*others, *surfaces], warnings=(*scene.warnings, *warnings))


def _by_material(meshes: Sequence[Mesh]) -> list[Mesh]:
    """One mesh for each material and thickness, since the faces of one box may have been given one by one."""
    groups: dict[tuple[str, float | None], list[Mesh]] = defaultdict(list)
    for mesh in meshes:
        groups[mesh.material, mesh.thickness].append(mesh)
    joined = []
    for group in groups.values():
        if len(group) == 1:
            joined += group
        else:
            joined += with_triangles(group[0], np.concatenate([mesh.vertices[mesh.triangles] for mesh in group]))
    return joined


def _slab_thickness(mesh: Mesh, catalogue: Catalogue) -> float:
    """That of its material, or 0 if a wave cannot pass that, or if the mesh is given as a sheet with its own."""
    stack = catalogue.plane(mesh.material)
    thickness = sum(thickness for _, thickness in stack)
    is_metal = len(stack) == 1 and catalogue.constants(mesh.material) is None
    return 0.0 if mesh.thickness or is_metal or math.isinf(thickness) else thickness
