"""Mends the meshes of a scene, and says what that assumed."""

import math
from dataclasses import replace

from raytrace.geometry.scene import Mesh, Scene
from raytrace.physics.materials import Catalogue
from raytrace.repair.meshes.floors import on_the_ground
from raytrace.repair.meshes.seams import welded
from raytrace.repair.meshes.slab_boxes import as_sheets


def with_meshes_mended(scene: Scene, catalogue: Catalogue) -> Scene:
    """Terrain and the floors of storeys stay as they are."""
    surfaces = [mesh for mesh in scene.meshes if mesh.kind == "surface"]
    if not surfaces:
        return scene
    warnings: list[str] = []
    surfaces = welded(surfaces, warnings)
    thicknesses = [_slab_thickness(mesh, catalogue) for mesh in surfaces]
    surfaces = as_sheets(surfaces, thicknesses, warnings)
    if scene.ground != "none":
        surfaces = on_the_ground(surfaces, warnings)
    if not warnings:
        return scene
    others = [mesh for mesh in scene.meshes if mesh.kind != "surface"]
    return replace(scene, meshes=[*others, *surfaces], warnings=(*scene.warnings, *warnings))


def _slab_thickness(mesh: Mesh, catalogue: Catalogue) -> float:
    """That of its material, or 0 if a wave cannot pass that, or if the mesh is given as a sheet with its own."""
    stack = catalogue.plane(mesh.material)
    thickness = sum(thickness for _, thickness in stack)
    is_metal = len(stack) == 1 and catalogue.constants(mesh.material) is None
    return 0.0 if mesh.thickness or is_metal or math.isinf(thickness) else thickness
