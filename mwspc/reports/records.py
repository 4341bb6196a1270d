"""Results as data: JSON, and columns for a data frame."""

import json
import math
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from mwspc.common import arguments
from mwspc.common.types import Floats, FrameLibrary
from mwspc.errors import ArgumentError

if TYPE_CHECKING:
    from mwspc.charts.many.result import ChartSet
    from mwspc.charts.result import ChartResult

Columns = dict[str, list[Any]]
CHUNK = 50_000  # subgroups turned into JSON at a time, to bound the memory
LIMIT_KEYS = ("lcl", "ucl", "spread_ucl", "arl0", "stderr", "source")


def columns(result: "ChartResult") -> Columns:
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


def set_columns(
    results: "ChartSet", of_one: Callable[["ChartResult"], Columns] = columns
) -> Columns:
    """Led by the key's columns. One whose name is taken is called, for instance, "key_label"."""
    names = list(of_one(next(iter(results.values()))))
    leading = [f"key_{name}" if name in names else name for name in results.columns]
    table: Columns = {name: [] for name in leading + names}
    for entry in results.entries:
        if entry.result is None:
            own: Columns = {name: [None] for name in names} | {"reason": [str(entry.error)]}
        else:
            own = of_one(entry.result)
        count = len(own["reason"])
        own |= {
            name: [mark] * count for name, mark in zip(leading, entry.key.values(), strict=True)
        }
        for name, cells in own.items():
            table[name] += cells
    return table


def as_frame(table: Columns, library: str) -> Any:
    if not find_spec(arguments.choice("library", library, get_args(FrameLibrary))):
        raise ArgumentError(f"to_frame needs {library}: pip install {library}", "library")
    # Smoothed and plain charts in one set put whole numbers and shares in one column.
    lenient = {"strict": False} if library == "polars" else {}
    return import_module(library).DataFrame(table, **lenient)


def as_dict(result: "ChartResult") -> dict[str, Any]:
    return _head(result) | {"subgroups": _subgroups(result, slice(None))}


def json_pieces(result: "ChartResult") -> Iterator[str]:
    """The JSON text of `as_dict`, a piece at a time."""
    yield json.dumps(_head(result), allow_nan=False)[:-1] + ', "subgroups": ['
    for start in range(0, len(result), CHUNK):
        text = json.dumps(_subgroups(result, slice(start, start + CHUNK)), allow_nan=False)
        yield (", " if start > 0 else "") + text[1:-1]
    yield "]}\n"


def set_as_dict(results: "ChartSet") -> dict[str, Any]:
    return _head_of_set(results) | {"charts": list(_charts(results))}


def set_json_pieces(results: "ChartSet") -> Iterator[str]:
    yield json.dumps(_head_of_set(results), allow_nan=False)[:-1] + ', "charts": ['
    for index, chart in enumerate(_charts(results)):
        yield (", " if index > 0 else "") + json.dumps(chart, allow_nan=False)
    yield "]}\n"


def _head_of_set(results: "ChartSet") -> dict[str, Any]:
    return {
        "ok": results.ok,
        "title": results.title,
        "source": results.source,
        "expected_false_alarms": results.expected_false_alarms,
        "notes": results.notes,
        "warnings": results.shared_warnings,
        "stage_shifts": [
            {"from": step.earlier.key, "to": step.later.key} | _size(step)
            for step in results.stage_shifts
        ],
    }


def _charts(results: "ChartSet") -> Iterator[dict[str, Any]]:
    for entry in results.entries:
        own = {"error": str(entry.error)} if entry.result is None else as_dict(entry.result)
        yield {"key": entry.key} | own


def _size(shift: Any) -> dict[str, float | None]:
    numbers = {name: getattr(shift, name) for name in ("shift", "low", "high")}
    return {name: None if math.isnan(number) else number for name, number in numbers.items()}


def _head(result: "ChartResult") -> dict[str, Any]:
    labels, signals = result.labels, np.flatnonzero(result.signals).tolist()
    reference, checked, change = result.chart.reference, result.reference, result.change
    return {
        "chart": result.chart.name,
        "m": result.m,
        "ok": result.ok,
        "too_early": result.too_early,
        "design": dict(vars(result.chart.design)),
        "medians": result.chart.medians,
        "limits": [
            {"n": n, "smoothing": result.chart.design.smoothing}
            | {key: getattr(each, key) for key in LIMIT_KEYS}
            for n, each in result.limits.items()
        ],
        "arl0_with_ties": result.arl0_with_ties,
        "expected_false_alarms": result.expected_false_alarms,
        "change": change and {"label": change.label} | _size(change),
        "reference": {
            "first": reference.label(0),
            "last": reference.label(-1),
            "flagged": checked.labels(checked.flagged),
            "excluded": checked.labels(checked.excluded),
        },
        "phase_one": None if len(result) else _phase_one(result),
        "title": result.title,
        "source": result.source,
        "specification": _specification(result),
        "unit": result.measure.held_in or None,
        "notes": result.notes,
        "doubts": result.doubts,
        "warnings": result.warnings,
        "signals": [labels[i] for i in signals],
        "shifts": _shifts(result, signals),
        "not_judged": [
            {"label": labels[i], "reason": result.reason(i)}
            for i in np.flatnonzero(~result.judged).tolist()
        ],
    }


def _shifts(result: "ChartResult", signals: list[int]) -> list[dict[str, Any]]:
    labels = result.labels
    sizes = map(_listed, [*result.shifts[signals].T, result.spread_ratios[signals]])
    return [
        {
            "label": labels[i],
            "direction": result.direction(i),
            "shift": shift,
            "low": low,
            "high": high,
            "cause": result.causes[i],
            "spread_ratio": ratio,
        }
        for i, shift, low, high, ratio in zip(signals, *sizes, strict=True)
    ]


def _phase_one(result: "ChartResult") -> dict[str, Any]:
    chart = result.reference
    table = {
        "label": chart.subgroups.labels,
        "n": chart.subgroups.sizes.tolist(),
        "statistic": _listed(chart.statistics),
        "limit": _listed(chart.limits),
        "beyond": chart.beyond.tolist(),
    }
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    return {"chance": chart.chance, "subgroups": rows}


def _specification(result: "ChartResult") -> dict[str, Any] | None:
    if not result.specification.lines:
        return None
    below, above = result.outside_specification
    return vars(result.specification) | {"below": below, "above": above}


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
