"""Gathers a large table from many small parts, without ever holding it twice."""

import numpy as np

from raytrace.kernels.records import Array, as_bytes, joined

_BLOCK = 1 << 26  # bytes. The system takes back so large a block as soon as it is freed, but not small ones


class Pile:
    """Records in the order in which they came."""

    def __init__(self, kind: type) -> None:
        self.parts: list[Array] = [np.zeros(0, kind)]
        self._block_count = 1  # of the parts, before the loose ones
        self._loose_size = 0

    def add(self, part: Array) -> None:
        """Put some records on top."""
        self.parts.append(part)
        self._loose_size += part.nbytes
        if self._loose_size >= _BLOCK:
            self.parts[self._block_count :] = [joined(self.parts[self._block_count :])]
            self._block_count += 1
            self._loose_size = 0


def drained(parts: list[Array]) -> Array:
    """One table of all the records. The list is emptied as they are copied."""
    table = np.empty(sum(map(len, parts)), parts[0].dtype)
    table_bytes = as_bytes(table)
    end = len(table)
    while parts:
        part = parts.pop()
        table_bytes[end - len(part) : end] = as_bytes(part)
        end -= len(part)
    return table
