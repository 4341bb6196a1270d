"""The terminal summary."""

import re
import textwrap

from mwspc.charts.outcome import Outcome
from mwspc.reports import findings
from mwspc.wording import columns, printable

MOST_SIGNALS = 20


def summary(outcome: Outcome) -> str:
    parts = [_wrapped(f"Doubt: {printable(doubt)}") for doubt in outcome.doubts]
    parts.append(_wrapped(findings.verdict(outcome)))
    if rows := findings.signal_rows(outcome, MOST_SIGNALS):
        lines = columns([findings.SIGNAL_HEADINGS, *rows], left=2)
        if more := outcome.signals.sum() - len(rows):
            lines.append(f"... and {more:,} more; the CSV and JSON outputs list them all.")
        lines.append(f"{printable(findings.meaning_of_shift(outcome))}.")
        parts.append("\n".join(f"  {line}" for line in lines))
    parts += [_wrapped(f"Warning: {warning}") for warning in findings.other_warnings(outcome)]
    parts.append(_wrapped(" ".join(findings.false_alarms(outcome))))
    if rows := findings.limit_rows(outcome):
        parts.append(
            "\n".join(f"  {line}" for line in columns([findings.LIMIT_HEADINGS, *rows], 0))
        )
    parts.append("\n".join(map(_wrapped, findings.about_the_data(outcome))))
    return "\n\n".join(parts)


def _wrapped(text: str) -> str:
    """A flag stays on one line with its value and the next flag, so that they can be copied."""
    glued = re.sub(
        r"--[a-z-]+ \S+( --[a-z-]+ \S+)*", lambda flags: flags[0].replace(" ", "\0"), text
    )
    lines = textwrap.fill(glued, 100, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")
