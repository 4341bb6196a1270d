"""The control chart as a picture: its heading, its panels, and the values below them.

A `Picture` is a way to draw and a size, so one layout serves a file, a page and a pyplot figure.
The heading has the verdict and the gist of each warning, so that a picture passed on alone misleads
nobody.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from mwspc.common.types import Cause
from mwspc.messages import of_level
from mwspc.reports import headline, overview, sentences
from mwspc.reports.drawing import figures, marks, panels, values
from mwspc.reports.drawing.axis import Axis, Stage
from mwspc.reports.drawing.figures import AMBER, BLUE, GREY, INK, PALE_AMBER, PALE_BLUE
from mwspc.results.outcome import Outcome
from mwspc.results.sets import AnyMember, AnySet, error_text
from mwspc.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase


WIDE, HALF, PHONE = 10.0, 7.5, 4.4  # inches
DATA_HEIGHT, PANEL_HEIGHT, PAIR_HEIGHT, LINE_HEIGHT = 2.9, 3.0, 2.4, 0.17
LETTERS = 10.5  # of a heading in an inch
MOST_REMARKS = 5  # shown above the chart
MOST_SERIES = 6  # in the picture of a set
# The title, the boxed remarks and the caption are in other sizes of type. This many of their
# letters fit in the room of one of the heading's.
TITLE_LETTERS, REMARK_LETTERS, CAPTION_LETTERS = 0.8, 1.15, 1.25
MARGINS, TITLE_LINE_HEIGHT = 0.7, 0.25  # inches


@dataclass(frozen=True)
class Picture:
    draw: Callable[["Figure"], object]
    size: tuple[float, float]

    def rendered(self, kind: str) -> bytes:
        return figures.rendered(self.draw, self.size, kind)


@dataclass(frozen=True)
class Heading:
    title: str | None = None
    verdict: str = ""
    remarks: Sequence[str] = ()
    worrying: bool = False
    caption: str = ""


def of_result(result: Outcome, inches: float = WIDE, bare: bool = False) -> Picture:
    """A `bare` picture has no words above or below, for a page that has them itself."""
    return _of_stages([Stage(result)], Heading() if bare else _heading_of(result), inches)


def of_series(results: AnySet, series: list[AnyMember], inches: float) -> Picture:
    """Bare, with all its stages."""
    return _of_stages(_stages(results, series), Heading(), inches)


def of_history(stages: list[Stage], inches: float) -> Picture:
    """Bare, likewise."""
    return _of_stages(stages, Heading(), inches)


def of_set(results: AnySet) -> Picture:
    """The worst few series, side by side."""
    worst = overview.worst_series(results)
    drawn = worst[:MOST_SERIES]
    caption = sentences.caption_of_set(results)
    if len(results.series) == 1:
        heading = _heading_of_series(results, drawn[0], results.title, caption)
        return _of_stages(_stages(results, drawn[0]), heading, WIDE)
    parts = []
    for series in drawn:
        heading = _heading_of_series(results, series, overview.series_name(results, series))
        parts.append(_of_stages(_stages(results, series), heading, HALF))
    left_out = len(worst) - len(drawn)
    said = [
        results.title,
        overview.verdict(results),
        *(each.text for each in overview.failures(results)[:MOST_REMARKS]),
    ]
    if left_out:
        said.append(f"The picture has the worst {len(drawn)}; the summary has all.")
    top = "\n".join(_filled(printable(text), 2 * HALF, 2) for text in said if text)
    rows = [max(part.size[1] for part in parts[i : i + 2]) for i in range(0, len(parts), 2)]

    def draw(figure: "Figure") -> None:
        cells = figure.subfigures(len(rows), 2, squeeze=False, height_ratios=rows, hspace=0.03)
        for part, cell in zip(parts, cells.flat, strict=False):
            part.draw(cell)
        _draw_title_and_caption(figure, top, caption, 2 * HALF)

    return Picture(draw, (2 * HALF, sum(rows) + TITLE_LINE_HEIGHT * (top.count("\n") + 3)))


def in_pyplot(picture: Picture) -> "Figure":
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=picture.size, layout="constrained")
    picture.draw(figure)
    figures.cover_every_letter(figure)
    return figure


def draw_alone(ax: "Axes", result: Outcome) -> None:
    """The location's panel, on axes of the caller's own."""
    axis = Axis([Stage(result)], WIDE, references=not len(result))
    _draw_panel(ax, axis, "location", named=True)
    _draw_verdict(ax, _heading_of(result), WIDE, marks.legend(ax, axis))


def _stages(results: AnySet, series: list[AnyMember]) -> list[Stage]:
    column = results.stage_column
    return [Stage(e.result, column and e.key[column], e.subgroups) for e in series]


def _heading_of(result: Outcome) -> Heading:
    remarks, worrying = _remarks_of(result), bool(result.warnings)
    return Heading(
        result.title, headline.verdict(result), remarks, worrying, sentences.caption(result)
    )


def _heading_of_series(
    results: AnySet, series: list[AnyMember], title: str | None, caption: str = ""
) -> Heading:
    if results.stage_column is None and (only := series[0].result) is not None:
        return Heading(
            title, headline.verdict(only), _remarks_of(only), bool(only.warnings), caption
        )
    remarks = []
    for member in series:
        said = (
            [f"Not charted: {error_text(results, member)}"]
            if member.result is None
            else _remarks_of(member.result)
        )
        remarks += [f"{member.key[results.stage_column or '']}. {text}" for text in said]
    worrying = any(member.result is None or member.result.warnings for member in series)
    return Heading(title, overview.verdict_of(series, "stage"), remarks, worrying, caption)


def _remarks_of(result: Outcome) -> list[str]:
    """Doubts in full, and the gist of each warning."""
    gists = (each.gist().text for each in of_level(result.messages, "warning"))
    doubts = [f"Doubt: {doubt}" for doubt in result.doubts]
    return [*filter(None, [result.notice]), *doubts, *(f"Warning: {gist}" for gist in gists)]


def _of_stages(stages: list[Stage], heading: Heading, inches: float) -> Picture:
    axis = Axis(stages, inches)
    count = len(_watched(axis))
    heights = [PANEL_HEIGHT if count == 1 else PAIR_HEIGHT] * count + [DATA_HEIGHT]
    words = [heading.title, heading.verdict, _boxed(heading, inches), heading.caption]
    lines = sum(2 + _filled(text, inches).count("\n") + text.count("\n") for text in words if text)
    height = sum(heights) + MARGINS + LINE_HEIGHT * lines
    return Picture(partial(_draw, axis, heading, heights), (inches, height))


def _draw(axis: Axis, heading: Heading, heights: list[float], figure: "FigureBase") -> None:
    *upper, bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    values.draw(bottom, axis)
    axis.draw(bottom, named=False)
    marks.legend(bottom, axis)
    for ax, watches in zip(upper, _watched(axis), strict=True):
        on_top = ax is upper[0]
        _draw_panel(ax, axis, watches, named=on_top)
        ax.set_xlabel("")
        legend_rows = marks.legend(ax, axis)
        if on_top and heading.verdict:
            _draw_verdict(ax, heading, axis.inches, legend_rows)
    title = heading.title and _filled(printable(heading.title), TITLE_LETTERS * axis.inches, 3)
    _draw_title_and_caption(figure, title, heading.caption, axis.inches)


def _watched(axis: Axis) -> list[Cause]:
    """What each panel watches. The Phase I chart is one of location."""
    return (
        [each.watches for each in axis.results[0].panels] if axis.of_kind("new") else ["location"]
    )


def _draw_panel(ax: "Axes", axis: Axis, watches: Cause, named: bool) -> None:
    if axis.of_kind("new"):
        panels.draw(ax, axis, watches)
    else:
        panels.draw_phase_one(ax, axis)
    axis.draw(ax, named)


def _draw_title_and_caption(
    figure: "FigureBase", title: str | None, caption: str, inches: float
) -> None:
    plain = {"x": 0.01, "ha": "left", "ma": "left", "parse_math": False, "usetex": False}
    if title:
        figure.suptitle(title, fontsize=12, weight="bold", **plain)
    if caption:
        figure.supxlabel(
            _filled(caption, CAPTION_LETTERS * inches), fontsize=8, color=GREY, **plain
        )


def _draw_verdict(ax: "Axes", heading: Heading, inches: float, legend_rows: int) -> None:
    verdict = ax.set_title(
        _filled(heading.verdict, inches, 4), loc="left", fontsize=10, pad=10 + 14 * legend_rows,
        parse_math=False, usetex=False,
    )  # fmt: skip
    face, edge = (PALE_AMBER, AMBER) if heading.worrying else (PALE_BLUE, BLUE)
    if heading.remarks:
        ax.annotate(
            _boxed(heading, inches), (0, 1), (4, 12), xycoords=verdict, textcoords="offset points",
            va="bottom", fontsize=8.5, color=INK, parse_math=False, usetex=False,
            annotation_clip=False,
            bbox={"facecolor": face, "edgecolor": edge, "boxstyle": "square,pad=0.3"},
        )  # fmt: skip


def _boxed(heading: Heading, inches: float) -> str:
    lines = [
        _filled(printable(text), REMARK_LETTERS * inches, 4)
        for text in heading.remarks[:MOST_REMARKS]
    ]
    if more := len(heading.remarks) - len(lines):
        lines.append(f"The summary has {more} more.")
    return "\n".join(lines)


def _filled(text: str, inches: float, most: int | None = None) -> str:
    width = int(LETTERS * (inches - 0.5))
    return textwrap.fill(text, width, max_lines=most, placeholder=" …", break_on_hyphens=False)
