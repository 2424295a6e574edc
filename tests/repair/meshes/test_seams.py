import numpy as np
import pytest
import trimesh
from builders import generators, trace
from hypothesis import given, settings
from hypothesis import strategies as st
from solids import box, crossings, mesh_of, quad, random_turn, triangles_of

import raytrace as rt
from raytrace.repair.meshes.seams import welded

EDGES = {"max_diffractions": 1, "max_depth": 2, "rooftop": True, "dynamic_range_db": 60}
ENDS = (-12, -3, 6), [(18, 14, 1.5), (6, 17, 2), (25, 4, 3), (-12, 13, 4)]


def faces_of(x0, y0, z0, x1, y1, z1):
    """(6, 4, 3): the corners of each face of a box."""
    corners = np.array([(x, y, z) for x in (x0, x1) for y in (y0, y1) for z in (z0, z1)], float)
    return corners[[(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]]


def sloppy(faces, way, size, rng):
    outwards = np.sign(faces - faces.mean(axis=1, keepdims=True))
    shifts = {
        "jittered": rng.uniform(-size, size, faces.shape),
        "shifted": rng.uniform(-size, size, (len(faces), 1, 3)),
        "short": -size * outwards,
        "long": size * outwards,
    }
    return [quad(*face) for face in faces + shifts[way]]


def losses(*parts):
    result = trace(rt.Scene(meshes=[mesh_of(*parts)]), *ENDS, frequency=2e9, **EDGES)
    return result.links["path_loss_db"].to_numpy()


@pytest.mark.parametrize("way", ["jittered", "shifted", "short", "long"])
@pytest.mark.parametrize("size", [3e-4, 1.4e-3])
def test_a_sloppy_block_casts_the_shadow_of_a_tidy_one(way, size):
    parts = sloppy(faces_of(0, 0, 0, 10, 10, 10), way, size, np.random.default_rng(1))
    np.testing.assert_allclose(losses(*parts), losses(box(0, 0, 0, 10, 10, 10)), atol=0.3)


@pytest.mark.parametrize("gap", [-0.002, 0.001])
def test_walls_of_different_heights_meet_in_a_wedge_or_a_plane(gap):
    def walls(gap):
        return (
            quad((0, 0, 0), (0, 5, 0), (0, 5, 30), (0, 0, 30)),
            quad((0, 5 + gap, 0), (0, 10 - gap, 0), (0, 10 - gap, 20), (0, 5 + gap, 20)),
            quad((gap, 10, 0), (10, 10, 0), (10, 10, 25), (gap, 10, 25)),
        )

    np.testing.assert_allclose(triangles_of(welded([mesh_of(*walls(gap))], []))[:, :, 2].max(axis=1)[::2], (30, 20, 25))
    np.testing.assert_allclose(losses(*walls(gap)), losses(*walls(0)), atol=0.3)


def test_neighbours_a_millimetre_apart_share_their_wall():
    def pair(gap):
        return box(0, 0, 0, 10, 5, 12), box(gap, 5 + gap, 0, 9, 10, 9)

    np.testing.assert_allclose(losses(*pair(0.001)), losses(*pair(0)), atol=0.3)


@settings(max_examples=15)
@given(generators, st.sampled_from(["jittered", "shifted", "short", "long"]))
def test_no_line_slips_out_through_a_seam(rng, way):
    size = rng.uniform(0.5, 30, 3)
    turn = random_turn(rng)
    faces = faces_of(0, 0, 0, *size)
    warnings = []
    meshes = welded([mesh_of(part @ turn.T) for part in sloppy(faces, way, 1e-3, rng)], warnings)
    shares = rng.random((len(faces), 4, 1))
    on_edges = (shares * faces + (1 - shares) * np.roll(faces, 1, axis=1)).reshape(-1, 3)
    beyond = 2 * (on_edges + rng.normal(0, 3e-4, on_edges.shape)) - size / 2
    assert set(crossings(meshes, [size / 2 @ turn.T], beyond @ turn.T)) == {1}
    assert "welded" in warnings[0]


@pytest.mark.parametrize(
    "meshes",
    [
        [mesh_of(box(0, 0, 0, 2, 0.003, 2))],
        [mesh_of(trimesh.creation.icosphere(3, 0.02).triangles)],
        [mesh_of(trimesh.creation.cylinder(5, 10, 300).triangles)],
        [mesh_of(box(0, 0, 0, 5, 5, 5), box(5.02, 0, 0, 9, 5, 5))],
        [mesh_of(box(0, 0, 0, 5, 5, 5)), mesh_of(quad(*faces_of(-0.002, 1, 1, 1, 2, 2)[0]), material="metal")],
    ],
    ids=["a thin plate", "a fine ball", "a round tower", "a true gap", "a sign on a wall"],
)
def test_what_is_meant_is_not_welded(meshes):
    warnings = []
    assert welded(meshes, warnings) == meshes and not warnings
