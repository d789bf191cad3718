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
# RAY_START_OPTIONS adds options to `ray start`, such as --num-cpus=4. Ray's temporary folder is
# removed at the end, unless KEEP_RAY_LOGS is set. This script needs ray_node.sh beside it.
set -euo pipefail

address=${1:?usage: head.sh HOST:PORT CPUS ISLANDS_ARGUMENTS...}
cpus=${2:?give the number of CPUs to wait for}
shift 2
source "$(dirname "$0")/ray_node.sh"

# follow PID waits for a child, passes signals on to it, and stops it if Ray dies.
follow() {
    local child=$1 status=0
    trap 'kill -TERM "$child" 2>/dev/null || true' INT TERM
    while kill -0 "$child" 2>/dev/null; do
        if ! kill -0 "$ray" 2>/dev/null; then
            echo "error: the Ray head at $address has died; KEEP_RAY_LOGS=1 keeps its logs" >&2
            kill -TERM "$child" 2>/dev/null && sleep 10 || true # time for a checkpoint
            kill -KILL "$child" 2>/dev/null || true
            return 1
        fi
        sleep 0.5 || true
    done
    wait "$child" || status=$?
    trap - INT TERM
    return "$status"
}

# shellcheck disable=SC2086
start_ray "${address##*:}" --head --include-dashboard=false --node-ip-address="${address%:*}" \
    --port="${address##*:}" ${RAY_START_OPTIONS:-}

python - "$address" "$cpus" "${WAIT_SECONDS:-300}" <<'PYTHON' &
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
follow $!

islands "$@" --address "$address" </dev/null &
follow $!
