"""Text as instruments and people lay it out. No column may be charted under another's name."""

import io
import re

import numpy as np
import pytest
from samples import DAYS, VALUES, assert_clean, chart, doubt_of, joined, long, remedy_of, wide

import mwspc
from mwspc.core.options import COMMAND_LINE


def other(x):
    return f"{x * 7 % 3:.3f}"


def lots(header, order=None):
    return long(header, lambda i, x: f"{i + 1},{x}", order)


def sparse(instead="", mark=","):
    cells = [instead if k % 5 else k // 5 + 1 for k in range(120)]
    return f"lot{mark}mass\n" + "".join(
        f"{a}{mark}{x}\n" for a, x in zip(cells, VALUES.flat, strict=True)
    )


ALIGNED = {
    "right": long("Lot No    Mass   Ovality", lambda i, x: f"{i:6}{x:8}{other(x):>10}"),
    "left": long("Lot No    Mass      Out of round", lambda i, x: f"{i:<10}{x:<10}{other(x)}"),
    "names left, cells right": long(
        "Batch code  Mass        Out of round", lambda i, x: f"{i:10}{x:12}{other(x):>14}"
    ),
    "single spaces": long("Heat treat Mass Ovality", lambda i, x: f"{i:10}{x:5}{other(x):>8}"),
    "not lined up": long("Lot No Mass Ovality", lambda i, x: f"{i} {x} {other(x)}"),
    "not lined up, wide gaps": long(
        "Heat code  Mass  Out of round", lambda i, x: f"{i} {x} {other(x)}"
    ),
    "units in names": long("Lot Ovality (mm) Mass (g)", lambda i, x: f"{i} {other(x)} {x}"),
    "as many words as cells": long(
        "      Mass   Out round", lambda i, x: f"{i:3}{x:7}{other(x):>12}"
    ),
    "empty cells": long(
        "Lot   Ovality    Mass    Tare", lambda i, x: f"{i:3}{other(x) * (x > 50):>10}{x:8}{7.25:8}"
    ),
    "an empty column": long(
        "Lot   Ovality    Mass    Tare", lambda i, x: f"{i:3}{x:18}{other(x):>8}"
    ),
    "cells with spaces": long(
        "Taken at            Line      Mass   Ovality",
        lambda i, x: f"{DAYS[i]:%Y-%m-%d %H:%M}    Line 4{x:8}{other(x):>10}",
    ),
    "remarks": long(
        "Lot    Mass  Remark", lambda i, x: f"{i:3}{x:8}  " + "checked by 2 people" * (x > 53)
    ),
    "titles and units": long(
        "Gauge report for line 4\nPrinted: 2026-03-11\n\n"
        "Lot No    Mass   Ovality\n           [g]      [mm]",
        lambda i, x: f"{i:6}{x:8}{other(x):>10}",
    ),
    "two rows": long(
        "   Lot     Net    Out of\nnumber    Mass     round",
        lambda i, x: f"{i:6}{x:8}{other(x):>10}",
    ),
    "commented": long("# Lot Mass Ovality", lambda i, x: f"{i} {x} {other(x)}"),
    "rules": long(
        "======  ======  =======\nLot No    Mass  Ovality\n------  ------  -------",
        lambda i, x: f"{i:6}{x:8}{other(x):>9}",
    )
    + "======  ======  =======\n",
    "boxed": long(
        "+--------+------+\n| Lot No | Mass |\n+========+======+", lambda i, x: f"| {i:6} | {x} |"
    )
    + "+--------+------+\n",
    "drawn": long("┌─────┬──────┐\n│ Lot │ Mass │\n├─────┼──────┤", lambda i, x: f"│ {i:3} │ {x} │")
    + "└─────┴──────┘\n",
    "markdown": long("| Lot | Mass |\n|----:|:----|", lambda i, x: f"| {i} | {x} |"),
    "rule with delimiters": lots("Lot,Mass\n---,----"),
    "rules between subgroups": "Lot  Mass\n"
    + wide("", lambda i, x: "".join(f"{i:3}{y:6}\n" for y in x) + "---------"),
    "fenced": "```\n" + lots("Lot,Mass") + "```\n",
    "a database's listing": long(" Lot | Mass\n-----+-----", lambda i, x: f"{i:4} | {x}")
    + "(120 rows)\n",
    "a footer": lots("Lot,Mass") + "\nEnd of report\n",
    "a units row of dashes": lots("Lot,Mass\n-,-"),
    "row names from R": '"Lot" "Mass"\n'
    + "".join(f'"{k + 1}" {k // 5} {x}\n' for k, x in enumerate(VALUES.flat)),
    "a ruled column": long("Mass\n----", lambda i, x: x) + "----\n",
}


@pytest.mark.parametrize("name", ALIGNED)
def test_the_named_column_is_the_one_charted(name):
    assert_clean(chart(ALIGNED[name], value="Mass", size=5))


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("left", ["Lot No", "Mass", "Out of round"]),
        ("single spaces", ["Heat treat", "Mass", "Ovality"]),
        ("cells with spaces", ["Taken at", "Line", "Mass", "Ovality"]),
        ("remarks", ["Lot", "Mass", "Remark"]),
        ("two rows", ["Lot number", "Net Mass", "Out of round"]),
    ],
)
def test_names_with_spaces(name, names):
    assert mwspc.read_sheet(io.BytesIO(ALIGNED[name].encode())).names == names


