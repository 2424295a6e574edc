"""Fits a study to measurements, scores the fit, and saves the fitted study."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from raytrace.engine.workers import Workers
from raytrace.errors import InputError
from raytrace.geometry.point_tree import compact_order
from raytrace.kernels.records import Array
from raytrace.runs.progress import compile_notice, progress_bar
from raytrace.runs.setup import set_up
from raytrace.study.rewrite import tables_for, write_study
from raytrace.study.study import Study
from raytrace.workflows.calibration.baselines import baseline_losses
from raytrace.workflows.calibration.fit import Fit, cross_validated
from raytrace.workflows.calibration.unknowns import Unknown, changed
from raytrace.workflows.survey import read_survey, scores

_FOLDS = 5
_FEWEST_LINKS = 10
_EXTRA_RANGE_DB = 10.0  # other materials bring up paths that the first ones left weak
_SMALLEST_STEP = 1e-3  # in standard deviations of the prior; an unknown that moves less keeps its value
_LARGEST_LIKELY_OFFSET_DB = 20


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted `study`, how much of it was `fitted`, and the tables that docs/models.md describes."""

    study: Study
    fitted: str
    parameters: pd.DataFrame
    scores: pd.DataFrame
    links: pd.DataFrame
    warnings: list[str]


def calibrate(
    study: Study, measured: str | os.PathLike[str], *, threads: int | None = None, progress: bool = False
) -> Calibration:
    """Fit the materials, the walls' extra losses, the clutter and an offset to a `measured` table."""
    warnings: list[str] = []
    survey = read_survey(study, measured, warnings)
    if study.scene.has_clutter:
        warnings.append("The scene has clutter, so only the offset is fitted. To fit materials, take the clutter out.")
    wider = replace(study.trace, dynamic_range_db=study.trace.dynamic_range_db + _EXTRA_RANGE_DB)
    setup = set_up(replace(survey.study, trace=wider), progress)
    with Workers(threads) as workers, progress_bar(3, progress, "Fitting", "steps") as advance:
        with compile_notice(progress):
            fit = Fit(setup, survey, workers, advance.report)
        advance(1)
        _check_reach(fit.is_reached, measured, warnings)
        ends = setup.points[survey.rx[fit.is_reached]]
        # Each fold is one part of the area, since neighbours' errors are alike and would flatter the fit.
        folds = np.array_split(compact_order(ends), _FOLDS)
        stage, steps, held_out_db = cross_validated(fit, folds, advance)

    losses = {"uncalibrated": fit.exact(0 * steps), "calibrated": fit.exact(steps), "cross_validated": held_out_db}
    links = _link_table(setup.study, survey.tx[fit.is_reached], ends, fit.measured_db, losses, folds)
    values = [_rounded_value(unknown, step) for unknown, step in zip(fit.unknowns, steps, strict=True)]
    starts = [(unknown.material, unknown.key, unknown.start) for unknown in fit.unknowns]
    parameters = pd.DataFrame(starts, columns=["material", "key", "start"]).assign(fitted=values)
    offset_db = values[0]
    if abs(offset_db) > _LARGEST_LIKELY_OFFSET_DB:
        warnings.append(
            f"The offset is {offset_db:.0f} dB. Check the power, the antennas' gains and the cables' losses."
        )
    fitted_study = changed(study, fit.unknowns, values)
    return Calibration(fitted_study, stage.name, parameters, _score_table(links), links, setup.warnings + warnings)


def write_calibrated(calibration: Calibration, source: Path, target: Path) -> None:
    """Saves the study file `source` as `target`, with the fitted values in it."""
    tables = tables_for(source, target)
    for material, key, _, value in calibration.parameters.query("start != fitted").itertuples(index=False):
        if isinstance(material, str):
            materials = tables.setdefault("materials", {})
            materials.setdefault(material, {"base": material})[key] = value
        else:
            tables["scene"][key] = value
    error_db = calibration.scores.set_index("model")["rms_db"]["cross_validated"]
    note = f"Calibrated on {len(calibration.links)} links, with a cross-validated error of {error_db:.1f} dB RMS."
    write_study(tables, note, target)


def _check_reach(is_reached: Array, measured: str | os.PathLike[str], warnings: list[str]) -> None:
    count = int(is_reached.sum())
    if count < _FEWEST_LINKS:
        raise InputError(
            f"{measured}: paths reach {count} of its links, and a fit needs {_FEWEST_LINKS}. Check the places."
        )
    if count < len(is_reached):
        warnings.append(f"No path reaches {len(is_reached) - count} measured links, so they are left out.")


def _rounded_value(unknown: Unknown, step: float) -> float:
    """As it is written in the new study."""
    return float(f"{unknown.value(step):.4g}") if abs(step) > _SMALLEST_STEP else unknown.start


def _link_table(
    study: Study, senders: Array, ends: Array, measured_db: Array, losses: dict[str, Array], folds: list[Array]
) -> pd.DataFrame:
    """A row for each link, with its measured loss, these `losses` and those of the baselines."""
    starts = np.array([transmitter.position for transmitter in study.transmitters])[senders]
    baselines = baseline_losses(study, senders, starts, ends, measured_db, folds)
    columns = {
        "tx": [study.transmitters[sender].name for sender in senders],
        "x": ends[:, 0],
        "y": ends[:, 1],
        "z": ends[:, 2],
        "distance_m": np.linalg.norm(ends - starts, axis=1),
        "measured_db": measured_db,
    }
    columns |= {f"{name}_db": values for name, values in (losses | baselines).items()}
    return pd.DataFrame(columns)


def _score_table(links: pd.DataFrame) -> pd.DataFrame:
    columns = [name for name in links.filter(like="_db") if name != "measured_db"]
    predictions = {name.removesuffix("_db"): links[name].to_numpy() for name in columns}
    return scores(predictions, links["measured_db"].to_numpy()).reset_index()
