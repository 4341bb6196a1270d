"""`compare` runs every chart on one distribution and one list of shifts.

It finds the Mann-Whitney chart's limits first, since their ARL0 is the others' target. A chart that
cannot take part is left out with a note. The result can be shown as tables, as JSON, or as a
picture in the manner of the paper's Figures 2 to 4.
"""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mwspc.comparisons.contenders import CHARTS, PAIRS
from mwspc.comparisons.scenario import HORIZON, ComparedChart, Scenario
from mwspc.core import arguments, files
from mwspc.core.design import Design
from mwspc.core.errors import ArgumentError, UnattainableError
from mwspc.core.settings import Settings
from mwspc.core.types import Distribution, Measured, ShiftUnits, Sides
from mwspc.core.wording import columns, rounded
from mwspc.engine.lookup.limits import LimitRequest, limits_for
from mwspc.engine.runlength import distributions
from mwspc.engine.runlength.blocks import progress_bar
from mwspc.engine.runlength.model_choice import SHIFT_UNITS
from mwspc.engine.runlength.shift import Shift
from mwspc.reports.drawing import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHIFTS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
HEADINGS = ("Average run length", "95th percentile of the conditional ARL")

STYLES = {
    "With spread": (figures.PURPLE, "o", "-"),
    "X-bar and R": (figures.AMBER, "^", "--"),
    "Mann-Whitney": (figures.BLUE, "o", "-"),
    "Smoothed": (figures.BLUE, "D", "--"),
    "X-bar": (figures.RED, "^", "--"),
    "X-bar, tuned": (figures.RED, "v", "-"),
    "Precedence": (figures.GREEN, "s", "-"),
    "EWMA": (figures.GREY, "x", ":"),
    "CUSUM": (figures.GREY, "+", "-."),
}


@dataclass(frozen=True)
class Comparison:
    """Run lengths against shift for several charts. The first shift is 0: the true ARL0.

    Each of `charts` has a `name`, a `calibration`, and lists `arl`, `q95` and `lower_bound`.
    `scales` has each row's multiple of the spread; the first is 1.
    """

    m: int
    n: int
    sides: Sides
    distribution: str
    shift_units: ShiftUnits
    shifts: list[float]
    charts: list[ComparedChart]
    notes: list[str]
    scales: list[float] = field(default_factory=list)

    def summary(self) -> str:
        """Both tables, and how each chart was calibrated."""
        unit = "standard deviations" if self.shift_units == "sd" else "the data's units"
        changes = {"shift": self.shifts} | ({"scale": self.scales} if self._scale != 1 else {})
        steady = "shift 0" if self._scale == 1 else "the first row"
        lines = [f"{self._title}. Shifts are in {unit}; {steady} gives the true ARL0."]
        leading = {name: [f"{x:g}" for x in values] for name, values in changes.items()}
        arl = {
            c.name: [
                (">" if cut else "") + rounded(x)
                for x, cut in zip(c.arl, c.lower_bound, strict=True)
            ]
            for c in self.charts
        }
        q95 = {c.name: list(map(rounded, c.q95)) for c in self.charts if c.q95}
        for heading, table in zip(HEADINGS, (arl, q95), strict=True):
            rows = zip(*leading.values(), *table.values(), strict=True)
            lines += ["", heading, *columns([[*leading, *table], *map(list, rows)], left=0)]
        said = [f"{chart.name}: {chart.calibration}" for chart in self.charts] + self.notes
        return "\n".join(
            [*lines, "", *(textwrap.fill(s, 100, subsequent_indent="  ") for s in said)]
        )

    def to_dict(self) -> dict[str, Any]:
        """What `mwspc compare --json` prints. An infinite value is None."""

        def both(name: str, values: list[Measured] | None) -> dict[str, Any]:
            if values is None:
                return {name: None, f"{name}_stderr": None}
            return {
                name: [x if math.isfinite(x) else None for x in values],
                f"{name}_stderr": [x.stderr if math.isfinite(x.stderr) else None for x in values],
            }

        charts = [
            {"name": c.name, "calibration": c.calibration, "lower_bound": c.lower_bound}
            | both("arl", c.arl)
            | both("q95", c.q95)
            for c in self.charts
        ]
        return vars(self) | {"charts": charts}

    def save_plot(self, path: files.PathLike) -> None:
        """Write both tables as a picture: PNG, SVG or PDF, by the name's ending."""
        files.write_bytes(path, figures.rendered(self._draw, (10, 4.6), figures.format_of(path)))

    def _draw(self, figure: "Figure") -> None:
        unit = "standard deviations" if self.shift_units == "sd" else "data units"
        order, title = np.argsort(self.shifts), self._title
        if self._scale != 1:
            order = order[order > 0]  # the first row, without the scale, is in the legend
            title += f", with the spread multiplied by {self._scale:g}"
        left, right = figure.subplots(1, 2, sharey=True)
        for chart in self.charts:
            colour, marker, dashes = STYLES[chart.name]
            above = ">" if chart.lower_bound[0] else ""
            label = f"{chart.name} (ARL0 {above}{chart.arl[0]:,.0f})"
            for ax, values in ((left, chart.arl), (right, chart.q95)):
                if values:
                    x, y = np.array([self.shifts, values])[:, order]
                    ax.plot(x, y, color=colour, marker=marker, ls=dashes, ms=5, lw=1.3, label=label)
        for ax, heading in zip((left, right), HEADINGS, strict=True):
            ax.set(yscale="log", xlabel=f"Shift ({unit})")
            ax.set_title(heading, fontsize=10)
            ax.yaxis.set_major_formatter("{x:,g}")
            if np.ptp(np.log10(ax.get_ylim())) < 2:  # else matplotlib labels no minor ticks
                ax.yaxis.set_minor_formatter(lambda y, _: f"{y:,g}" if f"{y:e}"[0] in "235" else "")
            ax.grid(axis="y", alpha=0.3)
            figures.tidy(ax)
        left.set_ylabel("Subgroups until a signal")
        left.legend(frameon=False, fontsize=9)
        figure.suptitle(title, parse_math=False)

    @property
    def _scale(self) -> float:
        return self.scales[-1] if self.scales else 1.0

    @property
    def _title(self) -> str:
        return f"m={self.m}, n={self.n}, {self.sides} charts, {self.distribution} data"


