"""How much a search works, and what it says when that was not enough."""

import warnings

import numpy as np
import pytest
from oracles import agree

import mwspc
from mwspc.core import settings
from mwspc.engine.runlength import montecarlo
from mwspc.engine.runlength.curve import Curve
from mwspc.engine.search import planning
from mwspc.engine.search.root_finding import Goal, newton_search

HARD = {"m": 191, "n": 24, "smoothing": 0.2, "spread": True}  # its draws vary much


def found_and_said(*sizes, **request):
    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        found = mwspc.limits(*sizes, **request)
    return found, [each.text for each in found.messages if each.code == "imprecise"]


@pytest.fixture
def draws(monkeypatch):
    """Those of each estimate of a mean."""

    def counting(*arguments):
        curve = drawing(*arguments)
        counts.append(curve.draws)
        return curve

    counts, drawing = [], montecarlo._drawn_until_precise
    monkeypatch.setattr(montecarlo, "_drawn_until_precise", counting)
    return counts


@pytest.mark.parametrize("design", [{}, {"spread": True}, {"smoothing": 0.2, "spread": True}])
def test_max_draws_holds_for_the_whole_search(design, draws):
    _, said = found_and_said(100, 10, compute=True, rtol=2e-4, max_draws=5000, **design)
    # Every estimate is allowed the fewest draws that give an honest error.
    assert sum(each for each in draws if each > settings.LEAST_DRAWS) <= 5000 < 3 * sum(draws)
    assert ["max_draws" in text for text in said] == [True]


def test_settling_a_near_tie_obeys_the_work_cap(draws):
    found_and_said(125, 5, spread=True, compute=True, max_draws=256)
    assert max(draws) == 256


@pytest.fixture
def spent(monkeypatch):
    """The work of each estimate, under a cap of 2e7."""

    def spending(self, work, draws=0):
        works.append(work)
        spend(self, work, draws)

    works, spend = [], settings.Settings.spend
    monkeypatch.setattr(settings.Settings, "spend", spending)
    for module in (settings, planning):
        monkeypatch.setattr(module, "USUAL_WORK", 2 * 10**7)
    return works


@pytest.mark.parametrize(
    "call",
    [
        lambda: mwspc.arl(40, 1, 0.76, smoothing=0.2, rtol=1e-6),
        lambda: mwspc.compare(50, 5, shifts=[0.25, 0.5], rtol=1e-5),
        lambda: mwspc.reference_size(5, within=0.3, rtol=0.003),
    ],
    ids=["arl", "compare", "reference_size"],
)
def test_the_usual_cap_holds_for_a_whole_call_of_many_estimates(call, spent):
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        call()
    assert 5 * 10**6 < sum(spent) < 2.5 * 10**7
    assert {each.message.message.code for each in caught} == {"imprecise"}


def test_a_capped_plan_is_honest_and_max_draws_lifts_the_cap(spent):
    with pytest.warns(mwspc.MWSPCWarning, match="max_draws"):
        capped = mwspc.reference_size(5, within=0.3, rtol=0.008)
    whole = mwspc.reference_size(5, within=0.3, rtol=0.008, max_draws=10**7)
    assert whole.stderr < 0.008 * whole.m
    assert agree(capped.m, capped.stderr, whole.m, whole.stderr)


def test_the_usual_cap_holds_for_the_whole_search_too(spent):
    found, said = found_and_said(**HARD, rtol=1e-4)
    assert 10**7 < sum(spent) < 2.5 * 10**7  # the least that an estimate needs may pass the cap
    assert found.arl0 == pytest.approx(370, abs=4 * found.stderr)
    assert ["max_draws" in text for text in said] == [True]


def test_whoever_asked_for_no_precision_gets_one_per_cent_without_a_word(monkeypatch):
    monkeypatch.setattr(settings, "BRIEF_WORK", 10**6)
    found, said = found_and_said(**HARD)
    assert 0.003 < found.stderr / found.arl0 < 0.02
    assert not said
    again = mwspc.arl(191, 24, found.ucl, spread_ucl=found.spread_ucl, smoothing=0.2, rtol=0.003)
    assert agree(again.mean, again.stderr, found.arl0, found.stderr)


