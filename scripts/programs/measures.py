"""The benchmark's parts. Each yields rows of (name, value, comparison, target), or no target."""

import json
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import baselines
import numpy as np
import pandas
from paper import TABLE_3
from scipy import stats
from timing import best_per_row, gil_share, over_seeds, peak_megabytes, race, seconds

import mwspc
from mwspc.engine.kernels import variants

MWSPC = [str(Path(sys.executable).with_name("mwspc"))]
SIZES = [(m, n, limits[1]) for (m, n), limits in TABLE_3.items()]
LONG_JOBS = [(50, 25, 857), (125, 5, 540), (2000, 10, 15460)]
LONG_SECONDS, TRIAL_SPACINGS = 6, 5 * 10**7  # on one core; a short trial sets the draws
SMOOTHING, RAW_RUNS = 0.2, 50_000
# With fewer reference values for each new one, a simulation cannot tell its own error.
SPREAD_SIZES = [(50, 5), (125, 5), (125, 10), *product((500, 1000), (5, 10, 25))]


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
            f"| {m} | {n} | {baseline:.1f} | {one * 1e3:.1f} | {gains[-1]:,.0f}"
            f" | {search * 1e3:.1f} |"
        )
    print()
    yield "`arl` to 0.1%, times faster: geometric mean", geometric_mean(gains), ">=", 2500
    yield "`arl` to 0.1%, times faster: worst size", min(gains), ">=", 1000
    yield "`limits(compute=True)` over `arl`: worst size", max(searches), "<=", 3


def raw_seconds(simulate, arl, rtol):
    """A raw simulation's time for RAW_RUNS, scaled to the runs that it needs by their variance."""
    lengths = simulate(RAW_RUNS)
    # The same chart, though heavy tails leave a short simulation a little low.
    assert 0.85 < lengths.mean() / arl < 1.15, (simulate, lengths.mean())
    runs = (lengths.std() / lengths.mean() / rtol) ** 2
    return race(partial(simulate, RAW_RUNS), rounds=2)[0] * runs / RAW_RUNS


def smoothed():
    print("| m | n | raw simulation (s) | `arl` (ms) | ratio | `limits` (ms) |")
    print("|--:|--:|--:|--:|--:|--:|")
    gains, searches = [], []
    for m, n in product((30, 50, 100, 300, 1000), (1, 5, 10)):
        found = mwspc.limits(m, n, smoothing=SMOOTHING)
        simulate = partial(baselines.raw_run_lengths, m, n, SMOOTHING, found.ucl)
        baseline = raw_seconds(simulate, found.arl0, 0.001)
        one, search = over_seeds(
            partial(mwspc.arl, m, n, found.ucl, smoothing=SMOOTHING),
            partial(mwspc.limits, m, n, smoothing=SMOOTHING, compute=True),
        )
        gains.append(baseline / one)
        searches.append(search / one)
        print(
            f"| {m} | {n} | {baseline:.0f} | {one * 1e3:.0f} | {gains[-1]:,.0f}"
            f" | {search * 1e3:.0f} |"
        )
    print()
    name = "smoothed `arl` to 0.1%, times faster than raw simulation"
    yield f"{name}: geometric mean", geometric_mean(gains), ">=", 100
    yield "smoothed `limits` over `arl`: worst size", max(searches), "<=", 3


def spread():
    headings = "raw simulation (s) | `arl` (ms) | ratio"
    print(f"| m | n | spread chart: {headings} | pair: {headings} | `limits` (s) |")
    print("|--:" * 9 + "|")
    alone, together = [], []
    for m, n in SPREAD_SIZES:
        start = time.perf_counter()
        found = mwspc.limits(m, n, spread=True, compute=True)
        cells, searching = [m, n], time.perf_counter() - start
        for ucl, rtol, gains in ((None, 0.001, alone), (found.ucl, 0.003, together)):
            ours = partial(mwspc.arl, m, n, ucl, spread_ucl=found.spread_ucl)
            simulate = partial(baselines.raw_pair_lengths, m, n, ucl, found.spread_ucl)
            estimate = ours()
            # If the work cap stops us short, the simulation may stop there too.
            baseline = raw_seconds(
                simulate, estimate.mean, max(rtol, estimate.stderr / estimate.mean)
            )
            (one,) = over_seeds(ours)
            gains.append(baseline / one)
            cells += [f"{baseline:.1f}", f"{one * 1e3:.0f}", f"{gains[-1]:,.0f}"]
        print("|", " | ".join(map(str, cells)), f"| {searching:.1f} |", flush=True)
    print()
    for name, gains, target in (
        ("spread chart's `arl` to 0.1%", alone, 1000),
        ("pair's `arl` to 0.3%", together, 20),
    ):
        name += ", times faster than raw simulation: worst size"
        yield name, min(gains), ">=", target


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


