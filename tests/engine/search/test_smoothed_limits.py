import numpy as np
import pytest
from oracles import agree, sample_agrees, shares_against, smoothed_runs

import mwspc


@pytest.mark.parametrize(
    ("m", "n", "sides", "smoothing", "ucl", "arl0"),
    [  # Rows of data/charts.csv, turned round.
        (20, 1, "two-sided", 0.2, 0.765, 368.388),
        (100, 1, "two-sided", 0.05, 0.62, 347.881),
        (200, 1, "upper", 0.2, 0.735, 420.955),
        (500, 10, "two-sided", 0.3, 0.61, 265.065),
    ],
)
def test_the_limits_for_a_simulated_arl0(m, n, sides, smoothing, ucl, arl0):
    found = mwspc.limits(m, n, arl0, sides=sides, smoothing=smoothing, compute=True)
    assert found.ucl == pytest.approx(ucl, abs=3e-4)  # which is about 1% of the ARL0
    assert found.lcl == (None if sides == "upper" else pytest.approx(1 - found.ucl))
    assert found.arl0 == pytest.approx(arl0, rel=0.003)
    assert found.to_dict()["smoothing"] == smoothing
    again = mwspc.arl(m, n, found.ucl, sides=sides, smoothing=smoothing)
    assert agree(again.mean, again.stderr, found.arl0)


def test_a_lower_chart_mirrors_an_upper_one():
    upper, lower = (mwspc.limits(60, 2, sides=s, smoothing=0.3) for s in ("upper", "lower"))
    assert (lower.ucl, lower.lcl) == (None, pytest.approx(1 - upper.ucl, abs=3e-4))


@pytest.mark.parametrize("seed", range(4))
def test_at_least_means_at_least(seed):
    found = mwspc.limits(125, 5, smoothing=0.2, rule="at-least", seed=seed, compute=seed > 0)
    assert 370 <= found.arl0 < 372


@pytest.mark.slow
@pytest.mark.parametrize("sides", ["two-sided", "lower"])
def test_the_bound_on_early_false_alarms(sides):
    found = mwspc.limits(40, 2, run_length=30, probability=0.2, sides=sides, smoothing=0.2)
    rng = np.random.default_rng(0)
    draw = shares_against(rng.random((40_000, 40)), lambda k: rng.random((k, 2)))
    lengths = smoothed_runs(draw, 40_000, 0.2, found.lcl, found.ucl, longest=31)
    assert 0.198 < found.achieved <= 0.2 - 2 * found.achieved.stderr * 0.99
    assert sample_agrees(lengths <= 30, found.achieved)


@pytest.mark.slow
def test_the_guaranteed_percentile():
    found = mwspc.limits(30, 1, 15, coverage=0.8, smoothing=0.2, rtol=0.003)
    rng, runs = np.random.default_rng(0), 500
    draw = shares_against(np.repeat(rng.random((500, 30)), runs, 0), lambda k: rng.random((k, 1)))
    means = (
        smoothed_runs(draw, 500 * runs, 0.2, found.lcl, found.ucl).reshape(-1, runs).mean(axis=1)
    )
    assert 15 <= found.achieved < 15.7
    assert sample_agrees(means >= found.achieved, 0.8)


@pytest.mark.parametrize(("m", "n", "smoothing"), [(8, 1, 0.2), (15, 1, 0.02), (20, 10, 0.1)])
def test_a_design_out_of_reach_names_a_size_that_does(m, n, smoothing):
    with pytest.raises(mwspc.UnattainableError, match="too small") as caught:
        mwspc.limits(m, n, smoothing=smoothing)
    found = mwspc.limits(caught.value.m_needed, n, smoothing=smoothing, rtol=0.01)
    assert found.arl0 == pytest.approx(370, rel=0.04)


def test_the_plain_chart_refuses_and_names_smoothing():
    with pytest.raises(mwspc.UnattainableError, match=r"Or use smoothing=0\.2"):
        mwspc.limits(50, 1)
    with pytest.raises(mwspc.UnattainableError, match=r"So would 15 values with smoothing=0\.2"):
        mwspc.limits(10, 1)


def test_the_reference_size():
    plan = mwspc.reference_size(1, 100, within=0.5, share=0.8, smoothing=0.2, rtol=0.05)
    perf = mwspc.performance(plan.m, 1, plan.limits.ucl, smoothing=0.2, rtol=0.005)
    # Whatever lies outside the band, 20% in all, is split between its two sides.
    shares = np.linspace(0.01, 0.99, 99)
    inside = np.mean([50 <= perf.quantile(q) <= 150 for q in shares])
    assert plan.limits.smoothing == 0.2
    assert inside == pytest.approx(0.8, abs=0.04)


def test_a_mean_that_lucky_references_carry_is_a_warning():
    with pytest.warns(mwspc.MWSPCWarning, match="a few lucky reference samples"):
        found = mwspc.limits(40, 1, sides="upper", smoothing=0.05, rtol=0.01)
    perf = mwspc.performance(40, 1, found.ucl, sides="upper", smoothing=0.05, rtol=0.02)
    assert perf.run_length_quantile(0.5) < found.arl0 / 10
