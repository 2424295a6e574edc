"""Runs a study: sets it up, has its tasks done, and joins their pieces into a result."""

import functools
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.engine.tracers.links import Link
from raytrace.kernels.records import Array
from raytrace.runs import variables
from raytrace.runs.checkpoints import Checkpoints
from raytrace.runs.jobs import TILE, Job
from raytrace.runs.memory import asked_room, machine_room, stated_room
from raytrace.runs.path_budget import PathRule
from raytrace.runs.position_checks import shut_in
from raytrace.runs.result import Result
from raytrace.runs.schedule import finished_pieces
from raytrace.runs.setup import Setup, set_up
from raytrace.runs.shown_paths import ShownPaths
from raytrace.study.study import Study

_WITHOUT_PATHS = "Leave out --paths or keep_paths=True, use fewer receivers"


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

    Paths are kept unless the receivers are a grid or they would not fit in `memory_gb`; `keep_paths` overrides that.
    `threads` defaults to all cores, and `client` is a dask Client or its scheduler's address. Finished tiles are kept
    in the folder `checkpoints`, and a later run goes on from them. None of these changes the result.
    """
    return run_showing(study, (), keep_paths, threads, progress, checkpoints, client, tile)


def run_showing(
    study: Study,
    show: Sequence[str | int],
    keep_paths: bool | None,
    threads: int | None,
    progress: bool,
    checkpoints: str | os.PathLike[str] | None,
    client: Any,
    tile: int,
) -> Result:
    """`run`, for a caller who knows which receivers the report is to `show`."""
    room = asked_room(study.trace)
    rule = None
    if keep_paths:
        rule = PathRule(room, way_out=_WITHOUT_PATHS)
    elif keep_paths is None and study.receivers.grid is None:
        rule = PathRule(stated_room(study.trace), is_optional=True)
    setup = set_up(study, progress, compiles=client is None, room=room)
    result = _traced(setup, rule, show, threads, progress, checkpoints, client, tile)
    if rule and not result.has_paths and room.size > rule.room.size:
        # Only a default stood in their way, so a program that goes on to use them still gets them.
        result._trace_again = functools.partial(run_for_paths, result.study, threads, progress)
    return result


def run_for_paths(study: Study, threads: int | None = None, progress: bool = False) -> Result:
    """A run for a caller that cannot do without the paths. They may take all that the machine has."""
    room = machine_room()
    return _traced(set_up(study, progress, room=room), PathRule(room), (), threads, progress, None, None, TILE)


def _traced(
    setup: Setup,
    rule: PathRule | None,
    show: Sequence[str | int],
    threads: int | None,
    progress: bool,
    checkpoints: str | os.PathLike[str] | None,
    client: Any,
    tile: int,
) -> Result:
    """With no `rule` for them, no paths are kept."""
    started = time.perf_counter()
    links = np.zeros(setup.too_close.shape, Link)
    with Job(setup, rule is not None, tile, threads) as job:
        job.limit_paths(rule or PathRule())
        saved = None
        if checkpoints is not None and len(job.tasks) > 1:
            saved = Checkpoints(Path(checkpoints or ""), job.fingerprint, setup.warnings)
        shown = ShownPaths(job, show)
        for task, piece in finished_pieces(job, client, saved, progress):
            job.enter(task, piece, links)
            shown.after(task, links)
    result = result_of(job, links, started)
    result._shown_paths = shown.by_link
    return result


def result_of(job: Job, links: Array, started: float) -> Result:
    """That of a job whose pieces have all been entered into `links`. It was `started` at that `perf_counter`."""
    setup = job.setup
    data, warnings = link_variables(setup, links, job.tracer_for(job.tasks[0]).opaque)
    data |= job.take_paths()
    warnings += job.search_warnings()
    warnings += job.budget.warnings(int(data["paths"].sum()))
    seconds = setup.seconds | {"trace": time.perf_counter() - started}
    return Result(setup.study, data, warnings, job.searched_settings(), seconds)


def link_variables(setup: Setup, links: Array, opaque: Array) -> tuple[dict[str, Array], list[str]]:
    """The variables of all the traced links, and the setup's warnings with any about them."""
    warnings = list(setup.warnings)
    unreached = links["mean_power"] == 0
    in_mesh = shut_in(
        setup.layout, opaque, setup.senders["point"], setup.receivers["point"], unreached.all(axis=0), warnings
    )
    status = variables.statuses(setup.indoors | in_mesh, setup.too_close, unreached)
    count = int((status == variables.STATUS["too_close"]).sum())
    if count:
        warnings.append(f"{count} receivers are on a transmitter or in its near field; their status is too_close.")
    return variables.of_links(setup.study, setup.names, setup.points, status, links), warnings