def builds():
    def arl_by(name, chart):
        with patch.object(variants, "compiled", variants.load(name)):
            mwspc.arl(*chart)

    names = variants.available()
    times = np.array([race(*(partial(arl_by, name, chart) for name in names)) for chart in SIZES])
    for name, own in zip(names[1:], times.T[1:], strict=True):
        ratio = geometric_mean(own / times[:, 0])
        yield f"`arl` with the {name} kernels over {names[0]}: geometric mean", ratio, None, None


def capped_arl(chart, draws, n_jobs):
    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        mwspc.arl(*chart, rtol=1e-9, max_draws=draws, n_jobs=n_jobs)


def cores():
    for chart in LONG_JOBS:
        trial = TRIAL_SPACINGS // chart[0]
        draws = round(trial * LONG_SECONDS / seconds(partial(capped_arl, chart, trial, 1)))
        long = partial(capped_arl, chart, draws)
        one, two = race(*(partial(long, n_jobs=n_jobs) for n_jobs in (1, 2)), rounds=3)
        yield f"two cores against one, m={chart[0]}, a {one:.0f} s job", one / two, ">=", 1.8
        yield "its time with the GIL held (%), at most", 100 * gil_share(partial(long, 2)), "<=", 3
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


def lookup():
    rng, gains = np.random.default_rng(0), []
    requests = [(m, n, 500) for m, n in TABLE_3]
    requests += [
        (round(60 * 150 ** rng.random()), int(rng.integers(3, 26)), 370.4) for _ in range(15)
    ]
    for request in requests:
        assert mwspc.limits(*request).source != "computed"
        computing = race(partial(mwspc.limits, *request, compute=True), rounds=2)[0]
        gains.append(
            computing / np.median([seconds(partial(mwspc.limits, *request)) for _ in range(200)])
        )
    yield "a lookup on the grid, times faster than computing", geometric_mean(gains[:15]), ">=", 200
    yield "a lookup between grid points, likewise", geometric_mean(gains[15:]), ">=", 200
    commands = (
        [sys.executable, "-c", "import numpy, h5py"],
        [*MWSPC, "limits", "125", "5"],
        [*MWSPC, "chart", mwspc.example_file(), "--phase", "phase"],
    )
    run = partial(subprocess.run, capture_output=True)
    importing, looking_up, charting = race(*(partial(run, c) for c in commands), rounds=20)
    yield "`mwspc limits 125 5` over importing NumPy and h5py", looking_up / importing, "<=", 1.5
    yield "`mwspc chart` on the example, likewise", charting / importing, "<=", 3


