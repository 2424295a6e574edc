"""Responses, profiles and statistics of a channel, traced or measured. docs/channels.md describes `__all__`."""

from typing import TYPE_CHECKING

from raytrace.lazy import lazy_names

if TYPE_CHECKING:
    from raytrace.channel.bit_errors import bit_error_rate
    from raytrace.channel.directional import DirectionalProfile
    from raytrace.channel.distributions import fading_distribution, fit_fading
    from raytrace.channel.fades import (
        cdf,
        classify,
        coherence_bandwidth_rule,
        coherence_time_rule,
        level_crossings,
        separate_fading,
    )
    from raytrace.channel.mimo import (
        capacity,
        capacity_loss,
        correlation_matrix,
        ergodic_capacity,
        kronecker_channels,
        laplacian_profile,
    )
    from raytrace.channel.paths import Paths
    from raytrace.channel.profile import Profile
    from raytrace.channel.recommended import parameters
    from raytrace.channel.response import Response
    from raytrace.channel.sounders import DirectPulse, SlidingCorrelator, SweptVna
    from raytrace.channel.stationarity import run_limits, run_test, stationary_distance
    from raytrace.channel.tapped_line import TappedDelayLine

__all__ = [
    "DirectPulse", "DirectionalProfile", "Paths", "Profile", "Response", "SlidingCorrelator", "SweptVna",
    "TappedDelayLine", "bit_error_rate", "capacity", "capacity_loss", "cdf", "classify", "coherence_bandwidth_rule",
    "coherence_time_rule", "correlation_matrix", "ergodic_capacity", "fading_distribution", "fit_fading",
    "kronecker_channels", "laplacian_profile", "level_crossings", "parameters", "run_limits", "run_test",
    "separate_fading", "stationary_distance",
]  # fmt: skip

__getattr__, __dir__ = lazy_names(__file__, __all__)
