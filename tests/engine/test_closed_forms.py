import itertools

import numpy as np
import pytest
from builders import MATERIALS, WAVELENGTH, C, block, free_space_db, row_of_rooms, spelled, trace, wall
from oracle import K, half_space_response, permittivity, stack_response

import raytrace as rt

EMPTY = rt.Scene(ground="none")


@pytest.mark.parametrize("receiver", [(30, 40, 2), (0, 0, 52), (0, 0, -48)])
def test_free_space_follows_friis(receiver):
    link = trace(EMPTY, (0, 0, 2), [receiver]).links.iloc[0]
    assert (link.path_loss_db, link.coherent_loss_db) == pytest.approx([free_space_db(50)] * 2)
    assert (link.power_dbm, link.los, link.paths) == (pytest.approx(30 - free_space_db(50)), True, 1)


def test_angles_delay_phase_and_doppler_follow_the_conventions():
    receivers = rt.Receivers([(0, 40, 30)], velocity=(0, -10, 0))
    path = trace(EMPTY, (0, 0, 0), receivers).paths.iloc[0]
    up = np.degrees(np.arctan2(30, 40))
    angles = path[["aod_azimuth_deg", "aod_elevation_deg", "aoa_azimuth_deg", "aoa_elevation_deg"]].tolist()
    assert angles == pytest.approx([90, up, -90, -up])
    assert path.delay_ns == pytest.approx(50 / C * 1e9)
    assert path.phase_deg == pytest.approx(np.angle(np.exp(-1j * K * 50), deg=True), abs=0.01)
    assert path.doppler_hz == pytest.approx(8 / WAVELENGTH)


def test_crossed_antennas_receive_nothing():
    assert trace(EMPTY, (0, 0, 2), [(30, 7, 9)], polarization="VH").links["status"][0] == "no_path"


@pytest.mark.parametrize("polarization", "VH")
def test_two_rays_over_the_ground(polarization):
    x = np.geomspace(5, 5000, 25)
    result = trace(rt.Scene(ground="soil"), (0, 0, 10), [(one, 0, 1.5) for one in x], polarization=polarization)
    direct, bounced = np.hypot(x, 8.5), np.hypot(x, 11.5)
    reflection = half_space_response(permittivity(MATERIALS["soil"]), 11.5 / bounced)[polarization == "V"]
    field = np.exp(-1j * K * direct) / direct + reflection * np.exp(-1j * K * bounced) / bounced
    np.testing.assert_allclose(result.links["coherent_loss_db"], -20 * np.log10(abs(field) / (2 * K)), atol=1e-3)


def test_the_local_mean_falls_40_db_a_decade_beyond_the_breakpoint():
    losses = trace(rt.Scene(ground="soil"), (0, 0, 10), [(5e3, 0, 1.5), (5e4, 0, 1.5)]).links["path_loss_db"]
    assert losses[1] - losses[0] == pytest.approx(40, abs=0.3)


def test_a_metal_room_has_the_whole_lattice_of_images():
    scene = rt.Scene(walls=row_of_rooms(1, "pec").walls, ground="pec", ceiling=rt.Ceiling(3, "pec"))
    source, receiver, size = np.array([1.1, 1.7, 2.2]), np.array([3.3, 2.9, 0.8]), np.array([4, 5, 3])
    cells = np.array([cell for cell in itertools.product(range(-6, 7), repeat=3) if np.abs(cell).sum() <= 6])
    distances = np.linalg.norm(cells * size + np.where(cells % 2, size - source, source) - receiver, axis=1)
    paths = trace(scene, source, [receiver], max_depth=6).link_paths()
    np.testing.assert_allclose([path.delay * C for path in paths], np.sort(distances), atol=1e-5)
    for path in paths:
        unitary = path.jones * 2 * K * path.delay * C
        np.testing.assert_allclose(unitary @ unitary.conj().T, np.eye(2), atol=1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_a_layered_wall_shows_each_side_its_own_layer(side):
    materials = {"lined": rt.Material(layers=[rt.Layer("board", 0.02), rt.Layer("stone", 0.1)])}
    scene = rt.Scene(walls=[wall((-9, 0), (9, 0), material="lined")], ground="none")
    result = trace(scene, (-3, 4 * side, 1), [(3, 4 * side, 1), (3, -4 * side, 1)], materials=materials)
    layers = [(permittivity(MATERIALS["board"]), 0.02), (permittivity(MATERIALS["stone"]), 0.1)][::side]
    reflection, _, transmission, _ = stack_response(layers, 0.8)
    gains = [result.link_paths(0, rx)[-1].gain * 2 * K * 10 * np.exp(1j * K * 10) for rx in (0, 1)]
    assert gains == pytest.approx([reflection, transmission], abs=1e-4)


def test_in_2d_walls_are_endless_and_there_is_no_ground():
    scene = rt.Scene([block(-50, 10, 50, 20, height=1), block(-1, -30, 1, -20, height=1)], mode="2d")
    result = trace(scene, (0, 0, 500), [(20, 0, 500), (0, -40, 900), (0, 15, 900)])
    assert spelled(result) == ["", "R"]
    assert result.links["status"].tolist() == ["ok", "no_path", "in_building"]


def test_the_defaults_reach_a_room_behind_many_walls():
    study = rt.Study(3.5e9, row_of_rooms(16), rt.Transmitter("ap", (2, 2.1, 1.5)), rt.Receivers([(62, 2.7, 1.5)]),
                     materials=MATERIALS)  # fmt: skip
    assert "T" * 15 in spelled(rt.run(study))


def test_each_limit_holds():
    scene, ends = row_of_rooms(3), ((2, 2.1, 1.5), [(6, 2.7, 1.1)])
    every = spelled(trace(scene, *ends, max_depth=4))
    limited = spelled(trace(scene, *ends, max_depth=4, max_reflections=2, max_transmissions=1))
    assert max(map(len, every)) == 4
    assert limited == [path for path in every if path.count("R") <= 2 and path.count("T") <= 1] != every
