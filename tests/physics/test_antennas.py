import numpy as np
import pytest
from builders import VACUUM, WAVELENGTH, block, free_space_db, generators
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import raytrace as rt
from raytrace.physics.antennas import Mount, element_fields

EMPTY = rt.Scene(ground="none")
angles = st.floats(-180, 180)


def link(points=((100, 0, 0),), scene=EMPTY, rx=None, position=(0, 0, 0), **tx):
    receivers = points if isinstance(points, rt.Receivers) else rt.Receivers(points, **rx or {})
    limits = rt.TraceSettings(max_diffractions=0, rooftop=False, dynamic_range_db=300)
    transmitter = rt.Transmitter("tx", position, **tx)
    return rt.run(rt.Study(3.5e9, scene, transmitter, receivers, trace=limits, air=VACUUM))


def gain_dbi(point=(100, 0, 0), **keys):
    return free_space_db(np.linalg.norm(point)) - link([point], **keys).links["path_loss_db"][0]


def sector_gain(elevation, azimuth):
    return 10 ** (0.8 - min(12 * (azimuth**2 + elevation**2) / np.radians(65) ** 2, 30) / 10) * np.cos(elevation)


TABLE = rt.Pattern(range(0, 360, 90), [-90, 0, 90], field_v=0.6, field_h=0.3j)
EFFICIENCIES = {"isotropic": 1, "short_dipole": 1, "half_wave_dipole": 1, TABLE: 0.45}
EFFICIENCIES["3gpp_sector"] = integrate.dblquad(sector_gain, 0, np.pi, 0, np.pi / 2, epsabs=1e-4)[0] / np.pi


@pytest.mark.parametrize("antenna", EFFICIENCIES)
@given(angles, angles, angles, st.sampled_from(["V", "H", "RHCP", 30]))
@settings(max_examples=6)
def test_every_pattern_integrates_to_its_efficiency_however_it_is_turned(antenna, azimuth, tilt, roll, polarization):
    z = (np.arange(20_000) + 0.5) / 10_000 - 1
    turn = np.arange(20_000) * np.pi * (3 - np.sqrt(5))
    sphere = np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
    mount = Mount(
        antenna=antenna,
        azimuth_deg=azimuth,
        tilt_deg=tilt,
        roll_deg=roll,
        polarization="V" if antenna is TABLE else polarization,
    )
    mean_gain = (abs(element_fields(mount, sphere)) ** 2).sum() / len(sphere)
    assert mean_gain == pytest.approx(EFFICIENCIES[antenna], rel=2e-3)


def test_a_sector_looks_where_it_is_pointed():
    ahead = 100 * np.array([0, np.cos(np.radians(10)), -np.sin(np.radians(10))])
    assert gain_dbi(ahead, antenna="3gpp_sector", azimuth_deg=90, tilt_deg=10) == pytest.approx(8, abs=0.01)
    assert gain_dbi(antenna="3gpp_sector", azimuth_deg=32.5) == pytest.approx(5, abs=0.01)
    assert gain_dbi(antenna="half_wave_dipole", rx={"antenna": "short_dipole"}) == pytest.approx(2.15 + 1.76, abs=0.01)


@given(generators)
@settings(max_examples=10)
def test_turned_dipoles_couple_as_their_axes_do(rng):
    point = rng.normal(0, 50, 3)
    tilts = rng.uniform(-90, 90, 2)
    rolls = rng.uniform(-90, 90, 2)
    tx, rx = ({"antenna": "short_dipole", "tilt_deg": t, "roll_deg": r} for t, r in zip(tilts, rolls, strict=True))
    tilt, roll = np.radians([tilts, rolls])
    tx_axis, rx_axis = np.column_stack([np.sin(tilt) * np.cos(roll), -np.sin(roll), np.cos(tilt) * np.cos(roll)])
    ray = point / np.linalg.norm(point)
    coupling = 1.5 * abs(tx_axis @ rx_axis - (tx_axis @ ray) * (rx_axis @ ray))
    assert 10 ** (gain_dbi(point, rx=rx, **tx) / 20) == pytest.approx(coupling, abs=1e-3)


def test_a_metal_wall_reverses_circular_polarisation():
    scene = rt.Scene([block(20, -9, 25, 9, material="pec", elevation=-5)], ground="none")
    for hand, expected in (("RHCP", ""), ("LHCP", "R")):
        paths = link([(10, 0, 0)], scene, {"polarization": hand}, polarization="RHCP").link_paths()
        assert [path.interactions for path in paths] == [expected]
    assert gain_dbi(polarization="RHCP") == pytest.approx(-3.01, abs=0.01) == gain_dbi(polarization="+45")


def test_a_function_is_a_pattern():
    gain = gain_dbi((60, 80, 0), antenna=lambda azimuth, elevation: 2 + np.cos(azimuth))
    assert gain == pytest.approx(20 * np.log10(2.6), abs=0.01)
    assert "times the power" in link(antenna=lambda azimuth, elevation: 3 + 0 * azimuth).warnings[0]


@pytest.mark.parametrize("power", [{"power_dbm": 40}, {"power_w": 10}, {"eirp_dbm": 48}, {"erp_dbm": 45.85}])
def test_four_ways_to_give_a_power(power):
    assert link(antenna="3gpp_sector", **power).links["power_dbm"][0] == pytest.approx(48 - free_space_db(100))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"power_dbm": 3, "power_w": 1}, "only one of"), ({"antenna": "dipole"}, "Did you mean"),
     ({"polarization": "vertical"}, "not known"), ({"antenna": TABLE, "polarization": "H"}, "its own polarisation")],
)  # fmt: skip
def test_a_mount_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(rt.InputError, match=message):
        rt.Transmitter("tx", (0, 0, 0), **keys)


def test_a_mimo_matrix_is_the_links_between_its_elements():
    scene = rt.Scene([block(0, 30, 300, 40, 50, "brick")])
    centre = np.array([200, 5, 2])
    offsets = (-WAVELENGTH / 4, WAVELENGTH / 4)
    rx = {"array": rt.AntennaArray(rows=2), "polarization": ["V", "H"]}
    result = link([centre], scene, rx, position=(0, 0, 10), array=rt.AntennaArray(columns=2), polarization="+45")

    def element_gain(left, up, port):
        receiver = centre + np.array([0, 0, up])
        single = link([receiver], scene, {"polarization": port}, position=(0, left, 10), polarization="+45")
        return sum(path.gain for path in single.link_paths())

    expected = [[element_gain(left, up, port) for left in offsets] for up in offsets for port in "VH"]
    np.testing.assert_allclose(result.mimo()[0], expected, atol=2e-3 * abs(np.array(expected)).max())
    np.testing.assert_allclose(sum(path.mimo for path in result.link_paths()), result.mimo()[0])


def test_doppler_is_the_rate_at_which_the_phase_turns():
    route = rt.Receivers(route=rt.Route([(50, 5, 2), (50.003, 5.004, 2)], 0.005, speed=20))
    scene = rt.Scene([block(0, 30, 300, 40, 50, "brick")])
    velocity = np.array([3, -7, 1])
    first = link(route, scene, position=(0, 0, 10), velocity=velocity)
    step = first.links["time_s"][1]
    later = link(route, scene, position=(0, 0, 10) + step * velocity)
    rates = [
        np.angle(b.gain / a.gain) / (2 * np.pi * step)
        for a, b in zip(first.link_paths(), later.link_paths(0, 1), strict=True)
    ]
    assert step == pytest.approx(0.005 / 20)
    assert [path.doppler for path in first.link_paths()] == pytest.approx(rates, abs=0.2)
