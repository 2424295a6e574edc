"""Four smooth complex functions of a cosine, as polynomials on equal segments of it.

They stand in for a formula that costs ten times as much, and only where they agree with it to ten digits.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Record, Table

FREE_OF_NAN = True  # see kernels/compiler.py

_TERMS = 8
_COUNTS = (16, 64, 256)  # of segments, which are tried in turn
_FITTED_SHARE = 0.9  # of them, that is enough. Near grazing a function may be too sharp for any
_TOLERANCE = 1e-10  # of a function's largest size on a segment
_NODES = np.polynomial.chebyshev.chebpts1(_TERMS)  # from −1 to 1 across a segment
_CHECKS = np.array([-1.0, 0.0, 1.0])  # where the error of such a fit peaks
_TO_TERMS = np.linalg.inv(np.vander(_NODES))


class Segment(Record):
    """The polynomials on one."""

    terms: Annotated[Array, complex, (_TERMS, 4)]  # from the highest power down
    is_fitted: bool


def fitted_segments(values_at: Callable[[Array], Array]) -> Table[Segment]:
    """Those from 0 to 1, of a function that gives (n, 4) values at n cosines."""
    for count in _COUNTS:
        cosines = (np.arange(count)[:, None] + 0.5 * (1 + np.append(_NODES, _CHECKS))) / count
        values = values_at(cosines.ravel()).reshape(count, -1, 4)
        segments = np.zeros(count, Segment)
        segments["terms"] = _TO_TERMS @ values[:, :_TERMS]
        errors = np.abs(np.vander(_CHECKS, _TERMS) @ segments["terms"] - values[:, _TERMS:])
        segments["is_fitted"] = (errors.max(axis=1) <= _TOLERANCE * np.abs(values).max(axis=1)).all(axis=1)
        if segments["is_fitted"].mean() >= _FITTED_SHARE:
            break
    return segments


@inlined
def values_on(segment: Segment, share: float) -> tuple[complex, complex, complex, complex]:
    """Those at a share of the way across a segment."""
    x = 2.0 * share - 1.0
    terms = segment.terms
    a, b, c, d = terms[0, 0], terms[0, 1], terms[0, 2], terms[0, 3]
    for term in range(1, _TERMS):
        a, b, c, d = a * x + terms[term, 0], b * x + terms[term, 1], c * x + terms[term, 2], d * x + terms[term, 3]
    return a, b, c, d
