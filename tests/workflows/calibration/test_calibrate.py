"""Calibration, on measurements whose truth is known."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from builders import block, raytrace, row_of_rooms
from surveys import BOARD, PLACES, rooms, survey

import raytrace as rt


def test_calibration_recovers_the_walls_the_clutter_and_the_offset(tmp_path):
    truth = rooms(replace(row_of_rooms(5), offset_db=7, clutter_db_per_m=0.2), board=replace(BOARD, extra_loss_db=2))
    calibration = rt.calibrate(rooms(), survey(truth, tmp_path / "m.csv", "power_dbm"))
    fitted = calibration.parameters.set_index("key")["fitted"]
    errors = calibration.scores.set_index("model")["rms_db"]
    assert fitted["offset_db"] == pytest.approx(7, abs=0.5) and fitted["extra_loss_db"] == pytest.approx(2, abs=0.5)
    assert errors["uncalibrated"] > 10 and errors["cross_validated"] < min(0.6, errors["log_distance"])
    np.testing.assert_allclose(
        rt.run(calibration.study).links["path_loss_db"], calibration.links["calibrated_db"], atol=0.25
    )


def test_a_survey_whose_paths_do_not_fit_keeps_the_strongest_and_their_total(tmp_path, monkeypatch):
    measured = survey(rooms(replace(row_of_rooms(5), offset_db=7)), tmp_path / "m.csv")
    whole = rt.calibrate(rooms(), measured, threads=1)
    monkeypatch.setattr("raytrace.workflows.calibration.fit._PATHS_SHARE", 1e-5)
    thinned = rt.calibrate(rooms(), measured, threads=1)
    assert ["strongest paths" in " ".join(one.warnings) for one in (whole, thinned)] == [False, True]
    np.testing.assert_allclose(thinned.links["uncalibrated_db"], whole.links["uncalibrated_db"], atol=0.01)
    assert thinned.study.scene.offset_db == pytest.approx(7, abs=0.5)


def test_calibration_tells_kinds_of_wall_apart_when_the_data_do(tmp_path):
    scene = row_of_rooms(5)
    scene = replace(
        scene,
        walls=[replace(wall, material="other" if number % 2 else "board") for number, wall in enumerate(scene.walls)],
    )
    calibration = rt.calibrate(
        rooms(scene, other=BOARD), survey(rooms(scene, other=replace(BOARD, extra_loss_db=9)), tmp_path / "m.csv")
    )
    losses = calibration.parameters.query("key == 'extra_loss_db'").set_index("material")["fitted"]
    assert losses["other"] - losses["board"] > 6


def test_calibration_does_not_overwrite_its_study(project):
    done = raytrace("calibrate", project / "study.toml", project / "m.csv", "--out", project / "study.toml")
    assert "overwritten" in done.stderr


# Which paths are strong enough to be softened depends on the materials, and a replay keeps the first choice.
@pytest.mark.parametrize(("soft_shadows", "tolerance_db"), [(False, 0.02), (True, 0.2)])
def test_replayed_fields_equal_a_new_trace_with_edges_and_roofs(tmp_path, soft_shadows, tolerance_db):
    scene = rt.Scene([block(0, 10, 40, 25), block(50, 10, 90, 25, 14), block(0, -20, 90, -8)], ground="wet_ground")
    places = rt.Receivers([(45, y, 1.5) for y in range(0, 60, 5)])
    study = rt.Study(
        9e8,
        scene,
        rt.Transmitter("tx", (5, 0, 6)),
        places,
        materials={"stone": rt.Material(5, 0.05)},
        trace=rt.TraceSettings(dynamic_range_db=90, soft_shadows=soft_shadows),
    )
    calibration = rt.calibrate(
        study, survey(replace(study, materials={"stone": rt.Material(3, 0.05)}), tmp_path / "m.csv")
    )
    np.testing.assert_allclose(calibration.links["uncalibrated_db"], rt.run(study).links["path_loss_db"], atol=0.01)
    np.testing.assert_allclose(
        calibration.links["calibrated_db"], rt.run(calibration.study).links["path_loss_db"], atol=tolerance_db
    )


def test_a_calibrated_study_runs_where_it_is_saved_and_moves_with_its_project(project, tmp_path):
    for target in (tmp_path / "a/b/c/far.toml", project / "fits/near.toml"):
        done = raytrace("calibrate", project / "study.toml", project / "m.csv", "--out", target)
        assert done.exit_code == 0 and "multi_wall" in done.stdout
        assert abs((rt.run(rt.load_study(target)).links["path_loss_db"] - 50 - 2 * PLACES[:, 0]).mean()) < 0.5
    shutil.move(project, tmp_path / "moved")
    assert rt.load_study(tmp_path / "moved/fits/near.toml").scene.offset_db != 0
