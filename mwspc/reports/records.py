"""A set of charts as data: JSON, and a row for each subgroup, as columns or as CSV.

The keys and columns are a promise to programs, and docs/reference.md lists them. JSON is strict,
with null for a number that does not exist. The CSV is for people with spreadsheets, so its numbers
are rounded, and no label in it can run as a formula.
"""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, astuple
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwspc.charts.panels import location_of, watching
from mwspc.core.messages import Message, of_level
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnySet, error_text, results_of
from mwspc.findings.verdict import status_of
from mwspc.reports.numbers import decimals_for

Columns = dict[str, list[Any]]
CHUNK = 50_000  # subgroups turned into JSON at a time, to bound the memory
LIMIT_KEYS = ("lcl", "ucl", "spread_ucl", "arl0", "stderr", "source")
EPISODE_KEYS = (
    "first", "last", "found", "cause", "direction", "shift", "low", "high", "spread_ratio",
)  # fmt: skip
STUCK_KEYS = ("first", "last", "value", "count")
FINDING_KEYS = ("kind", "cause", "direction", "first", "last", "at", "size")
SHARE_DECIMALS, POINT_DECIMALS, RATIO_DECIMALS = 6, 4, 2  # in the CSV


def columns(result: Outcome) -> Columns:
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
        **_in_the_data(result, everything),
        "outliers": np.bincount(result.beyond_fences.indices, minlength=len(result)).tolist(),
        "out_of_specification": _counts_outside(result),
    }


def _counts_outside(result: Outcome) -> list[int | None]:
    if not (result.specification.has_limits and len(result)):
        return [None] * len(result)
    return list(np.bincount(result.beyond_specification.indices, minlength=len(result)).tolist())


def table_of(results: AnySet, of_one: Callable[[Outcome], Columns]) -> Columns:
    """Led by the key's columns. One whose name is taken is called, for instance, "key_label"."""
    if results.alone is not None:
        return of_one(results.alone)
    names = list(of_one(results_of(results.entries)[0]))
    leading = [f"key_{name}" if name in names else name for name in results.columns]
    table: Columns = {name: [] for name in leading + names}
    for member in results.entries:
        if member.result is None:
            own: Columns = {name: [None] for name in names}
            own["reason"] = [error_text(results, member)]
        else:
            own = of_one(member.result)
        for name, mark in zip(leading, member.key.values(), strict=True):
            own[name] = [mark] * len(own["reason"])
        for name, cells in own.items():
            table[name] += cells
    return table


def as_dict(results: AnySet) -> dict[str, Any]:
    head, name, parts = _in_parts(results)
    return head | {name: list(chain.from_iterable(parts))}


def json_pieces(results: AnySet) -> Iterator[str]:
    """The JSON text of `as_dict`, a piece at a time."""
    head, name, parts = _in_parts(results)
    yield f'{json.dumps(head, allow_nan=False)[:-1]}, "{name}": ['
    for index, part in enumerate(parts):
        yield (", " if index > 0 else "") + json.dumps(part, allow_nan=False)[1:-1]
    yield "]}\n"


def _in_parts(results: AnySet) -> tuple[dict[str, Any], str, Iterator[list[dict[str, Any]]]]:
    """All but the one long list; that list's name; and its items, a few at a time."""
    if (result := results.alone) is None:
        return _head_of_set(results), "charts", ([chart] for chart in _charts(results))
    starts = range(0, len(result), CHUNK)
    return _head(result), "subgroups", (_subgroups(result, slice(i, i + CHUNK)) for i in starts)


def _head_of_set(results: AnySet) -> dict[str, Any]:
    return {
        "status": results.status,
        "ok": results.status == "clear",
        "title": results.title,
        "source": results.source,
        "expected_false_alarms": results.expected_false_alarms,
        "messages": _messages(results.messages),
        "notes": results.notes,
        "warnings": [each.text for each in of_level(results.messages, "warning")],
        "stage_shifts": [
            {"from": step.earlier.key, "to": step.later.key} | _size(step)
            for step in results.stage_shifts
        ],
    }


