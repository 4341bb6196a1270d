"""`to_frame` is for analysis, so dates are dates, and the data's units come first."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from samples import CLEAN, DAYS, VALUES, chart

LONG = pd.DataFrame({"date": np.repeat(DAYS, 5), "mass": VALUES.ravel()})
LOTS = LONG.assign(lot=np.repeat(np.arange(101, 125), 5))


def test_it_leads_with_the_limits_in_the_datas_units_and_has_all_of_the_csv():
    result = chart(VALUES)
    frame = result.to_frame()
    leading = ["label", "n", "median", "level", "level_lcl", "level_ucl", "signal"]
    assert list(frame)[:7] == leading
    assert sorted(frame) == sorted(result.to_csv().splitlines()[0].split(","))
    assert frame["median"].tolist() == np.median(VALUES[20:], axis=1).tolist()
    assert frame.statistic.tolist() == CLEAN
    assert frame.signal.tolist() == (frame.level > frame.level_ucl).tolist()


@pytest.mark.parametrize("spelling", [None, "%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"])
def test_labels_that_are_dates_are_dates(spelling):
    result = chart(LONG.to_csv(index=False, date_format=spelling) if spelling else LONG)
    assert result.to_frame().label.dt.to_pydatetime().tolist() == DAYS[20:]
    assert result.to_frame("polars")["label"].to_list() == DAYS[20:]
    assert "date" not in result.to_frame()


def test_lots_and_weeks_keep_their_labels_and_have_dates_beside_them():
    lots = chart(LOTS, subgroup="lot").to_frame()
    assert (lots.label.tolist(), lots.date.tolist()) == (["121", "122", "123", "124"], DAYS[20:])
    weeks = chart(LONG, period="week", reference_subgroups=2).to_frame()
    assert weeks.date.tolist() == [DAYS[14], DAYS[21]]  # Mondays
    assert pd.api.types.is_string_dtype(weeks.label)


def test_times_with_a_zone_are_the_same_instants_across_a_change_of_the_clocks():
    times = pd.date_range("2025-10-25 05:00", periods=24, freq="h", tz="Europe/Berlin")
    result = chart(LONG.assign(date=times.repeat(5)), value="mass", subgroup="date")
    assert result.to_frame().label.tolist() == times[20:].tolist()


def test_times_with_one_offset_keep_their_day():
    times = pd.DatetimeIndex(DAYS, tz="Asia/Tokyo")
    result = chart(LONG.assign(date=times.repeat(5)))
    assert result.to_frame().label.dt.tz_localize(None).tolist() == DAYS[20:]
    assert result.to_frame("polars")["label"].to_list() == times[20:].tolist()


def test_a_set_has_one_type_in_a_column_though_a_chart_failed():
    plant = pd.concat([LONG.assign(site="north"), LONG[:10].assign(site="south")])
    results = chart(plant, by="site")
    frame = results.to_frame()
    assert list(frame)[:2] == ["site", "label"]
    assert frame.label.tolist() == [*DAYS[20:], pd.NaT]
    assert results.to_frame("polars")["label"].dtype == pl.Datetime
