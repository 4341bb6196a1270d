import json
import shlex

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracles import null_tail
from scipy import stats

import mwspc
from mwspc.diagnostics import phase_one

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def checked(values, **options):
    return mwspc.chart(values, reference_subgroups="all", **options)


@pytest.mark.parametrize(("count", "limit"), [(20, 2.807), (25, 2.847), (50, 2.983)])
def test_the_limits_are_those_of_dfphase1(count, limit):
    values = np.random.default_rng(0).normal(size=(count, 5)).round(2)
    found = checked(values).to_dict()["phase_one"]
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
    limits = checked([rng.random(n) for n in sizes]).reference.limits
    ranks = rng.permuted(np.tile(np.arange(1, total + 1), (10_000, 1)), axis=1)
    means = np.add.reduceat(ranks, starts, axis=1) / sizes - (total + 1) / 2
    z = means / np.sqrt((total - np.array(sizes)) * (total + 1) / 12 / sizes)
    chance = (abs(z) > limits + 1e-9).any(axis=1).mean()
    assert 0.038 < chance < 0.059  # four standard errors, and whole limits' steps below


@pytest.mark.parametrize(("n", "depth"), [(1, 0), (2, 9), (5, 500)])
def test_the_tail_for_many_subgroups_is_near_the_exact_one(n, depth):
    exact = float(null_tail(200 * n, n, depth))
    assert phase_one._independent_tail(200 * n, n, depth) == pytest.approx(exact, rel=0.06)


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
        assert (status, found["ok"], "Phase I" in output.splitlines()[0]) == (0, True, True)
        assert [(c["reference"]["flagged"], c["m"]) for c in charts] == [(f, 120) for f in flagged]
        (command,) = (each for each in output.splitlines() if each.startswith("  mwspc "))
        after = json.loads(run("", *shlex.split(command)[1:], "--json")[1])
        excluded = [c["reference"]["excluded"] for c in after.get("charts", [after])]
        assert excluded == [["2", *labels] for labels in flagged]


def test_single_values_have_no_limits_but_a_wild_one_is_flagged(reference):
    result = checked(np.where(reference == 3, 1e6, reference), smoothing=0.2)
    assert "too small or few for Phase I limits" in repr(result)
    assert result.to_dict()["reference"]["flagged"] == [str(reference.tolist().index(3) + 1)]
    assert result.to_image().startswith(b"\x89PNG")


@pytest.mark.parametrize("medians", [False, True])
def test_the_reference_is_drawn_in_time_order_with_its_marks(medians):
    values = np.random.default_rng(1).normal(size=(30, 5))
    values[6] += 50
    result = mwspc.chart(values, reference_subgroups=25, exclude=[3], medians=medians, rtol=0.01)
    figure = result.plot().figure
    ax = figure.axes[-1]
    assert result.to_dict()["reference"]["flagged"] == ["7"]
    assert {"3", "7"} <= {text.get_text() for text in ax.texts}
    drawn = [line for line in ax.lines if line.get_linestyle() == "None"]
    x, y = (np.concatenate(part) for part in zip(*(line.get_data() for line in drawn), strict=True))
    expected = np.median(values, axis=1) if medians else values.ravel()
    shown = y[np.argsort(x, kind="stable")]
    assert shown[expected < 20].tolist() == pytest.approx(expected[expected < 20].tolist())
    excluded = next(line for line in drawn if line.get_label() == "excluded")
    assert set(excluded.get_ydata()) <= set(values[2])
    pyplot.close(figure)


def test_a_subgroup_that_a_warning_names_is_flagged():
    values = np.random.default_rng(0).normal(size=(30, 5)) + (np.arange(30) >= 12)[:, None]
    result = mwspc.chart(values, reference_subgroups=25)
    named = result.warnings[0].split("after subgroup ")[1].split()[0]
    assert named in result.to_dict()["reference"]["flagged"]
