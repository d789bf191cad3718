#!/usr/bin/env bash
# Lends this machine to the Ray head that head.sh started, until the head goes or this process
# gets SIGTERM or Ctrl-C. Either way, Ray may take a minute or two to end its processes.
#
#   deploy/worker.sh HOST:PORT [options of `ray start`, such as --num-cpus=8]
set -euo pipefail

address=${1:?usage: worker.sh HOST:PORT [RAY_START_OPTIONS...]}
shift
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled

until (: <"/dev/tcp/${address%:*}/${address##*:}") 2>/dev/null; do
    if ((SECONDS > ${WAIT_SECONDS:-300})); then
        echo "error: no Ray head answers at $address" >&2
        exit 1
    fi
    sleep 1
done
exec ray start --block --address="$address" "$@" >/dev/null
