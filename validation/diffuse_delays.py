"""How well the law that a comparison fits to each link's diffuse delays follows the paths that were drawn.

python validation/diffuse_delays.py DATA
"""

import sys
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
    result = rt.run(study, keep_paths=True, threads=1)
    links = result.links.reset_index(names="link").query("status == 'ok' and not los")
    sites = {transmitter.name: transmitter.position for transmitter in result.study.transmitters}
    lines = links[["x", "y", "z"]].to_numpy() - [sites[name] for name in links["tx"]]
    links = links.assign(straight_distance=np.linalg.norm(lines, axis=1))
    is_diffuse = result.paths["interactions"].to_numpy() == "C"
    return link_delays(result.channel(), is_diffuse, links)


def agreement(links: list[LinkDelays], step: float) -> pd.DataFrame:
    """For each span of bins, the mean profile with the law less that of the paths, and the latter's standard error."""
    expected = np.array([expected_profile(link, step, BINS + 1)[:BINS] for link in links])
    drawn = np.array([drawn_profile(link, step, BINS + 1)[:BINS] for link in links])
    errors_db = 10 * np.log10(expected.mean(axis=0) / drawn.mean(axis=0))
    noise_db = 10 / np.log(10) * drawn.std(axis=0) / np.sqrt(len(links)) / drawn.mean(axis=0)
    errors_db = errors_db.reshape(-1, BINS_IN_A_SPAN)
    noise_db = noise_db.reshape(-1, BINS_IN_A_SPAN)
    columns = {
        "links": len(links),
        "first bin": np.arange(0, BINS, BINS_IN_A_SPAN),
        "mean (dB)": errors_db.mean(axis=1),
        "RMS (dB)": np.sqrt(np.mean(errors_db**2, axis=1)),
        "RMS noise of the paths (dB)": np.sqrt(np.mean(noise_db**2, axis=1)),
    }
    return pd.DataFrame(columns).round(1)


def main(data: Path) -> None:
    """Prints the agreement in Munich at 10 MHz, and in the office at 100 MHz."""
    _, mast = studies(data)
    office = rt.load_study(OFFICE)
    office = replace(office, receivers=rt.Receivers(grid=replace(office.receivers.grid, cell=1.5)))
    for name, study, bandwidth in (("Munich", mast, 10e6), ("office", office, 100e6)):
        table = agreement(links_out_of_sight(study), 1 / bandwidth)
        print(name, table.to_string(index=False), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
