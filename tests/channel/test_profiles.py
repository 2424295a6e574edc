"""The parameters of P.1407 Annex 1, against closed forms."""

import numpy as np
import pytest
from builders import generators
from hypothesis import given
from scipy.special import j0

import raytrace as rt
from raytrace.channel import DirectionalProfile, Paths, Profile, parameters, run_limits, run_test, stationary_distance

SPREAD = 50e-9
STEP = 0.05e-9
DELAYS = np.arange(20_000) * STEP
EXPONENTIAL = Profile("delay", DELAYS, np.exp(-DELAYS / SPREAD), step=STEP)


def directions(azimuths, elevations=0.0):
    azimuths, elevations = np.broadcast_arrays(azimuths, elevations)
    return np.column_stack(
        [np.cos(azimuths) * np.cos(elevations), np.sin(azimuths) * np.cos(elevations), np.sin(elevations)]
    )


def test_an_exponential_profile():
    assert EXPONENTIAL.mean_delay() == pytest.approx(SPREAD, rel=1e-3)
    assert EXPONENTIAL.spread() == pytest.approx(SPREAD, rel=1e-3)
    assert EXPONENTIAL.components() == 1
    for level in (0.5, 0.9):
        assert EXPONENTIAL.coherence(level) == pytest.approx(np.sqrt(level**-2 - 1) / (2 * np.pi * SPREAD), rel=1e-3)
    for percent in (50, 75, 90):
        window = SPREAD * np.log((100 + percent) / (100 - percent))
        assert EXPONENTIAL.window(percent) == pytest.approx(window, rel=1e-3)
    for below_db in (9, 12, 15):
        assert EXPONENTIAL.interval(below_db) == pytest.approx(SPREAD * below_db * np.log(10) / 10, abs=STEP)
    assert EXPONENTIAL.maximum_excess_delay(20) == pytest.approx(SPREAD * np.log(100), abs=STEP)
    assert EXPONENTIAL.correlation(3e6) == pytest.approx(1 / (1 + 2j * np.pi * 3e6 * SPREAD), rel=1e-3)


def test_the_two_editions_count_mean_delay_from_different_origins():
    profile = Profile("delay", [300e-9, 100e-9], [1, 3])
    assert profile.mean_delay() == pytest.approx(50e-9)
    assert profile.mean_delay(origin=80e-9) == pytest.approx(70e-9)
    assert profile.k_factor_db() == pytest.approx(10 * np.log10(3))


def test_arrivals_from_all_round_correlate_as_j0():
    azimuths = np.linspace(-np.pi, np.pi, 720, endpoint=False)
    ring = Profile("azimuth", azimuths, np.ones(720))
    lags = np.linspace(0, 3, 31)
    np.testing.assert_allclose(ring.correlation(lags), j0(2 * np.pi * lags), atol=1e-9)
    assert j0(2 * np.pi * ring.coherence(0.5)) == pytest.approx(0.5, abs=1e-6)
    assert ring.spread() == pytest.approx(np.pi / np.sqrt(3), rel=1e-3)
    doppler = Profile("doppler", 80 * np.cos(azimuths), np.ones(720))
    assert doppler.spread() == pytest.approx(80 / np.sqrt(2))
    assert j0(2 * np.pi * 80 * doppler.coherence(0.9)) == pytest.approx(0.9, abs=1e-6)


@given(generators)
def test_turning_a_profile_through_the_seam_turns_only_its_mean(rng):
    angles = rng.uniform(-1, 1, 9)
    power = rng.exponential(size=9)
    turn = np.pi + rng.uniform(-1, 1)
    before = parameters(Profile("azimuth", angles, power))
    after = parameters(Profile("azimuth", np.angle(np.exp(1j * (angles + turn))), power))
    mean_before = np.radians(before.pop("azimuth_mean_deg"))
    mean_after = np.radians(after.pop("azimuth_mean_deg"))
    assert mean_before == pytest.approx(np.average(angles, weights=power))
    assert np.exp(1j * (mean_after - mean_before)) == pytest.approx(np.exp(1j * turn))
    assert after == pytest.approx(before, abs=1e-4)


