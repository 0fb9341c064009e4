#!/bin/bash
# Runs a cmocka program for ctest. cmocka exits with 0 after a skip, which this turns into 77.
# Usage: tests/support/run_cmocka.sh PROGRAM

"$@" 2>&1 | awk '{ print; fflush() } /^\[  SKIPPED \]/ { skipped = 1 } END { exit skipped ? 77 : 0 }'
statuses=("${PIPESTATUS[@]}")
[ "${statuses[0]}" -eq 0 ] || exit 1
exit "${statuses[1]}"
