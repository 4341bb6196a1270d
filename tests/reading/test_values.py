"""Percentages, durations and units, and the rounding noise that breaks ties."""

import datetime
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from samples import CLEAN, VALUES, assert_clean, chart, doubt_of, joined, long, wide
from scipy import stats

import mwspc
from mwspc.api import baseline
from mwspc.charts import noise
from mwspc.reading.cells import numbers

SHIFT = np.median(np.subtract.outer(VALUES[22], VALUES[:20]))  # 6.8
SECONDS = (10 * VALUES).round()


def span(x):
    return datetime.timedelta(seconds=round(10 * x))


def minutes(x):
    return divmod(round(10 * x), 60)


@pytest.mark.parametrize(
    ("header", "cell", "shift", "scale"),
    [
        ("yield", "{}%".format, "+6.8%", 1),
        ("yield", lambda x: f"{x}\u00a0%".replace(".", ","), "+6.8%", 1),
        ("yield (%)", str, "+6.8%", 1),
        ("wait", span, "+0:01:08", 10),
        ("time", span, "+0:01:08", 10),
        ("wait", lambda x: pd.Timedelta(span(x)), "+0:01:08", 10),
        ("wait", lambda x: span(x) - span(50), "+0:01:08", 10),
        ("wait", lambda x: "{}:{:02}".format(*minutes(x)), "+1:08", 10),
        ("wait (h:mm)", lambda x: "{}:{:02}".format(*minutes(x)), "+1:08", 600),
        ("wait", lambda x: f"0:{x}", "+0:06.8", 1),
        ("wait", lambda x: span(x) * 200, "+3:46:40", 2000),
        ("wait", lambda x: "PT{}M{}S".format(*minutes(x)), "+0:01:08", 10),
        ("wait", lambda x: "{} min {} s".format(*minutes(x)), "+0:01:08", 10),
        ("wait", lambda x: f"{x} s" if x < 50 else f"{round(x * 1000)} ms", "+0:00:06.8", 1),
    ],
)
def test_forms_in_text(header, cell, shift, scale):
    for label in (str, "L{}".format):
        result = chart(long(f"lot;{header}", lambda i, x: f"{label(i)};{cell(x)}"))  # noqa: B023
        assert_clean(result)
        assert f" {shift} " in result.summary()
        assert result.shifts[2, 0] == pytest.approx(SHIFT * scale)


def test_forms_in_wide_rows_and_with_no_header():
    assert_clean(chart(wide("lot,A,B,C,D,E", lambda i, x: f"{i},{joined(map(span, x))}")))
    assert_clean(chart(wide("lot,A,B,C,D,E", lambda i, x: f"{i}," + joined(f"{y}%" for y in x))))
    assert_clean(chart(long("", lambda i, x: span(x)), size=5))
    assert_clean(chart(long("", lambda i, x: f"{x}%"), size=5))


@pytest.mark.parametrize(
    "length", [datetime.timedelta(seconds=s) for s in (0, 59.25, -61, 3600 * 49 + 1, -86_401.5)]
)
def test_durations_as_python_and_pandas_write_them(length):
    for text in (str(length), str(pd.Timedelta(length))):
        assert numbers.seconds_in(text) == length.total_seconds()


@pytest.mark.parametrize(
    ("cell", "odd", "message"),
    [
        ("{}%".format, "0.587", "other values are in %"),
        ("{} g".format, "0.0587 kg", "other values are in g"),
        ("{}%".format, "<1%", "not a number"),
        (lambda x: span(x) * 60, "9:47", "hours or minutes"),
        (span, "587", "not a duration"),
        (span, "0:09:77", "not a duration"),
    ],
)
def test_a_value_in_another_form_is_refused(cell, odd, message):
    with pytest.raises(mwspc.DataError, match=f"Row 120.*{message}"):
        chart(long("lot,y", lambda i, x: f"{i},{odd if x == 58.7 else cell(x)}"))


def test_times_of_day_are_no_rival_to_the_measurement():
    assert_clean(chart(long("lot,at,mass", lambda i, x: f"{i},{i}:{round(x):02}:00,{x}")))


LOT = np.repeat(np.arange(24), 5)
SPANS = [span(x) for x in VALUES.flat]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"lot": LOT, "wait": SPANS}),
        pd.DataFrame({"lot": LOT, "wait": SPANS}).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame({"lot": LOT, "wait": [(datetime.datetime.min + x).time() for x in SPANS]}),
        pd.DataFrame({"lot": LOT, "wait": list(map(str, SPANS))}),
        pl.DataFrame({"lot": LOT, "wait": SPANS}),
        pl.DataFrame({"lot": LOT, "wait": [(datetime.datetime.min + x).time() for x in SPANS]}),
        {"lot": LOT, "wait": SPANS},
        SECONDS.astype("timedelta64[s]"),
    ],
)
def test_durations_in_frames(frame):
    assert_clean(result := chart(frame))
    assert (" +0:01:08 " in result.summary(), result.to_dict()["unit"]) == (True, "s")


