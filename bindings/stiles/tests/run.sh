#!/usr/bin/env bash
# Checks that the header lists just what the library exports, and calls it as R-INLA does.
#
#   cargo build -p tilechol-stiles && bindings/stiles/tests/run.sh target/debug
set -euo pipefail
built=$(cd "$1" && pwd)
crate=$(cd "$(dirname "$0")/.." && pwd)

names() { grep -o 'sTiles_[A-Za-z_]*' | sort -u; }
diff <(grep -v '^//' "$crate/include/stiles.h" | names) <(nm -D --defined-only "$built/libstiles.so" | names)
cc -std=c99 -Wall -Wextra -Werror -fopenmp -I"$crate/include" "$crate/tests/groups.c" \
    -L"$built" -Wl,-rpath,"$built" -lstiles -lm -o "$built/stiles-groups"
"$built/stiles-groups" 2> "$built/stiles-groups.log"
grep -q 'there is no call 3, only 3' "$built/stiles-groups.log"
