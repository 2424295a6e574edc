"""Gathers the samples of the flux in a receiver's neighbourhood."""

import math
from typing import NamedTuple

from raytrace.engine.diffuse.flux_map import RELATIVE_VARIANCE, WEIGHT, FluxMap, X, Y, Z
from raytrace.engine.diffuse.lattice import cell_key, cell_size, index_of, layer_of, scale_of, size_at
from raytrace.engine.diffuse.neighbourhood import Neighbourhood, is_in_sight, survey, weight_in_cylinder
from raytrace.engine.diffuse.particles import sees, widened
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.access import as_bits, first_lanes, lane_of, load, lowest_bit, total_of
from raytrace.kernels.lanes.choices import any_of, where
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array
from raytrace.kernels.vectors import Vector, distance_between

_NARROWEST = 0.5  # of a neighbourhood's usual radius
_LARGEST_SQUARED_SHIFT = 2.0  # beyond it the flux is no exponential, but a beam or an edge
_VARIANCE_IN_RADII = 1.0 / 6.0  # of the weight along x or y, over the whole cylinder


class Gathered(NamedTuple):
    """Room for the samples of one neighbourhood."""

    places: Array  # in the flux map
    weights: Array  # m: theirs, times that of the neighbourhood where they are


class _Sums(NamedTuple):
    """Of the samples so far."""

    sample_count: int  # even of those that did not fit
    weight: float
    variance: float  # of that, by chance
    x_moment: float
    y_moment: float


@kernel
def gather(flux: FluxMap, point: Vector, sides: Array, stack: Array, found: Gathered) -> tuple[int, float]:
    """List the samples round a point while they fit. Returns their count, and the factor from their weights to flux."""
    around, sums, squared_shift = _look_round(flux, point, 1.0, sides, stack, found)
    allowed = max(flux.world.lattice.sampling.even_squared_shift, 2.0 * _squared_shift_by_chance(sums))
    if squared_shift > allowed:  # a brighter place is near, which a narrower neighbourhood leaves out
        narrowing = max(math.sqrt(allowed / squared_shift), _NARROWEST)  # the shift goes as the radius
        around, sums, squared_shift = _look_round(flux, point, narrowing, sides, stack, found)
    return sums.sample_count, _slope_correction(flux, point, around.radius, squared_shift) / around.volume


@kernel
def _look_round(
    flux: FluxMap, point: Vector, narrowing: float, sides: Array, stack: Array, found: Gathered
) -> tuple[Neighbourhood, _Sums, float]:
    """List the samples of one neighbourhood of a point. Returns it, their sums, and their `_squared_shift`."""
    around = survey(flux.world, point, narrowing, sides, stack)
    sums = _without_leaks(flux, point, around, _list_samples(flux, around, sides, found), stack, found)
    return around, sums, _squared_shift(around, sums)


@inlined
def _slope_correction(flux: FluxMap, point: Vector, radius: float, squared_shift: float) -> float:
    """Where the flux falls off exponentially, its mean is above its middle value, by what its centroid tells.

    Near the source, spreading shifts the centroid too, but leaves the mean as it is.
    """
    by_spreading = _VARIANCE_IN_RADII * (radius / distance_between(flux.world.source, point)) ** 2
    return math.exp(-0.5 * min(max(squared_shift - by_spreading, 0.0), _LARGEST_SQUARED_SHIFT))


@kernel
def _list_samples(flux: FluxMap, around: Neighbourhood, sides: Array, found: Gathered) -> _Sums:
    """Write a neighbourhood's samples to `found`, while they fit."""
    lattice = flux.world.lattice
    x, y, z = around.centre
    low, high = z - around.below, z + around.above
    smallest, largest = _range_of_sizes(flux, around, low, high)
    sums = _Sums(0, 0.0, 0.0, 0.0, 0.0)
    for scale in range(scale_of(lattice, smallest), scale_of(lattice, largest) + 1):
        size = cell_size(lattice, scale)
        first_column, last_column = index_of(x - around.radius, size), index_of(x + around.radius, size)
        for layer in range(layer_of(lattice, low), layer_of(lattice, high) + 1):
            for row in range(index_of(y - around.radius, size), index_of(y + around.radius, size) + 1):
                first_cell = _first_from(flux.keys, cell_key(scale, layer, row, first_column))
                end_cell = first_cell
                while end_cell < len(flux.keys) and flux.keys[end_cell] <= cell_key(scale, layer, row, last_column):
                    end_cell += 1
                sums = _add_samples(flux, around, sides, flux.starts[first_cell], flux.starts[end_cell], sums, found)
    return sums