def test_a_missing_value_in_fixed_width_text_is_not_taken_from_the_next_column():
    text = long(
        "Lot    Mass   Ovality", lambda i, x: f"{i:3}{'' if x == 58.7 else x:>8}{other(x):>10}"
    )
    result = chart(text, value="Mass")
    assert (result.sizes.tolist(), result.missing.tolist()) == ([5, 5, 5, 4], [0, 0, 0, 1])


def test_what_does_not_line_up_is_not_guessed():
    with pytest.raises(mwspc.DataError, match="more words than its rows have cells"):
        chart(long("Heat code Mass Ovality", lambda i, x: f"{i} {x} {other(x)}"), value="Mass")
    with pytest.raises(mwspc.DataError, match="more cells than its header"):
        chart(long("Lot No Mass Oval By", lambda i, x: f"{i} {x} {other(x)} J Doe"), value="Mass")
    text = long("Lot Mass Ovality", lambda i, x: f"{i} {x} {other(x)}".replace("58.7 ", ""))
    assert "Row 120 of the data has too few cells" in doubt_of(chart(text, value="Mass"))


def test_dashes_among_the_values_of_a_lone_column_are_no_rule():
    with pytest.raises(mwspc.DataError, match=r"Row 120.*'---'"):
        chart(long("mass", lambda i, x: "---" if x == 58.7 else x), size=5)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (lots("lot,mass\n,[g]"), "g"),
        (lots("lot,mass\n-,g"), "g"),
        (lots("lot,mass\nNo.,(kg/m³)"), "kg/m³"),
        (lots("Line 4\n\nlot,mass\n[-],°C"), "°C"),
        (lots("lot,mass (mm)"), "mm"),
        (long("lot;mass\n;µm", lambda i, x: f"L{i};{x}"), "µm"),
        (long("lot,mass", lambda i, x: f"{i},{x} g"), "g"),
        (wide("lot,x1,x2,x3,x4,x5\n,mm,mm,mm,mm,mm", lambda i, x: f"{i},{joined(x)}"), "mm"),
    ],
)
def test_units(text, unit):
    for options in ({}, {"value": "mass"}, {"header_row": 3 if "Line" in text else 1}):
        if "x1" not in text or "value" not in options:
            assert_clean(result := chart(text, **options))
            assert result.to_dict()["unit"] == unit


TWO_ROWS = "lot,Mass,,Length,\n,min,max,min,max"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (long(TWO_ROWS, lambda i, x: f"{i},1.5,{x},2.5,{other(x)}"), "Mass max"),
        (long("lot,Mass,\n,gross,net", lambda i, x: f"{i},{other(x)},{x}"), "net"),
        (long("lot,Mass,\n,gross,net", lambda i, x: f"{i},{other(x)},{x}"), "mass net"),
        (long("Lot,Gross,Net\nNo,mass,mass", lambda i, x: f"{i},{other(x)},{x}"), "Net mass"),
        (long("Lot,Net\nID,mass\n,g", lambda i, x: f"L{i},{x}"), "Net mass"),
        (
            wide("Lot,Date,Mass,,,,\n,,x1,x2,x3,x4,x5", lambda i, x: f"{i},{DAYS[i]},{joined(x)}"),
            None,
        ),
    ],
)
def test_headers_of_two_rows(text, value):
    assert_clean(chart(text, value=value))


