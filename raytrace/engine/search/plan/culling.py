"""Spares the search the tubes that can bring nothing to any of a few receivers. It never changes what they get."""

import math

from raytrace.engine.bounds.height_bands import band_from, is_open_sky
from raytrace.engine.records.plan_sequences import PlanRoot
from raytrace.engine.search.plan import ray_heights
from raytrace.engine.search.plan.regions import EVERYWHERE, Region, beyond, meets, reach_with, sides_of
from raytrace.engine.search.plan.sectors import widest_reach
from raytrace.engine.search.plan.tubes import Launch, Tube, may_reflect, ray_spacing
from raytrace.geometry.point_tree import PointTree, corners_at, leaves_met
from raytrace.geometry.walk import left_of
from raytrace.kernels.compiler import as_int64, inlined, kernel
from raytrace.kernels.lanes.choices import any_of
from raytrace.physics.complexes import phasor, power

_SLACK = 1e-6  # rad


@kernel
def is_wanted(launch: Launch, root: PlanRoot, tube: Tube, targets: PointTree) -> bool:
    """Whether a tube or its offspring could hold a target, or outshine another tube. Without targets, all are."""
    reflects = may_reflect(launch.limits, root, as_int64(tube.reflections), as_int64(tube.transmissions))
    if not len(targets.leaves) or (reflects and tube.margin == 0.0):
        return True
    band = band_from(launch.band, root)
    near, far = 0.0, tube.far
    if is_open_sky(band):
        heights = ray_heights.stored_in(tube)
        near, far = ray_heights.within_reach(heights, band), min(ray_heights.out_of_reach(heights, band), far)
    if reflects and far == math.inf:
        return True
    near, far = widest_reach(near, far, ray_spacing(root, tube), tube.margin)
    near, far = reach_with(launch.halo, near, far)
    start, stop = phasor(tube.start - _SLACK), phasor(tube.stop + _SLACK)
    if reflects:
        region = _region_of_offspring(launch, tube, start, stop, far)
    else:
        region = _own_region(launch, tube, start, stop, near, far)
    return _holds_any(region, targets)


@inlined
def _own_region(launch: Launch, tube: Tube, start: complex, stop: complex, near: float, far: float) -> Region:
    """Where a tube's own rays go. `start` and `stop` are the directions of its sides."""
    front = beyond(launch.faces.lines[tube.line], tube.x, tube.y, tube.margin) if tube.line >= 0 else EVERYWHERE
    first_side, second_side = sides_of((start.real, start.imag), (stop.real, stop.imag), tube.margin, launch.halo)
    return Region(tube.x, tube.y, near, far, (first_side, second_side, front))


@inlined
def _region_of_offspring(launch: Launch, tube: Tube, start: complex, stop: complex, far: float) -> Region:
    """A disc about where a tube leaves its mirror. Its reflections keep within what is left of its reach."""
    one_end, other_end = _outset(launch, tube, start), _outset(launch, tube, stop)
    middle = 0.5 * (one_end + other_end)
    radius = far - math.sqrt(power(middle)) + math.sqrt(power(one_end - other_end)) + 2.0 * tube.margin
    radius += launch.halo.margin + launch.halo.spread * far
    return Region(tube.x + middle.real, tube.y + middle.imag, 0.0, radius, (EVERYWHERE, EVERYWHERE, EVERYWHERE))


@inlined
def _outset(launch: Launch, tube: Tube, direction: complex) -> complex:
    """Where a ray leaves the tube's mirror, from the tube's apex."""
    if tube.line < 0:
        return 0j
    mirror = launch.faces.lines[tube.line]
    distance = abs(left_of(mirror, tube.x, tube.y) / (direction.imag * mirror.ux - direction.real * mirror.uy))
    return direction * min(distance, 1e9)


@inlined
def _holds_any(region: Region, targets: PointTree) -> bool:
    """Whether a target lies in a region."""
    for first in targets.leaves[: leaves_met(targets.boxes, meets, region, targets.leaves)]:
        points = corners_at(targets.points, as_int64(0), first)
        if any_of(meets(region, points, points)):
            return True
    return False
