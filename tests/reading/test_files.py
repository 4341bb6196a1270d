import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from systems import words_of

import mwspc
from mwspc.core.options import COMMAND_LINE

pytestmark = pytest.mark.filterwarnings("ignore::mwspc.MWSPCWarning")

VALUES = np.random.default_rng(0).normal(1000, 300, (24, 5)).round(2)
EXPECTED = stats.mannwhitneyu(VALUES[20:], VALUES[:20].reshape(1, -1), axis=1).statistic.tolist()
DAYS = [datetime.date(2026, 1, 5) + datetime.timedelta(7 * i) for i in range(24)]


def long(mark=",", number=str, label=lambda i: i + 1, header=("lot", "weight")):
    rows = [(label(i), number(x)) for i, group in enumerate(VALUES.tolist()) for x in group]
    return "".join(mark.join(map(str, row)) + "\n" for row in [*filter(None, [header]), *rows])


def wide(header="lot,x1,x2,x3,x4,x5\n", first=lambda i: f"{i + 1},"):
    return header + "".join(
        first(i) + ",".join(map(str, row)) + "\n" for i, row in enumerate(VALUES)
    )


def column(number=str):
    return "".join(f"{number(x)}\n" for x in VALUES.ravel().tolist())


def comma(x):
    return str(x).replace(".", ",")


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def chart(data, **options):
    data = data.encode() if isinstance(data, str) else data
    if not {"phase", "reference"} & set(options):
        options = {"reference_subgroups": 20} | options
    return mwspc.chart(io.BytesIO(data), **options)


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


ROWS = [["lot", "weight"], *([i + 1, x] for i, group in enumerate(VALUES.tolist()) for x in group)]
SAME = {
    "clean": (long(), {}),
    "byte-order mark": (long().encode("utf-8-sig"), {"subgroup": "lot"}),
    "utf-16": (long("\t").encode("utf-16"), {}),
    "utf-16 unmarked": (long().encode("utf-16-be"), {}),
    "western code page": (long(header=("lot", "Größe")).encode("cp1252"), {"value": "größe"}),
    "cyrillic code page": (
        long(header=("партия", "измеренная масса")).encode("cp1251"),
        {"value": "измеренная масса"},
    ),
    "decimal commas": (long(";", comma), {}),
    "tabs and decimal commas": (long("\t", comma), {}),
    "spaces and decimal commas": (long("  ", comma), {}),
    "aligned text": (long("    "), {}),
    "quoted thousands": (long(number=lambda x: f'"{x:,.2f}"'), {}),
    "german thousands": (long(";", german), {}),
    "french thousands": (long(";", lambda x: german(x).replace(".", "\u202f")), {}),
    "swiss thousands": (long(";", lambda x: f"{x:,}".replace(",", "'")), {}),
    "titles": ("Line 4, night shift\nExported:,2026-01-05\n\n" + long(), {}),
    "padded titles": ("Line 4;\n;\n" + long(";", comma), {}),
    "declared delimiter": ("sep=|\r\n" + long("|"), {}),
    "empty rows": (long().replace("\n", "\n,\n  \n\n"), {}),
    "trailing delimiters": (long().replace("\n", ",,\n"), {}),
    "no header": (long(header=None), {}),
    "no header, by number": (long(header=None), {"value": 2, "subgroup": "1"}),
    "case and spacing": (
        long(header=(" LOT_No ", "Net  Weight")),
        {"value": "net weight", "subgroup": "lot no"},
    ),
    "carriage returns": (long().replace("\n", "\r"), {}),
    "text labels": (long(label=lambda i: f"run {chr(90 - i)}", header=("what", "weight")), {}),
    "row numbers": (
        "".join(f"{i or ''},{line}\n" for i, line in enumerate(long().splitlines())),
        {},
    ),
    "merged cells": (
        "lot,weight\n" + "".join(f"{'' if i % 5 else i},{x}\n" for i, x in enumerate(VALUES.flat)),
        {},
    ),
    "wide": (wide(), {}),
    "wide, numbered": (wide("sample,1,2,3,4,5\n"), {}),
    "wide, bare": (wide("", lambda i: ""), {}),
    "wide, bare but numbered": (wide(""), {}),
    "wide, dated": (wide("date,A,B,C,D,E\n", lambda i: f"{DAYS[i]},"), {}),
    "wide, named": (wide("lot,p,q,r,s,t\n"), {"value": list("pqrst")}),
    "one column": (column(), {"size": 5}),
    "one column of decimal commas": ("weight\n" + column(comma), {"size": 5}),
    "one column under a title": ("Line 4\nweight\n" + column(german), {"size": 5}),
    "workbook": (workbook({"Notes": [["Read me"]], "Data": [["Line 4"], [], *ROWS]}), {}),
    "workbook, chosen sheet": (workbook({"Old": ROWS[:40], "New": ROWS}), {"sheet": "new"}),
    "workbook of dates": (
        workbook({"A": [["day", "weight"], *([DAYS[i - 1], x] for i, x in ROWS[1:])]}),
        {"period": "week"},
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_untidy_files_give_the_same_result(name):
    data, options = SAME[name]
    assert chart(data, **options).statistics.tolist() == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y-%m-%dT08:30:00+01:00",
        "%d/%m/%Y",
        "%m/%d/%y 1:05 PM",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        '"%B %d, %Y"',
        "%d-%b-%y",
        "%Y%m%d",
    ],
)
def test_date_spellings(spelling):
    result = chart(
        long(label=lambda i: DAYS[i].strftime(spelling), header=("when", "weight")), period="week"
    )
    assert result.labels == [f"2026-W{week}" for week in range(22, 26)]
    assert result.statistics.tolist() == EXPECTED


