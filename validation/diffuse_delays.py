"""How well the law that a comparison fits to each link's diffuse delays follows the paths that were drawn."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from city_models import studies

import raytrace as rt
from raytrace.channel.expected_profile import LinkDelays, drawn_profile, expected_profile
from raytrace.workflows.comparison.rings import link_delays

OFFICE = Path(__file__).parents[1] / "scenes/office.toml"
BINS = 30
BINS_IN_A_SPAN = 10


def links_out_of_sight(study: rt.Study) -> list[LinkDelays]:
    """Traces the study."""
    result = rt.run(study, keep_paths=True)
    links = result.links.reset_index(names="link").query("status == 'ok' and not los")
    sites = {transmitter.name: transmitter.position for transmitter in result.study.transmitters}
    lines = links[["x", "y", "z"]].to_numpy() - [sites[name] for name in links["tx"]]
    links = links.assign(straight_distance=np.linalg.norm(lines, axis=1))
    is_diffuse = result.paths["interactions"].to_numpy() == "C"
    return link_delays(result.channel(), is_diffuse, links)


def errors_by_span(links: list[LinkDelays], step: float) -> list[str]:
    """For each span of bins, the RMS of the mean profile with the law less that of the paths, and of their noise."""
    expected = np.array([expected_profile(link, step, BINS + 1)[:BINS] for link in links])
    drawn = np.array([drawn_profile(link, step, BINS + 1)[:BINS] for link in links])
    errors_db = 10 * np.log10(expected.mean(axis=0) / drawn.mean(axis=0))
    noise_db = 10 / np.log(10) * drawn.std(axis=0) / np.sqrt(len(links)) / drawn.mean(axis=0)
    errors, noises = (np.sqrt(np.mean(db.reshape(-1, BINS_IN_A_SPAN) ** 2, axis=1)) for db in (errors_db, noise_db))
    return [f"{error:.1f} ({noise:.1f})" for error, noise in zip(errors, noises, strict=True)]


def agreement(data: Path) -> pd.DataFrame:
    """A row for Munich and one for the office."""
    _, mast = studies(data)
    office = rt.load_study(OFFICE)
    office = replace(office, receivers=rt.Receivers(grid=replace(office.receivers.grid, cell=1.5)))
    rows = []
    for name, study, bandwidth in (("from the mast", mast, 10e6), ("in the office example", office, 100e6)):
        links = links_out_of_sight(study)
        rows.append((f"{len(links):,} {name}, at {bandwidth / 1e6:.0f} MHz", *errors_by_span(links, 1 / bandwidth)))
    spans = [f"bins {first} to {first + BINS_IN_A_SPAN - 1} (dB)" for first in range(0, BINS, BINS_IN_A_SPAN)]
    return pd.DataFrame(rows, columns=["links out of sight", *spans])
