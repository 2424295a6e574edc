"""The true unit of a drawing: that in which its doors, walls, rooms and buildings have their usual sizes."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.readers.dxf.layers import Drawing, DrawnLayer
from raytrace.readers.guess.measures import Measures, median
from raytrace.readers.guess.names import kind_by_name
from raytrace.readers.layer_rules import DXF_UNIT_CODES, METRES_PER_UNIT
from raytrace.repair.strokes import vertices_of

_HEADER_UNITS = {code: unit for unit, code in DXF_UNIT_CODES.items()}
# Log odds before looking. A header of mm or inches is often only the template's.
_ODDS = {"m": 0.0, "mm": 0.0, "cm": -0.3, "in": -0.7, "ft": -1.5}
_ODDS_OF_HEADER = {"mm": 1.5, "in": 1.5}
_ODDS_OF_OTHER_HEADER = 3.5
_TOSS_UP = 1.0
_NAMES = {"m": "metres", "in": "inches", "ft": "feet"}


class Clue(NamedTuple):
    """Something `size` units across that is usually `usual` metres, give or take a factor of exp(`spread`)."""

    what: str
    size: float
    usual: float
    spread: float
    weight: float = 1.0

    def odds(self, metres_per_unit: float) -> float:
        """Student's t with four degrees of freedom, so that one odd clue cannot outvote the rest."""
        return (
            -2.5 * self.weight * math.log1p((math.log(self.size * metres_per_unit / self.usual) / self.spread) ** 2 / 4)
        )


def guess_unit(drawing: Drawing, kinds: Mapping[str, str], warnings: list[str]) -> str:
    """A key of METRES_PER_UNIT, or "degrees"."""
    of_kind = {
        kind: [layer for layer in drawing.layers if kinds.get(layer.name) == kind] for kind in ("wall", "building")
    }
    clues = _building_clues(Measures(of_kind["building"]))
    if clues and _looks_like_degrees(of_kind["building"], clues[0].size):
        warnings.append(
            "The coordinates look like degrees, so they are read as longitude and latitude. If not, set units."
        )
        return "degrees"
    if of_kind["wall"]:
        clues += _door_clues(drawing.layers, kinds) + _wall_clues(Measures(of_kind["wall"]))
    clues = [clue for clue in clues if clue.size > 0]
    stated, odds = _HEADER_UNITS.get(drawing.unit_code), dict(_ODDS)
    if stated:
        odds[stated] = odds.get(stated, -1.5) + _ODDS_OF_HEADER.get(stated, _ODDS_OF_OTHER_HEADER)
    if stated == "us-ft":
        del odds["ft"]
    if drawing.shows_feet:
        odds["in"] += 2
    odds = {unit: prior + sum(clue.odds(METRES_PER_UNIT[unit]) for clue in clues) for unit, prior in odds.items()}
    best, second = sorted(odds, key=lambda unit: -odds[unit])[:2]

    def seen_in(unit: str) -> str:
        return ", ".join(f"{clue.what} {clue.size * METRES_PER_UNIT[unit]:.3g} m" for clue in clues[:3]) or "no clue"

    header = f"The header says {_NAMES.get(stated, stated)}" if stated else "The drawing states no unit"
    if odds[best] - odds[second] < _TOSS_UP and clues:
        warnings.append(
            f"{header}, and it is a toss-up between {best!r} ({seen_in(best)}) and {second!r} ({seen_in(second)}). "
            f'The first is taken. Set units = "{best}" or "{second}".'
        )
    elif best != stated:
        warnings.append(
            f"{header}; it is read in {_NAMES.get(best, best)}, which gives {seen_in(best)}. Set units to change that."
        )
    return best


def _weight(count: int) -> float:
    return min(max(math.sqrt(count / 16), 0.3), 1.0)


def _building_clues(measures: Measures) -> list[Clue]:
    sizes = np.sqrt(np.append(shapely.area(measures.blocks), measures.solids[:, :2].prod(axis=1)))
    if not len(sizes):
        return [Clue("sides of", measures.usual_length, 13, 0.8, 0.5)] * bool(measures.length)
    return [
        Clue("buildings of", median(sizes), 13, 0.55, 1.5 * _weight(len(sizes))),
        Clue("heights of", median(measures.heights), 10, 0.8, _weight(len(measures.heights))),
    ]


def _wall_clues(measures: Measures) -> list[Clue]:
    weight, (thickness, room) = _weight(len(measures.strips)), measures.walls.T
    clues = [Clue("rooms of", median(room), 3, 0.7, weight)]
    if measures.paired > 0.3:
        clues = [Clue("walls of", measures.thickness, 0.19, 0.55, weight)]
        clues.append(Clue("rooms of", median(room[thickness > 0]), 3.5, 0.6, weight))
    return [
        *clues,
        Clue("heights of", median(measures.heights), 2.9, 0.4, _weight(len(measures.heights))),
        Clue("lines of", measures.usual_length, 5, 0.9, weight),
    ]


def _door_clues(layers: Sequence[DrawnLayer], kinds: Mapping[str, str]) -> list[Clue]:
    doors = [layer for layer in layers if kinds.get(layer.name) in ("door", "window")]
    in_blocks = [one for layer in layers for one in layer.strokes if one.block and kind_by_name(one.block) == "door"]
    radii = Measures([*doors, DrawnLayer("", strokes=in_blocks)]).quarters["radius"]
    if not len(radii):
        radii = Measures([layer for layer in layers if kinds.get(layer.name) == "wall"]).quarters["radius"]
        return [Clue("arcs of", _widest_common(radii), 0.85, 0.25, 0.4 * _weight(len(radii)))]
    return [Clue("doors of", _widest_common(radii), 0.85, 0.2, _weight(4 * len(radii)))]


def _widest_common(radii: np.ndarray) -> float:
    """Handles and fillets are quarter circles too, but small ones."""
    return median(radii[radii > np.quantile(radii, 0.9) / 3]) if len(radii) else 0.0


def _looks_like_degrees(layers: Sequence[DrawnLayer], size: float) -> bool:
    points, _ = vertices_of([stroke for layer in layers for stroke in layer.strokes])
    return 0 < size < 2e-3 and len(points) > 0 and bool((np.abs(points) <= (180, 90)).all())
