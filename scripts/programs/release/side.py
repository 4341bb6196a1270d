"""One side of check_release: make the calls in calls.json, and write answers.json.

Any release runs this file, so it uses only public names, and imports nothing of this checkout.
A call is a few lines of Python that set `answer`. They may use every name that is defined here.
"""

import json
import sqlite3
import time
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl  # noqa: F401 (for the calls)

import mwspc

OF_LIMITS = ("lcl", "ucl", "spread_ucl", "arl0", "stderr", "source")
OF_A_PANEL = ("statistics", "lcl", "ucl", "signals")
DAYS = pd.date_range("2024-01-01", periods=400).strftime("%Y-%m-%d").tolist()
# The log's tables are public; docs/reference.md describes them.
VERDICTS = (
    "SELECT name, label, statistic, lcl, ucl, spread, spread_ucl, signal FROM subgroups"
    " JOIN charts ON chart = charts.id WHERE replaced IS NULL ORDER BY name, place"
)


def process(
    seed: int,
    lots: int,
    n: int,
    *,
    shape: str = "normal",
    digits: int = 4,
    change_at: int = 0,
    shift: float = 0,
    scale: float = 1,
    missing: float = 0,
    outlier_at: int | None = None,
) -> np.ndarray:
    """A row for each lot, around 50. RandomState draws the same in every release of NumPy."""
    rng = np.random.RandomState(seed)
    values = rng.standard_normal((lots, n))
    if shape == "skewed":
        values = np.exp(values / 2) - 1
    elif shape == "lots differ":
        values += rng.standard_normal((lots, 1))
    elif shape == "correlated":
        for lot in range(1, lots):
            values[lot] += 0.6 * values[lot - 1].mean()
    values[change_at:] = scale * values[change_at:] + shift
    if outlier_at is not None:
        values[outlier_at, 0] += 25
    values[rng.random_sample(values.shape) < missing] = np.nan
    return (50 + values).round(digits)


def labels(count: int, column: str) -> list[str]:
    if column == "date":
        return DAYS[:count]
    return [f"L{number:03}" for number in range(1, count + 1)]


def long(values: np.ndarray, column: str) -> pd.DataFrame:
    """A row for each value, labelled in a column "lot" or "date"."""
    count, n = values.shape
    return pd.DataFrame({column: np.repeat(labels(count, column), n), "weight": values.ravel()})


def wide(values: np.ndarray, column: str) -> pd.DataFrame:
    """A row for each lot."""
    measurements = {f"x{number}": each for number, each in enumerate(values.T, 1)}
    return pd.DataFrame({column: labels(len(values), column), **measurements})


def as_dict(values: np.ndarray, first: int = 0) -> dict[str, list[float]]:
    names = labels(first + len(values), "lot")[first:]
    return dict(zip(names, values.tolist(), strict=True))


def as_csv(frame: pd.DataFrame, name: str, **options: Any) -> str:
    frame.to_csv(name, index=False, **options)
    return name


def described(answer: Any) -> dict[str, Any]:
    """What must not change, as JSON can hold it."""
    if isinstance(answer, mwspc.Limits):
        return {name: getattr(answer, name) for name in (*OF_LIMITS, "achieved")}
    if isinstance(answer, mwspc.Estimate):
        return {"mean": answer.mean, "stderr": answer.stderr}
    if isinstance(answer, mwspc.ChartResult):
        return described_chart(answer)
    if isinstance(answer, mwspc.ChartSet):
        charts = {str(key): described_chart(result) for key, result in answer.items()}
        errors = {str(key): type(error).__name__ for key, error in answer.errors.items()}
        return {"status": answer.status, "charts": charts, "errors": errors}
    return answer  # of `updated`


def described_chart(result: mwspc.ChartResult) -> dict[str, Any]:
    panels = {
        panel.watches: {name: getattr(panel, name).tolist() for name in OF_A_PANEL}
        for panel in result.panels
    }
    limits = {
        str(n): {name: getattr(each, name) for name in OF_LIMITS}
        for n, each in result.limits.items()
    }
    return {
        "status": result.status,
        "labels": list(result.labels),
        "sizes": result.sizes.tolist(),
        "signals": result.signals.tolist(),
        "limits": limits,
        "panels": panels,
    }


def updated(path: str, exports: list[pd.DataFrame]) -> dict[str, Any]:
    """A log's status after each export, and then its charts and the verdicts that it stored."""
    monitor = mwspc.Monitor(path)
    daily = [monitor.update(export).status for export in exports]
    status = monitor.status()
    states = {each.name: each.status for each in status.charts}
    charts = {
        each.name: [described_chart(stage) for stage in status.stages(key)]
        for key, each in zip(status, status.charts, strict=True)
    }
    with closing(sqlite3.connect(path)) as log:
        verdicts = log.execute(VERDICTS).fetchall()
    return {"daily": daily, "states": states, "charts": charts, "verdicts": verdicts}


def answer_to(source: str) -> dict[str, Any]:
    names = dict(globals())
    try:
        exec(source, names)
        return described(names["answer"])
    except mwspc.MWSPCError as error:
        return {"error": type(error).__name__}
    except Exception as error:
        return {"crash": repr(error)}


def main() -> None:
    warnings.simplefilter("ignore", mwspc.MWSPCWarning)
    answers = [answer_to(source) for source in json.loads(Path("calls.json").read_text())]
    package = str(Path(mwspc.__file__).parent)
    report = {"package": package, "seconds": time.process_time(), "answers": answers}
    Path("answers.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main()
