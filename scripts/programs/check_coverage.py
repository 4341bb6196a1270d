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
# With the spread panel: whether the location panel is there too, and then the same.
SPREAD_CASES = [
    (False, None, 30, 5, "two-sided", 370, 0.003),
    (False, None, 30, 10, "two-sided", 100, 0.003),
    (False, None, 60, 2, "two-sided", 100, 0.002),
    (False, None, 125, 5, "two-sided", 370, 0.001),
    (False, None, 1_000, 25, "two-sided", 10_000, 0.001),
    (False, 0.2, 30, 1, "two-sided", 200, 0.005),
    (False, 0.1, 125, 5, "two-sided", 200, 0.003),
    (True, None, 30, 5, "two-sided", 370, 0.003),
    (True, None, 30, 10, "upper", 100, 0.003),
    (True, None, 60, 3, "lower", 20, 0.001),
    (True, None, 125, 5, "two-sided", 370, 0.001),
    (True, None, 1_000, 25, "two-sided", 10_000, 0.001),
    (True, 0.2, 30, 1, "two-sided", 200, 0.005),
    (True, 0.3, 100, 5, "upper", 100, 0.003),
    (True, 0.2, 60, 2, "two-sided", 370, 0.002),
    (True, 0.2, 125, 5, "two-sided", 370, 0.001),
    (True, 0.05, 500, 3, "lower", 200, 0.002),
    (True, 0.5, 200, 12, "two-sided", 1_000, 0.001),
    (True, 0.2, 190, 24, "two-sided", 370, 0.005),
]
GROUPS = {
    "plain": [("location", None, *case) for case in CASES],
    "smoothed": [("location", *case) for case in SMOOTHED_CASES],
    "spread": [("pair" if both else "spread", *case) for both, *case in SPREAD_CASES],
}


def coverage(panels, smoothing, m, n, sides, target, rtol, seeds):
    """The spread chart alone is taken at the limit that it has in the pair."""
    warnings.filterwarnings("ignore", "At m=", mwspc.MWSPCWarning)  # coarse steps are expected
    chart = {"m": m, "n": n, "sides": sides, "smoothing": smoothing}
    found = mwspc.limits(**chart, arl0=target, spread=panels != "location", compute=True, rtol=0.02)
    chart["spread_ucl"] = found.spread_ucl
    if panels != "spread":
        chart |= {"lcl": found.lcl, "ucl": found.ucl}
    runs = [mwspc.arl(**chart, rtol=rtol, seed=seed) for seed in range(1, seeds + 1)]
    means, errors = np.array([(run.mean, run.stderr) for run in runs]).T
    precise = mwspc.arl(**chart, atol=np.median(errors) / 10, max_draws=10**8)
    covered = np.abs(means - precise.mean) <= 1.96 * errors
    return precise.mean, np.median([run.draws for run in runs]), covered.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    for name in GROUPS:
        parser.add_argument(f"--{name}", action="store_true", help=f"only the {name} cases")
    options = parser.parse_args()
    names = [name for name in GROUPS if getattr(options, name)] or GROUPS
    cases = [case for name in names for case in GROUPS[name]]

    print("| chart | smoothing | m | n | sides | ARL0 | rtol | median draws | covered |")
    print("|---|--:|--:|--:|---|--:|--:|--:|--:|")
    jobs = (delayed(coverage)(*case, options.seeds) for case in cases)
    results = Parallel(-1, return_as="generator")(jobs)
    honest = True
    for case, (arl0, draws, share) in zip(cases, results, strict=True):
        panels, smoothing, m, n, sides, _, rtol = case
        print(
            f"| {panels} | {smoothing or ''} | {m:,} | {n} | {sides} | {arl0:,.0f} | {rtol}"
            f" | {draws:,.0f} | {share:.1%} |",
            flush=True,
        )
        honest &= 0.90 <= share <= 0.99
    return not honest


if __name__ == "__main__":
    sys.exit(int(main()))
