"""Runs a study: sets it up, has its tasks done, and joins their pieces into a result."""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.engine.records.paths import PathTable
from raytrace.engine.tracers.links import Link
from raytrace.kernels.records import Array
from raytrace.runs import variables
from raytrace.runs.checkpoints import Checkpoints
from raytrace.runs.jobs import TILE, Job
from raytrace.runs.position_checks import shut_in
from raytrace.runs.result import Result
from raytrace.runs.schedule import finished_pieces
from raytrace.runs.setup import Setup, set_up
from raytrace.study.receivers import velocities
from raytrace.study.study import Study


def run(
    study: Study,
    *,
    keep_paths: bool | None = None,
    threads: int | None = None,
    progress: bool = False,
    checkpoints: str | os.PathLike[str] | None = None,
    client: Any = None,
    tile: int = TILE,
) -> Result:
    """Trace every link of a study, a `tile` of receivers at a time.

    Paths are kept unless the receivers are a grid, whose memory should not grow with them; `keep_paths` overrides that.
    `threads` defaults to all cores, and `client` is a dask Client or its scheduler's address. Finished tiles are kept
    in the folder `checkpoints`, and a later run goes on from them. None of these changes the result.
    """
    if keep_paths is None:
        keep_paths = study.receivers.grid is None
    setup = set_up(study, progress, compiles=client is None)
    started = time.perf_counter()
    study = setup.study
    warnings = setup.warnings

    links = np.zeros(setup.too_close.shape, Link)
    path_tables = [list[PathTable]() for _ in setup.senders]
    with Job(setup, keep_paths, tile, threads) as job:
        saved = None
        if checkpoints is not None and len(job.tasks) > 1:
            saved = Checkpoints(Path(checkpoints or ""), job.fingerprint, warnings)
        for task, piece in finished_pieces(job, client, saved, progress):
            job.enter(task, piece, links, path_tables)
        tracer = job.tracer_for(job.tasks[0])

    status = _link_statuses(setup, links, tracer.opaque)
    data = variables.of_links(study, setup.names, setup.points, status, links)
    if keep_paths:
        receiver_velocities = velocities(study.receivers, setup.points)
        data |= variables.of_paths(study, path_tables, receiver_velocities, setup.layout.plan.origin)
    warnings += job.search_warnings()
    seconds = setup.seconds | {"trace": time.perf_counter() - started}
    return Result(study, data, warnings, job.searched_settings(), seconds)


def _link_statuses(setup: Setup, links: Array, opaque: Array) -> Array:
    """The status of each traced link. It adds to the setup's warnings."""
    unreached = links["mean_power"] == 0
    in_mesh = shut_in(
        setup.layout, opaque, setup.senders["point"], setup.receivers["point"], unreached.all(axis=0), setup.warnings
    )
    status = variables.statuses(setup.indoors | in_mesh, setup.too_close, unreached)
    count = int((status == variables.STATUS["too_close"]).sum())
    if count:
        setup.warnings.append(
            f"{count} receivers are on a transmitter or in its near field; their status is too_close."
        )
    return status
