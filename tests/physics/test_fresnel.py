import math

import numba
import numpy as np
import pytest
from builders import FREQUENCY, WAVELENGTH
from hypothesis import given
from hypothesis import strategies as st
from oracle import half_space_response, stack_response

from raytrace.physics.fresnel import pack_surfaces, smooth_coefficients
from raytrace.physics.rough import Finish

coefficients = numba.njit(smooth_coefficients)
cosines = st.floats(0.01, 1)
lossy = st.builds(complex, st.floats(1, 30), st.floats(-2, 0))
thicknesses = st.floats(0.001, 0.2)


def response(stack, cosine):
    return coefficients(pack_surfaces([tuple(stack)], FREQUENCY, [Finish()]), 0, cosine)


@given(lossy, cosines)
def test_a_half_space_follows_fresnel(eps, cosine):
    np.testing.assert_allclose(response([(eps, math.inf)], cosine), half_space_response(eps, cosine), atol=1e-10)


@given(st.lists(st.tuples(lossy, thicknesses), min_size=1, max_size=5), cosines)
def test_layers_agree_with_characteristic_matrices(stack, cosine):
    np.testing.assert_allclose(response(stack, cosine), stack_response(stack, cosine), atol=1e-9)


@given(st.lists(st.tuples(st.floats(1, 30).map(complex), thicknesses), min_size=1, max_size=5), cosines)
def test_lossless_layers_conserve_energy(stack, cosine):
    powers = np.abs(response(stack, cosine)) ** 2
    np.testing.assert_allclose(powers[:2] + powers[2:], 1)


@given(st.lists(st.tuples(lossy, thicknesses), min_size=2, max_size=4), cosines)
def test_a_wall_transmits_alike_in_both_directions(stack, cosine):
    np.testing.assert_allclose(response(stack, cosine)[2:], response(stack[::-1], cosine)[2:], atol=1e-12)


def test_nothing_is_reflected_at_brewsters_angle():
    assert abs(response([(4 + 0j, math.inf)], math.cos(math.atan(2)))[1]) < 1e-12


def test_a_half_wave_slab_is_transparent():
    assert np.abs(response([(4 + 0j, WAVELENGTH / 4)], 1.0)) == pytest.approx([0, 0, 1, 1], abs=1e-12)


def test_a_slab_of_vacuum_changes_nothing():
    assert response([(1 + 0j, 0.37)], 0.4) == pytest.approx((0, 0, 1, 1))


def test_thick_metal_is_a_mirror_without_overflow():
    assert response([(1 - 1e12j, 1.0)], 0.5) == pytest.approx((-1, 1, 0, 0), abs=1e-5)


@pytest.mark.parametrize("stack", [[(2.7 - 0.01j, 0.0125)], [(6 - 0.001j, 30.0)], [(1.001 + 0j, 0.001)]])
def test_polynomials_stand_in_only_where_they_fit(stack):
    """A usual board, a slab hundreds of wavelengths thick, and a film that reflects only at grazing."""
    surfaces = pack_surfaces([tuple(stack)], FREQUENCY, [Finish()])
    for cosine in np.append(np.geomspace(1e-5, 0.1, 50), np.linspace(0.1, 1, 91)):
        np.testing.assert_allclose(coefficients(surfaces, 0, cosine), stack_response(stack, cosine), atol=1e-8)
    assert surfaces.segments["is_fitted"].any() == (stack[0][1] < 1)
