#!/usr/bin/env bash
# Installs the library in a scratch directory and tests it as a C programmer would use it.
#
#   cargo build -p tilechol-c && bindings/c/tests/run.sh target/debug
set -euo pipefail
built=$(cd "$1" && pwd)
crate=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cbindgen --quiet --config "$crate/cbindgen.toml" "$crate/src/lib.rs" | diff -u "$crate/include/tilechol.h" -
BUILT=$built "$crate/install.sh" prefix
export PKG_CONFIG_PATH=$scratch/prefix/lib/pkgconfig
read -ra shared < <(pkg-config --cflags --libs tilechol)
read -ra static < <(pkg-config --static --cflags --libs tilechol | sed s/-ltilechol/-l:libtilechol.a/)
strict=(-Wall -Wextra -Wpedantic -Werror)
memcheck=(valgrind --quiet --error-exitcode=1 --leak-check=full --fair-sched=yes)

# The manual's example must print what the manual says: in C and C++, shared and static.
block() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$crate/../../docs/c.md"; }
block c > example.c
block text > expected
cc -std=c99 "${strict[@]}" example.c "${shared[@]}" -o example
cc -std=c99 "${strict[@]}" example.c "${static[@]}" -o example-static
c++ "${strict[@]}" -x c++ example.c "${shared[@]}" -o example-c++
"${memcheck[@]}" ./example | diff -u expected -
./example-static | diff -u expected -
./example-c++ | diff -u expected -

# OpenMP's own threads outlive main, so valgrind watches a build without them.
cc -std=c99 "${strict[@]}" -Wno-unknown-pragmas "$crate/tests/api.c" "${shared[@]}" -lm -o api
cc -std=c99 "${strict[@]}" -fopenmp "$crate/tests/api.c" "${shared[@]}" -lm -o api-openmp
"${memcheck[@]}" --suppressions="$crate/tests/valgrind.supp" ./api
OMP_NUM_THREADS=6 ./api-openmp

for test in operations control; do
    cc -std=c99 "${strict[@]}" -Wno-unknown-pragmas "$crate/tests/$test.c" "${shared[@]}" -lm -o $test
    "${memcheck[@]}" --suppressions="$crate/tests/valgrind.supp" ./$test
done
