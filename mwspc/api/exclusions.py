"""Which of a reference's subgroups the user asked to leave out.

Each is named by its label, or lies in a range such as 14..25. Among several charts, a name holds
for each that has it, and "north/17" for one alone. A name that fits nothing is an error, since a
flawed subgroup would otherwise stay in unnoticed.
"""

import re
from collections.abc import Sequence

import numpy as np

from mwspc.common.types import Booleans
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError
from mwspc.results.flaws import RANGE
from mwspc.wording import printable, shown

ISO_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])-\d\d")


class Exclusions:
    def __init__(self, names: Sequence[str], alone: bool = False) -> None:
        self._names, self._alone = [printable(name.strip()) for name in names], alone
        self._unfound = dict.fromkeys(self._names)

    def among(self, reference: Subgroups, prefixes: Sequence[str] = ()) -> Booleans:
        dropped = np.zeros(len(reference), bool)
        if not self._names:
            return dropped
        labels, prefixes = _Labels(reference), list(map(printable, prefixes))
        for given in self._names:
            prefix = max((each for each in prefixes if given.startswith(each)), key=len, default="")
            found = labels.named(name := given.removeprefix(prefix))
            if found.any():
                self._unfound.pop(given, None)
            elif self._alone:
                raise _not_found(name, reference)
            dropped |= found
        return dropped

    def check_all_found(self) -> None:
        for name in self._unfound:
            raise DataError(
                f"No chart's reference has any {_what(name)} to exclude. For one chart alone, put"
                " its name first, as in north/17.",
                "exclude",
            )


def in_runs(reference: Subgroups, excluded: Booleans) -> str:
    """As in "3, 14 to 25"."""
    edges = np.flatnonzero(np.diff(excluded, prepend=False, append=False)).reshape(-1, 2).tolist()
    ends = ([reference.label(start), reference.label(stop - 1)] for start, stop in edges)
    return ", ".join(" to ".join(dict.fromkeys(pair)) for pair in ends)


class _Labels:
    """A label is typed as reports show it, in which a line break is spelled out."""

    def __init__(self, groups: Subgroups) -> None:
        self._exact = np.array(list(map(printable, groups.labels)), object)
        self._plain = np.array(list(map(_plain, self._exact)), object)
        self._days = None if groups.times is None else groups.times.astype("datetime64[D]")

    def named(self, name: str) -> Booleans:
        """A label may itself hold two dots, so each reading of them is tried."""
        found = self._labelled(name)
        if not found.any():  # it may be a day
            found = self._onwards(name, 1) & self._onwards(name, -1)
        for dots in re.finditer(f"(?={re.escape(RANGE)})", name):
            if not found.any():
                first, last = name[: dots.start()], name[dots.start() + len(RANGE) :]
                found = self._onwards(first.strip(), 1) & self._onwards(last.strip(), -1)
        return found

    def _labelled(self, label: str) -> Booleans:
        exact = self._exact == label
        return np.asarray(exact if exact.any() else self._plain == label.casefold())

    def _onwards(self, end: str, way: int) -> Booleans:
        """That subgroup, and all on one side of it. A date need not be a label."""
        found = self._labelled(end)
        if not found.any() and self._days is not None and ISO_DATE.fullmatch(end):
            days = np.datetime_as_string(self._days)
            found = ~np.isnat(self._days) & (days >= end if way > 0 else days <= end)
        return np.logical_or.accumulate(found[::way])[::way]


def _plain(label: str) -> str:
    """A workbook may show as 3 what its export writes as 3.000."""
    if label[:1].isdigit() and ("." in label or "," in label):
        return label.rstrip("0").rstrip(".,")
    return label.casefold()


def _what(name: str) -> str:
    return f"subgroups in the range {shown(name)}" if RANGE in name else f"subgroup {shown(name)}"


def _not_found(name: str, reference: Subgroups) -> DataError:
    ends = (shown(reference.label(index)) for index in (0, -1))
    span = f"from {' to '.join(ends)}" if len(reference) else "nowhere"
    advice = " A range needs two of them, the earlier first." if RANGE in name else ""
    return DataError(
        f"The reference has no {_what(name)} to exclude. Its labels run {span}.{advice}", "exclude"
    )
