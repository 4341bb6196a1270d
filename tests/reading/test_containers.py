"""Frames, series, dicts and groups take the same road as files."""

import array
import io
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CLEAN, DAYS, VALUES, assert_clean, chart, doubt_of
from scipy import stats

import mwspc

COLUMNS = {"date": np.repeat(DAYS, 5).tolist(), "mass": VALUES.ravel().tolist()}
LONG = pd.DataFrame(COLUMNS)
MIXED = LONG.sample(frac=1, random_state=0)
LOTS = pd.DataFrame({"lot": [f"L{k // 5 + 1}" for k in range(120)], "mass": VALUES.ravel()})
WIDE = pd.DataFrame(VALUES, pd.DatetimeIndex(DAYS))
HOURLY = pd.Series(
    VALUES.ravel(), LONG.date + pd.to_timedelta(np.arange(120) % 5, "h"), name="mass"
)
POLARS = pl.DataFrame(COLUMNS)

FORMS = {
    "pandas": (MIXED, {}),
    "pandas, by period": (MIXED, {"period": "day"}),
    "pandas, with zones": (MIXED.assign(date=MIXED.date.dt.tz_localize("CET")), {}),
    "pandas, periods": (MIXED.assign(date=MIXED.date.dt.to_period("D")), {}),
    "pandas, text": (MIXED.astype(str), {}),
    "pandas, categories": (MIXED.astype({"date": "category"}), {}),
    "pandas, Arrow types": (MIXED.convert_dtypes(dtype_backend="pyarrow"), {}),
    "pandas, single precision": (MIXED.astype({"mass": "float32"}), {}),
    "pandas, joined up": (pd.concat([LOTS[:100], LOTS[100:].reset_index(drop=True)]), {}),
    "pandas, by its index": (MIXED.set_index("date"), {"subgroup": "date"}),
    "pandas, two levels": (LOTS.assign(k=np.arange(120) % 5).set_index(["lot", "k"]), {}),
    "pandas, wide": (WIDE[::-1], {}),
    "pandas, wide and reversed": (pd.DataFrame(VALUES[::-1])[::-1], {}),
    "pandas, in columns": (WIDE[::-1].T, {"transpose": True}),
    "series, by period": (HOURLY[::-1], {"period": "day"}),
    "series, in runs": (HOURLY[::-1], {"size": 5}),
    "series of lists": (MIXED.groupby("date", sort=False).mass.apply(list), {}),
    "groupby": (MIXED.groupby("date"), {}),
    "groupby, one column": (LOTS.groupby("lot")["mass"], {}),
    "groupby, some columns": (LOTS.assign(x=VALUES.ravel()[::-1]).groupby("lot")[["mass"]], {}),
    "groupby an index": (LOTS.set_index("lot").mass.groupby(level=0), {}),
    "groupby an array": (LOTS.mass.groupby(np.arange(120) // 5), {}),
    "groupby, two keys": (LOTS.assign(site="n").groupby(["site", "lot"]), {}),
    "groupby a period": (MIXED.groupby(pd.Grouper(key="date", freq="D")), {}),
    "resample": (HOURLY.sample(frac=1, random_state=0).resample("D"), {}),
    "resample a frame": (MIXED.resample("D", on="date"), {}),
    "polars": (POLARS.reverse(), {}),
    "polars, group_by": (pl.DataFrame(LOTS.to_dict("list")).group_by("lot"), {}),
    "polars, group_by_dynamic": (POLARS.group_by_dynamic("date", every="1d"), {}),
    "polars, lists": (POLARS.group_by("date").agg("mass"), {}),
    "polars, arrays": (pl.DataFrame({"date": DAYS, "mass": VALUES}), {}),
    "polars, a series of arrays": (pl.Series(VALUES), {}),
    "Arrow": (pa.table(COLUMNS), {}),
    "Arrow, a batch": (pa.record_batch(COLUMNS), {}),
    "Arrow, an array": (pa.array(VALUES.ravel()), {"size": 5}),
    "Arrow, lists": (pa.array(VALUES.tolist()), {}),
    "dict of columns": (COLUMNS, {}),
    "dict of series": (dict(MIXED.items()), {}),
    "dict of subgroups": (dict(zip(DAYS[::-1], VALUES[::-1], strict=True)), {}),
    "dict of numbered subgroups": (dict(enumerate(VALUES.tolist())), {}),
    "dict of wide columns": ({f"x{j}": VALUES[:, j] for j in range(5)}, {}),
    "records": (LOTS.to_records(index=False), {}),
    "named tuples": (list(LOTS.itertuples(index=False)), {}),
    "list of dicts": (MIXED.to_dict("records"), {}),
    "array": (VALUES, {}),
    "flat list": (VALUES.ravel().tolist(), {"size": 5}),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_container(name):
    data, options = FORMS[name]
    assert_clean(chart(data, **options))


@pytest.mark.parametrize("name", FORMS)
def test_a_chart_and_its_monitor_take_every_container_too(name):
    data, options = FORMS[name]
    result = mwspc.Chart(VALUES[:20]).monitor(
        data, since=chart(data, **options).labels[0], **options
    )
    assert_clean(result)
    assert result.labels == chart(data, **options).labels
    with warnings.catch_warnings(
        action="ignore"
    ):  # the last subgroups are too high for a reference
        reference = mwspc.Chart(data, **options).reference
    assert (reference.values.tolist(), len(reference)) == (
        chart(data, **options, reference_subgroups="all").reference_values.tolist(),
        24,
    )


def test_a_reference_may_be_in_any_container():
    for reference in (
        LONG[:100],
        VALUES[:20],
        VALUES[:20].ravel().tolist(),
        HOURLY[:100],
        WIDE[:20],
    ):
        assert_clean(chart(POLARS[100:], reference=reference))


def test_phases_and_where_work_on_frames():
    frame = pd.concat([LONG.assign(site=1), LONG.assign(site=2, mass=LONG.mass + 20)])
    frame["old"] = frame.date < DAYS[20]
    assert "where={'site': '1'}" in doubt_of(chart(frame, phase="old", subgroup="date"))
    assert_clean(chart(frame, phase="old", where={"site": 1}))
    marked = LONG.assign(mark=[None] * 100 + ["new"] * 20)
    assert_clean(chart(marked, phase="mark", reference_phase=""))


def test_a_series_keeps_its_dates_as_labels():
    result = chart(HOURLY, reference_subgroups=100, arl0=100)
    assert (result.labels[:2], result.doubts) == (["2026-03-08", "2026-03-08 01:00:00"], [])
    assert mwspc.Chart(VALUES[:20], arl0=100).monitor(HOURLY[100:]).labels == result.labels


def test_a_repeated_index_is_a_doubt():
    series = LOTS.set_index("lot").mass
    assert "subgroup='lot'" in doubt_of(chart(series))
    assert_clean(chart(series, subgroup="lot"))
    watcher = mwspc.Chart(series[:100], arl0=100)
    for data in (series[100:], series[100:].to_frame()):
        with pytest.warns(mwspc.MWSPCWarning, match="index of the new data repeats"):
            assert watcher.monitor(data).statistics.tolist() == CLEAN
        assert watcher.monitor(data, subgroup="lot").statistics.tolist() == CLEAN
        assert watcher.monitor(data, size=1).doubts == []
    with pytest.raises(mwspc.UnattainableError, match=r"^The index"):
        mwspc.Chart(series[:20], auto=False).monitor(series[100:].iloc[[0, 1, 5, 6]])


def test_rows_that_groupby_leaves_out_are_a_doubt():
    keyless = LOTS.assign(lot=LOTS.lot.where(LOTS.mass != 58.7))
    assert "left out 1 row" in doubt_of(chart(keyless.groupby("lot")))


@pytest.mark.parametrize(
    "data",
    [
        [pa.array([1.0, None, 3.0]), pa.array([4, 5, None])],
        pa.array([[1.0, None, 3.0], [4, 5, None]]),
        pa.table({"x1": [1, 4], "x2": [None, 5], "x3": [3, None]}),
        pl.DataFrame({"x": pl.Series([[1, None, 3], [4, 5, None]], dtype=pl.Array(pl.Int64, 3))}),
        pd.DataFrame([[1, None, 3], [4, 5, None]], dtype="int64[pyarrow]"),
    ],
)
def test_nulls_are_missing_values(data):
    result = mwspc.Chart(np.random.default_rng(0).permutation(500), arl0=100).monitor(data)
    assert (result.statistics.tolist(), result.missing.tolist()) == ([5, 10], [1, 1])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            {"lot": [1] * 5, "x": [1, 2, 3, 4, 5, 6]},
            {"value": "x", "subgroup": "lot"},
            "differ in length",
        ),
        (
            {"lot": LOTS.lot, "x": LOTS.mass[::-1]},
            {"value": "x", "subgroup": "lot"},
            "different indexes",
        ),
        ({"lot": 7, "x": [1, 2]}, {"value": "x", "subgroup": "lot"}, "must be a list"),
        (
            WIDE.set_axis(pd.Index([*range(23), pd.NA], "Int64", name="lot")),
            {},
            "(?i)position 23.*no label|no label at position 23",
        ),
        (LOTS.groupby("lot"), {"size": 5}, "in subgroups already"),
        (pl.LazyFrame(COLUMNS).group_by("date"), {}, "collect"),
        (LOTS.set_axis(["x", "x"], axis=1), {"value": "x"}, "several columns 'x'"),
        (WIDE, {"value": 5}, "no column '5'"),
        (LONG, {"value": "date", "size": 5}, "not a number"),
        (LONG.set_index("date").assign(site=1).groupby("site").resample("D"), {}, "grouped twice"),
        (SimpleNamespace(columns=["x"]), {}, "is a SimpleNamespace"),
        (None, {}, "must be a list of numbers"),
    ],
)
def test_what_cannot_be_read_is_refused_by_both_calls(data, options, message):
    with pytest.raises(mwspc.MWSPCError, match=message):
        chart(data, **options)
    with pytest.raises(mwspc.MWSPCError, match=message):
        mwspc.Chart(VALUES[:20]).monitor(data, **options)


