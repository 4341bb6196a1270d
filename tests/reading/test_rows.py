"""Which rows are charted, which are the reference, and which make one subgroup."""

import io

import numpy as np
import pytest
from samples import (
    DAYS,
    VALUES,
    assert_clean,
    chart,
    doubt_of,
    first_doubt,
    joined,
    long,
    remedy_of,
    shuffled,
    wide,
)

import mwspc
from mwspc.core.options import COMMAND_LINE


def phased(early, late, order=None):
    return long("date,mass,stage", lambda i, x: f"{DAYS[i]},{x},{early if i < 20 else late}", order)


@pytest.mark.parametrize(
    ("early", "late", "mark"),
    [
        ("Training", "Production", "training"),
        ("x", "", "x"),
        ("", "x", ""),
        ("0", "1", 0),
        ("0.0", "2.0", "0"),
        ("FALSE", "TRUE", False),
        ("前", "後", "前"),
    ],
)
def test_any_mark_may_be_that_of_the_reference(early, late, mark):
    for order in (list, shuffled):
        assert_clean(chart(phased(early, late, order), phase="stage", reference_phase=mark))


@pytest.mark.parametrize(("early", "late"), [("A", "B"), ("", "new tool"), ("before", "after")])
def test_unknown_marks_are_refused_with_the_earlier_one_offered(early, late):
    with pytest.raises(mwspc.DataError, match="reference_phase=") as caught:
        chart(phased(early, late, reversed), phase="stage")
    assert caught.value.suggestion == {"reference_phase": early}


def test_a_mark_that_is_not_there_is_refused():
    with pytest.raises(mwspc.DataError, match=r"never holds 'C'. It holds 'A', 'B'"):
        chart(phased("A", "B"), phase="stage", reference_phase="C")
    with pytest.raises(mwspc.ArgumentError, match="needs phase"):
        chart(phased("A", "B"), reference_phase="A")


def test_a_phase_that_is_written_once_reaches_down():
    lines = long("lot,mass,stage", lambda i, x: f"{i},{x},").splitlines()
    lines[1] += "I"
    lines[101] += "II"
    assert_clean(chart("\n".join(lines), phase="stage"))
    assert_clean(chart("\n".join(lines), phase="stage", reference_phase="I"))


def test_a_reference_after_the_new_data():
    numbered = long("lot,mass,stage", lambda i, x: f"{i},{x},{'no' if i < 20 else 'yes'}")
    for text in (numbered, phased("no", "yes"), phased("no", "yes", reversed)):
        assert remedy_of(chart(text, phase="stage"), "reference-phase-late") == {
            "reference_phase": "no"
        }
        chosen = chart(text, phase="stage", reference_phase="yes")
        assert (chosen.doubts, any("lies after" in w for w in chosen.warnings)) == ([], True)
    assert_clean(chart(phased("yes", "no", reversed), phase="stage"))


@pytest.mark.parametrize("row", [lambda i: f"{DAYS[i]},x", lambda i: f"{DAYS[i]},{i}"])
def test_swapped_files_are_a_doubt(row, tmp_path):
    header, *lines = long("date,id,mass", lambda i, x: f"{row(i)},{x}").splitlines(keepends=True)
    early, late = ((header + "".join(part)).encode() for part in (lines[:100], lines[100:]))
    options = {"subgroup": "id"} if row(0)[-1] == "0" else {}
    assert_clean(chart(late, reference=io.BytesIO(early), **options))
    swapped = chart(early, reference=io.BytesIO(late), **options)
    assert "lies after the new data" in doubt_of(swapped)
    if not options:
        swapped.chart.save(tmp_path / "b.json")
        assert "lies after the new data" in doubt_of(chart(early, baseline=tmp_path / "b.json"))


def test_every_report_names_the_references_ends():
    result = chart(long("lot,mass", lambda i, x: f"L{i + 1},{x}"), exclude=["L1"])
    assert "(L2 to L20)" in result.summary()
    assert "(L2 to L20)" in result.to_html()
    assert result.to_dict()["reference"] == {
        "first": "L2",
        "last": "L20",
        "flagged": [],
        "excluded": ["L1"],
        "findings": [],
        "outliers": [],
    }


