import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import assert_saves_all_of, sample_agrees, shares_against, smoothed_runs
from samples import CASES, chart, notice
from scipy import stats

import mwspc

pytestmark = pytest.mark.filterwarnings(
    "ignore:The reference|Each of the reference|.* wildly outside"
)
DATA = Path(__file__).parents[1] / "data"
NAN = np.nan


def signalling(result):
    return [label for label, signal in zip(result.labels, result.signals, strict=True) if signal]


def test_z_is_the_moving_average_of_scipys_statistic(reference):
    new = np.random.default_rng(0).integers(0, 140, (30, 4))
    shares = stats.mannwhitneyu(new, reference[None], axis=1).statistic / 500
    expected = pd.Series([0.5, *shares]).ewm(alpha=0.3, adjust=False).mean()[1:]
    result = mwspc.Chart(reference, smoothing=0.3).monitor(new)
    limits = mwspc.limits(125, 4, smoothing=0.3)
    assert result.statistics == pytest.approx(expected)
    assert (set(result.lcl), set(result.ucl)) == ({limits.lcl}, {limits.ucl})
    assert result.signals.tolist() == ((expected > limits.ucl) | (expected < limits.lcl)).tolist()


# The figures of the next three come with the files, from a NumPy prototype.


def test_single_values_are_smoothed_unasked_and_the_report_says_so(run):
    result = chart(CASES / "daily.csv", reference_subgroups=50)
    assert result.statistics[[23, 24]].round(3).tolist() == [0.728, 0.770]
    assert result.signals.argmax() == 24
    for report in result.summary(), result.to_html():
        assert "This chart is smoothed" in report
    _, output, errors = run("chart --reference-subgroups 50 --json", CASES / "daily.csv")
    assert json.loads(output)["design"]["smoothing"] == 0.2
    assert json.loads(output)["notes"][0] == errors.strip()
    assert (
        json.loads(output)["messages"][0]["code"] == result.messages[0].code == "smoothed-unasked"
    )


def test_a_small_shift():
    assert not chart(CASES / "small_shift.csv", reference_subgroups=25).signals.any()
    result = chart(CASES / "small_shift.csv", reference_subgroups=25, smoothing=0.2)
    assert result.statistics[[7, 8]].round(3).tolist() == [0.618, 0.654]
    assert (signalling(result)[0], notice(result)) == ("34", "")


def test_lots_that_differ_by_nature(run):
    plain = chart(CASES / "batch_effects.csv", reference_subgroups=50, auto=False)
    assert plain.signals[:30].sum() == 7
    assert "auto=True" in " ".join(plain.warnings)
    output = run("chart --reference-subgroups 50 --medians --json", CASES / "batch_effects.csv")[1]
    assert json.loads(output)["signals"] == list(map(str, range(83, 91)))
    assert json.loads(output)["warnings"] == []


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*beyond the (upper|lower) fence")
def test_run_lengths_on_skewed_data_match_the_stated_arl0(n, tmp_path):
    rng, lengths = np.random.default_rng(n), []
    first = mwspc.Chart(rng.exponential(size=40), arl0=30, smoothing=0.2, auto=False)
    stated = first.limits(n)
    for _ in range(3000):
        watcher = mwspc.Chart(rng.exponential(size=40), arl0=30, smoothing=0.2, auto=False)
        watcher.scheme.known[n] = stated  # what it would compute, for the 3,000th time
        result = watcher.monitor(rng.exponential(size=(100, n)))
        while not result.signals.any():
            result = watcher.monitor(rng.exponential(size=(500, n)), after=result)
        lengths.append(result.signals.argmax() + 1)
    assert sample_agrees(lengths, stated.arl0, stated.stderr)


