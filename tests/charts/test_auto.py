"""`auto`, and the one warning of a reference whose values are not independent."""

import json

import numpy as np
import pandas as pd
import pytest
from rates.dependence import autoregressive, lots
from samples import RECORDS
from systems import words_of

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")

SMOOTHED = ["--smoothing", "0.2"]


def rng(seed=0):
    return np.random.default_rng(seed)


def auto(values, count="all", **options):
    return mwspc.chart(values, reference_subgroups=count, auto=True, **options)


def dependence_of(result):
    return [each for each in result.messages if each.code == "reference-dependent"]


def saved(values, name="d.csv"):
    rows = [(lot + 1, x) for lot, group in enumerate(values) for x in group]
    pd.DataFrame(rows, columns=["lot", "x"]).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(
    ("process", "usually", "least"),
    [
        (lambda r: lots(0, 0, 25, r), [], 0.7),
        (lambda r: lots(1.5, 0, 25, r), ["--medians", *SMOOTHED], 0.55),
        (lambda r: lots(1.5, 0.8, 40, r), ["--medians", "--correlated", *SMOOTHED], 0.9),
        (lambda r: autoregressive(0, 50, r), SMOOTHED, 0.55),
        (lambda r: autoregressive(0.5, 50, r), ["--correlated", *SMOOTHED], 0.9),
        (lambda r: autoregressive(-0.6, 50, r), ["--correlated", *SMOOTHED], 0.9),
    ],
)
def test_the_choice_suits_the_reference(process, usually, least):
    results = [auto(process(rng(seed))) for seed in range(60)]
    assert np.mean([each.chosen == usually for each in results]) >= least
    assert not any(map(dependence_of, results))


@pytest.mark.parametrize("mean", [0.1, 0.7, 4])
@pytest.mark.parametrize("size", [(50, 1), (25, 2), (25, 5)])
def test_counts_are_always_charted_and_their_ties_never_move_the_rate(run, size, mean):
    for seed in range(12):
        name = saved(rng(seed).poisson(mean, (size[0] + 10, size[1])))
        result = auto(name, size[0], value="x", subgroup="lot")
        assert result.limits
        assert not {"ties-move-arl0", "limit-out-of-reach"} & {m.code for m in result.messages}


@pytest.mark.parametrize("seed", range(12))
def test_the_new_data_choose_nothing_and_the_flags_give_the_same_chart(run, seed):
    reference = lots(0.3, 0.5, 25, rng(seed)).round(1)
    for new in lots(0, 0, 30, rng()), 9 * lots(3, 0.9, 30, rng()).round():
        line = f"chart {saved(np.vstack([reference, new]))} --reference-subgroups 25 --json"
        found = json.loads(run(f"{line} --auto")[1])
        assert found["chosen"] == auto(saved(reference, "alone.csv")).chosen
        assert json.loads(run(line, *found["chosen"])[1])["subgroups"] == found["subgroups"]


def test_what_is_given_stands():
    values = lots(1.5, 0.8, 40, rng())
    assert auto(values, smoothing=0.1).design.smoothing == 0.1
    assert auto(values, medians=False).chosen == []
    assert auto(values, correlated=False).chosen == ["--medians", *SMOOTHED]
    assert auto(rng().poisson(0.7, (25, 5)), ties="half").design.ties == "half"
    with pytest.raises(mwspc.ArgumentError):
        auto(values, kind="xbar")


def test_one_odd_lot_is_a_finding_and_no_reason_for_medians():
    plain = 0
    for seed in range(60):
        values = lots(0, 0, 25, rng(seed))
        values[9] += 4
        result = auto(values)
        plain += result.chosen == [] and "10" in result.to_dict()["reference"]["flagged"]
    assert plain >= 40