@kernel
def _without_leaks(
    flux: FluxMap, point: Vector, around: Neighbourhood, sums: _Sums, stack: Array, found: Gathered
) -> _Sums:
    """The sums once hidden samples are taken off the list, if the heaviest is hidden.

    An outline cuts corners and ignores sloping roofs. That matters only where a far brighter place lies behind them.
    """
    if not 0 < sums.sample_count <= len(found.places):
        return sums
    heaviest = 0
    for index in range(sums.sample_count):
        if found.weights[index] > found.weights[heaviest]:
            heaviest = index
    if sees(flux.world, point, widened(flux.samples[found.places[heaviest]].point), stack):
        return sums
    count = 0
    total = variance = x_moment = y_moment = 0.0
    for index in range(sums.sample_count):
        place, weight = found.places[index], found.weights[index]
        if sees(flux.world, point, widened(flux.samples[place].point), stack):
            found.places[count], found.weights[count] = place, weight
            count += 1
            total += weight
            variance += weight * weight * flux.rows[RELATIVE_VARIANCE, place]
            x_moment += weight * (flux.rows[X, place] - around.centre[0])
            y_moment += weight * (flux.rows[Y, place] - around.centre[1])
    return _Sums(as_int64(count), total, variance, x_moment, y_moment)


@inlined
def _range_of_sizes(flux: FluxMap, around: Neighbourhood, low: float, high: float) -> tuple[float, float]:
    """Bounds on `size_at` within a neighbourhood that lies between two heights."""
    lattice = flux.world.lattice
    x, y, _ = around.centre
    nearest_core = min(max(lattice.low[2], low), high)
    smallest = size_at(lattice, (x, y, nearest_core)) - lattice.growth * around.radius
    largest = max(size_at(lattice, (x, y, low)), size_at(lattice, (x, y, high))) + lattice.growth * around.radius
    return max(smallest, lattice.size), largest


@inlined
def _first_from(keys: Array, key: int) -> int:
    """The place of the first of some ordered keys that is not below a given one."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = where(keys[middle] < key, (middle + 1, high), (low, middle))
    return low


@inlined
def _add_samples(
    flux: FluxMap, around: Neighbourhood, sides: Array, first: int, end: int, sums: _Sums, found: Gathered
) -> _Sums:
    """The sums with those of the samples [first, end) that lie in a neighbourhood."""
    count, total, variance, x_moment, y_moment = sums
    for place in range(first, end, WIDTH):
        dx = load(flux.rows[X], place) - around.centre[0]
        dy = load(flux.rows[Y], place) - around.centre[1]
        dz = load(flux.rows[Z], place) - around.centre[2]
        weights = weight_in_cylinder(around, dx, dy, dz) * load(flux.rows[WEIGHT], place)
        counts = (weights > 0.0) & first_lanes(end - place)
        if not any_of(counts):
            continue
        counts &= is_in_sight(sides, dx, dy)
        weights = where(counts, weights, 0.0)
        total += total_of(weights)
        variance += total_of(weights * weights * load(flux.rows[RELATIVE_VARIANCE], place))
        x_moment += total_of(weights * dx)
        y_moment += total_of(weights * dy)
        lanes = as_bits(counts)
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            slot = min(count, len(found.places) - 1)
            found.places[slot] = place + lane
            found.weights[slot] = lane_of(weights, lane)
            count += 1
    return _Sums(as_int64(count), total, variance, x_moment, y_moment)


@inlined
def _squared_shift(around: Neighbourhood, sums: _Sums) -> float:
    """How far the centroid of the flux is from that of an even one, in variances of the weight."""
    if not sums.weight > 0.0:
        return 0.0
    dx = sums.x_moment / sums.weight - around.centroid[0]
    dy = sums.y_moment / sums.weight - around.centroid[1]
    squared_shift = (dx * dx + dy * dy) / (_VARIANCE_IN_RADII * around.radius**2)
    return max(squared_shift - _squared_shift_by_chance(sums), 0.0)


@inlined
def _squared_shift_by_chance(sums: _Sums) -> float:
    """What so few particles would give in an even flux."""
    return 2.0 * sums.variance / sums.weight**2 if sums.weight > 0.0 else 0.0
