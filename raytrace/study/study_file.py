"""Reads a study file."""

import os
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError
from raytrace.geometry.scene import Ceiling, Scatterer, Scene
from raytrace.physics.materials import Catalogue, Material
from raytrace.readers.dxf import read_dxf
from raytrace.readers.layer_rules import LayerRule
from raytrace.readers.text import read_text
from raytrace.study.receivers import Receivers
from raytrace.study.schema import validate
from raytrace.study.study import Study, Transmitter, hertz


@dataclass(frozen=True)
class SceneTable:
    file: str | None = None
    layers: dict[str, LayerRule] = field(default_factory=dict)
    units: str | None = None
    crop: list[float] | None = None
    material: str | None = None
    ground: str = "auto"
    ceiling: Ceiling | None = None
    scatterers: list[Scatterer] = field(default_factory=list)
    mode: str = "3d"


@dataclass(frozen=True)
class StudyTables:
    frequency: float | str
    transmitters: list[Transmitter]
    receivers: Receivers
    scene: SceneTable = field(default_factory=SceneTable)
    materials: dict[str, Material] = field(default_factory=dict)
    trace: TraceSettings = field(default_factory=TraceSettings)


def load_study(file: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, with its drawing read. Files that it names are relative to it."""
    file = Path(file)
    text = read_text(file)
    try:
        tables = validate(StudyTables, tomllib.loads(text))
        _check_materials(tables)
        receivers = tables.receivers
        if receivers.file is not None:
            receivers = replace(receivers, file=_beside(file, os.fspath(receivers.file)).absolute())
        scene = replace(_scene(tables.scene, file), scatterers=tables.scene.scatterers)
        return Study(
            tables.frequency, scene, tables.transmitters, receivers, materials=tables.materials, trace=tables.trace
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Mend that place; text needs quotes.") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _check_materials(tables: StudyTables) -> None:
    """Name the place of an unknown material, and do so before a large drawing is read."""
    scene, catalogue = tables.scene, Catalogue(tables.materials, hertz(tables.frequency))
    uses = {f"materials.{name}": name for name in tables.materials}
    uses |= {f"scene.layers.{name}": rule.material or "" for name, rule in scene.layers.items()}
    uses |= {"scene.material": scene.material or "", "scene.ceiling": scene.ceiling.material if scene.ceiling else ""}
    uses["scene.ground"] = "" if scene.ground in ("auto", "none") else scene.ground
    for place, name in uses.items():
        try:
            if name:
                catalogue.check(name)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _scene(table: SceneTable, study_file: Path) -> Scene:
    if table.file is not None:
        return read_dxf(
            _beside(study_file, table.file),
            **{key: value for key, value in vars(table).items() if key not in ("file", "scatterers")},
        )
    if table.layers or table.crop:
        raise InputError('scene: layers and crop need a drawing. Add file = "NAME.dxf".')
    return Scene(ground=table.ground, ceiling=table.ceiling, mode=table.mode)


def _beside(study_file: Path, name: str) -> Path:
    if not name.isprintable():
        raise InputError(f"the file name {name!r} holds a control character. Write / in place of each backslash.")
    return study_file.parent / name
