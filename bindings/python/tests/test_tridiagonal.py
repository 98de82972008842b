"""The block tridiagonal solvers, against dense NumPy."""

from itertools import chain

import numpy as np
import pytest
from support import close

import tilechol
from tilechol import tridiagonal

METHODS = ["sequential", "two-sided", "partitioned", "single-stage", "multi-stage", "lanes"]


def cut(A, sizes, periodic=False):
    """Views of a dense matrix's blocks."""
    ends = np.cumsum([0, *sizes])
    rows, n = [slice(*ends[k : k + 2]) for k in range(len(sizes))], ends[-1]
    pairs = list(zip(rows[1:] + rows[:periodic], rows, strict=False))
    tail = [A[n:, :n], A[n:, n:]] if len(A) > n else []
    return [[A[k, k] for k in rows], [A[pair] for pair in pairs], *tail]


def system(rng, sizes, arrow=0, periodic=False):
    """A dense matrix, and its blocks."""
    A = np.zeros((sum(sizes) + arrow,) * 2)
    for block in chain(*cut(A, sizes, periodic)):
        block[:] = rng.normal(size=block.shape)
    A += A.T
    A += np.diag(np.abs(A).sum(axis=1) + 1)
    return A, cut(A, sizes, periodic)


def check(factor, A, rng):
    b = rng.normal(size=(len(A), 3))
    close(factor.logdet(), np.linalg.slogdet(A)[1])
    close(factor.solve(b), np.linalg.solve(A, b))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_factors_arrays_in_either_order(rng, method):
    A, blocks = system(rng, [3] * 20)
    factor = tridiagonal.Factor(*map(np.array, blocks), method=method, threads=2)
    assert factor.method == method
    check(factor, A, rng)
    A, blocks = system(rng, [3] * 20)
    factor.refactor(*map(np.asfortranarray, blocks))
    check(factor, A, rng)


@pytest.mark.parametrize(
    ("sizes", "arrow", "periodic"),
    [([4], 0, False), ([3] * 5, 2, False), ([2, 5, 1, 3], 2, False), ([3, 2, 4], 1, True)],
)
def test_blocks_may_vary_wrap_around_and_have_an_arrow(rng, sizes, arrow, periodic):
    A, blocks = system(rng, sizes, arrow, periodic)
    factor = tridiagonal.Factor(*blocks, periodic=periodic, shift=0.5)
    A = A + 0.5 * np.eye(len(A))
    check(factor, A, rng)
    inverse = np.linalg.inv(A)
    pairs = zip(
        chain(*factor.selected_inverse()), chain(*cut(inverse, sizes, periodic)), strict=True
    )
    for block, expected in pairs:
        close(block, expected)
    white = factor.sample(20_000, seed=1) @ np.linalg.cholesky(A)
    assert np.abs(np.cov(white.T) - np.eye(len(A))).max() < 0.05


def test_one_plan_gives_the_same_bits_on_any_threads(rng):
    A, blocks = system(rng, [24] * 32)
    factors = [tridiagonal.Factor(*blocks, threads=threads, plan_for=8) for threads in [1, 2, 5]]
    assert len({factor.solve(A[0]).tobytes() for factor in factors}) == 1


def test_an_update_changes_the_matrix(rng):
    A, blocks = system(rng, [3] * 6)
    factor, V = tridiagonal.Factor(*blocks), np.zeros((18, 2))
    V[6:12] = rng.normal(size=(6, 2))
    factor.update(2, V[6:12], [2.0, -0.1])
    factor.update(2, V[6:12, 0], 1.0)
    check(factor, A + V @ np.diag([3.0, -0.1]) @ V.T, rng)


def test_a_batch_solves_each_system(rng):
    dense, blocks = zip(*[system(rng, [3] * 5, arrow=2) for _ in range(11)], strict=True)
    batch, b = tridiagonal.Batch(*zip(*blocks, strict=True)), rng.normal(size=(11, 17))
    close(batch.logdets(), np.linalg.slogdet(dense)[1])
    close(batch.solve(b), np.linalg.solve(dense, b[..., None])[..., 0])


def test_conjugate_gradients_converge_or_say_why_not(rng):
    (A, blocks), b = system(rng, [3] * 9), rng.normal(size=27)
    pcg = tridiagonal.Pcg(*blocks)
    x, iterations, residual = pcg.solve(b, tolerance=1e-13)
    close(x, np.linalg.solve(A, b))
    assert residual <= 1e-13 and pcg.solve(b, x).iterations == 0
    with pytest.raises(tilechol.NotConvergedError) as failure:
        tridiagonal.Pcg(*blocks, preconditioner="jacobi").solve(b, max_iterations=2)
    assert failure.value.iterations == 2 < iterations


def test_bad_blocks_are_named(rng):
    A, blocks = system(rng, [3] * 4)
    diagonal, below = map(np.array, blocks)
    check(tridiagonal.Factor(np.tril(diagonal), below, triangle="lower"), A, rng)
    for arguments, words in [
        ((np.triu(diagonal), below), r'diagonal\[0, 1, 0\].*triangle="lower"'),
        ((diagonal, below[1:]), r"below must have shape \(3, 3, 3\)"),
        ((diagonal[0], below), "diagonal must have shape"),
        ((diagonal, below * np.nan), "finite"),
        ((diagonal * np.nan, below), "finite"),
        ((diagonal, below, np.ones((1, 12))), "both arrow and tip"),
        (([np.eye(2), np.eye(3)], [np.ones((2, 3))]), r"below\[0\] must have shape \(3, 2\)"),
    ]:
        with pytest.raises(ValueError, match=words):
            tridiagonal.Factor(*arguments)
    diagonal[2, 1, 1] = -1
    with pytest.raises(tilechol.NotPositiveDefiniteError) as failure:
        tridiagonal.Factor(diagonal, below)
    assert failure.value.row == 7
