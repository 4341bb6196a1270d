"""The HTML report. Jinja escapes everything that goes into it."""

import base64
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from mwspc.reports import findings, picture
from mwspc.version import __version__
from mwspc.wording import printable

if TYPE_CHECKING:
    from jinja2 import Environment

    from mwspc.charts.result import ChartResult

MOST_ROWS = 2000
PANEL_HEADINGS = ["statistic", "lcl", "ucl"]


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(result: "ChartResult", whole_page: bool) -> str:
    png = picture.as_image(result, "png")
    template = _environment().get_template("page.html" if whole_page else "report.html")
    clear = result.ok and not result.doubts and not result.too_early
    return template.render(
        state="signal" if result.signals.any() else "clear" if clear else "partial",
        notice=result.notice,
        verdict=findings.verdict(result),
        doubts=list(map(printable, result.doubts)),
        warnings=findings.other_warnings(result),
        meaning_of_shift=findings.meaning_of_shift(result),
        picture=base64.b64encode(png).decode(),
        signals=[findings.SIGNAL_HEADINGS, *findings.signal_rows(result, MOST_ROWS)],
        signal_count=int(result.signals.sum()),
        false_alarms=findings.false_alarms(result),
        limits=[findings.LIMIT_HEADINGS, *findings.limit_rows(result)],
        data=findings.about_the_data(result),
        subgroups=[
            ["subgroup", "verdict", "n", *PANEL_HEADINGS * len(result.panels)],
            *_rows(result),
        ],
        count=len(result),
        version=__version__,
    )


def _rows(result: "ChartResult") -> list[list[str]]:
    rows = []
    for i in range(min(len(result), MOST_ROWS)):
        word = "within limits" if result.judged[i] else "not judged" if result.sizes[i] else "empty"
        rows.append(
            [
                printable(result.labels[i]),
                f"signal, {result.direction(i)}" if result.signals[i] else word,
                str(result.sizes[i]),
                *(
                    "" if np.isnan(number) else findings.statistic(result, panel, number)
                    for panel in result.panels
                    for number in (panel.statistics[i], panel.lcl[i], panel.ucl[i])
                ),
            ]
        )
    return rows
