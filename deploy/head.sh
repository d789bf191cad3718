#!/usr/bin/env bash
# Starts a Ray head on this machine, waits for the workers, runs one `islands` command and stops
# the head again. Run worker.sh on the other machines.
#
#   deploy/head.sh HOST:PORT CPUS run run.toml --parallel auto --out runs/first --resume
#
# --parallel auto keeps one evaluation going on each CPU that has joined. For a function that takes
# less than a tenth of a second, give --islands auto instead.
#
# HOST is this machine's address on the network that the workers use. CPUS is how many the whole
# cluster should have; after WAIT_SECONDS (300) the run starts with those that have joined.
# Every machine needs the same Python, Ray and moea-islands, and the same token: make one with
# `ray get-auth-token --generate` and copy ~/.ray/auth_token. Ray listens on every interface and
# does not encrypt: use a trusted network.
#
# RAY_START_OPTIONS adds options to `ray start`, such as --num-cpus=4.
set -euo pipefail

address=${1:?usage: head.sh HOST:PORT CPUS ISLANDS_ARGUMENTS...}
cpus=${2:?give the number of CPUs to wait for}
shift 2
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled

# Job control gives each child a process group of its own, so Ctrl-C reaches only this script and
# Ray stays up for the last checkpoint.
set -m
# shellcheck disable=SC2086
ray start --head --block --include-dashboard=false --node-ip-address="${address%:*}" \
    --port="${address##*:}" ${RAY_START_OPTIONS:-} </dev/null >/dev/null &
head=$!
# By process id: `ray stop` would end every Ray on this machine.
trap 'kill "$head" 2>/dev/null; wait "$head" || true' EXIT

python - "$address" "$cpus" "${WAIT_SECONDS:-300}" <<'PYTHON'
import sys, time
import cluster

address, cpus, deadline = sys.argv[1], int(sys.argv[2]), time.monotonic() + int(sys.argv[3])
trouble = f"no Ray head answers at {address}"
while time.monotonic() < deadline:
    try:
        with cluster.connect(address) as ray:
            while ray.cpus < cpus and time.monotonic() < deadline:
                time.sleep(1)
            if ray.cpus < cpus:  # a node may have been lost before it joined
                print(f"warning: only {ray.cpus} of {cpus} CPUs joined {address}", file=sys.stderr)
            sys.exit()
    except cluster.ClusterError as error:  # the head may still be starting
        trouble = str(error)
        time.sleep(1)
sys.exit(f"error: {trouble}")
PYTHON

islands "$@" --address "$address" </dev/null &
run=$!
trap 'kill -TERM "$run" 2>/dev/null' INT TERM
status=0
wait "$run" || status=$?
while kill -0 "$run" 2>/dev/null; do # a signal ended the wait, and the run is checkpointing
    status=0
    wait "$run" || status=$?
done
exit "$status"
