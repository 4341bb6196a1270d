import csv
import io
import json
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracles import assert_saves_all_of, klotz, sample_agrees
from samples import CASES, chart
from scipy import stats

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
DATA = Path(__file__).parents[1] / "data"
NAN = np.nan


@cache
def _limits(m, n, options):
    return mwspc.Chart(np.arange(m), spread=True, **dict(options)).limits(n)


def pair(reference, sizes=(5,), ties="half", **options):
    """A chart whose limits were found once, for all references of its size."""
    made = mwspc.Chart(reference, spread=True, ties=ties, **options)
    made.scheme.known.update({n: _limits(made.m, n, tuple(options.items())) for n in sizes})
    return made


def points(reference, values):
    """From the definition, in rational arithmetic."""
    scores, total = klotz(len(reference)).tolist(), 0
    for value in values:
        could_be = scores[sum(reference < value) : sum(reference <= value) + 1]
        total += Fraction(sum(could_be), len(could_be))
    return float(total)


def test_the_points_are_as_defined_with_ties_missing_values_and_unequal_sizes():
    rng = np.random.default_rng(0)
    reference = rng.integers(0, 60, 125)
    new = [rng.integers(-5, 65, n).tolist() for n in rng.integers(4, 6, 30)]
    result = pair(reference, (4, 5)).monitor([[*values, NAN] for values in new] + [[NAN]])
    location, spread = result.panels
    assert spread.statistics[:-1] == pytest.approx([points(reference, each) for each in new])
    assert spread.ucl[:-1].tolist() == [result.limits[len(each)].spread_ucl for each in new]
    assert result.signals.tolist() == (location.signals | (spread.statistics > spread.ucl)).tolist()
    assert spread.signals.any()
    assert result.to_dict()["subgroups"][-1]["spread"] is None


def test_w_is_the_moving_average_of_the_points_for_each_value(reference):
    new = np.random.default_rng(0).normal(62, 70, (30, 1))
    each = [points(reference[:50], values) for values in new]
    expected = pd.Series([klotz(50).mean(), *each]).ewm(alpha=0.2, adjust=False).mean()[1:]
    result = pair(reference[:50], (1,), smoothing=0.2, rtol=0.01, auto=False).monitor(new)
    rows = result.to_dict()["subgroups"]
    assert [row["spread"] for row in rows] == pytest.approx(expected)
    assert result.panels[1].signals.tolist() == (expected > rows[0]["spread_ucl"]).tolist()


def test_a_doubled_spread(run):
    _, output, _ = run(
        "chart --reference-subgroups 25 --spread --no-auto --json", CASES / "spread_doubles.csv"
    )
    found = json.loads(output)
    # These come with the file, from a NumPy prototype.
    assert [row["spread"] for row in found["subgroups"][:4]] == [329, 146.5, 348.5, 178.5]
    assert len(found["signals"]) >= 6
    assert found["limits"][0]["spread_ucl"] == found["subgroups"][0]["spread_ucl"]
    assert [row["cause"] is None for row in found["subgroups"]] == [
        not row["signal"] for row in found["subgroups"]
    ]
    values = np.loadtxt(CASES / "spread_doubles.csv", delimiter=",", skiprows=1)[:, 1:]
    distances = abs(values - np.median(values[:25]))
    assert found["shifts"][0] == {
        "label": "26", "direction": "wider", "shift": None, "low": None, "high": None,
        "cause": "spread",
        "spread_ratio": pytest.approx(distances[25].mean() / distances[:25].mean()),
    }  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shift", "scale", "cause", "share"), [(1.5, 1, "location", 0.95), (0, 2, "spread", 0.80)]
)
def test_most_signals_get_the_right_cause(shift, scale, cause, share):
    rng, causes = np.random.default_rng(0), []
    for _ in range(500):
        causes += pair(rng.normal(size=125)).monitor(rng.normal(shift, scale, (20, 5))).causes
    assert causes.count(cause) / (len(causes) - causes.count(None)) >= share


def test_the_values_name_the_cause_and_not_the_panel(reference):
    result = pair(reference, sides="upper").monitor([[-1] * 5, [-9, 200, -1, 130, 60]])
    assert result.panels[1].signals.all()
    assert not result.panels[0].signals.any()
    assert result.causes == ["location", "spread"]
    assert [result.direction(0), result.direction(1)] == ["down", "wider"]
    assert result.shifts[0, 0] == -63


def test_a_plain_chart_says_when_spread_tripped_its_limit_and_keeps_its_shift(reference):
    result = mwspc.Chart(reference).monitor([[300] * 21 + [-200] * 4, [100] * 25])
    assert (result.causes, result.direction(0)) == (["spread", "location"], "up")
    assert result.shifts[0, 0] > 0
    assert "times" in result.summary()


def test_a_huge_step_is_a_shift_on_the_smoothed_pair_too(reference):
    watcher = pair(reference, smoothing=0.2, rtol=0.01)
    result = watcher.monitor([[10, 40, 60, 80, 110]] * 5 + [[500] * 5] * 4)
    assert result.panels[1].signals[5]
    assert result.causes[5:] == ["location"] * 4


def test_a_wild_reference_value_does_not_shrink_the_ratio(reference):
    result = pair(np.where(reference == 124, 1e9, reference)).monitor([[-38, 162, -38, 162, -38]])
    # Without the wild value, the reference is 0 to 123, and its median 61.5.
    distance = (3 * 99.5 + 2 * 100.5) / 5
    assert result.spread_ratios[0] == pytest.approx(distance / abs(np.arange(124) - 61.5).mean())


