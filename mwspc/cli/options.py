"""Options that several commands share. Those left out take the Python functions' defaults."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from mwspc.cli.output import is_terminal
from mwspc.common.design import RULES
from mwspc.common.types import SIDES

Function = TypeVar("Function", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != ()
    }


def watching() -> dict[str, Any]:
    """Progress is for people, so it needs a terminal."""
    return {"progress": True} if is_terminal(sys.stderr) else {}


sizes = together(click.argument("m", type=int), click.argument("n", type=int))
arl0 = click.option(
    "--arl0", type=float, help="Target in-control average run length.  [default: 370]"
)
sides = click.option("--sides", type=click.Choice(SIDES), help="[default: two-sided]")
smoothing = click.option(
    "--smoothing",
    type=float,
    metavar="L",
    help="Judge a running average, in which the newest subgroup has this weight. 0.2 is usual.",
)
spread = click.option(
    "--spread",
    is_flag=True,
    help="Watch for a wider spread too, at one false-alarm rate for both.",
)
scale = click.option(
    "--scale", type=float, metavar="R", help="The spread is multiplied by this.  [default: 1]"
)
method = click.option(
    "--method",
    metavar="NAME",
    help=(
        "exact (the default), saddlepoint, normal, fixed-reference, false-alarm or"
        " exact-false-alarm."
    ),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
seed = click.option("--seed", type=int, help="[default: 0]")
n_jobs = click.option("--n-jobs", type=int, help="Cores to use; -1 for all.")
plot = click.option("--plot", metavar="FILE", help="Write a picture: .png, .svg or .pdf.")
process = together(
    click.option(
        "--distribution", metavar="NAME", help="Such as normal, laplace, gamma(2) or t(5)."
    ),
    click.option(
        "--shift-units",
        type=click.Choice(["sd", "raw"]),
        help="Standard deviations, or the data's units.",
    ),
)
effort = together(
    click.option("--rtol", type=float, help="Standard error over the estimate.  [default: 0.001]"),
    click.option("--atol", type=float, help="Standard error, in place of --rtol."),
    click.option("--max-draws", type=int, help="The work cap."),
    seed,
    n_jobs,
)
design = together(
    arl0,
    sides,
    smoothing,
    spread,
    click.option(
        "--rule", type=click.Choice(RULES), help="How to round to whole limits.  [default: nearest]"
    ),
    click.option(
        "--coverage", type=float, help="Share of references that must reach --arl0, as in 0.95."
    ),
    click.option(
        "--run-length", type=int, metavar="T", help="Bound false alarms within T subgroups..."
    ),
    click.option("--probability", type=float, help="...to this chance, in place of --arl0."),
    method,
    click.option("--compute", is_flag=True, help="Never use the table."),
    click.option("--table", metavar="FILE", help="A table of your own."),
    effort,
)
