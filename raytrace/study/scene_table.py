"""The `[scene]` table of a study file, and the scene that it describes."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from raytrace.errors import InputError, check_count, naming
from raytrace.geometry.clutter import Clutter, as_clutter
from raytrace.geometry.scene import Ceiling, Scatterer, Scene
from raytrace.geometry.storeys import Storey, stack_storeys
from raytrace.readers.layer_rules import LayerRule
from raytrace.readers.maps import read_map
from raytrace.readers.projection import metric_crs
from raytrace.readers.rasters import read_terrain
from raytrace.readers.reading import MapOptions, Reading


@dataclass(frozen=True)
class TerrainTable:
    """The `[scene.terrain]` table."""

    file: str  # a raster of heights
    material: str = "medium_dry_ground"


@dataclass(frozen=True)
class StoreyTable:
    """One `[[scene.storeys]]` table. Its `file` and `crop` are the scene's unless it has its own."""

    height: float  # m
    file: str | None = None
    crop: list[float] | None = None  # m: x0, y0, x1, y1
    shift: list[float] = field(default_factory=lambda: [0.0, 0.0])  # m, that moves its plan over the others
    slab: str = "concrete"  # the material of its slab
    thickness: float | None = None  # m, of that slab
    count: int = 1  # of such storeys, one over another

    def __post_init__(self) -> None:
        check_count("count", self.count, 1, 200)


@dataclass(frozen=True)
class SceneTable:
    """The keys of `[scene]`, which the manual explains."""

    file: str | None = None
    layers: dict[str, LayerRule] = field(default_factory=dict)
    units: str | None = None  # of the file; guessed if None
    up: str | None = None  # the vertical axis of a mesh file
    crop: list[float] | None = None  # m: x0, y0, x1, y1
    material: str | None = None  # for whatever no layer rule names
    ground: str = "auto"
    ceiling: Ceiling | str | None = None
    terrain: TerrainTable | None = None
    storeys: list[StoreyTable] = field(default_factory=list)
    scatterers: list[Scatterer] = field(default_factory=list)
    clutter: Clutter | str | None = None  # a table, or the name of a preset
    clutter_db_per_m: float = 0.0
    offset_db: float = 0.0  # added to the loss of every path
    mode: str = "3d"
    crs: str | None = None  # the map projection
    repair: bool = True

    def __post_init__(self) -> None:
        if self.clutter is not None:
            as_clutter(self.clutter)  # refuses an unknown preset before a large drawing is read

    def material_uses(self) -> dict[str, str | None]:
        """The material that each place names."""
        uses = {f"scene.layers.{name}": rule.material for name, rule in self.layers.items()}
        uses |= {f"scene.storeys no. {index + 1}": storey.slab for index, storey in enumerate(self.storeys)}
        uses["scene.material"] = self.material
        uses["scene.ground"] = None if self.ground in ("auto", "none") else self.ground
        if isinstance(self.ceiling, Ceiling):
            uses["scene.ceiling"] = self.ceiling.material
        if self.terrain:
            uses["scene.terrain"] = self.terrain.material
        return uses


def reading_of(table: SceneTable, study_file: Path, materials: Collection[str]) -> Reading:
    """Reads the files that the table names, and gives the scene with what was guessed. `materials` are the study's."""
    reading = Reading(_stacked(table, study_file)) if table.storeys else _drawn(table, study_file, materials)
    scene = reading.scene
    if table.crs and not scene.crs and not table.storeys:
        scene = replace(scene, crs=metric_crs(table.crs))
    if table.terrain:
        raster = beside(study_file, table.terrain.file)
        terrain = read_terrain(raster, table.terrain.material, crop=table.crop, crs=scene.crs)
        meshes = (*scene.meshes, *terrain.meshes)
        warnings = (*scene.warnings, *terrain.warnings)
        scene = replace(scene, meshes=meshes, warnings=warnings, ground=table.ground)
    scene = replace(scene, scatterers=table.scatterers, clutter_db_per_m=table.clutter_db_per_m, mode=table.mode)
    scene = replace(scene, clutter=table.clutter, offset_db=table.offset_db, repair=table.repair)
    return replace(reading, scene=scene)


def beside(study_file: Path, name: str) -> Path:
    """The file that a study means by `name`."""
    if not name.isprintable():
        raise InputError(f"the file name {name!r} holds a control character. Write / in place of each backslash.")
    return study_file.parent / name


def _drawn(table: SceneTable, study_file: Path, materials: Collection[str]) -> Reading:
    options = MapOptions(**{key.name: getattr(table, key.name) for key in fields(MapOptions)})
    if table.file is not None:
        return read_map(beside(study_file, table.file), options, table.up, materials)
    if table.layers or (table.crop and not table.terrain):
        raise InputError('scene: layers and crop need a drawing. Add file = "NAME.dxf".')
    return Reading(Scene(ground=table.ground, ceiling=options.given_ceiling, mode=table.mode))


def _stacked(table: SceneTable, study_file: Path) -> Scene:
    if table.ceiling or table.terrain:
        raise InputError("scene: storeys stand on level ground under their own slabs. Remove ceiling and terrain.")
    storeys: list[Storey] = []
    for number, entry in enumerate(table.storeys, 1):
        with naming(f"scene.storeys no. {number}"):
            plan_table = replace(
                table, file=entry.file or table.file, crop=entry.crop or table.crop, ceiling=Ceiling(entry.height)
            )
            plan = _drawn(plan_table, study_file, ()).scene
            storey = Storey(plan, entry.height, entry.slab, thickness=entry.thickness, shift=entry.shift)
        storeys += [storey] * entry.count
    return stack_storeys(storeys, ground="concrete" if table.ground == "auto" else table.ground)
