import numpy as np
import pytest
import trimesh
from builders import draw
from ezdxf.render import forms

import raytrace as rt

BOX = trimesh.creation.box(bounds=[(0, 0, 0), (2, 3, 5)])
GRID = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -9999\n5 6 -9999\n1 2 3\n"


def area(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.triangles).area


@pytest.mark.parametrize(
    ("suffix", "top"), [("obj", (2, 3, 5)), ("ply", (2, 3, 5)), ("stl", (2, 3, 5)), ("glb", (2, 0, 3))]
)
def test_each_format_and_its_up_axis(tmp_path, suffix, top):
    BOX.export(tmp_path / f"box.{suffix}")
    (mesh,) = rt.read_mesh(tmp_path / f"box.{suffix}", material="brick").meshes
    assert (mesh.vertices.max(axis=0).tolist(), area(mesh), mesh.material) == (list(top), 62, "brick")
    assert rt.read_mesh(tmp_path / f"box.{suffix}", up="z", units="cm").meshes[0].vertices.max() == pytest.approx(0.05)


def test_materials_come_from_rules_and_names_and_a_concave_face_keeps_its_shape(tmp_path):
    corners = "".join(f"v {x} {y} 1\n" for x, y in [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)])
    faces = "usemtl itu_glass.001\nf 1 2 3 4 5 6\nusemtl Mine\nf 1 2 3\n"
    faces += "o Shed\nf -1 -2 -3\no x\nusemtl odd\nf 1/1 2/1 4/1\n"
    (tmp_path / "a.obj").write_text(corners + faces)
    scene = rt.read_mesh(tmp_path / "a.obj", {"shed": rt.LayerRule(material="wood")}, materials=["mine"])
    assert [mesh.material for mesh in scene.meshes] == ["glass", "mine", "wood", "concrete"]
    assert area(scene.meshes[0]) == 3 and "'odd'" in scene.warnings[0]


