import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracles import null_tail
from samples import RECORDS
from scipy import stats
from systems import words_of

import mwspc
from mwspc.findings import odd_subgroups

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def checked(values, **options):
    return mwspc.chart(values, reference_subgroups="all", **options)


@pytest.mark.parametrize(("count", "limit"), [(20, 2.807), (25, 2.847), (50, 2.983)])
def test_the_limits_are_those_of_dfphase1(count, limit):
    values = np.random.default_rng(0).normal(size=(count, 5)).round(2)
    found = checked(values, auto=False).to_dict()["phase_one"]
    scale = np.sqrt((count - 1) * (5 * count + 1) / 12)
    ranks = stats.rankdata(values).reshape(count, 5)
    expected = (ranks.mean(axis=1) - (5 * count + 1) / 2) / scale
    assert [row["statistic"] for row in found["subgroups"]] == pytest.approx(expected)
    # That package simulates its limits, so they may differ by one rank in a subgroup's total.
    assert found["subgroups"][0]["limit"] == pytest.approx(limit, abs=1 / 5 / scale + 0.0005)
    assert found["chance"] == 0.05


@pytest.mark.parametrize(
    "sizes", [[5] * 20, [3, 8, 20] * 8, [4] * 300, [60] * 12, [9] * 100], ids=len
)
def test_the_chance_of_any_false_alarm_is_as_stated(sizes):
    rng, total, starts = np.random.default_rng(0), sum(sizes), np.cumsum(sizes) - sizes
    limits = checked([rng.random(n) for n in sizes], auto=False).reference.limits
    ranks = rng.permuted(np.tile(np.arange(1, total + 1), (10_000, 1)), axis=1)
    means = np.add.reduceat(ranks, starts, axis=1) / sizes - (total + 1) / 2
    z = means / np.sqrt((total - np.array(sizes)) * (total + 1) / 12 / sizes)
    chance = (abs(z) > limits + 1e-9).any(axis=1).mean()
    assert 0.038 < chance < 0.059  # four standard errors, and whole limits' steps below


@pytest.mark.parametrize(("n", "depth"), [(1, 0), (2, 9), (5, 500)])
def test_the_tail_for_many_subgroups_is_near_the_exact_one(n, depth):
    exact = float(null_tail(200 * n, n, depth))
    assert odd_subgroups._independent_tail(200 * n, n, depth) == pytest.approx(exact, rel=0.06)


def test_the_command_drops_what_is_beyond_and_nothing_else_does(run):
    values = np.random.default_rng(1).normal(size=(2, 25, 5))
    values[0, 6] += 5
    values[1, 11] -= 5
    rows = [(site, lot + 1, x) for site in (0, 1) for lot in range(25) for x in values[site, lot]]
    pd.DataFrame(rows, columns=["site", "lot", "x"]).to_csv("d.csv", index=False)
    for way, flagged in (("--where site=0", [["7"]]), ("--by site", [["7"], ["12"]])):
        line = f"chart d.csv {way} --reference-subgroups all --exclude 2 --fail-on-signal"
        status, output, _ = run(line)
        found = json.loads(run(f"{line} --json")[1])
        charts = found.get("charts", [found])
        assert (status, found["ok"], "Phase I" in output.splitlines()[0]) == (0, False, True)
        assert [(c["reference"]["flagged"], c["m"]) for c in charts] == [(f, 120) for f in flagged]
        commands = [each for each in output.splitlines() if each.startswith("  mwspc ")]
        (command,) = (each for each in commands if each.count("--exclude") > 1)
        after = json.loads(run("", *words_of(command)[1:], "--json")[1])
        excluded = [c["reference"]["excluded"] for c in after.get("charts", [after])]
        assert excluded == [["2", *labels] for labels in flagged]


def test_single_values_have_no_limits_but_an_outlier_is_flagged(reference):
    result = checked(np.where(reference == 3, 1e6, reference), smoothing=0.2)
    assert np.isnan(result.reference.limits).all()
    assert result.to_dict()["reference"]["flagged"] == [str(reference.tolist().index(3) + 1)]
    assert result.to_image().startswith(b"\x89PNG")


