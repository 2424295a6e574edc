"""Runs after either solver, which knows the ground only as flat faces, and gives its paths the smooth, round one."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from raytrace.engine.buffers import workspace
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import INTERACTIONS, PATHS, SOURCE, PathBuffer, Terminal, new_path_buffer
from raytrace.engine.records.paths import PathTable
from raytrace.engine.settings import DEEPEST, Limits, TraceSettings
from raytrace.engine.solve.ground.earth import bend_earth
from raytrace.engine.solve.ground.survey import new_survey
from raytrace.engine.solve.ground.terrain import Grounding, lay_on_terrain
from raytrace.engine.solve.ground.turns import Turn
from raytrace.engine.solve.ground.twins import Corner, Obstacles
from raytrace.geometry.land import Land, land_of
from raytrace.geometry.layout import Layout
from raytrace.geometry.scene import Scene
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table, joined
from raytrace.physics.curved_ground import CURVED_LENGTHS

if TYPE_CHECKING:
    from raytrace.engine.solve.pending import PendingPaths

_MOST_TURNS = DEEPEST + 8


def diffracts(settings: TraceSettings) -> bool:
    """Whether any diffraction is on. With none, the ground is flat and each facet is a mirror."""
    return bool(settings.rooftop) or (settings.max_diffractions != 0 and settings.max_depth != 0)


def has_open_ground(scene: Scene) -> bool:
    """Whether the scene has the ground plane under an open sky."""
    return scene.ground != "none" and not scene.ceiling


def reshapes_ground(
    layout: Layout, settings: TraceSettings, sources: Iterable[Array], receivers: Table[Terminal]
) -> bool:
    """Whether the ground is more than flat faces to any link between some Terminals."""
    if not diffracts(settings):
        return False
    if layout.terrain is not None:
        return True
    if not has_open_ground(layout.scene):
        return False
    xs, ys = receivers["point"][:, 0], receivers["point"][:, 1]
    places = (source["point"] for source in sources)
    return any(((xs - x) ** 2 + (ys - y) ** 2).max(initial=0) > CURVED_LENGTHS[0] ** 2 for x, y, _ in places)


@dataclass(frozen=True)
class Ground:
    """The ground of a layout, as some settings see it."""

    layout: Layout
    settings: TraceSettings
    opaque: Array  # by surface

    @functools.cached_property
    def terrain(self) -> Land | None:
        """None unless there is terrain, and it is taken as smooth."""
        return land_of(self.layout.space) if self.layout.terrain and diffracts(self.settings) else None

    def changes(self, source: Array, receivers: Table[Terminal]) -> bool:
        """Whether it may change any path from a Terminal. If so, the pending paths must be kept whole."""
        return reshapes_ground(self.layout, self.settings, [source], receivers)

    def under(
        self,
        tables: Iterator[PathTable],
        radio: Radio,
        limits: Limits,
        secondaries: Table[SecondarySource],
        receivers: Table[Terminal],
        pending: "PendingPaths",
    ) -> Iterator[PathTable]:
        """The solver's tables on this ground. Each is overwritten by the next."""
        ends = joined([receivers, pending.buffer.ends[SOURCE : SOURCE + 1]])
        turns = np.empty(_MOST_TURNS, Turn)
        for table in tables:
            survey = new_survey(self.terrain or self._plane, 0)
            if self.terrain is None:
                write = functools.partial(
                    bend_earth, survey, secondaries, radio.surfaces.wavenumber, ends, table, turns
                )
            else:
                assert self.layout.space is not None
                job = Grounding(
                    survey=survey,
                    obstacles=Obstacles(self.layout.space, self.opaque),
                    secondaries=secondaries,
                    radio=radio,
                    ends=ends,
                    has_roof_path=pending.roof_paths["exists"].copy(),
                    ground_weights=pending.ground_weights,
                    most_reflections=limits.reflections,
                    depth=limits.depth,
                    turns=turns,
                    corners=np.empty(_MOST_TURNS, Corner),
                )
                write = functools.partial(lay_on_terrain, job, table, workspace("routes", (len(table.paths),), float))
            yield _written_by(write, len(table.paths), ends[-1])

    @functools.cached_property
    def _plane(self) -> Land:
        return land_of(None)


def _written_by(write: Callable[[PathBuffer], bool], path_count: int, source: Array) -> PathTable:
    """What a kernel writes, into ever larger buffers until it says that all has fitted."""
    room = 2 * path_count + _MOST_TURNS
    while True:
        buffer = new_path_buffer("grounded", room, 8 * room)
        buffer.ends[SOURCE] = source
        if write(buffer):
            paths = buffer.paths[: buffer.used[PATHS]]
            return PathTable(paths, buffer.interactions[: buffer.used[INTERACTIONS]], buffer.diffractions)
        room = 2 * len(buffer.paths)
