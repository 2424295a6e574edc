"""Terrain as a smooth surface, hills, and the round earth."""

import numpy as np
import pytest
import shapely
from builders import SPECULAR, C, block, free_space_db, generators, spelled, trace, wall
from ground_oracle import EARTH, marched_over, over_soft_sphere
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import special

import raytrace as rt

# Nothing here needs a search but for the direct path, and in H the soil reflects with about −1 at grazing.
SMOOTH = {"rooftop": True, "rays": 16, "polarization": "H"}
ALONG = np.arange(-100, 2101, 20.0)


def land(height, xs=ALONG, ys=(-40, -20, 0, 20, 40), material="soil"):
    x, y = np.meshgrid(xs, ys, indexing="ij")
    index = np.arange(x.size).reshape(x.shape)
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    vertices = np.stack([x, y, height(x, y) + 0.0 * x], axis=-1).reshape(-1, 3)
    return rt.Mesh(vertices, np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3), material, kind="terrain")


def hilly(height, **keys):
    return rt.Scene(meshes=[land(height, **keys)])


def excess_db(scene, source, receivers, frequency, **keys):
    links = trace(scene, source, receivers, frequency=frequency, **SMOOTH | keys).links
    distances = np.linalg.norm(np.subtract(receivers, source), axis=1)
    return links["coherent_loss_db"].to_numpy() - free_space_db(distances, frequency)


def rolling(rng, height, wavelength):
    wavenumbers, phases = 2 * np.pi / wavelength * rng.uniform(0.4, 2, 6), rng.uniform(0, 7, 6)
    return lambda x, y: height * np.sin(np.multiply.outer(x, wavenumbers) + phases).sum(axis=-1) / 3**0.5


