"""Which of a reference's subgroups the user asked to leave out.

Each is named by its label, or lies in a range such as 14..25. Among several charts, a name holds
for each that has it, and "north/17" for one alone. A name that fits nothing is an error, since a
flawed subgroup would otherwise stay in unnoticed.
"""

from collections.abc import Sequence

import numpy as np

from mwspc.core.errors import DataError
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans
from mwspc.core.wording import RANGE, printable, shown
from mwspc.reading.references.ranges import Finder


class Exclusions:
    def __init__(self, names: Sequence[str], alone: bool = False) -> None:
        self._names, self._alone = [printable(name.strip()) for name in names], alone
        self._unfound = dict.fromkeys(self._names)

    def among(self, reference: Subgroups, prefixes: Sequence[str] = ()) -> Booleans:
        dropped = np.zeros(len(reference), bool)
        if not self._names:
            return dropped
        labels, prefixes = Finder(reference), list(map(printable, prefixes))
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


def _what(name: str) -> str:
    return f"subgroups in the range {shown(name)}" if RANGE in name else f"subgroup {shown(name)}"


def _not_found(name: str, reference: Subgroups) -> DataError:
    ends = (shown(reference.label(index)) for index in (0, -1))
    span = f"from {' to '.join(ends)}" if len(reference) else "nowhere"
    advice = " A range needs two of them, the earlier first." if RANGE in name else ""
    return DataError(
        f"The reference has no {_what(name)} to exclude. Its labels run {span}.{advice}", "exclude"
    )
