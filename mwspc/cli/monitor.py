"""The monitor's commands. Each prints its news before the log counts that as told."""

import os
import sys
from functools import partial
from typing import Any

import click

from mwspc.cli import options, output
from mwspc.cli.options import flags, given
from mwspc.core import files
from mwspc.core.errors import ArgumentError
from mwspc.monitor.monitor import READING, CommandLineMonitor
from mwspc.monitor.news import News

log = click.argument("log")
chart = click.option("--chart", metavar="NAME", help="Which chart, such as north or north/width.")
with_note = click.option("--note", metavar="TEXT", help="What was done, for the record.")


def _opened(path: str, as_json: bool = False) -> CommandLineMonitor:
    return CommandLineMonitor(path, tell=partial(_tell, as_json))


def _tell(as_json: bool, news: News) -> None:
    if as_json:
        output.show_json(news.to_dict())
    elif words := news.summary():
        output.show(words)


@click.group()
def monitor() -> None:
    """Chart unattended, with a LOG that remembers, and alert on news only."""


@monitor.command()
@log
@click.option("--baseline", metavar="FILE", required=True, help="From chart --save-baseline.")
def start(log: str, baseline: str) -> None:
    """Make the LOG; later, add or replace charts."""
    _opened(log).start(baseline)


@monitor.command()
@log
@click.argument("data")
@click.option("--max-age", metavar="TIME", help="Alert if the newest data are older, such as 36h.")
@click.option("--replace", is_flag=True, help="Whatever differs from the log corrects it.")
@options.as_json
@flags(*READING)
def update(log: str, data: str, as_json: bool, **request: Any) -> int:
    """Log and judge DATA, a file or - for standard input, and print what is new.

    The exit status is 1 if something has gone wrong with the process, and 3 if with the data.
    """
    if data == "-" and sys.stdin is None:
        raise ArgumentError("Cannot read standard input: it is closed.")
    source = sys.stdin.buffer if data == "-" else data
    return _opened(log, as_json).update(source, **given(request)).exit_status


@monitor.command()
@log
@click.option("--html", metavar="FILE", help="Write a self-contained report.")
@options.as_json
def status(log: str, html: str | None, as_json: bool) -> int:
    """The present state of every chart, worst first. It exits with 0 only if all are clear."""
    if html and os.path.exists(log) and files.same_file(html, log):
        raise ArgumentError(f"--html {html} would overwrite the log. Choose another name.")
    found = _opened(log).status()
    makers = {html: lambda: found.to_html().encode(errors="backslashreplace")} if html else {}
    with output.writing(makers):
        if as_json:
            output.show_json(found.to_dict())
        else:
            output.show(found.summary())
    return found.exit_status


@monitor.command()
@log
@click.argument("text")
@chart
@click.option("--at", metavar="LABEL", help="A subgroup or a date.  [default: the latest]")
def note(log: str, text: str, **request: Any) -> None:
    """Record a cause or an action, for one chart or for all."""
    _opened(log).note(text, **request)


@monitor.command()
@log
@chart
@click.option("--event", metavar="ID", type=int, multiple=True, help="Only this.  [default: all]")
@with_note
def ack(log: str, event: tuple[int, ...], **request: Any) -> None:
    """Say that events have been seen. Doubts are dismissed, and their rows given up."""
    _opened(log).ack(event=event or None, **request)


@monitor.command()
@log
@chart
@click.option("--at", metavar="LABEL", help="The first subgroup after it.  [default: the next]")
@with_note
def restart(log: str, **request: Any) -> None:
    """After a repair: close a chart's events, and begin its averages afresh."""
    _opened(log).restart(**request)


@monitor.command()
@log
@chart
@click.option("--at", metavar="LABEL", required=True, help="A subgroup, a date or a range.")
@with_note
def void(log: str, **request: Any) -> None:
    """Take a subgroup with a wrong label or date out of force."""
    _opened(log).void(**request)


@monitor.command()
@log
@chart
@click.option("--reference-range", metavar="A..B", required=True, help="By labels or dates.")
@flags("exclude", "auto")
@with_note
def rebase(log: str, **request: Any) -> None:
    """Take a new reference from logged subgroups, and check it."""
    _opened(log).rebase(**request)


@monitor.command()
@log
@click.argument("copy")
def backup(log: str, copy: str) -> None:
    """Make a verified COPY of the LOG, even while it is in use."""
    output.show(_opened(log).backup(copy))


@monitor.command()
@log
def verify(log: str) -> None:
    """Check the whole LOG for damage. The exit status is 2 if there is any."""
    output.show(_opened(log).verify())
