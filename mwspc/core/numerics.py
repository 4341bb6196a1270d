"""Arithmetic that several parts need, and that must not wait for SciPy's import.

There is the normal tail, with the gamma tail that is made from it; and local cubic interpolation,
in which what the farthest node adds is a generous estimate of the error.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence

from mwspc.core.types import Floats


def unit_for(values: Floats) -> float:
    """A power of two near the largest. Dividing by it changes no digit, and prevents overflow."""
    return math.ldexp(1, math.frexp(float(abs(values).max()))[1] - 1)


def normal_tail(z: float) -> float:
    """The chance that a standard normal value is above z."""
    return math.erfc(z / math.sqrt(2)) / 2


def gamma_tail(z: float, skew: float) -> float:
    """The same for a standardised gamma value, by Wilson and Hilferty's cube root."""
    skew = max(skew, 1e-6)
    return normal_tail(6 / skew * (math.cbrt(1 + z * skew / 2) - 1) + skew / 6)


def weights(nodes: Sequence[float], x: float) -> tuple[list[float], list[float]]:
    """Lagrange's weights on the nodes, and the part of each that is due to the last node."""
    full, added, last = [], [], nodes[-1]
    for node in nodes:
        weight = 1.0
        for other in nodes:
            if other != node:
                weight *= (x - other) / (node - other)
        full.append(weight)
        added.append(weight * (x - node) / (x - last) if x != last else 0.0)
    return full, added


def interpolate(nodes: Sequence[float], values: Sequence[float], x: float) -> tuple[float, float]:
    """The value at x through up to four of the ascending nodes, and its error."""
    count = min(4, len(nodes))
    first = max(0, min(bisect_left(nodes, x) - 2, len(nodes) - count))
    xs, differences = nodes[first : first + count], list(values[first : first + count])
    if abs(x - xs[0]) > abs(x - xs[-1]):  # the farthest goes last
        xs, differences = xs[::-1], differences[::-1]
    total, term, product = differences[0], 0.0, 1.0
    for order in range(1, count):  # Newton's divided differences
        for i in range(count - order):
            differences[i] = (differences[i + 1] - differences[i]) / (xs[i + order] - xs[i])
        product *= x - xs[order - 1]
        term = differences[0] * product
        total += term
    return total, abs(term)
