"""Which reference subgroups the labels in `exclude` name."""

from collections.abc import Sequence

import numpy as np

from mwspc.common.types import Booleans
from mwspc.data.subgroups import Subgroups
from mwspc.errors import DataError
from mwspc.wording import shown


class Exclusions:
    """Among several charts, a label holds for each that has it, and "north/17" for one alone."""

    def __init__(self, labels: Sequence[str], alone: bool = False) -> None:
        self._labels, self._alone = [label.strip() for label in labels], alone
        self._unfound = dict.fromkeys(self._labels)

    def among(self, reference: Subgroups, prefixes: Sequence[str] = ()) -> Booleans:
        dropped = np.zeros(len(reference), bool)
        if not self._labels:
            return dropped
        labels = np.array(reference.labels, object)
        plain = np.array(list(map(_plain, labels)), object)
        for given in self._labels:
            prefix = max((each for each in prefixes if given.startswith(each)), key=len, default="")
            label = given.removeprefix(prefix)
            found = labels == label if label in reference.labels else plain == label.casefold()
            if found.any():
                self._unfound.pop(given, None)
            elif self._alone:
                span = (
                    f"from {shown(labels[0])} to {shown(labels[-1])}" if len(labels) else "nowhere"
                )
                raise DataError(
                    f"The reference has no subgroup {shown(label)} to exclude. Its labels run"
                    f" {span}.",
                    "exclude",
                )
            dropped |= found
        return dropped

    def check_all_found(self) -> None:
        for label in self._unfound:
            raise DataError(
                f"No chart's reference has a subgroup {shown(label)} to exclude. For one chart"
                " alone, put its name first, as in north/17.",
                "exclude",
            )


def _plain(label: str) -> str:
    """A workbook may show as 3 what its export writes as 3.000."""
    if label[:1].isdigit() and ("." in label or "," in label):
        return label.rstrip("0").rstrip(".,")
    return label.casefold()
