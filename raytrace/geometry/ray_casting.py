"""The nearest triangle along a ray, through a hierarchy of eight boxes to a box that is made from the binary one."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raytrace.geometry.bvh import DEEPEST, LEAF_SIZE, BvhNode, Ray, Tree, hit_distance
from raytrace.kernels.compiler import as_int64, compiled, inlined
from raytrace.kernels.lanes.access import Reals, as_bits, lane_of, load, lowest_bit
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.lanes.memory import RecordOfRows, aligned
from raytrace.kernels.records import Array, Table
from raytrace.kernels.vectors import Vector

_LEAF_SIZES = LEAF_SIZE + 1  # how many different counts of triangles a leaf can have
_CHILD, _DISTANCE = 0, 1  # the columns of the stack of boxes that wait to be entered


class _Branch(RecordOfRows):
    """Eight boxes, one in each lane. An unused one ends before it starts."""

    bounds: Annotated[Array, float, (6, WIDTH)]  # m: the lowest x, y and z of each child, then the highest
    children: Annotated[Array, int, WIDTH]  # a branch's index, or for a leaf −(first triangle × _LEAF_SIZES + count)


class WideTree(NamedTuple):
    """The hierarchy. Its first branch is the root."""

    branches: Table[_Branch]
    triangles: Array  # (n, 3, 3), m, as in the binary tree


def widened(tree: Tree) -> WideTree:
    """The wide hierarchy over the same triangles as a binary one."""
    branches = aligned(len(tree.nodes) // 2 + 1, _Branch)
    roots = np.zeros(len(branches), np.int64)
    count = _gather(tree.nodes, roots, branches) if len(tree.nodes) else 0
    return WideTree(branches[:count], tree.triangles)


def new_stack() -> Array:
    """Workspace for `nearest_hit`. Each thread needs its own."""
    return np.empty((DEEPEST * WIDTH, 2))


@compiled
def _gather(nodes: Table[BvhNode], roots: Array, branches: Table[_Branch]) -> int:
    """Write the branches and return their count. `roots` is workspace, for the node that each branch stands for."""
    done = 0
    count = 1
    while done < count:
        bounds = branches[done].bounds
        children = branches[done].children
        used = _open_widest(nodes, roots[done], children)
        for lane in range(WIDTH):
            is_used = lane < used
            node = nodes[children[lane] if is_used else 0]
            for axis in range(3):
                bounds[axis, lane] = node.low[axis] if is_used else math.inf
                bounds[axis + 3, lane] = node.high[axis] if is_used else -math.inf
            if is_used and node.second:
                roots[count] = children[lane]
                children[lane] = count
                count += 1
            else:
                children[lane] = -node.first * _LEAF_SIZES - (node.end - node.first)
        done += 1
    return count


@inlined
def _open_widest(nodes: Table[BvhNode], root: int, children: Array) -> int:
    """Open the widest nodes under `root` until there are eight, or only leaves. Lists them, and returns their count."""
    children[0] = root
    used = 1
    while used < WIDTH:
        widest = 0
        for lane in range(1, used):
            if _width(nodes[children[lane]]) > _width(nodes[children[widest]]):
                widest = lane
        opened = children[widest]
        if not nodes[opened].second:
            break
        children[widest] = opened + 1
        children[used] = nodes[opened].second
        used += 1
    return used


@inlined
def _width(node: BvhNode) -> float:
    """Half the surface area of a node's box, or -1 for a leaf, which cannot be opened."""
    x, y, z = node.high[0] - node.low[0], node.high[1] - node.low[1], node.high[2] - node.low[2]
    return x * y + y * z + z * x if node.second else -1.0


@inlined
def _span_on_axis(branch: _Branch, ray: Ray, axis: int) -> tuple[Reals, Reals]:
    """The distances at which a ray enters the children's spans on one axis, and those at which it leaves them."""
    near_side = 3 * (ray.inverse[axis] < 0.0)
    origin = ray.origin[axis]
    inverse = ray.inverse[axis]
    enter = (load(branch.bounds[axis + near_side], 0) - origin) * inverse
    leave = (load(branch.bounds[axis + 3 - near_side], 0) - origin) * inverse
    return enter, leave


