"""A small reference leaves much to luck, and the report says how much."""

import json

import numpy as np
import pytest
from systems import words_of

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def about_luck(result):
    return [each for each in result.messages if each.code == "small-reference"]


def steady(m, count, seed=0, **options):
    values = np.random.default_rng(seed).normal(size=(m + count, 1))
    return mwspc.Chart(values[:m], smoothing=0.2, **options).monitor(values[m:])


@pytest.mark.slow
def test_the_stated_chance_is_that_of_raw_simulation():
    result = steady(20, 10, spread=True)
    (message,), alarms = about_luck(result), []
    for values in np.random.default_rng(0).normal(size=(1500, 120, 1)):
        chart = mwspc.Chart(values[:20], smoothing=0.2, spread=True)
        chart.scheme.memo = result.chart.scheme.memo  # or each would seek the limits anew
        alarms.append(chart.monitor(values[20:]).signals.any())
    assert np.mean(alarms) == pytest.approx(message.facts["chance"], abs=0.05)  # 4 standard errors


@pytest.mark.parametrize(("m", "options"), [(50, {}), (100, {"spread": True})])
def test_a_usual_reference_draws_no_warning(m, options):
    assert about_luck(steady(m, 10, **options)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "run_length"),
    [
        ("--reference-subgroups 20 --spread --arl0 370", None),
        ("--reference-subgroups 5 --size 5 --spread", None),
        ("--reference-subgroups 32 --spread", 100),
    ],
)
def test_its_command_runs_and_settles_it(run, flags, run_length):
    np.savetxt("d.csv", np.random.default_rng(0).normal(size=40), header="x", comments="")
    found = json.loads(run(f"chart d.csv {flags} --json")[1])
    (command,) = (m["command"] for m in found["messages"] if m["code"] == "small-reference")
    after = json.loads(run("", *words_of(command)[1:], "--json")[1])
    assert after["design"]["run_length"] == run_length
    assert "small-reference" not in [m["code"] for m in after["messages"]]


@pytest.mark.parametrize(
    ("size", "options", "code"),
    [((5, 5), {"spread": True}, "small-reference"), ((10, 1), {"smoothing": 0.2}, "no-limits")],
)
def test_phase_one_says_so_before_a_baseline_is_saved(size, options, code):
    values = np.random.default_rng(0).normal(size=size)
    result = mwspc.chart(values, reference_subgroups="all", **options)
    assert code in [each.code for each in result.messages]
