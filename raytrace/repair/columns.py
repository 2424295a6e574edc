"""Finds columns: outlines too small and stout to be a slab, which become solids."""

from collections.abc import Collection, Sequence

import numpy as np
import shapely

from raytrace.repair.strokes import Stroke, areas_of, enclosed_by, lines_of, made_valid

_WIDEST = 1.5


def split_columns(
    strokes: Sequence[Stroke], column_layers: Collection[str]
) -> tuple[list[tuple[shapely.Polygon, Stroke]], list[Stroke]]:
    """Each column with a stroke of it, and the other strokes. Outside the column layers only round ones count."""
    is_round = [len(one.points) > 16 and one.closed and np.ptp(one.points, axis=0).max() < _WIDEST for one in strokes]
    chosen = np.flatnonzero([
        not one.height and (round_ or one.layer in column_layers) for one, round_ in zip(strokes, is_round, strict=True)
    ])  # fmt: skip
    own = [strokes[number] for number in chosen.tolist()]
    lines = lines_of(own)
    areas = np.concatenate([enclosed_by(lines), made_valid(areas_of([one for one in own if one.closed]))])
    areas = shapely.get_parts(shapely.union_all(areas[shapely.minimum_bounding_radius(areas) < _WIDEST]))
    radius = shapely.minimum_bounding_radius(areas)
    areas = areas[(radius < 0.75 * _WIDEST) & (shapely.area(shapely.convex_hull(areas)) > radius**2)]
    column, line = shapely.STRtree(lines).query(shapely.buffer(areas, 0.01), "covers")
    spent, samples = set(chosen[line].tolist()), dict(zip(column.tolist(), line.tolist(), strict=True))
    columns = [(areas[number].simplify(0.01), own[sample]) for number, sample in samples.items()]
    return columns, [one for number, one in enumerate(strokes) if number not in spent]
