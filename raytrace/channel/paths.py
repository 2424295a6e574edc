"""The paths of many links, and the responses and profiles that they make."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from raytrace.channel.directions import angles_of
from raytrace.channel.limits import MOST_CELLS
from raytrace.channel.profile import Profile
from raytrace.channel.response import Response
from raytrace.channel.signals import complex_noise, delayed_sum
from raytrace.channel.tones import add_tones
from raytrace.errors import InputError, check_choice, check_count, check_number, real_array
from raytrace.kernels.records import Array

PROFILES = ("delay", "doppler", "aoa_azimuth", "aoa_elevation", "aod_azimuth", "aod_elevation")
_GAINS_AT_ONCE = 1 << 18  # in making a response
_PATHS_AT_ONCE = 1024  # in transmitting a signal
_SPARE_TAPS = 32  # of a default response, past its longest delay


class Paths:
    """Flat arrays of `delay` in s and complex `gain`, with `counts` of them for each link, or else one link.

    `doppler` is in Hz, and `departure` and `arrival` are (n, 3) unit vectors. If the links are one receiver on its way,
    `times` are theirs. `elements` gives, for a slice of the paths, their (n, receiving, transmitting) gains.
    """

    def __init__(
        self,
        delay: Any,
        gain: Any,
        *,
        counts: Any = None,
        doppler: Any = 0.0,
        departure: Any = None,
        arrival: Any = None,
        frequency: float = 0.0,
        times: Any = None,
        elements: Callable[[slice], Array] | None = None,
    ) -> None:
        self.delay = real_array("delay", delay)
        self.gain = np.asarray(gain, complex)
        self.counts = np.array(self.delay.size if counts is None else counts, int)
        if self.delay.ndim != 1 or self.gain.shape != self.delay.shape or self.counts.sum() != len(self.delay):
            raise InputError("paths need one gain for each delay, and counts that add up to their number.")
        if not np.isfinite(self.gain).all():
            raise InputError("a path's gain is not a number.")
        self.doppler = np.broadcast_to(real_array("doppler", doppler), self.delay.shape)
        self.departure = _checked_directions(departure)
        self.arrival = _checked_directions(arrival)
        self.frequency = frequency
        self.times = times
        self._elements = elements
        self._starts = np.append(0, np.cumsum(self.counts))  # link i has the paths [starts[i], starts[i + 1])

    def __len__(self) -> int:
        return self.counts.size

    def __repr__(self) -> str:
        return f"<Paths: {len(self.delay)} on {len(self)} links>"

    def __getitem__(self, link: int) -> "Paths":
        """The paths of one link."""
        link = range(len(self))[link]  # counts a negative one from the end, and refuses one out of range
        first, end = self._starts[link : link + 2]
        return Paths(
            self.delay[first:end],
            self.gain[first:end],
            doppler=self.doppler[first:end],
            departure=None if self.departure is None else self.departure[first:end],
            arrival=None if self.arrival is None else self.arrival[first:end],
            frequency=self.frequency,
            elements=_counted_from(first, self._elements) if self._elements else None,
        )

    def profile(self, of: str = "delay") -> Profile:
        """The power of each path against "delay", "doppler", or "aoa_" or "aod_" and "azimuth" or "elevation"."""
        axis = of.split("_")[-1]
        return Profile(axis, self.values(of), np.abs(self.gain) ** 2, counts=self.counts)

    def values(self, of: str) -> Array:
        """Each path's delay, Doppler shift or angle, named as for `profile`."""
        check_choice("a profile", of, PROFILES)
        if of == "delay":
            return self.delay
        if of == "doppler":
            return self.doppler
        directions = self.arrival if of.startswith("aoa") else self.departure
        if directions is None:
            raise InputError(f"these paths have no directions, so no {of}.")
        azimuths, elevations = angles_of(directions)
        return elevations if of.endswith("elevation") else azimuths

    def response(
        self,
        bandwidth: float,
        tones: int | None = None,
        *,
        times: Any = None,
        mimo: bool = False,
        noise_db: float | None = None,
        seed: int = 0,
    ) -> Response:
        """The frequency response, of shape (links, [receiving, transmitting,] [times,] tones).

        By default the tones are close enough for the longest delay. At `times` each path turns by its Doppler shift.
        On a route with a speed the links are the times. `noise_db` is each value's noise over the transmitted power.
        """
        check_number("bandwidth", bandwidth, above=0)
        if tones is None:
            tones = self._enough_tones(bandwidth)
        check_count("tones", tones, 1, MOST_CELLS)
        offsets = (np.arange(tones) - tones // 2) * (bandwidth / tones)
        instants = None if times is None else real_array("times", times)
        values = self._sum_at_tones(offsets, instants, mimo)

        noise = 0.0
        if noise_db is not None:
            values += complex_noise(np.random.default_rng(seed), values.shape, noise_db)
            noise = 10 ** (noise_db / 10)
        if times is None and self.times is not None:
            values = np.moveaxis(values, 0, -2)
            times = self.times
        return Response(values, self.frequency + offsets, times, noise=noise)

    def transmit(self, signal: Any, sample_rate: float, *, noise_db: float | None = None, seed: int = 0) -> Array:
        """What each link receives of a complex baseband signal, longer by the longest delay.

        A signal of shape (transmitting elements, samples) gives (links, receiving elements, samples).
        """
        check_number("sample_rate", sample_rate, above=0)
        signal = np.asarray(signal, complex)
        mimo = signal.ndim == 2
        receiving, transmitting = self._element_counts(mimo)
        input_axes = (transmitting,) if mimo else ()
        if signal.shape[:-1] != input_axes or not signal.size or not np.isfinite(signal).all():
            raise InputError(
                f"the signal must be finite, of shape (samples,) or ({transmitting}, samples), not {signal.shape}."
            )
        samples = signal.shape[-1] + math.ceil(self.delay.max(initial=0) * sample_rate)
        if len(self) * receiving * samples > MOST_CELLS:
            raise InputError(f"that makes over {MOST_CELLS:,} samples. Take fewer links at once.")

        received = np.zeros((len(self), receiving, samples), complex)
        self._add_echoes(np.atleast_2d(signal), sample_rate, mimo, received)
        if noise_db is not None:
            received += complex_noise(np.random.default_rng(seed), received.shape, noise_db)
        output_axes = (receiving,) if mimo else ()
        return received.reshape(*self.counts.shape, *output_axes, samples)

    def _enough_tones(self, bandwidth: float) -> int:
        """An even number, with which delays wrap a tenth and some spare taps past the longest."""
        return 2 * math.ceil(0.55 * bandwidth * self.delay.max(initial=0) + _SPARE_TAPS / 2)

    def _sum_at_tones(self, offsets: Array, times: Array | None, mimo: bool) -> Array:
        """The values of `response` without noise, at `offsets` from the carrier in Hz."""
        element_axes = self._element_counts(mimo) if mimo else ()
        time_axes = () if times is None else times.shape
        responses_per_link = math.prod(element_axes + time_axes)
        size = len(self) * responses_per_link * len(offsets)
        if size > MOST_CELLS:
            raise InputError(
                f"that makes {size:.3g} values, and the limit is {MOST_CELLS:,}. Take fewer links or tones at once."
            )

        values = np.zeros((len(self), responses_per_link, len(offsets)), complex)
        links = np.repeat(np.arange(len(self)), self.counts.ravel())
        block_size = max(_GAINS_AT_ONCE // responses_per_link, 1)
        for first in range(0, len(links), block_size):
            block = slice(first, min(first + block_size, len(links)))
            gains = self._gains(block, mimo).reshape(block.stop - block.start, -1, 1)
            if times is not None:
                gains = gains * np.exp(1j * math.tau * self.doppler[block, None, None] * times)
            add_tones(links[block], self.delay[block], gains.reshape(len(gains), -1), offsets, values)
        return values.reshape(*self.counts.shape, *element_axes, *time_axes, len(offsets))

    def _add_echoes(self, signals: Array, sample_rate: float, mimo: bool, received: Array) -> None:
        """Add each path's delayed and shifted copy of the `signals` to (links, receiving, samples) `received`."""
        samples = received.shape[-1]
        times = np.arange(samples) / sample_rate
        for link, block in self._blocks_by_link():
            shifts = self.doppler[block]
            gains = self._gains(block, mimo)
            delays_in_samples = self.delay[block] * sample_rate
            for shift in np.unique(shifts):
                has_shift = shifts == shift
                echoes = delayed_sum(signals, delays_in_samples[has_shift], gains[has_shift], samples)
                received[link] += echoes * np.exp(1j * math.tau * shift * times)

    def _gains(self, block: slice, mimo: bool) -> Array:
        """The (paths, receiving, transmitting) gains of a block of paths."""
        if mimo and self._elements:
            return self._elements(block)
        return self.gain[block, None, None]

    def _element_counts(self, mimo: bool) -> tuple[int, ...]:
        """The numbers of receiving and of transmitting elements."""
        return self._gains(slice(0, 0), mimo).shape[1:]

    def _blocks_by_link(self) -> Iterator[tuple[int, slice]]:
        starts = self._starts.tolist()
        for link in range(len(self)):
            end = starts[link + 1]
            for first in range(starts[link], end, _PATHS_AT_ONCE):
                yield link, slice(first, min(first + _PATHS_AT_ONCE, end))


def _checked_directions(directions: Any) -> Any:
    if directions is None:
        return None
    return real_array("a direction", directions).reshape(-1, 3)


def _counted_from(first: int, elements: Callable[[slice], Array]) -> Callable[[slice], Array]:
    """`elements` for the paths from `first` on."""
    return lambda block: elements(slice(first + block.start, first + block.stop))
