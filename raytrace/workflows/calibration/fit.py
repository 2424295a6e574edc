"""The least-squares fit of a calibration. The paths are found once, and only their fields are worked out again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from raytrace.engine.field.radio import Radio, radio_of
from raytrace.engine.search.budget import Report, no_report, reporting_on
from raytrace.engine.tracers.depth import Depth, depth_warnings
from raytrace.engine.tracers.fitting import GIGABYTE, cut_warnings
from raytrace.engine.tracers.replay import Replay
from raytrace.engine.tracers.tracer import Source
from raytrace.engine.workers import Workers
from raytrace.kernels.records import Array
from raytrace.physics.materials import Catalogue
from raytrace.runs.setup import Setup
from raytrace.workflows.calibration.unknowns import Stage, Unknown, changed, stages_of, unknowns_of
from raytrace.workflows.survey import Survey

LossModel = Callable[[Array], Array]  # from the steps of all the unknowns to the loss of each reached link, in dB

_FIRST_SCATTER_DB = 4.0  # a guess at that of a measurement about the fit
_LEAST_SCATTER_DB = 0.5  # a bound on the next guesses
_SCATTER_ROUNDS = 3  # at most
_SETTLED_SCATTER_RATIO = 1.5  # a guess that changes by less than this needs no further round
_PATHS_IN_FIT = 20_000  # over all links, in the quick model
_FEWEST_PATHS = 30  # for each link there
_PATHS_SHARE = 0.3  # of a search's memory, that the paths of all links may take beside it
_NOTABLE_BOOST_DB = 1.0
_CONFIDENCE = 0.95  # of the interval of a richer fit's gain. With few folds, chance often gains one standard error
_DIFFERENCE_STEP = 0.02  # for slopes, in standard deviations of the prior


class Fit:
    """The loss of each measured link as a function of the unknowns' steps. Only links that paths reach count."""

    def __init__(self, setup: Setup, survey: Survey, workers: Workers, report: Report = no_report) -> None:
        self._setup = setup
        self._workers = workers
        frequency = setup.study.frequency
        tracer = setup.tracer([frequency], workers, can_replay=True)
        self.unknowns: list[Unknown] = unknowns_of(setup.study, setup.layout, setup.radios[frequency])
        is_wanted = setup.wanted[survey.tx, survey.rx]
        self._rows_by_sender = [
            np.flatnonzero(is_wanted & (survey.tx == number)) for number in range(len(setup.senders))
        ]
        bytes_per_link = _PATHS_SHARE * setup.study.trace.memory_gb * GIGABYTE / max(int(is_wanted.sum()), 1)
        self._replays = []
        depths_by_source = {}
        cuts_by_source = {}
        for number, rows in enumerate(self._rows_by_sender):
            name = f"transmitter {setup.study.transmitters[number].name!r}"
            source = Source(setup.senders[number], setup.receivers[survey.rx[rows]], reporting_on(name, report))
            self._replays.append(Replay.traced(tracer, source, bytes_per_link))
            depths_by_source[name] = source.depth or Depth(0, 0.0)
            cuts_by_source[name] = source.cuts
        setup.warnings.extend(depth_warnings(depths_by_source, setup.study.trace))
        setup.warnings.extend(cut_warnings(cuts_by_source, setup.study.trace))
        setup.warnings.extend(_thinning_warnings(self._replays, setup.study.trace.memory_gb))
        self.is_reached = np.ones(len(survey.tx), bool)  # so that the next line sees every row
        self.is_reached = np.isfinite(self.exact(np.zeros(len(self.unknowns))))
        self.measured_db = survey.loss_db[self.is_reached]

    def exact(self, steps: Array) -> Array:
        """The losses by all the paths that there was room for."""
        return self._losses(self._replays, steps)

    def quick_model(self, steps: Array) -> LossModel:
        """A stand-in for `exact` that replays only the strongest paths, and agrees with it at these steps."""
        paths_per_link = max(_PATHS_IN_FIT // len(self.measured_db), _FEWEST_PATHS)
        radio, _ = self._radio_and_offset(steps)
        thinned = [replay.thinned(radio, paths_per_link) for replay in self._replays]
        correction_db = self.exact(steps) - self._losses(thinned, steps)
        return lambda trial_steps: self._losses(thinned, trial_steps) + correction_db

    def solved(self, model: LossModel, stage: Stage, rows: Array) -> Array:
        """The likeliest steps, given the measurements of these rows. The less they scatter, the more they count."""

        def residuals(free: Array, scatter_db: float) -> Array:
            """Those of the measurements and then those of the prior, each in its standard deviations."""
            errors_db = (model(stage.steps @ free) - self.measured_db)[rows]
            return np.append(errors_db / scatter_db, free)

        def slopes(free: Array, scatter_db: float) -> Array:
            trials = [free, *(free + _DIFFERENCE_STEP * np.eye(len(free)))]
            here, *moved = self._workers.map(lambda trial: residuals(trial, scatter_db), trials)
            return (np.transpose(moved) - here[:, None]) / _DIFFERENCE_STEP

        low, high = stage.bounds.T
        free = np.clip(0, low + (high - low).clip(max=1) / 2, high - _DIFFERENCE_STEP)  # near 0, but off the bounds
        scatter_db = _FIRST_SCATTER_DB
        for _ in range(_SCATTER_ROUNDS):
            solution = least_squares(residuals, free, slopes, (low, high), ftol=1e-3, max_nfev=20, args=(scatter_db,))
            free = solution.x
            assumed_db = scatter_db
            rms_residual = float(np.sqrt(np.mean(solution.fun[: len(rows)] ** 2)))
            scatter_db = max(assumed_db * rms_residual, _LEAST_SCATTER_DB)
            if 1 / _SETTLED_SCATTER_RATIO < scatter_db / assumed_db < _SETTLED_SCATTER_RATIO:
                break
        return stage.steps @ free

    def _radio_and_offset(self, steps: Array) -> tuple[Radio, float]:
        values = [unknown.value(step) for unknown, step in zip(self.unknowns, steps, strict=True)]
        study = changed(self._setup.study, self.unknowns, values)
        scene = replace(self._setup.layout.scene, clutter_db_per_m=study.scene.clutter_db_per_m)
        layout = replace(self._setup.layout, scene=scene)
        catalogue = Catalogue(study.materials, study.frequency)
        radio = radio_of(layout, catalogue, [*study.transmitters, study.receivers], study.trace, study.air)
        return radio, study.scene.offset_db

    def _losses(self, replays: list[Replay], steps: Array) -> Array:
        radio, offset_db = self._radio_and_offset(steps)
        power = np.zeros(len(self.is_reached))
        for replay, rows in zip(replays, self._rows_by_sender, strict=True):
            power[rows] = replay.mean_power(radio)
        with np.errstate(divide="ignore"):
            return offset_db - 10 * np.log10(power[self.is_reached])


def _thinning_warnings(replays: list[Replay], memory_gb: float) -> list[str]:
    """One if the paths that there was no room for matter to some links."""
    boosts = np.concatenate([replay.boosts for replay in replays])
    count = int((np.abs(10 * np.log10(boosts)) > _NOTABLE_BOOST_DB).sum())
    if not count:
        return []
    return [
        f"To fit in memory_gb = {memory_gb:g}, the fit keeps only each link's strongest paths. On {count:,} links the "
        f"others add over {_NOTABLE_BOOST_DB:g} dB, and are taken to change as those do. Raise memory_gb to keep more."
    ]


def cross_validated(fit: Fit, folds: list[Array], advance: Callable[[int], None]) -> tuple[Stage, Array, Array]:
    """The stage that the measurements support, its steps, and its loss on each link when that is left out."""
    all_rows = np.arange(len(fit.measured_db))
    stages = stages_of(fit.unknowns)
    model = fit.quick_model(np.zeros(len(fit.unknowns)))
    model = fit.quick_model(fit.solved(model, stages[0], all_rows))
    advance(1)

    held_out_db = [_held_out_losses(fit, model, stage, folds) for stage in stages]
    best = _best_stage((np.array(held_out_db) - fit.measured_db) ** 2, folds)
    model = fit.quick_model(fit.solved(model, stages[best], all_rows))
    steps = fit.solved(model, stages[best], all_rows)
    advance(1)
    return stages[best], steps, held_out_db[best]


def _held_out_losses(fit: Fit, model: LossModel, stage: Stage, folds: list[Array]) -> Array:
    """The loss of each link by a fit to the links outside its fold."""
    all_rows = np.arange(len(fit.measured_db))
    losses_db = np.empty(len(all_rows))
    for fold in folds:
        steps = fit.solved(model, stage, np.setdiff1d(all_rows, fold))
        losses_db[fold] = model(steps)[fold]
    return losses_db


def _best_stage(squared_errors: Array, folds: list[Array]) -> int:
    """From held-out errors by stage and link. A richer stage's gain on them must be sure, by Student's t."""
    standard_errors_needed = stdtrit(len(folds) - 1, (1 + _CONFIDENCE) / 2)
    best = 0
    for number in range(1, len(squared_errors)):
        improvements = [(squared_errors[best] - squared_errors[number])[fold].mean() for fold in folds]
        standard_error = np.std(improvements, ddof=1) / np.sqrt(len(folds))
        if np.mean(improvements) > standard_errors_needed * standard_error:
            best = number
    return best
