"""A trend or a sawtooth in the reference, which would otherwise pass for correlation or a step.

Each is fitted to the subgroups' medians by least squares, and is named only if it fits them better
than those do. A sawtooth is a ramp that is reset now and then, as when a tool wears and is changed.
The resets need not be regular, and Viterbi's algorithm finds them.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from mwspc.core.numerics import unit_for
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Floats, Integers
from mwspc.findings.dependence import has_a_trend

FEWEST, MOST = 15, 240  # subgroups; of a longer reference, the latest are searched for a sawtooth
WORTH_A_LOOK = 1.4  # standard errors of the serial correlation
LOPSIDED = 2.3  # or of the rises less the falls, by Moore and Wallis's test
SHORTEST_RAMP, LENGTHS = 4, 7  # subgroups; and how many lengths of a ramp are tried first
# In twice the log likelihood: what each reset costs, and what a sawtooth must gain over an
# autoregression. Both were set by simulation.
RESET, PLAINLY = 5.0, 12.0
LEAST_NOISE = 0.02  # of the variance


class Pattern(NamedTuple):
    kind: Literal["trend", "sawtooth"]
    rise: float  # over the whole reference, or over one ramp
    length: int | None = None  # of a ramp, as a rule


def pattern_in(singles: Subgroups, core: Floats, serial_z: float) -> Pattern | None:
    """No value counts for more than the `core` does, so a slip decides nothing."""
    if len(singles.values) < FEWEST:
        return None
    unit = unit_for(core)
    values = np.clip(singles.values, core[0], core[-1]) / unit
    values -= values.mean()
    lopsided = abs(np.sign(np.diff(values)).sum()) / math.sqrt((len(values) + 1) / 3)
    if not values.any() or (serial_z < WORTH_A_LOOK and lopsided < LOPSIDED):
        return None
    found = _sawtooth(values[-MOST:]) or (_trend(values) if has_a_trend(singles) else None)
    return found and found._replace(rise=found.rise * unit)


def _trend(values: Floats) -> Pattern | None:
    """Unless one step explains more."""
    count = len(values)
    slope, by_a_line = _line(np.arange(count), values)
    before = np.arange(1, count)
    by_a_step = (np.cumsum(values)[:-1] ** 2 * count / (before * (count - before))).max()
    return Pattern("trend", slope * (count - 1)) if by_a_line > by_a_step else None


def _line(x: Floats | Integers, y: Floats) -> tuple[float, float]:
    """Its slope, and the sum of squares that it explains."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred)) if centred.any() else 0.0
    return slope, slope * float(centred @ y)


def _sawtooth(values: Floats) -> Pattern | None:
    count, total = len(values), len(values) * float(values.var())
    if not total:
        return None
    steps = np.diff(values)
    noise = max(np.median(np.abs(steps - np.median(steps))) ** 2, LEAST_NOISE * total / count)
    low, high = np.quantile(values, [0.1, 0.9]).tolist()
    slopes = (high - low) / np.geomspace(SHORTEST_RAMP, count / 2, LENGTHS)
    starts, slopes = np.repeat([low, high], LENGTHS), np.append(slopes, -slopes)
    for _ in range(2):  # the second time, with the ramp that was fitted
        ages = _ages(values, starts, slopes, RESET * noise)
        slope, explained = _line(ages, values)
        starts, slopes = np.array([values.mean() - slope * ages.mean()]), np.array([slope])

    resets, least = int(np.count_nonzero(ages[1:] == 0)), LEAST_NOISE * total / count
    by_others = max(_line(values[:-1], values[1:])[1], _line(np.arange(count), values)[1])
    gain = count * math.log(max(total - by_others, least) / max(total - explained, least))
    if not resets or gain < PLAINLY + RESET * resets:
        return None
    length = round(count / max(resets, 2))
    if resets > 1:
        length = round(float(np.diff(np.flatnonzero(ages == 0)).mean()))
    return Pattern("sawtooth", slope * length, length)


def _ages(values: Floats, starts: Floats, slopes: Floats, price: float) -> Integers:
    """Each value's subgroups since the last reset, on the best path along any of these ramps."""
    ramps = starts[:, None] + slopes[:, None] * np.arange(len(values))
    costs = (values[0] - ramps) ** 2
    ended_at = np.zeros((len(values), len(ramps)), np.int64)  # the age before a reset there
    for i in range(1, len(values)):
        old_enough = costs[:, SHORTEST_RAMP - 1 :]
        ended_at[i] = old_enough.argmin(axis=1) + SHORTEST_RAMP - 1
        costs = np.column_stack([old_enough.min(axis=1) + price, costs[:, :-1]])
        costs += (values[i] - ramps) ** 2
    ramp, age = divmod(int(costs.argmin()), len(values))
    ages = np.empty(len(values), np.int64)
    for i in reversed(range(len(values))):
        ages[i], age = age, age - 1 if age else ended_at[i, ramp]
    return ages
