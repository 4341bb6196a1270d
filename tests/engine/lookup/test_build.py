import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import h5py
import psutil
import pytest
from distributed import Client, LocalCluster
from systems import kill_with_children

import mwspc
from mwspc.engine.lookup import cells, storage

GRID = "--m 100,120,150,200,250,300 --n 5-6 --arl0 200,370 --rtol 0.0002 --seed 3 --quiet"
CURVES = 24
FURTHER = "--m 100,150 --n 1,5 --arl0 200 --smoothing 0.2 --spread --pair-smoothing 0.3"
FURTHER += " --smoothed-pair-n 1 --rtol 0.01 --quiet"
DATA = Path(__file__).parents[2] / "data"
BUILD = [sys.executable, "-m", "mwspc", "table", "build", *GRID.split()]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "t.h5"
    subprocess.run([*BUILD, "--n-jobs", "1", "-o", path], check=True, capture_output=True)
    return path.read_bytes()


def saved():
    return [path for path in Path().glob("*.parts/*") if not path.name.startswith(".")]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_shards_merge_into_the_serial_table_and_bad_ones_are_named(serial, run):
    for i in (1, 2, 3):
        assert run(f"table build {GRID} --n-jobs 1 --shard {i}/3 -o s{i}.h5")[0] == 0
    assert run("table merge s3.h5 s1.h5 s2.h5 -o t.h5")[0] == 0
    assert Path("t.h5").read_bytes() == serial
    assert "0 curves computed" in run(f"table build {GRID} --shard 2/3 -o s2.h5")[1]
    assert json.loads(run("table info s1.h5 --json")[1])["elsewhere"] == 2 * CURVES * 2 // 3

    run("table build --m 100 --n 5 --arl0 200 --shard 3/3 -o other.h5 --quiet")
    data = bytearray(Path("s3.h5").read_bytes())
    data[60] ^= 1
    Path("bad.h5").write_bytes(data)
    for shards, message in [
        ("s1.h5 s3.h5", "missing: 2/3"),
        ("s1.h5 s2.h5 gone.h5", "gone.h5 is missing"),
        ("s1.h5 s2.h5 bad.h5", "bad.h5 is damaged"),
        ("s1.h5 s2.h5 other.h5", "other.h5 does not match s1.h5: n differs"),
        ("s1.h5 s2.h5 s2.h5", "both shard 2/3"),
    ]:
        status, _, errors = run(f"table merge {shards} -o t.h5")
        assert (status, message in errors) == (2, True)
    assert Path("t.h5").read_bytes() == serial
    assert "only shard 1/3" in run("limits 100 5 --table s1.h5")[2]


def test_a_shard_is_never_overwritten_and_overwrites_no_table(run):
    build = "table build --m 100 --n 5 --arl0 200 --rtol 0.02 --n-jobs 1 --quiet"
    for rest in ("--shard 1/2 -o s1.h5", "--shard 2/2 -o s2.h5", "--shard 1/3 -o other.h5"):
        assert run(f"{build} {rest}")[0] == 0
    assert run("table merge s1.h5 s2.h5 -o t.h5")[0] == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for command, message in [
        (f"{build} -o s1.h5", "s1.h5 holds shard 1/2, and this is a whole table"),
        (f"{build} --shard 2/2 -o s1.h5", "holds shard 1/2, and this is shard 2/2"),
        (f"{build} --shard 1/3 -o s1.h5", "holds shard 1/2, and this is shard 1/3"),
        (f"{build} --shard 1/2 --seed 1 -o s1.h5", "of another build: seed differs"),
        (f"{build} --shard 1/2 -o t.h5", "holds a whole table, and this is shard 1/2"),
        ("table merge s1.h5 s2.h5 -o other.h5", "holds shard 1/3"),
        ("table merge 'shard-*.h5' -o t.h5", "No file matches shard-*.h5"),
    ]:
        status, _, errors = run(command)
        assert (status, message in errors) == (2, True), errors
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

    Path("s1.h5").write_bytes(before[Path("s1.h5")][:500])
    assert run(f"{build} --shard 1/2 -o s1.h5")[0] == 0
    assert Path("s1.h5").read_bytes() == before[Path("s1.h5")]
    assert "2 curves computed" in run(f"{build} --seed 1 -o t.h5")[1]