@given(generators)
def test_many_links_at_once_equal_each_alone(rng):
    counts = rng.integers(0, 7, 6)
    size = counts.sum()
    paths = Paths(
        rng.uniform(0, 1e-6, size),
        rng.normal(size=size) + 1j,
        counts=counts,
        doppler=rng.normal(size=size),
        arrival=directions(rng.uniform(-4, 4, size), rng.uniform(-1, 1, size)),
    )
    together = parameters(paths)
    for link in np.flatnonzero(counts):
        for name, value in parameters(paths[link]).items():
            assert together[name][link] == pytest.approx(value, nan_ok=True, abs=1e-9), name
    assert together["accepted"].tolist() == (counts > 0).tolist()


@given(generators)
def test_coherence_is_the_first_fall_of_the_correlation(rng):
    profile = Profile("delay", rng.uniform(0, 1e-6, 12), rng.uniform(0.5, 1, 12))
    lags = np.arange(4000) * 2e3
    has_fallen = np.abs(profile.correlation(lags)) <= 0.5
    assert profile.coherence() == pytest.approx(lags[has_fallen.argmax()], abs=2e3)


def test_noise_is_cut_off_and_a_weak_profile_rejected():
    rng = np.random.default_rng(0)
    delays = np.arange(2000) * 1e-9
    peaks_db = np.array([40, 16, -99])[:, None]
    signal = 10 ** (peaks_db / 10) * np.exp(-(delays - 1e-7) / 2e-8) * (delays >= 1e-7)
    profiles = Profile("delay", delays, signal + rng.exponential(size=signal.shape), step=1e-9, noise="estimate")
    np.testing.assert_allclose(profiles.noise, 1, rtol=0.1)
    columns = parameters(profiles)
    assert columns["accepted"].tolist() == [True, False, False]
    assert columns["onset_ns"][0] == pytest.approx(100, abs=1.1)
    assert columns["rms_delay_spread_ns"][0] == pytest.approx(20, rel=0.05)
    assert np.isnan(columns["rms_delay_spread_ns"][1:]).all()


def test_the_margin_and_the_acceptance_rule_add_up_to_18_db():
    profiles = Profile("delay", [0, 1e-8, 2e-8], [[10**1.81, 1.99, 2.01], [10**1.79, 1, 1]], noise=1)
    assert profiles.is_accepted().tolist() == [True, False]
    assert profiles.total_power()[0] == pytest.approx(10**1.81 + 2.01)


def test_empty_and_single_profiles_are_defined():
    empty = parameters(Profile("delay", [], []))
    assert not empty.pop("accepted")
    assert np.isnan(list(empty.values())).all()

    single = parameters(Profile("delay", [1e-7], [2]))
    assert single["rms_delay_spread_ns"] == 0
    assert single["delay_window_90_ns"] == 0
    assert single["components"] == 1
    assert single["coherence_bandwidth_50_mhz"] == np.inf
    assert np.isnan(single["k_factor_db"])


@pytest.mark.parametrize(
    ("values", "power", "cause"),
    [([0, 1], [1, -1], "at least 0"), ([0, np.nan], [1, 1], "finite"), ([0], [1, 1], "a value for each")],
)
def test_a_bad_profile_is_refused(values, power, cause):
    with pytest.raises(rt.InputError, match=cause):
        Profile("delay", values, power)


def test_short_term_long_term_and_envelope_profiles():
    power = np.array([[1, 0], [2, 2], [9, 1], [4, 4.0]])
    profiles = Profile("delay", [0, 1e-8], power)
    np.testing.assert_allclose(profiles.short_term([0, 1, 2, 3], 2).table()[1], [[1.5, 1], [6.5, 2.5]])
    distances = [110, 120, 130, 250]
    edges = [100, 200, 300]
    np.testing.assert_allclose(profiles.long_term(distances, edges).table()[1], [[4, 1], [4, 4]])
    np.testing.assert_allclose(profiles.envelope(distances, edges).table()[1], [[2, 1], [4, 4]])


