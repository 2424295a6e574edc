"""Where rays are launched: evenly all round the transmitter, and wherever a secondary source may send them."""

import functools
import math
from typing import Annotated

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.secondary_sources import edge_bound, scatterer_bound
from raytrace.engine.records.illuminations import Illumination, Root
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.illumination import lights, sample_along, sample_gap
from raytrace.engine.solve.subpaths import clear_of
from raytrace.geometry.secondary_sources import TILE, SecondarySource, direction_at, point_on
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Array, Int32, Record, Table, Triple
from raytrace.kernels.vectors import Vector, dot, moved, store, unit, vector

_X, _Y, _Z = np.eye(3)
_CUBE = np.array([(_X, _Y, _Z), (_Y, -_X, _Z), (-_X, -_Y, _Z), (-_Y, _X, _Z), (_Z, _X, _Y), (-_Z, _Y, _X)])
_RAYS_ACROSS = 24  # of a patch of the transmitter's
_PADS = (1.5, 4.0)  # in spacings. Walls are vertical, so the gaps between them are tall and narrow
_WIDEST_PAD = 0.1  # rad
_DISTANT = 3.0  # radii from the middle of a scene
_BEAM_ROUNDING = 3e-7  # rad: beams keep their axes in single precision
_CONE_BANDS = 10  # of the angle to an edge
_STEEPEST = 1.45  # rad from the plane across an edge
_SLIDE = 0.5  # rad by which a cone may change as its source slides along the edge before
_WIDEST = 0.6  # rad round an edge, of one patch
_COARSEST = 0.15  # rad between rays


class Patch(Record):
    """A grid of rays along axes[0] + tan(α)·axes[1] + tan(β)·axes[2]. The pairs are for α and for β."""

    origin: Triple  # m
    axes: Annotated[Array, float, (3, 3)]  # unit vectors: forward, sideways and up
    angles: Annotated[Array, float, (2, 2)]  # rad: the least and the greatest
    pads: Annotated[Array, float, 2]  # rad from its own angles, within which a ray may be received
    counts: Annotated[Array, np.int32, 2]  # of rays
    margin: float  # m, since a sample of an edge stands for its neighbourhood
    gain_bound: float  # a power factor
    prior_distance: float  # m travelled before the root
    root: Int32
    reflections: Int32  # the fewest that its rays have had


def source_patches(source: Array, rays: int) -> Table[Patch]:
    """About so many rays from a point, over the faces of a cube that are divided into equal angles."""
    return _square_patches(source, _CUBE, math.pi / 2, math.sqrt(rays / 6))


def patches_at(source: Array, box: Array, rays: int) -> Table[Patch]:
    """If a source is so far from a box that few of its rays would meet that, about so many more which just cover it."""
    offset = box.mean(axis=0) - source
    distance = float(np.linalg.norm(offset))
    radius = 0.5 * math.dist(*box)
    if not 0 < _DISTANT * radius < distance:
        return np.zeros(0, Patch)
    forward = offset / distance
    sideways = np.cross(_Z, forward) if forward[:2].any() else _Y
    sideways /= np.linalg.norm(sideways)
    axes = np.array([[forward, sideways, np.cross(forward, sideways)]])
    patches = _square_patches(source, axes, 2 * math.asin(radius / distance), math.sqrt(rays))
    patches["margin"] = _BEAM_ROUNDING * distance
    return patches


def _square_patches(source: Array, axes: Array, angle: float, rays_across: float) -> Table[Patch]:
    """Those that fill a square of some angle round each of (n, 3, 3) axes."""
    patches_across = math.ceil(rays_across / _RAYS_ACROSS)
    squares, *places = np.indices((len(axes), patches_across, patches_across)).reshape(3, -1)
    patches = np.zeros(len(squares), Patch)
    patches["origin"] = source
    patches["axes"] = axes[squares]
    patches["gain_bound"] = 1.0
    patches["angles"] = ((np.transpose(places)[:, :, None] + [0, 1]) / patches_across - 0.5) * angle
    patches["counts"] = math.ceil(rays_across / patches_across)
    patches["pads"] = np.minimum(np.multiply(_PADS, angle / rays_across), _WIDEST_PAD)
    return patches


def count_samples(secondaries: Table[SecondarySource], step: float) -> Array:
    """How many points stand for each secondary source in a search."""
    along_edges = np.ceil((secondaries["high"] - secondaries["low"]) / step) + 1
    return np.where(secondaries["kind"] < TILE, along_edges, 1).astype(int)