@pytest.mark.parametrize(("size", "height"), [((50, 1), 1.5), ((25, 5), 1)])
def test_a_step_that_passes_for_dependence_is_mostly_named_all_the_same(size, height):
    named = hidden = 0
    for seed in range(60):
        values = rng(seed).normal(size=size)
        values[size[0] // 2 :] += height
        result = auto(values)
        named += any(each.kind == "step" for each in result.reference.findings)
        flags = {"medians": result.chart.medians, "correlated": result.design.correlated}
        hidden += not mwspc.chart(values, reference_subgroups="all", **flags).reference.findings
    assert min(named, hidden) > 30


def test_single_values_and_subgroups_share_a_baseline_that_fixes_their_choices(run):
    sites = {
        "single": autoregressive(0.7, 70, rng()),
        "lots": lots(2, 0, 70, rng()),
        "steady": np.array([rng(lot).permutation(5) + rng(lot).random(5) for lot in range(70)]),
    }
    rows = [(s, i + 1, x) for s, values in sites.items() for i, g in enumerate(values) for x in g]
    pd.DataFrame(rows, columns=["site", "lot", "x"]).to_csv("d.csv", index=False)
    line = "chart d.csv --by site --value x --subgroup lot --reference-subgroups 40 --auto --json"
    first = json.loads(run(f"{line} --save-baseline b.json")[1])["charts"]
    assert [(each["medians"], each["design"]["smoothing"]) for each in first[:2]] == [
        (False, 0.2),
        (True, 0.2),
    ]
    assert first[0]["design"]["correlated"]
    for more in "", "--auto":
        again = json.loads(run(f"chart d.csv --baseline b.json --since 41 --json {more}")[1])
        for key in "chosen", "subgroups", "correlation":
            assert [each[key] for each in again["charts"]] == [each[key] for each in first]


def test_a_baseline_that_did_not_choose_cannot_be_made_to(run):
    line = f"chart {saved(lots(1, 0, 30, rng()))}"
    assert run(f"{line} --reference-subgroups 25 --save-baseline b.json")[0] == 0
    assert run(f"{line} --baseline b.json --since 26 --auto")[0] == 2


@pytest.mark.parametrize(
    "more", ["", "--kind xbar", "--kind precedence", "--sides upper", "--medians", "--by site"]
)
@pytest.mark.parametrize("f", [0, 0.8])
def test_there_is_one_warning_and_its_command_cures_it(run, more, f):
    frame = pd.read_csv(saved(lots(1.5, f, 50, rng()))).assign(site="north")
    frame.to_csv("d.csv", index=False)

    def warned(*words):
        status, output, _ = run("", *words, "--json")
        assert status == 0
        found = json.loads(output)
        (chart,) = found.get("charts", [found])
        return [m["command"] for m in chart["messages"] if m["code"] == "reference-dependent"]

    commands = warned(*f"chart d.csv --reference-subgroups 40 {more}".split())
    assert len(commands) == (more != "--medians" or f > 0)
    assert not any(warned(*words_of(each)[1:]) for each in commands)


def test_too_few_lots_for_medians_are_told_how_many_it_takes():
    path = RECORDS / "lots_of_four.csv"
    for options in {}, {"auto": True}:
        (said,) = dependence_of(mwspc.chart(path, reference_subgroups=10, **options))
        assert said.remedy == {}
    needed = said.facts["needed"]
    assert mwspc.chart(path, reference_subgroups=needed, medians=True).limits
    with pytest.raises(mwspc.MWSPCError):
        mwspc.chart(path, reference_subgroups=needed - 1, medians=True)
    assert "--medians" in auto(path, needed).chosen


@pytest.mark.parametrize(
    ("process", "count", "options"),
    [
        (lambda count, r: autoregressive(0.3, count, r), 400, {"smoothing": 0.2}),
        (lambda count, r: autoregressive(-0.4, count, r), 400, {"smoothing": 0.2}),
        (lambda count, r: lots(0.3, 0, count, r), 300, {}),
    ],
)
def test_the_warning_has_about_the_rate_that_such_data_give(process, count, options):
    said, alarms = [], []
    for seed in range(100):
        result = mwspc.chart(process(count + 100, rng(seed)), reference_subgroups=count, **options)
        said += [each.facts["chance"] for each in dependence_of(result)]
        alarms.append(result.signals.any())
    assert len(said) >= 80
    assert np.mean(said) == pytest.approx(np.mean(alarms), abs=0.15)  # three standard errors


@pytest.mark.parametrize(("scale", "least", "most"), [(1, 0, 0.03), (3, 0.9, 1)])
def test_medians_do_not_hide_a_wider_spread_within_the_lots(scale, least, most):
    warned = []
    for seed in range(200):
        values = rng(seed).normal(size=(70, 5)) * np.where(np.arange(70) >= 62, scale, 1)[:, None]
        values += rng(seed + 1000).normal(0, 3, (70, 1))
        result = mwspc.chart(values, reference_subgroups=40, medians=True)
        warned.append(any(each.within and each.lasts for each in result.episodes))
    assert least <= np.mean(warned) <= most
