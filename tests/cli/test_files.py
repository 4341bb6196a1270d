"""Files as people have them: on odd drives, open in another program, or protected."""

import errno
import io
import os
import shlex
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from systems import WINDOWS, needs

import mwspc
from mwspc.core import files
from mwspc.core.errors import DataError

CHART = f"chart {shlex.quote(str(mwspc.example_file()))} --phase phase"


@pytest.fixture
def without_ids(monkeypatch):
    """As on a WebDAV drive, every file has the id 0 on the device 0."""

    def hiding(call):
        def hidden(*arguments, **options):
            mode, _, _, *rest = call(*arguments, **options)
            return os.stat_result([mode, 0, 0, *rest])

        return hidden

    for name in ("stat", "fstat"):
        monkeypatch.setattr(os, name, hiding(getattr(os, name)))


def test_a_drive_without_ids_takes_the_same_outputs_again(run, without_ids):
    for _ in range(2):
        Path("a.csv").write_text("old")
        status, shown, errors = run(f"{CHART} --csv a.csv --save-baseline b.json")
        assert status == 0, errors
        assert ("label,n," in Path("a.csv").read_text(), "label,n," in shown) == (True, False)


def test_it_still_refuses_to_overwrite_an_input(run, without_ids):
    Path("a.csv").write_bytes(data := mwspc.example_file().read_bytes())
    assert run("chart a.csv --phase phase --csv ./a.csv")[0] == 2
    assert Path("a.csv").read_bytes() == data


def test_a_file_that_is_held_open_costs_neither_the_verdict_nor_the_other_outputs(run, monkeypatch):
    def replace(draft, target):
        if Path(target).suffix == ".csv":
            raise PermissionError(errno.EACCES, "Access is denied", draft, None, target)
        return renaming(draft, target)

    renaming = os.replace
    monkeypatch.setattr(os, "replace", replace)
    Path("a.csv").write_text("old")
    status, shown, errors = run(f"{CHART} --csv a.csv --save-baseline b.json")
    assert (status, shown.startswith(run(CHART)[1]), "close it" in errors) == (2, True, True)
    assert (sorted(os.listdir()), Path("a.csv").read_text()) == (["a.csv", "b.json"], "old")


@pytest.mark.skipif(not WINDOWS, reason="only Windows locks a file that is open")
def test_the_same_with_a_real_lock(run):
    with open("a.csv", "w"):
        status, shown, errors = run(f"{CHART} --csv a.csv")
    assert (status, shown, "close it" in errors) == (2, run(CHART)[1], True)
    assert (os.listdir(), run(f"{CHART} --csv a.csv")[0]) == (["a.csv"], 0)


@pytest.mark.skipif(not WINDOWS, reason="only Windows locks a file that is open")
def test_an_export_that_is_still_being_written_is_an_error_that_says_so(run):
    import _winapi

    Path("a.csv").write_bytes(mwspc.example_file().read_bytes())
    unshared = _winapi.CreateFile("a.csv", _winapi.GENERIC_WRITE, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    status, _, errors = run("chart a.csv --phase phase")
    _winapi.CloseHandle(unshared)
    assert (status, "close it" in errors) == (2, True)


@needs("links without a privilege")
def test_a_link_to_an_input_is_not_overwritten(run):
    Path("a.csv").write_bytes(data := mwspc.example_file().read_bytes())
    Path("link").symlink_to("a.csv")
    assert run("chart a.csv --phase phase --html link")[0] == 2
    assert Path("a.csv").read_bytes() == data


def test_a_missing_folder_does_not_cost_the_verdict(run):
    status, shown, errors = run(f"{CHART} --csv none/t.csv")
    assert (status, shown, "Cannot write none/t.csv" in errors) == (2, run(CHART)[1], True)


def test_a_read_only_baseline_is_kept(run):
    Path("b.json").write_text("approved")
    Path("b.json").chmod(0o444)
    status, shown, errors = run(f"{CHART} --save-baseline b.json")
    assert (status, "Saved" in shown, "read-only" in errors) == (2, False, True)
    assert Path("b.json").read_text() == "approved"
    Path("b.json").chmod(0o644)
    assert run(f"{CHART} --save-baseline b.json")[0] == 0


def test_reading_reserves_no_memory_for_what_a_file_might_have_held():
    tracemalloc.start()
    data = files.read_bytes(mwspc.example_file(), "file", 200 * 10**6, DataError)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (data, peak < 10**7) == (mwspc.example_file().read_bytes(), True)
    assert len(files.read_at_most(io.BytesIO(bytes(10**7)), 9_000_001)) == 9_000_001


def test_another_writers_draft_blocks_no_write(tmp_path):
    path = tmp_path / "a.txt"
    with files.replacing(path) as draft:
        draft.write_bytes(b"slow")
        files.write_bytes(path, b"quick")
        assert path.read_bytes() == b"quick"
    assert (os.listdir(tmp_path), path.read_bytes()) == (["a.txt"], b"slow")


@needs("links without a privilege")
def test_a_link_is_written_through(tmp_path):
    (path := tmp_path / "a.txt").write_text("old")
    (link := tmp_path / "link").symlink_to(path)
    files.write_bytes(link, b"new")
    assert (link.is_symlink(), path.read_text()) == (True, "new")


@needs("permissions for other users")
def test_a_new_file_has_the_usual_permissions_and_a_private_one_stays_private(tmp_path):
    (usual := tmp_path / "usual.txt").touch()
    files.write_bytes(path := tmp_path / "a.txt", b"old")
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o600)
    private = path.stat().st_mode
    with files.replacing(path) as draft:
        assert draft.stat().st_mode == private
    assert path.stat().st_mode == private


@pytest.mark.parametrize(
    "failure",
    [
        "raise MemoryError",
        pytest.param(
            "import ctypes; ctypes.CDLL(None).exit(1)",  # as OpenBLAS does
            marks=pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory"),
        ),
    ],
)
def test_a_library_that_fails_to_load_is_no_signal(failure, tmp_path):
    (tmp_path / "numpy.py").write_text(failure)
    line = [sys.executable, "-m", "mwspc", "--help"]
    done = subprocess.run(line, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True)
    assert (done.returncode, b"Traceback" in done.stderr) == (2, False)
