"""The summary, as plain text for a terminal.

It reads from the top in order of importance: what to know first, the verdict, the episodes and
signals, the warnings with the commands that follow them up, and last the design and the data.
"""

import textwrap
from collections.abc import Iterable, Sequence

from mwspc.messages import Front, Message, Options, of_level
from mwspc.reports import headline, overview, sentences
from mwspc.reports.tables import MANY_SIGNALS, Grid, Tables
from mwspc.results.outcome import Outcome
from mwspc.results.sets import AnySet, outcomes_of, said_by_charts
from mwspc.wording import columns, printable

WIDTH = 100
MOST_EPISODES, FEWEST_SIGNALS = 5, 5  # rows
MOST_CHARTS, MOST_REMARKS, MOST_DETAILED = 40, 15, 6  # in the summary of several charts
ELSEWHERE = "the CSV and JSON outputs list them all"
GLUE = (
    "\ufdd0"  # no character at all, by Unicode's rules; it stands for a space until lines are cut
)


class _Unbroken(Front):
    """Keeps options on one line with their values, so that they can be copied."""

    def __init__(self, front: Front) -> None:
        self._front = front

    def has(self, option: str) -> bool:
        return self._front.has(option)

    def name(self, option: str, to_give: bool = False) -> str:
        return self._front.name(option, to_give)

    def setting(self, options: Options) -> str:
        return self._front.setting(options).replace(" ", GLUE)


def summary(result: Outcome, with_commands: bool = False) -> str:
    def paragraphs(messages: Sequence[Message], lead: str) -> list[str]:
        return [
            _paragraph(each, lead)
            + (f"\n  {each.command}" if with_commands and each.command else "")
            for each in messages
        ]

    tables = Tables.of(result)
    parts = [_wrapped(printable(result.title))] if result.title else []
    parts += paragraphs(sentences.notices(result), "")
    parts += paragraphs(of_level(result.messages, "doubt"), "Doubt: ")
    parts += [_wrapped(headline.verdict(result)), *_details(tables, MANY_SIGNALS)]
    parts += paragraphs(of_level(result.messages, "warning"), "Warning: ")
    parts.append(_wrapped(" ".join(sentences.false_alarms(result))))
    if result.limits:
        parts.append(_indented(columns(tables.limits(), 0)))
    parts.append("\n".join(map(_wrapped, sentences.about_the_data(result))))
    return "\n\n".join(parts)


def set_summary(results: AnySet, with_commands: bool = False) -> str:
    parts = [_wrapped(printable(results.title))] if results.title else []
    parts.append(
        _wrapped(" ".join(filter(None, [overview.verdict(results), overview.expected(results)])))
    )
    parts += _some(overview.failures(results), "")
    rows = overview.table(results)
    parts.append(_table(rows, overview.columns_of_words(results, rows), MOST_CHARTS))
    if results.stage_shifts:
        shifts = _table(overview.stage_table(results), len(results.columns) + 1, MOST_CHARTS)
        parts.append(f"From each stage's reference to the next:\n{shifts}")
    parts += _some(said_by_charts(results, sentences.notices), "")
    doubts = said_by_charts(results, lambda each: of_level(each.messages, "doubt"))
    warnings = said_by_charts(results, lambda each: of_level(each.messages, "warning"))
    parts += _some(doubts, "Doubt: ")
    parts += _some([*overview.shared_warnings(results), *warnings], "Warning: ")
    if with_commands and (commands := overview.commands(results)):
        parts.append(f"To follow up these warnings:\n{_indented(commands)}")
    parts += _details_of_the_worst(results)
    parts.append(_wrapped(" ".join(overview.design(results))))
    parts.append(
        "\n".join(map(_wrapped, [sentences.caption_of_set(results), *overview.notes(results)]))
    )
    return "\n\n".join(parts)


def _details(tables: Tables, most: int) -> list[str]:
    result, parts = tables.result, []
    if result.episodes:
        lines = columns(tables.episodes(MOST_EPISODES), left=3)
        if (more := len(result.episodes) - MOST_EPISODES) > 0:
            lines.append(f"... and {more:,} earlier; the JSON output lists them all.")
        parts.append(_indented(lines))
        most = max(most - len(lines) - 1, FEWEST_SIGNALS)  # the two tables share one screen
    if count := int(result.signals.sum()):
        lines = columns(tables.signals(most), left=2)
        if count > most:
            lines.append(f"... and {count - most:,} more; {ELSEWHERE}.")
        parts.append(_indented(lines + tables.key_to_signals(most)))
    return parts + list(map(_wrapped, sentences.beside_the_verdict(result)))


def _details_of_the_worst(results: AnySet) -> list[str]:
    parts = []
    for series in overview.worst_series(results)[:MOST_DETAILED]:
        made = [(member.name, member.result) for member in series if member.result is not None]
        for name, result in made:
            tables = Tables.of(result, outcomes_of(series))
            if result.signals.any() or result.change or headline.about_single_values(result):
                details = _details(tables, FEWEST_SIGNALS)
                heading = _wrapped(f"{printable(name)}: {headline.verdict(result)}")
                parts.append("\n".join([heading, *details]))
    return parts


def _some(messages: Sequence[Message], lead: str) -> list[str]:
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
