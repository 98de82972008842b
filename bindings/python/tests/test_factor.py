"""The sparse factor's results, against dense NumPy."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.stats
from scipy.sparse.linalg import cg
from support import arrowhead, close, laplacian, logdet, with_diagonal

import tilechol

ORDERINGS = ["auto", "natural", "rcm", "amd", "amf", "nd", "metis", "level-nd", "adaptive-nd"]


@pytest.mark.parametrize("ordering", [*ORDERINGS, np.arange(150)[::-1]])
def test_l_and_the_half_solves_follow_the_permutation(Q, rng, ordering):
    factor, b = tilechol.cholesky(Q, ordering=ordering, threads=2), rng.normal(size=(150, 3))
    name = ordering if isinstance(ordering, str) else "given"
    assert factor.analysis.ordering in (ORDERINGS[1:] if name == "auto" else [name])
    p, dense = factor.permutation(), Q.toarray()
    L, P = np.linalg.cholesky(dense[p][:, p]), np.eye(150)[p]
    close(factor.lower().toarray(), L)
    close(factor.solve_l(b), np.linalg.solve(P.T @ L @ P, b))
    close(factor.solve_lt(b), np.linalg.solve(P.T @ L.T @ P, b))
    close(factor.logdet(), logdet(Q))
    assert (factor.analysis.nnz_l, factor.analysis.threads) == (np.count_nonzero(L), 2)


def test_the_natural_order_and_a_given_one_are_kept(Q, rng):
    fork = sp.csc_array([[2.0, 0, 1], [0, 2, 0], [1, 0, 2]])
    for matrix in [fork, Q]:
        n = matrix.shape[0]
        for ordering in ["natural", np.arange(n), rng.permutation(n)]:
            p = np.arange(n) if isinstance(ordering, str) else ordering
            factor = tilechol.cholesky(matrix, ordering=ordering)
            assert np.array_equal(factor.permutation(), p)
            close(factor.lower().toarray(), np.linalg.cholesky(matrix.toarray()[p][:, p]))


def test_one_plan_gives_the_same_bits_on_any_threads():
    Q = laplacian(14)
    analyses = [tilechol.analyze(Q, threads=threads, plan_for=16) for threads in [1, 2, 5]]
    analyses.append(pickle.loads(pickle.dumps(analyses[0])))
    factors = [*(a.factor(Q) for a in analyses), tilechol.cholesky(Q, threads=3, plan_for=16)]
    assert len({factor.sample(2, seed=1).tobytes() for factor in factors}) == 1


def test_a_shift_is_kept_unless_replaced(Q):
    factor = tilechol.cholesky(Q, shift=2.0)
    factor.refactor(Q, shift=5.0)
    close(factor.logdet(), logdet(Q + 5 * sp.eye(150)))
    factor.refactor(Q)
    close(factor.logdet(), logdet(Q + 2 * sp.eye(150)))
    close(factor.analysis.factor(Q, shift=0.0).logdet(), logdet(Q))


def test_single_precision_is_refined_to_double(Q, rng):
    factor, b = tilechol.cholesky(Q, precision="f32"), rng.normal(size=150)
    x = np.linalg.solve(Q.toarray(), b)
    assert 1e-10 < np.abs(factor.solve(b) - x).max() < 1e-5
    close(factor.solve_refined(Q, b), x)
    with pytest.raises(tilechol.NotConvergedError) as failure:
        factor.solve_refined(-Q, b)
    assert failure.value.residual > 1e-10


def test_accuracy_is_reported(Q):
    factor, condition = tilechol.cholesky(Q), np.linalg.cond(Q.toarray(), 1)
    assert condition / 3 <= factor.condition_estimate(Q) <= condition * (1 + 1e-10)
    assert not factor.pivot_ratio().is_nearly_singular
    with pytest.warns(tilechol.NearlySingularWarning):
        pivot = tilechol.cholesky([[1, 1], [1, 1 + 2**-50]], ordering="natural").pivot_ratio()
    assert pivot == (pytest.approx(2**-50, abs=0, rel=1e-6), 1, True)


def test_the_selected_inverse_follows_refactorization(Q, rng):
    factor, B = tilechol.cholesky(Q), arrowhead(150, seed=9)
    edges = sp.triu(Q, 1).tocoo()
    A = sp.eye(150, format="csr")[edges.row] - 2 * sp.eye(150, format="csr")[edges.col]
    for matrix in [Q, arrowhead(150, seed=2)]:
        factor.refactor(matrix)
        inverse = np.linalg.inv(matrix.toarray())
        close(factor.inverse_diagonal(), inverse.diagonal())
        selected = factor.selected_inverse()
        close(selected.toarray(), inverse * (Q.toarray() != 0))
        selected.indices[:] = 0
        close(factor.inverse_trace(B), np.trace(inverse @ B))
        close(factor.inverse_trace(sp.tril(B), triangle="lower"), np.trace(inverse @ B))
        close(factor.inverse_diagonal_of_product(A), (A @ inverse @ A.T).diagonal())
    with pytest.raises(ValueError, match="A must have shape"):
        factor.inverse_diagonal_of_product(A[:, 1:])


def test_the_selected_inverse_has_a_diagonal_that_the_pattern_lacks():
    factor = tilechol.cholesky(sp.csr_array([[0.0, 1.0], [1.0, 0.0]]), shift=2.0)
    close(factor.selected_inverse().toarray(), np.array([[2, -1], [-1, 2]]) / 3)


def test_samples_have_the_covariance_and_follow_the_seed():
    Q, count = arrowhead(8), 40_000
    factor = tilechol.cholesky(Q)
    white = factor.sample(count, seed=1) @ np.linalg.cholesky(Q.toarray())
    assert np.abs(white.T @ white / count - np.eye(8)).max() < 5 * np.sqrt(2 / count)
    assert np.array_equal(factor.sample(3, seed=7), factor.sample(3, seed=7))
    assert not np.array_equal(factor.sample(3), factor.sample(3))


def test_constraints_condition_the_gaussian(Q, rng):
    mean, C, e = rng.normal(size=150), rng.normal(size=(2, 150)), np.array([1.0, -2.0])
    factor, covariance = tilechol.cholesky(Q), np.linalg.inv(Q.toarray())
    density = scipy.stats.multivariate_normal(mean, covariance).logpdf(C[0])
    close(tilechol.Gaussian(factor, mean).log_density(C[0]), density)

    gaussian = tilechol.Gaussian(factor, mean, constraints=(sp.csr_array(C), e))
    gain = covariance @ C.T @ np.linalg.inv(C @ covariance @ C.T)
    center, spread = mean + gain @ (e - C @ mean), covariance - gain @ C @ covariance
    close(gaussian.mean(), center)
    close(gaussian.variances(), spread.diagonal())
    samples, basis = gaussian.sample(5, seed=1), scipy.linalg.null_space(C)
    close(samples @ C.T, np.tile(e, (5, 1)))
    within = scipy.stats.multivariate_normal(center @ basis, basis.T @ spread @ basis)
    close(gaussian.log_density(samples[0]), within.logpdf(samples[0] @ basis))

    close(tilechol.Gaussian(factor, constraints=(np.ones(150), 3)).sample(1, seed=1).sum(), 3.0)
    with pytest.raises(ValueError, match="C must have shape"):
        tilechol.Gaussian(factor, constraints=(C.T, e))


def test_a_gaussian_follows_its_factor_and_keeps_its_own_constraints(Q, rng):
    factor, C, e = tilechol.cholesky(Q), rng.normal(size=(40, 150)), rng.normal(size=40)
    given = C.copy()
    gaussian = tilechol.Gaussian(factor, constraints=(given, e))
    given[:] = 0
    for matrix in [Q, arrowhead(150, seed=2), Q]:
        factor.refactor(matrix)
        V = np.linalg.solve(matrix.toarray(), C.T)
        for _ in range(2):
            gaussian.mean()[:] = 0
            close(gaussian.mean(), V @ np.linalg.solve(C @ V, e))
        with pytest.raises(tilechol.NotPositiveDefiniteError):
            factor.refactor(-Q)
        with pytest.raises(ValueError, match="refactor"):
            gaussian.mean()


def test_the_inverse_operator_preconditions_scipy(Q, rng):
    M, b, steps = tilechol.cholesky(Q).inverse_operator(), rng.normal(size=150), []
    x, failed = cg(Q, b, M=M, atol=0, callback=steps.append)
    assert not failed and len(steps) == 1
    close(x, np.linalg.solve(Q.toarray(), b))
    close(M.T @ Q.toarray(), np.eye(150))


def test_a_batch_keeps_its_order_and_names_its_failures(Q):
    analysis, matrices = tilechol.analyze(Q), [arrowhead(150, seed) for seed in range(7)]
    expected = np.array([logdet(matrix) for matrix in matrices])
    close(analysis.logdets(matrices), expected)
    close(analysis.logdets(matrix.tocoo() for matrix in matrices), expected)
    close(analysis.logdets(np.asfortranarray([matrix.data for matrix in matrices])), expected)
    assert analysis.logdets([]).shape == (0,)

    mixed = [Q, with_diagonal(Q, 4, -1.0), Q]
    assert np.isnan(analysis.logdets(mixed, on_failure="nan")).tolist() == [False, True, False]
    with pytest.raises(tilechol.NotPositiveDefiniteError, match=r"matrices\[1\].*row 4"):
        analysis.logdets(mixed)
    for bad in [Q.data * np.nan, Q.data[1:]]:
        with pytest.raises(ValueError, match=r"matrices\[1\]"):
            analysis.logdets([Q, bad], on_failure="nan")
    with pytest.raises(ValueError, match="not one matrix"):
        analysis.logdets(Q)


def test_a_notebook_gets_a_picture(Q):
    picture = ElementTree.fromstring(tilechol.analyze(Q)._repr_svg_())
    assert picture.tag == "{http://www.w3.org/2000/svg}svg" and len(picture) > 3
