"""The benchmark's parts. Each yields rows of (name, value, comparison, target)."""

import os
import platform
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import baselines
import numpy as np
import scipy
from paper import TABLE_3
from scipy import stats

import mwspc
from mwspc.kernels import variants

SIZES = [(m, n, limits[1]) for (m, n), limits in TABLE_3.items()]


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


def design():
    print(
        "| m | n | baseline (s) | `arl` (ms) | ratio | `limits` (ms) |\n|--:|--:|--:|--:|--:|--:|"
    )
    gains, searches = [], []
    for m, n, ucl in SIZES:
        perf = mwspc.performance(m, n, ucl, rtol=0.002)
        draws = (perf.std / perf.mean / 0.001) ** 2
        rng = np.random.default_rng(0)
        # The baseline's time is its time for each draw, multiplied by the draws that it needs.
        baseline = draws * best_per_row(partial(baselines.arl, m, n, ucl, rng=rng), m * n)
        one, search = over_seeds(
            partial(mwspc.arl, m, n, ucl), partial(mwspc.limits, m, n, 500, compute=True)
        )
        gains.append(baseline / one)
        searches.append(search / one)
        print(
            f"| {m} | {n} | {baseline:.1f} | {one * 1e3:.0f} | {gains[-1]:,.0f}"
            f" | {search * 1e3:.0f} |"
        )
    print()
    yield "`arl` to 0.1%, times faster: geometric mean", geometric_mean(gains), ">=", 300
    yield "`arl` to 0.1%, times faster: worst size", min(gains), ">=", 10
    yield "`limits(compute=True)` over `arl`: worst size", max(searches), "<=", 3


def kernel_gains(method):
    for m, n, ucl in SIZES:
        rows = np.random.default_rng(0).dirichlet(np.ones(m + 1), 2**20 // m)
        ours = partial(mwspc.signal_probability, rows, n, ucl, method=method)
        theirs = partial(getattr(baselines, method), n=n, ucl=ucl)
        np.testing.assert_allclose(ours()[:8], theirs(rows[:8]), rtol=1e-7)
        cells = m * n if method == "exact" else m
        per_row = best_per_row(lambda count, rows=rows, call=theirs: call(rows[:count]), cells)
        yield per_row * len(rows) / race(ours)[0]


def kernels():
    gains = list(kernel_gains("exact"))
    yield "exact kernel, times faster: geometric mean", geometric_mean(gains), ">=", 3
    yield "exact kernel, times faster: worst size", min(gains), ">=", 1
    gains = list(kernel_gains("saddlepoint"))
    yield "saddlepoint kernel, times faster: geometric mean", geometric_mean(gains), ">=", 10


def cores():
    for chart, rtol in (((50, 25, 857), 0.0002), ((2000, 10, 15460), 0.000_001_5)):
        long = partial(mwspc.arl, *chart, rtol=rtol)
        times = np.array([[seconds(partial(long, n_jobs=j)) for j in (1, 2)] for _ in range(3)])
        name = f"two cores against one, m={chart[0]}, a {np.median(times[:, 0]):.0f} s job"
        yield name, np.median(times[:, 0] / times[:, 1]), ">=", 1.7
    short = [partial(mwspc.arl, 125, 5, 540, n_jobs=n_jobs) for n_jobs in (1, 2)]
    ratio = np.median([seconds(short[1]) / seconds(short[0]) for _ in range(100)])
    # Both run the same code inline, so this ratio is 1 but for timing noise.
    yield "a short job, `n_jobs=2` over `n_jobs=1` (5% for noise)", ratio, "<=", 1.05


def monitor():
    rng = np.random.default_rng(0)
    reference, subgroups = rng.normal(size=1000), rng.normal(size=(1_000_000, 5))

    def theirs(count):
        stats.mannwhitneyu(subgroups[:count], reference[None], axis=1)

    baseline = best_per_row(theirs, 100) * len(subgroups)
    ours = race(lambda: mwspc.Chart(reference).monitor(subgroups))[0]
    yield "`Chart.monitor`, times faster than SciPy", baseline / ours, ">=", 100


def peak_megabytes(program):
    """The peak resident memory of a Python program. Linux only."""
    report = "print([x.split()[1] for x in open('/proc/self/status') if 'VmHWM' in x][0])"
    output = subprocess.check_output([sys.executable, "-c", f"{program}\n{report}"])
    return int(output.split()[-1]) / 1000


def growth():
    def cost_ratio(small, large):
        charts = [(*size, mwspc.limits(*size, 500, rtol=0.01).ucl) for size in (small, large)]
        times = over_seeds(*(partial(mwspc.arl, *chart) for chart in charts), seeds=2)
        return times[1] / times[0]

    for n in (5, 25):
        ratio = cost_ratio((10_000, n), (100_000, n))
        yield f"`arl` at m=100,000 over m=10,000, n={n}", ratio, "<=", 12
    yield "`arl` at n=100 over n=10, m=2,000", cost_ratio((2000, 10), (2000, 100)), "<=", 2
    program = "import mwspc\nfor n in 5, 10, 100: mwspc.limits(100_000, n, compute=True)"
    yield "peak memory at m=100,000 (MB)", peak_megabytes(program), "<=", 500


def interrupt():
    waits = []
    for chart, n_jobs in (("50, 25, 857", 1), ("50, 25, 857", 2), ("10**6, 10, 7_730_000", 2)):
        program = (
            "import mwspc, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            f"mwspc.arl({chart}, rtol=1e-7, max_draws=10**10, n_jobs={n_jobs})"
        )
        with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL) as run:
            time.sleep(4)
            run.send_signal(signal.SIGINT)
            waits.append(seconds(run.wait))
    yield "from Ctrl-C to exit, worst of three runs (s)", max(waits), "<=", 1


PARTS = {part.__name__: part for part in (design, kernels, cores, monitor, growth, interrupt)}
