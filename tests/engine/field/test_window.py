"""The local mean across a boundary, against the mean of the coherent power over moves of the receiver."""

import numpy as np
import pytest
import shapely
from builders import C, at_the_defaults, block, wall

import raytrace as rt


def losses(result, column="path_loss_db"):
    return result.links[column].to_numpy()


@pytest.mark.parametrize(("frequency", "distance"), [(28e9, 40), (28e9, 10), (3.5e9, 25), (3.5e9, 15)])
def test_the_mean_falls_no_faster_than_the_true_one_and_stays_near_it(frequency, distance):
    wedge = rt.Building(shapely.Polygon([(0, 0), (-1000, -3000), (1000, -3000)]), 400, "absorber")
    spread = 10 * C / frequency
    ys = np.linspace(-12, 12, 801) * max(spread, np.sqrt(distance * C / frequency / np.pi)) + 1e-4
    points = [(distance, y, 200) for y in ys]
    result = at_the_defaults(rt.Scene([wedge], ground="none"), (-2000, 0, 200), points, frequency, rooftop=False)
    weights = np.exp(-0.5 * ((ys[200:600, None] - ys) / spread) ** 2)
    right = -10 * np.log10(weights @ 10 ** (-losses(result, "coherent_loss_db") / 10) / weights.sum(axis=1))
    got = losses(result)[200:600]
    assert got == pytest.approx(right, abs=3.2)
    assert np.abs(np.diff(got)).max() < 1.1 * np.abs(np.diff(right)).max()


@pytest.mark.parametrize("y", [-6.6, -6.3, -5.9, -5.5])
def test_it_is_the_same_with_the_ends_swapped_by_way_of_a_mirror(y):
    scene = rt.Scene([block(0, -6, 20, 0, 50, "absorber"), block(-30, 4, 30, 8, 50, "pec")], ground="none")
    one, other = (-9, -1, 25), (-0.2, y - 4, 25)
    there, back = (
        losses(at_the_defaults(scene, a, [b], rooftop=False, soft_shadows=False))
        for a, b in ((one, other), (other, one))
    )
    assert there == pytest.approx(back, abs=0.01)


@pytest.mark.parametrize("method", ["plan", "sbr"])
@pytest.mark.parametrize("stem_end", [(0, 10), (4, 10)])
def test_the_shadow_of_a_partition_has_no_step_beyond_the_wall_that_it_meets(method, stem_end):
    walls = [wall((-10, 0), (10, 0), height=20), wall((0, 0), stem_end, height=20, material="stone")]
    scene, source = rt.Scene(walls=walls, ground="none"), (-4, 4, 10)
    points = [(x, -3, 10) for x in (1.5, 2.999, 3.001, 4.5)]
    result = at_the_defaults(scene, source, points, method=method, rooftop=False)
    lit, just_lit, just_shaded, shaded = losses(result, "coherent_loss_db")
    assert shaded > lit + 6
    assert just_lit == pytest.approx(just_shaded, abs=0.2)
    back = at_the_defaults(scene, points[3], [source], method=method, rooftop=False)
    assert losses(back, "coherent_loss_db")[0] == pytest.approx(shaded, abs=0.05)


def test_the_mean_has_no_dip_where_a_light_wall_turns_the_phase_round():
    """The point field has a null on the boundary, which is narrower than the window."""
    half_wave = {"half_wave": rt.Material(4, 0, thickness=C / 3.5e9 / 2)}
    scene = rt.Scene(walls=[wall((0, 0), (0, -300), height=400, material="half_wave")], ground="none")
    ys = np.linspace(-5, 5, 1001) + 1e-4
    result = at_the_defaults(scene, (-200, 0, 200), [(1, y, 200) for y in ys], materials=half_wave, rooftop=False)
    coherent = losses(result, "coherent_loss_db")
    weights = np.exp(-0.5 * ((ys[400:600, None] - ys) / (10 * C / 3.5e9)) ** 2)
    right = -10 * np.log10(weights @ 10 ** (-coherent / 10) / weights.sum(axis=1))
    assert coherent[500] > right[100] + 20
    assert losses(result)[400:600] == pytest.approx(right, abs=1.5)