def write_csv(path, rows, shift=0.0):
    values = np.random.default_rng(0).gamma(2, size=rows) + shift * (np.arange(rows) >= 1000)
    pandas.DataFrame({"lot": np.arange(rows) // 5 + 1, "weight": values.round(4)}).to_csv(
        path, index=False
    )
    return ["chart", str(path), "--reference-subgroups", "200", "--json"]


def files():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, shift in (("in control", 0), ("all signals", 9)):
            line = write_csv(path, 1_000_000, shift)
            charting = partial(subprocess.check_output, [*MWSPC, *line])
            result = json.loads(charting())
            # Ours is a whole process, imports included. The baseline is only its two calls.
            ours, reading, dumping = race(
                charting, partial(pandas.read_csv, path), partial(json.dumps, result), rounds=3
            )
            yield (
                f"1,000,000 rows to JSON over pandas and `json`, {name}",
                ours / (reading + dumping),
                "<=",
                5,
            )
            program = f"from mwspc.cli import main; main({line})"
            yield f"its peak memory (MB), {name}", peak_megabytes(program), "<=", 1000


def groups():
    def in_this_process(**options):
        with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
            json.dumps(mwspc.chart(path, reference_subgroups=25, **options).to_dict())

    rows = np.arange(100_000)
    values = np.random.default_rng(0).gamma(2, size=len(rows))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        line = [*MWSPC, "chart", path, "--reference-subgroups", "25", "--subgroup", "lot", "--json"]
        run = partial(subprocess.check_output, stderr=subprocess.DEVNULL)
        for name, decimals in (("", 4), (", with many ties", 1)):
            lots = rows // 5
            table = {"lot": lots + 1, "site": lots % 500, "weight": values.round(decimals)}
            pandas.DataFrame(table).to_csv(path, index=False)
            many, one = race(partial(run, [*line, "--by", "site"]), partial(run, line))
            yield f"500 groups to JSON over one chart of their rows{name}", many / one, "<=", 3
            many, one = race(
                partial(in_this_process, subgroup="lot", by="site"),
                partial(in_this_process, subgroup="lot"),
            )
            yield "the same within a running program", many / one, "<=", 3


def updates():
    """A day of 1,000 series, into logs of a week and of three years. Each round is a new day."""
    series, days, rng = (
        1000,
        pandas.date_range("2020-01-01", periods=1200),
        np.random.default_rng(0),
    )

    def export(first, count):
        dates = np.repeat(days[first : first + count].strftime("%Y-%m-%d"), 5 * series)
        sites = np.tile(np.repeat([f"site {i}" for i in range(series)], 5), count)
        weights = rng.normal(50, 1, len(dates)).round(3)
        pandas.DataFrame({"date": dates, "site": sites, "weight": weights}).to_csv(
            path, index=False
        )
        return path

    def timed(*words):
        return seconds(partial(subprocess.run, [*MWSPC, *words], capture_output=True))

    with tempfile.TemporaryDirectory() as folder:
        path, saved = Path(folder, "data.csv"), Path(folder, "baseline.json")
        with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
            mwspc.chart(export(0, 25), by="site", reference_subgroups="all").save_baseline(saved)
        logs = {Path(folder, "week.db"): 7, Path(folder, "years.db"): 1095}
        for log, length in logs.items():
            mwspc.Monitor(log).start(saved)
            for first in range(0, length, 73):
                mwspc.Monitor(log).update(export(25 + first, min(73, length - first)))
        times = []
        for day in range(5):
            own = [
                timed("monitor", "update", log, export(25 + n + day, 1)) for log, n in logs.items()
            ]
            times.append([*own, timed("chart", path, "--baseline", saved)])
        week, years, chart = np.min(times, axis=0)
        yield (
            "a day's update of 1,000 series, after three years over a week",
            years / week,
            "<=",
            1.5,
        )
        yield f"that update ({years:.1f} s), over one `chart` of its rows", years / chart, "<=", 2
        yield "the log of three years (MB)", log.stat().st_size / 1e6, None, None


def tenfold():
    for name, small, large in (
        ("m=1,000,000 over 100,000", (10**5, 5), (10**6, 5)),
        ("n=1,000 over 100", (10**4, 100), (10**4, 1000)),
    ):
        times = race(
            *(partial(mwspc.limits, *size, compute=True) for size in (small, large)), rounds=1
        )
        yield f"`limits` at {name}", times[1] / times[0], "<=", 15
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{rows}.csv") for rows in (100_000, 1_000_000)]
        for path in paths:
            write_csv(path, int(path.stem))
        times = race(
            *(partial(mwspc.chart, path, reference_subgroups=200) for path in paths), rounds=2
        )
        yield "`chart` on 1,000,000 rows over 100,000", times[1] / times[0], "<=", 15


def refusals():
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))

    def refuse(line):
        done = subprocess.run(
            [*MWSPC, *line.split()], cwd=folder, preexec_fn=capped, capture_output=True
        )
        assert (done.returncode, b"memory" in done.stderr) == (2, False), done

    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "huge.csv").open("wb") as file:
            file.truncate(10**10)
        Path(folder, "wide.csv").write_text(
            "lot,x\n" + "".join(f"{i},1.5\n" for i in range(50_000))
        )
        with zipfile.ZipFile(
            Path(folder, "huge.xlsx"), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as book:
            for part in range(11):
                book.writestr(f"{part}.xml", bytes(10**8))
        lines = [
            "limits 1000000000 5",
            "limits 100 1000000",
            "limits 100 5 --arl0 1e99",
            "chart huge.csv --reference-subgroups 5",
            "chart huge.xlsx --reference-subgroups 5",
            "chart wide.csv --reference-subgroups 5 --by lot",
            "limits 100 5 --table huge.csv",
            "table build -o t.h5 --m 2-999999 --n 2-9999 --arl0 370",
        ]
        slowest = race(*(partial(refuse, line) for line in lines), rounds=2).max()
    yield "slowest refusal past a limit, under a 1 GB cap (s)", slowest, "<=", 1


PARTS = {
    part.__name__: part
    for part in (
        design,
        smoothed,
        spread,
        kernels,
        builds,
        cores,
        monitor,
        growth,
        interrupt,
        lookup,
        files,
        groups,
        updates,
        tenfold,
        refusals,
    )
}
