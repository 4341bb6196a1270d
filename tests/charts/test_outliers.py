"""Fences for single values, and the stuck gauge. test_rates.py has their false rates."""

import json
import math

import numpy as np
import pytest
from matplotlib import pyplot
from samples import RECORDS, against, headline
from scipy import special, stats

import mwspc
from mwspc.findings.tail_models import End
from mwspc.findings.tails import Tails

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def singles(reference, new, **options):
    chart = mwspc.Chart(np.reshape(reference, (-1, 1)), smoothing=0.2, **options)
    return chart.monitor(np.reshape(new, (-1, 1)))


def named(outliers):
    return [(each.label, each.value, each.side) for each in outliers]


@pytest.mark.parametrize(("count", "n", "arl0"), [(50, 1, 370), (25, 5, 370), (40, 3, 1000)])
def test_the_fences_are_those_of_the_formula(count, n, arl0):
    """It is in docs/methods.md, and SciPy has its parts."""
    values = np.random.default_rng(0).gamma(2, size=(count, n))
    m, chance = values.size, 1 / (2 * n * arl0)
    k, z = round(1.5 * math.sqrt(m)), stats.norm.ppf((np.arange(m) + 0.625) / (m + 0.25))
    c = k * (((k + 1) / ((m + 1) * chance)) ** (1 / k) - 1)
    reach, expected = stats.t.isf(chance, m - 1) * math.sqrt(1 + 1 / m), []
    for sign in (-1, 1):
        ordered = np.sort(sign * values.ravel())
        fits = {
            g: stats.linregress(z * special.exprel(g * z), ordered) for g in np.arange(-15, 16) / 10
        }
        g = max(max(fits, key=lambda each: fits[each].rvalue), 0) * (1 + m**-0.5)
        line = stats.linregress(z * special.exprel(g * z), ordered)
        shaped = line.intercept + line.slope * reach * special.exprel(g * reach)
        u, *largest = ordered[-k - 1 :]
        beyond = max(u + c * (np.mean(largest) - u) - shaped, 0)
        expected.append(sign * (shaped + (0.3 if n == 1 else 0.5) * beyond))
    found = mwspc.Chart(values, arl0=arl0, smoothing=0.2, auto=False).monitor(values[:1]).fences
    assert list(found) == pytest.approx(expected, abs=np.diff(np.sort(values.ravel())).min() + 0.01)


def test_an_exponential_value_passes_the_exponential_fence_with_the_designed_chance():
    references = np.sort(np.random.default_rng(0).exponential(size=(20_000, 50)))
    chances = np.exp([-End(each.tolist(), 50, 0).fence(0.002) for each in references])
    assert abs(chances.mean() - 0.002) < 4 * chances.std() / math.sqrt(len(chances)) < 0.0002


@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(0.5)])
def test_with_a_huge_reference_the_upper_fence_is_its_quantile(law):
    """Roughly, since g is fitted only to a tenth and a heavier tail is allowed for."""
    fences = Tails(law.rvs(2_000_000, random_state=0), 1, 0.04).fences(1, 370, "upper")
    assert law.sf(fences.upper) == pytest.approx(1 / 740, rel=0.3)


def test_the_fences_come_closer_as_steady_values_gather():
    uppers = []
    for seed in range(40):
        values = np.random.default_rng(seed).normal(size=400)
        result = singles(values[:20], values[20:], auto=False)
        uppers.append(result.fences_in_turn(False)[1])
        assert result.fences.upper == uppers[-1][-1]
    first, *_, last = np.median(uppers, axis=0)
    assert stats.norm.isf(1 / 740) < last < first - 0.5


def test_a_fault_does_not_widen_the_fences():
    values = np.random.default_rng(0).normal(size=450)
    values[60::20] += 9
    result = singles(values[:50], values[50:], auto=False)
    assert set(range(10, 400, 20)) <= {each.index for each in result.outliers}


def test_what_the_reference_does_several_times_is_no_outlier():
    values = np.random.default_rng(0).normal(size=60)
    values[5::12] = 20 + np.arange(5) / 10
    result = singles(values, [0, 20.5, 0, 60, 0, -20])
    assert (result.reference.outliers, [each.value for each in result.outliers]) == ([], [60, -20])
    assert "usual-spikes" in [each.code for each in result.messages]


def test_a_spike_is_an_outlier_and_out_of_specification(run):
    line = f"chart {RECORDS / 'spike.csv'} {against(run, 'viscosity')} --usl 52"
    code, output, _ = run(f"{line} --json --fail-unless-clear")
    found = json.loads(output)
    assert (code, found["status"], found["ok"], found["signals"]) == (3, "attention", False, [])
    assert found["outliers"] == [
        {"label": "2026-03-13", "value": 53.0, "side": "upper", "median": False}
    ]
    assert found["fences"]["upper"] == pytest.approx(51.5, abs=0.2)
    first = headline(run(line)[1])
    assert all(words in first for words in ("53", "2026-03-13", "outlier", "specification"))
    assert run(f"{line} --fail-on-signal")[0] == 0


