"""Local cubic interpolation that estimates its own error."""

from bisect import bisect_left
from collections.abc import Sequence


def nearest(nodes: Sequence[float], x: float) -> list[int]:
    """The indices of up to four ascending nodes around x, the closest first."""
    first = max(0, min(bisect_left(nodes, x) - 2, len(nodes) - 4))
    return sorted(range(first, min(first + 4, len(nodes))), key=lambda i: abs(nodes[i] - x))


def weights(nodes: Sequence[float], x: float) -> list[float]:
    """Lagrange's weights on all the nodes given."""
    found = []
    for node in nodes:
        weight = 1.0
        for other in nodes:
            if other != node:
                weight *= (x - other) / (node - other)
        found.append(weight)
    return found


def interpolate(nodes: Sequence[float], values: Sequence[float], x: float) -> tuple[float, float]:
    """The value at x, and what the farthest node added to it: a generous estimate of the error."""
    chosen = nearest(nodes, x)
    xs, differences = [nodes[i] for i in chosen], [values[i] for i in chosen]
    total, term, product = differences[0], 0.0, 1.0
    for order in range(1, len(xs)):  # Newton's divided differences
        for i in range(len(xs) - order):
            differences[i] = (differences[i + 1] - differences[i]) / (xs[i + order] - xs[i])
        product *= x - xs[order - 1]
        term = differences[0] * product
        total += term
    return total, abs(term)
