import csv
import math
from pathlib import Path

import numpy as np
import pytest
from oracles import agree
from scipy import integrate, stats

import mwspc
from mwspc.core.settings import Settings
from mwspc.engine.runlength.model import Model
from mwspc.engine.runlength.sample import Sample

with (Path(__file__).parents[2] / "data" / "conditional.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:6]))
def test_reference_values(row):
    shape = row["distribution"].replace("any", "normal")
    sizes = int(row["m"]), int(row["n"]), int(row["ucl"])
    perf = mwspc.performance(
        *sizes, sides=row["sides"], shift=float(row["shift"]), distribution=shape, rtol=0.0015
    )
    assert agree(perf.mean, perf.stderr, float(row["arl"]), float(row["stderr"]))
    got = [perf.std, perf.quantile(0.05), perf.quantile(0.95), perf.run_length_cdf(100)]
    expected = [float(row[key]) for key in ("std", "q05", "q95", "p_run_le_100")]
    assert got == pytest.approx(expected, rel=0.02)
    assert all(0 <= each.stderr <= 3 * 0.0015 * 1.01 * each for each in got)


def test_single_values_match_the_beta_distribution():
    p = stats.beta(6, 995)  # six of the 1,001 spacings signal
    perf = mwspc.performance(1000, 1, ucl=997)
    assert perf.mean == pytest.approx(p.expect(lambda x: 1 / x))
    assert perf.std == pytest.approx(math.sqrt(p.expect(lambda x: x**-2) - perf.mean**2))
    assert perf.quantile(0.05) == pytest.approx(1 / p.ppf(0.95))
    assert perf.run_length_cdf(50) == pytest.approx(p.expect(lambda x: 1 - (1 - x) ** 50))


@pytest.mark.parametrize("chart", [(1000, 1, 997), (100, 5, 435)])
def test_run_length_quantiles_invert_the_distribution(chart):
    perf = mwspc.performance(*chart, rtol=0.005)
    for q in (0.001, 0.5, 0.99):
        length = perf.run_length_quantile(q)
        assert perf.run_length_cdf(length - 1) < q <= perf.run_length_cdf(length)
        assert (length.stderr > 0) == (chart[1] > 1)


def test_the_first_subgroup_signals_at_the_false_alarm_rate():
    first = mwspc.performance(100, 5, 435, rtol=0.003).run_length_cdf(1)
    assert agree(first, first.stderr, mwspc.false_alarm_rate(100, 5, 435))


def test_answers_do_not_depend_on_the_order_of_asking():
    one, other = (mwspc.performance(300, 5, 1304, rtol=0.01) for _ in range(2))
    asked_first = one.quantile(0.001), one.quantile(0.5)
    assert (other.quantile(0.5), other.quantile(0.001)) == asked_first[::-1]
    with pytest.raises(mwspc.ArgumentError, match="max_draws"):
        one.quantile(1e-8)


def test_moments_that_do_not_exist_are_infinite():
    heavy = mwspc.performance(50, 25, 800, sides="upper", rtol=0.02)  # alpha is 1.5
    assert heavy.mean < math.inf == heavy.std
    heavier = mwspc.performance(50, 25, 1000, sides="upper", rtol=0.02)
    assert heavier.quantile(0.5) < math.inf == heavier.mean
    never = mwspc.performance(50, 5, 250)
    assert (never.run_length_cdf(10), never.run_length_quantile(0.5)) == (0, math.inf)


def test_a_shift_away_from_a_bounded_tail_may_never_signal():
    assert (
        mwspc.arl(100, 5, lcl=80, sides="lower", shift=0.5, distribution="gamma").mean == math.inf
    )


@pytest.mark.parametrize(("ucl", "shift"), [(45, 1.0), (45, -0.5), (49, 1.5)])
def test_shifted_single_values_match_quadrature(ucl, shift):
    # The chart signals above order statistic ucl + 1. At 49 the ARL is infinite in control, and
    # finite after the shift.
    def integrand(x):
        log_density = (
            ucl * stats.norm.logcdf(x) + (49 - ucl) * stats.norm.logsf(x) + stats.norm.logpdf(x)
        )
        return 50 * math.comb(49, ucl) * math.exp(log_density - stats.norm.logsf(x - shift))

    got = mwspc.arl(50, 1, ucl, sides="upper", shift=shift, rtol=0.003)
    assert agree(got.mean, got.stderr, integrate.quad(integrand, -3, 40, points=[1, 3])[0])


def test_shifts_of_either_sign_and_in_either_unit():
    up = mwspc.arl(100, 5, 420, sides="upper", shift=1, distribution="laplace")
    wide = stats.laplace(7, 3)
    down = mwspc.arl(
        100, 5, lcl=80, sides="lower", shift=-wide.std(), distribution=wide, shift_units="raw"
    )
    assert agree(up.mean, up.stderr, down.mean, down.stderr)


def test_a_huge_shift_the_wrong_way_warns():
    with pytest.warns(mwspc.MWSPCWarning, match="too large to compute"):
        mwspc.arl(100, 5, 435, sides="upper", shift=-1000, distribution="laplace")


@pytest.mark.parametrize("method", ["saddlepoint", "fixed-reference"])
def test_the_approximations_survive_a_shift_that_leaves_only_tiny_cells(method):
    assert mwspc.arl(100, 5, 435, shift=12, method=method).mean == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize("shape", ["normal", "uniform", "t(3)", "exponential", "weibull"])
@pytest.mark.parametrize("shift", [1e6, -1e6])
def test_a_huge_shift_signals_at_once(shape, shift):
    got = mwspc.arl(100, 5, 435, shift=shift, distribution=shape)
    assert got.mean == pytest.approx(1, abs=4 * got.stderr + 1e-9)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        ("cauchy", "shift_units='raw'"),
        ("t(2)", "no standard deviation"),
        ("gaussian", "unknown"),
        ("gamma(x)", "numbers"),
        ("gamma(-1)", "valid value"),
        ("beta(2)", r"beta\(a, b\)"),
        (stats.poisson(3), "continuous"),
        (stats.norm, "frozen"),
    ],
)
def test_unusable_distributions_are_explained(distribution, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.arl(100, 5, 435, shift=1, distribution=distribution)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0.05, 0.5, 0.95])
def test_the_standard_error_of_a_screened_percentile_is_honest(q):
    # At n=2 and lcl=2, p = a0^2 + 2 a0 a1, which two million plain draws give far more precisely.
    first, second, _ = np.random.default_rng(0).dirichlet([1, 1, 59], 2_000_000).T
    precise = np.quantile(1 / (first * (first + 2 * second)), q)
    model, runs = Model(60, 2, "lower"), []
    for seed in range(150):
        curve = Sample(model, [1], Settings(rtol=0.01, seed=seed), q).percentiles()
        runs.append((curve.values[0] - precise) / curve.errors[0])
        assert curve.draws > 1000
    # The share of 150 has a deviation of 1.8%.
    assert 0.88 <= np.mean(np.abs(runs) <= 1.96) <= 0.995
