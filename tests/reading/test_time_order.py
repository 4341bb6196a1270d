"""Dates in any spelling give time order, or a doubt."""

import datetime
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from samples import (
    DAYS,
    anywhere,
    assert_clean,
    chart,
    doubt_of,
    first_doubt,
    joined,
    long,
    shuffled,
    wide,
)

import mwspc
from mwspc.core.options import COMMAND_LINE
from mwspc.reading.cells import dates

HOURS = [datetime.datetime(2026, 2, 16, 9) + datetime.timedelta(hours=i) for i in range(24)]
MONTHS = [datetime.datetime(2024 + i // 12, i % 12 + 1, 1) for i in range(24)]
WEEKS = [datetime.datetime(2025, 10, 6) + datetime.timedelta(7 * i) for i in range(24)]


def spelled(time, spelling):
    """A code at a time, since Windows's strftime takes only the letters of its code page."""
    return re.sub("%.", lambda code: time.strftime(code[0]), spelling)


def written(times, spelling, name="when", order=reversed):
    def label(i):
        return spelled(times[i], spelling) if isinstance(spelling, str) else spelling(times[i])

    return long(f"{name};mass", lambda i, x: f"{label(i)};{x}", order)


DAILY = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d.",
    "%Y%m%d",
    "%Y年%m月%d日",
    "%d/%m/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%m-%d-%Y",
    "%d.%m.%y",
    "%d. %m. %Y",
    "%d-%b-%y",
    "%d%b%Y",
    "%d%b%Y:08:30:00",
    "%B %d, %Y",
    "%A, %d %B %Y",
    "%Y-%b-%d",
    "%a %m/%d/%Y",
    "%a %d/%m/%Y 08:30 CET",
    "%m/%d/%Y (%a)",
    "%a %b %d 08:30:00 EST %Y",
    "%a, %d %b %Y 08:30:00 +0100",
    "%a %b %d %Y 08:30:00 GMT-0500 (Eastern Standard Time)",
    "%Y-%m-%dT08:30:00+01:00[Europe/Paris]",
    "08:30 %d/%m/%Y",
    "%Y:%m:%d 08:30:00",
    "mar %d/%m/%Y",  # a Spanish Tuesday, and not March
    "%Y-%m-%d night",
    lambda day: f"{day.month}/{day.day}/{day.year}",
    lambda day: f"{day.day}{'th' if day.day > 3 else ['st', 'nd', 'rd'][day.day - 1]} {day:%b %Y}",
    lambda day: f"Mo., {day.day}. {['Februar', 'März'][day.month - 2]} {day.year}",
    lambda day: f"mar. {day.day} {['févr.', 'mars'][day.month - 2]} {day.year}",
    lambda day: f"{day.day} de {['febrero', 'marzo'][day.month - 2]} de {day.year}",
]


@pytest.mark.parametrize("spelling", DAILY)
def test_days_in_any_spelling_and_order(spelling):
    for order in (reversed, sorted, shuffled):
        assert_clean(chart(written(DAYS, spelling, order=order)))
    result = chart(written(DAYS, spelling), period="day")
    assert result.labels == [f"{day:%Y-%m-%d}" for day in DAYS[20:]]


@pytest.mark.parametrize(
    ("times", "spelling", "name"),
    [
        (HOURS, "%Y-%m-%d %H:%M", "when"),
        (HOURS, "%Y-%m-%dT%H:%M:%S.000Z", "when"),
        (HOURS, "%m/%d/%Y %I:%M %p", "when"),
        (HOURS, "%b %d, %Y %I %p", "when"),
        (HOURS, "%I%p %d %B %Y", "when"),
        (HOURS, "%Y-%m-%d %p %I:%M", "when"),
        (HOURS, lambda t: f"{t:%Y-%m-%d} {'오전' if t.hour < 12 else '오후'} {t:%I:%M}", "when"),
        (HOURS, lambda t: f"{t:%m/%d/%Y %I:%M}{'ap'[t.hour // 12]}", "when"),
        (DAYS, "%m.%d.%Y", "date"),
        (DAYS, "%Y%m%d.0", "date"),
        (DAYS, "\u200e%m/\u200e%d/\u200e%Y", "date"),
        (HOURS, "%d.%m.%Y %H.%M", "when"),
        (HOURS, "%d/%m/%Y %Hh%M", "when"),
        (HOURS, "%d-%b-%Y %I.%M.%S.000000 %p", "when"),
        (HOURS, "%Y%m%dT%H%M%S", "when"),
        (HOURS, "%Y%m%d%H%M%S", "when"),
        (HOURS, lambda t: f"{t.replace(tzinfo=datetime.UTC).timestamp():.0f}", "timestamp"),
        (HOURS, lambda t: f"{t.replace(tzinfo=datetime.UTC).timestamp():.0f}000", "time"),
        (HOURS, lambda t: f"{t:%Y-%m-%d} run {t.hour}", "when"),
        (DAYS, lambda t: str((t - datetime.datetime(1899, 12, 30)).days), "date"),
        (DAYS, "%d-%b", "when"),
        (DAYS, "%b %d", "when"),
        (DAYS, "%d/%m", "date"),
        (DAYS, "%d%m%Y", "date"),
        (WEEKS, "%d %b", "when"),
        (WEEKS, "%G-W%V", "week"),
        (MONTHS, "%Y-%m", "when"),
        (MONTHS, "%B %Y", "when"),
        (MONTHS, "%b-%y", "when"),
        (MONTHS, "%m/%Y", "when"),
        (MONTHS, "%Y%m", "month"),
        (MONTHS, "01/%m/%Y", "when"),  # in one order, whichever of its parts is the day
        (range(24), lambda i: f"Q{i % 4 + 1} {2020 + i // 4}", "when"),
        (range(24), lambda i: f"{2000 + i}", "year"),
    ],
)
def test_finer_and_coarser_labels(times, spelling, name):
    result = chart(written(times, spelling, name))
    assert_clean(result)
    assert "time order" in result.summary(details=True)
    assert "time order" not in chart(written(times, spelling, name, list)).summary()


@settings(max_examples=100)
@given(
    times=st.lists(
        st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2068, 1, 1)),
        min_size=1,
        max_size=20,
    ),
    way=st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S", None),
            ("%a %m/%d/%y %I:%M:%S %p PST", "mdy"),
            ("%A %d-%m-%Y %H:%M:%S", "dmy"),
            ("%y/%m/%d %H:%M:%S", "ymd"),
            ("%H:%M:%S on %d %B %Y", None),
            ("%G-W%V-%u %H:%M:%S", None),
        ]
    ),
)
def test_what_strftime_writes_is_read_back(times, way):
    (found,) = dates.readings([spelled(time, way[0]) for time in times], way[1], False)
    assert found.times.tolist() == [time.replace(microsecond=0) for time in times]


