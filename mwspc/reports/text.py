"""The summary, as plain text for a terminal.

The present state comes first, then what to look at, and then one line on what was read. The
details add the design, the limits and every note.
"""

import textwrap
from collections.abc import Iterable, Sequence

from mwspc.core.messages import Like, Message, Options, of_level
from mwspc.core.wording import columns, printable
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnySet, once_a_kind, outcomes_of, said_by_charts
from mwspc.reports import capability, headline, overview, sentences
from mwspc.reports.tables import MANY_SIGNALS, Grid, Tables

WIDTH = 100
BRIEF, OF_NOTES = 79, 40  # words
MOST_EPISODES, FEWEST_SIGNALS, USUAL_SIGNALS = 5, 5, 10  # rows
MOST_CHARTS, MOST_REMARKS, MOST_DETAILED = 40, 15, 6  # in the summary of several charts
FEWEST_CHARTS = 5  # in its table, which lists clear ones only up to this
ELSEWHERE = "the CSV and JSON outputs list them all"
LEADS = {"doubt": "Doubt: ", "warning": "Warning: "}
GLUE = (
    "\ufdd0"  # no character at all, by Unicode's rules; it stands for a space until lines are cut
)


class _Unbroken(Like):
    """Keeps options on one line with their values, so that they can be copied."""

    def setting(self, options: Options) -> str:
        return self._front.setting(options).replace(" ", GLUE)


def summary(result: Outcome, details: bool, with_commands: bool = False) -> str:
    tables = Tables.of(result)
    parts = [_wrapped(printable(result.title))] if result.title else []
    parts.append(_wrapped(headline.verdict(result)))
    for each in of_level(result.messages, "doubt", "warning"):
        command = f"\n  {each.command}" if with_commands and each.command else ""
        parts.append(_paragraph(each, LEADS[each.level]) + command)
    parts += _what_moved(tables, MANY_SIGNALS if details else USUAL_SIGNALS, details)
    parts += map(_wrapped, filter(None, [capability.in_brief(result)]))
    parts += [_paragraph(each, "") for each in _notices(result, details)]
    if not details:
        return _ending(parts, sentences.what_was_read(result), result.messages)
    if result.specification.lines:
        parts.append(_wrapped(printable(sentences.specification(result))))
    parts.append(_wrapped(" ".join(sentences.false_alarms(result))))
    if result.limits:
        parts.append(_indented(columns(tables.limits(), 0)))
    said = [*sentences.about_the_data(result), f"Baseline fingerprint: {result.fingerprint}."]
    return "\n\n".join([*parts, "\n".join(map(_wrapped, said))])


def set_summary(results: AnySet, details: bool, with_commands: bool = False) -> str:
    parts = [_wrapped(printable(results.title))] if results.title else []
    expected = overview.expected(results) if details or results.status == "signal" else None
    parts.append(_wrapped(" ".join(filter(None, [overview.verdict(results), expected]))))
    parts += _some(overview.failures(results))
    parts.append(_charts(results, details))
    if results.stage_shifts:
        shifts = _table(overview.stage_table(results), len(results.columns) + 1, MOST_CHARTS)
        parts.append(f"From each stage's reference to the next:\n{shifts}")
    parts += _of_the_worst(results, details)
    gathered = said_by_charts if details else once_a_kind
    parts += _some(gathered(results, lambda each: of_level(each.messages, "doubt")), "Doubt: ")
    warnings = gathered(results, lambda each: of_level(each.messages, "warning"))
    parts += _some([*overview.shared_warnings(results), *warnings], "Warning: ")
    if with_commands and (commands := overview.commands(results)):
        parts.append(f"To follow up these warnings:\n{_indented(commands)}")
    parts += _some(gathered(results, lambda each: _notices(each, details)))
    if not details:
        notes = overview.each_kind_of_message(results)
        return _ending(parts, overview.what_was_read(results), notes)
    parts.append(_wrapped(" ".join(overview.design(results))))
    said = [sentences.caption_of_set(results), *overview.notes(results)]
    return "\n\n".join([*parts, "\n".join(map(_wrapped, said))])


