"""What reading has to tell, as each front end words it."""

import io
import re

import openpyxl
import pytest
from samples import CASES, VALUES, chart, long

import mwspc
from mwspc.core.messages import PYTHON
from mwspc.core.options import COMMAND_LINE, OPTIONS, PAGE

FLAG = re.compile("|".join(option.flag for option in OPTIONS.values()))
KEYWORD = re.compile(rf"\b({'|'.join(OPTIONS)})=")
# Most of these are wrong for most files, which brings out their doubts and errors.
WAYS = [
    {},
    {"size": 5},
    {"size": 1},
    {"period": "day"},
    {"transpose": True},
    {"phase": "2"},
    {"by": "1"},
    {"hidden_rows": "skip", "header_row": 0},
]


def messages_from(path, options):
    try:
        return chart(path, **options).messages
    except mwspc.MWSPCError as error:
        return [error.message]


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_every_front_words_every_message_in_its_own_terms(path):
    messages = [message for options in WAYS for message in messages_from(path, options)]
    assert len(messages) >= len(WAYS)
    for message in messages:
        python, command, page = map(message.worded, (PYTHON, COMMAND_LINE, PAGE))
        assert not FLAG.search(python + page)
        assert not KEYWORD.search(command + page)
        assert "{" not in command + page
        assert re.fullmatch("[a-z]+(-[a-z0-9]+)*", message.code)


def test_a_references_workbook_asks_for_its_own_option_and_keeps_its_sheets_names():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title in ("--sheet", "B"):
        sheet = book.create_sheet(title)
        for row in VALUES[:20].tolist():
            sheet.append(row)
    book.save(file)
    with pytest.raises(mwspc.DataError) as caught:
        chart(VALUES[20:], reference=io.BytesIO(file.getvalue()))
    assert caught.value.suggestion == {"reference_sheet": "--sheet"}
    assert "'--sheet', 'B' with --reference-sheet." in caught.value.message.worded(COMMAND_LINE)


@pytest.mark.parametrize("option", ["sheet", "reference_sheet"])
def test_an_error_about_a_sheet_blames_the_option_that_was_given(option):
    text = long("sample,mass", lambda i, x: f"{i},{x}").encode()
    with pytest.raises(mwspc.ArgumentError, match="is not a workbook") as in_text:
        chart(text, reference=io.BytesIO(text), **{option: "A"})
    with pytest.raises(mwspc.ArgumentError, match=f"^{option} is for files") as in_array:
        chart(VALUES[20:], reference=VALUES[:20], **{option: "A"})
    assert in_text.value.option == in_array.value.option == option
    assert in_array.value.message.worded(COMMAND_LINE).startswith(OPTIONS[option].flag)


def test_a_doubt_about_how_a_reference_is_grouped_is_only_a_note():
    text = long("sample,mass", lambda i, x: f"{i % 12},{x}")
    as_data = chart(text, reference_subgroups=10)
    as_reference = chart(VALUES[20:], reference=io.BytesIO(text.encode()))
    assert [
        [message.level for message in result.messages if message.code == "label-returns"]
        for result in (as_data, as_reference)
    ] == [["doubt"], ["note"]]


def test_a_doubt_stands_before_an_error_that_the_same_check_raises():
    text = long("lot,mass,remark", lambda i, x: f"{i},{x},") + "UCL,60,Total\n"
    with pytest.raises(mwspc.DataError, match=r"holds 'UCL'.*holds 'Total'"):
        chart(text)
