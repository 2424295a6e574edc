"""The plots of a comparison or a calibration: loss against distance, loss along the route, and P.1816's profiles."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

# These are drawn link by link and boldly. Models take the other colours in turn.
_MAIN_COLOURS = {"measured": "#111111", "traced": "#1f5fa8", "calibrated": "#1f5fa8"}
_MODEL_COLOURS = ("#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
_MOST_ROUTES = 4
_RING_FLOORS_DB = (-80, -40)  # the foot of the axis follows the envelope between these
# By kind of profile: its title, the column along its x axis, and that axis's label.
_RING_PANELS = {
    "envelope": ("Envelope of delay", "excess_delay_ns", "Excess delay (ns)"),
    "power": ("Power against delay (unconfirmed)", "excess_delay_ns", "Excess delay (ns)"),
    "angular": ("Angle at the base (unconfirmed)", "angle_deg", "Angle from the mobile (°)"),
}


def plot_against_distance(links: pd.DataFrame, names: list[str]) -> Figure:
    """The losses with these `names`, each from its column NAME_db, against the length of the link."""
    figure = Figure(figsize=(10, 5.2), dpi=130, layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Distance (m)", ylabel="Path loss (dB)")
    axes.set_title("Path loss against distance: each link, and each model's median")
    distances = links["distance_m"]
    bin_count = int(np.clip(len(links) // 10, 3, 25))
    bins = pd.cut(np.log(distances), bin_count)
    medians = links.select_dtypes("floating").groupby(bins, observed=True).median()
    dot_size = np.clip(3000 / len(links), 4, 20)
    for name, colour in _coloured(names):
        if name in _MAIN_COLOURS:
            axes.scatter(distances, links[f"{name}_db"], dot_size, colour, alpha=0.6, linewidths=0, label=name)
        else:
            axes.plot(medians["distance_m"], medians[f"{name}_db"], color=colour, linewidth=2, label=name)
    axes.xaxis.set_major_formatter("{x:g}")
    labelled_digits = "25" if distances.max() > 10 * distances.min() else "23456789"
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in labelled_digits else "")
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right upper")
    return figure


def plot_along_route(links: pd.DataFrame, names: list[str]) -> Figure:
    """The same losses in the order of the receivers, with a panel for each of the first few transmitters."""
    routes = list(links.groupby("tx", sort=False))[:_MOST_ROUTES]
    figure = Figure(figsize=(11, 1.2 + 3 * len(routes)), dpi=130, layout="constrained")
    for (sender, route), axes in zip(routes, figure.subplots(len(routes), squeeze=False).flat, strict=True):
        steps = np.hypot(np.diff(route["x"]), np.diff(route["y"]))
        travelled = np.append(0, np.cumsum(steps))
        for name, colour in _coloured(names):
            style = {"linewidth": 1.3, "zorder": 3} if name in _MAIN_COLOURS else {"linewidth": 0.7, "zorder": 2}
            axes.plot(travelled, route[f"{name}_db"], color=colour, label=name, **style)
        axes.set(xlabel="Distance from each receiver to the next, summed (m)", ylabel="Path loss (dB)")
        axes.set_title(f"From {sender}", parse_math=False)
        axes.grid(alpha=0.3)
    figure.legend(handles=figure.axes[0].lines, loc="outside right upper")
    return figure


def plot_rings(profiles: pd.DataFrame) -> Figure:
    """The table of p1816.csv, with a panel for each kind of profile and a colour for each ring."""
    figure = Figure(figsize=(14, 4.8), dpi=120, layout="constrained")
    lowest_db = profiles.query("profile == 'envelope'")["traced_db"].fillna(0).min()
    floor_db = np.clip(10 * np.floor(lowest_db / 10), *_RING_FLOORS_DB)
    for kind, axes in zip(_RING_PANELS, figure.subplots(1, 3, sharey=True), strict=True):
        title, column, label = _RING_PANELS[kind]
        for number, (_, rows) in enumerate(profiles[profiles["profile"] == kind].groupby("from_m")):
            ring = rows.iloc[0]
            name = f"{ring.from_m:.0f} to {ring.to_m:.0f} m, {ring.links} links"
            if not ring.in_range:
                name += ", out of range"
            colour = f"C{number}"
            axes.plot(rows[column], rows["traced_db"], ".-", color=colour, linewidth=0.8, markersize=4, label=name)
            axes.plot(rows[column], rows["p1816_db"], "--", color=colour)
        axes.set(title=title, xlabel=label, ylim=(floor_db, 8))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Power over the first path, or the mobile's direction (dB)")
    figure.axes[0].legend(fontsize=8)
    figure.suptitle("Long-term profiles out of sight: traced (points) and ITU-R P.1816 (dashed)")
    return figure


def _coloured(names: list[str]) -> list[tuple[str, str]]:
    model_colours = iter(_MODEL_COLOURS)
    return [(name, _MAIN_COLOURS.get(name) or next(model_colours)) for name in names]
