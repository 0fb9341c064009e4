#!/bin/sh
# Builds the Dockerfile with buildah on a Debian base made here with mmdebstrap, so that nothing is pulled.
# Then runs the image's own command as PID 1, solves a job with it, and stops it with SIGTERM.
# Usage, as root: deploy/check-image.sh [BASE.tar]    The base is kept in that file, and reused if it is there.
# MMDEBSTRAP_OPTIONS may name a mirror or a proxy. PORT is where the daemon listens (default 18080).
set -eu
work=$(mktemp -d)
base=$(realpath -m "${1:-$work/base.tar}")
port=${PORT:-18080}
launcher=""
cd "$(dirname "$0")/.."

clean_up() {
    [ -z "$launcher" ] || kill -KILL "$(pgrep --parent "$launcher")" 2>/dev/null || true
    wait
    rm -rf --one-file-system "$work"
}
trap clean_up EXIT
trap 'exit 1' INT TERM

image() {
    buildah --root "$work/root" --runroot "$work/run" --storage-driver vfs "$@"
}

expect() {
    if [ "$2" != "$3" ]; then
        echo "FAILED: $1 is $2, not $3" >&2
        exit 1
    fi
    echo "ok: $1 is $2"
}

make_base() {
    # shellcheck disable=SC2086 # one word for each option
    [ -f "$base" ] || mmdebstrap --variant=minbase --format=tar --dpkgopt='path-exclude=/usr/share/man/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt='path-exclude=/usr/share/doc/*' \
        bookworm "$base" ${MMDEBSTRAP_OPTIONS:-}
    empty=$(image from scratch)
    image add --quiet "$empty" "$base" /
    image commit --quiet --rm "$empty" debian-base
}

configured() {
    image inspect --type image proxilp | jq --raw-output ".Docker.config | $1"
}

inside() {
    image run --isolation chroot --env "PROXILP_LISTEN=127.0.0.1:$port" "$container" -- "$@"
}

deploy/setup.sh image
make_base
image build --isolation chroot --format docker --pull-never --build-arg BASE=localhost/debian-base --tag proxilp .
container=$(image from --pull-never localhost/proxilp)
root=$(image mount "$container")
echo "The image holds $(du -sm "$root" | cut -f 1) MB."

expect "the user" "$(inside id -u)" 10001
expect "the address" "$(configured '.Env[] | select(startswith("PROXILP_LISTEN="))')" PROXILP_LISTEN=0.0.0.0:8080
expect "libpq" "$(inside /sbin/ldconfig -p | grep -c 'libpq\.so\.5')" 1
health=$(configured '.Healthcheck.Test[1]')
expect "the health check with no daemon" "$(inside "$health" 2>/dev/null && echo good || echo bad)" bad

# buildah's chroot isolation has no PID namespace, so the daemon is started as a container runtime would.
# shellcheck disable=SC2046 # one word for each variable and argument
unshare --pid --fork --mount-proc --root "$root" --wd "$(configured .WorkingDir)" \
    --setuid 10001 --setgid 10001 env -i $(configured '.Env[]') "PROXILP_LISTEN=127.0.0.1:$port" \
    $(configured '.Entrypoint + .Cmd | .[]') &
launcher=$!

objective=$(curl --silent --noproxy '*' --retry 10 --retry-connrefused --data-binary @api/examples/farmer.json \
    "http://127.0.0.1:$port/solve?wait=60" | jq --raw-output '.result | "\(.status) \(.objective | round)"')
expect "the farmer's result" "$objective" "optimal -108390"
expect "the health check" "$(inside "$health" && echo good || echo bad)" good

daemon=$(pgrep --parent "$launcher")
expect "the daemon's process id" "$(awk '/^NSpid/ { print $NF }' "/proc/$daemon/status")" 1
kill -TERM "$daemon"
status=0
wait "$launcher" || status=$?
launcher=""
expect "the exit status after SIGTERM" "$status" 0
