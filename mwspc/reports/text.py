"""The terminal summary."""

import textwrap

from mwspc.charts.outcome import Outcome
from mwspc.reports import findings
from mwspc.wording import columns, printable

MOST_SIGNALS = 20


def summary(outcome: Outcome) -> str:
    parts = [_wrapped(findings.verdict(outcome))]
    if rows := findings.signal_rows(outcome, MOST_SIGNALS):
        lines = columns([findings.SIGNAL_HEADINGS, *rows], left=2)
        if more := outcome.signals.sum() - len(rows):
            lines.append(f"... and {more:,} more; the CSV and JSON outputs list them all.")
        lines.append("A shift is the distance from the reference, in the data's units.")
        parts.append("\n".join(f"  {line}" for line in lines))
    parts += [_wrapped(f"Warning: {printable(warning)}") for warning in outcome.warnings]
    parts.append(_wrapped(" ".join(findings.false_alarms(outcome))))
    if rows := findings.limit_rows(outcome):
        parts.append(
            "\n".join(f"  {line}" for line in columns([findings.LIMIT_HEADINGS, *rows], 0))
        )
    parts.append("\n".join(map(_wrapped, findings.about_the_data(outcome))))
    return "\n\n".join(parts)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)
