"""The three wideband channel sounders, simulated on paths.

`noise_db_hz` is the density of the receiver's noise over the transmitted power: −174 dBm/Hz plus the noise figure,
less the power in dBm. Delays past a sounder's `range` wrap round, as they do in the instrument.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.channel.paths import Paths
from raytrace.channel.profile import Profile
from raytrace.channel.response import Response
from raytrace.errors import InputError, check_count, check_number


@dataclass(frozen=True)
class DirectPulse:
    """A pulse `width` seconds long every `period`, through a filter 2/width wide."""

    width: float
    period: float

    def __post_init__(self) -> None:
        check_number("width", self.width, above=0)
        check_number("period", self.period, least=4 * self.width)

    @property
    def resolution(self) -> float:
        return self.width

    @property
    def range(self) -> float:
        return self.period

    def measure(self, paths: Paths, noise_db_hz: float | None = None, seed: int = 0) -> Profile:
        tones = 2 * round(self.period / self.width)
        pulse = np.sinc((np.arange(tones) - tones // 2) * self.width / self.period)
        return _sounded(paths, pulse, self.period, 2 / self.width, noise_db_hz, seed)


@dataclass(frozen=True)
class SlidingCorrelator:
    """A maximal sequence of 2^`order` − 1 chips, sent at `chip_rate`, correlated at a slower `receiver_chip_rate`."""

    chip_rate: float
    receiver_chip_rate: float
    order: int = 11

    def __post_init__(self) -> None:
        check_count("order", self.order, 3, 20)
        check_number("receiver_chip_rate", self.receiver_chip_rate, above=0)
        check_number("chip_rate", self.chip_rate, above=self.receiver_chip_rate)

    @property
    def resolution(self) -> float:
        return 2 / self.chip_rate

    @property
    def range(self) -> float:
        return (2**self.order - 1) / self.chip_rate

    @property
    def slide_factor(self) -> float:
        """How much slower than the true delays the profile is seen."""
        return self.chip_rate / (self.chip_rate - self.receiver_chip_rate)

    @property
    def sweep_time(self) -> float:
        return self.slide_factor * self.range

    @property
    def processing_gain_db(self) -> float:
        """The noise in the first filter, twice the chip rate wide, over that in the last."""
        return 10 * math.log10(self.slide_factor)

    def measure(self, paths: Paths, noise_db_hz: float | None = None, seed: int = 0) -> Profile:
        length = 2**self.order - 1
        # The sequence's correlation is a triangle on a floor of −1/length, so its spectrum is sinc² without a carrier.
        lines = np.sinc((np.arange(2 * length) - length) / length) ** 2
        lines[length] = 1 / (length + 1)
        return _sounded(paths, lines, self.range, 2 * (self.chip_rate - self.receiver_chip_rate), noise_db_hz, seed)


@dataclass(frozen=True)
class SweptVna:
    """A network analyser that steps through `tones` over a `bandwidth`, listening to each in an `if_bandwidth`."""

    bandwidth: float
    tones: int
    if_bandwidth: float = 1e3
    window: Any = "hann"

    def __post_init__(self) -> None:
        check_number("bandwidth", self.bandwidth, above=0)
        check_number("if_bandwidth", self.if_bandwidth, above=0)
        check_count("tones", self.tones, 8, 1_000_000)

    @property
    def resolution(self) -> float:
        """Without the window, which widens it."""
        return 1 / self.bandwidth

    @property
    def range(self) -> float:
        return self.tones / self.bandwidth

    def sweep(self, paths: Paths, noise_db_hz: float | None = None, seed: int = 0) -> Response:
        noise_db = None if noise_db_hz is None else noise_db_hz + 10 * math.log10(self.if_bandwidth)
        return paths.response(self.bandwidth, self.tones, noise_db=noise_db, seed=seed)

    def measure(self, paths: Paths, noise_db_hz: float | None = None, seed: int = 0) -> Profile:
        return self.sweep(paths, noise_db_hz, seed).profile(self.window)


def _sounded(
    paths: Paths, spectrum: np.ndarray, period: float, noise_bandwidth: float, noise_db_hz: float | None, seed: int
) -> Profile:
    """Each line's noise is such that a path's peak stands over the noise as its power does in `noise_bandwidth`."""
    if not isinstance(paths, Paths):
        raise InputError("a sounder measures Paths, such as result.channel().")
    in_each = noise_bandwidth * spectrum.sum() ** 2 / (spectrum**2).sum()
    noise_db = None if noise_db_hz is None else noise_db_hz + 10 * math.log10(in_each)
    return paths.response(len(spectrum) / period, len(spectrum), noise_db=noise_db, seed=seed).profile(spectrum)
