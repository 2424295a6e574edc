import numpy as np
import pytest
import trimesh
from builders import C, free_space_db, trace
from solids import box, mesh_of, quad

import raytrace as rt

TO_Y_UP = np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)])  # for row vectors
HOUSES = [box(-20, -20, 0, -5, -8, 15), box(5, 8, 0, 20, 20, 30)]


def plate(z, half=200):
    return quad((-half, -half, z), (half, -half, z), (half, half, z), (-half, half, z))


def read(folder, *parts, **keys):
    mesh = mesh_of(*parts)
    trimesh.Trimesh(mesh.vertices, mesh.triangles).export(folder / "a.obj")
    return rt.read_mesh(folder / "a.obj", material="metal", **keys)


def echoes(scene, receiver=(40, 3, 1.5)):
    """The height of each single bounce with its gain over free space, and the warnings."""
    result = trace(scene, (0, 0, 2), [receiver], max_depth=1)
    paths = result.link_paths()[1:]
    found = [(path.points[1, 2], 20 * np.log10(abs(path.gain)) + free_space_db(path.delay * C)) for path in paths]
    return np.array(found), " ".join(result.warnings)


@pytest.mark.parametrize("z", [-0.002, 0.01, -0.05, -3])
def test_a_ground_plate_in_a_file_is_the_ground_where_it_lies(tmp_path, z):
    found, warnings = echoes(read(tmp_path, plate(z)))
    np.testing.assert_allclose(found, [(z, 0)], atol=0.15)
    assert found[0, 0] == pytest.approx(z, abs=1e-5) and "taken to be the ground" in warnings


@pytest.mark.parametrize("z", [-0.08, -0.01, 0.015])
def test_a_floor_just_off_a_given_ground_shows_in_it(z):
    found, warnings = echoes(rt.Scene(meshes=[mesh_of(plate(z), material="pec")], ground="wet_ground"))
    np.testing.assert_allclose(found, [(0, 0)], atol=1e-4)
    assert "moved to z = 0" in warnings


@pytest.mark.parametrize(("lower", "upper"), [(0, 0.001), (0, 0.01), (-0.01, 0), (-0.05, -0.02)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_floor_that_is_laid_over_another_stays_on_top(lower, upper, order):
    meshes = [mesh_of(plate(lower), material="absorber"), mesh_of(plate(upper, 30), material="pec")]
    scene = rt.Scene(meshes=meshes[::order], ground="wet_ground")
    on_the_upper, _ = echoes(scene)
    np.testing.assert_allclose(on_the_upper, [(0, 0)], atol=1e-4)
    on_the_lower, _ = echoes(scene, (150, 3, 1.5))
    assert not len(on_the_lower)


def test_a_tower_that_may_have_y_up_is_told_so(tmp_path):
    assert 'up = "y"' in " ".join(read(tmp_path, box(-10, -10, 0, 10, 10, 80) @ TO_Y_UP).warnings)


def test_a_house_with_a_sunken_floor_keeps_the_ground_round_it(tmp_path):
    scene = read(tmp_path, box(-5, -5, -0.01, 5, 5, 3))
    found, _ = echoes(scene, (3, 1, 1.5))
    assert scene.ground == "medium_dry_ground" and len(found) == 6 and found[:, 1].min() > -0.1


def test_a_floor_that_a_given_ground_hides_is_named():
    _, warnings = echoes(rt.Scene(meshes=[mesh_of(plate(-1))]))
    assert "160,000 m² of the mesh lie under the ground" in warnings


@pytest.mark.parametrize(
    ("parts", "ground", "words"),
    [
        (HOUSES, "medium_dry_ground", ""),
        ([*HOUSES, plate(0, 30)], "medium_dry_ground", ""),
        ([house - (0, 0, 2) for house in HOUSES], "medium_dry_ground", "sunk in the ground"),
        ([box(-5, -4, -1.5, 5, 4, 1.5)], "none", "far under z = 0"),
        ([*HOUSES, quad((-30, -30, -2), (30, -30, 1), (30, 30, 1), (-30, 30, -2))], "none", "own floor"),
    ],
    ids=["standing", "on a plate", "with foundations", "round the origin", "on a slope"],
)
def test_the_usual_ground_is_kept_only_under_a_mesh_that_stands_on_it(tmp_path, parts, ground, words):
    scene = read(tmp_path, *parts)
    assert scene.ground == ground and words in " ".join(scene.warnings) and len(scene.warnings) == bool(words)
    assert read(tmp_path, *parts, ground="wet_ground").ground == "wet_ground"


@pytest.mark.parametrize(
    "parts",
    [
        HOUSES,
        [*HOUSES, plate(0, 30)],
        [np.add(part, (40, -40, 7)) for part in (*HOUSES, plate(0, 25))],
        [box(0, 0, 0, 10, 8, 3)],
    ],
    ids=["houses", "with ground", "off the origin", "a room"],
)
def test_a_mitsuba_scene_with_y_up_is_told_to_say_so(tmp_path, parts):
    read(tmp_path, *(part @ TO_Y_UP for part in parts))
    (tmp_path / "a.xml").write_text('<scene><shape type="obj"><string name="filename" value="a.obj"/></shape></scene>')
    (warning,) = rt.read_mesh(tmp_path / "a.xml", material="brick").warnings
    assert 'up = "y"' in warning
    upright = rt.read_mesh(tmp_path / "a.xml", material="brick", up="y")
    assert not upright.warnings and upright.meshes[0].vertices[:, 2].max() == np.concatenate(parts)[:, :, 2].max()
