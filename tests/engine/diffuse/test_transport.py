"""Diffuse power against exact solutions of the transport equation, and against laws."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import FREQUENCY, MATERIALS, VACUUM, WAVELENGTH, C, block, free_space_db, generators, row_of_rooms, wall
from hypothesis import given, settings
from pandas.testing import assert_frame_equal
from scipy.integrate import quad

import raytrace as rt

APERTURE = WAVELENGTH**2 / (4 * np.pi)
ROOM = (10, 8, 3)


def run(scene, source, points, threads=None, materials=None, **settings):
    transmitter = rt.Transmitter("tx", source)
    trace = rt.TraceSettings(**settings)
    study = rt.Study(
        FREQUENCY, scene, transmitter, rt.Receivers(points), materials=materials or MATERIALS, trace=trace, air=VACUUM
    )
    return rt.run(study, threads=threads)


def even(extinction, albedo, **keys):
    return rt.Clutter(extinction_per_m=extinction, albedo=albedo, forward=0, cross_polarization=0.5, **keys)


def scattered_flux(extinction, albedo, distance):
    """From a unit source in an endless medium that scatters evenly: the inverse Fourier transform of all its orders."""

    def times_wavenumber(k):
        streaming = np.arctan(k / extinction) / k if k else 1 / extinction
        return k * streaming * (1 / (1 - extinction * albedo * streaming) - 1)

    return quad(times_wavenumber, 0, np.inf, weight="sin", wvar=distance)[0] / (2 * np.pi**2 * distance)


def metal_room(clutter):
    outline = wall((0, 0), (ROOM[0], 0), ROOM[:2], (0, ROOM[1]), (0, 0), material="pec")
    return rt.Scene(walls=[outline], ground="pec", ceiling=rt.Ceiling(ROOM[2], "pec"), clutter=clutter)


def diffuse_db(result):
    paths = result.paths.query("interactions == 'C'")
    return 10 * np.log10((10 ** (paths["gain_db"] / 10)).groupby(paths["rx"], sort=False).sum().to_numpy())


@pytest.mark.parametrize(("extinction", "depths"), [(0.02, [0.4, 1, 2, 4, 8, 12]), (0.001, [0.1, 0.4, 1, 2])])
def test_an_endless_medium_follows_the_transport_equation(extinction, depths):
    """For 70 dB; and in a thin one, whose particles go far and favour some directions."""
    distances = np.array(depths) / extinction
    points = distances[:, None] * np.array([0.6, -0.64, 0.48])
    scene = rt.Scene(ground="none", clutter=even(extinction, 0.7))
    result = run(scene, (0, 0, 0), points, dynamic_range_db=60)
    right = [0.5 * APERTURE * scattered_flux(extinction, 0.7, distance) for distance in distances]
    errors = diffuse_db(result) - 10 * np.log10(right)
    assert (np.abs(errors) < np.where(np.array(depths) <= 8, 0.8, 2)).all(), errors  # the furthest has 0.7 dB of noise
    direct = result.paths.query("interactions == ''")["gain_db"].to_numpy()
    assert direct == pytest.approx(-free_space_db(distances) - 10 * np.log10(np.e) * np.array(depths), abs=1e-3)


def test_delays_follow_from_how_the_flux_falls_with_absorption():
    """The flux is the Laplace transform of its ways' lengths, so its logarithm's derivatives are their cumulants."""
    distances = np.array([50, 100, 200])
    step = 4e-4
    extinctions = 0.02 + np.array([-step, 0, step])
    less, usual, more = np.log([[scattered_flux(e, 0.014 / e, d) for d in distances] for e in extinctions])
    result = run(rt.Scene(ground="none", clutter=even(0.02, 0.7)), (0, 0, 0), distances[:, None] * np.eye(3))
    means, variances = [], []
    for _, paths in result.paths.query("interactions == 'C'").groupby("rx"):
        lengths, powers = paths["delay_ns"] * 1e-9 * C, 10 ** (paths["gain_db"] / 10)
        means.append(np.average(lengths, weights=powers))
        variances.append(np.cov(lengths, aweights=powers, ddof=0))
    assert means - distances == pytest.approx((less - more) / (2 * step) - distances, rel=0.15)
    assert np.sqrt(variances) == pytest.approx(np.sqrt(less + more - 2 * usual) / step, rel=0.15)


def test_thin_and_thick_clutter_over_the_ground_differ_only_in_scale():
    """Ten times the extinction at a tenth of every length gives 20 dB more, though the two are sampled differently."""
    levels = []
    for scale in (1, 10):
        clutter = rt.Clutter(extinction_per_m=0.05 / scale, albedo=0.8, forward=0.6, height=40 * scale)
        points = scale * np.array([(20, 5, 8), (-30, 20, 12), (30, 0, 60)])
        levels.append(diffuse_db(run(rt.Scene(ground="soil", clutter=clutter), (0, 0, 10 * scale), points)))
    assert levels[0] - levels[1] == pytest.approx(20, abs=1)


def test_a_metal_room_equals_the_sum_over_its_images_and_leaks_nothing():
    """Its walls are mirrors, so it is an endless medium with a lattice of sources. It is 1.2 dB under Sabine's."""
    source, receiver = (2.1, 3.2, 1.3), (7.3, 5.9, 1.7)
    orders = np.arange(-20, 21)
    axes = [
        np.concatenate([2 * side * orders + start, 2 * side * orders - start]) - end
        for side, start, end in zip(ROOM, source, receiver, strict=True)
    ]
    distances = np.sqrt(sum(offsets**2 for offsets in np.meshgrid(*axes))).ravel()
    samples = np.geomspace(5, 80, 40)
    log_flux = np.log([scattered_flux(0.4, 0.95, distance) for distance in samples])
    right = 0.5 * APERTURE * np.exp(np.interp(distances[distances < 80], samples, log_flux)).sum()
    result = run(metal_room(even(0.4, 0.95)), source, [receiver, (10.3, 4, 1.5)], max_diffractions=0)
    assert result.links["path_loss_db"][0] == pytest.approx(-10 * np.log10(right), abs=0.4)
    assert result.links["status"][1] == "no_path"


