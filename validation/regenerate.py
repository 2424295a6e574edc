"""Measures every table of docs/validation.md and docs/performance.md anew, and writes it in its place."""

import argparse
import re
from pathlib import Path

import against_3gpp
import benchmark
import city_models
import convergence
import diffuse_delays
import diffuse_noise
import exact
import loading
import many_links
import measured_places
import office_survey
import pandas as pd
import progressive
import route_steps
import scale
import sweeps
import waits

DOCS = Path(__file__).parent.parent / "docs"
TABLES = {
    "exact": exact.errors,
    "places": measured_places.spreads_of_error,
    "flat": measured_places.spreads_in_a_flat,
    "3gpp": against_3gpp.side_by_side,
    "sweeps": sweeps.compared,
    "survey": office_survey.scored,
    "city": city_models.compared,
    "delays": diffuse_delays.agreement,
    "noise": diffuse_noise.sizes,
    "steps": route_steps.sizes,
    "convergence": convergence.changes,
    "waits": waits.against_the_first_release,
    "sionna": benchmark.against_sionna,
    "growth": scale.growth,
    "clutter": scale.cost_of_clutter,
    "soft": scale.cost_of_soft_shadows,
    "jobs": scale.large_jobs,
    "commands": scale.commands,
    "progressive": progressive.steps,
    "loading": loading.loading_times,
    "statistics": many_links.statistics_time,
}


def as_cell(value: object) -> str:
    """A float is given to three figures, or as a whole number from 100 on, with a true minus sign."""
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return ""
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return digits.replace("-", "−")


def as_markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(as_cell, row))} |" for row in rows)


def write_in_place(name: str, markdown: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->, on whichever page has them."""
    place = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in (DOCS / "validation.md", DOCS / "performance.md"):
        page.write_text(place.sub(rf"\g<1>{markdown}\n\g<2>", page.read_text("utf-8")), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data that docs/validation.md describes")
    parser.add_argument("--only", action="append", choices=TABLES, help="one table; all by default")
    options = parser.parse_args()
    if not (options.data / "munich").is_dir():
        parser.error(f"{options.data} has no munich/ folder. docs/validation.md describes the data.")
    for name in options.only or TABLES:
        markdown = as_markdown(TABLES[name](options.data))
        print(markdown, end="\n\n", flush=True)
        write_in_place(name, markdown)


if __name__ == "__main__":
    main()
