#!/bin/sh
# Installs the Debian packages that are missing, with sudo unless run as root.
# Usage: deploy/setup.sh [build | try | mpi | test | lint | bench | wheel | image]...    (default: build)
set -eu

build="cmake gcc libc6-dev libglpk-dev libgmp-dev libgnutls28-dev libjansson-dev libmicrohttpd-dev
    libpq-dev libsqlite3-dev libsuitesparse-dev libuv1-dev ninja-build pkg-config zlib1g-dev"
# The quick start talks to the daemon with these.
try="curl jq"
mpi="libopenmpi-dev openmpi-bin"
test="chromium chromium-driver coinor-cbc dpkg-dev file git glpk-utils libamplsolver-dev
    libcmocka-dev openssl patchelf
    postgresql python3 python3-jsonschema python3-pandas python3-pip python3-pulp python3-scipy python3-selenium
    python3-setuptools python3-venv python3-wheel python3-yaml time"
# With the checkers of metrics and of the files in deploy/, whose tests are skipped without them.
lint="black clang-format clang-tidy docker-compose eslint flake8 mypy nginx-light prometheus
    python3-kubernetes shellcheck systemd"
bench="wrk"
wheel="patchelf python3"
image="buildah mmdebstrap procps"

wanted=""
for purpose in "${@:-build}"; do
    case $purpose in
    build) wanted="$wanted $build" ;;
    try) wanted="$wanted $build $try" ;;
    mpi) wanted="$wanted $build $mpi" ;;
    test) wanted="$wanted $build $try $mpi $test" ;;
    lint) wanted="$wanted $build $mpi $lint" ;;
    bench) wanted="$wanted $build $try $mpi $test $bench" ;;
    wheel) wanted="$wanted $build $wheel" ;;
    image) wanted="$wanted $try $image" ;;
    *)
        echo "usage: $0 [build | try | mpi | test | lint | bench | wheel | image]..." >&2
        exit 2
        ;;
    esac
done

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. Its packages would be:$wanted" >&2
    exit 0
fi

missing=""
for package in $wanted; do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "Packages are missing and there is no sudo. As root, run: apt-get install$missing" >&2
        exit 1
    fi
}

echo "Installing:$missing"
as_root apt-get update -qq
# shellcheck disable=SC2086 # one word for each package
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
