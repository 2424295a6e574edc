"""Links and paths stay within the stated memory, or the run says why not."""

import pickle
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from builders import block, raytrace
from pandas.testing import assert_frame_equal

import raytrace as rt
from raytrace.runs import memory, path_budget
from raytrace.runs.jobs import Job

STREET = rt.Scene([block(0, 10, 90, 25, 9, "brick"), block(0, -20, 90, -8, 9, "brick")])
LINK_GB = memory.LINK_BYTES / 1e9


def street(receivers, transmitters=1, **settings):
    points = np.random.default_rng(1).uniform([0, -7, 1.5], [90, 9, 1.5], (receivers, 3))
    senders = [rt.Transmitter(f"t{number}", (5 + number, 0, 6)) for number in range(transmitters)]
    trace = rt.TraceSettings(max_reflections=3, max_diffractions=0, soft_shadows=False, **settings)
    return rt.Study(3.5e9, STREET, senders, rt.Receivers(points, velocity=(3, 0, 0)), trace=trace)


def path_bytes(result):
    return sum(values.nbytes for name, values in result._data.items() if len(values) > len(result.links))


def needed_gb(result):
    return len(result.links) * LINK_GB + 2 * path_bytes(result) / 1e9


def with_memory(study, memory_gb):
    return replace(study, trace=replace(study.trace, memory_gb=memory_gb))


def path_warnings(result):
    return [warning for warning in result.warnings if "none are kept" in warning]


@pytest.fixture(scope="module")
def whole():
    return rt.run(street(3000), threads=1)


@pytest.fixture
def finished_tasks(monkeypatch):
    tasks = []
    enter = Job.enter
    monkeypatch.setattr(Job, "enter", lambda self, task, *rest: tasks.append(task) or enter(self, task, *rest))
    return tasks


@pytest.mark.parametrize("share", [0.3, 0.999, 1.001])
@pytest.mark.parametrize(("tile", "threads"), [(32_768, 1), (170, 3)])
def test_paths_are_kept_just_if_they_fit_and_the_links_are_the_same(whole, share, tile, threads):
    result = rt.run(with_memory(whole.study, share * needed_gb(whole)), tile=tile, threads=threads)
    assert_frame_equal(result.links, whole.links, check_exact=True)
    assert result.has_paths == (share > 1) == (not path_warnings(result))
    if result.has_paths:
        assert all(np.array_equal(result._data[name], whole._data[name]) for name in ("jones", "interaction_point"))
        assert_frame_equal(result.paths, whole.paths, check_exact=True)


def test_a_run_that_gave_up_its_paths_says_so_and_still_has_a_report(tmp_path):
    result = rt.run(with_memory(street(3000), 3000 * LINK_GB + 1e-9), threads=1)
    assert "raise memory_gb" in path_warnings(result)[0]
    with pytest.raises(rt.InputError, match=r"kept no paths.*memory_gb"):
        result.link_paths()
    assert rt.plot_rays(result).axes[0].get_title().startswith("The strongest")
    rt.write_results(result, tmp_path, report=False)
    assert not rt.load_result(tmp_path).has_paths


def test_paths_that_were_asked_for_are_refused_before_any_tile_with_their_size(whole, finished_tasks):
    with pytest.raises(rt.InputError, match=r"memory_gb = .* Leave out --paths.* raise memory_gb") as refusal:
        rt.run(with_memory(whole.study, needed_gb(whole) / 2), keep_paths=True, tile=100, threads=1)
    assert not finished_tasks
    assert float(re.search(r"about (\S+) GB", str(refusal.value))[1]) == pytest.approx(needed_gb(whole), rel=0.2)


def test_the_first_transmitters_foresee_the_rest(finished_tasks):
    study = street(200, transmitters=20)
    limit_gb = needed_gb(rt.run(study, threads=1)) * 0.7
    finished_tasks.clear()
    with pytest.raises(rt.InputError, match="the paths need about"):
        rt.run(with_memory(study, limit_gb), keep_paths=True, threads=1)
    assert len(finished_tasks) == 3


def test_a_default_refuses_only_what_the_machine_cannot_hold(whole, monkeypatch):
    monkeypatch.setattr(path_budget, "_PATH_BYTES", 10e9 // len(whole.paths))  # as if they took 10 GB
    monkeypatch.setattr(memory, "machine_bytes", lambda: 64e9)
    assert rt.run(whole.study, keep_paths=True, threads=1).has_paths
    unasked = pickle.loads(pickle.dumps(rt.run(whole.study, threads=1)))
    assert not unasked.has_paths and "memory_gb = 3" in path_warnings(unasked)[0]
    assert_frame_equal(unasked.paths, whole.paths, check_exact=True)
    monkeypatch.setattr(memory, "machine_bytes", lambda: 8e9)
    with pytest.raises(rt.InputError, match="this machine's 8 GB"):
        rt.run(whole.study, keep_paths=True, threads=1)


def test_a_resumed_run_keeps_the_paths_that_an_earlier_one_gave_up(whole, tmp_path, monkeypatch):
    options = {"checkpoints": tmp_path, "tile": 1000, "threads": 1}
    with monkeypatch.context() as patch:
        patch.setattr(memory, "machine_bytes", lambda: needed_gb(whole) * 0.9e9)
        first, second = (rt.run(whole.study, **options) for _ in range(2))
    assert path_warnings(first) == path_warnings(second) != []
    assert_frame_equal(rt.run(whole.study, keep_paths=True, **options).paths, whole.paths, check_exact=True)


def test_too_many_links_are_refused_by_name(microcell_file, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 16e9)
    with pytest.raises(rt.InputError, match=r"1,000 transmitters and 100,000 receivers need 24 GB.*machine's 16 GB"):
        rt.run(street(100_000, transmitters=1000))
    microcell_file.write_text(microcell_file.read_text().replace("trace = {", "trace = { memory_gb = 1e-4,"))
    done = raytrace("run", microcell_file, "--out", tmp_path / "out")
    assert done.exit_code == 2 and "the links of 2 transmitters" in done.stderr and "memory_gb" in done.stderr


def test_a_container_or_a_batch_job_limits_the_machine(tmp_path, monkeypatch):
    (tmp_path / "own").write_text("0::/job/step\n")
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "job/memory.max").write_text("5000000\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory._group_limits() == [5_000_000]
    assert 1e6 < memory.machine_bytes() < 1e15


def peak_of(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_paths_are_not_copied_many_times(whole, tmp_path):
    result, peak = peak_of(lambda: rt.run(street(30_000), threads=1))
    assert peak < 3.2 * path_bytes(result)
    _, peak = peak_of(lambda: rt.write_results(result, tmp_path, paths=True, report=False))
    assert peak < 0.5 * path_bytes(result)


def test_a_data_set_does_not_hold_the_paths_of_a_whole_tile(whole, tmp_path):
    rt.write_dataset(street(10), tmp_path / "first.zarr", bandwidth=1e6, tones=1, threads=1)  # loads the code
    options = {"bandwidth": 1e6, "tones": 1, "tile": 30_000, "threads": 1}
    _, peak = peak_of(lambda: rt.write_dataset(street(30_000), tmp_path / "set.zarr", **options))
    assert peak < 10 * path_bytes(whole)
