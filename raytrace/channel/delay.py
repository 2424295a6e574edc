"""Moments of power delay profiles, for many links at once."""

import numpy as np

from raytrace.jit import Array


def rms_delay_spread(starts: Array, delays: Array, powers: Array) -> Array:
    """The power-weighted standard deviation of delay. Link i has paths [starts[i], starts[i + 1]), at least one."""
    first, counts = starts[:-1], np.diff(starts)
    total = np.add.reduceat(powers, first)
    excess = delays - np.repeat(delays[first], counts)
    excess -= np.repeat(np.add.reduceat(powers * excess, first) / total, counts)
    return np.sqrt(np.add.reduceat(powers * excess**2, first) / total)
