#!/bin/bash
# The driver of a run, as a SLURM job that submits its own workers. From an activated environment:
#
#     sbatch pipelines/slurm.sbatch SCAN -o OUT --recipe pipelines/slurm.toml
#
# Five minutes before its own time limit it stops the run and goes back into the queue, and the run then goes
# on from the finished tiles. Without a [cluster] table, the workers are this job's own cores.
#
#SBATCH --job-name=restoration
#SBATCH --output=restoration-%j.log
#SBATCH --open-mode=append
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --signal=B:USR1@300
#SBATCH --requeue

requeue() {
    kill -TERM "$driver"
    wait "$driver" && exit 0
    # The checksum and a working copy start afresh, so a time limit shorter than these would never end.
    [ "${SLURM_RESTART_COUNT:-0}" -lt 10 ] && scontrol requeue "$SLURM_JOB_ID"
    exit 1
}
trap requeue USR1

restoration run "$@" &
driver=$!
wait "$driver"
