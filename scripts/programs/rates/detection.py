"""How soon do the limits and the detector together find a change, and is it then told rightly?

The figures that the first targets come from are those of a prototype, a plain sum of rank CUSUMs.
It ran beside the paper's limits, so those rows are without `auto`.
"""

import math
from functools import partial

import numpy as np

import mwspc
from mwspc.core.subgroups import Subgroups
from mwspc.engine.kernels.detector import RARER, Detector, DetectorState
from rates.checks import COARSE, SIZES, draw
from rates.row import MedianRow, Row

EARLY, LONGEST_DELAY = 100, 60  # subgroups
CHANGES = {
    "a shift of 0.5": (0.5, 1),
    "a shift of 1": (1, 1),
    "a shift of 2": (2, 1),
    "a doubled spread": (0, 2),
    "a halved spread": (0, 0.5),
}
# The prototype's early false alarm, and its median delay for each of those.
PROTOTYPE = {(25, 5): (0.32, [13, 3, 1, 3, 5]), (50, 1): (0.35, [25, 9, 4, 14, 30])}
PLAIN = {
    (25, 5): ["a shift of 1", "a shift of 2", "a doubled spread"],
    (50, 1): ["a shift of 1.5", "a shift of 2", "a tripled spread"],
}
SIZED = CHANGES | {"a shift of 1.5": (1.5, 1), "a tripled spread": (0, 3)}
OTHER_SHAPES = ["gamma(2)", "lognormal(1)", *COARSE]


def episodes(reference, new, auto=True):
    """With every signal of the limits, and with a narrower spread."""
    smoothing = 0.2 if reference.shape[1] == 1 else None
    found = mwspc.Chart(reference, smoothing=smoothing, auto=auto).monitor(new).findings
    return [each for each in found if each.kind in ("shift", "spread", "narrower")]


def changed(size, change, count, rng, steady=0):
    shift, scale = SIZED[change]
    new = rng.normal(size=(steady + count, size[1]))
    new[steady:] = shift + scale * new[steady:]
    return rng.normal(size=size), new


def has_a_false_alarm(shape, size, rng):
    return bool(episodes(draw(shape, size, rng), draw(shape, (EARLY, size[1]), rng), auto=False))


def alarms_alone(size, arl0, rng):
    """The detector by itself, within the share of its ARL0 that 100 subgroups are of 370."""
    count, n = round(EARLY * arl0 / 370), size[1]
    new, none = Subgroups.in_runs(rng.random(count * n), n), np.zeros(count, np.uint8)
    alone = Detector(rng.random(size).ravel(), arl0)
    return bool(alone.advance(DetectorState(), new, none, none).spans)


def delay(size, change, auto, rng):
    found = episodes(*changed(size, change, LONGEST_DELAY, rng), auto)
    return found[0].found_at + 1 if found else math.inf


def three_are_found(m, auto, rng):
    return bool(episodes(rng.normal(size=(m, 1)), rng.normal(4, size=(3, 1)), auto))


def ten_later(size, change, rng):
    """What is open ten subgroups after the change was found. Runs with a false alarm are redone."""
    while True:
        reference, new = changed(size, change, 2 * LONGEST_DELAY, rng, steady=10)
        if (found := episodes(reference, new)) and found[0].found_at >= 10:
            latest = episodes(reference, new[: found[0].found_at + 11])[-1]
            return latest if latest.lasts else None


def has_its_kind(size, change, rng):
    found = ten_later(size, change, rng)
    return found is not None and found.direction == ("up" if SIZED[change][0] else "wider")


def has_its_size(size, change, rng):
    found, (shift, scale) = ten_later(size, change, rng), SIZED[change]
    estimate = found and (found.shift if shift else found.spread_ratio)
    return bool(estimate) and 1 / 1.5 <= estimate / (shift or scale) <= 1.5


def is_called_over(size, change, rng):
    found = episodes(*changed(size, change, LONGEST_DELAY, rng))
    return any(each.ending == "steady" for each in found)


def time_to_close(size, change, rng):
    reference, new = changed(size, change, 30, rng)
    found = episodes(reference, np.vstack([new, rng.normal(size=(EARLY, size[1]))]))
    ends = [math.inf if e.lasts else e.closed_at - 29 for e in found if e.found_at < 30]
    return max(ends, default=0)


def rows():
    for words, size in SIZES.items():
        early, delays = PROTOTYPE[size]
        for shape in "normal", *OTHER_SHAPES:
            name, trial = f"a false alarm within 100: {words}, {shape}", has_a_false_alarm
            yield Row("detector", name, partial(trial, shape, size), most=early + 0.04)
        for change, theirs in zip(CHANGES, delays, strict=True):
            name, most = f"the delay of {change}: {words}", max(1.2 * theirs, theirs + 1)
            yield MedianRow("detector", name, partial(delay, size, change, False), most=most)
            yield MedianRow("detector", f"{name}, by default", partial(delay, size, change, True))
    for m, least in (50, 0.92), (20, 0.85):
        name = f"three values that are shifted by 4 are found after {m}"
        yield Row("detector", name, partial(three_are_found, m, False), least)
        yield Row("detector", f"{name}, by default", partial(three_are_found, m, True))

    stated = -math.expm1(-EARLY / 370 / RARER)
    designs = [(size, 370) for size in ((20, 1), (200, 1), (1000, 1), (200, 5), (4, 25), (1, 100))]
    designs += [(size, arl0) for arl0 in (100, 370, 2000) for size in SIZES.values()]
    for size, arl0 in designs:
        name = f"an early false alarm of the detector: {size[0]} of {size[1]}, ARL0 {arl0}"
        yield Row("alone", name, partial(alarms_alone, size, arl0), most=1.5 * stated)

    for words, size in SIZES.items():
        for change in PLAIN[size]:
            later = f"ten subgroups after {change} is found: {words}"
            yield Row("told", f"its kind, {later}", partial(has_its_kind, size, change), 0.95)
            yield Row("told", f"its size, {later}", partial(has_its_size, size, change), 0.9)
        for change in list(CHANGES)[:4]:
            name = f"{change} is called over within 60, though it lasts: {words}"
            most = 0.05 if change in PLAIN[size] else math.inf
            yield Row("ends", name, partial(is_called_over, size, change), most=most)
            name = f"subgroups until the end of {change} is told: {words}"
            yield MedianRow("ends", name, partial(time_to_close, size, change))
