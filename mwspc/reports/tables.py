"""A report's tables, as rows of text under a row of headings.

A signal is given in the data's units, as in the picture. The statistics themselves are for the
details, where each panel adds its own columns, with digits enough to tell one from its limit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mwspc.charts.panels import Panel, location_of
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.wording import listed, printable, rounded
from mwspc.findings import levels
from mwspc.findings.outcome import Outcome, has_a_rate
from mwspc.findings.spreads import while_wider
from mwspc.reports.numbers import LevelText, decimals_for, in_percent, interval

TextTable = list[list[str]]
DATA_UNITS = "the data's units"
FALLING_BACK = "falling back"
LONG = 0.5  # expected false alarms, from which on an early signal says little
MANY_SIGNALS = 20
MOST_VALUES, FEW_VALUES = 100, 3  # that are listed of one subgroup, on a page and in a terminal
MOST_EXTRA = 6  # digits, to tell a level from its limit


def is_long(result: Outcome) -> bool:
    """Whether the latest signals matter more than the first."""
    return result.expected_false_alarms >= LONG


def without_empty_columns(rows: TextTable) -> TextTable:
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

    def signals(self, most: int, statistics: bool = False, values: bool = False) -> TextTable:
        """With the `statistics` that passed their limits, or the subgroups' `values`, if asked."""
        result, which = self.result, np.flatnonzero(self.result.signals)
        shown = which[::-1][:most] if self._latest_first(most) else which
        groups, tells_causes = result.record.measured, self._tells_causes
        is_mixed = len(np.unique(groups.sizes[groups.sizes > 0])) > 1
        headings = ["subgroup", "direction", "n", self._median_heading, "level", "limit"]
        headings += ["shift", "95% interval", "cause", "spread", "statistic", "its limit"]
        rows = [[*headings, self._row_heading, "note", "values"]]
        for i in shown.tolist():
            ratio = result.spread_ratios[i]
            row = [printable(groups.label(i)), result.direction(i) or ""]
            size = str(groups.sizes[i]) if is_mixed else ""
            cause = result.causes[i] if tells_causes else None
            row += [size, self._median(i), *self._level_and_limit(i), *self._shift(i), cause or ""]
            row.append("" if math.isnan(ratio) else f"{rounded(ratio, 2)} times")
            row += self._passed_limit(i) if statistics else ["", ""]
            row += [_row(groups, i), self._note(i), self._values(groups, i) if values else ""]
            rows.append(row)
        return without_empty_columns(rows)

    def single_values(self, most: int, values: bool = False) -> tuple[TextTable, int]:
        """The latest subgroups with outliers or values out of specification; and their count."""
        result, measure = self.result, self.result.measure
        new, old = result.record.measured, levels.measured_reference(result)
        far, outside = result.beyond_fences, result.beyond_specification
        which = np.union1d(far.indices, outside.indices if len(result) else []).astype(int)
        found = [(new, i, far.within(i)) for i in which[::-1][:most].tolist()]
        own = result.reference.outliers
        kept = np.flatnonzero(~result.reference.excluded)
        earlier = {each.index for each in own} | set([] if len(result) else kept[outside.indices])
        for i in sorted(earlier, reverse=True)[: most - len(found)]:
            found.append((old, i, [each for each in own if each.index == i]))
        rows = [["subgroup", "outliers", "out of specification", self._row_heading, "values"]]
        named = MOST_VALUES if values else FEW_VALUES
        for groups, i, outliers in found:
            held = groups.between(i, i + 1).values
            bad = held[result.specification.rejects(held)].tolist()
            names = []
            for each in outliers:
                text = measure.text(each.value)
                names.append(f"median {text}" if each.median else text)
            label = printable(groups.label(i))
            if groups is old:
                label += " (reference)"
            row = [label, listed(names, named), listed(list(map(measure.text, bad)), named)]
            rows.append([*row, _row(groups, i), self._values(groups, i) if values else ""])
        return without_empty_columns(rows), len(which) + len(earlier)

    def episodes(self, most: int) -> TextTable:
        """The latest first."""
        measure = self.result.measure
        rows = [["episode from", "to", "found at", "direction", "shift", "95% interval", "spread"]]
        for each in self.result.episodes[::-1][:most]:
            first = each.first
            if each.began_in_reference:
                first += " (reference)"
            row = [first, each.last or "it lasts", each.found or ""]
            shift = "" if each.shift is None else measure.change(each.shift)
            ends = (
                ""
                if each.low is None or each.high is None
                else interval(measure, each.low, each.high)
            )
            ratio = f"{rounded(each.spread_ratio, 2)} times" if each.spread_ratio else ""
            rows.append([*map(printable, row), each.direction, shift, ends, ratio])
        return without_empty_columns(rows)

    def key_to_signals(self, most: int, statistics: bool = False) -> list[str]:
        """What the numbers in that table mean."""
        result, measure = self.result, self.result.measure
        unit = "percentage points" if measure.shown_in == "%" else measure.shown_in
        whose = f" of up to {result.recent} recent subgroups" if result.recent > 1 else ""
        said = []
        if self._latest_first(most):
            said.append("The latest come first.")
        if statistics and self.percent:
            said.append("The statistic is the share of pairs that the new values won.")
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
            said.append("A stray signal did not last, and could be a false alarm.")
        return list(map(printable, said))

    def limits(self) -> TextTable:
        result, tally = self.result, np.bincount(self.result.sizes)
        columns = [(panel, side) for panel in result.panels for side in _sides(panel)]
        headings = [_heading(panel, side) for panel, side in columns]
        is_ranked = location_of(result.panels).scale != "data"
        if is_ranked:
            headings += ["level lcl", "level ucl"]
        rows = [["n", "subgroups", *headings, "ARL0", "source"]]
        for n, each in result.limits.items():
            lines = [(panel, getattr(panel.lines[n], side)) for panel, side in columns]
            texts = [
                "none" if line is None else self._number(panel, line, n) for panel, line in lines
            ]
            if is_ranked:
                texts += [self._level(line) or "none" for line in levels.level_limits(result, n)]
            if not has_a_rate(result):
                rate = "unknown"
            elif result.design.correlated:
                # Residuals are only nearly independent, so their rate is only nearly the design's.
                rate = f"about {rounded(each.arl0)}"
            else:
                rate = rounded(each.arl0)
            rows.append([str(n), f"{tally[n]:,}", *texts, rate, each.source])
        return rows

    def subgroups(self, most: int) -> TextTable:
        """The latest, if there are too many."""
        result = self.result
        parts = [
            (panel, part) for panel in result.panels for part in ("statistics", *_sides(panel))
        ]
        columns = [(panel, getattr(panel, part)) for panel, part in parts]
        headings = ["subgroup", "verdict", "n", *(_heading(panel, part) for panel, part in parts)]
        rows = [[*headings, self._median_heading, "level", self._row_heading]]
        far = set(result.beyond_fences.indices.tolist())
        for i in range(max(len(result) - most, 0), len(result)):
            n = int(result.sizes[i])
            verdict = self._verdict(i)
            if i in far:
                verdict += ", outlier"
            texts = [self._number(panel, values[i], n) for panel, values in columns]
            texts += [self._median(i), self._level(result.levels[i]), _row(result.subgroups, i)]
            rows.append([printable(result.subgroups.label(i)), verdict, str(n), *texts])
        return without_empty_columns(rows)

    def reference(self, most: int) -> TextTable:
        """The Phase I chart."""
        chart = self.result.reference
        words = np.where(np.isnan(chart.limits), "", "within limits").astype(object)
        words[chart.excluded] = "excluded"
        for finding in chart.findings:
            words[chart.places(finding)] = f"{finding.kind}, {finding.direction}"
        rows = [["subgroup", "verdict", "n", "mean rank, standardised", "limit"]]
        rows[0] += ["median", "level", self._row_heading]
        groups, own = levels.measured_reference(self.result), levels.reference_levels(self.result)
        for i in range(min(len(words), most)):
            statistic, limit = chart.statistics[i], chart.limits[i]
            numbers = ["" if math.isnan(statistic) else f"{statistic:+.3f}"]
            numbers.append("" if math.isnan(limit) else f"{limit:.3f}")
            label, n = printable(chart.subgroups.label(i)), str(chart.subgroups.sizes[i])
            median = self.result.measure.text(groups.median_of_each[i]) if groups.sizes[i] else ""
            numbers += [median, self._level(own.values[i]), _row(groups, i)]
            rows.append([label, words[i], n, *numbers])
        return without_empty_columns(rows)

    @cached_property
    def _level(self) -> LevelText:
        return LevelText.of(self.result)

    def _verdict(self, i: int) -> str:
        result = self.result
        if result.signals[i]:
            way = FALLING_BACK if result.falling_back[i] else result.direction(i)
            return f"signal, {way}"
        if result.judged[i]:
            return "within limits"
        if result.sizes[i] > 0:
            return "not judged"
        return "empty"

    def _level_and_limit(self, i: int) -> list[str]:
        result, panel = self.result, location_of(self.result.panels)
        if not panel.signals[i]:
            return [self._level(result.levels[i]), ""]
        pair = result.levels[i], (result.level_ucl if panel.above[i] else result.level_lcl)[i]
        apart = (x for x in range(MOST_EXTRA) if self._level(pair[0], x) != self._level(pair[1], x))
        extra = next(apart, 0)
        return [self._level(each, extra) for each in pair]

    @cached_property
    def _median_heading(self) -> str:
        return "median" if self.result.record.measured.sizes.max(initial=0) > 1 else "value"

    @property
    def _row_heading(self) -> str:
        return "first row" if self._median_heading == "median" or not len(self.result) else "row"

    def _median(self, i: int) -> str:
        median = self.result.subgroup_medians[i]
        return "" if math.isnan(median) else self.result.measure.text(median)

    def _values(self, groups: Subgroups, i: int) -> str:
        """Where there are several, since a single one has its own column."""
        if groups.sizes[i] <= 1:
            return ""
        values = groups.between(i, i + 1).values.tolist()
        text = ", ".join(map(self.result.measure.text, values[:MOST_VALUES]))
        if len(values) > MOST_VALUES:
            text += f" and {len(values) - MOST_VALUES:,} more"
        return text

    @property
    def _tells_causes(self) -> bool:
        """With the spread panel, the direction does."""
        return not self.result.design.spread and "spread" in self.result.causes

    def _note(self, index: int) -> str:
        if self.result.falling_back[index]:
            return FALLING_BACK
        if self.result.stray[index]:
            return "stray"
        if self.result.causes[index] != "location":
            return ""
        if self._while_wider[index]:
            return "while wider"
        return "" if location_of(self.result.panels).signals[index] else "by extreme values"

    @cached_property
    def _while_wider(self) -> Booleans:
        return while_wider(self.result)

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


def _row(groups: Subgroups, i: int) -> str:
    return "" if groups.rows is None or math.isnan(groups.rows[i]) else f"{groups.rows[i]:.0f}"


def _sides(panel: Panel) -> tuple[str, ...]:
    """A narrower spread is not watched."""
    return ("lcl", "ucl") if panel.watches == "location" else ("ucl",)


def _heading(panel: Panel, part: str) -> str:
    if panel.watches == "location":
        return "statistic" if part == "statistics" else part
    return panel.watches if part == "statistics" else f"{panel.watches} {part}"
