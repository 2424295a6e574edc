"""Reduces the paths of some receivers to one row each, so that a map need not keep them."""

import math
from typing import Annotated

import numpy as np

from raytrace.channel.local_mean import ARRIVAL, DEPARTURE, GROUP, IMAGINARY, REAL, ROWS, Bins, mean_power, new_bins
from raytrace.channel.moments import k_factor_db, moments_of
from raytrace.engine.buffers import workspace
from raytrace.engine.records.paths import Path
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.lanes.access import load, put
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Float32, Int32, Record, Table
from raytrace.kernels.vectors import azimuth_and_elevation
from raytrace.physics.complexes import power
from raytrace.physics.constants import SPEED_OF_LIGHT

# A link's paths are held as columns: the rows that the local mean wants, and then these.
_LENGTH, _POWER, _AZIMUTH, _ELEVATION, _ARRIVAL_Z, _DEPARTURE_Z, _ROW_COUNT = range(ROWS, ROWS + 7)
_STRONGEST, _TOTAL = range(2)  # the rows of a table of the links' power gains


class Link(Record):
    """All paths from one source to one receiver, taken together."""

    gain: complex  # the sum of the paths' amplitude gains
    mean_power: float  # the local mean of its square
    delay_spread: float  # s: the RMS
    strongest: float  # the strength of the strongest path
    mean_delay: Float32  # s after the first path
    k_factor_db: Float32
    angles: Annotated[Array, np.float32, (2, 2, 2)]  # rad, as [arrival, departure][azimuth, elevation][mean, spread]
    paths: Int32  # how many are within the dynamic range
    los: bool  # whether the direct path is clear


def reduce_links(paths: Table[Path], range_ratio: float, links: Table[Link]) -> Array:
    """Fill in the links of paths that come by receiver, and return which paths are within the dynamic range."""
    rows = workspace("link", (_ROW_COUNT, len(paths) + WIDTH), float)
    powers = np.zeros((2, len(links)))
    is_kept = np.empty(len(paths), bool)
    _reduce(paths, range_ratio, rows, new_bins(len(paths)), links, powers, is_kept)
    reached = np.flatnonzero(powers[_TOTAL])
    links["k_factor_db"][reached] = k_factor_db(powers[_STRONGEST, reached], powers[_TOTAL, reached])
    return is_kept


@compiled
def _reduce(
    paths: Table[Path],
    range_ratio: float,
    rows: Array,
    bins: Bins,
    links: Table[Link],
    powers: Array,
    is_kept: Array,
) -> None:
    """Fill in `links`, `powers` and `is_kept`, a receiver at a time. `rows` and `bins` are workspace."""
    first = 0
    while first < len(paths):
        receiver = paths[first].receiver
        link = links[receiver]
        end = first
        while end < len(paths) and paths[end].receiver == receiver:
            link.strongest = max(link.strongest, paths[end].strength)
            link.los |= paths[end].is_direct
            end += 1
        count = 0
        for index in range(first, end):
            is_kept[index] = paths[index].strength * paths[index].boost > link.strongest * range_ratio
            _write_column(paths[index], rows, count)
            count += is_kept[index]
        if count:
            link.paths = count
            powers[_STRONGEST, receiver], powers[_TOTAL, receiver] = _write_sum_and_delays(rows, count, link)
            _write_angles(rows, count, link)
            _as_in_the_mean(paths[first:end], is_kept[first:end], rows)
            link.mean_power = mean_power(rows, as_int64(0), count, bins)
        first = end


@inlined
def _write_column(path: Path, rows: Array, column: int) -> None:
    """Put a path among its link's."""
    for axis in range(2):
        rows[ARRIVAL + axis, column] = path.arrival[axis]
        rows[DEPARTURE + axis, column] = path.departure[axis]
    rows[_ARRIVAL_Z, column] = path.arrival[2]
    rows[_DEPARTURE_Z, column] = path.departure[2]
    rows[GROUP, column] = path.group
    rows[REAL, column], rows[IMAGINARY, column] = path.gain.real, path.gain.imag
    rows[_LENGTH, column] = path.length
    rows[_POWER, column] = power(path.gain)


@inlined
def _as_in_the_mean(paths: Table[Path], is_kept: Array, rows: Array) -> None:
    """Change the columns of a link's paths to what the local mean takes of them."""
    column = 0
    for index, path in enumerate(paths):
        if is_kept[index]:
            gain = path.gain * path.in_the_mean
            rows[REAL, column], rows[IMAGINARY, column] = gain.real, gain.imag
            for axis in range(2):
                rows[ARRIVAL + axis, column] += path.turned_in_the_mean[axis]
                rows[DEPARTURE + axis, column] += path.turned_in_the_mean[2 + axis]
            column += 1


@inlined
def _write_sum_and_delays(rows: Array, count: int, link: Link) -> tuple[float, float]:
    """Fill in a link's gain and delays from `count` columns. Returns the strongest power gain and the total."""
    shortest = math.inf
    for column in range(count):
        link.gain += complex(rows[REAL, column], rows[IMAGINARY, column])
        shortest = min(shortest, rows[_LENGTH, column])
    mean, spread, strongest, total = moments_of(rows[_LENGTH, :count], rows[_POWER, :count], False)
    link.mean_delay = (mean - shortest) / SPEED_OF_LIGHT
    link.delay_spread = spread / SPEED_OF_LIGHT
    return strongest, total


@inlined
def _write_angles(rows: Array, count: int, link: Link) -> None:
    """Fill in the means and spreads of a link's angles from its first `count` columns."""
    for end, (x_row, z_row) in enumerate(((ARRIVAL, _ARRIVAL_Z), (DEPARTURE, _DEPARTURE_Z))):
        for column in range(0, count, WIDTH):
            directions = load(rows[x_row], column), load(rows[x_row + 1], column), load(rows[z_row], column)
            azimuths, elevations = azimuth_and_elevation(directions)
            put(rows[_AZIMUTH], column, azimuths)
            put(rows[_ELEVATION], column, elevations)
        for plane, row in enumerate((_AZIMUTH, _ELEVATION)):
            mean, spread, _, _ = moments_of(rows[row, :count], rows[_POWER, :count], row == _AZIMUTH)
            link.angles[end, plane, 0], link.angles[end, plane, 1] = mean, spread
