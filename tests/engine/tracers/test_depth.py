"""The depth that the engine chooses, against sums that go far deeper."""

from dataclasses import replace

import numpy as np
import pytest
from builders import FREQUENCY, at_the_defaults, block, row_of_rooms, trace, wall

import raytrace as rt

ALLEY = rt.Scene([block(-50, -5, 150, 0, 20), block(-50, 3, 150, 8, 20)], ground="none")


def mean_loss(result, column="coherent_loss_db"):
    return -10 * np.log10(np.mean(10 ** (-result.links[column] / 10)))


def convergence_warnings(result):
    return [warning for warning in result.warnings if "not converged" in warning]


@pytest.mark.parametrize("method", ["plan", "sbr"])
def test_a_long_corridor_is_traced_as_deep_as_it_needs(method):
    walls = [wall((-20, y), (220, y), material="stone", thickness=0.5) for y in (0, 2.5)]
    scene = rt.Scene(walls=walls, ground="stone", ceiling=rt.Ceiling(3, "stone"))
    source, points = (0, 0.8, 2.2), [(x, 1.5, 1.5) for x in np.linspace(180, 200, 6)]
    converged = mean_loss(trace(scene, source, points, max_reflections=50, dynamic_range_db=100))
    assert abs(mean_loss(trace(scene, source, points, max_reflections=6)) - converged) > 1
    result = at_the_defaults(scene, source, points, method=method, max_diffractions=0)
    assert mean_loss(result) == pytest.approx(converged, abs=0.5)
    assert result.settings["max_reflections"] > 6
    assert not convergence_warnings(result)


def test_a_shiny_room_says_how_much_is_left_out():
    outline = wall((0, 0), (7, 0), (7, 5), (0, 5), (0, 0), material="shiny")
    scene = rt.Scene(walls=[outline], ground="shiny", ceiling=rt.Ceiling(3, "shiny"))
    materials = {"shiny": rt.Material(1, 400)}
    source, points = (1, 1.3, 2), [(4, 3, 2), (5.5, 2.2, 2)]
    result = at_the_defaults(scene, source, points, materials=materials)
    deep = trace(scene, source, points, materials=materials, max_reflections=40)
    powers = [(10 ** (one.paths["gain_db"] / 10)).sum() for one in (result, deep)]
    (warning,) = convergence_warnings(result)
    assert float(warning.split("about ")[1].split()[0]) == pytest.approx(10 * np.log10(powers[1] / powers[0]), abs=1)


@pytest.mark.parametrize(("method", "key"), [("plan", "max_reflections"), ("plan", "max_depth"), ("sbr", "max_depth")])
def test_a_stated_depth_says_what_it_leaves_out_of_the_sum_of_images(method, key):
    permittivity = 5.24 - 0.123j / (2 * np.pi * FREQUENCY * 8.8541878128e-12)
    orders = np.arange(-300, 301)
    lengths = np.hypot(100, 3 * orders)
    cosines = 3 * np.abs(orders) / lengths
    roots = np.sqrt(permittivity - 1 + cosines**2)
    powers = np.abs((cosines - roots) / (cosines + roots)) ** (2 * np.abs(orders)) / lengths**2
    left_out_db = 10 * np.log10(powers.sum() / powers[np.abs(orders) <= 2].sum())
    result = trace(ALLEY, (0, 1.5, 10), [(100, 1.5, 10)], method=method, **{key: 2})
    (warning,) = convergence_warnings(result)
    assert f"{key} = 2" in warning
    assert float(warning.split("about ")[1].split()[0]) == pytest.approx(left_out_db, abs=0.1)


def test_a_sum_that_hardly_decays_is_given_as_a_lower_bound_whatever_the_tiles(tmp_path):
    scene = replace(row_of_rooms(1, "pec"), ground="pec", ceiling=rt.Ceiling(3, "pec"))
    result = trace(scene, (1, 1, 2), [(3, 3, 1.5), (2, 4, 1), (3.5, 0.7, 2.4)], max_reflections=4)
    (warning,) = convergence_warnings(result)
    assert "at least" in warning
    for _ in range(2):
        assert convergence_warnings(rt.run(result.study, tile=1, checkpoints=tmp_path)) == [warning]


@pytest.mark.parametrize(
    ("distance", "settings"),
    [
        (5, {"max_depth": 3}),
        (100, {"max_depth": 12}),
        (100, {"max_depth": 1}),
        (100, {"max_depth": 2, "method": "image"}),
    ],
    ids=["near", "deep enough", "one reflection", "image"],
)
def test_a_stated_depth_is_not_warned_of_needlessly(distance, settings):
    assert not convergence_warnings(trace(ALLEY, (0, 1.5, 10), [(distance, 1.5, 10)], **settings))


def test_ordinary_rooms_keep_the_usual_depth_and_a_stated_one_is_kept():
    result = at_the_defaults(row_of_rooms(2), (1, 1, 2), [(6, 3, 1.5)])
    assert (result.settings["max_reflections"], convergence_warnings(result)) == (6, [])
    result = at_the_defaults(row_of_rooms(1, "metal"), (1, 1, 2), [(3, 3, 1.5)], max_reflections=2)
    assert result.paths["interactions"].str.count("R").max() == 2