def test_a_sionna_scene(tmp_path):
    BOX.export(tmp_path / "box.ply")
    (tmp_path / "a.xml").write_text("""<scene version="2.1.0">
        <bsdf type="itu-radio-material" id="m"><string name="type" value="marble"/></bsdf>
        <shape type="ply" id="mesh-house"><string name="filename" value="box.ply"/><ref id="m" name="bsdf"/>
          <transform name="to_world"><rotate z="1" angle="90"/><translate x="10"/></transform></shape>
        <shape type="rectangle" id="mesh-ground"><bsdf type="twosided" id="mat-itu_wet_ground"/>
          <transform name="to_world"><scale value="50"/></transform></shape><shape type="sphere"/></scene>""")
    scene = rt.read_mesh(tmp_path / "a.xml")
    assert [(mesh.material, mesh.kind) for mesh in scene.meshes] == [("marble", "surface"), ("wet_ground", "terrain")]
    assert scene.meshes[0].vertices.min(axis=0) == pytest.approx((7, 0, 0))
    assert scene.ground == "none" and "1 sphere left out" in scene.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", b"v 0 0 0\nv 1 0 0\nf 1 2 9\n", "line 3: a face needs"),
        ("a.obj", b"v 0 0 0\nv 1 0", "line 2.*truncated"),
        ("a.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "NaN"),
        ("a.obj", b"v 0 0 0\n", "no triangles"),
        *((f"a.{kind}", BOX.export(file_type=kind)[:-70], "truncated") for kind in ("ply", "stl", "glb")),
        ("a.xml", b"<scene><shape", "truncated"),
        (
            "a.xml",
            b'<scene><shape type="ply"><string name="filename" value="b.ply"/></shape></scene>',
            "b.ply does not",
        ),
    ],
    ids=range(9),
)
def test_a_broken_file_names_its_fault(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(rt.InputError, match=f"{name}.*{message}"):
        rt.read_mesh(tmp_path / name)


def test_faces_terrain_and_trees_in_a_drawing(tmp_path):
    def add(space):
        forms.cube().render_mesh(space, dxfattribs={"layer": "A"})
        forms.cube().translate(5).render_polyface(space, dxfattribs={"layer": "A"})
        space.add_3dface([(0, 0, 0), (9, 0, 0), (9, 9, 0), (0, 9, 0)], dxfattribs={"layer": "LAND"})
        space.add_lwpolyline([(0, 0), (2, 0), (2, 2)], close=True, dxfattribs={"layer": "TREES"})
        forms.cube().translate(9).render_3dfaces(space, dxfattribs={"layer": "TREES"})

    rules = {"A": rt.LayerRule(), "LAND": rt.LayerRule("terrain"), "TREES": rt.LayerRule("vegetation", height=7)}
    scene = rt.read_dxf(draw(tmp_path / "a.dxf", add), rules)
    assert [(mesh.kind, area(mesh)) for mesh in scene.meshes] == [("terrain", 81)]
    assert [(one.footprint.area, one.elevation, one.height) for one in scene.buildings] == [(1, -0.5, 1)] * 2
    assert sorted(stand.height for stand in scene.vegetation) == [1, 7] and scene.ground == "none"


def test_a_raster_gives_heights_at_the_middles_of_its_cells(tmp_path):
    (tmp_path / "dem.asc").write_text(GRID)
    scene = rt.read_terrain(tmp_path / "dem.asc")
    assert {(105, 215, 5), (125, 205, 3)} <= set(map(tuple, scene.meshes[0].vertices.tolist()))
    assert "1 cells" in scene.warnings[0] and area(scene.meshes[0]) > 200
    (tmp_path / "dem.asc").write_text(GRID[:-6])
    with pytest.raises(rt.InputError, match="truncated"):
        rt.read_terrain(tmp_path / "dem.asc")


def study_of(tmp_path, scene, sender="position = [2, 2, 1.5]", receivers="points = [[6, 2, 1.5], [2, 3, 4.5]]"):
    text = f'frequency = 2e9\n[scene]\n{scene}\n[[transmitters]]\nname = "tx"\n{sender}\n[receivers]\n{receivers}\n'
    (tmp_path / "study.toml").write_text(text + "[trace]\nmax_depth = 2\n")
    return rt.load_study(tmp_path / "study.toml")


def test_storeys_and_a_window_with_a_sill_and_a_lintel(tmp_path):
    def add(space):
        space.add_lwpolyline([(4, 3), (4, 4), (0, 4), (0, 0), (4, 0), (4, 1)], dxfattribs={"layer": "W"})
        space.add_line((4, 1), (4, 3), dxfattribs={"layer": "G"})

    draw(tmp_path / "a.dxf", add)
    scene = """file = "a.dxf"
        storeys = [{ height = 3, count = 2, thickness = 0.2 }]
        layers.W = { kind = "wall", material = "pec" }
        layers.G = { kind = "window", material = "vacuum", sill = 1, lintel = 2 }"""
    result = rt.run(
        study_of(tmp_path, scene, receivers="points = [[6, 2, 1.5], [6, 2, 0.2], [6, 2, 2.8], [2, 3, 4.5]]")
    )
    assert [any(path.interactions == "T" for path in result.link_paths(0, rx)) for rx in range(4)] == [
        True,
        False,
        False,
        True,
    ]


def test_a_study_in_space_is_stored_whole_and_drawn(tmp_path):
    (tmp_path / "dem.asc").write_text(GRID)
    BOX.copy().apply_translation((112, 208, 2)).export(tmp_path / "box.stl")
    (tmp_path / "a.csv").write_text("azimuth_deg,elevation_deg,gain_dbi\n0,-90,0\n0,0,2\n0,90,0\n")
    sender = 'position = [107, 207, 6]\nabove_terrain = true\nantenna = "a.csv"\narray = { columns = 2 }\neirp_dbm = 40'
    route = "route = { points = [[120, 206], [120, 214]], height = 1.5, step = 2, speed = 1 }"
    result = rt.run(study_of(tmp_path, 'file = "box.stl"\nterrain = { file = "dem.asc" }', sender, route))
    files = rt.write_results(result, tmp_path / "out", gltf=True)
    assert {"scene.png", "scene.glb", "mimo.csv"} <= {file.name for file in files}
    for name in ("dem.asc", "box.stl", "a.csv"):
        (tmp_path / name).unlink()
    again = rt.run(rt.load_result(tmp_path / "out").study)
    assert again.links.equals(result.links) and (again.mimo() == result.mimo()).all()
    model = trimesh.load_scene(tmp_path / "out/scene.glb")
    assert any(isinstance(one, trimesh.path.Path3D) for one in model.geometry.values())
    np.testing.assert_allclose(
        rt.read_mesh(tmp_path / "out/scene.glb", {"antenna*": rt.LayerRule("ignore")}).bounds,
        result.study.scene.bounds,
        atol=1e-3,
    )
