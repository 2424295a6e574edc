"""Runs a study."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from raytrace.engine.field import surfaces_of
from raytrace.engine.links import LINK
from raytrace.engine.paths import PathTable
from raytrace.engine.tracer import Ends, Tracer
from raytrace.engine.warm_up import warm_up
from raytrace.engine.workers import Workers
from raytrace.geometry.plan import Plan, build_plan
from raytrace.geometry.prisms import in_building
from raytrace.jit import Array
from raytrace.physics.antennas import POLARIZATIONS
from raytrace.physics.materials import Catalogue
from raytrace.study import variables
from raytrace.study.placement import check_transmitters, placement_warnings
from raytrace.study.progress import compile_notice, progress_bar
from raytrace.study.receivers import positions, settled
from raytrace.study.result import Result
from raytrace.study.study import Study, Transmitter
from raytrace.study.variables import STATUS

_LOWEST_SOUND_FREQUENCY = 100e6


def run(study: Study, *, keep_paths: bool | None = None, threads: int | None = None, progress: bool = False) -> Result:
    """Trace every link of a study.

    Paths are kept unless the receivers are a grid, whose memory should not grow with them; `keep_paths` overrides that.
    `threads` defaults to all cores and never changes the result. `progress` shows a bar on stderr.
    """
    started = time.perf_counter()
    study = dataclasses.replace(study, receivers=settled(study.receivers, study.scene))
    keep_paths = study.receivers.grid is None if keep_paths is None else keep_paths
    points = positions(study.receivers)
    names = np.arange(len(points)) if study.receivers.names is None else np.array(study.receivers.names, object)
    plan, catalogue = build_plan(study.scene), Catalogue(study.materials, study.frequency)
    surfaces = surfaces_of(plan.skins, catalogue, study.frequency)
    warnings = [*study.scene.warnings, *catalogue.warnings, *_scene_warnings(study, plan)]
    warnings += placement_warnings(study, plan, surfaces, points, names)
    loaded = time.perf_counter()

    with Workers(threads) as workers:
        with compile_notice(progress):
            check_transmitters(study, plan, surfaces)
            warm_up()
        compiled = time.perf_counter()
        tracer = Tracer(plan, surfaces, study.trace, workers)
        indoors = in_building(plan.prisms, points - plan.origin)
        with progress_bar(len(points) * len(study.transmitters), progress) as advance:
            traced = [_trace(study, one, tracer, points, indoors, keep_paths, advance) for one in study.transmitters]
    status, links, tables = zip(*traced, strict=True)
    data = variables.of_links(study, names, points, np.array(status), links)
    if keep_paths:
        data |= variables.of_paths(study, tables, plan.origin)
    if too_close := int((data["status"] == STATUS["too_close"]).sum()):
        warnings.append(f"{too_close} receivers are on a transmitter or in its near field; their status is too_close.")
    seconds = {"load": loaded - started, "compile": compiled - loaded, "trace": time.perf_counter() - compiled}
    return Result(study, data, warnings, tracer.settings_used(), seconds)


def _trace(
    study: Study,
    transmitter: Transmitter,
    tracer: Tracer,
    points: Array,
    indoors: Array,
    keep_paths: bool,
    advance: Callable[[int], None],
) -> tuple[Array, Array, list[PathTable]]:
    """The status, link record and paths of each receiver."""
    too_close = np.linalg.norm(points - transmitter.position, axis=1) * tracer.surfaces.wavenumber < 1
    wanted = np.flatnonzero(~indoors & ~too_close)
    polarizations = POLARIZATIONS[transmitter.polarization], POLARIZATIONS[study.receivers.polarization]
    ends = Ends(transmitter.position - tracer.plan.origin, points[wanted] - tracer.plan.origin, *polarizations)
    links, tables, finished = np.zeros(len(points), LINK), [], 0
    for tile in tracer.trace(ends, keep_paths):
        links[wanted[tile.receivers]] = tile.links
        for table in tile.tables:
            table.paths["receiver"] = wanted[table.paths["receiver"]]
        tables += tile.tables
        finished += len(tile.receivers)
        advance(len(tile.receivers))
    advance(len(points) - finished)
    flags = {"in_building": indoors, "too_close": too_close, "no_path": links["paths"] == 0}
    return np.select(list(flags.values()), [STATUS[name] for name in flags], STATUS["ok"]), links, tables


def _scene_warnings(study: Study, plan: Plan) -> list[str]:
    warnings = []
    if study.frequency < _LOWEST_SOUND_FREQUENCY:
        warnings.append("Below 100 MHz walls are only a few wavelengths across, and rays describe them poorly.")
    if len(plan.disputed):
        x, y = plan.disputed[0]
        warnings.append(
            f"Different walls overlap in {len(plan.disputed)} places, such as ({x:.2f}, {y:.2f}). "
            "The last one read is used."
        )
    scatters = any(Catalogue(study.materials, study.frequency).finish(skin.material).scattering for skin in plan.skins)
    if study.scene.mode == "2d" and study.trace.scattering and scatters:
        warnings.append('In mode = "2d" walls are endless, so their diffuse scattering is not traced.')
    lowest = plan.faces.pieces["bottom"].min(initial=np.inf)
    if study.scene.ground != "none" and 0 < lowest < np.inf:
        warnings.append(
            f"Nothing stands on the ground at z = 0: the lowest wall or building starts at z = {lowest:g} m."
        )
    return warnings
