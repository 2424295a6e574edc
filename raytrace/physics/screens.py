"""The field behind a row of absorbing screens: the Fresnel-Kirchhoff integral of docs/physics.md, equation (12).

Heights are counted from a string pulled taut over the screens. Turned by 45° in the complex plane, the integral is the
chance that a Brownian bridge clears them all. Expectation propagation finds that in a time linear in their number: each
screen is replaced by the Gaussian factor that leaves the same mean and variance. It is exact for one screen.
"""

import cmath
import math
from typing import NamedTuple

from raytrace.jit import Array, Record, inlined, kernel, record
from raytrace.physics.complexes import EIGHTH_TURN, inverse, power, root
from raytrace.physics.faddeeva import erfcx

# A Gaussian is held as its precision and its precision times its mean. `beyond` is what the far side says of a screen.
SCREEN = record(at="f8", drift="c16", top="c16", precision="c16", pull="c16", beyond="c16", beyond_pull="c16")

_CLEAR = 3.0  # standard deviations under the string at which a screen has no effect
_SWEEPS = 3
_FAR_TAIL = 36.0  # the squared argument from which a continued fraction keeps more digits


class Passage(NamedTuple):
    """`factor` multiplies the free-space field over the string's `length`. Slopes are in the direction of travel."""

    factor: complex
    length: float
    first_slope: float
    last_slope: float
    blocked: bool  # whether a screen cuts the straight line


@kernel
def pass_over(xs: Array, zs: Array, count: int, wavenumber: float, hull: Array, screens: Array) -> Passage:
    """From the first to the last of `count` points in order of x; those between are the tops of screens."""
    corners = _taut_string(xs, zs, count, hull)
    used, length, scale, last_x, last_z = 0, 0.0, math.sqrt(wavenumber), 0.0, 0.0
    for corner in range(corners - 1):
        a, b = hull[corner], hull[corner + 1]
        run, rise = xs[b] - xs[a], zs[b] - zs[a]
        span = math.sqrt(run * run + rise * rise)
        if corner:
            bend = math.sqrt((run / span - last_x) ** 2 + (rise / span - last_z) ** 2)
            screens[used].at, screens[used].drift, screens[used].top = length, EIGHTH_TURN * (scale * bend), 0j
            used += 1
        last_x, last_z = run / span, rise / span
        for index in range(a + 1, b):
            share = (xs[index] - xs[a]) / run
            top = (zs[index] - zs[a] - share * rise) * last_x * scale
            clearance = top * top / (span * share * (1.0 - share) * _CLEAR**2)
            if clearance < 1.0:
                # Turning a well-lit top back to the real axis fades its ripple, which no Gaussian could follow.
                turn = 0.25 * math.pi * (1.0 - clearance)
                screens[used].at, screens[used].drift = length + share * span, 0j
                screens[used].top = complex(top * math.cos(turn), top * math.sin(turn))
                used += 1
        length += span
    first_slope = (zs[hull[1]] - zs[0]) / (xs[hull[1]] - xs[0])
    factor = _chance(screens, used, length) if used else 1 + 0j
    return Passage(factor, length, first_slope, last_z / last_x, corners > 2)


@inlined
def _taut_string(xs: Array, zs: Array, count: int, hull: Array) -> int:
    corners = 0
    for index in range(count):
        while corners > 1:
            a, b = hull[corners - 2], hull[corners - 1]
            if (zs[b] - zs[a]) * (xs[index] - xs[a]) > (zs[index] - zs[a]) * (xs[b] - xs[a]):
                break
            corners -= 1
        hull[corners] = index
        corners += 1
    return corners


@inlined
def _chance(screens: Array, count: int, length: float) -> complex:
    for index in range(count):
        screens[index].beyond, screens[index].beyond_pull = 1.0 / (length - screens[index].at), 0j
    sweeps, product, exponent = _SWEEPS if count > 1 else 1, 1 + 0j, 0j
    for sweep in range(sweeps):
        mean, variance, last = 0j, 0j, length if sweep & 1 else 0.0
        for step in range(count):
            screen = screens[count - 1 - step if sweep & 1 else step]
            variance, last = variance + abs(screen.at - last), screen.at
            precision = inverse(variance)
            pull = mean * precision
            weight, own_exponent = _fit(screen, precision + screen.beyond, pull + screen.beyond_pull)
            screen.beyond, screen.beyond_pull = precision, pull
            before, variance = mean, inverse(precision + screen.precision)
            mean = (pull + screen.pull) * variance
            if sweep == sweeps - 1:
                product *= weight * root(variance * precision)
                exponent += own_exponent + 0.5 * (mean * (pull + screen.pull) - before * pull)
    closing = inverse(variance + (length - last))
    return product * root(length * closing) * cmath.exp(exponent - 0.5 * mean * mean * closing)


@inlined
def _fit(screen: Record, precision: complex, pull: complex) -> tuple[complex, complex]:
    """Fit a screen's factor to the Gaussian that all else gives. Returns its scale, as a weight and an exponent."""
    variance = inverse(precision)
    deviation, shifted = root(variance), (pull - screen.drift) * variance
    height = (screen.top - shifted) * inverse(deviation)
    tail, excess, narrowing = _truncated(height)
    mean, new_precision = screen.top + deviation * excess, precision * inverse(narrowing)
    screen.precision, screen.pull = new_precision - precision, mean * new_precision - pull
    exponent = screen.top * (pull - screen.drift - 0.5 * screen.top * precision) - 0.5 * mean * mean * new_precision
    return tail * inverse(root(narrowing)), exponent


@inlined
def _truncated(height: complex) -> tuple[complex, complex, complex]:
    """Of a unit normal above `height`: its share times exp(height²/2), its mean less `height`, and its variance."""
    if height.real > 0.0 and power(height) > _FAR_TAIL:
        second = 2.0 * inverse(height + 3.0 * inverse(height + 4.0 * inverse(height + 5.0 * inverse(height))))
        excess = inverse(height + second)
        return inverse(height + excess) / math.sqrt(math.tau), excess, excess * (second - excess)
    tail = 0.5 * erfcx(height * math.sqrt(0.5))
    mean = inverse(tail) / math.sqrt(math.tau)
    return tail, mean - height, 1.0 - mean * (mean - height)
