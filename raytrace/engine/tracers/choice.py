"""Picks a tracer, and compiles its kernels or loads them from the cache before the clock and the threads start."""

import functools

import numpy as np
import shapely

from raytrace.engine.field.radio import radio_of
from raytrace.engine.records.path_buffer import Terminal
from raytrace.engine.settings import TraceSettings
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.engine.workers import Workers
from raytrace.errors import InputError
from raytrace.geometry.clutter import Clutter
from raytrace.geometry.floors import is_stacked
from raytrace.geometry.layout import lay_out
from raytrace.geometry.scene import Building, Mesh, Scene
from raytrace.physics.antennas import Mount
from raytrace.physics.materials import Catalogue


def needs_space(scene: Scene, method: str) -> bool:
    """Whether a scene must be traced in three dimensions. `plan` is the faster search, wherever it is right."""
    is_extruded = not scene.meshes or (is_stacked(scene) and method != "image")
    if method == "plan" and not is_extruded:
        raise InputError('method = "plan" cannot trace meshes, terrain or unlike storeys. Use "auto" or "sbr".')
    if scene.mode == "2d" and method == "sbr":
        raise InputError('method = "sbr" cannot trace the endless walls of mode = "2d". Use "auto" or "plan".')
    return not is_extruded or method == "sbr"


def tracer_kind(in_space: bool) -> type[Tracer]:
    """The tracer's class. Only the one that is needed is imported, which shortens the start."""
    if in_space:
        from raytrace.engine.tracers.space import SpaceTracer

        return SpaceTracer
    from raytrace.engine.tracers.plan import PlanTracer

    return PlanTracer


@functools.cache
def warm_up(in_space: bool = False, with_clutter: bool = False) -> None:
    """Trace one link past one building, which calls every kernel of a tracer."""
    clutter = Clutter(extinction_per_m=0.0) if with_clutter else None
    _trace_one_link(Scene([Building(shapely.box(-2, -2, 2, 2), 3)], clutter=clutter), in_space, 1.0)


@functools.cache
def warm_up_ground(in_space: bool, on_terrain: bool) -> None:
    """Trace one long link, which calls the kernels that only terrain needs, or only the round earth."""
    corners = np.array([(-9, -9, 0), (9, -9, 0), (0, 9, 0)])
    meshes = [Mesh(corners, np.array([(0, 1, 2)]), kind="terrain")] if on_terrain else []
    _trace_one_link(Scene([Building(shapely.box(-2, -2, 2, 2), 3)], meshes=meshes), in_space, 1e4)


def _trace_one_link(scene: Scene, in_space: bool, length: float) -> None:
    layout = lay_out(scene, in_space)
    settings = TraceSettings(rays=16)
    radio = radio_of(layout, Catalogue({}, 1e9), [Mount()], settings)
    ends = np.zeros(2, Terminal)
    ends["point"] = (5, 0, 1), (5, length, 1)
    with Workers(1) as workers:
        tracer = tracer_kind(in_space)(layout, [radio], settings, workers)
        list(tracer.trace(Source(ends[0], ends[1:]), ends[1:], keep_paths=True))
