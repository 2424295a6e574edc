"""Diffuse power as paths: how many, how they fade, and how they change along a route."""

from dataclasses import replace

import numpy as np
import pytest
from builders import FREQUENCY, MATERIALS, WAVELENGTH, row_of_rooms
from scipy.special import j0

import raytrace as rt

DENSE = rt.Clutter(extinction_per_m=1.0, albedo=0.95, forward=0, cross_polarization=0.5)
STEP = WAVELENGTH / 8


def run(receivers, clutter=DENSE, seed=0, **antenna):
    scene = replace(row_of_rooms(2), clutter=clutter)
    trace = rt.TraceSettings(max_depth=0, seed=seed)
    transmitter = rt.Transmitter("tx", (1, 1, 2), **antenna)
    return rt.run(rt.Study(FREQUENCY, scene, transmitter, receivers, materials=MATERIALS, trace=trace))


@pytest.fixture(scope="module")
def along_a_line():
    points = np.column_stack([np.full(350, 6.0), 0.6 + STEP * np.arange(350), np.full(350, 1.5)])
    return run(rt.Receivers(points, velocity=(0, 10, 0)))


def gains(result):
    return np.array([sum(path.gain for path in result.link_paths(0, rx)) for rx in range(len(result.links))])


def test_a_link_has_a_bounded_number_that_add_up_to_its_local_mean(along_a_line):
    paths = along_a_line.paths
    assert set(paths["interactions"]) == {"C"}
    assert along_a_line.links["paths"].between(40, 64).all()
    powers = (10 ** (paths["gain_db"] / 10)).groupby(paths["rx"], sort=False).sum()
    assert -10 * np.log10(powers.to_numpy()) == pytest.approx(along_a_line.links["path_loss_db"].to_numpy(), abs=1e-6)
    assert np.abs(np.diff(along_a_line.links["path_loss_db"])).max() < 0.2


def test_the_field_is_rayleigh_and_correlated_as_in_a_room():
    # One line is only 44 wavelengths long, which leaves its correlation uncertain by 0.1.
    result = run(rt.Receivers([(x, 0.6 + STEP * step, 1.5) for step in range(350) for x in (5, 5.5, 6, 6.5, 7)]))
    field = (gains(result) * 10 ** (result.links["path_loss_db"].to_numpy() / 20)).reshape(350, -1)
    assert np.mean(abs(field) ** 2) == pytest.approx(1, abs=0.3)
    assert np.mean(abs(field) ** 2 < 0.5) == pytest.approx(1 - np.exp(-0.5), abs=0.12)
    for lag in (1, 2, 4):
        correlation = np.vdot(field[lag:], field[:-lag]).real / np.vdot(field, field).real
        phase = 2 * np.pi * lag / 8
        # Arrivals lie between those from all round a sphere and those from all round the horizon.
        assert j0(phase) - 0.15 < correlation < np.sinc(phase / np.pi) + 0.15


def test_a_path_keeps_its_identity_and_turns_at_its_doppler_shift(along_a_line):
    here, there = ({tuple(path.departure): path for path in along_a_line.link_paths(0, rx)} for rx in (100, 101))
    shared = here.keys() & there.keys()
    assert len(shared) > 0.8 * len(here)
    pairs = [(here[key], there[key]) for key in shared if np.allclose(here[key].arrival, there[key].arrival)]
    turns = [np.angle(after.gain / before.gain) for before, after in pairs]
    assert turns == pytest.approx([2 * np.pi * before.doppler * STEP / 10 for before, _ in pairs], abs=1e-3)


def test_the_seed_changes_the_fading_and_hardly_the_local_mean():
    one, other = (run(rt.Receivers([(6, 3, 1.5)]), seed=seed).links for seed in (1, 2))
    assert one["coherent_loss_db"][0] != other["coherent_loss_db"][0]
    assert one["path_loss_db"][0] == pytest.approx(other["path_loss_db"][0], abs=0.7)


def test_the_stated_decay_is_that_of_the_tail():
    result = run(rt.Receivers([(6, 3, 1.5)]), rt.Clutter(base="home", decay_ns=200))
    assert result.links["rms_delay_spread_ns"][0] == pytest.approx(200, rel=0.05)


def test_clutter_that_keeps_polarisation_leaves_little_in_the_other():
    losses = []
    for share in (0.0, 0.5):
        clutter = rt.Clutter(extinction_per_m=0.3, albedo=0.8, cross_polarization=share)
        results = [run(rt.Receivers([(3, 4, 1.5)], polarization=name), clutter) for name in "VH"]
        gains_db = [result.paths.query("interactions == 'C'")["gain_db"] for result in results]
        kept, crossed = ((10 ** (gain_db / 10)).sum() for gain_db in gains_db)
        losses.append(10 * np.log10(kept / crossed))
    assert losses[0] > 8
    assert losses[1] == pytest.approx(0, abs=1)


def test_a_sector_antenna_sends_diffuse_power_where_it_points():
    receivers = rt.Receivers([(6, 1, 1.5)])
    towards, away = (run(receivers, "office", antenna="3gpp_sector", azimuth_deg=way) for way in (0, 180))
    assert away.links["path_loss_db"][0] - towards.links["path_loss_db"][0] > 8


def test_crossed_first_ports_do_not_change_the_others():
    points = np.random.default_rng(0).uniform((0.5, 0.5, 1), (7.5, 4.5, 2), (12, 3))
    clutter = rt.Clutter(base="office", cross_polarization=0)
    levels = []
    for ports in (["V", "H"], ["H", "V"]):
        result = run(rt.Receivers(points, polarization=ports), clutter, polarization=["V", "H"])
        diffuse = [[path for path in result.link_paths(0, rx) if path.interactions == "C"] for rx in range(len(points))]
        levels.append([sum(abs(path.mimo[ports.index("V"), 0]) ** 2 for path in paths) for paths in diffuse])
    assert 10 * np.log10(levels[0]) == pytest.approx(10 * np.log10(levels[1]), abs=2.5)
