import math
import re

import numpy as np
import pytest
from oracles import agree
from scipy import stats

import mwspc


def computed(*sizes, **design):
    return mwspc.limits(*sizes, compute=True, **design)


@pytest.mark.parametrize(
    ("m", "n", "sides", "target", "rule", "ucl", "arl0", "error"),
    [  # From the neighbouring rows of data/arl0.csv.
        (125, 5, "two-sided", 400, "nearest", 540, 396.56, 0.43),
        (125, 5, "two-sided", 400, "at-least", 541, 421.08, 0.47),
        (125, 5, "two-sided", 380, "nearest", 539, 373.73, 0.40),
        (200, 2, "two-sided", 201.0, "nearest", 386, 215.97, 0.22),  # nearer as a ratio only
        (100, 5, "upper", 500, "nearest", 419, 488.94, 0.49),
        (100, 5, "upper", 500, "at-least", 420, 523.42, 0.52),
        (25, 5, "upper", 450, "nearest", 100, 443.29, 0.54),
    ],
)
def test_limits_match_the_reference_values(m, n, sides, target, rule, ucl, arl0, error):
    found = computed(m, n, target, sides=sides, rule=rule)
    assert (found.lcl, found.ucl) == (m * n - ucl if sides == "two-sided" else None, ucl)
    assert found.source == "computed"
    assert found.stderr <= 0.001 * found.arl0
    assert agree(found.arl0, found.stderr, arl0, error)


def test_a_lower_chart_mirrors_an_upper_one():
    found = computed(100, 5, 500, sides="lower")
    assert (found.lcl, found.ucl) == (500 - 419, None)


@pytest.mark.parametrize(
    ("m", "n", "target"),
    [(3000, 10, 370), (5000, 2, 1e4), (1000, 25, 1e9), (400, 5, 1.01), (3000, 1000, 50)],
)
def test_the_attained_arl0_is_that_of_the_limits(m, n, target):
    found = computed(m, n, target, rtol=0.003)
    direct = mwspc.arl(m, n, found.ucl, seed=1, rtol=0.003)
    assert agree(found.arl0, found.stderr, direct.mean, direct.stderr)
    assert found.arl0 == pytest.approx(target, rel=0.03)


@pytest.mark.parametrize("method", ["fixed-reference", "false-alarm", "exact-false-alarm"])
def test_shortcut_methods_pick_the_nearest_by_their_own_measure(method):
    found = mwspc.limits(3750, 7, 400, method=method)
    around = [mwspc.arl(3750, 7, found.ucl + step, method=method).mean for step in (-1, 0, 1)]
    assert found.arl0 == pytest.approx(around[1], rel=1e-9)
    assert np.abs(np.log(np.array(around) / 400)).argmin() == 1


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ((10, 5, 20), {"method": "normal"}, "mean is infinite"),
        ((100, 5, 1e7), {"method": "FA"}, "exact-false-alarm"),
        ((10, 5, 370), {"method": "exact-false-alarm", "sides": "lower"}, "true ARL0 is finite"),
        ((100, 5, 370), {"coverage": 1e-20}, "coverage must be"),
    ],
)
def test_an_approximation_that_breaks_down_says_so(sizes, options, message):
    with pytest.raises(mwspc.MWSPCError, match=message):
        mwspc.limits(*sizes, **options)


def test_the_trace_follows_table_2():
    found = computed(375, 7, 400, method="LR")
    first, second, *rest = found.trace
    assert (first.method, first.ucl, first.lcl) == ("false-alarm", 2145, 480)  # printed: 2146
    assert (second.method, second.ucl) == ("fixed-reference", 2138)
    assert all(step.method == "saddlepoint" and step.draws and step.stderr for step in rest)
    assert (found.ucl, found.arl0) in [(step.ucl, step.arl0) for step in rest]


def test_single_values_use_the_closed_form():
    found = mwspc.limits(1110, 1, 370, rule="at-least")
    assert (found.lcl, found.ucl, found.arl0, found.stderr) == (2, 1108, 370, 0)
    assert found.source == "closed-form"
    assert mwspc.limits(1000, 1, 500, sides="upper").ucl == 997


def test_a_distant_arl0_warns():
    with pytest.warns(mwspc.MWSPCWarning, match="% above the target of 370"):
        assert computed(20, 5, 370, rtol=0.002).ucl == 86


