import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raytrace.physics.cuts import attenuation_between

AZIMUTHS = np.arange(-180.0, 180)
ELEVATIONS = np.arange(-90.0, 91)
tilts = st.integers(-15, 5)


def lobe(peak, width, floor_db=30):
    return lambda angle: np.minimum(12 * (((angle - peak + 180) % 360 - 180) / width) ** 2, floor_db)


def between(horizontal, vertical):
    return attenuation_between(horizontal, vertical, AZIMUTHS, ELEVATIONS)


@given(tilts, st.integers(-20, 20), st.floats(30, 120), st.floats(4, 30), st.booleans())
def test_a_separable_panel_is_rebuilt_in_front(tilt, squint, width, height, is_cut_at_the_horizon):
    across, upright = lobe(squint, width), lobe(tilt, height)
    missed_db = upright(0.0) * is_cut_at_the_horizon
    rebuilt = between(lambda azimuth: across(azimuth) + missed_db, upright)
    true = across(AZIMUTHS) + upright(ELEVATIONS)[:, None]
    front = np.ix_(np.abs(ELEVATIONS) <= 70, np.abs(AZIMUTHS) <= 90)
    np.testing.assert_allclose(rebuilt[front], true[front], atol=1e-9)


@given(tilts, st.floats(30, 120), st.floats(15, 40))
def test_both_cuts_are_kept_all_round_and_each_pole_has_one_gain(tilt, width, back_db):
    def upright(angle):
        return np.minimum(lobe(tilt, 10, 45)(angle), back_db + lobe(180 - tilt, 25)(angle))

    across = lobe(0, width / 2, back_db)
    rebuilt = between(across, upright)
    np.testing.assert_allclose(rebuilt[90 + tilt], across(AZIMUTHS), atol=1e-9)
    np.testing.assert_allclose(rebuilt[:, 180], upright(ELEVATIONS), atol=1e-9)
    np.testing.assert_allclose(rebuilt[:, 0], upright(180 - ELEVATIONS), atol=1e-9)
    assert np.ptp(rebuilt[[0, -1]], axis=1) == pytest.approx(0, abs=1e-9)


def test_a_smooth_pair_of_cuts_gives_no_step_anywhere():
    rebuilt = between(lobe(0, 90, 20), lobe(-6, 60, 20))
    round_the_back = np.diff(rebuilt, axis=1, append=rebuilt[:, :1])
    assert max(np.abs(round_the_back).max(), np.abs(np.diff(rebuilt, axis=0)).max()) < 2


def test_a_tilted_omnidirectional_antenna_is_the_same_all_round():
    def upright(angle):
        return np.minimum(lobe(-5, 12)(angle), lobe(185, 12)(angle))

    np.testing.assert_allclose(between(np.zeros_like, upright) - upright(ELEVATIONS)[:, None], 0, atol=1e-9)


def test_a_null_straight_behind_makes_no_lobe_beside_it():
    def upright(angle):
        return np.where(angle == 180, 60, lobe(0, 10, 25)(angle))

    def across(angle):
        return np.where(np.abs(angle) == 180, 60, lobe(0, 65, 25)(angle))

    assert between(across, upright)[:, np.abs(AZIMUTHS) > 100].min() >= 25
