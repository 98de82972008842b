"""Times `refactor` from Python against the same call from Rust, in alternating rounds.

    python bindings/python/benches/refactor.py arrow02.mtx

The Rust side is the `tilechol factor` command, whose clock is around `Factor::refactor` alone. Both
sides take the lower triangle in compressed columns, and report the best of their repeats.
"""

import argparse
import json
import statistics
import subprocess
import sys
import timeit

import scipy.io
import scipy.sparse as sp

import tilechol


def rust_seconds(path: str, threads: int, repeat: int) -> float:
    flags = ["--threads", str(threads), "--repeat", str(repeat), "--json"]
    report = subprocess.check_output([sys.executable, "-m", "tilechol", "factor", path, *flags])
    return float(json.loads(report)["seconds"]["factor"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Time refactor from Python against Rust.")
    parser.add_argument("matrix", help="a symmetric Matrix Market file")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--repeat", type=int, default=50)
    given = parser.parse_args()

    Q = sp.tril(scipy.io.mmread(given.matrix), format="csc")
    factor = tilechol.cholesky(Q, triangle="lower", threads=given.threads)
    ratios = []
    for _ in range(given.rounds):
        rust = rust_seconds(given.matrix, given.threads, given.repeat)
        python = min(timeit.repeat(lambda: factor.refactor(Q.data), number=1, repeat=given.repeat))
        ratios.append(python / rust)
        print(f"Rust {rust * 1e3:.3f} ms, Python {python * 1e3:.3f} ms")
    print(f"Python / Rust: {statistics.median(ratios):.3f} (median)")


if __name__ == "__main__":
    main()
