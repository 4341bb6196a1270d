"""The expected chances come from SciPy's quantile and distribution functions, value by value."""

import numpy as np
import pytest
from scipy import stats

import mwspc
from mwspc.engine.runlength import distributions
from mwspc.engine.runlength.shift import Shift

NAMES = [
    "normal", "laplace", "logistic", "uniform", "exponential", "cauchy", "gamma(2)", "gamma(0.3)",
    "t(5)", "lognormal(2)", "weibull", "beta(2, 3)", "gumbel_r", "pareto(3)", "triang(0.2)",
]  # fmt: skip


def tails_by_table(shift, u, upper):
    """A reference of one value has two cells, which are G's two tails there."""
    spacings = np.column_stack([1 - u, u] if upper else [u, 1 - u])
    return shift.spacings(spacings)


@pytest.mark.parametrize(("delta", "scale"), [(0.7, 1), (-2.5, 1), (0, 2), (0.3, 0.5), (40, 1)])
@pytest.mark.parametrize("name", NAMES)
def test_both_tails_keep_their_digits(name, delta, scale):
    process = distributions.resolve(name)[0]
    shift, rng = Shift(process, delta, scale), np.random.default_rng(0)
    u = np.concatenate([rng.random(500) / 2, 10 ** rng.uniform(-9, -1, 500)])
    for upper in (False, True):
        moved = shift.undone(process.isf(u) if upper else process.ppf(u))
        expected = np.column_stack([process.cdf(moved), process.sf(moved)])
        assert tails_by_table(shift, u, upper) == pytest.approx(expected, rel=2e-6, abs=1e-13)
    assert shift.table.error < 1e-7


@pytest.mark.parametrize("name", ["normal", "laplace", "t(5)", "logistic"])
@pytest.mark.parametrize("delta", [1, -1])
def test_far_tails_keep_their_digits(name, delta):
    process, u = distributions.resolve(name)[0], 10.0 ** -np.linspace(10, 200, 300)
    found = tails_by_table(Shift(process, delta), u, False)[:, 0]
    assert found == pytest.approx(process.cdf(process.ppf(u) - delta), rel=1e-5, abs=0)


def test_a_whole_reference_gets_the_differences():
    process = stats.gamma(2, 1e6, 1e-3)
    uniform = np.random.default_rng(1).dirichlet(np.ones(41), 21)
    ordered = process.ppf(np.cumsum(uniform[:, :-1], axis=1))
    expected = np.diff(process.cdf(ordered - 1e-3), prepend=0, append=1)
    assert Shift(process, 1e-3).spacings(uniform) == pytest.approx(expected, abs=1e-6)


def test_a_histogram_with_a_gap_is_served_and_its_error_is_told():
    process = stats.rv_histogram(([3, 9, 0, 0, 4, 1, 7, 2], np.arange(9.0)), density=True)()
    shift, u = Shift(process, 0.4), np.random.default_rng(2).random(2000)
    expected = process.cdf(process.ppf(u) - 0.4)
    assert tails_by_table(shift, u, False)[:, 0] == pytest.approx(expected, abs=1e-6)
    assert shift.table.error < 1e-7


def test_noise_in_a_distribution_goes_into_the_standard_error():
    class Noisy(type(stats.logistic)):
        def _cdf(self, x):
            calls.append(np.size(x))
            return super()._cdf(x + 1e-3 * np.sin(1e7 * x))

    calls, noisy = [], Noisy(name="noisy")()
    with pytest.warns(mwspc.MWSPCWarning, match="standard error"):
        found = mwspc.arl(50, 5, 217, shift=1, distribution=noisy, rtol=0.0005)
    clean = mwspc.arl(50, 5, 217, shift=1, distribution="logistic")
    assert abs(found.mean - clean.mean) < 4 * np.hypot(found.stderr, clean.stderr)
    assert sum(calls) < 50_000


def test_the_circular_von_mises_is_taken_on_one_turn():
    rng = np.random.default_rng(3)
    references = np.sort(rng.vonmises(0, 1, (4000, 30)))
    chances = np.diff(np.clip(stats.vonmises.cdf(references - 0.8, 1), 0, 1), prepend=0, append=1)
    lengths = 1 / mwspc.signal_probability(chances, 5, 120)
    found = mwspc.arl(30, 5, 120, shift=0.8, shift_units="raw", distribution="vonmises(1)")
    assert abs(found.mean - lengths.mean()) < 4 * stats.sem(lengths)
