from dataclasses import replace

import pytest
import trimesh
from builders import MATERIALS, SCENES, block, row_of_rooms

import raytrace as rt
from raytrace.runs.setup import set_up
from raytrace.study.clutter_advice import clutter_advice, fitting_preset


def street(height, count=12):
    return rt.Scene([block(20 * number, 5, 20 * number + 12, 15, height) for number in range(count)])


def dome(radius):
    sphere = trimesh.creation.icosphere(3, radius)
    return rt.Scene(meshes=[rt.Mesh(sphere.vertices, sphere.faces)])


@pytest.mark.parametrize(
    ("scene", "preset"),
    [
        (street(18), "urban"),
        (street(6), "suburban"),
        (row_of_rooms(20), "office"),
        (replace(row_of_rooms(20), ceiling=None, buildings=[block(1, 1, 1.4, 1.4, 3)]), "office"),
        (dome(2), "home"),
        (dome(40), "urban"),
    ],
)
def test_a_real_map_gets_one_line_with_a_preset_that_fits(scene, preset):
    (line,) = clutter_advice(scene)
    assert f'set clutter = "{preset}"' in line


@pytest.mark.parametrize(("name", "preset"), [("microcell", "urban"), ("office", "office")])
def test_the_drawings_of_the_examples_get_their_presets(name, preset):
    assert fitting_preset(rt.read_dxf(SCENES / f"{name}.dxf")) == preset


@pytest.mark.parametrize(
    "scene",
    [
        rt.Scene(),
        street(18, count=3),
        row_of_rooms(3),
        replace(street(18), clutter="suburban"),
        replace(street(18), clutter_db_per_m=0.1),
        rt.Scene(street(18).buildings, mode="2d"),
    ],
)
def test_a_sketch_or_a_scene_that_has_or_cannot_have_clutter_gets_none(scene):
    assert clutter_advice(scene) == []


def test_the_line_is_among_the_warnings_of_a_run():
    mast = rt.Transmitter("tx", (0, 0, 6))
    study = rt.Study(3.5e9, street(18), mast, rt.Receivers([(50, 0, 1.5)]), materials=MATERIALS)
    assert set_up(study, compiles=False).warnings == clutter_advice(study.scene) != []


@pytest.mark.parametrize(("position", "lines"), [((0, 0, 300), 0), ((0, 0, 20_000), 1), ((-5000, 0, 30), 1)])
def test_a_far_transmitter_is_warned_of_its_diffuse_power(position, lines):
    scene = replace(street(18), clutter="urban")
    study = rt.Study(3.5e9, scene, rt.Transmitter("tx", position), rt.Receivers([(50, 0, 1.5)]), materials=MATERIALS)
    assert sum("km from the map" in line for line in set_up(study, compiles=False).warnings) == lines