@pytest.mark.parametrize("medians", [False, True])
def test_the_reference_is_drawn_in_time_order_with_its_marks(medians):
    values = np.random.default_rng(1).normal(size=(30, 5))
    values[6] += 50
    result = mwspc.chart(values, reference_subgroups=25, exclude=[3], medians=medians, rtol=0.01)
    figure = result.plot().figure
    ax = figure.axes[0]
    assert result.to_dict()["reference"]["flagged"] == ["7"]
    # As a single value, the odd one is an outlier, and has its number in place of its label.
    assert {"3", *["7"] * (not medians)} <= {text.get_text() for text in ax.texts}
    drawn = [line for line in ax.lines if line.get_linestyle() == "None"]
    drawn = [line for line in drawn if not line.get_label().startswith(("outlier", "signal"))]
    x, y = (np.concatenate(part) for part in zip(*(line.get_data() for line in drawn), strict=True))
    expected = values.ravel()
    shown = y[np.argsort(x, kind="stable")]
    assert shown[expected < 20].tolist() == pytest.approx(expected[expected < 20].tolist())
    excluded = next(line for line in drawn if line.get_label() == "excluded")
    assert set(excluded.get_ydata()) <= set(values[2])
    pyplot.close(figure)


def findings(result):
    return [(f.kind, f.cause, f.direction, f.first, f.last) for f in result.reference.findings]


def remedies(result):
    return [each.remedy for each in result.messages if each.remedy]


@pytest.mark.parametrize(
    ("name", "finding", "exclude"),
    [
        ("spread_triples.csv", ("step", "spread", "wider", "14", "25"), "14..25"),
        ("one_wide_lot.csv", ("subgroup", "spread", "wider", "13", "13"), "13"),
    ],
)
def test_a_flaw_in_the_spread_is_found_and_its_remedy_clears_it(name, finding, exclude):
    result = checked(RECORDS / name, spread=True)
    assert (result.status, findings(result)) == ("attention", [finding])
    assert remedies(result) == [{"exclude": [exclude]}]
    assert checked(RECORDS / name, spread=True, exclude=exclude).status == "clear"


@pytest.mark.parametrize("n", [1, 5])
def test_a_step_is_one_finding_and_is_drawn_as_a_step(n):
    values = np.random.default_rng(0).normal(size=(40, n)) + 8 * (np.arange(40) >= 15)[:, None]
    result = checked(values, smoothing=0.2)
    assert findings(result) == [("step", "location", "down", "1", "15")]
    (step,) = result.to_dict()["reference"]["findings"]
    expected = np.median(np.subtract.outer(values[:15], values[15:]))
    assert (step["at"], step["size"]) == ("16", pytest.approx(expected))
    assert result.to_dict()["reference"]["flagged"] == [str(i) for i in range(1, 16)]
    assert [each.code for each in result.messages if each.level == "warning"] == [
        "reference-drifts"
    ]
    figure = result.plot().figure
    assert [patch.get_gid() for patch in figure.axes[0].patches] == ["step"]
    assert f"{-expected:.3g} lower" in [text.get_text() for text in figure.axes[0].texts]
    pyplot.close(figure)


def test_a_stretch_of_single_values_is_found_around_what_was_excluded():
    values = np.random.default_rng(0).normal(size=60)
    values[25:35] += 8
    result = checked(values, smoothing=0.2, exclude="2..4")
    assert findings(result) == [("stretch", "location", "up", "26", "35")]
    assert result.to_dict()["reference"]["flagged"] == [str(i) for i in range(26, 36)]


@pytest.mark.parametrize("odd", [[9], [0], [9, 10], [18, 19]], ids=str)
def test_no_good_neighbour_is_blamed_with_large_odd_subgroups(odd):
    values = np.random.default_rng(0).normal(size=(20, 40))
    values[odd] += 3
    assert np.flatnonzero(checked(values).reference.flagged).tolist() == odd


def excluded(data, *names, **options):
    return checked(data, exclude=list(names), **options).to_dict()["reference"]["excluded"]


