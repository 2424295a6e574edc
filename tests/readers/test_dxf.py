import math

import ezdxf
import numpy as np
import pytest
import shapely
from builders import SCENES, draw
from ezdxf.render import forms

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


@pytest.mark.parametrize(("header", "units", "metres"), [(4, None, 5), (2, "ft", 1524), (4, "cm", 50), (0, None, 5)])
def test_units_scale_plan_and_height(tmp_path, header, units, metres):
    scene = read(tmp_path, lambda space: square(space, 0, 5000, thickness=5000), BUILDINGS, header, units=units)
    assert (scene.bounds[2], scene.buildings[0].height) == pytest.approx((metres, metres))
    assert any("states no unit" in warning for warning in scene.warnings) == (header == 0)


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
    for part in ("'TREES'", "1 XLINE left out", "10 m is assumed", "concrete is assumed", "1 open outlines closed"):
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


def walls_of(tmp_path, add, version="R2010"):
    scene = rt.read_dxf(draw(tmp_path / "map.dxf", add, version=version), WALLS, units="m")
    return shapely.union_all([wall.line for wall in scene.walls]), {wall.thickness for wall in scene.walls}


ON = {"layer": "W"}
SLAB = [(0, -0.1), (6, -0.1), (6, 0.1), (0, 0.1)]


def multiline(space):
    space.add_mline([(0, 0), (6, 0)], dxfattribs=ON | {"scale_factor": 0.2, "justification": 1})


def solids(space):
    space.add_solid(SLAB[:3], dxfattribs=ON)
    space.add_solid([SLAB[0], *SLAB[2:]], dxfattribs=ON)


def hatch_of_edges(space):
    path = space.add_hatch(dxfattribs=ON).paths.add_edge_path()
    for start, end in zip(SLAB, SLAB[1:] + SLAB[:1], strict=True):
        path.add_line(start, end)


def nested_blocks(space):
    space.doc.blocks.new("inner").add_lwpolyline([(y / 2, x / 3) for x, y in SLAB], close=True)
    space.doc.blocks.new("outer", base_point=(1, 1)).add_blockref("inner", (1, 1), {"xscale": -2, "yscale": 3})
    space.add_blockref("outer", (0, 0), ON | {"rotation": -90})


def array_of_blocks(space):
    space.doc.blocks.new("bay").add_lwpolyline([(x / 3, y) for x, y in SLAB], close=True)
    space.add_blockref("bay", (0, 0), ON).grid((1, 3), (0, 2))


def box_mesh(space):
    forms.cube(center=False).scale(6, 0.2, 3).translate(0, -0.1).render_polyface(space, dxfattribs=ON)


@pytest.mark.parametrize(
    "add",
    [
        multiline,
        solids,
        hatch_of_edges,
        nested_blocks,
        array_of_blocks,
        box_mesh,
        lambda space: space.add_trace([SLAB[i] for i in (0, 1, 3, 2)], dxfattribs=ON),
        lambda space: space.add_3dface(SLAB, dxfattribs=ON),
        lambda space: space.add_polyline3d(SLAB, close=True, dxfattribs=ON),
        lambda space: space.add_polyline2d([(0, 0, 0.2, 0.2), (6, 0, 0, 0)], "xyse", dxfattribs=ON),
        lambda space: space.add_lwpolyline(
            [(-x, y) for x, y in SLAB], close=True, dxfattribs=ON | {"extrusion": (0, 0, -1)}
        ),
    ],
)
def test_every_entity_gives_the_same_slab(tmp_path, add):
    line, thicknesses = walls_of(tmp_path, add)
    assert line.hausdorff_distance(shapely.LineString([(0, 0), (6, 0)])) < 1e-6
    assert (line.length, thicknesses) == (pytest.approx(6), {0.2})


@pytest.mark.parametrize(
    "curve",
    [
        lambda space, r: space.add_arc((0, 0), r, 0, 180, dxfattribs=ON),
        lambda space, r: space.add_lwpolyline([(r, 0, 1), (-r, 0, 0)], "xyb", dxfattribs=ON),
        lambda space, r: space.add_ellipse((0, 0), (r, 0), 1, 0, math.pi, dxfattribs=ON),
        lambda space, r: space.add_spline(
            [(r * math.cos(a), r * math.sin(a)) for a in np.linspace(0, math.pi, 25)], dxfattribs=ON
        ),
    ],
)
def test_concentric_curves_are_one_curved_slab(tmp_path, curve):
    line, thicknesses = walls_of(tmp_path, lambda space: [curve(space, radius) for radius in (3.85, 4.15)])
    assert np.hypot(*shapely.get_coordinates(line).T) == pytest.approx(4, abs=0.03)
    assert line.length == pytest.approx(4 * math.pi, rel=0.02)
    assert sorted(thicknesses) == pytest.approx([0.3] * len(thicknesses), abs=0.03)
    assert line.buffer(2e-5).geom_type == "Polygon"


