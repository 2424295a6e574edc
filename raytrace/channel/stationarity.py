"""The run test of P.1407 §6."""

import functools
from typing import Any, NamedTuple

import numpy as np

from raytrace.channel.profile import Profile
from raytrace.errors import InputError, check_count, check_number, real_array

_FEWEST_PAIRS, _MOST_PAIRS = 5, 100


class RunTest(NamedTuple):
    runs: int
    fewest: int
    most: int
    is_stationary: bool


@functools.cache
def run_limits(pairs: int, significance: float = 0.05) -> tuple[int, int]:
    """The fewest and the most runs among `pairs` of each sign: Table 1, from the exact distribution."""
    from scipy.special import gammaln

    check_count("pairs", pairs, 2, 1_000_000)
    check_number("significance", significance, above=0, most=0.5)
    runs = np.arange(2, 2 * pairs + 1)
    groups = np.array([runs // 2, (runs + 1) // 2])
    ways = (gammaln(pairs) - gammaln(groups) - gammaln(pairs - groups + 1)).sum(axis=0)
    so_far = np.cumsum(2 * np.exp(ways - gammaln(2 * pairs + 1) + 2 * gammaln(pairs + 1)))
    fewest = 1 + int((so_far <= significance).sum())
    return fewest, 2 * pairs + 1 - fewest


def run_test(values: Any, significance: float = 0.05) -> RunTest:
    """Counts the runs of a sequence, such as delay spreads, over and under its median."""
    values = real_array("values", values).ravel()
    if len(values) < 2 * _FEWEST_PAIRS:
        raise InputError(f"the run test needs at least {2 * _FEWEST_PAIRS} values, not {len(values)}.")
    signs = np.sign(values - np.median(values))
    signs = signs[signs != 0]
    runs = int(np.count_nonzero(np.diff(signs))) + bool(len(signs))
    fewest, most = run_limits(len(signs) // 2, significance) if len(signs) >= 4 else (0, len(signs))
    return RunTest(runs, fewest, most, fewest <= runs <= most)


def stationary_distance(profiles: Profile, step: float, group: int = 1, significance: float = 0.05) -> float:
    """The longest stretch from the start whose delay spreads pass the run test, or 0. It tries up to 200 groups.

    Profiles are `step` metres apart and averaged in groups, which should span less than c over the bandwidth.
    """
    check_count("group", group, 1, max(len(profiles), 1))
    spreads = (profiles if group == 1 else profiles.short_term(np.arange(len(profiles)), group)).spread()
    spreads = np.ravel(spreads)[: len(profiles) // group]
    spreads = spreads[: np.append(np.isnan(spreads), True).argmax()]
    for pairs in range(min(max(len(spreads) // 2, _FEWEST_PAIRS), _MOST_PAIRS), _FEWEST_PAIRS - 1, -1):
        if run_test(spreads[: 2 * pairs], significance).is_stationary:
            return 2 * pairs * group * step
    return 0.0
