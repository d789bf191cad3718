# What head.sh and worker.sh share. They source it.

export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Job control gives each child a process group of its own, so Ctrl-C reaches only the script and
# Ray stays up for the last checkpoint.
set -m

# answers HOST:PORT
answers() {
    timeout 5 bash -c ': <"/dev/tcp/$0/$1"' "${1%:*}" "${1##*:}" 2>/dev/null
}

# start_ray HEAD_PORT OPTIONS... starts a node that ends with this script, and sets $ray to its id.
start_ray() {
    # A worker may be told to use the head's path, so all machines derive the same one.
    export RAY_TMPDIR=${RAY_TMPDIR:-/tmp}/ray-$UID-$1
    shift
    mkdir -m 700 "$RAY_TMPDIR" 2>/dev/null && made=$RAY_TMPDIR || made=
    ray start --block "$@" </dev/null >/dev/null &
    ray=$!
    trap stop_ray EXIT
}

# By process id: `ray stop` would end every Ray on this machine.
stop_ray() {
    trap '' INT TERM
    kill "$ray" 2>/dev/null || true
    for _ in {1..10}; do # Slurm leaves 30 s before it kills this script
        kill -0 "$ray" 2>/dev/null || break
        sleep 1
    done
    kill -KILL -- "-$ray" 2>/dev/null || true
    wait "$ray" 2>/dev/null || true
    [[ -z $made || -n ${KEEP_RAY_LOGS:-} ]] || rm -rf "$made" || true
}
