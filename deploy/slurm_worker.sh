#!/usr/bin/env bash
# What slurm.sbatch runs on each node but the first: a worker, and a watch on the first node.
# A job with --no-kill outlives that node, and would sit idle until its time limit.
#
#   slurm_worker.sh FIRST_NODE HOST:PORT [options of `ray start`]
set -uo pipefail

first=$1 address=$2
shift
source "$(dirname "$0")/ray_node.sh"

"$(dirname "$0")/worker.sh" "$@" &
worker=$!
trap 'kill "$worker" 2>/dev/null; wait "$worker"; exit 0' INT TERM

while true; do
    sleep 10 &
    wait $!
    answers "$address" && continue # so Slurm's controller is asked only when something is wrong
    nodes=$(squeue --noheader --jobs="$SLURM_JOB_ID" --states=RUNNING --format=%N) || continue
    [[ -n $nodes ]] && names=$(scontrol show hostnames "$nodes") || continue
    grep -qxF "$first" <<<"$names" || scontrol requeue "$SLURM_JOB_ID"
done
