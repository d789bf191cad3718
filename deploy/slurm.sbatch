#!/usr/bin/env bash
# One run on a Ray cluster that lasts for one Slurm job. Activate the virtual environment, copy
# deploy/ to a disk that all nodes see, and submit from the folder that holds it:
#
#   sbatch deploy/slurm.sbatch OUT run.toml --parallel auto [other options of `islands run`]
#
# --parallel auto keeps one evaluation going on each CPU of the job. For a function that takes less
# than a tenth of a second, give --islands auto instead.
#
# OUT is a folder on a shared disk, or an s3:// or gs:// URI. Two minutes before the time limit the
# run checkpoints and stops, and the job counts as completed: `islands show OUT` tells whether the
# run is. The same command then resumes it. If the first node is lost, the job is requeued and
# resumes by itself. If another node is lost, the run goes on without it.
#SBATCH --job-name=islands
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

out=${1:?usage: sbatch slurm.sbatch OUT ISLANDS_RUN_ARGUMENTS...}
shift
deploy=${DEPLOY:-$SLURM_SUBMIT_DIR/deploy} # Slurm runs a copy of this file, far from the others
cpus=$SLURM_CPUS_PER_TASK                  # Ray would count all of a node's CPUs

# Debian resolves a machine's own name to 127.0.1.1, which no other node can reach. So take the
# address on the route to another node; this look-up sends nothing. HEAD_IP overrides it.
other=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | grep -vxF "$SLURMD_NODENAME" | tail -n 1 || true)
# A node's name in Slurm need not be a host name.
other=$(scontrol show node "${other:-$SLURMD_NODENAME}" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
host=${HEAD_IP:-$(python - "$other" <<'PYTHON'
import socket, sys

with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as route:
    route.connect((sys.argv[1] or socket.gethostname(), 9))
    print(route.getsockname()[0])
PYTHON
)}
address=$host:$((20000 + SLURM_JOB_ID % 10000)) # jobs may share a node
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
# Port 0 is any free one; Ray's fixed defaults collide on a shared node.
options="--num-cpus=$cpus --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0"
if ((${SLURM_MEM_PER_NODE:-0} > 0)); then # Ray would size its object store by the whole node
    options+=" --object-store-memory=$((SLURM_MEM_PER_NODE * 1024 * 1024 / 5))"
fi

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then # Slurm ends this step with the job
    # shellcheck disable=SC2086
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" --no-kill \
        --kill-on-bad-exit=0 --wait=0 --exclude="$SLURMD_NODENAME" \
        "$deploy/slurm_worker.sh" "$SLURMD_NODENAME" "$address" $options &
fi

set -- run "$@" --out "$out" --resume
RAY_START_OPTIONS=$options "$deploy/head.sh" "$address" $((cpus * SLURM_JOB_NUM_NODES)) "$@" &
head=$! stopped= status=0
trap 'stopped=yes; kill -TERM "$head" 2>/dev/null || true' TERM
while kill -0 "$head" 2>/dev/null; do wait "$head" || true; done # a signal ends a wait
wait "$head" || status=$?
if [[ $stopped ]] && ((status == 130)); then
    echo "The run is saved, but not finished. Submit the same command to resume it." >&2
    exit 0
fi
exit "$status"