def test_a_shard_that_appears_during_a_build_is_spared(run, monkeypatch):
    def compute_while_another_finishes(spec, key):
        Path("s.h5").write_bytes(other)
        return compute(spec, key)

    build = "table build --m 100 --n 5 --arl0 200 --rtol 0.02 --n-jobs 1 --quiet"
    run(f"{build} --shard 2/2 -o other.h5")
    other, compute = Path("other.h5").read_bytes(), cells.compute
    monkeypatch.setattr(cells, "compute", compute_while_another_finishes)
    assert "holds shard 2/2" in run(f"{build} --shard 1/2 -o s.h5")[2]
    assert (Path("s.h5").read_bytes(), len(saved())) == (other, 1)


def test_merge_finds_the_shards_of_a_pattern_itself(run):
    build = "table build --m 100 --n 5 --arl0 200 --rtol 0.02 --n-jobs 1 --quiet"
    for line in ("-o whole.h5", "--shard 1/2 -o s1.h5", "--shard 2/2 -o s2.h5"):
        run(f"{build} {line}")
    assert run("table merge s*.h5 -o t.h5")[0] == 0
    assert Path("t.h5").read_bytes() == Path("whole.h5").read_bytes()


def test_a_killed_build_resumes_and_spares_the_old_table(serial, run):
    Path("t.h5").write_text("the old table")
    with subprocess.Popen([*BUILD, "--n-jobs", "2", "-o", "t.h5"]) as build:
        try:
            wait_for(lambda: len(saved()) >= 4)
        finally:
            kill_with_children(build)
    assert Path("t.h5").read_text() == "the old table"
    damaged, *whole = saved()
    damaged.write_bytes(damaged.read_bytes()[:-1])
    output = run(f"table build {GRID} --n-jobs 1 -o t.h5")[1]
    assert f"{CURVES - len(whole)} curves computed, {len(whole)} reused" in output
    assert Path("t.h5").read_bytes() == serial
    assert os.listdir() == ["t.h5"]


@pytest.mark.filterwarnings("ignore")  # Dask complains of the worker that is killed
@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_table(serial, run):
    with ExitStack() as stack:
        options = {
            "n_workers": 2,
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "silence_logs": 100,
        }
        cluster = stack.enter_context(LocalCluster(**options, dashboard_address="127.0.0.1:0"))
        client = stack.enter_context(Client(cluster))
        workers = list(client.run(os.getpid).values())
        build = stack.enter_context(
            subprocess.Popen([*BUILD, "--scheduler", cluster.scheduler_address, "-o", "t.h5"])
        )
        stack.callback(build.kill)
        wait_for(lambda: len(saved()) >= 3)
        psutil.Process(workers[0]).kill()
        assert len(saved()) < CURVES
        assert build.wait(120) == 0
        assert any(client.run(lambda: "mwspc.engine.lookup.cells" in sys.modules).values())
        assert (
            sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
            > CURVES / 3
        )
    assert Path("t.h5").read_bytes() == serial


