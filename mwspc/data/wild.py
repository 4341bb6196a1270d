"""Values so far from the reference that they are more likely a slip or an accident than chance."""

import numpy as np

from mwspc.arrays import Booleans, Floats

FAR = 3.5  # half-ranges from the middle of the reference's range; about 9 normal deviations
HEAVIEST_TAIL = 5  # the fences widen with the count of new values, as the extremes of t(5) do
CORE, FAR_FROM_CORE = (0.05, 0.95), 10  # likewise within one sample, from these quantiles
FEW, FEW_SHARE = 3, 0.04


def outside(reference: Floats, values: Floats) -> Booleans:
    """Which of the new values lie wildly outside the reference."""
    core = without_wild(reference)
    times = FAR * max(len(values) / len(reference), 1) ** (1 / HEAVIEST_TAIL)
    return _beyond(values, core.min(), core.max(), times)


def without_wild(reference: Floats) -> Floats:
    """The reference, less any values that lie wildly outside the rest of it."""
    low, high = np.quantile(reference, CORE)
    return reference[~_beyond(reference, low, high, FAR_FROM_CORE)] if low < high else reference


def ordinary_range(reference: Floats, values: Floats) -> tuple[float, float] | None:
    """Of all but a few wild values. None if there are none, or so many that they are the story."""
    core = without_wild(reference)
    far = outside(reference, values)
    kept = values[~far] if far.sum() <= max(FEW, FEW_SHARE * len(values)) else values
    if len(core) == len(reference) and len(kept) == len(values):
        return None
    return float(kept.min(initial=core.min())), float(kept.max(initial=core.max()))


def _beyond(values: Floats, low: float, high: float, times: float) -> Booleans:
    middle, reach = float(low / 2 + high / 2), float(high / 2 - low / 2) * times
    return (values < middle - reach) | (values > middle + reach)
