"""The air along traced paths. Published figures are those of itur 0.4.0."""

from dataclasses import replace

import numpy as np
import pytest
from builders import MATERIALS, C, block, free_space_db, generators, random_points, random_scene, trace
from hypothesis import given, settings

import raytrace as rt
from raytrace.engine.tracers.replay import Replay
from raytrace.engine.tracers.tracer import Source
from raytrace.engine.workers import Workers
from raytrace.runs.setup import set_up

FREE = rt.Scene(ground="none")
DB_PER_M_AT_60_GHZ = 0.014656


def excess_db(source, receiver, ghz, air, polarization="V"):
    result = trace(FREE, source, [receiver], frequency=ghz * 1e9, air=air, polarization=polarization)
    return result.links["path_loss_db"][0] - free_space_db(np.linalg.norm(np.subtract(source, receiver)), ghz * 1e9)


def in_the_sky(height, elevation_deg):
    return height / np.tan(np.radians(elevation_deg)), 0, height


def path_losses_db(scene, source, receivers, ghz, air, **settings):
    """The paths in a vacuum, and what the air takes from each."""
    vacuum, weather = (
        trace(scene, source, receivers, frequency=ghz * 1e9, air=one, **settings).paths
        for one in (rt.Air(gases=False), air)
    )
    assert vacuum["interactions"].tolist() == weather["interactions"].tolist()
    return vacuum, (vacuum["gain_db"] - weather["gain_db"]).to_numpy()


def test_a_study_has_standard_air_unless_it_is_turned_off():
    study = rt.Study("60 GHz", FREE, rt.Transmitter("tx", (0, 0, 0)), rt.Receivers([(500, 0, 0)]))
    losses = [rt.run(one).links["path_loss_db"][0] for one in (study, replace(study, air=rt.Air(gases=False)))]
    assert losses - free_space_db(500, 60e9) == pytest.approx([500 * DB_PER_M_AT_60_GHZ, 0], abs=0.002)


@pytest.mark.parametrize("height", [600e3, 15_000e3])
@pytest.mark.parametrize(
    ("ghz", "published_db"),
    [(1.575, (0.03442, 0.1947)), (22.235, (0.5221, 2.973)), (60, (155.1, 867.9)), (140, (1.661, 9.495))],
)
def test_a_source_in_orbit_loses_what_the_slant_path_does(height, ghz, published_db):
    """At 90° and 10°. The published sum takes the whole pressure as dry, and its earth is round."""
    losses = [excess_db(in_the_sky(height, elevation), (0, 0, 0), ghz, rt.Air()) for elevation in (90, 10)]
    assert losses == pytest.approx(published_db, rel=0.03)


def test_the_weather_holds_at_its_elevation():
    assert excess_db((0, 0, 2000), (1000, 0, 2000), 60, rt.Air()) == pytest.approx(13.319, abs=0.01)
    assert excess_db((0, 0, 2000), (1000, 0, 2000), 60, rt.Air(elevation=2000)) == pytest.approx(14.656, abs=0.01)


@pytest.mark.parametrize(("polarization", "level", "slant"), [("V", 3.8911, 3.7292), ("H", 4.6236, 4.3925)])
def test_rain_depends_on_the_polarisation_and_ends_at_its_height(polarization, level, slant):
    rain = rt.Air(gases=False, rain_mm_h=25, rain_height=2500)
    assert excess_db((0, 0, 10), (1000, 0, 10), 28, rain, polarization) == pytest.approx(level, rel=1e-3)
    assert excess_db((0, 0, 2600), (1000, 0, 2600), 28, rain, polarization) == pytest.approx(0, abs=1e-5)
    from_orbit = excess_db(in_the_sky(600e3, 30), (0, 0, 0), 20, replace(rain, rain_mm_h=40), polarization)
    assert from_orbit == pytest.approx(5 * slant, rel=2e-3)


@pytest.mark.parametrize("method", ["plan", "image", "sbr"])
def test_a_ground_echo_between_aircraft_passes_the_rain_under_them(method):
    rain = rt.Air(gases=False, rain_mm_h=40, rain_height=2500)
    ends = (0, 0, 4000), [(10_000 / np.tan(np.radians(30)), 0, 6000)]
    _, losses = path_losses_db(rt.Scene(ground="pec"), *ends, 20, rain, method=method)
    assert losses == pytest.approx([0, 10 * 3.7292], rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("method", ["plan", "sbr"])
@settings(max_examples=4)
@given(generators)
def test_every_kind_of_path_in_a_town_loses_by_its_length(method, rng):
    scene = random_scene(rng)
    source, *receivers = random_points(rng, scene, 10)
    keys = {"method": method, "max_depth": 2, "max_diffractions": 1, "rooftop": True}
    paths, losses = path_losses_db(scene, source, receivers, 60, rt.Air(), **keys)
    np.testing.assert_allclose(losses, DB_PER_M_AT_60_GHZ * C * 1e-9 * paths["delay_ns"], rtol=2e-3)


def test_diffuse_paths_lose_by_their_lengths():
    scene = rt.Scene([block(20, -20, 40, 20)], clutter="urban")
    paths, losses = path_losses_db(scene, (0, 0, 5), [(150, 0, 1.5)], 60, rt.Air(), scattering=True, max_depth=1)
    assert (paths["interactions"] == "C").sum() > 10
    np.testing.assert_allclose(losses, DB_PER_M_AT_60_GHZ * C * 1e-9 * paths["delay_ns"], rtol=2e-3)


def test_swapping_the_ends_changes_nothing():
    ends = (-900, 30, 700), (70, 0, 1.5)
    keys = {"frequency": 24e9, "air": rt.Air(rain_mm_h=30, rain_height=300), "max_diffractions": 1, "max_depth": 2}
    scene = rt.Scene([block(20, -20, 40, 20)])
    there = trace(scene, ends[0], [ends[1]], polarization="VH", **keys).links
    back = trace(scene, ends[1], [ends[0]], polarization="HV", **keys).links
    assert there["coherent_loss_db"][0] == pytest.approx(back["coherent_loss_db"][0], abs=0.01)


def test_a_replay_has_the_air_too():
    ends = rt.Transmitter("tx", (0, 0, 0)), rt.Receivers([(500, 0, 0)])
    setup = set_up(rt.Study(60e9, FREE, *ends, materials=MATERIALS))
    with Workers(1) as workers:
        replay = Replay.traced(
            setup.tracer([60e9], workers, can_replay=True), Source(setup.senders[0], setup.receivers)
        )
    loss_db = -10 * np.log10(replay.mean_power(setup.radios[60e9])[0])
    assert loss_db - free_space_db(500, 60e9) == pytest.approx(500 * DB_PER_M_AT_60_GHZ, abs=0.002)


def test_air_that_cannot_be_used_as_given_is_named():
    indoors = trace(rt.Scene(ceiling=rt.Ceiling(3)), (0, 0, 1), [(50, 0, 1)], air=rt.Air(gases=False, rain_mm_h=99))
    dry = trace(rt.Scene(ceiling=rt.Ceiling(3)), (0, 0, 1), [(50, 0, 1)])
    assert indoors.links.equals(dry.links) and "No rain falls" in indoors.warnings[0]
    assert "end at 1,000 GHz" in trace(FREE, (0, 0, 0), [(1, 0, 0)], frequency=2e12, air=rt.Air()).warnings[0]


def test_a_link_that_the_air_swallows_has_no_level():
    links = trace(rt.Scene(), (0, 0, 9), [(1, 0, 9), (2000, 0, 9)], frequency=557e9, air=rt.Air()).links
    assert links["status"].tolist() == ["ok", "no_path"]
