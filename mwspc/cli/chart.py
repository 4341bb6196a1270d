"""The chart command."""

import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import click

import mwspc
from mwspc.charts.base import ONLY_MANN_WHITNEY
from mwspc.charts.mann_whitney import TIES
from mwspc.charts.one_call.options import OPTIONS_OF
from mwspc.charts.one_call.preparation import USUAL_KIND
from mwspc.cli import options, output
from mwspc.cli.options import given, watching
from mwspc.common import files
from mwspc.errors import ArgumentError
from mwspc.lookup.loading import table_path
from mwspc.readers.cells.dates import ORDERS
from mwspc.readers.grouping.layout import HIDDEN_ROWS, PERIODS
from mwspc.reports import figures, overview, records, text
from mwspc.wording import as_flags, shell_word

Result = mwspc.ChartResult | mwspc.ChartSet


def _count_or_all(context: click.Context, option: click.Parameter, text: str | None) -> object:
    if text is None or text == "all":
        return text
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor all.") from None


@click.command()
@click.argument("data")
@click.option("--reference", metavar="FILE", help="The reference is this file...")
@click.option(
    "--reference-subgroups",
    metavar="K",
    callback=_count_or_all,
    help="...or the first K subgroups, or all of them to chart the reference itself...",
)
@click.option("--phase", metavar="COLUMN", help="...or the rows marked TRUE, I or 1 here...")
@click.option(
    "--baseline", metavar="FILE", help="...or comes with the limits from a saved baseline."
)
@click.option(
    "--reference-phase", metavar="VALUE", help="The --phase value that marks the reference instead."
)
@click.option(
    "--value",
    metavar="COLUMN",
    multiple=True,
    help="The measurements. Repeat it if each row is a subgroup.",
)
@click.option(
    "--subgroup",
    metavar="COLUMN",
    multiple=True,
    help="The subgroups' labels, or their dates. Repeat it if several columns make the label.",
)
@click.option("--period", type=click.Choice(PERIODS), help="Group dates by this.")
@click.option("--size", type=int, metavar="N", help="Every N values make a subgroup.")
@click.option("--transpose", is_flag=True, help="Each column is a subgroup.")
@click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, help="Use only these rows. Repeat for more."
)
@click.option(
    "--by", metavar="COLUMN", multiple=True, help="A chart for each value here. Repeat for more."
)
@click.option(
    "--each", metavar="COLUMN", multiple=True, help="A chart for each of these measurements."
)
@click.option("--stage", metavar="COLUMN", help="A new reference wherever this column changes.")
@click.option(
    "--exclude",
    metavar="LABEL",
    multiple=True,
    help="Drop this reference subgroup; with north/17, from one chart alone. Repeat for more.",
)
@click.option("--medians", is_flag=True, help="Chart each subgroup's median as a single value.")
@click.option("--title", metavar="TEXT", help="For the report.")
@click.option(
    "--lsl",
    metavar="X",
    multiple=True,
    help="The lower specification limit; for one of several charts, as in width=9.5.",
)
@click.option("--usl", metavar="X", multiple=True, help="The upper one, likewise.")
@click.option("--target", metavar="X", multiple=True, help="The target, likewise.")
@options.plot
@click.option("--html", metavar="FILE", help="Write a self-contained report.")
@click.option("--csv", metavar="FILE", help="Write a row for each subgroup.")
@options.as_json
@click.option("--save-baseline", metavar="FILE", help="Write the reference, design and limits.")
@click.option("--fail-on-signal", is_flag=True, help="Exit with status 1 on a signal.")
@click.option(
    "--ties",
    type=click.Choice(TIES),
    help="Count a tie as 1/2, or break it by --seed.  [default: half]",
)
@click.option("--kind", type=click.Choice(list(OPTIONS_OF)), default=USUAL_KIND, show_default=True)
@options.design
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--reference-sheet", metavar="NAME", help="The sheet of the reference's workbook.")
@click.option("--hidden-rows", type=click.Choice(HIDDEN_ROWS), help="Those that a workbook hides.")
@click.option("--header-row", type=int, help="The row with the columns' names; 0 for none.")
@click.option("--delimiter", help="A character, or tab, space, comma, semicolon or none.")
@click.option("--decimal", metavar="[point|comma]", help="The decimal mark.")
@click.option("--date-order", type=click.Choice(ORDERS))
@click.option("--encoding", metavar="NAME", help="Such as cp1252.")
def chart(as_json: bool, fail_on_signal: bool, **request: Any) -> int:
    """Chart DATA: a CSV, TSV, text, xlsx, xls or ods file, or - for standard input.

    Columns go by name or number, and are inferred where there is one sensible reading.
    """
    paths = given({name: request.pop(name) for name in ("plot", "html", "csv", "save_baseline")})
    _check_outputs(paths, request)
    if request["data"] == request["reference"] == "-":
        raise ArgumentError("Only one of DATA and --reference can be standard input.")
    if "-" in (request["data"], request["reference"]) and sys.stdin is None:
        raise ArgumentError("Cannot read standard input: it is closed.")
    typed = given(request)
    request |= {name: sys.stdin.buffer for name in ("data", "reference") if request[name] == "-"}

    with warnings.catch_warnings(action="ignore", category=mwspc.MWSPCWarning):
        progress = watching() if request["kind"] == USUAL_KIND else {}
        result: Result = mwspc.chart(**given(request), **progress)
    command = partial(_command_for, typed)
    _say_warnings(result, as_json, command)

    makers: dict[str, Callable[[], bytes]] = {
        "plot": lambda: result.to_image(figures.format_of(paths["plot"])),
        "html": lambda: result.to_html().encode(errors="backslashreplace"),
        "csv": lambda: _encoded(result.to_csv()),
        "save_baseline": lambda: _baseline_of(result).encode(),
    }
    with warnings.catch_warnings(action="once", category=mwspc.MWSPCWarning):
        for name, path in paths.items():
            files.write_bytes(path, makers[name]())
    if isinstance(result, mwspc.ChartSet):
        output.show(
            records.set_json_pieces(result) if as_json else text.set_summary(result, command)
        )
        return _status_of(result) if fail_on_signal else 0
    output.show(records.json_pieces(result) if as_json else text.summary(result, command))
    return int(fail_on_signal and result.signals.any())


