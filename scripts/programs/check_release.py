"""Check that another installed release gives the same limits, signals and statuses as this one.

Both get the same seeded random calls, through the public interface. Words are not compared, nor are
`ok`, `notice`, `plot()` and `to_frame()`. The other release needs pandas and polars beside it.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from release.calls import Call, random_calls

SIDE = Path(__file__).resolve().parent / "release" / "side.py"
ROUNDING = 1e-9  # relative; the two may have been compiled differently
MOST_SHOWN = 5  # differences, of one call


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/check_release", description=__doc__)
    parser.add_argument("python", help="the Python in which the other release is installed")
    parser.add_argument("--calls", type=int, default=500, help="how many to make (default: 500)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, metavar="NUMBER", help="make this one call again")
    given = parser.parse_args()
    if (python := shutil.which(given.python)) is None:
        parser.error(f"{given.python} is not a program")
    calls = random_calls(given.calls, given.seed)
    if given.only is not None:
        calls = [call for call in calls if call.number == given.only]
    if not calls:
        parser.error("that leaves no call to make")

    here, there = answers_of_both(calls, os.path.abspath(python))
    for name, side in (("here", here), ("there", there)):
        print(f"{name:6}{side['package']}, in {side['seconds']:.0f} s of processor time")
    if here["package"] == there["package"]:
        parser.error("both Pythons import the same mwspc, so nothing is checked")

    differing = []
    for call, ours, theirs in zip(calls, here["answers"], there["answers"], strict=True):
        found = list(differences(ours, theirs, "answer"))
        if "crash" in ours:  # which is wrong even if both do
            found.insert(0, f"it crashed here: {ours['crash']}")
        if found:
            differing.append(call)
            again = f"{given.python} --calls {given.calls} --seed {given.seed} --only {call.number}"
            show_call(call, found, f"{parser.prog} {again}")
    show_counts(calls, here["answers"], differing)
    return 1 if differing else 0


def answers_of_both(calls: list[Call], other: str) -> list[dict[str, Any]]:
    """The other release first saves the baselines, and then the two work side by side."""
    # An isolated Python ignores PYTHONPATH, which may name this checkout.
    here, there = [sys.executable], [other, "-I"]
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        saving = [call.saving for call in calls if call.saving]
        wait_for([start(there, saving, root / "saved")])
        sources = [call.source for call in calls]
        folders = [root / "here", root / "there"]
        wait_for([start(here, sources, folders[0]), start(there, sources, folders[1])])
        return [json.loads((folder / "answers.json").read_text()) for folder in folders]


def start(python: list[str], sources: list[str], folder: Path) -> subprocess.Popen[bytes]:
    folder.mkdir()
    (folder / "calls.json").write_text(json.dumps(sources))
    # Each release is to use its own table.
    environment = {name: value for name, value in os.environ.items() if name != "MWSPC_TABLE"}
    return subprocess.Popen([*python, str(SIDE)], cwd=folder, env=environment)


def wait_for(processes: list[subprocess.Popen[bytes]]) -> None:
    statuses = [process.wait() for process in processes]
    if any(statuses):
        print("A release could not make the calls; its error is above.", file=sys.stderr)
        sys.exit(2)


def differences(ours: Any, theirs: Any, where: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        for key in ours:
            yield from differences(ours[key], theirs[key], f"{where}[{key!r}]")
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for index, (one, other) in enumerate(zip(ours, theirs, strict=True)):
            yield from differences(one, other, f"{where}[{index}]")
    elif not agree(ours, theirs):
        yield f"{where} is {brief(ours)} here, and {brief(theirs)} there"


def agree(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        if math.isnan(one):  # a statistic or a limit that does not exist
            return math.isnan(other)
        return math.isclose(one, other, rel_tol=ROUNDING)
    return one == other


def brief(value: object) -> str:
    return textwrap.shorten(repr(value), 120)


def show_call(call: Call, found: list[str], command: str) -> None:
    print(f"\nCall {call.number}, {call.kind}. To make it again: {command}")
    if call.saving:
        print("    # The other release saves:", textwrap.indent(call.saving, "    "), sep="\n")
        print("    # Then each runs:")
    print(textwrap.indent(call.source, "    "))
    for difference in found[:MOST_SHOWN]:
        print(f"  {difference}")
    if len(found) > MOST_SHOWN:
        print(f"  and {len(found) - MOST_SHOWN} more")


def show_counts(calls: list[Call], answers: list[dict[str, Any]], differing: list[Call]) -> None:
    """With the errors, since calls that both releases refuse prove little."""
    made = Counter(call.kind for call in calls)
    refused = Counter(c.kind for c, answer in zip(calls, answers, strict=True) if "error" in answer)
    differ = Counter(call.kind for call in differing)
    print(f"\n{'':24}{'calls':>8}{'errors':>8}{'differ':>8}")
    for kind in sorted(made):
        print(f"{kind:24}{made[kind]:8}{refused[kind]:8}{differ[kind]:8}")
    print(f"{'all':24}{made.total():8}{refused.total():8}{differ.total():8}")


if __name__ == "__main__":
    sys.exit(main())
