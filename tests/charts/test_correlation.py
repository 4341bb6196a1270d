"""The chart of residuals. scripts/check_rates has its false alarms and delays."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rates.dependence import autoregressive
from samples import RECORDS, anywhere
from scipy import linalg, stats

import mwspc
from mwspc.charts.correlation import variance_inflation

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")

PURITY = RECORDS / "correlated.csv"  # AR(1) of 0.6, which shifts on 2026-05-21


def series(count, f=0.6, seed=0):
    return autoregressive(f, count, np.random.default_rng(seed))[:, 0]


def charted(values, count=50, **options):
    return mwspc.chart(values, reference_subgroups=count, correlated=True, **options)


def codes(result, level="warning"):
    return [each.code for each in result.messages if each.level == level]


def by_hand(reference, new, f):
    """Z, from the definition. A None is a value that is missing or excluded."""
    centre = np.median([x for x in reference if x is not None])
    residuals, last, steps = [], 0.0, np.inf
    for x in [*reference, *new]:
        if x is None:
            steps += 1
            continue
        deviation = np.sqrt((1 - f ** (2 * steps)) / (1 - f**2))  # of that far a forecast's error
        residuals.append((x - centre - f**steps * last) / deviation)
        last, steps = x - centre, 1
    m, z, found = sum(x is not None for x in reference), 0.5, []
    for residual in residuals[m:]:
        z = 0.8 * z + 0.2 * stats.mannwhitneyu([residual], residuals[:m]).statistic / m
        found.append(z)
    return found


def bounded(count):
    """With even shocks, none of which is far enough out to be taken for a spike."""
    shocks = np.random.default_rng(0).uniform(-1.7, 1.7, count + 100)
    return autoregressive(0.6, count, None, shocks)[:, 0]


def test_the_statistic_is_that_of_the_residuals():
    values = bounded(90)
    result = charted(values)
    assert result.statistics == pytest.approx(by_hand(values[:50], values[50:], result.correlation))
    assert result.limits[1].ucl == mwspc.limits(50, 1, smoothing=0.2).ucl
    assert result.subgroups.values.tolist() == values[50:].tolist()


def test_a_missing_or_excluded_value_leaves_a_longer_step():
    values, missing, excluded = bounded(90), [7, 20, 21, 60, 70, 71, 72], [30, 31, 49]
    frame = pd.DataFrame({"lot": range(90), "x": values})
    frame.loc[missing, "x"] = np.nan
    result = charted(frame, value="x", subgroup="lot", exclude=["30..31", "49"])
    kept = [None if i in missing + excluded else x for i, x in enumerate(values)]
    expected = by_hand(kept[:50], kept[50:], result.correlation)
    assert result.m == 44
    assert result.statistics[result.subgroups.sizes > 0] == pytest.approx(expected)


def test_dates_that_are_not_there_leave_neighbours():
    values = series(90)
    weekdays = pd.Series(values, pd.bdate_range("2026-01-05", periods=90))
    assert charted(weekdays).statistics.tolist() == charted(values).statistics.tolist()


@pytest.mark.parametrize("f", [0, 0.3, 0.6, 0.85])
@pytest.mark.parametrize("m", [30, 200])
def test_the_coefficient_is_as_the_manual_defines_it(m, f):
    values = series(m, f)
    ranks = stats.rankdata(values)  # each lies between two cells, and has the mean of their scores
    scores = stats.norm.ppf(np.array([ranks - 0.5, ranks + 0.5]) / (m + 1)).mean(axis=0)
    r1, r2 = (scores[lag:] @ scores[:-lag] / (scores @ scores) for lag in (1, 2))
    r1, r2 = r1 + (1 + 4 * r1) / m, r2 + (1 + 2 * r1 + 3 * r2) / m
    q = np.clip((r2 - r1**2) / (1 - r1**2), -0.6, 0.6)
    inflation = (1 + r1) * (1 + q) / ((1 - r1) * (1 - q))
    estimate = max(r1, (inflation - 1) / (inflation + 1), 0)
    expected = min(estimate + 0.7 * (0.75 - estimate) / np.sqrt(m), 0.95)
    assert charted(values, "all").correlation == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("f", [-0.5, 0.3, 0.8])
def test_a_long_reference_gives_the_true_coefficient_whatever_its_shape(f):
    values = series(5000, f)
    found = charted(values, "all").correlation
    assert found == pytest.approx(f, abs=0.06)  # three standard errors, and the pull
    assert charted(np.exp(values), "all").correlation == found


@pytest.mark.parametrize(("f", "count"), [(0.6, 1), (0.6, 7), (-0.4, 12), (0.95, 200)])
def test_the_variance_of_a_mean(f, count):
    covariances = linalg.toeplitz(f ** np.arange(count))
    assert variance_inflation(f, count) == pytest.approx(covariances.sum() / count)


def test_the_false_alarms_go_and_the_real_shift_stays(run):
    line = f"chart {PURITY} --reference-subgroups 60 --json"
    plain, found = (json.loads(run(line + more)[1]) for more in (" --no-auto", ""))
    assert sum(label < "2026-05-21" for label in plain["signals"]) == 7
    assert "2026-05-21" <= found["signals"][0] <= "2026-05-28"
    assert found["correlation"] == pytest.approx(0.58, abs=0.03)
    assert (found["design"]["correlated"], found["warnings"]) == (True, [])
    assert (plain["design"]["correlated"], plain["correlation"]) == (False, None)


def test_a_shift_is_in_the_datas_units_with_an_interval_that_holds_it():
    shifts, holds = [], 0
    for seed in range(100):
        values = 10 * series(110, seed=seed) + 30 * (np.arange(110) >= 70)
        if change := charted(values).change:
            shifts.append(change.shift)
            holds += change.low < 30 < change.high
    assert len(shifts) >= 90
    assert np.median(shifts) == pytest.approx(30, abs=1.5)  # the residuals move by only 12
    assert holds >= 0.85 * len(shifts)


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_episode_is_over_when_the_values_are_back_and_not_their_residuals(sign):
    still_off = [*series(50, 0.8), *sign * np.array([3, 5, *[7] * 8, 6, 4.5, 4, 3.7])]
    assert [each.last for each in charted(still_off).episodes] == [None]
    assert [each.last for each in charted([*still_off, *series(20, 0.8) / 4]).alarms] == ["64"]


@pytest.mark.parametrize(
    ("name", "count", "status"),
    [("nist_filter.csv", 30, "signal"), ("nist_heat_flow.csv", 100, "clear")],
)
def test_public_series(public_data, name, count, status):
    result = mwspc.chart(public_data(name), reference_subgroups=count, auto=True)
    assert (result.status, result.design.correlated) == (status, True)
    assert all(each.last is None for each in result.episodes)


@pytest.mark.parametrize("height", [-20, 20])
def test_a_spike_is_reported_once_and_does_not_pull_the_next_value_the_other_way(height):
    values = series(70)
    spiked = values + height * (np.arange(70) == 60)
    result = charted(spiked)
    assert [(each.label, each.value) for each in result.outliers] == [("61", spiked[60])]
    shares = (result.statistics[1:] - 0.8 * result.statistics[:-1]) / 0.2
    assert 0 < shares[10] < 1
    (finding,) = charted(spiked, "all").reference.findings
    assert (finding.kind, finding.first) == ("outlier", "61")


@given(st.lists(st.integers(1, 39), max_size=5, unique=True), st.sampled_from(["half", "random"]))
def test_pieces_are_judged_as_the_whole_is(cuts, ties):
    values = series(90).round(1)
    values[[55, 70]] += 9
    values[[60, 61, 71]] = np.nan
    new = pd.DataFrame({"lot": [f"L{i}" for i in range(40)], "x": values[50:]})
    chart = mwspc.Chart(values[:50], correlated=True, smoothing=0.2, ties=ties)
    result, ends = None, [0, *sorted(cuts), 40]
    for piece in map(slice, ends, ends[1:]):
        result = chart.monitor(new[piece], value="x", subgroup="lot", after=result)
    whole = chart.monitor(new, value="x", subgroup="lot")
    assert anywhere(result.to_dict()["subgroups"]) == anywhere(whole.to_dict()["subgroups"])
    assert result.outliers == whole.outliers


def test_a_subgroup_moves_with_its_median_and_keeps_its_spread():
    values = series(60)[:, None] + np.random.default_rng(1).normal(0, 0.3, (60, 5))
    result, of_medians = charted(values, 40), charted(np.median(values, axis=1), 40)
    assert (result.chart.medians, result.m) == (False, 200)
    assert result.correlation == of_medians.correlation
    residuals = result.record.ranked.values.reshape(20, 5)
    assert np.median(residuals, axis=1) == pytest.approx(of_medians.record.ranked.values)
    assert residuals.std(axis=1) == pytest.approx(values[40:].std(axis=1))
    as_medians = mwspc.chart(values, reference_subgroups=40, correlated=True, medians=True)
    assert as_medians.statistics.tolist() == of_medians.statistics.tolist()


def test_the_spread_panel_watches_the_shocks():
    shocks = np.random.default_rng(0).normal(size=200) * np.where(np.arange(200) >= 170, 4, 1)
    result = charted(autoregressive(0.6, 100, None, shocks), 60, spread=True, rtol=0.05)
    assert not result.signals[:10].any()
    assert result.episodes[-1].cause == "spread"
    assert 2.5 < result.episodes[-1].spread_ratio < 6


@pytest.mark.parametrize("division", [{"by": "part"}, {"stage": "part"}], ids=str)
def test_each_chart_of_a_set_has_its_own_coefficient(division):
    parts = {"a": series(70, 0.2), "b": 5 + series(70, 0.7)}
    frame = pd.concat(pd.DataFrame({"part": name, "x": x}) for name, x in parts.items())
    results = charted(frame, value="x", size=1, **division)
    for name, values in parts.items():
        assert results[name].correlation == charted(values).correlation
        assert results[name].statistics.tolist() == charted(values).statistics.tolist()
    assert results.to_image().startswith(b"\x89PNG")


def test_the_interval_between_stages_allows_for_the_correlation():
    wrong = 0
    for seed in range(100):
        frame = pd.DataFrame({"die": np.repeat(["old", "new"], 60), "x": series(120, seed=seed)})
        (found,) = charted(frame, 60, value="x", size=1, stage="die").stage_shifts
        wrong += not found.low < 0 < found.high
    assert wrong <= 12  # 5 and three standard errors; independent values' intervals give about 30


def test_a_baseline_carries_on_from_the_references_last_value(run):
    line = f"chart {PURITY} --reference-subgroups 60 --exclude 2026-02-10 --exclude 2026-03-01"
    whole = json.loads(run(f"{line} --correlated --save-baseline b.json --json")[1])
    again = json.loads(run(f"chart {PURITY} --baseline b.json --since 2026-03-02 --json")[1])
    for key in "subgroups", "correlation", "fences", "episodes", "design":
        assert again[key] == whole[key]
    assert run(f"chart {PURITY} --baseline b.json --correlated")[0] == 2


def test_a_baselines_coefficient_is_the_stored_one(monkeypatch, tmp_path):
    saved = charted(series(70))
    saved.chart.save(tmp_path / "b.json")
    monkeypatch.setattr("mwspc.charts.correlation.PULL", 3)
    assert charted(series(70)).correlation != saved.correlation
    again = mwspc.Chart.load(tmp_path / "b.json").monitor(series(70)[50:, None])
    assert again.statistics.tolist() == saved.statistics.tolist()


def test_the_stored_baseline_of_residuals_gives_the_verdicts_that_it_gave():
    stored = RECORDS.parent / "baseline-v6-auto.json"
    result = mwspc.chart(PURITY, baseline=stored, since="2026-03-02")
    assert (result.correlation, result.signals.sum()) == (pytest.approx(0.59, abs=0.005), 13)
    assert result.chosen == ["--correlated", "--smoothing", "0.2"]


@pytest.mark.parametrize(
    "values", [series(80, 0) + 0.1 * np.arange(80), np.sin(np.arange(80) / 6) + series(80) / 50]
)
def test_without_a_steady_level_no_rate_is_given(values):
    result = charted(values[:52])
    assert "no-steady-level" in codes(result)
    assert result.status != "clear"
    assert result.fifth_percentile is None
    assert "once in" not in result.summary(details=True)
    assert "once in" in charted(series(52)).summary(details=True)


def test_wandering_is_seldom_called_a_step():
    records = [series(60, 0.7, seed) for seed in range(100)]
    plain = [mwspc.chart(each, reference_subgroups="all", auto=False) for each in records]
    assert sum(bool(each.reference.findings) for each in plain) > 30
    assert sum(bool(charted(each, "all").reference.findings) for each in records) <= 10


@pytest.mark.parametrize("options", [{"kind": "xbar"}, {"correlated": "yes"}, {"smoothing": 1}])
def test_what_cannot_be_done_with_residuals_is_refused(options):
    with pytest.raises(mwspc.MWSPCError):
        mwspc.chart(series(70), reference_subgroups=50, **{"correlated": True} | options)


def test_every_report_can_be_made(run):
    line = f"chart {PURITY} --reference-subgroups 60 --correlated --html r.html --csv r.csv"
    assert run(line)[0] == 0
    assert "approximate" in Path("r.html").read_text("utf-8")
    assert len(pd.read_csv("r.csv")) == 100
