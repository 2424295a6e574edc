"""Which links and paths a report shows: those that the user names, or else a strong, a middling and a weak one."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.errors import InputError, suggestion
from raytrace.kernels.records import Array
from raytrace.runs.receiver_choice import place_in, receiver_number, typical_receivers
from raytrace.runs.result import MOST_NAMES_SEARCHED, RayPath, Result
from raytrace.study.frequencies import frequency_text
from raytrace.study.receivers import positions, with_places
from raytrace.study.study import Study
from raytrace.study.transmitters import Transmitter

Chosen = Sequence[str | int] | None  # receivers by name or number, or the nearest to "X,Y"


class Shown(NamedTuple):
    """The paths of a picture."""

    transmitter: Transmitter
    ends: Array  # (n, 3) m: the receivers that they go to
    labels: list[str]  # of those receivers
    paths: list[RayPath]  # the weakest first
    gains_db: Array  # of each path
    title: str

    def antennas(self) -> list[tuple[str, Sequence[float]]]:
        """The label and the position of each receiver, and then of the transmitter."""
        return [*zip(self.labels, self.ends, strict=True), (self.transmitter.name, self.transmitter.position)]


def check_chosen(study: Study, show: Sequence[str] | None) -> None:
    """Raises if a key is neither a receiver of the study nor a place."""
    names = [key for key in show or () if not place_in(key)]
    if not names:
        return
    receivers = with_places(study.receivers, study.scene, None, [])
    known_names = receivers.names or ()
    numbered_count = 0 if known_names else len(positions(receivers, None))
    for name in names:
        is_number = name.isdecimal() and name == str(int(name))
        if name in known_names or (is_number and int(name) < numbered_count):
            continue
        if known_names:
            hint = suggestion(name, known_names[:MOST_NAMES_SEARCHED])
        else:
            hint = f"They run from 0 to {numbered_count - 1}."
        raise InputError(f"no receiver is named {name!r}. {hint} Or give X,Y.")


def shown_paths(result: Result, tx: str | int, rx: Sequence[str | int] | str | int | None, most: int) -> Shown:
    """The `most` strongest exact paths from `tx` to each receiver in `rx`, or else to each typical one."""
    data = result._data
    sender = result._index("tx", tx)
    if rx is None:
        receivers = typical_receivers(data["path_loss_db"][sender])
    else:
        receivers = [receiver_number(result, key) for key in np.atleast_1d(np.array(rx, object))]
    links = _paths_of(result, sender, tuple(receivers))
    paths = [path for link in links for path in strongest_exact(link, most)]
    paths.sort(key=lambda path: abs(path.gain))
    transmitter = result.study.transmitters[sender]
    frequency = frequency_text(result.study.frequencies[sender])
    noun = "exact paths" if any(is_diffuse(path) for link in links for path in link) else "paths"
    return Shown(
        transmitter,
        ends=np.column_stack([data[axis][receivers] for axis in "xyz"]),
        labels=[f"rx {data['rx'][receiver]}" for receiver in receivers],
        paths=paths,
        gains_db=20 * np.log10([abs(path.gain) for path in paths]),
        title=f"{'The strongest' if paths else 'No'} {noun} from {transmitter.name} at {frequency}",
    )


def shown_links(result: Result, show: Chosen) -> list[tuple[int, int, list[RayPath]]]:
    """Each chosen receiver's strongest transmitter, its own number, and all its paths.

    With none chosen, they are a strong, a middling and a weak receiver of the first transmitter.
    """
    if show is None:
        receivers = np.array(typical_receivers(result._data["path_loss_db"][0]), int)
        senders = np.zeros_like(receivers)
    else:
        receivers = np.array([receiver_number(result, key) for key in show], int)
        senders = np.nan_to_num(result._data["power_dbm"][:, receivers], nan=-np.inf).argmax(axis=0)
    links = []
    for sender in np.unique(senders).tolist():
        served = tuple(receivers[senders == sender].tolist())
        for receiver, paths in zip(served, _paths_of(result, sender, served), strict=True):
            links.append((sender, receiver, paths))
    return links


def is_diffuse(path: RayPath) -> bool:
    """Whether a path stands for diffuse power. Its points are then no route that could be drawn."""
    return "C" in path.interactions


def strongest_exact(paths: list[RayPath], count: int) -> list[RayPath]:
    """At most `count` of the paths that are not diffuse, from the strongest on."""
    exact = [path for path in paths if path.gain and not is_diffuse(path)]
    return sorted(exact, key=lambda path: -abs(path.gain))[:count]


def _paths_of(result: Result, sender: int, receivers: tuple[int, ...]) -> list[list[RayPath]]:
    """Those of each of these links. Any that the run neither kept nor set aside are traced again."""
    if result.has_paths:
        return [result.link_paths(sender, receiver) for receiver in receivers]
    missing = [receiver for receiver in receivers if (sender, receiver) not in result._shown_paths]
    if missing:
        from raytrace.runs.run import run_for_paths  # a stored result is written out without loading the tracers

        study = result.study
        points = np.column_stack([result._data[axis][missing] for axis in "xyz"])
        chosen = dataclasses.replace(study.receivers, points=points, names=None, route=None, grid=None)
        rerun = run_for_paths(dataclasses.replace(study, transmitters=[study.transmitters[sender]], receivers=chosen))
        for index, receiver in enumerate(missing):
            result._shown_paths[sender, receiver] = rerun.link_paths(0, index)
    return [result._shown_paths[sender, receiver] for receiver in receivers]
