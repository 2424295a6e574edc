"""Turns a DXF drawing into a scene."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from raytrace.errors import InputError, listing, naming
from raytrace.geometry.scene import WALL_KINDS, Building, Ceiling, Mesh, Scene, Wall
from raytrace.kernels.records import Array
from raytrace.readers.buildings import drawn_buildings, modelled_buildings
from raytrace.readers.drawn_layers import guess_warnings, in_metres, make_symbols_whole, settled_rules
from raytrace.readers.dxf.layers import Drawing, DrawnLayer, read_drawing
from raytrace.readers.floor_plans import FloorPlan, symbol_kind
from raytrace.readers.guess.kinds import UNKNOWN, WALL_LIKE, Guess
from raytrace.readers.guess.units import guess_unit
from raytrace.readers.layer_rules import MEDIUM_KINDS, METRES_PER_UNIT, LayerRule
from raytrace.readers.media import Medium, as_media, with_media
from raytrace.readers.meshes import shapes_of, within
from raytrace.readers.projection import DEGREES, Projection, mercator_doubts
from raytrace.readers.reading import LayerAccount, MapOptions, Reading, repair_warnings, with_materials
from raytrace.repair.extrusions import as_strokes
from raytrace.repair.sheets import separate_plans, strays
from raytrace.repair.strokes import Repairs, Stroke, lines_of, vertices_of

_HIGHEST_STOREY = 8.0  # m: over higher walls no ceiling is assumed
_WALL_CROP_MARGIN = 1.0  # m kept beyond a crop until the repair is done, so that a face keeps its partner
_FOOTPRINT_CROP_MARGIN = 100  # m: the same, so that an outline keeps its fragments
_FLAT = 1e-6  # m of height within a horizontal face
_MOST_CROPS_OFFERED = 12
_RING = [0, 1, 2, 0]  # the corners of a triangle as a closed line


def read_dxf(
    file: str | os.PathLike[str],
    layers: Mapping[str, LayerRule] | None = None,
    *,
    units: str | None = None,
    crop: Sequence[float] | None = None,
    material: str | None = None,
    ground: str = "auto",
    ceiling: Ceiling | str | None = None,
    mode: str = "3d",
    crs: str | None = None,
    repair: bool = True,
) -> Scene:
    """The scene in a DXF file. The arguments are the keys of a study's `[scene]`; see docs/drawings.md."""
    options = MapOptions(layers or {}, units, crop, material, ground, ceiling, mode, crs, repair)
    return dxf_reading(Path(file), options).scene


def dxf_reading(file: Path, options: MapOptions) -> Reading:
    """The scene in a DXF file, with the account of how it was read."""
    warnings: list[str] = []
    drawing = read_drawing(file, warnings)
    with naming(file):
        return _Assembly(drawing, options, warnings).reading()


