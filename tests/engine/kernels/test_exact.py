from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import convolved, enumerated, limits_for
from scipy import stats

from mwspc import signal_probability
from mwspc.engine.kernels import variants
from mwspc.engine.kernels.exact import Exact, contour

SIDES = ["two-sided", "upper", "lower"]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-290)


def rows_of(kind, m, count, rng):
    """Distributions that are hard in different ways."""
    rows = rng.standard_exponential((count, m + 1))
    cells = np.arange(m + 1)
    if kind == "sparse":
        rows *= rng.random(rows.shape) < 0.2
    elif kind == "lattice":
        rows *= cells % 3 == 0
    elif kind == "wild":
        rows *= 10.0 ** rng.uniform(-40, 0, rows.shape)
    elif kind == "peaked":
        rows *= np.exp(-np.abs(cells - m / 2) * rng.uniform(0, 60 / m, (count, 1)))
    elif kind == "shifted":
        rows *= cells >= rng.integers(0, m + 1, (count, 1))
    rows[rows.sum(axis=1) == 0, m // 2] = 1
    return rows / rows.sum(axis=1, keepdims=True)


KINDS = ["flat", "sparse", "lattice", "wild", "peaked", "shifted"]


@pytest.mark.parametrize("counts", [(1, 1), (3, 1, 2), (0, 2, 0, 5), (1, 0, 0, 0, 4), (0, 7, 0)])
@pytest.mark.parametrize("sides", SIDES)
def test_every_limit_matches_rational_enumeration(counts, sides):
    chances = [Fraction(count, sum(counts)) for count in counts]
    m = len(counts) - 1
    for n in range(1, 5):
        for depth in range(-1, m * n // (2 if sides == "two-sided" else 1)):
            lcl, ucl = limits_for(m, n, sides, depth)
            got = signal_probability(np.array(chances, float), n, ucl, lcl=lcl, sides=sides)
            assert got == close(float(enumerated(chances, n, lcl, ucl)))


@settings(max_examples=150)
@given(
    m=st.integers(1, 300),
    n=st.integers(1, 40),
    where=st.floats(0, 0.999),
    sides=st.sampled_from(SIDES),
    kind=st.sampled_from(KINDS),
    seed=st.integers(0, 2**32),
)
def test_any_distribution_matches_naive_convolution(m, n, where, sides, kind, seed):
    rows = rows_of(kind, m, 3, np.random.default_rng(seed))
    depth = int(where * m * n / (2 if sides == "two-sided" else 1)) - 1
    lcl, ucl = limits_for(m, n, sides, depth)
    got = signal_probability(rows, n, ucl, lcl=lcl, sides=sides)
    assert got == close([convolved(row, n, lcl, ucl) for row in rows])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("m", "n", "depth", "drops"),
    [(100, 10, 223, False), (400, 30, 4100, True), (60, 200, 5200, True)],
)
def test_the_inversion_never_understates_its_error(kind, m, n, depth, drops):
    rows = rows_of(kind, m, 9, np.random.default_rng(m))
    depths = np.array([depth - 7, depth, depth + 1])
    layout = contour(m, n, depths, 1e-8)
    assert bool(len(layout.dropped)) == drops
    tails, errors = np.zeros((2, len(rows), 3))
    variants.compiled.invert(rows, layout, tails, errors)
    truth = np.array([[convolved(row, n, d + 1, None) for d in depths] for row in rows])
    claimed = np.isfinite(tails) & np.isfinite(errors)
    assert (np.abs(tails - truth) <= errors + 1e-12 * truth + 1e-300)[claimed].all()
    if kind == "flat":  # and on usual rows the bound is good enough to need no second try
        assert np.mean(errors < 1e-8 * tails) > 0.8


@pytest.mark.parametrize(("m", "n", "chance"), [(20, 25, 0.5), (500, 5, 0.3), (40, 1000, 0.9)])
def test_tails_down_to_1e_minus_100_match_the_binomial(m, n, chance):
    # A sum of n binomials is binomial, so SciPy has the answer.
    cells = stats.binom.pmf(np.arange(m + 1), m, chance)
    total = stats.binom(m * n, chance)
    for size in (1e-3, 1e-20, 1e-50, 1e-100):
        lcl = int(total.ppf(size))
        got = signal_probability(cells, n, lcl=lcl, sides="lower")
        assert got == close(total.cdf(lcl - 1))
        assert 0 < got < size


def test_many_depths_at_once_match_one_at_a_time():
    rows = rows_of("flat", 150, 9, np.random.default_rng(1))
    depths = [250, 300, 301, 420]
    expected = [[convolved(row, 10, d + 1, 1500 - d - 1) for d in depths] for row in rows]
    assert Exact(150, 10, "two-sided", depths)(rows) == close(np.array(expected))


def test_nearly_certain_signals_at_large_n():
    rows = rows_of("flat", 3, 20, np.random.default_rng(2))
    expected = [convolved(row, 1000, 1200, 1800) for row in rows]
    assert signal_probability(rows, 1000, 1800) == close(expected)


def test_shapes_and_layouts_of_input():
    rows = rows_of("flat", 30, 5, np.random.default_rng(3))
    batch = signal_probability(rows, 5, 130)
    assert isinstance(signal_probability(list(rows[0]), 5, 130), float)
    assert signal_probability(np.asfortranarray(rows), 5, 130) == close(batch)
    assert signal_probability(rows * (1 + 1e-7), 5, 130) == close(batch)
    assert signal_probability(rows[:0], 5, 130).shape == (0,)
