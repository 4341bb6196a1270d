"""A monitor's state is a set of charts, with the same reports as any other."""

import numpy as np
import pandas as pd
import pytest
from logs import rows, started, steady
from matplotlib import pyplot

import mwspc
from mwspc.monitor import history


def plant(start, days, rise=0):
    north, south = rows(steady(days), start), rows(steady(days) + rise, start)
    return pd.concat([north.assign(site="north"), south.assign(site="south")])


@pytest.fixture
def watching(log):
    monitor = started(log, plant(0, 25), by="site")
    monitor.update(plant(25, 3, rise=3))
    return monitor


def test_it_gives_the_rows_and_the_baseline_that_chart_gives(watching, tmp_path):
    status = watching.status()
    assert isinstance(status, mwspc.ChartSet)
    assert (status.status, status.ok, status.columns) == ("signal", False, ("site",))
    assert [(each.name, each.status) for each in status.charts] == [
        ("south", "signal"),
        ("north", "clear"),
    ]
    status.save_baseline(tmp_path / "now.json")
    results = mwspc.chart(plant(25, 3, rise=3), baseline=tmp_path / "now.json")
    columns = ["site", "label", "level", "level_ucl", "signal"]
    found = status.to_frame().sort_values(columns[:2], ignore_index=True)
    pd.testing.assert_frame_equal(found[columns], results.to_frame()[columns])
    assert status.summary().startswith("SIGNAL in 1 of 2 charts: south.")
    assert results.summary().startswith("SIGNAL in 1 of 2 charts: south.")


def test_its_words_judge_no_chart_again(watching, monkeypatch):
    monkeypatch.setattr(history, "results_of", lambda *_: pytest.fail("a chart was judged again"))
    status = watching.status()
    assert all(each.text[:40] in status.summary() for each in status.charts[0].open)
    assert "south" in status.summary(details=True)
    assert (list(status), status.to_dict()["status"]) == (["south", "north"], "signal")
    assert "SIGNAL" in repr(status)


def test_a_part_of_it_has_only_its_own_events(watching):
    watching.note("Nozzle changed", chart="south")
    status = watching.status()
    south, north = (status.only([each]) for each in status.charts)
    assert (south.exit_status, south.events, south.notes) == (1, status.events, status.notes)
    assert (north.exit_status, north.events, north.notes) == (0, [], [])


def test_a_charts_own_result_is_not_clear_while_its_data_are_missing_or_stale(log):
    monitor = started(log, plant(0, 25), by="site")
    monitor.update(plant(25, 3))
    assert [each.ok for each in monitor.status().values()] == [True, True]
    monitor.update(rows(steady(6, seed=1), 28, site="north"))
    status = monitor.status()
    assert (status["north"].status, status["south"].status) == ("clear", "unknown")
    assert status["south"].summary().startswith("UNKNOWN")
    assert badges(status["south"]) == ["UNKNOWN"]
    monitor.update(plant(25, 3), max_age="1h")
    assert monitor.status()["north"].status == "unknown"
    assert "Clear." not in monitor.status().to_html()


def badges(status):
    figure = status.plot().figure
    found = [text.get_text() for text in figure.findobj(pyplot.Text) if text.get_bbox_patch()]
    pyplot.close(figure)
    return [each[2:] for each in found if each.isupper()]


def test_its_picture_tells_the_present_and_is_not_green_while_the_data_are_stale(watching):
    assert badges(watching.status()) == ["SIGNAL", "STEADY"]
    watching.update(plant(25, 3, rise=3), max_age="1h")
    assert "STEADY" not in badges(watching.status())


def test_a_log_of_one_chart_has_the_reports_too(log):
    monitor = started(log, rows(steady(25)))
    monitor.update(rows(steady(3), 25))
    status = monitor.status()
    (name,) = status
    assert (status.ok, len(status[name]), len(status.to_frame())) == (True, 3, 3)
    status.save_baseline(path := log.with_name("now.json"))
    assert np.array_equal(mwspc.Chart.load(path).reference.values, steady(25).ravel())


def test_void_and_rebase_take_a_pair(log):
    monitor = started(log, rows(steady(25)))
    monitor.update(export := rows(steady(30), 25))
    days = export.date.unique()
    monitor.void((days[-2], days[-1]))
    monitor.rebase((days[0], days[24]), exclude=[(days[1], days[2])])
    (result,) = monitor.status().values()
    assert (result.m, len(result)) == (23 * 5, 3)
