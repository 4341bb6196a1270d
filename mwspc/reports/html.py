"""The HTML report. Jinja escapes everything that goes into it."""

import base64
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from mwspc.reports import findings, overview, picture
from mwspc.reports.tables import Tables
from mwspc.version import __version__
from mwspc.wording import printable

if TYPE_CHECKING:
    from jinja2 import Environment

    from mwspc.charts.many.result import ChartSet, Entry
    from mwspc.charts.result import ChartResult

MOST_ROWS = 2000
MOST_SERIES, MOST_ROWS_OF_EACH = 8, 200  # that the report of a set gives in full
UNTITLED = "Control chart report"


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(result: "ChartResult", whole_page: bool) -> str:
    return _rendered(
        "one.html",
        result.title,
        whole_page,
        caption=findings.caption(result),
        chart=_chart(Tables.of(result), MOST_ROWS),
        pictures=_pictures(partial(picture.of_result, result, bare=True)),
    )


def set_as_html(results: "ChartSet", whole_page: bool) -> str:
    worst, states = overview.worst_series(results), set(map(overview.state_of, results.entries))
    clear = states <= {"no signal", "reference only"}
    return _rendered(
        "set.html",
        results.title,
        whole_page,
        caption=findings.caption_of_set(results),
        state="signal" if "SIGNAL" in states else "clear" if clear else "partial",
        verdict=overview.verdict(results),
        expected=overview.expected(results),
        charts=overview.table(results),
        key_width=len(results.columns),
        stage_shifts=overview.stage_table(results) if results.stage_shifts else None,
        failures=list(map(printable, overview.failures(results))),
        warnings=list(map(printable, results.shared_warnings)),
        series=[_series(results, series) for series in worst[:MOST_SERIES]],
        left_out=max(len(worst) - MOST_SERIES, 0),
        their_warnings=[
            printable(f"{entry.name}: {text}")
            for series in worst[MOST_SERIES:]
            for entry in series
            for text in (entry.result.warnings if entry.result is not None else [])
        ],
        notes=[*overview.design(results), *overview.notes(results)],
    )


def _rendered(name: str, title: str | None, whole_page: bool, **content: Any) -> str:
    template = _environment().get_template("page.html" if whole_page else name)
    heading = printable(title or UNTITLED * whole_page)
    return template.render(
        body=name, title=heading, whole_page=whole_page, version=__version__, **content
    )


def _series(results: "ChartSet", series: list["Entry"]) -> dict[str, Any]:
    made = [(entry, entry.result) for entry in series if entry.result is not None]
    column, beside = results.stage_column, [result for _, result in made]
    return {
        "name": overview.series_name(results, series),
        "pictures": _pictures(partial(picture.of_series, results, series)),
        "charts": [
            _chart(Tables.of(result, beside), MOST_ROWS_OF_EACH)
            | {"stage": column and printable(f"Stage {entry.key[column]}")}
            for entry, result in made
        ],
    }


def _pictures(at_width: Callable[[float], picture.Picture]) -> list[str]:
    """A phone gets one of its own, since the wide one's letters would shrink past reading."""
    images = (at_width(inches).rendered("png") for inches in (picture.WIDE, picture.PHONE))
    return [base64.b64encode(image).decode() for image in images]


def _chart(tables: Tables, most: int) -> dict[str, Any]:
    result = tables.result
    worries = result.doubts or result.concerns or result.too_early or result.change
    clear = result.ok and not worries and bool(len(result) or not result.warnings)
    return {
        "state": "signal" if result.signals.any() else "clear" if clear else "partial",
        "notice": result.notice,
        "verdict": findings.verdict(result),
        "doubts": list(map(printable, result.doubts)),
        "warnings": findings.other_warnings(result),
        "beside": findings.beside_the_verdict(result),
        "signals": tables.signals(most),
        "key_to_signals": tables.key_to_signals(most),
        "signal_count": int(result.signals.sum()),
        "false_alarms": findings.false_alarms(result),
        "limits": tables.limits(),
        "data": findings.about_the_data(result),
        "subgroups": tables.subgroups(most) if len(result) else tables.reference(most),
        "count": len(result),
        "reference_count": len(result.reference.subgroups),
    }
