"""Status 1 means a signal and nothing else, whatever goes wrong around the program."""

import errno
import json
import os
import shlex
import subprocess
import sys

import pytest
from samples import CASES
from systems import WINDOWS, as_typed, needs

import mwspc
from mwspc.cli import output
from mwspc.core import files

PROGRAM = [sys.executable, "-m", "mwspc"]
SIGNAL = f"chart {shlex.quote(str(mwspc.example_file()))} --phase phase --fail-on-signal"
CALM = f"{SIGNAL} --sides lower"
TWO_SITES = shlex.quote(str(CASES / "two_sites.csv"))
CALM_WITH_WARNING = f"chart {TWO_SITES} --reference-subgroups 20 --fail-on-signal"


def shell(line, folder):
    return subprocess.run(
        f"{shlex.join(PROGRAM)} {line}",
        shell=True,
        cwd=folder,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
        capture_output=True,
        text=True,
    )


@needs("/dev/full, and its shell cannot close a stream")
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


@needs("/dev/full, and its shell cannot close a stream")
@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_warnings_with_nowhere_to_go_leave_the_result_alone(redirection, tmp_path):
    done = shell(f"{CALM_WITH_WARNING} --json {redirection}", tmp_path)
    assert (done.returncode, bool(json.loads(done.stdout)["warnings"])) == (3, True)


def test_help_into_a_broken_pipe():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*PROGRAM, "--help"], stdout=write)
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


def test_arguments_are_not_expanded(tmp_path):
    """On Windows, click would take these for the home folder, a pattern and a variable."""
    (tmp_path / "d.csv").write_text(mwspc.example_file().read_text().replace(",", "~"))
    line = [*PROGRAM, "chart", "d.csv", "--phase", "phase", "--delimiter", "~", "--json"]
    for title in ("*", "%PATH% $PATH"):
        found = json.loads(subprocess.check_output([*line, "--title", title], cwd=tmp_path))
        assert (found["m"], found["title"]) == (125, title)


def test_on_windows_a_path_may_start_in_the_home_folder(run, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(mwspc.example_file().parent))
    line = "chart ~/example.csv --phase phase"
    assert run(line)[0] == (0 if WINDOWS else 2)  # another system's shell had it quoted
    monkeypatch.setattr(sys, "platform", "win32")
    assert run(line)[0] == 0


def test_the_file_that_standard_output_goes_to_is_added_to(tmp_path):
    (path := tmp_path / "log.txt").write_text("yesterday\n")
    with path.open("a") as log:
        subprocess.run([*PROGRAM, *as_typed(CALM), "--csv", path], stdout=log, check=True)
    assert path.read_text().startswith("yesterday\nlabel,n,")
    assert "No signal" in path.read_text()


@needs("/dev")
@pytest.mark.parametrize(
    "rest", ["/dev/stdout >>log.txt", "/dev/fd/3 3>>log.txt", "link 2>>log.txt"]
)
def test_an_output_that_is_a_stream_is_added_to(rest, tmp_path):
    (tmp_path / "log.txt").write_text("yesterday\n")
    (tmp_path / "link").symlink_to("/dev/stderr")
    assert shell(f"{CALM} --csv {rest}", tmp_path).returncode == 0
    log = (tmp_path / "log.txt").read_text()
    assert log.startswith("yesterday\nlabel,n,")
    assert ("No signal" in log) == (" >>" in rest)


@pytest.mark.parametrize("call", ["chmod", "fsync", "replace"])
def test_a_drive_that_refuses_a_step_keeps_the_old_file_and_no_draft(call, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EIO, "refused")

    (path := tmp_path / "b.json").write_text("old")
    monkeypatch.setattr(os, call, refuse)
    with pytest.raises(mwspc.MWSPCError, match="refused"):
        files.write_bytes(path, b"new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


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
    line, environment = as_typed(f"{CALM} --plot p.png"), os.environ | {"MPLBACKEND": "absent"}
    done = subprocess.run([*PROGRAM, *line], cwd=tmp_path, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    expected = mwspc.chart(mwspc.example_file(), phase="phase", sides="lower").to_image()
    assert (tmp_path / "p.png").read_bytes() == expected
