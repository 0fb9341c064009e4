#!/bin/bash
# The image's health check, in bash alone so that the image needs no HTTP client.
set -eu

listen=${PROXILP_LISTEN:-127.0.0.1:8080}
exec 3<>"/dev/tcp/127.0.0.1/${listen##*:}"
# Bash cannot speak TLS, so there an accepted connection has to do.
[[ -z ${PROXILP_TLS_CERT:-} ]] || exit 0
printf 'GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n' >&3
read -r -t 4 _ status _ <&3
[[ $status == 200 ]]
