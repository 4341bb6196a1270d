"""Commands that build and check tables of limits."""

import glob
import os
import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from mwspc.cli import options, output
from mwspc.core import arguments, files
from mwspc.core.errors import ArgumentError, TableError
from mwspc.core.wording import columns, counted, shown
from mwspc.engine.lookup import storage
from mwspc.engine.lookup import table as layout
from mwspc.engine.lookup.limits import table_path
from mwspc.engine.lookup.table import KINDS, LARGEST_GRID, TableSpec

LISTS = (
    "m",
    "n",
    "arl0",
    "smoothing",
    "smoothed_n",
    "spread_n",
    "pair_smoothing",
    "smoothed_pair_n",
)
LARGEST_GRID_FILE = 10**7  # bytes

output_file = click.option(
    "--output", "-o", "target", type=Path, required=True, metavar="FILE", help="The file to write."
)
numbers = partial(click.option, multiple=True, metavar="LIST")
cores = click.option("--n-jobs", type=int, default=-1, help="Local cores to use.  [default: all]")
quiet = click.option("--quiet", is_flag=True, help="Show no progress.")


@click.group()
def table() -> None:
    """Build, merge, verify and describe tables of limits."""


@table.command()
@output_file
@click.option("--grid", metavar="FILE", help="A TOML file with the keys below. Flags override it.")
@numbers("--m", help="Reference sizes, as in 50,75,100.")
@numbers("--n", help="Subgroup sizes, as in 2-10,15.")
@numbers("--arl0", help="Targets, as in 200,370,500.")
@click.option("--sides", multiple=True, type=click.Choice(KINDS), help="[default: both]")
@numbers(
    "--smoothing", help="Add the two-sided smoothed chart with these constants, as in 0.1,0.2."
)
@numbers("--smoothed-n", help="Its sizes.  [default: --n]")
@click.option(
    "--spread", is_flag=True, default=None, help="Add the two-sided pair, without smoothing."
)
@numbers("--spread-n", help="Its sizes.  [default: --n]")
@numbers("--pair-smoothing", help="Add the two-sided smoothed pair with these constants.")
@numbers("--smoothed-pair-n", help="Its sizes.  [default: --n]")
@click.option("--rtol", type=float, help="Standard error over the ARL0.  [default: 0.001]")
@click.option("--max-draws", type=int, help="The work cap for each (chart, n, m).")
@options.flags("seed")
@click.option(
    "--shard", default="1/1", metavar="I/N", help="Build only part I of N, counting from 1."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--wait", type=float, default=300, show_default=True, help="Seconds to wait for a worker."
)
@cores
@quiet
def build(
    target: Path,
    grid: str | None,
    shard: str,
    scheduler: str | None,
    wait: float,
    n_jobs: int,
    quiet: bool,
    **flags: Any,
) -> None:
    """Compute a table. Run the same command again to resume."""
    from mwspc.engine.lookup.build import build

    if not (part := re.fullmatch(r"(\d{1,9})/(\d{1,9})", shard)):
        raise ArgumentError(f"--shard must be I/N, as in 3/16, not {shown(shard)}.")
    if grid and files.same_file(grid, target):
        raise ArgumentError(f"--output {target} would overwrite the grid. Choose another name.")
    flags |= {name: _numbers(name, flags[name]) for name in LISTS}
    spec = TableSpec.checked((_toml(grid) if grid else {}) | options.given(flags))
    computed, reused = build(
        spec, target, shard=int(part[1]), shards=int(part[2]), n_jobs=arguments.jobs(n_jobs) or 1,
        scheduler=scheduler, wait=arguments.number("wait", wait, 0), progress=not quiet,
    )  # fmt: skip
    output.show(f"{target} is complete: {counted(computed, 'curve')} computed, {reused:,} reused.")


@table.command()
@click.argument("shards", nargs=-1, required=True)
@output_file
def merge(shards: tuple[str, ...], target: Path) -> None:
    """Join all the SHARDS of one build into a table."""
    from mwspc.engine.lookup.build import merge

    paths = [Path(name) for pattern in shards for name in _matching(pattern)]
    if any(files.same_file(shard, target) for shard in paths):
        raise ArgumentError(f"--output {target} would overwrite a shard. Choose another name.")
    merge(paths, target)
    output.show(f"{target} is complete: {counted(len(paths), 'shard')} merged.")


