"""The chart command.

Its flags are the options of `mwspc.chart`. It has the result worded for the command line, and
writes the outputs that were asked for. Its exit status follows from the result's status.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import click

import mwspc
from mwspc.api.charting import charted, warnings_to_raise
from mwspc.api.charts import ONLY_MANN_WHITNEY
from mwspc.cli import options, output
from mwspc.cli.options import flags, given, watching
from mwspc.core import files
from mwspc.core.errors import ArgumentError
from mwspc.core.options import COMMAND_LINE, USUAL_KIND, names_in
from mwspc.core.wording import printable
from mwspc.engine.lookup.limits import table_path
from mwspc.findings.sets import once_a_kind
from mwspc.findings.status import Status
from mwspc.reports import overview, records, sentences, text
from mwspc.reports.drawing import figures

Result = mwspc.ChartResult | mwspc.ChartSet
OUTPUTS = ("plot", "html", "csv", "save_baseline")
UNLESS_CLEAR: dict[Status, int] = {"signal": 1, "unknown": 3, "attention": 3, "clear": 0}


@click.command()
@click.argument("data")
@flags(*names_in("reference", "layout", "window", "division", "report", "chart", "design"))
@options.plot
@click.option("--html", metavar="FILE", help="Write a self-contained report.")
@click.option("--csv", metavar="FILE", help="Write a row for each subgroup.")
@options.as_json
@click.option("--save-baseline", metavar="FILE", help="Write the reference, design and limits.")
@click.option("--fail-on-signal", is_flag=True, help="Exit with status 1 on a signal.")
@click.option(
    "--fail-unless-clear",
    is_flag=True,
    help="Likewise, and with 3 if the state is unknown or needs attention.",
)
@flags(*names_in("file", "effort"))
def chart(as_json: bool, fail_on_signal: bool, fail_unless_clear: bool, **request: Any) -> int:
    """Chart DATA: a CSV, TSV, text, xlsx, xls, ods or Parquet file, or - for standard input.

    Columns go by name or number, and are inferred where there is one sensible reading.
    """
    paths = given({name: request.pop(name) for name in OUTPUTS})
    request["kind"] = request["kind"] or USUAL_KIND
    _check_outputs(paths, request)
    if request["data"] == request["reference"] == "-":
        raise ArgumentError("Only one of DATA and --reference can be standard input.")
    if "-" in (request["data"], request["reference"]) and sys.stdin is None:
        raise ArgumentError("Cannot read standard input: it is closed.")
    request |= {name: sys.stdin.buffer for name in ("data", "reference") if request[name] == "-"}

    progress = watching() if request["kind"] == USUAL_KIND else {}
    result = charted(given(request) | progress, COMMAND_LINE)
    if not output.is_seen_beside_stderr(filtered=as_json):
        _say_warnings(result, as_json)

    makers: dict[str, Callable[[], bytes]] = {
        "plot": lambda: result.to_image(figures.format_of(paths["plot"])),
        "html": lambda: result.to_html().encode(errors="backslashreplace"),
        "csv": lambda: _encoded(result.to_csv()),
        "save_baseline": lambda: _baseline_of(result).encode(),
    }
    with (
        warnings.catch_warnings(action="once", category=mwspc.MWSPCWarning),
        output.writing({path: makers[name] for name, path in paths.items()}) as written,
    ):
        output.show(_as_json(result) if as_json else _summary(result, request["details"]))
        if paths.get("save_baseline") in written:
            saved = _saved(result, paths["save_baseline"])
            if as_json:
                output.say(saved)
            else:
                output.show(f"\n{saved}")

    if fail_unless_clear or (fail_on_signal and result.status == "signal"):
        return UNLESS_CLEAR[result.status]
    # A chart that could not be made must not pass for one without a signal.
    return 2 if fail_on_signal and isinstance(result, mwspc.ChartSet) and result.errors else 0


def _as_json(result: Result) -> Iterator[str]:
    if isinstance(result, mwspc.ChartSet):
        return records.set_json_pieces(result)
    return records.json_pieces(result)


def _summary(result: Result, details: bool) -> str:
    if isinstance(result, mwspc.ChartSet):
        return text.set_summary(result, details, with_commands=True)
    return text.summary(result, details, with_commands=True)


def _saved(result: Result, path: str) -> str:
    mark = "" if isinstance(result, mwspc.ChartSet) else f", with fingerprint {result.fingerprint}"
    return printable(f"Saved the baseline as {path}{mark}.")


def _say_warnings(result: Result, as_json: bool) -> None:
    """For whoever watches standard error, and will not see the report."""
    if isinstance(result, mwspc.ChartSet):
        notices, commands = once_a_kind(result, sentences.notices), overview.commands(result)
    else:
        notices = sentences.notices(result)
        commands = [each.command for each in result.messages if each.command]
    for notice in notices if as_json else []:
        output.say(notice.text)
    for warning in warnings_to_raise(result):
        output.say(f"Warning: {warning.text}")
    for command in dict.fromkeys(commands):
        output.say(f"  {command}")


def _encoded(table: str) -> bytes:
    """Excel needs a mark to see that it is UTF-8."""
    return table.encode("utf-8" if table.isascii() else "utf-8-sig", errors="backslashreplace")


def _baseline_of(result: Result) -> str:
    return result.to_baseline() if isinstance(result, mwspc.ChartSet) else result.chart.to_json()


def _check_outputs(paths: dict[str, str], request: dict[str, Any]) -> None:
    named = {f"--{name.replace('_', '-')}": path for name, path in paths.items()}
    inputs = [request[name] for name in ("data", "reference", "baseline") if request[name]]
    inputs = ["/dev/stdin" if each == "-" else each for each in inputs]
    inputs.append(table_path(request["table"]))
    for flag, path in named.items():
        if os.path.isfile(path) and any(files.same_file(path, each) for each in inputs):
            raise ArgumentError(f"{flag} {path} would overwrite an input. Choose another name.")
    for one, other in combinations(named, 2):
        if files.same_file(named[one], named[other]):
            raise ArgumentError(
                f"{one} and {other} both name {named[one]}. Give each its own file."
            )
    if "plot" in paths:
        figures.format_of(paths["plot"])
    if "save_baseline" in paths and request["kind"] != USUAL_KIND:
        raise ArgumentError(ONLY_MANN_WHITNEY)


@click.command()
def example() -> None:
    """Print a small simulated data set to try: mwspc example > fills.csv"""
    output.show([mwspc.example_file().read_text("ascii")])
