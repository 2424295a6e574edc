"""The path over the roofs, where something stands beside its vertical plane."""

from itertools import pairwise

import numpy as np
import pytest
from builders import FREQUENCY, WAVELENGTH, as_mesh, block, free_space_db, trace, wall
from oracle import K

import raytrace as rt

FORMS = [lambda scene: scene, as_mesh]
ROW = (150, 3)  # m: the distance and the top of an endless screen
TOWER_AT = 600  # m
END = 1000  # m


def losses(scene, source, receivers, frequency=FREQUENCY):
    result = trace(scene, source, receivers, frequency=frequency, rooftop=True, max_depth=0)
    return result.links["path_loss_db"].to_numpy()


def screen(x, right, left, top):
    return wall((x, right), (x, left), height=top + 500, elevation=-500, material="absorber")


def marched_db(spans, top, asides):
    """The loss over free space behind the row and towers over those spans, by marching the paraxial equation in 3D."""
    step = 0.25
    axis = np.arange(-512, 512) * step
    y, z = axis[:, None], axis[None, :]
    wavenumbers = 2 * np.pi * np.fft.fftfreq(len(axis), step)
    squared = wavenumbers[:, None] ** 2 + wavenumbers[None, :] ** 2

    def over(offset):
        return np.clip(offset / step + 0.5, 0, 1)

    def marched(field, metres):
        return np.fft.ifft2(np.fft.fft2(field) * np.exp(0.5j * squared * metres / K))

    field = np.exp(-0.5j * K * (y**2 + z**2) / ROW[0] - ((y**2 + z**2) / 18**2) ** 4) / ROW[0]
    field = marched(field * over(z - ROW[1]), TOWER_AT - ROW[0])
    towers = sum(over(y - right) * over(left - y) for right, left in spans) * over(top - z)
    field = marched(field * (1 - towers), END - TOWER_AT)
    return -20 * np.log10(np.interp(asides, axis, abs(field[:, len(axis) // 2])) * END)


def traced_db(spans, top, asides):
    walls = [screen(ROW[0], -5e3, 5e3, ROW[1]), *(screen(TOWER_AT, right, left, top) for right, left in spans)]
    return losses(rt.Scene(walls=walls, ground="none"), (0, 0, 0), [(END, y, 0) for y in asides]) - free_space_db(END)


def test_the_side_of_a_tower_behind_a_row_follows_physical_optics():
    radius = np.sqrt(WAVELENGTH * TOWER_AT * (END - TOWER_AT) / END)
    asides = np.linspace(-1, 0.6, 17) * radius * END / TOWER_AT
    np.testing.assert_allclose(traced_db([(0, 5e3)], 12, asides), marched_db([(0, 5e3)], 12, asides), atol=2.5)


@pytest.mark.parametrize("width", [1, 2])
def test_a_slit_narrower_than_its_fresnel_zone_passes_little(width):
    spans = [(-5e3, -width / 2), (width / 2, 5e3)]
    np.testing.assert_allclose(traced_db(spans, 25, [0]), marched_db(spans, 25, [0]), atol=2.5)


def test_a_row_in_many_pieces_is_the_same_row():
    joints = np.r_[-5e3, np.arange(-20, 20, 1.5), 5e3]
    tops = 12 + 1e-3 * (np.arange(len(joints) - 1) % 2)
    pieces = [screen(TOWER_AT, right, left, top) for right, left, top in zip(joints, joints[1:], tops, strict=False)]
    receivers = [(END, y, 0) for y in range(5)]
    whole, broken = (
        losses(rt.Scene(walls=walls, ground="none"), (0, 0, 0), receivers)
        for walls in ([screen(TOWER_AT, -5e3, 5e3, 12)], pieces)
    )
    np.testing.assert_allclose(broken, whole, atol=0.01)


def test_a_slanting_wall_that_becomes_the_horizon_leaves_no_streaks():
    # The joints of the far row move the strips about, across the place where the slanting wall comes into sight.
    slanting = wall((12, 2.5), (28, -5), height=20, material="absorber")
    joints = np.r_[-5e3, np.arange(-20, 21, 8), 5e3]
    far_row = [screen(350, right, left, 21 + 1e-3 * (i % 2)) for i, (right, left) in enumerate(pairwise(joints))]
    scene = rt.Scene(walls=[screen(11, -5e3, 5e3, 18), slanting, *far_row], ground="none")
    found = losses(scene, (0, 0, 10), [(500, y, 1.5) for y in np.arange(-6, 6, 0.5)])
    assert np.ptp(found) < 2


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("frequency", [FREQUENCY, 28e9])
def test_a_taller_building_starts_to_screen_without_a_step_and_from_either_end(form, frequency):
    scene = form(rt.Scene([block(20, -200, 35, 200, 16), block(70, 10, 85, 60, 22)], ground="soil"))
    source = (0, 0, 15)
    receivers = [(130, y, 1.5) for y in np.arange(6, 26, 0.1)]
    there = losses(scene, source, receivers, frequency)
    assert there[-1] - there[0] > 10
    assert np.abs(np.diff(there)).max() < 3
    back = [losses(scene, receiver, [source], frequency)[0] for receiver in receivers[80:110:10]]
    np.testing.assert_allclose(back, there[80:110:10], atol=0.5)


def test_a_tower_behind_a_hill_starts_to_screen_without_a_step():
    profile = [(-100, 0), (200, 0), (300, 30), (400, 0), (1100, 0)]
    vertices = np.array([(x, y, z) for x, z in profile for y in (-200, 200)], float)
    triangles = np.array([np.add(corners, 2 * i) for i in range(4) for corners in ((0, 2, 3), (0, 3, 1))])
    scene = rt.Scene([block(700, 0, 720, 100, 40)], meshes=[rt.Mesh(vertices, triangles, "soil", kind="terrain")])
    found = losses(scene, (0, 0, 10), [(1000, y, 10) for y in np.arange(-10, 10, 0.1)])
    assert found[-1] - found[0] > 10
    assert np.abs(np.diff(found)).max() < 3


@pytest.mark.parametrize("form", FORMS)
def test_the_bounce_across_the_street_ends_gently_at_28_ghz(form):
    scene = form(rt.Scene([block(60, -200, 90, 200, 18), block(110, 0, 120, 60, 25, "pec")], ground="none"))
    found = losses(scene, (0, 0, 25), [(95, y, 1.5) for y in np.arange(-3, 3, 0.1)], 28e9)
    assert found[0] - found[-1] > 6
    assert np.abs(np.diff(found)).max() < 1.5
