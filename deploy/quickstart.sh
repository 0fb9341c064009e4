#!/bin/sh
# Installs what is missing, builds proxilp, starts the daemon in the background and solves an example with it.
# Usage: deploy/quickstart.sh [stop]    PROXILP_LISTEN and PROXILP_DATA choose the address and the folder.
set -eu
cd "$(dirname "$0")/.."

export PROXILP_LISTEN="${PROXILP_LISTEN:-127.0.0.1:8080}"
export PROXILP_DATA="${PROXILP_DATA:-proxilp-data}"
url=http://$PROXILP_LISTEN
example=api/examples/farmer.json
log=$PROXILP_DATA/quickstart.log
pid_file=$PROXILP_DATA/quickstart.pid

ask() {
    curl --silent --noproxy '*' --max-time 90 "$@"
}

# A process id may have gone to another program since it was written down.
daemon_runs() {
    [ -f "$pid_file" ] && grep -qsaF quickstart-daemon "/proc/$(cat "$pid_file")/environ"
}

stop_daemon() {
    if daemon_runs; then
        kill "$(cat "$pid_file")"
        while daemon_runs; do sleep 0.1; done
        echo "The daemon has stopped. Its jobs are kept in $PROXILP_DATA."
    fi
    rm -f "$pid_file"
}

start_daemon() {
    if ask --max-time 2 --output /dev/null "$url/"; then
        echo "Something else listens on $PROXILP_LISTEN. Try: PROXILP_LISTEN=127.0.0.1:8081 $0" >&2
        exit 1
    fi
    (umask 077 && mkdir -p "$PROXILP_DATA")
    STARTED_AS=quickstart-daemon setsid build/proxilp serve </dev/null >"$log" 2>&1 &
    echo $! >"$pid_file"
    until ask --max-time 2 --fail --output /dev/null "$url/readyz"; do
        sleep 0.1
        if ! kill -0 $! 2>/dev/null; then
            cat "$log" >&2
            exit 1
        fi
    done
}

case ${1:-} in
"") ;;
stop)
    stop_daemon
    exit 0
    ;;
*)
    echo "usage: $0 [stop]" >&2
    exit 2
    ;;
esac

deploy/setup.sh try
echo "Building..."
CMAKE_GENERATOR=Ninja cmake -B build -DPROXILP_TESTS=OFF --log-level=WARNING
cmake --build build --parallel "$(nproc)"
stop_daemon
start_daemon

echo
echo "A farmer divides 500 acres among three crops before the weather is known ($example):"
echo
job=$(ask --show-error --data-binary "@$example" "$url/solve?wait=60")
if ! printf '%s' "$job" | jq --exit-status '.result // empty | {status, objective, first_stage}'; then
    echo "The example was not solved: $job" >&2
    exit 1
fi

cat <<TEXT

The daemon goes on running, with its log in $log.

  Submit a model:   curl --data-binary @$example '$url/solve?wait=60'
  Open the page:    $url/
  Without a daemon: build/proxilp solve $example
  Stop the daemon:  deploy/quickstart.sh stop
TEXT
