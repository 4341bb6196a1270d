"""A report's tables, as rows of text under a row of headings."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mwspc.wording import printable, rounded

if TYPE_CHECKING:
    from mwspc.charts.panel import Panel
    from mwspc.charts.result import ChartResult

Rows = list[list[str]]
DATA_UNITS = "the data's units"


def signals(result: "ChartResult", most: int) -> Rows:
    """Causes get a column only where there is more than location to tell of."""
    shown = np.flatnonzero(result.signals)[:most].tolist()
    causes = _tells_causes(result)
    rows = [["subgroup", "direction", "n", "statistic", "limit", "shift", "95% interval"]]
    rows[0] += ["cause", "spread"] * causes
    for i in shown:
        tripped = [panel for panel in result.panels if panel.above[i] or panel.below[i]]
        panel = next((each for each in tripped if each.watches == result.causes[i]), tripped[0])
        limit = panel.ucl[i] if panel.above[i] else panel.lcl[i]
        unit = " points" * (panel.watches == "spread")
        row = [printable(result.labels[i]), result.direction(i) or "", str(result.sizes[i])]
        row += [number(result, panel, value) + unit for value in (panel.statistics[i], limit)]
        row += _shift(result, i)
        if causes:
            ratio = result.spread_ratios[i]
            row += [
                result.causes[i] or "",
                "" if math.isnan(ratio) else f"{rounded(ratio, 2)} times",
            ]
        rows.append(row)
    filled = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, kept in zip(row, filled, strict=True) if kept] for row in rows]


def key_to_signals(result: "ChartResult") -> list[str]:
    """What the sizes in that table mean."""
    measure, said = result.measure, []
    unit = "percentage points" if measure.shown_in == "%" else measure.shown_in
    whose = f" of up to {result.recent} recent subgroups" if result.recent > 1 else ""
    if not np.isnan(result.shifts[:, 0]).all():
        said.append(f"A shift is the distance{whose} from the reference, in {unit or DATA_UNITS}.")
    if "spread" in result.causes:
        said.append(
            f"A spread is that{whose or ' of the subgroup'}, as a multiple of the reference's."
        )
    if _tells_causes(result):
        said.append("Either change can pass either limit, so the cause is judged from the values.")
    return list(map(printable, said))


def limits(result: "ChartResult") -> Rows:
    tally, first = np.bincount(result.sizes), result.panels[0]
    pair = len(result.panels) > 1
    rows = [["n", "subgroups", "lcl", "ucl", *["spread ucl"] * pair, "ARL0", "source"]]
    for n, each in result.limits.items():
        lines = [(first, each.lcl), (first, each.ucl)]
        lines += [(result.panels[-1], each.spread_ucl)] * pair
        texts = ["none" if line is None else number(result, panel, line) for panel, line in lines]
        rows.append([str(n), f"{tally[n]:,}", *texts, rounded(each.arl0), each.source])
    return rows


def subgroups(result: "ChartResult", most: int) -> Rows:
    first, *others = result.panels
    columns = [
        ("statistic", first, first.statistics), ("lcl", first, first.lcl), ("ucl", first, first.ucl)
    ]  # fmt: skip
    for panel in others:
        columns += [("spread", panel, panel.statistics), ("spread ucl", panel, panel.ucl)]
    rows = [["subgroup", "verdict", "n", *(heading for heading, _, _ in columns)]]
    for i in range(min(len(result), most)):
        word = "within limits" if result.judged[i] else "not judged" if result.sizes[i] else "empty"
        verdict = f"signal, {result.direction(i)}" if result.signals[i] else word
        texts = [number(result, panel, values[i]) for _, panel, values in columns]
        rows.append([printable(result.labels[i]), verdict, str(result.sizes[i]), *texts])
    return rows


def number(result: "ChartResult", panel: "Panel", value: float) -> str:
    """A statistic or a limit, with no digit lost that could matter to a verdict."""
    if math.isnan(value):
        return ""
    if panel.scale == "data":
        return result.measure.text(value, 12)
    if panel.scale == "share":
        return f"{value:.4f}" if panel.watches == "spread" else f"{value:.6f}"
    return f"{round(value, 3):.12g}"  # ties give fractions of a point


def _shift(result: "ChartResult", index: int) -> list[str]:
    (shift, low, high), signed = result.shifts[index], result.measure.change
    if math.isnan(shift):
        return ["", ""]
    return [signed(shift), "none" if math.isnan(low) else f"{signed(low)} to {signed(high)}"]


def _tells_causes(result: "ChartResult") -> bool:
    return len(result.panels) > 1 or "spread" in result.causes
