"""The examples in the README, the manual and the docstrings run, and print what they show."""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
from datetime import datetime
from pathlib import Path

import pytest
from logs import rows, started, steady
from systems import WINDOWS

import mwspc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.fixture
def folder(tmp_path):
    """With the tutorial's files in it."""
    for file in (ROOT / "docs" / "tutorial").glob("*.csv"):
        shutil.copy(file, tmp_path)
    return tmp_path


def failures(text):
    test = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    assert test.examples
    return doctest.DocTestRunner(optionflags=FLAGS).run(test).failed


@pytest.mark.parametrize(
    "name", [n for n in mwspc.__all__ if ">>>" in str(getattr(mwspc, n).__doc__)]
)
def test_docstrings(name):
    assert not failures(getattr(mwspc, name).__doc__)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_examples(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert not failures(blocks(page, "pycon"))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
@pytest.mark.slow
def test_console_examples(page, folder):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    for example in re.split(r"^\$ ", blocks(page, "console"), flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        done = subprocess.run(
            command, shell=True, cwd=folder, env=os.environ | {"PATH": path},
            capture_output=True, text=True,
        )  # fmt: skip
        is_alert = "monitor" in command and shown.startswith(("ALERT", "SIGNAL"))
        assert done.returncode == is_alert, (command, done.stderr)
        checker = doctest.OutputChecker()
        assert not shown or checker.check_output(shown, done.stdout, FLAGS), done.stdout


@pytest.mark.skipif(not WINDOWS, reason="scripts/check_cron runs the lines for this system")
@pytest.mark.slow
def test_the_scheduled_command_for_windows(folder):
    """From another folder and with a bare path, as Task Scheduler runs it."""
    job = re.search(r"^\$job = '(.*)'", blocks(ROOT / "docs" / "monitor.md", "powershell"), re.M)[1]
    job = job.replace(r"C:\mwspc\Scripts", sysconfig.get_path("scripts"))
    started(folder / "plant.db", rows(steady(25)))
    today = rows(steady(1) + 3).assign(date=f"{datetime.now():%Y-%m-%d}")
    today.to_csv(folder / "export.csv", index=False)
    system = Path(os.environ["SYSTEMROOT"], "System32")
    line = "cmd.exe " + job.replace(r"C:\spc", str(folder))
    done = subprocess.run(
        line, cwd=system, env=os.environ | {"PATH": str(system)}, stdin=subprocess.PIPE,
        capture_output=True,
    )  # fmt: skip
    assert (done.returncode, done.stdout, done.stderr) == (1, b"", b"")
    assert "ALERT (shift)" in (folder / "news.txt").read_text()


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_architecture_has_every_part_and_names_only_files_that_exist():
    text, package = (
        (ROOT / "docs" / "architecture.md").read_text("utf-8"),
        Path(mwspc.__file__).parent,
    )
    parts = [each.parent.name for each in package.glob("*/__init__.py")]
    assert [name for name in parts if f"`{name}/`" not in text] == []
    paths = [each.as_posix() for each in (package, *package.rglob("*"), *ROOT.glob("tests/*.py"))]
    text = text.replace("`setup.py`", "")  # a wheel has neither that nor the kernels' sources
    named = re.findall(r"`([\w/]+\.(?:py|html)\b|[\w/]+(?=/`))", text)
    assert len(named) > len(parts)
    assert [name for name in named if not any(each.endswith(f"/{name}") for each in paths)] == []


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in mwspc.__all__ if f"`{name}" not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["normal", "gamma(2)", "exponential"])
def test_the_manual_has_the_false_alarms_that_compare_gives(shape):
    row = rf"^\| `{re.escape(shape)}`[^|]* \| (\d+) \| (\d+) \|"
    shown = re.search(row, (ROOT / "docs" / "benchmarks.md").read_text("utf-8"), re.M).groups()
    ours, usual = mwspc.compare(125, 5, distribution=shape, spread=True, shifts=[]).charts[:2]
    for figure, chart in zip(shown, (usual, ours), strict=True):
        assert abs(int(figure) - chart.arl[0]) < 0.5 + 4 * chart.arl[0].stderr
