"""The HTML report: one file, with its pictures inside it.

The banner's colour is the status, so only a clear outcome is ever green. Jinja escapes everything
that goes into the page. The verdict and the picture come first, and what an auditor needs last.
"""

import base64
import datetime
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from mwspc.core.messages import Level, Message, of_level
from mwspc.core.version import __version__
from mwspc.core.wording import printable
from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnyMember, AnySet, once_a_kind
from mwspc.findings.status import Reason
from mwspc.findings.verdict import present_reason, status_of
from mwspc.reports import capability, headline, overview, sentences
from mwspc.reports.drawing import picture
from mwspc.reports.tables import Tables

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


def as_html(result: Outcome, whole_page: bool, details: bool) -> str:
    return rendered(
        "one.html",
        result.title,
        whole_page,
        record=_for_the_file(result),
        chart=chart_parts(Tables.of(result), MOST_ROWS, details),
        pictures=pictures(partial(picture.of_result, result, bare=True, statistic=details)),
    )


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


def set_as_html(results: AnySet, whole_page: bool, details: bool) -> str:
    worst, rows = overview.worst_series(results), overview.table(results)

    def gathered(level: Level) -> list[Message]:
        return once_a_kind(results, lambda each: of_level(each.messages, level))

    return rendered(
        "set.html",
        results.title,
        whole_page,
        caption=sentences.caption_of_set(results),
        status=results.status,
        sentences=overview.in_sentences(results),
        details=details,
        expected=overview.expected(results),
        charts=rows,
        words=overview.columns_of_words(results, rows),
        key_width=len(results.columns),
        stage_shifts=overview.stage_table(results) if results.stage_shifts else None,
        failures=_texts(overview.failures(results)),
        doubts=_texts(gathered("doubt")),
        warnings=_texts([*overview.shared_warnings(results), *gathered("warning")]),
        notices=_texts(once_a_kind(results, sentences.notices)),
        baselines=overview.baselines(results),
        series=[_series(results, series, details) for series in worst[:MOST_SERIES]],
        left_out=max(len(worst) - MOST_SERIES, 0),
        their_warnings=[
            printable(f"{member.name}: {text}")
            for series in worst[MOST_SERIES:]
            for member in series
            for text in (member.result.warnings if member.result is not None else [])
        ],
        notes=[*overview.design(results), *overview.notes(results)],
    )


def _texts(messages: list[Message]) -> list[str]:
    return [printable(each.text) for each in messages]


def rendered(name: str, title: str | None, whole_page: bool, **content: Any) -> str:
    template = _environment().get_template("page.html" if whole_page else name)
    heading = printable(title or UNTITLED * whole_page)
    made = {"version": __version__, "today": _today()}
    return template.render(body=name, title=heading, whole_page=whole_page, **made, **content)


def _series(results: AnySet, series: list[AnyMember], details: bool) -> dict[str, Any]:
    made = [(member, member.result) for member in series if member.result is not None]
    column, beside = results.stage_column, [result for _, result in made]
    return {
        "name": overview.series_name(results, series),
        "pictures": pictures(partial(picture.of_series, results, series, details)),
        "charts": [
            chart_parts(Tables.of(result, beside), MOST_ROWS_OF_EACH, details)
            | {"stage": column and printable(f"Stage {member.key[column]}")}
            for member, result in made
        ],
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


def chart_parts(tables: Tables, most: int, details: bool = False) -> dict[str, Any]:
    result = tables.result
    return {
        "status": status_of(result),
        "over": _how_over(result),
        "notice": result.notice,
        "sentences": headline.in_sentences(result),
        "doubts": list(map(printable, result.doubts)),
        "warnings": _texts(of_level(result.messages, "warning")),
        "change": sentences.size_of_a_change(result),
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
