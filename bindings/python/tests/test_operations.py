"""Derivatives, assembly, updates, marginals and intrinsic fields, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import arrowhead, close, intrinsic, logdet

import tilechol


@pytest.mark.parametrize("triangle", ["both", "lower", "use-upper"])
@pytest.mark.parametrize("format", ["csc", "coo"])
def test_gradients_match_finite_differences(Q, rng, triangle, format):
    part = sp.tril if triangle == "lower" else lambda matrix: matrix
    matrix, change = (part(M).asformat(format) for M in (Q, arrowhead(150, seed=5)))
    factor, (b, weights) = tilechol.cholesky(matrix, triangle=triangle), rng.random((2, 150, 3))
    in_values, in_b = factor.solve_gradient(factor.solve(b), weights)
    close(in_b, np.linalg.solve(Q.toarray(), weights))
    slopes = np.array([factor.logdet_gradient(), in_values]) @ change.data

    def at(step):
        factor.refactor(matrix.data + step * change.data)
        return np.array([factor.logdet(), np.sum(weights * factor.solve(b))])

    assert np.allclose(slopes, (at(1e-5) - at(-1e-5)) / 2e-5, rtol=1e-7)


def test_an_assembly_gives_the_matrix_and_its_gradient(rng):
    time, space = arrowhead(5), arrowhead(8)
    A = sp.random(30, 43, density=0.1, random_state=1)
    terms = [tilechol.Term(time, space), tilechol.Term(np.eye(3), offset=40), time]
    blocks = [(sp.kron(time, space), 0), (sp.eye(3), 40), (time, 0)]
    dense = [np.pad(M.toarray(), (first, 43 - first - M.shape[0])) for M, first in blocks]
    assembly, theta, d = tilechol.Assembly(terms, A), 1 + rng.random(3), rng.random(30)
    Q = np.tensordot(theta, dense, 1) + A.T @ np.diag(d) @ A
    close(assembly.matrix(theta, d).toarray(), np.tril(Q))
    out = np.empty(assembly.nnz)
    assert assembly.values(theta, d, out=out) is out
    factor = tilechol.analyze(assembly.pattern, triangle="lower").factor(out)
    in_theta, in_d = assembly.gradient(factor.logdet_gradient())
    close(in_theta, np.tensordot(dense, np.linalg.inv(Q)))
    close(in_d, np.diag(A @ np.linalg.inv(Q) @ A.T))


def test_an_assembly_refuses_what_does_not_fit():
    assembly = tilechol.Assembly([np.eye(2), np.diag([1.0, 0])])
    theta = np.ones(2)
    for out in [np.empty(3), np.empty(2, np.float32), [0.0, 0.0], theta, np.broadcast_to(0.0, 2)]:
        with pytest.raises(ValueError, match="out must"):
            assembly.values(theta, out=out)
    with pytest.raises(ValueError, match="theta"):
        assembly.values([1, np.nan])
    with pytest.raises(ValueError, match="term 0"):
        tilechol.Assembly([np.eye(3)], np.ones((1, 2)))
    with pytest.raises(ValueError, match="symmetric"):
        tilechol.Assembly([[[1, 2], [3, 4]]])


def test_updates_reach_the_inverse_and_a_gaussian(Q):
    factor, edge = tilechol.cholesky(Q), sp.tril(Q, -1).tocoo()
    field = tilechol.Gaussian(factor, constraints=(np.ones(150), 0))
    before = field.variances()
    C = sp.coo_array(([1.0, -2, 3], ([edge.row[7], edge.col[7], 4], [0, 0, 1])), shape=(150, 2))
    factor.update(C)
    inverse = np.linalg.inv((Q + C @ C.T).toarray())
    close(factor.inverse_diagonal(), np.diag(inverse))
    close(field.variances(), np.diag(inverse) - inverse.sum(0) ** 2 / inverse.sum())
    factor.update(C.toarray(), subtract=True)
    close(field.variances(), before)
    with pytest.raises(ValueError, match="stored zeros"):
        factor.update(np.ones(150))
    close(factor.logdet(), logdet(Q))
    with pytest.raises(tilechol.NotPositiveDefiniteError):
        factor.update(100 * np.eye(150)[3], subtract=True)


def test_anything_of_the_inverse(Q, rng):
    factor, inverse = tilechol.cholesky(Q), np.linalg.inv(Q.toarray())
    rows, cols = rng.integers(150, size=(4, 1)), rng.integers(150, size=6)
    close(factor.inverse_entries(rows, cols), inverse[rows, cols])
    close(factor.inverse_entries(3, 9), inverse[3, 9])
    for count in [2, 400]:
        A = sp.random(count, 150, density=0.03, random_state=2)
        close(factor.inverse_diagonal_of_product(A), np.diag(A @ inverse @ A.T))
    b = A.T.tocsc()[:, :5]
    close(factor.solve_sparse(b).toarray(), inverse @ b)
    close(factor.solve_sparse(b * (1 + 2j)).toarray(), inverse @ b * (1 + 2j))
    z = rng.random((150, 2)) + 1j * rng.random((150, 2))
    close(factor.solve(z), inverse @ z)
    close(factor.lower_diagonal(), factor.lower().diagonal())
    for bad in [-1, 150, 0.5]:
        with pytest.raises(ValueError, match="from 0"):
            factor.inverse_entries([bad], [0])


def test_a_schur_complement_is_the_precision_of_a_marginal(Q):
    rows = [140, 3, 77]
    expected = np.linalg.inv(np.linalg.inv(Q.toarray())[np.ix_(rows, rows)])
    close(tilechol.schur_complement(Q, rows), expected)
    assert tilechol.schur_complement(Q, []).shape == (0, 0)
    with pytest.raises(ValueError, match="listed already"):
        tilechol.schur_complement(Q, [1, 1])


def test_an_intrinsic_field_is_the_pseudo_inverse(rng):
    steps = sp.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(28, 30))
    islands = sp.block_diag([intrinsic(4), sp.csc_array((1, 1)), intrinsic(3)])
    for Q, basis, nullity in [(steps.T @ steps, np.vander(range(30), 2), 2), (islands, None, 3)]:
        field, inverse = tilechol.Intrinsic(Q, basis), np.linalg.pinv(Q.toarray(), 1e-12)
        assert field.rank == Q.shape[0] - nullity
        close(field.logdet(), np.log(np.linalg.eigvalsh(Q.toarray())[nullity:]).sum(), 1e-9)
        close(field.variances(), np.diag(inverse), 1e-9)
        b = rng.random(Q.shape[0])
        close(field.solve(b), inverse @ b, 1e-9)
        close(np.cov(field.sample(20_000, seed=1).T), inverse, 0.05)
    with pytest.raises(ValueError, match="null space"):
        tilechol.Intrinsic(steps.T @ steps)
