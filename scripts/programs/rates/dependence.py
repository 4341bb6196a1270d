"""False alarms and delays on data that are not independent, beside the charts in common use.

A record is a reference and the 100 subgroups after it, cut from one run of a process. Every chart
sees the same records. A shift is of two standard deviations of a value, from the first new one on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal

import mwspc
from rates.row import MeanRow, MedianRow, Row

NEW, SHIFT = 100, 2.0
RUN_IN = 100  # values, after which a process has forgotten its start
E2, A2, D4 = 2.66, {4: 0.729, 5: 0.577}, {4: 2.282, 5: 2.114}  # the textbook's constants
ALONE, DIFFERING, FOLLOWING = 0.36, 0.42, 0.46  # the most early false alarms, for each sort of data


# The processes. Each gives so many subgroups, whose values have a deviation of 1.


def autoregressive(f, count, rng, shocks=None):
    shocks = rng.normal(size=count + RUN_IN) if shocks is None else shocks
    return signal.lfilter([math.sqrt(1 - f * f)], [1, -f], shocks)[RUN_IN:, None]


def lognormal(count, rng):
    variance = math.expm1(0.6**2) * math.exp(0.6**2)
    return np.exp(0.6 * autoregressive(0.5, count, rng)) / math.sqrt(variance)


def with_noise(count, rng):
    return (autoregressive(0.8, count, rng) + rng.normal(size=(count, 1))) / math.sqrt(2)


def skewed_shocks(count, rng):
    return autoregressive(0.6, count, rng, rng.exponential(size=count + RUN_IN))


def rounded(count, rng):
    return (autoregressive(0.6, count, rng) + rng.random()).round()


def weekly(count, rng):
    """Weekends are lower by 3 deviations of the noise."""
    is_weekend = (np.arange(count) + rng.integers(7)) % 7 >= 5
    return (rng.normal(size=count) - 3 * is_weekend)[:, None] / math.sqrt(1 + 9 * 10 / 49)


def slow_cycle(count, rng):
    """A wave of 30 subgroups, with as much variance as the noise."""
    wave = np.sin(2 * np.pi * (np.arange(count) / 30 + rng.random()))
    return (wave + rng.normal(size=count) / math.sqrt(2))[:, None]


def lots(deviation, f, count, rng):
    values = deviation * autoregressive(f, count, rng) + rng.normal(size=(count, 5))
    return values / math.hypot(1, deviation)


def trend(count, rng):
    """Of 4 deviations of the noise in 50 values."""
    return (rng.normal(size=count) + 0.08 * np.arange(count))[:, None]


def random_walk(count, rng):
    return rng.normal(size=count).cumsum()[:, None]


def in_a_row(f, count, rng):
    """Subgroups of 5 that are cut from one run of correlated values."""
    return autoregressive(f, 5 * count, rng).reshape(count, 5)


def sawtooth(n, count, rng):
    """A tool wears by half a deviation of the noise in each subgroup, and lasts 8 to 14 of them."""
    ages = np.concatenate([np.arange(life) for life in rng.integers(8, 15, count)])
    return 0.5 * ages[:count, None] + rng.normal(size=(count, n))


@dataclass(frozen=True)
class Case:
    """With the default chart's targets, where it has any."""

    name: str
    process: Callable[[int, np.random.Generator], np.ndarray]
    alarms: float = math.inf
    count: int = 50  # of subgroups in the reference
    delay: float = math.inf

    def record(self, shift, rng):
        values = self.process(self.count + NEW, rng)
        values[self.count :] += shift
        return values


def in_lots(name, deviation, f, alarms, delay=math.inf):
    return Case(name, partial(lots, deviation, f), alarms, 25, delay)


INDEPENDENT, MILD, MIDDLING, STRONG = (partial(autoregressive, f) for f in (0, 0.3, 0.6, 0.8))
SINGLES = [
    Case("independent", INDEPENDENT, ALONE),
    Case("AR(1), 0.15", partial(autoregressive, 0.15), FOLLOWING),
    Case("AR(1), 0.3", MILD, FOLLOWING),
    Case("AR(1), 0.6", MIDDLING, FOLLOWING),
    Case("AR(1), 0.8", STRONG),
    Case("exp(0.6 x) of AR(1), 0.5", lognormal, FOLLOWING),
    Case("AR(1), 0.8, plus noise of equal variance", with_noise),
    Case("AR(1), 0.6, with exponential shocks", skewed_shocks, FOLLOWING),
    Case("AR(1), 0.6, rounded to one deviation", rounded, FOLLOWING),
    Case("AR(1), -0.5", partial(autoregressive, -0.5), FOLLOWING),
    Case("AR(1), 0.6, reference of 30", MIDDLING, count=30),
    Case("AR(1), 0.6, reference of 125", MIDDLING, FOLLOWING, 125),
    Case("a weekly pattern", weekly),
    Case("a cycle of 30", slow_cycle),
]
SUBGROUPS = [
    in_lots("independent", 0, 0, ALONE, 1.4),
    in_lots("lots differ by 0.25", 0.25, 0, DIFFERING),
    in_lots("lots differ by 0.4", 0.4, 0, DIFFERING, 2.4),
    in_lots("lots differ by 1", 1, 0, DIFFERING),
    in_lots("lots differ by 3", 3, 0, DIFFERING),
    in_lots("lots differ by 0.4, with AR(1) of 0.6", 0.4, 0.6, FOLLOWING),
    in_lots("lots differ by 1, with AR(1) of 0.3", 1, 0.3, FOLLOWING),
    in_lots("lots differ by 1, with AR(1) of 0.6", 1, 0.6, FOLLOWING),
    Case("values with AR(1) of 0.6", partial(in_a_row, 0.6), FOLLOWING, 25),
]


