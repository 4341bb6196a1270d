"""What the diagnostics found, drawn over the measurements.

An episode, like an unsteady stretch of the reference, is a shaded band with its size and its time
written in it. Fences are dotted lines, and an outlier is boxed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mwspc.core.measure import Measure
from mwspc.core.types import Floats
from mwspc.core.wording import rounded
from mwspc.findings.caveats import latest_not_judged
from mwspc.findings.finding import Finding
from mwspc.findings.outcome import Outcome, carried_over
from mwspc.reports.drawing import lettering, marks, values
from mwspc.reports.drawing.axis import Axis, Segment, short_label
from mwspc.reports.drawing.figures import AMBER, GREEN, GREY, INK, RED
from mwspc.reports.numbers import fence_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BANDS = 100  # the longest episodes; a long record has thousands of false alarms
MOST_NUMBERED = 3  # outliers that get their value beside them
NUMBER_WIDTH, NUMBER_HEIGHT = 0.8, 0.05  # that it needs, in inches and as a share of the scale
STUCK = "stuck gauge"
TIMES = "\N{MULTIPLICATION SIGN}"
BOXED = {"marker": "s", "ms": 9, "mfc": "none", "mew": 1.1, "color": INK}
HATCHES = {RED: None, GREEN: None, AMBER: "///", GREY: "xx"}


@dataclass(frozen=True)
class Band:
    ends: tuple[float, float]
    colour: str
    kind: str
    words: str


def bands_of(axis: Axis) -> list[Band]:
    """Those that matter most come first, and get their words where there is not room for all."""
    found = []
    for stretch, result in reversed(axis.of_kind("new")):
        if empty := latest_not_judged(result.sizes > 0):
            found.append(
                Band(stretch.ends_of(len(result) - empty, len(result)), GREY, "empty", "no data")
            )
        for run in result.stuck[-MOST_BANDS:][::-1]:
            found.append(Band(stretch.ends_of(run.start, run.stop), AMBER, STUCK, STUCK))
        for each in telling_episodes(result, MOST_BANDS):
            words = _size_and_time(each, result.measure)
            colour = GREEN if each.kind == "narrower" else RED
            found.append(Band(stretch.ends_of(each.start, each.stop), colour, "episode", words))
    for stretch, result in axis.of_kind("reference"):
        for finding in result.reference.findings:
            if finding.kind in ("step", "stretch", "stuck", "trend", "sawtooth"):
                first, last = result.reference.places(finding)[[0, -1]].tolist()
                words = _how_unlike(finding, result.measure)
                found.append(Band(stretch.ends_of(first, last + 1), AMBER, finding.kind, words))
    return found


def telling_episodes(result: Outcome, most: int) -> list[Finding]:
    """The latest, and then the longest."""
    episodes = result.episodes
    return episodes[-1:] + sorted(episodes[:-1], key=lambda each: each.start - each.stop)[:most]


def _size_and_time(episode: Finding, measure: Measure) -> str:
    size: str = episode.direction
    if episode.shift and not episode.moved:
        size = f"{episode.direction} {measure.amount(abs(episode.shift))}"
    elif episode.spread_ratio:
        size = f"{rounded(episode.spread_ratio, 2)}{TIMES} the spread"
        size += f" and {measure.change(episode.moved)}" if episode.moved else ""
    if episode.last is None:
        return f"{size} since {short_label(episode.first)}"
    if episode.first == episode.last:
        return f"{size} at {short_label(episode.first)}"
    return f"{size} from {short_label(episode.first)} to {short_label(episode.last)}"


def _how_unlike(finding: Finding, measure: Measure) -> str:
    if finding.kind == "stuck":
        return STUCK
    if finding.kind in ("trend", "sawtooth"):
        return f"a {finding.kind}"
    if finding.cause == "spread":
        return (
            f"{rounded(finding.size, 2)}{TIMES} the spread" if finding.size else finding.direction
        )
    size = f"{measure.amount(abs(finding.size))} " if finding.size else ""
    return size + ("higher" if finding.direction == "up" else "lower")


def shade(ax: "Axes", bands: Sequence[Band]) -> None:
    """A band's edges show it even where it is thinner than a line."""
    for band in bands:
        hatch = HATCHES[band.colour]
        ax.axvspan(
            *band.ends, facecolor=(band.colour, 0.06 if hatch else 0.11), lw=0.8, hatch=hatch,
            edgecolor=(band.colour, 0.2), zorder=0.5, gid=band.kind,
        )  # fmt: skip


def draw_medians(ax: "Axes", axis: Axis) -> None:
    """A line at each episode's own, since a level cannot show how far a large shift went."""
    label = None if axis.crowded else "typical value then"
    for stretch, result in axis.of_kind("new"):
        for each in (e for e in telling_episodes(result, MOST_BANDS) if e.shift is not None):
            median = np.median(stretch.groups.between(each.start, each.stop).values)
            ends = stretch.ends_of(each.start, each.stop)
            ax.plot(ends, [median, median], color=RED, lw=1, alpha=0.7, zorder=1.5, label=label)


