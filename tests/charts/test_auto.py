"""`auto`, which is the default: what it allows for, and the one warning without it."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from rates.dependence import autoregressive, lots
from samples import CASES, RECORDS
from scipy import stats
from systems import words_of

import mwspc
from mwspc.charts.effective_size import LotEffect

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")

SMOOTHED = ["--smoothing", "0.2"]


def rng(seed=0):
    return np.random.default_rng(seed)


def auto(values, count="all", **options):
    return mwspc.chart(values, reference_subgroups=count, **options)


def dependence_of(result):
    return [each for each in result.messages if each.code == "reference-dependent"]


def saved(values, name="d.csv"):
    rows = [(lot + 1, x) for lot, group in enumerate(values) for x in group]
    pd.DataFrame(rows, columns=["lot", "x"]).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(
    ("process", "has_lots", "is_correlated", "least"),
    [
        (lambda r: lots(0, 0, 25, r), False, False, 0.6),
        (lambda r: lots(1.5, 0, 25, r), True, False, 0.55),
        (lambda r: lots(1.5, 0.8, 40, r), True, True, 0.9),
        (lambda r: autoregressive(0, 50, r), False, False, 0.85),
        (lambda r: autoregressive(0.6, 80, r), False, True, 0.9),
        (lambda r: autoregressive(-0.6, 50, r), False, True, 0.9),
    ],
)
def test_the_allowance_suits_the_reference(process, has_lots, is_correlated, least):
    results = [auto(process(rng(seed))) for seed in range(100)]
    made = [(bool(each.effective_size), each.design.correlated) for each in results]
    assert made.count((has_lots, is_correlated)) >= least * len(made)
    assert not any(each.chart.medians for each in results)
    for result, allowances in zip(results, made, strict=True):
        assert [each.code for each in result.messages].count("auto") == any(allowances)
        assert not (any(allowances) and dependence_of(result))


def test_every_front_has_the_one_default(run):
    values = lots(1, 0, 45, rng())
    name = saved(values)
    by_command = json.loads(run(f"chart {name} --reference-subgroups 25 --json")[1])
    results = auto(name, 25), mwspc.Chart(values[:25]).monitor(values[25:])
    for result in results:
        assert result.effective_size == by_command["effective_size"] < 2.5
        assert result.statistics.tolist() == [row["statistic"] for row in by_command["subgroups"]]
    paper = json.loads(run(f"chart {name} --reference-subgroups 25 --no-auto --json")[1])
    assert (paper["effective_size"], paper["limits"][0]["ucl"]) == (None, mwspc.limits(125, 5).ucl)


def test_the_piston_rings_keep_the_papers_limits(public_data):
    result = mwspc.chart(public_data("pistonrings.csv"), phase="trial", arl0=400)
    assert (result.limits[5].lcl, result.limits[5].ucl, result.chosen) == (85, 540, [])


def test_the_effective_size_is_kishs():
    """Lots that differ by 0.5 make two normal values alike by 0.2, and ranks nearly as much."""
    alike = stats.pearsonr(*stats.norm.cdf(lots(0.5, 0, 200_000, rng())[:, :2]).T).statistic
    result = auto(lots(0.5, 0, 4000, rng(1)), correlated=False)
    assert result.effective_size == pytest.approx(5 / (1 + 4 * alike), rel=0.05)


@pytest.mark.parametrize(
    ("alike", "n", "smoothing"),
    [(0.0625, 4, None), (1 / 6, 3, None), (0.375, 2, None), (1 / 6, 3, 0.2), (1, 1, 0.2)],
)
def test_at_a_whole_effective_size_the_limits_are_that_designs(alike, n, smoothing):
    scheme = mwspc.Chart(rng().random((200, 5)), smoothing=smoothing, auto=False).scheme
    found = scheme.varied(LotEffect(alike, 5)).limits(5)
    theirs = mwspc.limits(200 * n, n, smoothing=smoothing)
    own, pairs = (1, 1) if smoothing else (1000 * 5, 200 * n * n)
    assert found.ucl / own == pytest.approx(theirs.ucl / pairs, abs=1.5e-3)
    assert found.lcl + found.ucl == pytest.approx(own)


@pytest.mark.parametrize("options", [{}, {"spread": True}, {"sides": "upper"}], ids=str)
def test_lots_have_about_the_designed_rate(options):
    """By raw simulation, with a reference so large that it leaves little to luck."""
    result = auto(lots(0.4, 0, 22_000, rng()), 2000, arl0=100, correlated=False, **options)
    assert 50 < 1 / result.signals.mean() < 250


def test_lots_do_not_hide_a_wider_spread_within_them():
    found = []
    for seed in range(30):
        values = rng(seed).normal(size=(60, 5)) * np.where(np.arange(60) >= 45, 2.5, 1)[:, None]
        result = auto(values + rng(seed + 1000).normal(0, 3, (60, 1)), 40)
        found.append(any(each.direction == "wider" and each.lasts for each in result.episodes))
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("f", [0, 0.7])
def test_a_flat_reference_waits_to_see_what_it_is_for(run, f, labelled):
    values, several = autoregressive(f, 135, rng()), rng(1).normal(size=(6, 5))
    reference = saved(values[:125]) if labelled else values[:125].ravel()
    chart = mwspc.Chart(reference)
    chart.save("b.json")
    auto(reference).save_baseline("c.json")
    paper, singles = mwspc.limits(125, 5), auto(values, 125)
    assert (singles.design.smoothing, singles.design.correlated) == (0.2, f > 0)
    assert (chart.limits(5).ucl, chart.limits(1).ucl) == (paper.ucl, singles.limits[1].ucl)
    for judge in (
        chart.monitor,
        mwspc.Chart.load("b.json").monitor,
        partial(mwspc.chart, baseline="c.json"),
        partial(mwspc.chart, reference=reference),
    ):
        assert judge(several).ucl.tolist() == [paper.ucl] * 6
        assert judge(values[125:]).statistics.tolist() == singles.statistics.tolist()
    if not (labelled or f):
        with pytest.raises(mwspc.UnattainableError):
            mwspc.chart(values[125:], baseline="c.json", smoothing=1)
    in_pieces = chart.monitor(values[128:], after=chart.monitor(values[125:128]))
    assert in_pieces.statistics.tolist() == singles.statistics.tolist()


@pytest.mark.parametrize("mean", [0.1, 0.7, 4])
@pytest.mark.parametrize("size", [(50, 1), (25, 2), (25, 5)])
def test_counts_are_always_charted_within_reach_of_their_limits(size, mean):
    for seed in range(12):
        values = rng(seed).poisson(mean, (size[0] + 10, size[1]))
        result = auto(values, size[0])
        assert result.limits
        assert "limit-out-of-reach" not in {m.code for m in result.messages}


@pytest.mark.parametrize("seed", range(12))
def test_the_new_data_choose_nothing_and_the_flags_give_the_same_chart(run, seed):
    reference = lots(0.3, 0.5, 25, rng(seed)).round(1)
    for new in lots(0, 0, 30, rng()), 9 * lots(3, 0.9, 30, rng()).round():
        line = f"chart {saved(np.vstack([reference, new]))} --reference-subgroups 25 --json"
        found, alone = json.loads(run(line)[1]), auto(saved(reference, "alone.csv"))
        assert (found["chosen"], found["effective_size"]) == (alone.chosen, alone.effective_size)
        assert json.loads(run(line, *found["chosen"])[1])["subgroups"] == found["subgroups"]


def test_what_is_given_stands():
    values = lots(1.5, 0.8, 40, rng())
    assert auto(values, smoothing=0.1).design.smoothing == 0.1
    assert auto(values, correlated=False).chosen == SMOOTHED
    assert auto(values, medians=True).chosen == ["--correlated", *SMOOTHED]
    assert auto(values, smoothing=1).design.smoothing is None
    assert auto(rng().poisson(0.7, (25, 5)), ties="half").design.ties == "half"
    assert auto(values, kind="xbar").chosen == []
    with pytest.raises(mwspc.ArgumentError):
        auto(values, kind="xbar", auto=True)


def test_one_odd_lot_is_a_finding_and_no_reason_for_wider_limits():
    named = plain = 0
    for seed in range(60):
        values = lots(0, 0, 25, rng(seed))
        values[9] += 4
        result = auto(values)
        named += "10" in result.to_dict()["reference"]["flagged"]
        plain += result.effective_size is None
    assert (named >= 54, plain >= 36) == (True, True)


@pytest.mark.parametrize(("size", "height"), [((50, 1), 1.5), ((25, 5), 1)])
def test_a_step_does_not_pass_for_dependence(size, height):
    named = allowed_for = 0
    for seed in range(60):
        values = rng(seed).normal(size=size)
        values[size[0] // 2 :] += height
        result = auto(values)
        named += any(each.kind == "step" for each in result.reference.findings)
        allowed_for += result.design.correlated
    assert (named >= 45, allowed_for <= 24) == (True, True)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n", [1, 5])
def test_a_trend_and_a_sawtooth_are_named_with_their_sizes(n, sign):
    times, noise = np.arange(80)[:, None], rng().normal(0, 0.5, (80, n))
    for kind, level, size, count in (
        ("trend", times / 12, 59 / 12, None),
        ("sawtooth", times % 12 / 3, 4, 12),
    ):
        result = auto(sign * level + noise, 60)
        found = result.reference.findings[0]
        assert (found.kind, found.count) == (kind, count)
        assert found.size == pytest.approx(sign * size, rel=0.15)
        assert result.status != "clear"
        assert kind in " ".join(result.warnings)


def test_a_trend_that_goes_on_is_not_allowed_for():
    result = auto(np.arange(80) / 12 + rng().normal(size=80), 50)
    assert (result.correlation, result.status, result.episodes[-1].direction) == (
        None,
        "signal",
        "up",
    )


def test_single_values_and_subgroups_share_a_baseline_that_fixes_their_choices(run):
    sites = {
        "single": autoregressive(0.7, 70, rng()),
        "lots": lots(2, 0, 70, rng()),
        "steady": np.array([rng(lot).permutation(5) + rng(lot).random(5) for lot in range(70)]),
    }
    rows = [(s, i + 1, x) for s, values in sites.items() for i, g in enumerate(values) for x in g]
    pd.DataFrame(rows, columns=["site", "lot", "x"]).to_csv("d.csv", index=False)
    line = "chart d.csv --by site --value x --subgroup lot --reference-subgroups 40 --json"
    first = json.loads(run(f"{line} --save-baseline b.json")[1])["charts"]
    assert [each["effective_size"] is None for each in first] == [True, False, True]
    assert first[0]["design"]["correlated"]
    for more in "", "--auto":
        again = json.loads(run(f"chart d.csv --baseline b.json --since 41 --json {more}")[1])
        for key in "chosen", "subgroups", "correlation", "effective_size", "fingerprint":
            assert [each[key] for each in again["charts"]] == [each[key] for each in first]


@pytest.mark.parametrize(("made", "asked"), [("--no-auto", "--auto"), ("", "--no-auto")])
def test_a_baseline_keeps_its_design(run, made, asked):
    line = f"chart {saved(lots(1, 0, 30, rng()))}"
    assert run(f"{line} --reference-subgroups 25 --save-baseline b.json {made}")[0] == 0
    assert run(f"{line} --baseline b.json --since 26 {asked}")[0] == 2
    found = json.loads(run(f"{line} --baseline b.json --since 26 --json")[1])
    assert (found["effective_size"] is None) == bool(made)


def test_a_stored_baseline_for_lots_gives_the_signals_it_was_saved_with():
    stored = RECORDS.parent / "baseline-v7-lots.json"
    result = mwspc.chart(CASES / "batch_effects.csv", baseline=stored, since=51)
    assert result.to_dict()["signals"] == ["83", "84", "85", "86", "87", "88", "89", "90"]


@pytest.mark.parametrize(
    "more",
    ["--no-auto", "--kind xbar", "--kind precedence", "--no-auto --by site", "--no-auto --medians"],
)
def test_without_it_there_is_one_warning_whose_command_cures_it(run, more):
    frame = pd.read_csv(saved(lots(1.5, 0.8, 50, rng()))).assign(site="north")
    frame.to_csv("d.csv", index=False)

    def warned(*words):
        status, output, _ = run("", *words, "--json")
        assert status == 0
        found = json.loads(output)
        (chart,) = found.get("charts", [found])
        return [m["command"] for m in chart["messages"] if m["code"] == "reference-dependent"]

    (command,) = warned(*f"chart d.csv --reference-subgroups 40 {more}".split())
    assert not warned(*words_of(command)[1:])


def test_a_few_lots_get_the_widest_limits_that_there_are():
    result = auto(RECORDS / "lots_of_four.csv", 10)
    assert (dependence_of(result), result.judged.all()) == ([], True)
    assert result.effective_size < 2
    assert "small-reference" in [each.code for each in result.messages]


@pytest.mark.parametrize(("scale", "least", "most"), [(1, 0, 0.03), (3, 0.9, 1)])
def test_medians_do_not_hide_a_wider_spread_within_the_lots(scale, least, most):
    warned = []
    for seed in range(200):
        values = rng(seed).normal(size=(70, 5)) * np.where(np.arange(70) >= 62, scale, 1)[:, None]
        values += rng(seed + 1000).normal(0, 3, (70, 1))
        result = mwspc.chart(values, reference_subgroups=40, medians=True)
        warned.append(any(each.within and each.lasts for each in result.episodes))
    assert least <= np.mean(warned) <= most


def test_one_bad_lot_is_not_averaged_away():
    values = lots(1, 0, 202, rng(1))
    values[-1] = np.median(values) + 3.3 + np.linspace(-0.1, 0.1, 5)
    result = auto(values, 200)
    assert (result.design.smoothing, values.max() < result.fences.upper) == (0.2, True)
    assert [(each.label, each.median) for each in result.outliers] == [("202", True)]
    assert result.to_image()


@pytest.mark.parametrize(("count", "n"), [(25, 5), (25, 20)])
def test_steady_skewed_lots_seldom_have_a_finding(count, n):
    found = 0
    for seed in range(60):
        values = np.exp(
            (rng(seed).normal(size=(count, 1)) + rng(seed + 99).normal(size=(count, n))) / 3
        )
        found += bool(auto(values).reference.findings)
    assert found <= 15
