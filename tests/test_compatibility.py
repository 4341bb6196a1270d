"""What has been released must keep working. Add lines to data/released.txt; never remove one."""

import dataclasses
import inspect
import json
from pathlib import Path

import click

import mwspc
from mwspc.cli import program
from mwspc.web.app import create_app
from mwspc.web.wall import create_wall


def signature(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = position if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"python {name}({each.name}{default}) {place}"


def python_surface():
    for name in mwspc.__all__:
        yield f"python {name}"
        item = getattr(mwspc, name)
        if inspect.isfunction(item) or name.endswith(("Chart", "Monitor")):
            yield from signature(name, item)
        if dataclasses.is_dataclass(item):
            yield from (
                f"python {name}.{f.name}" for f in dataclasses.fields(item) if f.name[0] != "_"
            )
        if inspect.isclass(item) and not issubclass(item, Exception):
            for member, value in inspect.getmembers(item):
                if member[0] != "_":
                    yield f"python {name}.{member}"
                    if inspect.isfunction(value) or inspect.ismethod(value):
                        yield from signature(f"{name}.{member}", value)
    result = mwspc.chart_file(mwspc.example_file(), phase="phase")
    perf = mwspc.performance(125, 5, 540)
    step = mwspc.limits(125, 5, compute=True).trace[0]
    # These classes have no public name, so they go by those of the first release.
    made = {"Bounds": result.limits[5], "Measured": perf.mean, "Step": step}
    public = result, result.chart, perf, mwspc.DataError("")
    for kind, each in (made | {type(each).__name__: each for each in public}).items():
        yield from (f"python {kind}.{name}" for name in vars(each) if name[0] != "_")
    yield from (f"csv {name}" for name in result.to_csv().splitlines()[0].split(","))


def command_surface(command, path):
    for option in command.params:
        yield from (f"command {path} {flag}" for flag in option.opts)
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from command_surface(command.get_command(None, name), f"{path} {name}")


def keys(content, path):
    if isinstance(content, list) and content:
        yield from keys(content[0], path)
    elif isinstance(content, dict):
        for key, value in content.items():
            yield f"json {path}.{key}"
            yield from keys(value, f"{path}.{key}")


def monitor_surface(run):
    run("chart d.csv --phase phase --save-baseline b.json")
    monitor = mwspc.Monitor("m.db")
    news = monitor.start("b.json")
    yield from keys(json.loads(run("monitor update m.db d.csv --json")[1]), "update")
    monitor.note("Seen")
    yield from keys(json.loads(run("monitor status m.db --json")[1]), "status")
    status = monitor.status()
    for each in news, status, status.charts[0], status.events[0], status.notes[0]:
        yield from (f"python {type(each).__name__}.{n}" for n in dir(each) if n[0] != "_")


def surface(run):
    Path("d.csv").write_text(mwspc.example_file().read_text() + "41,,II\n")
    lines = [
        "limits 125 5 --trace",
        "arl 125 5 --ucl 540",
        "plan 1",
        "compare 100 5 --shift 3 --rtol 0.05",
        "chart d.csv --phase phase",
        "table info",
    ]
    for line in lines:
        yield from keys(json.loads(run(f"{line} --json")[1]), line.split()[0])
    staged = "chart d.csv --stage phase --reference-subgroups 16 --usl 14 --json"
    several = json.loads(run(staged)[1])
    yield from keys(several | {"charts": None, "stage_shifts": None}, "charts")
    yield from (f"json charts.stage_shifts.{key}" for key in several["stage_shifts"][0])
    yield from keys(several["charts"][1] | {"key": None}, "chart")  # it has no new data
    yield from keys(
        json.loads(run("chart d.csv --phase phase --json")[1])["change"], "chart.change"
    )
    yield from monitor_surface(run)
    yield from python_surface()
    yield from command_surface(program, "mwspc")
    for name, app in ("route", create_app()), ("route --monitor", create_wall("m.db")):
        for rule in app.url_map.iter_rules():
            yield from (f"{name} {method} {rule}" for method in rule.methods & {"GET", "POST"})


def test_the_public_surface_is_as_released(run):
    released = set((Path(__file__).parent / "data" / "released.txt").read_text().splitlines())
    now = set(surface(run))
    assert sorted(released - now) == [], "these were released, and must stay"
    assert sorted(now - released) == [], "if these are meant to be public, add them to the file"
