"""Times `Assembly.values` beside SciPy, on the pattern of a Matrix Market file.

Q is the sum of the matrix's diagonal and of the rest, each with a coefficient, and of AᵀDA. A has n
rows, each on the ends of a random edge, so Q keeps the matrix's pattern.
"""

import sys
import timeit

import numpy as np
import scipy.io
import scipy.sparse as sp

import tilechol

ROUNDS = 5


def main(path: str) -> None:
    matrix, rng = sp.csc_array(scipy.io.mmread(path)), np.random.default_rng(1)
    n, edges = matrix.shape[0], sp.tril(matrix, -1).tocoo()
    chosen = np.sort(rng.choice(edges.nnz, n))
    places = np.tile(np.arange(n), 2), np.r_[edges.row[chosen], edges.col[chosen]]
    A = sp.csr_array((rng.random(2 * n), places), shape=(n, n))
    terms = [sp.csc_array(sp.diags(matrix.diagonal())), sp.csc_array(edges)]
    theta, d = rng.random(2), rng.random(n)

    assembly = tilechol.Assembly(terms, A, triangle="lower")
    out = np.empty(assembly.nnz)
    # SciPy gets one triangle of the terms, fixed formats, and the cheapest way to scale rows.
    transposed, scaled, lengths = A.T.tocsr(), A.copy(), np.diff(A.indptr)

    def with_scipy() -> sp.csc_array:
        np.multiply(A.data, np.repeat(d, lengths), out=scaled.data)
        return (transposed @ scaled).T + theta[0] * terms[0] + theta[1] * terms[1]

    error = abs(sp.tril(with_scipy()) - assembly.matrix(theta, d)).max()
    assert error <= 1e-13 * max(abs(matrix).max(), 1)
    works = [lambda: assembly.values(theta, d, out=out), with_scipy]
    times = [[timeit.timeit(work, number=2) / 2 for work in works] for _ in range(ROUNDS)]
    ours, theirs = np.min(times, axis=0)
    print(f"  assembly {1e3 * ours:.3f} ms, SciPy {1e3 * theirs:.3f} ms: {theirs / ours:.1f} times")


if __name__ == "__main__":
    main(sys.argv[1])