def test_a_flat_list_is_said_to_be_single_values():
    brackets = r"double brackets: \[\[51, 52.5, 49\]\]"
    with pytest.raises(mwspc.UnattainableError, match=brackets):
        mwspc.Chart(VALUES[:20], auto=False).monitor([51, 52.5, 49])
    watcher = mwspc.Chart(VALUES[:20], arl0=100)
    assert "[[51, 52.5, 49]]" in " ".join(watcher.monitor([51, 52.5, 49]).notes)
    assert "brackets" not in watcher.monitor([51, 52.5, 49], size=1).summary()
    with pytest.raises(mwspc.UnattainableError, match="double brackets"):
        chart(VALUES.ravel().tolist(), smoothing=1)
    assert "double brackets" in " ".join(chart(VALUES.ravel().tolist()).notes)


def test_an_error_on_a_frame_suggests_keywords_that_work():
    frame = LOTS.assign(width=LOTS.mass[::-1].to_numpy())
    with pytest.raises(mwspc.DataError, match="Name one with value=") as caught:
        mwspc.chart(frame)
    assert caught.value.suggestion == {"value": ["mass"], "reference_subgroups": 16}


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    decimals=st.integers(0, 4),
    hours=st.sampled_from([1, 7, 24, 24 * 9]),
    spelling=st.sampled_from(["%Y-%m-%d %H:%M", "%d %b %Y %I:%M %p", "%a %d.%m.%Y %H:%M"]),
    period=st.sampled_from([None, "day"]),
    order=st.sampled_from(["forward", "backward", "as text", "random"]),
)
def test_one_table_gives_one_verdict_in_any_form_and_order(
    seed, decimals, hours, spelling, period, order
):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 7, 30)
    times = pd.Timestamp("2025-12-20 06:00") + pd.to_timedelta(
        max(hours, 24 * bool(period)) * np.arange(30), "h"
    )
    mass = rng.gamma(2, 10, sizes.sum()) + 40 * np.repeat(np.arange(30) >= 27, sizes)
    frame = pd.DataFrame({"date": times.repeat(sizes), "mass": mass.round(decimals)})
    frame.loc[rng.random(len(frame)) < 0.03, "mass"] = np.nan

    groups = [group.dropna() for _, group in frame.groupby("date").mass]
    expected = [
        stats.mannwhitneyu(group, pd.concat(groups[:24])).statistic for group in groups[24:]
    ]
    frame = {
        "forward": frame,
        "backward": frame[::-1],
        "as text": frame.iloc[np.argsort(frame.date.dt.strftime(spelling).to_numpy())],
        "random": frame.sample(frac=1, random_state=rng),
    }[order]
    frame.to_excel(workbook := io.BytesIO(), index=False)
    forms = [
        frame.to_csv(index=False, date_format=spelling),
        workbook.getvalue(),
        frame,
        pl.DataFrame({name: column.to_numpy() for name, column in frame.items()}, nan_to_null=True),
    ]
    results = [chart(form, period=period, reference_subgroups=24, auto=False) for form in forms]
    for result in results:
        assert (result.statistics.tolist(), result.doubts) == (expected, [])
        assert result.signals.tolist() == results[0].signals.tolist()
        assert result.missing.tolist() == results[0].missing.tolist()


