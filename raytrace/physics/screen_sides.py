"""How a wave is spread across its path. Distances are in *zone widths*, which are about one Fresnel radius."""

from raytrace.kernels.compiler import inlined

FREE_OF_NAN = True  # see kernels/compiler.py

REACH = 1.0  # zone widths, beyond which nothing beside a path has any effect


@inlined
def share_beyond(aside: float) -> float:
    """That of the field which passes further to the left than `aside`, from 1 at −REACH to 0 at REACH.

    It has a knife edge's value and slope at 0, so that a narrow slit passes its width. It lacks the edge's long tail.
    """
    within = min(max(aside, -REACH), REACH)
    return 0.5 - within + 0.5 * within * abs(within)
