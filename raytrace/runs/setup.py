"""A study made ready to trace."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raytrace.collector import collector_paused
from raytrace.engine.field.radio import Radio, radio_of
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.solve.ground.stage import reshapes_ground
from raytrace.engine.tracers.choice import needs_space, tracer_kind, warm_up, warm_up_ground
from raytrace.engine.tracers.tracer import Tracer
from raytrace.engine.workers import Workers
from raytrace.geometry.layout import Layout, lay_out
from raytrace.geometry.prisms import in_building
from raytrace.geometry.scene import Scene
from raytrace.kernels.records import Array
from raytrace.physics.materials import Catalogue
from raytrace.runs.earth_warnings import earth_warnings
from raytrace.runs.memory import NO_LIMIT, Room
from raytrace.runs.position_checks import check_transmitters, position_warnings
from raytrace.runs.progress import compile_notice
from raytrace.runs.study_warnings import air_warnings, antenna_warnings, scene_warnings
from raytrace.study.receivers import positions
from raytrace.study.settle import settled
from raytrace.study.study import Study


@dataclass(frozen=True)
class Setup:
    """All that the tasks of a run share."""

    study: Study  # settled
    layout: Layout
    radios: dict[float, Radio]  # by frequency
    points: Array  # (n, 3) m: the receivers in the scene's coordinates
    names: Array  # of the receivers, or their numbers
    senders: Array  # a Terminal for each transmitter, in the plan's coordinates
    receivers: Array  # likewise for each receiver
    indoors: Array  # by receiver: whether it is in a building
    too_close: Array  # by sender and receiver: whether it is in the near field
    warnings: list[str]
    seconds: dict[str, float]  # spent on each stage so far
    effort: float = 1.0  # less for a rough map: see `Tracer.effort`

    @property
    def in_space(self) -> bool:
        """Whether it is searched in three dimensions, and not in plan view."""
        return self.layout.space is not None

    @property
    def wanted(self) -> Array:
        """By sender and receiver, whether the link is to be traced."""
        return ~self.indoors & ~self.too_close

    def tracer(self, frequencies: Sequence[float], workers: Workers, can_replay: bool = False) -> Tracer:
        """A tracer whose one search serves all of these frequencies."""
        radios = [self.radios[frequency] for frequency in frequencies]
        return tracer_kind(self.in_space)(self.layout, radios, self.study.trace, workers, can_replay, self.effort)


def set_up(
    study: Study, progress: bool = False, compiles: bool = True, room: Room = NO_LIMIT, earlier: Setup | None = None
) -> Setup:
    """Lays out the scene, settles the study and checks it. It `compiles` the engine unless a cluster will trace.

    A caller that is to hold all the links gives the `room` for them. If the study differs only in its transmitters
    from that of an `earlier` setup, the scene is not laid out again.
    """
    started = time.perf_counter()
    in_space = needs_space(study.scene, study.trace.method)
    with compile_notice(progress), collector_paused():
        layout = earlier.layout if earlier else lay_out(_mended_scene(study), in_space)
        warnings = list(layout.scene.warnings)
        study = settled(study, layout.terrain, warnings)
        catalogues = [Catalogue(study.materials, frequency) for frequency in sorted(set(study.frequencies))]
        points = positions(study.receivers, layout.terrain)
        room.check_links(len(study.transmitters), len(points))
        names = np.arange(len(points)) if study.receivers.names is None else np.array(study.receivers.names, object)
        mounts = [*study.transmitters, study.receivers]
        radios = {
            catalogue.frequency: radio_of(layout, catalogue, mounts, study.trace, study.air) for catalogue in catalogues
        }
        surfaces = radios[catalogues[0].frequency].surfaces  # at the lowest frequency, whose near field is the widest

        check_transmitters(study, layout, surfaces)
        warnings += dict.fromkeys(warning for catalogue in catalogues for warning in catalogue.warnings)
        warnings += scene_warnings(study, layout)
        warnings += antenna_warnings(study)
        warnings += earth_warnings(study, layout, points)
        warnings += air_warnings(study)
        warnings += position_warnings(study, layout, surfaces, points, names)

        senders, receivers = _terminals(study, points, layout.plan.origin)
        places = np.ascontiguousarray(receivers["point"])
        indoors = earlier.indoors if earlier else in_building(layout.plan.prisms, places)
        near_field = 1 / surfaces.wavenumber  # m
        too_close = np.array([np.linalg.norm(places - sender, axis=1) < near_field for sender in senders["point"]])
        loaded = time.perf_counter()
        if compiles:
            warm_up(in_space, study.scene.has_clutter)
            if reshapes_ground(layout, study.trace, senders, receivers):
                warm_up_ground(in_space, layout.terrain is not None)
    seconds = {"load": loaded - started, "compile": time.perf_counter() - loaded}
    return Setup(study, layout, radios, points, names, senders, receivers, indoors, too_close, warnings, seconds)


def _mended_scene(study: Study) -> Scene:
    """Its scene with the meshes as they were meant, which depends on their materials."""
    if not (study.scene.meshes and study.scene.repair):
        return study.scene
    from raytrace.repair.meshes.mending import with_meshes_mended

    return with_meshes_mended(study.scene, Catalogue(study.materials, study.frequency))


def _terminals(study: Study, points: Array, origin: Array) -> tuple[Array, Array]:
    """Those of the transmitters, which each have an antenna, and of the receivers, which share the last."""
    senders = np.zeros(len(study.transmitters), Terminal)
    senders["point"] = [transmitter.position for transmitter in study.transmitters] - origin
    senders["antenna"] = range(len(senders))
    receivers = np.zeros(len(points), Terminal)
    receivers["point"] = points - origin
    receivers["antenna"] = len(senders)
    return senders, receivers
