"""A grid's report takes its rays from the run's own search, and they are those that a second search would find."""

from dataclasses import replace

import numpy as np
import pytest
from builders import MATERIALS, block, raytrace, row_of_rooms

import raytrace as rt
from raytrace.report.chosen_links import shown_links
from raytrace.runs.receiver_choice import typical_receivers
from raytrace.runs.run import run_showing

SENDERS = [rt.Transmitter("a", (1.1, 1.2, 2.5), frequency=[2.4e9, 5e9]), rt.Transmitter("b", (6.3, 3.9, 2.5))]
STREET = rt.Scene([block(2, 2, 5, 8)])
GRID = rt.Receivers(grid=rt.Grid(1, bounds=(0.2, 0.2, 11.9, 4.9)))


def described(links):
    return [
        (sender, receiver, [(path.interactions, path.gain, path.delay, path.points.tolist()) for path in paths])
        for sender, receiver, paths in links
    ]


@pytest.mark.parametrize(
    ("scene", "senders", "show"),
    [
        (STREET, SENDERS, None),
        (STREET, SENDERS, ["7,1", 0, "2.7,2.7"]),
        (replace(row_of_rooms(3), clutter="office"), SENDERS[1:], None),
    ],
    ids=["typical", "named", "clutter"],
)
def test_they_are_the_paths_that_the_run_would_have_kept(scene, senders, show, monkeypatch):
    settings = rt.TraceSettings(max_reflections=2)
    study = rt.Study(3.5e9, scene, senders, GRID, materials=MATERIALS, trace=settings)
    result = run_showing(study, show or (), None, None, False, None, None, 25)
    kept = rt.run(study, keep_paths=True)
    monkeypatch.setattr("raytrace.runs.run.run_for_paths", None)
    assert not result.has_paths
    assert described(shown_links(result, show)) == described(shown_links(kept, show))


def test_the_command_searches_once(microcell_file, tmp_path, monkeypatch):
    monkeypatch.setattr("raytrace.runs.run.run_for_paths", None)
    done = raytrace("run", microcell_file, "--out", tmp_path / "out", "--show", "130,110", "--gltf", "--dxf")
    assert done.exit_code == 0
    assert (tmp_path / "out/rays.png").exists()


def test_typical_receivers_are_ranked_with_ties_in_their_order():
    losses = np.array([5, np.nan, 5, 9, 5, np.inf, 1, 5, 9, 5, 5, 1])
    assert typical_receivers(losses) == [3, 7, 11]