def test_groupby_does_not_hide_what_a_file_would_show():
    def lots(numbers):
        return {"lot": np.repeat(numbers, 5), "mass": VALUES.ravel()}

    again, wrapping = lots(np.arange(24) % 22), lots((991 + np.arange(24)) % 1000)
    for grouped in (pd.DataFrame(again).groupby("lot"), pl.DataFrame(again).group_by("lot")):
        assert "comes back" in doubt_of(chart(grouped))
    assert "sort=False" in doubt_of(chart(pd.DataFrame(wrapping).groupby("lot")))
    assert_clean(chart(pd.DataFrame(wrapping).groupby("lot", sort=False)))
    assert_clean(
        chart(pd.DataFrame(lots(np.arange(24))).sample(frac=1, random_state=0).groupby("lot"))
    )


def test_a_frame_with_two_levels_of_columns_as_pandas_saves_it():
    columns = pd.MultiIndex.from_product([["mass"], range(1, 6)])
    frame = WIDE.set_axis(columns, axis=1).rename_axis("date")[::-1]
    frame.to_excel(workbook := io.BytesIO())
    for data in (frame, frame.to_csv(), workbook.getvalue()):
        assert_clean(chart(data))


SINGLE = VALUES.astype(np.float32)
SINGLES = pd.Series(SINGLE.ravel())


