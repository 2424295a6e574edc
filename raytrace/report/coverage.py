"""The coverage picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from raytrace.errors import check_choice
from raytrace.geometry.scene import Scene
from raytrace.kernels.records import Array
from raytrace.report.base_map import COLOURS, mark_transmitters, new_map, storey_at
from raytrace.runs.result import Result
from raytrace.runs.variables import STATUS, VARIABLES
from raytrace.study.frequencies import bands_of, frequency_text
from raytrace.study.receivers import Grid, grid_axes

_COLOUR_MAPS = {
    "power_dbm": "viridis",
    "path_loss_db": "viridis_r",
    "coherent_loss_db": "viridis_r",
    "rms_delay_spread_ns": "magma",
}


def plot_coverage(result: Result, quantity: str = "power_dbm", *, tx: str | int | None = None) -> Figure:
    """A map of one column of `links`, from transmitter `tx` or else the strongest of the lowest band."""
    check_choice("quantity", quantity, _COLOUR_MAPS)
    data = result._data
    study = result.study
    grid = study.receivers.grid
    if tx is None:
        lowest_band = bands_of(study.frequencies)[0]
        senders = np.flatnonzero(np.isin(study.frequencies, lowest_band)).tolist()
    else:
        senders = [result._index("tx", tx)]
    strongest = np.nan_to_num(data["power_dbm"][senders], nan=-np.inf).argmax(axis=0)
    servers = np.array(senders)[strongest]
    values = data[quantity][servers, np.arange(len(servers))]
    status = data["status"][senders[0]]
    unreached = np.isnan(values) & (status == STATUS["no_path"])

    transmitters = [study.transmitters[sender] for sender in senders]
    points = np.column_stack([data["x"], data["y"]])
    half_cell = grid.cell / 2 if grid else 0
    sites = [transmitter.position[:2] for transmitter in transmitters]
    framed = np.vstack([points - half_cell, points + half_cell, *sites])
    scene = storey_at(study.scene, float(np.median(data["z"])))
    source = transmitters[0].name if len(senders) == 1 else f"the strongest of {len(senders)} transmitters"
    subject = "Provisional coverage" if result.is_provisional else "Coverage"
    figure, axes = new_map(scene, framed, f"{subject} at {frequency_text(study.frequencies[senders[0]])} from {source}")

    colours = {"cmap": _COLOUR_MAPS[quantity], "norm": colour_range(values)}
    if grid is None:
        image, unreached_key = _draw_points(axes, points, values, unreached, colours)
    else:
        indoors = status == STATUS["in_building"]
        image, unreached_key = _draw_cells(axes, scene, grid, values, unreached, indoors, colours)
    mark_transmitters(axes, transmitters)
    _, units, meaning = VARIABLES[quantity]
    figure.colorbar(image, label=f"{meaning[0].upper()}{meaning[1:]} ({units})", extend="both")
    if unreached.any():
        figure.legend(handles=[unreached_key], loc="outside lower center", frameon=False)
    return figure


def colour_range(values: Array) -> Normalize:
    """All but the extremes, which would leave few colours for the rest."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [1, 99.9]) if len(finite) else (0.0, 1.0)
    return Normalize(np.floor(low), max(np.ceil(high), np.floor(low) + 1))


def _draw_points(
    axes: Axes, points: Array, values: Array, unreached: Array, colours: dict[str, Any]
) -> tuple[Any, Any]:
    """Gives what the colour bar explains, and the legend's key for places with no path."""
    size = float(np.clip(20_000 / len(points), 6, 60))
    x, y = points.T
    dots = axes.scatter(x, y, size, values, linewidths=0, zorder=5, **colours)
    x, y = points[unreached].T
    crosses = axes.scatter(x, y, size / 2, "#555555", marker="x", linewidths=0.6, zorder=4, label="no path")
    return dots, crosses


def _draw_cells(
    axes: Axes, scene: Scene, grid: Grid, values: Array, unreached: Array, indoors: Array, colours: dict[str, Any]
) -> tuple[Any, Any]:
    """Likewise for a grid."""
    x, y = grid_axes(grid)
    shape = (len(y), len(x))
    half_cell = grid.cell / 2
    extent = (x[0] - half_cell, x[-1] + half_cell, y[0] - half_cell, y[-1] + half_cell)
    placing: dict[str, Any] = {"origin": "lower", "extent": extent, "interpolation": "nearest"}
    over_roofs = any(building.elevation + building.height < grid.height for building in scene.buildings)
    zorder = 2.5 if over_roofs and scene.mode == "3d" else 1  # buildings are at 2
    image = axes.imshow(values.reshape(shape), zorder=zorder, **placing, **colours)
    # Without this, cells within buildings would show as white specks along their outlines.
    grey = np.where(indoors.reshape(*shape, 1), to_rgba(COLOURS["building"]), 0.0)
    axes.imshow(grey, zorder=0.5, **placing)
    blank = np.where(unreached.reshape(*shape, 1), to_rgba("white"), 0.0)
    axes.imshow(blank, zorder=0.9, **placing)
    return image, Patch(facecolor="white", edgecolor="#808080", label="no path")
