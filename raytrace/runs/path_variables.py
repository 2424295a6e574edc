"""The variables of paths: made from the engine's records a few at a time, and joined with little copying."""

import numpy as np

from raytrace.engine.records.paths import PathTable, merged
from raytrace.geometry.intervals import expand
from raytrace.kernels.records import Array
from raytrace.physics.constants import SPEED_OF_LIGHT
from raytrace.runs.setup import Setup
from raytrace.runs.variables import VARIABLES
from raytrace.study.receivers import velocities

Part = dict[str, Array]  # the variables of all the paths of some links. Each link's follow one another, by delay

OF_PATHS = [name for name, variable in VARIABLES.items() if variable.dimensions[0] == "path"]
OF_INTERACTIONS = [name for name, variable in VARIABLES.items() if variable.dimensions[0] == "interaction"]


class Conversion:
    """From the engine's records to the variables of a result."""

    def __init__(self, setup: Setup) -> None:
        study = setup.study
        self._sender_velocities = np.array([transmitter.velocity for transmitter in study.transmitters])
        self._receiver_velocities = velocities(study.receivers, setup.points)
        self._cycles_per_metre = np.array(study.frequencies) / SPEED_OF_LIGHT
        self._offset_factor = 10 ** (-study.scene.offset_db / 20)
        self._origin = setup.layout.plan.origin

    def of_paths(self, paths: Array, senders: Array | int, receivers: Array | int) -> Part:
        """All but the interactions. The numbers of the ends are for each path, or for all."""
        closing_speed = (paths["arrival"] * self._receiver_velocities[receivers]).sum(axis=1)
        closing_speed += (paths["departure"] * self._sender_velocities[senders]).sum(axis=1)
        return {
            "path_tx": np.full(len(paths), senders, np.int32),
            "path_rx": np.full(len(paths), receivers, np.int32),
            "delay_ns": paths["length"] * (1e9 / SPEED_OF_LIGHT),
            "gain": paths["gain"] * self._offset_factor,
            "jones": paths["jones"] * self._offset_factor,
            "departure": paths["departure"].copy(),
            "arrival": paths["arrival"].copy(),
            "doppler_hz": closing_speed * self._cycles_per_metre[senders],
            "interaction_count": (paths["end"] - paths["first"]).astype(np.int32),
        }

    def of_table(self, table: PathTable, senders: Array | int, receivers: Array | int) -> Part:
        """With the interactions. The table must be compact."""
        return self.of_paths(table.paths, senders, receivers) | {
            "interaction_kind": table.interactions["kind"].copy(),
            "interaction_point": np.column_stack([table.interactions[axis] for axis in "xyz"]) + self._origin,
        }

    def of_nothing(self) -> Part:
        """Empty variables of the right types."""
        return self.of_table(merged([]), 0, 0)


def link_starts(part: Part) -> Array:
    """Where the paths of each of its links start, and where the last link's end."""
    is_first = np.diff(part["path_tx"], prepend=-1) != 0
    is_first |= np.diff(part["path_rx"], prepend=-1) != 0
    return np.append(np.flatnonzero(is_first), len(is_first))


def joined_parts(parts: list[Part]) -> Part:
    """One part of one or more, by transmitter, receiver and delay. They are emptied, so that their memory is let go."""
    path_starts = [link_starts(part) for part in parts]
    interaction_starts = [
        np.append(0, np.cumsum(part["interaction_count"]))[starts]
        for part, starts in zip(parts, path_starts, strict=True)
    ]
    ends_of_links = [
        np.concatenate([part[name][starts[:-1]] for part, starts in zip(parts, path_starts, strict=True)])
        for name in ("path_rx", "path_tx")
    ]
    order = np.lexsort(ends_of_links)
    whole = {}
    for names, starts in ((OF_PATHS, path_starts), (OF_INTERACTIONS, interaction_starts)):
        places = _places(starts, order)
        row_count = sum(part_starts[-1] for part_starts in starts)
        for name in names:
            whole[name] = np.empty_like(parts[0][name], shape=(row_count, *parts[0][name].shape[1:]), order="C")
        for part, (firsts, ends) in zip(parts, places, strict=True):
            rows = _rows(firsts, ends)
            for name in names:
                whole[name][rows] = part.pop(name)
    return whole


def _places(starts: list[Array], order: Array) -> list[tuple[Array, Array]]:
    """For each part, the rows [first, end) that its links get when all links are put in this order."""
    counts = np.concatenate([np.diff(part_starts) for part_starts in starts])
    ends = np.empty_like(counts)
    ends[order] = np.cumsum(counts[order])
    splits = np.cumsum([len(part_starts) - 1 for part_starts in starts])[:-1]
    return list(zip(np.split(ends - counts, splits), np.split(ends, splits), strict=True))


def _rows(firsts: Array, ends: Array) -> Array | slice:
    """All those of some ranges. A slice is much quicker, where it will do."""
    if len(firsts) and (firsts[1:] == ends[:-1]).all():
        return slice(firsts[0], ends[-1])
    return expand(firsts, ends)[1]