def secondary_patches(
    forest: Forest, roots: Array, bounds: GainBounds, sample_step: float, clearance: float, rays: int, budget: Budget
) -> Table[Patch]:
    """Those of some roots, with about `rays` rays in all unless that would leave them too far apart."""
    sample_counts = count_samples(forest.secondaries[forest.roots["secondary"][roots]], sample_step)
    write = functools.partial(
        _write_patches, forest, roots, sample_counts, bounds, clearance, np.empty((_CONE_BANDS, 2))
    )
    count = write(np.zeros(1, Patch))
    budget.check(count * Patch.dtype.itemsize)
    patches = np.zeros(count + 1, Patch)  # the last takes those that are rejected
    write(patches)
    patches = patches[:count]
    widths = np.diff(patches["angles"])[:, :, 0]
    spacing = 4 * math.sqrt(4 * math.pi / rays)
    while spacing < _COARSEST and np.ceil(widths / spacing).prod(axis=1).sum() > rays:
        spacing *= 1.25
    patches["counts"] = np.maximum(np.ceil(widths / spacing), 1)
    patches["pads"] = np.minimum(widths / patches["counts"], _WIDEST_PAD)
    return patches


@inlined
def ray_direction(patch: Patch, sideways: float, up: float) -> Vector:
    """A vector, not of unit length, for the tangents of a ray's two angles."""
    return moved(moved(vector(patch.axes[0]), vector(patch.axes[1]), sideways), vector(patch.axes[2]), up)


@compiled
def _write_patches(
    forest: Forest,
    roots: Array,
    sample_counts: Array,
    bounds: GainBounds,
    clearance: float,
    bands: Array,
    patches: Table[Patch],
) -> int:
    """Write the patches of some roots while they fit, and return how many there are. `bands` is workspace."""
    count = 0
    for index in range(len(roots)):
        root = forest.roots[roots[index]]
        secondary = forest.secondaries[root.secondary]
        first = count
        if secondary.kind >= TILE:
            count = _write_all_round(forest, root, bounds, clearance, patches, count)
        else:
            gap = sample_gap(secondary, sample_counts[index])
            for sample in range(sample_counts[index]):
                along = sample_along(secondary, sample, sample_counts[index])
                _find_cone_bands(forest, root, along, gap, bands)
                count = _write_cones(forest, root, along, gap, bounds, clearance, bands, patches, count)
        for place in range(first, min(count, len(patches))):
            patches[place].root = roots[index]
    return count


@inlined
def _write_all_round(
    forest: Forest, root: Root, bounds: GainBounds, clearance: float, patches: Table[Patch], count: int
) -> int:
    """Append a scatterer's patches, a quarter of a cube's face each, and return the new count."""
    scatterer = forest.secondaries[root.secondary]
    strongest = forest.illuminations[root.first]
    origin = clear_of(forest.secondaries, as_int64(root.secondary), vector(scatterer.origin), 0.0, clearance)
    for face in range(6):
        for quarter in range(4):
            patch = patches[min(count, len(patches) - 1)]
            store(patch.origin, origin)
            for axis in range(3):
                store(patch.axes[axis], vector(_CUBE[face, axis]))
            for axis in range(2):
                patch.angles[axis, 0] = 0.25 * math.pi * (((quarter >> axis) & 1) - 1)
                patch.angles[axis, 1] = patch.angles[axis, 0] + 0.25 * math.pi
            patch.gain_bound = strongest.gain_bound * scatterer_bound(bounds, scatterer) / strongest.distance**2
            patch.reflections = root.fewest_reflections
            count += scatterer.kind != TILE or _is_in_front(patch, vector(scatterer.face))
    return count


@inlined
def _is_in_front(patch: Patch, normal: Vector) -> bool:
    """Whether any corner of a patch lies on the side of a normal."""
    for corner in range(4):
        direction = ray_direction(patch, math.tan(patch.angles[0, corner & 1]), math.tan(patch.angles[1, corner >> 1]))
        if dot(direction, normal) > 1e-9:
            return True
    return False


@inlined
def _find_cone_bands(forest: Forest, root: Root, along: float, gap: float, bands: Array) -> None:
    """For each band of the angle to an edge, write the least and the greatest that the cones at a sample have in it."""
    for band in range(_CONE_BANDS):
        bands[band, 0], bands[band, 1] = math.inf, -math.inf
    for number in range(root.first, root.end):
        lit = forest.illuminations[number]
        if lights(lit, along, gap):
            low, high = _cone_angles(forest.secondaries[root.secondary], lit, along, gap)
            for band in range(_band_of(low), _band_of(high) + 1):
                bands[band, 0] = min(bands[band, 0], max(low, _band_start(band)))
                bands[band, 1] = max(bands[band, 1], min(high, _band_start(band + 1)))


