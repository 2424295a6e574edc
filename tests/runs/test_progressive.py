"""A map in steps ends as a run does, says when it is rough, traces only what changed, and can be cancelled."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from builders import MATERIALS, as_mesh, block, row_of_rooms

import raytrace as rt
from raytrace.engine.tracers.plan import PlanTracer
from raytrace.engine.tracers.tracer import Tracer
from raytrace.engine.workers import Workers
from raytrace.runs import batches, rough_maps
from raytrace.runs.thinning import thinned

A = rt.Transmitter("a", (1.1, 1.2, 2.5))
B = rt.Transmitter("b", (6.3, 3.9, 2.5), antenna="short_dipole")
BLOCKS = rt.Scene([block(2, 2, 5, 8), block(8, 0, 11, 6)], ground="soil")


def study_of(scene=BLOCKS, transmitters=(A, B), cell=1.0, **settings):
    grid = rt.Receivers(grid=rt.Grid(cell, bounds=(0.2, 0.2, 11.9, 4.9)))
    return rt.Study(3.5e9, scene, transmitters, grid, materials=MATERIALS, trace=rt.TraceSettings(**settings))


def assert_same(result, other):
    assert list(result._data) == list(other._data)
    for name, values in other._data.items():
        np.testing.assert_array_equal(result._data[name], values, name, strict=True)
    assert (result.warnings, result.settings) == (other.warnings, other.settings)


@pytest.fixture
def searches(monkeypatch):
    """The number of the transmitter of each search."""
    numbers = []
    add_search = Tracer._add_search

    def counted(tracer, source, *arguments):
        numbers.append(int(source.terminal["antenna"]))
        add_search(tracer, source, *arguments)

    monkeypatch.setattr(Tracer, "_add_search", counted)
    return numbers


@pytest.mark.parametrize(
    "study",
    [
        study_of(),
        study_of(transmitters=[replace(A, frequency=[2.4e9, 5e9]), B], max_depth=2),
        study_of(replace(row_of_rooms(3), clutter="office"), [A], max_reflections=2),
        study_of(as_mesh(BLOCKS), max_reflections=2, max_diffractions=0),
        study_of(as_mesh(BLOCKS), cell=12, max_reflections=2, max_diffractions=0),
    ],
    ids=["streets", "two carriers", "clutter", "meshes", "backward"],
)
def test_the_last_step_is_the_run_and_the_others_are_near_it(study, monkeypatch):
    monkeypatch.setattr(batches, "_BRIEF_IN_STREETS", 8)
    *rough, last = rt.ProgressiveMap(study).steps()
    assert_same(last, rt.run(study))
    assert [step.is_provisional for step in (*rough, last)] == [True, True, False]
    for step in rough:
        assert (step.links["status"] == "in_building").equals(last.links["status"] == "in_building")
        assert (step.links["path_loss_db"] - last.links["path_loss_db"]).abs().median() < 2


def test_a_provisional_result_says_so_on_disk_too(tmp_path):
    first = next(rt.ProgressiveMap(study_of()).steps())
    rt.write_results(first, tmp_path)
    stored = rt.load_result(tmp_path)
    assert stored.is_provisional
    for warnings in (first.warnings, stored.warnings, json.loads((tmp_path / "run.json").read_text())["warnings"]):
        assert "provisional" in warnings[0]
    assert "Provisional" in (tmp_path / "report.html").read_text("utf-8")
    assert rt.plot_coverage(stored).axes[0].get_title().startswith("Provisional")


def test_only_a_changed_transmitter_is_traced_again(searches):
    coverage = rt.ProgressiveMap(study_of())
    *_, before = coverage.steps()
    searches.clear()
    transmitters = [replace(B, position=(7, 1, 2)), replace(A, name="renamed", power_dbm=7)]
    first, _, last = coverage.steps(transmitters)
    assert searches == [0, 0, 0]
    assert first.settings["provisional"]["transmitters"] == ["b"]
    np.testing.assert_array_equal(first.coverage()[1], before.coverage()[0])
    (alone,) = coverage.steps(transmitters[1])
    assert searches == [0, 0, 0]
    assert_same(last, rt.run(study_of(transmitters=transmitters)))
    assert_same(alone, rt.run(study_of(transmitters=transmitters[1:])))


@pytest.mark.parametrize("change", [{"frequency": 1e9}, {"polarization": "H"}, {"antenna": "short_dipole"}])
def test_another_antenna_or_frequency_is_a_change(change):
    coverage = rt.ProgressiveMap(study_of(transmitters=A))
    list(coverage.steps())
    *_, last = coverage.steps(replace(A, **change))
    assert_same(last, rt.run(study_of(transmitters=replace(A, **change))))


def test_an_antenna_that_is_a_function_is_no_change(searches):
    sender = replace(A, antenna=lambda azimuth, elevation: 1 + 0 * azimuth * elevation)
    coverage = rt.ProgressiveMap(study_of(transmitters=sender))
    list(coverage.steps())
    searches.clear()
    assert len(list(coverage.steps(sender))) == 1
    assert searches == []


def test_edges_are_not_found_again_when_a_transmitter_moves(monkeypatch):
    coverage = rt.ProgressiveMap(study_of())
    list(coverage.steps())
    monkeypatch.delattr(PlanTracer, "_find_edges")
    monkeypatch.setattr("raytrace.runs.setup.lay_out", None)
    assert len(list(coverage.steps(replace(A, position=(7, 1, 2))))) == 3


@pytest.mark.parametrize("checkpoints", [1, 10, 40])
def test_a_cancel_from_another_thread_ends_the_work_and_spoils_nothing(checkpoints, monkeypatch):
    study = study_of()
    coverage = rt.ProgressiveMap(study, threads=2)
    steps = coverage.steps()
    next(steps)
    next(steps)
    passed = []
    checkpoint = Workers.checkpoint

    def cancelling(workers):
        checkpoint(workers)
        passed.append(threading.current_thread())
        if len(passed) >= checkpoints:
            coverage.cancel()

    with monkeypatch.context() as patch:
        patch.setattr(Workers, "checkpoint", cancelling)
        assert list(steps) == []
    assert checkpoints <= len(passed) < checkpoints + 4  # each thread may have been past its own
    assert not any(thread.is_alive() for thread in passed)
    *_, last = coverage.steps()
    assert_same(last, rt.run(study, threads=2))


def test_new_steps_cancel_the_old_and_a_cancel_needs_no_start(searches):
    coverage = rt.ProgressiveMap(study_of())
    searches.clear()
    old = coverage.steps()
    new = coverage.steps()
    assert list(old) == []
    coverage.cancel()
    assert list(new) == []
    assert searches == []


def test_a_cell_too_close_to_the_transmitter_stands_in_for_no_other(monkeypatch):
    monkeypatch.setattr(rough_maps, "_IN_STREETS", [rough_maps._IN_STREETS[0]._replace(cells=8)])
    study = study_of(rt.Scene(ground="soil"), rt.Transmitter("a", (1.7, 1.7, 1.5)))
    first, last = rt.ProgressiveMap(study).steps()
    assert first.settings["provisional"]["cell"] == 3
    assert first.links["status"].equals(last.links["status"])
    assert first.links["status"].value_counts()["too_close"] == 1
    assert first.links["path_loss_db"].nunique() <= 7


def test_thinning_misses_no_alley_and_keeps_regions_apart():
    alley = np.zeros((9, 9), bool)
    alley[:, 0] = True
    thinning = thinned(np.array([alley, ~alley]), 9)
    assert (thinning.stride, len(thinning.traced)) == (3, 12)
    assert np.array_equal(alley.flat[thinning.traced[thinning.stand_ins]], alley.ravel())


def test_a_grid_wholly_in_a_building_has_only_its_exact_step():
    study = study_of(rt.Scene([block(0, 0, 12, 5)]), rt.Transmitter("a", (-5, 0, 2)))
    (only,) = rt.ProgressiveMap(study).steps()
    assert set(only.links["status"]) == {"in_building"}


@pytest.mark.parametrize(
    ("transmitters", "message"),
    [
        ([], "at least one transmitter"),
        ([A, A], "several transmitters are named"),
        ("a", "needs a raytrace.Transmitter"),
        (3, "needs a Transmitter or a list"),
        (replace(A, position=(3, 3, 2)), "inside a building"),
    ],
)
def test_bad_transmitters_are_refused_at_once_and_the_map_goes_on(transmitters, message):
    coverage = rt.ProgressiveMap(study_of())
    with pytest.raises(rt.InputError, match=message):
        coverage.steps(transmitters)
    assert next(coverage.steps()).is_provisional


def test_a_map_needs_a_study_with_a_grid_and_a_count_of_threads():
    with pytest.raises(rt.InputError, match="needs a grid"):
        rt.ProgressiveMap(replace(study_of(), receivers=rt.Receivers([(0, 0, 1)])))
    with pytest.raises(rt.InputError, match="not a str"):
        rt.ProgressiveMap("office.toml")
    with pytest.raises(rt.InputError, match="threads"):
        rt.ProgressiveMap(study_of(), threads=0)