def _matching(pattern: str) -> list[str]:
    """Windows's shells leave patterns to the program."""
    if os.path.exists(pattern) or not re.search(r"[*?\[]", pattern):
        return [pattern]
    if not (names := sorted(glob.glob(pattern))):
        raise TableError(f"No file matches {pattern}. Check the folder.")
    return names


@table.command()
@click.argument("file", required=False)
@click.option("--requests", type=click.IntRange(1, 10**6), default=500, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@cores
@quiet
def verify(file: str | None, requests: int, seed: int, n_jobs: int, quiet: bool) -> None:
    """Check off-grid requests against computation. The default FILE is the one in use."""
    from mwspc.engine.lookup.verify import verify

    found = verify(file, requests, seed, arguments.jobs(n_jobs) or 1, not quiet)
    rows = []
    for part in found.parts:
        whose = " for the pair" if part.pair else ""
        rows.append([counted(part.requests, "request") + whose, "found", "needed"])
        rows.append(
            ["needed no computation", f"{part.share:.1%}", f"at least {part.least_share:.0%}"]
        )
        if checks := part.checks:
            error, excess = max(abs(c.error) for c in checks), max(c.excess for c in checks)
            needed = f"at most {checks[0].allowed:.1%}"
            rows.append(["worst error in ARL0", f"{error:.2%}", needed])
            rows.append(["worst excess over the best limit", f"{excess:.2%}", needed])
    output.show("\n".join(columns(rows)))
    for c in found.checks:
        if not c.passed:
            options = f", smoothing {c.design.smoothing}" if c.design.smoothing else ""
            if c.design.spread:
                options += ", with spread"
            output.show(
                f"m={c.m}, n={c.n}, {c.design.sides}{options}, target {c.design.arl0:.6g}: error"
                f" {c.error:.2%}, excess {c.excess:.2%}"
            )
    if not found.passed:
        raise TableError("The table fails. Build it on a denser grid, or with a smaller --rtol.")
    output.show("The table passes.")


@table.command()
@click.argument("file", required=False)
@options.as_json
def info(file: str | None, as_json: bool) -> None:
    """Describe a table or a shard. The default FILE is the one in use."""
    path = table_path(file)
    found, facts, digest = storage.read_stored(path)
    statuses = np.concatenate([cells["status"].ravel() for cells in found.by_family])
    axes = [*storage.AXES, *storage.IN_THE_SPEC.values()]
    counts = np.bincount(statuses, minlength=len(layout.STATUSES)).tolist()
    content = {
        "path": path,
        **facts,
        "digest": digest,
        **{axis: list(getattr(found.spec, axis)) for axis in axes},
        **dict(zip(layout.STATUSES, counts, strict=False)),
    }
    if as_json:
        output.show_json(content)
    else:
        rows = [[name, _as_text(value)] for name, value in content.items() if value != []]
        output.show("\n".join(columns(rows, left=2)))


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(str(each).removesuffix(".0") for each in value)
    return str(value)


def _toml(path: str) -> dict[str, Any]:
    from mwspc.reading.formats.sheet import decode

    text = decode(files.read_bytes(path, "grid", LARGEST_GRID_FILE, ArgumentError), path, None)[0]
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise ArgumentError(f"The grid {path} is not valid TOML: {error}.") from None


def _numbers(name: str, lists: tuple[str, ...]) -> tuple[float, ...]:
    found: list[float] = []
    for word in " ".join(lists).replace(",", " ").split():
        try:
            found += _number_or_range(word)
        except ValueError:
            raise ArgumentError(
                f"--{name.replace('_', '-')} takes numbers and ranges, as in 2-10,15, not"
                f" {shown(word)}."
            ) from None
    return tuple(found)


def _number_or_range(word: str) -> list[float]:
    span = re.fullmatch(r"(\d{1,9})-(\d{1,9})", word)
    if span is None:
        return [float(word)]
    numbers = range(int(span[1]), int(span[2]) + 1)
    if not 0 < len(numbers) <= LARGEST_GRID:
        raise ValueError("The range runs backwards, or is longer than any grid.")
    return list(numbers)
