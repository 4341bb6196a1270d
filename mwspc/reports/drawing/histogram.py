"""The values that a capability is of, against their specification."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mwspc.core.types import Floats
from mwspc.core.wording import counted
from mwspc.findings.outcome import Outcome
from mwspc.reports.drawing import lettering
from mwspc.reports.drawing.figures import GREY, INK, PALE_BLUE, PURPLE, tidy
from mwspc.reports.drawing.values import LINE_NAMES, line_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEIGHT = 2.4  # inches
FEWEST_BARS, MOST_BARS = 6, 50
FAR_VALUE, FAR_LINE = 3, 2  # widths of the middle 90%, and of all that is shown
EVEN = 1e-3  # of a step: how near its multiples the readings of a gauge lie
MOST_DEVIATIONS = 4  # that the normal curve is drawn to


def draw(result: Outcome, figure: "Figure") -> None:
    found, measure = result.capability, result.measure
    assert found is not None
    values = result.values if len(result.values) else result.reference_values
    low, high = np.quantile(values, [0.05, 0.95], method="nearest").tolist()
    reach = FAR_VALUE * (high - low) or math.inf
    shown = values[(low - reach <= values) & (values <= high + reach)]
    edges = _edges(shown, float(np.ptp(result.reference_values)))

    ax = figure.subplots()
    counts = np.histogram(shown, edges)[0]
    ax.bar(edges[:-1], counts, np.diff(edges), align="edge", fc=PALE_BLUE, ec=GREY, lw=0.7)
    left, right = float(edges[0]), float(edges[-1])
    reach = FAR_LINE * (right - left)
    lines = result.specification.lines
    near = [line for line in lines.values() if left - reach <= line <= right + reach]
    left, right = min([left, *near]), max([right, *near])
    left, right = left - (right - left) / 12, right + (right - left) / 12
    if found.deviation:
        z = np.linspace(-MOST_DEVIATIONS, MOST_DEVIATIONS, 200)
        top = found.count * (edges[1] - edges[0]) / found.deviation / math.sqrt(2 * math.pi)
        x, y = found.mean + found.deviation * z, top * np.exp(-z * z / 2)
        ax.plot(x, y, color=INK, lw=1, ls="--")
    ax.set(xlim=(left, right), ylabel="Values")
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    for name, line in lines.items():
        text, side = f"{LINE_NAMES[name]} {measure.text(line, 10)}", "center"
        if line < left:
            text, side = f"\N{LEFTWARDS ARROW} {text}", "left"
        elif line > right:
            text, side = f"{text} \N{RIGHTWARDS ARROW}", "right"
        else:
            ax.axvline(line, **line_style(name))
        ax.annotate(
            text, (min(max(line, left), right), 1), (0, 14 if name == "target" else 3), ha=side,
            xycoords=ax.get_xaxis_transform(), textcoords="offset points", color=PURPLE, size=9,
        )  # fmt: skip
    words = lettering.measure_name(measure)
    if found.deviation:
        words += ", with the normal curve"
    if lost := len(values) - len(shown):
        words += f"\n{counted(lost, 'value')} off the scale"
    ax.set_xlabel(words, parse_math=False, usetex=False)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    lettering.write_in_form(ax, measure, "x")
    tidy(ax)


def _edges(values: Floats, usual_range: float) -> Floats:
    """Each bar takes in equally many of a gauge's steps, or they would look like a comb."""
    distinct = np.unique(values)
    if len(distinct) == 1:
        return np.asarray(distinct[0] + usual_range / FEWEST_BARS * np.array([-0.5, 0.5]))
    span, step = float(distinct[-1] - distinct[0]), float(np.diff(distinct).min())
    # Rice's rule, or Freedman and Diaconis's where long tails would crowd the middle into a few.
    middle = float(np.ptp(np.quantile(values, [0.25, 0.75]))) or span
    wanted = len(values) ** (1 / 3) * max(2, span / middle / 2)
    bars = math.ceil(min(max(wanted, FEWEST_BARS), MOST_BARS))
    steps = (distinct - distinct[0]) / max(step, EVEN * span / bars)
    if np.abs(steps - steps.round()).max() > EVEN or step < EVEN * span / bars:
        return np.linspace(distinct[0], distinct[-1], bars + 1)
    width = step * math.ceil(span / bars / step - EVEN)
    count = math.floor((span + step / 2) / width) + 1
    return np.asarray(distinct[0] - step / 2 + width * np.arange(count + 1))
