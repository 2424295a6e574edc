"""The search in space, on meshes, terrain and storeys."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
import trimesh
from builders import (
    MATERIALS,
    SPECULAR,
    C,
    assert_same_paths,
    block,
    generators,
    random_points,
    random_scene,
    row_of_rooms,
    spelled,
    trace,
    wall,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import K, permittivity, stack_response
from pandas.testing import assert_frame_equal
from scipy.spatial.transform import Rotation

import raytrace as rt

ENDS = (-12, -3, 14), [(18, 14, 1.5), (6, 17, 2), (25, 4, 3), (-9, 8, 2)]


def mesh(triangles, material="stone", **keys):
    return rt.Mesh(np.reshape(triangles, (-1, 3)), np.arange(np.size(triangles) // 3).reshape(-1, 3), material, **keys)


def box(low, high, cuts=0):
    shape = trimesh.creation.box(bounds=[low, high])
    for _ in range(cuts):
        shape = shape.subdivide()
    return shape.triangles.copy()


def land(height, extent=200, step=10):
    axis = np.arange(-extent, extent + 1.0, step)
    x, y = np.meshgrid(axis, axis)
    points = np.dstack([x, y, height(x, y)])
    a, b, c, d = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
    return mesh(np.stack([a, b, c, a, c, d], axis=2), "soil", kind="terrain")


@settings(max_examples=15)
@given(generators, st.booleans())
def test_plan_sbr_and_image_agree(rng, ceiling):
    scene = random_scene(rng, ceiling=ceiling)
    source, *receivers = random_points(rng, scene, 8)
    plan, sbr, image = (
        trace(scene, source, receivers, max_depth=3, method=name, rays=rays)
        for name, rays in (("plan", None), ("sbr", 1_000_000), ("image", None))
    )
    assert_same_paths(sbr, image)
    assert_same_paths(sbr, plan)
    assert sbr.settings["method"] == "sbr"


@settings(max_examples=8)
@given(generators)
def test_sbr_finds_the_images_of_slanted_plates_and_is_reciprocal(rng):
    scene = rt.Scene(
        meshes=[mesh(rng.uniform(-15, 15, (5, 3, 3))), mesh(rng.uniform(-15, 15, (2, 3, 3)), "board")], ground="none"
    )
    one, other = rng.uniform(-12, 12, (2, 3))
    limits = {"max_depth": 3, "max_diffractions": 1}
    assert_same_paths(
        *(trace(scene, one, [other], max_depth=3, method=name, rays=1_000_000) for name in ("sbr", "image"))
    )
    there, back = (trace(scene, a, [b], method="image", **limits).link_paths() for a, b in ((one, other), (other, one)))
    for path, reverse in zip(there, back, strict=True):
        np.testing.assert_allclose(path.jones, reverse.jones.T, atol=2e-3 * abs(path.jones).max())


@pytest.mark.parametrize(
    "triangles",
    [
        box((0, 0, 0), (10, 10, 10), 2),
        np.concatenate([box((0, 0, 0), (4, 10, 10)), box((4, 0, 0), (10, 10, 10), 1)[:, ::-1]]),
        np.concatenate([box((0, 0, 0), (7, 10, 10)), box((3, 0, 0), (10, 10, 10))]),
        np.concatenate([box((0, 0, 0), (10, 10, 10))] * 2) + np.random.default_rng(0).normal(0, 1e-6, (24, 3, 3)),
    ],
    ids=["fine", "party wall", "overlap", "repeated and loose"],
)
def test_a_cube_is_the_same_however_it_is_meshed(triangles):
    limits = {"max_depth": 2, "max_diffractions": 1, "method": "image"}
    whole = trace(rt.Scene([block(0, 0, 10, 10)], ground="soil"), *ENDS, **limits)
    assert_same_paths(trace(rt.Scene(meshes=[mesh(triangles)], ground="soil"), *ENDS, **limits), whole, 1e-4)


@settings(max_examples=8)
@given(generators)
def test_nothing_leaks_into_a_turned_metal_box(rng):
    turn = Rotation.random(random_state=rng).as_matrix()
    scene = rt.Scene(meshes=[mesh(box((0, 0, 0), (4, 4, 4), 1) @ turn.T, "pec")], ground="none")
    inside = np.array([(2, 2, 2), (0.01, 0.01, 0.01), (3.99, 2, 3.99)]) @ turn.T
    links = trace(scene, turn @ (-3, -3, -3), inside, max_depth=3, max_diffractions=2, rooftop=True, rays=20_000).links
    assert set(links["status"]) == {"in_building"}


def test_both_searches_scatter_and_go_over_the_roofs_alike():
    scene = rt.Scene(
        [block(0, -60, 12, 60, 15, "rough"), block(30, -60, 42, 60, 18), block(52, -60, 60, 60, 20)], ground="soil"
    )
    keys = {"materials": {"rough": rt.Material(base="brick", scattering=0.4)}, "rooftop": True, "scattering": True}
    plan, sbr = (
        trace(scene, (-15, 0, 8), [(47, 3, 1.5), (-9, 20, 1.5)], method=name, max_depth=1, tile_size=5, **keys)
        for name in ("plan", "sbr")
    )
    assert {"O", "OR", "S"} <= set(plan.paths["interactions"])
    assert_same_paths(plan, sbr, 1e-4)


def test_a_mesh_scatters_as_a_wall_does():
    keys = {"materials": {"rough": rt.Material(base="pec", scattering=0.5)}, "scattering": True, "max_depth": 1}
    scenes = (
        {"buildings": [block(0, 0, 10, 10, material="rough")]},
        {"meshes": [mesh(box((0, 0, 0), (10, 10, 10)), "rough")]},
    )
    tables = [trace(rt.Scene(**one, ground="none"), *ENDS, **keys).paths.query("interactions == 'S'") for one in scenes]
    assert (10 ** (tables[0]["gain_db"] / 10)).sum() == pytest.approx(
        (10 ** (tables[1]["gain_db"] / 10)).sum(), rel=0.01
    )


def test_it_launches_from_the_end_with_fewer_antennas_and_finds_the_same():
    senders = [
        rt.Transmitter(f"t{index}", place, antenna="3gpp_sector", azimuth_deg=70 * index, polarization="+45")
        for index, place in enumerate(ENDS[1])
    ]
    scene, limits = rt.Scene(meshes=[mesh(box((0, 0, 0), (10, 10, 10)))]), rt.TraceSettings(**SPECULAR, max_depth=2)
    study = rt.Study(
        3.5e9,
        scene,
        senders,
        rt.Receivers([ENDS[0], (20, 25, 6)], antenna="short_dipole"),
        materials=MATERIALS,
        trace=limits,
    )
    backward = rt.run(study)
    assert backward.settings["launched_from"] == "receivers" and len(backward.paths) > 8
    for sender in senders:
        forward = rt.run(replace(study, transmitters=sender))
        for rx in (0, 1):
            for one, other in zip(forward.link_paths(0, rx), backward.link_paths(sender.name, rx), strict=True):
                assert one.gain == pytest.approx(other.gain, rel=1e-3)
                np.testing.assert_allclose([*one.points, one.departure], [*other.points, other.departure], atol=1e-4)


def test_threads_and_other_receivers_change_nothing():
    scene, limits = rt.Scene(meshes=[mesh(box((0, 0, 0), (10, 10, 10)))]), {"max_diffractions": 1, "rooftop": True}
    all_of_them = trace(scene, *ENDS, threads=3, **limits).links
    assert_frame_equal(trace(scene, ENDS[0], ENDS[1][:1], threads=1, **limits).links, all_of_them[:1], check_exact=True)


def test_a_method_that_cannot_be_right_is_refused():
    with pytest.raises(rt.InputError, match="cannot trace meshes"):
        trace(rt.Scene(meshes=[land(lambda x, y: 0 * x)]), *ENDS, method="plan")
    with pytest.raises(rt.InputError, match="endless walls"):
        trace(rt.Scene(mode="2d"), *ENDS, method="sbr")


def test_a_slope_reflects_and_carries_routes_buildings_and_masts():
    scene = rt.Scene([block(-5, 40, 5, 50, 10)], meshes=[land(lambda x, y: 100 + 0.1 * x)])
    route = rt.Receivers(route=rt.Route([(30, 0), (50, 0)], 20, 2))
    study = rt.Study(
        3.5e9,
        scene,
        rt.Transmitter("tx", (-20, 0, 8), above_terrain=True),
        route,
        materials=MATERIALS,
        trace=rt.TraceSettings(**SPECULAR),
    )
    result = rt.run(study)
    assert result.links["z"].tolist() == pytest.approx([105, 107])
    normal, source = np.array([-0.1, 0, 1]) / np.hypot(0.1, 1), np.array([-20, 0, 106])
    assert result.link_paths()[1].delay * C == pytest.approx(
        np.linalg.norm(source - 16 * normal[2] * normal - (30, 0, 105))
    )
    links = trace(scene, source, [(0, 45, 99.9 + 0.3), (0, 45, 109.9), (0, 45, 110.1)]).links
    assert (links["status"] == "in_building").tolist() == [True, True, False]
    with pytest.raises(rt.InputError, match="under the terrain"):
        trace(scene, (0, 0, 8), route)


def test_a_ridge_of_the_terrain_is_a_knife_edge():
    hill = rt.Scene(meshes=[land(lambda x, y: np.maximum(30 - abs(x), 0))])
    screen = rt.Scene(walls=[wall((0, -200), (0, 200), height=30, material="absorber")], ground="soil")
    one, other = (trace(scene, (-150, 3, 10), [(150, 3, 2)], rooftop=True, max_depth=0) for scene in (hill, screen))
    assert "O" in spelled(one)
    assert spelled(one) == spelled(other)
    assert one.links["path_loss_db"][0] == pytest.approx(other.links["path_loss_db"][0], abs=0.5)


def test_a_mesh_on_a_slope_is_carried_down_to_it():
    scene = rt.Scene(meshes=[land(lambda x, y: 0.4 * x), mesh(box((-10, -5, 3), (10, 5, 15)))])
    result = trace(scene, (-40, 0, -14), [(-8, 0, -1.5)])
    assert result.links["status"][0] == "in_building" and "carried down" in result.warnings[0]


@pytest.mark.parametrize("method", ["plan", "sbr"])
def test_a_path_passes_between_storeys_through_their_slabs(method):
    plan = row_of_rooms(2, "absorber")
    scene = rt.stack_storeys([rt.Storey(plan, 3, "stone", thickness=0.2)] * 3)
    result = trace(scene, (1, 1, 1.5), [(3, 4, 7.5), (3, 4, 4.5)], max_reflections=0, method=method)
    assert (spelled(result, 0), spelled(result, 1), result.settings["method"]) == (["TT"], ["T"], method)
    through = stack_response([(permittivity(MATERIALS["stone"]), 0.2)], 6 / 7)[3]
    assert abs(result.link_paths()[0].gain) == pytest.approx(abs(through) ** 2 / (2 * K * 7), rel=1e-4)
    with pytest.raises(rt.InputError, match="Set its shift"):
        rt.stack_storeys([rt.Storey(plan, 3), rt.Storey(plan, 3, shift=(50, 0))])


@pytest.mark.parametrize("method", ["plan", "sbr"])
@pytest.mark.parametrize(
    ("model", "loss"),
    [("weissberger", 1.33 * 3.5**0.284 * 30**0.588), ("itu", 0.2 * 3500**0.3 * 30**0.6),
     ("cost235_leafless", 26.6 * 3500**-0.2 * 30**0.5), ("cost235_in_leaf", 15.6 * 3500**-0.009 * 30**0.26)],
)  # fmt: skip
def test_foliage_loses_by_the_whole_depth(method, model, loss):
    stands = [rt.Vegetation(shapely.box(x0, -9, x1, 9), 8, model) for x0, x1 in ((10, 25), (20, 30), (90, 120))]
    ends = (0, 0, 3), [(100, 0, 3), (100, 0, 90)]
    bare, wooded = (
        trace(rt.Scene(vegetation=one, ground="none"), *ends, method=method).links["path_loss_db"]
        for one in ([], stands)
    )
    assert (wooded - bare).tolist() == pytest.approx([loss, 0], abs=1e-4)


def test_clutter_loses_by_the_metre():
    scene, ends = row_of_rooms(2), ((1, 1, 2), [(7, 3, 1)])
    bare, furnished = (trace(replace(scene, clutter_db_per_m=loss), *ends, max_depth=3).paths for loss in (0, 0.3))
    np.testing.assert_allclose(bare["gain_db"] - furnished["gain_db"], 0.3 * bare["delay_ns"] * 1e-9 * C, atol=1e-6)
