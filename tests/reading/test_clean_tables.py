"""Every doubt against the opposite error: fewer than one clean table in a hundred may get any."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from samples import chart

TABLES = 300  # of each form
FORMS = ["lots", "dates", "single", "wide", "runs", "months"]


def clean_table(rng, form):
    """With its options. The values have any shape, level and rounding, and some are missing."""
    count = int(rng.integers(36, 70))
    n = 1 if form in ("single", "months") else int(rng.integers(2, 9))
    shapes = rng.normal, rng.exponential, rng.lognormal, rng.uniform, rng.laplace
    z = shapes[rng.integers(5)](size=(count, n))
    z = (z - z.mean()) / z.std() + rng.choice([0, 0, 1]) * rng.normal(size=(count, 1))
    z[-rng.integers(1, 9) :] += rng.choice([0, 0, 2])
    x = (z * rng.choice([1.5, 4, 30]) + rng.choice([0, 50, 74_000, -300])).round(rng.integers(0, 3))
    x[1:][rng.random((count - 1, n)) < rng.choice([0, 0.01, 0.04])] = np.nan
    days = pd.date_range("2024-01-01", periods=count, freq="MS" if form == "months" else "B")
    if form == "wide":
        frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(n)])
        return frame.assign(lot=range(1, count + 1)) if rng.random() < 0.5 else frame, {}

    frame, rows = pd.DataFrame({"date": days.repeat(n), "mass": x.ravel()}), count * n
    options = {}
    if form == "lots":
        frame["lot"] = [f"L{k // n + 101}" for k in range(rows)]
    elif form == "runs":
        frame, options = frame[["mass"]], {"size": n}
    elif form == "months":
        frame = frame.assign(year=days.year, month=days.month).drop(columns="date")
        options = {"subgroup": ["year", "month"]}
    noise = rng.normal(size=rows)
    covariates = {
        "serial": np.arange(rows) + 5000,
        "patient id": rng.permutation(90_000)[:rows] + 10_000,
        "operator": rng.choice(["Ann", "Bo", "Cy"], rows),
        "line": rng.integers(1, 4, rows),
        "nominal": 50.0,
        "position": np.arange(rows) % max(n, 3) + 1,
        "comment": np.where(rng.random(rows) < 0.03, "checked", ""),
        "temperature": (20 + noise).round(1),
        "length": np.where(
            rng.random(rows) < 0.01, np.nan, (52 + 0.8 * z.ravel() + 0.6 * noise).round()
        ),
        "oil level": (9 + z.ravel() + noise).round(),
    }
    chosen = [name for name in covariates if rng.random() < 0.25]
    if {"temperature", "length", "oil level"} & set(chosen):
        options["value"] = "mass"
    return frame.assign(**{name: covariates[name] for name in chosen}), options


def doubts_of(rng, form, folder):
    frame, options = clean_table(rng, form)
    rows = 30 * (len(frame) // frame.date.nunique() if "date" in frame else options.get("size", 1))
    for name, part in (("all", frame), ("old", frame[:rows]), ("new", frame[rows:])):
        part.to_csv(
            folder / f"{name}.csv",
            index=False,
            na_rep="NA" if form == "runs" else rng.choice(["", "NA"]),
        )
    # The limits matter to no doubt, and these take no time to find.
    options |= {"kind": "xbar"}
    if rng.random() < 0.5:
        result = chart(folder / "all.csv", reference_subgroups=30, **options)
    else:
        result = chart(folder / "new.csv", reference=folder / "old.csv", **options)
    return [each.code for each in result.messages if each.level == "doubt"]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_clean_tables_are_seldom_doubted(form, tmp_path):
    rng = np.random.default_rng(FORMS.index(form))
    found = [doubts_of(rng, form, tmp_path) for _ in range(TABLES)]
    assert sum(map(bool, found)) < TABLES / 100, Counter(code for codes in found for code in codes)
