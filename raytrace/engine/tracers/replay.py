"""The field stage once more, on paths that are already solved: for other materials, with no search."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.field.along_path import compute_fields
from raytrace.engine.field.radio import Radio
from raytrace.engine.field.window import mean_powers
from raytrace.engine.records.path_buffer import PATHS, RECEIVER, PathBuffer, Terminal
from raytrace.engine.records.paths import DIFFUSE, Diffraction, Interaction, Path, PathTable, merged, selected
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.geometry.point_tree import compact_order
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.compiler import as_int64, compiled
from raytrace.kernels.records import Array, Table, joined

_LINKS_PER_THREAD = 32  # whose paths are all held at once


class Replay(NamedTuple):
    """One source's paths, with all that the field stage needs but the radio."""

    table: PathTable  # by receiver
    secondaries: Table[SecondarySource]
    source: Array  # a Terminal
    receivers: Table[Terminal]
    boosts: Array  # by receiver: a factor on its power, for paths that had no room and for the dips of soft shadows

    @classmethod
    def traced(cls, tracer: Tracer, source: Source, bytes_per_link: float = math.inf) -> "Replay":
        """The paths that a tracer finds to all of a source's targets. It must have one radio, and `can_replay`."""
        table, whole_power = _strongest_paths(tracer, source, bytes_per_link)
        table = selected(table, np.argsort(table.paths["receiver"], kind="stable"))
        replay = cls(
            table, tracer.secondaries(source.terminal), source.terminal, source.targets, np.ones(len(whole_power))
        )
        kept_power = replay.mean_power(tracer.radios[0])
        np.divide(whole_power, kept_power, out=replay.boosts, where=kept_power > 0)
        return replay

    def mean_power(self, radio: Radio) -> Array:
        """The local mean of the power gain at each receiver."""
        return self.boosts * mean_powers(self._paths_under(radio), len(self.receivers))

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


def _strongest_paths(tracer: Tracer, source: Source, bytes_per_link: float) -> tuple[PathTable, Array]:
    """Those to each target that fit; and by target, the local mean by all its paths."""
    targets = source.targets
    whole_power = np.zeros(len(targets))
    tables = []
    order = compact_order(targets["point"])
    batch_size = _LINKS_PER_THREAD * tracer.workers.threads
    for first in range(0, len(order), batch_size):
        batch = order[first : first + batch_size]
        for (tile,) in tracer.trace(source, targets.take(batch), keep_paths=True):
            whole_power[batch[tile.receivers]] = tile.links["mean_power"]
            for table in tile.tables:
                table.paths["receiver"] = batch[table.paths["receiver"]]
                fits = _fits_in(table.paths, bytes_per_link)
                tables.append(selected(table, np.flatnonzero(fits)))
    return merged(tables), whole_power


def _fits_in(paths: Table[Path], bytes_per_link: float) -> Array:
    """Whether there is room for each after the stronger ones of its link. There always is for the strongest."""
    order = np.lexsort((-paths["strength"], paths["receiver"]))
    receivers = paths["receiver"][order]
    interaction_counts = (paths["end"] - paths["first"])[order]
    sizes = Path.dtype.itemsize + interaction_counts * (Interaction.dtype.itemsize + Diffraction.dtype.itemsize)
    bytes_before = np.cumsum(sizes) - sizes
    fits = np.empty(len(paths), bool)
    fits[order] = bytes_before - bytes_before[np.searchsorted(receivers, receivers)] < bytes_per_link
    return fits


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
