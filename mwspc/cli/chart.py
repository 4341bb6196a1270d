"""The chart command.

Its flags are the options of `mwspc.chart`. It has the result worded for the command line, and
writes the outputs that were asked for. Its exit status follows from the result's status.
"""

import os
import sys
import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any

import click

import mwspc
from mwspc.api.charting import charted
from mwspc.api.charts import ONLY_MANN_WHITNEY
from mwspc.cli import options, output
from mwspc.cli.options import flags, given, watching
from mwspc.core import files
from mwspc.core.errors import ArgumentError
from mwspc.core.options import COMMAND_LINE, USUAL_KIND, names_in
from mwspc.core.wording import printable
from mwspc.engine.lookup.limits import table_path
from mwspc.findings.sets import AnySet, once_a_kind
from mwspc.findings.status import Status
from mwspc.reports import overview, records, sentences, text
from mwspc.reports.drawing import figures

OUTPUTS = ("plot", "html", "csv", "save_baseline")
EXIT_STATUSES: dict[Status, int] = {"signal": 1, "unknown": 3, "attention": 3, "clear": 0}
# For --help. What most people need comes first, and the numerical options last.
HELP_GROUPS = {
    "Most often needed": [
        *("reference_subgroups", "value", "subgroup", "by", "lsl", "usl", "spread", "auto"),
        *("plot", "html"),
    ],
    "Other ways to name the reference": names_in("reference"),
    "Which rows make the subgroups": [
        *("size", "period", "transpose", "where"),
        *names_in("window"),
    ],
    "More charts at once": names_in("division"),
    "Reports and exit statuses": [
        *names_in("report"),
        *(*OUTPUTS, "as_json", "fail_on_signal", "fail_unless_clear"),
    ],
    "If the file is misread": names_in("file", "layout"),
    "What is charted": ["smoothing", *names_in("chart")],
    "The false-alarm rate": [name for name in names_in("design") if name != "method"],
    "How the limits are computed": ["method", *names_in("effort")],
}


@click.command(cls=options.GroupedCommand, groups=HELP_GROUPS)
@click.argument("data")
@flags(*names_in("reference", "layout", "window", "division", "report", "chart", "design"))
@options.plot
@click.option("--html", metavar="FILE", help="Write a self-contained report.")
@click.option("--csv", metavar="FILE", help="Write a row for each subgroup.")
@options.as_json
@click.option("--save-baseline", metavar="FILE", help="Write the reference, design and limits.")
@click.option(
    "--fail-on-signal",
    is_flag=True,
    help="Exit with status 1 on a signal, and with 3 if the state is unknown.",
)
@click.option(
    "--fail-unless-clear",
    is_flag=True,
    help="Likewise, and with 3 if it needs attention too.",
)
@flags(*names_in("file", "effort"))
def chart(as_json: bool, fail_on_signal: bool, fail_unless_clear: bool, **request: Any) -> int:
    """Chart DATA: a CSV, TSV, text, xlsx, xls, ods or Parquet file, or - for standard input.

    Columns go by name or number, and are inferred where there is one sensible reading. Say
    which subgroups were steady, and the later ones are judged against those:

    \b
        mwspc chart fills.csv --reference-subgroups 25 --plot fills.png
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
    results = result.as_set()
    if not output.is_seen_beside_stderr(filtered=as_json):
        _say_warnings(results, as_json)

    makers: dict[str, Callable[[], bytes]] = {
        "plot": lambda: result.to_image(figures.format_of(paths["plot"])),
        "html": lambda: result.to_html().encode(errors="backslashreplace"),
        "csv": lambda: _encoded(result.to_csv()),
        "save_baseline": lambda: result.to_baseline().encode(),
    }
    with (
        warnings.catch_warnings(action="once", category=mwspc.MWSPCWarning),
        output.writing({path: makers[name] for name, path in paths.items()}) as written,
    ):
        if as_json:
            output.show(records.json_pieces(results))
        else:
            output.show(text.summary(results, results.details, with_commands=True))
        if paths.get("save_baseline") in written:
            saved = _saved(results, paths["save_baseline"])
            if as_json:
                output.say(saved)
            else:
                output.show(f"\n{saved}")

    if fail_unless_clear:
        return EXIT_STATUSES[results.status]
    # Where nothing is known, as of an empty export, a signal cannot be ruled out.
    if fail_on_signal and results.status in ("signal", "unknown"):
        return EXIT_STATUSES[results.status]
    return 0


def _saved(results: AnySet, path: str) -> str:
    mark = "" if results.alone is None else f", with fingerprint {results.alone.fingerprint}"
    return printable(f"Saved the baseline as {path}{mark}.")


def _say_warnings(results: AnySet, as_json: bool) -> None:
    """For whoever watches standard error, and will not see the report."""
    if as_json:
        for notice in once_a_kind(results, sentences.notices):
            output.say(notice.text)
    for warning in results.to_warn_of():
        output.say(f"Warning: {warning.text}")
    for command in overview.commands(results):
        output.say(f"  {command}")


def _encoded(table: str) -> bytes:
    """Excel needs a mark to see that it is UTF-8."""
    return table.encode("utf-8" if table.isascii() else "utf-8-sig", errors="backslashreplace")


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
