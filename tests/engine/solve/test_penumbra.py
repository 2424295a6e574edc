"""The shadows that a path's last diffraction casts, against Fresnel's integrals and a second diffraction."""

import numpy as np
import pytest
import shapely
from builders import WAVELENGTH, as_mesh, at_the_defaults, block, free_space_db, generators, spelled, wall
from hypothesis import given, settings
from scipy import special

import raytrace as rt

FORMS = pytest.mark.parametrize("form", [lambda scene: scene, as_mesh])
HEIGHT = 100  # m: of the antennas, which is far from the tops and the bottoms of the buildings
WAVENUMBER = 2 * np.pi / WAVELENGTH


def past_an_edge(clearance, before, after):
    """The field behind a knife edge, against free space."""
    sine, cosine = special.fresnel(clearance * np.sqrt(2 / WAVELENGTH * (1 / before + 1 / after)))
    return (1 + 1j) / 2 * (0.5 + cosine - 1j * (0.5 + sine))


def blade(x, y, side):
    """An absorber whose sharp edge is at a point, and which runs from there along +y or -y."""
    return rt.Building(
        shapely.Polygon([(x, y), (x - 5, y + 60 * side), (x + 5, y + 60 * side)]), 2 * HEIGHT, "absorber"
    )


def traced(scene, source, points, **more):
    return at_the_defaults(scene, (*source, HEIGHT), [(*point, HEIGHT) for point in points], rooftop=False, **more)


def amplitudes(result):
    return np.nan_to_num(10 ** (-result.links["coherent_loss_db"].to_numpy() / 20))


@FORMS
def test_a_diffracted_wave_passes_a_second_edge_as_any_wave_does(form):
    source, ys = (-20, -15), np.linspace(-2, 2, 21) + 0.01
    points = [(60, y) for y in ys]
    alone = amplitudes(traced(form(rt.Scene([blade(0, 0, -1)], ground="none")), source, points))
    scene = form(rt.Scene([blade(0, 0, -1), blade(40, 0, -1)], ground="none"))
    soft, hard = (amplitudes(traced(scene, source, points, soft_shadows=on)) / alone for on in (True, False))
    right = abs(past_an_edge(ys * 40 / 60, 40, 20))
    assert soft == pytest.approx(right, abs=0.17)
    assert soft[8:13] == pytest.approx(right[8:13], abs=0.02)
    assert np.abs(hard - right).max() > 0.45


@FORMS
def test_a_thin_beam_between_two_staggered_edges_has_the_field_of_the_double_integral(form):
    """Each edge is in the other's transition zone, and the direct ray gets through for only 30 cm."""
    ys = np.linspace(-1, 1, 21) + 0.013
    scene = form(rt.Scene([blade(0, -0.05, -1), blade(30, 0.1, 1)], ground="none"))
    got = amplitudes(traced(scene, (-30, 0), [(60, y) for y in ys])) * 10 ** (free_space_db(90) / 20)
    places = np.arange(-0.05, 25, 0.002)[:, None] + 0.001
    straight = ys / 3
    spread = 30 * 60 / 90
    through_first = np.exp(-0.5j * WAVENUMBER * (places - straight) ** 2 / spread - (places / 15) ** 6)
    past_second = past_an_edge(0.1 - (places + ys) / 2, 30, 30)
    right = abs((through_first * past_second).sum(axis=0) * 0.002 / np.sqrt(WAVELENGTH * spread))
    assert got == pytest.approx(right, abs=0.04)


@FORMS
def test_a_narrow_facade_reflects_a_diffracted_wave_by_its_share_of_the_zone(form):
    def echo(half_width):
        facade = shapely.Polygon([(40, -half_width), (45, 0), (40, half_width)])
        scene = form(rt.Scene([blade(0, 0, -1), rt.Building(facade, 2 * HEIGHT, "pec")], ground="none"))
        paths = traced(scene, (-20, -15), [(27, 0.001)]).link_paths()
        return sum(path.gain for path in paths if path.interactions == "DR")

    right = past_an_edge(0.3, 40, 13) - past_an_edge(-0.3, 40, 13)
    assert echo(0.3) / echo(5) == pytest.approx(right, abs=0.03)


@FORMS
def test_an_edge_in_another_s_penumbra_is_lit(form):
    """With the ends swapped, the blocked ray is the transmitter's."""
    scene = form(rt.Scene([blade(0, 0, -1), blade(40, 0, -1)], ground="none"))
    one, other = (-20, -15), (60, -0.6)
    there, back = traced(scene, one, [other]), traced(scene, other, [one])
    assert spelled(there) == spelled(back) == ["D"]
    assert amplitudes(back) == pytest.approx(amplitudes(there), rel=1e-3)


