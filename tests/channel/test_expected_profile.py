"""A link's profile with its diffuse power spread by a law, against delays whose distribution is known."""

import numpy as np
import pytest

from raytrace.channel import Profile
from raytrace.channel.expected_profile import LinkDelays, drawn_profile, expected_profile

STRAIGHT = 2e-6  # s
STEP = 1e-8  # s


def link_of(exact, diffuse):
    """From the powers of each kind of path, by their excess over the straight line in ns."""
    excess_ns = np.array([*exact, *diffuse], float)
    power = np.array([*exact.values(), *diffuse.values()], float)
    is_diffuse = np.arange(len(power)) >= len(exact)
    return LinkDelays(STRAIGHT + 1e-9 * excess_ns, power, is_diffuse, STRAIGHT)


@pytest.mark.parametrize("waits", [1, 3])
def test_it_follows_delays_that_are_sums_of_exponential_waits(waits):
    excess_ns = np.random.default_rng(0).exponential(40, (waits, 200_000)).sum(axis=0)
    link = link_of({0: 1000}, dict.fromkeys(excess_ns, 1))
    np.testing.assert_allclose(expected_profile(link, STEP, 15), drawn_profile(link, STEP, 15), rtol=0.1)


def test_the_tail_of_a_ringing_room_keeps_its_slope_200_db_down():
    profile = expected_profile(link_of({}, {0: 1, 40: 1}), STEP, 100)  # its mean and spread are both 20 ns
    np.testing.assert_allclose(profile[2:-1] / profile[1:-2], np.exp(-10 / 20), rtol=1e-6)


def test_it_has_the_power_and_the_moments_of_the_paths():
    link = link_of({30: 2, 170: 1}, {90: 3, 200: 2, 700: 0.5})
    traced = Profile("delay", link.delay - link.first_arrival, link.power)
    expected = Profile("delay", 1e-9 * np.arange(5000), expected_profile(link, 1e-9, 5000))
    assert expected.total_power() == pytest.approx(8.5, rel=1e-12)
    assert expected.mean() == pytest.approx(traced.mean(), rel=0.02)  # what comes before the first path is moved to it
    assert expected.spread() == pytest.approx(traced.spread(), rel=0.02)


def test_the_law_starts_at_the_straight_line_and_what_is_outside_the_bins_counts_in_the_nearest():
    link = link_of({20: 1}, {25: 0.8, 150: 0.2})  # its mean and spread are both 50 ns
    later = np.exp(-np.array([25, 35]) / 50)
    np.testing.assert_allclose(expected_profile(link, STEP, 3), [2 - later[0], later[0] - later[1], later[1]])


@pytest.mark.parametrize(
    ("exact", "diffuse", "wanted"),
    [
        pytest.param({10: 1, 32: 2, 900: 3}, {}, [1, 0, 2, 3], id="no diffuse paths"),
        pytest.param({10: 1}, {30: 2}, [1, 0, 2, 0], id="one diffuse path"),
        pytest.param({10: 1}, {30: 1, 30 + 1e-9: 1}, [1, 0, 2, 0], id="next to no spread"),
        pytest.param({10: 1}, {-2e-9: 1, 1e-9: 1}, [2, 1, 0, 0], id="no excess but rounding"),
        pytest.param({10: 1}, {0: 0, 30: 0}, [1, 0, 0, 0], id="no diffuse power"),
    ],
)
def test_power_that_has_no_spread_stays_where_it_is(exact, diffuse, wanted):
    np.testing.assert_allclose(expected_profile(link_of(exact, diffuse), STEP, 4), wanted)
