"""How often does the nominal 95% interval of mwspc.arl cover a much more precise value?

Each case runs with seeds 1 to N. The precise value has seed 0 and a tenth of their median error.
The exit status is 1 if any share lies outside 90% to 99%.
"""

import argparse
import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import mwspc

# m, n, sides, target ARL0, rtol. Heavy-tailed cases use a looser rtol, which is quicker, and
# harder on the standard error because it rests on fewer draws.
CASES = [
    (15, 5, "two-sided", 400, 0.005),
    (15, 3, "upper", 1_000, 0.01),
    (20, 2, "upper", 500, 0.005),
    (20, 5, "two-sided", 700, 0.005),
    (30, 10, "two-sided", 20, 0.001),
    (50, 5, "two-sided", 500, 0.001),
    (50, 25, "upper", 10_000, 0.01),
    (60, 50, "two-sided", 370, 0.005),
    (100, 5, "lower", 500, 0.001),
    (100, 10, "two-sided", 100_000, 0.003),
    (125, 5, "two-sided", 400, 0.001),
    (200, 2, "two-sided", 200, 0.001),
    (500, 25, "two-sided", 500, 0.001),
    (1_000, 50, "two-sided", 100_000, 0.001),
    (2_000, 3, "upper", 20, 0.001),
    (5_000, 5, "two-sided", 370, 0.001),
]
# The same, after the smoothing.
SMOOTHED_CASES = [
    (0.2, 15, 1, "two-sided", 370, 0.005),
    (0.2, 20, 1, "two-sided", 370, 0.003),
    (0.2, 20, 1, "upper", 200, 0.003),
    (0.2, 30, 10, "two-sided", 370, 0.01),
    (0.02, 50, 1, "two-sided", 370, 0.001),
    (0.1, 50, 1, "two-sided", 370, 0.001),
    (0.5, 60, 3, "lower", 1_000, 0.002),
    (0.2, 125, 5, "two-sided", 370, 0.001),
    (0.05, 1_000, 10, "two-sided", 500, 0.001),
]


def coverage(smoothing, m, n, sides, target, rtol, seeds):
    found = mwspc.limits(m, n, target, sides=sides, smoothing=smoothing, compute=True, rtol=0.02)
    chart = {"m": m, "n": n, "sides": sides, "lcl": found.lcl, "ucl": found.ucl}
    chart["smoothing"] = smoothing
    runs = [mwspc.arl(**chart, rtol=rtol, seed=seed) for seed in range(1, seeds + 1)]
    means, errors = np.array([(run.mean, run.stderr) for run in runs]).T
    precise = mwspc.arl(**chart, atol=np.median(errors) / 10, max_draws=10**8)
    covered = np.abs(means - precise.mean) <= 1.96 * errors
    return precise.mean, np.median([run.draws for run in runs]), covered.mean()


def quietly(*arguments):
    warnings.filterwarnings("ignore", "At m=", mwspc.MWSPCWarning)  # coarse steps are expected
    return coverage(*arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--smoothed", action="store_true", help="only the smoothed cases")
    options = parser.parse_args()
    cases = [(None, *case) for case in CASES if not options.smoothed] + SMOOTHED_CASES

    print("| smoothing | m | n | sides | ARL0 | rtol | median draws | covered |")
    print("|--:|--:|--:|---|--:|--:|--:|--:|")
    jobs = (delayed(quietly)(*case, options.seeds) for case in cases)
    results = Parallel(-1, return_as="generator")(jobs)
    honest = True
    for (smoothing, m, n, sides, _, rtol), (arl0, draws, share) in zip(cases, results, strict=True):
        print(
            f"| {smoothing or ''} | {m:,} | {n} | {sides} | {arl0:,.0f} | {rtol} | {draws:,.0f}"
            f" | {share:.1%} |"
        )
        sys.stdout.flush()
        honest &= 0.90 <= share <= 0.99
    return not honest


if __name__ == "__main__":
    sys.exit(int(main()))