def test_a_metal_room_rings_as_long_as_its_clutter_takes_to_absorb():
    result = run(metal_room(even(0.4, 0.95)), (2.1, 3.2, 1.3), [(7.3, 5.9, 1.7)], max_depth=1)
    assert result.links["rms_delay_spread_ns"][0] == pytest.approx(50e9 / C, rel=0.08)
    power = 10 ** (result.paths["gain_db"] / 10)
    late_share = np.exp(-180e-9 * C / 50) * 10 ** (1.2 / 10)  # the tail is Sabine's, of a total that is under his
    assert power[result.paths["delay_ns"] > 180].sum() / power.sum() == pytest.approx(late_share, abs=0.13)


@pytest.mark.parametrize("rough", [False, True])
def test_what_a_closed_room_absorbs_is_what_the_source_sends(rough):
    """So the mean flux is known, whatever the angles of scattering, and whether clutter or faces do it."""
    clutter = rt.Clutter(extinction_per_m=0.3, albedo=0.9, forward=0.7, cross_polarization=0.5)
    materials = {"pec": rt.Material(base="pec", scattering=0.8, cross_polarization=0.5)} if rough else None
    points = np.random.default_rng(0).uniform(0.01, 0.99, (300, 3)) * ROOM
    result = run(metal_room(clutter), (2.1, 3.2, 1.3), points, materials=materials, max_depth=0)
    all_flux = 1 / (0.3 * 0.1 * np.prod(ROOM))
    unscattered = 1 / (0.3 * np.prod(ROOM))  # at most: rough faces take some of it sooner
    mean_flux = 2 * np.mean(10 ** (diffuse_db(result) / 10)) / APERTURE
    assert 0.92 * (all_flux - unscattered) < mean_flux < 1.05 * (all_flux - (0 if rough else unscattered))


def test_the_ends_may_be_swapped_through_walls():
    scene = replace(row_of_rooms(5), clutter="office")
    one, other = (1.3, 1.1, 2.4), (18.2, 3.9, 1.0)
    there, back = (diffuse_db(run(scene, a, [b], max_depth=0, diffuse_runs=8)) for a, b in ((one, other), (other, one)))
    assert there == pytest.approx(back, abs=0.7)


@settings(max_examples=1)
@given(generators)
def test_the_ends_may_be_swapped_in_a_town(rng):
    """Each stands in a street of its own, so they are out of sight."""
    blocks = [block(x, y, x + 40, y + 40, rng.uniform(10, 22)) for x in range(0, 180, 60) for y in range(0, 180, 60)]
    scene = rt.Scene(blocks, ground="soil", clutter="urban")
    one, other = (50, rng.uniform(10, 30), rng.uniform(1.5, 10)), (rng.uniform(130, 150), 110, 1.5)
    there, back = (diffuse_db(run(scene, a, [b], max_depth=0, diffuse_runs=4)) for a, b in ((one, other), (other, one)))
    assert there == pytest.approx(back, abs=2)


def test_more_runs_have_less_noise():
    scene = replace(row_of_rooms(4), clutter="home")
    points = np.random.default_rng(0).uniform((0.2, 0.2, 0.5), (15.8, 4.8, 2.5), (100, 3))
    noises = []
    for count in (1, 8):
        one, other = (run(scene, (1, 1, 2), points, max_depth=0, diffuse_runs=count, seed=seed) for seed in (1, 2))
        noises.append(np.sqrt(np.mean((diffuse_db(one) - diffuse_db(other)) ** 2)))
    assert noises[1] < 0.6 * noises[0]


