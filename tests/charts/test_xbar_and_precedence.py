import math

import numpy as np
import pytest
from oracles import agree
from scipy import integrate, special, stats

import mwspc
from mwspc.charts import precedence, xbar

TABLE_4 = {
    50: 3.01996,
    75: 3.05156,
    100: 3.06535,
    150: 3.07715,
    300: 3.08607,
    500: 3.08848,
    750: 3.08935,
    1000: 3.08969,
    1500: 3.08996,
    2000: 3.09007,
}


@pytest.mark.parametrize(("m", "printed"), TABLE_4.items())
def test_xbar_constants_match_table_4(m, printed):
    assert xbar.constant(m, 5, 500, "two-sided") == pytest.approx(printed, abs=0.003)


@pytest.mark.parametrize(
    ("m", "n", "sides"), [(30, 5, "upper"), (20, 50, "two-sided"), (10**6, 1, "lower")]
)
def test_xbar_constants_match_scipy_quadrature(m, n, sides):
    k, s = xbar.constant(m, n, 200, sides), stats.chi(m - 1, scale=(m - 1) ** -0.5)
    spreads = np.linspace(s.ppf(1e-12), s.isf(1e-40), 1201)
    z = np.linspace(-14, 14, 1401)[:, None]
    p = special.ndtr(-k * spreads - z * math.sqrt(n / m))
    if sides == "two-sided":
        p += special.ndtr(z * math.sqrt(n / m) - k * spreads)
    inner = integrate.simpson(stats.norm.pdf(z) * s.pdf(spreads) / p, x=spreads)
    assert integrate.simpson(inner, x=z[:, 0]) == pytest.approx(200, rel=1e-4)


def test_the_xbar_chart_judges_means(reference):
    result = mwspc.XbarChart(reference, arl0=500).monitor(
        [[60, 70, 80, 50, 65], [130, 120, 110, 100, 140]]
    )
    reach = xbar.constant(125, 5, 500, "two-sided") * reference.std(ddof=1) / math.sqrt(5)
    assert (result.lcl[0], result.ucl[0]) == pytest.approx((62 - reach, 62 + reach))
    assert (result.statistics.tolist(), result.signals.tolist()) == ([65, 120], [False, True])
    assert "if the data are normal" in " ".join(result.summary(details=True).split())


@pytest.mark.parametrize(
    ("m", "n", "rank", "sides"),
    [(125, 5, 7, "two-sided"), (100, 4, 9, "two-sided"), (100, 5, 12, "upper")],
)
def test_the_precedence_arl0_matches_simulation(m, n, rank, sides):
    low, high, _ = np.random.default_rng(0).dirichlet([rank, rank, m + 1 - 2 * rank], 400_000).T
    runs = 1 / (
        stats.binom.sf(n // 2, n, high) + (sides == "two-sided") * stats.binom.sf(n // 2, n, low)
    )
    assert agree(
        precedence.arl0(m, n, rank, sides), 0, runs.mean(), runs.std() / math.sqrt(len(runs))
    )


def test_the_precedence_arl0_matches_closed_forms_next_to_divergence():
    assert precedence.arl0(500, 1, 1, "two-sided") == pytest.approx(500, rel=1e-6)
    assert precedence.arl0(50, 2, 3, "upper") == pytest.approx(50 * 49 / 2, rel=1e-6)  # E x^-2


def test_an_even_subgroup_signals_only_when_most_of_it_is_out(reference):
    result = mwspc.PrecedenceChart(reference, arl0=430).monitor(
        [[60, 70, 900, 900], [60, 900, 900, 900]]
    )
    assert (result.statistics.tolist(), result.signals.tolist()) == ([70, 900], [False, True])


@pytest.mark.parametrize("kind", [mwspc.XbarChart, mwspc.PrecedenceChart])
def test_too_small_a_reference_is_unattainable(kind):
    with pytest.raises(mwspc.UnattainableError):
        kind([1, 3, 2, 4], sides="upper").limits(9)