def _charts(results: AnySet) -> Iterator[dict[str, Any]]:
    for member in results.entries:
        if (result := member.result) is None:
            yield {"key": member.key, "error": error_text(results, member)}
        else:
            yield (
                {"key": member.key} | _head(result) | {"subgroups": _subgroups(result, slice(None))}
            )


def _messages(messages: list[Message]) -> list[dict[str, Any]]:
    return [
        {"code": each.code, "level": each.level, "text": each.text, "command": each.command}
        for each in messages
    ]


def _outliers(rows: Iterable[tuple[Any, ...]]) -> list[dict[str, Any]]:
    return [
        {"label": label, "value": value, "side": side, "median": median}
        for _, label, value, side, median in rows
    ]


def _size(shift: Any) -> dict[str, float | None]:
    numbers = {name: getattr(shift, name) for name in ("shift", "low", "high")}
    return {name: None if math.isnan(number) else number for name, number in numbers.items()}


def _head(result: Outcome) -> dict[str, Any]:
    labels, signals = result.labels, np.flatnonzero(result.signals).tolist()
    reference, checked, change = result.chart.reference, result.reference, result.change
    return {
        "chart": result.chart.name,
        "m": result.m,
        "status": status_of(result),
        "ok": status_of(result) == "clear",
        "too_early": result.too_early,
        "design": dict(vars(result.design)),
        "medians": result.chart.medians,
        "effective_size": result.effective_size,
        "correlation": result.correlation,
        "chosen": result.chosen,
        "fingerprint": result.fingerprint,
        "limits": [
            {"n": n, "smoothing": result.design.smoothing}
            | {key: getattr(each, key) for key in LIMIT_KEYS}
            for n, each in result.limits.items()
        ],
        "arl0_with_ties": result.arl0_with_ties,
        "expected_false_alarms": result.expected_false_alarms,
        "change": change and {"label": change.label} | _size(change),
        "episodes": [{key: getattr(each, key) for key in EPISODE_KEYS} for each in result.episodes],
        "fences": result.fences._asdict(),
        "median_fences": result.median_fences and result.median_fences._asdict(),
        "outliers": _outliers(result.beyond_fences.rows()),
        "stuck": [{key: getattr(run, key) for key in STUCK_KEYS} for run in result.stuck],
        "reference": {
            "first": reference.label(0),
            "last": reference.label(-1),
            "flagged": checked.labels(checked.flagged),
            "excluded": checked.labels(checked.excluded),
            "findings": [
                {key: getattr(each, key) for key in FINDING_KEYS} for each in checked.findings
            ],
            "outliers": _outliers(map(astuple, checked.outliers)),
        },
        "phase_one": None if len(result) else _phase_one(result),
        "title": result.title,
        "source": result.source,
        "specification": _specification(result),
        "capability": result.capability and asdict(result.capability),
        "unit": result.measure.held_in or None,
        "messages": _messages(result.messages),
        "notes": result.notes,
        "doubts": result.doubts,
        "warnings": result.warnings,
        "signals": [labels[i] for i in signals],
        "falling_back": [labels[i] for i in np.flatnonzero(result.falling_back).tolist()],
        "stray": [labels[i] for i in np.flatnonzero(result.stray).tolist()],
        "shifts": _shifts(result, signals) if signals else [],
        "not_judged": [
            {"label": labels[i], "reason": result.reason(i)}
            for i in np.flatnonzero(~result.judged).tolist()
        ],
    }


def _shifts(result: Outcome, signals: list[int]) -> list[dict[str, Any]]:
    labels, causes = result.labels, result.causes
    sizes = map(_listed, [*result.shifts[signals].T, result.spread_ratios[signals]])
    return [
        {
            "label": labels[i],
            "direction": result.direction(i),
            "shift": shift,
            "low": low,
            "high": high,
            "cause": causes[i],
            "spread_ratio": ratio,
        }
        for i, shift, low, high, ratio in zip(signals, *sizes, strict=True)
    ]


