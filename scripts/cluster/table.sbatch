#!/usr/bin/env bash
# Build one shard of a table in each task of a Slurm array:
#
#     sbatch --wait --array=1-16 table.sbatch GRID.toml FOLDER
#     mwspc table merge FOLDER/shard-*.h5 --output limits.h5
#
# After a time limit or a failure, submit the same command again, or only some of its tasks, as
# in --array=3,7. Finished work is kept.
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
mwspc=${MWSPC:-mwspc}
low=$SLURM_ARRAY_TASK_MIN high=$SLURM_ARRAY_TASK_MAX count=$SLURM_ARRAY_TASK_COUNT
export OPENBLAS_NUM_THREADS=1

refuse() {
    echo "Error: $*" >&2
    exit 2
}

# Slurm describes only this submission, so the folder keeps the range of the first one.
record=$folder/.array
mkdir -p "$folder"
if [ ! -e "$record" ]; then
    ((high - low + 1 == count)) ||
        refuse "This array has gaps. Submit the whole array first, as in --array=1-16."
    for file in "$folder"/shard-*.h5; do
        [ -e "$file" ] && facts=$("$mwspc" table info "$file" --json 2>/dev/null) || continue
        [[ $facts == *"\"shards\": $count,"* ]] ||
            refuse "$file is not one of $count shards. Submit its whole array, or use a new folder."
        break
    done
    # Tasks start together, and a rename lets none of them read half a record.
    draft=$record.$low-$high.$SLURM_ARRAY_TASK_ID
    echo "$low $high" >"$draft"
    mv "$draft" "$record"
fi
read -r first last <"$record"
((first <= low && high <= last)) ||
    refuse "$folder is for --array=$first-$last, as $record records. Submit tasks in that" \
        "range, or use a new folder."

shard=$((SLURM_ARRAY_TASK_ID - first + 1))
exec "$mwspc" table build --grid "$grid" --shard "$shard/$((last - first + 1))" \
    --output "$folder/shard-$shard.h5" --n-jobs "${SLURM_CPUS_PER_TASK:-1}" --quiet
