import math

import pytest

import raytrace as rt
from raytrace.physics.materials import Catalogue


@pytest.mark.parametrize(
    ("name", "ghz", "permittivity", "conductivity"),
    [
        ("concrete", 3.5, 5.24, 0.1231),
        ("glass", 28, 6.31, 0.3123),
        ("brick", 1, 3.91, 0.0238),
        ("medium_dry_ground", 10, 11.915, 1.493),
    ],
)
def test_built_in_materials_follow_p2040(name, ghz, permittivity, conductivity):
    catalogue = Catalogue({}, ghz * 1e9)
    ((eps, _),) = catalogue.half_space(name)
    assert (eps.real, -eps.imag * ghz / 17.98) == pytest.approx((permittivity, conductivity), rel=1e-3)
    assert catalogue.warnings == []


def test_a_fit_beyond_its_range_is_announced():
    catalogue = Catalogue({}, 60e9)
    catalogue.half_space("wet_ground")
    assert "1 to 10 GHz is extended" in catalogue.warnings[0]


def test_a_base_gives_what_is_not_set():
    catalogue = Catalogue({"mine": rt.Material(7, base="concrete", thickness=0.3)}, 3.5e9)
    ((eps, thickness),) = catalogue.slab("mine", None)
    assert (eps.real, eps.imag, thickness) == (7, catalogue.half_space("concrete")[0][0].imag, 0.3)


def test_a_material_may_refine_the_built_in_one_of_its_name():
    catalogue = Catalogue({"glass": rt.Material(base="glass", thickness=0.01)}, 3.5e9)
    assert catalogue.slab("glass", None)[0][1] == 0.01


def test_a_drawn_thickness_stretches_the_layers():
    layers = [rt.Layer("glass", 0.01), rt.Layer("vacuum", 0.03)]
    catalogue = Catalogue({"pane": rt.Material(layers=layers)}, 3.5e9)
    assert [thickness for _, thickness in catalogue.slab("pane", 0.08)] == pytest.approx([0.02, 0.06])
    assert [thickness for _, thickness in catalogue.half_space("pane")] == [0.01, math.inf]


def test_an_assumed_thickness_is_announced():
    catalogue = Catalogue({}, 3.5e9)
    assert catalogue.slab("concrete", None)[0][1] == 0.2
    assert "0.2 m is assumed" in catalogue.warnings[0]


@pytest.mark.parametrize(
    ("materials", "message"),
    [
        ({"a": rt.Material(base="concret")}, "Did you mean 'concrete'"),
        ({"a": rt.Material(base="b"), "b": rt.Material(base="a")}, "its own base"),
        ({"a": rt.Material(layers=[rt.Layer("a", 0.1)])}, "cannot be a layer"),
        ({"a": rt.Material(3, base="pec")}, "no permittivity or conductivity to change"),
    ],
)
def test_an_unusable_definition_is_named(materials, message):
    with pytest.raises(rt.InputError, match=message):
        Catalogue(materials, 1e9).check("a")


@pytest.mark.parametrize(
    "keys", [{}, {"permittivity": 0.5}, {"permittivity": math.nan}, {"permittivity": 3, "conductivity": -1}]
)
def test_impossible_values_are_refused(keys):
    with pytest.raises(rt.InputError, match=r"permittivity|conductivity"):
        rt.Material(**keys)