def _phase_one(result: Outcome) -> dict[str, Any]:
    chart = result.reference
    arrays = chart.subgroups.sizes, chart.statistics, chart.limits, chart.beyond
    rows = [
        {"label": label, "n": n, "statistic": statistic, "limit": limit, "beyond": beyond}
        for label, n, statistic, limit, beyond in zip(
            chart.subgroups.labels, *map(_listed, arrays), strict=True
        )
    ]
    return {"chance": chart.chance, "subgroups": rows}


def _specification(result: Outcome) -> dict[str, Any] | None:
    if not result.specification.lines:
        return None
    below, above = result.outside_specification
    return vars(result.specification) | {"below": below, "above": above}


def _subgroups(result: Outcome, part: slice) -> list[dict[str, Any]]:
    table = _core(result, part) | _of_spread(result, part) | _in_the_data(result, part)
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
            "median": median,
            "level": level,
            "level_lcl": level_lcl,
            "level_ucl": level_ucl,
            "row": row,
        }
        for (
            label, n, statistic, lcl, ucl, signal, missing, spread, spread_ucl, cause,
            median, level, level_lcl, level_ucl, row,
        ) in zip(*table.values(), strict=True)
    ]  # fmt: skip


def _core(result: Outcome, part: slice) -> dict[str, list[Any]]:
    whole = location_of(result.panels).scale == "count"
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


def _of_spread(result: Outcome, part: slice) -> dict[str, list[Any]]:
    causes, panel = result.causes[part], watching(result.panels, "spread")
    if panel is None:
        return {"spread": [None] * len(causes), "spread_ucl": [None] * len(causes), "cause": causes}
    return {
        "spread": _listed(panel.statistics[part]),
        "spread_ucl": _listed(panel.ucl[part], panel.scale == "count"),
        "cause": causes,
    }


def _in_the_data(result: Outcome, part: slice) -> dict[str, list[Any]]:
    return {
        "median": _listed(result.subgroup_medians[part]),
        "level": _listed(result.levels[part]),
        "level_lcl": _listed(result.level_lcl[part]),
        "level_ucl": _listed(result.level_ucl[part]),
        "row": _listed(result.rows[part], whole=True),
    }


def _listed(values: NDArray[Any], whole: bool = False) -> list[Any]:
    items = (np.nan_to_num(values).astype(int) if whole else values).astype(object)
    items[np.isnan(values)] = None
    return list(items.tolist())


def as_csv(results: AnySet) -> str:
    table = table_of(results, _rounded)
    return _written(table, [*list(table)[: len(results.columns)], "label", "reason"])


def _rounded(result: Outcome) -> Columns:
    table, of_data = columns(result), decimals_for(result)
    decimals = {
        **dict.fromkeys(
            ("statistic", "lcl", "ucl"),
            of_data if location_of(result.panels).scale == "data" else SHARE_DECIMALS,
        ),
        **dict.fromkeys(("shift", "shift_low", "shift_high"), of_data),
        **dict.fromkeys(("median", "level", "level_lcl", "level_ucl"), of_data),
        **dict.fromkeys(("spread", "spread_ucl"), POINT_DECIMALS),
        "spread_ratio": RATIO_DECIMALS,
    }
    for name, places in decimals.items():
        table[name] = [None if x is None else f"{round(x, places) + 0:.15g}" for x in table[name]]
    return table


def _written(table: Columns, users_text: Iterable[str]) -> str:
    for name in users_text:
        table[name] = list(map(_inert, table[name]))
    table["signal"] = [{True: "TRUE", False: "FALSE", None: None}[x] for x in table["signal"]]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, table))
    writer.writerows(zip(*table.values(), strict=True))
    return text.getvalue()


def _inert(label: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if label is None:
        return None
    formula = label.lstrip().startswith(("=", "+", "-", "@")) or label.startswith(("\t", "\r"))
    return f"'{label}" if formula and not re.fullmatch(r"-\d+(\.\d+)?", label) else label
