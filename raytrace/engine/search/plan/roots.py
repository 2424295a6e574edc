"""Where the roots of the plan search stand, and between which heights paths may leave them."""

import numpy as np

from raytrace.engine.bounds.height_bands import HeightBand
from raytrace.engine.records.plan_sequences import PlanRoot
from raytrace.geometry.secondary_sources import SecondarySource
from raytrace.kernels.records import Array, Table

_SKY = 1e5  # m over the transmitter: stands for no limit on an endless edge


def highest_on_edges(band: HeightBand, source: Array) -> float:
    """The top of a band, which is finite."""
    return min(band.highest, source[2] + _SKY)


def place_roots(
    roots: Table[PlanRoot],
    secondaries: Table[SecondarySource],
    lit_from: Array,
    source: Array,
    receiver_band: HeightBand,
    tall_band: HeightBand,
) -> None:
    """Fill in where roots stand, and how high paths may leave those that are lit from as high as `lit_from`."""
    is_vertical = secondaries["axis"][:, 2] != 0
    low, high = secondaries["low"], secondaries["high"]
    middle = (np.where(is_vertical, 0, low) + np.where(is_vertical, 0, high)) / 2
    roots["x"], roots["y"], z = (secondaries["origin"] + middle[:, None] * secondaries["axis"]).T

    def highest_towards(band: HeightBand) -> Array:
        return np.where(is_vertical, np.clip(np.maximum(lit_from, highest_on_edges(band, source)), low, high), z)

    roots["low"] = np.where(is_vertical, np.maximum(low, tall_band.lowest), z)
    roots["high"] = highest_towards(receiver_band)
    roots["top"] = highest_towards(tall_band)


def band_with(band: HeightBand, secondaries: Table[SecondarySource]) -> HeightBand:
    """A band that also holds every secondary source whose height is fixed."""
    heights = secondaries["origin"][secondaries["axis"][:, 2] == 0, 2]
    lowest, highest = heights.min(initial=band.lowest), heights.max(initial=band.highest)
    return band._replace(lowest=float(lowest), highest=float(highest))
