"""Tells courtyards from buildings among closed outlines, which is all that a drawing has."""

import numpy as np
import shapely

from raytrace.geometry.lines import TOLERANCE
from raytrace.jit import Array


def cut_courtyards(outlines: Array, groups: Array) -> tuple[Array, Array]:
    """Footprints with their courtyards cut out, and the outline that each came from.

    An outline is a courtyard if the smallest one of its group round it is a building, and the two share no wall.
    Repeats of an outline count once.
    """
    inner, outer = shapely.STRtree(outlines).query(outlines, "within").reshape(2, -1)
    related = (inner != outer) & (groups[inner] == groups[outer])
    inner, outer = inner[related], outer[related]
    same = shapely.equals(outlines[inner], outlines[outer])
    repeat = np.isin(np.arange(len(outlines)), inner[same & (inner > outer)])
    nested = ~same & ~repeat[inner] & ~repeat[outer]
    area = shapely.area(outlines)
    largest_first = np.argsort(-area[outer[nested]], kind="stable")
    parents = dict(zip(inner[nested][largest_first], outer[nested][largest_first], strict=True))

    footprints, is_courtyard = outlines.copy(), np.zeros(len(outlines), bool)
    for child in sorted(parents, key=lambda index: -area[index]):
        parent = parents[child]
        shared_wall = outlines[child].boundary.intersection(outlines[parent].boundary).length
        if not is_courtyard[parent] and shared_wall < TOLERANCE:
            is_courtyard[child] = True
            footprints[parent] = footprints[parent].difference(outlines[child])
    kept = np.flatnonzero(~is_courtyard & ~repeat)
    return footprints[kept], kept
