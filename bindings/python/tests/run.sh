#!/usr/bin/env bash
# Runs pytest on a copy of the package whose extension cargo has already built.
#
#   PYO3_BUILD_EXTENSION_MODULE=1 cargo build -p tilechol-python
#   bindings/python/tests/run.sh target/debug [pytest's arguments]
#
# TESTS names other tests to run.
set -euo pipefail
built=$(cd "$1" && pwd)
crate=$(cd "$(dirname "$0")/.." && pwd)
package=$built/python/tilechol

rm -rf "$package" && mkdir -p "$built/python"
cp -r "$crate/tilechol" "$package"
cp "$built/libtilechol_python.so" "$package/_native.abi3.so"
PYTHONPATH=$built/python exec pytest -q "${TESTS:-$crate/tests}" "${@:2}"
