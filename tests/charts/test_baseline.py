import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mwspc
from mwspc.api import baseline
from mwspc.api.baseline_formats import upgrade

STORED = Path(__file__).parents[1] / "data" / "baseline-v1.json"
NEW = {
    "a": [12.1, 11.4, 12.0, 11.9, 12.6],
    "b": [13.0, 13.4, 12.9, 14.1, 13.2],
    "c": [11.5, 11.5, 11.8],
}
# The statistics are SciPy's, and the limits are those in the file.
VERDICTS = [
    ["a", 5, 390.0, 85, 540, False],
    ["b", 5, 606.0, 85, 540, True],
    ["c", 3, 129.0, 25, 350, False],
]


def verdicts(chart):
    return [list(row.values())[:6] for row in chart.monitor(NEW).to_dict()["subgroups"]]


def test_a_stored_baseline_of_format_1_gives_the_verdicts_it_was_saved_with():
    assert verdicts(mwspc.Chart.load(STORED)) == VERDICTS


@pytest.mark.parametrize(
    "path", sorted(STORED.parent.glob("baseline-v*.json")), ids=lambda p: p.stem
)
def test_an_upgraded_baseline_is_what_would_be_saved_today(path):
    stored = json.loads(path.read_text())
    upgraded = upgrade(stored)
    assert stored == json.loads(path.read_text())
    saved = json.loads(baseline.dumps(baseline.read(path, baseline.Machine())))
    for content in (upgraded, saved):
        del content["digest"], content["package_version"]
    # Saving adds the limits of any further sizes that today's table has.
    for old, new in zip(*(each.get("charts", [each]) for each in (upgraded, saved)), strict=True):
        limits = new.pop("limits")
        assert [each for each in old.pop("limits") if each not in limits] == []
    assert upgraded == saved


def said_of(limits):
    return [(each.code, each.text) for each in limits.messages]


@pytest.mark.parametrize(
    ("design", "code"),
    [
        ({"arl0": 400}, "off-target"),
        ({"compute": True, "rtol": 1e-5, "max_draws": 256}, "imprecise"),
        ({"coverage": 0.9, "rtol": 1e-5, "max_draws": 256}, "imprecise"),
    ],
)
def test_a_warning_about_limits_is_saved_with_its_code(reference, tmp_path, design, code):
    chart = mwspc.Chart(reference, **design)
    fresh = said_of(chart.limits(2))
    assert code in dict(fresh)
    chart.save(tmp_path / "b.json")
    assert said_of(mwspc.Chart.load(tmp_path / "b.json").limits(2)) == fresh


def test_warnings_of_an_old_format_keep_their_words_and_gain_codes(tmp_path):
    content = json.loads(STORED.read_text())
    del content["digest"]
    (limits,) = (each for each in content["limits"] if each["n"] == 2)
    # These begin as the second release's did.
    limits["warnings"] += [
        "The ARL0 is 359.01 with a standard error of 9.1.",
        "This false-alarm rate is an average that a few lucky reference samples carry.",
        "The percentile is {371} with a standard error of 8.2.",
    ]
    (tmp_path / "b.json").write_text(json.dumps(content | {"digest": baseline._digest(content)}))
    with pytest.warns(mwspc.MWSPCWarning):
        result = mwspc.Chart.load(tmp_path / "b.json").monitor([[11.9, 12.0]])
    codes = ["off-target", "imprecise", "carried-by-luck", "stored-warning"]
    assert set(zip(codes, limits["warnings"], strict=True)) <= set(said_of(result))


def test_stored_limits_are_in_force_without_any_table(reference, tmp_path, monkeypatch):
    chart = mwspc.Chart(reference, arl0=500, sides="upper", rule="at-least")
    chart.save(tmp_path / "b.json")
    expected = chart.monitor(NEW).to_dict()
    monkeypatch.setenv("MWSPC_TABLE", "absent.h5")
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    assert loaded.monitor(NEW).to_dict() == expected
    monkeypatch.delenv("MWSPC_TABLE")
    assert loaded.to_json() == chart.to_json()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_another_layout_or_encoding_is_the_same_baseline(encoding, tmp_path):
    text = json.dumps(json.loads(STORED.read_text()), indent=3, sort_keys=True)
    (tmp_path / "b.json").write_bytes(
        text.replace(".0,", ",").replace("\n", "\r\n").encode(encoding)
    )
    assert verdicts(mwspc.Chart.load(tmp_path / "b.json")) == VERDICTS


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-50], "not whole JSON"),
        (lambda text: "[" * 100_000, "not whole JSON"),
        (lambda text: '{"m": 5}', "not an mwspc baseline"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer"),
        (lambda text: text.replace('"ucl": 540', '"ucl": 541'), "digest"),
    ],
)
def test_bad_baselines_say_what_is_wrong(change, message, tmp_path):
    (tmp_path / "b.json").write_text(change(STORED.read_text()))
    with pytest.raises(mwspc.DataError, match=message):
        mwspc.Chart.load(tmp_path / "b.json")


@settings(max_examples=200)
@given(where=st.floats(0, 0.999), cut=st.integers(0, 30), insert=st.binary(max_size=3))
def test_a_corrupted_baseline_is_refused_or_right(where, cut, insert, tmp_path):
    data = STORED.read_bytes()
    at = int(where * len(data))
    (tmp_path / "b.json").write_bytes(data[:at] + insert + data[at + cut :])
    try:
        chart = mwspc.Chart.load(tmp_path / "b.json")
    except mwspc.DataError:
        return
    assert verdicts(chart) == VERDICTS


@pytest.mark.parametrize("junk", [None, "x", [], {}, -1, [[1]]])
@pytest.mark.parametrize("part", ["design", "computation", "limits", "reference"])
def test_a_malformed_baseline_with_a_right_digest_is_refused(part, junk, tmp_path):
    content = json.loads(STORED.read_text())
    del content["digest"]
    content[part] = [junk] if part == "limits" else junk
    (tmp_path / "b.json").write_text(json.dumps(content | {"digest": baseline._digest(content)}))
    with pytest.raises(mwspc.DataError, match="damaged"):
        mwspc.Chart.load(tmp_path / "b.json")
