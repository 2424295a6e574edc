"""Finds the illuminations whose own ray is blocked, but whose edge lies in the penumbra. Both searches share this."""

import functools
import math
from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import GainBounds, left_by_clutter
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.illuminations import Illumination
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.search.budget import Budget
from raytrace.engine.search.illumination import Sample, all_that_fit, size_needed
from raytrace.engine.settings import Limits
from raytrace.engine.solve.mirrors import follow_node, straighten, turns_at_an_end
from raytrace.engine.solve.penumbra.estimates import mirrors_bound
from raytrace.engine.solve.penumbra.legs import fix_legs
from raytrace.engine.solve.penumbra.openings import passed_to_the_ray
from raytrace.engine.solve.penumbra.panels import Panels
from raytrace.engine.solve.penumbra.paths import ON_A_BOUNDARY, look_along
from raytrace.engine.solve.penumbra.problem import Mirrors, Scenery, Workspace, new_workspace
from raytrace.engine.solve.penumbra.sight import ALL_EDGES, SIDES, power_seen_at_most
from raytrace.engine.solve.penumbra.stage import NearCandidates
from raytrace.engine.solve.penumbra.triangles import Triangles
from raytrace.engine.solve.subpaths import fix_angles, fix_ends
from raytrace.geometry.secondary_sources import STEEPEST_TOP, TILE
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector, moved, vector

# Each such illumination grows a tree of its own, so only the strong ones are kept.
_RANGE_RATIO = 0.01  # of its edge's strongest
MOST_IN_HALF_SHADE = 2  # reflections on the way to a corner. Other edges are lit so only by the direct ray


class HalfShade(NamedTuple):
    """All that stays the same while the transmitter's own tree lights the samples."""

    forest: Forest
    bounds: GainBounds
    limits: Limits
    most_reflections: Array  # by secondary source: on a whole path by way of it
    source: Vector  # m
    highest: float  # m: that a path may be on a vertical edge of an extruded scene


def lit_in_half_shade(
    scenery: Scenery,
    shade: HalfShade,
    candidates_near: NearCandidates,
    samples: Table[Sample],
    lit: Table[Illumination],
    budget: Budget,
) -> Table[Illumination]:
    """Those of some neighbouring samples, whose other illuminations are `lit`."""
    secondaries = samples["secondary"]
    strongest = np.zeros(len(shade.forest.secondaries))
    np.maximum.at(strongest, lit["secondary"], lit["gain_bound"] / lit["distance"] ** 2)
    least = np.where(
        shade.forest.secondaries["kind"][secondaries] < TILE, _RANGE_RATIO * strongest[secondaries], np.inf
    )
    candidates = candidates_near(samples["point"], least)
    work = new_workspace(scenery, shade.limits, shade.bounds.wavenumber)
    mirrors, panels, triangles, _ = scenery
    write = functools.partial(_write_all, panels, triangles, mirrors, shade, samples, least, candidates, work)
    found = all_that_fit(write, len(candidates) + 1, budget)

    powers = found["gain_bound"] / found["distance"] ** 2
    np.maximum.at(strongest, found["secondary"], powers)
    is_new = np.ones(len(found), bool)
    if panels is not None:  # a corner has one sample, and what lights that directly is known better
        is_corner = shade.forest.secondaries["axis"][found["secondary"], 2] != 0
        is_new = ~(is_corner & np.isin(_keys_of(found), _keys_of(lit)))
    return found.compress(is_new & (powers >= _RANGE_RATIO * strongest[found["secondary"]]))


def _keys_of(illuminations: Table[Illumination]) -> Array:
    return illuminations["secondary"].astype(np.int64) << 32 | illuminations["node"]


@compiled
def _write_all(
    panels: Panels | None,
    triangles: Triangles | None,
    mirrors: Mirrors,
    shade: HalfShade,
    samples: Table[Sample],
    least: Array,
    candidates: Table[Candidate],
    work: Workspace,
    illuminations: Table[Illumination],
) -> int:
    """Try each candidate, and write the illuminations while they fit. Returns the size needed."""
    count = 0
    for candidate in candidates:
        sample = samples[candidate.receiver]
        is_upright = abs(shade.forest.secondaries[sample.secondary].axis[2]) >= STEEPEST_TOP
        most_mirrors = min(shade.most_reflections[sample.secondary], MOST_IN_HALF_SHADE * is_upright)
        if shade.forest.nodes[candidate.node].mirrors > most_mirrors:
            continue
        lit = illuminations[min(count, len(illuminations) - 1)]
        is_corner = mirrors.are_upright and is_upright
        if not _light_in_the_open(mirrors, shade, sample, as_int64(candidate.node), is_corner, work, lit):
            continue
        least_gain = least[candidate.receiver] * lit.distance**2
        softened = as_int64(SIDES if is_corner else ALL_EDGES)
        if lit.gain_bound <= least_gain:
            continue
        if look_along(panels, triangles, shade.forest, work, as_int64(0), softened, 0.0):
            share = power_seen_at_most(work.sights[0], work.openings)
            lit.gain_bound *= min(share / ON_A_BOUNDARY, 1.0)
            count += lit.gain_bound > least_gain and (is_corner or passed_to_the_ray(work.openings[0]) != 1.0)
    return size_needed(count, illuminations)


@inlined
def _light_in_the_open(
    mirrors: Mirrors, shade: HalfShade, sample: Sample, node: int, is_corner: bool, work: Workspace, lit: Illumination
) -> bool:
    """Fix the subpath to a sample and fill in its illumination as if nothing stood in the way. False if it cannot."""
    secondaries = shade.forest.secondaries
    subpath = work.chain[0]
    ends = shade.source, shade.source  # the subpath ends at the sample, so no receiver is needed
    follow_node(shade.forest, node, sample.secondary, subpath, work.mirrors[0])
    straighten(mirrors.faces, secondaries, subpath, work.mirrors[0], ends)
    faces = work.mirrors[0, : subpath.mirror_count]
    subpath.along = min(secondaries[sample.secondary].high, shade.highest) if is_corner else sample.along
    if not fix_ends(secondaries, subpath, 0.0, ends):
        return False
    direction = vector(subpath.direction)
    if not fix_angles(secondaries, subpath, direction, mirrors.tolerance):
        return False
    if is_corner:  # its height is only the greatest, so it may be over the mirrors
        if len(faces) and turns_at_an_end(
            mirrors.faces[faces[0]], mirrors.faces[faces[-1]], subpath, mirrors.tolerance
        ):
            return False
    elif not fix_legs(mirrors.faces, subpath, faces, shade.bounds.wavenumber, mirrors.tolerance, work.legs[0]):
        return False

    lit.secondary = sample.secondary
    lit.node = node
    lit.previous = -1
    lit.reflections = subpath.mirror_count
    lit.x, lit.y, lit.z = moved(vector(subpath.end), direction, -subpath.length)
    lit.distance = subpath.length * (math.hypot(direction[0], direction[1]) if is_corner else 1.0)
    lit.angle = subpath.arriving_angle
    lit.lit_low = lit.lit_high = sample.along
    lit.gain_bound = mirrors_bound(mirrors, shade.bounds, faces, direction) * left_by_clutter(
        shade.bounds, lit.distance
    )
    return True