def compare(
    m: int,
    n: int,
    arl0: float | None = None,
    *,
    distribution: str | Distribution = "normal",
    shifts: Iterable[float] | None = None,
    shift_units: ShiftUnits = "sd",
    sides: Sides = "two-sided",
    smoothing: float | None = None,
    spread: bool = False,
    scale: float = 1.0,
    sd_ratio: float = 1.0,
    rtol: float = 0.005,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    max_draws: int | None = None,
) -> Comparison:
    """Run lengths of the Mann-Whitney, X-bar, precedence, EWMA and CUSUM charts against shift.

    Each of the others is set to the ARL0 that the Mann-Whitney chart attains. `sd_ratio` is the
    true standard deviation over the one that the EWMA and CUSUM assume; the other charts learn it
    from the reference. `rtol` and `max_draws` are for the Mann-Whitney chart. `smoothing` adds the
    smoothed chart, and gives the EWMA the same constant. `spread` adds the chart with a spread
    panel, and beside it the X-bar and R pair. So does `scale`, which multiplies the spread in
    every row but the first. For the rest, see `arl`.

    Examples
    --------
    >>> import mwspc
    >>> found = mwspc.compare(100, 5, 500, shifts=[1])
    >>> [(chart.name, round(chart.arl[1])) for chart in found.charts[:2]]
    [('Mann-Whitney', 7), ('X-bar', 6)]
    """
    process, name = distributions.resolve(distribution)
    units = arguments.choice("shift_units", shift_units, SHIFT_UNITS)
    unit = distributions.standard_deviation(process, name) if units == "sd" else 1.0
    if shifts is None:
        shifts = [-shift if sides == "lower" else shift for shift in SHIFTS]
    if not isinstance(shifts, Iterable):
        raise ArgumentError("shifts must be a list of numbers, such as [0.5, 1, 2].", "shifts")
    scale = arguments.scale_ratio(scale)
    spread = arguments.switch("spread", spread) or scale != 1
    moves = sorted({arguments.number("shifts", shift) for shift in shifts} - {0.0})
    shifts = [0.0, *([0.0] if scale != 1 else []), *moves]
    scales = [1.0, *[scale] * (len(shifts) - 1)]
    ratio = arguments.number("sd_ratio", sd_ratio, 0)
    settings = Settings.checked(rtol, None, seed, n_jobs, progress, max_draws).for_a_call()
    smoothing = arguments.smoothing_constant(smoothing)
    m, n = arguments.sizes(m, n)
    plain = LimitRequest(Design.checked(arl0, sides), settings)
    try:
        found = limits_for(plain, m, n)
    except UnattainableError:
        if smoothing is None:
            raise
        design = Design.checked(arl0, sides, smoothing=smoothing)
        found = limits_for(LimitRequest(design, settings), m, n)
    changes = [Shift(process, shift * unit, by) for shift, by in zip(shifts, scales, strict=True)]
    scenario = Scenario(found, process, changes, ratio, settings, smoothing)

    with progress_bar(settings.progress):
        charts, notes = _compared(scenario, name, spread)
    return Comparison(found.m, found.n, found.sides, name, units, shifts, charts, notes, scales)


def _compared(scenario: Scenario, name: str, spread: bool) -> tuple[list[ComparedChart], list[str]]:
    """And notes on them. `name` is the distribution's."""
    charts: list[ComparedChart] = []
    notes = []
    for label, run_lengths, needs_deviation in (PAIRS if spread else []) + CHARTS:
        try:
            if needs_deviation and not math.isfinite(scenario.moments[1]):
                raise UnattainableError(f"{name} has no standard deviation.")
            charts += run_lengths(scenario)
        except UnattainableError as error:
            notes.append(f"{label} left out: {error}")
    if any(any(chart.lower_bound) for chart in charts):
        notes.append(
            f"Simulated runs are cut at {HORIZON} times the ARL0, and the others at 1e9. Where that"
            " matters the ARL is marked >, and the uncut mean is larger or infinite."
        )
    return charts, notes
