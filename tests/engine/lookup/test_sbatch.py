"""The job file's choice of shard, under the variables that Slurm sets for an array's task."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from systems import needs

SCRIPT = Path(__file__).parents[3] / "scripts" / "cluster" / "table.sbatch"
pytestmark = [
    needs("Slurm, and no bash"),
    pytest.mark.skipif(not SCRIPT.exists(), reason="needs the checkout's scripts"),
]


def task(folder, index, array, program="echo"):
    values = {"ID": index, "MIN": min(array), "MAX": max(array), "COUNT": len(array)}
    slurm = {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items()}
    return subprocess.run(
        ["bash", SCRIPT, "grid.toml", folder],
        env=os.environ | slurm | {"MWSPC": str(program)},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("first", [0, 1, 7])
def test_a_task_that_is_run_again_builds_the_same_shard(first, tmp_path):
    whole = range(first, first + 4)
    commands = {index: task(tmp_path, index, whole).stdout for index in whole}
    assert f"--shard 3/4 --output {tmp_path}/shard-3.h5" in commands[first + 2]
    for again in ([first + 2], [first, first + 1], [first + 1, first + 3]):
        assert task(tmp_path, again[-1], again).stdout == commands[again[-1]]


def test_an_array_that_does_not_fit_is_refused(tmp_path):
    gaps = task(tmp_path, 1, [1, 3])
    assert (gaps.returncode, gaps.stdout, "has gaps" in gaps.stderr) == (2, "", True)
    task(tmp_path, 1, range(1, 5))
    larger = task(tmp_path, 2, range(1, 9))
    assert (larger.returncode, larger.stdout, "--array=1-4" in larger.stderr) == (2, "", True)


def test_shards_with_no_record_of_their_array_need_the_whole_array(run, tmp_path):
    Path("grid.toml").write_text("m = 100\nn = 5\narl0 = 200\nrtol = 0.02\n")
    run("table build --grid grid.toml --shard 2/2 --n-jobs 1 -o shard-2.h5")
    program = Path(sys.executable).with_name("mwspc")
    alone = task(tmp_path, 1, [1], program)
    assert (alone.returncode, "whole array" in alone.stderr) == (2, True)
    assert task(tmp_path, 1, [1, 2], program).returncode == 0
    assert run("table merge shard-1.h5 shard-2.h5 -o t.h5")[0] == 0
