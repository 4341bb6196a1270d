"""Simulated exports for the monitor, and ways to look into its log."""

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
    """So near the centre that nothing can signal."""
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
