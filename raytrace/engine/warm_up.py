"""Compiles the kernels, or loads them from the cache, before the clock and the worker threads start."""

import functools

import numpy as np
import shapely

from raytrace.engine.field import surfaces_of
from raytrace.engine.settings import TraceSettings
from raytrace.engine.tracer import Ends, Tracer
from raytrace.engine.workers import Workers
from raytrace.geometry.plan import build_plan
from raytrace.geometry.scene import Building, Scene
from raytrace.physics.antennas import POLARIZATIONS
from raytrace.physics.materials import Catalogue


@functools.cache
def warm_up() -> None:
    plan = build_plan(Scene([Building(shapely.box(-2, -2, 2, 2), 3)]))
    surfaces = surfaces_of(plan.skins, Catalogue({}, 1e9), 1e9)
    ends = Ends(np.array([5.0, 0, 1]), np.array([[5.0, 1, 1]]), POLARIZATIONS["V"], POLARIZATIONS["V"])
    with Workers(1) as workers:
        list(Tracer(plan, surfaces, TraceSettings(rays=16), workers).trace(ends, keep_paths=True))
