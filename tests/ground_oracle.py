"""The field over curved and uneven ground by methods that share nothing with the engine's."""

import itertools

import numpy as np
from scipy import special

C = 299_792_458.0
EARTH = 8.5e6


def over_soft_sphere(distance, high, low, frequency, radius=EARTH, terms=400):
    """The loss over free space by Fock's residue series, for ground that reflects with −1. It diverges close by."""
    k = 2 * np.pi * frequency / C
    length = (2 * radius**2 / k) ** (1 / 3)
    x = np.asarray(distance, float)[..., None] / length
    zeros, _, _, slopes = special.ai_zeros(terms)
    logs = 1j * x * -zeros * np.exp(1j * np.pi / 3) - 2 * np.log(slopes + 0j)
    for height in (high, low):
        argument = zeros + height / np.sqrt(length / (2 * k)) * np.exp(-1j * np.pi / 3)
        logs = logs + np.log(special.airye(argument)[0]) - 2 / 3 * argument * np.sqrt(argument)
    return -20 * np.log10(2 * np.sqrt(np.pi * x[..., 0]) * np.abs(np.exp(logs).sum(axis=-1)))


def marched_over(xs, zs, source_z, points, frequency, top=400.0, widest=0.35):
    """The loss over free space at (x, z) points in order, by the parabolic equation on a profile that reflects with −1.

    The source is at x = xs[0] = 0. Heights are counted from the profile, which turns the wave at each of its folds.
    """
    from scipy.fft import dst, idst, next_fast_len

    k = 2 * np.pi * frequency / C
    count = next_fast_len(int(top * widest * k / np.pi)) - 1
    z = np.arange(1, count + 1) * top / (count + 1)
    p = np.arange(1, count + 1) * np.pi / top
    slopes = np.diff(zs) / np.diff(xs)
    spectrum = np.sin(p * (source_z - zs[0])) * np.exp(-((p / (0.7 * p[-1])) ** 12))
    stops = np.unique(np.concatenate([xs, np.arange(0, xs[-1], 0.05 * top / widest), [x for x, _ in points]]))
    taper = np.exp(-((z / (0.8 * top)) ** 16))
    losses, slope = [], slopes[0]
    for here, there in itertools.pairwise(stops):
        new_slope = slopes[min(np.searchsorted(xs, here, "right") - 1, len(slopes) - 1)]
        if here:
            spectrum = dst(idst(spectrum, 1) * taper * np.exp(1j * k * (new_slope - slope) * z), 1)
        spectrum, slope = spectrum * np.exp(0.5j * p * p * (there - here) / k), new_slope
        for height in [height - np.interp(x, xs, zs) for x, height in points if x == there]:
            field = 2 / top * (spectrum * np.sin(p * height)).sum()
            losses.append(-20 * np.log10(abs(field) * np.sqrt(2 * np.pi * there / k)))
    return np.array(losses)
