"""The benchmark's stopwatch."""

import os
import platform
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scipy

from mwspc.engine.kernels import variants
from mwspc.engine.kernels.exact import Exact


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores,"
        f" {variants.compiled.__name__.rpartition('_')[2]} kernels,"
        f" Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def race(*calls, rounds=5):
    """The best time of each call. They take turns, so a slow spell hits them alike."""
    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0)


def over_seeds(*calls, seeds=5):
    """The median time of each call over seeds, since the number of draws varies with the seed."""
    times = [race(*(partial(c, seed=seed) for c in calls), rounds=2) for seed in range(seeds)]
    return np.median(times, axis=0)


def best_per_row(call, cells):
    """The time for one row at whichever batch size suits the baseline best."""
    counts = {max(2, room // cells) for room in (2**13, 2**15, 2**17)}
    return min(race(partial(call, count), rounds=4)[0] / count for count in counts)


def gil_share(call):
    """A bound: all processor time outside the compiled pass's loop, over the time that passed."""
    free, compiled, fallback = [], variants.compiled.sum_block, Exact.__call__

    def timed_pass(plan, key, count, *rest):
        compiled(plan, key, 0, *rest)  # the part that holds the GIL, once more so that it counts
        start = time.thread_time()
        compiled(plan, key, count, *rest)
        free.append(time.thread_time() - start)

    def timed_fallback(kernel, rows):
        start = time.thread_time()
        found = fallback(kernel, rows)
        free.append(start - time.thread_time())
        return found

    with (
        patch.object(variants.compiled, "sum_block", timed_pass),
        patch.object(Exact, "__call__", timed_fallback),
    ):
        start = time.process_time()
        passed = seconds(call)
        return (time.process_time() - start - sum(free)) / passed


def peak_megabytes(program):
    """The peak resident memory of a Python program. Linux only."""
    report = "print([x.split()[1] for x in open('/proc/self/status') if 'VmHWM' in x][0])"
    output = subprocess.check_output([sys.executable, "-c", f"{program}\n{report}"])
    return int(output.split()[-1]) / 1000
