"""The picture of rays over the map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from raytrace.geometry.scene import Scene
from raytrace.report.base_map import RECEIVER_COLOUR, label_point, mark_transmitters, new_map, storey_at
from raytrace.report.chosen_links import shown_paths
from raytrace.runs.result import Result


def plot_rays(
    result: Result, tx: str | int = 0, rx: Sequence[str | int] | str | int | None = None, *, most: int = 15
) -> Figure:
    """The `most` strongest paths from `tx` to each receiver in `rx`, or else to a strong, a middling and a weak one.

    Diffuse paths are left out. If the run kept no paths, other links than its report's are traced again.
    """
    transmitter, ends, labels, paths, gains_db, title = shown_paths(result, tx, rx, most)
    framed = np.vstack([ends[:, :2], transmitter.position[:2], *(path.points[:, :2] for path in paths)])
    margin = 0.15 * np.ptp(framed, axis=0).max()
    scene = _shared_storey(result.study.scene, [transmitter.position[2], *ends[:, 2]])
    figure, axes = new_map(scene, np.vstack([framed - margin, framed + margin]), title)
    if paths:
        rays = LineCollection([path.points[:, :2] for path in paths], cmap="plasma_r", linewidths=1.0, zorder=4)
        rays.set_array(gains_db)
        axes.add_collection(rays, autolim=False)
        figure.colorbar(rays, label="Path gain (dB)")
    axes.scatter(ends[:, 0], ends[:, 1], 40, RECEIVER_COLOUR, edgecolors="white", zorder=7)
    for label, (x, y, _) in zip(labels, ends, strict=True):
        label_point(axes, label, x, y)
    mark_transmitters(axes, [transmitter])
    return figure


def _shared_storey(scene: Scene, heights: list[float]) -> Scene:
    """The storey that all these heights are in, or else the whole scene."""
    storeys = [storey_at(scene, z) for z in heights]
    is_shared = all(storey.walls == storeys[0].walls for storey in storeys)
    return storeys[-1] if is_shared else scene