@pytest.mark.parametrize("zones", [("+02:00", "+01:00"), (" CEST", " CET"), (" EDT", " EST")])
def test_the_hour_that_repeats_in_autumn(zones):
    def label(i):
        return f"2026-10-25 02:{i % 12 * 5:02}{zones[i // 12]}"

    assert_clean(chart(long("when,mass", lambda i, x: f"{label(i)},{x}", shuffled)))


def test_wide_rows_single_values_and_runs_are_sorted_too():
    assert_clean(chart(wide("date,A,B,C,D,E", lambda i, x: f"{DAYS[i]},{joined(x)}", shuffled)))
    text = long("date,mass", lambda i, x: f"{DAYS[i]:%d.%m.%Y},{x}", reversed)
    assert_clean(chart(text, subgroup="date", size=5))
    singles = chart(text, subgroup="date", size=1, reference_subgroups=100, arl0=100)
    assert singles.labels == [f"{day:%d.%m.%Y}" for day in DAYS[20:] for _ in range(5)]
    forward = long("date,mass", lambda i, x: f"{DAYS[i]:%d.%m.%Y},{x}")
    options = {"subgroup": "date", "size": 1, "reference_subgroups": 100, "arl0": 100}
    assert anywhere(singles.to_dict()["subgroups"]) == anywhere(
        chart(forward, **options).to_dict()["subgroups"]
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,time", lambda i: f"{HOURS[i]:%d/%m/%Y},{HOURS[i]:%I:%M %p}"),
        ("date,sample", lambda i: f"{DAYS[i // 12]:%d/%m/%Y},{i % 12 + 1}"),
        ("year,month", lambda i: f"{MONTHS[i]:%Y,%B}"),
        ("month,year", lambda i: f"{MONTHS[i]:%m,%Y}"),
        ("year,week", lambda i: f"{WEEKS[i]:%G,%V}"),
        ("day,month,year", lambda i: f"{WEEKS[i].day},{WEEKS[i].month},{WEEKS[i].year}"),
        ("year,month,day", lambda i: f"{WEEKS[i]:%Y,%b,%d}"),
    ],
)
def test_a_time_in_several_columns(header, row):
    for order in (list, reversed, shuffled):
        text = long(f"{header},mass", lambda i, x: f"{row(i)},{x}", order)
        assert_clean(chart(text, subgroup=header.split(",")))


