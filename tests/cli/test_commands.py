import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import anywhere
from systems import needs

import mwspc
from mwspc.cli.chart import chart

EXAMPLE = mwspc.example_file()
PROGRAM = [sys.executable, "-m", "mwspc"]


def test_limits(run):
    status, output, errors = run("limits 125 5 --arl0 400 --json")
    assert (status, errors) == (0, "")
    assert json.loads(output) == mwspc.limits(125, 5, 400).to_dict()
    assert run("limits 125 5 --sides upper")[1].splitlines()[1].split() == ["lcl", "none"]
    assert "probability" in run("limits 125 5 --run-length 100 --probability 0.1")[1]


def test_the_trace(run):
    lines = run("limits 375 7 --arl0 400 --trace")[1].splitlines()
    assert [line.split()[0] for line in lines[:4]] == [
        "method",
        "false-alarm",
        "fixed-reference",
        "exact",
    ]
    assert json.loads(run("limits 375 7 --trace --json")[1])["trace"][-1]["draws"] > 0


def test_arl(run):
    found = json.loads(run("arl 100 5 --ucl 435 --shift -1 --distribution 't(4)' --json")[1])
    assert found["mean"] == mwspc.arl(100, 5, 435, shift=-1, distribution="t(4)").mean
    assert json.loads(run("arl 100 5 --ucl 500 --json")[1])["mean"] is None
    assert "ARL infinite" in run("arl 100 5 --ucl 500")[1]


def test_plan_and_compare(run):
    assert json.loads(run("plan 1 --arl0 100 --json")[1])["m"] == mwspc.reference_size(1, 100).m
    status, output, _ = run("compare 100 5 --shift 2 --rtol 0.02 --plot c.png")
    assert (status, Path("c.png").exists()) == (0, True)
    assert "X-bar: k = " in output


def test_warnings_go_to_standard_error(run):
    status, output, errors = run("limits 20 5 --json")
    assert (status, json.loads(output)["ucl"]) == (0, 86)
    assert errors.startswith("Warning: At m=20")


def test_a_baseline_carries_a_chart_from_one_day_to_the_next(run):
    header, *rows = EXAMPLE.read_text().splitlines(keepends=True)
    Path("old.csv").write_text(header + "".join(rows[:125]))
    Path("new.csv").write_text(header + "".join(rows[125:]))
    assert (
        "No new subgroups"
        in run("chart old.csv --reference-subgroups 25 --save-baseline b.json")[1]
    )
    ways = [f"{EXAMPLE} --phase phase", "new.csv --reference old.csv", "new.csv --baseline b.json"]
    found = [anywhere(json.loads(run(f"chart {way} --json")[1])["subgroups"]) for way in ways]
    assert found[0] == found[1] == found[2]
    assert "baseline fixes" in run("chart new.csv --baseline b.json --arl0 500")[2]


def test_outputs_and_the_exit_status(run):
    line = f"chart {EXAMPLE} --phase phase"
    assert run(f"{line} --plot p.pdf --html r.html --csv t.csv")[0] == 0
    assert sorted(os.listdir()) == ["p.pdf", "r.html", "t.csv"]
    assert run(f"{line} --fail-on-signal")[0] == 1
    assert run(f"{line} --fail-on-signal --sides lower")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("limits 0 5", "m must be a whole number"),
        ("limits 12.5 5", "'M'"),
        ("limits 125 5 --arl0 nan", "arl0 must be"),
        ("limits 100 1", "m=370 would do"),
        ("limits 125 5 --table none.h5", "is missing"),
        ("arl 100 5 --ucl 501", "from 0 to 500"),
        ("compare 100 5 --distribution cauchy", "--shift-units raw"),
        ("chart none.csv --phase x", "none.csv is missing"),
        ("chart . --phase x", "is a directory"),
        ("chart d.csv", "For example: mwspc chart d.csv --phase phase"),
        ("chart d.csv --phase phase --reference d.csv", "only one"),
        ("chart d.csv --phase phase --csv ./d.csv", "would overwrite an input"),
        ("chart d.csv --phase phase --csv x --html x", "its own file"),
        ("chart d.csv --phase phase --plot p.jpg", ".png, .svg or .pdf"),
        ("chart d.csv --phase phase --kind xbar --coverage 0.9", "no option coverage"),
        ("table build -o t.h5 --m 50 --n 5", "needs values for arl0"),
        ("table build -o t.h5 --m 50 --n 5 --arl0 x", "--arl0 takes numbers"),
        ("table build -o t.h5 --m 50 --n 5 --arl0 99 --shard 0/2", "from 1 to N"),
        ("table build -o t.h5 --m 2-9999 --n 2-999 --arl0 99", "limit is 2,000,000"),
        ("table build -o t.h5 --grid d.csv", "not valid TOML"),
        ("nonsense", "No such command"),
    ],
)
def test_bad_requests_exit_with_2_and_a_plain_message(run, line, message):
    shutil.copy(EXAMPLE, "d.csv")
    status, output, errors = run(line)
    assert (status, output) == (2, "")
    assert message in errors
    assert os.listdir() == ["d.csv"]
    assert Path("d.csv").read_bytes() == EXAMPLE.read_bytes()


def test_standard_input():
    example = subprocess.check_output([*PROGRAM, "example"])
    output = subprocess.check_output([*PROGRAM, "chart", "-", "--phase", "phase"], input=example)
    assert output.startswith(b"SIGNAL")
    assert b"of standard input" in output


def test_the_help_of_chart_has_every_flag_once_with_the_usual_ones_first(run):
    listed = re.findall(r"^  (?:-h, )?(--[\w-]+)", run("chart --help")[1], re.M)
    known = [each.opts[0] for each in chart.params if each.name != "data"]
    assert sorted(listed) == sorted([*known, "--help"])
    assert listed.index("--plot") < 10 < len(listed) - 10 < listed.index("--rtol")


def test_a_lookup_imports_nothing_heavy():
    program = (
        "import sys; from mwspc.cli import main; main(['limits', '130', '5']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "h5py" in loaded
    heavy = {"scipy", "joblib", "matplotlib", "safer", "tqdm", "mwspc.engine.kernels"}
    assert not heavy & set(loaded)


def test_a_closed_pipe_gets_a_plain_message():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*PROGRAM, "limits", "125", "5"], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert done.stderr.startswith(b"Error: Cannot write to standard output")


@needs("cap on the size of files")
def test_a_full_disk_leaves_the_old_file(tmp_path):
    import resource

    # To the writer, a cap on the size of files is the same as a disk that fills up midway.
    (tmp_path / "b.json").write_text("old")
    done = subprocess.run(
        [*PROGRAM, "chart", EXAMPLE, "--phase", "phase", "--save-baseline", tmp_path / "b.json"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Cannot write" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_smoothing_in_each_design_command(run):
    found = json.loads(run("limits 125 5 --smoothing 0.2 --json")[1])
    assert found == mwspc.limits(125, 5, smoothing=0.2).to_dict()
    assert "smoothing 0.2" in run("limits 125 5 --smoothing 0.2 --trace")[1]
    again = json.loads(run(f"arl 125 5 --smoothing 0.2 --ucl {found['ucl']} --json")[1])
    assert again["mean"] == pytest.approx(found["arl0"], rel=0.004)
    assert "whole number" in run("arl 125 5 --ucl 540.5")[2]
    plan = json.loads(run("plan 1 --smoothing 0.2 --within 0.7 --share 0.7 --rtol 0.1 --json")[1])
    assert plan["limits"]["smoothing"] == 0.2
    assert json.loads(run("limits 125 5 --json")[1])["smoothing"] is None
