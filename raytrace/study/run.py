"""Runs a study."""

import time
from collections.abc import Callable

import numpy as np

from raytrace.engine.links import LINK
from raytrace.engine.paths import PathTable, reversed_paths, selected
from raytrace.engine.tracer import Tracer
from raytrace.engine.workers import Workers
from raytrace.jit import Array
from raytrace.study import variables
from raytrace.study.placement import shut_in
from raytrace.study.progress import progress_bar
from raytrace.study.result import Result
from raytrace.study.setup import set_up
from raytrace.study.study import Study
from raytrace.study.variables import STATUS


def run(study: Study, *, keep_paths: bool | None = None, threads: int | None = None, progress: bool = False) -> Result:
    """Trace every link of a study.

    Paths are kept unless the receivers are a grid, whose memory should not grow with them; `keep_paths` overrides that.
    `threads` defaults to all cores and never changes the result. `progress` shows a bar on stderr.
    """
    keep_paths = study.receivers.grid is None if keep_paths is None else keep_paths
    setup = set_up(study, progress)
    started, backward = time.perf_counter(), setup.in_space and len(setup.receivers) < len(setup.senders)
    with Workers(threads) as workers, progress_bar(setup.too_close.size, progress) as advance:
        tracer = setup.tracer(workers)
        links, tables = (_backward if backward else _forward)(
            tracer, setup.senders, setup.receivers, setup.wanted, keep_paths, advance
        )
    study, warnings, unreached = setup.study, setup.warnings, links["mean_power"] == 0
    ends = setup.senders["point"], setup.receivers["point"]
    indoors = setup.indoors | shut_in(setup.layout, tracer.opaque, *ends, unreached.all(axis=0), warnings)
    flags = {"in_building": indoors, "too_close": setup.too_close, "no_path": unreached}
    status = np.select(list(flags.values()), [STATUS[name] for name in flags], STATUS["ok"])
    data = variables.of_links(study, setup.names, setup.points, status, links)
    if keep_paths:
        data |= variables.of_paths(study, tables, setup.points, setup.layout.plan.origin)
    if count := int((data["status"] == STATUS["too_close"]).sum()):
        warnings.append(f"{count} receivers are on a transmitter or in its near field; their status is too_close.")
    settings = tracer.settings_used() | {"launched_from": "receivers" if backward else "transmitters"}
    return Result(study, data, warnings, settings, setup.seconds | {"trace": time.perf_counter() - started})


def _forward(
    tracer: Tracer, sources: Array, targets: Array, wanted: Array, keep_paths: bool, advance: Callable[[int], None]
) -> tuple[Array, list[list[PathTable]]]:
    """The LINK of each source and target that is `wanted`, and each source's paths."""
    links, tables = np.zeros(wanted.shape, LINK), []
    for number, source in enumerate(sources):
        chosen, own, finished = np.flatnonzero(wanted[number]), [], 0
        for tile in tracer.trace(source, targets[chosen], keep_paths):
            links[number, chosen[tile.receivers]] = tile.links
            for table in tile.tables:
                table.paths["receiver"] = chosen[table.paths["receiver"]]
            own += tile.tables
            finished += len(tile.receivers)
            advance(len(tile.receivers))
        advance(len(targets) - finished)
        tables.append(own)
    return links, tables


def _backward(
    tracer: Tracer, senders: Array, receivers: Array, wanted: Array, keep_paths: bool, advance: Callable[[int], None]
) -> tuple[Array, list[list[PathTable]]]:
    """The same, launched from the receivers."""
    links, by_receiver = _forward(tracer, receivers, senders, wanted.T, keep_paths, advance)
    tables: list[list[PathTable]] = [[] for _ in senders]
    for receiver, own in enumerate(by_receiver):
        for table in map(reversed_paths, own):
            for sender in np.unique(table.paths["receiver"]):
                tables[sender].append(selected(table, np.flatnonzero(table.paths["receiver"] == sender)))
                tables[sender][-1].paths["receiver"] = receiver
    links["angles"] = links["angles"][:, :, ::-1].copy()
    return links.T, tables
