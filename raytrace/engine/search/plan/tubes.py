"""Ray tubes in plan view.

Neighbouring rays that meet the same line are redundant: they stand for one wavefront, and go on as one tube. A tube
reaches out to the first ray on either side that missed the line, or to the line's end, and is filled with rays anew.
So a narrow tube at depth still has a ray along each edge.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.halo import Halo
from raytrace.engine.bounds.height_bands import HeightBand
from raytrace.engine.bounds.threshold import ThresholdMap
from raytrace.engine.records.illuminations import HeightFields
from raytrace.engine.records.plan_sequences import PlanRoot
from raytrace.engine.settings import Limits
from raytrace.geometry.face_index import Faces
from raytrace.geometry.lines import Line
from raytrace.geometry.walk import image_in, left_of
from raytrace.kernels.compiler import inlined
from raytrace.kernels.lanes.access import first_lanes, lane_of
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Int32, Table


class Tube(HeightFields):
    """The rays from one apex between two azimuths."""

    x: float  # m: the apex, which is the root or an image of it
    y: float
    start: float  # rad: the azimuths, anticlockwise
    stop: float
    far: float  # m from the apex, beyond which its rays have landed
    margin: float  # m on both sides, since a sample of an edge stands for its neighbourhood
    gain_bound: float  # the power factor of its brightest ray
    prior_distance: float  # m travelled before the root
    node: Int32  # its sequence. A new tube holds its parent's, until the search gives it one of its own
    line: Int32  # the mirror that it leaves, or -1
    reflections: Int32  # the fewest that its rays have had
    transmissions: Int32  # likewise


class Launch(NamedTuple):
    """All that stays the same while the tubes of one round are followed."""

    faces: Faces
    roots: Table[PlanRoot]
    bounds: GainBounds
    thresholds: ThresholdMap
    band: HeightBand
    limits: Limits
    halo: Halo  # round the rays, within which a target makes them wanted


@inlined
def ray_spacing(root: PlanRoot, tube: Tube) -> float:
    """In radians. Rays that soon land need be no closer, where they do, than the samples that they come from."""
    return max(root.spacing, tube.margin / tube.far, root.least_share * (tube.stop - tube.start))


@inlined
def may_reflect(limits: Limits, root: PlanRoot, reflections: int, transmissions: int) -> bool:
    """Whether the limits allow a ray one more reflection."""
    spare_depth = limits.depth - root.secondary_count - transmissions
    return reflections < min(limits.reflections, root.most_reflections, spare_depth)


@inlined
def reflect_tube(line: Line, tube: Tube) -> None:
    """Trim a tube to the ends of the line that it has met, and turn it into the tube of the reflected rays."""
    aside = left_of(line, tube.x, tube.y)
    to_line_start = (line.x - tube.x) * line.ux + (line.y - tube.y) * line.uy
    # Three arc tangents for the price of one: the line's heading, and the angles from that to its two ends.
    sines = where(first_lanes(1), line.uy, -aside)
    cosines = where(first_lanes(1), line.ux, where(first_lanes(2), to_line_start, to_line_start + line.length))
    angles = math.atan2(sines, cosines)
    heading = lane_of(angles, 0)
    to_start, to_end = lane_of(angles, 1), lane_of(angles, 2)
    middle = 0.5 * (tube.start + tube.stop)
    heading += math.tau * np.rint((middle - heading - 0.5 * (to_start + to_end)) / math.tau)
    low = max(tube.start - heading, min(to_start, to_end))
    high = min(tube.stop - heading, max(to_start, to_end))
    tube.start, tube.stop = heading - max(low, high), heading - low
    tube.x, tube.y = image_in(line, tube.x, tube.y)