def _say_warnings(result: Result, as_json: bool, command: text.Command) -> None:
    """The summary has them too, and a terminal need not show them twice."""
    if not as_json and output.is_terminal(sys.stdout):
        return
    if isinstance(result, mwspc.ChartSet):
        notices = overview.said_by_charts(result, lambda each: filter(None, [each.notice]))
        warned, remedies = overview.first_warnings(result), overview.remedies(result)
    else:
        notices, warned = list(filter(None, [result.notice])), result.warnings
        remedies = [concern.options for concern in result.concerns if concern.options]
    for notice in notices if as_json else []:
        output.say(notice)
    for warning in warned:
        output.say(f"Warning: {warning}")
    for added in remedies:
        output.say(f"  {command(added)}")


def _encoded(table: str) -> bytes:
    """Excel needs a mark to see that it is UTF-8."""
    return table.encode("utf-8" if table.isascii() else "utf-8-sig", errors="backslashreplace")


def _baseline_of(result: Result) -> str:
    return result.to_baseline() if isinstance(result, mwspc.ChartSet) else result.chart.to_json()


def _status_of(results: mwspc.ChartSet) -> int:
    """A chart that could not be made must not pass for one without a signal."""
    if any(result.signals.any() for result in results.values()):
        return 1
    return 2 if results.errors else 0


def _command_for(typed: dict[str, Any], added: dict[str, object]) -> str:
    """This command with other options, and without its outputs, which it would overwrite."""
    if "baseline" in typed:
        return f"A baseline fixes the design, so chart the reference anew with {as_flags(added)}."
    request = {
        name: value for name, value in typed.items() if value != USUAL_KIND or name != "kind"
    }
    if "kind" in added:
        for name in OPTIONS_OF[USUAL_KIND] - OPTIONS_OF[str(added["kind"])]:
            request.pop(name, None)
    if isinstance(labels := added.get("exclude"), list):
        added = {"exclude": [*request.pop("exclude", ()), *labels]}
    data = request.pop("data")
    return f"mwspc chart {shell_word(data)} {as_flags(request | added)}"


def _check_outputs(paths: dict[str, str], request: dict[str, Any]) -> None:
    flags = {f"--{name.replace('_', '-')}": path for name, path in paths.items()}
    inputs = [
        request["data"],
        request["reference"],
        request["baseline"],
        table_path(request["table"]),
    ]
    for flag, path in flags.items():
        for source in filter(None, inputs):
            if files.same_file(path, "/dev/stdin" if source == "-" else source) and os.path.isfile(
                path
            ):
                raise ArgumentError(f"{flag} {path} would overwrite an input. Choose another name.")
    for one, other in combinations(flags, 2):
        if files.same_file(flags[one], flags[other]):
            raise ArgumentError(
                f"{one} and {other} both name {flags[one]}. Give each its own file."
            )
    if "plot" in paths:
        figures.format_of(paths["plot"])
    if "save_baseline" in paths and request["kind"] != USUAL_KIND:
        raise ArgumentError(ONLY_MANN_WHITNEY)


@click.command()
def example() -> None:
    """Print a small simulated data set to try: mwspc example > fills.csv"""
    output.show([mwspc.example_file().read_text("ascii")])
