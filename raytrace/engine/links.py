"""Reduces the paths of a batch of receivers to one row each, so that a map need not keep them."""

import numpy as np

from raytrace.channel.local_mean import local_mean_power
from raytrace.channel.moments import MEAN, SPREAD, STRONGEST, TOTAL, angles_of, k_factor_db, moments
from raytrace.jit import Array, compiled, record
from raytrace.physics.constants import SPEED_OF_LIGHT

# `gain` is the sum of the paths' gains, `mean_power` the local mean of its square, and `delay_spread` in seconds.
# `strongest` is the power gain of the strongest path.
# `angles` is [arrival, departure][azimuth, elevation][mean, spread].
LINK = record(
    gain="c16",
    mean_power="f8",
    delay_spread="f8",
    strongest="f8",
    mean_delay="f4",
    k_factor_db="f4",
    angles=("f4", (2, 2, 2)),
    paths="i4",
    los="?",
)


def reduce_links(paths: Array, share: float, links: Array) -> Array:
    """Drop paths below `share` of their link's strongest power, in place, write `links`, and return those kept."""
    links["los"][paths["receiver"][paths["is_direct"]]] = True
    paths = paths[: _drop_weak(paths, share)]
    if len(paths):
        starts = np.concatenate([[0], np.flatnonzero(np.diff(paths["receiver"])) + 1, [len(paths)]])
        reached, gains = paths["receiver"][starts[:-1]], paths["gain"]
        links["paths"][reached] = np.diff(starts)
        links["gain"][reached] = np.add.reduceat(gains, starts[:-1])
        links["mean_power"][reached] = local_mean_power(
            starts, gains, paths["departure"], paths["arrival"], paths["scatterer"]
        )
        powers = gains.real**2 + gains.imag**2
        links["strongest"][reached] = np.maximum.reduceat(paths["strength"], starts[:-1])
        delays = moments(starts, paths["length"], powers)
        links["delay_spread"][reached] = delays[SPREAD] / SPEED_OF_LIGHT
        links["mean_delay"][reached] = (
            delays[MEAN] - np.minimum.reduceat(paths["length"], starts[:-1])
        ) / SPEED_OF_LIGHT
        links["k_factor_db"][reached] = k_factor_db(delays[STRONGEST], delays[TOTAL])
        for end, name in enumerate(("arrival", "departure")):
            for plane, angles in enumerate(angles_of(paths[name])):
                links["angles"][reached, end, plane] = moments(starts, angles, powers, plane == 0)[[MEAN, SPREAD]].T
    return paths


@compiled
def _drop_weak(paths: Array, share: float) -> int:
    kept = first = 0
    while first < len(paths):
        end, strongest = first, 0.0
        while end < len(paths) and paths[end].receiver == paths[first].receiver:
            strongest, end = max(strongest, paths[end].strength), end + 1
        for index in range(first, end):
            if paths[index].strength * paths[index].boost > strongest * share:
                paths[kept] = paths[index]
                kept += 1
        first = end
    return kept
