"""How often do the charts and their checks find what is there, and what is not?

Every row simulates many records, and charts each through the public interface. The exit status is
1 if any figure misses its target. The tests run the same rows with fewer records.
"""

import argparse
import math
import sys

import numpy as np
from joblib import Parallel, delayed
from rates import checks, dependence, detection, periods, plants

CHUNK = 50  # records for one task


def main():
    every = [*checks.rows(), *detection.rows(), *dependence.rows(), *periods.rows(), *plants.rows()]
    parts = list(dict.fromkeys(row.part for row in every))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--runs", type=int, default=1000, help="records for each row")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")

    print("| part | row | figure | target |\n|---|---|--:|--:|")
    misses = 0
    with Parallel(n_jobs=-1) as parallel:
        for row in (each for each in every if each.part in (options.parts or parts)):
            runs = row.runs or options.runs
            chunks = np.array_split(np.arange(runs), max(math.ceil(runs / CHUNK), 2))
            figure = row.figure(np.concatenate(parallel(map(delayed(row.outcomes), chunks))))
            target = f"{row.as_text(row.least)} or more" if row.least > 0 else ""
            target += f"{row.as_text(row.most)} or less" if row.most < math.inf else ""
            missed = not row.least <= figure <= row.most
            misses += missed
            cells = row.part, row.name, row.as_text(figure), target + ", MISSED" * missed
            print(f"| {' | '.join(cells)} |", flush=True)
    return bool(misses)


if __name__ == "__main__":
    sys.exit(int(main()))