@pytest.mark.parametrize(
    ("data", "size"),
    [
        (pa.array(SINGLE.ravel()), 5),
        (pa.chunked_array([SINGLE.ravel()]), 5),
        (pa.array(SINGLE.ravel()).dictionary_encode(), 5),
        (pa.array(list(SINGLE)), None),
        ([pa.array(row) for row in SINGLE], None),
        (pa.table({"mass": pa.array(list(SINGLE), pa.list_(pa.float32(), 5))}), None),
        (pa.array(VALUES.ravel().astype(np.float16)), 5),
        (pl.Series(VALUES.tolist(), dtype=pl.List(pl.Float32)), None),
        (pl.Series(SINGLE), None),
        ([pl.Series(row) for row in SINGLE], None),
        (SINGLES.astype("category"), 5),
        (SINGLES.astype("category").to_frame("mass"), 5),
        (pd.Categorical(SINGLES), 5),
        (SINGLES.astype("Float32"), 5),
        (SINGLES.astype("float32[pyarrow]"), 5),
        (SINGLES.astype("Sparse[float32]"), 5),
        (pd.Series(pd.arrays.ArrowExtensionArray(pa.array(list(SINGLE)))), None),
        (pd.DataFrame(SINGLE).astype("category"), None),
        (array.array("f", SINGLE.ravel()), 5),
    ],
)
def test_single_precision_keeps_its_ties(data, size):
    watcher = mwspc.Chart(VALUES[:20])
    assert watcher.monitor(data, size=size).values.tolist() == VALUES.ravel().tolist()
    assert (
        chart(data, size=size, reference=VALUES[:20] + 1).values.tolist() == VALUES.ravel().tolist()
    )


@pytest.mark.parametrize(
    "lots",
    [
        pa.array(LOTS.lot.tolist(), pa.string_view()),
        pa.array(LOTS.lot.tolist(), pa.string_view()).dictionary_encode(),
        pa.array([lot.encode() for lot in LOTS.lot], pa.binary_view()),
        pa.array([lot.encode() for lot in LOTS.lot]),
        LOTS.lot.to_numpy().astype("S3"),
    ],
)
def test_labels_in_views_and_in_bytes(lots):
    columns = {"lot": lots, "mass": VALUES.ravel()}
    for data in (columns, pa.table(columns)):
        assert_clean(result := chart(data))
        assert result.labels == ["L21", "L22", "L23", "L24"]


def test_bytes_as_keys_and_as_labels():
    watcher = mwspc.Chart(VALUES[:20])
    assert watcher.monitor({b"L21": VALUES[20]}).labels == ["L21"]
    assert watcher.monitor(VALUES[20:21], labels=[b"L21"]).labels == ["L21"]


@pytest.mark.parametrize("keys", [pl.selectors.integer(), pl.exclude("mass"), pl.first(), ["lot"]])
def test_polars_groups_by_selectors(keys):
    frame = pl.DataFrame({"lot": np.arange(120) // 5, "mass": VALUES.ravel()})
    assert_clean(chart(frame.group_by(keys)))


def test_parquet(run, monkeypatch):
    MIXED.astype({"mass": "float32"}).to_parquet("pandas.parquet")
    POLARS.write_parquet("polars.parquet")
    for name in ("pandas.parquet", "polars.parquet"):
        assert_clean(result := chart(Path(name)))
        assert (result.source, result.labels[-1]) == (name, "2026-03-11")
    with pytest.raises(mwspc.DataError, match="damaged Parquet"):
        chart(Path(name).read_bytes()[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    status, _, errors = run(f"chart {name} --reference-subgroups 20")
    assert (status, "pip install pyarrow" in errors) == (2, True)