# The charts. Each says which new subgroups signal.


def ours(values, count, **options):
    """By the limits, or by the detector."""
    result = mwspc.chart(values, reference_subgroups=count, **options)
    alarms = result.signals.copy()
    alarms[[each.found_at for each in result.episodes]] = True
    return alarms


def individuals(values, count):
    reference, new = values[:count, 0], values[count:, 0]
    return np.abs(new - reference.mean()) > E2 * np.abs(np.diff(reference)).mean()


def xbar_and_r(values, count):
    means, ranges = values.mean(axis=1), np.ptp(values, axis=1)
    centre, usual = means[:count].mean(), ranges[:count].mean()
    n = values.shape[1]
    return ((np.abs(means - centre) > A2[n] * usual) | (ranges > D4[n] * usual))[count:]


OURS = {"no-auto": partial(ours, auto=False), "default": ours}
OF_SINGLES, OF_SUBGROUPS = {"individuals": individuals} | OURS, {"X-bar and R": xbar_and_r} | OURS


def has_a_false_alarm(case, chart, rng):
    return chart(case.record(0, rng), case.count).any()


def delay(case, chart, rng):
    signals = chart(case.record(SHIFT, rng), case.count)
    return signals.argmax() + 1 if signals.any() else NEW


# What else is said of residuals.


def residuals_of(process, rng, new=0, count=50):
    return mwspc.chart(process(count + new, rng), reference_subgroups=count, correlated=True)


def has_a_finding(process, rng):
    return bool(residuals_of(process, rng).reference.findings)


def has_no_level(process, rng):
    return any(each.code == "no-steady-level" for each in residuals_of(process, rng).messages)


def has_an_outlier(process, rng):
    return bool(residuals_of(process, rng, NEW).outliers)


def claims_a_change(process, rng):
    return residuals_of(process, rng, NEW).change is not None


def spike_is_one_outlier(rng):
    values = MIDDLING(70, rng)
    values[60] += 8
    found = mwspc.chart(values, reference_subgroups=50, correlated=True).outliers
    return [each.index for each in found] == [10]


def is_named(kinds, process, height, rng):
    """By Phase I, in a reference with a step of that height halfway."""
    values = process(50, rng)
    values[25:] += height
    found = mwspc.chart(values, reference_subgroups="all").reference.findings
    return any(each.kind in kinds for each in found)


def seems_steady(process, rng):
    return mwspc.chart(process(70, rng), reference_subgroups=50).status == "clear"


def rows():
    for case in *SINGLES, *SUBGROUPS:
        part, charts = ("singles", OF_SINGLES) if case in SINGLES else ("lots", OF_SUBGROUPS)
        for name, chart in charts.items():
            targets = (case.alarms, case.delay) if chart is ours else (math.inf, math.inf)
            trial = partial(has_a_false_alarm, case, chart)
            yield Row(part, f"{case.name}: early false alarm, {name}", trial, most=targets[0])
            if name != "no-auto":
                mean, row = ("median", MedianRow) if part == "singles" else ("mean", MeanRow)
                trial = partial(delay, case, chart)
                yield row(part, f"{case.name}: {mean} delay, {name}", trial, most=targets[1])

    steps, patterns = ("step", "stretch"), ("trend", "sawtooth")
    named = partial(Row, "patterns")
    yield named("a step of 1.5 is named", partial(is_named, steps, INDEPENDENT, 1.5), 0.85)
    yield named("a trend is named", partial(is_named, ["trend"], trend, 0), 0.85)
    yield named("a trend is called clear", partial(seems_steady, trend), most=0.01)
    for n in 1, 5:
        teeth = partial(sawtooth, n)
        yield named(f"a sawtooth is named, n={n}", partial(is_named, ["sawtooth"], teeth, 0), 0.85)
        yield named(f"a sawtooth is called clear, n={n}", partial(seems_steady, teeth))
    of_lots = partial(lots, 1, 0.6)
    for words, process in (
        ("0.3", MILD),
        ("0.6", MIDDLING),
        ("0.8", STRONG),
        ("0.6 of lots", of_lots),
    ):
        most = 0.1 if process is MIDDLING else math.inf
        for what, kinds in ("a step", steps), ("a trend or a sawtooth", patterns):
            trial = partial(is_named, kinds, process, 0)
            yield named(f"steady AR(1), {words}, is called {what}", trial, most=most)

    residuals = partial(Row, "residuals")
    for words, process in ("0", INDEPENDENT), ("0.6", MIDDLING), ("0.8", STRONG):
        for what, trial, most in (
            ("Phase I has a finding", has_a_finding, 0.1),
            ("no steady level", has_no_level, math.inf),
            ("100 steady values have an outlier", has_an_outlier, 1 - (1 - 1 / 370) ** NEW),
            ("a lasting change is claimed", claims_a_change, math.inf),
        ):
            yield residuals(f"AR(1), {words}: {what}", partial(trial, process), most=most)
    yield residuals("a trend: no steady level", partial(has_no_level, trend), 0.9)
    yield residuals("a random walk: no steady level", partial(has_no_level, random_walk))
    yield residuals("a spike of 8 is one outlier, and the only one", spike_is_one_outlier, 0.9)
