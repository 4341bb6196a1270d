"""False alarms and delays on data that are not independent, beside the charts in common use.

A record is a reference and the 100 subgroups after it, cut from one run of a process. Every chart
sees the same records. A shift is of two standard deviations of a value, from the first new one on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import signal

import mwspc
from rates.row import MedianRow, Row

NEW, SHIFT = 100, 2.0
RUN_IN = 100  # values, after which a process has forgotten its start
SLACK = 0.04  # over the false alarms of a first prototype, which set the targets
E2, A2, D4 = 2.66, 0.577, 2.114  # the textbook's constants; the last two for subgroups of 5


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


@dataclass(frozen=True)
class Case:
    """The prototype's false alarms and delay for each chart are given, where it had any."""

    name: str
    process: Callable[[int, np.random.Generator], np.ndarray]
    count: int = 50  # of subgroups in the reference
    alarms: dict[str, float] = field(default_factory=dict)
    delays: dict[str, int] = field(default_factory=dict)

    def record(self, shift, rng):
        values = self.process(self.count + NEW, rng)
        values[self.count :] += shift
        return values


def single(name, process, correlated, delay, auto=None):
    alarms = {"correlated": correlated} | ({"auto": auto} if auto else {})
    return Case(name, process, 50, alarms, {"correlated": delay})


def in_lots(name, deviation, f, auto):
    return Case(name, partial(lots, deviation, f), 25, {"auto": auto})


INDEPENDENT, MILD, MIDDLING, STRONG = (partial(autoregressive, f) for f in (0, 0.3, 0.6, 0.8))
SINGLES = [
    single("independent", INDEPENDENT, 0.23, 5, auto=0.27),
    single("AR(1), 0.3", MILD, 0.30, 6, auto=0.33),
    single("AR(1), 0.6", MIDDLING, 0.34, 9, auto=0.37),
    single("AR(1), 0.8", STRONG, 0.43, 13),
    single("exp(0.6 x) of AR(1), 0.5", lognormal, 0.28, 7),
    single("AR(1), 0.8, plus noise of equal variance", with_noise, 0.43, 8, auto=0.45),
    Case("AR(1), 0.6, with exponential shocks", skewed_shocks),
    Case("AR(1), 0.6, rounded to one deviation", rounded),
    Case("AR(1), -0.5", partial(autoregressive, -0.5)),
    Case("AR(1), 0.6, reference of 30", MIDDLING, 30),
    Case("AR(1), 0.6, reference of 125", MIDDLING, 125),
    Case("a weekly pattern", weekly),
    Case("a cycle of 30", slow_cycle),
]
SUBGROUPS = [
    in_lots("independent", 0, 0, 0.27),
    in_lots("lots differ by 0.4", 0.4, 0, 0.42),
    in_lots("lots differ by 0.4, with AR(1) of 0.5", 0.4, 0.5, 0.53),
    in_lots("lots differ by 1", 1, 0, 0.32),
    in_lots("lots differ by 1, with AR(1) of 0.5", 1, 0.5, 0.44),
]


# The charts. Each says which new subgroups signal.


def ours(values, count, **options):
    return mwspc.chart(values, reference_subgroups=count, **options).signals


def individuals(values, count):
    reference, new = values[:count, 0], values[count:, 0]
    return np.abs(new - reference.mean()) > E2 * np.abs(np.diff(reference)).mean()


def xbar_and_r(values, count):
    means, ranges = values.mean(axis=1), np.ptp(values, axis=1)
    centre, usual = means[:count].mean(), ranges[:count].mean()
    return ((np.abs(means - centre) > A2 * usual) | (ranges > D4 * usual))[count:]


AUTO = partial(ours, auto=True)
OF_SINGLES = {
    "individuals": individuals,
    "smoothed": partial(ours, smoothing=0.2),
    "correlated": partial(ours, correlated=True),
    "auto": AUTO,
}
OF_SUBGROUPS = {"X-bar and R": xbar_and_r, "plain": ours, "auto": AUTO}


def has_a_false_alarm(case, chart, rng):
    return chart(case.record(0, rng), case.count).any()


def delay(case, chart, rng):
    signals = chart(case.record(SHIFT, rng), case.count)
    return signals.argmax() + 1 if signals.any() else math.inf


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


def names_a_step(case, height, options, rng):
    values = case.process(case.count, rng)
    values[case.count // 2 :] += height
    found = mwspc.chart(values, reference_subgroups="all", **options).reference.findings
    return any(each.kind in ("step", "stretch") for each in found)


def rows():
    for part, cases, charts in ("singles", SINGLES, OF_SINGLES), ("lots", SUBGROUPS, OF_SUBGROUPS):
        for case in cases:
            for name, chart in charts.items():
                most = case.alarms.get(name, math.inf) + SLACK
                trial = partial(has_a_false_alarm, case, chart)
                yield Row(part, f"{case.name}: early false alarm, {name}", trial, most=most)
                most, trial = case.delays.get(name, math.inf) + 1, partial(delay, case, chart)
                yield MedianRow(part, f"{case.name}: median delay, {name}", trial, most=most)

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
    for case, height in (SINGLES[0], 1.5), (SINGLES[2], 0), (SINGLES[5], 0):
        for option, value in ("smoothing", 0.2), ("correlated", True), ("auto", True):
            name = f"{case.name}, with a step of {height}: Phase I names one, {option}"
            yield residuals(name, partial(names_a_step, case, height, {option: value}))
