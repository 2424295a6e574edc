"""Power against delay, angle or Doppler shift, and the parameters of ITU-R P.1407 Annex 1, for many links at once.

The samples of all profiles lie end to end in flat arrays, so that each parameter is one pass over them all.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raytrace.channel import pooling
from raytrace.channel.moments import MEAN, SPREAD, STRONGEST, TOTAL, decorrelation, k_factor_db, moments
from raytrace.channel.noise import estimate_noise
from raytrace.errors import InputError, check_choice, check_number, real_array
from raytrace.kernels.records import Array

AXES = ("delay", "azimuth", "elevation", "doppler")
_SHARE_ROUNDING = 1e-9  # what a running share of the power may lack through rounding
_POWER_ROUNDING = 1e-12  # relative: lets a power that is exactly at a threshold count


class _Kept(NamedTuple):
    """The samples that parameters are taken from. Azimuths are unwrapped round the strongest, and sorted again."""

    values: Array
    power: Array  # linear, and zero where it is cut off
    is_peak: Array


class Profile:
    """Linear `power` at `values` of an `axis`: "delay" in s, "azimuth" or "elevation" in radians, or "doppler" in Hz.

    `power` is (k,) for one profile, whose parameters are then numbers, or (n, k) for many, or flat with the `counts` of
    each. With a `step` the values are evenly spaced samples, and otherwise single components. `noise` is the mean power
    of a sample of noise, or "estimate". A parameter of a profile with nothing over its cut-off is NaN.
    """

    def __init__(
        self,
        axis: str,
        values: Any,
        power: Any,
        *,
        counts: Any = None,
        step: float | None = None,
        noise: Any = 0.0,
        margin_db: float = 3.0,
    ) -> None:
        check_choice("axis", axis, AXES)
        check_number("margin_db", margin_db, least=0, most=100)
        if step is not None:
            check_number("step", step, above=0)
        power = real_array("power", power, least=0)
        values = real_array("values", values)
        if not power.ndim or values.shape not in (power.shape, power.shape[-1:]):
            raise InputError(f"a profile needs a value for each power, not shapes {values.shape} and {power.shape}.")
        self.axis = axis
        self.step = step
        self.margin_db = margin_db

        self.shape, counts = _shape_and_counts(power, counts)
        self._starts = np.append(0, np.cumsum(counts))  # profile i has the samples [starts[i], starts[i + 1])
        self._owners = np.repeat(np.arange(len(counts)), counts)  # the profile of each sample
        values = np.broadcast_to(values, power.shape)
        self.values, self.power = _sorted_by_value(self._owners, values.ravel(), power.ravel())

        # For each profile, the mean power of its noise, and the highest power that may not be signal.
        if isinstance(noise, str):
            check_choice("noise", noise, ("estimate",))
            self._noise, self._spurious = estimate_noise(self._starts, self.power)
        else:
            self._noise = np.broadcast_to(real_array("noise", noise, least=0), self.shape).ravel()
            self._spurious = self._noise

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __repr__(self) -> str:
        return f"<Profile: {len(self)} of {self.axis}, {len(self.power)} {'samples' if self.step else 'components'}>"

    def __getitem__(self, number: int) -> "Profile":
        """One of the profiles, counted through all of `shape`."""
        number = range(len(self))[number]  # counts a negative one from the end, and refuses one out of range
        samples = slice(*self._starts[number : number + 2])
        profile = Profile(
            self.axis, self.values[samples], self.power[samples], step=self.step, margin_db=self.margin_db
        )
        profile._noise = self._noise[[number]]
        profile._spurious = self._spurious[[number]]
        return profile

    @property
    def noise(self) -> Any:
        """The mean power of a sample of noise, as given or estimated."""
        return self._shaped(self._noise)

    @property
    def cut_off(self) -> Any:
        """The margin over the noise. If that was estimated, it is over the highest that noise alone reaches."""
        return self._shaped(self._spurious * 10 ** (self.margin_db / 10))

    def is_accepted(self, ratio_db: float = 15.0) -> Any:
        """Whether the peak clears the noise by the margin and `ratio_db` (§2.2.7)."""
        threshold = self._noise * 10 ** ((self.margin_db + ratio_db) / 10)
        return self._shaped(self._moments[STRONGEST] > threshold)

    def total_power(self) -> Any:
        """The sum of the power that is not cut off (§2.2.1, §3.2.1)."""
        return self._shaped(self._moments[TOTAL])

    def mean(self) -> Any:
        """The mean of the values, weighted by power."""
        return self._shaped(self._moments[MEAN])

    def spread(self) -> Any:
        """The RMS spread about the mean (§2.2.3, §3.2.3)."""
        return self._shaped(self._moments[SPREAD])

    def k_factor_db(self) -> Any:
        """The strongest peak over the rest of the power. A peak has the power of its whole lobe."""
        _, power, is_peak = self._kept
        lobes = np.cumsum(self._is_lobe_start) - 1
        lobe_power = np.bincount(lobes, power)[lobes] if len(lobes) else 0
        strongest = self._per_profile(np.maximum, np.where(is_peak, lobe_power, 0))
        return self._shaped(k_factor_db(strongest, self._moments[TOTAL]))

    def first_arrival(self, within_db: float = math.inf) -> Any:
        """The delay of the first peak, among those `within_db` of the highest."""
        self._check_axis("delay")
        return self._shaped(self._lowest(self._kept.values, self._is_peak_within(within_db)))

    def onset(self) -> Any:
        """The delay at which the power first rises over the cut-off, t₀. It finds a first path that makes no peak."""
        self._check_axis("delay")
        return self._shaped(self._lowest(self._kept.values, self._kept.power > 0))

    def mean_delay(self, origin: Any = None) -> Any:
        """Counted from the first peak (P.1407-7), or from `origin`, such as the line-of-sight delay (P.1407-0)."""
        self._check_axis("delay")
        if origin is None:
            origin = self.first_arrival()
        return self.mean() - origin

    def window_edges(self, percent: float = 90.0) -> tuple[Any, Any]:
        """Between them lies `percent` of the power, with equal shares on either side (§2.2.4, §3.2.4)."""
        check_number("percent", percent, above=0, most=100)
        values, power, _ = self._kept
        total = self._moments[TOTAL][self._owners]
        share = power / np.where(total > 0, total, 1)
        running_share = np.cumsum(share)
        running_share -= np.append(0, running_share)[self._starts[self._owners]]  # so that each profile starts anew

        def quantile(target: float) -> Any:
            """A sample's power is spread evenly over its step, so the target is reached somewhere within it."""
            with np.errstate(all="ignore"):
                offset = np.clip(0.5 - (running_share - target) / share, -0.5, 0.5) * (self.step or 0)
            is_reached = (running_share >= target - _SHARE_ROUNDING) & (share > 0)
            return self._shaped(self._lowest(values + offset, is_reached))

        return quantile(0.5 - percent / 200), quantile(0.5 + percent / 200)

    def window(self, percent: float = 90.0) -> Any:
        """The width between the `window_edges`."""
        low, high = self.window_edges(percent)
        return high - low

    def interval_edges(self, below_db: float = 15.0) -> tuple[Any, Any]:
        """Where the power first rises over, and last falls under, `below_db` from its peak (§2.2.5, §3.2.5)."""
        check_number("below_db", below_db, least=0)
        values, power, _ = self._kept
        is_over = (power >= self._threshold(below_db)) & self._is_over_cut_off(power)
        low, high = self._range(values, is_over)
        return self._shaped(low), self._shaped(high)

    def interval(self, below_db: float = 15.0) -> Any:
        """The width between the `interval_edges`."""
        low, high = self.interval_edges(below_db)
        return high - low

    def maximum_excess_delay(self, below_db: float = 20.0) -> Any:
        """From the first arrival to the last delay that is within `below_db` of the peak."""
        _, last = self.interval_edges(below_db)
        return last - self.first_arrival()

    def components(self, within_db: float = 20.0) -> Any:
        """How many peaks are over the cut-off and `within_db` of the highest (§2.2.6)."""
        owners_of_peaks = self._owners[self._is_peak_within(within_db)]
        return self._shaped(np.bincount(owners_of_peaks, minlength=len(self)))

    def correlation(self, lags: Any, broadside: Any = None) -> Array:
        """The normalised correlation, with a last axis for `lags`: in Hz for delay, s for Doppler, and λ for an angle.

        For an angle the two antennas stand across `broadside`, by default the direction of the strongest power.
        """
        cycles_per_lag = self._cycles_per_lag(broadside)
        lags = real_array("lags", lags)
        correlations = []
        with np.errstate(invalid="ignore"):
            for lag in lags.ravel():
                terms = self._kept.power * np.exp(-1j * math.tau * lag * cycles_per_lag)
                correlations.append(self._per_profile(np.add, terms) / self._moments[TOTAL])
        return np.transpose(correlations).reshape(self.shape + lags.shape)

    def coherence(self, level: float = 0.5, broadside: Any = None) -> Any:
        """The first lag at which |correlation| falls to `level`: a bandwidth, time or distance, or infinity."""
        check_number("level", level, above=0, most=1)
        farthest = 0.5 / self.step if self.step else math.inf  # the correlation of samples repeats past that
        lags = decorrelation(self._starts, self._cycles_per_lag(broadside), self._kept.power, level, farthest)
        return self._shaped(lags)

    def binned(self, step: float, *, from_first: bool = False) -> "Profile":
        """All on one grid, each power in its nearest bin. `from_first` counts delay from each first arrival."""
        check_number("step", step, above=0)
        power = self._kept_power
        values = self.values
        if from_first:
            values = values - np.ravel(self.first_arrival())[self._owners]
        if self.axis == "azimuth":
            grid = pooling.grid_round_circle(values, step)
        else:
            grid = pooling.grid_over_power(values, power, step)
        binned_power = pooling.power_in_bins(grid, power, self._owners, self.shape)
        return Profile(self.axis, grid.centres, binned_power, step=grid.step)

    def short_term(self, travelled: Any, length: float) -> "Profile":
        """The mean over each `length` of a route, which should be some tens of wavelengths (§2.1)."""
        return self._averaged(pooling.sections_of_route(travelled, length), np.mean)

    def long_term(self, distances: Any, edges: Any) -> "Profile":
        """The mean of those in each ring of distance from the base station, between `edges`."""
        return self._averaged(pooling.rings_of_distance(distances, edges), np.mean)

    def envelope(self, distances: Any, edges: Any) -> "Profile":
        """As `long_term`, with the median in place of the mean."""
        return self._averaged(pooling.rings_of_distance(distances, edges), np.median)

    def table(self) -> tuple[Array, Array]:
        """The (k,) values and the (..., k) powers of profiles on one grid."""
        count = len(self.values) // max(len(self), 1)
        grid = self.values[:count]
        is_ragged = (np.diff(self._starts) != count).any()
        if is_ragged or (self.values.reshape(len(self), count) != grid).any():
            raise InputError("these profiles are not on one grid. Call binned(step) first.")
        return grid, self.power.reshape(*self.shape, count)

    def _averaged(self, groups: pooling.Groups, average: Callable[..., Array]) -> "Profile":
        """A profile for each group: the `average` of its members."""
        values, power = self.table()
        levels = pooling.Levels(power.reshape(len(self), len(values)), self._noise, self._spurious)
        averages = pooling.averaged(levels, groups, average)
        profile = Profile(self.axis, values, averages.power, step=self.step, margin_db=self.margin_db)
        profile._noise = averages.noise
        profile._spurious = averages.spurious
        return profile

    @functools.cached_property
    def _kept_power(self) -> Array:
        """The power that counts at each of `values`.

        A sampled delay profile keeps all between its first and last rise over the cut-off.
        """
        is_kept = self._is_over_cut_off(self.power)
        if self.axis == "delay" and self.step:
            first, last = self._range(self.values, is_kept)
            is_kept = (first[self._owners] <= self.values) & (self.values <= last[self._owners])
        return np.where(is_kept, self.power, 0)

    @functools.cached_property
    def _kept(self) -> _Kept:
        values = self.values
        power = self._kept_power
        if self.axis == "azimuth":
            centre = np.nan_to_num(self._strongest_values)[self._owners]
            unwrapped = values - math.tau * np.rint((values - centre) / math.tau)
            values, power = _sorted_by_value(self._owners, unwrapped, power)
        is_peak = self._is_over_cut_off(power)
        if self.step:
            is_boundary = self._owners[1:] != self._owners[:-1]
            is_peak[1:] &= is_boundary | (power[1:] > power[:-1])
            is_peak[:-1] &= is_boundary | (power[:-1] >= power[1:])
        return _Kept(values, power, is_peak)

    @property
    def _is_lobe_start(self) -> Array:
        """Where each peak's own samples begin: after a dip, and at the start of a profile."""
        power = self._kept.power
        is_start = np.ones(len(power), bool)
        if self.step:
            is_start[2:] = (power[2:] > power[1:-1]) & (power[1:-1] <= power[:-2])
            is_start[1:2] = False
            is_start[1:] |= self._owners[1:] != self._owners[:-1]
        return is_start

    @functools.cached_property
    def _strongest_values(self) -> Array:
        """Where each profile's power is highest."""
        is_strongest = self.power == self._moments[STRONGEST][self._owners]
        return self._lowest(self.values, is_strongest)

    @functools.cached_property
    def _moments(self) -> Array:
        return moments(self._starts, self.values, self._kept_power, self.axis == "azimuth")

    def _cycles_per_lag(self, broadside: Any) -> Array:
        """How fast the phase of each kept sample falls behind as the lag grows."""
        values = self._kept.values
        if self.axis == "delay":
            return values
        if self.axis == "doppler":
            return -values
        if broadside is None:
            facing = np.nan_to_num(self._strongest_values)
        else:
            facing = np.broadcast_to(broadside, self.shape).ravel()
        return np.sin(values - facing[self._owners])

    def _threshold(self, below_db: float) -> Array:
        """For each sample, the power that is `below_db` under its profile's highest."""
        return self._moments[STRONGEST][self._owners] * 10 ** (-below_db / 10) * (1 - _POWER_ROUNDING)

    def _is_over_cut_off(self, power: Array) -> Array:
        return power > np.ravel(self.cut_off)[self._owners]

    def _is_peak_within(self, within_db: float) -> Array:
        return self._kept.is_peak & (self._kept.power >= self._threshold(within_db))

    def _lowest(self, values: Array, is_chosen: Array) -> Array:
        """The lowest of each profile's chosen values, or NaN."""
        return self._per_profile(np.fmin, np.where(is_chosen, values, np.nan))

    def _range(self, values: Array, is_chosen: Array) -> tuple[Array, Array]:
        """The lowest and the highest of each profile's chosen values, or NaN."""
        chosen = np.where(is_chosen, values, np.nan)
        return self._per_profile(np.fmin, chosen), self._per_profile(np.fmax, chosen)

    def _per_profile(self, reduction: np.ufunc, samples: Array) -> Array:
        """The `reduction` of each profile's samples, or NaN if it has none."""
        reduced = np.full(len(self), np.nan, np.result_type(samples, float))
        has_samples = np.diff(self._starts) > 0
        reduced[has_samples] = reduction.reduceat(samples, self._starts[:-1][has_samples])
        return reduced

    def _shaped(self, values: Array) -> Any:
        """One value for each profile, in the caller's shape: a number if there is a single profile."""
        return values.reshape(self.shape)[()]

    def _check_axis(self, axis: str) -> None:
        if self.axis != axis:
            raise InputError(f"that is a parameter of a {axis} profile, and this is one of {self.axis}.")


def _shape_and_counts(power: Array, counts: Any) -> tuple[tuple[int, ...], Array]:
    """The shape in which the profiles are stacked, and the flat counts of their samples."""
    if counts is None:
        shape = power.shape[:-1]
        counts = np.full(math.prod(shape), power.shape[-1])
    else:
        shape = np.shape(counts)
        counts = np.ravel(counts).astype(int)
    if counts.sum() != power.size or (counts < 0).any():
        raise InputError(f"the counts add up to {counts.sum()}, but there are {power.size} powers.")
    return shape, counts


def _sorted_by_value(owners: Array, values: Array, power: Array) -> tuple[Array, Array]:
    """The values and powers, with the values rising within each profile."""
    is_in_order = (values[1:] >= values[:-1]) | (owners[1:] != owners[:-1])
    if is_in_order.all():
        return values, power
    order = np.argsort(values)
    order = order[np.argsort(owners[order], kind="stable")]
    return values[order], power[order]
