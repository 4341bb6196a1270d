"""Simulated exports for the monitor, and ways to look into its log."""

import dataclasses
import json
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pandas as pd

import mwspc

DAYS = pd.date_range("2025-01-06", periods=500).strftime("%Y-%m-%d").tolist()


def rows(values, first=0, **more):
    """A subgroup a day, from that day on."""
    values = np.array(values, float).reshape(len(values), -1)
    days = np.repeat(DAYS[first : first + len(values)], values.shape[1])
    return pd.DataFrame({"date": days, **more, "weight": values.ravel()})


def steady(count, n=5, seed=0):
    return np.random.default_rng(seed).normal(50, 1, (count, n)).round(3)


def quiet(count, n=5, seed=0):
    """As widely spread as steady values, but too evenly for anything to be found in them."""
    sides = (-1) ** (np.add.outer(np.arange(count), np.arange(n)) + seed)
    return (50 + sides * np.random.default_rng(seed).uniform(0.7, 0.95, (count, n))).round(4)


def narrow(count, n=5, seed=0):
    """So near the centre that no limit can be passed."""
    return (50 + np.random.default_rng(seed).uniform(-0.3, 0.3, (count, n))).round(4)


def charted(data, **options):
    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        return mwspc.chart(data, **options)


def started(path, reference, **options):
    monitor = mwspc.Monitor(path)
    monitor.start(charted(reference, reference_subgroups="all", **options))
    return monitor


def query(path, sql, *arguments):
    with closing(sqlite3.connect(path)) as log:
        return log.execute(sql, arguments).fetchall()


def verdicts(path):
    return query(
        path,
        "SELECT name, label, statistic, signal FROM subgroups JOIN charts ON chart = charts.id"
        " WHERE replaced IS NULL ORDER BY chart, place",
    )


def verdicts_of(result, name):
    """The same rows, from a result of `mwspc.chart`."""
    found = result.to_dict()["subgroups"]
    return [(name, each["label"], each["statistic"], each["signal"]) for each in found]


def told(news):
    return [(e.kind, e.label, "withdrawn" if e.withdrawn else e.closed) for e in news.events]


def standing(monitor):
    found = (e for e in monitor.status().events if not e.withdrawn)
    return sorted((tuple(e.key.values()), e.kind, e.label or "", e.closed or "") for e in found)


def labelled(labels, values):
    """A lot under each label."""
    values = np.array(values, float)
    lots = np.repeat(list(map(str, labels)), values.shape[1])
    return pd.DataFrame({"lot": lots, "weight": values.ravel()})


def logged(path):
    """The label and the cells of each subgroup in force, in order."""
    found = "SELECT label, cells FROM subgroups WHERE replaced IS NULL ORDER BY chart, place"
    return [(label, json.loads(cells)) for label, cells in query(path, found)]


def counts(news):
    """The rows that were logged, repeated, replaced and refused."""
    read, *others = dataclasses.astuple(news.rows)
    assert sum(others) == read
    return tuple(others)


def dump(path):
    with closing(sqlite3.connect(path)) as log:
        return list(log.iterdump())


def change(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as log:
        for each in statements:
            log.execute(each)


def awkward_plant(first, stop):
    """Hourly lots of five sites, in Tokyo's time. 30 are the reference. The north rises at 40."""
    times = pd.date_range("2025-10-24 09:00+09:00", periods=60, freq="h").astype(str)
    frames = []
    for number, site in enumerate(["north", "south", "west", "east", "trial"]):
        values = np.vstack([steady(30, seed=number), narrow(30, seed=number)])
        values[40:] += 2 * (site == "north")
        frame = labelled(times[first:stop], values[first:stop]).rename(columns={"lot": "time"})
        frames.append(frame.assign(site=site))
    return pd.concat(frames, ignore_index=True)


def troubled_export():
    """The south has a bad cell, and one of the west's lots is there twice."""
    export = awkward_plant(36, 43).astype({"weight": object})
    export.loc[export.index[export.site == "south"][7], "weight"] = "#DIV/0!"
    return pd.concat([export, export[export.site == "west"].tail(5)])
