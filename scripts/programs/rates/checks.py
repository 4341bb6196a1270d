"""How often do the fences, Phase I and the episodes find what is there, and what is not?"""

from functools import partial

import numpy as np
from scipy import stats

import mwspc
from rates.dependence import individuals
from rates.row import Row


class Rounded:
    """Normal values on a gauge whose step is their deviation, and which is not centred on them."""

    mean = 0.3

    def rvs(self, size, random_state):
        return random_state.normal(self.mean, size=size).round()

    def cdf(self, x):
        return stats.norm.cdf(np.floor(x) + 0.5, self.mean)


SHAPES = {
    "normal": stats.norm(),
    "gamma(2)": stats.gamma(2),
    "exponential": stats.expon(),
    "normal, rounded to 1 deviation": Rounded(),
    "Poisson(0.2)": stats.poisson(0.2),
    "Poisson(4)": stats.poisson(4),
    "t(5)": stats.t(5),
    "lognormal(1)": stats.lognorm(1),
}
CONTINUOUS, COARSE, HEAVY = list(SHAPES)[:3], list(SHAPES)[3:6], list(SHAPES)[6:]
SIZES = {"50 single values": (50, 1), "25 subgroups of 5": (25, 5)}


def draw(shape, size, rng):
    """Never constant, which no chart takes as its reference."""
    while not np.ptp(values := SHAPES[shape].rvs(size, random_state=rng)):
        pass
    return values.astype(float)


def charted(reference, new):
    return mwspc.Chart(reference).monitor(new)


# Outliers, and the stuck gauge.


def false_outlier(shape, size, rng):
    """Its exact chance in one subgroup, given the fences."""
    reference, process = draw(shape, size, rng), SHAPES[shape]
    lower, upper = charted(reference, reference[:1]).fences
    return 1 - (process.cdf(upper) - process.cdf(np.nextafter(lower, -np.inf))) ** size[1]


def spike_is_caught(height, named, learned, rng):
    """After so many steady values in the reference, and so many since."""
    new = np.append(rng.normal(size=learned), rng.choice([-height, height]))[:, None]
    return any(each.index == learned for each in charted(rng.normal(size=(named, 1)), new).outliers)


def passes_the_limits(height, m, rng):
    """Of an individuals chart."""
    return individuals(np.append(rng.normal(size=m), height)[:, None], m)[0]


def with_spikes(size, rng):
    """One value in 15 is 6 to 10 deviations high."""
    return rng.normal(size=size) + (rng.random(size) < 1 / 15) * rng.uniform(6, 10, size)


def share_of_outliers(process, m, chart, rng):
    """Of 150 new values."""
    values = process((m + 150, 1), rng)
    if chart == "individuals":
        return individuals(values, m).mean()
    return len(charted(values[:m], values[m:]).outliers) / 150


def seems_stuck(shape, size, rng):
    return bool(charted(draw(shape, size, rng), draw(shape, (100, size[1]), rng)).stuck)


# Phase I.


def has_a_finding(shape, size, flaw, rng):
    reference, (first, last, shift, scale) = draw(shape, size, rng), flaw
    reference[first:last] = reference[first:last] * scale + shift
    return bool(mwspc.Chart(reference).warnings)


# The subgroups from and to, their shift and their scale; and the share that dfphase1's rsp finds.
FLAWS = {
    ((25, 5), "the spread triples halfway"): ((13, 25, 0, 3), 1.00),
    ((25, 5), "one subgroup has 4 times the spread"): ((12, 13, 0, 4), 0.84),
    ((25, 5), "one subgroup is shifted by 2"): ((12, 13, 2, 1), 0.75),
    ((60, 1), "the spread triples halfway"): ((30, 60, 0, 3), 0.96),
    ((60, 1), "ten in the middle are shifted by 2"): ((25, 35, 2, 1), 0.95),
    ((60, 1), "a step of 1 halfway"): ((30, 60, 1, 1), 0.84),
}
NO_FLAW = 0, 0, 0, 1


# Episodes. The reference has 50 single values, and the levels are those of the new ones.

EXCURSION = [0] * 30 + [2.5] * 50 + [0] * 40
TWO_STEPS = [0] * 30 + [2.5] * 40 + [5] * 40


def with_levels(levels, rng, size=(50, 1)):
    new = rng.normal(size=(len(levels), size[1])) + np.array(levels)[:, None]
    return charted(rng.normal(size=size), new)


