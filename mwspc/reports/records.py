"""The outcome as data: JSON, CSV and columns for a data frame."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from mwspc.arrays import Floats
from mwspc.charts.outcome import Outcome

CHUNK = 50_000  # subgroups turned into JSON at a time, to bound the memory


def columns(outcome: Outcome) -> dict[str, list[Any]]:
    """A list for each column, with None where there is no value."""
    everything = slice(None)
    shift, low, high = map(_listed, outcome.shifts.T)
    return _core(outcome, everything) | {
        "direction": [outcome.direction(i) for i in range(len(outcome))],
        "shift": shift,
        "shift_low": low,
        "shift_high": high,
        "reason": [outcome.reason(i) for i in range(len(outcome))],
    }


def as_dict(outcome: Outcome) -> dict[str, Any]:
    return _head(outcome) | {"subgroups": _subgroups(outcome, slice(None))}


def json_pieces(outcome: Outcome) -> Iterator[str]:
    """The JSON text of `as_dict`, a piece at a time."""
    yield json.dumps(_head(outcome), allow_nan=False)[:-1] + ', "subgroups": ['
    for start in range(0, len(outcome), CHUNK):
        text = json.dumps(_subgroups(outcome, slice(start, start + CHUNK)), allow_nan=False)
        yield ", " * (start > 0) + text[1:-1]
    yield "]}\n"


def as_csv(outcome: Outcome) -> str:
    table = columns(outcome)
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


def _head(outcome: Outcome) -> dict[str, Any]:
    labels, signals = outcome.labels, np.flatnonzero(outcome.signals).tolist()
    shifts = zip(signals, *map(_listed, outcome.shifts[signals].T), strict=True)
    reference = outcome._rule.reference
    return {
        "chart": outcome._rule.name,
        "m": outcome.m,
        "ok": outcome.ok,
        "design": asdict(outcome._rule.design),
        "limits": [
            {"n": n}
            | {key: getattr(each, key) for key in ("lcl", "ucl", "arl0", "stderr", "source")}
            for n, each in outcome.limits.items()
        ],
        "arl0_with_ties": outcome.arl0_with_ties,
        "reference": {"first": reference.label(0), "last": reference.label(-1)},
        "unit": outcome._measure.held_in or None,
        "notes": outcome.notes,
        "doubts": outcome.doubts,
        "warnings": outcome.warnings,
        "signals": [labels[i] for i in signals],
        "shifts": [
            {
                "label": labels[i],
                "direction": outcome.direction(i),
                "shift": shift,
                "low": low,
                "high": high,
            }
            for i, shift, low, high in shifts
        ],
        "not_judged": [
            {"label": labels[i], "reason": outcome.reason(i)}
            for i in np.flatnonzero(~outcome.judged).tolist()
        ],
    }


def _subgroups(outcome: Outcome, part: slice) -> list[dict[str, Any]]:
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
        }
        for label, n, statistic, lcl, ucl, signal, missing in zip(
            *_core(outcome, part).values(), strict=True
        )
    ]


def _core(outcome: Outcome, part: slice) -> dict[str, list[Any]]:
    whole = outcome._rule.scales_with_n
    signals = outcome.signals[part].astype(object)
    signals[~outcome.judged[part]] = None
    return {
        "label": outcome.labels[part],
        "n": outcome.sizes[part].tolist(),
        "statistic": _listed(outcome.statistics[part]),
        "lcl": _listed(outcome.lcl[part], whole),
        "ucl": _listed(outcome.ucl[part], whole),
        "signal": signals.tolist(),
        "missing": outcome.missing[part].tolist(),
    }


def _listed(values: Floats, whole: bool = False) -> list[Any]:
    items = (np.nan_to_num(values).astype(int) if whole else values).astype(object)
    items[np.isnan(values)] = None
    return list(items.tolist())