def test_whoever_asked_for_some_gets_it(monkeypatch):
    monkeypatch.setattr(settings, "BRIEF_WORK", 10**5)
    found = mwspc.limits(40, 5, smoothing=0.3, rtol=0.0012)
    assert found.stderr <= 0.0012 * found.arl0


def test_more_draws_are_not_advised_where_the_grids_hold_the_error():
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        mwspc.arl(8, 1, 0.75, smoothing=0.5, rtol=1e-4)  # Z often lands exactly on this limit
    (said,) = (each.message.message for each in caught)
    assert (said.code, "max_draws" in said.text) == ("imprecise", False)
    mwspc.arl(8, 1, 0.75, smoothing=0.5, rtol=1e-4 * said.facts["times"])


def test_a_mean_that_only_accompanies_the_limits_gets_few_draws():
    found = mwspc.limits(103, 8, smoothing=0.2, sides="upper", coverage=0.9, rtol=0.003)
    # 1.2594e14 within 0.3% at a limit of 0.624145, from 281,312 draws. It is steep in the limit.
    assert 1e13 < found.arl0 < 1e15
    assert found.trace[-1].draws < 5000
    assert not found.warnings


@pytest.mark.parametrize("cap", [{"rtol": 0.02}, {"rtol": 0.02, "max_draws": 26_000}])
def test_a_far_percentile_gets_the_draws_that_it_needs_in_every_step(cap):
    found, _ = found_and_said(300, 1, 50, smoothing=0.2, coverage=0.999, **cap)
    assert min(step.draws for step in found.trace if step.quantity == "percentile") >= 25_000


def test_a_value_just_short_of_the_target_does_not_end_a_search_that_must_reach_it():
    def evaluate(depths, must_converge):
        return Curve.known(depths, [500 * 1.001 ** (100 - depths[0])])

    # The slope is such that the second step falls just short, and only the first has reached.
    found, _ = newton_search(evaluate, Goal(500, "at-least", 0, 0, 1000), 0, 0.00098, 0.001)
    assert 500 <= found.values[0] < 502


@pytest.mark.parametrize(
    ("m", "arl0", "options"), [(278, 1000, {}), (1896, 500, {"coverage": 0.8, "smoothing": 0.7})]
)
def test_limits_next_to_the_end_of_the_range_meet_their_target(m, arl0, options):
    found = mwspc.limits(m, 1, arl0, **{"smoothing": 0.9, "rtol": 0.003} | options)
    assert (found.achieved or found.arl0) == pytest.approx(arl0, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_",
    [
        {"m": 61, "n": 2, "smoothing": 0.9, "coverage": 0.9},
        {"m": 42, "n": 14, "smoothing": 0.1},
        {"m": 16, "n": 1, "smoothing": 0.1, "sides": "upper", "run_length": 50, "probability": 0.1},
    ],
)
def test_a_refused_smoothed_pair_names_a_size_that_will_do_and_is_not_far_too_large(request_):
    with pytest.raises(mwspc.UnattainableError) as caught:
        mwspc.limits(**request_, spread=True)
    needed = caught.value.m_needed
    assert found_and_said(**request_ | {"m": needed}, spread=True)[0].m == needed
    with pytest.raises(mwspc.UnattainableError):
        mwspc.limits(**request_ | {"m": needed // 2}, spread=True)


def test_a_chart_shares_the_brief_allowance_among_its_sizes_in_any_order(spent, monkeypatch):
    monkeypatch.setattr(settings, "USUAL_WORK", 10**9)
    values, sizes = np.random.default_rng(0).normal(size=190), [16, 24, 20, 22, 18, 23, 19, 25, 23]
    reference = np.split(values, np.cumsum(sizes)[:-1])
    design = {"smoothing": 0.2, "spread": True}
    alone = mwspc.limits(190, 24, **design)
    work_alone = sum(spent)
    first = mwspc.Chart(reference, **design).limits(24)
    assert sum(spent) - work_alone < work_alone / 2
    assert first.ucl == pytest.approx(alone.ucl, abs=0.002)  # about 5% of the ARL0
    assert first.stderr < 0.02 * first.arl0
    chart = mwspc.Chart(reference, **design)
    chart.limits(16)
    assert chart.limits(24) == first
