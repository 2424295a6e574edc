"""Thins a grid: chooses a few of its cells to be traced, and for each of the others the one that stands in for it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from raytrace.kernels.records import Array


class Thinning(NamedTuple):
    """The cells of a grid are numbered row by row."""

    stride: int  # the side of a block, in cells
    traced: Array  # the numbers of the traced cells
    stand_ins: Array  # for each cell, the place of its nearest among the traced, or -1
    regions: Array  # (regions, rows, columns): masks of the cells that may stand in for each other

    def stand_ins_without(self, is_left_out: Array) -> Array:
        """`stand_ins`, where some cells have no value, by a mask of all the cells."""
        if not is_left_out.any():
            return self.stand_ins
        stand_ins = _nearest(self.regions, self.traced, ~is_left_out[self.traced])
        return np.where(is_left_out, -1, stand_ins)


def thinned(regions: Array, cell_count: int) -> Thinning:
    """With at most about so many cells: of each region, the one nearest to the middle of each square block.

    A plain lattice would miss the alleys and yards that lie between its points.
    """
    stride = max(math.ceil(math.sqrt(np.count_nonzero(regions) / cell_count)), 1)
    traced = np.sort(np.concatenate([_middle_cells(region, stride) for region in regions]))
    return Thinning(stride, traced, _nearest(regions, traced, np.ones(len(traced), bool)), regions)


def _middle_cells(region: Array, stride: int) -> Array:
    rows, columns = np.nonzero(region)
    middle = (stride - 1) / 2
    order = np.argsort(np.hypot(rows % stride - middle, columns % stride - middle), kind="stable")
    blocks = rows // stride * region.shape[1] + columns // stride
    _, firsts = np.unique(blocks[order], return_index=True)
    return np.flatnonzero(region)[order[firsts]]


def _nearest(regions: Array, traced: Array, is_usable: Array) -> Array:
    """For each cell, the place among the `traced` of the nearest usable one in its region, or -1."""
    places = np.full(regions.shape[1:], -1)
    places.flat[traced[is_usable]] = np.flatnonzero(is_usable)
    nearest = np.full_like(places, -1)
    for region in regions:
        is_known = region & (places >= 0)
        if is_known.any():
            rows, columns = ndimage.distance_transform_edt(~is_known, return_distances=False, return_indices=True)
            nearest[region] = places[rows[region], columns[region]]
    return nearest.ravel()
