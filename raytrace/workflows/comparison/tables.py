"""The trace beside every empirical model that suits the scene, and beside measurements."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from raytrace.engine.records.paths import DIFFUSE
from raytrace.errors import InputError, real_array
from raytrace.geometry.terrain import terrain_of
from raytrace.kernels.records import Array
from raytrace.models.p1816 import UNCONFIRMED
from raytrace.runs.result import Result
from raytrace.runs.run import run_for_paths
from raytrace.study.frequencies import in_hertz
from raytrace.study.receivers import positions
from raytrace.study.settle import settled
from raytrace.study.study import Study
from raytrace.workflows.comparison.predictions import predict
from raytrace.workflows.comparison.rings import ring_profiles
from raytrace.workflows.one_band import at_one_frequency
from raytrace.workflows.straight_lines import antenna_gains_db
from raytrace.workflows.survey import Survey, read_survey, scores

_MOST_RECEIVERS = 3000
_COUNTS = ("los", "floors", "light_walls", "heavy_walls")  # the inputs that have no unit


@dataclass(frozen=True, eq=False)
class Comparison:
    """`links`, `scores` and `profiles` are the tables that docs/models.md describes, and `result` is the trace."""

    links: pd.DataFrame
    scores: pd.DataFrame
    profiles: pd.DataFrame
    result: Result
    warnings: list[str]


def compare(
    study: Study,
    measured: str | os.PathLike[str] | None = None,
    *,
    bandwidth: float | str = 10e6,
    rings: Sequence[float] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Comparison:
    """On the study's links, or on those of a `measured` table. `bandwidth` and the edges of `rings` are for P.1816."""
    bandwidth = in_hertz("bandwidth", bandwidth)
    if rings is not None and (len(rings) < 2 or (np.diff(real_array("rings", rings, least=0)) <= 0).any()):
        raise InputError("rings must be two or more rising distances, in metres.")
    warnings: list[str] = []
    survey = None if measured is None else read_survey(study, measured, warnings)
    study = survey.study if survey else _thinned(study, warnings)
    result = run_for_paths(study, threads, progress)
    warnings = result.warnings + warnings
    links = _usable_links(result, survey, warnings)

    senders = links["sender"].to_numpy()
    starts = np.array([transmitter.position for transmitter in result.study.transmitters])[senders]
    ends = links[["x", "y", "z"]].to_numpy()
    inputs, losses, in_range = predict(result.study, starts, ends, links["los"].to_numpy(), warnings)
    gains_db = antenna_gains_db(result.study, senders, ends - starts)
    losses = {name: values - gains_db for name, values in losses.items()}

    profiles = pd.DataFrame()
    if "building_height" in inputs:
        dx, dy, _ = (ends - starts).T
        distances = np.linalg.norm(ends - starts, axis=1)
        ring_links = inputs.assign(link=links["link"], bearing=np.arctan2(dy, dx), straight_distance=distances)
        is_out_of_sight = ~links["los"] & (links["status"] == "ok")
        is_diffuse = result.paths["interactions"].to_numpy() == chr(DIFFUSE)
        profiles = ring_profiles(result.channel(), is_diffuse, ring_links[is_out_of_sight], bandwidth, rings)
        warnings += _profile_warnings(profiles)

    table = links[["tx", "rx", "x", "y", "z", "los"]].assign(**_with_units(inputs))
    table = table.assign(**links.filter(["measured_db", "traced_db"]))
    table = table.assign(**{f"{name}_db": values for name, values in losses.items()})
    return Comparison(table, _scored(links, losses, in_range), profiles, result, warnings)


def _thinned(study: Study, warnings: list[str]) -> Study:
    """Settled at one frequency, and with no more receivers than the models can take in good time."""
    terrain = terrain_of(study.scene)
    study = settled(at_one_frequency(study, warnings), terrain, warnings)
    points = positions(study.receivers, terrain)
    if len(points) <= _MOST_RECEIVERS:
        return study
    warnings.append(f"Of {len(points):,} receivers, {_MOST_RECEIVERS:,} are picked at random for the comparison.")
    chosen = np.sort(np.random.default_rng(0).choice(len(points), _MOST_RECEIVERS, replace=False))
    names = np.array(study.receivers.names or range(len(points)))[chosen].tolist()
    receivers = replace(study.receivers, points=points[chosen], names=names, route=None, grid=None)
    return replace(study, receivers=receivers)


def _usable_links(result: Result, survey: Survey | None, warnings: list[str]) -> pd.DataFrame:
    """The measured links, or else all, that end in the open. Each has its number as a `link` and its `sender`'s."""
    receiver_count = len(result.links) // len(result.study.transmitters)
    links = result.links.rename(columns={"path_loss_db": "traced_db"}).reset_index(names="link")
    links["sender"] = links["link"] // receiver_count
    if survey:
        links = links.iloc[survey.tx * receiver_count + survey.rx].assign(measured_db=survey.loss_db)
    is_usable = links["status"].isin(["ok", "no_path"])
    if not is_usable.any():
        raise InputError("every receiver is in a building or on a transmitter, so there is nothing to compare.")
    if not is_usable.all():
        warnings.append(
            f"{(~is_usable).sum():,} of {len(links):,} links end in a building or on a transmitter, and are left out."
        )
    return links[is_usable].reset_index(drop=True)


def _profile_warnings(profiles: pd.DataFrame) -> list[str]:
    if not len(profiles):
        return ["No ring has five links out of sight, so P.1816 is left out."]
    warnings = [UNCONFIRMED]
    envelope = profiles.query("profile == 'envelope'")
    has_value = envelope["traced_db"].notna()
    gap_count = (~has_value).sum()
    if gap_count:
        warnings.append(
            f"The traced envelope, a median, has no value in {gap_count} of {len(envelope)} bins, "
            "where most links have no path."
        )
    fitted_count = (has_value & (2 * envelope["links_with_paths"] < envelope["links"])).sum()
    if fitted_count:
        warnings.append(
            f"In {fitted_count} of {len(envelope)} bins most links have no path, so the traced envelope there rests on "
            "a gamma law fitted to each link's diffuse delays. Do not rely on its far tail."
        )
    return warnings


def _with_units(inputs: pd.DataFrame) -> pd.DataFrame:
    """With the unit in each column's name, and the angle in degrees."""
    table = inputs.rename(columns=lambda name: name if name in _COUNTS else f"{name}_m")
    if "street_angle" in inputs:
        table["street_angle_deg"] = np.degrees(table.pop("street_angle_m"))
    return table


def _scored(links: pd.DataFrame, losses: dict[str, Array], in_range: dict[str, Array]) -> pd.DataFrame:
    """The scores against any measurements and then against the trace, each from the best down."""
    traced_db = links["traced_db"].to_numpy()
    tables = {}
    if "measured_db" in links:
        tables["measured"] = scores({"traced": traced_db} | losses, links["measured_db"].to_numpy())
    tables["traced"] = scores(losses, traced_db)
    ranked = {truth: table.sort_values("rms_db") for truth, table in tables.items()}
    table = pd.concat(ranked, names=["against"]).reset_index()
    percentages = {name: 100 * is_in_range.mean() for name, is_in_range in in_range.items()}
    table["in_range_percent"] = table["model"].map(percentages)
    return table[table["links"] > 0].reset_index(drop=True)
