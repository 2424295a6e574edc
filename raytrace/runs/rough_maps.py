"""The rough maps that come before an exact one: what each leaves out follows from the scene and the grid alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from raytrace.engine.settings import TraceSettings
from raytrace.engine.tracers.tracer import Tracer
from raytrace.geometry.space import enclosed
from raytrace.kernels.records import Array, as_bytes
from raytrace.runs.setup import Setup
from raytrace.runs.thinning import Thinning, thinned
from raytrace.study.receivers import grid_axes

_FEWEST_RAYS = 512


class _Economy(NamedTuple):
    """The most that a rough map has of each."""

    cells: int
    reflections: int
    diffractions: int
    corner_reflections: int
    edge_reflections: int
    dynamic_range_db: float
    ray_share: float  # of the exact map's
    effort: float  # likewise, of its diffuse particles


# Behind slabs, transmission and diffuse power fill the shadows. In streets only corners and many reflections do.
_BEHIND_SLABS = (
    _Economy(1000, 3, 0, 0, 0, dynamic_range_db=15, ray_share=1 / 8, effort=0.03),
    _Economy(4000, 4, 0, 0, 0, dynamic_range_db=20, ray_share=1 / 8, effort=0.15),
)
_IN_STREETS = (
    _Economy(12_000, 10, 1, 6, 1, dynamic_range_db=15, ray_share=1 / 8, effort=0.03),
    _Economy(36_000, 14, 1, 10, 2, dynamic_range_db=20, ray_share=1 / 4, effort=0.15),
)
# In space, edges cost far more than in plan view.
_IN_OPEN_SPACE = (
    _Economy(6000, 4, 0, 0, 0, dynamic_range_db=15, ray_share=1 / 32, effort=0.03),
    _Economy(24_000, 8, 0, 0, 0, dynamic_range_db=20, ray_share=1 / 8, effort=0.15),
)


@dataclass(frozen=True)
class RoughMap:
    """A way to trace a study's grid quickly, for any transmitters."""

    settings: TraceSettings
    effort: float
    thinning: Thinning
    cell: float  # m: between its traced cells

    def setup_from(self, exact: Setup) -> Setup:
        """With these settings, and only the traced cells as receivers."""
        traced = self.thinning.traced
        range_ratio = 10 ** (-self.settings.dynamic_range_db / 10)
        return replace(
            exact,
            study=replace(exact.study, trace=self.settings),
            radios={frequency: radio._replace(range_ratio=range_ratio) for frequency, radio in exact.radios.items()},
            points=exact.points[traced],
            names=exact.names[traced],
            receivers=exact.receivers[traced],
            indoors=exact.indoors[traced],
            too_close=exact.too_close[:, traced],
            effort=self.effort,
        )

    def fill(self, links: Array, traced_links: Array, too_close: Array) -> None:
        """Give all the cells their `links` to one transmitter, from those of the traced cells."""
        choices = np.zeros(len(traced_links) + 1, traced_links.dtype)  # the last is for cells with no stand-in
        choices[:-1] = traced_links
        np.take(as_bytes(choices), self.thinning.stand_ins_without(too_close), 0, as_bytes(links), mode="wrap")


def rough_maps(setup: Setup, tracer: Tracer) -> list[RoughMap]:
    """Those for a grid's setup and its tracer, the roughest first."""
    grid = setup.study.receivers.grid
    assert grid is not None
    if setup.indoors.all():
        return []
    x, y = grid_axes(grid)
    regions = _regions_of(setup, tracer).reshape(-1, len(y), len(x))
    maps = []
    for economy in _economies_for(setup, tracer):
        thinning = thinned(regions, economy.cells)
        cell = float(thinning.stride * grid.cell)
        maps.append(RoughMap(_settings_for(economy, tracer), economy.effort, thinning, cell))
    return maps


def _economies_for(setup: Setup, tracer: Tracer) -> Sequence[_Economy]:
    if tracer.mostly_slabs:
        return _BEHIND_SLABS
    return _IN_OPEN_SPACE if setup.in_space else _IN_STREETS


def _regions_of(setup: Setup, tracer: Tracer) -> Array:
    """Masks of the cells in the open, and of those within a mesh's solid faces, which must not darken a street."""
    is_enclosed = np.zeros_like(setup.indoors)
    if setup.layout.space is not None and any(mesh.kind == "surface" for mesh in setup.layout.scene.meshes):
        is_enclosed = enclosed(setup.layout.space, tracer.opaque, np.ascontiguousarray(setup.receivers["point"]))
    return np.array([~is_enclosed, is_enclosed]) & ~setup.indoors


def _settings_for(economy: _Economy, tracer: Tracer) -> TraceSettings:
    """None is above the exact map's. The depth is set, which saves its pilot."""
    exact = tracer.settings
    limits = tracer.limits
    return replace(
        exact,
        method="auto" if tracer.exhaustive else exact.method,
        max_reflections=min(economy.reflections, limits.reflections),
        max_diffractions=min(economy.diffractions, limits.diffractions),
        max_corner_reflections=min(economy.corner_reflections, limits.corner_reflections),
        max_edge_reflections=min(economy.edge_reflections, limits.edge_reflections),
        scattering=exact.scattering and tracer.layout.scene.has_clutter,  # the tiles of rough faces are dear
        soft_shadows=False,
        dynamic_range_db=min(economy.dynamic_range_db, exact.dynamic_range_db),
        rays=min(max(round(economy.ray_share * tracer.rays), _FEWEST_RAYS), tracer.rays),
        diffuse_runs=1,
    )
