"""The picture of rays over the map."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from raytrace.report.base_map import frequency_text, label_point, mark_transmitters, new_map
from raytrace.study.result import RayPath, Result
from raytrace.study.run import run
from raytrace.study.variables import STATUS

_SHOWN_LEVELS = (0.15, 0.5, 0.85)  # quantiles of path loss at which receivers are picked


def plot_rays(
    result: Result, tx: str | int = 0, rx: Sequence[str | int] | str | int | None = None, *, most: int = 15
) -> Figure:
    """The `most` strongest paths from `tx` to each receiver in `rx`, or else to a strong, a middling and a weak one.

    If the run kept no paths, those links are traced again.
    """
    data, sender = result._data, result._index("tx", tx)
    if rx is None:
        receivers = _typical_receivers(result, sender)
    else:
        receivers = [result._index("rx", key) for key in np.atleast_1d(np.array(rx, object))]
    transmitter = result.study.transmitters[sender]
    paths = [
        path
        for link in _paths_of(result, sender, receivers)
        for path in sorted(link, key=lambda path: -abs(path.gain))[:most]
    ]
    paths.sort(key=lambda path: abs(path.gain))
    ends = np.column_stack([data["x"][receivers], data["y"][receivers]])
    framed = np.vstack([ends, transmitter.position[:2], *(path.points[:, :2] for path in paths)])
    margin = 0.15 * np.ptp(framed, axis=0).max()
    title = f"The strongest paths from {transmitter.name} at {frequency_text(result.study.frequency)}"
    figure, axes = new_map(
        result.study.scene,
        np.vstack([framed - margin, framed + margin]),
        title if paths else f"No paths from {transmitter.name}",
    )
    if paths:
        rays = LineCollection([path.points[:, :2] for path in paths], cmap="plasma_r", linewidths=1.0, zorder=4)
        rays.set_array([20 * np.log10(abs(path.gain)) for path in paths])
        axes.add_collection(rays, autolim=False)
        figure.colorbar(rays, label="Path gain (dB)")
    axes.scatter(ends[:, 0], ends[:, 1], 40, "#1f6fd0", edgecolors="white", zorder=7)
    for receiver, (x, y) in zip(receivers, ends, strict=True):
        label_point(axes, f"rx {data['rx'][receiver]}", x, y)
    mark_transmitters(axes, [transmitter])
    return figure


def _typical_receivers(result: Result, sender: int) -> list[int]:
    reached = np.flatnonzero(result._data["status"][sender] == STATUS["ok"])
    ranked = reached[np.argsort(result._data["path_loss_db"][sender, reached], kind="stable")]
    return sorted({int(ranked[int(level * len(ranked))]) for level in _SHOWN_LEVELS}) if len(ranked) else []


def _paths_of(result: Result, sender: int, receivers: list[int]) -> list[list[RayPath]]:
    if result.has_paths or not receivers:
        return [result.link_paths(sender, receiver) for receiver in receivers]
    study, points = result.study, np.column_stack([result._data[axis][receivers] for axis in "xyz"])
    chosen = dataclasses.replace(study.receivers, points=points, names=None, route=None, grid=None)
    again = run(dataclasses.replace(study, transmitters=[study.transmitters[sender]], receivers=chosen))
    return [again.link_paths(0, index) for index in range(len(receivers))]
