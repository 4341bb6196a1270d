"""The detector, through `chart`: what the limits alone would miss, and how it is told."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from samples import CASES, STORIES, headline

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def normal(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def directions(result):
    return [each.direction for each in result.episodes]


def note_on_where(result):
    return next((each for each in result.messages if each.code == "lies-in-one"), None)


@pytest.mark.parametrize(
    ("path", "reference", "direction"),
    [
        (CASES / "spread_doubles.csv", 25, "wider"),
        (CASES / "small_shift.csv", 25, "up"),
        (STORIES / "three_high.csv", 50, "up"),
    ],
    ids=lambda each: getattr(each, "stem", ""),
)
def test_a_change_that_passes_no_limit_is_a_signal(path, reference, direction, run):
    status, output, _ = run(
        f"chart --reference-subgroups {reference} --fail-on-signal --json", path
    )
    found = json.loads(output)
    assert (status, found["status"], found["signals"]) == (1, "signal", [])
    (episode,) = found["episodes"]
    labels = [each["label"] for each in found["subgroups"]]
    assert (episode["direction"], episode["last"]) == (direction, None)
    assert labels.index(episode["first"]) < labels.index(episode["found"])
    page = mwspc.chart(path, reference_subgroups=reference).to_html()
    assert 'class="verdict signal"' in page
    assert 'id="mwspc-episodes' in page


def test_a_steady_record_has_no_findings(reference):
    result = mwspc.Chart(reference).monitor(reference.reshape(25, 5))
    assert (result.findings, result.status) == ([], "clear")


def test_a_narrower_spread_is_told_and_is_no_alarm(run):
    values = normal((45, 5)) * np.repeat([1, 0.3], [25, 20])[:, None]
    result = mwspc.chart(values, reference_subgroups=25)
    (episode,) = result.episodes
    assert (episode.direction, episode.last, result.status) == ("narrower", None, "clear")
    assert episode.spread_ratio == pytest.approx(0.3, rel=0.25)
    assert "narrower" in headline(result.summary())


def test_a_narrower_spread_hides_no_shift():
    values = normal((75, 5)) * np.repeat([1, 0.3], [25, 50])[:, None]
    values[50:] += 0.8
    result = mwspc.chart(values, reference_subgroups=25)
    assert (directions(result), result.status) == (["narrower", "up"], "signal")
    assert abs(int(result.episodes[1].first) - 51) <= 2


@pytest.mark.parametrize(("sides", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize("size", [1, 5])
def test_the_other_side_is_neither_told_nor_learned(sides, sign, size):
    even = np.resize([-1.3, 0.5, 0, 1.3, -0.5], (80, size))
    chart = mwspc.Chart(normal(125), sides=sides, smoothing=0.2 if size == 1 else None, auto=False)
    assert directions(chart.monitor(np.vstack([even - sign * size, even]))) == []
    assert directions(chart.monitor(even + sign)) == ["up" if sign > 0 else "down"]


def test_a_larger_arl0_waits_for_more_evidence():
    reference, new = normal(500), normal((60, 5), seed=1) * 1.5
    found = [mwspc.Chart(reference, arl0=a).monitor(new).episodes[0].found_at for a in (100, 5000)]
    assert found[0] < found[1]


def test_missing_values_and_mixed_sizes_only_cost_their_evidence():
    values = normal((70, 5)) + np.repeat([0, 0.9], [40, 30])[:, None]
    values[25:][np.random.default_rng(1).random((45, 5)) < 0.4] = np.nan
    values[[38, 41, 50]] = np.nan
    episode = mwspc.chart(values, reference_subgroups=25).episodes[-1]
    assert (episode.direction, episode.last) == ("up", None)
    assert abs(int(episode.first) - 41) <= 3
    assert episode.low < 0.9 < episode.high


def test_a_gauge_stuck_at_its_floor_leads_and_is_no_lasting_change():
    result = mwspc.chart(CASES / "stuck_gauge.csv", reference_subgroups=25)
    assert (result.ok, result.change, len(result.stuck)) == (False, None, 1)
    assert headline(result.summary()).startswith("The gauge seems stuck")


def test_a_gauge_that_was_stuck_hides_no_later_shift(reference):
    new = np.tile([20.5, 55.5, 80.5, 105.5, 118.5], (60, 1))
    new[2:4] = 60
    result = mwspc.Chart(reference).monitor(new)
    assert [each.kind for each in result.findings] == ["stuck", "shift"]


def test_a_gauge_that_sticks_in_the_middle_ends_no_episode():
    values = np.vstack([normal((25, 5)), normal((6, 5), seed=1) + 3, np.zeros((20, 5))])
    result = mwspc.chart(values, reference_subgroups=25)
    assert [(each.kind, each.lasts) for each in result.episodes] == [("shift", True)]
    assert "Steady" not in result.summary()


def test_a_huge_lasting_shift_is_drawn_whole(reference):
    figure = mwspc.Chart(reference).monitor(reference.reshape(25, 5) + 5000).plot().figure
    assert figure.axes[0].get_ylim()[1] > 5124
    pyplot.close(figure)


def test_a_repair_long_ago_is_steady_again():
    result = mwspc.chart(STORIES / "fill.csv", reference_subgroups=60)
    assert [(each.first, each.last) for each in result.episodes] == [("2026-10-21", "2026-10-30")]
    assert 'data-over="steady"' in result.to_html()


def test_twelve_values_are_too_few_to_judge(run, tmp_path):
    line = f"chart {STORIES / 'twelve_values.csv'} --reference-subgroups all"
    assert json.loads(run(f"{line} --json")[1])["status"] == "unknown"
    assert run(f"{line} --save-baseline b.json")[0] == 2
    assert not (tmp_path / "b.json").exists()


def test_a_set_is_saved_without_a_chart_that_cannot_judge():
    frame = pd.DataFrame({"site": ["a"] * 40 + ["b"] * 12, "lot": [*range(40), *range(12)]})
    results = mwspc.chart(frame.assign(x=normal(52)), by="site", reference_subgroups="all")
    with pytest.warns(mwspc.MWSPCWarning, match="lacks b"):
        assert [each["key"] for each in json.loads(results.to_baseline())["charts"]] == [["a"]]


def test_a_change_in_one_crew_is_placed_there():
    result = mwspc.chart(STORIES / "crew.csv", reference_subgroups=60)
    facts = note_on_where(result).facts
    assert (facts["column"], facts["mark"]) == ("crew", "C")
    assert facts["size"] == pytest.approx(1.5, abs=0.3)
    assert "crew C" in headline(result.summary())


def moulding(seed, change):
    """Four cavities that differ by nature, in 60 shots. The last 25 are changed."""
    values = normal((60, 4), seed) + np.array([0, 0.3, -0.3, 0.1])
    values[35:] = change(values[35:])
    shots, cavities = np.divmod(np.arange(240), 4)
    names = np.array(["front", "left", "back", "right"])[cavities]
    return pd.DataFrame({"shot": shots + 1, "cavity": names, "mass": values.ravel()})


@pytest.mark.parametrize(
    ("change", "mark", "least", "most"),
    [
        (lambda x: x - np.array([0, 0, 3, 0]), "back", 0.9, 1),
        (lambda x: x * np.array([5, 1, 1, 1]), "front", 0.8, 1),
        (lambda x: x + 1, None, 0, 0.04),
        (lambda x: x + np.array([0, 2, 2, 0]), None, 0, 0.04),
    ],
)
def test_it_is_placed_only_if_the_others_have_not_moved(change, mark, least, most):
    options = {"value": "mass", "subgroup": "shot", "reference_subgroups": 30}
    notes = [note_on_where(mwspc.chart(moulding(seed, change), **options)) for seed in range(50)]
    named = [each is not None and mark in (None, each.facts["mark"]) for each in notes]
    assert least <= np.mean(named) <= most


def test_it_is_placed_in_a_wide_table_and_in_rows_that_are_out_of_order():
    long = moulding(0, lambda x: x + np.array([0, 4, 0, 0]))
    wide = long.pivot_table(index="shot", columns="cavity", values="mass")
    assert (
        note_on_where(mwspc.chart(wide, value=list(wide), reference_subgroups=30)).facts["mark"]
        == "left"
    )
    dated = long.assign(shot=pd.Timestamp("2026-01-01") + pd.to_timedelta(long.shot, "D"))
    result = mwspc.chart(dated[::-1], value="mass", subgroup="shot", reference_subgroups=30)
    assert note_on_where(result).facts["size"] == pytest.approx(4, abs=0.7)


def test_a_mark_that_came_with_the_change_is_not_blamed():
    frame = moulding(0, lambda x: x + 2).drop(columns="cavity")
    frame["resin"] = np.where(frame.shot.between(16, 35), "B", "A")
    result = mwspc.chart(frame, value="mass", subgroup="shot", reference_subgroups=30)
    assert (result.status, note_on_where(result)) == ("signal", None)


@pytest.mark.parametrize("first", ["wider", "up"])
def test_a_shift_and_a_wider_spread_together_are_both_told(first):
    told = 0
    for seed in range(20):
        values = np.random.default_rng(seed).normal(size=(100, 5))
        values[40 if first == "wider" else 60 :] *= 3
        values[60 if first == "wider" else 40 :] += 2.5
        latest = mwspc.chart(values, reference_subgroups=25).episodes[-1]
        sizes = latest.shift, latest.spread_ratio
        told += latest.lasts and sizes == pytest.approx((2.5, 3), rel=0.4)
    assert told >= 16


def test_a_repair_in_part_is_seldom_called_steady():
    called = 0
    for seed in range(40):
        values = np.random.default_rng(seed).normal(size=(70, 5))
        values[40:] += np.repeat([3, 1], [20, 10])[:, None]
        episodes = mwspc.chart(values, reference_subgroups=25).episodes
        called += any(each.ending == "steady" and each.closed_at >= 35 for each in episodes)
    assert called <= 4


def test_skewed_values_that_fall_are_no_wider_spread():
    told = 0
    for seed in range(20):
        values = np.random.default_rng(seed).lognormal(size=(60, 5))
        values[30:] -= 0.5
        latest = mwspc.chart(values, reference_subgroups=25).episodes[-1]
        told += latest.shift == pytest.approx(-0.5, rel=0.4)
    assert told >= 16