@inlined
def _write_cones(
    forest: Forest,
    root: Root,
    along: float,
    gap: float,
    bounds: GainBounds,
    clearance: float,
    bands: Array,
    patches: Table[Patch],
    count: int,
) -> int:
    """Append patches round a sample of an edge, for each band that its cones reach, and return the new count."""
    edge = forest.secondaries[root.secondary]
    middle_angle = 0.5 * math.pi * edge.n
    origin = clear_of(forest.secondaries, as_int64(root.secondary), point_on(edge, along), middle_angle, clearance)
    part_count = math.ceil(edge.n * math.pi / _WIDEST)
    width = edge.n * math.pi / part_count
    for band in range(_CONE_BANDS):
        low, high = bands[band, 0], bands[band, 1]
        if not low <= high:
            continue
        for part in range(part_count):
            patch = patches[min(count, len(patches) - 1)]
            angle = (part + 0.5) * width
            store(patch.origin, origin)
            patch.margin = 0.5 * gap + clearance
            _aim_round_edge(edge, angle, width, low, high, patch)
            _take_illuminations(forest, root, along, gap, bounds, angle, width, math.cos(max(-low, high)) ** 2, patch)
            count += 1
    return count


@inlined
def _aim_round_edge(edge: SecondarySource, angle: float, width: float, low: float, high: float, patch: Patch) -> None:
    """Point a patch at an angle about an edge, for cones from `low` to `high` off the plane across it."""
    store(patch.axes[0], direction_at(edge, angle))
    store(patch.axes[1], direction_at(edge, angle + 0.5 * math.pi))
    store(patch.axes[2], vector(edge.axis))
    curve = 1.0 / math.cos(0.5 * width)  # off its middle, a cone curves away from that plane
    patch.angles[0, 0], patch.angles[0, 1] = -0.5 * width, 0.5 * width
    patch.angles[1, 0] = min(low, math.atan(math.tan(low) * curve))
    patch.angles[1, 1] = max(high, math.atan(math.tan(high) * curve))


@inlined
def _take_illuminations(
    forest: Forest,
    root: Root,
    along: float,
    gap: float,
    bounds: GainBounds,
    angle: float,
    width: float,
    sine_squared: float,
    patch: Patch,
) -> None:
    """Give a patch the best gain, the shortest distance and the fewest reflections of all that light its sample."""
    edge = forest.secondaries[root.secondary]
    patch.gain_bound = 0.0
    patch.prior_distance = math.inf
    patch.reflections = root.most_reflections
    for number in range(root.first, root.end):
        lit = forest.illuminations[number]
        if lights(lit, along, gap):
            edge_power = edge_bound(bounds, edge, lit.angle, angle, 0.5 * width, lit.distance) / sine_squared
            patch.gain_bound = max(patch.gain_bound, lit.gain_bound * min(edge_power / lit.distance, 1.0))
            patch.prior_distance = min(patch.prior_distance, lit.distance)
            patch.reflections = min(patch.reflections, lit.reflections)


@inlined
def _cone_angles(edge: SecondarySource, lit: Illumination, along: float, gap: float) -> tuple[float, float]:
    """The least and the greatest angle off the plane across an edge, of the rays that light a sample's share of it."""
    source = lit.x, lit.y, lit.z
    low = math.asin(dot(unit(moved(point_on(edge, along - 0.5 * gap), source, -1.0)), vector(edge.axis)))
    high = math.asin(dot(unit(moved(point_on(edge, along + 0.5 * gap), source, -1.0)), vector(edge.axis)))
    if lit.previous >= 0:
        low, high = low - _SLIDE, high + _SLIDE
    return min(max(low, -_STEEPEST), _STEEPEST), min(max(high, -_STEEPEST), _STEEPEST)


@inlined
def _band_of(angle: float) -> int:
    """The band that an angle off the plane across an edge is in."""
    return min(max(int((angle / math.pi + 0.5) * _CONE_BANDS), 0), _CONE_BANDS - 1)


@inlined
def _band_start(band: int) -> float:
    """The angle at which a band starts."""
    return (band / _CONE_BANDS - 0.5) * math.pi
