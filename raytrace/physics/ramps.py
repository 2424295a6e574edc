"""Smooth changes from 0 to 1, which hand over from one approximation to another without a step."""

from raytrace.kernels.compiler import inlined


@inlined
def smooth_step(x: float) -> float:
    """From 0 at x = 0 to 1 at x = 1, with no kink at either."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


@inlined
def ramp(x: float, span: tuple[float, float]) -> float:
    """A smooth step from 0 at the start of a span to 1 at its end. The span may run downwards."""
    return smooth_step((x - span[0]) / (span[1] - span[0]))


@inlined
def fade_out(x: float) -> float:
    """1 up to x = ½, and 0 from x = 1."""
    return ramp(x, (1.0, 0.5))
