"""Reads a study file."""

import os
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError, naming
from raytrace.physics.air import Air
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
from raytrace.study.study import Study
from raytrace.study.transmitters import Transmitter


@dataclass(frozen=True)
class StudyTables:
    """The keys at the top of a study file."""

    frequency: float | str | list[float | str]
    transmitters: list[Transmitter]
    receivers: Receivers
    scene: SceneTable = field(default_factory=SceneTable)
    materials: dict[str, Material] = field(default_factory=dict)
    trace: TraceSettings = field(default_factory=TraceSettings)
    network: Network | None = None
    air: Air = field(default_factory=Air)


def load_study(file: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, with its drawing read. Files that it names are relative to it."""
    return study_and_reading(Path(file))[0]


def study_and_reading(file: Path) -> tuple[Study, Reading]:
    """The study in a file, and the reading of its map, which says what was guessed."""
    text = read_text(file)
    try:
        tables = validate(StudyTables, tomllib.loads(text))
        _check_materials(tables)
        receivers = _with_antenna_path(tables.receivers, file)
        transmitters = [_with_antenna_path(transmitter, file) for transmitter in tables.transmitters]
        if receivers.file is not None:
            receivers = replace(receivers, file=beside(file, os.fspath(receivers.file)).absolute())
        reading = reading_of(tables.scene, file, tables.materials)
        study = Study(
            tables.frequency,
            reading.scene,
            transmitters,
            receivers,
            materials=tables.materials,
            trace=tables.trace,
            network=tables.network,
            air=tables.air,
        )
        return study, reading
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Mend that place; text needs quotes.") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _check_materials(tables: StudyTables) -> None:
    """Name the place of an unknown material, and do so before a large drawing is read."""
    catalogue = Catalogue(tables.materials, carriers(tables.frequency)[0])
    definitions = {f"materials.{name}": name for name in tables.materials}
    for place, name in (definitions | tables.scene.material_uses()).items():
        if name:
            with naming(place):
                catalogue.check(name)


def _with_antenna_path(mount: Mounted, study_file: Path) -> Mounted:
    """If its antenna is a file, with that file's absolute path."""
    if not is_file(mount.antenna):
        return mount
    return replace(mount, antenna=beside(study_file, mount.antenna).absolute())
