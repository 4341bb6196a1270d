"""A report's tables, as rows of text under a row of headings.

Their numbers are on the scale of the picture beside them, with enough digits to tell a statistic
from its limit. Each panel adds its own columns, under its own name.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats
from mwspc.data.measure import Measure
from mwspc.monitoring.panels import Panel, location_of
from mwspc.results.outcome import Outcome, core_of, has_a_rate, outliers_of
from mwspc.wording import printable, rounded

Grid = list[list[str]]
DATA_UNITS = "the data's units"
FALLING_BACK = "falling back"
LONG = 0.5  # expected false alarms, from which on an early signal says little
MANY_SIGNALS = 20


def is_long(result: Outcome) -> bool:
    """Whether the latest signals matter more than the first."""
    return result.expected_false_alarms >= LONG


def in_percent(results: Sequence[Outcome]) -> bool:
    """Whether these share an axis only if counts of pairs are shown as percentages."""
    scales = set()
    for result in results:
        counts = location_of(result.panels).scale == "count"
        sizes = np.unique(result.sizes[result.sizes > 0]).tolist()
        scales |= {result.m * n if counts else 1 for n in sizes}
    return len(scales) > 1


def as_percent(panel: Panel, numbers: Floats) -> Floats:
    assert panel.totals is not None
    return np.asarray(100 * (numbers / panel.totals if panel.scale == "count" else numbers))


def interval(measure: Measure, low: float, high: float) -> str:
    return "none" if math.isnan(low) else f"{measure.change(low)} to {measure.change(high)}"


def without_empty_columns(rows: Grid) -> Grid:
    filled = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, kept in zip(row, filled, strict=True) if kept] for row in rows]


@dataclass(frozen=True)
class Tables:
    """On the scale of the picture, which may hold other stages too."""

    result: Outcome
    percent: bool

    @classmethod
    def of(cls, result: Outcome, beside: Sequence[Outcome] = ()) -> "Tables":
        return cls(result, in_percent([result, *beside]))

    def signals(self, most: int) -> Grid:
        """Causes get a column only where there is more than location to tell of."""
        result, which = self.result, np.flatnonzero(self.result.signals)
        shown = which[::-1][:most] if self._latest_first(most) else which
        headings = ["subgroup", "direction", "n", "statistic", "limit", "shift", "95% interval"]
        causes = self._tells_causes
        rows = [headings + ["cause", "spread"] * causes + ["note"]]
        for i in shown.tolist():
            row = [printable(result.subgroups.label(i)), result.direction(i) or ""]
            row += [str(result.sizes[i]), *self._passed_limit(i), *self._shift(i)]
            if causes:
                ratio = result.spread_ratios[i]
                row += [
                    result.causes[i] or "",
                    "" if math.isnan(ratio) else f"{rounded(ratio, 2)} times",
                ]
            rows.append([*row, self._note(i)])
        return without_empty_columns(rows)

    def episodes(self, most: int) -> Grid:
        """The latest first."""
        measure = self.result.measure
        rows = [["episode from", "to", "direction", "shift", "95% interval", "spread"]]
        for each in self.result.episodes[::-1][:most]:
            row = [each.first + " (reference)" * each.began_in_reference, each.last or "it lasts"]
            shift = "" if each.shift is None else measure.change(each.shift)
            ends = (
                ""
                if each.low is None or each.high is None
                else interval(measure, each.low, each.high)
            )
            ratio = f"{rounded(each.spread_ratio, 2)} times" if each.spread_ratio else ""
            rows.append([*map(printable, row), each.direction, shift, ends, ratio])
        return without_empty_columns(rows)

    def key_to_signals(self, most: int) -> list[str]:
        """What the numbers in that table mean."""
        result, measure = self.result, self.result.measure
        unit = "percentage points" if measure.shown_in == "%" else measure.shown_in
        whose = f" of up to {result.recent} recent subgroups" if result.recent > 1 else ""
        said = ["The latest come first."] * self._latest_first(most)
        said += ["The statistic is the share of pairs that the new values won."] * self.percent
        if not np.isnan(result.shifts[:, 0]).all():
            said.append(
                f"A shift is the distance{whose} from the reference, in {unit or DATA_UNITS}."
            )
        if "spread" in result.causes:
            said.append(
                f"A spread is that{whose or ' of the subgroup'}, as a multiple of the reference's."
            )
        if result.falling_back.any():
            said.append(
                f"Where it says {FALLING_BACK}, the values are good again, but the average lags."
            )
        if result.stray.any():
            said.append("A stray signal did not last, and is no stronger than a false alarm.")
        if self._tells_causes:
            said.append(
                "Either change can pass either limit, so the cause is judged from the values."
            )
        return list(map(printable, said))

    def limits(self) -> Grid:
        result, tally = self.result, np.bincount(self.result.sizes)
        columns = [(panel, side) for panel in result.panels for side in _sides(panel)]
        headings = [_heading(panel, side) for panel, side in columns]
        rows = [["n", "subgroups", *headings, "ARL0", "source"]]
        for n, each in result.limits.items():
            lines = [(panel, getattr(panel.lines[n], side)) for panel, side in columns]
            texts = [
                "none" if line is None else self._number(panel, line, n) for panel, line in lines
            ]
            rate = "about " * result.design.correlated + rounded(each.arl0)
            rate = rate if has_a_rate(result) else "unknown"
            rows.append([str(n), f"{tally[n]:,}", *texts, rate, each.source])
        return rows

    def subgroups(self, most: int) -> Grid:
        """The latest, if there are too many."""
        result = self.result
        parts = [
            (panel, part) for panel in result.panels for part in ("statistics", *_sides(panel))
        ]
        columns = [(panel, getattr(panel, part)) for panel, part in parts]
        rows = [["subgroup", "verdict", "n", *(_heading(panel, part) for panel, part in parts)]]
        far = set(outliers_of(result).indices.tolist())
        for i in range(max(len(result) - most, 0), len(result)):
            n = int(result.sizes[i])
            word = "within limits" if result.judged[i] else "not judged" if n else "empty"
            way = FALLING_BACK if result.falling_back[i] else result.direction(i)
            verdict = (f"signal, {way}" if result.signals[i] else word) + ", outlier" * (i in far)
            texts = [self._number(panel, values[i], n) for panel, values in columns]
            rows.append([printable(result.subgroups.label(i)), verdict, str(n), *texts])
        return rows

    def reference(self, most: int) -> Grid:
        """The Phase I chart."""
        chart = self.result.reference
        words = np.where(np.isnan(chart.limits), "", "within limits").astype(object)
        words[chart.excluded] = "excluded"
        for finding in chart.findings:
            words[chart.places(finding)] = f"{finding.kind}, {finding.direction}"
        rows = [["subgroup", "verdict", "n", "mean rank, standardised", "limit"]]
        for i in range(min(len(words), most)):
            statistic, limit = chart.statistics[i], chart.limits[i]
            numbers = ["" if math.isnan(statistic) else f"{statistic:+.3f}"]
            numbers.append("" if math.isnan(limit) else f"{limit:.3f}")
            label, n = printable(chart.subgroups.label(i)), str(chart.subgroups.sizes[i])
            rows.append([label, words[i], n, *numbers])
        return without_empty_columns(rows)

    @property
    def _tells_causes(self) -> bool:
        return self.result.design.spread or "spread" in self.result.causes

    def _note(self, index: int) -> str:
        if self.result.falling_back[index]:
            return FALLING_BACK
        return "stray" if self.result.stray[index] else ""

    def _latest_first(self, most: int) -> bool:
        count = int(self.result.signals.sum())
        return count > 1 and (is_long(self.result) or count > min(most, MANY_SIGNALS))

    def _passed_limit(self, i: int) -> list[str]:
        """The statistic and its limit; of two, on the panel that goes with the cause."""
        result = self.result
        tripped = [panel for panel in result.panels if panel.above[i] or panel.below[i]]
        panel = next((each for each in tripped if each.watches == result.causes[i]), tripped[0])
        limit = panel.ucl[i] if panel.above[i] else panel.lcl[i]
        unit, n = (" points" if panel.watches == "spread" else ""), int(result.sizes[i])
        return [self._number(panel, value, n) + unit for value in (panel.statistics[i], limit)]

    def _shift(self, index: int) -> list[str]:
        (shift, low, high), measure = self.result.shifts[index], self.result.measure
        return (
            ["", ""] if math.isnan(shift) else [measure.change(shift), interval(measure, low, high)]
        )

    def _number(self, panel: Panel, value: float, n: int) -> str:
        """A statistic or a limit, with enough digits to tell the two apart."""
        if math.isnan(value):
            return ""
        if panel.scale == "data":
            return self.result.measure.text(round(value, decimals_for(self.result)), 15)
        if panel.watches == "spread":
            return f"{value:.4f}" if panel.scale == "share" else f"{round(value, 3):.12g}"
        if not self.percent:
            return f"{value:.6f}" if panel.scale == "share" else f"{value:.12g}"
        if panel.scale == "share":
            return f"{value:.4%}"
        return f"{value / (self.result.m * n):.2%}"


def _sides(panel: Panel) -> tuple[str, ...]:
    """A narrower spread is not watched."""
    return ("lcl", "ucl") if panel.watches == "location" else ("ucl",)


def _heading(panel: Panel, part: str) -> str:
    if panel.watches == "location":
        return "statistic" if part == "statistics" else part
    return panel.watches if part == "statistics" else f"{panel.watches} {part}"


def decimals_for(result: Outcome) -> int:
    """For numbers in the data's units: a hundred thousandth of the reference's ordinary range."""
    core = core_of(result)
    return 5 - math.floor(math.log10(core[-1] / 2 - core[0] / 2) + math.log10(2))


def fence_text(result: Outcome, fence: float) -> str:
    """To about a thousandth of the reference's range."""
    return result.measure.text(round(fence, decimals_for(result) - 3), 15)
