"""Was the process steady while the reference was taken? In the field's words, Phase I.

Every later verdict leans on the reference, so it is searched for what would spoil it: steps and
stretches that differ in level or in spread, odd subgroups, outliers and a stuck gauge. The widest
explanation comes first, so a step is one finding, and not a dozen odd subgroups. Each finding says
which subgroups it concerns, and nothing is ever dropped unasked.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mwspc.charts.correlation import as_single_values
from mwspc.charts.effective_size import LotEffect
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Cause, Direction, Floats, Integers, Sides
from mwspc.findings import odd_subgroups, stretches
from mwspc.findings.dependence import Dependence, dependence
from mwspc.findings.finding import Finding, FindingKind
from mwspc.findings.outliers import Outlier, Outliers
from mwspc.findings.patterns import pattern_in
from mwspc.findings.shifts import shift_between
from mwspc.findings.stuck import stuck_within
from mwspc.findings.tails import Tails

# A steady reference should get a finding less than once in ten. The Phase I limits take half of
# that. Single values have none, which leaves them more for outliers and stretches.
OUTLIER_CHANCE, OUTLIER_CHANCE_OF_SINGLES = 0.01, 0.04
MOST_STRETCHES = 3
ENOUGH_TO_KEEP = 1 / 3  # of the subgroups, on one side of a step
LEFT_BY_A_STEP = 1.28  # standard errors of the correlation, at most, once a true step is taken out
LARGE_STEP, LEFT_BY_A_LARGE_STEP = 1.9, 2.0  # one of so many deviations may leave more

Beyond = Callable[[Tails, Subgroups], tuple[Booleans, Booleans]]  # the lower fence, and the upper


@dataclass(frozen=True, eq=False)
class ReferenceChart:
    """The reference in time order. Each array has an entry for each of its subgroups.

    Attributes
    ----------
    subgroups, excluded
        All that were read, and which of them were left out on request.
    statistics, limits
        The standardised mean rank, and the size that it must not pass. NaN where there is none.
    chance
        That any subgroup of a steady reference passes its limit.
    findings, flagged
        What spoils the reference, and the subgroups that any of it concerns.
    outliers
        Each with its `label`, `value` and `side`.
    """

    subgroups: Subgroups
    excluded: Booleans
    statistics: Floats
    limits: Floats
    flagged: Booleans
    findings: list[Finding]
    outliers: list[Outlier]
    chance: float = odd_subgroups.CHANCE

    @property
    def beyond(self) -> Booleans:
        return np.asarray(np.abs(self.statistics) > self.limits)

    def places(self, finding: Finding) -> Integers:
        """Of its subgroups, among all that were read."""
        return np.flatnonzero(~self.excluded)[finding.indices]

    def labels(self, among: Booleans) -> list[str]:
        return [self.subgroups.label(index) for index in np.flatnonzero(among).tolist()]


@dataclass(frozen=True, eq=False)
class PhaseOne:
    """The study of one reference.

    `charted` is what was `given`, or else its medians; and `ranked` is that, or its residuals. The
    tests take what is ranked, so that ordinary wandering is no step, and sizes what is charted.
    """

    given: Subgroups
    charted: Subgroups
    ranked: Subgroups
    sides: Sides
    # What `auto` chose, if it was on. Nobody vouches for that.
    presumed: Collection[str] | None = None
    lots: LotEffect | None = None

    @cached_property
    def tails(self) -> Tails:
        singles = self.given.sizes.max() == 1
        judged = self.ranked if self.charted is self.given else self.given
        return self._tails_of(judged, OUTLIER_CHANCE_OF_SINGLES if singles else OUTLIER_CHANCE)

    @cached_property
    def tails_of_medians(self) -> Tails | None:
        return None if self.charted is self.given else self._tails_of(self.ranked, OUTLIER_CHANCE)

    @property
    def ranked_tails(self) -> Tails:
        return self.tails_of_medians or self.tails

    @property
    def core(self) -> Floats:
        """The values that are ranked, but for gross slips."""
        return self.ranked_tails.core

    @cached_property
    def charted_core(self) -> Floats:
        if self.ranked is self.charted:
            return self.core
        return self._tails_of(self.charted, OUTLIER_CHANCE).core

    def _tails_of(self, groups: Subgroups, chance: float) -> Tails:
        size = int(groups.sizes.max()) if len(groups) > 1 else 1
        return Tails(groups.values, size, chance, self.lots.share if self.lots else 1)

    @cached_property
    def outliers(self) -> list[Outlier]:
        def beyond(tails: Tails, groups: Subgroups) -> tuple[Booleans, Booleans]:
            return tails.own_outliers(groups.values, self.sides)

        return self.outliers_among(beyond, self.given, self.charted, self.ranked).listed()

    def outliers_among(
        self, beyond: Beyond, given: Subgroups, charted: Subgroups, ranked: Subgroups
    ) -> Outliers:
        """A residual counts only if its value is beyond the fence too, unlike a return."""
        tails = self.ranked_tails
        are_medians = bool(self.tails_of_medians) or len(charted.values) < len(given.values)
        below, above = beyond(tails, charted)
        if ranked is not charted:
            below, above = np.logical_and((below, above), beyond(tails, ranked))
        found = Outliers.among(charted, below, above, medians=are_medians)
        if self.tails_of_medians is None:
            return found
        return Outliers.among(given, *beyond(self.tails, given)).joined_by(found)

    @cached_property
    def findings(self) -> list[Finding]:
        """A subgroup is in one at most."""
        found, left = list(self._stuck), self.charted.sizes > 0
        for run in found:
            left[run.indices] = False
        if self.pattern:
            found.append(self.pattern)
        elif not (self.lots and np.count_nonzero(left) < stretches.MANY):  # or lots pass for steps
            found += _stretches(self.ranked, self.charted, left) or self._hidden_steps(left)
        # The rest are ranked afresh, or they would stand out only from what was taken away.
        rest, places = self.ranked.unlabelled(left), np.flatnonzero(left).tolist()
        statistics, limits = (
            self._mean_ranks if left.all() else odd_subgroups.mean_ranks(rest, self.lots)
        )
        beyond = np.abs(statistics) > limits
        for i in np.flatnonzero(beyond | odd_subgroups.too_wide(rest, self.lots)).tolist():
            if beyond[i]:
                found.append(self._one("subgroup", places[i], "location", bool(statistics[i] > 0)))
            else:
                found.append(self._one("subgroup", places[i], "spread", True))
            left[places[i]] = False
        for outlier in self.outliers:
            if left[outlier.index]:
                one = self._one("outlier", outlier.index, "location", outlier.side == "upper")
                found.append(replace(one, size=outlier.value))
            left[outlier.index] = False
        return found

    @cached_property
    def pattern(self) -> Finding | None:
        """A trend or a sawtooth, through all of it. A stuck gauge's readings would fake one."""
        if self._stuck:
            return None
        groups, z = self.charted, self.dependence_as_given.z
        if (found := pattern_in(as_single_values(groups), self.charted_core, z)) is None:
            return None
        way, everywhere = _way("location", found.rise > 0), np.flatnonzero(groups.sizes)
        return replace(
            _flaw(found.kind, way, groups, everywhere), size=found.rise, count=found.length
        )

    @cached_property
    def _stuck(self) -> list[Finding]:
        return stuck_within(self.given)

    @cached_property
    def dependence_as_given(self) -> Dependence:
        """Before anything that Phase I finds is taken out."""
        return dependence(self.charted)

    def _hidden_steps(self, left: Booleans) -> list[Finding]:
        """Those that made residuals seem needed, and that residuals would hide."""
        if "correlated" not in (self.presumed or ()):
            return []
        singles = as_single_values(self.charted)  # lots that wander would seem to step far oftener
        plain = PhaseOne(singles, singles, singles, self.sides)
        if not (np.ptp(singles.values) and plain.steps_explain_it):
            return []
        left[np.concatenate([each.indices for each in plain.steps])] = False
        return plain.steps

    @property
    def steps_explain_it(self) -> bool:
        """Whether it has steps, and hardly any correlation once they are taken out."""
        if not self.steps:
            return False
        largest = max(
            (abs(each.size or 0) for each in self.steps if each.kind == "step"), default=0
        )
        is_large = largest > LARGE_STEP * np.std(as_single_values(self.levelled).values)
        return self.dependence.z < (LEFT_BY_A_LARGE_STEP if is_large else LEFT_BY_A_STEP)

    @property
    def steps(self) -> list[Finding]:
        """Of the level, and stretches of it too."""
        return [f for f in self.findings if f.kind in ("step", "stretch") and f.cause == "location"]

    @cached_property
    def dependence(self) -> Dependence:
        return dependence(self.levelled) if self.findings else self.dependence_as_given

    @cached_property
    def usual(self) -> Subgroups:
        """Without a stuck gauge's subgroups and the oddest one, which would pass for dependence."""
        return self.charted.unlabelled(self._is_usual)

    @cached_property
    def levelled(self) -> Subgroups:
        """The same, with any trend taken out, and each step or stretch moved to the rest."""
        groups, shifts = self.charted, np.zeros(len(self.charted))
        if self.pattern and self.pattern.kind == "trend":
            shifts[self.pattern.indices] = np.linspace(0, 1, len(self.pattern.indices))
            shifts *= self.pattern.size or 0
        for each in self.steps:
            shifts[each.indices] = each.size
        if not shifts.any():
            return self.usual
        moved = replace(groups, values=groups.values - np.repeat(shifts, groups.sizes))
        return moved.unlabelled(self._is_usual)

    @cached_property
    def _is_usual(self) -> Booleans:
        kept, (statistics, limits) = np.ones(len(self.charted), bool), self._mean_ranks
        for each in self.findings:
            kept[each.indices] = each.kind != "stuck"
        if (np.abs(statistics) > limits).any():
            kept[np.nanargmax(np.abs(statistics))] = False
        return kept

    def chart(self, read: Subgroups, excluded: Booleans) -> ReferenceChart:
        """Among all that were `read`, of which the `excluded` have no part in the study."""
        statistics, limits = np.full((2, len(read)), np.nan)
        statistics[~excluded], limits[~excluded] = self._mean_ranks
        flagged, places = np.zeros(len(read), bool), np.flatnonzero(~excluded)
        for finding in self.findings:
            flagged[places[finding.indices]] = True
        outliers = [replace(each, index=int(places[each.index])) for each in self.outliers]
        return ReferenceChart(read, excluded, statistics, limits, flagged, self.findings, outliers)

    @cached_property
    def _mean_ranks(self) -> tuple[Floats, Floats]:
        return odd_subgroups.mean_ranks(self.ranked, self.lots)

    def _one(self, kind: FindingKind, index: int, cause: Cause, more: bool) -> Finding:
        return _flaw(kind, _way(cause, more), self.charted, np.array([index]))