MONTH_NAMES = [f"{DAYS[0].replace(month=i % 12 + 1):%B}" for i in range(24)]


@pytest.mark.parametrize(
    ("header", "row", "options", "remedy", "flags"),
    [
        ("month", lambda i: MONTH_NAMES[i], {}, {"size": 5}, "--size 5"),
        (
            "year,month",
            lambda i: f"{2024 + i // 12},{MONTH_NAMES[i]}",
            {"subgroup": "month"},
            {"subgroup": ["year", "month"]},
            "--subgroup year --subgroup month",
        ),
        (
            "crew,sample",
            lambda i: f"{'AB'[i // 13]},{i % 13}",
            {},
            {"subgroup": ["crew", "sample"]},
            "--subgroup crew --subgroup sample",
        ),
        (
            "date,sample",
            lambda i: f"{DAYS[i // 4]},{i % 4}",
            {"subgroup": "sample", "reference_subgroups": 3},
            {"subgroup": ["date", "sample"]},
            "--subgroup date --subgroup sample",
        ),
    ],
)
def test_labels_that_come_back(header, row, options, remedy, flags):
    text = long(f"{header},mass", lambda i, x: f"{row(i)},{x}")
    found = first_doubt(chart(text, **{"reference_subgroups": 10} | options))
    assert (found.code, found.remedy) == ("label-returns", remedy)
    assert flags in found.worded(COMMAND_LINE)
    assert_clean(chart(text, **remedy))


def test_a_doubt_comes_before_the_error_that_it_caused():
    text = long("month,mass", lambda i, x: f"{MONTH_NAMES[i]},{x}")
    with pytest.raises(mwspc.DataError, match=r"^The label 'January'.*only 12 subgroups") as caught:
        chart(text)
    assert caught.value.suggestion == {"size": 5}


@pytest.mark.parametrize("label", [lambda i: f"{i % 6 * 4:02}:00", lambda i: f"{DAYS[i]:%a}"])
def test_labels_that_come_back_many_times(label):
    text = long("when,mass", lambda i, x: f"{label(i)},{x}")
    result = chart(text, reference_subgroups=100, arl0=100)
    assert remedy_of(result, "possible-subgroups") == {"size": 5}
    assert chart(text, reference_subgroups=100, arl0=100, size=1).doubts == []


def test_numbers_that_restart_every_day_are_offered_with_the_date():
    text = long("date,sample,mass", lambda i, x: f"{DAYS[i // 4]},{i % 4},{x}")
    with pytest.raises(mwspc.DataError, match="could be marked by") as caught:
        chart(text)
    assert_clean(chart(text, **caught.value.suggestion))


def with_others(name, marks, offsets, stacked=False):
    """The sample under the first mark, and a steady series for each of the others."""
    rng, lines = np.random.default_rng(1), []
    for i, group in enumerate(VALUES.tolist()):
        for x in group:
            others = (round(rng.normal(50 + offset, 2), 1) for offset in offsets)
            lines += [f"{DAYS[i]},{m},{y}" for m, y in zip(marks, [x, *others], strict=True)]
    if stacked:
        lines.sort(key=lambda line: marks.index(line.split(",")[1]))
    return f"date,{name},mass\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("name", "marks", "offsets", "stacked"),
    [
        ("Werk", ["Ulm", "Kiel"], [20], False),
        ("Werk", ["Ulm", "Kiel"], [-5], True),
        ("cavity", ["1", "2", "3", "4"], [0, 0, 8], False),
        ("site", ["a", "b", "c"], [10, 20], True),
        ("nominal", ["50.0", "62.5"], [12.5], False),
        ("rework", ["", "x"], [9], False),
    ],
)
def test_several_series_are_a_doubt(name, marks, offsets, stacked):
    text = with_others(name, marks, offsets, stacked)
    options = {"value": "mass", "subgroup": "date"}
    assert list(remedy_of(chart(text, **options), "mixed-series")["where"]) == [name]
    assert_clean(chart(text, **options, where={name: marks[0]}))
    assert_clean(chart(text, where=f"{name.upper()}={marks[0]}"))
    assert chart(text, **options, where={name: marks}).doubts == []