class _Assembly:
    """Settles the layers and the unit when it is made, and then builds the scene layer by layer."""

    def __init__(self, drawing: Drawing, options: MapOptions, warnings: list[str]) -> None:
        self._options = options
        self._warnings = warnings
        self._repairs = Repairs()
        self._rules, self._guesses = settled_rules(drawing.layers, options.layers, warnings)
        self._units, crs = self._units_and_crs(drawing)
        self._scale = METRES_PER_UNIT[self._units or "m"]
        self._projection: Projection | None = None
        places = _places_on([layer for layer in drawing.layers if layer.name in self._rules])
        if crs and len(places):
            # With `units`, the drawing is the projected map in another unit of length.
            self._projection = Projection(crs, places, warnings, self._scale if self._units else None)
            self._scale = self._projection.metres_per_unit

        move = self._projection or (lambda points: points * self._scale)
        self._layers = [in_metres(layer, move, self._scale) for layer in drawing.layers]
        make_symbols_whole(self._layers, self._rules)
        label_places = move(np.reshape([label.place for label in drawing.labels], (-1, 2))).tolist()
        self._labels = [label._replace(place=place) for label, place in zip(drawing.labels, label_places, strict=True)]

    def _units_and_crs(self, drawing: Drawing) -> tuple[str | None, str | None]:
        """At least one of the two is known."""
        units = self._options.units
        crs = self._options.crs or drawing.crs
        if not (units or crs):
            units = guess_unit(drawing, {name: rule.kind for name, rule in self._rules.items()}, self._warnings)
        return (None, DEGREES) if units == "degrees" else (units, crs)

    def reading(self) -> Reading:
        layers = self._without_strays([self._usable(layer) for layer in self._layers if layer.name in self._rules])
        self._rules = with_materials(self._rules, self._options, self._warnings)
        buildings: list[Building] = []
        meshes: list[Mesh] = []
        media: list[Medium] = []
        for layer in layers:
            layer_buildings, layer_meshes, layer_media = self._solids(layer, self._rules[layer.name])
            buildings += layer_buildings
            meshes += layer_meshes
            media += layer_media
        walls, columns = self._floor_plan([layer for layer in layers if self._rules[layer.name].kind in WALL_KINDS])
        if not (buildings or walls or columns or meshes or media):
            raise self._nothing_found()

        is_plan = bool(walls) and not (buildings or meshes)
        plans = self._separate_plans(walls) if is_plan else []
        scene = Scene(
            buildings + columns,
            walls,
            ground=self._options.ground,
            ceiling=self._ceiling(walls) if is_plan else self._options.given_ceiling,
            meshes=meshes,
            mode=self._options.mode,
            crs=self._projection.crs if self._projection else None,
            file_crs=self._projection.file_crs if self._projection else None,
            metres_per_unit=self._scale,
            repair=bool(self._options.repair),
        )
        scene = with_media(scene, media)
        warnings = guess_warnings(self._guesses) + self._warnings + repair_warnings(self._repairs)
        scene = replace(scene, warnings=(*warnings, *mercator_doubts(scene)))
        return Reading(scene, self._accounts(), dict(+self._repairs), self._drawn_lines(), plans, self._units)

    def _usable(self, layer: DrawnLayer) -> DrawnLayer:
        """Within the crop, with flat faces as filled areas and a model of walls as lines."""
        self._report_unusable(layer)
        kind = self._rules[layer.name].kind
        if layer.triangles and kind != "terrain" and self._options.repair:
            layer = _with_faces_as_strokes(layer, kind in WALL_KINDS)
        return replace(layer, strokes=self._cropped(layer.strokes, kind in WALL_KINDS))

    def _report_unusable(self, layer: DrawnLayer) -> None:
        if layer.broken:
            fault = f"entity {layer.broken[0]} on layer {layer.name!r} has a NaN or huge coordinate"
            if self._options.layers:
                raise InputError(f"{fault}. Delete it.")
            self._warnings.append(f"{len(layer.broken)} entities are left out: {fault}.")
        if layer.unread:
            counts = ", ".join(f"{count} {what}" for what, count in layer.unread.most_common())
            self._warnings.append(
                f"Layer {layer.name!r}: {counts} left out. Export them as lines, polylines or meshes."
            )

    def _cropped(self, strokes: list[Stroke], are_walls: bool) -> list[Stroke]:
        window = self._options.window
        if window is None:
            return strokes
        if are_walls:
            is_near = shapely.dwithin(lines_of(strokes), window, _WALL_CROP_MARGIN)
        else:
            is_near = shapely.dwithin(shapely.envelope(lines_of(strokes)), window, _FOOTPRINT_CROP_MARGIN)
        return list(itertools.compress(strokes, is_near))

    def _without_strays(self, layers: list[DrawnLayer]) -> list[DrawnLayer]:
        """Zones are neither judged nor judged by, since one may well frame all the rest."""
        zone_layers = [layer for layer in layers if self._rules[layer.name].kind == "clutter"]
        other_layers = [layer for layer in layers if self._rules[layer.name].kind != "clutter"]
        return self._without_stray_lines(other_layers) + zone_layers

    def _without_stray_lines(self, layers: list[DrawnLayer]) -> list[DrawnLayer]:
        if not (layers and self._options.repair) or any(layer.triangles for layer in layers):
            return layers
        strokes = [stroke for layer in layers for stroke in layer.strokes]
        is_plan = all(self._rules[layer.name].kind in WALL_KINDS for layer in layers)
        is_stray = strays(strokes, is_plan)
        if is_stray.any():
            x0, y0, x1, y1 = shapely.total_bounds(lines_of(list(itertools.compress(strokes, is_stray))))
            self._warnings.append(
                f"{is_stray.sum():,} lines that frame the rest or lie far off are left out, between x = {x0:.1f} and "
                f"{x1:.1f} and y = {y0:.1f} and {y1:.1f}. To keep them, set crop round them or repair = false."
            )
        flags = iter(is_stray.tolist())
        return [replace(layer, strokes=[stroke for stroke in layer.strokes if not next(flags)]) for layer in layers]

    def _solids(self, layer: DrawnLayer, rule: LayerRule) -> tuple[list[Building], list[Mesh], list[Medium]]:
        """All that a layer holds but the lines of a floor plan."""
        options = self._options
        outlined = []
        if rule.kind in ("building", *MEDIUM_KINDS):
            outlined = drawn_buildings(layer, self._labels, rule, options, self._scale, self._repairs, self._warnings)
        if rule.kind == "building":
            prisms, meshes = modelled_buildings(layer, rule, options)
            return outlined + prisms, meshes, []
        if rule.kind == "terrain" and layer.strokes:
            self._warnings.append(
                f"Layer {layer.name!r}: {len(layer.strokes)} lines left out. Only faces are read as terrain."
            )
        faces = within(np.concatenate([np.zeros((0, 3, 3)), *layer.triangles]), options.crop)
        meshes, hulls = shapes_of(faces, rule, rule.material or "")
        return [], meshes, hulls + as_media(outlined, rule)

    def _floor_plan(self, layers: list[DrawnLayer]) -> tuple[list[Wall], list[Building]]:
        """The walls, doors and windows, and the columns."""
        if not any(layer.strokes for layer in layers):
            return [], []
        walls = [stroke for layer in layers if self._rules[layer.name].kind == "wall" for stroke in layer.strokes]
        openings = [stroke for layer in layers if self._rules[layer.name].kind != "wall" for stroke in layer.strokes]
        late_rules = {}
        for name, guess, strokes in self._guessed_beside(walls):
            self._guesses[name] = guess
            late_rules[name] = LayerRule(guess.kind)
            if guess.kind == "wall":
                walls += strokes
            else:
                openings += strokes
        rules = self._rules | with_materials(late_rules, self._options, self._warnings)
        plan = FloorPlan(walls, rules, self._options, self._repairs, self._warnings)
        return plan.walls(openings), plan.columns

    def _guessed_beside(self, walls: list[Stroke]) -> list[tuple[str, Guess, list[Stroke]]]:
        """The doubtful layers that a trial repair of the walls explains: each name, kind and the strokes to take."""
        doubtful = {
            layer.name: layer for layer in self._layers if self._guesses[layer.name].reason in (UNKNOWN, WALL_LIKE)
        }
        if not (doubtful and walls and self._options.repair):
            return []
        trial = FloorPlan(walls, self._rules, self._options, Repairs(), [])
        explained = []
        for name, layer in doubtful.items():
            strokes = [] if layer.is_hidden else self._cropped(layer.strokes, are_walls=True)
            if trial.closes_gaps(strokes):
                explained.append((name, Guess("window", "it lies in the gaps of the walls"), strokes))
            elif self._guesses[name].reason == WALL_LIKE and not trial.shadows(strokes):
                explained.append((name, Guess("wall", "its lines run in close pairs"), strokes))
            elif symbols := [stroke for stroke in strokes if symbol_kind(stroke) in ("door", "window")]:
                explained.append((name, Guess("door", "it holds blocks named as doors or windows"), symbols))
        return explained

    def _separate_plans(self, walls: list[Wall]) -> list[list[float]]:
        plans = separate_plans([Stroke(shapely.get_coordinates(wall.line)) for wall in walls])
        if plans:
            choices = ", or ".join(f"crop = {crop}" for crop in plans[:_MOST_CROPS_OFFERED])
            self._warnings.append(
                f"The sheet seems to hold {len(plans)} separate plans, and all are kept. For one, set {choices}."
            )
        return plans

    def _ceiling(self, walls: list[Wall]) -> Ceiling | None:
        """One is assumed only over a floor plan whose layers were guessed."""
        options = self._options
        top = max(wall.elevation + wall.height for wall in walls)
        if options.ceiling or options.layers or options.mode == "2d" or not 0 < top <= _HIGHEST_STOREY:
            return options.given_ceiling
        self._warnings.append(f'A concrete ceiling is assumed at {top:g} m. If the plan is open, set ceiling = "none".')
        return Ceiling(top)

    def _nothing_found(self) -> InputError:
        where = "the drawing" if self._options.crop is None else "the crop, which is in metres"
        names = listing((layer.name for layer in self._layers), 20) or "all empty"
        fault = f"no walls or buildings were found in {where}. Its layers are {names}."
        return InputError(" ".join([fault, *self._warnings, *repair_warnings(self._repairs)]))

    def _accounts(self) -> list[LayerAccount]:
        return [
            LayerAccount(layer.name, *self._guesses[layer.name], len(layer.strokes) + len(layer.triangles))
            for layer in self._layers
        ]

    def _drawn_lines(self) -> list[Array]:
        """Every stroke, and the triangles of the layers that are left out."""
        lines = [stroke.points for layer in self._layers for stroke in layer.strokes]
        for layer in self._layers:
            if layer.name not in self._rules:
                lines += [ring for triangles in layer.triangles for ring in triangles[:, _RING, :2]]
        return lines


def _places_on(layers: list[DrawnLayer]) -> Array:
    """(n, 2): each vertex of a stroke, and one corner of each triangle."""
    vertices, _ = vertices_of([stroke for layer in layers for stroke in layer.strokes])
    corners = [triangles[:, 0, :2] for layer in layers for triangles in layer.triangles]
    return np.concatenate([vertices, *corners])


def _with_faces_as_strokes(layer: DrawnLayer, holds_walls: bool) -> DrawnLayer:
    """The layer as it is, unless its faces are all horizontal or are a model of walls."""
    faces = np.concatenate(layer.triangles)
    if np.ptp(faces[..., 2], axis=1).max() < _FLAT:
        tiles = [Stroke(face[_RING, :2], face[0, 2], layer=layer.name, filled=True) for face in faces]
        return replace(layer, strokes=layer.strokes + tiles, triangles=[])
    lines = as_strokes(faces, layer.name) if holds_walls else None
    return replace(layer, strokes=layer.strokes + lines, triangles=[]) if lines else layer