def are_the_episodes(levels, spans, rng):
    """The detector confirms exactly these, each end within 5 values."""
    found = [(each.start, each.stop) for each in with_levels(levels, rng).alarms if each.confirmed]
    return len(found) == len(spans) and np.abs(np.subtract(found, spans)).max() <= 5


def claims_a_change(levels, size, rng):
    return with_levels(levels, rng, size).change is not None


def is_dated_after_the_step(rng):
    values = rng.normal(size=(100, 1)) + 1.5 * (np.arange(100) >= 25)[:, None]
    change = charted(values[:50], values[50:]).change
    return change is not None and not change.began_in_reference


def is_clear(shape, size, rng):
    return charted(draw(shape, size, rng), draw(shape, (20, size[1]), rng)).status == "clear"


def rows():
    outliers = partial(Row, "outliers")
    for height, named, learned, least in (
        (4, 50, 0, 0.55), (4, 200, 0, 0.9), (4, 50, 150, 0), (5, 50, 0, 0), (6, 50, 0, 0.85),
    ):  # fmt: skip
        name = f"a spike of {height} deviations is caught, after {named} and {learned} values"
        yield outliers(name, partial(spike_is_caught, height, named, learned), least)
    yield outliers("a spike of 4, after 50: individuals", partial(passes_the_limits, 4, 50))
    processes = {name: partial(draw, name) for name in SHAPES} | {"spiking": with_spikes}
    for name, process in processes.items():
        for m, chart in (50, "default"), (200, "default"), (50, "individuals"):
            most = (
                1 / (120 if name in ("t(5)", "spiking") else 370) if chart == "default" else np.inf
            )
            trial = partial(share_of_outliers, process, m, chart)
            yield outliers(f"a value is a false outlier: {name}, {m}, {chart}", trial, most=most)
    for words, size in SIZES.items():
        for shape in SHAPES:
            name = f"the first subgroup has a false outlier: {words}, {shape}"
            most = 1 / 370 if shape != "t(5)" else 1 / (120 / size[1])
            yield outliers(name, partial(false_outlier, shape, size), most=most)
        for shape in COARSE:
            name = f"100 steady subgroups seem stuck: {words}, {shape}"
            yield Row("stuck", name, partial(seems_stuck, shape, size), most=0.005)
        for shape in CONTINUOUS + HEAVY:
            name = f"20 steady subgroups are clear: {words}, {shape}"
            yield Row("clear", name, partial(is_clear, shape, size), 0 if shape == "t(5)" else 0.8)

    for size in (25, 5), (60, 1):
        for shape in SHAPES:
            trial = partial(has_a_finding, shape, size, NO_FLAW)
            most = np.inf if shape in HEAVY else 0.1
            yield Row("phase-one", f"{size[0]} of {size[1]}, steady, {shape}", trial, most=most)
    for size in (20, 1), (500, 1), (100, 5), (20, 20):
        trial = partial(has_a_finding, "normal", size, NO_FLAW)
        yield Row("phase-one", f"{size[0]} of {size[1]}, steady, normal", trial, most=0.1)
    for (size, words), (flaw, theirs) in FLAWS.items():
        trial = partial(has_a_finding, "normal", size, flaw)
        yield Row("phase-one", f"{size[0]} of {size[1]}, {words}", trial, theirs - 0.1)

    episodes = partial(Row, "episodes")
    one, two = [(30, 80)], [(30, 70), (70, 110)]
    yield episodes("an excursion is one episode", partial(are_the_episodes, EXCURSION, one), 0.85)
    yield episodes("two steps are two episodes", partial(are_the_episodes, TWO_STEPS, two), 0.85)
    for words, levels, size in (
        ("after an excursion", EXCURSION, (50, 1)),
        ("in 20 steady values", [0] * 20, (50, 1)),
        ("in 120 steady values", [0] * 120, (50, 1)),
        ("in 100 steady subgroups of 5", [0] * 100, (25, 5)),
    ):
        trial = partial(claims_a_change, levels, size)
        yield episodes(f"a lasting change is claimed {words}", trial, most=0.02)
    trial = partial(claims_a_change, [0] * 20 + [1] * 30, (50, 1))
    yield episodes("a step of 1 in the last 30 values is a lasting change", trial)
    yield episodes(
        "a step of 1.5 within the reference is dated after it", is_dated_after_the_step, most=0.02
    )
