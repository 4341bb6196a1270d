"""Flags, made from the table of options.

A flag that is left out is not passed on, so the Python functions' defaults are the only ones.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import click

from mwspc.cli.output import is_terminal
from mwspc.core.options import COMMAND_LINE, OPTIONS, Option, is_passed_on

Function = TypeVar("Function", bound=Callable[..., Any])


class GroupedCommand(click.Command):
    """Its help lists each flag under the first heading whose `groups` name it."""

    def __init__(
        self, *arguments: Any, groups: Mapping[str, Sequence[str]], **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self._groups = groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        records = {each.name: each.get_help_record(ctx) for each in options}
        sections = {
            heading: [records.pop(name) for name in names if name in records]
            for heading, names in self._groups.items()
        }
        sections["Others"] = list(records.values())  # that no group names, such as --help itself
        for heading, own in sections.items():
            with formatter.section(heading):
                formatter.write_dl([each for each in own if each is not None])


def together(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def flags(*names: str) -> Callable[[Function], Function]:
    return together(*(_flag(OPTIONS[name]) for name in names if name != "progress"))


def _flag(option: Option) -> Callable[[Any], Any]:
    kind: dict[str, Any] = {"type": option.type, "multiple": option.many, "metavar": option.metavar}
    if option.is_on:
        both = f"{option.flag}/{COMMAND_LINE.setting({option.name: False})}"
        return click.option(both, help=option.help, default=None)
    if option.type is bool:
        kind = {"is_flag": True}
    elif option.choices:
        kind["type"] = click.Choice(list(option.choices))
    elif option.name == "reference_subgroups":
        kind |= {"type": str, "callback": _count_or_all}
    return click.option(option.flag, help=option.help, **kind)


def _count_or_all(context: click.Context, option: click.Parameter, text: str | None) -> object:
    if text is None or text == "all":
        return text
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor all.") from None


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if is_passed_on(name, value)}


def watching() -> dict[str, Any]:
    """Progress is for people, so it needs a terminal."""
    return {"progress": True} if is_terminal(sys.stderr) else {}


sizes = together(click.argument("m", type=int), click.argument("n", type=int))
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
plot = click.option("--plot", metavar="FILE", help="Write a picture: .png, .svg or .pdf.")