def test_a_killed_local_worker_stops_the_build_plainly(run):
    command = [*BUILD, "--n-jobs", "2", "-o", "t.h5"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as build:
        wait_for(lambda: len(saved()) >= 2)
        children = psutil.Process(build.pid).children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
        errors = build.communicate(timeout=120)[1]
    assert (build.returncode, "Traceback" in errors) == (2, False)
    assert "A worker process died" in errors
    assert f"{len(saved())} of {CURVES} curves are saved" in errors


def test_local_workers_ignore_modules_in_the_working_directory(run):
    Path("random.py").write_text("raise SystemExit('a program of the user')")
    program = [sys.executable, "-P", "-m", "mwspc", "table"]  # -P as for the installed command
    for command in ("build --m 100 --n 5 --arl0 200 -o t.h5", "verify t.h5 --requests 2"):
        done = subprocess.run([*program, *command.split(), "--n-jobs", "2"], capture_output=True)
        assert done.returncode == 0, done.stderr


def test_a_failed_build_keeps_the_old_table(run, monkeypatch):
    def fail(spec, key):
        raise ZeroDivisionError("a fault")

    Path("t.h5").write_text("the old table")
    monkeypatch.setattr(cells, "compute", fail)
    environment = dict(os.environ)
    status, _, errors = run(f"table build {GRID} --n-jobs 1 -o t.h5")
    assert (status, "ZeroDivisionError: a fault" in errors) == (2, True)
    assert os.environ == environment
    assert Path("t.h5").read_text() == "the old table"


def test_a_grid_file_with_flags_over_it_and_progress(run):
    Path("g.toml").write_bytes(
        "m = [100, 50]\r\nn = 5\r\narl0 = [370]\r\nseed = 1\r\n".encode("utf-8-sig")
    )
    errors = run(
        "table build --grid g.toml --seed 2 --rtol 0.01 --sides two-sided --n-jobs 1 -o t.h5"
    )[2]
    assert "2/2" in errors
    facts = json.loads(run("table info t.h5 --json")[1])
    assert (facts["m"], facts["seed"], facts["sides"], facts["complete"]) == (
        [50, 100],
        2,
        ["two-sided"],
        2,
    )
    assert "table" in run("limits 100 5 --table t.h5 --rtol 0.01")[1]


@pytest.mark.slow
def test_smoothed_charts_and_the_pair_are_built_in_shards_and_on_a_cluster(run):
    assert "12 curves computed" in run(f"table build {FURTHER} --n-jobs 1 -o serial.h5")[1]
    for i in (1, 2):
        run(f"table build {FURTHER} --n-jobs 1 --shard {i}/2 -o s{i}.h5")
    assert run("table merge s1.h5 s2.h5 -o merged.h5")[0] == 0
    options = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    with LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster:
        run(f"table build {FURTHER} --scheduler {cluster.scheduler_address} -o dask.h5")
    assert len({Path(f"{name}.h5").read_bytes() for name in ("serial", "merged", "dask")}) == 1

    facts = json.loads(run("table info merged.h5 --json")[1])
    axes = [facts[name] for name in ("n", "smoothing", "smoothed_n", "spread_n", "complete")]
    assert axes == [[5], [0.2], [1, 5], [5], 12]
    both = {"smoothing": 0.3, "spread": True}
    for n, design in ((1, {"smoothing": 0.2}), (5, {"spread": True}), (1, both)):
        assert mwspc.limits(150, n, 200, table="merged.h5", rtol=0.01, **design).source == "table"


def test_workers_that_were_started_in_another_folder_save_beside_the_output(run, monkeypatch):
    for folder in (Path("one").absolute(), Path("other").absolute()):
        folder.mkdir()
        monkeypatch.chdir(folder)
        status, _, errors = run("table build --m 100 --n 5 --arl0 200 --n-jobs 2 --quiet -o t.h5")
        assert status == 0, errors


def test_a_table_of_single_values_alone(run):
    run("table build --m 100 --n 1 --arl0 200 --smoothing 0.3 --rtol 0.01 --quiet -o t.h5")
    assert mwspc.limits(100, 1, 200, smoothing=0.3, table="t.h5", rtol=0.01).source == "table"
    assert mwspc.limits(100, 5, 200, table="t.h5", rtol=0.01).source == "computed"
    assert run("table verify t.h5 --requests 2 --n-jobs 1 --quiet")[1].startswith("2 requests")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n 1", "n must be"),
        ("--n 1 --spread", "n must be"),
        ("--n 1 --smoothing 0.2 --spread", "at least one value for spread_n"),
        ("--n 5 --smoothing 1", "below 1"),
        ("--n 5 --smoothed-n 1", "needs values for smoothing"),
        ("--n 5 --smoothed-pair-n 1", "needs values for pair_smoothing"),
        ("--n 5 --pair-smoothing 0.2 --sides one-sided", "two-sided charts only"),
        ("--n 5 --spread --sides one-sided", "two-sided charts only"),
    ],
)
def test_a_grid_that_cannot_be_meant_is_refused(flags, message, run):
    status, _, errors = run(f"table build --m 100 --arl0 200 {flags} -o t.h5")
    assert (status, message in errors) == (2, True), errors


