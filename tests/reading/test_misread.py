"""The column and the rows that the user meant: small files, and other forms of their faults.

The verdicts expected of the files came with them. The other forms hold the usual sample, whose
statistics are SciPy's.
"""

import io
import json

import numpy as np
import pandas as pd
import pytest
from samples import (
    CASES,
    DAYS,
    VALUES,
    assert_clean,
    chart,
    first_doubt,
    joined,
    long,
    remedy_of,
    shuffled,
    suggested,
    wide,
)
from systems import words_of

import mwspc

FILES = CASES.parent / "misread"
RNG = np.random.default_rng


def read(name, count=25, **options):
    return chart(FILES / name, reference_subgroups=count, **options)


def codes(result):
    return [each.code for each in result.messages if each.level == "doubt"]


def test_a_count_that_only_its_name_ruled_out():
    assert remedy_of(read("count_and_days.csv", 24), "other-measurement") == {"value": ["n"]}
    result = read("count_and_days.csv", 24, value="n")
    assert (result.signals.sum(), len(result), result.doubts) == (9, 12, [])


@pytest.mark.parametrize("name", ["N", "Number", "num", "Kappa number", "index", "case", "ID"])
def test_whole_measurements_under_the_names_of_identifiers(name):
    text = long(f"lot,{name},hours", lambda i, x: f"{i},{round(2 * x)},{x * 7 % 5:.2f}")
    assert remedy_of(chart(text), "other-measurement") == {"value": [name]}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("serial", RNG(0).permutation(900_000)[:120] + 100_000),
        ("part no", RNG(0).permutation(120) + 1),
        ("cavity", RNG(0).integers(1, 17, 120)),
        ("operator", RNG(0).choice([1042, 2210, 3377, 4100], 120)),
        ("n", np.full(120, 5)),
        ("number", np.arange(120) % 5 + 1),
        ("angle", np.tile([0, 90, 180, 270], 30)),
        ("position", np.tile([3, 3, 2, 2, 1, 1], 20)),
    ],
)
def test_codes_and_counters_are_no_rivals(name, cells):
    assert_clean(chart({"lot": np.arange(120) // 5, name: cells, "mass": VALUES.ravel()}))


def test_a_rare_event_is_no_counter():
    falls = RNG(0).poisson(0.4, 120)
    with pytest.raises(mwspc.DataError, match="several columns"):
        chart({"lot": np.arange(120) // 5, "falls": falls, "mass": VALUES.ravel()})


def test_counters_beside_whole_measurements():
    result = read("wafers.csv", 20)
    assert (result.measure.name, result.labels[result.signals.argmax()]) == ("Thickness", "27")


def test_a_lot_that_lasts_loses_to_the_dates():
    result = chart(FILES / "lot_feb.csv", reference=FILES / "lot_jan.csv")
    assert (result.signals.sum(), len(result), result.doubts) == (4, 30, [])
    assert [len(each) for each in read("two_levels.csv", 20, by="Level").values()] == [20, 20]
    assert read("pre_post.csv", 24).labels[0] == "2022-01-01"


@pytest.mark.parametrize(
    "label", [lambda i: "A7", lambda i: 45121 + i // 9, lambda i: "xyz"[i // 8]]
)
@pytest.mark.parametrize("name", ["lot", "reagent", "operator"])
def test_any_column_that_leaves_too_few_subgroups_loses(name, label):
    assert_clean(chart(long(f"date,{name},mass", lambda i, x: f"{DAYS[i]},{label(i)},{x}")))


def test_a_week_of_one_lot_is_doubted_against_a_reference_by_date():
    week = pd.read_csv(FILES / "lot_feb.csv").tail(7)
    found = chart(week, reference=FILES / "lot_jan.csv")
    assert (
        len(chart(week, reference=FILES / "lot_jan.csv", **remedy_of(found, "unlike-columns"))) == 7
    )


def test_too_few_subgroups_are_refused_by_their_column():
    with pytest.raises(mwspc.DataError, match=r"only 2 subgroups.*'period'.*subgroup=.*size=1"):
        chart(long("period,mass", lambda i, x: f"{'pre' if i < 12 else 'post'},{x}"))
    with pytest.raises(mwspc.DataError, match=r"only 24 subgroups.*'lot'"):
        chart(long("date,lot,mass", lambda i, x: f"{DAYS[i]},{i},{x}"), reference_subgroups=25)


def test_a_dead_gauge_beside_a_reference_that_has_it_alive():
    old = long("lot,mass,humidity", lambda i, x: f"{i},{x},{x * 7 % 9:.1f}").encode()
    for dead in ("0.0", ""):
        new = long("lot,mass,humidity", lambda i, x: f"{i + 24},{dead},{x * 5 % 9:.1f}")  # noqa: B023
        result = chart(new, reference=io.BytesIO(old))
        assert remedy_of(result, "other-measurement") == {"value": ["mass"]}


def test_series_in_blocks_are_no_subgroups():
    assert remedy_of(read("series_blocks.csv", 4), "mixed-series") == {"by": "Precursor"}
    assert read("series_blocks.csv", 4, subgroup="Precursor").doubts == []
    # Alike in level, under numbers, and each with times of its own.
    frame = pd.DataFrame({"batch": np.arange(120) // 20, "mass": VALUES.ravel()})
    frame["time"] = [DAYS[k % 20] + pd.Timedelta(minutes=k) for k in range(120)]
    assert remedy_of(chart(frame, reference_subgroups=4), "mixed-series") == {"by": "batch"}


def test_different_quantities_are_never_pooled_in_silence(run):
    line = "chart --value width --value depth --value roughness --reference-subgroups 25 --json"
    found = json.loads(run(line, FILES / "three_characteristics.csv")[1])
    assert (found["status"], found["messages"][0]["code"]) == ("unknown", "unlike-quantities")
    charts = json.loads(run("", *words_of(found["messages"][0]["command"])[1:], "--json")[1])
    assert [each["key"]["value"] for each in charts["charts"] if each["change"]] == ["depth"]


@pytest.mark.parametrize(
    ("offsets", "scales"),
    [([0, 0, 9, 9], 1), ([0, 0, 0, 1e4], 1), (0, [1, 1, 1, 12]), (0, [1, 3, 9, 27])],
)
def test_columns_that_differ_in_level_or_in_spread(offsets, scales):
    rows = RNG(0).normal(size=(40, 4)) * scales + offsets
    frame = pd.DataFrame(rows, columns=["x1", "x2", "x3", "x4"])
    assert remedy_of(chart(frame, value=list(frame)), "unlike-quantities")["each"] == list(frame)
    assert codes(chart(rows)) == ["unlike-quantities"]
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        mwspc.Chart(frame, value=list(frame))
    assert caught[0].message.message.code == "unlike-quantities"


def test_a_few_rows_can_show_it_and_sorted_rows_do_not():
    few = {"a": [10.0, 10.1, 9.9, 10.05], "b": [4.0, 4.01, 3.98, 4.02]}
    assert "unlike-quantities" in codes(chart(few, value=["a", "b"], reference=VALUES, arl0=50))
    assert_clean(chart(wide("A,B,C,D,E", lambda i, x: joined(sorted(x)))))


def test_several_quantities_are_suggested_each_by_itself(run):
    errors = run("chart --reference-subgroups 12", FILES / "xyt.csv")[2]
    first = json.loads(run("", *suggested(errors), "--json")[1])["charts"][0]
    assert (first["key"], len(first["signals"]), len(first["subgroups"])) == (
        {"value": "xDev"},
        6,
        6,
    )
    alike = pd.DataFrame(RNG(0).normal(size=(60, 3)), columns=["xDev", "yDev", "zDev"])
    with pytest.raises(mwspc.DataError) as caught:
        chart(alike, reference_subgroups=40)
    assert caught.value.suggestion == {"each": list(alike)}


def test_each_all():
    frame = pd.read_csv(FILES / "three_characteristics.csv")
    frame = frame.assign(nominal=10.0, place=np.arange(250) % 5 + 1, index=frame.width[::-1].values)
    results = chart(frame, each="all", reference_subgroups=25)
    assert list(results) == ["width", "depth", "roughness", "index"]
    assert (
        results["depth"].to_dict()["signals"]
        == chart(frame, value="depth", reference_subgroups=25).to_dict()["signals"]
        != []
    )
    assert "'nominal', 'place'" in " ".join(results.notes)
    assert list(chart(frame.rename(columns={"depth": "All"}), each="all")) == ["All"]
    with pytest.raises(mwspc.DataError, match="no column that varies"):
        chart(frame[["lot", "nominal"]], each="all")


def test_a_fiscal_year_keeps_the_files_order():
    result = read("fiscal.csv", 20, subgroup=["Fiscal Year", "Month"])
    assert (result.labels[-1], result.signals[-1], result.doubts) == ("2024 Mar", True, [])
    assert "-01" not in result.summary()


@pytest.mark.parametrize("year", ["Fiscal Year", "Year"])
@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("Month", lambda i: f"{DAYS[0].replace(month=(i + 3) % 12 + 1):%b}"),
        ("Month", lambda i: (i + 9) % 12 + 1),
        ("Week", lambda i: (4 * (i % 12) + 30) % 52 + 1),
    ],
)
def test_a_year_may_begin_anywhere(year, name, part):
    for order in (list, reversed):
        text = long(f"{year},{name},mass", lambda i, x: f"{2022 + i // 12},{part(i)},{x}", order)
        assert_clean(result := chart(text, subgroup=[year, name]))
        assert result.subgroups.span is None
    assert_clean(
        chart(long(f"{year},{name},mass", lambda i, x: f"{2022 + i // 12},{part(i)},{x}"), size=5)
    )


def test_shuffled_fiscal_months_are_a_doubt():
    text = long(
        "Fiscal Year,Month,mass", lambda i, x: f"{2022 + i // 12},{i % 12 + 1},{x}", shuffled
    )
    result = chart(text, subgroup=["Fiscal Year", "Month"])
    assert first_doubt(result).code == "date-parts-run-backwards"


@pytest.mark.parametrize(
    ("header", "row", "last"),
    [
        ("year,month", lambda i: f"{2020 + i // 12},{i % 12 + 1}", "2021-12"),
        ("year,month,day", lambda i: f"{DAYS[i]:%Y,%b,%d}", "2026-03-11"),
        ("month,day", lambda i: f"{DAYS[i]:%Y-%m,%d}", "2026-03-11"),
        ("year,date", lambda i: f"{DAYS[i]:%Y,%d %b}", "2026-03-11"),
        ("year,week", lambda i: f"2026,{i + 1}", None),
        ("year,day", lambda i: f"2026,{i + 1}", None),
        ("year,sample", lambda i: f"{2020 + i // 12},{i}", None),
    ],
)
def test_labels_of_several_columns_have_only_the_dates_that_they_hold(header, row, last):
    result = chart(long(f"{header},mass", lambda i, x: f"{row(i)},{x}"), subgroup=header.split(","))
    assert_clean(result)
    span = result.subgroups.span
    assert (span and str(span[1])) == last


def test_a_year_and_a_month_span_their_own_months():
    result = read("year_month.csv", 20, subgroup=["Year", "Month"])
    assert list(map(str, result.subgroups.span)) == ["2021-09", "2022-12"]


@pytest.mark.parametrize(
    ("name", "count", "options", "m", "new"),
    [
        ("one_blank_cell.csv", 25, {}, 124, 15),
        ("covariate.csv", 20, {"value": "weight", "subgroup": "week"}, 400, 10),
        ("ruled_one_column.txt", 20, {}, 20, 20),
        ("prose_title.txt", 20, {}, 60, 10),
        ("measures_in_rows.csv", 15, {"transpose": True, "value": 2}, 15, 15),
        ("measures_in_rows.csv", 15, {"transpose": True, "value": "Attendances"}, 15, 15),
    ],
)
def test_files_with_nothing_wrong(name, count, options, m, new):
    result = read(name, count, **options)
    assert (result.m, len(result), result.doubts) == (m, new, [])


def test_remarks_and_targets_beside_transposed_values():
    frame = pd.DataFrame(VALUES.T, columns=[f"{day:%Y-%m-%d}" for day in DAYS])
    for before in ({"target": 50}, {"place": list("abcde"), "comment": ""}):
        whole = pd.concat([pd.DataFrame(before, frame.index), frame], axis=1)
        assert_clean(chart(whole.to_csv(index=False), transpose=True))
        assert_clean(chart(whole.assign(notes="ok").to_csv(index=False), transpose=True))


@pytest.mark.parametrize(
    ("name", "options", "last", "is_duration"),
    [
        ("capital.xlsx", {}, "2026-03-30", False),
        ("capital_styles.xlsx", {}, "30", True),
        ("japanese_dates.xls", {}, "2026-03-30", False),
        ("days_and_hours.xlsx", {"value": "wait"}, "30", True),
    ],
)
def test_workbooks(name, options, last, is_duration):
    result = read(name, **options)
    assert (result.signals.tolist(), result.doubts) == ([True] * 5, [])
    assert (result.labels[-1], result.measure.is_duration) == (last, is_duration)


def test_an_error_that_is_stored_as_0():
    with pytest.raises(mwspc.DataError, match=r"Row 62, column 'density'.*#DIV/0!"):
        read("excel_error.ods", value="density", subgroup="lot")


@pytest.mark.parametrize("name", ["Fiscal Year", "FY"])
@pytest.mark.parametrize(
    "year", ["FY{}".format, lambda y: f"20{y}/{y + 1}", lambda y: f"20{y}-{y + 1}"]
)
def test_fiscal_years_that_are_no_numbers(name, year):
    def text(order):
        month = [f"{DAYS[0].replace(month=(i + 3) % 12 + 1):%b}" for i in range(24)]
        return long(
            f"{name},Month,mass", lambda i, x: f"{year(11 + i // 12)},{month[i]},{x}", order
        )

    for order in (list, reversed):
        assert_clean(chart(text(order), subgroup=[name, "Month"]))
        assert chart(text(order), subgroup=[name, "Month"], smoothing=0.2).doubts == []
    assert codes(chart(text(sorted), subgroup=[name, "Month"])) == ["date-parts-run-backwards"]


def test_a_year_and_a_month_make_periods_and_order_an_index():
    frame = pd.read_csv(FILES / "year_month.csv")
    quarters = chart(
        frame, subgroup=["Year", "Month"], period="quarter", reference_subgroups=9, arl0=50
    )
    assert quarters.labels == ["2022-Q2", "2022-Q3", "2022-Q4"]
    with pytest.raises(mwspc.DataError, match="needs dates"):
        chart(frame, subgroup=["Year", "Month"], period="week")
    totals = frame.groupby(["Year", "Month"]).Wait.sum()
    assert chart(totals, size=1).values.tolist() == frame.Wait[20:].tolist()
    with pytest.raises(mwspc.DataError) as caught:
        chart(frame)
    assert caught.value.suggestion == {"subgroup": ["Year", "Month"]}
