import numpy as np
import pytest
import shapely
from builders import free_space_db, generators, spelled, trace, wall
from hypothesis import given, settings
from solids import box, crossings, mesh_of, quad, random_turn, triangles_of

import raytrace as rt
from raytrace.geometry.triangles import closed_prism
from raytrace.physics.materials import Catalogue
from raytrace.repair.meshes.mending import with_meshes_mended

SLABS = {
    "wall": rt.Material(base="concrete", thickness=0.2),
    "floor": rt.Material(base="brick", thickness=0.3),
    "pane": rt.Material(base="glass", thickness=0.006),
}
ROOM = shapely.box(0, 0, 8, 6)
LIDS = [box(0, 0, -0.3, 8, 6, 0), box(0, 0, 3, 8, 6, 3.3)]
ROUND = shapely.Point(4, 3).buffer(3, 8)
WINDOW_WALL = [box(0, 0, 0, 3, 0.2, 3), box(5, 0, 0, 8, 0.2, 3), box(3, 0, 0, 5, 0.2, 1), box(3, 0, 2, 5, 0.2, 3)]
THREE_WALLS = [box(0, 5.8, 0, 8, 6, 3), box(0, 0.2, 0, 0.2, 5.8, 3), box(7.8, 0.2, 0, 8, 5.8, 3)]
# Ways to model a closed room, as the parts of each material.
ROOMS = {
    "one ring": {"wall": [closed_prism(ROOM - ROOM.buffer(-0.2), 0, 3)], "floor": LIDS},
    "round": {"wall": [closed_prism(ROUND - ROUND.buffer(-0.2, join_style="mitre"), 0, 3)], "floor": LIDS},
    "butting": {"wall": [box(0, 0, 0, 8, 0.2, 3), *THREE_WALLS], "floor": LIDS},
    "of one material": {"wall": [box(0, 0, 0, 8, 0.2, 3), *THREE_WALLS, *LIDS]},
    "overlapping": {
        "wall": [
            box(0, 0, -0.3, 8, 0.2, 3.3),
            box(0, 5.8, -0.3, 8, 6, 3.3),
            box(0, 0, -0.3, 0.2, 6, 3.3),
            box(7.8, 0, -0.3, 8, 6, 3.3),
        ],
        "floor": LIDS,
    },
    "one shell in another": {"wall": [box(0, 0, -0.2, 8, 6, 3.2), box(0.2, 0.2, 0, 7.8, 5.8, 3)]},
    "of two thicknesses": {
        "wall": [box(0, 0, 0, 5, 0.2, 3), box(5, 0, 0, 7.8, 0.1, 3), *THREE_WALLS[:2], box(7.8, 0, 0, 8, 5.8, 3)],
        "floor": LIDS,
    },
    "with a pane": {"wall": WINDOW_WALL + THREE_WALLS, "floor": LIDS, "pane": [box(3, 0.02, 1, 5, 0.026, 2)]},
    "with a sheet of glass": {
        "wall": WINDOW_WALL + THREE_WALLS,
        "floor": LIDS,
        "pane": [quad((3, 0, 1), (5, 0, 1), (5, 0, 2), (3, 0, 2))],
    },
    "with a wall that is a sheet": {
        "wall": THREE_WALLS,
        "floor": LIDS,
        "concrete": [quad((0.2, 1, 0), (7.8, 1, 0), (7.8, 1, 3), (0.2, 1, 3))],
    },
}


def mended(**parts):
    meshes = [mesh_of(*triangles, material=material) for material, triangles in parts.items()]
    return with_meshes_mended(rt.Scene(meshes=meshes, ground="none"), Catalogue(SLABS, 3.5e9))


@pytest.mark.parametrize("way", ROOMS)
@settings(max_examples=5)
@given(generators)
def test_every_way_out_of_a_room_of_boxes_passes_one_sheet(way, rng):
    turn = random_turn(rng) if rng.random() < 0.7 else np.eye(3)
    shift = rng.choice([0, 1]) * np.array([691_000, 5_334_000, 0])
    parts = {name: [triangles @ turn.T + shift for triangles in boxes] for name, boxes in ROOMS[way].items()}
    meshes = mended(**parts).meshes
    start = rng.uniform((3, 2, 1), (5, 4, 2))
    directions = rng.normal(size=(300, 3))
    ends = start + 30 * directions / np.linalg.norm(directions, axis=1)[:, None]
    counts = crossings(meshes, start @ turn.T + shift, ends @ turn.T + shift)
    assert counts.min() == 1
    assert (counts > 1).mean() < 0.2  # a floor's rim sticks out beyond the walls' sheets


