"""The HTML report. Jinja escapes everything that goes into it."""

import base64
from functools import cache
from typing import TYPE_CHECKING

from mwspc.reports import findings, picture, tables
from mwspc.version import __version__
from mwspc.wording import printable

if TYPE_CHECKING:
    from jinja2 import Environment

    from mwspc.charts.result import ChartResult

MOST_ROWS = 2000


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(result: "ChartResult", whole_page: bool) -> str:
    png = picture.as_image(result, "png")
    template = _environment().get_template("page.html" if whole_page else "report.html")
    clear = result.ok and not (result.doubts or result.concerns or result.too_early)
    return template.render(
        state="signal" if result.signals.any() else "clear" if clear else "partial",
        notice=result.notice,
        verdict=findings.verdict(result),
        doubts=list(map(printable, result.doubts)),
        warnings=findings.other_warnings(result),
        key_to_signals=tables.key_to_signals(result),
        picture=base64.b64encode(png).decode(),
        signals=tables.signals(result, MOST_ROWS),
        signal_count=int(result.signals.sum()),
        false_alarms=findings.false_alarms(result),
        limits=tables.limits(result),
        data=findings.about_the_data(result),
        subgroups=tables.subgroups(result, MOST_ROWS),
        count=len(result),
        version=__version__,
    )
