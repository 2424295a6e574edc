"""The commands that trace: a run, a choice of sites, and a data set."""

import time
from pathlib import Path
from typing import Annotated

import typer

from raytrace.cli.exits import clean_exit
from raytrace.cli.shared import Folder, Scheduler, StudyFile, Threads, next_step, option, show_table, warn
from raytrace.errors import naming

_UNFINISHED = "unfinished"  # names the folder of checkpoints


def run(
    study: StudyFile,
    out: Folder,
    paths: Annotated[bool, typer.Option("--paths", help="Write paths.csv, and keep the paths of a grid.")] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no page and no pictures.")] = False,
    show: Annotated[list[str] | None, option("RX", "A receiver, or X,Y, whose rays are shown. Repeat it.")] = None,
    geotiff: Annotated[bool, typer.Option("--geotiff", help="Write the maps as coverage.tif.")] = False,
    dxf: Annotated[bool, typer.Option("--dxf", help="Write contours and rays as coverage.dxf.")] = False,
    gltf: Annotated[bool, typer.Option("--gltf", help="Write the scene and some paths as scene.glb.")] = False,
    threads: Threads = None,
    scheduler: Scheduler = None,
    tile: Annotated[int, typer.Option(min=1, metavar="N", help="Receivers between checkpoints.")] = 32_768,
) -> None:
    """Trace a study and write path loss, paths and a report. A run that was stopped goes on where it was."""
    with clean_exit():
        from raytrace.report.folder import check_outputs, write_results
        from raytrace.runs.checkpoints import clear
        from raytrace.runs.run import run_showing
        from raytrace.runs.variables import counted_statuses
        from raytrace.study.study_file import load_study

        started = time.perf_counter()
        loaded = load_study(study)
        reading_seconds = time.perf_counter() - started
        with naming(study):
            check_outputs(loaded, out, show, geotiff)
            result = run_showing(
                loaded,
                show or (),
                keep_paths=paths or None,
                threads=threads,
                progress=True,
                checkpoints=out / _UNFINISHED,
                client=scheduler,
                tile=tile,
            )
        result.seconds["load"] += reading_seconds
        warn(result.warnings)
        files = write_results(
            result, out, paths=paths, report=not no_report, gltf=gltf, geotiff=geotiff, dxf=dxf, show=show
        )
        clear(out / _UNFINISHED)
    status_counts = counted_statuses(result._data["status"])
    counts = ", ".join(f"{count:,} {status}" for status, count in status_counts.items())
    method = result.settings["method"]
    seconds = result.seconds["trace"]
    typer.echo(f"Traced {sum(status_counts.values()):,} links by {method} in {seconds:.2f} s: {counts}.")
    if result.study.network:
        show_table(result.network_summary.astype({"band_hz": int}), "{:.1f}")
    typer.echo(f"Results are in {out}: {', '.join(file.name for file in files)}")


def place(
    study: StudyFile,
    out: Annotated[Path, option("NEW_STUDY", "The study with only the chosen sites.")],
    target: Annotated[float, option("PERCENT", "Of the area, to be over the network's threshold.")] = 95.0,
    spacing: Annotated[float | None, option("M", "Try a lattice of copies of the first transmitter.")] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Choose the fewest of a study's transmitters, or of a lattice of sites, that meet a coverage target."""
    with clean_exit():
        from raytrace.runs.checkpoints import clear
        from raytrace.study.rewrite import check_target
        from raytrace.study.study_file import load_study
        from raytrace.workflows.planning.placement import place as place_sites
        from raytrace.workflows.planning.placement import write_placed

        check_target(out, study)
        loaded = load_study(study)
        unfinished = out.with_name(f"{out.stem}.{_UNFINISHED}")
        with naming(study):
            placement = place_sites(
                loaded,
                target,
                spacing=spacing,
                threads=threads,
                client=scheduler,
                progress=True,
                checkpoints=unfinished,
            )
        warn(placement.warnings)
        write_placed(placement, study, out, on_lattice=spacing is not None)
        clear(unfinished)
    chosen = placement.sites[placement.sites["chosen"]]
    show_table(chosen.drop(columns="chosen"), "{:.1f}")
    proof = "No fewer can." if placement.is_fewest else "The search for fewer ran out of time."
    typer.echo(f"{len(chosen)} of {len(placement.sites)} sites cover {placement.covered_percent:.1f} %. {proof}")
    typer.echo(f"Wrote {out}. {next_step(out)}")


def dataset(
    study: StudyFile,
    out: Annotated[Path, option("NAME.zarr", "The store.")],
    bandwidth: Annotated[str, option("HZ", 'Such as "20 MHz".')],
    tones: Annotated[int, option("N", "Frequencies or delays in each response.")] = 64,
    domain: Annotated[str, option("NAME", "frequency or delay.")] = "frequency",
    sample: Annotated[int | None, option("N", "Random receivers in the open, in place of the grid.")] = None,
    noise_db: Annotated[float | None, option("DB", "Noise in each tone, over the transmitted power.")] = None,
    seed: Annotated[int, option("N", "Of the sample and the noise.")] = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    tile: Annotated[int | None, typer.Option(min=1, metavar="N", help="Receivers in each chunk.")] = None,
) -> None:
    """Write the responses of very many links, with their positions and labels."""
    with clean_exit():
        from raytrace.study.study_file import load_study
        from raytrace.workflows.datasets.writer import write_dataset

        warnings = write_dataset(
            load_study(study),
            out,
            bandwidth=bandwidth,
            tones=tones,
            domain=domain,
            noise_db=noise_db,
            sample=sample,
            seed=seed,
            threads=threads,
            client=scheduler,
            tile=tile,
            progress=True,
        )
        warn(warnings)
    typer.echo(f"Wrote {out}. Open it with xarray.open_zarr.")
