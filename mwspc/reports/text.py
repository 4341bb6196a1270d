"""The terminal summary."""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from mwspc.reports import findings, overview
from mwspc.reports.tables import MANY_SIGNALS, Rows, Tables
from mwspc.wording import columns, printable

if TYPE_CHECKING:
    from mwspc.charts.many.result import ChartSet
    from mwspc.charts.result import ChartResult

Command = Callable[[dict[str, object]], str]  # from further options to a line that can be typed
# In the summary of several charts:
MOST_CHARTS, MOST_REMARKS, MOST_DETAILED, MOST_SIGNALS_OF_EACH = 40, 15, 6, 5
ELSEWHERE = "the CSV and JSON outputs list them all"


def summary(result: "ChartResult", command: Command | None = None) -> str:
    parts = [_wrapped(printable(text)) for text in (result.title, result.notice) if text]
    parts += [_wrapped(f"Doubt: {printable(doubt)}") for doubt in result.doubts]
    parts.append(_wrapped(findings.verdict(result)))
    tables = Tables.of(result)
    parts += _details(tables, MANY_SIGNALS)
    remedies = {concern.text: concern.options for concern in result.concerns if concern.options}
    for warning in result.warnings[len(result.doubts) :]:
        parts.append(_wrapped(f"Warning: {printable(warning)}"))
        if command and warning in remedies:
            parts[-1] += f"\n  {printable(command(remedies[warning]))}"
    parts.append(_wrapped(" ".join(findings.false_alarms(result))))
    if result.limits:
        parts.append(_indented(columns(tables.limits(), 0)))
    parts.append("\n".join(map(_wrapped, findings.about_the_data(result))))
    return "\n\n".join(parts)


def set_summary(results: "ChartSet", command: Command | None = None) -> str:
    parts = [_wrapped(printable(results.title))] if results.title else []
    parts.append(
        _wrapped(" ".join(filter(None, [overview.verdict(results), overview.expected(results)])))
    )
    parts.append(_table(overview.table(results), len(results.columns) + 1, MOST_CHARTS))
    if results.stage_shifts:
        shifts = _table(overview.stage_table(results), len(results.columns) + 1, MOST_CHARTS)
        parts.append(f"From each stage's reference to the next:\n{shifts}")
    parts += _some("", overview.failures(results))
    parts += _some("", overview.said_by_charts(results, lambda r: filter(None, [r.notice])))
    parts += _some("Doubt: ", overview.said_by_charts(results, lambda r: r.doubts))
    others = overview.said_by_charts(results, findings.other_warnings)
    parts += _some("Warning: ", [*results.shared_warnings, *others])
    if command and (remedies := overview.remedies(results)):
        lines = [printable(command(options)) for options in remedies]
        parts.append(f"To follow up these warnings:\n{_indented(lines)}")
    parts += _details_of_the_worst(results)
    parts.append(_wrapped(" ".join(overview.design(results))))
    parts.append(
        "\n".join(map(_wrapped, [findings.caption_of_set(results), *overview.notes(results)]))
    )
    return "\n\n".join(parts)


def _details(tables: Tables, most: int) -> list[str]:
    result, parts = tables.result, []
    if count := int(result.signals.sum()):
        lines = columns(tables.signals(most), left=2)
        if count > most:
            lines.append(f"... and {count - most:,} more; {ELSEWHERE}.")
        parts.append(_indented(lines + tables.key_to_signals(most)))
    elif not len(result) and result.reference.flagged.any():
        parts.append(_indented(columns(tables.reference(most, flagged_only=True), left=2)))
    return parts + list(map(_wrapped, findings.beside_the_verdict(result)))


def _details_of_the_worst(results: "ChartSet") -> list[str]:
    parts = []
    for series in overview.worst_series(results)[:MOST_DETAILED]:
        made = [(entry.name, entry.result) for entry in series if entry.result is not None]
        for name, result in made:
            tables = Tables.of(result, [other for _, other in made])
            notable = result.signals.any() or result.change or any(result.outside_specification)
            if (details := _details(tables, MOST_SIGNALS_OF_EACH)) and (notable or not len(result)):
                heading = _wrapped(f"{printable(name)}: {findings.verdict(result)}")
                parts.append("\n".join([heading, *details]))
    return parts


def _some(prefix: str, texts: list[str]) -> list[str]:
    parts = [_wrapped(prefix + printable(text)) for text in texts[:MOST_REMARKS]]
    more = len(texts) - len(parts)
    return parts + ([f"... and {more:,} more; the JSON output lists them all."] if more else [])


def _table(rows: Rows, left: int, most: int) -> str:
    more = len(rows) - 1 - most
    rest = [f"... and {more:,} more; the HTML and JSON outputs list them all."] if more > 0 else []
    return _indented(columns(rows[: most + 1], left) + rest)


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)


def _wrapped(text: str) -> str:
    """A flag stays on one line with its value and the next flag, so that they can be copied."""
    together = r"--[a-z-]+ \S+( --[a-z-]+ \S+)*|\bp [<=] 0"
    glued = re.sub(together, lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.fill(glued, 100, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")
