"""Towns and floors at the defaults, by both searches."""

import numpy as np
import pytest
import shapely
from builders import FREQUENCY, as_mesh, at_the_defaults, block, free_space_db, generators, spelled, wall
from hypothesis import given, settings
from hypothesis import strategies as st

import raytrace as rt


def town(rng):
    """Nine blocks, whose streets have their middles at the multiples of 40 m."""
    insets = rng.uniform(4, 9, (3, 3, 4)) * (1, 1, -1, -1)
    cells = [(i, j) for i in range(3) for j in range(3)]
    return rt.Scene(
        [block(*40 * np.add((i, j, i, j), (0, 0, 1, 1)) + insets[i, j], rng.uniform(8, 24)) for i, j in cells]
    )


def site(rng):
    """On a post, or on a mast over the roofs."""
    return (40 + rng.uniform(-3, 3), rng.uniform(10, 110), 6) if rng.random() < 0.5 else (*rng.uniform(50, 70, 2), 28)


def losses(result):
    return result.links["path_loss_db"].to_numpy()


def strong_rays(result, rx):
    least_gain = 10 ** (-(losses(result)[rx] + 6) / 20)
    paths = result.link_paths(0, rx)
    return sorted(
        path.interactions for path in paths if abs(path.gain) > least_gain and set(path.interactions) <= {*"RT"}
    )


def jumps_where_rays_end(scene, source, start, end, **settings):
    """Those of the local mean, over the 2 mm in which a strong specular path comes or goes."""
    points = np.linspace(start, end, 200)
    coarse = at_the_defaults(scene, source, points, **settings)
    rays = [strong_rays(coarse, rx) for rx in range(len(points))]
    changes = [rx for rx in range(len(points) - 1) if rays[rx] != rays[rx + 1]][:4]
    if not changes:
        return np.zeros(0)
    fine_points = np.vstack([np.linspace(points[rx], points[rx + 1], 50) for rx in changes])
    return np.abs(np.diff(losses(at_the_defaults(scene, source, fine_points, **settings)).reshape(-1, 50))).max(axis=1)


@settings(max_examples=4)
@given(generators, st.sampled_from([FREQUENCY, 28e9]))
def test_a_walk_round_a_corner_has_hardly_a_step(rng, frequency):
    """One may be left, where a ray grazes a roof and a corner at once."""
    scene, source = town(rng), site(rng)
    x, y = 80 + rng.uniform(-3, 3, 2)
    route = rt.Receivers(route=rt.Route([(x - 20, y), (x, y), (x, y + 20)], 0.1, 1.5))
    for form in (scene, as_mesh(scene)):
        assert np.sort(np.abs(np.diff(losses(at_the_defaults(form, source, route, frequency)))))[-2] <= 3


@settings(max_examples=4)
@given(generators)
def test_a_climb_out_of_a_street_has_no_jumps(rng):
    """Rays over one another stay in step, so the mean has fringes in height. Only a jump outlasts a closer look."""
    scene, source = town(rng), site(rng)
    x, y = 80 + rng.uniform(-3, 3), rng.uniform(50, 70)
    heights = np.arange(1.5, 26, 0.1)
    steepest = np.argsort(-np.abs(np.diff(losses(at_the_defaults(scene, source, [(x, y, z) for z in heights])))))[:5]
    points = [(x, y, z) for step in steepest for z in np.linspace(heights[step], heights[step + 1], 40)]
    assert np.abs(np.diff(losses(at_the_defaults(scene, source, points)).reshape(5, -1))).max() <= 3


@pytest.mark.parametrize("form", [lambda scene: scene, as_mesh])
def test_the_path_over_the_roofs_sets_in_without_a_step_behind_a_corner(form):
    """The sightline is just under the roof, so that this path is not much weaker than the one round the corner."""
    scene = form(rt.Scene([block(20, 0, 20.1, 40, 9.7, "absorber")], ground="none"))
    result = at_the_defaults(scene, (0, -1, 10), [(40, y, 8) for y in np.arange(-0.95, 9, 0.1)])
    assert "O" in spelled(result, 90)
    assert np.abs(np.diff(losses(result))).max() < 1.5


@settings(max_examples=3)
@given(generators, st.sampled_from(["plan", "sbr"]))
def test_rays_through_doors_end_without_a_step(rng, method):
    jambs = np.cumsum(np.tile([3, 1], 3) * rng.uniform(0.8, 1.3, 6))
    pieces = [wall((a, 2), (b, 2), material="stone") for a, b in np.r_[0, jambs, 16].reshape(-1, 2)]
    outline = wall((0, 0), (16, 0), (16, 7), (0, 7), (0, 0), material="stone")
    scene = rt.Scene(walls=[outline, *pieces], ceiling=rt.Ceiling(3))
    source = (*rng.uniform((3, 3), (8, 6)), 2.5)
    jumps = jumps_where_rays_end(scene, source, (1, 1, 1.5), (15, 0.5, 1.5), method=method, rays=20_000)
    assert len(jumps)
    assert jumps.max() < 1.5


