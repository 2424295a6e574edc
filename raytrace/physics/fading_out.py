"""The ramp by which a term is given up without a step."""

from raytrace.kernels.compiler import inlined


@inlined
def fade_out(x: float) -> float:
    """1 up to x = ½ and 0 from x = 1, with no kink between."""
    x = min(max(2.0 - 2.0 * x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)