def shows_fences(result: Outcome) -> bool:
    """Those of residuals move with every value, and are clutter unless they explain an outlier."""
    moving = result.design.correlated and not result.chart.medians
    return not moving or bool(result.beyond_fences)


def draw_fences(ax: "Axes", axis: Axis, margin: lettering.Margin) -> None:
    # Not over the reference, where each value was judged by fences that were made without it.
    for stretch, result in axis.of_kind("new"):
        own = margin if stretch is axis.stretches[-1] else None
        if shows_fences(result):
            _draw_pair(ax, stretch, result, own, of_medians=False)
        if result.median_fences is not None and result.beyond_fences.medians.any():
            _draw_pair(ax, stretch, result, own, of_medians=True)


def _draw_pair(
    ax: "Axes", stretch: Segment, result: Outcome, margin: lettering.Margin | None, of_medians: bool
) -> None:
    """On residuals, a fence goes outwards by what the subgroup before carries over."""
    bottom, top = ax.get_ylim()
    is_moving = result.design.correlated and of_medians == result.chart.medians
    name, pair = "median fence" if of_medians else "fence", result.fences_in_turn(of_medians)
    filled = (result.sizes > 0) & ~np.isnan(pair).all(axis=0)
    for y, outwards in zip(pair[:, filled], (np.minimum, np.maximum), strict=True):
        if not ((bottom < y) & (y < top)).any():
            continue
        x, text = stretch.x[filled], fence_text(result, float(y[-1]))
        if is_moving:
            y, text = y + outwards(carried_over(result)[filled], 0), ""
        else:  # in steps, from one end of the stretch to the other
            changes = np.flatnonzero(np.diff(y)) + 1
            edges = np.r_[stretch.ends[0], (x[changes - 1] + x[changes]) / 2, stretch.ends[1]]
            x, y = edges.repeat(2)[1:-1], y[np.append(0, changes)].repeat(2)
        ax.plot(x, y, color=GREY, lw=1.1, ls=":", zorder=1.5, gid="fence")
        if margin is not None and (is_moving or bottom < y[-1] < top):
            margin.add(f"{name} {text}".rstrip(), min(max(float(y[-1]), bottom), top), GREY)


def box_outliers(ax: "Axes", axis: Axis, low: float, high: float) -> None:
    """One that is off the scale is boxed at the edge. The farthest have their numbers."""
    places, found = list[float](), list[float]()
    for stretch, result in axis.of_kind("reference"):
        places += [stretch.x[each.index] for each in result.reference.outliers]
        found += [each.value for each in result.reference.outliers]
    for stretch, result in axis.of_kind("new"):
        places += stretch.x[result.beyond_fences.indices].tolist()
        found += result.beyond_fences.values.tolist()
    x, y = np.array(places), values.placed(ax, np.array(found), low, high)
    style = BOXED | ({"ms": 4.5, "mew": 0.7} if axis.crowded or len(x) > marks.MANY_MARKED else {})
    marks.points(ax, x, y, np.ones(len(x), bool), "outlier", **style)
    numbered, measure = list[int](), axis.results[-1].measure
    for i in np.argsort(-np.abs(np.array(found) / 2 - (low + high) / 4))[:MOST_NUMBERED].tolist():
        is_near = np.abs(x - x[i]) < NUMBER_WIDTH / axis.inches * axis.width
        is_near &= np.abs(y - y[i]) < NUMBER_HEIGHT * (high - low)
        stands_alone = is_near.sum() == 1
        # Only its number shows how far off the scale a value is, so it gets one even in a crowd.
        is_off_the_scale = not low <= found[i] <= high
        if stands_alone or (is_off_the_scale and not is_near[numbered].any()):
            text = measure.text(found[i])
            if found[i] > high:
                text += f" {values.UP}"
            elif found[i] < low:
                text += f" {values.DOWN}"
            lettering.beside(ax, axis, text, x[i], y[i])
            numbered.append(i)


def name_odd_subgroups(ax: "Axes", stretch: Segment, result: Outcome, levels: Floats) -> None:
    """Those of the reference that are findings by themselves, or were excluded."""
    chart = result.reference
    odd = chart.excluded.copy()
    for finding in chart.findings:
        odd[chart.places(finding)] = finding.kind == "subgroup"
    tops = levels.copy()
    for which, own in stretch.measured.by_size(odd):
        tops[which] = np.fmax(tops[which], own.max(axis=1))
    bottom, top = ax.get_ylim()
    lettering.name_points(ax, stretch, np.minimum(tops, top - 0.15 * (top - bottom)), odd)