def test_a_name_that_two_columns_share_is_refused():
    with pytest.raises(mwspc.DataError, match="several columns 'max'"):
        chart(long(TWO_ROWS, lambda i, x: f"{i},1.5,{x},2.5,{other(x)}"), value="max")


@pytest.mark.parametrize("ditto", ['"', '""""', "''", "〃", "ditto"])
@pytest.mark.parametrize("mark", [",", ";", "\t", "  "])
def test_dittos_repeat_the_label_above(ditto, mark):
    assert_clean(chart(sparse(ditto, mark)))


def noted(notes):
    lines = lots("lot,mass").splitlines()
    return "".join(f"{line},{notes.get(i, '' if i else 'note')}\n" for i, line in enumerate(lines))


def test_quoted_cells_of_several_lines_are_still_cells():
    assert_clean(chart(noted({3: '"one,\ntwo"', 9: '"\nthree"', 50: '"four\n"', 70: '12" pipe'})))
    assert_clean(chart(noted({3: '"', 9: '"a, b"', 50: '"', 51: '"', 70: '12" pipe'})))


@pytest.mark.parametrize("notes", [{106: '"loose', 120: '5"'}, {106: '"a', 107: 'b"'}, {106: '"a'}])
def test_stray_quotation_marks_are_refused_by_row(notes):
    with pytest.raises(mwspc.DataError, match=r"Row 107 .*quotation"):
        chart(noted(notes))


TOTAL, MEAN = round(VALUES.sum(), 1), round(VALUES.mean(), 2)
BARE_WIDE = wide("x1,x2,x3,x4,x5", lambda i, x: joined(x))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (sparse() + f",{MEAN}\n", {}, "Row 122.* mean"),
        (sparse() + ",58.7\n,43.8\n", {}, "Row 122.* longer than the others"),
        (sparse().replace(",43.8\n", "") + "\n,51\n", {}, "Row 122.* stands apart"),
        (sparse().replace(",43.8\n", "") + f",{TOTAL - 43.8}\n", {}, "Row 121.* total"),
        (long("mass", lambda i, x: x) + f"{TOTAL}\n", {"size": 5}, "Row 122.* total"),
        (long("mass", lambda i, x: x) + f"{MEAN}\n", {"size": 5}, "Row 122.* mean"),
        (lots("lot,mass\nTotal,6078.8"), {}, "Row 2.* 'Total'"),
        (lots("lot,mass") + "USL,60\nLSL,40\n", {}, "Row 122.* 'USL'"),
        (BARE_WIDE + joined(VALUES.sum(axis=0)), {}, "Row 26.* total"),
        (BARE_WIDE + joined(VALUES.mean(axis=0).round(2)), {}, "Row 26.* mean"),
        (
            wide("lot,mass", lambda i, x: f"{i}," + joined([*x, round(sum(x), 1)], "\n,")),
            {},
            "Row 7.* total of its subgroup",
        ),
        (
            wide(
                "lot,piece,mass",
                lambda i, x: "".join(f"{i},{k},{y}\n" for k, y in enumerate(x)) + f"{i},Mean,50",
            ),
            {"value": "mass", "subgroup": "lot"},
            "Row 7.* 'Mean'",
        ),
    ],
)
def test_totals_without_a_label(text, options, words):
    assert re.search(words, doubt_of(chart(text, **options)))


def in_columns(head, side=lambda k: k + 1, more=()):
    lines = [*head, *([side(k), *row] for k, row in enumerate(VALUES.T.tolist())), *more]
    return "".join(joined(cell for cell in line if cell is not None) + "\n" for line in lines)


