"""The field stage once more, on paths that are already solved: for other materials, with no search."""

from typing import NamedTuple

import numpy as np

from raytrace.channel.local_mean import local_mean_power
from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.path_buffer import PATHS, RECEIVER, PathBuffer, Terminal
from raytrace.engine.records.paths import DIFFUSE, Diffraction, Path, PathTable, merged, selected
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import as_int64, compiled
from raytrace.kernels.records import Array, Table, joined


class Replay(NamedTuple):
    """One source's paths, with all that the field stage needs but the radio."""

    table: PathTable  # by receiver
    secondaries: Table[SecondarySource]
    source: Array  # a Terminal
    receivers: Table[Terminal]

    @classmethod
    def traced(cls, tracer: Tracer, source: Source) -> "Replay":
        """The paths that a tracer finds to all of a source's targets. It must have one radio, and `can_replay`."""
        tiles = tracer.trace(source, source.targets, keep_paths=True)
        table = merged([table for (tile,) in tiles for table in tile.tables])
        table = selected(table, np.argsort(table.paths["receiver"], kind="stable"))
        return cls(table, tracer.secondaries(source.terminal), source.terminal, source.targets)

    def mean_power(self, radio: Radio) -> Array:
        """The local mean of the power gain at each receiver."""
        paths = self._paths_under(radio)
        starts = np.searchsorted(paths["receiver"], np.arange(len(self.receivers) + 1))
        arrivals = paths["arrival"][:, :2] + paths["turned_in_the_mean"][:, :2]
        departures = paths["departure"][:, :2] + paths["turned_in_the_mean"][:, 2:]
        return local_mean_power(starts, paths["gain"] * paths["in_the_mean"], departures, arrivals, paths["group"])

    def thinned(self, radio: Radio, most: int) -> "Replay":
        """With only the `most` strongest paths of each link."""
        paths = self._paths_under(radio)
        order = np.lexsort((-paths["strength"], paths["receiver"]))
        rank = np.arange(len(order)) - np.searchsorted(paths["receiver"], paths["receiver"])
        return self._replace(table=selected(self.table, order[rank < most]))

    def _paths_under(self, radio: Radio) -> Table[Path]:
        paths = joined([self.table.paths])
        diffractions = np.zeros(0, Diffraction) if self.table.diffractions is None else self.table.diffractions
        ends = np.array([self.source, self.source])
        buffer = PathBuffer(paths, self.table.interactions, diffractions, np.zeros(2, np.int64), ends)
        _compute_all(radio, self.secondaries, self.receivers, buffer)
        return paths


@compiled
def _compute_all(
    radio: Radio, secondaries: Table[SecondarySource], receivers: Table[Terminal], buffer: PathBuffer
) -> None:
    """Run the field stage on each path, with its own receiver in hand. Diffuse paths stay as they are."""
    for index in range(len(buffer.paths)):
        path = buffer.paths[index]
        if not path.is_direct and buffer.interactions[path.first].kind == DIFFUSE:
            continue
        buffer.ends[RECEIVER] = receivers[path.receiver]
        buffer.used[PATHS] = index + 1
        compute_fields(radio, secondaries, buffer, as_int64(index))
