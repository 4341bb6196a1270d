"""Files in which a careless reader would take the wrong cells, and say nothing."""

import io

import numpy as np
import pytest
from systems import words_of

import mwspc
from mwspc.reading.grouping.layout import Layout
from mwspc.reading.source import Source
from mwspc.reading.source import read as read_source

X = np.random.default_rng(0).normal(10, 0.5, (150, 6)).round(2)


def table(header, row, count=150):
    return header + "\n" * bool(header) + "".join(f"{row(i, X[i])}\n" for i in range(count))


def five(x):
    return ",".join(map(str, x[:5]))


def day(i):
    return f"2026-{i // 28 + 1:02}-{i % 28 + 1:02}"


def read(text, **layout):
    source = Source(io.BytesIO(text.encode()), "the data")
    return read_source(source, Layout(**layout)).groups


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (table("", lambda i, x: f"{31 + i},{five(x)}", 2), 2),
        (table("lot,1st,2nd,3rd,4th,5th", lambda i, x: f"{i},{five(x)}", 30), 30),
        (table("0,1,2,3,4", lambda i, x: five(x), 30), 30),
        (table(",1,2,3,4,5", lambda i, x: f"{i},{five(x)}", 30), 30),
        (table("Heat,1,2,3,4,5", lambda i, x: f"H{i},{five(x)}", 30), 30),
        (table("Subgroup,Measurements,,,,\n,1,2,3,4,5", lambda i, x: f"{i},{five(x)}", 30), 30),
        (
            table(
                "Subgroup,1,2,3,4,5,Mean,Range", lambda i, x: f"{i},{five(x)},{x.mean()},{x[5]}", 30
            ),
            30,
        ),
        (
            table(
                "Part No,4711\nGauge,12\n\nDate,x1,x2,x3,x4,x5",
                lambda i, x: f"{day(i)},{five(x)}",
                30,
            ),
            30,
        ),
    ],
)
def test_wide_files(text, rows):
    groups = read(text)
    assert (groups.values.tolist(), set(groups.sizes)) == (X[:rows, :5].ravel().tolist(), {5})


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (table("lot,Run Time,Station", lambda i, x: f"{i // 5},{x[0]},{i * 7 % 4}"), 150),
        (table("Part,1234\nNominal,10.0\n\nlot,weight", lambda i, x: f"{i // 5},{x[0]}"), 150),
        (table("date,weight", lambda i, x: f"{day(0)},{x[0]}", 5), 5),
        (
            table(
                "date,weight,comment",
                lambda i, x: f"{day(i // 5)},{x[0]},{'oil' * (i in (9, 10, 70))}",
            ),
            150,
        ),
        (table("date,weight", lambda i, x: f"{'' if i % 5 else day(i // 5)},{x[0]}"), 150),
        (table("lot,weight,nominal", lambda i, x: f"{i // 5},{x[0]},10.0"), 150),
        (table(",lot,weight", lambda i, x: f"{i},7,{x[0]}", 5), 5),
    ],
)
def test_long_files(text, rows):
    groups = read(text)
    assert (groups.values.tolist(), set(groups.sizes)) == (X[:rows, 0].tolist(), {5})


AMBIGUOUS = [
    table("lot,time,temp", lambda i, x: f"{i // 5},{x[0]},{x[1]}"),
    table("lot,time,temp", lambda i, x: f"{i // 5},{round(10 * x[0])},{x[1]}"),
    table("date,weight,temp1,temp2", lambda i, x: f"{day(i // 5)},{x[0]},{x[1] + 9},{x[2] + 9}"),
    table("date,D10,D50,D90", lambda i, x: f"{day(i)},{x[0]},{x[1] + 20},{x[2] + 50}"),
    table("lot,Weight,Weight.1,Weight.2,Weight.3,Weight.4", lambda i, x: f"{i},{five(x)}"),
    table("Lot,x1,x2,x3,x4,x5", lambda i, x: f"{i // 3},{five(x)}"),
    table("", lambda i, x: f"{700 - i * i},{five(x)}", 8),
    table("Date,Sample,Weight", lambda i, x: f"{day(i // 5)},{i % 5 + 1},{x[0]}"),
    table("Operator,Weight", lambda i, x: f"{'AB'[i // 5 % 2]}{i // 10},{x[0]}"),
    table("lot,weight,shift", lambda i, x: f"{i // 5},{x[0]},{i // 5 % 2 + 1}"),
    table("weight", lambda i, x: x[0]),
]


