#!/usr/bin/env bash
# Build one shard of a table in each task of a Slurm array:
#
#     sbatch --wait --array=1-16 table.sbatch GRID.toml FOLDER
#     mwspc table merge FOLDER/shard-*.h5 --output limits.h5
#
# After a time limit or a failure, submit the same command again: finished work is kept.
# Set MWSPC to the program's path if the nodes do not have it on their PATH.
#
#SBATCH --job-name=mwspc-table
#SBATCH --array=1-16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
set -euo pipefail

grid=${1:?give the grid file}
folder=${2:?give a folder for the shards}
shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))

mkdir -p "$folder"
export OPENBLAS_NUM_THREADS=1
exec "${MWSPC:-mwspc}" table build --grid "$grid" --shard "$shard/$SLURM_ARRAY_TASK_COUNT" \
    --output "$folder/shard-$shard.h5" --n-jobs "${SLURM_CPUS_PER_TASK:-1}" --quiet