def test_a_circle_is_a_round_building_or_a_column(tmp_path):
    def add(space):
        space.add_circle((0, 0), 10, dxfattribs={"layer": "B", "thickness": 20})
        space.add_circle((30, 0), 0.25, dxfattribs=ON)

    areas = [one.footprint.area for one in read(tmp_path, add, BUILDINGS | WALLS).buildings]
    assert areas == pytest.approx([100 * math.pi, math.pi / 16], rel=0.04)


def saved(tmp_path, version="R2010", layer="Wände", **keys):
    document = ezdxf.new(version)
    document.encoding = keys.pop("encoding", "cp1252")
    for y in (0, 0.2):
        document.modelspace().add_line((0, y), (6, y), dxfattribs={"layer": layer})
    document.saveas(tmp_path / "map.dxf", **keys)
    return tmp_path / "map.dxf"


def assert_one_wall(file, layer="Wände"):
    scene = rt.read_dxf(file, {layer: rt.LayerRule("wall")})
    assert [(wall.line.length, wall.thickness) for wall in scene.walls] == [(6, 0.2)]
    return " ".join(scene.warnings)


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2004", "R2007", "R2010", "R2013", "R2018"])
def test_every_version(tmp_path, version, form):
    assert_one_wall(saved(tmp_path, version, fmt=form))


@pytest.mark.parametrize(
    ("layer", "encoding"), [("Стены", "cp1251"), ("墙体", "gbk"), ("壁", "cp932"), ("墙体", "cp1252")]
)
def test_legacy_code_pages(tmp_path, layer, encoding):
    assert_one_wall(saved(tmp_path, "R2000", layer, encoding=encoding), layer)


@pytest.mark.parametrize(
    ("change", "is_damage"),
    [
        (lambda text: text.encode("utf-8-sig"), False),
        (lambda text: text.encode("utf-16"), False),
        (lambda text: text.encode("cp1252"), False),
        (lambda text: text.replace("\n", "  \r\n").encode(), False),
        (lambda text: ("written by a script\n" + text).encode(), False),
        (lambda text: text.replace("\nLINE\n", "\nLINE\n\n").encode(), True),
        (lambda text: text[: text.index("DICTIONARY", text.index("OBJECTS"))].encode(), True),
    ],
)
def test_files_as_editors_and_accidents_leave_them(tmp_path, change, is_damage):
    file = saved(tmp_path)
    file.write_bytes(change(file.read_text("utf-8")))
    assert ("was mended" in assert_one_wall(file)) == is_damage


def test_a_dwg_is_told_how_to_become_a_dxf(tmp_path):
    (tmp_path / "plan.dwg").write_bytes(b"AC1032" + bytes(200))
    with pytest.raises(rt.InputError, match=r"DWG file.*ODA File Converter"):
        rt.read_dxf(tmp_path / "plan.dwg")


def test_a_block_that_holds_itself_is_read_once(tmp_path):
    def add(space):
        block = space.doc.blocks.new("loop")
        block.add_line((0, 0), (5, 0))
        block.add_blockref("loop", (0, 3))
        space.add_blockref("loop", (0, 0), ON)

    scene = read(tmp_path, add, WALLS)
    assert len(scene.walls) == 1 and "'loop' contain themselves" in " ".join(scene.warnings)


@pytest.mark.parametrize(
    ("levels", "copies", "message"), [(12, 10, "points once its blocks"), (70, 1, "levels of blocks")]
)
def test_blocks_that_expand_without_measure_are_refused(tmp_path, levels, copies, message):
    def add(space):
        space.doc.blocks.new("0").add_line((0, 0), (5, 0))
        for level in range(1, levels):
            block = space.doc.blocks.new(str(level))
            for copy in range(copies):
                block.add_blockref(str(level - 1), (0, copy))
        space.add_blockref(str(levels - 1), (0, 0), ON)

    with pytest.raises(rt.InputError, match=f"{message}.*the limit is"):
        read(tmp_path, add, WALLS)


@pytest.mark.parametrize("limit", ["text.MOST_BYTES", "dxf.document.MOST_ENTITIES"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"raytrace.readers.{limit}", 1)
    with pytest.raises(rt.InputError, match=r"the limit is 1. Export only"):
        rt.read_dxf(saved(tmp_path))
