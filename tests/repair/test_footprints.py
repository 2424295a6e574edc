import numpy as np
import pytest
import shapely
from builders import draw, generators
from ezdxf.render import forms
from hypothesis import given, settings
from plans import Pen, random_town

import raytrace as rt

ON = {"layer": "BUILDINGS"}


def read(tmp_path, add, **keys):
    return rt.read_dxf(draw(tmp_path / "map.dxf", add), **keys)


@settings(max_examples=5)
@given(rng=generators)
def test_fragments_with_small_gaps_join_into_their_footprints(tmp_path_factory, rng):
    footprints, _ = random_town(rng, 3)

    def add(space):
        for footprint in footprints:
            corners = shapely.get_coordinates(footprint) @ [1, 1j]
            for side in rng.permutation(4):
                start, end = corners[side : side + 2][:: rng.choice([1, -1])]
                Pen(space).line(start, end + (end - start) / abs(end - start) * rng.uniform(-0.2, 0.2), "BUILDINGS")
        Pen(space).outline(shapely.box(9000, 9000, 9010, 9010), "BUILDINGS")

    found = [one.footprint for one in read(tmp_path_factory.mktemp("town"), add).buildings]
    assert len(found) == len(footprints)
    assert shapely.union_all(found).symmetric_difference(shapely.union_all(footprints)).area < 0.5


def test_repeats_overlaps_and_a_frame(tmp_path):
    def add(space):
        pen = Pen(space)
        for box in (
            (0, 0, 10, 10),
            (0, 0, 10, 10),
            (0.05, 0.05, 9.95, 9.95),
            (20, 0, 30, 10),
            (25, 0, 40, 10),
            (-9, -9, 60, 30),
        ):
            pen.outline(shapely.box(*box), "BUILDINGS")
        space.add_hatch(dxfattribs=ON).paths.add_polyline_path([(0, 0), (10, 0), (10, 10), (0, 10)])

    assert sorted(one.footprint.area for one in read(tmp_path, add).buildings) == [100, 200]


def test_a_house_drawn_against_its_neighbour_borrows_the_party_wall(tmp_path):
    def add(space):
        Pen(space).outline(shapely.box(0, 0, 10, 10), "BUILDINGS")
        space.add_lwpolyline([(10, 2), (18, 2), (18, 8), (10, 8)], dxfattribs=ON)

    assert sorted(one.footprint.area for one in read(tmp_path, add).buildings) == [48, 100]


def test_a_prism_becomes_a_building_and_a_gable_stays_a_mesh(tmp_path):
    def add(space):
        forms.cube(center=False).scale(10, 8, 6).render_mesh(space, dxfattribs=ON)
        forms.cone(4, 6, (0, 0, 9)).translate(30).render_mesh(space, dxfattribs=ON)

    scene = read(tmp_path, add)
    assert [(one.footprint.area, one.height) for one in scene.buildings] == [(80, 6)]
    assert np.ptp(scene.meshes[0].vertices[:, 2]) == 9


def labelled(text, layer="TEXT"):
    return lambda space, outline: space.add_text(text, dxfattribs={"layer": layer, "insert": (3, 3)})


def with_attribute(space, outline):
    space.doc.blocks.new("mark")
    space.add_blockref("mark", (5, 5)).add_attrib("HEIGHT", "12", (50, 50))


def with_extended_data(space, outline):
    space.doc.appids.new("GIS")
    outline.set_xdata("GIS", [(1000, "building:levels=4")])


@pytest.mark.parametrize(
    ("mark", "height"),
    [
        (labelled("H=12"), 12),
        (labelled("12,5 m"), 12.5),
        (labelled("4F"), 12),
        (labelled("-I+IV"), 12),
        (labelled("12", "Heights"), 12),
        (labelled("4", "Geschosse"), 12),
        (labelled("12", "House numbers"), 10),
        (labelled("12"), 10),
        (with_attribute, 12),
        (with_extended_data, 12),
        (lambda space, outline: outline.dxf.set("elevation", 12), 12),
        (lambda space, outline: outline.dxf.set("elevation", 520), 10),
    ],
)
def test_a_flat_outline_gets_its_height(tmp_path, mark, height):
    def add(space):
        mark(space, space.add_lwpolyline([(0, 0), (12, 0), (12, 12), (0, 12)], close=True, dxfattribs=ON))

    scene = read(tmp_path, add)
    assert [(one.elevation, one.height) for one in scene.buildings] == [(0, height)]
    assert ("10 m is assumed" in " ".join(scene.warnings)) == (height == 10)


@pytest.mark.parametrize(
    ("keys", "height"), [({"storeys_from": "text"}, 21), ({"height_from": "TEXT"}, 7), ({"height_from": "none"}, 10)]
)
def test_a_rule_says_what_the_numbers_are(tmp_path, keys, height):
    def add(space):
        Pen(space).outline(shapely.box(0, 0, 12, 12), "BUILDINGS")
        labelled("7")(space, None)

    assert read(tmp_path, add, layers={"BUILDINGS": rt.LayerRule("building", **keys)}).buildings[0].height == height
