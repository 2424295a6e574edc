"""A whole radiation pattern from its horizontal and its vertical cut: their product, which in decibels is their sum."""

from collections.abc import Callable

import numpy as np

from raytrace.kernels.records import Array

# The attenuation in dB at angles in degrees: towards +y from the front, or upwards from the front horizon.
Cut = Callable[[Array], Array]

_SIDE = 90.0  # degrees of azimuth, from which the back half of the vertical cut takes over from the front half
_NEAR_POLE = 70.0  # degrees of elevation, from which the horizontal cut fades out


def attenuation_between(horizontal: Cut, vertical: Cut, azimuths: Array, elevations: Array) -> Array:
    """In dB, with a row for each elevation. The azimuths run from -180 to 180, and the elevations from pole to pole."""
    front = vertical(elevations)[:, None]
    back = vertical(180 - elevations)[:, None]
    lower = np.minimum(front, back)[:, 0]
    beam_row = np.lexsort((np.abs(elevations), lower))[0]
    # A cut along the horizon of a tilted antenna misses the beam, and the vertical cut holds that loss already.
    missed_db = max(horizontal(azimuths).min() - lower[beam_row], 0)
    across = horizontal(azimuths) - missed_db
    ahead_db, behind_db = horizontal(np.array([0.0, 180.0])) - missed_db

    back_share = _eased(np.abs(azimuths), _SIDE, 180)
    in_front = _product(across, front, min(ahead_db, front[beam_row, 0]))
    behind = _product(across, back, min(behind_db, back[beam_row, 0]))
    product = in_front + back_share * (behind - in_front)
    # A pole is one direction, whatever the azimuth, and only the vertical cut passes through it.
    vertical_alone = front + back_share * (back - front)
    return product + _eased(np.abs(elevations), _NEAR_POLE, 90)[:, None] * (vertical_alone - product)


def _product(across: Array, upright: Array, shared_db: float) -> Array:
    """Of two cuts that both hold `shared_db` where they cross. If that is a null, it is still no gain elsewhere."""
    return np.maximum(across + upright - shared_db, np.minimum(across, upright))


def _eased(values: Array, start: float, end: float) -> Array:
    """From 0 at `start` to 1 at `end`, with no kink."""
    return np.sin(np.pi / 2 * np.clip((values - start) / (end - start), 0, 1)) ** 2
