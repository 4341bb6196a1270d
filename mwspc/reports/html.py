"""The HTML report. Jinja escapes everything that goes into it."""

import base64
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from mwspc.charts.outcome import Outcome
from mwspc.reports import findings, picture
from mwspc.version import __version__
from mwspc.wording import printable

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_ROWS = 2000


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("mwspc.reports")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def as_html(outcome: Outcome, whole_page: bool) -> str:
    png = picture.as_image(outcome, "png")
    template = _environment().get_template("page.html" if whole_page else "report.html")
    clear = outcome.ok and not outcome.doubts
    return template.render(
        state="signal" if outcome.signals.any() else "clear" if clear else "partial",
        verdict=findings.verdict(outcome),
        doubts=list(map(printable, outcome.doubts)),
        warnings=findings.other_warnings(outcome),
        meaning_of_shift=findings.meaning_of_shift(outcome),
        picture=base64.b64encode(png).decode(),
        signals=[findings.SIGNAL_HEADINGS, *findings.signal_rows(outcome, MOST_ROWS)],
        signal_count=int(outcome.signals.sum()),
        false_alarms=findings.false_alarms(outcome),
        limits=[findings.LIMIT_HEADINGS, *findings.limit_rows(outcome)],
        data=findings.about_the_data(outcome),
        subgroups=[["subgroup", "verdict", "n", "statistic", "lcl", "ucl"], *_rows(outcome)],
        count=len(outcome),
        version=__version__,
    )


def _rows(outcome: Outcome) -> list[list[str]]:
    rows = []
    for i in range(min(len(outcome), MOST_ROWS)):
        word = (
            "within limits" if outcome.judged[i] else "not judged" if outcome.sizes[i] else "empty"
        )
        numbers = (outcome.statistics[i], outcome.lcl[i], outcome.ucl[i])
        rows.append(
            [
                printable(outcome.labels[i]),
                f"signal, {outcome.direction(i)}" if outcome.signals[i] else word,
                str(outcome.sizes[i]),
                *(
                    "" if np.isnan(number) else findings.statistic(outcome, number)
                    for number in numbers
                ),
            ]
        )
    return rows
