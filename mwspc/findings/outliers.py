"""Single values that lie beyond a fence, or outside the specification."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Literal, NamedTuple

import numpy as np

from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats, Integers

Side = Literal["lower", "upper"]


class Fences(NamedTuple):
    """In the data's units. None on a side that the chart does not watch."""

    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Outlier:
    """A `value` beyond the fence on one `side`, in the subgroup with this `index` and `label`.

    It is the subgroup's `median`, if that is true, and otherwise one of its measurements.
    """

    index: int
    label: str
    value: float
    side: Side
    median: bool = False


@dataclass(frozen=True, eq=False)
class Outliers:
    """Many, in time order. A huge shift makes millions, so each is made only when asked for."""

    groups: Subgroups
    indices: Integers
    values: Floats
    upper: Booleans
    medians: Booleans

    @classmethod
    def among(
        cls, groups: Subgroups, below: Booleans, above: Booleans, medians: bool = False
    ) -> "Outliers":
        places = np.flatnonzero(below | above)
        kinds = np.full(len(places), medians)
        return cls(groups, groups.owners(places), groups.values[places], above[places], kinds)

    @classmethod
    def in_turn(cls, groups: Subgroups, parts: Sequence["Outliers"]) -> "Outliers":
        """From those of the parts that the `groups` were cut into."""
        starts = np.cumsum([0, *(len(each.groups) for each in parts[:-1])])
        indices = [each.indices + start for each, start in zip(parts, starts, strict=True)]
        columns = zip(*((each.values, each.upper, each.medians) for each in parts), strict=True)
        return cls(groups, np.concatenate(indices), *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, place: int) -> Outlier:
        index = int(self.indices[place])
        side: Side = "upper" if self.upper[place] else "lower"
        value, median = float(self.values[place]), bool(self.medians[place])
        return Outlier(index, self.groups.label(index), value, side, median)

    def within(self, index: int) -> list[Outlier]:
        """Those of one subgroup."""
        return [self[place] for place in range(*self.indices.searchsorted([index, index + 1]))]

    def rows(self) -> Iterator[tuple[int, str, float, Side, bool]]:
        """The fields of each, which are quicker to make than it is."""
        indices = self.indices.tolist()
        sides: list[Side] = ["upper" if is_upper else "lower" for is_upper in self.upper.tolist()]
        many = len(indices) > len(self.groups) / 2  # then it is quicker to make all the labels
        labels = map(self.groups.labels.__getitem__ if many else self.groups.label, indices)
        return zip(indices, labels, self.values.tolist(), sides, self.medians.tolist(), strict=True)

    def listed(self) -> list[Outlier]:
        return list(starmap(Outlier, self.rows()))

    def joined_by(self, medians: "Outliers") -> "Outliers":
        """A median that is itself one of these values is not named twice."""
        named = set(zip(self.indices.tolist(), self.values.tolist(), strict=True))
        pairs = zip(medians.indices.tolist(), medians.values.tolist(), strict=True)
        kept = np.array([True] * len(self) + [pair not in named for pair in pairs], bool)
        indices, values, upper, kinds = (
            np.append(getattr(self, name), getattr(medians, name))[kept]
            for name in ("indices", "values", "upper", "medians")
        )
        order = np.argsort(indices, kind="stable")
        return Outliers(self.groups, indices[order], values[order], upper[order], kinds[order])
