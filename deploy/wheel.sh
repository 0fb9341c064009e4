#!/bin/sh
# Builds the Linux wheel, which holds the Python client, the binary and its libraries, and prints its path.
set -eu
cd "$(dirname "$0")/.."

{
    deploy/setup.sh wheel
    CMAKE_GENERATOR=Ninja cmake -B build -DPROXILP_TESTS=OFF --log-level=WARNING
    cmake --build build --target proxilp --parallel "$(nproc)"
} >&2
PYTHONPATH=api/python python3 -B deploy/package/linux_wheel.py build/proxilp "$PWD/build"
