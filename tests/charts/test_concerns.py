"""A chart without a signal claims only that, and says what it may have missed."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from samples import CASES, headline
from scipy import stats
from systems import words_of

import mwspc
from mwspc.core.wording import p_value

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def remedies(result):
    return [concern.options for concern in result.concerns]


def commands(output):
    return [words_of(line)[1:] for line in output.splitlines() if line.startswith("  mwspc ")]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("spread_doubles.csv", "more spread out than the reference"),
        ("small_shift.csv", "have shifted up"),
    ],
)
def test_each_case_gets_its_warning_and_a_command_that_signals(name, words, run):
    line = "chart --reference-subgroups 25 --fail-on-signal --csv out.csv"
    status, output, errors = run(line, CASES / name)
    assert status == 0
    assert headline(output).startswith("ATTENTION")
    assert words in headline(output)
    assert words in errors
    assert json.loads(run(f"{line} --json", CASES / name)[1])["signals"] == []
    assert "--csv" not in commands(output)[0]
    assert run("", *commands(output)[0])[1].startswith("SIGNAL")
    assert all(run("", *command)[0] == 0 for command in commands(output)[1:])


def test_a_gauge_stuck_at_its_floor_is_called_that_and_no_shift():
    result = mwspc.chart(CASES / "stuck_gauge.csv", reference_subgroups=25)
    codes = [each.code for each in result.messages if each.level == "warning"]
    assert (result.ok, result.change, codes) == (False, None, ["stuck-gauge", "limit-out-of-reach"])


def test_a_gauge_that_was_stuck_hides_no_later_shift(reference):
    new = np.tile([20.5, 55.5, 80.5, 105.5, 118.5], (30, 1))
    new[2:4] = 60
    result = mwspc.Chart(reference).monitor(new)
    assert len(result.stuck) == 1
    assert {"smoothing": 0.2} in remedies(result)


def test_a_steady_record_has_no_concerns(reference):
    result = mwspc.Chart(reference).monitor(reference.reshape(25, 5))
    headline = "No signal in 25 subgroups: the process looks steady."
    assert (result.summary().splitlines()[0], result.concerns) == (headline, [])
    assert 'class="verdict clear"' in result.to_html()


@pytest.mark.parametrize("process", [stats.norm(), stats.gamma(2), stats.t(5)])
@pytest.mark.parametrize(("m", "shape"), [(125, (20, 5)), (60, (200, 5))])
@pytest.mark.slow
def test_steady_data_seldom_get_a_warning(process, m, shape):
    rng = np.random.default_rng(0)
    references, new = (process.rvs((1000, *size), random_state=rng) for size in ((m,), shape))
    results = map(lambda old, more: mwspc.Chart(old).monitor(more), references, new)
    # Outliers come at a rate for each subgroup, which test_rates.py holds to its own target.
    warned = [any(m.code.startswith("unsignalled") for m in each.messages) for each in results]
    assert 0 < np.mean(warned) <= 0.04


@pytest.mark.slow
@pytest.mark.parametrize(("m", "count"), [(30, 10), (125, 100), (50, 2000)])
def test_the_spreads_rank_test_has_its_level(m, count):
    from mwspc.findings.concerns import _chance_of_points

    rng = np.random.default_rng(0)
    chances = [_chance_of_points(rng.random(m), rng.random(count)) for _ in range(8000)]
    assert 0.006 < np.mean(np.array(chances) < 0.01) < 0.0145  # four standard errors


def test_the_shifts_rank_test_is_scipys(reference):
    new = np.tile([20.5, 55.5, 80.5, 105.5, 118.5], (14, 1))
    expected = stats.mannwhitneyu(new.ravel(), reference, use_continuity=False).pvalue
    assert 0.001 < expected < 0.01
    result = mwspc.Chart(reference).monitor(new)
    assert p_value(expected) in result.concerns[0].text
    assert 'class="verdict partial"' in result.to_html()
    assert remedies(mwspc.Chart(reference, sides="lower").monitor(new)) == []


def test_a_shift_is_not_called_spread():
    rng, found = np.random.default_rng(0), []
    for shape in [(20, 5), (100, 1)] * 50:
        watcher = mwspc.Chart(rng.normal(size=500))
        found += remedies(watcher.monitor(rng.normal(1.5, 1, shape)))
    assert found.count({"spread": True}) <= 1


def test_a_long_record_is_tested_all_along():
    rng = np.random.default_rng(0)
    new = rng.normal(size=(20_000, 5)) * np.repeat([1, 2], 10_000)[:, None]
    assert {"spread": True} in remedies(mwspc.Chart(rng.normal(size=125)).monitor(new))


def test_a_huge_lasting_shift_is_drawn_whole_and_needs_no_warning(reference):
    result = mwspc.Chart(reference).monitor(reference.reshape(25, 5) + 5000)
    assert result.concerns == []
    figure = result.plot().figure
    assert figure.axes[0].get_ylim()[1] > 5124
    pyplot.close(figure)