@pytest.mark.parametrize("spelling", ["%y%m%d", "%y-%m-%d"])
def test_a_short_year_first_is_believed_only_in_rows_that_are_in_order(spelling):
    assert_clean(chart(written(DAYS, spelling, "date", list)))
    found = first_doubt(chart(written(DAYS, spelling, "date")))
    assert (found.code, found.facts["other"]) == ("date-order-unclear", {"date_order": "ymd"})
    assert_clean(chart(written(DAYS, spelling, "date"), date_order="ymd"))


AMBIGUOUS = [datetime.datetime(2026, 3 + i // 12, 1 + i % 12) for i in range(24)]


def mistyped(day):
    return f"{day:%d/%m/%Y}".replace("11/03/2026", "11/03/2025")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (written(AMBIGUOUS, "%d/%m/%Y", order=sorted), {}, "--date-order dmy or --date-order mdy"),
        (written(AMBIGUOUS, "%a %d/%m/%Y"), {}, "--date-order"),
        (written(DAYS, "%d/%m/%Y"), {"date_order": "mdy"}, "not a date"),
        (written(DAYS, lambda t: f"{t:%Y-%m-%d}".replace("02-28", "02-30")), {}, "'2026-02-30'"),
        (written(DAYS, "%d февраля %Y (%j)", "date"), {}, "cannot be read as a date"),
        (written([WEEKS[0] + 2 * (t - WEEKS[0]) for t in WEEKS], "%d %b"), {}, "have no year"),
        (written(DAYS, mistyped, order=list), {}, "far from the dates around it"),
        (
            written(DAYS, lambda t: f"{t:%F}".replace("03-11", "02-11"), order=list),
            {},
            "'2026-02-11'",
        ),
        (
            written(range(24), lambda i: f"{[2011, 2003, 2019][i // 8]}-{i % 8 + 1:02}", "heat"),
            {},
            "a date or a code",
        ),
        (
            written(range(24), lambda i: f"L{i + 1}", "lot", sorted),
            {},
            "sorted as text, with 'L19' before 'L1'",
        ),
        (
            written(range(24), lambda i: str(i * 11 % 24), "lot", list),
            {},
            "not in the order of their numbers",
        ),
        (written(range(24), str, "id"), {"size": 5}, "count down"),
        (written(DAYS, "%d-%b", "Prüfdatum"), {"size": 5}, "runs backwards"),
        (
            written(DAYS, lambda t: f"{t:%d/%m/%Y}" if t.day > 12 else f"{t:%Y-%d-%m}", order=list),
            {},
            "swapped",
        ),
        (written(HOURS, "%H:%M", "time"), {}, "run backwards"),
        (written(HOURS, "%H:%M", "time"), {"size": 5}, "runs backwards"),
        (written(DAYS, "%d/%m/%Y", order=sorted), {"size": 5}, "--subgroup when --size 5"),
        (written(range(24), lambda i: f"L{i + 1}", "lot"), {}, "count down from 'L24' to 'L1'"),
        (long("date,lot,mass", lambda i, x: f"{DAYS[-1 - i]},{i},{x}"), {}, "runs backwards"),
        (written(range(24), lambda i: f"{100 + i // 2}{'AB'[i % 2]}", "lot"), {}, "count down"),
        (written(HOURS, "%I %p", "hour", sorted), {}, "run backwards"),
        (
            written(DAYS, "%Y;%m;%d", "year;month;day"),
            {"size": 5},
            "--subgroup year --subgroup month --subgroup day",
        ),
        (
            written(range(24), lambda i: f"{DAYS[i // 3]};{'ABC'[i % 3]}", "date;crew", shuffled),
            {"subgroup": ["date", "crew"]},
            "within a date",
        ),
    ],
)
def test_an_order_that_cannot_be_settled_is_a_doubt(text, options, words):
    assert words in first_doubt(chart(text, **options)).worded(COMMAND_LINE)


def test_the_flags_in_those_doubts_settle_them():
    assert_clean(chart(written(AMBIGUOUS, "%d/%m/%Y", order=sorted), date_order="dmy"))
    assert_clean(chart(written(AMBIGUOUS, "%a %m/%d/%Y EST"), date_order="mdy"))
    text = long("date,lot,mass", lambda i, x: f"{DAYS[i]},{chr(65 + i)},{x}", shuffled)
    assert_clean(chart(text, subgroup=["date", "lot"]))


