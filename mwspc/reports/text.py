"""The summary, as plain text for a terminal.

The present state comes first, then what to look at, and then one line on what was read. The
details add the design, the limits and every note.
"""

import textwrap
from collections.abc import Iterable, Sequence

from mwspc.core.messages import Like, Message, Options, of_level
from mwspc.core.wording import columns, printable
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnySet, Monitored, once_a_kind, outcomes_of, said_by_charts
from mwspc.reports import capability, headline, overview, sentences
from mwspc.reports.tables import MANY_SIGNALS, Tables, TextTable

WIDTH = 100
BRIEF, OF_NOTES = 79, 40  # words
MOST_EPISODES, FEWEST_SIGNALS, USUAL_SIGNALS = 5, 5, 10  # rows
MOST_CHARTS, MOST_REMARKS, MOST_DETAILED = 40, 15, 6  # in the summary of several charts
FEWEST_CHARTS = 5  # in its table, which lists clear ones only up to this
ELSEWHERE = "the CSV and JSON outputs list them all"
GLUE = (
    "\ufdd0"  # no character at all, by Unicode's rules; it stands for a space until lines are cut
)


class _Unbroken(Like):
    """Keeps options on one line with their values, so that they can be copied."""

    def setting(self, options: Options) -> str:
        return self._front.setting(options).replace(" ", GLUE)


def summary(results: AnySet, details: bool, with_commands: bool = False) -> str:
    parts = [wrapped(printable(results.title))] if results.title else []
    lead = overview.in_sentences(results)
    if details or results.status == "signal":
        lead += filter(None, [overview.expected(results)])
    parts.append(wrapped(" ".join(lead)))
    if results.alone is None:
        parts += _chart_by_chart(results, details)
    parts += _warnings(results, details, with_commands)
    if results.alone is not None:
        most = MANY_SIGNALS if details else USUAL_SIGNALS
        parts += _what_moved(Tables.of(results.alone), most, details)
        parts += map(wrapped, filter(None, [capability.in_brief(results.alone)]))
    gathered = said_by_charts if details else once_a_kind
    parts += _some(gathered(results, lambda each: _notices(each, details)))
    parts += _in_detail(results) if details else [_ending(results, parts)]
    return "\n\n".join(parts)


def _chart_by_chart(results: AnySet, details: bool) -> list[str]:
    parts = [*_some(overview.failures(results)), _charts(results, details)]
    if results.stage_shifts:
        shifts = _table(overview.stage_table(results), len(results.columns) + 1, MOST_CHARTS)
        parts.append(f"From each stage's reference to the next:\n{shifts}")
    parts += _of_the_worst(results, details)
    # Somebody has to see to each of a monitor's events, so none is left out.
    monitored = [each for each in overview.in_order(results) if isinstance(each, Monitored)]
    events = [
        printable(
            f"{each.name}: {event.text} [event {event.id}{', acknowledged' * event.acknowledged}]"
        )
        for each in monitored
        for event in (*each.open, *each.unseen)
    ]
    if events:
        parts.append("\n".join(wrapped(each, indent="  ") for each in events))
    return parts


def _warnings(results: AnySet, details: bool, with_commands: bool) -> list[str]:
    """The doubts come first."""
    gathered = said_by_charts if details else once_a_kind
    doubts = gathered(results, lambda each: of_level(each.messages, "doubt"))
    warnings = overview.shared_warnings(results)
    warnings += gathered(results, lambda each: of_level(each.messages, "warning"))
    # Among several charts, commands have to be put together so that they suit all.
    under_each = with_commands and results.alone is not None
    parts = _some(doubts, "Doubt: ", under_each) + _some(warnings, "Warning: ", under_each)
    if with_commands and not under_each and (commands := overview.commands(results)):
        parts.append(f"To follow up these warnings:\n{_indented(commands)}")
    return parts


