#!/bin/sh
# Installs what is missing, builds proxilp and runs all tests. PROXILP_LONG_TESTS=1 asks for the long ones.
# Usage: tests/run.sh [CTEST OPTION]...    such as -R store
set -eu
cd "$(dirname "$0")/.."

deploy/setup.sh test
CMAKE_GENERATOR=Ninja cmake -B build -DPROXILP_TESTS=ON --log-level=WARNING
cmake --build build --parallel "$(nproc)"
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