def floor(rng, material):
    """Two rows of three rooms with open doors, along a corridor from y = 5 to 7; and the x of the southern doors."""
    xs = np.append(0, np.cumsum(rng.uniform(3.5, 6, 3)))
    lines = [[(0, 0), (xs[-1], 0), (xs[-1], 12), (0, 12), (0, 0)]]
    for front, back in ((7, 12), (5, 0)):
        jambs = xs[:-1] + rng.uniform(0.5, 2, 3)
        piers = np.r_[0, np.column_stack([jambs, jambs + 0.9]).ravel(), xs[-1]].reshape(-1, 2)
        lines += [[(start, front), (end, front)] for start, end in piers] + [[(x, front), (x, back)] for x in xs[1:-1]]
    walls = [wall(*line, material=material, thickness=0.2) for line in lines]
    return rt.Scene(walls=walls, ground="concrete", ceiling=rt.Ceiling(3)), jambs + 0.45


def walk_into_a_room(rng, material, frequency, **settings):
    """From the corridor's far end. For each step over 3 dB: its distance from the walls, and its worst 5 mm."""
    scene, doors = floor(rng, material)
    source = (*rng.uniform((7, 8), (10, 11)), 2.5)
    route = rt.Receivers(route=rt.Route([(doors[-1], 6.1), (doors[0], 6.1), (doors[0], 1)], 0.1, 1.2))
    coarse = at_the_defaults(scene, source, route, frequency, **settings)
    points = coarse.links[["x", "y", "z"]].to_numpy()
    steep = np.flatnonzero(np.abs(np.diff(losses(coarse))) > 3)
    if not len(steep):
        return np.zeros(0), np.zeros(0)
    fine_points = np.vstack([np.linspace(points[rx], points[rx + 1], 21) for rx in steep])
    fine = losses(at_the_defaults(scene, source, fine_points, frequency, **settings)).reshape(len(steep), -1)
    walls = shapely.union_all([one.line for one in scene.walls])
    return shapely.distance(walls, shapely.points(points[steep, :2])), np.abs(np.diff(fine)).max(axis=1)


@settings(max_examples=6)
@given(generators, st.sampled_from(["concrete", "brick", "plasterboard"]), st.sampled_from(["plan", "sbr"]))
def test_a_walk_through_a_floor_has_steps_only_close_behind_a_wall_and_no_jumps(rng, material, method):
    """There a penumbra is narrower than a few steps."""
    from_walls, jumps = walk_into_a_room(rng, material, 2.4e9, method=method)
    assert from_walls.max(initial=0) < 1.5
    assert jumps.max(initial=0) <= 3


def test_with_hard_shadows_that_walk_has_jumps():
    hard, soft = (
        walk_into_a_room(np.random.default_rng(1), "concrete", 5.2e9, soft_shadows=on)[1] for on in (False, True)
    )
    assert hard.max() > 6
    assert soft.max(initial=0) <= 3


@settings(max_examples=3)
@given(generators, st.sampled_from([FREQUENCY, 28e9]))
def test_a_mesh_gives_what_its_footprints_do(rng, frequency):
    scene, source = town(rng), site(rng)
    along = np.arange(5, 120, 6)
    points = [(x, y, 1.5) for street in (41, 79) for at in along for x, y in ((street, at), (at, street))]
    one, other = (losses(at_the_defaults(form, source, points, frequency)) for form in (scene, as_mesh(scene)))
    assert np.mean(abs(one - other) > 3) <= 0.05


def test_an_echo_that_grazes_a_roof_is_smoothed_though_there_is_a_path_over_the_roofs():
    """The wall is aside, and not the one behind the receiver."""
    scene = rt.Scene([block(20, -100, 30, 25, 10), block(-100, 30, 200, 40, 30)], ground="none")
    result = at_the_defaults(scene, (0, 0, 20), [(x, 0, 2) for x in np.arange(45, 65, 0.1)])
    assert "R" not in spelled(result, 0)
    assert "R" in spelled(result, 199)
    assert np.abs(np.diff(losses(result))).max() < 1


@pytest.mark.parametrize("form", [lambda scene: scene, as_mesh])
@pytest.mark.parametrize("distance", [8e3, 2e7])
def test_a_street_is_lit_from_afar_as_from_near(form, distance):
    scene = form(rt.Scene([block(-20, -20, -10, 20, 25), block(10, -20, 20, 20, 40)], ground="soil"))
    direction = np.array([-0.6, 0.123, 0.79])
    points = [(x, 3, 1.5) for x in (-6, -1, 4)]
    near, far = (
        at_the_defaults(scene, metres * direction, points, 1.5e9, max_diffractions=0, rooftop=False)
        for metres in (2e3, distance)
    )
    assert [spelled(far, rx) for rx in range(3)] == [spelled(near, rx) for rx in range(3)]
    assert "R" in spelled(far, 2)
    excess = [
        result.paths["gain_db"].max() + free_space_db(metres) for result, metres in ((near, 2e3), (far, distance))
    ]
    assert excess[1] == pytest.approx(excess[0], abs=0.3)
