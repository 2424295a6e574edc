"""Sorting by small integer keys, in a time that goes as their number."""

from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array

LEFT_OUT = -1  # the key, and so the place, of an item that is not wanted


@inlined
def counting_sort(keys: Array, starts: Array) -> None:
    """Replace each item's key by its place in a stable sort. The caller then moves the items there.

    `starts` is two longer than the number of possible keys. Those with key k get places `starts[k]` to `starts[k + 1]`.
    """
    for key in range(len(starts)):
        starts[key] = 0
    # Count each key two places up, so that the running sum leaves its first place in `starts[key + 1]`.
    for key in keys:
        starts[key + 2] += key != LEFT_OUT
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    # Handing out its places moves that on to the first place of the next key, where it belongs.
    for index in range(len(keys)):
        key = keys[index]
        if key != LEFT_OUT:
            keys[index] = starts[key + 1]
            starts[key + 1] += 1


@inlined
def nth_largest(values: Array, rank: int) -> float:
    """The value that `rank` others are at least as large as. It reorders the values, by quickselect."""
    first, end = 0, len(values)
    while True:
        pivot = values[(first + end) >> 1]
        larger_end = _move_to_front(values, first, end, pivot, False)
        if rank < larger_end:
            end = larger_end
            continue
        first = _move_to_front(values, larger_end, end, pivot, True)
        if rank < first or first == larger_end:  # only a NaN is not equal to itself
            return pivot


@inlined
def _move_to_front(values: Array, first: int, end: int, pivot: float, with_equals: bool) -> int:
    """Bring the values of [first, end) that exceed the pivot to its front, with no branch. Returns where they end."""
    for index in range(first, end):
        value = values[index]
        values[index] = values[first]
        values[first] = value
        first += (value > pivot) | (with_equals & (value == pivot))
    return first
