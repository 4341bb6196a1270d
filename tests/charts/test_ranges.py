"""Choosing the reference and the new subgroups by their labels and dates."""

import datetime

import numpy as np
import pandas as pd
import pytest
from samples import CLEAN, DAYS, VALUES, assert_clean, chart, long

import mwspc

BY_DATE = long("date,mass", lambda i, x: f"{DAYS[i]:%d.%m.%Y},{x}", reversed)
BY_LOT = long("date,lot,mass", lambda i, x: f"{DAYS[i]:%Y-%m-%d} 14:00,L{2 * i + 2},{x}")
PLAIN = VALUES.tolist()


def ranged(data, name, **options):
    return chart(data, reference_subgroups=None, reference_range=name, **options)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (BY_DATE, "16.02.2026..07.03.2026"),
        (BY_DATE, "2026-01-01..2026-03-07"),
        (BY_LOT, "L2..L40"),
        (BY_LOT, "l2 .. L41"),
        (BY_LOT, "2026-02..2026-03-07"),
        (PLAIN, "1..20"),
    ],
)
def test_a_reference_range(data, name):
    assert_clean(ranged(data, name))


def test_subgroups_before_the_range_are_left_out_with_a_note():
    result = ranged(BY_LOT, "L6..L40", exclude="L10..L12")
    assert (result.m, len(result)) == (80, 4)
    assert "subgroups-left-out" in [each.code for each in result.messages]


@pytest.mark.parametrize("name", ["L40..L2", "L2..L400", "A..B", "2025-01-01..2025-12-31", ""])
def test_a_range_that_fits_nothing_is_refused(name):
    with pytest.raises(mwspc.DataError, match="from 'L2' to 'L48'") as caught:
        ranged(BY_LOT, name)
    assert caught.value.option == "reference_range"


@pytest.mark.parametrize(
    ("data", "ends", "kept"),
    [
        (BY_DATE, {"since": "09.03.2026"}, slice(1, 4)),
        (BY_DATE, {"since": datetime.date(2026, 3, 9), "until": DAYS[22]}, slice(1, 3)),
        (BY_DATE, {"until": "2026-03"}, slice(0, 4)),
        (BY_DATE, {"since": "2020-01-01"}, slice(0, 4)),
        (BY_DATE, {"since": "2026-Q1", "until": "2026-Q1"}, slice(0, 4)),
        (BY_LOT, {"until": "2026-03-09"}, slice(0, 2)),
        (BY_LOT, {"until": "2026-03-09 13:00"}, slice(0, 1)),
        (BY_LOT, {"since": "L43", "until": "L999"}, slice(1, 4)),
        (PLAIN, {"since": 22, "until": 22}, slice(1, 2)),
        (PLAIN, {"since": 3}, slice(0, 4)),
    ],
)
def test_since_and_until(data, ends, kept):
    assert chart(data, **ends).statistics.tolist() == CLEAN[kept]


def test_a_day_holds_more_than_its_midnight():
    hours = pd.Series(VALUES.ravel(), pd.date_range("2026-03-01", periods=120, freq="h"))
    assert len(chart(hours, reference_subgroups=72, until="2026-03-04")) == 24


def test_dates_beside_many_lots_are_exact():
    days = np.datetime64("2000-01-01") + np.arange(7000).astype("timedelta64[D]")
    frame = pd.DataFrame(
        {"date": days, "lot": range(7000), "x": np.random.default_rng(0).random(7000)}
    )
    for lot in (6001, 6002, 6003):
        assert chart(frame, reference_subgroups=50, since=days[lot]).labels[0] == str(lot)


def test_nothing_since_then_is_no_all_clear():
    assert chart(BY_DATE, since="2026-04-01").status == "unknown"
    with pytest.raises(mwspc.DataError, match="since 'soon' fits none"):
        chart(BY_DATE, since="soon")


def test_a_range_in_labels_that_count_down_is_a_doubt():
    text = long("lot,mass", lambda i, x: f"{i},{x}", reversed)
    assert chart(text, reference=VALUES + 0.01, since=10).messages[0].code == "labels-count-down"


def test_every_chart_of_a_set_has_the_range(run):
    frame = pd.DataFrame({"lot": np.arange(120) // 5, "mass": VALUES.ravel()})
    both = pd.concat([frame.assign(site="n"), frame[frame.lot != 21].assign(site="s")])
    results = ranged(both, "0..19", by="site", since=21)
    assert [each.statistics.tolist() for each in results.values()] == [CLEAN[1:], CLEAN[2:]]


@pytest.mark.parametrize(("period", "code"), [("quarter", "Q"), ("year", "Y")])
def test_quarters_and_years_are_those_of_pandas(period, code):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("1965-01-01") + pd.to_timedelta(rng.integers(0, 9000, 400), "D")
    frame = pd.DataFrame({"date": days, "x": rng.normal(size=400)})
    expected = frame.groupby(frame.date.dt.to_period(code)).size()
    result = chart(frame, period=period, reference_subgroups=20, arl0=50)
    assert result.labels == [str(each).replace("Q", "-Q") for each in expected.index[20:]]
    assert result.sizes.tolist() == expected.tolist()[20:]
    assert np.diff(result.subgroups.slots).tolist() == np.diff(expected.index.asi8[20:]).tolist()