def test_a_range_takes_both_ends_and_a_date_need_not_be_a_label():
    data = RECORDS / "viscosity.csv"  # its days are Monday to Friday
    week = [f"2026-01-{day}" for day in range(12, 17)]
    assert excluded(data, "2026-01-12..2026-01-16") == week
    assert excluded(data, "2026-01-10 .. 2026-01-18", "2026-02-02") == [*week, "2026-02-02"]


def test_a_day_names_its_lots(reference):
    days = np.repeat(pd.date_range("2026-01-01", periods=13), 10)[:125]
    frame = pd.DataFrame({"date": days, "lot": np.repeat(np.arange(101, 126), 5), "x": reference})
    assert excluded(frame, "2026-01-02", subgroup="lot", value="x") == ["103", "104"]


def test_a_label_with_two_dots_is_taken_whole(reference):
    frame = pd.DataFrame({"lot": np.repeat([f"a..{i}" for i in range(25)], 5), "x": reference})
    assert excluded(frame, "a..3") == ["a..3"]
    assert excluded(frame, "a..3..a..5") == ["a..3", "a..4", "a..5"]


@pytest.mark.parametrize("name", ["9..3", "3..99", "..3", "3..", ".."])
def test_a_range_that_is_not_in_the_reference_is_refused(name, reference):
    with pytest.raises(mwspc.DataError, match="range"):
        excluded(reference.reshape(25, 5), name)


def test_a_sets_table_has_each_charts_findings_and_its_command_drops_them(run):
    flawed, sound = (pd.read_csv(RECORDS / "spread_triples.csv").assign(site=s) for s in "ab")
    value = flawed.columns[1]
    sound[value] = np.random.default_rng(0).normal(size=len(sound))
    pd.concat([flawed, sound]).to_csv("d.csv", index=False)
    output = run("chart d.csv --by site --reference-subgroups all")[1]
    rows = {line.split()[0]: line for line in output.split("\n\n")[1].splitlines()}
    assert ("at subgroup 14" in rows["a"], "nothing found" in rows["b"]) == (True, True)
    (command,) = (each for each in output.splitlines() if each.startswith("  mwspc "))
    after = json.loads(run("", *words_of(command)[1:], "--json")[1])
    assert (after["status"], [chart["m"] for chart in after["charts"]]) == ("clear", [65, 125])


@pytest.mark.parametrize(("size", "rows"), [((60, 1), slice(25, 30)), ((25, 5), slice(10, 13))])
def test_a_few_far_subgroups_in_a_row_are_high_and_not_wide(size, rows):
    """Ranks at one end score highly for spread too, and so few cannot reach a large z."""
    right = 0
    for seed in range(60):
        values = np.random.default_rng(seed).normal(size=size)
        values[rows] += 5
        found = findings(checked(values, auto=False))
        right += ("stretch", "location", "up") in [each[:3] for each in found]
    assert right >= 54


@pytest.mark.parametrize("n", [1, 5])
def test_a_gauge_that_was_stuck_during_the_reference(n):
    alone = 0
    for seed in range(40):
        values = np.random.default_rng(seed).normal(size=(60, n)).round(2)
        values[20:40] = 0.255
        result = checked(values, smoothing=0.2)
        assert findings(result)[0] == ("stuck", "spread", "narrower", "21", "40")
        assert remedies(result)[0] == {"exclude": ["21..40"]}
        alone += [m.code for m in result.messages if m.level == "warning"] == ["reference-stuck"]
    assert alone >= 32  # a steady rest has a finding of its own less than once in ten
    assert result.to_image().startswith(b"\x89PNG")


def test_a_stuck_run_that_reaches_into_every_subgroup_leaves_nothing_to_exclude():
    values = np.random.default_rng(0).normal(size=(2, 50))
    values.ravel()[30:70] = 0.25
    result = checked(values)
    assert (findings(result), remedies(result)) == ([("stuck", "spread", "narrower", "1", "2")], [])


def test_a_reference_that_varies_only_by_its_slips_is_reported_with_no_exclusion():
    values = np.zeros(60)
    values[[10, 30, 50]] = -1e6, 70, 71
    result = mwspc.chart([[0.0]] * 5, reference=values[:, None], ties="random")
    assert result.to_csv()
    assert 70 in [each.value for each in result.reference.outliers]
    assert not any("exclude" in each for each in remedies(result))
