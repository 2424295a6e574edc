"""The delay profile of a link, with its diffuse power as the continuum that it is and not as the paths drawn from it.

The continuum follows a gamma law: that of a sum of exponential waits, such as the detours between scatterings and a
room's ringing. The law of pure diffusion, the inverse Gaussian, lacks the early power that is scattered forwards.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from raytrace.channel.moments import moments
from raytrace.kernels.records import Array


class LinkDelays(NamedTuple):
    """The paths of one link, of which at least one has power."""

    delay: Array  # s
    power: Array
    is_diffuse: Array
    straight_delay: float  # s, along the straight line between its ends

    @property
    def first_arrival(self) -> float:
        """The delay of the first path that has power."""
        return self.delay[self.power > 0].min()


def drawn_profile(link: LinkDelays, step: float, bin_count: int) -> Array:
    """The paths' power in bins that are `step` apart from the first arrival. The last bin has all later power too."""
    return _in_bins(link.delay - link.first_arrival, link.power, step, bin_count)


def expected_profile(link: LinkDelays, step: float, bin_count: int) -> Array:
    """As `drawn_profile`, but the diffuse power is spread by a law with its mean and spread of delay.

    What the law puts before the first bin counts in it. Diffuse paths that all have one delay stay as they are.
    """
    excess = link.delay[link.is_diffuse] - link.straight_delay
    one_set = np.array([0, len(excess)])
    mean, spread, _, diffuse_power = moments(one_set, excess, link.power[link.is_diffuse])[:, 0]
    if not (mean > 0 and spread > 0):  # they are NaN without diffuse power
        return drawn_profile(link, step, bin_count)

    exact_power = np.where(link.is_diffuse, 0, link.power)
    exact = _in_bins(link.delay - link.first_arrival, exact_power, step, bin_count)
    inner_edges = link.first_arrival - link.straight_delay + (np.arange(1, bin_count) - 0.5) * step
    return exact + diffuse_power * _gamma_shares(mean, spread, inner_edges)


def _in_bins(excess: Array, power: Array, step: float, bin_count: int) -> Array:
    bins = np.clip(np.rint(excess / step), 0, bin_count - 1).astype(int)
    return np.bincount(bins, power, bin_count)


def _gamma_shares(mean: float, spread: float, edges: Array) -> Array:
    """The shares of a gamma law before the first of the `edges`, between each two, and after the last."""
    shape = (mean / spread) ** 2
    scale = spread**2 / mean
    later_shares = gammaincc(shape, edges / scale)  # unlike the earlier shares, these keep their digits in the tail
    return np.abs(np.diff(later_shares, prepend=1, append=0))
