"""A seeded map of plausible designs, and what each one's limits cost."""

import math
import sys
import time
import warnings

import numpy as np
from beside import arl_seconds

import mwspc

DESIGNS, SEED = 200, 0
DESIGNS_BETWEEN_UNITS, TIMED_AGAIN = 20, 8
SMALLEST_M, LARGEST_M, LARGEST_N = 15, 5000, 25
SMOOTHINGS = (0.05, 0.1, 0.2, 0.2, 0.3, 0.5, 0.7, 0.9)
TARGETS = (100, 200, 370, 370, 500, 1000)


def designs(count=DESIGNS, seed=SEED):
    """Both sizes are log-uniform, so a fifth of the designs are for single values."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    def between(low, high):
        return math.floor(low * ((high + 1) / low) ** rng.random())

    for _ in range(count):
        design = {
            "m": between(SMALLEST_M, LARGEST_M),
            "n": between(1, LARGEST_N),
            "sides": one_of("two-sided", "two-sided", "upper", "lower"),
            "smoothing": one_of(None, None, *SMOOTHINGS),
            "spread": one_of(False, True),
        }
        target = {"arl0": one_of(*TARGETS)}
        yield design | one_of(
            target,
            target | {"rule": "at-least"},
            target | {"coverage": one_of(0.8, 0.9, 0.95)},
            {"run_length": one_of(25, 50, 100), "probability": one_of(0.05, 0.1, 0.2)},
        )


def costed(design):
    """The processor time of `limits`, and its answer or its refusal."""
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
            answer = mwspc.limits(**design)
    except mwspc.UnattainableError as refusal:
        answer = refusal
    return time.process_time() - start, answer


def costs(python=sys.executable):
    """In calls of that Python's `arl(125, 5, ucl=540)`, which is timed among the designs."""
    found, units = [], []
    for index, design in enumerate(designs()):
        if index % DESIGNS_BETWEEN_UNITS == 0:
            units += arl_seconds(python, [(125, 5, 540)])
        found.append((*costed(design), design))
    # The unit is a best of three, so the designs that may be the slowest get as many tries.
    found.sort(key=lambda each: -each[0])
    for index, (first, answer, design) in enumerate(found[:TIMED_AGAIN]):
        found[index] = min(first, costed(design)[0], costed(design)[0]), answer, design
    seconds, unit = [each[0] for each in found], np.median(units)
    slowest = max(found, key=lambda each: each[0])
    print(f"The slowest design takes {slowest[0]:.2f} s: {slowest[2]}.")
    print(f"The median takes {np.median(seconds):.2f} s, and one `arl` {unit * 1e3:.2f} ms.\n")
    answers = [each[1] for each in found if isinstance(each[1], mwspc.Limits)]
    errors = [
        each.achieved.stderr / each.achieved if each.achieved else each.stderr / each.arl0
        for each in answers
    ]
    name = f"`limits` for {DESIGNS} designs, in calls of `arl`"
    yield f"{name}: median", np.median(seconds) / unit, None, None
    yield f"{name}: worst", slowest[0] / unit, "<=", 1000
    yield "of those, the refusals", DESIGNS - len(answers), None, None
    yield "the largest standard error of the others (%)", 100 * max(errors), None, None
