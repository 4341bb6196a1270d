"""What a workbook stores, and what its user sees. XlsxWriter and xlwt make the files."""

import datetime
import io
import struct
import zipfile

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CASES, DAYS, VALUES, assert_clean, chart, doubt_of, long

import mwspc

ROWS = [[i + 1, x] for i, group in enumerate(VALUES.tolist()) for x in group]


def xlsx(rows=ROWS, header=("lot", "mass"), formats=(), finish=None, **options):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True} | options) as book:
        sheet = book.add_worksheet("Data")
        sheet.write_row(0, 0, header)
        styles = {j: book.add_format({"num_format": code}) for j, code in dict(formats).items()}
        for i, row in enumerate(rows, 1):
            for j, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(i, j, cell[0], None, cell[1])
                else:
                    sheet.write(i, j, cell, styles.get(j))
        if finish:
            finish(book, sheet)
    return file.getvalue()


def xls(rows, formats=(), from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    book.add_sheet("Old").visibility = 1
    sheet = book.add_sheet("Data")
    styles = {j: xlwt.easyxf(num_format_str=dict(formats).get(j, "General")) for j in (0, 1)}
    for i, row in enumerate([("date", "mass"), *rows]):
        for j, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(i).set_cell_error(j, cell)
            else:
                sheet.write(i, j, cell, styles[j])
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, part, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as copy,
    ):
        assert old in source.read(part).decode()
        for name in source.namelist():
            content = source.read(name)
            copy.writestr(name, content.decode().replace(old, new) if name == part else content)
    return file.getvalue()


def with_formulas(result):
    return xlsx([[lot, (f"={x}", result(k, x))] for k, (lot, x) in enumerate(ROWS)])


@pytest.mark.parametrize(
    ("result", "cell"),
    [
        (lambda k, x: 0, "B2"),
        (lambda k, x: x * (k < 100), "B102"),
        (lambda k, x: x * (k < 119), "B121"),
    ],
)
def test_formulas_stored_as_0_are_refused(result, cell):
    with pytest.raises(mwspc.DataError, match=f"cell {cell}.*uncalculated"):
        chart(with_formulas(result), value="mass")


def test_formulas_that_truly_give_0_are_values():
    assert_clean(chart(xlsx([[lot, (f"={x}-50.1", round(x - 50.1, 1))] for lot, x in ROWS])))


def test_a_run_of_zeros_is_a_doubt_in_a_workbook_that_claims_to_be_calculated():
    data = edited(
        with_formulas(lambda k, x: x * (k < 100)), "xl/workbook.xml", ' fullCalcOnLoad="1"', ""
    )
    assert "cell B102" in doubt_of(chart(data))


def test_an_error_is_never_a_missing_value():
    rows = [[lot, "#DIV/0!" if x == 58.7 else x] for lot, x in ROWS]
    failed = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
    ods = edited(
        (CASES / "filtered.ods").read_bytes(),
        "content.xml",
        'office:value-type="float" office:value="58.7" calcext:value-type="float"><text:p>58.7',
        f'{failed} calcext:value-type="error"><text:p>#DIV/0!',
    )
    formula = xlsx([[lot, ("=1/0", x) if isinstance(x, str) else x] for lot, x in rows])
    for data in (formula, xls(rows), ods):
        with pytest.raises(mwspc.DataError, match="holds '#DIV/0!'"):
            chart(data)


def test_rows_hidden_by_hand():
    def hide(book, sheet):
        sheet.set_row(121, options={"hidden": True})

    data = xlsx([*ROWS, [24, 20.5]], finish=hide)
    assert "1 hidden or filtered row, from row 122" in doubt_of(chart(data))
    assert_clean(chart(data, hidden_rows="skip"))
    used = chart(data, hidden_rows="use")
    assert (used.doubts, used.sizes[-1]) == ([], 6)


def test_hidden_columns():
    def hide(book, sheet):
        sheet.set_column(6, 6, options={"hidden": True})

    names = [f"x{j}" for j in range(1, 7)]
    data = xlsx([[i, *x, 50.5 + i % 3] for i, x in enumerate(VALUES)], ["lot", *names], finish=hide)
    assert "hides column 'x6'" in doubt_of(chart(data))
    assert "hides column 'x6'" in doubt_of(chart(data, value=range(2, 8)))
    assert chart(data, value=names).doubts == []
    assert_clean(chart(data, value=names[:5]))


def test_a_merged_measurement_counts_once():
    def merge(book, sheet):
        sheet.merge_range(121, 1, 122, 1, 50.5)

    result = chart(xlsx([*ROWS, [24], [24]], finish=merge))
    assert (result.sizes[-1], result.missing[-1]) == (6, 1)


def test_merged_labels_that_repeat():
    def merge(book, sheet):
        for i in range(24):
            sheet.merge_range(5 * i + 1, 0, 5 * i + 5, 0, "I" if i < 20 else "II")

    data = xlsx([[None, *row] for row in ROWS], ["phase", "lot", "mass"], finish=merge)
    assert_clean(chart(data, phase="phase"))


