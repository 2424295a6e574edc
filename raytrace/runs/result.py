"""The result of a run, as tables, maps and single paths."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from raytrace.channel.directions import angles_of
from raytrace.channel.paths import Paths
from raytrace.errors import InputError, check_choice, suggestion
from raytrace.kernels.records import Array
from raytrace.physics.antennas import element_fields
from raytrace.runs.network import network_table, summarised
from raytrace.runs.variables import STATUS, VARIABLES
from raytrace.study.receivers import grid_axes
from raytrace.study.study import Study

if TYPE_CHECKING:
    import xarray

LINK_QUANTITIES = [name for name, variable in VARIABLES.items() if variable.dimensions == ("tx", "rx")]
MOST_NAMES_SEARCHED = 10_000  # for the one nearest to a misspelt name


@dataclass(frozen=True, eq=False)
class RayPath:
    """One path, in seconds, metres and hertz."""

    interactions: str  # a letter for each, from the transmitter
    points: Array  # (interactions + 2, 3): the transmitter, each interaction, the receiver
    delay: float  # s
    gain: complex  # amplitude, with both antennas and the carrier's phase
    jones: Array  # (2, 2): the gains to a V and an H receiver (rows) from a V and an H transmitter (columns)
    departure: Array  # unit vector
    arrival: Array  # unit vector, pointing back along the path
    doppler: float  # Hz
    mimo: Array  # (receiving elements, transmitting elements): its gain between each pair


class Result:
    """What `run` and `load_result` give.

    `study` is what was run, `settings` the trace settings that were used, and `seconds` the time of each stage.
    """

    def __init__(
        self,
        study: Study,
        data: Mapping[str, Array],
        warnings: Sequence[str],
        settings: Mapping[str, Any],
        seconds: Mapping[str, float],
    ) -> None:
        self.study = study
        self.warnings = list(warnings)
        self.settings = dict(settings)
        self.seconds = dict(seconds)
        self._data = data  # arrays by their names in VARIABLES
        self._trace_again: Callable[[], Result] | None = None  # for paths that were given up, but may fit
        self._shown_paths: dict[tuple[int, int], list[RayPath]] = {}  # with none kept, those of a report's few links

    def __repr__(self) -> str:
        transmitters, receivers = self._data["status"].shape
        kind = "Provisional result" if self.is_provisional else "Result"
        return f"<{kind}: {transmitters} transmitters, {receivers} receivers, {self._data['paths'].sum()} paths>"

    @property
    def is_provisional(self) -> bool:
        """Whether it is an early step of a `ProgressiveMap`, whose numbers are rough."""
        return "provisional" in self.settings

    @property
    def has_paths(self) -> bool:
        """Whether the run kept its paths."""
        return "gain" in self._data

    @functools.cached_property
    def links(self) -> pd.DataFrame:
        """A row for each transmitter and receiver, with the columns of links.csv."""
        return self._link_rows(slice(None))

    @functools.cached_property
    def paths(self) -> pd.DataFrame:
        """A row for each path, by link and then by delay, with the columns of paths.csv."""
        return self._path_rows(slice(None))

    def link_paths(self, tx: str | int = 0, rx: str | int = 0) -> list[RayPath]:
        """The paths of one link, by delay. Each end is given by its name, or by its index as an integer."""
        data = self._with_paths()
        sender = self._index("tx", tx)
        receiver = self._index("rx", rx)
        sender_point = self.study.transmitters[sender].position
        receiver_point = [data[axis][receiver] for axis in "xyz"]
        first = self._first_paths[sender, receiver]
        end = first + data["paths"][sender, receiver]
        sending, receiving = self._element_fields(sender, slice(first, end))
        paths = []
        for index in range(first, end):
            interactions = slice(*self._first_interactions[index : index + 2])
            path = RayPath(
                interactions=data["interaction_kind"][interactions].tobytes().decode(),
                points=np.vstack([sender_point, data["interaction_point"][interactions], receiver_point]),
                delay=float(data["delay_ns"][index]) * 1e-9,
                gain=complex(data["gain"][index]),
                jones=data["jones"][index].copy(),
                departure=data["departure"][index].copy(),
                arrival=data["arrival"][index].copy(),
                doppler=float(data["doppler_hz"][index]),
                mimo=receiving[index - first] @ data["jones"][index] @ sending[index - first].T,
            )
            paths.append(path)
        return paths

    def mimo(self, tx: str | int = 0) -> Array:
        """The narrowband channel from one transmitter: (receivers, receiving elements, transmitting elements)."""
        paths = self.channel(tx)
        paths.times = None
        return paths.response(1.0, 1, mimo=True).values[..., 0]

    def channel(self, tx: str | int | None = None, rx: str | int | None = None) -> Paths:
        """The paths of all links, in the order of `links`, or of one transmitter's, or of one link, for analysis."""
        data = self._with_paths()
        sender_count = len(self.study.transmitters)
        if rx is not None:
            if tx is None and sender_count > 1:
                raise InputError("there are several transmitters, so one link needs tx as well as rx.")
            return self.channel(0 if tx is None else tx)[self._index("rx", rx)]
        senders = np.arange(sender_count) if tx is None else np.array([self._index("tx", tx)])
        counts = data["paths"][senders].ravel()
        first = self._first_paths[senders[0], 0]
        rows = slice(first, first + counts.sum())
        frequencies = data["frequency_hz"][senders]

        def elements(part: slice) -> Array:
            """The gains of some of these paths between each pair of elements."""
            if len(senders) > 1:
                raise InputError("MIMO is for one transmitter at a time. Choose it with channel(tx).")
            part = slice(first + part.start, first + part.stop)
            sending, receiving = self._element_fields(int(senders[0]), part)
            return receiving @ data["jones"][part] @ sending.swapaxes(1, 2)

        return Paths(
            data["delay_ns"][rows] * 1e-9,
            data["gain"][rows],
            counts=counts,
            doppler=data["doppler_hz"][rows],
            departure=data["departure"][rows],
            arrival=data["arrival"][rows],
            frequency=0.0 if np.ptp(frequencies) else float(frequencies[0]),
            times=data.get("time_s") if len(senders) == 1 else None,
            elements=elements,
        )

    @functools.cached_property
    def network(self) -> pd.DataFrame:
        """A row for each band and receiver, with the columns of network.csv."""
        return network_table(self.study, self._data)

    @property
    def network_summary(self) -> pd.DataFrame:
        """For each band, the share of the area that is covered, and the medians over it."""
        return summarised(self.network)

    def coverage(self, quantity: str = "path_loss_db") -> "xarray.DataArray":
        """A numeric column of `links` for a grid of receivers, with dimensions tx, y and x."""
        import xarray

        check_choice("quantity", quantity, LINK_QUANTITIES)
        if self.study.receivers.grid is None:
            raise InputError("only a grid of receivers has a coverage map. Use `links` for points and routes.")
        x, y = grid_axes(self.study.receivers.grid)
        values = self._data[quantity].reshape(-1, len(y), len(x)).copy()
        axes = {"tx": self._data["tx"], "y": ("y", y, {"units": "m"}), "x": ("x", x, {"units": "m"})}
        return xarray.DataArray(values, axes, ("tx", "y", "x"), quantity, {"units": VARIABLES[quantity].units})

    def _link_rows(self, rows: slice) -> pd.DataFrame:
        """Some of `links`."""
        data = self._data
        senders, receivers = np.divmod(np.arange(*rows.indices(data["status"].size)), len(data["rx"]))
        columns = {"tx": data["tx"][senders]}
        columns |= {name: data[name][receivers] for name in ("rx", "x", "y", "z")}
        columns |= {name: data[name][senders, receivers] for name in LINK_QUANTITIES}
        if "time_s" in data:
            columns["time_s"] = data["time_s"][receivers]
        if np.ptp(data["frequency_hz"]):
            columns["frequency_hz"] = data["frequency_hz"][senders]
        columns["status"] = np.array(list(STATUS), object)[columns["status"]]
        columns["los"] = columns["los"] != 0
        return pd.DataFrame(columns)

    def _path_rows(self, rows: slice) -> pd.DataFrame:
        """Some of `paths`."""
        data = self._with_paths()
        gains = data["gain"][rows]
        gains = np.where(gains == 0, np.nan, gains)  # only a second polarisation receives those
        columns: dict[str, Any] = {
            "tx": data["tx"][data["path_tx"][rows]],
            "rx": data["rx"][data["path_rx"][rows]],
            "delay_ns": data["delay_ns"][rows],
            "gain_db": 20 * np.log10(np.abs(gains)),
            "phase_deg": np.angle(gains, deg=True),
        }
        columns["aod_azimuth_deg"], columns["aod_elevation_deg"] = np.degrees(angles_of(data["departure"][rows]))
        columns["aoa_azimuth_deg"], columns["aoa_elevation_deg"] = np.degrees(angles_of(data["arrival"][rows]))
        columns["doppler_hz"] = data["doppler_hz"][rows]
        first_row, end_row, _ = rows.indices(len(data["gain"]))
        starts = self._first_interactions[first_row : end_row + 1]
        letters = data["interaction_kind"][starts[0] : starts[-1]].tobytes().decode()
        spans = itertools.pairwise((starts - starts[0]).tolist())
        columns["interactions"] = pd.Series([letters[first:end] for first, end in spans], dtype=str)
        return pd.DataFrame(columns)

    @functools.cached_property
    def _first_interactions(self) -> Array:
        """Where the interactions of each path start, and where the last path's end."""
        return np.append(0, np.cumsum(self._data["interaction_count"]))

    @functools.cached_property
    def _first_paths(self) -> Array:
        """By transmitter and receiver, where the link's paths start."""
        counts = self._data["paths"]
        return np.cumsum(counts).reshape(counts.shape) - counts

    def _element_fields(self, sender: int, paths: slice) -> tuple[Array, Array]:
        sending = element_fields(self.study.transmitters[sender], self._data["departure"][paths])
        receiving = element_fields(self.study.receivers, self._data["arrival"][paths])
        return sending, receiving

    def _with_paths(self) -> Mapping[str, Array]:
        if not self.has_paths and self._trace_again:
            self._data = self._trace_again()._data
        if not self.has_paths:
            raise InputError(
                "this run kept no paths. Run it with keep_paths=True, or with --paths. "
                "If it warned that they do not fit, raise memory_gb too."
            )
        return self._data

    def _index(self, end: str, key: str | int) -> int:
        """The number of a transmitter or a receiver, as `end` is "tx" or "rx", from its name or its index."""
        names = self._data[end]
        if isinstance(key, str):
            matches = np.flatnonzero(names.astype(str) == key)
            if not len(matches):
                raise InputError(
                    f"no {end} is named {key!r}. {suggestion(key, names[:MOST_NAMES_SEARCHED].astype(str).tolist())}"
                )
            return int(matches[0])
        if not -len(names) <= key < len(names):
            raise InputError(f"there is no {end} number {key}: they run from 0 to {len(names) - 1}.")
        return key % len(names)
