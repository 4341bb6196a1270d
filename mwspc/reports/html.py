"""The HTML report: one file, with its pictures inside it.

The banner's colour is the status, so only a clear outcome is ever green. Jinja escapes everything
that goes into the page.
"""

import base64
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from mwspc.messages import Message, of_level
from mwspc.reports import headline, overview, sentences
from mwspc.reports.drawing import picture
from mwspc.reports.tables import Tables
from mwspc.results.outcome import Outcome, reasons_for
from mwspc.results.sets import AnyMember, AnySet
from mwspc.results.status import Reason
from mwspc.version import __version__
from mwspc.wording import printable

if TYPE_CHECKING:
    from jinja2 import Environment


MOST_ROWS = 2000
MOST_SERIES, MOST_ROWS_OF_EACH = 8, 200  # that the report of a set gives in full
UNTITLED = "Control chart report"


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(result: Outcome, whole_page: bool) -> str:
    return rendered(
        "one.html",
        result.title,
        whole_page,
        caption=sentences.caption(result),
        chart=chart_parts(Tables.of(result), MOST_ROWS),
        pictures=pictures(partial(picture.of_result, result, bare=True)),
    )


def set_as_html(results: AnySet, whole_page: bool) -> str:
    worst, rows = overview.worst_series(results), overview.table(results)
    return rendered(
        "set.html",
        results.title,
        whole_page,
        caption=sentences.caption_of_set(results),
        status=results.status,
        verdict=overview.verdict(results),
        expected=overview.expected(results),
        charts=rows,
        words=overview.columns_of_words(results, rows),
        key_width=len(results.columns),
        stage_shifts=overview.stage_table(results) if results.stage_shifts else None,
        failures=_texts(overview.failures(results)),
        warnings=_texts(overview.shared_warnings(results)),
        series=[_series(results, series) for series in worst[:MOST_SERIES]],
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
    return template.render(
        body=name, title=heading, whole_page=whole_page, version=__version__, **content
    )


def _series(results: AnySet, series: list[AnyMember]) -> dict[str, Any]:
    made = [(member, member.result) for member in series if member.result is not None]
    column, beside = results.stage_column, [result for _, result in made]
    return {
        "name": overview.series_name(results, series),
        "pictures": pictures(partial(picture.of_series, results, series)),
        "charts": [
            chart_parts(Tables.of(result, beside), MOST_ROWS_OF_EACH)
            | {"stage": column and printable(f"Stage {member.key[column]}")}
            for member, result in made
        ],
    }


def pictures(at_width: Callable[[float], picture.Picture]) -> list[str]:
    """A phone gets one of its own, since the wide one's letters would shrink past reading."""
    images = (at_width(inches).rendered("png") for inches in (picture.WIDE, picture.PHONE))
    return [base64.b64encode(image).decode() for image in images]


def chart_parts(tables: Tables, most: int) -> dict[str, Any]:
    result = tables.result
    return {
        "status": result.status,
        "over": reasons_for(result)[0] is Reason.STEADY_AGAIN,
        "notice": result.notice,
        "verdict": headline.verdict(result),
        "doubts": list(map(printable, result.doubts)),
        "warnings": _texts(of_level(result.messages, "warning")),
        "beside": sentences.beside_the_verdict(result),
        "signals": tables.signals(most),
        "key_to_signals": tables.key_to_signals(most),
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