@pytest.mark.parametrize("thickness", [0.05, 0.2, 0.35])
def test_a_wall_traces_alike_as_a_box_and_as_a_line_of_that_thickness(thickness):
    half = thickness / 2
    outline = shapely.LineString([(0, -20), (0, 6), (20, 6)]).buffer(half, cap_style="flat", join_style="mitre")
    as_box = rt.Scene(meshes=[mesh_of(closed_prism(outline, 0, 5), material="wall")])
    as_line = rt.Scene(walls=[wall((0, -20), (0, 6), (20, 6), height=5, material="wall", thickness=thickness)])
    ends = (-5, 1, 2), [(5, 0, 1), (7, 9, 1.5), (-3, 4, 1)]
    keys = {"materials": SLABS, "max_depth": 2, "max_diffractions": 1, "method": "image"}
    boxed, lined = trace(as_box, *ends, **keys), trace(as_line, *ends, **keys)
    assert "T" in spelled(boxed) and "passed once" in boxed.warnings[0]
    np.testing.assert_allclose(boxed.links["coherent_loss_db"], lined.links["coherent_loss_db"], atol=0.05)


def test_without_repair_each_face_of_a_box_is_passed():
    scene = rt.Scene(meshes=[mesh_of(box(0, -30, -30, 0.2, 30, 30), material="wall")], ground="none", repair=False)
    assert spelled(trace(scene, (-5, 0, 1), [(5, 0, 2)], materials=SLABS, max_reflections=0)) == ["TT"]


def test_a_floor_is_passed_once_and_keeps_its_top():
    scene = rt.Scene(meshes=[mesh_of(box(-30, -30, 2.8, 30, 30, 3), material="wall")], ground="none")
    result = trace(scene, (0, 0, 5), [(0, 0, -5), (3, 0, 5)], materials=SLABS)
    assert result.links["path_loss_db"][0] - free_space_db(10) == pytest.approx(19.02, abs=0.03)
    assert result.link_paths(0, 1)[1].points[1] == pytest.approx((1.5, 0, 3), abs=1e-5)


@pytest.mark.parametrize(
    ("parts", "count"),
    [
        ([box(0, -5, -5, 0.2, 5, 5), box(0.3, -5, -5, 0.5, 5, 5)], 2),
        ([closed_prism(shapely.box(0, -5, 0.5, 5) - shapely.box(0.2, -6, 0.3, 4), -5, 5)], 2),
        ([box(0, -5, -5, 0.2, 5, 5), box(0, -5, -5, 0.2, 5, 5), box(0, -3, -5, 0.2, 8, 5)], 1),
    ],
    ids=["a cavity wall", "a hairpin", "repeats"],
)
def test_a_gap_of_air_is_no_wall(parts, count):
    assert crossings(mended(wall=parts).meshes, [(-9, 0.3, 0.1)], (9, 0.4, 0.7)).tolist() == [count]


def test_a_sloppy_box_of_loose_triangles_is_one_wall():
    triangles = box(0, -5, -5, 0.2, 5, 5) + np.random.default_rng(0).uniform(-1e-3, 1e-3, (12, 3, 3))
    scene = rt.Scene(meshes=[mesh_of(triangle[None], material="wall") for triangle in triangles], ground="none")
    meshes = with_meshes_mended(scene, Catalogue(SLABS, 3.5e9)).meshes
    assert crossings(meshes, [(-9, 0.3, 0.1)], (9, 0.4, 0.7)).tolist() == [1]


def test_both_panes_of_a_double_window_stay():
    panes = [box(3, y, 1, 5, y + 0.006, 2) for y in (0.02, 0.05)]
    assert crossings(mended(wall=WINDOW_WALL, pane=panes).meshes, [(4, -3, 1.2)], (4.1, 3, 1.4)).tolist() == [2]


@pytest.mark.parametrize(
    "parts",
    [
        {"wall": [box(0, 0, 0, 10, 8, 3)]},
        {"wall": [box(0, 0, 0, 30, 1, 2)]},
        {"wall": [quad((x, 0, 0), (x, 5, 0), (x, 5, 3), (x, 0, 3)) for x in (0, 0.2)]},
        {"concrete": [box(0, 0, 0, 8, 0.2, 3)]},
    ],
    ids=["a room", "a passage", "two sheets", "no slab"],
)
def test_what_is_no_thin_box_of_a_slab_stays_as_it_is(parts):
    scene = mended(**parts)
    assert not scene.warnings
    assert (triangles_of(scene.meshes) == np.concatenate(*parts.values())).all()


def test_a_box_far_thicker_than_its_material_is_hollow_and_says_so():
    scene = mended(pane=[box(0, 0, 0, 2, 0.4, 2)])
    assert len(triangles_of(scene.meshes)) == 12 and "hollow" in scene.warnings[0]
