"""Turns a mesh file, or a Mitsuba or Sionna RT scene, into a scene."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from raytrace.errors import LARGEST_COORDINATE, InputError, check_choice, listing, rectangle, suggestion
from raytrace.geometry.facets import reaching
from raytrace.geometry.scene import Ceiling, Mesh, Scene
from raytrace.kernels.records import Array
from raytrace.physics.materials import BUILT_IN
from raytrace.readers.layer_rules import MEDIUM_KINDS, METRES_PER_UNIT, LayerRule, is_glob, matching_rules
from raytrace.readers.media import Medium, medium_over, with_media
from raytrace.readers.mesh_files import MESH_SUFFIXES, Part, read_parts
from raytrace.readers.mitsuba import read_shapes
from raytrace.readers.stance import as_it_stands
from raytrace.repair.extrusions import parts_of

SCENE_SUFFIXES = (*MESH_SUFFIXES, ".xml")
_TERRAIN_NAME = re.compile(r"(mesh[-_ ])?(terrain|ground)([-_. ]?\d+)?", re.IGNORECASE)
_MATERIAL_AFFIXES = re.compile(r"^(mat[-_])?(itu[-_])?|\.\d+$")  # as in Sionna RT's and Blender's "mat-itu_brick.001"
_Y_UP_TO_Z_UP = np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)])  # for row vectors
_TALLEST = 1500  # m: a taller mesh is probably in another unit


def read_mesh(
    file: str | os.PathLike[str],
    layers: Mapping[str, LayerRule] | None = None,
    *,
    units: str | None = None,
    up: str | None = None,
    crop: Sequence[float] | None = None,
    material: str | None = None,
    materials: Collection[str] = (),
    ground: str = "auto",
    ceiling: Ceiling | None = None,
) -> Scene:
    """The scene in an OBJ, PLY, STL, glTF or Mitsuba XML file; see docs/meshes.md.

    `materials` names those of the study, which the file's own names may match.
    """
    file = Path(file)
    suffix = file.suffix.lower()
    rules = layers or {}
    check_choice("a mesh file's suffix", suffix, SCENE_SUFFIXES)
    check_choice("units", units or "m", METRES_PER_UNIT)
    check_choice("up", up or "z", ("y", "z"))
    warnings: list[str] = []
    parts = read_shapes(file, warnings) if suffix == ".xml" else read_parts(file)
    _check_rules(file, parts, rules)
    scale = METRES_PER_UNIT[units or "m"]
    if not all((np.abs(part.triangles) * scale <= LARGEST_COORDINATE).all() for part in parts):
        raise InputError(f"{file} has a vertex that is not a number or is beyond {LARGEST_COORDINATE:g} m. Delete it.")
    is_y_up = up == "y" or (up is None and suffix in (".gltf", ".glb"))
    to_scene = scale * (_Y_UP_TO_Z_UP if is_y_up else np.eye(3))

    groups: dict[tuple[LayerRule, str], list[Array]] = defaultdict(list)
    for part, rule, made_of in _assigned(parts, rules, material, materials, warnings):
        groups[rule, made_of].append(within(part.triangles @ to_scene, crop))
    meshes: list[Mesh] = []
    media: list[Medium] = []
    for (rule, made_of), triangles in groups.items():
        group_meshes, group_media = shapes_of(np.concatenate(triangles), rule, made_of)
        meshes += group_meshes
        media += group_media
    if not meshes and not media:
        raise InputError(f"{file}: nothing is left within the crop, which is in metres, and the rules.")
    scene = with_media(Scene(meshes=meshes, ground=ground, ceiling=ceiling), media)
    if units is None:
        warnings += _unit_doubts(scene)
    scene = replace(scene, warnings=tuple(warnings))
    return as_it_stands(scene, may_be_y_up=up is None and not is_y_up, has_usual_ground=ground == "auto")


def within(triangles: Array, crop: Sequence[float] | None) -> Array:
    """The triangles that reach into a crop, whole."""
    if crop is None:
        return triangles
    low, high = np.reshape(rectangle("crop", crop), (2, 2))
    return reaching(triangles, low, high)


def shapes_of(triangles: Array, rule: LayerRule, material: str) -> tuple[list[Mesh], list[Medium]]:
    """(n, 3, 3) triangles as a mesh or, for vegetation and clutter, as a vertical hull round each connected part."""
    if not len(triangles):
        return [], []
    if rule.kind not in MEDIUM_KINDS:
        vertices, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
        kind = "terrain" if rule.kind == "terrain" else "surface"
        return [Mesh(vertices, corners.reshape(-1, 3), material, kind=kind)], []
    return [], [_medium_round(part.reshape(-1, 3), rule) for part in parts_of(triangles)]


def _medium_round(points: Array, rule: LayerRule) -> Medium:
    hull = shapely.multipoints(points[:, :2]).convex_hull
    height = np.ptp(points[:, 2]) or rule.height
    if not hull.area or not height:
        place = points[0].round(2).tolist()
        raise InputError(f"{rule.kind} at {place} is flat, so it has no depth. Draw it as a volume.")
    return medium_over(hull, points[:, 2].min(), height, rule)


def _check_rules(file: Path, parts: list[Part], rules: Mapping[str, LayerRule]) -> None:
    names = {name for part in parts for name in (part.name, part.material)}
    used = {pattern for name in names for pattern in matching_rules(name, rules)}
    for pattern in rules.keys() - used:
        raise InputError(
            f"{file}: no object or material matches the rule {pattern!r}. {suggestion(pattern, sorted(names))}"
        )


def _assigned(
    parts: list[Part],
    rules: Mapping[str, LayerRule],
    fallback: str | None,
    study_materials: Collection[str],
    warnings: list[str],
) -> list[tuple[Part, LayerRule, str]]:
    """Each part that is kept, with its rule and its material."""
    known = {name.casefold(): name for name in (*BUILT_IN, *study_materials)}
    kept = []
    unknown = []
    terrain = []
    for part in parts:
        patterns = matching_rules(part.name, rules) + matching_rules(part.material, rules)
        exact = [pattern for pattern in patterns if not is_glob(pattern)]
        rule = rules[(exact or patterns)[0]] if patterns else LayerRule()
        if rule.kind == "auto" and _TERRAIN_NAME.fullmatch(part.name):
            rule = LayerRule("terrain", rule.material)
            terrain.append(part.name)
        plain = _MATERIAL_AFFIXES.sub("", part.material.casefold()).replace(" ", "_")
        made_of = rule.material or known.get(part.material.casefold()) or known.get(plain) or fallback
        if made_of is None and rule.kind not in ("ignore", *MEDIUM_KINDS):
            unknown.append(part.material or part.name or "the mesh")
        if rule.kind != "ignore":
            kept.append((part, rule, made_of or "concrete"))
    if terrain:
        warnings.append(f"{listing(terrain)} is taken to be the terrain, by its name.")
    if unknown:
        warnings.append(
            f"No material is known for {listing(dict.fromkeys(unknown))}, so concrete is assumed. "
            "Define it, or set material."
        )
    return kept


def _unit_doubts(scene: Scene) -> list[str]:
    heights = np.concatenate([np.zeros(0), *(mesh.vertices[:, 2] for mesh in scene.meshes)])
    if not len(heights) or np.ptp(heights) <= _TALLEST:
        return []
    return [f"Read in metres, the mesh is {np.ptp(heights):.0f} m high. If it is not, set units."]
