"""The result as data: JSON, CSV and columns for a data frame."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.arrays import Floats

if TYPE_CHECKING:
    from mwspc.charts.result import ChartResult

CHUNK = 50_000  # subgroups turned into JSON at a time, to bound the memory
LIMIT_KEYS = ("lcl", "ucl", "spread_ucl", "arl0", "stderr", "source")


def columns(result: "ChartResult") -> dict[str, list[Any]]:
    """A list for each column, with None where there is no value."""
    everything = slice(None)
    shift, low, high = map(_listed, result.shifts.T)
    return _core(result, everything) | {
        "direction": [result.direction(i) for i in range(len(result))],
        "shift": shift,
        "shift_low": low,
        "shift_high": high,
        "reason": [result.reason(i) for i in range(len(result))],
        **_of_spread(result, everything),
        "spread_ratio": _listed(result.spread_ratios),
    }


def as_dict(result: "ChartResult") -> dict[str, Any]:
    return _head(result) | {"subgroups": _subgroups(result, slice(None))}


def json_pieces(result: "ChartResult") -> Iterator[str]:
    """The JSON text of `as_dict`, a piece at a time."""
    yield json.dumps(_head(result), allow_nan=False)[:-1] + ', "subgroups": ['
    for start in range(0, len(result), CHUNK):
        text = json.dumps(_subgroups(result, slice(start, start + CHUNK)), allow_nan=False)
        yield ", " * (start > 0) + text[1:-1]
    yield "]}\n"


def as_csv(result: "ChartResult") -> str:
    table = columns(result)
    table["label"] = list(map(_inert, table["label"]))
    table["signal"] = [{True: "TRUE", False: "FALSE", None: None}[x] for x in table["signal"]]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table)
    writer.writerows(zip(*table.values(), strict=True))
    return text.getvalue()


def _inert(label: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    formula = label.lstrip().startswith(("=", "+", "-", "@")) or label.startswith(("\t", "\r"))
    return f"'{label}" if formula and not re.fullmatch(r"-\d+(\.\d+)?", label) else label


def _head(result: "ChartResult") -> dict[str, Any]:
    labels, signals = result.labels, np.flatnonzero(result.signals).tolist()
    sizes = map(_listed, [*result.shifts[signals].T, result.spread_ratios[signals]])
    shifts = zip(signals, *sizes, strict=True)
    reference = result.chart.reference
    return {
        "chart": result.chart.name,
        "m": result.m,
        "ok": result.ok,
        "too_early": result.too_early,
        "design": asdict(result.chart.design),
        "medians": result.chart.medians,
        "limits": [
            {"n": n, "smoothing": result.chart.design.smoothing}
            | {key: getattr(each, key) for key in LIMIT_KEYS}
            for n, each in result.limits.items()
        ],
        "arl0_with_ties": result.arl0_with_ties,
        "reference": {"first": reference.label(0), "last": reference.label(-1)},
        "unit": result.measure.held_in or None,
        "notes": result.notes,
        "doubts": result.doubts,
        "warnings": result.warnings,
        "signals": [labels[i] for i in signals],
        "shifts": [
            {
                "label": labels[i],
                "direction": result.direction(i),
                "shift": shift,
                "low": low,
                "high": high,
                "cause": result.causes[i],
                "spread_ratio": ratio,
            }
            for i, shift, low, high, ratio in shifts
        ],
        "not_judged": [
            {"label": labels[i], "reason": result.reason(i)}
            for i in np.flatnonzero(~result.judged).tolist()
        ],
    }


def _subgroups(result: "ChartResult", part: slice) -> list[dict[str, Any]]:
    # A literal is several times quicker than dict(zip(...)), which tells at a million subgroups.
    return [
        {
            "label": label,
            "n": n,
            "statistic": statistic,
            "lcl": lcl,
            "ucl": ucl,
            "signal": signal,
            "missing": missing,
            "spread": spread,
            "spread_ucl": spread_ucl,
            "cause": cause,
        }
        for label, n, statistic, lcl, ucl, signal, missing, spread, spread_ucl, cause in zip(
            *_core(result, part).values(), *_of_spread(result, part).values(), strict=True
        )
    ]


def _core(result: "ChartResult", part: slice) -> dict[str, list[Any]]:
    whole = result.panels[0].scale == "count"
    signals = result.signals[part].astype(object)
    signals[~result.judged[part]] = None
    return {
        "label": result.labels[part],
        "n": result.sizes[part].tolist(),
        "statistic": _listed(result.statistics[part]),
        "lcl": _listed(result.lcl[part], whole),
        "ucl": _listed(result.ucl[part], whole),
        "signal": signals.tolist(),
        "missing": result.missing[part].tolist(),
    }


def _of_spread(result: "ChartResult", part: slice) -> dict[str, list[Any]]:
    causes, panel = result.causes[part], result.panels[-1]
    if panel.watches != "spread":
        return {"spread": [None] * len(causes), "spread_ucl": [None] * len(causes), "cause": causes}
    return {
        "spread": _listed(panel.statistics[part]),
        "spread_ucl": _listed(panel.ucl[part], panel.scale == "count"),
        "cause": causes,
    }


def _listed(values: Floats, whole: bool = False) -> list[Any]:
    items = (np.nan_to_num(values).astype(int) if whole else values).astype(object)
    items[np.isnan(values)] = None
    return list(items.tolist())