def test_several_series_in_wide_rows_and_in_runs():
    text = wide("site,A,B,C,D,E", lambda i, x: f"n,{joined(x)}\ns,{joined(np.add(x, 20))}")
    north = {"where": {"site": "n"}}
    assert remedy_of(chart(text, reference_subgroups=40), "mixed-series") == north
    assert_clean(chart(text, where="site=n"))
    text = long("site,mass", lambda i, x: f"n,{x}\ns,{x + 20}")
    assert remedy_of(chart(text, size=5, reference_subgroups=40), "mixed-series") == north
    assert_clean(chart(text, size=5, where="site=n"))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("operator", lambda i, x: "ABC"[i % 3]),
        ("operator", lambda i, x: "ABC"[i % 3] if i < 22 else "D"),
        ("note", lambda i, x: "new tool" * (i >= 22)),
        ("status", lambda i, x: "in" if x < 52 else "out"),
        ("check", lambda i, x: "OK" if x < 52 else "NG"),
        ("gross", lambda i, x: round(x + 100)),
    ],
)
def test_columns_that_are_no_second_series(name, cell):
    assert_clean(
        chart(long(f"lot,mass,{name}", lambda i, x: f"{i},{x},{cell(i, x)}"), value="mass")
    )


def test_columns_that_mean_nothing_seldom_raise_a_doubt():
    # The limit of 4.5 standard errors leaves a chance of about 1 in 30,000 for each table.
    rng = np.random.default_rng(0)
    for _ in range(100):
        columns = {
            "lot": np.arange(60) // 5,
            "x": rng.normal(size=60),
            "line": rng.integers(5, size=60),
        }
        assert chart(columns, value="x", reference_subgroups=12).doubts == []


def test_where():
    text = with_others("site", ["north", "south"], [20])
    assert "Used the 120 of 240 rows" in chart(text, where="site=north").summary(details=True)
    assert_clean(chart(text, where=["site=north", "2=north"]))
    for where, message in [
        ("site=east", "never holds 'east'. It holds 'north', 'south'"),
        ("place=north", "no column 'place'"),
        ("north", "as in site=north"),
        (["site=south", "mass=53.7"], "no row where 'site' is 'south' and 'mass' is '53.7'"),
    ]:
        with pytest.raises(mwspc.MWSPCError, match=message):
            chart(text, where=where)


def test_where_chooses_the_rows_of_a_reference_file_too():
    header, *lines = with_others("site", ["north", "south"], [20]).splitlines(keepends=True)
    early = io.BytesIO((header + "".join(lines[:200])).encode())
    assert_clean(chart(header + "".join(lines[200:]), reference=early, where="site=north"))


def test_where_keeps_labels_that_are_written_once():
    lines = ["lot,site,mass"]
    for i, group in enumerate(VALUES.tolist()):
        lines += [f"{i},south,70", ",,71", f",north,{group[0]}", *(f",,{x}" for x in group[1:])]
    assert_clean(chart("\n".join(lines), where="site=north", subgroup="lot"))


def test_where_tells_apart_values_that_are_nearly_alike():
    for marks in (["1.1", "1.10"], ["D", "d"]):
        assert_clean(
            chart(with_others("char", marks, [20]), value="mass", where={"char": marks[0]})
        )


@pytest.mark.parametrize(
    ("name", "marks"),
    [("Result Name", ["Mass", "Length"]), ("Pass No", ["1", "2"]), ("QC Level", ["Low", "High"])],
)
def test_headings_that_only_resemble_a_verdict(name, marks):
    assert "several series" in doubt_of(chart(with_others(name, marks, [20]), value="mass"))


