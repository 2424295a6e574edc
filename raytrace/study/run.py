"""Runs a study."""

import time
from collections.abc import Callable

import numpy as np

from raytrace.engine.choice import needs_space, tracer_kind, warm_up
from raytrace.engine.field import radio_of
from raytrace.engine.links import LINK
from raytrace.engine.output import TERMINAL
from raytrace.engine.paths import PathTable, reversed_paths, selected
from raytrace.engine.tracer import Tracer
from raytrace.engine.workers import Workers
from raytrace.geometry.layout import lay_out
from raytrace.geometry.prisms import in_building
from raytrace.jit import Array
from raytrace.physics.materials import Catalogue
from raytrace.study import variables
from raytrace.study.placement import check_transmitters, placement_warnings, shut_in
from raytrace.study.progress import compile_notice, progress_bar
from raytrace.study.receivers import positions
from raytrace.study.result import Result
from raytrace.study.settle import antenna_warnings, scene_warnings, settled
from raytrace.study.study import Study
from raytrace.study.variables import STATUS


def run(study: Study, *, keep_paths: bool | None = None, threads: int | None = None, progress: bool = False) -> Result:
    """Trace every link of a study.

    Paths are kept unless the receivers are a grid, whose memory should not grow with them; `keep_paths` overrides that.
    `threads` defaults to all cores and never changes the result. `progress` shows a bar on stderr.
    """
    started, in_space = time.perf_counter(), needs_space(study.scene, study.trace.method)
    keep_paths = study.receivers.grid is None if keep_paths is None else keep_paths
    with compile_notice(progress):
        layout = lay_out(study.scene, in_space)
        warnings = list(layout.scene.warnings)
        study, catalogue = settled(study, layout.terrain, warnings), Catalogue(study.materials, study.frequency)
        points = positions(study.receivers, layout.terrain)
        names = np.arange(len(points)) if study.receivers.names is None else np.array(study.receivers.names, object)
        radio = radio_of(layout, catalogue, [*study.transmitters, study.receivers], study.trace)
        check_transmitters(study, layout, radio.surfaces)
        warnings += [
            *catalogue.warnings,
            *scene_warnings(study, layout),
            *antenna_warnings(study),
        ]
        warnings += placement_warnings(study, layout, radio.surfaces, points, names)
        loaded = time.perf_counter()
        warm_up(in_space)
    compiled = time.perf_counter()

    senders, receivers = np.zeros(len(study.transmitters), TERMINAL), np.zeros(len(points), TERMINAL)
    senders["point"], senders["antenna"] = (
        [one.position for one in study.transmitters] - layout.plan.origin,
        range(len(senders)),
    )
    receivers["point"], receivers["antenna"] = points - layout.plan.origin, len(senders)
    indoors = in_building(layout.plan.prisms, np.ascontiguousarray(receivers["point"]))
    too_close = (
        np.array([np.linalg.norm(receivers["point"] - one, axis=1) for one in senders["point"]])
        * radio.surfaces.wavenumber
        < 1
    )
    with Workers(threads) as workers, progress_bar(too_close.size, progress) as advance:
        tracer, backward = (
            tracer_kind(in_space)(layout, radio, study.trace, workers),
            in_space and len(receivers) < len(senders),
        )
        links, tables = (_backward if backward else _forward)(
            tracer, senders, receivers, ~indoors & ~too_close, keep_paths, advance
        )
    unreached = links["mean_power"] == 0
    indoors = indoors | shut_in(
        layout, tracer.opaque, senders["point"], receivers["point"], unreached.all(axis=0), warnings
    )
    flags = {"in_building": indoors, "too_close": too_close, "no_path": unreached}
    data = variables.of_links(
        study, names, points, np.select(list(flags.values()), [STATUS[name] for name in flags], STATUS["ok"]), links
    )
    if keep_paths:
        data |= variables.of_paths(study, tables, points, layout.plan.origin)
    if count := int((data["status"] == STATUS["too_close"]).sum()):
        warnings.append(f"{count} receivers are on a transmitter or in its near field; their status is too_close.")
    seconds = {"load": loaded - started, "compile": compiled - loaded, "trace": time.perf_counter() - compiled}
    settings = tracer.settings_used() | {"launched_from": "receivers" if backward else "transmitters"}
    return Result(study, data, warnings, settings, seconds)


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
