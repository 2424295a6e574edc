"""The `[scene]` table of a study file, and the scene that it describes."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from raytrace.errors import InputError, check_count, naming
from raytrace.geometry.scene import Ceiling, Scatterer, Scene
from raytrace.geometry.storeys import Storey, stack_storeys
from raytrace.readers.layer_rules import LayerRule
from raytrace.readers.maps import read_map
from raytrace.readers.projection import metric_crs
from raytrace.readers.rasters import read_terrain
from raytrace.readers.reading import MapOptions, Reading


@dataclass(frozen=True)
class TerrainTable:
    file: str
    material: str = "medium_dry_ground"


@dataclass(frozen=True)
class StoreyTable:
    height: float
    file: str | None = None
    crop: list[float] | None = None
    shift: list[float] = field(default_factory=lambda: [0.0, 0.0])
    slab: str = "concrete"
    thickness: float | None = None
    count: int = 1

    def __post_init__(self) -> None:
        check_count("count", self.count, 1, 200)


@dataclass(frozen=True)
class SceneTable:
    file: str | None = None
    layers: dict[str, LayerRule] = field(default_factory=dict)
    units: str | None = None
    up: str | None = None
    crop: list[float] | None = None
    material: str | None = None
    ground: str = "auto"
    ceiling: Ceiling | str | None = None
    terrain: TerrainTable | None = None
    storeys: list[StoreyTable] = field(default_factory=list)
    scatterers: list[Scatterer] = field(default_factory=list)
    clutter_db_per_m: float = 0.0
    offset_db: float = 0.0
    mode: str = "3d"
    crs: str | None = None
    repair: bool = True

    def material_uses(self) -> dict[str, str | None]:
        """The material that each place names."""
        uses = {f"scene.layers.{name}": rule.material for name, rule in self.layers.items()}
        uses |= {f"scene.storeys no. {index + 1}": storey.slab for index, storey in enumerate(self.storeys)}
        uses |= {
            "scene.material": self.material,
            "scene.ground": None if self.ground in ("auto", "none") else self.ground,
        }
        return uses | {
            f"scene.{name}": part.material
            for name, part in (("ceiling", self.ceiling), ("terrain", self.terrain))
            if part and not isinstance(part, str)
        }


def reading_of(table: SceneTable, study_file: Path, materials: Collection[str]) -> Reading:
    reading = Reading(_stacked(table, study_file)) if table.storeys else _drawn(table, study_file, materials)
    scene = reading.scene
    if table.crs and not scene.crs and not table.storeys:
        scene = replace(scene, crs=metric_crs(table.crs))
    if table.terrain:
        terrain = read_terrain(
            beside(study_file, table.terrain.file), table.terrain.material, crop=table.crop, crs=scene.crs
        )
        meshes, warnings = (*scene.meshes, *terrain.meshes), (*scene.warnings, *terrain.warnings)
        scene = replace(scene, meshes=meshes, warnings=warnings, ground=table.ground)
    scene = replace(scene, scatterers=table.scatterers, clutter_db_per_m=table.clutter_db_per_m, mode=table.mode)
    return replace(reading, scene=replace(scene, offset_db=table.offset_db))


def beside(study_file: Path, name: str) -> Path:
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
    for number, own in enumerate(table.storeys, 1):
        with naming(f"scene.storeys no. {number}"):
            plan = replace(table, file=own.file or table.file, crop=own.crop or table.crop, ceiling=Ceiling(own.height))
            storey = Storey(
                _drawn(plan, study_file, ()).scene, own.height, own.slab, thickness=own.thickness, shift=own.shift
            )
        storeys += [storey] * own.count
    return stack_storeys(storeys, ground="concrete" if table.ground == "auto" else table.ground)
