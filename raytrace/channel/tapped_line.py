"""The tapped delay line of P.1407 Annex 3."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from raytrace.channel.limits import MOST_CELLS
from raytrace.channel.paths import Paths
from raytrace.channel.profile import Profile
from raytrace.channel.signals import complex_noise, delayed_sum
from raytrace.errors import InputError, check_choice, check_count, check_number, real_array
from raytrace.kernels.records import Array

# The share of each Doppler spectrum below a shift, which is in units of the largest.
_SPECTRA = {
    "jakes": lambda shift: np.arcsin(np.clip(shift, -1, 1)) / math.pi,
    "flat": lambda shift: np.clip(shift, -1, 1) / 2,
    "gaussian": lambda shift: ndtr(3 * shift),
}
_OVERSAMPLING = 32  # samples of filtered noise in a cycle of the largest Doppler shift
_FEWEST_BINS = 1 << 14  # of that noise's spectrum
_STEADY_K = 1e12  # of a tap that is one path


@dataclass(frozen=True, eq=False)
class TappedDelayLine:
    """Taps at `delays` in s, with mean `powers_db`. One with a linear K over 0 is Rice, and any other Rayleigh.

    The steady part turns at `steady_doppler` Hz. The rest has a "jakes", "flat" or "gaussian" `spectrum` out to
    `max_doppler`, which is 3σ of the last. All but `spectrum` may differ from tap to tap.
    """

    delays: Any  # s
    powers_db: Any
    _: KW_ONLY
    k_factors: Any = 0.0  # the steady power over the scattered
    max_doppler: Any = 0.0  # Hz
    steady_doppler: Any = 0.0  # Hz
    spectrum: str = "jakes"

    def __post_init__(self) -> None:
        check_choice("spectrum", self.spectrum, _SPECTRA)
        count = np.size(self.delays)
        for name in ("delays", "powers_db", "k_factors", "max_doppler", "steady_doppler"):
            is_signed = name in ("powers_db", "steady_doppler")
            values = real_array(name, getattr(self, name), least=-math.inf if is_signed else 0)
            if not count or values.size not in (1, count):
                raise InputError(
                    f"there are {count} delays and {values.size} of {name}. Give one for each of some taps."
                )
            object.__setattr__(self, name, np.broadcast_to(values.ravel(), count))

    @classmethod
    def from_paths(cls, paths: Paths, bandwidth: float, most_taps: int | None = None) -> "TappedDelayLine":
        """One link, with a tap for each 1/bandwidth of excess delay. Its strongest path is a tap's steady part.

        Past `most_taps`, neighbours merge where that takes least from the delay spread. Power and mean delay are kept.
        """
        check_number("bandwidth", bandwidth, above=0)
        if most_taps is not None:
            check_count("most_taps", most_taps, 1, MOST_CELLS)
        order = np.argsort(paths.delay)
        order = order[np.abs(paths.gain[order]) > 0]
        if len(paths) != 1 or not len(order):
            raise InputError("a tapped delay line is made from one link that has paths. Choose it as paths[number].")
        excess_delay = paths.delay[order] - paths.delay[order[0]]
        power = np.abs(paths.gain[order]) ** 2

        firsts = np.flatnonzero(np.diff(np.rint(excess_delay * bandwidth), prepend=-1))  # the first path of each tap
        tap_delays, tap_power = _tap_delays_and_powers(excess_delay, power, firsts)
        while most_taps is not None and len(firsts) > most_taps:
            lost_variance = np.diff(tap_delays) ** 2 / (1 / tap_power[1:] + 1 / tap_power[:-1])
            firsts = np.delete(firsts, 1 + lost_variance.argmin())
            tap_delays, tap_power = _tap_delays_and_powers(excess_delay, power, firsts)

        strongest = firsts + [tap.argmax() for tap in np.split(power, firsts[1:])]
        scattered_power = np.maximum(tap_power - power[strongest], tap_power / _STEADY_K)
        return cls(
            tap_delays,
            10 * np.log10(tap_power),
            k_factors=power[strongest] / scattered_power,
            max_doppler=np.abs(paths.doppler).max(),
            steady_doppler=paths.doppler[order][strongest],
        )

    def profile(self) -> Profile:
        """The mean power of each tap against its delay."""
        return Profile("delay", self.delays, 10 ** (self.powers_db / 10))

    def generate(self, samples: int, sample_rate: float, seed: int = 0) -> Paths:
        """The channel at successive times, as the links of `Paths`. Its `gain` reshapes to (samples, taps)."""
        gains = np.column_stack(list(self._tap_gains(samples, sample_rate, seed)))
        times = np.arange(samples) / sample_rate
        counts = np.full(samples, len(self.delays))
        return Paths(np.tile(self.delays, samples), gains.ravel(), counts=counts, times=times)

    def transmit(self, signal: Any, sample_rate: float, seed: int = 0) -> Array:
        """What is received of a complex baseband signal, longer by the longest delay."""
        signal = np.asarray(signal, complex).reshape(1, -1)
        samples = signal.size + math.ceil(self.delays.max() * sample_rate)
        unit_gain = np.ones((1, 1, 1))
        received = np.zeros(samples, complex)
        for delay, gain in zip(self.delays, self._tap_gains(samples, sample_rate, seed), strict=True):
            delayed = delayed_sum(signal, np.array([delay * sample_rate]), unit_gain, samples)[0]
            received += gain * delayed
        return received

    def _tap_gains(self, samples: int, sample_rate: float, seed: int) -> Iterator[Array]:
        """For one tap after another, its complex gain at each sample."""
        check_count("samples", samples, 1, MOST_CELLS // len(self.delays))
        check_number("sample_rate", sample_rate, above=0)
        times = np.arange(samples) / sample_rate
        generator = np.random.default_rng(seed)
        for tap in range(len(self.delays)):
            steady = np.exp(1j * math.tau * (self.steady_doppler[tap] * times + generator.random()))
            scattered = self._scattered(times * self.max_doppler[tap], generator)
            amplitude = 10 ** (self.powers_db[tap] / 20)
            k = self.k_factors[tap]
            yield amplitude * (math.sqrt(k) * steady + scattered) / math.sqrt(k + 1)

    def _scattered(self, cycles: Array, generator: np.random.Generator) -> Array:
        """Filtered noise of unit power, at times that are given in `cycles` of the largest Doppler shift.

        It is made at a rate that suits the Doppler shift, and interpolated.
        """
        from scipy.fft import next_fast_len
        from scipy.ndimage import map_coordinates

        bins_needed = int(2 * cycles[-1] * _OVERSAMPLING)
        if bins_needed > MOST_CELLS:
            raise InputError("that spans too many fades at once. Use fewer samples, or a higher sample_rate.")
        bins = next_fast_len(max(bins_needed, _FEWEST_BINS))
        shifts = np.fft.fftfreq(bins, 1 / _OVERSAMPLING)
        half_bin = _OVERSAMPLING / bins / 2
        share_below = _SPECTRA[self.spectrum]
        bin_power = share_below(shifts + half_bin) - share_below(shifts - half_bin)
        process = np.fft.ifft(complex_noise(generator, (bins,)) * np.sqrt(bin_power), norm="forward")
        return map_coordinates(process, [cycles * _OVERSAMPLING], order=3, mode="grid-wrap")


def _tap_delays_and_powers(delays: Array, power: Array, firsts: Array) -> tuple[Array, Array]:
    """The mean delay and the total power of the paths from each of `firsts` to the next."""
    tap_power = np.add.reduceat(power, firsts)
    return np.add.reduceat(power * delays, firsts) / tap_power, tap_power
