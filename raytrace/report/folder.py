"""Writes the folder of results, so that a run that fails leaves the earlier ones as they were."""

import contextlib
import importlib.metadata
import json
import os
import platform
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from raytrace.errors import InputError
from raytrace.report.tables import has_arrays, mimo_table, write_csv
from raytrace.study.result import Result
from raytrace.study.store import write_netcdf
from raytrace.study.stored_study import study_tables
from raytrace.version import __version__

RUN_FORMAT_VERSION = 1
_OPTIONAL_FILES = ("paths.csv", "mimo.csv", "coverage.png", "rays.png", "scene.png", "scene.glb")


def write_results(
    result: Result, folder: str | os.PathLike[str], *, paths: bool = False, report: bool = True, gltf: bool = False
) -> list[Path]:
    """Write links.csv, run.json and result.nc, with paths.csv, pictures and scene.glb if asked, and return them.

    They replace those of an earlier run only once all are complete.
    """
    folder, started = Path(folder), time.perf_counter()
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
            draft = Path(name)
            write_csv(result.links, draft / "links.csv")
            if paths:
                write_csv(result.paths, draft / "paths.csv")
            write_netcdf(result, draft / "result.nc")
            if result.has_paths and has_arrays(result.study):
                write_csv(mimo_table(result), draft / "mimo.csv")
            if gltf:
                from raytrace.report.model import write_gltf

                write_gltf(result, draft / "scene.glb")
            if report:
                _draw(result, draft)
            names = sorted(file.name for file in draft.iterdir())
            _write_record(result, names, time.perf_counter() - started, draft / "run.json")
            return _publish(draft, folder, [*names, "run.json"])
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{folder}: the results cannot be written ({cause}). Earlier ones are kept.") from None


def check_writable(folder: Path) -> None:
    """Raise now, rather than after a long run."""
    existing = next(place for place in (folder.absolute(), *folder.absolute().parents) if os.path.exists(place))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so results cannot be written under it. Choose another folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is read-only. Choose another folder for the results.")


def _draw(result: Result, draft: Path) -> None:
    from raytrace.report.coverage import plot_coverage
    from raytrace.report.rays import plot_rays

    plot_coverage(result).savefig(draft / "coverage.png")
    plot_rays(result).savefig(draft / "rays.png")
    if result.study.scene.meshes:
        from raytrace.report.model import plot_3d

        plot_3d(result).savefig(draft / "scene.png")


def _write_record(result: Result, files: list[str], seconds: float, file: Path) -> None:
    versions = {"raytrace": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "numba", "shapely", "ezdxf")}
    record = {
        "format_version": RUN_FORMAT_VERSION,
        "seconds": {stage: round(time, 4) for stage, time in (result.seconds | {"write": seconds}).items()},
        "warnings": result.warnings,
        "settings": study_tables(result.study) | {"trace": result.settings},
        "versions": versions,
        "files": files,
    }
    file.write_text(json.dumps(record, indent=2) + "\n")


def _publish(draft: Path, folder: Path, names: list[str]) -> list[Path]:
    """Swap the new files for the earlier run's, all or none. One may be locked, say by a spreadsheet on Windows."""
    earlier = [folder / name for name in {*names, *_earlier_optional_files(folder)} if (folder / name).exists()]
    if blocker := next((file for file in earlier if file.is_dir()), None):
        raise InputError(f"{blocker} is a folder. Move it, or choose another folder for the results.")
    moves = [(file, draft / f"earlier-{file.name}") for file in earlier] + [
        (draft / name, folder / name) for name in names
    ]
    with _interrupt_deferred(), contextlib.ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
    return [folder / name for name in names]


def _earlier_optional_files(folder: Path) -> list[str]:
    """Files that an earlier run says it wrote. Left beside a new run, they would pass for part of it."""
    try:
        return [name for name in _OPTIONAL_FILES if name in json.loads((folder / "run.json").read_text())["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if received:
            signal.raise_signal(signal.SIGINT)
