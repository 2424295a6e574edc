"""What clutter takes from exact paths, against lengths worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import row_of_rooms, trace

import raytrace as rt

DB_PER_DEPTH = 10 * np.log10(np.e)
THIN = rt.Clutter(extinction_per_m=0.01, height=5)


def optical_depth(scene, source, receiver, spelling=""):
    """Of one path, from its gain with and without the scene's clutter."""
    gains = []
    for one in (scene, replace(scene, clutter=None, clutter_zones=())):
        paths = trace(one, source, [receiver], max_depth=max(len(spelling), 1)).paths
        gains.append(paths.set_index("interactions")["gain_db"][spelling])
    return (gains[1] - gains[0]) / DB_PER_DEPTH


def test_only_the_part_of_a_path_under_the_top_counts():
    scene = rt.Scene(ground="soil", clutter=THIN)
    assert optical_depth(scene, (0, 0, 9), (60, 0, 1)) == pytest.approx(0.01 * np.hypot(60, 8) / 2, rel=1e-4)
    assert optical_depth(scene, (0, 0, 9), (60, 0, 1), "R") == pytest.approx(0.01 * np.hypot(60, 10) * 0.6, rel=1e-4)


def test_a_zone_replaces_the_layer_and_the_later_zone_counts():
    zones = [
        rt.ClutterZone(shapely.box(10, -5, 30, 5), 3, rt.Clutter(extinction_per_m=0.1)),
        rt.ClutterZone(shapely.box(25, -5, 40, 5), 3, rt.Clutter(extinction_per_m=0)),
    ]
    scene = rt.Scene(ground="soil", clutter=THIN, clutter_zones=zones)
    assert optical_depth(scene, (0, 0, 2), (60, 0, 2)) == pytest.approx(0.01 * 30 + 0.1 * 15, rel=1e-4)
    assert optical_depth(scene, (0, 0, 4), (60, 0, 4)) == pytest.approx(0.01 * 60, rel=1e-4)


def test_the_layer_follows_the_terrain():
    corners = [(-50, -50, 95), (150, -50, 115), (150, 50, 115), (-50, 50, 95)]
    slope = rt.Mesh(corners, [(0, 1, 2), (0, 2, 3)], "soil", kind="terrain")
    scene = rt.Scene(meshes=[slope], clutter=THIN)
    assert optical_depth(scene, (0, 1, 110), (80, 1, 110)) == pytest.approx(0.01 * 30, rel=1e-4)


def test_each_storey_has_the_layer_on_its_own_floor():
    building = rt.stack_storeys([rt.Storey(replace(row_of_rooms(1), ceiling=None), 3.0, thickness=0.1)] * 2)
    scene = replace(building, clutter=rt.Clutter(extinction_per_m=0.2, height=1))
    assert optical_depth(scene, (1, 2, 0.5), (1.001, 2, 5), "T") == pytest.approx(0.2 * 1.5, rel=1e-3)


def test_a_stand_scatters_only_if_it_has_an_albedo():
    stand = rt.Vegetation(shapely.box(20, 5, 40, 25), 10)
    spellings = []
    for albedo in (0, 0.8):
        scene = rt.Scene(vegetation=[replace(stand, albedo=albedo)], ground="soil")
        spellings.append(set(trace(scene, (0, 0, 5), [(50, 0, 1.5)], scattering=True).paths["interactions"]))
    assert spellings == [{"", "R"}, {"", "R", "C"}]


def test_clutter_without_scattering_is_warned_about():
    assert any("diffuse" in warning for warning in trace(rt.Scene(clutter="urban"), (0, 0, 5), [(9, 0, 1)]).warnings)


@pytest.mark.parametrize("height", [3, 2.7, 1])
def test_the_bounds_count_on_no_more_clutter_than_a_path_meets(height):
    scene = replace(row_of_rooms(4), clutter=rt.Clutter(extinction_per_m=0.4, height=height))
    points = [(x, 1.3, z) for x in (3, 9, 15) for z in (1, 2.9)]
    limited, whole = (
        trace(scene, (1, 2, 2.5), points, max_reflections=4, dynamic_range_db=db).paths for db in (25, 300)
    )
    is_in_range = whole["gain_db"] > whole.groupby("rx")["gain_db"].transform("max") - 25
    assert len(limited) >= 0.99 * is_in_range.sum() > 50