def _flaw(kind: FindingKind, way: Direction, groups: Subgroups, indices: Integers) -> Finding:
    start, last = int(indices[0]), int(indices[-1])
    ends = groups.label(start), groups.label(last), start, last + 1
    return Finding(kind, way, *ends, of_reference=True, indices=indices)


def _way(cause: Cause, more: bool) -> Direction:
    if cause == "location":
        return "up" if more else "down"
    return "wider" if more else "narrower"


def _stretches(groups: Subgroups, charted: Subgroups, left: Booleans) -> list[Finding]:
    """Each is taken from what is `left` in turn, until that is steady."""
    found = list[Finding]()
    bar = stretches.LENIENT if groups.sizes.max() == 1 else stretches.STRICTEST
    if groups is not charted:  # residuals, beside which the values themselves may be searched
        bar = max(bar, stretches.STRICT)
    while len(found) < MOST_STRETCHES:
        if (stretch := stretches.most_unlike(groups.unlabelled(left), bar)) is None:
            break
        places, bar = np.flatnonzero(left), stretches.STRICT
        inside = np.zeros(len(groups), bool)
        inside[places[stretch.start : stretch.stop]] = True
        more, at = stretch.z > 0, None
        is_at_an_end = stretch.start == 0 or stretch.stop == len(places)
        if is_at_an_end and stretch.stop - stretch.start >= stretches.SHORTEST:
            at = groups.label(places[stretch.start or stretch.stop])
            if _is_the_side_to_keep(stretch, len(places)):
                inside, more = left & ~inside, not more
        left &= ~inside
        indices = np.flatnonzero(inside)
        kind: FindingKind
        if at is not None:
            kind = "step"
        elif len(indices) > 1:
            kind = "stretch"
        else:
            kind = "subgroup"
        sized = charted if stretch.cause == "location" else groups
        rest, own = sized.unlabelled(left).values, sized.unlabelled(inside).values
        size = None if kind == "subgroup" else _size(stretch.cause, rest, own)
        flaw = _flaw(kind, _way(stretch.cause, more), groups, indices)
        found.append(replace(flaw, at=at, size=size))
    return found


def _is_the_side_to_keep(stretch: stretches.Stretch, count: int) -> bool:
    """The later level is the one that goes on, and the narrower spread is the sound one.

    But a side that is much the shorter is the odd one, whichever it is.
    """
    share = (stretch.stop - stretch.start) / count
    preferred = stretch.stop == count if stretch.cause == "location" else stretch.z < 0
    return share >= ENOUGH_TO_KEEP if preferred else 1 - share < ENOUGH_TO_KEEP


def _size(cause: Cause, rest: Floats, own: Floats) -> float | None:
    if cause == "location":
        return shift_between(rest, own)[0]
    usual, theirs = (float(np.abs(each - np.median(each)).mean()) for each in (rest, own))
    return theirs / usual if usual else None
