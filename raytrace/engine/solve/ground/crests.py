"""Measures of a crest in a profile that do not depend on how finely it is sampled, and change without a step."""

import math
from typing import NamedTuple

from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.physics.curved_ground import fresnel_radius, natural_height_of
from raytrace.physics.ramps import ramp

_LEAST_PROMINENCE = 0.01  # m, so that even the terrain's rim becomes a screen before the string touches it
_RUNG = 1.3  # the ratio between the widths at which a crest is measured
_FINEST_WIDTH = 1e-3  # facets, at which a sharp one is measured
_LONGEST = 30.0  # link lengths: the natural length of ground that is flat or hollow
_SLOPE_NODES = 16
_SEVERAL_FACETS = (1.5, 2.2)  # in an arc. A single span of the string makes one of at most 1.5
_ROUND_FLANKS = (2.5, 3.2)  # the fall at twice the distance, over that at once: 2 on a wedge, and 4 on a circle
_RESOLVED_FACETS = 3.0  # over fewer, an arc cannot be told from a straight line with corners


class Sample(Record):
    """A point of a profile, with the earth's bulge."""

    x: float  # m along it
    z: float  # m
    clearance: float  # its depth under the taut string, in radii of the first Fresnel zone
    turn: float  # by how much the string's slope falls on it
    slope: float  # of the string just after it


class Link(NamedTuple):
    """The two ends of a profile."""

    length: float  # m in plan view
    start_height: float  # m over its own ground
    end_height: float
    wavenumber: float
    facet_length: float  # m along the profile


@inlined
def zone_radius(link: Link, x: float) -> float:
    """That of the first Fresnel zone, at a distance from the start."""
    return fresnel_radius(x, link.length, link.wavenumber)


@kernel
def _height_at(samples: Table[Sample], x: float) -> float:
    """That of the profile, between its samples."""
    low, high = 0, len(samples) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if samples[middle].x <= x else (low, middle)
    before, after = samples[low], samples[high]
    return before.z + (after.z - before.z) * (x - before.x) / (after.x - before.x)


@inlined
def _over_chord(samples: Table[Sample], left: float, x: float, right: float) -> float:
    """The height of the profile at x, over its chord between two other distances."""
    left_z, right_z = _height_at(samples, left), _height_at(samples, right)
    return _height_at(samples, x) - left_z - (right_z - left_z) * (x - left) / (right - left)


@kernel
def prominence_at(samples: Table[Sample], link: Link, x: float) -> float:
    """The most that the profile stands over its chords about x, in metres."""
    first, last = samples[0].x, samples[-1].x
    prominence = _LEAST_PROMINENCE
    width = last - first
    while width > 0.25 * link.facet_length:
        prominence = max(prominence, _over_chord(samples, max(x - width, first), x, min(x + width, last)))
        width *= 0.5
    return prominence


@kernel
def natural_length_at(samples: Table[Sample], link: Link, x: float) -> tuple[float, float]:
    """That of a crest, at the width where it is sharpest; and the most natural heights by which the ground falls.

    On ground of one radius, the fall over the natural height of a width grows as the width to the power 1.5.
    """
    first, last = samples[0].x, samples[-1].x
    widest = 0.5 * (last - first)
    natural_length = _LONGEST * link.length
    greatest_fall = 0.0
    # A round crest is not as sharp as its facets' corners, but a ridge with straight flanks is.
    width = min(link.facet_length * max(_has_round_flanks(samples, link, x), _FINEST_WIDTH), widest)
    while True:
        middle = min(max(x, first + width), last - width)
        fall = _over_chord(samples, middle - width, middle, middle + width) / natural_height_of(width, link.wavenumber)
        if fall > 0.0:
            natural_length = min(natural_length, width / fall ** (2.0 / 3.0))
            greatest_fall = max(greatest_fall, fall)
        if width == widest:
            return natural_length, greatest_fall
        width = min(width * _RUNG, widest)


@kernel
def creep_over(samples: Table[Sample], own: Table[Sample], link: Link, x: float) -> tuple[float, float]:
    """How far the string clings to a hill's own samples, whose crest is at x: in natural lengths, and in metres.

    On a circle the string turns evenly along its arc, and two places on that are a third of it apart on average. That
    gives the arc's length even from three samples.
    """
    entry_slope = own[0].slope + own[0].turn
    turn = entry_slope - own[-1].slope
    if not turn > 0.0:
        return 0.0, 0.0
    arc = 0.0
    for index in range(len(own) - 1):
        share = (entry_slope - own[index].slope) / turn
        arc += 6.0 * share * (1.0 - share) * (own[index + 1].x - own[index].x)
    if not arc > 0.0:
        return 0.0, 0.0
    angle = math.atan(entry_slope) - math.atan(own[-1].slope)
    creep = (0.5 * link.wavenumber * arc * angle * angle) ** (1.0 / 3.0)
    # The cube root would leap up as the string first touches a second sample.
    onset = min(arc / link.facet_length, 1.0) ** (2.0 / 3.0)
    # A sharp ridge that falls between two samples has a flat top, too. Its flanks, which are straight, tell it apart.
    is_round = max(ramp(arc / link.facet_length, _SEVERAL_FACETS), _has_round_flanks(samples, link, x))
    blur = min(max(1.0 / creep, _RESOLVED_FACETS * link.facet_length / arc, 2.0 / _SLOPE_NODES), 1.0)
    return creep * onset * is_round * _evenness(own, entry_slope, turn, blur), arc * is_round


@inlined
def _has_round_flanks(samples: Table[Sample], link: Link, x: float) -> float:
    """From 0 if the ground falls in proportion to the distance from x, to 1 if it falls as the square."""
    width = min(2.0 * link.facet_length, 0.5 * (x - samples[0].x), 0.5 * (samples[-1].x - x))
    if not width > 0.0:
        return 0.0
    near_fall = _over_chord(samples, x - width, x, x + width)
    far_fall = _over_chord(samples, x - 2.0 * width, x, x + 2.0 * width)
    return ramp(far_fall / max(near_fall, 1e-9), _ROUND_FLANKS)


@inlined
def _evenness(own: Table[Sample], entry_slope: float, turn: float, blur: float) -> float:
    """1 for a circle, and less for a plateau, from whose straight part a wave sheds far less.

    It is the mean cube root of the radius, over the cube root of its mean. The radius is averaged over a share `blur`
    of the turn.
    """
    roots = total = 0.0
    for node in range(_SLOPE_NODES):
        middle = (node + 0.5) / _SLOPE_NODES
        radius = 0.0
        for index in range(len(own) - 1):
            share = (entry_slope - own[index].slope) / turn
            if 0.0 < share < 1.0:
                nearness = 0.0
                for image in (share, -share, 2.0 - share):  # mirrored in the ends, so that those are not thinned
                    nearness += max(1.0 - abs(image - middle) / blur, 0.0)
                # A span at either end of the turn is about to leave the string, so it fades.
                fade = min(4.0 * _SLOPE_NODES * share * (1.0 - share), 1.0)
                radius += nearness * fade * (own[index + 1].x - own[index].x)
        roots += radius ** (1.0 / 3.0)
        total += radius
    return roots / _SLOPE_NODES / max(total / _SLOPE_NODES, 1e-300) ** (1.0 / 3.0)