def _in_detail(results: AnySet) -> list[str]:
    """The design, and then the data."""
    if (result := results.alone) is None:
        parts = [wrapped(" ".join(overview.design(results)))]
        said = [sentences.caption(results), *overview.notes(results)]
    else:
        parts = [wrapped(" ".join(sentences.false_alarms(result)))]
        if result.specification.lines:
            parts.insert(0, wrapped(printable(sentences.specification(result))))
        if result.limits:
            parts.append(_indented(columns(Tables.of(result).limits(), 0)))
        said = [*sentences.about_the_data(result), f"Baseline fingerprint: {result.fingerprint}."]
    return [*filter(None, parts), "\n".join(map(wrapped, said))]


def _ending(results: AnySet, parts: list[str]) -> str:
    """Notes must not make a brief summary long. Beside a long one, a few cost little."""
    read = overview.what_was_read(results)
    room = BRIEF - len(" ".join([*parts, read]).split())
    messages = overview.each_kind_of_message(results)
    notes = sentences.notes_within(messages, room if room >= 0 else OF_NOTES)
    return wrapped(" ".join([read, *notes]))


def _notices(result: Outcome, details: bool) -> list[Message]:
    """With no new data, the design is still being chosen, so they are given in full."""
    found = sentences.notices(result)
    return found if details or not len(result) else [each.gist() for each in found]


def _what_moved(tables: Tables, most: int, details: bool) -> list[str]:
    result, parts = tables.result, []
    if result.episodes:
        lines = columns(tables.episodes(MOST_EPISODES), left=4)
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
        lines = columns(rows, left=len(rows[0]) - 1)
        if more := count - len(rows[1:]):
            lines.append(f"... and {more:,} more subgroups.")
        parts.append(_indented(lines))
    return parts


def _charts(results: AnySet, details: bool) -> str:
    """Clear ones are only counted, unless they have a capability or a latest subgroup to show."""
    rows, members = overview.table(results), overview.in_order(results)
    left = overview.columns_of_words(rows)
    telling = sum(each.status != "clear" for each in members)
    shown = max(telling, FEWEST_CHARTS)
    has_more_to_show = "Ppk" in rows[0] or "latest subgroup" in rows[0]
    is_whole = details or has_more_to_show or len(results.series) == 1
    if is_whole or telling > MOST_CHARTS or shown >= len(members):
        return _table(rows, left, MOST_CHARTS)
    rest = f"... and {len(members) - shown:,} more that are clear."
    return _indented([*columns(rows[: shown + 1], left), rest])


def _of_the_worst(results: AnySet, details: bool) -> list[str]:
    parts = []
    for series in overview.worst_series(results)[:MOST_DETAILED]:
        made = [(member.name, member.outcome) for member in series if member.outcome is not None]
        for name, result in made:
            if result.has_signalled or result.episodes or headline.about_single_values(result):
                tables = Tables.of(result, outcomes_of(series))
                heading = wrapped(f"{printable(name)}: {' '.join(headline.in_sentences(result))}")
                more = _what_moved(tables, FEWEST_SIGNALS, details) if details else []
                parts.append("\n".join([heading, *more]))
    return parts


def _some(messages: Sequence[Message], lead: str = "", with_commands: bool = False) -> list[str]:
    parts = []
    for message in messages[:MOST_REMARKS]:
        words = printable(message.worded(_Unbroken(message.front)))
        lines = [wrapped(lead + words).replace(GLUE, " ")]
        if with_commands and message.command:
            lines.append(f"  {message.command}")
        parts.append("\n".join(lines))
    if more := len(messages) - len(parts):
        parts.append(f"... and {more:,} more; the JSON output lists them all.")
    return parts


def _table(rows: TextTable, left: int, most: int) -> str:
    more = len(rows) - 1 - most
    rest = [f"... and {more:,} more; the HTML and JSON outputs list them all."] if more > 0 else []
    return _indented(columns(rows[: most + 1], left) + rest)


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)


def wrapped(text: str, indent: str = "") -> str:
    """The `indent` is of the lines after the first."""
    return textwrap.fill(
        text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
