"""Time questions here, and in another release or build that is installed beside this one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
import pandas
from paper import TABLE_3

from mwspc.engine.kernels import variants

PAIR = "smoothing=0.2, spread=True"
# Each with how many times faster it should be than in release 0.2.0, in processor time.
QUESTIONS = {
    f"limits(40, 1, {PAIR}, compute=True)": 8,
    f"limits(125, 5, {PAIR}, compute=True)": 8,
    f"limits(191, 24, {PAIR})": 30,
    f"limits(40, 1, {PAIR}, coverage=0.9)": 30,
    "limits(34, 1, smoothing=0.3, coverage=0.9)": 10,
    "limits(103, 8, smoothing=0.2, sides='upper', coverage=0.9)": 30,
    "limits(75, 12, smoothing=0.5, spread=True, run_length=50, probability=0.1)": 20,
    "limits(208, 5, smoothing=0.05, spread=True, sides='lower')": 20,
    "limits(50, 1, smoothing=0.9)": 50,
    f"chart('months.csv', period='month', reference_subgroups=12, {PAIR})": 20,
    "chart('series.csv', by='series', phase='phase', spread=True)": 20,
}
WINDOWS_TARGET = 1.5
ROUNDS, LONG = 3, 5  # the releases take turns, unless a call takes so many seconds
# One call, after the imports. A call that falls short of its tolerance warns.
PROGRAM = """
import time, warnings, mwspc
mwspc.chart, mwspc.limits(125, 5, compute=True)
with warnings.catch_warnings(record=True, action="always") as caught:
    start = time.process_time()
    mwspc.{}
    print(time.process_time() - start, sum("standard error" in str(w.message) for w in caught))
"""
# The median over seeds of the best of three calls, for each size.
QUICK_PROGRAM = """
import statistics, time, timeit, mwspc
for size in {}:
    calls = (lambda: mwspc.arl(*size, seed=seed) for seed in range(5))
    times = (timeit.repeat(call, timer=time.{}, repeat=3, number=1) for call in calls)
    print(statistics.median(map(min, times)))
"""


def printed(python, program, folder):
    """The numbers that it prints. It runs in a folder where no checkout is imported by accident."""
    output = subprocess.check_output([python, "-c", program], cwd=folder)
    return [float(word) for word in output.split()]


def arl_seconds(python, sizes, timer="process_time"):
    with tempfile.TemporaryDirectory() as folder:
        return printed(python, QUICK_PROGRAM.format(sizes, timer), folder)


def write_files(folder):
    """Thirty months of 6 to 25 values; and 40 series of single values, with 28 reference sizes."""
    rng = np.random.default_rng(0)
    months = pandas.date_range("2023-01-01", periods=30, freq="MS")
    dates = np.repeat(months, rng.integers(6, 26, len(months)))
    minutes = rng.gamma(2, 10, len(dates)).round(3)
    pandas.DataFrame({"date": dates, "minutes": minutes}).to_csv(folder / "months.csv", index=False)
    rows = [
        (f"series {series}", "I" if day < 30 + series % 28 else "II", round(rng.normal(50), 4))
        for series in range(40)
        for day in range(80)
    ]
    table = pandas.DataFrame(rows, columns=["series", "phase", "weight"])
    table.to_csv(folder / "series.csv", index=False)


def timed(python, question, folder):
    time, warnings = printed(python, PROGRAM.format(question), folder)
    return time, f"{time:.3g}" + ", short of its tolerance" * bool(warnings)


def questions(python):
    print("| question | the other release (s) | this one (s) |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        for question, target in QUESTIONS.items():
            turns = []
            while not turns or (len(turns) < ROUNDS and turns[0][0][0] < LONG):
                turns.append([timed(each, question, folder) for each in (python, sys.executable)])
            (theirs, other), (ours, own) = map(min, zip(*turns, strict=True))
            print(f"| `{question}` | {other} | {own} |", flush=True)
            yield f"`{question}`, times faster", theirs / ours, ">=", target
    print()
    name = "`arl` at the paper's sizes, times faster: geometric mean"
    yield name, geometric_mean(arl_ratios(python, "process_time")), None, None


def arl_ratios(python, timer):
    """That Python's time over this one's, at each of the paper's sizes."""
    sizes = [(m, n, limits[1]) for (m, n), limits in TABLE_3.items()]
    pythons = python, sys.executable
    turns = [[arl_seconds(each, sizes, timer) for each in pythons] for _ in range(ROUNDS)]
    theirs, ours = np.min(turns, axis=0)
    return theirs / ours


def windows(python):
    """By the clock, since Windows counts processor time only in 64ths of a second."""
    for variant in variants.available():
        with patch.dict(os.environ, MWSPC_KERNELS=variant):
            ratios = arl_ratios(python, "perf_counter")
        name = f"time of `arl` with the Windows wheel over Linux's, {variant}"
        yield f"{name}: geometric mean", geometric_mean(ratios), "<=", WINDOWS_TARGET
        yield f"{name}: worst size", max(ratios), "<=", WINDOWS_TARGET
