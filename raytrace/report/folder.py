"""Writes the folder of results. What draws or exports is imported only if it is wanted, since that takes long."""

import importlib.metadata
import json
import os
import platform
import time
from collections.abc import Sequence
from pathlib import Path

from raytrace.drafts import check_writable, drafted
from raytrace.report.chosen_links import Chosen, check_chosen
from raytrace.report.csv_files import write_csv, write_csv_rows
from raytrace.report.mimo_table import has_arrays, mimo_table
from raytrace.runs.result import Result
from raytrace.runs.store import write_netcdf
from raytrace.runs.stored_study import study_tables
from raytrace.study.study import Study
from raytrace.version import __version__

RUN_FORMAT_VERSION = 1
_OPTIONAL_FILES = (
    "paths.csv",
    "mimo.csv",
    "coverage.png",
    "rays.png",
    "scene.png",
    "scene.glb",
    "network.csv",
    "report.html",
    "coverage.tif",
    "coverage.dxf",
)


def write_results(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    paths: bool = False,
    report: bool = True,
    gltf: bool = False,
    geotiff: bool = False,
    dxf: bool = False,
    show: Sequence[str | int] | None = None,
) -> list[Path]:
    """Write the files that docs/outputs.md describes, and return them. `show` names receivers whose rays are drawn.

    They replace those of an earlier run only once all are complete.
    """
    started = time.perf_counter()
    with drafted(Path(folder), _earlier_optional_files(Path(folder))) as (draft, written):
        write_csv_rows(result._link_rows, result._data["status"].size, draft / "links.csv")
        if paths:
            write_csv_rows(result._path_rows, int(result._data["paths"].sum()), draft / "paths.csv")
        write_netcdf(result, draft / "result.nc")
        if result.has_paths and has_arrays(result.study):
            write_csv(mimo_table(result), draft / "mimo.csv")
        if gltf:
            from raytrace.report.gltf import write_gltf

            write_gltf(result, draft / "scene.glb", show)
        if result.study.network:
            write_csv(result.network, draft / "network.csv")
        if geotiff:
            from raytrace.report.geotiff import write_geotiff

            write_geotiff(result, draft / "coverage.tif")
        if dxf:
            from raytrace.report.dxf import write_dxf

            write_dxf(result, draft / "coverage.dxf", show)
        if report:
            _draw(result, draft, show)
        names = sorted(file.name for file in draft.iterdir())
        _write_record(result, names, time.perf_counter() - started, draft / "run.json")
    return written


def check_outputs(study: Study, folder: Path, show: Sequence[str] | None, geotiff: bool) -> None:
    """Raises if `write_results` could not do what is asked, so that the user learns it before a long run."""
    check_writable(folder)
    if geotiff:
        from raytrace.report.geotiff import check_geotiff

        check_geotiff(study)
    check_chosen(study, show)


def _draw(result: Result, draft: Path, show: Chosen) -> None:
    from raytrace.report.coverage import plot_coverage
    from raytrace.report.rays import plot_rays
    from raytrace.report.run_page import write_run_page

    write_run_page(result, draft / "report.html", show)
    plot_coverage(result).savefig(draft / "coverage.png")
    plot_rays(result).savefig(draft / "rays.png")
    if result.study.scene.meshes:
        from raytrace.report.scene_3d import plot_3d

        plot_3d(result).savefig(draft / "scene.png")


def _write_record(result: Result, files: list[str], write_seconds: float, file: Path) -> None:
    """Writes run.json."""
    seconds = result.seconds | {"write": write_seconds}
    versions = {"raytrace": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "numba", "shapely", "ezdxf")}
    record = {
        "format_version": RUN_FORMAT_VERSION,
        "seconds": {stage: round(duration, 4) for stage, duration in seconds.items()},
        "warnings": result.warnings,
        "settings": study_tables(result.study) | {"trace": result.settings},
        "versions": versions,
        "files": files,
    }
    file.write_text(json.dumps(record, indent=2) + "\n")


def _earlier_optional_files(folder: Path) -> list[str]:
    """Files that an earlier run says it wrote. Left beside a new run, they would pass for part of it."""
    try:
        record = json.loads((folder / "run.json").read_text())
        return [name for name in _OPTIONAL_FILES if name in record["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