def test_the_headline_names_the_latest_first_even_when_it_is_too_early(reference):
    result = singles(reference, [-9000, 7000])
    assert (result.too_early, result.status) == (True, "unknown")
    assert named(result.outliers) == [("1", -9000, "lower"), ("2", 7000, "upper")]
    assert 0 < repr(result).index("7000") < repr(result).index("-9000")


def test_an_outlier_is_named_beside_a_signal(reference):
    result = mwspc.Chart(reference).monitor([[130, 122, 140, 119, 125], [5, 30, 60, 90, 9000]])
    assert (result.status, named(result.outliers)) == ("signal", [("2", 9000, "upper")])
    assert "9000" in repr(result)


@pytest.mark.parametrize(("sides", "side"), [("upper", "upper"), ("lower", "lower")])
def test_only_the_watched_side_has_a_fence(sides, side, reference):
    old = np.append(reference, [-5000, 5000])
    result = singles(old, [-9000, 60, 7000], sides=sides)
    assert [name for name, fence in result.fences._asdict().items() if fence is not None] == [side]
    assert [each.side for each in result.outliers + result.reference.outliers] == [side, side]


def test_a_missing_value_does_not_move_the_fences(reference):
    chart = mwspc.Chart(reference.reshape(25, 5))
    upper = chart.monitor([reference[:5]]).fences.upper
    new = [[60, 61, 62, np.nan, upper + side * 1e-6] for side in (-1, 1)]
    assert [each.label for each in chart.monitor(new).outliers] == ["2"]


def test_medians_have_fences_of_their_own():
    rng = np.random.default_rng(0)
    old = rng.normal(size=(40, 25))
    new = rng.normal(size=(8, 25)) / 4
    new[3] += 3
    new[5, 0] = 50
    result = mwspc.Chart(old, medians=True, smoothing=0.2).monitor(new)
    assert result.median_fences.upper < 3 < new[3].max() < result.fences.upper
    found = [(each.label, each.value, each.median) for each in result.outliers]
    assert found == [("4", np.median(new[3]), True), ("6", 50, False)]


def test_one_slip_in_the_reference_does_not_hide_another():
    found = mwspc.chart(RECORDS / "two_slips.csv", reference_subgroups="all")
    assert named(found.reference.outliers) == [("4", -40, "lower"), ("42", -10, "lower")]
    assert (found.status, found.to_dict()["reference"]["flagged"]) == ("attention", ["4", "42"])


def test_a_gross_slip_in_the_reference_does_not_widen_the_fences():
    values = np.random.default_rng(0).normal(size=50)
    with_it, without = (singles(each, [0], auto=False) for each in ([*values, 1e6], values))
    assert with_it.fences == pytest.approx(without.fences, rel=0.01)


@pytest.mark.parametrize("far", [5000, -1e300])
def test_a_far_outlier_flattens_nothing_in_the_picture(far, reference):
    new = reference.reshape(25, 5).copy()
    new[6, 2] = far
    result = mwspc.Chart(reference).monitor(new)
    assert (result.ok, result.status, result.outliers[0].value) == (False, "attention", far)
    assert [each.code for each in result.messages if each.level == "warning"] == ["outlier"]
    figure = result.plot().figure
    low, high = figure.axes[0].get_ylim()
    assert -150 < low < 0 < 124 < high < 275
    assert f"{far:g}" in [text.get_text().split(" ")[0] for text in figure.axes[0].texts]
    pyplot.close(figure)


def test_a_result_that_is_continued_keeps_its_outliers(reference):
    chart = mwspc.Chart(reference)
    first = chart.monitor([[5, 30, 60, 90, 9000]])
    assert named(chart.monitor([reference[:5]], after=first).outliers) == [("1", 9000, "upper")]


def test_a_stuck_gauge(run):
    line = f"chart {RECORDS / 'stuck.csv'} {against(run, 'weights')} --json"
    found = json.loads(run(line)[1])
    assert (found["status"], found["ok"], found["change"]) == ("attention", False, None)
    assert found["stuck"] == [
        {"first": "2026-04-01", "last": "2026-04-30", "value": 50.37, "count": 150}
    ]
    assert [m["code"] for m in found["messages"] if m["level"] != "note"] == ["stuck-gauge"]


def test_how_long_a_run_may_be_depends_on_the_references_ties():
    rng = np.random.default_rng(0)
    fine, rare = rng.normal(size=50), rng.poisson(0.1, 50)
    assert [run.count for run in singles(fine, [0.3, -1, *[0] * 6, 1]).stuck] == [6]
    assert singles(fine, [0.3, -1, 0, 0, 1]).stuck == []
    assert singles(rare, [0] * 60).stuck == []


def test_a_value_far_from_zero_is_named_with_all_its_digits(reference):
    result = singles(10_000_000 + reference / 100, [10_000_000.5, 10_000_009.25])
    assert "10000009.25" in repr(result)


def test_five_unlike_slips_in_a_reference_do_not_hide_each_other():
    values = np.random.default_rng(0).normal(size=60)
    values[5::12] = 20 * 3.0 ** np.arange(5)
    assert len(singles(values, [0]).reference.outliers) == 5