def knife_edge_db(nu):
    sine, cosine = special.fresnel(nu)
    return -10 * np.log10(((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2)


@pytest.mark.parametrize("height", [10, 300, 2e7])
def test_flat_terrain_is_a_plane_right_under_a_source(height):
    ends = (7, 3, height), [(7 + aside, 3, 1.5) for aside in (1e-3, 0.01, 0.1, 1, 10)]
    plane = trace(rt.Scene(ground="soil"), *ends, polarization="H").links["coherent_loss_db"]
    result = trace(hilly(lambda x, y: 0), *ends, rooftop=True, polarization="H")
    np.testing.assert_allclose(result.links["coherent_loss_db"], plane, atol=0.1)


@settings(max_examples=10)
@given(generators, st.sampled_from([0.002, 0.03]), st.sampled_from([4e8, 9e8, 3.5e9]), st.sampled_from("VH"))
def test_noise_leaves_the_two_rays_of_a_plane(rng, noise, frequency, polarization):
    scene = hilly(lambda x, y: rng.normal(0, noise, x.shape))
    ends = (0, 3, 10), [(x, 3, 1.5) for x in rng.uniform(800, 2000, 20)]
    keys = {"frequency": frequency, "polarization": polarization}
    plane = trace(rt.Scene(ground="soil"), *ends, **keys).links["coherent_loss_db"]
    result = trace(scene, *ends, **SMOOTH | keys)
    np.testing.assert_allclose(result.links["coherent_loss_db"], plane, atol=0.6)
    assert all(spelled(result, rx) == ["", "R"] for rx in range(20))


@settings(max_examples=10)
@given(generators)
def test_a_tilted_plane_reflects_as_its_facets_do(rng):
    slope, tilt = rng.uniform(-0.3, 0.3, 2)
    axis = np.arange(-300, 301, 50.0)
    scene = hilly(lambda x, y: slope * x + tilt * y, xs=axis, ys=axis)
    source, *receivers = [
        (x, y, slope * x + tilt * y + z) for x, y, z in rng.uniform((-99, -99, 1), (99, 99, 30), (6, 3))
    ]
    smooth, facets = (trace(scene, source, receivers, rooftop=on, method="image").paths for on in (True, False))
    assert smooth["interactions"].tolist() == facets["interactions"].tolist()
    for column in ("delay_ns", "gain_db", "aoa_elevation_deg"):
        np.testing.assert_allclose(smooth[column], facets[column], atol=0.01)


@pytest.mark.parametrize("height", [0.05, 0.1, 0.2])
def test_rough_terrain_loses_its_reflection_by_the_rayleigh_criterion(height):
    rng = np.random.default_rng(1)
    frequency, source, xs = 3e9, (0, 0, 30), np.arange(400, 500, 5.0)
    scene = hilly(lambda x, y: rng.normal(0, height, x.shape), xs=np.arange(-20, 520, 0.5), ys=(-9, 0, 9))
    paths = trace(scene, source, [(x, 0, 20) for x in xs], frequency=frequency, **SMOOTH).paths
    plane = trace(
        rt.Scene(ground="soil"), source, [(x, 0, 20) for x in xs], frequency=frequency, polarization="H"
    ).paths
    kept = [(10 ** (one.query("interactions == 'R'")["gain_db"] / 20)).sum() for one in (paths, plane)]
    spread = 4 * np.pi * frequency / C * height * np.sqrt(2 / 3) * 50 / np.hypot(50, xs)  # facets average their corners
    assert kept[0] / kept[1] == pytest.approx(np.exp(-(spread**2) / 2).mean(), abs=0.15)


def test_a_dome_spreads_its_reflection():
    radius, half, height = 20e3, 500, 30
    scene = hilly(lambda x, y: -(x**2) / (2 * radius), xs=np.arange(-600, 601, 5.0), material="pec")
    paths = trace(scene, (-half, 0, height), [(half, 0, height)], **SMOOTH).paths
    direct, reflected = (paths.query("interactions == @one")["gain_db"].item() for one in ("", "R"))
    assert reflected - direct == pytest.approx(-10 * np.log10(1 + half**2 / (radius * height)), abs=0.2)


@settings(max_examples=4)
@given(generators, st.sampled_from([(0.3, 300, 1.0), (1, 500, 3.0), (3, 800, 4.5)]))
def test_rolling_ground_follows_the_parabolic_equation_and_has_no_steps(rng, kind):
    height, wavelength, error_db = kind
    ground = rolling(rng, height, wavelength)
    fine, xs = np.arange(0, 2001, 4.0), np.arange(400, 2000, 100.0)
    source, scene = (0, 0, ground(0, 0) + 10), hilly(ground)
    points = np.column_stack([xs, 0 * xs, ground(xs, 0) + 1.5])
    exact = marched_over(fine, ground(fine, 0), source[2], points[:, ::2], 9e8, top=200, widest=0.25)
    assert np.sqrt(np.mean((excess_db(scene, source, points, 9e8) - exact) ** 2)) < error_db
    walk = np.arange(1500, 1700, 0.1)
    levels = excess_db(scene, source, np.column_stack([walk, 0 * walk, ground(walk, 0) + 1.5]), 9e8)
    assert np.abs(np.diff(levels)).max() < 3


def test_heights_rounded_to_metres_keep_the_reflection():
    ground = rolling(np.random.default_rng(0), 0.8, 1500)
    heights = np.round(ground(ALONG, 0))
    xs = np.arange(500, 2000, 50.0)
    points = np.column_stack([xs, 0 * xs, np.interp(xs, ALONG, heights) + 1.5])
    source = 0, 0, heights[5] + 10
    exact = marched_over(ALONG[5:], heights[5:], source[2], points[:, ::2], 9e8, top=200, widest=0.25)
    assert np.ptp(heights) >= 2
    np.testing.assert_allclose(
        excess_db(hilly(lambda x, y: np.round(ground(x, y))), source, points, 9e8), exact, atol=2
    )


def test_walls_and_noisy_terrain_reflect_as_walls_and_a_plane_do():
    rng = np.random.default_rng(2)
    shapes = {"buildings": [block(0, 12, 200, 30, 25), block(0, -30, 200, -12, 25)]}
    shapes["walls"] = [wall((60, -12), (60, 12), height=20)]
    mesh = land(lambda x, y: rng.normal(0, 0.002, x.shape), xs=np.arange(-20, 221, 10.0))
    ends = (5, 3, 8), [(x, -4, 1.5) for x in (33, 77, 141)]
    keys = {"max_reflections": 3, "method": "sbr", "rays": 200_000, "rooftop": True, "dynamic_range_db": 60}
    plane, noisy = (
        trace(rt.Scene(**shapes, **ground), *ends, **keys).paths.query("~interactions.str.contains('O')")
        for ground in ({"ground": "soil"}, {"meshes": [mesh]})
    )
    assert sorted(noisy["interactions"]) == sorted(plane["interactions"]) and "RTRR" in set(plane["interactions"])
    np.testing.assert_allclose(noisy["delay_ns"], plane["delay_ns"], atol=0.02)
    np.testing.assert_allclose(noisy["gain_db"], plane["gain_db"], atol=0.5)


@pytest.mark.parametrize("step", [5, 20, 30])
@pytest.mark.parametrize(("radius", "frequency"), [(0, 9e8), (0, 28e9), (500, 3.5e9), (2000, 3e8), (4000, 10e9)])
def test_a_hill_is_the_rounded_obstacle_of_p526(radius, frequency, step):
    def height(x, y):
        return np.where(abs(x) < 0.1 * radius, 100 - 0.005 * radius - x * x / max(2 * radius, 1), 100 - 0.1 * abs(x))

    along = np.linspace(-999, 0, 9991)
    vertex = 1000 * ((height(along, 0) - 10) / (along + 1000)).max()
    right = knife_edge_db(vertex * np.sqrt(0.004 * frequency / C))
    if radius:
        size = np.cbrt(np.pi * radius * frequency / C)
        m, mn = 0.002 * radius / size, 0.002 * vertex * size
        right += 7.2 * m**0.5 - 2 * m + 3.6 * m**1.5 - 0.8 * m * m
        right += 12.5 * mn if mn <= 4 else 17 * mn - 6 - 20 * np.log10(mn)
    scene = hilly(height, xs=np.arange(-1100, 1101, float(step)), material="absorber")
    assert excess_db(scene, (-1000, 7, 10), [(1000, 7, 10)], frequency)[0] == pytest.approx(right, abs=2)


def test_two_sharp_ridges_are_two_screens():
    ridges = hilly(lambda x, y: np.maximum(40 - 0.4 * np.minimum(abs(x - 600), abs(x - 1400)), 0), material="absorber")
    screens = rt.Scene(
        walls=[wall((x, -900), (x, 900), height=40, material="absorber") for x in (600, 1400)], ground="none"
    )
    one, other = (excess_db(scene, (0, 3, 10), [(2000, 3, 5)], 2e9)[0] for scene in (ridges, screens))
    assert one == pytest.approx(other, abs=0.5)


@settings(max_examples=6)
@given(generators)
def test_hilly_links_are_reciprocal_and_independent(rng):
    ground = rolling(rng, 4, 900)
    scene = hilly(ground)
    one, *others = [(x, 3, ground(x, 0) + rng.uniform(2, 20)) for x in (0, 700, 1300, 1900)]
    there = trace(scene, one, others, threads=2, **SMOOTH).links
    back = [trace(scene, other, [one], **SMOOTH).links["path_loss_db"][0] for other in others]
    np.testing.assert_allclose(there["path_loss_db"], back, atol=0.3)
    assert_frame_equal(trace(scene, one, others[:1], threads=1, **SMOOTH).links, there[:1], check_exact=True)


@pytest.mark.parametrize("ground", ["plane", "terrain"])
@pytest.mark.parametrize(("frequency", "high", "low"), [(1e9, 10, 10), (9e8, 10, 1.5), (1.5e8, 30, 3), (2e9, 40, 25)])
def test_the_earth_follows_the_residue_series(ground, frequency, high, low):
    distances = np.sqrt(2 * EARTH) * (high**0.5 + low**0.5) * np.array([0.4, 0.6, 0.8, 0.99, 1.01, 1.5, 2.5])
    scene = rt.Scene(ground="soil") if ground == "plane" else hilly(lambda x, y: 0, xs=(-1e3, 2e5), ys=(-1e3, 1e3))
    result = trace(scene, (0, 0, high), [(x, 0, low) for x in distances], frequency=frequency, **SMOOTH)
    excess = result.links["path_loss_db"] - free_space_db(distances, frequency)
    np.testing.assert_allclose(excess, over_soft_sphere(distances, high, low, frequency, terms=2000), atol=1.5)
    assert result.links["los"].tolist() == [True] * 4 + [False] * 3 and spelled(result, 6) == ["O"]
    assert not any("earth" in warning for warning in result.warnings)


def test_the_earth_curves_in_without_a_step():
    points = [(x, 0, 2) for x in np.arange(2000, 30_000, 10.0)]
    curved, flat = (excess_db(rt.Scene(ground="soil"), (0, 0, 10), points, 1e9, rooftop=on) for on in (True, False))
    assert curved[0] == pytest.approx(flat[0], abs=1e-6) and curved[-1] > flat[-1] + 8
    assert np.abs(np.diff(curved - flat)).max() < 0.1


@pytest.mark.parametrize("ground", ["plane", "terrain"])
def test_a_facade_beyond_the_horizon_echoes_no_more_than_reaches_it(ground):
    under = {"ground": "soil"} if ground == "plane" else {"meshes": [land(lambda x, y: 0, (-1e3, 6e4), (-1e3, 1e3))]}
    scene = rt.Scene([rt.Building(shapely.box(50_020, -50, 50_040, 50), 40, "pec")], **under)
    result = trace(scene, (0, 0, 10), [(50e3, 0, 10)], frequency=1e9, **SMOOTH | {"method": "image", "max_depth": 2})
    excess = result.links["path_loss_db"][0] - free_space_db(50e3, 1e9)
    assert excess == pytest.approx(over_soft_sphere(50e3, 10, 10, 1e9) - 3, abs=1)


@pytest.mark.parametrize("distance", [30e3, 600e3, 20e6])
def test_a_source_high_up_sees_a_flat_earth_and_gets_no_warning(distance):
    source = distance * np.array([np.cos(0.5), 0, np.sin(0.5)])
    on, off = (trace(rt.Scene(ground="soil"), source, [(0, 0, 1.5)], rooftop=one) for one in (True, False))
    assert_frame_equal(on.links, off.links)
    assert not any("earth" in warning for warning in [*on.warnings, *off.warnings])


@pytest.mark.parametrize(
    ("scene", "keys", "words"),
    [
        (rt.Scene(), SPECULAR, "diffraction off"),
        (rt.Scene(ground="pec"), {"polarization": "V"}, "surface wave"),
        (rt.Scene([block(25e3, -50, 25.1e3, 50)]), {}, "not lifted"),
        (hilly(lambda x, y: 0), {}, "beyond the terrain"),
    ],
)
def test_a_run_says_where_it_has_not_the_whole_curve(scene, keys, words):
    far, near = (trace(scene, (0, 0, 10), [(x, 0, 10)], frequency=1e9, **SMOOTH | keys).warnings for x in (50e3, 2e3))
    assert any("earth" in warning and words in warning for warning in far)
    assert not any("earth" in warning for warning in near)
