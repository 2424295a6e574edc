"""Reads a study file."""

import os
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError, naming
from raytrace.physics.antennas import is_file
from raytrace.physics.materials import Catalogue, Material
from raytrace.readers.reading import Reading
from raytrace.readers.text import read_text
from raytrace.study.frequencies import carriers
from raytrace.study.network_settings import Network
from raytrace.study.receivers import Receivers
from raytrace.study.scene_table import SceneTable, beside, reading_of
from raytrace.study.schema import validate
from raytrace.study.settle import Mounted
from raytrace.study.study import Study, Transmitter


@dataclass(frozen=True)
class StudyTables:
    frequency: float | str | list[float | str]
    transmitters: list[Transmitter]
    receivers: Receivers
    scene: SceneTable = field(default_factory=SceneTable)
    materials: dict[str, Material] = field(default_factory=dict)
    trace: TraceSettings = field(default_factory=TraceSettings)
    network: Network | None = None


def load_study(file: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, with its drawing read. Files that it names are relative to it."""
    return study_and_reading(Path(file))[0]


def study_and_reading(file: Path) -> tuple[Study, Reading]:
    text = read_text(file)
    try:
        tables = validate(StudyTables, tomllib.loads(text))
        _check_materials(tables)
        receivers, transmitters = _mounted(tables.receivers, file), [_mounted(one, file) for one in tables.transmitters]
        if receivers.file is not None:
            receivers = replace(receivers, file=beside(file, os.fspath(receivers.file)).absolute())
        reading = reading_of(tables.scene, file, tables.materials)
        keys: dict[str, Any] = {"materials": tables.materials, "trace": tables.trace, "network": tables.network}
        return Study(tables.frequency, reading.scene, transmitters, receivers, **keys), reading
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Mend that place; text needs quotes.") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _check_materials(tables: StudyTables) -> None:
    """Name the place of an unknown material, and do so before a large drawing is read."""
    catalogue = Catalogue(tables.materials, carriers(tables.frequency)[0])
    for place, name in (
        {f"materials.{name}": name for name in tables.materials} | tables.scene.material_uses()
    ).items():
        with naming(place):
            if name:
                catalogue.check(name)


def _mounted(mount: Mounted, study_file: Path) -> Mounted:
    return replace(mount, antenna=beside(study_file, mount.antenna).absolute()) if is_file(mount.antenna) else mount
