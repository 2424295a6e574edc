"""What all models share: arrays in SI units, a refusal of the impossible, and a warning outside the fitted range."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from raytrace.errors import InputError, real_array

Function = TypeVar("Function", bound=Callable[..., Any])

_POSITIVE = {
    "frequency", "distance", "tx_height", "rx_height", "building_height", "street_width", "spacing", "bandwidth",
    "d1", "d2", "roof_distance", "symbol_rate", "reference_distance", "sigma_db", "range_db", "breakpoint", "k_factor",
}  # fmt: skip
_NOT_NEGATIVE = {"depth", "radius", "size", "floors", "light_walls", "heavy_walls", "path", "roughness", "distances"}
_RANGES: dict[Callable[..., Any], Mapping[str, tuple[float, float]]] = {}


class ValidityWarning(UserWarning):
    """A model was used outside the range that it was made for."""


def model(**ranges: tuple[float, float]) -> Callable[[Function], Function]:
    """Arguments annotated `Any` become finite arrays that broadcast together."""

    def wrap(formula: Function) -> Function:
        signature = inspect.signature(formula)
        numeric = [name for name, one in signature.parameters.items() if one.annotation is Any]

        @functools.wraps(formula)
        def checked(*arguments: Any, **keys: Any) -> Any:
            bound = signature.bind(*arguments, **keys)
            bound.apply_defaults()
            given = {
                name: _checked(name, bound.arguments[name]) for name in numeric if bound.arguments[name] is not None
            }
            shapes = [one.shape[:-1] if name in ("distances", "heights") else one.shape for name, one in given.items()]
            try:
                np.broadcast_shapes(*shapes)
            except ValueError:
                raise InputError(f"{formula.__name__}: inputs of the shapes {shapes} do not go together.") from None
            for name, (low, high) in ranges.items():
                if (outside := given[name][(given[name] < low) | (given[name] > high)]).size:
                    warn(
                        f"{formula.__name__} holds for {name} from {low:g} to {high:g}, not {outside[0]:g} (SI units)."
                    )
            bound.arguments.update(given)
            with np.errstate(divide="ignore", invalid="ignore"):
                found = formula(*bound.args, **bound.kwargs)
            return found[()] if isinstance(found, np.ndarray) else found

        _RANGES[checked] = ranges
        return checked  # type: ignore[return-value]

    return wrap


def warn(message: str) -> None:
    warnings.warn(message, ValidityWarning, stacklevel=3)


def in_range(function: Callable[..., Any], inputs: Mapping[str, Any]) -> Any:
    found: Any = True
    for name, (low, high) in _RANGES[function].items():
        found = found & (low <= inputs[name]) & (inputs[name] <= high)
    return found


def _checked(name: str, value: Any) -> Any:
    values = real_array(name, value, least=0 if name in _NOT_NEGATIVE else -np.inf)
    if name in _POSITIVE and (values <= 0).any():
        raise InputError(f"{name} must be above 0, not {values.min():g}.")
    if name == "frequency" and (values < 1e5).any():
        raise InputError(f"frequency is in hertz, so {values.min():g} is far too low. 900 MHz is 900e6.")
    return values
