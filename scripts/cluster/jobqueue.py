"""Build a table on Dask workers that Slurm starts. Needs dask-jobqueue.

Usage: python jobqueue.py GRID.toml OUTPUT.h5 JOBS HOST
HOST is this machine's address, as the nodes see it.

It waits for as long as Slurm holds any of its jobs. When all have ended it submits them again,
unless they finished no curve.
"""

import glob
import os
import subprocess
import sys
import uuid

from dask_jobqueue import SLURMCluster

WALLTIME = "01:00:00"
BETWEEN_LOOKS = 10  # seconds; squeue is a load on Slurm's controller
ENDLESS = "1e9"  # for --wait: only Slurm knows whether workers are still to come


def main(grid: str, output: str, jobs: int, host: str) -> int:
    # Or the build and the workers would import an unbuilt clone from the working directory.
    os.environ["PYTHONSAFEPATH"] = "1"
    while True:
        before = saved_curves(output)
        status = build_while_jobs_last(grid, output, jobs, host)
        if status is not None:
            return status
        if saved_curves(output) == before:
            say(
                "Error: The Slurm jobs ended without finishing a curve. Look in slurm-*.out."
                " Finished curves are kept; run this again to resume."
            )
            return 2
        say("The Slurm jobs have ended before the table. Submitting them again.")


def build_while_jobs_last(grid: str, output: str, jobs: int, host: str) -> int | None:
    """The build's exit status, or None if the jobs ended first."""
    name = f"mwspc-{uuid.uuid4().hex[:8]}"
    with SLURMCluster(
        cores=1,
        memory="1GB",
        walltime=WALLTIME,
        job_name=name,
        scheduler_options={"host": host, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard"],
    ) as cluster:
        if reason := submit(cluster, jobs):
            say(f"Error: Slurm refused the jobs. {reason}")
            return 2
        say(f"Submitted the workers. To see them: squeue --name {name}")
        command = [sys.executable, "-m", "mwspc", "table", "build", "--grid", grid]
        command += ["--output", output, "--scheduler", cluster.scheduler_address, "--wait", ENDLESS]
        with subprocess.Popen(command) as build:
            try:
                while True:
                    try:
                        return build.wait(BETWEEN_LOOKS)
                    except subprocess.TimeoutExpired:
                        if have_ended(name):
                            say("")  # ends the progress bar's line
                            return build.poll()
            finally:
                build.terminate()


def submit(cluster: SLURMCluster, jobs: int) -> str | None:
    """Why Slurm refused the jobs, if it did."""

    async def start() -> None:
        cluster.scale(jobs=jobs)
        await cluster  # until sbatch has answered

    # A trial first, since Dask buries a real refusal in tracebacks.
    trial = subprocess.run(
        ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
    )
    # The trial also fails while a partition is merely down, when real jobs would be queued.
    if trial.returncode and "invalid" in trial.stderr.lower():
        return trial.stderr.strip()
    try:
        cluster.sync(start)
    except RuntimeError as error:
        return str(error)
    return None


def have_ended(name: str) -> bool:
    """A controller that does not answer may still hold the jobs."""
    queue = subprocess.run(["squeue", "--noheader", "--name", name], stdout=subprocess.PIPE)
    return queue.returncode == 0 and not queue.stdout.strip()


def saved_curves(output: str) -> set[str]:
    return set(glob.glob(f"{glob.escape(output)}.*.parts/*"))


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 5 or not sys.argv[3].isdecimal() or int(sys.argv[3]) < 1:
        say(f"{__doc__}JOBS must be at least 1.")
        sys.exit(2)
    grid, output, jobs, host = sys.argv[1:]
    sys.exit(main(grid, output, int(jobs), host))