@FORMS
def test_a_roof_shades_a_path_round_a_corner_softly(form):
    scene = form(rt.Scene([blade(0, 0, -1), block(40, -30, 40.01, 30, HEIGHT, "absorber")], ground="none"))
    heights = HEIGHT + np.linspace(-0.6, 0.6, 13) + 0.01
    points = [(60, 5, z) for z in heights]
    gains = amplitudes(at_the_defaults(scene, (-20, -15, HEIGHT), points, rooftop=False))
    assert np.abs(np.diff(20 * np.log10(gains))).max() < 1.5
    assert gains[-1] > 2 * gains[0]


@settings(max_examples=4)
@given(generators)
def test_nothing_is_softened_into_a_closed_yard(rng):
    """Its walls are thinner than a penumbra is wide, and every path must go over them."""
    yard = shapely.box(0, 0, 20, 20).difference(shapely.box(0.3, 0.3, 19.7, 19.7))
    neighbours = [block(-30, rng.uniform(-1, 1), -10, 20, 30), block(-30, -30, 40, -12, 30)]
    scene = rt.Scene([rt.Building(yard, 60, "stone"), *neighbours], ground="soil")
    points = [(x, y, 1.5) for x in (0.5, 10, 19.5) for y in (0.4, 1, 10)]
    for form in (scene, as_mesh(scene)):
        result = at_the_defaults(form, (-40, rng.uniform(-10, 10), 5), points, rooftop=False, max_reflections=3)
        for rx in range(len(points)):
            assert all(np.max(path.points, axis=0)[2] > 59 for path in result.link_paths(0, rx))


def test_a_study_that_fixes_its_depth_keeps_hard_shadows_unless_it_asks():
    scene = rt.Scene([blade(0, 0, -1), blade(40, 0, -1)], ground="none")
    hard, soft = (
        traced(scene, (-20, -15), [(60, -0.3)], max_depth=2, **asked) for asked in ({}, {"soft_shadows": True})
    )
    assert (spelled(hard), spelled(soft)) == ([], ["D"])
    assert [result.settings["soft_shadows"] for result in (hard, soft)] == [False, True]
    with pytest.raises(rt.InputError, match="soft_shadows must be true or false"):
        rt.TraceSettings(soft_shadows="yes")


def past_a_slab(clearance, before, after, passed):
    round_it = past_an_edge(clearance, before, after)
    return round_it + passed * (1 - round_it)


@pytest.mark.parametrize("method", ["plan", "sbr"])
@pytest.mark.parametrize("material", ["board", "stone"])
def test_a_diffracted_wave_passes_the_end_of_a_slab_both_round_it_and_through_it(method, material):
    slab = wall((40, 0), (40, -60), height=2 * HEIGHT, material=material, thickness=0.1)
    ys = np.linspace(-0.6, 0.6, 12)

    def fields(walls, **settings):
        scene = rt.Scene([blade(0, 0, -1)], walls, ground="none")
        result = traced(scene, (-20, -15), [(60, y) for y in (*ys, -4)], method=method, **settings)
        return np.array([sum(path.gain for path in result.link_paths(0, rx)) for rx in range(len(ys) + 1)])

    alone = fields([])
    soft, hard = fields([slab]) / alone, fields([slab], soft_shadows=False) / alone
    right = past_a_slab(ys * 40 / 60, 40, 20, hard[-1])
    assert soft[:-1] == pytest.approx(right, abs=0.05)
    assert np.abs(hard[:-1] - right).max() > 0.3


@pytest.mark.parametrize("method", ["plan", "sbr"])
def test_under_a_ceiling_a_path_and_its_twins_fade_alike(method):
    """The walls fill the room's height, so the floor and the ceiling open no way over them or under."""
    room = {"ground": "pec", "ceiling": rt.Ceiling(3, "pec")}
    first = wall((0, 0), (0, -30), material="absorber")
    second = wall((8, 0), (8, -30), material="absorber")
    limits = {"max_reflections": 1, "max_corner_reflections": 1}
    ys = np.linspace(-0.3, 0.3, 6)

    def gains(walls):
        points = [(12, y, 1.2) for y in ys]
        result = at_the_defaults(rt.Scene(walls=walls, **room), (-4, -3, 2.5), points, method=method, **limits)
        by_receiver = [sorted(result.link_paths(0, rx), key=lambda path: path.delay) for rx in range(len(ys))]
        return np.array([[path.gain for path in paths[:3]] for paths in by_receiver])

    if_alone = gains([first])
    right = past_an_edge(ys * 8 / 12, 8, 4)
    assert gains([first, second]) / if_alone == pytest.approx(np.tile(right, (3, 1)).T, abs=0.05)
