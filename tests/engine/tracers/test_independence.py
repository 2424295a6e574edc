from dataclasses import replace

import numpy as np
import pytest
from builders import SCENES, assert_same_paths, block, row_of_rooms, trace
from pandas.testing import assert_frame_equal

import raytrace as rt
from raytrace.engine.records import path_buffer
from raytrace.engine.search.plan import generations


@pytest.fixture(scope="module", params=["microcell", "office"])
def mapped(request):
    study = rt.load_study(SCENES / f"{request.param}.toml")
    grid = rt.Grid(study.receivers.grid.cell * 12, study.receivers.grid.height)
    trace = replace(study.trace, max_reflections=3)
    return rt.run(replace(study, transmitters=study.transmitters[:1], receivers=rt.Receivers(grid=grid), trace=trace))


def test_the_thread_count_changes_nothing(mapped):
    for threads in (1, 3):
        assert_frame_equal(rt.run(mapped.study, threads=threads).links, mapped.links, check_exact=True)


def test_a_cell_gets_the_answer_of_a_link_whatever_the_order_and_the_company(mapped):
    chosen = mapped.links.sample(20, random_state=1)
    points = np.vstack([chosen[["x", "y", "z"]], [(3.0, 4.0, 60.0)]])
    links = rt.run(replace(mapped.study, receivers=rt.Receivers(points))).links[:-1]
    assert (chosen["status"] == "ok").any()
    assert_frame_equal(links.drop(columns="rx"), chosen.drop(columns="rx").reset_index(drop=True), check_exact=True)


def test_each_transmitter_is_traced_as_if_alone():
    senders = [rt.Transmitter("a", (0, 0, 5), 10), rt.Transmitter("b", (30, 2, 8), 20, polarization="H")]
    study = rt.Study(2e9, rt.Scene([block(0, 5, 30, 9, 20, "brick")]), senders, rt.Receivers([(9, 1, 2), (20, -9, 1)]))
    both = rt.run(study)
    for sender in senders:
        alone = rt.run(replace(study, transmitters=sender))
        assert_frame_equal(both.links[both.links["tx"] == sender.name].reset_index(drop=True), alone.links)
        assert_frame_equal(both.paths[both.paths["tx"] == sender.name].reset_index(drop=True), alone.paths)


def test_tiny_buffers_grow_and_lose_nothing(monkeypatch):
    arguments = row_of_rooms(3), (2, 2.1, 2.5), [(6, 1, 1), (10, 4, 1.3), (1, 1, 1)]
    roomy = trace(*arguments, max_depth=5)
    monkeypatch.setattr(path_buffer, "_BUFFER", 1)
    monkeypatch.setattr(generations, "_BUFFER", 1)
    assert_same_paths(trace(*arguments, max_depth=5), roomy, tolerance=0)