def test_labels_and_order_are_kept_but_periods_are_sorted():
    assert chart(long(label=lambda i: f"{90 - i:03}")).labels == ["070", "069", "068", "067"]
    header, *rows = long(label=DAYS.__getitem__, header=("date", "weight")).splitlines()
    result = chart("\n".join([header, *reversed(rows)]), period="day")
    assert result.statistics.tolist() == EXPECTED
    assert "time order" in result.summary(details=True)


@pytest.mark.parametrize(
    "words", [("TRUE", "FALSE"), ("I", "II"), (1, 2), (1, 0), ("Phase I", "phase ii")]
)
def test_phase_columns(words):
    data = long(label=lambda i: f"{i % 20 + 1},{words[i >= 20]}", header=("lot,stage", "weight"))
    result = chart(data, phase="stage")
    assert (result.labels, result.statistics.tolist()) == (["1", "2", "3", "4"], EXPECTED)


def test_a_reference_file_may_have_another_form():
    lines = long().splitlines(keepends=True)
    reference = io.BytesIO("".join(wide().splitlines(keepends=True)[:21]).encode())
    assert (
        chart(lines[0] + "".join(lines[101:]), reference=reference).statistics.tolist() == EXPECTED
    )


def test_excluded_subgroups_leave_the_reference():
    result = chart(long(), exclude=["3", "17"])
    kept = np.delete(VALUES[:20], [2, 16], axis=0).reshape(1, -1)
    assert (
        result.statistics.tolist()
        == stats.mannwhitneyu(VALUES[20:], kept, axis=1).statistic.tolist()
    )
    assert "Excluded from the reference: 3, 17." in result.notes


@pytest.mark.parametrize("token", ["", "NA", "NaN", " n/a ", '""'])
def test_missing_values_stay_in_their_subgroups(token):
    def hide(x):
        return token if x == VALUES[21, 2] else x

    for result in (chart(long(number=hide)), chart("weight\n" + column(hide), size=5)):
        assert (result.sizes.tolist(), result.missing.tolist()) == ([5, 4, 5, 5], [0, 1, 0, 0])
        assert result.statistics[2:].tolist() == EXPECTED[2:]


