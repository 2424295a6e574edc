"""How the particles of a run are spent, and how their samples are read. Thin clutter and thick want different ways."""

import math
from typing import NamedTuple

import numpy as np

USUAL_CELL_COUNT = 4000  # of a lattice's core
_LEAST_BRIGHT_SHARE = 0.3  # of the usual count of bright particles, in a small scene


class Sampling(NamedTuple):
    """None of these changes what a run gives on average, but for how far it is blurred."""

    quota: int  # the fewest particles that a bank sends on, for all that it is given
    bright_particles: float  # about how many more are shared out among the banks by their brightness
    lightest: float  # of its usual particle: the least power that a bank sends on as it is
    lobe_odds: float  # those with which the forward lobe is chosen, as a share of the true odds
    downward_chance: float  # of a particle that is scattered outside the lobe
    even_share: float  # see `particles.near_horizon`
    has_whole_parts: bool  # whether all of a part goes with its first particle, unseen by the rest, which saves casts
    radius_in_cells: float  # of a neighbourhood
    even_squared_shift: float  # up to which a neighbourhood keeps that radius
    source_rays: int = 24_000  # that shed the first power


def in_thick_clutter(cell_count: float) -> Sampling:
    """Where power is scattered many times, and changes smoothly within a room."""
    return Sampling(
        quota=int(np.clip(20_000 / cell_count, 12, 128)),
        bright_particles=350_000 * _bright_share(cell_count),
        lightest=0.2,
        lobe_odds=1.0,
        downward_chance=0.5,
        even_share=1.0,
        has_whole_parts=False,
        radius_in_cells=1.3,
        even_squared_shift=0.6,
    )


def in_thin_clutter(cell_count: float) -> Sampling:
    """Where most of what is scattered is lost to the sky, and much of the rest goes far.

    Few particles reach a street or a yard, so there are more, and more of them go down or far off. Little comes back to
    a bank that has been served. Beams and shadows are sharper than the cells.
    """
    return Sampling(
        quota=min(math.ceil(6000 / cell_count), 24),
        bright_particles=700_000 * _bright_share(cell_count),
        lightest=0.7,
        lobe_odds=0.5,
        downward_chance=0.8,
        even_share=0.6,
        has_whole_parts=True,
        radius_in_cells=1.0,
        even_squared_shift=0.06,
    )


def _bright_share(cell_count: float) -> float:
    return float(np.clip(math.sqrt(cell_count / USUAL_CELL_COUNT), _LEAST_BRIGHT_SHARE, 1))
