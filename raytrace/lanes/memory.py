"""Records and arrays that start on a cache line, since lanes that straddle two take twice as long to move."""

from typing import Any

import numpy as np

from raytrace.jit import Array, record
from raytrace.lanes.kinds import WIDTH

ROW = ("f8", WIDTH)  # a field that holds lanes
COMPLEX_ROW = ("f8", 2 * WIDTH)  # the real parts, then the imaginary
CACHE_LINE = 64  # bytes


def record_of_rows(**fields: Any) -> np.dtype:
    """The rows should come first."""
    spare = -record(**fields).itemsize % CACHE_LINE
    return record(**fields, **({"unused": ("u1", spare)} if spare else {}))


def aligned(count: int, kind: Any) -> Array:
    """Like `np.empty`."""
    size = count * np.dtype(kind).itemsize
    space = np.empty(size + CACHE_LINE, np.uint8)
    return space[-space.ctypes.data % CACHE_LINE :][:size].view(kind)