def test_an_unattainable_target_names_the_best_and_the_size_that_would_do():
    with pytest.raises(mwspc.UnattainableError, match=r"ARL0 of 100\. .* m=370 would do"):
        mwspc.limits(100, 1)
    assert mwspc.limits(340, 1).arl0 == 340  # within 10%
    with pytest.raises(mwspc.UnattainableError, match="m=370"):
        mwspc.limits(340, 1, rule="at-least")
    with pytest.raises(mwspc.UnattainableError, match="infinite"):
        mwspc.limits(1, 1)


@pytest.mark.filterwarnings("ignore:At m=")
def test_the_size_that_would_do_does():
    with pytest.raises(mwspc.UnattainableError) as caught:
        computed(12, 2, 370)
    assert str(caught.value.m_needed) in re.findall(r"m=(\d+)", str(caught.value))
    assert (
        370 <= computed(caught.value.m_needed, 2, 370, rule="at-least", rtol=0.01).arl0 < math.inf
    )


@pytest.mark.parametrize("sides", ["two-sided", "upper"])
def test_coverage_is_met_by_the_narrowest_limits(sides):
    found = mwspc.limits(125, 5, 300, coverage=0.95, sides=sides, rtol=0.003)
    at, narrower = (
        mwspc.performance(125, 5, ucl, sides=sides, seed=1, rtol=0.003).quantile(0.05)
        for ucl in (found.ucl, found.ucl - 1)
    )
    assert agree(found.achieved, found.achieved.stderr, at, at.stderr)
    assert narrower - 4 * narrower.stderr < 300 <= found.achieved


def test_the_early_alarm_bound_is_met_by_the_narrowest_limits():
    found = mwspc.limits(125, 5, run_length=100, probability=0.1)
    at, narrower = (
        mwspc.performance(125, 5, ucl, seed=1).run_length_cdf(100)
        for ucl in (found.ucl, found.ucl - 1)
    )
    assert agree(found.achieved, found.achieved.stderr, at, at.stderr)
    assert found.achieved <= 0.1 < narrower


def test_both_criteria_for_single_values_match_the_beta_distribution():
    def p(lcl):
        return stats.beta(2 * lcl, 20_001 - 2 * lcl)

    lcl = mwspc.limits(20_000, 1, 300, coverage=0.9).lcl
    assert p(lcl + 1).cdf(1 / 300) < 0.9 <= p(lcl).cdf(1 / 300)
    lcl = mwspc.limits(20_000, 1, run_length=50, probability=0.1).lcl
    chances = [p(k).expect(lambda x: 1 - (1 - x) ** 50, lb=0, ub=0.02) for k in (lcl, lcl + 1)]
    assert chances[0] <= 0.1 < chances[1]


def test_the_planned_size_is_about_the_smallest_that_will_do():
    def share(m):
        a = np.random.default_rng(0).dirichlet(np.ones(m + 1), 20_000)
        arl0 = 1 / mwspc.signal_probability(a, 5, computed(m, 5, 370).ucl)
        return np.mean(np.abs(arl0 / 370 - 1) <= 0.4)

    plan = mwspc.reference_size(5, 370, within=0.4, share=0.8)
    assert agree(plan.share, plan.share.stderr, share(plan.m), 0.003)
    assert share(round(0.85 * plan.m)) < 0.8 <= plan.share
    assert 0 < plan.stderr < 0.03 * plan.m


@pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
@pytest.mark.parametrize("sides", ["two-sided", "upper"])
@pytest.mark.parametrize(("within", "share"), [(0.5, 0.95), (0.4, 0.7), (1.5, 0.9)])
def test_for_single_values_no_smaller_size_would_do(sides, within, share):
    """Against each m in turn, with its own limits and SciPy's beta distribution."""

    def passes(m):
        try:
            lcl = computed(m, 1, 20, sides=sides.replace("upper", "lower")).lcl
        except mwspc.UnattainableError:
            return False
        signalling = lcl * (2 if sides == "two-sided" else 1)
        p = stats.beta(signalling, m + 1 - signalling)
        not_too_short = p.cdf(1 / (20 * (1 - within))) if within < 1 else 1
        return not_too_short - p.cdf(1 / (20 * (1 + within))) >= share

    plan = mwspc.reference_size(1, 20, within=within, share=share, sides=sides)
    assert plan.m == next(filter(passes, range(1, 1000)))


def test_planning_for_single_values_and_for_tiny_sizes():
    plan = mwspc.reference_size(1, 100, within=0.3, share=0.9)
    p = stats.beta(2 * plan.limits.lcl, plan.m + 1 - 2 * plan.limits.lcl)
    assert plan.share == pytest.approx(p.cdf(1 / 70) - p.cdf(1 / 130))
    assert plan.share >= 0.9
    assert mwspc.reference_size(10, 50, within=2, rtol=0.1).m < 30