@pytest.mark.parametrize("order", ["random", "slow"])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*values in a row")
def test_sizes_from_3_to_7_keep_the_arl0(order, reference):
    rng, count = np.random.default_rng(0), 6000
    steps = np.arange(60_000)
    sizes = rng.integers(3, 8, len(steps)) if order == "random" else 3 + (steps // 15 + 2) % 5
    # The limits depend only on the sizes, so one result gives them for every simulated chart.
    drawn = mwspc.Chart(reference, smoothing=0.2).monitor([[62.0] * n for n in sizes])
    references = np.sort(rng.random((count, 125))) + np.arange(count)[:, None]
    z, running, total = np.full(count, 0.5), np.arange(count), 0
    for n, lcl, ucl in zip(sizes, drawn.lcl, drawn.ucl, strict=True):
        new = rng.random((len(running), n)) + running[:, None]
        shares = np.searchsorted(references.ravel(), new).mean(axis=1) / 125 - running
        z, total = 0.8 * z + 0.2 * shares, total + len(running)
        z, running = z[(lcl <= z) & (z <= ucl)], running[(lcl <= z) & (z <= ucl)]
        if not len(running):
            break
    assert total / count == pytest.approx(370, rel=0.15)


def test_a_verdict_never_depends_on_later_rows(reference):
    rng = np.random.default_rng(0)
    new = [rng.uniform(20, 140, n).tolist() for n in rng.integers(0, 6, 25)]
    watcher = mwspc.Chart(reference, smoothing=0.2)
    whole = watcher.monitor(new)
    assert 0 < whole.signals.sum() < whole.judged.sum()
    for count in range(2, 25):
        part = watcher.monitor(new[:count])
        for name in ("statistics", "lcl", "ucl", "signals"):
            np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[:count])


def test_an_empty_or_unjudged_subgroup_leaves_z_as_it_was(reference):
    watcher = mwspc.Chart(reference[:20], smoothing=0.2)
    expected = watcher.monitor([[100], [90], [80]]).statistics.tolist()
    with pytest.warns(mwspc.MWSPCWarning, match="Not judged: 1 subgroup of size 50"):
        result = watcher.monitor([[NAN], [100], [], [90], np.arange(50), [80]])
    assert result.statistics[result.judged].tolist() == expected
    assert np.isnan(result.statistics[~result.judged]).all()
    assert not result.ok
    assert result.to_image().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:.*(beyond the upper fence|values in a row)")
def test_too_few_subgroups_to_signal_are_no_all_clear(reference):
    watcher = mwspc.Chart(reference, smoothing=0.2)
    unsure = watcher.monitor([110, 111, 112])
    assert unsure.summary().startswith("Too early to say")
    assert 'class="verdict partial"' in unsure.to_html()
    early = watcher.monitor([999, 999, 999])
    assert (early.too_early, early.status) == (True, "signal")  # the detector does not wait
    assert watcher.monitor([999], after=early).signals.tolist() == [False, False, False, True]
    assert watcher.monitor([60, 61, 62, 63]).summary().startswith("No signal")
    # The second subgroup is smaller, so its limit is further out than even these values reach.
    assert watcher.monitor([[999] * 5, [999]]).too_early
    assert watcher.monitor([[999] * 5, [999] * 5]).signals.tolist() == [False, True]


@pytest.mark.parametrize("values", [[120, 118, 110, 115], [4, 6, 14, 9], [60, 4, 120, 3, 119]])
def test_a_young_average_that_nears_a_limit_is_no_all_clear(reference, values):
    chart = mwspc.Chart(reference, smoothing=0.2, spread=values[0] == 60)
    result = chart.monitor(values)
    assert (result.status, result.ok, result.too_early) == ("unknown", False, False)
    assert chart.monitor([61, 58, 66], after=result).status == "clear"


def test_an_older_average_may_pass_halfway(reference):
    result = mwspc.Chart(reference, smoothing=0.2).monitor(
        [61, 30, 90, 58, 66, 45, 70, 110, 100, 105]
    )
    assert result.statistics[-1] > (0.5 + result.ucl[-1]) / 2
    assert result.status == "clear"


def test_a_job_that_charts_only_todays_value_is_warned(run, reference):
    mwspc.Chart(reference, smoothing=0.2).save("b.json")
    Path("today.csv").write_text("x\n999\n")
    _, output, errors = run("chart today.csv --baseline b.json --json")
    assert json.loads(output)["too_early"]
    assert "not only the newest" in errors


