"""Measure mwspc against what a good NumPy user would write, as ratios within one run.

Everything runs on one thread unless the row says otherwise, and nothing is cached between calls.
A missed target is reported, and gives the exit status 1. Run it on an idle machine.
"""

import argparse
import os
import sys

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import beside  # noqa: E402
import design_map  # noqa: E402
import measures  # noqa: E402
import timing  # noqa: E402


def main():
    parts = measures.PARTS | {"map": design_map.costs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    parser.add_argument(
        "--beside", metavar="PYTHON", help="time slow questions and the map against its mwspc"
    )
    parser.add_argument("--windows", metavar="PYTHON", help="for scripts/check_windows --speed")
    options = parser.parse_args()
    names = options.parts or ([] if options.beside or options.windows else list(parts))
    if unknown := set(names) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")

    print(timing.machine(), "\n")
    rows = [row for name in names for row in parts[name]()]
    if options.beside:
        rows += [*beside.questions(options.beside), *design_map.costs(options.beside)]
    if options.windows:
        rows += beside.windows(options.windows)
    print("| measure | figure |\n|---|--:|")
    misses = []
    for name, value, comparison, target in rows:
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        print(f"| {name} | {shown} |")
        if target is not None and (value < target if comparison == ">=" else value > target):
            misses.append(f"Missed: {name} is {shown}, and should be {comparison} {target:,g}.")
    print("", *misses, sep="\n", file=sys.stderr)
    return bool(misses)


if __name__ == "__main__":
    sys.exit(int(main()))
