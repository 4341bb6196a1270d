import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import convolved
from scipy import stats

from mwspc import signal_probability


def formula(chances, n, ucl):
    """Formula (2.9), corrected, in 60-digit arithmetic and by bisection."""
    with mpmath.workdps(60):
        a = [mpmath.mpf(float(x)) / mpmath.fsum(map(float, chances)) for x in chances]
        u = mpmath.mpf(ucl + 1) / n + mpmath.mpf(10) ** -15  # never exactly at the mean

        def moment(t, k):
            return mpmath.fsum(x * mpmath.exp(t * i) * (i - u) ** k for i, x in enumerate(a))

        low, high = mpmath.mpf(-300), mpmath.mpf(300)
        for _ in range(150):
            t = (low + high) / 2
            low, high = (t, high) if moment(t, 1) < 0 else (low, t)
        r = mpmath.sign(t) * mpmath.sqrt(2 * n * (t * u - mpmath.log(moment(t, 0))))
        scale = (1 - mpmath.exp(-t)) * mpmath.sqrt(n * moment(t, 2) / moment(t, 0))
        return float(mpmath.ncdf(-r) + mpmath.npdf(r) * (1 / scale - 1 / r))


def upper(chances, n, ucl):
    return signal_probability(chances, n, ucl, sides="upper", method="saddlepoint")


@pytest.mark.parametrize("ucl", [4, 30, 58, 59, 60, 61, 90, 118])
def test_saddlepoint_follows_the_formula_on_both_sides_of_the_mean(ucl):
    uneven = np.random.default_rng(0).dirichlet(np.ones(13))
    even = np.full(13, 1 / 13)  # its mean is exactly (59 + 1) / 10
    expected = [formula(row, 10, ucl) for row in (uneven, even)]
    assert upper([uneven, even], 10, ucl) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("nudge", [0, 1e-12, -1e-8, 1e-5, -1e-3, 3e-3, 1e-2])
def test_saddlepoint_is_smooth_through_the_mean_of_a_skewed_distribution(nudge):
    chances = [0.5 - nudge, 0.25, 0.125, 0, 0.125 + nudge]  # the mean is 1 + 4 nudge
    assert upper(chances, 8, 7) == pytest.approx(formula(chances, 8, 7), rel=1e-7)


def test_saddlepoint_is_exact_at_the_edges_of_the_support():
    chances = [0, 0.2, 0.5, 0.3, 0, 0]
    assert upper(chances, 4, 11) == pytest.approx(0.3**4, rel=1e-12)
    assert [upper(chances, 4, ucl) for ucl in (0, 3, 12, 20)] == [1, 1, 0, 0]
    assert [upper([0, 1, 0], 3, ucl) for ucl in (2, 3)] == [1, 0]


@pytest.mark.parametrize(
    ("chances", "n", "ucl", "expected"),
    [([1e-30, 1], 30, 20, 1), ([1e-40, 0.5, 0.5], 5, 4, 1), ([0.9, 0.1, 1e-100], 2, 1, 0.1**2)],
)
def test_saddlepoint_treats_tiny_cells_like_empty_ones(chances, n, ucl, expected):
    assert upper(chances, n, ucl) == pytest.approx(expected, rel=1e-6)


def test_saddlepoint_keeps_its_accuracy_in_a_far_tail():
    chances = stats.binom.pmf(np.arange(41), 40, 0.3)
    assert upper(chances, 20, 560) == pytest.approx(stats.binom.sf(560, 800, 0.3), rel=1e-3)
    assert upper(chances, 20, 560) < 1e-100


def test_saddlepoint_is_close_to_exact_at_n_25():
    rows = np.random.default_rng(1).dirichlet(np.ones(101), 19)
    expected = [convolved(row, 25, 793, 1707) for row in rows]
    assert signal_probability(rows, 25, 1707, method="LR") == pytest.approx(expected, rel=2e-3)


@settings(max_examples=200)
@given(
    sizes=st.lists(st.sampled_from([0, 1e-200, 1e-30, 1e-6, 0.1, 1, 3]), min_size=1, max_size=30),
    n=st.integers(1, 30),
    where=st.floats(0, 1),
)
def test_saddlepoint_is_a_probability_for_any_distribution(sizes, n, where):
    chances = np.roll([*sizes, 1], len(sizes) // 2) / (sum(sizes) + 1)
    ucl = int(where * len(sizes) * n)
    got = upper(chances, n, ucl)
    assert 0 <= got <= 1
    # Lumpy distributions are far from the formula's best, but must never fool it outright.
    assert abs(got - convolved(chances, n, None, ucl)) < 0.5
    if np.flatnonzero(chances)[-1] * n <= ucl:
        assert got == 0


def test_normal_matches_scipy():
    chances = np.random.default_rng(2).dirichlet(np.ones(21))
    mean, variance = stats.rv_discrete(values=(np.arange(21), chances)).stats()
    total = stats.norm(5 * mean, np.sqrt(5 * variance))
    got = signal_probability(chances, 5, 85, method="normal")
    assert got == pytest.approx(total.sf(85.5) + total.cdf(14.5), rel=1e-10)
