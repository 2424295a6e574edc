"""Bundles and culling are short cuts. Each must give what the long way gives."""

from dataclasses import replace

import numpy as np
import pytest
from builders import MATERIALS, assert_same_paths, block, generators, wall
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from shapely import affinity

import raytrace as rt
from raytrace.engine.search.plan import search
from raytrace.engine.solve import pending
from raytrace.engine.solve.plan.bundles import facades, solver
from raytrace.engine.tracers import plan

GROUNDS = {
    "soil": MATERIALS["soil"],
    "slab": rt.Material(6, 0.05, thickness=0.3),
    "rough": rt.Material(9, 0.1, roughness=0.03),
}


def town(rng, oddities):
    """Nine blocks of two houses each. The oddities are a fence, a shed, an arcade and mixed materials."""
    houses = []
    for x in (-40, -10, 20):
        for y in (-40, -10, 20):
            for one, other in ((0, 9), (9, 20)):
                material = rng.choice(["stone", "stone", "brick", "metal"]) if oddities else "stone"
                houses.append(block(x + one, y, x + other, y + rng.choice([16, 20]), rng.uniform(4, 18), material))
    fences = [wall((-16, -14), (-13, 11), height=2.5)] if oddities else []
    if oddities:
        houses += [block(12, 12, 16, 17, 1.0), block(10, -8, 20, -2, 3, elevation=3.5), block(-18, 13, -14, 17, 5)]
        houses.append(block(-18, 13, -14, 17, 4, "brick", elevation=5))
    turn = rng.uniform(-3, 3)
    houses = [replace(one, footprint=affinity.rotate(one.footprint, turn, (0, 0))) for one in houses]
    return rt.Scene(houses, fences, ground=rng.choice([*GROUNDS, "none"]))


def study_of(rng, oddities, antenna=None, **keys):
    sender = rt.Transmitter("tx", (15, rng.uniform(-45, -20), rng.choice([1.0, 6.0, 25.0])), **antenna or {})
    points = np.column_stack([rng.uniform(-50, 50, (150, 2)), rng.choice([0.7, 1.5, 1.5, 5.0], 150)])
    trace = rt.TraceSettings(scattering=False, **keys)
    return rt.Study(2e9, town(rng, oddities), sender, rt.Receivers(points), materials=MATERIALS | GROUNDS, trace=trace)


def one_by_one(study):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "streets_of", lambda *_: facades.NO_STREETS)
        return rt.run(study)


@settings(max_examples=12)
@given(generators, st.booleans())
def test_bundles_give_every_path_that_is_found_one_by_one(rng, oddities):
    study = study_of(rng, oddities, max_depth=4, max_edge_reflections=0, dynamic_range_db=300)
    bundled, single = rt.run(study), one_by_one(study)
    assert_same_paths(bundled, single)
    for rx in range(0, 150, 7):
        both = (sorted(own.link_paths(0, rx), key=lambda path: path.interactions) for own in (bundled, single))
        for one, other in zip(*both, strict=True):
            np.testing.assert_allclose(one.points, other.points, atol=1e-6)
            np.testing.assert_allclose(one.jones, other.jones, atol=1e-6 * abs(other.jones).max())


@settings(max_examples=12)
@given(
    generators, st.booleans(), st.sampled_from([{}, {"polarization": "H"}, {"antenna": "short_dipole", "tilt_deg": 40}])
)
def test_the_closer_guesses_of_bundles_lose_no_power(rng, oddities, antenna):
    study = study_of(rng, oddities, antenna, soft_shadows=False)
    bundled, single = rt.run(study).links, one_by_one(study).links
    np.testing.assert_allclose(bundled["path_loss_db"], single["path_loss_db"], atol=0.2)
    assert bundled["paths"].sum() == pytest.approx(single["paths"].sum(), rel=0.005)


def test_most_of_a_town_is_bundled_and_its_oddities_are_not(monkeypatch):
    counts, solve = np.zeros(2), solver.solve_bundles

    def counted(problem, receivers, candidates, waiting):
        waiting, left = solve(problem, receivers, candidates, waiting)
        counts[:] += len(candidates), len(left)
        return waiting, left

    monkeypatch.setattr("raytrace.engine.solve.plan.solver.solve_bundles", counted)
    left = []
    for oddities in (False, True):
        counts[:], study = 0, study_of(np.random.default_rng(3), oddities, max_diffractions=0, dynamic_range_db=300)
        rt.run(replace(study, receivers=rt.Receivers(grid=rt.Grid(4, 0.7))), threads=1)
        left.append(counts[1] / counts[0])
    assert left[0] == 0 < left[1]


@settings(max_examples=8)
@given(generators, st.booleans())
def test_neither_culling_nor_keeping_paths_nor_room_changes_a_link(rng, oddities):
    study = study_of(rng, oddities, max_depth=4)
    study = replace(
        study, scene=replace(study.scene, clutter_db_per_m=0.1), receivers=rt.Receivers(study.receivers.points[:40])
    )
    links = rt.run(study).links
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_FEW_RECEIVERS", 0)
        patch.setattr(pending, "_PATHS_EACH", 0)
        for keep_paths in (False, True):
            assert_frame_equal(rt.run(study, keep_paths=keep_paths).links, links, check_exact=True)
