"""Urban microcells (textbook §5.5)."""

from typing import Any

import numpy as np
from numpy import log10

from raytrace.errors import InputError, check_choice
from raytrace.models.basics import breakpoint_distance, free_space
from raytrace.models.convention import model, warn


@model(frequency=(800e6, 1e9), distance=(1, 1e3))
def kaji_akeyama(
    frequency: Any,
    distance: Any,
    *,
    tx_height: Any,
    rx_height: Any,
    a: Any = 1,
    b: Any = 1,
    breakpoint: Any = None,
    reference_db: Any = None,
) -> Any:
    """Along a street in sight: 20a dB a decade from `reference_db` at 1 m, and 20b more past the `breakpoint`.

    By default those are the loss of free space and the breakpoint of two rays.
    """
    turn = (
        breakpoint_distance(frequency, tx_height=tx_height, rx_height=rx_height) if breakpoint is None else breakpoint
    )
    start = free_space(frequency, 1) if reference_db is None else reference_db
    return start + 20 * a * log10(distance) + 20 * b * log10(1 + distance / turn)


@model(frequency=(900e6, 2e9), distance=(5, 3e3))
def har_xia_bertoni(
    frequency: Any,
    distance: Any,
    *,
    tx_height: Any,
    rx_height: Any,
    building_height: Any = None,
    roof_distance: Any = 20,
    los: Any = False,
    route: str = "low_rise",
) -> Any:
    """Out of sight, a `route` is over "low_rise" roofs, or among high ones is "lateral" or "transverse".

    `roof_distance` is from the last roof to the receiver.
    """
    check_choice("route", route, ("low_rise", "lateral", "transverse"))
    f, r, h = log10(frequency / 1e9), log10(distance / 1e3), log10(tx_height)
    turn = log10(breakpoint_distance(frequency, tx_height=tx_height, rx_height=rx_height) / 1e3)
    near = 81.14 + 39.40 * f - 0.09 * h + (15.80 - 5.73 * h) * r
    far = 48.38 - 32.10 * turn + 45.70 * f + (25.34 - 13.90 * turn) * h + (32.10 + 13.90 * h) * r
    hidden: Any = np.nan
    if route == "lateral":
        hidden = 135.41 + 12.49 * f - 4.99 * h + (46.84 - 2.34 * h) * r
    elif route == "transverse":
        hidden = 143.21 + 29.74 * f - 0.99 * h + (47.23 + 3.72 * h) * r
    elif building_height is not None:
        above = tx_height - building_height
        if ((above < -8) | (above > 6)).any():
            warn("har_xia_bertoni holds for a transmitter from 8 m under the roofs to 6 m over them.")
        relative = np.sign(above) * log10(1 + np.abs(above))
        hidden = 139.01 + 42.59 * f - (14.97 + 4.99 * f) * relative + (40.67 - 4.57 * relative) * r
        hidden = hidden + 20 * log10((building_height - rx_height) / 7.8) + 10 * log10(20 / roof_distance)
    elif not los.all():
        raise InputError("har_xia_bertoni needs building_height for a route over low-rise roofs.")
    return np.where(los, np.where(r < turn, near, far + 20 * log10(1.6 / rx_height)), hidden)
