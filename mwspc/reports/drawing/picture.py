"""The control chart as a picture: its heading, the main panel, and any others below that.

A `Picture` is a way to draw and a size, so one layout serves a file, a page and a pyplot figure.
"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from mwspc.findings.outcome import Outcome
from mwspc.findings.sets import AnyMember, AnySet, Monitored
from mwspc.reports import headline, overview, sentences
from mwspc.reports.drawing import (
    figures,
    findings,
    histogram,
    history,
    lettering,
    level,
    spread,
    statistic,
    values,
    view,
)
from mwspc.reports.drawing.axis import Axis, DrawnStage
from mwspc.reports.drawing.heading import LETTER, PLAIN, REST, Heading, filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

WIDE, HALF, PHONE = 10.0, 7.5, 4.4  # inches, as are the heights
MAIN_HEIGHT, NARROW_HEIGHT, SPREAD_HEIGHT, STATISTIC_HEIGHT = 3.7, 2.9, 1.5, 2.0
BETWEEN, BELOW = 0.3, 0.5  # for a legend, and for the time axis
MOST_SERIES = 6  # in the picture of a set

Drawer = Callable[["Axes", Axis, lettering.Margin], None]


@dataclass(frozen=True)
class Picture:
    draw: Callable[["Figure"], object]
    size: tuple[float, float]

    def rendered(self, kind: str) -> bytes:
        return figures.rendered(self.draw, self.size, kind)


def of_series(results: AnySet, series: list[AnyMember], statistic: bool, inches: float) -> Picture:
    """With all its stages, but no words above or below, for a page that has them itself."""
    return _of_stages(_stages(results, series), Heading(), inches, statistic)


def of_capability(result: Outcome, inches: float) -> Picture:
    return Picture(partial(histogram.draw, result), (inches, histogram.HEIGHT))


def of_set(results: AnySet, statistic: bool) -> Picture:
    """The worst few series, side by side."""
    worst = overview.worst_series(results)
    drawn, caption = worst[:MOST_SERIES], sentences.caption(results)
    has_one_time_axis = len(results.series) == 1 and results.stage_column is not None
    if results.alone is not None or has_one_time_axis:
        heading = _heading_of(results, drawn[0], results.title, caption)
        return _of_stages(_stages(results, drawn[0]), heading, WIDE, statistic)
    across, parts = min(len(drawn), 2), []
    each = HALF if across > 1 else WIDE
    for series in drawn:
        heading = _heading_of(results, series, overview.series_name(results, series))
        parts.append(_of_stages(_stages(results, series), heading, each, statistic))
    said = [results.title and f"{results.title}.", *overview.in_sentences(results, alone=True)]
    if len(worst) > len(drawn):
        said.append(f"These are the worst {len(drawn)}.")
    around = Heading(" ".join(filter(None, said)), caption=caption)
    rows = [max(p.size[1] for p in parts[i : i + across]) for i in range(0, len(parts), across)]

    def draw(figure: "Figure") -> None:
        cells = figure.subfigures(len(rows), across, squeeze=False, height_ratios=rows, hspace=0.03)
        for part, cell in zip(parts, cells.flat, strict=False):
            part.draw(cell)
        around.draw_around(figure, across * each)

    return Picture(draw, (across * each, sum(rows) + around.height(across * each)))


def in_pyplot(picture: Picture) -> "Figure":
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=picture.size, layout="constrained")
    picture.draw(figure)
    figures.cover_every_letter(figure)
    return figure


def draw_alone(ax: "Axes", result: Outcome, with_statistic: bool) -> None:
    """One panel, on axes of the caller's own. The statistic's has the first subgroup at 0."""
    axis = Axis([DrawnStage(result)], WIDE, references=not (with_statistic and len(result)))
    above = _draw_panel(ax, axis, statistic.draw if with_statistic else _draw_main, MAIN_HEIGHT)
    verdict = " ".join(headline.in_sentences(result, alone=True))
    ax.set_title(filled(verdict, HALF, REST * LETTER), loc="left", size=REST, pad=above, **PLAIN)


def _stages(results: AnySet, series: list[AnyMember]) -> list[DrawnStage]:
    if isinstance(chart := series[0], Monitored):
        return history.as_drawn(chart.stages, chart.notes)
    column = results.stage_column
    return [DrawnStage(e.result, column and e.key[column], e.subgroups) for e in series]


def _heading_of(
    results: AnySet, series: list[AnyMember], title: str | None, caption: str = ""
) -> Heading:
    if results.stage_column is None:
        return Heading.of(series[0], results.status_of(series[0]), title, caption)
    return Heading.of_stages(series, title, caption)


def _of_stages(
    stages: list[DrawnStage], heading: Heading, inches: float, with_statistic: bool
) -> Picture:
    axis = Axis(stages, inches)
    panels: dict[Drawer, float] = {_draw_main: MAIN_HEIGHT if inches > HALF else NARROW_HEIGHT}
    if axis.of_kind("new") and axis.results[0].design.spread:
        panels[spread.draw] = SPREAD_HEIGHT
    if with_statistic:
        panels[statistic.draw] = STATISTIC_HEIGHT
    height = sum(panels.values()) + BETWEEN * len(panels) + BELOW + heading.height(inches)
    return Picture(partial(_draw, axis, heading, panels), (inches, height))


def _draw(axis: Axis, heading: Heading, panels: dict[Drawer, float], figure: "FigureBase") -> None:
    grid = figure.add_gridspec(len(panels), 1, height_ratios=list(panels.values()))
    made: list[Axes] = []
    for row, drawer in enumerate(panels):
        ax = figure.add_subplot(grid[row], sharex=made[0] if made else None)
        above = _draw_panel(ax, axis, drawer, panels[drawer])
        if row == 0:
            heading.draw_verdict(ax, axis.inches, above)
        if row < len(panels) - 1:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
        made.append(ax)
    heading.draw_around(figure, axis.inches)


def _draw_panel(ax: "Axes", axis: Axis, drawer: Drawer, inches: float) -> float:
    """Returns how many points its legend takes above it."""
    margin, bands = lettering.Margin(), findings.bands_of(axis)
    drawer(ax, axis, margin)
    margin.draw(ax, inches)
    findings.shade(ax, bands)
    axis.draw(ax, named=drawer is _draw_main)
    if drawer is _draw_main:
        names = [(band.ends, band.words, band.colour) for band in bands]
        lettering.name_stretches(ax, axis, names)
    return lettering.legend(ax, axis)


def _draw_main(ax: "Axes", axis: Axis, margin: lettering.Margin) -> None:
    last, (low, high) = axis.results[-1], view.shown(axis)
    ax.set_ylim(view.with_margins(low, high))
    values.draw(ax, axis, low, high)
    level.draw(ax, axis, margin, low, high)
    findings.draw_medians(ax, axis)
    findings.draw_fences(ax, axis, margin)
    findings.box_outliers(ax, axis, low, high)
    values.draw_specification(ax, last, margin)
    name = textwrap.fill(lettering.measure_name(last.measure), lettering.LABEL_WIDTH)
    ax.set_ylabel(name, **PLAIN)
    lettering.write_in_form(ax, last.measure)