@pytest.mark.parametrize(
    "label",
    [
        lambda i: f"{[2011, 2003, 2019, 2007][i // 6]}-{i % 6 + 1:02}",
        lambda i: f"1.{i // 8 + 1}.{i % 8 + 10}",
        lambda i: f"{['DEC', 'SEP', 'OCT'][i % 3]}-{i + 1:02}",
        lambda i: f"Set {(i * 7) % 24 + 1}",
        lambda i: f"{(i * 7) % 24 // 6 + 1}-{(i * 7) % 6 + 1}",
        lambda i: f"1.{(i * 7) % 24}.3",
        lambda i: f"Lot 12-03-{(i * 7) % 24 + 1:02}",
        lambda i: str(48_210_000 + (i * 7) % 24),
    ],
)
def test_labels_that_only_resemble_dates_keep_their_order(label):
    assert_clean(chart(long("lot,mass", lambda i, x: f"{label(i)},{x}")))


def test_other_dates_may_be_in_any_order():
    def row(i, x):
        return f"{DAYS[(i * 7) % 24]},{DAYS[i]},{i},{x}"

    assert_clean(chart(long("ordered,date,lot,mass", row)))
    assert_clean(chart(long("received,lot,mass", lambda i, x: f"{DAYS[(i * 7) % 24]},{i},{x}")))


def test_a_row_that_was_entered_late_is_no_doubt():
    def late(lines):
        return lines[:50] + lines[55:] + lines[50:55]

    assert_clean(chart(written(DAYS, "%Y-%m-%d", order=late)))


def test_a_night_shift_stays_after_its_day():
    def label(i):
        return f"{DAYS[i // 3]:%Y-%m-%d} {['06', '14', '02'][i % 3]}:00"

    assert_clean(result := chart(written(range(24), label, order=list)))
    assert "night shift" in " ".join(result.notes)


def test_unread_dates_whose_numbers_rise_are_no_doubt():
    assert_clean(chart(written(DAYS, "%Y-%j", "date", list)))


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (DAYS, "day"),
        (DAYS, None),
        (HOURS, None),
        (WEEKS, "week"),
        (MONTHS, "month"),
        (MONTHS, None),
    ],
)
def test_periods_with_no_rows_leave_room_in_the_picture_but_do_not_break_the_line(times, period):
    text = long("when,mass", lambda i, x: "" if i in (20, 21) else f"{times[i]},{x}")
    result = chart(text, period=period, reference_subgroups=17)
    ax = result.plot(Figure().subplots(), statistic=True)
    assert (len(result), ax.get_xticks()[[0, -1]].tolist()) == (5, [0, 6])
    (line,) = (line for line in ax.lines if line.get_label() == "statistic")
    assert line.get_xdata().tolist() == [0, 1, 2, 5, 6]
    assert np.isfinite(line.get_ydata()).all()


def test_a_period_needs_a_year():
    with pytest.raises(mwspc.DataError, match="not a date with a year"):
        chart(written(DAYS, "%d %b", "date"), period="week")


@pytest.mark.parametrize("order", [reversed, shuffled])
@pytest.mark.parametrize("lot", [lambda i: i + 1, lambda i: f"K{i * 7919 % 1000}"])
def test_lots_are_put_in_the_order_of_the_dates_beside_them(order, lot):
    start = datetime.datetime(2026, 2, 16)
    for hours, spelling in ((4.8, "%Y-%m-%d"), (1, "%d.%m.%Y %H:%M"), (7, "%d %b %Y")):
        times = (start + datetime.timedelta(hours=hours * k) for k in range(120))
        text = long("date,lot,mass", lambda i, x: f"{next(times):{spelling}},{lot(i)},{x}", order)  # noqa: B023
        assert_clean(result := chart(text))
        assert "time order" in result.summary(details=True)
    assert_clean(
        chart(wide("lot,date,A,B,C,D,E", lambda i, x: f"{lot(i)},{DAYS[i]},{joined(x)}", order))
    )


def test_numbers_that_restart_are_a_doubt_in_any_order():
    for order in (reversed, shuffled):
        text = long("date,sample,mass", lambda i, x: f"{DAYS[i // 23]},{i % 23},{x}", order)
        assert "comes back" in doubt_of(chart(text, subgroup="sample"))


@pytest.mark.parametrize(
    ("times", "spelling", "name"),
    [
        (MONTHS, "%b-%y", "month"),
        (MONTHS, "%Y%m", "month"),
        (DAYS, "%b %d", "date"),
        (DAYS, "%F Day", "shift"),
    ],
)
def test_coarse_dates_in_shuffled_rows(times, spelling, name):
    assert_clean(chart(written(times, spelling, name, shuffled)))


def test_a_date_in_three_columns_is_suggested_whole():
    with pytest.raises(mwspc.DataError) as caught:
        chart(text := written(DAYS, "%Y;%m;%d", "year;month;day"))
    assert_clean(chart(text, **caught.value.suggestion))
