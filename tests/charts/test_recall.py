"""What a baseline remembers beside its limits."""

import datetime
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import assert_saves_all_of
from samples import CASES, CLEAN, DAYS, VALUES, against, assert_clean, chart, remedy_of
from scipy import stats

import mwspc
from mwspc.api import baseline

DATA = CASES.parent
HUMIDITY = np.random.default_rng(0).normal(50, 3, 120).round(1)
FRAME = pd.DataFrame({"date": np.repeat(DAYS, 5), "mass": VALUES.ravel(), "humidity": HUMIDITY})
OLD, NEW = FRAME[:100], FRAME[100:]


def saved(data, **options):
    result = chart(data, reference_subgroups="all", **options)
    return result.to_baseline() if isinstance(result, mwspc.ChartSet) else result.chart.to_json()


def judged(data, text, **options):
    return chart(data, baseline=io.BytesIO(text.encode()), **options)


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def test_a_dead_gauge_signals(run):
    line = f"chart {against(run, 'weights')} --json"
    found = json.loads(run(line, DATA / "misread" / "dead_gauge.csv")[1])
    assert (found["signals"], found["doubts"]) == (["2026-04-01", "2026-04-02"], [])


@pytest.mark.parametrize(
    "new",
    [
        NEW,
        csv(NEW[["humidity", "mass", "date"]]),
        csv(NEW.rename(columns={"mass": "Mass (g)"}).assign(lot=7)),
        NEW.to_dict("list"),
        NEW.groupby("date"),
        NEW.drop(columns="date").assign(lot=np.arange(20) // 5),
        VALUES[20:],
    ],
    ids=range(7),
)
def test_the_columns_are_found_again_in_any_form(new):
    assert_clean(judged(new, saved(OLD, value="mass")))


def test_what_is_given_stands():
    text = saved(OLD, value="mass")
    result = judged(NEW, text, value="humidity", size=10)
    assert (result.values.tolist(), len(result), result.doubts) == (HUMIDITY[100:].tolist(), 2, [])


def test_a_column_that_is_gone_is_a_doubt():
    text, new = saved(OLD, value="mass"), NEW.drop(columns="mass")
    assert judged(new, text, **remedy_of(judged(new, text), "unlike-columns")).doubts == []


def test_a_renamed_column_is_suggested_and_not_a_chart_of_each():
    new = NEW.rename(columns={"mass": "net mass"}).assign(width=HUMIDITY[:20])
    with pytest.raises(mwspc.DataError, match="baseline's column 'mass'") as caught:
        judged(new, saved(OLD, value="mass"))
    assert caught.value.suggestion == {"value": ["net mass"]}


def test_a_number_names_a_column_only_without_a_header():
    text = saved(csv(OLD, header=False), value=2)
    assert_clean(judged(csv(NEW, header=False), text))
    with pytest.raises(mwspc.DataError, match="several columns"):
        judged(csv(NEW[["date", "humidity", "mass"]]), text)


def test_sizes_periods_and_the_ways_of_a_file():
    assert_clean(judged(NEW[["mass"]], saved(OLD[["mass"]], size=5)))
    hourly = FRAME.assign(date=FRAME.date + pd.to_timedelta(FRAME.index % 5, "h"))
    early, late = (csv(part, date_format="%m/%d/%Y %H:%M") for part in (hourly[:100], hourly[100:]))
    result = judged(late, saved(early, value="mass", period="day", date_order="mdy"))
    assert_clean(result)
    assert result.labels[0] == "2026-03-08"

    def workbook(frame):
        with pd.ExcelWriter(file := io.BytesIO()) as book:
            frame.assign(mass=frame.humidity).to_excel(book, sheet_name="Line 1", index=False)
            frame.to_excel(book, sheet_name="Line 2", index=False)
        return file.getvalue()

    text = saved(workbook(OLD), sheet="Line 2", value="mass")
    for new in (workbook(NEW), csv(NEW), NEW):
        assert_clean(judged(new, text))


def test_subgroups_in_rows_and_in_columns():
    rows = pd.DataFrame(VALUES, columns=["x1", "x2", "x3", "x4", "x5"])
    text = saved(rows[:20].assign(x9=0.0), value=list(rows))
    assert_clean(judged(rows[20:].assign(x9=0.0), text))
    assert judged(rows[20:].assign(x6=50.0), text).sizes[0] == 6
    assert judged(rows[20:].drop(columns="x5"), text).sizes[0] == 4
    columns = pd.DataFrame(
        VALUES.T, pd.RangeIndex(1, 6, name="obs"), [f"Lot {i}" for i in range(24)]
    )
    text = saved(columns.iloc[:, :20].to_csv(), transpose=True)
    assert_clean(judged(columns.iloc[:, 20:].to_csv(), text))
    assert_clean(judged(NEW[["date", "mass"]], text))


def test_the_series_is_remembered_but_not_the_time_of_the_reference():
    both = pd.concat([FRAME.assign(site="north"), FRAME.assign(site="south", mass=FRAME.mass + 9)])
    both["phase"] = np.where(both.index < 100, "I", "II")
    text = saved(both, value="mass", where={"site": "north", "phase": "I"})
    new = both[both.index >= 100]
    assert_clean(judged(new, text))
    assert_clean(judged(NEW, text))
    renamed = new.rename(columns={"site": "place"})
    assert_clean(judged(renamed, text, **remedy_of(judged(renamed, text), "unlike-rows")))
    south = new[new.site == "south"]
    assert judged(south, text).messages[0].code == "unlike-rows"
    assert judged(south, text, where="site=south").doubts == []


def test_the_report_is_kept_and_flags_override_it():
    before = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    text = saved(
        OLD, value="mass", title="Line 4", lsl=40, usl=58, exclude="2026-02-18..2026-02-19"
    )
    made = datetime.datetime.fromisoformat(json.loads(text)["made"])
    assert before <= made <= datetime.datetime.now(datetime.UTC)
    found = judged(NEW, text).to_dict()
    above = int((NEW.mass > 58).sum())
    assert found["specification"] == {
        "lsl": 40,
        "usl": 58,
        "target": None,
        "below": 0,
        "above": above,
    }
    assert (found["title"], found["reference"]["excluded"]) == (
        "Line 4",
        ["2026-02-18", "2026-02-19"],
    )
    other = judged(NEW, text, usl=70, title="Trial")
    assert (other.specification.lines, other.title) == ({"lsl": 40, "usl": 70}, "Trial")
    assert json.loads(other.chart.to_json())["made"] == json.loads(text)["made"]
    with pytest.raises(mwspc.ArgumentError, match="must be below"):
        judged(NEW, text, usl=30)


def test_a_loaded_chart_knows_its_columns_dates_and_exclusions(tmp_path):
    lots = FRAME.assign(lot=FRAME.index // 5)
    first = chart(lots, value="mass", usl=58, exclude=["0", "7..8"])
    first.chart.save(tmp_path / "b.json")
    loaded = mwspc.Chart.load(tmp_path / "b.json")
    result = loaded.monitor(lots[100:])
    assert result.statistics.tolist() == first.statistics.tolist()
    assert (loaded.reference.span, result.specification.usl) == (first.chart.reference.span, 58)
    assert result.reference.subgroups.values.tolist() == VALUES[:20].ravel().tolist()
    assert result.reference.subgroups.labels == first.reference.subgroups.labels
    assert loaded.to_json() == first.chart.to_json()


def test_an_older_baseline_uses_the_name_of_its_measurement():
    name = json.loads((DATA / "baseline-v2.json").read_text())["measure"]["name"]
    new = pd.DataFrame({"lot": 1, name: "0:00:00", "humidity": HUMIDITY[:5]})
    assert chart(new, baseline=DATA / "baseline-v2.json").signals.tolist() == [True]


SITES = pd.concat([FRAME.assign(site=name) for name in ("north", "south", "east")])


@pytest.mark.parametrize(
    ("new", "options", "status"),
    [
        (SITES[SITES.site != "east"], {}, "unknown"),
        (SITES.drop(columns="humidity"), {}, "unknown"),
        (
            SITES.astype({"mass": str}).assign(
                mass=lambda f: f.mass.where(f.site != "east", "ERR")
            ),
            {},
            "unknown",
        ),
        (SITES, {"where": "site=north", "each": "mass"}, "clear"),
    ],
    ids=range(4),
)
def test_saving_a_set_again_keeps_every_chart(new, options, status):
    text = saved(SITES[SITES.index < 100], by="site", each="all", usl={"mass": 70}, title="Plant")
    results = judged(new[(new.index >= 100) & (new.index < 110)], text, **options)
    assert (results.status, results.title) == (status, "Plant")
    assert results["north", "mass"].specification.usl == 70
    assert results.to_baseline() == text


def test_a_stored_baseline_of_format_6_gives_the_verdicts_it_was_saved_with():
    frame = pd.read_csv(CASES / "two_sites.csv")
    north = frame.mass[frame.site == "north"].to_numpy().reshape(24, 5)
    pairs = stats.mannwhitneyu(north[20:], np.delete(north[:20], 2, 0).reshape(1, -1), axis=1)
    options = {"since": frame.iloc[-1, 0]}
    result = chart(CASES / "two_sites.csv", baseline=DATA / "baseline-v6.json", **options)
    assert result.statistics.tolist() == pairs.statistic.tolist()[-1:]
    assert (result.title, result.specification.usl, result.reference.excluded.sum()) == (
        "North",
        60,
        1,
    )
    assert_saves_all_of(mwspc.Chart.load(DATA / "baseline-v6.json"), DATA / "baseline-v6.json")
    results = chart(CASES / "two_sites.csv", baseline=DATA / "baseline-v6-set.json", **options)
    assert results["north"].statistics.tolist() == CLEAN[-1:]
    assert [each.specification.usl for each in results.values()] == [60, None]


@pytest.mark.parametrize(
    "junk",
    [
        "x",
        [],
        -1,
        [[1]],
        {"options": {"table": "t"}, "columns": []},
        {"options": {"size": "5"}, "columns": []},
    ],
)
@pytest.mark.parametrize("part", ["reading", "specification", "excluded"])
def test_a_malformed_part_with_a_right_digest_is_refused(part, junk):
    content = json.loads(Path(DATA / "baseline-v6.json").read_text()) | {part: junk}
    del content["digest"]
    with pytest.raises(mwspc.DataError, match="damaged"):
        judged(NEW, json.dumps(content | {"digest": baseline._digest(content)}))
