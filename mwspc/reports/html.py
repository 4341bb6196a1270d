"""The HTML report: one file, with its pictures inside it.

The banner's colour is the status, so only a clear outcome is ever green. Jinja escapes everything
that goes into the page. The verdict and the picture come first, and what an auditor needs last.
"""

import base64
import datetime
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from mwspc.core.messages import Level, Message, of_level
from mwspc.core.version import __version__
from mwspc.core.wording import printable
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnyMember, AnySet, Monitored, once_a_kind
from mwspc.findings.status import Reason
from mwspc.findings.verdict import present_reason, status_of
from mwspc.reports import capability, overview, sentences
from mwspc.reports.drawing import picture
from mwspc.reports.tables import Tables, TextTable

if TYPE_CHECKING:
    from jinja2 import Environment


MOST_ROWS = 2000
MOST_SINGLE_VALUES = 200  # subgroups with outliers, or values out of specification
MOST_SERIES, MOST_ROWS_OF_EACH = 8, 200  # that the report of a set gives in full
UNTITLED = "Control chart report"


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(results: AnySet, whole_page: bool, links: Mapping[int, str] | None = None) -> str:
    """With `links` to a page for each of a monitor's charts, by its number, none is drawn here."""
    worst = overview.worst_series(results)
    drawn = [] if links else worst[:MOST_SERIES]
    content = {
        "caption": sentences.caption(results),
        "status": results.status,
        "sentences": overview.in_sentences(results),
        "details": results.details,
        "series": [_series(results, each) for each in drawn],
        **_remarks(results),
    }
    if results.alone is not None:
        content |= {"over": _how_over(results.alone), "record": _for_the_file(results.alone)}
    elif isinstance(results.entries[0], Monitored):
        content["tiles"] = _tiles(results, drawn, links)
    else:
        content |= _overview(results, worst[MOST_SERIES:])
    title = results.title or (UNTITLED if whole_page else "")
    template = _environment().get_template("page.html" if whole_page else "report.html")
    made = {"version": __version__, "today": _today()}
    return template.render(title=printable(title), whole_page=whole_page, **made, **content)


def _remarks(results: AnySet) -> dict[str, list[str]]:
    def gathered(level: Level) -> list[Message]:
        return once_a_kind(results, lambda each: of_level(each.messages, level))

    return {
        "doubts": _texts(gathered("doubt")),
        "warnings": _texts([*overview.shared_warnings(results), *gathered("warning")]),
        "notices": _texts(once_a_kind(results, sentences.notices)),
    }


def _overview(results: AnySet, left_out: list[list[AnyMember]]) -> dict[str, Any]:
    """Of several charts from one call, of which the series that are `left_out` are not drawn."""
    rows = overview.table(results)
    return {
        "failures": _texts(overview.failures(results)),
        "expected": overview.expected(results),
        "charts": rows,
        "words": overview.columns_of_words(rows),
        "key_width": len(results.columns),
        "stage_shifts": overview.stage_table(results) if results.stage_shifts else None,
        "left_out": len(left_out),
        "their_warnings": [
            printable(f"{member.name}: {text}")
            for series in left_out
            for member in series
            if member.outcome is not None
            for text in member.outcome.warnings
        ],
        "baselines": overview.baselines(results),
        "notes": [*overview.design(results), *overview.notes(results)],
    }


def _tiles(
    results: AnySet, drawn: list[list[AnyMember]], links: Mapping[int, str] | None
) -> list[dict[str, Any]]:
    """A monitor's table of charts, in a form that can be read from across a room."""
    tiles = []
    for member in overview.in_order(results):
        assert isinstance(member, Monitored)
        link = f"#mwspc-chart-{member.number}" if [member] in drawn else None
        words = {"name": member.name, "state": member.words, "since": member.since}
        words["latest"] = member.latest or ""
        tile = {
            "status": results.status_of(member),
            "link": links[member.number] if links else link,
        }
        tiles.append(tile | {name: printable(text) for name, text in words.items()})
    return tiles


def _for_the_file(result: Outcome) -> list[tuple[str, str]]:
    baseline = [each.facts["name"] for each in result.messages if each.code == "baseline"]
    baseline += [f"made on {day}"] if (day := result.context.provenance.day) else []
    rows = {
        "Report": f"{_today()}, by mwspc {__version__}",
        "Source": result.source,
        "Baseline": ", ".join([*baseline, f"fingerprint {result.fingerprint}"]),
        "Excluded": sentences.excluded(result) or "nothing",
    }
    return [(name, printable(words)) for name, words in rows.items() if words]


