"""The page of a run: its coverage in figures, maps and distributions, and the paths of a few links."""

from pathlib import Path
from typing import Any

import numpy as np

from raytrace.channel.directions import angles_of
from raytrace.kernels.records import Array
from raytrace.report.chosen_links import Chosen, is_diffuse, shown_links, strongest_exact
from raytrace.report.layers import layers_of
from raytrace.report.page import Page
from raytrace.report.page_parts import count_text, finish_page, value_text
from raytrace.report.widgets import Marker, cdf_of, map_of, rays_of, site_markers, stems_of
from raytrace.runs.network import margin_db
from raytrace.runs.result import RayPath, Result
from raytrace.study.frequencies import frequency_text
from raytrace.study.network_settings import Network

_MOST_RAYS = 20  # on the map of a link
_MOST_STEMS = 500  # of exact paths in its profiles


def write_run_page(result: Result, file: Path, show: Chosen = None) -> None:
    """Writes report.html, with the paths to the receivers in `show`."""
    study = result.study
    data = result._data
    subtitle = f"{count_text(len(study.transmitters), 'transmitter')} and {count_text(len(data['rx']), 'receiver')}."
    page = Page("Provisional coverage report" if result.is_provisional else "Coverage report", subtitle)
    _add_coverage(page, result)

    page.heading("Maps")
    markers = site_markers(study)
    places = np.column_stack([data["x"], data["y"]])
    page.widgets(map_of(layers_of(result), places, study.receivers.grid, markers))
    _add_distributions(page, result)

    page.heading("Chosen receivers")
    for sender, receiver, paths in shown_links(result, show):
        _add_link(page, result, sender, receiver, paths, markers[sender])
    finish_page(page, study, result.warnings, {"trace": result.settings}, float(np.median(data["z"])), file)


def _add_coverage(page: Page, result: Result) -> None:
    """The headline figures of each band, and what counts as covered."""
    study = result.study
    of_what = "of the area" if study.receivers.grid else "of the receivers"
    for row in result.network_summary.to_dict("records"):
        figures = {f"{of_what} covered at {frequency_text(row['band_hz'])}": value_text(row["covered_percent"], "%")}
        if "covered_indoors_percent" in row:
            figures["covered in buildings"] = value_text(row["covered_indoors_percent"], "%")
        figures["median received power"] = value_text(row["median_power_dbm"], "dBm")
        figures["median SINR"] = value_text(row["median_sinr_db"], "dB")
        page.figures(figures)
    criterion = _criterion(study.network or Network())
    if study.network is None:
        criterion += " These are defaults, which [network] in the study changes."
    page.text(criterion)


def _add_distributions(page: Page, result: Result) -> None:
    area = result.network[result.network["in_area"]]
    bands = {frequency_text(band): rows for band, rows in area.groupby("band_hz")}
    powers = {band: rows["power_dbm"] for band, rows in bands.items()}
    sinrs = {band: rows["sinr_db"] for band, rows in bands.items()}
    spreads = {band: rows["rms_delay_spread_ns"].dropna() for band, rows in bands.items()}
    page.heading("Distributions")
    page.widgets(
        cdf_of("Received power", "Power (dBm)", powers),
        cdf_of("SINR", "SINR (dB)", sinrs),
        cdf_of("Delay spread", "RMS delay spread (ns)", spreads),
    )


def _add_link(page: Page, result: Result, sender: int, receiver: int, paths: list[RayPath], marker: Marker) -> None:
    data = result._data
    end = np.array([data[axis][receiver] for axis in "xyz"])
    x, y, z = end
    sender_name = result.study.transmitters[sender].name
    page.heading(f"Receiver {data['rx'][receiver]} at ({x:.1f}, {y:.1f}, {z:.1f}) m, from {sender_name}", 3)
    exact = strongest_exact(paths, _MOST_STEMS)
    diffuse = [path for path in paths if path.gain and is_diffuse(path)]
    if not (exact or diffuse):
        page.text("No path reaches it.")
        return
    power_dbm = data["power_dbm"][sender, receiver]
    path_count = data["paths"][sender, receiver]
    spread_ns = data["rms_delay_spread_ns"][sender, receiver]
    page.text(f"{power_dbm:.1f} dBm by {count_text(path_count, 'path')}. RMS delay spread {spread_ns:.1f} ns.")
    if diffuse and exact:
        page.text("The map shows only exact paths. The profiles also show those that stand for diffuse power.")
    elif diffuse:
        page.text("Only diffuse power reaches it, so there are no rays to draw.")
    page.widgets(*_link_widgets(exact, diffuse, end, marker))


def _link_widgets(exact: list[RayPath], diffuse: list[RayPath], end: Array, marker: Marker) -> list[dict[str, Any]]:
    """A map of the strongest exact paths, if there are any, and the profiles of all."""
    paths = exact + diffuse
    are_diffuse = np.arange(len(paths)) >= len(exact)
    gains_db = 20 * np.log10([abs(path.gain) for path in paths])
    delays_ns = np.array([path.delay * 1e9 for path in paths])
    azimuths = angles_of(np.array([path.arrival for path in paths]))[0]
    profiles = [
        stems_of("stems", "Delay profile", "Delay (ns)", delays_ns, gains_db, are_diffuse),
        stems_of("polar", "Angular profile", "Azimuth of arrival (°)", np.degrees(azimuths), gains_db, are_diffuse),
    ]
    routes = [path.points for path in exact[:_MOST_RAYS]]
    if not routes:
        return profiles
    return [rays_of(routes, gains_db[: len(routes)], end, marker), *profiles]


def _criterion(network: Network) -> str:
    text = f"Covered means at least {network.threshold_dbm:g} dBm"
    if network.sinr_threshold_db is not None:
        text += f" and {network.sinr_threshold_db:g} dB of SINR"
    if network.shadowing_db:
        text += f", with a margin of {margin_db(network):.1f} dB for {100 * network.reliability:g} % reliability"
        text += f" in {network.shadowing_db:g} dB of shadowing"
    text += f". SINR is in {frequency_text(float(network.bandwidth))}, "
    text += f"with a noise figure of {network.noise_figure_db:g} dB."
    return text
