"""Values so far from the reference that they are more likely a slip or an accident than chance.

Ranks do not see how far a value lies, so one wild value moves no statistic much. The fences here
are wide enough that heavy tails seldom reach them. They serve to warn, and to keep a wild value
from flattening a picture or inflating a spread.
"""

import numpy as np

from mwspc.common.types import Booleans, Floats

FAR = 3.5  # half-ranges from the middle of the reference's range; about 9 normal deviations
HEAVIEST_TAIL = 5  # the fences widen with the count of new values, as the extremes of t(5) do
OUTER, FAR_FROM_CORE = 0.05, 10  # likewise within one sample, less this share at each end
FEW, FEW_SHARE = 3, 0.04


def outside(reference: Floats, values: Floats) -> Booleans:
    """Which of the new values lie wildly outside the reference."""
    core = without_wild(reference)
    times = FAR * max(len(values) / len(reference), 1) ** (1 / HEAVIEST_TAIL)
    return _beyond(values, core.min(), core.max(), times)


def within(reference: Floats) -> Booleans:
    """Which of the reference's values lie wildly outside the rest of it."""
    ordered, edge = np.sort(reference), round(OUTER * (len(reference) - 1))
    low, high = ordered[edge], ordered[-1 - edge]
    return _beyond(reference, low, high, FAR_FROM_CORE) & bool(low < high)


def without_wild(reference: Floats) -> Floats:
    return reference[~within(reference)]


def ordinary_range(reference: Floats, values: Floats) -> tuple[float, float]:
    """Of both, without a few wild values. Many are the story, and stay."""
    core, far = without_wild(reference), outside(reference, values)
    few = far.sum() <= max(FEW, FEW_SHARE * len(values))
    kept = values[~far] if few else values
    return float(kept.min(initial=core.min())), float(kept.max(initial=core.max()))


def _beyond(values: Floats, low: float, high: float, times: float) -> Booleans:
    middle, reach = float(low / 2 + high / 2), float(high / 2 - low / 2) * times
    return (values < middle - reach) | (values > middle + reach)