def test_an_average_of_no_profiles_is_refused():
    with pytest.raises(rt.InputError, match="no profiles"):
        Profile("delay", [0, 1e-8], np.zeros((0, 2))).envelope([], [100, 200])


def test_binning_keeps_power_and_can_count_from_each_first_path():
    paths = Paths([100e-9, 121e-9, 122e-9, 500e-9], [1, 1, 1j, 2], counts=[3, 1])
    delays, power = paths.profile().binned(10e-9, from_first=True).table()
    np.testing.assert_allclose(delays, [0, 10e-9, 20e-9])
    np.testing.assert_allclose(power, [[1, 0, 2], [4, 0, 0]])


@pytest.mark.parametrize("elevations", [0.0, np.radians(np.arange(-60, 61, 5))])
def test_a_scan_sums_to_the_omnidirectional_profile(elevations):
    paths = Paths([0, 50e-9, 80e-9], [1, 0.5, 0.3], arrival=directions([0.3, np.pi - 0.01, -2], [0, 0.2, -0.1]))
    scan = DirectionalProfile.scan(paths, 1e8, np.radians(15), np.radians(5), elevations=elevations)
    whole = scan.omnidirectional()
    assert whole.total_power() == pytest.approx(1.34, rel=1e-3)
    assert whole.spread() == pytest.approx(paths.profile().spread(), rel=1e-3)
    assert scan.azimuths[scan.power[..., 0].sum(axis=0).argmax()] == pytest.approx(0.3, abs=0.05)


RUN_TABLE = {
    5: (2, 2, 3, 8, 9, 9),
    10: (5, 6, 6, 15, 15, 16),
    20: (13, 14, 15, 26, 27, 28),
    35: (25, 27, 28, 43, 44, 46),
    50: (38, 40, 42, 59, 61, 63),
    100: (84, 86, 88, 113, 115, 117),
}


@pytest.mark.parametrize("pairs", RUN_TABLE)
def test_run_limits_are_those_of_table_1(pairs):
    for place, significance in enumerate((0.01, 0.025, 0.05)):
        assert run_limits(pairs, significance) == (RUN_TABLE[pairs][place], RUN_TABLE[pairs][-1 - place])


def test_the_run_test_finds_where_a_route_changes():
    rng = np.random.default_rng(1)
    assert not run_test(np.arange(40)).is_stationary
    assert not run_test([0, 1] * 20).is_stationary
    assert np.mean([run_test(rng.normal(size=60)).is_stationary for _ in range(500)]) == pytest.approx(0.92, abs=0.04)
    echoes = np.concatenate([rng.uniform(0.1, 0.2, 60), np.linspace(0.25, 0.9, 100)])
    route = Profile("delay", [0, 1e-7], np.column_stack([np.ones(160), echoes]))
    assert 25 <= stationary_distance(route, step=0.5) <= 40


def test_a_scan_has_a_delay_profile_in_each_direction():
    paths = Paths([0, 50e-9], [1, 1], arrival=directions([0, np.pi / 2]))
    means = DirectionalProfile.scan(paths, 1e8, np.radians(30), np.pi / 2).profiles().mean()
    assert means[0, 2:] == pytest.approx([0, 50e-9], abs=1e-12)


def test_the_picture_of_a_profile_marks_its_mean_and_interval():
    axes = rt.plot_profile(Profile("delay", [0, 1e-7, 3e-7], [1, 1, 1e-6])).axes[0]
    marks = {line.get_label(): line.get_xdata() for line in axes.lines}
    assert marks["mean"][0] == pytest.approx(50, abs=0.01)
    assert marks["15 dB interval"][-1] == pytest.approx(100, abs=0.01)
