"""The commands about designs, which need no data: limits, arl, plan and compare.

Each passes its flags to the public function of the same purpose, and prints what that returns.
"""

import math
from dataclasses import asdict
from typing import Any

import click

import mwspc
from mwspc.cli import options, output
from mwspc.cli.options import flags, given, watching
from mwspc.core.options import names_in
from mwspc.core.wording import columns, rounded
from mwspc.engine.search.result import Limits


@click.command()
@options.sizes
@flags(*names_in("design", "effort"))
@click.option("--trace", is_flag=True, help="Show each step of the search. Implies --compute.")
@options.as_json
def limits(trace: bool, as_json: bool, **request: Any) -> None:
    """Control limits for a reference of M values and subgroups of N."""
    request["compute"] |= trace
    found = mwspc.limits(**given(request), **watching())
    if as_json:
        steps = [_finite(asdict(step)) for step in found.trace]
        output.show_json(found.to_dict() | ({"trace": steps} if trace else {}))
        return
    if trace:
        output.show("\n".join([*_trace_table(found), ""]))
    achieved_name = "percentile" if request["coverage"] else "probability"
    output.show("\n".join(_limits_table(found, achieved_name)))


def _trace_table(found: Limits) -> list[str]:
    names = ["lcl", "ucl"] if found.spread_ucl is None else ["lcl", "ucl", "spread_ucl"]
    rows = [["method", "quantity", *names, "value", "stderr", "draws"]]
    for step in found.trace:
        lines = [_limit(getattr(step, name)) for name in names]
        figures = [rounded(step.value, 6), rounded(step.stderr, 2), f"{step.draws:,}"]
        rows.append([step.method, step.quantity, *lines, *figures])
    return columns(rows, left=2)


def _limits_table(found: Limits, achieved_name: str) -> list[str]:
    design = f"m={found.m}, n={found.n}, {found.sides}"
    lines = [["lcl", _limit(found.lcl)], ["ucl", _limit(found.ucl)]]
    if found.smoothing:
        design += f", smoothing {found.smoothing:g}"
    if found.spread_ucl is not None:
        design += ", with spread"
        lines.append(["spread_ucl", _limit(found.spread_ucl)])
    rows = [["design", design], *lines, ["ARL0", _with_error(found.arl0, found.stderr)]]
    if found.achieved is not None:
        rows.append([achieved_name, _with_error(found.achieved, found.achieved.stderr)])
    rows.append(["source", f"{found.source}, by the {found.method} method"])
    return columns(rows, left=2)


@click.command()
@options.sizes
@flags(*names_in("process"), "sides", "smoothing", "method")
@flags("rtol", "atol", "max_draws", "seed", "n_jobs")
@options.as_json
def arl(as_json: bool, **request: Any) -> None:
    """The average run length at given limits."""
    found = mwspc.arl(**given(request), **watching())
    if as_json:
        output.show_json(_finite(asdict(found)) | {"infinite": math.isinf(found.mean)})
    else:
        how = f"{found.method} method" + (f", {found.draws:,} draws" if found.draws else "")
        output.show(f"ARL {_with_error(found.mean, found.stderr)}, by the {how}")


@click.command()
@click.argument("n", type=int)
@flags("arl0", "sides", "smoothing", "spread")
@click.option(
    "--within", type=float, default=0.2, show_default=True, help="Fraction of the target."
)
@click.option("--share", type=float, default=0.9, show_default=True, help="Share of references.")
@click.option("--rtol", type=float, help="Relative uncertainty of the answer.  [default: 0.02]")
@flags("max_draws", "seed", "n_jobs")
@options.as_json
def plan(as_json: bool, **request: Any) -> None:
    """How much reference data subgroups of N need."""
    found = mwspc.reference_size(**given(request), **watching())
    if as_json:
        output.show_json(vars(found) | {"limits": found.limits.to_dict()})
    else:
        output.show(
            f"m = {_with_error(found.m, found.stderr, 7)}: then {found.share:.1%} of"
            " reference samples"
            f" give an ARL0 within {100 * request['within']:g}% of the target."
        )


@click.command()
@options.sizes
@flags("arl0", "sides", "smoothing", "spread", "scale", "distribution", "shift_units")
@click.option(
    "--shift", "shifts", type=float, multiple=True, help="A shift to show; repeat for more."
)
@click.option("--sd-ratio", type=float, help="True deviation over the one EWMA and CUSUM assume.")
@click.option("--rtol", type=float, help="For the Mann-Whitney chart.  [default: 0.005]")
@flags("max_draws", "seed", "n_jobs")
@options.plot
@options.as_json
def compare(plot: str | None, as_json: bool, **request: Any) -> None:
    """Run lengths of this chart and of others, against shift."""
    if plot:
        from mwspc.reports.drawing.figures import format_of

        format_of(plot)
    found = mwspc.compare(**given(request), **watching())
    if plot:
        found.save_plot(plot)
    if as_json:
        output.show_json(found.to_dict())
    else:
        output.show(found.summary())


def _limit(limit: float | None) -> str:
    return "none" if limit is None else str(limit)


def _with_error(value: float, error: float, digits: int = 4) -> str:
    return rounded(value, digits) + (f" (standard error {rounded(error, 2)})" if error else "")


def _finite(content: dict[str, Any]) -> dict[str, Any]:
    return {key: None if value == math.inf else value for key, value in content.items()}
