#!/usr/bin/env bash
# Lends this machine to the Ray head that head.sh started, until this process gets SIGTERM or
# Ctrl-C, or a minute or two after the head has gone. It needs ray_node.sh beside it.
#
#   deploy/worker.sh HOST:PORT [options of `ray start`, such as --num-cpus=8]
set -euo pipefail

address=${1:?usage: worker.sh HOST:PORT [RAY_START_OPTIONS...]}
shift
source "$(dirname "$0")/ray_node.sh"
trap 'exit 0' INT TERM

until answers "$address"; do
    if ((SECONDS > ${WAIT_SECONDS:-300})); then
        echo "error: no Ray head answers at $address" >&2
        exit 1
    fi
    sleep 1
done
start_ray "${address##*:}" --address="$address" "$@"
wait "$ray"