@pytest.mark.slow
def test_random_ties_keep_the_pairs_arl0():
    rng, lengths = np.random.default_rng(0), []
    for run in range(1500):
        watcher = pair(rng.poisson(1, 40), (4,), "random", arl0=15)
        result = watcher.monitor(rng.poisson(1, (400, 4)), labels=range(400 * run, 400 * run + 400))
        lengths.append(result.signals.argmax() + 1 if result.signals.any() else 400)
    assert sample_agrees(lengths, watcher.limits(4).arl0, watcher.limits(4).stderr)


@pytest.mark.slow
def test_the_arl0_under_halved_ties_is_near_raw_simulation():
    rng, estimates, lengths = np.random.default_rng(0), [], []
    for index in range(1500):
        reference = rng.normal(size=60).round()
        watcher = pair(reference, arl0=20)
        if index < 25:
            estimates.append(watcher.monitor([[0] * 5]).arl0_with_ties)
        watcher.scheme._tied_arl0[5] = None  # spares the estimate
        lengths.append(watcher.monitor(rng.normal(size=(1500, 5)).round()).signals.argmax() + 1)
    assert np.mean(lengths) > 1.2 * watcher.limits(5).arl0
    assert np.mean(estimates) == pytest.approx(np.mean(lengths), rel=0.15)  # "roughly"


def test_ties_can_put_the_spreads_limit_out_of_reach(reference):
    result = pair(np.clip(reference, 15, 110)).monitor([[15, 110, 15, 110, 15]])
    assert (result.signals.any(), result.status) == (False, "attention")
    assert "spread's limit out of reach" in result.warnings[0]


@pytest.mark.parametrize("options", [{}, {"ties": "random"}, {"smoothing": 0.2, "rtol": 0.01}])
def test_continuing_and_a_baseline_change_nothing(options, reference, tmp_path):
    new = np.random.default_rng(0).integers(-40, 160, (12, 5))
    watcher = pair(reference.reshape(25, 5), **options)
    watcher.scheme.known[1] = "Not needed here."
    watcher.save(tmp_path / "b.json")
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    continued = loaded.monitor(new[5:], after=watcher.monitor(new[:5]), labels=range(6, 13))
    whole = watcher.monitor(new, labels=range(1, 13))
    if "ties" not in options:  # labels take part in tie-breaks
        assert continued.to_dict() == whole.to_dict()
    assert loaded.monitor(new, labels=range(1, 13)).to_dict() == whole.to_dict()
    assert "spread" in whole.causes


def test_a_baseline_of_format_4_gives_the_verdicts_it_was_saved_with():
    values = np.loadtxt(CASES / "spread_doubles.csv", delimiter=",", skiprows=1)[25:, 1:]
    loaded = mwspc.Chart.load(DATA / "baseline-v4.json")
    result = loaded.monitor(values, labels=range(26, 46))
    assert (result.limits[5].ucl, result.limits[5].spread_ucl) == (553, 326)  # as in the file
    assert result.to_dict()["signals"] == ["26", "28", "37", "38", "41", "42", "43"]
    assert_saves_all_of(loaded, DATA / "baseline-v4.json")


def test_single_values_are_smoothed_to_show_their_spread():
    values = np.random.default_rng(0).normal(size=560) * np.repeat([1, 3], [500, 60])
    result = chart(values, reference_subgroups=500, spread=True, arl0=100, rtol=0.01)
    assert result.design.smoothing == 0.2
    assert result.causes.count("spread") > 30
    unsmoothed = chart(values, reference_subgroups=500, spread=True, arl0=100, smoothing=1)
    assert "no spread of its own" in unsmoothed.warnings[-1]


def test_every_report_has_the_spread(reference):
    result = pair(reference).monitor([[10, 40, 60, 80, 110], [-38, 162, -38, 162, -38]])
    row = list(csv.DictReader(io.StringIO(result.to_csv())))[1]
    assert (row["spread"], row["cause"], row["shift"]) == ("705", "spread", "")
    assert "705 points" in result.summary(details=True)
    for text in (result.summary(), result.to_html()):
        assert "3.2 times" in text
    top = result.plot()
    panel = top.figure.axes[1]
    ticks = dict(zip(panel.yaxis.get_major_formatter().seq, panel.get_yticks(), strict=True))
    assert "Spread" in panel.get_ylabel()
    # A doubled normal deviation scores this much against evenly spaced normal scores.
    even = stats.norm.ppf(np.arange(127) / 126)
    assert ticks["2\u00d7"] ** 2 == pytest.approx(np.diff(stats.norm.cdf(even / 2)) @ klotz(125))
    pyplot.close(top.figure)


def test_the_commands_take_the_spread(run):
    found = json.loads(run("limits 125 5 --spread --json")[1])
    assert f"spread_ucl  {found['spread_ucl']}" in run("limits 125 5 --spread --trace")[1]
    doubled = json.loads(run("arl 125 5 --ucl 548 --spread-ucl 320 --scale 2 --json")[1])
    assert doubled["mean"] == pytest.approx(2.99644, rel=0.01)  # from data/charts.csv
    plan = json.loads(run("plan 5 --spread --arl0 20 --within 0.5 --rtol 0.1 --json")[1])
    assert plan["limits"]["spread_ucl"] is not None
    status, _, errors = run(
        "chart --reference-subgroups 20 --spread --kind xbar", CASES / "clean.csv"
    )
    assert (status, errors) == (2, "Error: The xbar chart has no option spread.\n")
