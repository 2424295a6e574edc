from dataclasses import replace
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from builders import MATERIALS, block, trace, wall
from pandas.testing import assert_frame_equal

import raytrace as rt
from raytrace.report.csv_files import write_csv
from raytrace.runs.jobs import Job
from raytrace.runs.setup import set_up
from raytrace.runs.store import FORMAT_VERSION

STORED = Path(__file__).parent.parent / "stored"
SCENE = rt.Scene([block(0, 5, 9, 9)], [wall((4, -3), (4, 3), thickness=0.2, kind="door")], ceiling=rt.Ceiling(12))
RACKS = rt.ClutterZone(shapely.box(5, -4, 7, -1), 2, rt.Clutter(base="industrial", albedo=0.4), elevation=0.5)
HEDGE = rt.Vegetation(shapely.box(-6, -2, -5, 2), 3, "itu", albedo=0.6)
CLUTTERED = replace(SCENE, clutter=rt.Clutter(base="office", decay_ns=30), clutter_zones=[RACKS], vegetation=[HEDGE])
RECEIVERS = {
    "named": rt.Receivers([(8, 0, 1), (3, 7, 1), (2, 2, 2)], names=["Küche", "NA", "=1+1"], velocity=(1, 0, 0)),
    "unreached": rt.Receivers([(3, 7, 1)]),
    "route": rt.Receivers(route=rt.Route([(1, 1, 1), (9, 1, 1)], 2)),
    "grid": rt.Receivers(grid=rt.Grid(2)),
}


@pytest.mark.parametrize("kind", RECEIVERS)
def test_a_result_reopens_whole_and_can_be_run_again(tmp_path, kind):
    result = trace(SCENE, (0, 0, 2), RECEIVERS[kind], max_depth=2)
    rt.write_results(result, tmp_path, report=False)
    loaded = rt.load_result(tmp_path)
    assert_frame_equal(loaded.links, result.links)
    assert_frame_equal(rt.run(loaded.study).links, result.links)
    assert (loaded.study.scene, loaded.warnings, loaded.settings) == (SCENE, result.warnings, result.settings)
    if result.has_paths:
        assert_frame_equal(loaded.paths, result.paths)
        for stored, traced in zip(loaded.link_paths(), result.link_paths(), strict=True):
            assert (stored.jones == traced.jones).all() and (stored.points == traced.points).all()
    with xarray.open_dataset(tmp_path / "result.nc") as dataset:
        np.testing.assert_array_equal(dataset["path_loss_db"].sel(tx="tx"), result.links["path_loss_db"])


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_each_format_still_opens(tmp_path, version):
    folder = STORED / f"format-{version}"
    result = rt.load_result(folder)
    for name, table in (("links.csv", result.links), ("paths.csv", result.paths)):
        write_csv(table, tmp_path / name)
        expected = pd.read_csv(folder / name)
        assert_frame_equal(pd.read_csv(tmp_path / name)[expected.columns], expected)
    assert [len(items) for items in (result.study.scene.buildings, result.study.scene.walls)] == [1, 1]


@pytest.mark.parametrize(("version", "scene"), [(1, SCENE), (2, CLUTTERED)])
def test_a_file_of_each_format_gives_its_whole_scene_and_is_written_anew(tmp_path, version, scene):
    result = rt.load_result(STORED / f"format-{version}")
    assert result.study.scene == scene
    rt.write_results(result, tmp_path, report=False)
    assert rt.load_result(tmp_path).study.scene == scene


@pytest.mark.parametrize(
    ("version", "air"), [(1, rt.Air(gases=False)), (2, rt.Air(temperature_c=22, humidity_percent=40))]
)
def test_a_file_of_each_format_has_the_air_that_it_was_traced_in(version, air):
    assert rt.load_result(STORED / f"format-{version}").study.air == air


def test_the_fingerprint_changes_with_clutter_zones_and_albedo():
    def fingerprint(**changes):
        scene = replace(CLUTTERED, **changes)
        study = rt.Study(3.5e9, scene, rt.Transmitter("tx", (0, 0, 2)), RECEIVERS["named"], materials=MATERIALS)
        with Job(set_up(study, compiles=False), False, 10, 1) as job:
            return job.fingerprint

    changes = [
        {},
        {"clutter": None},
        {"clutter": "office"},
        {"clutter_zones": []},
        {"clutter_zones": [replace(RACKS, clutter="industrial")]},
        {"clutter_zones": [replace(RACKS, height=3)]},
        {"vegetation": [replace(HEDGE, albedo=0.5)]},
    ]
    assert fingerprint() == fingerprint()
    assert len({fingerprint(**change) for change in changes}) == len(changes)


def test_a_newer_or_a_damaged_file_is_refused_clearly(tmp_path):
    content = (STORED / "format-1" / "result.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: len(content) // 2])
    with pytest.raises(rt.InputError, match="damaged"):
        rt.load_result(tmp_path / "cut.nc")
    (tmp_path / "result.nc").write_bytes(content)
    with h5netcdf.File(tmp_path / "result.nc", "r+") as dataset:
        dataset.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(rt.InputError, match="Upgrade"):
        rt.load_result(tmp_path)
