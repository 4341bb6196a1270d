import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.shift import Shift


def linear_program(m, n, depth, sides):
    """Alpha from its definition: the cheapest shrinking that starves every way to signal."""
    ways = [
        np.bincount(cells, minlength=m + 1)
        for cells in itertools.combinations_with_replacement(range(m + 1), n)
        if sum(cells) <= depth or (sides == "two-sided" and sum(cells) >= m * n - depth)
    ]
    best = math.inf
    for whole in range(m + 1):  # the spacings sum to 1, so one of them cannot shrink
        bounds = [(0, 0 if cell == whole else None) for cell in range(m + 1)]
        found = optimize.linprog(
            np.ones(m + 1), -np.array(ways), -np.ones(len(ways)), bounds=bounds
        )
        best = min(best, found.fun if found.success else math.inf)
    return best


@pytest.mark.parametrize(("m", "n"), [(6, 1), (7, 2), (6, 3), (7, 4), (5, 6)])
@pytest.mark.parametrize("sides", ["lower", "two-sided"])
def test_alpha_solves_the_linear_program(m, n, sides):
    for depth in range(m * n // (2 if sides == "two-sided" else 1)):
        assert Model(m, n, sides).alpha(depth) == pytest.approx(linear_program(m, n, depth, sides))


@pytest.mark.parametrize(
    ("distribution", "powers"),
    [
        (stats.norm(), (1, 1)),
        (stats.laplace(), (1, 1)),
        (stats.t(3), (1, 1)),
        (stats.gamma(2), (math.inf, 1)),  # no new value can fall below the shift
        (stats.uniform(), (math.inf, 0)),
        (stats.gumbel_r(), (math.exp(0.5), 1)),  # G(x) = F(x)^exp(delta)
    ],
)
def test_tail_powers_of_a_shift(distribution, powers):
    assert Shift(distribution, 0.5).tail_powers == pytest.approx(powers, rel=1e-5)