@pytest.mark.parametrize("text", AMBIGUOUS[:-2])
def test_ambiguous_files_are_refused(text):
    with pytest.raises(mwspc.DataError, match="Its columns are"):
        read(text)


@pytest.mark.parametrize("text", AMBIGUOUS[:6] + AMBIGUOUS[7:])
def test_the_suggested_command_works(text, run, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    command = run("chart d.csv")[2].split("For example: mwspc ")[1]
    assert "--phase" not in command
    assert run("", *words_of(command), "--json")[0] == 0


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        (table("lot,weight,temp", lambda i, x: f"7,{500 + min(i, 3)},{x[0]}", 5), {}, "several"),
        (table("lot,yield,temp", lambda i, x: f"{i // 5},{x[0]}%,{x[1]}"), {}, "several"),
        (table("Fill weight\nERR", lambda i, x: x[0]), {"size": 5}, "Row 2.* 'ERR'"),
        (table("0", lambda i, x: x[0]), {"size": 5}, "heading or a value"),
        (table("lot,w", lambda i, x: f"{i},{x[0]}") + "Totals,1500\n", {"size": 5}, "summary"),
        (table("lot,x1,x2", lambda i, x: f"{i},{x[0]},{x[1]}") + "Std. Dev.,1,1\n", {}, "summary"),
        (table("date,w", lambda i, x: f"{day(i)[2:]},{x[0]}", 28), {"period": "week"}, "ymd"),
        (table("date,w", lambda i, x: f"26-Jan-{i + 1:02},{x[0]}", 28), {"period": "week"}, "ymd"),
    ],
)
def test_traps_are_refused(text, layout, message):
    with pytest.raises(mwspc.DataError, match=message):
        read(text, **layout)


def test_the_year_may_come_first():
    text = table("date,w", lambda i, x: f"26-Jan-{i + 1:02},{x[0]}", 28)
    assert read(text, period="month", date_order="ymd").labels == ["2026-01"]


def test_an_empty_row_among_fixed_sizes_is_a_missing_value():
    groups = read(table("w,note", lambda i, x: "," if i == 3 else f"{x[0]},ok"), size=5)
    assert (groups.sizes[:2].tolist(), groups.sizes[-1], groups.missing.sum()) == ([4, 5], 5, 1)


def test_a_reference_file_gives_the_same_measurement_or_a_warning():
    def chart(new, old, **options):
        return mwspc.chart(io.BytesIO(new.encode()), reference=io.BytesIO(old.encode()), **options)

    new = table("lot,weight,temp", lambda i, x: f"{i // 5},{x[0]},{x[1] + 50}", 20)
    assert chart(
        new, table("lot,temp,weight", lambda i, x: f"{i // 5},{x[1] + 50},{x[2]}"), value=2
    ).ok
    narrow = table("x1,x2,x3,x4", lambda i, x: ",".join(map(str, x[:4])), 3)
    assert chart(narrow, table("x1,x2,x3,x4,x5", lambda i, x: five(x), 25)).m == 125
    with pytest.warns(mwspc.MWSPCWarning, match="'temp', and the new data's is 'weight'"):
        chart(
            table("lot,weight", lambda i, x: f"{i // 5},{x[2]}"),
            table("lot,temp", lambda i, x: f"{i // 5},{x[3]}"),
        )
