"""The chance that a Brownian bridge clears a row of complex thresholds, by expectation propagation.

Each threshold is replaced by the Gaussian factor that leaves the same mean and variance, so the time is linear in their
number. It is exact for one.
"""

import cmath
import math
from typing import TypeAlias

from raytrace.jit import Array, Record, inlined, kernel, record
from raytrace.physics.complexes import inverse, power, root
from raytrace.physics.faddeeva import erfcx

# What all before a place says of it: a mean, a variance, and a scale held as a weight and an exponent.
Message: TypeAlias = tuple[complex, complex, complex, complex]
PINNED: Message = (0j, 0j, 1 + 0j, 0j)

# At `at`, the bridge must pass above `top`, and is weighted by exp(−drift·height). `messages` are those that reached it
# going forward and back. `beyond` is the far side's Gaussian, held as its precision and its precision times its mean.
THRESHOLD = record(at="f8", drift="c16", top="c16", beyond="c16", beyond_pull="c16", messages=("c16", (2, 4)))

_FAR_TAIL = 36.0  # the squared argument from which a continued fraction keeps more digits
_NORMAL = 1.0 / math.sqrt(math.tau)


@kernel
def chance(row: Array, count: int, entry: Message, length: float, whole: float, both_ways: bool) -> complex:
    """For the last `length` of a bridge that is `whole` long. With `both_ways`, the messages going back are wanted."""
    for index in range(count):
        row[index].beyond, row[index].beyond_pull = 1.0 / (length - row[index].at), 0j
    mean, variance, weight, exponent = entry
    last = 0.0
    for sweep in range(3 if count > 1 or both_ways else 1):
        back = sweep & 1
        mean, variance, weight, exponent = PINNED if back else entry
        last = length if back else 0.0
        for step in range(count):
            one = row[count - 1 - step if back else step]
            variance, last, kept = variance + abs(one.at - last), one.at, one.messages[back]
            kept[0], kept[1], kept[2], kept[3] = mean, variance, weight, exponent
            precision = inverse(variance)
            pull = mean * precision
            own_precision, own_pull, scale, own_exponent = _fit(one, precision + one.beyond, pull + one.beyond_pull)
            one.beyond, one.beyond_pull = precision, pull
            before, variance = mean, inverse(precision + own_precision)
            mean = (pull + own_pull) * variance
            if sweep or count == 1:
                weight *= scale * root(variance * precision)
                exponent += own_exponent + 0.5 * (mean * (pull + own_pull) - before * pull)
    closing = inverse(variance + (length - last))
    return weight * root(whole * closing) * cmath.exp(exponent - 0.5 * mean * mean * closing)


@inlined
def _fit(one: Record, precision: complex, pull: complex) -> tuple[complex, complex, complex, complex]:
    """A threshold's factor, fitted to the Gaussian that all else gives: its precision, pull, weight and exponent."""
    sharpness = root(precision)
    deviation = inverse(sharpness)
    tail, excess, widening = _truncated(one.top * sharpness - (pull - one.drift) * deviation)
    mean, new_precision = one.top + deviation * excess, precision * widening
    exponent = one.top * (pull - one.drift - 0.5 * one.top * precision) - 0.5 * mean * mean * new_precision
    return new_precision - precision, mean * new_precision - pull, tail * root(widening), exponent


@inlined
def _truncated(height: complex) -> tuple[complex, complex, complex]:
    """Of a unit normal above `height`: its share times exp(height²/2), its mean less `height`, and its precision."""
    if height.real > 0.0 and power(height) > _FAR_TAIL:
        # Denominators of Laplace's continued fraction, from the innermost out.
        fifth = height * height + 5.0
        fourth = height * (fifth + 4.0)
        third = height * fourth + 3.0 * fifth
        second = height * third + 2.0 * fourth
        tail, excess = second * inverse(height * second + third), third * inverse(second)
        return tail * _NORMAL, excess, second * second * inverse(2.0 * fourth * second - third * third)
    tail = 0.5 * erfcx(height * math.sqrt(0.5))
    mean = inverse(tail) * _NORMAL
    return tail, mean - height, inverse(1.0 - mean * (mean - height))
