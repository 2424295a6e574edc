"""The figures are those of itur 0.4.0, which implements ITU-R P.676-12, P.835-6, P.838-3 and P.453."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raytrace as rt
from raytrace.physics.air import gas_profile, rain_loss

GHZ = (1, 3.5, 22.235, 28, 60, 118.75, 140, 183.31, 300, 557, 1000)
DB_PER_KM = {
    (15, 1013.25, 7.5): (0.0053608, 0.0076682, 0.19334, 0.10085, 14.656, 1.9436, 0.91545, 28.26, 5.2031, 17269, 690.12),
    (35, 950, 30): (0.0041616, 0.0076867, 0.71689, 0.35303, 11.912, 3.7798, 3.8968, 100.19, 21.931, 59005, 2490.5),
    (-20, 700, 0.5): (0.0041111, 0.0049647, 0.025017, 0.01748, 14.639, 1.817, 0.068819, 3.1425, 0.3291, 2123.4, 45.487),
}


def at_ground(air, ghz):
    return gas_profile(air, ghz * 1e9, np.array([0.0, 1.0]))[0]


@pytest.mark.parametrize("weather", DB_PER_KM)
def test_the_gases_absorb_as_published(weather):
    celsius, hpa, vapour = weather
    air = rt.Air(temperature_c=celsius, pressure_hpa=hpa, water_vapour_g_m3=vapour)
    assert [at_ground(air, ghz) for ghz in GHZ] == pytest.approx(DB_PER_KM[weather], rel=1e-4)


@pytest.mark.parametrize(("ghz", "db_per_km"), [(28, (0.038906, 0.0028635)), (60, (13.3191, 8.15214))])
def test_the_air_thins_as_the_reference_atmosphere(ghz, db_per_km):
    profile = gas_profile(rt.Air(), ghz * 1e9, np.arange(0, 10_001, 250.0))
    assert profile[[8, 40]] == pytest.approx(db_per_km, rel=1e-3)


@pytest.mark.parametrize(("celsius", "percent", "vapour"), [(30, 80, 24.3855), (0, 50, 2.43408)])
def test_both_forms_of_humidity_agree(celsius, percent, vapour):
    relative = rt.Air(temperature_c=celsius, humidity_percent=percent)
    absolute = rt.Air(temperature_c=celsius, water_vapour_g_m3=vapour)
    assert at_ground(relative, 183.31) == pytest.approx(at_ground(absolute, 183.31), rel=1e-3)


def test_cold_air_is_no_wetter_than_it_can_be():
    saturated = rt.Air(temperature_c=-10, humidity_percent=100)
    assert at_ground(rt.Air(temperature_c=-10), 183.31) == at_ground(saturated, 183.31)


@pytest.mark.parametrize(
    ("ghz", "mm_h", "db_per_km"),
    [
        (3.5, 100, (0.044423, 0.050742, 0.079502)),
        (10, 25, (0.56515, 0.62912, 0.69587)),
        (28, 25, (3.8911, 4.2484, 4.6236)),
        (60, 5, (2.8407, 2.8955, 2.951)),
        (140, 50, (19.938, 20.002, 20.066)),
    ],
)
def test_rain_takes_what_is_published_from_v_circular_and_h(ghz, mm_h, db_per_km):
    losses = [rain_loss(rt.Air(rain_mm_h=mm_h), ghz * 1e9, share) for share in (0, 0.5, 1)]
    assert losses == pytest.approx(db_per_km, rel=1e-4)


def test_the_loss_fades_out_below_the_recommendations_with_no_step():
    losses = np.array([at_ground(rt.Air(), ghz) for ghz in np.arange(0.7, 1.1, 0.005)])
    assert losses[0] == 0 and np.diff(losses).min() >= 0 and np.diff(losses).max() < 0.03 * losses[-1]


@given(st.floats(-70, 60), st.floats(300, 1200), st.floats(0, 100), st.floats(1, 1000))
def test_any_weather_absorbs_at_every_height(celsius, hpa, percent, ghz):
    air = rt.Air(temperature_c=celsius, pressure_hpa=hpa, humidity_percent=percent)
    profile = gas_profile(air, ghz * 1e9, np.arange(-2000, 100_001, 1000.0))
    assert (profile >= 0).all() and profile[-1] < profile[2] < np.inf


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature_c": 288}, "temperature_c must be at most 60"),
        ({"pressure_hpa": 101_325}, "pressure_hpa must be at most"),
        ({"water_vapour_g_m3": 60}, "holds at most 12.9.*humidity_percent"),
        ({"water_vapour_g_m3": 5, "humidity_percent": 50}, "not both"),
        ({"rain_mm_h": -1}, "rain_mm_h must be at least 0"),
        ({"rain_height": None}, "rain_height must be a finite number"),
        ({"gases": "no"}, "true or false"),
    ],
)
def test_impossible_weather_is_refused(keys, message):
    with pytest.raises(rt.InputError, match=message):
        rt.Air(**keys)
