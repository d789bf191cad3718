#!/usr/bin/env bash
# One run on a Ray cluster that lasts for one Slurm job. Activate the virtual environment, copy
# deploy/ to a disk that all nodes see, and submit from the folder that holds it:
#
#   sbatch deploy/slurm.sbatch OUT run.toml [options of `islands run`]
#
# Two minutes before the time limit the run checkpoints and stops. The same command, or a requeue,
# then resumes OUT. The `srun` step, which only a job of several nodes takes, has not been run.
#SBATCH --job-name=islands
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
set -euo pipefail

out=${1:?usage: sbatch slurm.sbatch OUT ISLANDS_RUN_ARGUMENTS...}
shift
deploy=${DEPLOY:-$SLURM_SUBMIT_DIR/deploy} # Slurm runs a copy of this file, far from the others
cpus=$SLURM_CPUS_PER_TASK                  # Ray would count all of a node's CPUs

host=$(python -c 'import socket; print(socket.gethostbyname(socket.gethostname()))')
address=$host:$((20000 + SLURM_JOB_ID % 10000)) # jobs may share a node
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
export RAY_TMPDIR=/tmp/ray-$SLURM_JOB_ID
# Port 0 is any free one; Ray's fixed defaults collide on a shared node.
options="--num-cpus=$cpus --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0"

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then # Slurm ends this step with the job
    # shellcheck disable=SC2086
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" --no-kill \
        --kill-on-bad-exit=0 --exclude="$SLURMD_NODENAME" \
        "$deploy/worker.sh" "$address" $options &
fi

if [[ -e $out/run.json ]]; then
    set -- resume "$out"
else
    set -- run "$@" --out "$out"
fi
RAY_START_OPTIONS=$options exec "$deploy/head.sh" "$address" $((cpus * SLURM_JOB_NUM_NODES)) "$@"
