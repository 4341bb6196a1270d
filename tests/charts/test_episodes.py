"""Episodes, the lasting change, and a headline that leads with the present."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from plain_detector import PlainDetector
from samples import RECORDS, against, headline
from scipy import stats

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def spans(result):
    return [(each.first, each.last, each.direction) for each in result.episodes]


def test_a_repaired_process_is_steady_again(run):
    line = f"chart {RECORDS / 'repaired.csv'} {against(run, 'viscosity')}"
    found = json.loads(run(f"{line} --json")[1])
    (episode,) = found["episodes"]
    assert "2026-03-12" <= episode["first"] <= "2026-03-17"
    assert (episode["last"], episode["cause"], episode["direction"]) == (
        "2026-03-31",
        "location",
        "up",
    )
    assert episode["low"] < episode["shift"] == pytest.approx(1.7, abs=0.1)
    assert (found["status"], found["ok"], found["change"]) == ("signal", False, None)
    assert found["falling_back"] == [day for day in found["signals"] if day > "2026-03-31"] != []
    assert headline(run(line)[1]).startswith("Steady since 2026-04-01")


def test_a_recovery_is_no_change():
    result = mwspc.chart(RECORDS / "excursion.csv", reference_subgroups=30)
    assert spans(result)[0] == ("51", "100", "up")
    assert all(each.start > 80 for each in result.episodes[1:])  # the record has a false alarm


def test_a_step_within_the_reference_is_dated_there():
    result = mwspc.chart(RECORDS / "step_in_reference.csv", reference_subgroups=50)
    (step,) = result.reference.findings
    assert (step.kind, step.cause) == ("step", "location")
    assert abs(int(step.at) - 26) <= 1
    assert (result.change.label, result.change.began_in_reference) == (step.at, True)


def test_two_steps_are_two_though_both_are_beyond_the_reference():
    values = np.random.default_rng(0).normal(size=(65, 5))
    values[35:] += 20
    values[50:] += 20
    result = mwspc.chart(values, reference_subgroups=25)
    assert spans(result) == [("36", "50", "up"), ("51", None, "up")]
    assert [each.shift for each in result.episodes] == pytest.approx([20, 40], abs=0.5)
    assert (result.change.label, result.change.shift) == ("51", result.episodes[1].shift)


def test_a_wider_spread_is_an_episode_with_its_ratio():
    values = np.random.default_rng(0).normal(size=(80, 5))
    values[40:60] *= 4
    result = mwspc.chart(values, reference_subgroups=25, spread=True)
    episode = max(result.episodes, key=lambda each: each.stop - each.start)
    assert (episode.cause, episode.direction, episode.shift) == ("spread", "wider", None)
    assert [int(episode.first), int(episode.last)] == pytest.approx([41, 60], abs=1)
    assert (episode.spread_ratio, result.change) == (pytest.approx(4, rel=0.3), None)


@pytest.mark.parametrize(("before", "after"), [(3, 0), (3, 10)])
def test_one_bad_subgroup_is_an_episode_that_lasts_only_if_it_is_the_latest(
    before, after, reference
):
    usual = [[10.5, 35.5, 60.5, 85.5, 110.5], [20.5, 40.5, 62.5, 80.5, 100.5]] * 5
    new = [*usual[:before], [130, 122, 140, 119, 125], *usual[:after]]
    result = mwspc.Chart(reference).monitor(new)
    assert (spans(result), result.change) == ([("4", "4" if after else None, "up")], None)
    assert ("Steady since subgroup 5" in repr(result)) == bool(after)


@pytest.mark.parametrize(
    "later", [[[np.nan] * 5], [[5, 30, 60, 90, 9000]]], ids=["no values", "an outlier"]
)
def test_it_is_not_called_steady_while_something_else_is_wrong(later, reference):
    usual = [[10.5, 35.5, 60.5, 85.5, 110.5], [20.5, 40.5, 62.5, 80.5, 100.5]] * 5
    result = mwspc.Chart(reference).monitor([[130, 122, 140, 119, 125], *usual, *later])
    assert "Steady" not in repr(result)
    assert "data-over>" not in result.to_html()


@pytest.mark.parametrize("options", [{}, {"smoothing": 0.2}, {"smoothing": 0.1, "spread": True}])
def test_every_signal_is_accounted_for_once_and_episodes_do_not_overlap(options):
    rng = np.random.default_rng(0)
    chart = mwspc.Chart(rng.normal(size=(25, 5)), rtol=0.02, **options)
    for _ in range(40):
        lengths = rng.integers(1, 25, 6)
        level, scale = (np.repeat(rng.choice(c, 6), lengths) for c in ([0, 0, 1, -3], [1, 1, 3]))
        new = level[:, None] + scale[:, None] * rng.normal(size=(len(level), 5))
        new[rng.random(len(new)) < 0.1] = np.nan
        result, within = chart.monitor(new), np.zeros(len(new), int)
        for episode in result.episodes:
            within[episode.start : episode.stop] += 1
            assert episode.start <= episode.found_at < episode.stop
        assert within.max() <= 1
        assert all(each.last is not None for each in result.episodes[:-1])
        told = within + result.falling_back + result.stray
        assert (told[result.signals] == 1).all()
        assert not (result.falling_back | result.stray)[~result.signals].any()


def test_good_values_that_still_signal_are_drawn_apart():
    result = mwspc.chart(RECORDS / "excursion.csv", reference_subgroups=30)
    figure = result.plot(statistic=True).figure
    drawn = {line.get_label(): len(line.get_xdata()) for line in figure.axes[-1].lines}
    assert drawn["values good, average lags"] == result.falling_back.sum() > 0
    assert [patch.get_gid() for patch in figure.axes[0].patches].count("episode") == len(
        result.episodes
    )
    pyplot.close(figure)


def test_a_long_steady_record_says_how_many_signals_to_expect():
    result = mwspc.chart(np.random.default_rng(0).normal(size=(2000, 5)), reference_subgroups=25)
    assert result.stray.sum() >= result.signals.sum() / 2 > 0
    assert "about 5 false alarms" in headline(result.summary())
    assert (result.status, result.change) == ("signal", None)


def test_a_late_shift_leads_the_report():
    values = np.random.default_rng(0).normal(100, 4, size=(20_000, 5))
    values[18_000:] += 4
    result = mwspc.chart(values, reference_subgroups=25)
    change = result.to_dict()["change"]
    assert abs(int(change["label"]) - 18_001) <= 5
    # Its 1,500 latest values against 1,000 steady ones give a standard error of 0.17.
    assert change["shift"] == pytest.approx(4, abs=3 * 0.17)
    assert change["high"] - change["low"] == pytest.approx(2 * 1.96 * 0.17, rel=0.15)
    assert f"since subgroup {change['label']}" in headline(result.summary())
    table = result.summary(details=True).split("\n\n")[2]
    listed = [int(line.split()[0]) for line in table.splitlines()[1:11]]
    assert listed == list(map(int, result.to_dict()["signals"][::-1][:10]))


def test_the_size_is_the_median_difference_from_the_pool():
    values = np.random.default_rng(0).gamma(2, size=(45, 5))
    values[35:] -= 20
    change = mwspc.chart(values, reference_subgroups=25, auto=False).change
    assert change.label == "36"
    pool = PlainDetector(values[:25].ravel())
    for subgroup in values[25:35]:
        pool.take(subgroup, frozenset(), frozenset())
    assert 125 < len(pool.bank.pool) < 175
    differences = np.subtract.outer(values[35:], pool.bank.pool)
    assert change.shift == pytest.approx(np.median(differences))
    assert mwspc.chart(values, reference_subgroups=25, sides="upper").change is None


@pytest.mark.parametrize(
    ("process", "m", "shape"),
    [
        (stats.norm(), 125, (20, 5)),
        (stats.t(3), 125, (500, 5)),
        (stats.gamma(2), 500, (300, 1)),
        (stats.poisson(0.7), 100, (40, 25)),
    ],
)
@pytest.mark.slow
def test_steady_records_seldom_show_a_change(process, m, shape):
    rng, claims = np.random.default_rng(0), 0
    for _ in range(2000):
        old, new = (process.rvs(size, random_state=rng) * 1.0 for size in (m, shape))
        chart = mwspc.Chart(old, smoothing=0.2 if shape[1] == 1 else None)
        claims += chart.monitor(new).change is not None
    assert 0 < claims / 2000 <= 0.02


@pytest.mark.parametrize(("start", "end"), [(100, 110), (60, 140), (198, 200)])
def test_an_excursion_is_no_lasting_change(start, end):
    rng, claims = np.random.default_rng(0), 0
    for _ in range(40):
        values = rng.normal(size=(200, 5))
        values[start:end] += 3
        change = mwspc.chart(values, reference_subgroups=25).change
        claims += change is not None
    assert claims <= 8


def test_a_change_without_a_signal_is_no_all_clear(reference):
    new = np.array([np.roll([30, 60, 90, 110, 120], turn) for turn in range(20)])
    result = mwspc.XbarChart(reference).monitor(new)
    assert (result.signals.any(), result.status) == (False, "signal")
    assert spans(result) == [("1", None, "up")]


def test_an_average_that_comes_back_through_a_fall_makes_no_episode_of_it():
    values = np.random.default_rng(0).normal(size=110)
    values[60:80] += 4
    values[80:] -= 1.5
    result = mwspc.chart(values, reference_subgroups=50, sides="upper")
    assert [each.direction for each in result.episodes] == ["up"]
    assert result.falling_back[30:].tolist() == result.signals[30:].tolist() != [False] * 30


def test_a_brief_large_shift_is_no_wider_spread():
    causes = []
    for seed in range(60):
        values = np.random.default_rng(seed).normal(size=98)
        values[70:78] += 4
        episodes = mwspc.chart(values, reference_subgroups=50, auto=False).episodes
        causes += [each.cause for each in episodes if each.start <= 24 < each.stop]
    assert causes == ["location"] * 60


@pytest.mark.parametrize(("latest", "steady"), [([30, 90, 60], True), ([120, 122, 121], False)])
def test_it_is_not_called_steady_while_the_latest_values_are_all_far_out(latest, steady, reference):
    new = [*reference[:10], *range(130, 150), *reference[10:40], 40, 30, *latest]
    result = mwspc.Chart(reference, smoothing=0.2).monitor(new)
    assert (result.signals[-3:].any(), "Steady" in repr(result)) == (False, steady)


def test_a_stuck_gauge_leads_the_rise_that_it_makes(reference):
    said = repr(mwspc.Chart(reference, smoothing=0.2).monitor([*reference[:10], *[130] * 20]))
    assert 0 < said.index("stuck") < said.index("SIGNAL")