@inlined
def _children_met(branch: _Branch, ray: Ray, near: float, far: float) -> tuple[int, Reals]:
    """A bit for each child whose box a ray meets between two distances, and the distance at which it enters each."""
    enter_x, leave_x = _span_on_axis(branch, ray, as_int64(0))
    enter_y, leave_y = _span_on_axis(branch, ray, as_int64(1))
    enter_z, leave_z = _span_on_axis(branch, ray, as_int64(2))
    enter = max(max(enter_x, enter_y), max(enter_z, near))
    leave = min(min(leave_x, leave_y), min(leave_z, far))
    return as_bits(enter <= leave), enter


@inlined
def _children_near(branch: _Branch, ray: Ray, pads: Vector, near: float, far: float) -> int:
    """A bit for each child whose box, grown by `pads` on each axis, a ray meets between two distances."""
    enter_x, leave_x = _span_on_axis(branch, ray, as_int64(0))
    enter_y, leave_y = _span_on_axis(branch, ray, as_int64(1))
    enter_z, leave_z = _span_on_axis(branch, ray, as_int64(2))
    x, y, z = pads[0] * abs(ray.inverse[0]), pads[1] * abs(ray.inverse[1]), pads[2] * abs(ray.inverse[2])
    enter = max(max(enter_x - x, enter_y - y), max(enter_z - z, near))
    return as_bits(enter <= min(min(leave_x + x, leave_y + y), min(leave_z + z, far)))


@inlined
def _push_children(branch: _Branch, bits: int, distances: Reals, stack: Array, waiting: int) -> int:
    """Put the children that `bits` marks on a stack of `waiting` boxes, the nearest on top. Returns the new count."""
    first = waiting
    while bits:
        lane = lowest_bit(bits)
        bits &= bits - 1
        distance = lane_of(distances, lane)
        spot = waiting
        waiting += 1
        while spot > first and stack[spot - 1, _DISTANCE] < distance:
            stack[spot, _CHILD], stack[spot, _DISTANCE] = stack[spot - 1, _CHILD], stack[spot - 1, _DISTANCE]
            spot -= 1
        stack[spot, _CHILD], stack[spot, _DISTANCE] = branch.children[lane], distance
    return waiting


@inlined
def triangles_near(tree: WideTree, ray: Ray, pads: Vector, near: float, far: float, found: Array) -> int:
    """List the triangles of the leaves that a ray passes within `pads` on each axis. Returns their count, or -1.

    It is -1 if they do not fit. The branches that wait are kept at the end of `found`.
    """
    count = 0
    top = len(found) - min(len(tree.branches), 1)
    found[-1] = 0
    while top < len(found):
        branch = tree.branches[found[top]]
        top += 1
        bits = _children_near(branch, ray, pads, near, far)
        while bits:
            child = branch.children[lowest_bit(bits)]
            bits &= bits - 1
            if count + LEAF_SIZE >= top:
                return -1
            if child >= 0:
                top -= 1
                found[top] = child
                continue
            first, leaf_size = divmod(-child, _LEAF_SIZES)
            for triangle in range(first, first + leaf_size):
                found[count] = triangle
                count += 1
    return count


@inlined
def nearest_hit(
    tree: WideTree, ray: Ray, near: float, far: float, owners: Array, skipped: int, stack: Array
) -> tuple[float, int]:
    """The distance and index of the first triangle between two distances whose owner is not `skipped`.

    If there is none, they are `far` and -1.
    """
    child = 0
    waiting = 0
    nearest = -1
    while len(tree.branches):
        if child >= 0:
            branch = tree.branches[child]
            bits, distances = _children_met(branch, ray, near, far)
            if bits and not bits & (bits - 1):  # a single child need not wait
                child = branch.children[lowest_bit(bits)]
                continue
            waiting = _push_children(branch, bits, distances, stack, waiting)
        else:
            first, count = divmod(-child, _LEAF_SIZES)
            for triangle in range(first, first + count):
                if owners[triangle] != skipped:
                    distance = hit_distance(ray, tree.triangles[triangle])
                    if near < distance < far:
                        far = distance
                        nearest = triangle
        while waiting and stack[waiting - 1, _DISTANCE] > far:
            waiting -= 1
        if not waiting:
            break
        waiting -= 1
        child = int(stack[waiting, _CHILD])
    return far, nearest
