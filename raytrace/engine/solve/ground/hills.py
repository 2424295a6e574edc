"""Turns a profile of the ground into hills, each a knife edge with a loss for its rounding.

A sample's *clearance* is its depth under the taut string, in radii of the link's first Fresnel zone. Two hills are
apart if the clearance rises well between them, and one if it hardly does. In between, both readings are averaged, so
that nothing changes by a step as the antennas move.
"""

import math
from typing import NamedTuple

from raytrace.engine.solve.ground.crests import Link, Sample, creep_over, natural_length_at, prominence_at, zone_radius
from raytrace.kernels.compiler import inlined, kernel
from raytrace.kernels.records import Record, Table
from raytrace.physics.curved_ground import natural_height_of, rounding_loss_db
from raytrace.physics.ramps import ramp

_SHALLOWEST_VALLEY = 0.1  # radii of clearance: with less, two hills are one
_DEEP_VALLEY = 0.35  # with more, they are two
_PROMINENT = (0.4, 1.2)  # a hill's height over its clearance, as it turns from uneven ground into a screen
_CLEARED = (0.45, 0.0)  # radii of clearance within which its rounding costs anything
_NEAREST = (1.3, 1.0)  # a sample's clearance over its hill's least, as it comes to be part of the crest
_CREEPING = (0.0, 1.0)  # natural lengths
_HIGH_ENOUGH = (0.5, 2.5)  # natural heights that a hill must have to be a rounded obstacle
_LONG_ENOUGH = (0.5, 1.5)  # or natural lengths of creep
_ON_THE_CREST = (0.25, 0.8)  # its natural length over an antenna's distance from the horizon


class Hill(Record):
    """A run of samples between two valleys."""

    first: int  # its samples are [first, end)
    end: int
    clearance: float  # the least of theirs
    valley: float  # the clearance of the valley before it, or 0 once the two sides of that are read as one
    x: float  # m: where its knife edge stands
    z: float  # m
    presence: float  # from 0 for what is only uneven ground, to 1 for a screen


class Rounding(NamedTuple):
    """What hills do beyond their knife edges."""

    loss_db: float
    # From 0 to 1: how far an antenna stands on a crest, so that the loss holds its ground's reflection already.
    at_start: float
    at_end: float


@kernel
def find_hills(samples: Table[Sample], link: Link, hills: Table[Hill]) -> tuple[int, Rounding]:
    """Write the hills' knife edges, all but their heights, and return their count and their rounding."""
    count = _split_at_valleys(samples, hills)
    loss_db = at_start = at_end = 0.0
    depth = _SHALLOWEST_VALLEY
    while depth < _DEEP_VALLEY:
        valley, next_depth = _shallowest_valley(hills[:count])
        next_depth = min(max(next_depth, depth), _DEEP_VALLEY)
        share = (next_depth - depth) / (_DEEP_VALLEY - _SHALLOWEST_VALLEY)
        rounding = _add_reading(samples, link, hills[:count], share)
        loss_db += share * rounding.loss_db
        at_start += share * rounding.at_start
        at_end += share * rounding.at_end
        hills[valley].valley = 0.0
        depth = next_depth
    return count, Rounding(loss_db, at_start, at_end)


@inlined
def _split_at_valleys(samples: Table[Sample], hills: Table[Hill]) -> int:
    """Write the hills that the shallowest valleys part, and return their count."""
    count = 0
    crest = valley = 0
    _start_hill(hills[0], 0, math.inf)
    for index in range(1, len(samples)):
        clearance = samples[index].clearance
        if samples[valley].clearance - max(samples[crest].clearance, clearance) > _SHALLOWEST_VALLEY:
            hills[count].end = valley
            hills[count].clearance = samples[crest].clearance
            count += 1
            _start_hill(hills[count], valley, samples[valley].clearance)
            crest = valley = index
        elif clearance < samples[crest].clearance:
            crest = valley = index
        elif clearance > samples[valley].clearance:
            valley = index
    hills[count].end = len(samples)
    hills[count].clearance = samples[crest].clearance
    return count + 1