def test_dates_that_overlap_are_a_doubt_and_those_that_run_backwards_are_put_in_order(reference):
    watcher = mwspc.Chart(reference, smoothing=0.2)
    days = pd.DataFrame({"day": pd.date_range("2026-01-01", periods=6), "x": reference[:6]})
    columns = {"value": "x", "subgroup": "day"}
    first = watcher.monitor(days[:3], **columns)
    assert watcher.monitor(days[3:], **columns, after=first).doubts == []
    with pytest.warns(mwspc.MWSPCWarning, match="counted twice"):
        assert watcher.monitor(days[2:], **columns, after=first).doubts
    assert watcher.monitor(days.set_index("day").x).doubts == []
    backwards = watcher.monitor(days.set_index("day").x[::-1])
    assert backwards.statistics.tolist() == watcher.monitor(reference[:6]).statistics.tolist()


@pytest.mark.parametrize(("smoothing", "n"), [(0.2, 1), (None, 5)])
def test_ties_that_put_a_limit_out_of_reach_are_a_warning(smoothing, n, reference):
    halves = mwspc.Chart(np.minimum(reference, 60), smoothing=smoothing, ties="half")
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        stuck = halves.monitor([[60] * n] * 99)
    assert "upper limit out of reach: 65 of the 125" in " ".join(str(w.message) for w in caught)
    assert not stuck.signals.any()
    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        watcher = mwspc.Chart(np.minimum(reference, 95), smoothing=smoothing)
        reached = watcher.monitor([[95] * n] * 99)
    assert reached.signals.any()
    assert "out of reach" not in reached.summary()


def test_a_signals_shift_is_that_of_the_latest_subgroups(reference):
    new = [3, 200, NAN, 210, 190, 220, 230, 100]
    result = mwspc.Chart(reference, smoothing=0.2).monitor(new)
    assert result.direction(7) == "up"
    assert result.shifts[7, 0] == np.median(np.subtract.outer([210, 190, 220, 230, 100], reference))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (mwspc.Chart, {}),
        (mwspc.Chart, {"smoothing": 0.2}),
        (mwspc.Chart, {"smoothing": 0.2, "ties": "random"}),
        (mwspc.Chart, {"smoothing": 0.2, "medians": True}),
        (mwspc.XbarChart, {}),
        (mwspc.PrecedenceChart, {}),
    ],
)
@pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
def test_continuing_is_the_same_as_one_call(kind, options, reference):
    rng = np.random.default_rng(0)
    new = [rng.integers(30, 170, n).tolist() for n in (5, 5, 0, 3, 5, 5, 5, 3, 5, 5, 5, 5)]
    watcher = kind(reference.reshape(25, 5), **options)
    monday = watcher.monitor(new[:4])
    before = monday.to_dict()
    wednesday = watcher.monitor(new[9:], after=watcher.monitor(new[4:9], after=monday))
    assert wednesday.to_dict() == watcher.monitor(new).to_dict()
    assert monday.to_dict() == before


def test_continuing_keeps_labels_and_needs_the_same_chart(reference, tmp_path):
    watcher = mwspc.Chart(reference, smoothing=0.2)
    monday = watcher.monitor([[50], [60]])
    watcher.save(tmp_path / "b.json")
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    assert loaded.monitor({"Tu": [70]}, after=monday).labels == ["1", "2", "Tu"]
    others = [{"smoothing": 0.1}, {"smoothing": 0.2, "ties": "random"}]
    for other in [mwspc.Chart(reference, **each) for each in others] + [
        mwspc.Chart(reference + 1, smoothing=0.2),
        mwspc.XbarChart(reference),
    ]:
        with pytest.raises(mwspc.ArgumentError, match="another chart"):
            other.monitor([[70]], after=monday)
    with pytest.raises(mwspc.ArgumentError, match="earlier result"):
        watcher.monitor([[70]], after=0.5)


def test_a_reworded_refusal_does_not_make_another_chart():
    monday, tuesday = (mwspc.Chart.load(DATA / "baseline-v1.json") for _ in range(2))
    usual = monday.reference.values[:5]
    with pytest.warns(mwspc.MWSPCWarning, match="Not judged"):
        first = monday.monitor([usual, [12.0]])
    assert len(tuesday.monitor([usual], after=first)) == 3


