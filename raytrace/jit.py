"""How numba kernels are compiled."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from raytrace.kernel_cache import keep_on_disk
from raytrace.linking import HELPER_COMPILER, WHOLE_COMPILER

Array: TypeAlias = np.ndarray
Record: TypeAlias = Any  # one element of a structured array; kernels read its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# Passing an int32 or a literal would compile the callee once more.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Compiled code allocates nothing. Without reference counts, passing arrays about costs nothing.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_FREE_OF_NAN = ("raytrace.physics.", "raytrace.engine.field", "raytrace.engine.relay_fields")


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


def as_bytes(records: Array) -> Array:
    """A view for copying. numpy copies records field by field, many times slower."""
    return records.view(f"V{records.itemsize}")


def joined(parts: Sequence[Array]) -> Array:
    """One new array of all the records."""
    return np.concatenate([as_bytes(part) for part in parts]).view(parts[0].dtype)


def compiled(function: Function) -> Function:
    """Compile and cache a function that Python calls. It releases the GIL."""
    dispatcher = numba.njit(nogil=True, pipeline_class=WHOLE_COMPILER, **_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return dispatcher


def kernel(function: Function) -> Function:
    """A function that compiled ones call. It gets no wrapper for Python, which would take longer to compile than it."""
    return register_jitable(forceinline=False, **_options_for(function))(function)


def inlined(function: Function) -> Function:
    """Like `kernel`, for a small function in a hot loop."""
    return register_jitable(forceinline=True, **_options_for(function))(function)


def _options_for(function: Callable[..., Any]) -> dict[str, Any]:
    """numba makes a real factor complex. Only where no NaN can arise may the products with its zero be dropped."""
    is_physics = function.__module__.startswith(_FREE_OF_NAN)
    licences = {"fastmath": {"contract", "nnan", "nsz", "arcp"}} if is_physics else {}
    return _OPTIONS | licences | {"pipeline_class": HELPER_COMPILER}


@inlined
def scrambled(bits: np.uint64) -> np.uint64:
    """One step of the SplitMix64 generator."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
