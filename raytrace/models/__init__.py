"""Empirical and ITU-R models as vectorised functions of SI inputs. docs/models.md describes `__all__`."""

from typing import TYPE_CHECKING

from raytrace.lazy import lazy_names

if TYPE_CHECKING:
    from raytrace.models.basics import (
        breakpoint_distance,
        crest_radius,
        diffraction_parameter,
        far_field_distance,
        foliage,
        free_space,
        fresnel_radius,
        knife_edge,
        link_budget,
        plane_earth,
        rounded_obstacle,
        two_ray,
    )
    from raytrace.models.convention import ValidityWarning
    from raytrace.models.hops import (
        dispersion_ratio,
        dispersive_margin,
        flat_outage,
        multipath_activity,
        multipath_occurrence,
        outage,
        outage_by_dispersion,
        outage_by_margins,
        with_diversity,
    )
    from raytrace.models.indoor import linear_slope, multi_wall, one_slope
    from raytrace.models.irregular_terrain import longley_rice, longley_rice_area
    from raytrace.models.log_distance import coverage_probability, fit_log_distance
    from raytrace.models.macrocells import (
        allsebrook,
        cost231_hata,
        hata,
        lee,
        okumura,
        walfisch_bertoni,
        walfisch_ikegami,
    )
    from raytrace.models.microcells import har_xia_bertoni, kaji_akeyama
    from raytrace.models.p1816 import (
        p1816_angular_profile,
        p1816_correlation,
        p1816_delay_profile,
        p1816_maximum_angle,
        p1816_path_count,
        p1816_path_loss,
    )
    from raytrace.models.signatures import Signature
    from raytrace.models.terrain import (
        blomquist_ladell,
        bullington,
        deygout,
        durkin,
        emp,
        epstein_peterson,
        itu_526,
        wilkerson,
    )
    from raytrace.models.three_ray import ThreeRay

__all__ = [
    "Signature", "ThreeRay", "ValidityWarning", "allsebrook", "blomquist_ladell", "breakpoint_distance", "bullington",
    "cost231_hata", "coverage_probability", "crest_radius", "deygout", "diffraction_parameter", "dispersion_ratio",
    "dispersive_margin", "durkin", "emp", "epstein_peterson", "far_field_distance", "fit_log_distance", "flat_outage",
    "foliage", "free_space", "fresnel_radius", "har_xia_bertoni", "hata", "itu_526", "kaji_akeyama", "knife_edge",
    "lee", "linear_slope", "link_budget", "longley_rice", "longley_rice_area", "multi_wall", "multipath_activity",
    "multipath_occurrence", "okumura", "one_slope", "outage", "outage_by_dispersion", "outage_by_margins",
    "p1816_angular_profile", "p1816_correlation", "p1816_delay_profile", "p1816_maximum_angle", "p1816_path_count",
    "p1816_path_loss", "plane_earth", "rounded_obstacle", "two_ray", "walfisch_bertoni", "walfisch_ikegami",
    "wilkerson", "with_diversity",
]  # fmt: skip

__getattr__, __dir__ = lazy_names(__file__, __all__)
