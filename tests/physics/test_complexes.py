import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfcx as exact_erfcx

from raytrace.physics.complexes import phasor
from raytrace.physics.faddeeva import erfcx


@given(st.floats(-10, 10) | st.floats(-1e6, 1e6))
def test_a_phasor_is_the_exponential(angle):
    assert phasor(angle) == pytest.approx(np.exp(1j * angle), abs=1e-14)


@given(st.floats(0, 30) | st.floats(9.99, 10.01), st.floats(-1.5, 1.5))
def test_the_error_function_is_scipys_near_and_far(size, angle):
    z = size * np.exp(1j * angle)
    assert erfcx(z) == pytest.approx(exact_erfcx(z), rel=2e-7)
