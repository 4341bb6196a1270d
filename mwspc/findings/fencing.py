"""The fences in force at each new subgroup, and the values that lie beyond them.

They begin as the reference's. Whenever the detector's pool of steady values has grown by half, they
are made again from that, and so come closer as the shape becomes surer. An average would pass
over one bad lot, so where lots are smoothed, their medians have fences too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mwspc.charts.scheme import UNLIKE, Record
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers
from mwspc.findings.outliers import Fences, Outliers
from mwspc.findings.phase_one import OUTLIER_CHANCE, PhaseOne
from mwspc.findings.tail_models import FEWEST
from mwspc.findings.tails import Tails

GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Fencing:
    study: PhaseOne
    record: Record
    arl0: float
    learned: Floats  # the steady values since the reference, as they are ranked
    known: Integers  # how many of them each subgroup came after
    is_smoothed: bool

    @cached_property
    def of_ranked(self) -> Floats:
        """A row of lower fences and one of upper, for each subgroup. NaN where there is none."""
        groups, found = self.record.subgroups, np.full((2, len(self.known)), np.nan)
        for count, tails in self._grown.items():
            among = self._counts == count
            found[:, among] = self._by_size(tails, groups.sizes[among])
        return found

    @property
    def of_measured(self) -> Floats:
        """Where medians are charted, the measurements keep the reference's fences."""
        if self.study.tails_of_medians is None:
            return self.of_ranked
        return self._by_size(self.study.tails, self.record.measured.sizes)

    @property
    def of_medians(self) -> Floats:
        if (pair := self._of_lots) is None:
            return self.of_ranked
        # The median of far fewer values than usual varies more.
        is_full = self.record.measured.sizes * UNLIKE > self.study.given.commonest_size
        return np.where(is_full, np.array(pair, float)[:, None], np.nan)

    @cached_property
    def _of_lots(self) -> Fences | None:
        if not (self.study.lots and self.is_smoothed):
            return None
        if len(medians := self.study.given.medians().values) < FEWEST or not np.ptp(medians):
            return None
        return Tails(medians, 1, OUTLIER_CHANCE).fences(1, self.arl0, self.study.sides)

    @property
    def latest(self) -> tuple[Fences, Fences | None]:
        """For the commonest size: those of the measurements, and those of medians."""
        study, record = self.study, self.record
        own = self._latest_tails.fences(record.subgroups.commonest_size, self.arl0, study.sides)
        if study.tails_of_medians is None:
            return own, self._of_lots
        return study.tails.fences(record.measured.commonest_size, self.arl0, study.sides), own

    @property
    def usual_spikes(self) -> int:
        """How many times the steady values have had spikes that the latest fences allow for."""
        return max(self.study.tails.usual_spikes, self._latest_tails.usual_spikes)

    @property
    def _latest_tails(self) -> Tails:
        return self._grown[max(self._grown)] if self._grown else self.study.ranked_tails

    @cached_property
    def outliers(self) -> Outliers:
        def beyond(tails: Tails, groups: Subgroups) -> tuple[Booleans, Booleans]:
            lines = self.of_ranked if tails is self.study.ranked_tails else self.of_measured
            lower, upper = lines.repeat(groups.sizes, axis=1)
            return groups.values < lower, groups.values > upper

        record = self.record
        found = self.study.outliers_among(beyond, record.measured, record.subgroups, record.ranked)
        if self._of_lots is None:
            return found
        medians = record.measured.medians()
        lower, upper = self.of_medians[:, medians.sizes > 0]
        below, above = medians.values < lower, medians.values > upper
        return found.joined_by(Outliers.among(medians, below, above, medians=True))

    @cached_property
    def _counts(self) -> Integers:
        """Of the learned values that each subgroup's fences are made with."""
        m, counts = len(self.study.ranked.values), [0]
        while (count := round(GROWTH * (m + counts[-1])) - m) <= len(self.learned):
            counts.append(count)
        return np.array(counts)[np.searchsorted(counts, self.known, "right") - 1]

    @cached_property
    def _grown(self) -> dict[int, Tails]:
        first = self.study.ranked_tails
        return {
            count: replace(first, learned=self.learned[:count]) if count else first
            for count in np.flatnonzero(np.bincount(self._counts)).tolist()
        }

    def _by_size(self, tails: Tails, sizes: Integers) -> Floats:
        tally = np.bincount(sizes, minlength=1)
        found = np.full((2, len(tally)), np.nan)
        for n in np.flatnonzero(tally).tolist():
            found[:, n] = tails.fences(n, self.arl0, self.study.sides)  # None becomes NaN
        return found.take(sizes, axis=1)