@inlined
def _start_hill(hill: Hill, first: int, valley: float) -> None:
    hill.first = first
    hill.valley = valley
    hill.x = hill.presence = 0.0


@inlined
def _joined_from(hills: Table[Hill], first: int) -> tuple[int, float]:
    """The end of the hills that are read as one with `first`, and their least clearance."""
    end = first + 1
    clearance = hills[first].clearance
    while end < len(hills) and hills[end].valley == 0.0:
        clearance = min(clearance, hills[end].clearance)
        end += 1
    return end, clearance


@inlined
def _shallowest_valley(hills: Table[Hill]) -> tuple[int, float]:
    """The hill after it, and its depth under the lower of the hills on its sides. With no valley that is infinite."""
    shallowest = 0
    least_depth = math.inf
    first, before = _joined_from(hills, 0)
    while first < len(hills):
        end, after = _joined_from(hills, first)
        depth = hills[first].valley - max(before, after)
        if depth < least_depth:
            shallowest, least_depth = first, depth
        first, before = end, after
    return shallowest, least_depth


@inlined
def _add_reading(samples: Table[Sample], link: Link, hills: Table[Hill], share: float) -> Rounding:
    """Add a share of their place and presence to the hills as they are joined now, and return their rounding."""
    loss_db = at_start = at_end = 0.0
    first = 0
    while first < len(hills):
        end, clearance = _joined_from(hills, first)
        own = samples[hills[first].first : hills[end - 1].end]
        x = _crest_of(own, clearance)
        depth = clearance * zone_radius(link, x)
        presence = ramp(prominence_at(samples, link, x) / depth, _PROMINENT) if depth > 0.0 else 1.0
        for index in range(first, end):
            hills[index].x += share * x
            hills[index].presence += share * presence
        nearness = presence * ramp(clearance, _CLEARED)
        if nearness > 0.0:
            rounding = _rounding_of(samples, own, link, x)
            loss_db += nearness * rounding.loss_db
            at_start = max(at_start, nearness * rounding.at_start)
            at_end = max(at_end, nearness * rounding.at_end)
        first = end
    return Rounding(loss_db, at_start, at_end)


@inlined
def _crest_of(own: Table[Sample], clearance: float) -> float:
    """Where the string's tangents to a hill meet, or if it does not touch, the middle of what comes nearest."""
    total = moment = 0.0
    for index in range(len(own)):
        weight = own[index].turn
        if clearance > 0.0:
            width = own[min(index + 1, len(own) - 1)].x - own[max(index - 1, 0)].x
            weight = width * ramp(own[index].clearance / clearance, _NEAREST)
        total += weight
        moment += weight * own[index].x
    return moment / total if total > 0.0 else own[0].x


@inlined
def _rounding_of(samples: Table[Sample], own: Table[Sample], link: Link, x: float) -> Rounding:
    """That of one hill whose crest is at x, if the string touches it."""
    creep, arc = creep_over(samples, own, link, x)
    natural_length, fall = natural_length_at(samples, link, x)
    if creep > 0.0:  # the string sees the radius of a rough hill better than its crest does
        natural_length += ramp(creep, _CREEPING) * max(arc / creep - natural_length, 0.0)
    natural_height = natural_height_of(natural_length, link.wavenumber)
    # An antenna's horizon is no nearer than its height over its own ground puts it.
    near = max((x - 0.5 * arc) / natural_length, math.sqrt(link.start_height / natural_height))
    far = max((link.length - x - 0.5 * arc) / natural_length, math.sqrt(link.end_height / natural_height))
    # A low swell is a knife edge on the ground round it, whose reflections the antennas' images give.
    share = max(ramp(fall, _HIGH_ENOUGH), ramp(creep, _LONG_ENOUGH))
    loss_db = max(rounding_loss_db(creep, near, far), 0.0)
    return Rounding(share * loss_db, share * ramp(1.0 / near, _ON_THE_CREST), share * ramp(1.0 / far, _ON_THE_CREST))