def _today() -> str:
    return datetime.date.today().isoformat()


def _texts(messages: list[Message]) -> list[str]:
    return [printable(each.text) for each in messages]


def _series(results: AnySet, series: list[AnyMember]) -> dict[str, Any]:
    made = [(member, member.result) for member in series if member.result is not None]
    beside, most = [result for _, result in made], MOST_ROWS_OF_EACH
    if results.alone is not None:
        most = MOST_ROWS
    charts = []
    for member, result in made:
        chart = _chart_parts(Tables.of(result, beside), most, results.details)
        chart |= {"status": results.status_of(member), "sentences": overview.of_member(member)}
        if isinstance(member, Monitored):
            chart |= _history(member)
        else:
            chart["over"] = _how_over(result)
        if results.stage_column is not None:
            chart["stage"] = printable(f"Stage {member.key[results.stage_column]}")
        charts.append(chart)
    return {
        "name": overview.series_name(results, series),
        "pictures": pictures(partial(picture.of_series, results, series, results.details)),
        "charts": charts,
    }


def _history(chart: Monitored[Outcome]) -> dict[str, Any]:
    """A monitor tells what happened by its events and notes, in place of episodes and signals."""
    events: TextTable = [["event", "from", "kind", "state", "what happened"]]
    for event in chart.events[::-1][:MOST_ROWS_OF_EACH]:
        state: str = event.state
        if event.acknowledged:
            state += ", acknowledged"
        elif event.lingers:
            state += ", not acknowledged"
        events.append([str(event.id), event.first or "", event.kind, state, event.text])
    notes: TextTable = [["note", "at", "text", "written"]]
    for number, note in enumerate(chart.notes, 1):
        notes.append([str(number), note.at or "", note.text, note.time[: len("2026-03-04")]])
    references = [
        printable(f"Stage {number} has the reference {own.label(0)} to {own.label(-1)}.")
        for number, own in enumerate((each.reference.subgroups for each in chart.stages), 1)
    ]
    return {
        "warnings": _texts(of_level(chart.stages[-1].messages, "warning")),  # without its events
        "number": chart.number,
        "references": references if len(references) > 1 else [],
        "events": [list(map(printable, row)) for row in events],
        "notes": [list(map(printable, row)) for row in notes],
    }


def pictures(at_width: Callable[[float], picture.Picture]) -> list[str]:
    """A phone gets one of its own, since the wide one's letters would shrink past reading."""
    images = (at_width(inches).rendered("png") for inches in (picture.WIDE, picture.PHONE))
    return [base64.b64encode(image).decode() for image in images]


def _how_over(result: Outcome) -> str:
    """Signals that are over are not red: all is "steady" again, or a "concern" has come since."""
    now = present_reason(result)
    if now is Reason.STEADY_AGAIN:
        return "steady"
    return "concern" if now.status != status_of(result) else ""


def _capability(result: Outcome) -> dict[str, Any] | None:
    if (found := result.capability) is None:
        return None
    return {
        "whose": capability.whose(result, found),
        "cautions": capability.cautions(result, found),
        "figures": [list(map(printable, row)) for row in capability.table(result, found)],
        "pictures": partial(pictures, partial(picture.of_capability, result)),
    }


def _chart_parts(tables: Tables, most: int, details: bool) -> dict[str, Any]:
    result = tables.result
    return {
        "notices": _texts(sentences.notices(result)),
        "doubts": list(map(printable, result.doubts)),
        "warnings": _texts(of_level(result.messages, "warning")),
        "specification": result.specification.lines and sentences.specification(result),
        "capability": _capability(result),
        "signals": tables.signals(most, statistics=details, values=True),
        "key_to_signals": tables.key_to_signals(most, statistics=details),
        "single_values": tables.single_values(MOST_SINGLE_VALUES, values=True),
        "episodes": tables.episodes(most),
        "episode_count": len(result.episodes),
        "signal_count": int(result.signals.sum()),
        "false_alarms": sentences.false_alarms(result),
        "limits": tables.limits(),
        "data": sentences.about_the_data(result),
        "subgroups": tables.subgroups(most) if len(result) else tables.reference(most),
        "count": len(result),
        "reference_count": len(result.reference.subgroups),
    }
