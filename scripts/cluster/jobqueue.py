"""Build a table on Dask workers that Slurm starts. Needs dask-jobqueue.

Usage: python jobqueue.py GRID.toml OUTPUT.h5 JOBS HOST
HOST is this machine's address, as the nodes see it.
"""

import subprocess
import sys

from dask_jobqueue import SLURMCluster

grid, output, jobs, host = sys.argv[1:]
with SLURMCluster(
    cores=1,
    memory="1GB",
    walltime="01:00:00",
    scheduler_options={"host": host, "dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--no-dashboard"],
) as cluster:
    cluster.scale(jobs=int(jobs))
    build = ["table", "build", "--grid", grid, "--output", output]
    command = [sys.executable, "-m", "mwspc", *build, "--scheduler", cluster.scheduler_address]
    sys.exit(subprocess.call(command))
