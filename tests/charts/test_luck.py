"""A small reference leaves much to luck, and the report says how much."""

import json
import shlex

import numpy as np
import pytest

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")


def about_luck(result):
    return [each for each in result.messages if each.code == "small-reference"]


def steady(m, count, seed=0, **options):
    values = np.random.default_rng(seed).normal(size=(m + count, 1))
    return mwspc.Chart(values[:m], smoothing=0.2, **options).monitor(values[m:])


@pytest.mark.slow
def test_the_stated_chance_is_that_of_raw_simulation_and_the_remedy_lowers_it():
    (message,) = about_luck(steady(20, 10, spread=True))
    remedy = {name: each for name, each in message.remedy.items() if each is not None}
    for options, stated in (({}, message.facts["chance"]), (remedy, remedy["probability"])):
        alarms = [not steady(20, 100, seed, spread=True, **options).ok for seed in range(1500)]
        assert np.mean(alarms) == pytest.approx(stated, abs=0.05)  # four standard errors


@pytest.mark.parametrize(("m", "options"), [(50, {}), (100, {"spread": True})])
def test_a_usual_reference_draws_no_warning(m, options):
    assert about_luck(steady(m, 10, **options)) == []


@pytest.mark.slow
def test_its_command_runs_and_settles_it(run):
    np.savetxt("d.csv", np.random.default_rng(0).normal(size=30), header="x", comments="")
    found = json.loads(run("chart d.csv --reference-subgroups 20 --spread --arl0 370 --json")[1])
    (command,) = (m["command"] for m in found["messages"] if m["code"] == "small-reference")
    after = json.loads(run("", *shlex.split(command)[1:], "--json")[1])
    assert after["design"]["run_length"] == 100
    assert "small-reference" not in [m["code"] for m in after["messages"]]