def test_refusals_need_no_symbols_and_name_smoothing(reference):
    for watcher in (
        mwspc.Chart(reference, auto=False),
        mwspc.Chart.load(DATA / "baseline-v1.json"),
    ):
        with pytest.raises(mwspc.UnattainableError, match=r"smoothing=0\.2") as caught:
            watcher.monitor([[1.0], [2.0]])
        assert "ARL" not in str(caught.value)
        assert "m=" not in str(caught.value)
    with pytest.raises(mwspc.UnattainableError, match="15 values with smoothing"):
        chart(CASES / "daily.csv", reference_subgroups=10)


def test_smoothing_is_not_chosen_if_the_user_has_chosen_or_some_size_can_be_judged(reference):
    with pytest.raises(mwspc.UnattainableError):
        chart(CASES / "daily.csv", reference_subgroups=50, smoothing=1)
    assert not notice(chart(CASES / "daily.csv", reference_subgroups=50, arl0=50))
    mixed = chart([[1], [60, 70, 80]], reference=reference)
    assert (mixed.chart.design.smoothing, mixed.judged.tolist()) == (None, [False, True])


def test_single_values_against_a_plain_baseline_are_smoothed_too():
    result = chart([[12.0]] * 6, baseline=DATA / "baseline-v1.json")
    assert notice(result).startswith("This chart is smoothed")
    assert result.chart.design.arl0 == 400
    with pytest.raises(mwspc.UnattainableError):
        chart([[12.0]] * 6, baseline=DATA / "baseline-v1.json", smoothing=1)
    ready = chart(CASES / "daily.csv", reference_subgroups=90)
    assert ready.design.smoothing == 0.2


def test_a_baseline_of_format_3_gives_the_verdicts_it_was_saved_with():
    lots = pd.read_csv(CASES / "batch_effects.csv", index_col="lot")
    loaded = mwspc.Chart.load(DATA / "baseline-v3.json")
    result = loaded.monitor(lots[50:].to_numpy(), labels=lots.index[50:])
    assert (result.m, set(result.ucl)) == (50, {0.763295})  # as in the file
    assert signalling(result) == list(map(str, range(83, 91)))
    assert_saves_all_of(loaded, DATA / "baseline-v3.json")


def test_medians(reference):
    watcher = mwspc.Chart(reference.reshape(25, 5), medians=True, smoothing=0.2)
    assert watcher.reference.values.tolist() == np.median(reference.reshape(25, 5), 1).tolist()
    result = watcher.monitor([[9, 1, 5, 7, 3], [NAN] * 5, [0.1, 0.7, NAN, 0, 1]])
    assert result.subgroups.values.tolist() == [5, 0.4]  # and not 0.39999999999999997
    assert (result.sizes.tolist(), result.missing.tolist()) == ([1, 0, 1], [0, 5, 1])
    assert watcher.monitor([9, 1, 5, 7, 3]).subgroups.values.tolist() == [5]
    with pytest.warns(mwspc.MWSPCWarning, match="mostly of 1 value, .* more common"):
        watcher.monitor([[60], [61]])
    with pytest.raises(mwspc.DataError, match="only one median"):
        mwspc.Chart([reference], medians=True)


def test_what_ties_do_to_the_smoothed_chart():
    rng = np.random.default_rng(0)
    design = {"arl0": 60, "smoothing": 0.2, "auto": False}
    results = [mwspc.Chart(rng.poisson(1, 100), **design).monitor([1] * 5) for _ in range(6)]
    limits = results[0].limits[1]
    references = rng.poisson(1, (10_000, 100))
    above = shares_against(references, lambda k: new)
    below = shares_against(-references, lambda k: -new)

    def with_halves(running):
        nonlocal new
        new = rng.poisson(1, (len(running), 1))
        return (1 + above(running) - below(running)) / 2

    new = None
    simulated = smoothed_runs(with_halves, 10_000, 0.2, limits.lcl, limits.ucl).mean()
    assert np.mean([each.arl0_with_ties for each in results]) == pytest.approx(simulated, rel=0.25)