def test_numbered_lots_that_are_newest_first_show_which_phase_is_late():
    def text(early, late):
        return long("lot,mass,p", lambda i, x: f"{i},{x},{early if i < 20 else late}", reversed)

    assert chart(text("I", "II"), phase="p").doubts == []
    assert remedy_of(chart(text(0, 1), phase="p"), "reference-phase-late") == {
        "reference_phase": "0"
    }


@pytest.mark.parametrize("label", ["NULL", "n/a", "#REF!"])
def test_a_missing_label_among_numbers_is_a_doubt(label):
    text = long("lot,mass", lambda i, x: f"{label if x == 58.7 else i},{x}")
    assert f"Row 120, column 'lot' of the data holds '{label}'" in doubt_of(chart(text))


def test_a_full_width_digit_makes_no_new_subgroup():
    assert_clean(chart(long("lot,mass", lambda i, x: f"{chr(0xFF10) if x == 43.8 else i},{x}")))


@pytest.mark.parametrize(
    ("name", "cell"), [("Melt Index", str), ("cycle time", lambda x: f"0:00:{x}"), ("ID", str)]
)
def test_a_measurement_that_is_passed_over_is_a_doubt(name, cell):
    text = long(f"lot,{name},qty", lambda i, x: f"{i},{cell(x)},{round(x * 70) % 31}")
    assert f"{name!r} could be one too" in doubt_of(chart(text))
    assert_clean(chart(text, value=name))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (long("lot,Melt Index", lambda i, x: f"{i},{x}"), ["Melt Index"]),
        (long("period,mass", lambda i, x: f"{2024 + i // 12}.{i % 12 + 1:02},{x}"), ["mass"]),
        (
            wide("week,Mo,Tu,We,Th,Fr", lambda i, x: f"{i},{joined(x)}"),
            ["Mo", "Tu", "We", "Th", "Fr"],
        ),
    ],
)
def test_the_suggested_measurement_is_the_true_one(text, value):
    with pytest.raises(mwspc.DataError) as caught:
        chart(text)
    assert caught.value.suggestion["value"] == value
    assert_clean(chart(text, **caught.value.suggestion))


def test_numbers_that_start_again_within_a_date_are_a_doubt():
    text = long("date,sample,mass", lambda i, x: f"{DAYS[i // 12]},{i % 12 % 11},{x}")
    assert "comes back" in doubt_of(chart(text, subgroup=["date", "sample"]))


def test_runs_that_cut_across_lots_are_a_doubt():
    for order in (shuffled, lambda lines: lines[1:]):
        text = long("lot,mass", lambda i, x: f"{i},{x}", order)
        found = first_doubt(chart(text, size=5))
        assert found.code == "runs-cross-labels"
        assert "--subgroup lot in place of --size" in found.worded(COMMAND_LINE)
    assert_clean(chart(long("lot,mass", lambda i, x: f"{i // 7},{x}"), size=5))


def test_a_reference_whose_lots_follow_on_from_the_new_ones():
    header, *lines = long("lot,mass", lambda i, x: f"{i},{x}").splitlines(keepends=True)
    late = io.BytesIO((header + "".join(lines[60:])).encode())
    assert "lies after" in doubt_of(chart(header + "".join(lines[:60]), reference=late))


def test_a_column_of_means_or_of_labels_among_the_values():
    text = wide("", lambda i, x: joined([*x, round(np.mean(x), 2)]))
    assert "holds the mean of each row" in doubt_of(chart(text))
    assert "counts up" in doubt_of(chart(np.column_stack([np.arange(24), VALUES])))


@pytest.mark.parametrize("size", [0, 10_001, 2.5, "5"])
def test_a_size_that_no_chart_can_have_is_refused(size):
    with pytest.raises(mwspc.ArgumentError, match="size must be a whole number from 1 to 10,000"):
        mwspc.chart(np.ravel(VALUES), size=size, reference_subgroups=1)
