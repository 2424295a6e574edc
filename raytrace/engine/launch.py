"""Launches rays in plan view, one reflection at a time.

Neighbouring rays that meet the same line are redundant: they stand for one wavefront, and go on as one tube. A tube
reaches out to the first ray on either side that missed the line, or to the line's end, and is filled with rays anew.
So a narrow tube at depth still has a ray along each edge.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.engine import headroom
from raytrace.engine.bands import Band, band_from
from raytrace.engine.floor import Floor, floor_at
from raytrace.engine.hopes import Hopes, best_factor
from raytrace.engine.sectors import OPEN_SECTOR, Reach, add_gap, also_between, note_fade, unreceived
from raytrace.engine.sequences import FADES
from raytrace.engine.settings import Limits
from raytrace.geometry.plan import Faces
from raytrace.geometry.walk import CROSSING, image_in, left_of, piece_at, walk
from raytrace.jit import Array, Record, compiled, inlined, record, wide

# Rays from (x, y) between two angles. `far`, `margin`, `gain` and `back` are as for a sector, and the counts are least ones.
# A new tube holds its parent's `node` and the `line` that it leaves, until the search gives it a node of its own.
TUBE = record(
    x="f8", y="f8", start="f8", stop="f8", far="f8", margin="f8", gain="f8", back="f8", **headroom.HEADROOM_FIELDS,
    node="i4", line="i4", reflections="i4", transmissions="i4",
)  # fmt: skip
# For each line, the last ray that was reflected on it, and the tube that it went into.
_RUN = record(ray="i8", tube="i8")

_INSET = 1e-4  # of the spacing: keeps a tube's edge rays off the very corner
_HEAD_START = 1e-3  # metres, so that a relay's rays do not meet its own faces
_OVERLAP = 1e-7  # radians added to each side of a sector, against rounding


class Launch(NamedTuple):
    """All that stays the same while one generation of tubes is followed."""

    faces: Faces
    roots: Array
    hopes: Hopes
    floor: Floor
    band: Band
    limits: Limits


class Scratch(NamedTuple):
    crossings: Array
    runs: Array
    opened: Array
    fades: Array  # of this ray and the last
    tubes: Array
    sectors: Array
    counts: Array  # of tubes written, sectors written and rays launched


def new_scratch(faces: Faces, tubes: Array, sectors: Array) -> Scratch:
    lines = len(faces.lines)
    return Scratch(
        np.empty(lines, CROSSING),
        np.zeros(lines, _RUN),
        np.zeros(2, OPEN_SECTOR),
        np.zeros((2, FADES)),
        tubes,
        sectors,
        np.zeros(3, np.int64),
    )


@compiled
def follow_tubes(launch: Launch, nodes: Array, tubes: Array, scratch: Scratch) -> int:
    """Write the sectors and the children of as many whole tubes as fit, and return how many that was."""
    counts = scratch.counts
    counts[0] = counts[1] = 0
    for index in range(len(tubes)):
        first_child, first_sector = counts[0], counts[1]
        node = nodes[tubes[index].node]
        if not _follow_tube(launch, node, tubes[index], scratch):
            counts[0], counts[1] = first_child, first_sector
            return index
        for child in range(first_child, counts[0]):
            _reflect_tube(launch.faces.lines[scratch.tubes[child].line], scratch.tubes[child])
    return len(tubes)


@inlined
def _follow_tube(launch: Launch, node: Record, tube: Record, scratch: Scratch) -> bool:
    counts = scratch.counts
    gaps = max(1, math.ceil((tube.stop - tube.start) / launch.roots[node.root].spacing))
    inset = _INSET * (tube.stop - tube.start) / gaps
    step = (tube.stop - tube.start - 2.0 * inset) / gaps
    turn_x, turn_y = math.cos(step), math.sin(step)
    dx, dy = math.cos(tube.start + inset), math.sin(tube.start + inset)
    last_x, last_y = dx + (inset + _OVERLAP) * dy, dy - (inset + _OVERLAP) * dx
    last_reach, scratch.opened[0].sector, scratch.opened[1].sector = unreceived(scratch.fades[0]), -1, -1
    counts[2] += 1  # no run carries over from the tube before
    for ray in range(gaps + 1):
        counts[2] += 1
        angle = tube.start + inset + ray * step
        around = (angle - step if ray > 1 else tube.start), (angle + step if ray < gaps - 1 else tube.stop)
        reach = _follow_ray(launch, node, tube, dx, dy, around, scratch)
        if reach.first < 0.0 or counts[1] + 2 > len(scratch.sectors):
            return False
        if ray > 0:
            beyond = inset + _OVERLAP if ray == gaps else 0.0
            sides = last_x, last_y, dx - beyond * dy, dy + beyond * dx
            counts[1] = add_gap(scratch.sectors, counts[1], scratch.opened, tube, sides, step, last_reach, reach)
            last_x, last_y = dx, dy
        last_reach = reach
        dx, dy = dx * turn_x - dy * turn_y, dx * turn_y + dy * turn_x
    return True


@inlined
def _follow_ray(
    launch: Launch, node: Record, tube: Record, dx: float, dy: float, around: tuple[float, float], scratch: Scratch
) -> Reach:
    """Add a ray to the tubes that it feeds, and return where it may be received. If there is no room, `first` is -1."""
    faces, hopes, limits, root, x, y = (
        launch.faces,
        launch.hopes,
        launch.limits,
        launch.roots[node.root],
        tube.x,
        tube.y,
    )
    band, reflections = band_from(launch.band, root), tube.reflections
    room, gain, transmissions = headroom.stored_in(tube), tube.gain, wide(tube.transmissions)
    start, start_top = _HEAD_START if root.relay >= 0 else 0.0, band.source
    if node.line >= 0:
        mirror = faces.lines[node.line]
        start = -left_of(mirror, x, y) / (dy * mirror.ux - dx * mirror.uy)
        along = (x + start * dx - mirror.x) * mirror.ux + (y + start * dy - mirror.y) * mirror.uy
        start_top = max(faces.pieces[piece_at(faces, mirror, along)].top, room.high)
    highest = max(room.high, band.highest)
    span, skipped = (start, min(headroom.out_of_reach(room, band), tube.far)), (wide(node.line), -1)
    count, _ = walk(faces, (x, y, dx, dy), span, skipped, (band.lowest, highest, 0.0), scratch.crossings, wide(0))
    reach, last_at, is_first = unreceived(scratch.fades[scratch.counts[2] & 1]), start, True
    for index in range(count + 1):
        limit = min(headroom.out_of_reach(room, band), tube.far)
        at, landing = scratch.crossings[index].at if index < count else math.inf, headroom.within_reach(room, band)
        is_first = is_first and landing <= last_at
        reach, last_at = also_between(reach, is_first, max(last_at, landing), min(at, limit)), at
        if at >= limit:
            break
        crossing = scratch.crossings[index]
        piece = faces.pieces[crossing.piece]
        room = headroom.beside_underside(room, band, at, piece.underside)
        low = max(headroom.lowest_at(room, at), band.lowest)
        # Only rays that pass through walls or come from relays multiply, so only they are limited by level.
        is_limited = transmissions > 0 or root.relay >= 0
        least = floor_at(launch.floor, x + at * dx, y + at * dy) * at * (at + tube.back) if is_limited else 0.0
        has_depth = root.relays + reflections + transmissions < limits.depth
        if has_depth and reflections < min(limits.reflections, root.most_reflections):
            reflected = gain * best_factor(hopes.reflected, faces, crossing.piece, crossing.cosine, low, highest)
            if reflected > least:
                after = headroom.after_reflecting(room, band, at, piece.top)
                if not _feed_tube(scratch, tube, crossing.line, around, reflected, transmissions, after):
                    return Reach(-1.0, 0.0, 0.0, reach.fades)
        if piece.bottom > band.lowest:
            continue
        if piece.closed_top >= highest:
            gain *= best_factor(hopes.transmitted, faces, crossing.piece, crossing.cosine, low, highest)
            transmissions += 1
            note_fade(reach, at, gain / tube.gain)
            if gain <= least or not has_depth or transmissions > limits.transmissions:
                break
        elif piece.solid_top > piece.bottom:
            room = headroom.after_passing_over(room, band, at, piece.solid_top, start, start_top)
    return reach


@inlined
def _feed_tube(
    scratch: Scratch,
    parent: Record,
    line: int,
    around: tuple[float, float],
    gain: float,
    transmissions: int,
    room: headroom.Headroom,
) -> bool:
    """Join a reflected ray to the tube of its neighbour, or start one. False if there is no room."""
    run, counts = scratch.runs[line], scratch.counts
    if run.ray == counts[2] - 1 and scratch.tubes[run.tube].transmissions == transmissions:
        tube = scratch.tubes[run.tube]
        tube.gain, room = max(tube.gain, gain), headroom.either(room, headroom.stored_in(tube))
    elif counts[0] == len(scratch.tubes):
        return False
    else:
        tube, run.tube = scratch.tubes[counts[0]], counts[0]
        tube.node, tube.x, tube.y, tube.far = parent.node, parent.x, parent.y, parent.far
        tube.margin, tube.back, tube.reflections = parent.margin, parent.back, parent.reflections + 1
        tube.line, tube.start, tube.gain, tube.transmissions = line, around[0], gain, transmissions
        counts[0] += 1
    tube.stop, run.ray = around[1], counts[2]
    headroom.store(room, tube)
    return True


@inlined
def _reflect_tube(line: Record, tube: Record) -> None:
    """Trim a tube to the ends of its line, and turn its angles into those of the reflected rays."""
    heading, middle = math.atan2(line.uy, line.ux), 0.5 * (tube.start + tube.stop)
    aside = left_of(line, tube.x, tube.y)
    first = (line.x - tube.x) * line.ux + (line.y - tube.y) * line.uy
    one, other = math.atan2(-aside, first), math.atan2(-aside, first + line.length)
    heading += math.tau * np.rint((middle - heading - 0.5 * (one + other)) / math.tau)
    low, high = max(tube.start - heading, min(one, other)), min(tube.stop - heading, max(one, other))
    tube.start, tube.stop = heading - max(low, high), heading - low
    tube.x, tube.y = image_in(line, tube.x, tube.y)
