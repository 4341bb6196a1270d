"""`Chart` and its `monitor` read as `mwspc.chart` does, so the three cannot disagree."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from samples import CASES, CLEAN, DAYS, VALUES, assert_clean, chart
from scipy import stats

import mwspc

LONG = pd.DataFrame({"date": np.repeat(DAYS, 5), "mass": VALUES.ravel()})
FILES = sorted([*CASES.iterdir(), *(CASES.parent / "misread").iterdir()])


def outcome(call):
    """What a program would act on; or the kind of error."""
    with warnings.catch_warnings(action="ignore"):
        try:
            result = call()
        except mwspc.MWSPCError as error:
            return type(error)
    doubts = {each.code for each in result.messages if each.level == "doubt"}
    return result.labels, result.values.tolist(), result.signals.tolist(), result.status, doubts


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_awkward_file_gives_monitor_what_it_gives_chart(path, reference):
    options = {"smoothing": 0.2}
    expected = outcome(lambda: mwspc.chart(path, reference=reference, **options))
    assert outcome(lambda: mwspc.Chart(reference, **options).monitor(path)) == expected


def test_a_chart_remembers_how_its_file_was_read(tmp_path):
    plant = pd.concat([LONG.assign(site="north"), LONG.assign(site="south", mass=LONG.mass + 9)])
    plant["depth"] = plant.mass[::-1].to_numpy()
    for name, rows in ("old", plant.date < DAYS[20]), ("new", plant.date >= DAYS[20]):
        plant[rows][::-1].to_csv(tmp_path / f"{name}.csv", sep=";", decimal=",", index=False)
    watcher = mwspc.Chart(tmp_path / "old.csv", value="mass", where={"site": "north"})
    assert_clean(result := watcher.monitor(tmp_path / "new.csv"))
    assert (result.source, result.labels[0]) == ("new.csv", "2026-03-08")
    watcher.save(tmp_path / "line.json")
    assert_clean(chart(tmp_path / "new.csv", baseline=tmp_path / "line.json"))


def test_another_column_in_place_of_the_references_is_a_doubt():
    with pytest.warns(mwspc.MWSPCWarning, match="'depth' was charted"):
        result = mwspc.Chart(LONG[:100]).monitor(LONG[100:].rename(columns={"mass": "depth"}))
    assert "unlike-columns" in [each.code for each in result.messages]


def test_a_reference_whose_column_is_in_doubt_is_never_clear():
    path = CASES.parent / "misread" / "count_and_days.csv"
    expected = outcome(lambda: mwspc.chart(path, reference_subgroups="all"))[-1]
    with pytest.warns(mwspc.MWSPCWarning) as caught:
        mwspc.Chart(path)
    assert expected
    assert expected <= {each.message.message.code for each in caught}


def test_a_reference_needs_no_subgroups_that_can_be_made_out():
    frame = LONG[:100].assign(date=np.repeat(range(20), 5), lot=np.repeat(range(25), 4))
    frame = frame.rename(columns={"date": "sample"})
    with pytest.raises(mwspc.DataError):
        mwspc.chart(frame, value="mass", reference_subgroups="all")
    assert_clean(mwspc.Chart(frame, value="mass").monitor(VALUES[20:]))


def test_rows_are_put_in_time_order_and_keep_their_labels():
    wide, order = pd.DataFrame(VALUES, pd.DatetimeIndex(DAYS))[20:], [2, 0, 3, 1]
    result = mwspc.Chart(VALUES[:20]).monitor(wide.iloc[order], labels=["c", "a", "d", "b"])
    assert (result.labels, result.statistics.tolist()) == (["a", "b", "c", "d"], CLEAN)
    assert result.rows.tolist() == [1, 3, 0, 2]


@pytest.mark.parametrize("data", [VALUES[22].tolist(), pd.Series(VALUES[22]), {"mon": VALUES[22]}])
def test_one_subgroup_like_the_references_is_one_for_every_call(data, tmp_path):
    mwspc.Chart(VALUES[:20]).save(tmp_path / "line.json")
    for result in (
        mwspc.Chart(VALUES[:20]).monitor(data),
        chart(data, reference=VALUES[:20]),
        chart(data, baseline=tmp_path / "line.json"),
    ):
        assert result.statistics.tolist() == [CLEAN[2]]
    assert len(chart(VALUES[22], reference=VALUES[:20], size=1)) == 5


def test_short_lists_under_words_are_subgroups():
    days = dict(zip(["mon", "tue", "wed", "thu"], VALUES[20:].tolist(), strict=True))
    assert_clean(result := mwspc.Chart(VALUES[:20]).monitor(days))
    assert result.labels == list(days)


@pytest.mark.parametrize("keys", [["L1", "L2", "L3"], list("ABC"), ["mon", "tue"], ["L7"]])
@pytest.mark.parametrize("last", [15, 14])
def test_a_few_large_lots_in_a_dict_are_subgroups(keys, last):
    lots = {key: VALUES.ravel()[15 * i :][:15] for i, key in enumerate(keys)}
    lots[keys[-1]] = lots[keys[-1]][:last]
    old = VALUES[:20].ravel() + 0.05
    expected = [stats.mannwhitneyu(each, old).statistic for each in lots.values()]
    for result in mwspc.Chart(old).monitor(lots), chart(lots, reference=old):
        assert (result.labels, result.statistics.tolist()) == (keys, expected)


def test_a_dict_is_taken_in_the_way_that_gives_the_references_subgroups():
    columns = {f"w{j + 1}": VALUES[4:, j] for j in range(5)}
    assert (
        chart(columns, reference=VALUES[:20] + 0.05).values.tolist() == VALUES[4:].ravel().tolist()
    )
    one = chart({"mon": VALUES[20:].ravel()}, reference=VALUES[:20].reshape(5, 20))
    assert (one.labels, one.sizes.tolist()) == (["mon"], [20])
    assert len(chart({"mass": VALUES[20:].ravel()}, reference=VALUES[:20].ravel())) == 20


def test_a_column_may_be_named_by_a_tuple_or_a_number():
    frame = pd.DataFrame({("mass", "net"): VALUES.ravel(), ("mass", "gross"): VALUES.ravel() + 3})
    for data, name in (frame, ("mass", "net")), (frame.set_axis([7, 8], axis=1), 7):
        assert_clean(chart(data, value=name, size=5))
        assert_clean(mwspc.Chart(data[:100], value=name, size=5).monitor(data[100:]))


@pytest.mark.parametrize(
    "ends",
    [
        ("2026-02-16", "2026-03-07"),
        ["2026-02-16", "2026-03-07"],
        (datetime.date(2026, 2, 16), datetime.datetime(2026, 3, 7)),
        (pd.Timestamp("2026-02-16"), np.datetime64("2026-03-07")),
    ],
)
def test_a_range_may_be_a_pair_of_dates(ends):
    assert_clean(mwspc.chart(LONG, reference_range=ends))


def test_a_timestamp_at_midnight_ends_a_range_there_and_a_date_takes_its_day():
    times = pd.date_range("2026-03-01 16:00", periods=24, freq="8h")
    frame = LONG.assign(date=times.repeat(5))
    assert times[19] == pd.Timestamp("2026-03-08")
    assert_clean(mwspc.chart(frame, reference_range=(times[0], times[19])))
    whole_day = chart(frame, reference_range=(times[0], times[19].date()), reference_subgroups=None)
    assert whole_day.m == 110


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize("hour", [0, 9])
def test_an_end_with_a_zone_is_an_instant(zone, hour):
    times = pd.date_range(f"2026-03-07 {hour}:00", periods=24, tz=zone)
    frame, ends = LONG.assign(date=times.repeat(5)), times.tz_convert("Asia/Tokyo")
    window = {"since": ends[20], "until": ends[23]}
    assert_clean(mwspc.chart(frame, reference_range=(ends[0], ends[19]), **window))
    assert len(chart(frame, until=ends[23] - pd.Timedelta(1, "s"))) == 3


def test_a_pair_among_exclusions_is_a_range_and_two_labels_are_not():
    for exclude, kept in ([1, (3, 5)], [1, *range(5, 20)]), ((3, 5), [0, 1, 3, *range(5, 20)]):
        for made in (
            chart(
                VALUES, reference_range=(1.0, 20), reference_subgroups=None, exclude=exclude
            ).chart,
            mwspc.Chart(VALUES[:20], exclude=exclude),
        ):
            assert made.reference.values.tolist() == VALUES[kept].ravel().tolist()


@pytest.mark.parametrize("ends", [(1,), (1, 2, 3), (None, 20)])
def test_a_range_has_two_ends(ends):
    with pytest.raises(mwspc.ArgumentError, match="two ends"):
        mwspc.chart(VALUES, reference_range=ends)
