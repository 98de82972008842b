#!/usr/bin/env bash
# Installs the peers on Debian or Ubuntu: CHOLMOD and MUMPS as system packages, and
# OpenBLAS and MKL from PyPI into a virtual environment. Cargo fetches faer when it builds.
#     install.sh [VENV]     (default: target/compare/venv)
set -euo pipefail
venv=${1:-$(cd "$(dirname "$0")/../.." && pwd)/target/compare/venv}

missing=()
for package in gcc libc6-dev python3-venv libsuitesparse-dev libmumps-seq-dev; do
    dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed ||
        missing+=("$package")
done
if ((${#missing[@]})); then
    sudo=()
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update
    "${sudo[@]}" apt-get install -y --no-install-recommends "${missing[@]}"
fi

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet numpy 'scipy>=1.12' scipy-openblas32
if [ "$(uname -m)" = x86_64 ]; then
    "$venv/bin/python" -m pip install --quiet mkl mkl-include
else
    echo "MKL exists for x86-64 only: PARDISO will be reported as absent."
fi
echo "Now run: $venv/bin/python $(dirname "$0")/compare.py"
