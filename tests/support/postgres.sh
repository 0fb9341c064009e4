#!/bin/sh
# Runs Debian's PostgreSQL in the foreground on loopback, with its files in FOLDER (made on first use).
# The user is proxilp, with the password below. It ends with its parent, on SIGINT, or abruptly on SIGQUIT.
# Usage: tests/support/postgres.sh FOLDER PORT [SERVER OPTION]...
set -eu

password=test-only-password
folder=$1
port=$2
shift 2

bin=$(find /usr/lib/postgresql -maxdepth 2 -name bin | sort -V | tail -n 1)
as_owner="setpriv --pdeathsig QUIT"
mkdir -p "$folder"
cd "$folder"
# PostgreSQL refuses to run as root.
if [ "$(id -u)" -eq 0 ]; then
    chown postgres: .
    as_owner="$as_owner --reuid postgres --regid postgres --clear-groups"
fi

if [ ! -d cluster ]; then
    echo "$password" >password
    chmod a+r password
    $as_owner "$bin/initdb" --pgdata cluster --username proxilp --pwfile password --auth scram-sha-256 \
        --locale C --encoding UTF8 --no-sync >initdb.log 2>&1
fi
exec $as_owner "$bin/postgres" -D cluster -h 127.0.0.1 -p "$port" -k "" -c shared_buffers=32MB "$@" >>log 2>&1