def test_sheets_are_counted_as_their_tabs_are():
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        old, data = book.add_worksheet("Old"), book.add_worksheet("Data")
        for i, row in enumerate(ROWS):
            old.write_row(i, 0, [row[0], i % 7 + 0.5])
            data.write_row(i, 0, row)
        data.activate()
        old.hide()
    for content in (file.getvalue(), xls(ROWS)):
        assert_clean(chart(content, sheet=1))
        with pytest.raises(mwspc.DataError, match=r"no sheet '2'.*'Old' \(hidden\)"):
            chart(content, sheet=2)
    assert "Read the hidden sheet 'Old'" in chart(file.getvalue(), sheet="old").summary(
        details=True
    )


@pytest.mark.parametrize("inline", [False, True])
def test_a_line_break_in_a_heading(inline):
    options = {"in_memory": False, "constant_memory": True} if inline else {}
    data = xlsx(header=["lot", "Net\r\nmass"], **options)
    assert mwspc.read_sheet(io.BytesIO(data)).names == ["lot", "Net mass"]


@pytest.mark.parametrize("code", ["General", "dd/mm/yyyy"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_serial_dates_count_from_the_workbooks_own_start(from_1904, code):
    start = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
    rows = [[(DAYS[lot - 1] - start).days, x] for lot, x in reversed(ROWS)]
    for data in (
        xlsx(rows, ["date", "mass"], {0: code}, date_1904=from_1904),
        xls(rows, {0: code}, from_1904),
    ):
        assert_clean(result := chart(data, period="day"))
        assert result.labels[-1] == "2026-03-11"


@pytest.mark.parametrize(
    ("code", "scale", "shift"),
    [
        ("0.0%", 1 / 100, "+6.8%"),
        ('0.0"%"', 1, "+6.8"),
        ("mm:ss.0", 1 / 86_400, "+0:00:06.8"),
        ("[h]:mm", 1 / 24, "+6:48:00"),
        ("h:mm:ss", 1 / 48, "+3:24:00"),  # some pass a whole day
    ],
)
def test_formats_give_the_form(code, scale, shift):
    rows = [[lot, x * scale] for lot, x in ROWS]
    for data in (xlsx(rows, formats={1: code}), xls(rows, {1: code})):
        assert_clean(result := chart(data))
        assert f" {shift} " in result.summary()


def test_percentages_in_text_and_in_a_workbook_are_the_same_thing(tmp_path):
    header, *lines = long("lot,mass", lambda i, x: f"{i},{x}%").splitlines(keepends=True)
    shares = [[lot, round(x / 100, 3)] for lot, x in ROWS]
    old, new = (xlsx(part, formats={1: "0.0%"}) for part in (shares[:100], shares[100:]))
    assert_clean(chart(header + "".join(lines[100:]), reference=io.BytesIO(old)))
    assert_clean(chart(new, reference=io.BytesIO((header + "".join(lines[:100])).encode())))
    # A baseline of format 1 has no unit, and holds what the workbook stored.
    mwspc.Chart([x for _, x in shares[:100]], size=5).save(tmp_path / "b.json")
    assert_clean(chart(new, baseline=tmp_path / "b.json"))


def test_an_ods_sheet_that_repeats_a_value_without_end_is_refused():
    data = edited(
        (CASES / "duration.ods").read_bytes(),
        "content.xml",
        "<table:table-row ",
        '<table:table-row table:number-rows-repeated="999999999" ',
    )
    with pytest.raises(mwspc.DataError, match=r"too large|damaged"):
        chart(data)


def test_a_web_page_named_xls_is_explained():
    with pytest.raises(mwspc.DataError, match="web page or XML"):
        chart("<html><table><tr><td>1</td></tr></table></html>")


@settings(max_examples=60)
@given(where=st.floats(0, 1), insert=st.binary(min_size=1, max_size=4))
def test_a_damaged_xls_gives_a_result_or_one_of_our_errors(where, insert):
    data = (CASES / "merged_phase.xls").read_bytes()
    at = int(where * len(data))
    try:
        sheet = mwspc.read_sheet(io.BytesIO(data[:at] + insert + data[at + len(insert) :]))
    except mwspc.DataError:
        return
    assert len(sheet.head(1)[0]) == len(sheet.names)


def test_formulas_in_the_phase_column():
    def phases(result):
        rows = [[*row, 1 if row[0] < 11 else ("=A2<21", result(row[0]))] for row in ROWS]
        return xlsx(rows, ["lot", "mass", "phase"])

    with pytest.raises(mwspc.DataError, match="cell C52"):
        chart(phases(lambda lot: 0), phase="phase")
    assert_clean(chart(phases(lambda lot: int(lot < 21)), phase="phase"))


def repacked(data, rename):
    """With its parts under other names, and without those whose name becomes empty."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as copy,
    ):
        for name in filter(rename, source.namelist()):
            copy.writestr(rename(name), source.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    "rename",
    [
        str.upper,
        lambda name: name.replace("/", "\\"),
        lambda name: f"/{name}",
        lambda name: "" if name == "mimetype" else name,
    ],
)
@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_parts_may_be_named_in_other_ways(kind, rename):
    result = chart(repacked((CASES / f"duration.{kind}").read_bytes(), rename))
    assert_clean(result)
    assert result.measure.is_duration


def test_links_may_have_backslashes():
    assert_clean(chart(edited(xlsx(), "xl/_rels/workbook.xml.rels", "worksheets/", "worksheets\\")))


@pytest.mark.parametrize("shown", ["#DIV/0!", "#WERT!", "Err:502"])
@pytest.mark.parametrize(
    "stored",
    [
        'office:value-type="float" office:value="0"',
        'office:value-type="percentage" office:value="0"',
        'office:value-type="string" office:string-value=""',
        'office:value-type="time" office:time-value="PT00H00M00S"',
    ],
)
def test_an_error_in_an_ods_cell_is_refused_however_it_is_stored(stored, shown):
    good = 'office:value-type="float" office:value="58.7" calcext:value-type="float"><text:p>58.7'
    bad = f'table:formula="of:=1/0" {stored}><text:p>{shown}'
    with pytest.raises(mwspc.DataError, match=f"Row \\d+, column 'mass' .* holds '{shown}'"):
        chart(edited((CASES / "filtered.ods").read_bytes(), "content.xml", good, bad))


def test_a_comment_on_an_ods_cell_is_not_its_text():
    comment = "<office:annotation><text:p>Ask first</text:p></office:annotation>"
    heading = "<text:p>Net<text:s/><text:span>ma</text:span>ss</text:p>"
    data = (CASES / "filtered.ods").read_bytes()
    data = edited(data, "content.xml", "<text:p>mass</text:p>", comment + heading)
    assert mwspc.read_sheet(io.BytesIO(data)).names[-1] == "Net mass"


def test_a_hidden_ods_sheet_is_read_only_by_name():
    data = (CASES / "duration.ods").read_bytes()
    content = zipfile.ZipFile(io.BytesIO(data)).read("content.xml").decode()
    sheet = content[content.index("<table:table ") : content.index("</table:table>") + 14]
    old = '<table:table table:name="Old" table:style-name="off">' + sheet.partition(">")[2]
    style = '<style:style style:name="off"><style:table-properties table:display="false"/>'
    data = edited(data, "content.xml", sheet, old + sheet)
    with pytest.raises(mwspc.DataError, match="several sheets"):
        chart(data)
    styles = "<office:automatic-styles>"
    data = edited(data, "content.xml", styles, f"{styles}{style}</style:style>")
    assert_clean(chart(data))
    assert "hidden sheet" in chart(data, sheet="old").summary(details=True)


@pytest.mark.parametrize("number", [27, 31, 36, 55, 58, 71, 81])
def test_the_date_formats_of_asian_editions(number):
    rows = [[(DAYS[lot - 1] - datetime.datetime(1899, 12, 30)).days, x] for lot, x in ROWS[::-1]]
    assert_clean(result := chart(xlsx(rows, ["日付", "mass"], {0: number})))
    assert result.labels[-1] == "2026-03-11"


@pytest.mark.parametrize("code", ['d "days" h:mm', "dd:hh:mm:ss", r"d\d h\h"])
def test_durations_that_show_their_days(code):
    rows = [[lot, x / 48] for lot, x in ROWS]  # on both sides of a whole day
    for data in (xlsx(rows, formats={1: code}), xls(rows, {1: code})):
        assert_clean(result := chart(data))
        assert result.values[-1] == pytest.approx(VALUES[-1, -1] * 1800)


def test_an_xls_stream_without_its_container():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([("lot", "mass"), *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    assert_clean(chart(book.get_biff_data()))


def test_a_stream_of_the_oldest_xls_format():
    def record(code, body=b""):
        return struct.pack("<HH", code, len(body)) + body

    cells = [
        record(3, struct.pack("<HH3xd", i, j, cell))
        for i, row in enumerate(ROWS)
        for j, cell in enumerate(row)
    ]
    assert_clean(chart(b"".join([record(9, struct.pack("<HH", 2, 16)), *cells, record(10)])))


@pytest.mark.parametrize(
    "text",
    [
        "K0100 1\r\nK1001 4711\r\nK2001/1 1\r\nK2002/1 Bore\r\n" + "K0001/1 10.01\r\n" * 30,
        "10.01\x140\x1401.02.2026/10:00:00\x0f4.2\x140\x1401.02.2026/10:00:00\r\n" * 30,
    ],
)
def test_a_q_das_file_is_named_for_what_it_is(text):
    with pytest.raises(mwspc.DataError, match="Q-DAS"):
        chart(text)
    assert_clean(chart(long("lot mass", lambda i, x: f"K{100 + i:04} {x}")))
