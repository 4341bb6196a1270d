"""Status 1 means a signal and nothing else, whatever goes wrong around the program."""

import errno
import json
import os
import shlex
import subprocess
import sys

import click
import pytest
from samples import CASES

import mwspc
from mwspc.cli import main, output
from mwspc.common import files

PROGRAM = shlex.join([sys.executable, "-m", "mwspc"])
SIGNAL = f"chart {shlex.quote(str(mwspc.example_file()))} --phase phase --fail-on-signal"
CALM = f"{SIGNAL} --sides lower"
TWO_SITES = shlex.quote(str(CASES / "two_sites.csv"))
CALM_WITH_WARNING = f"chart {TWO_SITES} --reference-subgroups 20 --fail-on-signal"


def shell(line, folder, **environment):
    return subprocess.run(
        f"{PROGRAM} {line}",
        shell=True,
        cwd=folder,
        env=os.environ | {"PYTHONUNBUFFERED": ""} | environment,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{CALM} >&-", 2, "standard output: it is closed"),
        (f"{CALM} >&- 2>&-", 2, ""),
        (f"{SIGNAL} 2>&-", 1, ""),
        ("chart - --phase phase <&-", 2, "standard input: it is closed"),
        ("nonsense 2>/dev/full", 2, ""),
        ("--help >/dev/full", 2, "No space"),
    ],
)
def test_streams_that_are_closed_or_full(line, status, message, tmp_path):
    done = shell(line, tmp_path)
    assert (done.returncode, message in done.stderr) == (status, True)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_warnings_with_nowhere_to_go_leave_the_result_alone(redirection, tmp_path):
    done = shell(f"{CALM_WITH_WARNING} --json {redirection}", tmp_path)
    assert (done.returncode, bool(json.loads(done.stdout)["warnings"])) == (0, True)


def test_help_into_a_broken_pipe():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([sys.executable, "-m", "mwspc", "--help"], stdout=write)
    os.close(write)
    assert done.returncode == 2


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (KeyError("x"), 2),
        (SystemExit(1), 2),
        (BaseException("panic"), 2),
        (KeyboardInterrupt(), 130),
    ],
)
def test_an_unexpected_exception_is_no_signal(run, monkeypatch, error, status):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("mwspc.cli.chart.charted", fail)
    found, shown, errors = run(CALM)
    assert (found, shown, "Traceback" in errors) == (status, "", False)


def test_click_reads_the_arguments_itself_so_that_windows_gets_its_patterns(monkeypatch):
    def note(self, arguments, *rest, **options):
        given.append(arguments)

    given = []
    monkeypatch.setattr(click.Group, "main", note)
    assert (main(), given) == (0, [None])


@pytest.mark.parametrize(
    "rest",
    [
        "/dev/stdout >>log.txt",
        "/dev/fd/3 3>>log.txt",
        "link 2>>log.txt",
        "log.txt >>log.txt",
    ],
)
def test_an_output_that_is_a_stream_is_added_to(rest, tmp_path):
    (tmp_path / "log.txt").write_text("yesterday\n")
    (tmp_path / "link").symlink_to("/dev/stderr")
    assert shell(f"{CALM} --csv {rest}", tmp_path).returncode == 0
    log = (tmp_path / "log.txt").read_text()
    assert log.startswith("yesterday\nlabel,n,")
    assert ("No signal" in log) == (" >>" in rest)


@pytest.mark.parametrize(("call", "code"), [("chmod", errno.EPERM), ("fsync", errno.ENOTSUP)])
def test_a_share_that_refuses_chmod_or_fsync_is_still_written_to(call, code, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(code, "refused")

    (path := tmp_path / "b.json").write_text("old")
    path.chmod(0o600)
    monkeypatch.setattr(os, call, refuse)
    files.write_bytes(path, b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize(
    ("word", "quoted"),
    [  # Within double quotes, a quotation mark is doubled, as is a backslash before one.
        (r"C:\data\fills.csv", r"C:\data\fills.csv"),
        ("net weight", '"net weight"'),
        ("R&D", '"R&D"'),
        ("", '""'),
        ('12" pipe', '"12"" pipe"'),
        ("my data\\", r'"my data\\"'),
    ],
)
def test_suggested_commands_are_quoted_for_windows(word, quoted, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    line = output.command_line(["chart", word], {"value": word})
    assert line == f"mwspc chart {quoted} --value {quoted}"


def test_a_stale_backend_and_a_matplotlibrc_change_no_picture(tmp_path):
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nsavefig.format: pdf\nfont.size: 30\nbackend: module://absent\n"
    )
    done = shell(f"{CALM} --plot p.png", tmp_path, MPLBACKEND="absent")
    assert (done.returncode, done.stderr) == (0, "")
    expected = mwspc.chart(mwspc.example_file(), phase="phase", sides="lower").to_image()
    assert (tmp_path / "p.png").read_bytes() == expected
