"""Storeys of one plan, traced in plan view, against the search in space."""

from dataclasses import replace

import numpy as np
import pytest
from builders import assert_same_paths, at_the_defaults, block, generators, row_of_rooms, trace, wall
from hypothesis import given, settings
from hypothesis import strategies as st

import raytrace as rt

ELL = [(0, 0), (12, 0), (12, 5), (5, 5), (5, 11), (0, 11), (0, 0)]


def tower(plan, count=3):
    return rt.stack_storeys([rt.Storey(plan, 3, "stone", thickness=0.15)] * count, ground="stone")


def buildings():
    """A convex one; one whose wings see each other; and the first with a neighbour, which sends rays back in."""
    convex = tower(row_of_rooms(3))
    ell = tower(rt.Scene(walls=[wall(*ELL), wall((5, 0), (5, 5), material="stone", thickness=0.1)]))
    return [convex, ell, replace(convex, buildings=[block(-5, -12, 20, -6, 14)])]


def losses(result):
    return result.links["path_loss_db"].to_numpy()


@settings(max_examples=6)
@given(generators, st.sampled_from(buildings()))
def test_both_searches_find_the_same_specular_paths(rng, scene):
    """Antennas are on any storey, outside or over the roof."""
    source, *points = rng.uniform((-2, -2, 0.5), (14, 7, 11), (7, 3))
    plan, space = (trace(scene, source, points, max_reflections=2, method=method) for method in ("auto", "image"))
    assert plan.settings["method"] == "plan"
    assert_same_paths(plan, space)


@pytest.mark.parametrize("scene", buildings())
def test_the_bounds_on_floors_lose_no_path_within_the_range(scene):
    points = [(x, y, z) for x, y in ((10.3, 2.2), (2.1, 3.4), (8.2, 8.1), (2.3, 9.2)) for z in (1.2, 4.2, 7.2)]
    limited, whole = (
        trace(scene, (9.1, 1.7, 2.4), points, max_reflections=4, dynamic_range_db=db).paths for db in (25, 300)
    )
    is_in_range = whole["gain_db"] > whole.groupby("rx")["gain_db"].transform("max") - 25
    assert len(limited) >= 0.98 * is_in_range.sum() > 100


@pytest.mark.parametrize("clutter", [None, "office"])
def test_the_two_searches_give_one_local_mean_at_the_defaults(clutter):
    scene = replace(buildings()[1], clutter=clutter)
    points = [(x, y, z) for x, y in ((10.3, 2.2), (2.1, 3.4), (2.3, 9.2)) for z in (1.2, 4.2, 7.2)]
    plan, space = (
        losses(at_the_defaults(scene, (9.1, 1.7, 5.4), points, **keys))
        for keys in ({}, {"method": "sbr", "rays": 20_000})
    )
    assert plan == pytest.approx(space, abs=1.5)


def test_a_storey_between_thick_slabs_is_a_room_with_a_ceiling():
    """Soft shadows included, which take the slabs for its planes."""
    room = row_of_rooms(3, "concrete")
    room = replace(
        room, walls=[room.walls[0], wall((4, 0), (4, 4), material="metal"), wall((8, 1), (8, 5), material="metal")]
    )
    stacked = rt.stack_storeys([rt.Storey(room, 3, "stone", thickness=3)] * 3)
    points = np.linspace((9, 0.5, 1.2), (11, 4.5, 1.2), 12)
    alone = losses(at_the_defaults(room, (1, 1, 2.5), points))
    assert losses(at_the_defaults(stacked, (1, 1, 5.5), points + np.array([0, 0, 3]))) == pytest.approx(alone, abs=0.3)


def test_unlike_storeys_are_traced_in_space():
    scene = rt.stack_storeys([rt.Storey(row_of_rooms(count), 3) for count in (5, 1)])
    assert trace(scene, (1, 1, 1.5), [(3, 4, 4.5)], max_reflections=0).settings["method"] == "sbr"
    with pytest.raises(rt.InputError, match="unlike storeys"):
        trace(scene, (1, 1, 1.5), [(3, 4, 4.5)], method="plan")