def test_shards_of_format_1_merge_and_mix_with_no_new_ones(run):
    first, second = (DATA / f"shard-v1-{i}.h5" for i in (1, 2))
    assert run("table merge -o t.h5", first, second)[0] == 0
    facts, old = json.loads(run("table info t.h5 --json")[1]), storage.read(first)
    assert (facts["format_version"], facts["estimator"], facts["complete"]) == (3, 1, 4)
    assert storage.read("t.h5").cells[0].tobytes() == old.cells[0].tobytes()
    assert mwspc.limits(125, 5, 400, table="t.h5").ucl == 540  # data/arl0.csv

    build = "table build --m 125 --n 5 --arl0 370,400 --n-jobs 1 --quiet"
    run(f"{build} --shard 2/2 -o new.h5")
    assert "the estimator differs" in run("table merge -o mixed.h5 new.h5", first)[2]
    assert "2 curves computed, 0 reused" in run(f"{build} -o t.h5")[1]


def test_shards_of_format_2_merge_into_the_newest_format(run):
    assert run("table merge -o t.h5", *(DATA / f"shard-v2-{i}.h5" for i in (1, 2)))[0] == 0
    facts = json.loads(run("table info t.h5 --json")[1])
    assert (facts["format_version"], facts["estimator"], facts["complete"]) == (3, 4, 4)
    for n, design in ((1, {"smoothing": 0.2}), (5, {"spread": True})):
        assert mwspc.limits(125, n, table="t.h5", rtol=0.003, **design).source == "table"


@pytest.mark.parametrize("path", sorted(DATA.glob("*-v*.h5")), ids=lambda path: path.stem)
def test_an_old_file_is_described_as_it_is_and_loses_nothing_in_the_newest_format(path, run):
    facts = json.loads(run("table info --json", path)[1])
    with h5py.File(path) as file:
        assert facts["format_version"] == file.attrs["format_version"]
        assert facts["digest"] == file.attrs["digest"].decode()
        assert facts["estimator"] == file.attrs.get("estimator", 1)

    old = storage.read(path)
    storage.write(old, "t.h5")
    again = json.loads(run("table info --json t.h5")[1])
    assert again == facts | {"path": "t.h5", "format_version": 3, "digest": again["digest"]}
    for before, after in zip(old.by_family, storage.read("t.h5").by_family, strict=True):
        assert before.tobytes() == after.tobytes()


def test_checkpoints_of_another_estimator_are_not_used(run, monkeypatch):
    def fail_on_the_second(spec, key):
        assert key[0] == 0
        return compute(spec, key)

    build, compute = (
        "table build --m 100 --n 5 --arl0 200 --n-jobs 1 --quiet -o t.h5",
        cells.compute,
    )
    with monkeypatch.context() as older:
        older.setattr("mwspc.engine.lookup.build.ESTIMATOR", 1)
        older.setattr(cells, "compute", fail_on_the_second)
        assert "1 of 2 curves are saved" in run(build)[2]
    assert "2 curves computed, 0 reused" in run(build)[1]
