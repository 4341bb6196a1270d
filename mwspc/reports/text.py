"""The terminal summary."""

import re
import textwrap
from typing import TYPE_CHECKING

from mwspc.reports import findings
from mwspc.wording import columns, printable

if TYPE_CHECKING:
    from mwspc.charts.result import ChartResult

MOST_SIGNALS = 20


def summary(result: "ChartResult") -> str:
    parts = [_wrapped(result.notice)] if result.notice else []
    parts += [_wrapped(f"Doubt: {printable(doubt)}") for doubt in result.doubts]
    parts.append(_wrapped(findings.verdict(result)))
    if rows := findings.signal_rows(result, MOST_SIGNALS):
        lines = columns([findings.SIGNAL_HEADINGS, *rows], left=2)
        if more := result.signals.sum() - len(rows):
            lines.append(f"... and {more:,} more; the CSV and JSON outputs list them all.")
        lines.append(f"{printable(findings.meaning_of_shift(result))}.")
        parts.append("\n".join(f"  {line}" for line in lines))
    parts += [_wrapped(f"Warning: {warning}") for warning in findings.other_warnings(result)]
    parts.append(_wrapped(" ".join(findings.false_alarms(result))))
    if rows := findings.limit_rows(result):
        parts.append(
            "\n".join(f"  {line}" for line in columns([findings.LIMIT_HEADINGS, *rows], 0))
        )
    parts.append("\n".join(map(_wrapped, findings.about_the_data(result))))
    return "\n\n".join(parts)


def _wrapped(text: str) -> str:
    """A flag stays on one line with its value and the next flag, so that they can be copied."""
    glued = re.sub(
        r"--[a-z-]+ \S+( --[a-z-]+ \S+)*", lambda flags: flags[0].replace(" ", "\0"), text
    )
    lines = textwrap.fill(glued, 100, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")
