"""What the plan's solvers are given."""

from typing import NamedTuple

from raytrace.engine.field.radio import Radio
from raytrace.engine.records.plan_sequences import Forest
from raytrace.engine.solve.plan.bundles.facades import Streets
from raytrace.engine.solve.plan.world import World
from raytrace.kernels.vectors import Vector


class Problem(NamedTuple):
    """All that stays the same while the paths from one source are solved at one frequency."""

    world: World
    forest: Forest
    streets: Streets
    radio: Radio
    source: Vector  # m
    exhaustive: bool  # whether to take no short cut, as a check on those
    is_sparing: bool  # whether paths are so many that a close guess may take the place of a bound
