"""Turns a DXF drawing into a scene."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely

from raytrace.errors import LARGEST_COORDINATE, InputError, check_choice, listing, rectangle
from raytrace.geometry.courtyards import cut_courtyards
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.openings import wall_round_openings
from raytrace.geometry.scene import DEFAULT_MATERIAL, WALL_KINDS, Building, Ceiling, Mesh, Scene, Vegetation, Wall
from raytrace.readers.dxf_entities import DrawnLayer, Stroke, read_drawing
from raytrace.readers.layer_rules import METRES_PER_UNIT, LayerRule, assign_rules
from raytrace.readers.meshes import shapes_of, within

_METRES_BY_CODE = {1: 0.0254, 2: 0.3048, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0, 10: 0.9144, 14: 0.1, 21: 1200 / 3937}
_USUAL_HEIGHT = {"building": 10.0, "wall": 3.0}
_PLAUSIBLE_SIZE = (2.0, 100_000.0)


def read_dxf(
    file: str | os.PathLike[str],
    layers: Mapping[str, LayerRule] | None = None,
    *,
    units: str | None = None,
    crop: Sequence[float] | None = None,
    material: str | None = None,
    ground: str = "auto",
    ceiling: Ceiling | None = None,
    mode: str = "3d",
) -> Scene:
    """The scene in a DXF file. The arguments are the keys of a study's `[scene]`; see docs/drawings.md."""
    setting = Scene(ground=ground, ceiling=ceiling, mode=mode)
    if units is not None:
        check_choice("units", units, METRES_PER_UNIT)
    window = None if crop is None else shapely.box(*rectangle("crop", crop))
    drawing = read_drawing(Path(file))
    warnings: list[str] = []
    scale = METRES_PER_UNIT[units] if units else _header_scale(drawing.unit_code, warnings)
    buildings: list[Building] = []
    walls: list[Wall] = []
    meshes: list[Mesh] = []
    vegetation: list[Vegetation] = []
    try:
        for layer, rule in assign_rules(drawing.layers, layers or {}, warnings):
            strokes = _in_metres(layer, rule, scale, setting, warnings)
            made_of = rule.material or material or DEFAULT_MATERIAL.get(rule.kind, "")
            if not (rule.material or material) and made_of and (strokes or layer.triangles):
                warnings.append(f"Layer {layer.name!r} has no material, so {made_of} is assumed.")
            faces = shapes_of(
                within(np.concatenate([np.zeros((0, 3, 3)), *layer.triangles]) * scale, crop), rule, made_of
            )
            meshes, vegetation = meshes + faces[0], vegetation + faces[1]
            if rule.kind == "building":
                buildings += _buildings(layer.name, strokes, made_of, window, warnings)
            elif rule.kind == "vegetation":
                stands = _buildings(layer.name, strokes, "", window, warnings)
                vegetation += [
                    Vegetation(one.footprint, one.height, rule.model, elevation=one.elevation) for one in stands
                ]
            elif rule.kind != "terrain":
                walls += _walls(strokes, made_of, rule.kind, window)
            elif strokes:
                warnings.append(f"Layer {layer.name!r}: {len(strokes)} lines left out. Only faces are read as terrain.")
        if not (buildings or walls or meshes or vegetation):
            where = "the drawing" if crop is None else "the crop, which is in metres"
            raise InputError(" ".join([f"no walls or buildings were found in {where}.", *warnings]))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    walls += wall_round_openings(walls)
    scene = dataclasses.replace(
        setting, buildings=buildings, walls=walls, meshes=meshes, vegetation=vegetation, ground=ground
    )
    x0, y0, x1, y1 = scene.bounds or (0, 0, 0, 0)
    if units is None and not _PLAUSIBLE_SIZE[0] <= max(x1 - x0, y1 - y0) <= _PLAUSIBLE_SIZE[1]:
        warnings.append(f"In the drawing's own unit the scene is {x1 - x0:.3g} by {y1 - y0:.3g} m. If not, set units.")
    return dataclasses.replace(scene, warnings=tuple(warnings))


def _header_scale(code: int, warnings: list[str]) -> float:
    if code not in _METRES_BY_CODE:
        warnings.append(
            "The drawing states no usable unit, so metres are assumed. Set units in [scene] to change that."
        )
    return _METRES_BY_CODE.get(code, 1.0)


def _in_metres(layer: DrawnLayer, rule: LayerRule, scale: float, setting: Scene, warnings: list[str]) -> list[Stroke]:
    """The strokes of a layer in metres, each with a height."""
    if layer.unread:
        counts = ", ".join(f"{count} {kind}" for kind, count in layer.unread.most_common())
        warnings.append(f"Layer {layer.name!r}: {counts} left out. Only lines, polylines and faces are read.")
    usual = _USUAL_HEIGHT["wall" if rule.kind in WALL_KINDS else "building"]
    given = rule.height or (rule.lintel and rule.lintel - (rule.sill or 0))
    height = given or (setting.ceiling.height if setting.ceiling else usual)
    flat = sum(not stroke.height for stroke in layer.strokes)
    if flat and not given and rule.kind != "terrain" and setting.mode == "3d":
        warnings.append(f"Layer {layer.name!r}: {flat} shapes have no height, so {height:g} m is assumed.")
    strokes = []
    for points, elevation, drawn_height, handle in layer.strokes:
        if not (np.abs(np.append(points, (elevation, drawn_height))) * scale <= LARGEST_COORDINATE).all():
            raise InputError(f"entity {handle} on layer {layer.name!r} has a NaN or huge coordinate. Delete it.")
        strokes.append(
            Stroke(
                points * scale,
                elevation * scale or rule.elevation or rule.sill or 0.0,
                drawn_height * scale or height,
                handle,
            )
        )
    return strokes


def _walls(strokes: list[Stroke], material: str, kind: str, window: shapely.Polygon | None) -> list[Wall]:
    walls = []
    for stroke in strokes:
        line = shapely.LineString(stroke.points)
        for part in [line] if window is None else shapely.get_parts(line.intersection(window)):
            if part.length > TOLERANCE:
                walls.append(Wall(part, stroke.height, material, elevation=stroke.elevation, kind=kind))
    return walls


def _buildings(
    layer: str, strokes: list[Stroke], material: str, window: shapely.Polygon | None, warnings: list[str]
) -> list[Building]:
    rings = [stroke for stroke in strokes if stroke.closed]
    outlines = np.array([shapely.Polygon(ring.points) for ring in rings], object)
    broken = ~shapely.is_valid(outlines)
    outlines[broken] = shapely.make_valid(outlines[broken], method="structure", keep_collapsed=False)
    faults = {
        "are not closed, so they are left out": [stroke for stroke in strokes if not stroke.closed],
        "cross themselves or enclose nothing, so only the area inside them is kept": [
            rings[i] for i in np.flatnonzero(broken)
        ],
    }
    for fault, culprits in faults.items():
        if culprits:
            handles = listing(stroke.handle for stroke in culprits)
            warnings.append(f"Layer {layer!r}: {len(culprits)} outlines {fault} (handles {handles}).")
    spans = np.array([(ring.elevation, ring.height) for ring in rings]).reshape(-1, 2)
    footprints, kept = cut_courtyards(outlines, np.unique(spans.round(4), axis=0, return_inverse=True)[1].ravel())
    parts, owners = shapely.get_parts(
        footprints if window is None else shapely.intersection(footprints, window), return_index=True
    )
    return [
        Building(part, rings[ring].height, material, elevation=rings[ring].elevation)
        for part, ring in zip(parts, kept[owners], strict=True)
        if part.area > 0
    ]
