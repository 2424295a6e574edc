import math

import pytest
from builders import SCENES, draw

import raytrace as rt

BUILDINGS = {"B": rt.LayerRule("building", "brick")}
WALLS = {"W*": rt.LayerRule("wall", "brick")}


def square(space, low, high, layer="B", close=True, **attributes):
    corners = [(low, low), (high, low), (high, high), (low, high)]
    space.add_lwpolyline(corners, close=close, dxfattribs={"layer": layer, **attributes})


def read(tmp_path, add, rules, header=6, **keys):
    return rt.read_dxf(draw(tmp_path / "map.dxf", add, header), rules, **keys)


def test_nested_outlines_are_courtyards_islands_and_towers(tmp_path):
    def add(space):
        for low, high, height in [(0, 30, 10), (10, 20, 10), (14, 16, 10), (1, 4, 25)]:
            square(space, low, high, thickness=height)

    scene = read(tmp_path, add, BUILDINGS)
    assert sorted((one.footprint.area, one.height) for one in scene.buildings) == [(4, 10), (9, 25), (800, 10)]
    assert scene.warnings == ()


def test_the_drawings_heights_win_over_the_rules(tmp_path):
    def add(space):
        square(space, 0, 5, thickness=7, elevation=2)
        square(space, 10, 15)
        square(space, 20, 25, thickness=-3, elevation=8)

    scene = read(tmp_path, add, {"b": rt.LayerRule("building", "brick", height=12)})
    assert [(one.elevation, one.height) for one in scene.buildings] == [(2, 7), (0, 12), (5, 3)]


@pytest.mark.parametrize(("header", "units", "metres"), [(4, None, 5), (2, None, 1524), (4, "cm", 50), (0, None, 5000)])
def test_units_scale_plan_and_height(tmp_path, header, units, metres):
    scene = read(tmp_path, lambda space: square(space, 0, 5000, thickness=5000), BUILDINGS, header, units=units)
    assert (scene.bounds[2], scene.buildings[0].height) == pytest.approx((metres, metres))
    assert any("metres are assumed" in warning for warning in scene.warnings) == (header == 0)


def test_lines_polylines_and_arcs_are_walls(tmp_path):
    def add(space):
        space.add_line((0, 0, 1), (4, 0, 1), dxfattribs={"layer": "Wall", "thickness": 2})
        space.add_polyline2d([(0, 1), (3, 1), (3, 3)], dxfattribs={"layer": "WALL2", "thickness": 2})
        space.add_lwpolyline([(0, 9, 1), (2, 9, 0)], "xyb", dxfattribs={"layer": "Wall", "thickness": 2})

    walls = sorted(read(tmp_path, add, WALLS).walls, key=lambda one: one.line.length)
    assert [one.line.length for one in walls] == pytest.approx([math.pi, 4, 5], rel=0.002)
    assert (walls[0].line.bounds[1], walls[1].elevation) == pytest.approx((8, 1))


def test_an_outline_seen_from_below_is_mirrored_back(tmp_path):
    scene = read(tmp_path, lambda space: square(space, 2, 6, thickness=-5, extrusion=(0, 0, -1)), BUILDINGS)
    assert (scene.bounds, scene.buildings[0].elevation) == ((-6, 2, -2, 6), 0)


def test_a_crop_cuts_what_it_crosses(tmp_path):
    scene = read(tmp_path, lambda space: square(space, 0, 10, thickness=5), BUILDINGS, crop=[5, 5, 50, 50])
    assert scene.bounds == (5, 5, 10, 10)


def test_whatever_is_left_out_or_assumed_is_said(tmp_path):
    def add(space):
        square(space, 0, 5)
        square(space, 10, 15, close=False)
        square(space, 0, 5, layer="TREES")
        space.add_xline((0, 0), (1, 0), dxfattribs={"layer": "B"})

    said = " ".join(read(tmp_path, add, {"B": rt.LayerRule("building")}).warnings)
    for part in ("'TREES'", "1 XLINE left out", "10 m is assumed", "concrete is assumed", "not closed"):
        assert part in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"name,x,y\n", "not a DXF file"),
        ((SCENES / "office.dxf").read_bytes()[:20_000], "truncated or damaged"),
    ],
    ids=["missing", "empty", "other", "truncated"],
)
def test_an_unreadable_file_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "map.dxf").write_bytes(content)
    with pytest.raises(rt.InputError, match=rf"map\.dxf.*{message}"):
        rt.read_dxf(tmp_path / "map.dxf")


def test_a_misspelt_layer_gets_a_suggestion(tmp_path):
    with pytest.raises(rt.InputError, match="Did you mean 'HOUSES'"):
        read(tmp_path, lambda space: square(space, 0, 5, "HOUSES"), {"HOUSE": rt.LayerRule("building")})


def test_a_nan_coordinate_names_its_entity(tmp_path):
    with pytest.raises(rt.InputError, match=r"entity \w+ on layer 'W' has a NaN"):
        read(tmp_path, lambda space: space.add_line((0, 0), (math.nan, 1), dxfattribs={"layer": "W"}), WALLS)