def test_three_decimals_are_decimals_where_every_value_has_them():
    for mark, number in (
        (";", lambda x: comma(f"{x / 100 + 1:.3f}")),
        ("\t", lambda x: f"{x / 100 + 1:.3f}"),
    ):
        assert "with median 11." in chart(long(mark, number)).summary(details=True)


def spoiled(text, row=7):
    return long(number=lambda x: text if x == VALUES.flat[row - 2] else x)


REFUSED = {
    "censored": (spoiled("<0.5"), {}, "Row 7, column 'weight' .* holds '<0.5'"),
    "spreadsheet error": (spoiled("#DIV/0!", 2), {}, "Row 2, column 'weight' .* '#DIV/0!'"),
    "a word first": (spoiled("pending", 2), {}, "Row 2, column 'weight' .* 'pending'"),
    "a word first, text labels": (
        "lot,weight\nA,pending\n" + long(label=lambda i: "A", header=None),
        {},
        "Row 2",
    ),
    "censored first, no header": ("<0.5\n" + column(), {"size": 5}, "Row 1"),
    "infinity": (spoiled("1e999"), {}, "Row 7.* too large"),
    "underscores": (spoiled("1_000"), {}, "not a number"),
    "two decimal marks": (spoiled('"7,5"'), {}, "Row 7.* decimal point"),
    "1,234": (long(number=lambda x: f'"{x:,.0f}"'), {}, "--decimal comma or --decimal point"),
    "1.234": (long(";", lambda x: german(round(x))[:-3]), {}, "--decimal"),
    "bare decimal commas": (column(comma), {"size": 5}, "one number or two columns"),
    "03/04/2026": (
        long(label=lambda i: f"{i % 12 + 1}/{i // 12 + 3}/2026"),
        {"period": "day"},
        "--date-order dmy",
    ),
    "no such day": (
        long(label=lambda i: f"2026-02-{i + 6}"),
        {"period": "day"},
        "Row 117.* not a date",
    ),
    "unquoted thousands": (spoiled("1,234.5"), {}, "Row 7 .* more cells"),
    "open quote": (spoiled('"12'), {}, "quotation mark"),
    "total row": (long() + "Total,5\n", {}, "Row 122.* summary"),
    "no label": (long() + ",5\n", {}, "Row 122.* no subgroup"),
    "no such column": (
        long(),
        {"value": "mass"},
        "no column 'mass'. Its columns are 'lot', 'weight'",
    ),
    "twin columns": (wide("lot,x,x,a,b,c\n"), {"value": "x"}, "by number: 2 or 3"),
    "only identifiers": (
        long(number=lambda x: 7, header=("lot", "operator id")),
        {},
        "no column that must",
    ),
    "too few subgroups": (long(), {"reference_subgroups": 25}, "only 24 subgroups"),
    "unknown exclusion": (long(), {"exclude": ["22"]}, "no subgroup '22'"),
    "unknown phase": (long(), {"phase": "lot"}, "Row 12.* holds '3'"),
    "empty": ("\n \n", {}, "is empty"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), {}, "Save it as xlsx"),
    "cut workbook": (workbook({"A": ROWS})[:-200], {}, "damaged"),
    "several sheets": (workbook({"A": ROWS, "B": ROWS}), {}, "'A', 'B' with --sheet"),
    "uncalculated formula": (workbook({"A": [*ROWS, [24, "=B2*2"]]}), {}, "Row 122.*uncalculated"),
    "empty line among fixed sizes": (
        column().replace("\n", "\n\n", 3)[:-8],
        {"size": 5},
        "Write NA",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused(name):
    data, options, message = REFUSED[name]
    with pytest.raises(mwspc.DataError) as caught:
        chart(data, **options)
    assert re.search(message, caught.value.message.worded(COMMAND_LINE))


def test_the_named_flags_settle_what_was_ambiguous():
    whole = chart(long(number=round)).statistics.tolist()
    assert chart(REFUSED["1,234"][0], decimal="point").statistics.tolist() == whole
    assert chart(REFUSED["1.234"][0], decimal="comma").statistics.tolist() == whole
    assert chart(column(comma), size=5, delimiter="none").statistics.tolist() == EXPECTED
    assert chart(REFUSED["03/04/2026"][0], period="day", date_order="dmy").labels[0] == "2026-04-09"


def test_an_ambiguous_file_gets_a_command_that_works(run, tmp_path):
    text = long(
        label=lambda i: f"{i + 1},B{i // 2}",
        number=lambda x: f"{x},{x % 7:.1f}",
        header=("sample,batch", "net weight,tare"),
    )
    (tmp_path / "my data.csv").write_text(text)
    status, _, errors = run("chart 'my data.csv'")
    assert status == 2
    assert "'sample', 'batch', 'net weight', 'tare'" in errors
    command = words_of(errors.split("For example: mwspc ")[1])
    status, output, _ = run("", *command)
    assert status == 0
    assert "Read column 'net weight'" in output


def test_sizes_past_the_limits_are_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(mwspc.DataError, match="limit is 200 MB"):
        mwspc.read_sheet(tmp_path / "huge.csv")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(6 * 10**6))
    with pytest.raises(mwspc.DataError, match="may unpack to 5 MB"):
        mwspc.read_sheet(io.BytesIO(packed.getvalue()), max_bytes=10**6)
    with pytest.raises(mwspc.DataError, match="10,100 columns"):
        mwspc.read_sheet(io.BytesIO(b"x,y\n" + b"1," * 20_000))


