"""Columns and plates, whose edges lie within each other's Fresnel zones."""

import numpy as np
import pytest
from builders import FREQUENCY, WAVELENGTH, C, as_mesh, at_the_defaults, block, free_space_db, spelled
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import raytrace as rt


def past_a_conductor(width, depth, source, observer):
    """The field of a line source behind a rectangle, over that without it: the electric field integral equation."""
    corners = 0.5 * np.array([-depth - 1j * width, depth - 1j * width, depth + 1j * width, -depth + 1j * width])
    sides = zip(corners, np.roll(corners, -1), strict=True)
    knots = np.concatenate([np.linspace(a, b, int(16 * abs(b - a) / WAVELENGTH) + 4, endpoint=False) for a, b in sides])
    middles, lengths = 0.5 * (knots + np.roll(knots, -1)), abs(knots - np.roll(knots, -1))

    def green(distance):
        return special.hankel2(0, 2 * np.pi / WAVELENGTH * distance)

    # A strip's field on itself is that of a line at 1/2e of its width.
    matrix = green(abs(middles[:, None] - middles) + np.diag(lengths / (2 * np.e)))
    currents = np.linalg.solve(matrix, green(abs(middles - source)))
    return 1 - green(abs(middles - observer)) @ currents / green(abs(observer - source))


@settings(max_examples=12)
@given(st.floats(0.15, 1), st.floats(0.1, 1), st.floats(2, 20), st.floats(2, 20), st.floats(-1.5, 1.5), st.booleans())
def test_a_column_screens_as_the_method_of_moments_says(width, depth, before, behind, aside, is_mesh):
    scene = rt.Scene([block(-depth / 2, -width / 2, depth / 2, width / 2, 100, "pec")], ground="none")
    source, observer = -before + 0.01j, behind + 1j * aside * width
    ends = [(point.real, point.imag, 50) for point in (source, observer)]
    result = at_the_defaults(as_mesh(scene) if is_mesh else scene, ends[0], ends[1:], dynamic_range_db=60)
    found = 10 ** ((free_space_db(abs(observer - source)) - result.links["coherent_loss_db"][0]) / 20)
    assert found == pytest.approx(abs(past_a_conductor(width, depth, source, observer)), rel=0.06, abs=0.005)


def test_only_a_narrow_face_or_a_pier_s_side_spares_a_diffraction():
    for depth, width, expected in ((1, 1, ["DD", "DD"]), (10, 1, ["DD", "DD"]), (10, 5, []), (40, 1, [])):
        scene = rt.Scene([block(0, -width / 2, depth, width / 2, 100)], ground="none")
        assert spelled(at_the_defaults(scene, (-20, 0, 50), [(60, 0, 50)], rooftop=False)) == expected


def across_a_strip(low, high, wavelength, distance):
    """The share of a mirror's field from a strip between two offsets, with both antennas at a distance."""
    sines, cosines = special.fresnel(np.array([low, high]) * np.sqrt(4 / (wavelength * distance)))
    return np.diff(cosines - 1j * sines)[0] / (1 - 1j)


@settings(max_examples=12)
@given(st.floats(3, 20), st.floats(3, 20), st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.sampled_from([1, 8]))
def test_a_plate_echoes_as_physical_optics_says(width, height, across, up, octaves):
    """Sizes are in wavelengths. The specular point may be off the plate, even beyond a corner."""
    wavelength = C / (FREQUENCY * octaves)
    width, height, distance = width * wavelength, height * wavelength, 400 * wavelength
    y, z = across * min(width, 10 * wavelength), up * min(height, 10 * wavelength)
    corners = [(0, a * width / 2, b * height / 2) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    scene = rt.Scene(meshes=[rt.Mesh(corners, [(0, 1, 2), (0, 2, 3)], "pec")], ground="none")
    ends = (distance, y - wavelength, z), (distance, y + wavelength, z)
    result = at_the_defaults(scene, ends[0], ends[1:], FREQUENCY * octaves, dynamic_range_db=150)
    echo = abs(sum(path.gain for path in result.link_paths() if path.interactions)) * 8 * np.pi * distance / wavelength
    strips = [
        across_a_strip(-size / 2 - at, size / 2 - at, wavelength, distance) for size, at in ((width, y), (height, z))
    ]
    assert echo == pytest.approx(abs(np.prod(strips)), rel=0.1, abs=0.01)


@pytest.mark.parametrize("form", [lambda scene: scene, as_mesh])
def test_a_corner_fades_out_as_its_path_climbs_past_the_roof(form):
    scene = form(rt.Scene([block(0, -30, 30, 0, 10)], ground="none"))
    heights = np.arange(4, 22, 0.05)
    result = at_the_defaults(scene, (-15, -10, 8), [(-15, 25, z) for z in heights], dynamic_range_db=120)
    by_corner = [
        sum(path.gain for path in result.link_paths(0, rx) if np.allclose(path.points[1, :2], 0, atol=1e-3))
        for rx in range(len(heights))
    ]
    shares = np.abs(by_corner) / abs(by_corner[0])
    assert shares[np.searchsorted(heights, 13.23)] == pytest.approx(0.5, abs=0.05)
    assert shares[-1] == 0
    assert np.abs(np.diff(shares)).max() < 0.05
