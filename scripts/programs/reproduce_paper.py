"""Compute Tables 1 to 4 and Figures 1 to 4 of Chakraborti and van de Wiel (2008) afresh.

Each cell is ours, with the printed value in brackets. docs/paper.md explains the differences.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
import paper
from scipy import stats

import mwspc
from mwspc.charts.xbar import constant

METHODS = ["EX", "LR", "NO", "FR", "FA"]


def table(title, heading, rows):
    print(f"\n## {title}\n\n| {' | '.join(heading)} |\n|{'--:|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def beside(ours, printed, decimals=0):
    return f"{ours:.{decimals}f} ({'none' if printed is None else printed})"


def table_1():
    for (m, n), printed in paper.TABLE_1.items():
        ours = (mwspc.arl(m, n, paper.TABLE_3[m, n][1], method=name).mean for name in METHODS)
        yield m, n, *map(beside, ours, printed)


def table_2():
    for method, ucl, arl0, percentile in paper.TABLE_2:
        found = mwspc.arl(375, 7, ucl, method=method)
        fifth = ""
        if percentile:
            fifth = beside(
                mwspc.performance(375, 7, ucl, method=method).quantile(0.05), percentile, 1
            )
        yield method, ucl, beside(found.mean, arl0, 1), f"{found.stderr:.2f}", found.draws, fifth


def our_search():
    for step in mwspc.limits(375, 7, 400, method="LR").trace:
        yield step.method, step.ucl, f"{step.value:.1f}", f"{step.stderr:.2f}", step.draws


def table_3():
    for (m, n), printed in paper.TABLE_3.items():
        row = [m, n]
        for target, ucl in zip((370, 500), printed, strict=True):
            found = mwspc.limits(m, n, target, compute=True)
            row += [beside(found.lcl, m * n - ucl), beside(found.ucl, ucl)]
            row += [beside(found.arl0, round(mwspc.arl(m, n, ucl).mean))]
        yield row


def table_4():
    rng = np.random.default_rng(0)
    for m, printed in paper.TABLE_4.items():
        perf = mwspc.performance(m, 5, printed[0])
        ours = [
            mwspc.limits(m, 5, 500, compute=True).ucl,
            perf.quantile(0.05),
            perf.quantile(0.95),
            perf.std,
        ]
        k = constant(m, 5, 500, "two-sided")
        error = rng.normal(0, math.sqrt(5 / m), 2_000_000)
        reach = k * np.sqrt(rng.chisquare(m - 1, len(error)) / (m - 1))
        runs = 1 / (stats.norm.sf(reach + error) + stats.norm.sf(reach - error))
        ours += [k, *np.quantile(runs, [0.05, 0.95]), runs.std()]
        yield m, *map(beside, ours, printed, [0, 0, 0, 0, 5, 0, 0, 0])


def figure_1(rings, folder):
    print("\n## Figure 1\n")
    if rings is None:
        print("Skipped: give the path of the piston-ring file, which is pistonrings in R's qcc.")
        return
    columns = {"value": "diameter", "subgroup": "sample", "phase": "trial", "arl0": 400}
    result = mwspc.chart(rings, **columns, compute=True)
    result.save_plot(folder / "figure1.png")
    print(f"Limits {beside(result.lcl[0], 85)} and {beside(result.ucl[0], 540)}.")
    print("Statistics:", *map(beside, result.statistics, paper.STATISTICS, [1] * len(result)))
    precedence = mwspc.chart(rings, **columns, kind="precedence")
    limits = precedence.limits[5]
    print(
        f"Precedence chart: limits {beside(limits.lcl, 73.982, 3)} and"
        f" {beside(limits.ucl, 74.017, 3)}, ARL0 {beside(limits.arl0, 414)}, signals at new"
        f" subgroups {(np.flatnonzero(precedence.signals) + 1).tolist()} (12 and 14)."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rings", nargs="?", help="the piston-ring CSV, for Figure 1")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="for the figures")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", "At m=", mwspc.MWSPCWarning)  # the tables show the ARL0

    print(__doc__)
    table("Table 1: the ARL0 by five methods", ["m", "n", *METHODS], table_1())
    steps = ["method", "ucl", "ARL0", "stderr", "draws"]
    table("Table 2: the paper's search at m=375, n=7", [*steps, "5th percentile"], table_2())
    table("Our search for the same design", steps, our_search())
    heading = [f"{name} for {target}" for target in (370, 500) for name in ("lcl", "ucl", "ARL0")]
    table(
        "Table 3: limits. A bracketed ARL0 is ours, at the printed limits",
        ["m", "n", *heading],
        table_3(),
    )
    spread = ["5th", "95th", "deviation"]
    table(
        "Table 4: at the printed MW limit, and for X-bar",
        ["m", "ucl", *spread, "k", *spread],
        table_4(),
    )
    figure_1(options.rings, options.out)
    for number, shape, sides in (
        (2, "normal", "two-sided"),
        (3, "laplace", "two-sided"),
        (4, "gamma(2)", "upper"),
    ):
        found = mwspc.compare(100, 5, 500, distribution=shape, sides=sides)
        found.save_plot(options.out / f"figure{number}.png")
        print(f"\n## Figure {number}\n\n```\n{found.summary()}\n```")
    print(f"\nThe figures are in {options.out}.")


if __name__ == "__main__":
    main()
