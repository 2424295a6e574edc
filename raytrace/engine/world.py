"""What the solver's kernels are given: the scene as one source sees it, and room to work and to write."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.bands import Band
from raytrace.engine.hopes import Hopes
from raytrace.engine.paths import BEND, INTERACTION, PATH
from raytrace.engine.settings import Limits
from raytrace.geometry.plan import Faces
from raytrace.geometry.prisms import Prisms
from raytrace.jit import Array, Record, inlined

PATHS, INTERACTIONS = 0, 1  # places in `Output.used`


class World(NamedTuple):
    """All that stays the same while the paths from one source are solved."""

    faces: Faces
    prisms: Prisms
    levels: Array
    source_levels: Array  # the planes, and the buildings over and under the source
    opaque: Array  # by skin
    hopes: Hopes
    band: Band
    limits: Limits


class Output(NamedTuple):
    """Solved paths. `bends` runs beside `interactions`, and is written only for diffractions."""

    paths: Array
    interactions: Array
    bends: Array
    used: Array


def new_output(size: int) -> Output:
    return Output(
        np.empty(size, PATH), np.empty(8 * size, INTERACTION), np.empty(8 * size, BEND), np.zeros(2, np.int64)
    )


@inlined
def has_room(out: Output, paths: int, interactions: int) -> bool:
    return out.used[PATHS] + paths <= len(out.paths) and out.used[INTERACTIONS] + interactions <= len(out.interactions)


@inlined
def add_path(out: Output, written: int, length: float, departure: tuple[float, float, float]) -> Record:
    """Close the path whose interactions end at `written`. It spreads as a sphere unless the caller says otherwise."""
    path = out.paths[out.used[PATHS]]
    path.first, path.end, path.length, path.spreading = out.used[INTERACTIONS], written, length, 1.0 / length
    path.departure[0], path.departure[1], path.departure[2] = departure
    path.scatterer, path.boost = -1, 1.0
    out.used[PATHS] += 1
    out.used[INTERACTIONS] = written
    return path