@settings(max_examples=150)
@given(
    mark=st.sampled_from(",;\t|"),
    number=st.sampled_from([str, comma, german, "{:,.2f}".format, "{:.6e}".format, " {} ".format]),
    header=st.sampled_from([None, ("lot", "weight"), ("Sample #", "Ø in µm")]),
    title=st.sampled_from(["", "Line 4\n", "Made by A, B and C; checked\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
)
def test_any_mixture_of_habits_is_read_rightly(mark, number, header, title, ending, encoding):
    def cell(x):
        return f'"{number(x)}"' if mark in number(x) else number(x)

    text = (title + long(mark, cell, header=header)).replace("\n", ending)
    assert chart(text.encode(encoding)).statistics.tolist() == EXPECTED


@settings(max_examples=300)
@given(
    name=st.sampled_from(list(SAME)),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b";"]),
        ),
        max_size=3,
    ),
    keep=st.sampled_from([3, 20, 60, 10**6, 10**6]),
)
def test_a_mangled_file_gives_a_result_or_one_of_our_errors(name, edits, keep):
    data, options = SAME[name]
    data = (data.encode() if isinstance(data, str) else data)[:keep]
    for where, cut, insert in edits:
        at = int(where**3 * len(data))
        data = data[:at] + insert + data[at + cut :]
    try:
        result = chart(data, **options, method="fixed-reference")
    except mwspc.MWSPCError:
        return
    filled = result.sizes > 0
    assert ((result.statistics >= 0) & (result.statistics <= result.m * result.sizes))[filled].all()


@pytest.mark.parametrize("mark", [",", "\t", "   "])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_long_file_is_split_alike_in_every_block(mark, ending):
    rows = [[str(k // 5), str(k % 97)] for k in range(30_000)]
    lines = [mark.join(row) for row in [["lot", "x"], *rows]]
    lines.insert(17_001, "")
    text = ending.join(lines) + ending
    assert mwspc.read_sheet(io.BytesIO(text.encode())).head(10**6) == rows
    with pytest.raises(mwspc.DataError, match="Row 30003, column 'x'"):
        chart(f"{text}6000{mark}oops{ending}", value="x")
