"""The terminal summary."""

import re
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mwspc.reports import findings, tables
from mwspc.wording import columns, printable

if TYPE_CHECKING:
    from mwspc.charts.result import ChartResult

MOST_SIGNALS = 20


def summary(result: "ChartResult", advice: Mapping[str, str] | None = None) -> str:
    """`advice` has a line to follow some of the warnings."""
    parts = [_wrapped(result.notice)] if result.notice else []
    parts += [_wrapped(f"Doubt: {printable(doubt)}") for doubt in result.doubts]
    parts.append(_wrapped(findings.verdict(result)))
    if result.signals.any():
        rows = tables.signals(result, MOST_SIGNALS)
        lines = columns(rows, left=2)
        if more := result.signals.sum() - len(rows[1:]):
            lines.append(f"... and {more:,} more; the CSV and JSON outputs list them all.")
        parts.append(_indented(lines + tables.key_to_signals(result)))
    for warning in result.warnings[len(result.doubts) :]:
        parts.append(_wrapped(f"Warning: {printable(warning)}"))
        if advice and warning in advice:
            parts[-1] += f"\n  {printable(advice[warning])}"
    parts.append(_wrapped(" ".join(findings.false_alarms(result))))
    if result.limits:
        parts.append(_indented(columns(tables.limits(result), 0)))
    parts.append("\n".join(map(_wrapped, findings.about_the_data(result))))
    return "\n\n".join(parts)


def _indented(lines: list[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)


def _wrapped(text: str) -> str:
    """A flag stays on one line with its value and the next flag, so that they can be copied."""
    together = r"--[a-z-]+ \S+( --[a-z-]+ \S+)*|\bp [<=] 0"
    glued = re.sub(together, lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.fill(glued, 100, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")
