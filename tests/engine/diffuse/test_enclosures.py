"""Diffuse power stays out of what is closed, and reaches what is only dark."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import FREQUENCY, MATERIALS, wall

import raytrace as rt

BOX_FACES = [(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)]


def box_mesh(low, high, material="stone"):
    corners = [(x, y, z) for x in (low[0], high[0]) for y in (low[1], high[1]) for z in (low[2], high[2])]
    return rt.Mesh(corners, [half for a, b, c, d in BOX_FACES for half in ((a, b, c), (a, c, d))], material)


def run(scene, source, points, materials=MATERIALS, seed=0, **antenna):
    trace = rt.TraceSettings(max_depth=0, rooftop=False, diffuse_runs=1, seed=seed)
    transmitter = rt.Transmitter("tx", source, **antenna)
    return rt.run(rt.Study(FREQUENCY, scene, transmitter, rt.Receivers(points), materials=materials, trace=trace))


def test_nothing_leaks_in_at_a_reflex_corner():
    outline = wall((0, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20), (0, 0), material="pec")
    scene = rt.Scene(walls=[outline], ground="pec", ceiling=rt.Ceiling(3, "pec"), clutter="office")
    points = np.random.default_rng(0).uniform((8, 8, 1), (12, 12, 2), (600, 3))
    is_inside = (points[:, 0] < 10) | (points[:, 1] < 10)
    assert ((run(scene, (15, 15, 1.5), points).links["status"] == "ok") == ~is_inside).all()


def test_entry_loss_leads_through_meshes_and_not_into_them():
    terrace = [box_mesh((10, -30, 0), (20, 30, 9)), box_mesh((20, -30, 0), (30, 30, 9))]
    fence = rt.Mesh([(0, -30, 0), (0, 30, 0), (0, 30, 2), (0, -30, 2)], [(0, 1, 2), (0, 2, 3)], "stone")
    scene = rt.Scene(meshes=[*terrace, fence], ground="soil", clutter="urban")
    links = run(scene, (-15, 0, 1.5), [(15, 1, 1.5), (25, 1, 1.5), (35, 1, 1.5)]).links
    assert links["status"].tolist() == ["in_building", "in_building", "ok"]


def test_a_mesh_has_its_clutter_at_any_height():
    losses = []
    for z in (0, 100):
        scene = rt.Scene(meshes=[box_mesh((0, 0, z), (30, 10, z + 3))], ground="none", clutter="office")
        losses.append(run(scene, (2, 3, z + 2), [(20, 6, z + 1.5)]).links["path_loss_db"][0])
    assert losses[1] == pytest.approx(losses[0], abs=1)


def test_a_zone_scatters_behind_a_wall_of_70_db():
    zone = rt.ClutterZone(shapely.box(4, -5, 12, 5), 3, rt.Clutter(extinction_per_m=0.3, albedo=0.8))
    scene = rt.Scene(walls=[wall((2, -40), (2, 40))], ground="stone", ceiling=rt.Ceiling(3, "stone"))
    scene = replace(scene, clutter_zones=[zone])
    levels = []
    for extra_loss_db in (10, 70):
        materials = MATERIALS | {"board": replace(MATERIALS["board"], extra_loss_db=extra_loss_db)}
        levels.append(run(scene, (0, 0, 1.5), [(8, 1, 1.5)], materials).links["path_loss_db"][0])
    assert levels[1] - levels[0] == pytest.approx(60, abs=1.5)