def test_the_picture_and_the_other_charts_use_the_form():
    result = chart(long("lot,wait", lambda i, x: f"{i},{span(x)}"), kind="xbar")
    ax = result.plot(Figure().subplots())
    assert ax.yaxis.get_major_formatter()(540, 0) == "0:09:00"
    assert f" 0:09:{SECONDS[22].mean() - 540:g} " in result.summary()


def parts(header, cell):
    lines = long("", lambda i, x: f"{i},{cell(x)}").splitlines(keepends=True)
    return [
        io.BytesIO((f"lot,{header}\n" + "".join(p)).encode()) for p in (lines[:100], lines[100:])
    ]


def test_a_reference_in_another_unit_is_a_doubt(tmp_path):
    (old, _), (_, new) = parts("mass (g)", str), parts("mass (kg)", str)
    result = chart(new, reference=old)
    assert "is in g, and the new data are in kg" in doubt_of(result)
    result.chart.save(tmp_path / "b.json")
    assert "is in g" in doubt_of(chart(parts("mass (kg)", str)[1], baseline=tmp_path / "b.json"))
    assert_clean(chart(parts("mass", str)[1], baseline=tmp_path / "b.json"))
    old, new = parts("yield", lambda x: x / 100)[0], parts("yield", "{}%".format)[1]
    assert "in plain numbers, and the new data are in %" in doubt_of(chart(new, reference=old))


def test_a_stored_baseline_of_format_2_keeps_its_form():
    stored = Path(__file__).parents[1] / "data" / "baseline-v2.json"
    result = mwspc.Chart.load(stored).monitor(SECONDS[20:])
    assert (result.statistics.tolist(), result.ucl[0]) == (CLEAN, 431)  # the limit is the file's
    assert " +0:01:08 " in result.summary()


TARE = np.random.default_rng(0).uniform(100, 90_000, VALUES.shape).round(1)
NOISY = (VALUES + TARE).round(1) - TARE


@pytest.mark.parametrize(
    "values", [NOISY, (NOISY - 50) / 1000, ((VALUES + 900) - 900 + NOISY / 1e3) / 7]
)
def test_rounding_noise_breaks_no_ties(values):
    assert (
        stats.mannwhitneyu(values[20:], values[:20].reshape(1, -1), axis=1).statistic.tolist()
        != CLEAN
    )
    assert mwspc.Chart(values[:20]).monitor(values[20:]).statistics.tolist() == CLEAN
    assert_clean(result := chart(wide("", lambda i, x: joined(values[i]))))
    assert "rounding noise" in result.summary(details=True)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=3000),
        lambda rng: rng.normal(size=3000) * 1e-14,
        lambda rng: 1e7 + rng.normal(size=3000) * 1e-6,
        lambda rng: rng.lognormal(0, 15, 3000),
        lambda rng: rng.normal(size=3000) * 1e305,
    ],
)
def test_true_digits_are_not_noise(draw):
    values = draw(np.random.default_rng(0))
    assert noise.removed(values).tolist() == values.tolist()


def test_a_baseline_that_holds_noise_gives_the_verdicts_that_it_gave(tmp_path):
    """Earlier releases could save one. Its reference cannot change, so nothing is cleaned."""
    content = json.loads(mwspc.Chart(NOISY[:20]).to_json())
    content["reference"]["values"] = NOISY[:20].ravel().tolist()
    del content["digest"]
    (tmp_path / "b.json").write_text(json.dumps(content | {"digest": baseline._digest(content)}))
    as_stored = stats.mannwhitneyu(NOISY[20:], NOISY[:20].reshape(1, -1), axis=1).statistic.tolist()
    assert chart(NOISY[20:], baseline=tmp_path / "b.json").statistics.tolist() == as_stored
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    assert loaded.monitor(NOISY[20:]).statistics.tolist() == as_stored


@pytest.mark.parametrize(
    "units", [("ml", "mL"), ("um", "\u00b5m"), ("\u03bcm", "\u00b5m"), ("°C", "degC")]
)
def test_one_unit_in_two_spellings(units):
    (old, _), (_, new) = (parts(f"mass ({unit})", str) for unit in units)
    assert_clean(chart(new, reference=old))


@pytest.mark.parametrize("hours", [range(8, 13), [9, 14, 8, 15, 10]])
def test_a_stuck_gauge_is_charted_and_not_the_clock_beside_it(hours):
    text = "lot,time,mass\n" + "".join(f"7,{hour}:00,60.0\n" for hour in hours)
    assert chart(text, reference=VALUES[:20]).statistics.tolist() == [500]


def test_a_unit_in_a_column_of_its_own():
    old, new = parts("mass,unit", "{},g".format)[0], parts("mass,unit", "{},kg".format)[1]
    assert "is in g, and the new data are in kg" in doubt_of(chart(new, reference=old))
