"""Pictures of profiles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raytrace.channel.profile import Profile
from raytrace.errors import InputError

_RANGE_DB = 40
_SCALES = {
    "delay": (1e9, "Delay (ns)"),
    "doppler": (1.0, "Doppler shift (Hz)"),
    "elevation": (180 / np.pi, "Elevation (°)"),
}
_LINE, _WINDOW, _INTERVAL = "#1f5fa8", "#f2c14e", "#c0392b"


def plot_profile(profile: Profile) -> Figure:
    """One profile, with its mean, its 90 % window and its 15 dB interval."""
    if len(profile) != 1 or not profile.power.any():
        raise InputError("a picture is of one profile that has some power. Choose it as profile[number].")
    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
    draw_profile(figure, (1, 1, 1), profile[0])
    return figure


def draw_profile(figure: Any, place: Any, profile: Profile, title: str = "") -> Axes:
    levels = 10 * np.log10(np.maximum(profile.power, 1e-300))
    top = levels.max() + 3
    floor = min(top - _RANGE_DB, 10 * np.log10(profile.noise) - 8 if profile.noise else np.inf)
    is_polar = profile.axis == "azimuth"
    axes = figure.add_subplot(*place, projection="polar" if is_polar else None)
    factor, label = _SCALES.get(profile.axis, (1.0, ""))
    places, levels = profile.values * factor, np.maximum(levels, floor)
    if profile.step:
        axes.plot(places, levels, color=_LINE, linewidth=0.8)
    else:
        axes.vlines(places, floor, levels, color=_LINE, linewidth=0.8)
        axes.plot(places[levels > floor], levels[levels > floor], ".", color=_LINE, markersize=4)
    axes.set_ylim(floor, top)
    if profile.total_power() > 0:
        _mark(axes, profile, factor, floor, top)
    if is_polar:
        axes.set_yticks(np.arange(np.ceil(floor / 10), top / 10)[1:] * 10)
        axes.yaxis.set_major_formatter("{x:.0f} dB")
        axes.tick_params(labelsize=8)
    else:
        axes.set(xlabel=label, ylabel="Power (dB)")
        axes.legend(fontsize=8, loc="upper right")
    shown, unit = (
        (np.degrees(profile.spread()), "°") if is_polar else (profile.spread() * factor, " " + label.split("(")[1][:-1])
    )
    axes.set_title(f"{title or profile.axis.capitalize()}: spread {shown:.3g}{unit.replace(' °', '°')}", fontsize=10)
    return axes


def _mark(axes: Axes, profile: Profile, factor: float, floor: float, top: float) -> None:
    window = np.linspace(*profile.window_edges(90), 60) * factor
    axes.fill_between(window, floor, top, color=_WINDOW, alpha=0.3, linewidth=0, label="90 % window")
    interval = np.linspace(*profile.interval_edges(15), 60) * factor
    axes.plot(interval, np.full(60, top - 18), color=_INTERVAL, linewidth=1.5, label="15 dB interval")
    axes.plot([profile.mean() * factor] * 2, [floor, top], "k--", linewidth=0.8, label="mean")
    if profile.cut_off and profile.axis != "azimuth":
        axes.axhline(10 * np.log10(profile.cut_off), color="#777777", linestyle=":", label="cut-off")
