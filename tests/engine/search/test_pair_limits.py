import math

import numpy as np
import pytest
from oracles import agree, pair_runs, sample_agrees

import mwspc


def simulated(found, count=20_000):
    rng = np.random.default_rng(0)
    return pair_runs(
        rng.gamma(2, size=(count, found.m)),
        lambda k: rng.gamma(2, size=(k, found.n)),
        found.smoothing, found.lcl, found.ucl, found.spread_ucl,
    )  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "n", "options"),
    [
        (60, 5, {}),
        (60, 4, {"sides": "lower"}),
        (60, 4, {"sides": "upper", "rule": "at-least"}),
        (60, 1, {"smoothing": 0.2}),
    ],
)
def test_the_stated_arl0_is_that_of_either_panel(m, n, options):
    found = mwspc.limits(m, n, 40, spread=True, rtol=0.002, **options)
    assert found.stderr <= 0.006 * found.arl0
    assert (40 if "rule" in options else 36) <= found.arl0 < 44
    assert sample_agrees(simulated(found), found.arl0, found.stderr)


@pytest.mark.parametrize(("m", "n"), [(125, 5), (60, 10), (200, 3)])
def test_no_neighbouring_limit_makes_the_panels_more_equal(m, n):
    found = mwspc.limits(m, n, spread=True)
    steps = (-1, 0, 1)
    location = [math.log(mwspc.arl(m, n, found.ucl + step).mean) for step in steps]
    spread = [math.log(mwspc.arl(m, n, spread_ucl=found.spread_ucl + step).mean) for step in steps]
    gaps = abs(np.subtract.outer(location, spread))
    noise = 4 * 0.003 * math.sqrt(2)  # the search knows each ARL0 to 0.3%
    assert gaps[1, 1] <= min(gaps[1].min(), gaps[:, 1].min()) + noise


def test_smoothed_panels_are_equal_too():
    found = mwspc.limits(50, 1, 100, smoothing=0.2, spread=True, rtol=0.002)
    location = mwspc.arl(50, 1, found.ucl, smoothing=0.2, rtol=0.002)
    spread = mwspc.arl(50, 1, spread_ucl=found.spread_ucl, smoothing=0.2, rtol=0.002)
    assert location.mean == pytest.approx(spread.mean, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "smoothing"), [(5, None), (1, 0.2)])
def test_early_alarms_are_bounded(n, smoothing):
    found = mwspc.limits(
        60, n, run_length=10, probability=0.2, spread=True, smoothing=smoothing, rtol=0.003
    )
    assert 0.17 < found.achieved <= 0.2
    assert sample_agrees(simulated(found, 10_000) <= 10, found.achieved, found.achieved.stderr)


@pytest.mark.parametrize(("n", "smoothing"), [(5, None), (1, 0.3)])
def test_coverage_is_met(n, smoothing):
    options = {"smoothing": smoothing, "rtol": 0.004}
    found = mwspc.limits(80, n, 20, coverage=0.8, spread=True, **options)
    assert 20 <= found.achieved < 23
    perf = mwspc.performance(80, n, found.ucl, spread_ucl=found.spread_ucl, seed=1, **options)
    again = perf.quantile(0.2)
    assert agree(again, again.stderr, found.achieved, found.achieved.stderr)


@pytest.mark.filterwarnings("ignore:At m=")  # so small a reference has coarse steps
def test_a_refusal_names_a_reference_that_would_do():
    with pytest.raises(mwspc.UnattainableError, match="with the spread panel") as caught:
        mwspc.limits(10, 12, 5000, spread=True, rtol=0.01)
    found = mwspc.limits(caught.value.m_needed, 12, 5000, spread=True, rule="at-least", rtol=0.01)
    assert found.arl0 >= 5000


def test_the_plain_chart_has_no_spread_limit():
    assert mwspc.limits(125, 5).to_dict()["spread_ucl"] is None
    with pytest.raises(mwspc.ArgumentError, match="spread"):
        mwspc.limits(125, 5, spread=320)
