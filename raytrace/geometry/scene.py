"""A scene as its user describes it: footprints and wall lines with heights, over a ground, under a ceiling."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import shapely

from raytrace.errors import LARGEST_COORDINATE, InputError, check_choice, check_number, coordinates
from raytrace.geometry.clutter import Clutter, as_clutter, as_zone_clutter

WALL_KINDS = ("wall", "door", "window")
DEFAULT_MATERIAL = {
    "building": "concrete",
    "wall": "concrete",
    "door": "wood",
    "window": "glass",
    "terrain": "medium_dry_ground",
}


@dataclass(frozen=True)
class Building:
    """An opaque solid on a shapely polygon, whose holes are courtyards. It rises `height` metres from `elevation`."""

    footprint: shapely.Polygon | shapely.MultiPolygon
    height: float
    material: str = DEFAULT_MATERIAL["building"]
    _: KW_ONLY
    elevation: float = 0.0

    def __post_init__(self) -> None:
        _check_extrusion(self, self.footprint, "a building's footprint", shapely.Polygon, shapely.MultiPolygon)


@dataclass(frozen=True)
class Wall:
    """A slab along a shapely line. Where they overlap, a `kind` of "door" or "window" replaces a "wall".

    `thickness`, in metres, overrides the material's.
    """

    line: shapely.LineString | shapely.MultiLineString
    height: float
    material: str = DEFAULT_MATERIAL["wall"]
    _: KW_ONLY
    elevation: float = 0.0
    thickness: float | None = None
    kind: str = "wall"

    def __post_init__(self) -> None:
        _check_extrusion(self, self.line, "a wall's line", shapely.LineString, shapely.MultiLineString)
        check_choice("kind", self.kind, WALL_KINDS)
        if self.thickness is not None:
            check_number("thickness", self.thickness, above=0)


@dataclass(frozen=True)
class Vegetation:
    """Foliage over a shapely polygon, from `elevation` up by `height`. `model` is the law of its loss by depth.

    The share `albedo` of what it takes from a ray is scattered, and the rest absorbed.
    """

    footprint: shapely.Polygon | shapely.MultiPolygon
    height: float
    model: str = "weissberger"
    _: KW_ONLY
    elevation: float = 0.0
    albedo: float = 0.0

    def __post_init__(self) -> None:
        _check_extrusion(self, self.footprint, "the footprint of vegetation", shapely.Polygon, shapely.MultiPolygon)
        check_number("albedo", self.albedo, least=0, most=1)


@dataclass(frozen=True, init=False)
class ClutterZone:
    """Clutter of its own over a shapely polygon, from `elevation` up by `height`: shelving, a car park, a crowd."""

    footprint: shapely.Polygon | shapely.MultiPolygon
    height: float
    clutter: Clutter  # its height is not used, nor a preset's decay and entry loss
    _: KW_ONLY
    elevation: float = 0.0

    def __init__(
        self,
        footprint: shapely.Polygon | shapely.MultiPolygon,
        height: float,
        clutter: Clutter | str,
        *,
        elevation: float = 0.0,
    ) -> None:
        vars(self).update(  # the class is frozen
            footprint=footprint, height=height, clutter=as_zone_clutter(clutter), elevation=elevation
        )
        _check_extrusion(self, footprint, "a zone's footprint", shapely.Polygon, shapely.MultiPolygon)


@dataclass(frozen=True, eq=False)
class Mesh:
    """(n, 3) `vertices`, and (m, 3) `triangles` of their indices, wound either way.

    A "surface" or a "terrain" is a half-space unless its material has a thickness. A "floor" is a slab, and so is a
    "surface" with a `thickness` of its own, which overrides the material's.
    """

    vertices: Any = field(repr=False)
    triangles: Any = field(repr=False)
    material: str = "concrete"
    _: KW_ONLY
    kind: str = "surface"
    thickness: float | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("surface", "terrain", "floor"))
        _check_material(self.material)
        if self.thickness is not None:
            check_number("thickness", self.thickness, above=0)
            if self.kind == "terrain":
                raise InputError('a mesh of kind "terrain" has no thickness. Give its material one instead.')
        vertices, triangles = _mesh_arrays(self.vertices, self.triangles)
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "triangles", triangles)


@dataclass(frozen=True)
class Ceiling:
    """An infinite horizontal plane, `height` metres above the ground."""

    height: float
    material: str = "concrete"

    def __post_init__(self) -> None:
        check_number("height", self.height, above=0, most=LARGEST_COORDINATE)


@dataclass(frozen=True)
class Scatterer:
    """A small object, such as a mast, with the same radar cross section in every direction, in dB over 1 m²."""

    position: Sequence[float]
    rcs_dbsm: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "position", coordinates("position", self.position))
        check_number("rcs_dbsm", self.rcs_dbsm, least=-100, most=100)


class _ClutterOrPreset:
    """The field `Scene.clutter`. It may be given the name of a preset, and is always read as a Clutter or None."""

    def __get__(self, scene: object, owner: type | None = None) -> Clutter | None:
        return None if scene is None else vars(scene)["clutter"]  # a dataclass asks the class for the default

    def __set__(self, scene: object, given: Clutter | str | None) -> None:
        vars(scene)["clutter"] = None if given is None else as_clutter(given)


@dataclass(frozen=True)
class Scene:
    """Everything a ray can meet, in metres.

    `ground` is a material, "none" or "auto": concrete under a ceiling, none in 2D or with terrain, and
    otherwise medium dry ground.
    `mode="2d"` makes every wall and building infinitely high. `warnings` are what reading the scene had to assume.
    `crs` is the map projection of x and y, and `file_crs` the file's own if it had to be projected anew.
    `metres_per_unit` is the length of the file's unit. `offset_db` is a loss on every path, and `clutter_db_per_m` one
    on each metre of it that lies within the box round the walls.
    `clutter` is a Clutter or the name of a preset. It fills the open space, except where `clutter_zones` lie.
    With `repair=False`, meshes are traced exactly as they are given.
    """

    buildings: Sequence[Building] = field(default=(), repr=False)
    walls: Sequence[Wall] = field(default=(), repr=False)
    _: KW_ONLY
    ground: str = "auto"
    ceiling: Ceiling | None = None
    meshes: Sequence[Mesh] = field(default=(), repr=False)
    vegetation: Sequence[Vegetation] = field(default=(), repr=False)
    clutter: _ClutterOrPreset = _ClutterOrPreset()
    clutter_zones: Sequence[ClutterZone] = field(default=(), repr=False)
    clutter_db_per_m: float = 0.0
    offset_db: float = 0.0
    scatterers: Sequence[Scatterer] = field(default=(), repr=False)
    mode: str = "3d"
    repair: bool = True
    crs: str | None = None
    file_crs: str | None = None
    metres_per_unit: float = 1.0
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ("3d", "2d"))
        self._keep_as_tuple("buildings", Building)
        self._keep_as_tuple("walls", Wall)
        self._keep_as_tuple("meshes", Mesh)
        self._keep_as_tuple("vegetation", Vegetation)
        self._keep_as_tuple("scatterers", Scatterer)
        self._keep_as_tuple("clutter_zones", ClutterZone)
        if not isinstance(self.ceiling, Ceiling | None):
            raise InputError(f"ceiling must be Ceiling(height, material), not {self.ceiling!r}.")
        if not isinstance(self.repair, bool):
            raise InputError(f"repair must be True or False, not {self.repair!r}.")
        check_number("clutter_db_per_m", self.clutter_db_per_m, least=0, most=100)
        check_number("offset_db", self.offset_db, least=-100, most=100)
        check_number("metres_per_unit", self.metres_per_unit, above=0)
        if self.mode == "2d" and (self.meshes or self.vegetation):
            raise InputError('mode = "2d" has no meshes, terrain, storeys or vegetation. Use mode = "3d".')
        if self.mode == "2d" and self.has_clutter:
            raise InputError('mode = "2d" has no clutter. Remove it, or use mode = "3d".')
        if self.ground == "auto":
            object.__setattr__(self, "ground", self._usual_ground())
        if not isinstance(self.ground, str):
            raise InputError(f'ground must be the name of a material or "none", not {self.ground!r}.')
        if self.mode == "2d" and (self.ground != "none" or self.ceiling):
            raise InputError('mode = "2d" has no ground and no ceiling. Remove them, or use mode = "3d".')

    def _keep_as_tuple(self, name: str, kind: type) -> None:
        """Check that a field holds objects of one kind, or a single one, and make it a tuple."""
        items = getattr(self, name)
        items = (items,) if isinstance(items, kind) else tuple(items)
        if not all(isinstance(item, kind) for item in items):
            raise InputError(f"{name} must be a list of {kind.__name__} objects.")
        object.__setattr__(self, name, items)

    def _usual_ground(self) -> str:
        if self.mode == "2d" or any(mesh.kind == "terrain" for mesh in self.meshes):
            return "none"
        return "concrete" if self.ceiling else "medium_dry_ground"

    @property
    def has_clutter(self) -> bool:
        """Whether any medium scatters, so that a trace has a diffuse stage."""
        return bool(self.clutter or self.clutter_zones or any(stand.albedo for stand in self.vegetation))

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """x0, y0, x1, y1 round all its shapes, or None if there are none."""
        shapes = [building.footprint for building in self.buildings]
        shapes += [stand.footprint for stand in self.vegetation]
        shapes += [zone.footprint for zone in self.clutter_zones]
        shapes += [wall.line for wall in self.walls]
        shapes += [shapely.box(*mesh.vertices.min(axis=0)[:2], *mesh.vertices.max(axis=0)[:2]) for mesh in self.meshes]
        return tuple(shapely.total_bounds(shapes).tolist()) if shapes else None


def floors_of(scene: Scene) -> list[Mesh]:
    """The slabs between its storeys, and their roof."""
    return [mesh for mesh in scene.meshes if mesh.kind == "floor"]


def is_roofed(scene: Scene) -> bool:
    """Whether it has a ceiling or storeys."""
    return bool(scene.ceiling or floors_of(scene))


def _mesh_arrays(given_vertices: Any, given_triangles: Any) -> tuple[np.ndarray, np.ndarray]:
    """A mesh's vertices and triangles as checked arrays, without the vertices that no triangle uses."""
    try:
        vertices = np.array(given_vertices, float)
        triangles = np.array(given_triangles)
    except (TypeError, ValueError):
        vertices = triangles = np.zeros(0)
    are_triples = vertices.shape[1:] == (3,) and triangles.shape[1:] == (3,)
    if not (are_triples and triangles.dtype.kind in "iu" and len(triangles)):
        raise InputError("a mesh needs (n, 3) vertices, and at least one triangle of three whole numbers.")
    if triangles.min() < 0 or triangles.max() >= len(vertices):
        raise InputError(f"a mesh's triangles name vertices that it does not have: it has {len(vertices)}.")
    used, triangles = np.unique(triangles, return_inverse=True)
    if not np.abs(vertices[used]).max() <= LARGEST_COORDINATE:
        raise InputError(f"a mesh has a vertex that is not a number or is beyond {LARGEST_COORDINATE:g} m.")
    return vertices[used], triangles.reshape(-1, 3)


def _check_material(material: Any) -> None:
    if not isinstance(material, str):
        raise InputError("material must be a name. Define your own in Study(materials={name: Material(...)}).")


def _check_extrusion(item: Building | Wall | Vegetation | ClutterZone, shape: Any, name: str, *types: type) -> None:
    if not isinstance(shape, types) or shape.is_empty:  # type: ignore[attr-defined]
        raise InputError(f"{name} must be a shapely {types[0].__name__} that is not empty, not {shape!r}.")
    if not np.abs(shapely.get_coordinates(shape)).max() <= LARGEST_COORDINATE:
        raise InputError(f"{name} has a coordinate that is not a number or is beyond {LARGEST_COORDINATE:g} m.")
    if not shapely.is_valid(shape) and shapely.get_dimensions(shape) == 2:
        raise InputError(f"{name} is not a valid polygon ({shapely.is_valid_reason(shape)}). Try shapely.make_valid.")
    _check_material(getattr(item, "material", ""))
    check_number("height", item.height, above=0, most=LARGEST_COORDINATE)
    check_number("elevation", item.elevation, least=-LARGEST_COORDINATE, most=LARGEST_COORDINATE)
