"""Bounds on the power that a face reflects or passes, by surface and angle.

They are quick to look up and err on the high side, so that what falls below a threshold even with them can be skipped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.geometry.face_index import Faces
from raytrace.geometry.panels import INSIDE, Panel
from raytrace.kernels.compiler import compiled, inlined
from raytrace.kernels.lanes.access import Reals, looked_up
from raytrace.kernels.lanes.choices import where
from raytrace.kernels.records import Array
from raytrace.physics.complexes import power
from raytrace.physics.fresnel import Surfaces, coefficients

# Both are estimates. The tests check that they lose no power against the solver of single paths.
TWIN_MARGIN = 2.0  # how much more than a straight path its twin by the ground may keep at the walls and an edge
GENTLE = 0.25  # m/m: the fall up to which that holds

_ANGLES = 32  # steps of the cosine of incidence
_SAMPLES_PER_STEP = 4
_STEEPER = 0.95  # a path that climbs or falls meets a wall at a cosine down to this share of the one in plan view
_CROSSED_SHARE = 0.15  # of the power, that walls met aslant may have turned into the other polarisation


class GainBounds(NamedTuple):
    """Power factors, as [surface, angle_step(cosine of incidence)]."""

    reflected: Array  # by a wall
    transmitted: Array
    bounced: Array  # reflected by a horizontal face
    through_floor: Array  # passed by a horizontal face
    bounced_or_steeper: Array  # the most of those two, at that angle or any steeper
    through_floor_or_steeper: Array
    scattered: Array  # by surface alone: per steradian and square metre
    wavenumber: float  # rad/m: the lowest, at which edges diffract most
    sends_only_v: bool  # whether the source is vertically polarised, at a single frequency
    extinction: float  # 1/m: the least that clutter takes from any path's power


def tabulate_bounds(
    by_frequency: Sequence[Surfaces], vertical_share: float | None, extinction: float = 0.0
) -> GainBounds:
    """Bounds that hold at each of several frequencies.

    `vertical_share` is the share of the source's power in V, which meets walls as TE and horizontal faces as TM.
    Without it, any ray may meet any face in either way.
    """
    r_te, r_tm, t_te, t_tm = np.max([_sampled_powers(surfaces) for surfaces in by_frequency], axis=0)
    if vertical_share is None:
        r_te = r_tm = np.maximum(r_te, r_tm)
        t_te = t_tm = np.maximum(t_te, t_tm)
    v = vertical_share or 0.0
    h = 1 - v
    crossed = _CROSSED_SHARE * np.maximum(r_te, r_tm)
    finishes = by_frequency[-1].finishes
    bounced = _largest_by_step(np.maximum(v * r_tm + h * r_te, crossed))
    through_floor = _largest_by_step(np.maximum(t_te, t_tm))
    return GainBounds(
        reflected=_largest_by_step(np.maximum(v * r_te + h * r_tm, crossed)),
        transmitted=_largest_by_step(v * t_te + h * t_tm),
        bounced=bounced,
        through_floor=through_floor,
        bounced_or_steeper=_or_steeper(bounced),
        through_floor_or_steeper=_or_steeper(through_floor),
        scattered=finishes["scattering"] ** 2 * finishes["peak"],
        wavenumber=min(surfaces.wavenumber for surfaces in by_frequency),
        sends_only_v=v > 0.999 and len(by_frequency) == 1,
        extinction=extinction,
    )


def _sampled_powers(surfaces: Surfaces) -> Array:
    """|R|² and |T|² for TE and TM, as [coefficient, surface, sample of the cosine]."""
    cosines = np.linspace(0, 1, _SAMPLES_PER_STEP * _ANGLES + 1)
    powers = np.zeros((4, len(surfaces.table), len(cosines)))
    _sample(surfaces, cosines, powers)
    return powers


def _largest_by_step(samples: Array) -> Array:
    columns = []
    for step in range(_ANGLES):
        first = int(_SAMPLES_PER_STEP * step * _STEEPER)
        last = _SAMPLES_PER_STEP * (step + 1)
        columns.append(samples[:, first : last + 1].max(axis=1))
    return np.stack(columns, axis=1)


def _or_steeper(table: Array) -> Array:
    return np.ascontiguousarray(np.maximum.accumulate(table[:, ::-1], axis=1)[:, ::-1])


@compiled
def _sample(surfaces: Surfaces, cosines: Array, powers: Array) -> None:
    """Fill in the table of `_sampled_powers`."""
    for surface in range(powers.shape[1]):
        for sample in range(len(cosines)):
            amplitudes = coefficients(surfaces, surface, cosines[sample])
            for coefficient in range(4):
                powers[coefficient, surface, sample] = power(amplitudes[coefficient])


@inlined
def left_by_clutter(bounds: GainBounds, length: Reals) -> Reals:
    """The most of its power that a path keeps over some metres. It may be given lanes."""
    return math.exp(-bounds.extinction * length) if bounds.extinction else 1.0


@inlined
def angle_step(cosine: float) -> int:
    """The column of a table for a cosine of incidence."""
    return min(int(abs(cosine) * _ANGLES), _ANGLES - 1)


@inlined
def bound_at(row: Array, cosines: Reals) -> Reals:
    """The bounds in one surface's row of a table, for one cosine of incidence or for lanes of them."""
    steps = abs(cosines) * _ANGLES
    return looked_up(row, where(steps < _ANGLES, steps, _ANGLES - 1))


@inlined
def surface_met(panel: Panel, cosine: float) -> int:
    """The surface, or INSIDE, that a ray meets on a panel. Its cosine of incidence is negative from the left."""
    return panel.left if cosine < 0.0 else panel.right


@inlined
def piece_bound(table: Array, faces: Faces, piece: int, cosine: float, low: float, high: float) -> float:
    """The largest bound in a table, among the panels of a piece of wall that lie between two heights."""
    largest = 0.0
    step = angle_step(cosine)
    for index in range(faces.pieces[piece].first, faces.pieces[piece].end):
        panel = faces.panels[index]
        surface = surface_met(panel, cosine)
        if surface != INSIDE and panel.top > low and panel.bottom <= high:
            largest = max(largest, table[surface, step])
    return largest
