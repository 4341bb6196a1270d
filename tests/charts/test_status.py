"""One status, and every report, the exit status and the page's colour in step with it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import CASES, RECORDS, against

import mwspc

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")
DATA = Path(__file__).parents[1] / "data"
EXIT = {"signal": 1, "unknown": 3, "attention": 3, "clear": 0}
COLOUR = {"signal": "signal", "unknown": "partial", "attention": "partial", "clear": "clear"}
USUAL = [[10.5, 35.5, 60.5, 85.5, 110.5], [20.5, 40.5, 62.5, 80.5, 100.5]] * 2
HIGH, BLANK = [[130, 122, 140, 119, 125]], [[np.nan] * 5]


def write(name, groups, **columns):
    frame = pd.DataFrame(groups).add_prefix("x")
    frame.insert(0, "lot", np.arange(len(frame)) + (1 if name == "old.csv" else 26))
    frame.assign(**columns).to_csv(name, index=False)


def status_everywhere(run, line):
    """The status, once every output is seen to agree with it."""
    code, output, _ = run(f"chart {line} --json --html r.html --fail-unless-clear")
    status = json.loads(output)["status"]
    banner = re.search(r'class="verdict (\w+)"', Path("r.html").read_text("utf-8"))[1]
    assert (code, banner) == (EXIT[status], COLOUR[status])
    assert json.loads(output)["ok"] == (status == "clear")
    return status


@pytest.mark.parametrize(
    ("new", "flags", "status", "on_signal"),
    [
        (USUAL, "", "clear", 0),
        (BLANK + USUAL, "", "clear", 0),
        (USUAL + HIGH, "", "signal", 1),
        (HIGH + BLANK, "--usl 1", "signal", 1),
        (USUAL + BLANK, "", "unknown", 3),
        ([*USUAL, [60.5, *[np.nan] * 4]], "", "unknown", 3),
        (USUAL + BLANK, "--usl 100", "unknown", 3),
        (np.empty((0, 5)), "", "unknown", 3),
        (USUAL, "--usl 110", "attention", 0),
        (USUAL, "--usl 110.5", "clear", 0),
        ([*USUAL, [5, 30, 60, 90, 9000]], "", "attention", 0),
        ([[-9, 1, 60, 123, 133]] * 6, "", "signal", 1),
    ],
)
def test_against_a_baseline(run, reference, new, flags, status, on_signal):
    mwspc.Chart(reference).save("b.json")
    write("new.csv", new)
    line = f"new.csv --baseline b.json {flags}"
    assert status_everywhere(run, line) == status
    assert run(f"chart {line} --fail-on-signal")[0] == on_signal
    assert run(f"chart {line}")[0] == 0
    if not flags:
        assert mwspc.Chart.load("b.json").monitor(list(new)).status == status


@pytest.mark.parametrize(
    ("name", "baseline", "status"),
    [
        ("spike", "viscosity", "attention"),
        ("repaired", "viscosity", "signal"),
        ("stuck", "weights", "attention"),
        ("blank_days", "weights", "unknown"),
        ("empty_export", "weights", "unknown"),
    ],
)
def test_a_bad_record_is_never_green(run, name, baseline, status):
    assert status_everywhere(run, f"{RECORDS / name}.csv {against(run, baseline)}") == status


def test_too_early_and_a_doubt_are_unknown(run, reference):
    mwspc.Chart(reference, smoothing=0.2).save("b.json")
    Path("today.csv").write_text("x\n60\n")
    assert status_everywhere(run, "today.csv --baseline b.json") == "unknown"
    assert status_everywhere(run, f"{CASES / 'restart.csv'} --reference-subgroups 20") == "unknown"


def test_an_unsound_reference_needs_attention_with_new_data_or_without(run, reference):
    write("new.csv", USUAL)
    for values, status in ((reference, "clear"), (np.sort(reference), "attention")):
        write("old.csv", values.reshape(25, 5))
        assert status_everywhere(run, "old.csv --reference-subgroups all") == status
        assert status_everywhere(run, "new.csv --reference old.csv") == status


def test_a_set_is_no_clearer_than_its_only_chart(run):
    line = (
        f"{DATA / 'drifting_site.csv'} --value x --subgroup lot --by site --reference-subgroups all"
    )
    assert status_everywhere(run, line) == "attention"
    assert re.findall(r'data-status="(\w+)"', Path("r.html").read_text()) == ["attention"] * 2


def test_a_chart_that_could_not_be_made_comes_first(run):
    line = f"{DATA / 'error_in_one_site.csv'} --by site --reference-subgroups 10"
    assert status_everywhere(run, line) == "unknown"
    summary = run(f"chart {line}")[1]
    assert summary.index("north") < summary.index("No signal")
    found = json.loads(run(f"chart {line} --json")[1])
    assert [each["code"] for each in found["messages"] if each["level"] != "note"] == [
        "not-charted"
    ]
    assert run(f"chart {line} --fail-on-signal")[0] == 3


def test_a_chart_of_the_baseline_that_the_data_lack_is_unknown(reference, tmp_path):
    def sites(values, *names):
        return pd.concat(pd.DataFrame({"site": name, "x": values, "y": values}) for name in names)

    options = {"size": 5, "baseline": tmp_path / "b.json"}
    old = sites(reference, "a", "b").reset_index(drop=True)
    saved = mwspc.chart(old, by="site", each=["x", "y"], size=5, reference_subgroups="all")
    saved.save_baseline(options["baseline"])
    both, one = (sites(np.ravel(USUAL), *n).reset_index(drop=True) for n in ("ab", "a"))
    assert mwspc.chart(both, **options).status == "clear"
    absent = mwspc.chart(one, **options)
    assert (absent.status, absent.ok, absent["a"].status) == ("unknown", False, "clear")
    assert "b/x" in repr(absent).replace(", ", "/")
    assert mwspc.chart(both, where={"site": "a"}, **options).status == "clear"
    assert mwspc.chart(both, each="x", **options).status == "clear"


def test_a_sets_headline_counts_every_chart_that_has_a_warning(reference):
    references = [np.sort(reference)] * 3 + [reference]
    new = [HIGH, USUAL[:1], USUAL[:1], USUAL[:1]]
    x = np.concatenate([np.append(old, more) for old, more in zip(references, new, strict=True)])
    data = {"g": np.repeat(list("abcd"), 130), "x": x}
    results = mwspc.chart(data, by="g", size=5, reference_subgroups=25)
    assert [bool(each.warnings) for each in results.values()] == [True, True, True, False]
    assert "3 have warnings" in repr(results)


def test_a_result_is_frozen_and_its_lists_are_views_of_its_messages():
    result = mwspc.chart(CASES / "restart.csv", reference_subgroups=20)
    with pytest.raises(AttributeError):
        result.status = "clear"
    result.doubts.clear()
    found = result.to_dict()
    texts = {
        level: [each["text"] for each in found["messages"] if each["level"] == level]
        for level in ("doubt", "warning", "note")
    }
    assert all(texts.values())
    assert (found["doubts"], found["notes"]) == (texts["doubt"], texts["note"])
    assert found["warnings"] == result.warnings == texts["doubt"] + texts["warning"]


@pytest.mark.parametrize(
    ("options", "ties"), [({}, "half"), ({"ties": "random"}, "random"), ({"kind": "xbar"}, None)]
)
def test_the_design_says_how_ties_count(options, ties, tmp_path):
    result = mwspc.chart(mwspc.example_file(), phase="phase", **options)
    assert result.to_dict()["design"]["ties"] == ties
    if ties:
        result.chart.save(tmp_path / "b.json")
        assert mwspc.Chart.load(tmp_path / "b.json").design.ties == ties
