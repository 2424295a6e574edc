"""Pools power to make new profiles: their samples into bins, and whole profiles into the averages of P.1407 §2.1."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raytrace.channel.limits import MOST_CELLS
from raytrace.errors import InputError, check_number, real_array
from raytrace.kernels.records import Array


class Grid(NamedTuple):
    """Bins that are centred on whole multiples of a step."""

    step: float
    first: float  # the centre of the first bin, in steps
    size: int  # how many bins there are
    bins: Array  # that of each sample, counted from the first

    @property
    def centres(self) -> Array:
        """The value in the middle of each bin."""
        return (self.first + np.arange(self.size)) * self.step


class Groups(NamedTuple):
    """Which profiles are averaged together."""

    numbers: Array  # of each profile's group. One that is negative, or `size` or more, is in none
    size: int  # how many groups there are


class Levels(NamedTuple):
    """Profiles on one grid, a row for each."""

    power: Array
    noise: Array  # the mean power of its noise
    spurious: Array  # the highest power that may not be signal


def grid_round_circle(azimuths: Array, step: float) -> Grid:
    """With the nearest step that divides a full turn."""
    size = max(round(math.tau / step), 1)
    step = math.tau / size
    first = -(size // 2)
    return Grid(step, first, size, (np.rint(azimuths / step) - first) % size)


def grid_over_power(values: Array, power: Array, step: float) -> Grid:
    """From the first to the last of the values that have power."""
    has_power = power > 0
    steps = np.rint(np.where(has_power, values, 0) / step)
    if not has_power.any():
        return Grid(step, 0, 1, steps)
    first, last = steps[has_power].min(), steps[has_power].max()
    return Grid(step, first, int(last - first) + 1, steps - first)


def power_in_bins(grid: Grid, power: Array, owners: Array, shape: tuple[int, ...]) -> Array:
    """The (*shape, bins) sums of the samples' powers. `owners` has the number of each sample's profile."""
    size = grid.size * math.prod(shape)
    if size > MOST_CELLS:
        raise InputError(f"that makes {size:.3g} bins, and the limit is {MOST_CELLS:,}. Use a longer step.")
    cells = owners * grid.size + np.clip(grid.bins, 0, grid.size - 1).astype(int)
    return np.bincount(cells, power, size).reshape(*shape, grid.size)


def sections_of_route(travelled: Any, length: float) -> Groups:
    """A group for each `length` of a route that has a profile."""
    check_number("length", length, above=0)
    from_start = real_array("travelled", travelled) - np.min(travelled)
    _, sections = np.unique(from_start // length, return_inverse=True)
    return Groups(np.ravel(sections), sections.max() + 1)


def rings_of_distance(distances: Any, edges: Any) -> Groups:
    """A group between each edge and the next."""
    return Groups(np.ravel(np.digitize(distances, edges)) - 1, len(edges) - 1)


def averaged(levels: Levels, groups: Groups, average: Callable[..., Array]) -> Levels:
    """A row for each group: the `average` of its members, or zeros if it has none."""
    if len(groups.numbers) != len(levels.power):
        raise InputError(f"there are {len(levels.power)} profiles, but {len(groups.numbers)} distances.")
    if not len(levels.power):
        raise InputError("there are no profiles to average.")
    order = np.argsort(groups.numbers, kind="stable")
    starts = np.searchsorted(groups.numbers[order], np.arange(groups.size + 1))

    rows = np.column_stack(levels)
    members = [rows[order[starts[group] : starts[group + 1]]] for group in range(groups.size)]
    averages = np.array([average(group, axis=0) if len(group) else 0 * rows[0] for group in members])
    noise = averages[:, -2]
    spurious = averages[:, -1]

    # Averaging smooths the noise, so that its peaks sink towards its mean.
    member_counts = np.maximum(np.diff(starts), 1)
    return Levels(averages[:, :-2], noise, noise + (spurious - noise) / np.sqrt(member_counts))