LOTS = [f"Lot {i}" for i in range(24)]
IN_COLUMNS = {
    "named lots": in_columns([["piece", *LOTS]]),
    "no side": in_columns([LOTS], lambda k: None),
    "bare": in_columns([], lambda k: None),
    "named rows": in_columns(
        [["", *range(1, 25)]], ["front", "back", "left", "right", "top"].__getitem__
    ),
    "lot numbers": in_columns([["lot", *range(701, 725)]], lambda k: f"x{k + 1}"),
    "dates": in_columns([["", *(f"{day:%d/%m/%Y}" for day in DAYS)]]),
    "with means": in_columns([["Sample", *range(1, 25)]], more=[["Mean", *VALUES.mean(axis=1)]]),
    "two heads": in_columns([["lot", *range(1, 25)], ["date", *DAYS]], lambda k: f"x{k + 1}"),
}


@pytest.mark.parametrize("name", IN_COLUMNS)
def test_subgroups_in_columns(name):
    assert_clean(chart(IN_COLUMNS[name], transpose=True))
    with pytest.raises(mwspc.DataError) as caught:
        chart(IN_COLUMNS[name])
    assert caught.value.suggestion == {"transpose": True}
    assert "--transpose" in caught.value.message.worded(COMMAND_LINE)


def test_columns_are_put_in_time_order_and_may_have_a_phase():
    rows = [
        ["date", *DAYS],
        ["phase", *["I"] * 20, *["II"] * 4],
        *([f"x{k}", *x] for k, x in enumerate(VALUES.T)),
    ]
    text = "".join(joined([row[0], *reversed(row[1:])]) + "\n" for row in rows)
    assert_clean(chart(text, transpose=True, phase="phase"))


def test_columns_that_would_pass_for_rows_are_a_doubt():
    result = chart(IN_COLUMNS["named lots"], reference_subgroups=4)
    assert remedy_of(result, "looks-transposed") == {"transpose": True}
    many = np.random.default_rng(0).normal(size=(6, 20)).round(2)
    text = f"lot,{joined(range(1, 21))}\n" + "".join(
        f"{i},{joined(x)}\n" for i, x in enumerate(many)
    )
    assert chart(text, reference_subgroups=4).doubts == []


def test_a_bad_cell_in_columns_is_placed_as_the_file_has_it():
    with pytest.raises(mwspc.DataError, match=r"Column 'Lot 23', row '4' .* 'ERR'"):
        chart(IN_COLUMNS["named lots"].replace("58.7", "ERR"), transpose=True)


def test_three_digits_are_columns_where_nothing_else_is_sensible():
    assert_clean(chart(wide("", lambda i, x: joined((round(10 * y) for y in x), " "))))


@pytest.mark.parametrize("plus", ["+", " "])
def test_a_sign_that_stands_apart_belongs_to_its_number(plus):
    text = long("", lambda i, x: f"N   {'-' if x < 50 else plus}  {abs(x - 50):6.2f} g")
    assert_clean(chart(text, size=5))


def test_dittos_in_a_column_of_dates():
    cells = ['"' if k % 5 else f"{DAYS[23 - k // 5]:%Y-%m-%d}" for k in range(120)]
    rows = map(joined, zip(cells, VALUES[::-1].flat, strict=True))
    assert_clean(chart("date,mass\n" + "\n".join(rows)))


def test_a_first_row_without_its_label_is_not_taken_for_the_header():
    text = long("lot,yield", lambda i, x: f"{i},{x}%").replace("0,53.7%", ",53.7%", 1)
    with pytest.raises(mwspc.DataError, match=r"Row 2.* no label"):
        chart(text, subgroup="lot")


def test_a_row_that_is_named_as_the_header_keeps_its_names():
    file = io.BytesIO(lots("Made by,Line 4\nlot,mass").encode())
    assert mwspc.read_sheet(file, header_row=2).names == ["lot", "mass"]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=(40, 1)) * 50 + rng.normal(size=(40, 4)),
        lambda rng: rng.poisson(0.05, (200, 4)),
        lambda rng: rng.poisson(1, (30, 3)),
    ],
    ids=["lots that differ", "rare counts", "small counts"],
)
def test_ordinary_rows_are_not_taken_for_means(draw):
    rng = np.random.default_rng(0)
    for _ in range(20):
        values = draw(rng)
        frame = {f"x{j}": column for j, column in enumerate(values.T)}
        assert chart(frame, reference_subgroups=len(values), value=list(frame)).doubts == []
