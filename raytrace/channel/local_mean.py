"""The local mean power of a set of paths: equation (6) of docs/physics.md.

It is the power averaged over small horizontal moves of both antennas. Two paths add as fields to the extent that
their directions agree at both ends, since they then stay in step over such a move, and otherwise as powers.
"""

import math

import numpy as np

from raytrace.jit import Array, compiled, inlined, record

SPREAD_WAVELENGTHS = 10.0  # the standard deviation of the moves; a window of 35 wavelengths has the same
_DECAY = 0.5 * (math.tau * SPREAD_WAVELENGTHS) ** 2
_OUT_OF_STEP = 18.0 / _DECAY  # squared difference of directions at which a pair's weight is 1.5e-8
_WAVE = record(ax="f8", ay="f8", dx="f8", dy="f8", gain="c16", group="i8")


def local_mean_power(starts: Array, gains: Array, departures: Array, arrivals: Array, groups: Array | int = 0) -> Array:
    """The mean of |Σ gain|² for each link. Link i has paths [starts[i], starts[i + 1]); directions are (n, 3) unit.

    Paths of different `groups` have random phases, and always add as powers.
    """
    means = np.zeros(len(starts) - 1)
    longest = int(np.diff(starts).max(initial=0))
    waves = np.empty(len(gains), _WAVE)
    waves["ax"], waves["ay"] = arrivals[:, 0], arrivals[:, 1]
    waves["dx"], waves["dy"] = departures[:, 0], departures[:, 1]
    waves["gain"], waves["group"] = gains, groups
    _local_means(starts, waves, np.empty(longest + 1, _WAVE), means)
    return means


@compiled
def _local_means(starts: Array, waves: Array, ordered: Array, means: Array) -> None:
    for link in range(len(means)):
        count = _sort_by_arrival(waves[starts[link] : starts[link + 1]], ordered)
        total = 0.0
        for index in range(count):
            one = ordered[index]
            total += one.gain.real**2 + one.gain.imag**2
            for later in range(index + 1, count):
                other = ordered[later]
                apart = (other.ax - one.ax) ** 2
                if apart > _OUT_OF_STEP:
                    break
                apart += (other.ay - one.ay) ** 2 + (other.dx - one.dx) ** 2 + (other.dy - one.dy) ** 2
                if apart <= _OUT_OF_STEP and one.group == other.group:
                    in_phase = one.gain.real * other.gain.real + one.gain.imag * other.gain.imag
                    total += 2.0 * in_phase * math.exp(-_DECAY * apart)
        means[link] = max(total, 0.0)


@inlined
def _sort_by_arrival(waves: Array, ordered: Array) -> int:
    """Shell sort into `ordered`, whose last place is spare. It needs no memory, which numpy's sort would."""
    count, spare = len(waves), len(ordered) - 1
    for index in range(count):
        ordered[index] = waves[index]
    gap = 1
    while 3 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            ordered[spare], place = ordered[index], index
            while place >= gap and ordered[place - gap].ax > ordered[spare].ax:
                ordered[place] = ordered[place - gap]
                place -= gap
            ordered[place] = ordered[spare]
        gap //= 3
    return count
