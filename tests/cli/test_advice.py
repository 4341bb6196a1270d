"""Each warning is said once, and the command that follows it up runs."""

import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import CASES
from systems import needs, words_of

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
CHART = shlex.join([sys.executable, "-m", "mwspc", "chart", str(CASES / "stuck_gauge.csv")])


def commands(output):
    found = json.loads(output)
    messages = [
        each for chart in found.get("charts", [found]) for each in chart.get("messages", [])
    ]
    return [words_of(each["command"])[1:] for each in messages if each["command"]]


@needs("pseudo-terminals of this kind")
@pytest.mark.parametrize("rest", ["", "| cat", "2>&1 | cat", "> report.txt", "--json > report.txt"])
def test_a_terminal_shows_a_warning_once(rest, tmp_path):
    ours, theirs = os.openpty()
    line = f"{CHART} --reference-subgroups 25 {rest}"
    subprocess.run(line, shell=True, cwd=tmp_path, stdout=theirs, stderr=theirs, check=True)
    os.write(theirs, b"the end")
    shown = b""
    while not shown.endswith(b"the end"):
        shown += os.read(ours, 10_000)
    for end in (ours, theirs):
        os.close(end)
    assert shown.count(b"values in a row are") == 1


def test_one_cause_gives_one_warning_however_many_sizes_it_befell(reference, tmp_path):
    chart = mwspc.Chart(reference, compute=True, rtol=1e-5, max_draws=256)
    new = [[60.5] * n for n in (4, 5, 5, 6, 7)]
    fresh = chart.monitor(new)
    assert all(each.warnings for each in fresh.limits.values())
    chart.save(tmp_path / "b.json")
    for result in (fresh, mwspc.Chart.load(tmp_path / "b.json").monitor(new)):
        (said,) = (each for each in result.messages if each.code == "imprecise")
        assert (said.facts["size"], said.facts["other_sizes"]) == (5, "4, 6, 7")


@pytest.mark.parametrize("odd", ["lot 7\nnight", "lot\t7", "it's 7", "-7"])
@pytest.mark.parametrize("dividing", ["", "--by site"])
def test_a_suggested_exclusion_works_on_any_label(run, odd, dividing):
    values = np.random.default_rng(1).normal(size=(25, 5))
    values[6] += 5
    labels = np.repeat([odd if i == 6 else f"lot {i + 1}" for i in range(25)], 5)
    frame = pd.DataFrame({"site": "north\nend", "lot": labels, "x": values.ravel()})
    frame.to_csv("d.csv", index=False)
    line = f"chart d.csv --subgroup lot --value x --reference-subgroups all {dividing}"
    (printed,) = (each for each in run(line)[1].splitlines() if each.startswith("  mwspc "))
    assert [words_of(printed)[1:]] == commands(run(f"{line} --json")[1])
    after = json.loads(run("", *words_of(printed)[1:], "--json")[1])
    assert after.get("charts", [after])[0]["m"] == 120


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_every_command_in_a_message_runs(run, path):
    status, output, _ = run("chart --reference-subgroups 20 --rtol 0.02 --json", path)
    for command in commands(output) if status == 0 else []:
        assert run("", *command)[0] == 0, command


def test_a_baseline_fixes_the_design_so_no_command_changes_it(run):
    lots = pd.read_csv(CASES / "stuck_gauge.csv", index_col=0)
    mwspc.Chart(lots[:25].to_numpy(), auto=False).save("b.json")
    lots[25:].to_csv("new.csv")
    found = json.loads(run("chart new.csv --baseline b.json --json")[1])
    warned = [(m["code"], m["command"]) for m in found["messages"] if m["level"] == "warning"]
    assert warned == [("stuck-gauge", None), ("limit-out-of-reach", None)]


def test_python_names_keywords_and_has_a_command_only_for_files():
    path = CASES / "stuck_gauge.csv"
    of_file, of_frame = (
        mwspc.chart(data, reference_subgroups=25, auto=False).messages[1]
        for data in (path, pd.read_csv(path))
    )
    assert (of_file.text, of_file.remedy) == (of_frame.text, {"ties": "random"})
    assert ("ties=" in of_file.text, "--" in of_file.text) == (True, False)
    assert (of_file.command.endswith("25 --no-auto --ties random"), of_frame.command) == (
        True,
        None,
    )
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        mwspc.chart(path, reference_subgroups=25, auto=False)
    assert [each.message.message.code for each in caught] == ["stuck-gauge", "limit-out-of-reach"]


@pytest.mark.parametrize(("sizes", "offered"), [((33, 36), True), ((33, 24), False)])
def test_a_set_is_offered_only_a_design_that_all_its_charts_can_have(run, sizes, offered):
    rng = np.random.default_rng(0)
    rows = [
        (f"line {size}", "I" if day < size else "II", rng.normal())
        for size in sizes
        for day in range(size + 5)
    ]
    pd.DataFrame(rows, columns=["line", "phase", "x"]).to_csv("d.csv", index=False)
    shown = run("chart d.csv --by line --phase phase --spread")[1]
    commands = [line for line in shown.splitlines() if line.startswith("  mwspc chart")]
    assert any("--run-length" in line for line in commands) == offered
    assert not any("not charted" in run(line.removeprefix("  mwspc "))[1] for line in commands)
