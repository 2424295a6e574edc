"""A search that is too large for its memory is cut with a warning, or refused."""

import json
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import MATERIALS, assert_same_paths, block
from pandas.testing import assert_frame_equal

import raytrace as rt

TOWN = rt.Scene(
    [block(50 * i + 7, 50 * j + 7, 50 * i + 43, 50 * j + 43, 12 + 3 * i + j) for i in range(4) for j in range(4)]
)
PAVEMENT = [(x, 101.3, 1.5) for x in range(11, 195, 30)]
TOO_LITTLE_GB = {"plan": 0.008, "sbr": 0.025}


def study_of(points=PAVEMENT, **settings):
    transmitter = rt.Transmitter("post", (75, 52, 6))
    trace = rt.TraceSettings(**settings)
    return rt.Study(3.5e9, TOWN, transmitter, rt.Receivers(points), materials=MATERIALS, trace=trace)


def cuts_in(warnings):
    cuts = [re.findall(r"(max_\w+) = (\d+)", warning) for warning in warnings if warning.startswith("To fit")]
    return {key: int(value) for pairs in cuts for key, value in pairs}


@pytest.fixture(scope="module", params=TOO_LITTLE_GB)
def cut(request):
    return rt.run(study_of(method=request.param, memory_gb=TOO_LITTLE_GB[request.param]), threads=1)


def test_a_cut_search_equals_one_with_the_limits_that_its_warning_names(cut):
    cuts = cuts_in(cut.warnings)
    assert cuts
    asked = rt.run(study_of(method=cut.study.trace.method, **cuts))
    assert not cuts_in(asked.warnings)
    assert_same_paths(cut, asked, tolerance=0)


def test_the_settings_show_the_limits_that_were_lowered(cut, tmp_path):
    cuts = cuts_in(cut.warnings)
    assert cut.settings["lowered_for_memory"] == {"post": cuts}
    assert cut.settings.items() >= cuts.items()
    rt.write_results(cut, tmp_path, report=False)
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["trace"] == cut.settings
    assert rt.load_result(tmp_path).settings == cut.settings


def test_the_settings_keep_a_limit_that_some_transmitter_had_in_full():
    study = study_of(memory_gb=TOO_LITTLE_GB["plan"])
    yard = rt.Building(shapely.box(200, 0, 210, 10) - shapely.box(202, 2, 208, 8), 40, "absorber")
    scene = replace(TOWN, buildings=[*TOWN.buildings, yard])
    transmitters = [*study.transmitters, rt.Transmitter("shut in", (205, 5, 2))]
    settings = rt.run(replace(study, scene=scene, transmitters=transmitters), threads=1).settings
    assert list(settings["lowered_for_memory"]) == ["post"]
    assert all(settings[key] > value for key, value in settings["lowered_for_memory"]["post"].items())


def test_a_cut_depends_on_neither_threads_nor_tiles_nor_other_receivers(cut):
    shared_out = rt.run(cut.study, threads=3, tile=2)
    assert_frame_equal(shared_out.links, cut.links)
    assert shared_out.warnings == cut.warnings
    alone = rt.run(replace(cut.study, receivers=rt.Receivers(PAVEMENT[:1])))
    assert cuts_in(alone.warnings) == cuts_in(cut.warnings)
    assert_frame_equal(alone.links, cut.links[:1])


def test_a_resumed_run_still_warns_of_its_cuts(cut, tmp_path):
    for _ in range(2):
        assert cuts_in(rt.run(cut.study, checkpoints=tmp_path, tile=4).warnings) == cuts_in(cut.warnings)


def test_a_data_set_warns_of_its_cuts(tmp_path):
    study = study_of(memory_gb=TOO_LITTLE_GB["plan"])
    assert cuts_in(rt.write_dataset(study, tmp_path / "set.zarr", bandwidth=1e7, tones=64))


def test_the_sources_own_reflections_are_cut_if_they_are_too_many():
    result = rt.run(study_of(max_diffractions=0, memory_gb=1e-4))
    deepest = cuts_in(result.warnings)["max_reflections"]
    assert deepest < 20
    assert_same_paths(result, rt.run(study_of(max_diffractions=0, max_reflections=deepest)), tolerance=0)


@pytest.mark.parametrize("method", ["plan", "sbr"])
@pytest.mark.parametrize(
    "settings", [{"max_diffractions": 4}, {"max_depth": 12}, {"max_corner_reflections": 15, "max_edge_reflections": 9}]
)
def test_a_setting_that_cannot_fit_is_refused_by_name(method, settings):
    with pytest.raises(rt.InputError, match="does not fit in memory_gb") as refusal:
        rt.run(study_of(method=method, memory_gb=TOO_LITTLE_GB[method], **settings))
    assert all(f"{key} = {value}" in str(refusal.value) for key, value in settings.items())


def test_growth_from_round_to_round_is_refused_before_the_memory_is_taken():
    study = study_of(max_diffractions=4, memory_gb=2)
    rt.run(study_of(max_depth=1))  # loads the kernels
    tracemalloc.start()
    try:
        with pytest.raises(rt.InputError, match="max_diffractions = 4"):
            rt.run(study, threads=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1e9


@pytest.mark.parametrize("memory_gb", [0, -1, np.nan, "2"])
def test_the_memory_is_a_positive_number(memory_gb):
    with pytest.raises(rt.InputError, match="memory_gb"):
        rt.TraceSettings(memory_gb=memory_gb)