def test_neither_threads_nor_other_receivers_change_a_link():
    scene = replace(row_of_rooms(3), clutter="home")
    points = np.random.default_rng(1).uniform((0.2, 0.2, 0.5), (11.8, 4.8, 2.5), (40, 3))
    together = run(scene, (1, 1, 2), points, threads=3).links.drop(columns="rx")
    alone = run(scene, (1, 1, 2), points[[7]], threads=1).links.drop(columns="rx")
    assert_frame_equal(alone, together.iloc[[7]].reset_index(drop=True), check_exact=True)


def test_the_flux_stays_smooth_80_db_down():
    """Behind each wall it falls by about as much as behind the last, and in the last room it hardly scatters."""
    materials = MATERIALS | {"board": replace(MATERIALS["board"], extra_loss_db=8)}
    scene = replace(row_of_rooms(8), clutter=even(0.2, 0.8), ground="stone")
    scene = replace(scene, walls=[replace(scene.walls[0], material="pec"), *scene.walls[1:]])
    middles = [(4 * room + 2, 2.5, 1.5) for room in range(8)]
    across = [(30, y, 1.5) for y in np.linspace(1.5, 3.5, 9)]
    levels = diffuse_db(run(scene, (1, 1, 2), middles + across, materials=materials, max_depth=0))
    assert levels[0] - levels[7] > 80
    steps = np.diff(levels[2:7])  # the last room has a mirror at its end
    assert steps == pytest.approx(steps.mean(), abs=1.5)
    assert np.ptp(levels[8:]) < 1.5


def test_a_courtyard_is_lit_through_its_building_at_the_entry_loss():
    ring = shapely.box(10, -25, 60, 25).difference(shapely.box(20, -15, 50, 15))
    levels = []
    for entry_loss_db in (10, 20):
        clutter = rt.Clutter(base="urban", entry_loss_db=entry_loss_db, height=10)
        scene = rt.Scene([rt.Building(ring, 200, "stone")], ground="soil", clutter=clutter)
        levels.append(diffuse_db(run(scene, (-20, 0, 6), [(30, 0, 1.5)], max_depth=0, rooftop=False))[0])
    assert levels[0] - levels[1] == pytest.approx(20, abs=3)


def test_a_mesh_scatters_as_the_same_footprints_do():
    scene = rt.Scene([block(10, -5, 30, 40, 20), block(-30, 8, 0, 40, 20)], ground="soil", clutter="suburban")
    points = [(5, 30, 1.5), (40, -20, 1.5)]
    in_plan, in_space = (diffuse_db(run(scene, (-20, 0, 6), points, method=name)) for name in ("plan", "sbr"))
    assert in_plan == pytest.approx(in_space, abs=1.5)


def square(kind, material, half_width, z, slope=0.0):
    corners = half_width * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return rt.Mesh(np.column_stack([corners, z + slope * corners[:, 0]]), [(0, 1, 2), (0, 2, 3)], material, kind=kind)


def test_a_long_slope_is_level_ground_turned():
    tilt = 0.3
    turn = np.array([(np.cos(tilt), 0, -np.sin(tilt)), (0, 1, 0), (np.sin(tilt), 0, np.cos(tilt))])
    source, points = np.array([0, 0, 8]), np.array([(60, 10, 2), (-150, 0, 2), (20, 120, 2)])
    level = rt.Scene(ground="pec", clutter=even(0.01, 0.8, height=20))
    terrain = square("terrain", "pec", 1000, 300, np.tan(tilt))
    slope = rt.Scene(meshes=[terrain], ground="none", clutter=even(0.01, 0.8, height=20 / np.cos(tilt)))
    on_slope = run(slope, turn @ source + (0, 0, 300), points @ turn.T + (0, 0, 300), max_depth=0)
    assert diffuse_db(on_slope) == pytest.approx(diffuse_db(run(level, source, points, max_depth=0)), abs=1)


def test_nothing_passes_a_metal_floor_where_the_clutter_ends():
    floors = [replace(square("floor", "pec", 6, z), thickness=0.01) for z in (3, 6)]
    outline = wall((-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5), height=6, material="pec")
    scene = rt.Scene(walls=[outline], meshes=floors, ground="pec", clutter=even(0.3, 0.7, height=3))
    result = run(scene, (1, 1, 2), [(-3, 2, 1.5), (-3, 2, 4.5)], max_depth=0, rooftop=False)
    assert result.links["status"].tolist() == ["ok", "no_path"]
