#!/usr/bin/env bash
# Runs the fault tests under valgrind, which knows AVX2 but not AVX-512. Arguments select tests in
# place of the default: bad input, failing pivots, scaling, and cancellation on several workers.
set -euo pipefail
cd "$(dirname "$0")/../.."

[ $# -gt 0 ] || set -- input:: pivots::a_ pivots::scaling sharing::the_token
runner="valgrind --quiet --error-exitcode=1 --fair-sched=yes --leak-check=full"
runner+=" --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect"
TILECHOL_ISA=avx2 CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER=$runner \
    cargo test --test faults -- --test-threads=1 "$@"
