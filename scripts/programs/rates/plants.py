"""Simulated plants with known troubles, through the monitor with default settings.

The plants are those of shared/plant.py, in the folder that holds the clone. Without it, these rows
are left out. The monitor finds the same however the days are cut into exports, so it gets few.
"""

import importlib.util
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mwspc
from rates.dependence import individuals, xbar_and_r
from rates.row import TotalRow

SOURCE = Path(__file__).parents[4] / "shared" / "plant.py"
PLANTS = 20
LAG = 3  # days after a trouble, on which an alert may still be due to it
ALARMS = "shift", "spread", "outlier", "stuck"


class Alert(NamedTuple):
    series: str
    kind: str
    opened: int  # the watched day
    closed: float
    is_called_steady: bool


@cache
def simulator():
    spec = importlib.util.spec_from_file_location("plant", SOURCE)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def ours(seed):
    plant = simulator()
    rows = plant.plant(seed)
    days = (rows.date - plant.DATES[plant.REFERENCE]).dt.days
    day_of = {f"{date:%Y-%m-%d}": i - plant.REFERENCE for i, date in enumerate(plant.DATES)}
    with tempfile.TemporaryDirectory() as folder:
        baseline, first = Path(folder, "plant.json"), 0
        columns = {"by": "series", "subgroup": "date", "value": "value"}
        mwspc.chart(rows[days < 0], reference_subgroups="all", **columns).save_baseline(baseline)
        monitor = mwspc.Monitor(Path(folder, "plant.db"))
        monitor.start(baseline)
        for last, repaired in (plant.RESTARTS | {plant.WATCHED: []}).items():
            monitor.update(rows[days.between(first, last)])
            for series in repaired:
                monitor.restart(chart=series)
            first = last + 1
        events = monitor.status().events
    return [
        Alert(
            each.key["series"],
            each.kind,
            day_of[each.label],
            day_of.get(each.closed, np.inf),
            "steady again" in each.text,
        )
        for each in events
        if each.kind in ALARMS and not each.withdrawn
    ]


@cache
def textbook(seed):
    """Individuals charts, and X-bar and R. Each run of points beyond a limit is one alert."""
    plant, alerts = simulator(), []
    for series, rows in plant.plant(seed).groupby("series"):
        values = rows.value.to_numpy().reshape(len(plant.DATES), -1)
        beyond = (individuals if values.shape[1] == 1 else xbar_and_r)(values, plant.REFERENCE)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
        alerts += [Alert(series, "shift", *ends, False) for ends in edges.tolist()]
    return alerts


def lasting():
    return [each for each in simulator().TROUBLES if each.what not in ("outlier", "narrower")]


def during(trouble, alerts):
    """Those that were open at some time in it, and that say that something lasts."""
    own = (each for each in alerts if each.series == trouble.series and each.kind != "outlier")
    return [each for each in own if each.opened < trouble.stop and each.closed > trouble.first]


def false_alerts(chart, rng):
    def is_true(alert):
        own = (each for each in simulator().TROUBLES if each.series == alert.series)
        return any(each.first <= alert.opened < each.stop + LAG for each in own)

    return sum(not is_true(each) for each in chart(seed_of(rng)))


def missed(chart, rng):
    return sum(not during(trouble, chart(seed_of(rng))) for trouble in lasting())


def called_over(chart, rng):
    alerts = chart(seed_of(rng))
    return sum(
        any(
            e.is_called_steady and t.first <= e.opened and e.closed < t.stop
            for e in during(t, alerts)
        )
        for t in lasting()
    )


def seed_of(rng):
    return rng.bit_generator.seed_seq.entropy


def rows():
    if not SOURCE.exists():
        return
    row = partial(TotalRow, "plants", runs=PLANTS)
    yield row("false alerts", partial(false_alerts, ours), most=90)
    yield row("lasting troubles missed", partial(missed, ours), most=4)
    yield row("troubles called over while they last", partial(called_over, ours), most=3)
    yield row("false alerts: the textbook's charts", partial(false_alerts, textbook))
    yield row("lasting troubles missed: the textbook's charts", partial(missed, textbook))
