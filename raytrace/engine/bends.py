"""The geometry of a solved chain that the field stage needs: how its wave spreads, and how it meets each edge."""

import math

from raytrace.engine.hopes import Hopes
from raytrace.engine.paths import DIFFRACTION, SCATTERING, write_interaction
from raytrace.engine.relay_hopes import edge_power, point_power
from raytrace.engine.sequences import Forest, handedness
from raytrace.geometry.relays import JOINT, TILE, is_upright
from raytrace.jit import Array, Record, inlined, kernel
from raytrace.physics.vectors import cross, dot, vector

_FACING = math.cos(math.radians(45))


@inlined
def _twist(forest: Forest, stretch: Record) -> float:
    """The cosine between the directions in which the angles about the edges at a stretch's two ends grow."""
    if stretch.source < 0 or stretch.target < 0:
        return 0.0
    direction = vector(stretch.direction)
    one, other = cross(vector(stretch.from_axis), direction), cross(vector(stretch.to_axis), direction)
    mirrored = handedness(forest.nodes[stretch.node]) * (-1.0 if stretch.bounces & 1 else 1.0)
    return mirrored * dot(one, other) / math.sqrt(dot(one, one) * dot(other, other))


@kernel
def spreading_of(forest: Forest, table: Array, count: int) -> float:
    """What takes the place of 1/length: docs/physics.md, equations (10) and (15)."""
    relay = forest.relays[table[0].target]
    if relay.kind >= TILE:
        disc = relay.area / math.pi if relay.kind == TILE else 0.0  # keeps a tile's solid angle right from close by
        return 1.0 / math.sqrt((table[0].length ** 2 + disc) * (table[1].length ** 2 + disc))
    squared, pivot, weight = table[0].length ** 2, 1.0, 1.0
    for index in range(count - 1):
        before, after = table[index], table[index + 1]
        pivot = 1.0 / before.length + 1.0 / after.length - (_twist(forest, before) / before.length) ** 2 / pivot
        squared *= pivot * after.length**2
        # Along a face, the ray is its own reflection. Between the ends of a sheet, it stands for the other side's too.
        if before.grazing and min(forest.relays[before.source].n, forest.relays[before.target].n) < 2.0:
            weight *= 0.5
    return weight / math.sqrt(squared)


@inlined
def _distance(forest: Forest, table: Array, index: int, count: int) -> float:
    """s·s′/(s + s′) at the edge that ends a stretch. Across a twisted edge, a wave keeps its curvature."""
    before, after = table[index].length, table[index + 1].length
    if index > 0:
        before += (1.0 - _twist(forest, table[index]) ** 2) * table[index - 1].length
    if index + 2 < count:
        after += (1.0 - _twist(forest, table[index + 1]) ** 2) * table[index + 2].length
    return before * after / (before + after)


@inlined
def chain_hope(hopes: Hopes, forest: Forest, table: Array, count: int) -> float:
    """The hopeful level of placed stretches, but for the faces on their way."""
    hope = spreading_of(forest, table, count) ** 2
    for index in range(count - 1):
        before, after = table[index], table[index + 1]
        relay = forest.relays[before.target]
        if relay.kind >= TILE:
            return hope * point_power(hopes, relay)
        sine_squared = 1.0 - dot(vector(before.direction), vector(relay.axis)) ** 2
        distance = _distance(forest, table, index, count) * sine_squared
        hope *= edge_power(hopes, relay, before.arriving_angle, after.leaving_angle, 0.0, distance) / sine_squared
    return hope


@inlined
def write_relay(forest: Forest, table: Array, index: int, count: int, interaction: Record, bend: Record) -> None:
    """Write the interaction at the end of a stretch."""
    before, after = table[index], table[index + 1]
    kind = DIFFRACTION if forest.relays[before.target].kind < TILE else SCATTERING
    write_interaction(interaction, kind, vector(before.end), vector(after.leaving), before.target)
    bend.source, bend.observer = before.arriving_angle, after.leaving_angle
    bend.distance, bend.twist = _distance(forest, table, index, count), _twist(forest, before)
    bend.before = before.length if before.source >= 0 else 0.0
    bend.after = after.length if after.target >= 0 else 0.0


@inlined
def is_over_the_top(lines: Array, forest: Forest, table: Array, count: int) -> bool:
    """Whether a chain only goes on over top edges, with at most the wall across the street at each end."""
    for index in range(count - 1):
        before, after, edge = table[index], table[index + 1], forest.relays[table[index].target]
        if edge.kind >= JOINT or is_upright(edge) or edge.face[2] > 0.0:
            return False
        arriving = before.direction[1] * edge.axis[0] - before.direction[0] * edge.axis[1]
        if arriving * (after.leaving[1] * edge.axis[0] - after.leaving[0] * edge.axis[1]) < 0.0:
            return False
    for index in range(count):
        node = forest.nodes[table[index].node]
        if node.mirrors > (index == 0 or index == count - 1):
            return False
        if node.mirrors:
            edge = forest.relays[max(table[index].source, table[index].target)]
            if abs(lines[node.line].ux * edge.axis[0] + lines[node.line].uy * edge.axis[1]) < _FACING:
                return False
    return True
