"""The long-term profiles of rings, from paths whose medians and means are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import C, block

import raytrace as rt
from raytrace.channel import Paths
from raytrace.report.comparison_plots import plot_rings
from raytrace.workflows.comparison.rings import ring_profiles


def profiles_of(links, is_diffuse=False):
    """Of one ring at 10 MHz. Each link has a power for each of some bins, and a first delay and a loss of its own."""
    delays = [3e-6 + 137e-9 * number + 1e-7 * place for number, link in enumerate(links) for place in link]
    powers = [power / 10**number for number, link in enumerate(links) for power in link.values()]
    counts = [len(link) for link in links]
    paths = Paths(delays, np.sqrt(powers), counts=counts, departure=[(1, 0, 0)] * len(delays))
    site = {"distance": 800, "tx_height": 50, "building_height": 20, "bearing": 0}
    numbers = np.arange(len(links))
    table = pd.DataFrame({"link": numbers, "straight_distance": C * (3e-6 + 137e-9 * numbers)} | site)
    return ring_profiles(paths, np.full(len(delays), is_diffuse), table, 10e6, [500, 1000])


def test_the_envelope_has_a_value_only_where_most_links_have_power():
    profiles = profiles_of([{0: 0.8, 1: 0.2}] * 3 + [{0: 0.8, 2: 0.2}] * 2)
    envelope = profiles.query("profile == 'envelope'")
    power = profiles.query("profile == 'power'")
    assert envelope["links_with_paths"].tolist() == power["links_with_paths"].tolist() == [5, 3, 2] + [0] * 27
    np.testing.assert_allclose(10 ** (envelope["traced_db"] / 10), [1, 0.25] + [np.nan] * 28)
    np.testing.assert_allclose(10 ** (power["traced_db"] / 10), [1, 0.15, 0.1] + [np.nan] * 27)


def test_a_weak_tail_on_every_link_fills_the_envelope():
    tail = {place: 10 ** (-0.3 * place) for place in range(40)}
    envelope = profiles_of([tail] * 5).query("profile == 'envelope'")
    np.testing.assert_allclose(envelope["traced_db"], -3 * np.arange(30), atol=1e-9)
    assert envelope["links_with_paths"].eq(5).all()


@pytest.mark.parametrize("filled", [2, 29, 30])
def test_compare_warns_of_every_gap_in_the_envelope(filled, monkeypatch):
    profiles = profiles_of([dict.fromkeys(range(filled), 1.0)] * 5)
    monkeypatch.setattr("raytrace.workflows.comparison.tables.ring_profiles", lambda *_: profiles)
    scene = rt.Scene([block(100, -300, 130, 300, 15, "concrete")])
    study = rt.Study(9e8, scene, rt.Transmitter("mast", (0, 0, 30)), rt.Receivers([(140, 0, 1.5)]))
    of_gaps = [warning for warning in rt.compare(study, threads=1).warnings if "traced envelope" in warning]
    assert len(of_gaps) == (filled < 30)
    assert all(f"no value in {30 - filled} of 30 bins" in warning for warning in of_gaps)


def test_diffuse_paths_fill_both_profiles_of_delay_and_the_plot_shows_them():
    """Equal paths at 0 and 400 ns have the mean and the spread of an exponential decay in 200 ns."""
    profiles = profiles_of([{0: 0.5, 4: 0.5}] * 5, is_diffuse=True)
    edges_ns = np.append(0, np.arange(50, 3000, 100))
    shares = -np.diff(np.exp(-edges_ns / 200))
    wanted_db = 10 * np.log10(shares / shares[0])
    for kind in ("envelope", "power"):
        profile = profiles[profiles["profile"] == kind]
        np.testing.assert_allclose(profile["traced_db"], wanted_db, atol=1e-6)
        assert np.flatnonzero(profile["links_with_paths"]).tolist() == [0, 4]
    assert plot_rings(profiles).axes[0].get_ylim()[0] < wanted_db.min()


def test_the_envelope_of_a_street_has_every_bin_only_with_clutter():
    scene = rt.Scene([block(40, -30, 50, 30, 15, "concrete"), block(70, -30, 80, 30, 15, "concrete")])
    street = rt.Receivers([(60, y, 1.5) for y in range(-10, 11, 5)])
    bare = rt.Study(9e8, scene, rt.Transmitter("mast", (0, 0, 20)), street)
    cluttered = replace(bare, scene=replace(scene, clutter="urban"))
    for study, is_filled in ((bare, False), (cluttered, True)):
        comparison = rt.compare(study, rings=[0, 100], threads=1)
        envelope = comparison.profiles.query("profile == 'envelope'")
        assert envelope["traced_db"].notna().all() == is_filled
        unsampled_count = (envelope["links_with_paths"] < 3).sum()
        (warning,) = (warning for warning in comparison.warnings if "traced envelope" in warning)
        assert f"{unsampled_count} of 30 bins" in warning
        assert ("gamma law" in warning) == is_filled
