"""A region of the plan that rays may reach, in a form that is quick to test against points and boxes."""

import math
from typing import NamedTuple

from raytrace.engine.bounds.halo import Halo
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import left_of
from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.access import Flags
from raytrace.kernels.vectors import Vector

HalfPlane = tuple[float, float, float]  # a normal, and the least offset along it from the region's apex
EVERYWHERE = (0.0, 0.0, -1.0)


class Region(NamedTuple):
    """A ring about an apex, cut by three half-planes."""

    x: float  # m
    y: float
    near: float  # m from the apex
    far: float
    half_planes: tuple[HalfPlane, HalfPlane, HalfPlane]


@inlined
def beyond(mirror: Line, x: float, y: float, margin: float) -> HalfPlane:
    """The side of a mirror away from the apex (x, y). Within the margin, the true source may be on either side."""
    aside = left_of(mirror, x, y)
    sign = math.copysign(1.0, aside)
    return sign * mirror.uy, -sign * mirror.ux, abs(aside) if abs(aside) > margin else -math.inf


@inlined
def sides_of(
    start: tuple[float, float], stop: tuple[float, float], margin: float, halo: Halo
) -> tuple[HalfPlane, HalfPlane]:
    """The half-planes that hold the rays between two unit directions, anticlockwise, with a margin and a halo."""
    least = -margin - halo.margin
    first = halo.spread * start[0] - start[1], halo.spread * start[1] + start[0], least
    return first, (halo.spread * stop[0] + stop[1], halo.spread * stop[1] - stop[0], least)


@inlined
def reach_with(halo: Halo, near: float, far: float) -> tuple[float, float]:
    """The distances from an apex between which rays are received, with a halo."""
    return max(halo.nearer * near - halo.margin, 0.0), far + halo.margin


@inlined
def meets(region: Region, low: Vector, high: Vector) -> Flags:
    """Whether a region may meet each of eight boxes, given by their corners. For points it is exact."""
    x0, y0 = low[0] - region.x, low[1] - region.y
    x1, y1 = high[0] - region.x, high[1] - region.y
    nearest_squared = max(max(x0, -x1), 0.0) ** 2 + max(max(y0, -y1), 0.0) ** 2
    furthest_squared = max(x1, -x0) ** 2 + max(y1, -y0) ** 2
    may_meet = (nearest_squared <= region.far**2) & (furthest_squared >= region.near**2)
    for nx, ny, least in region.half_planes:
        may_meet &= max(nx * x0, nx * x1) + max(ny * y0, ny * y1) >= least
    return may_meet