def _ending(parts: list[str], read: str, messages: Sequence[Message]) -> str:
    """Notes must not make a brief summary long. Beside a long one, a few cost little."""
    room = BRIEF - len(" ".join([*parts, read]).split())
    notes = sentences.notes_within(messages, room if room >= 0 else OF_NOTES)
    return "\n\n".join([*parts, _wrapped(" ".join([read, *notes]))])


def _notices(result: Outcome, details: bool) -> list[Message]:
    """With no new data, the design is still being chosen, so they are given in full."""
    found = sentences.notices(result)
    return found if details or not len(result) else [each.gist() for each in found]


def _what_moved(tables: Tables, most: int, details: bool) -> list[str]:
    result, parts = tables.result, []
    if result.episodes:
        lines = columns(tables.episodes(MOST_EPISODES), left=3)
        if (more := len(result.episodes) - MOST_EPISODES) > 0:
            lines.append(f"... and {more:,} earlier; the JSON output lists them all.")
        parts.append(_indented(lines))
        most = max(most - len(lines) - 1, FEWEST_SIGNALS)  # the two tables share one screen
    if count := int(result.signals.sum()):
        lines = columns(tables.signals(most, statistics=details), left=2)
        if count > most:
            lines.append(f"... and {count - most:,} more; {ELSEWHERE}.")
        parts.append(_indented(lines + tables.key_to_signals(most, statistics=details)))
    rows, count = tables.single_values(FEWEST_SIGNALS)
    if count and result.subgroups.rows is not None:  # else the headline has all that it would add
        rest = [f"... and {count - len(rows) + 1:,} more subgroups."] * (count >= len(rows))
        parts.append(_indented(columns(rows, left=len(rows[0]) - 1) + rest))
    return parts + list(map(_wrapped, sentences.size_of_a_change(result)))


def _charts(results: AnySet, details: bool) -> str:
    """Clear ones are only counted, unless they have a capability to show."""
    rows, members = overview.table(results), overview.in_order(results)
    left = overview.columns_of_words(results, rows)
    telling = sum(each.reasons[0].status != "clear" for each in members)
    shown = max(telling, FEWEST_CHARTS)
    is_whole = details or "Ppk" in rows[0] or len(results.series) == 1
    if is_whole or telling > MOST_CHARTS or shown >= len(members):
        return _table(rows, left, MOST_CHARTS)
    rest = f"... and {len(members) - shown:,} more that are clear."
    return _indented([*columns(rows[: shown + 1], left), rest])


def _of_the_worst(results: AnySet, details: bool) -> list[str]:
    parts = []
    for series in overview.worst_series(results)[:MOST_DETAILED]:
        made = [(member.name, member.result) for member in series if member.result is not None]
        for name, result in made:
            if result.signals.any() or result.change or headline.about_single_values(result):
                tables = Tables.of(result, outcomes_of(series))
                heading = _wrapped(f"{printable(name)}: {headline.verdict(result)}")
                more = _what_moved(tables, FEWEST_SIGNALS, details) if details else []
                parts.append("\n".join([heading, *more]))
    return parts


def _some(messages: Sequence[Message], lead: str = "") -> list[str]:
    parts = [_paragraph(message, lead) for message in messages[:MOST_REMARKS]]
    more = len(messages) - len(parts)
    return parts + ([f"... and {more:,} more; the JSON output lists them all."] if more else [])


def _paragraph(message: Message, lead: str) -> str:
    return _wrapped(lead + printable(message.worded(_Unbroken(message.front)))).replace(GLUE, " ")


def _table(rows: Grid, left: int, most: int) -> str:
    more = len(rows) - 1 - most
    rest = [f"... and {more:,} more; the HTML and JSON outputs list them all."] if more > 0 else []
    return _indented(columns(rows[: most + 1], left) + rest)


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)
