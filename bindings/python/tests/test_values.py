"""Values reach the right entries, however the caller lists them and whatever SciPy does to them."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from support import close, logdet, messy

import tilechol

STORED = ["csc", "csr", "coo"]


def normal_equations(rng, rows, columns):
    X = sp.csr_array(rng.random((rows, columns), dtype=np.float32))
    H = X.T @ sp.diags(rng.random(rows, dtype=np.float32)) @ X
    assert H.dtype == np.float32 and (H != H.T).nnz
    return H


@pytest.mark.parametrize("rows", [20, 20_000])
def test_singles_need_agree_only_to_their_precision(rng, rows):
    H = normal_equations(rng, rows, 6)
    expected, dense = logdet(H.astype(float)), H.toarray()
    factor = tilechol.cholesky(H)
    close(factor.logdet(), expected, 1e-4)
    for _ in range(3):
        factor.refactor(H.tocoo())
        close(factor.logdet(), expected, 1e-4)
    close(tilechol.tridiagonal.Factor([dense], []).logdet(), expected, 1e-4)
    dense[1, 0] *= 1.001
    with pytest.raises(ValueError, match='triangle="use-lower"'):
        tilechol.cholesky(dense)
    with pytest.raises(ValueError, match='triangle="lower"'):
        tilechol.tridiagonal.Factor([dense], [])


@pytest.mark.parametrize("format", STORED)
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_one_triangle_can_be_ignored(Q, side, format):
    junk = sp.triu(sp.random(150, 150, 0.1, random_state=0) + Q, 1) * np.nan
    matrix = sp.tril(Q) + junk
    matrix = (matrix if side == "lower" else matrix.T).asformat(format)
    factor = tilechol.cholesky(matrix, triangle=f"use-{side}")
    close(factor.selected_inverse().toarray(), np.linalg.inv(Q.toarray()) * (Q.toarray() != 0))
    for doubled in [2 * matrix.data, *[2 * matrix.tolil(), 2 * Q] * 3]:
        factor.refactor(doubled)
        close(factor.logdet(), logdet(2 * Q))


def ar1(rho):
    return sp.diags([-rho, 1 + rho**2, -rho], [-1, 0, 1], shape=(5, 5))


def test_dia_keeps_its_stored_zeros():
    analysis = tilechol.analyze(ar1(0.0))
    for each in [analysis, pickle.loads(pickle.dumps(analysis))]:
        for rho in [0.5, 0.0]:
            close(each.factor(ar1(rho)).logdet(), logdet(ar1(rho)))
            close(each.factor(2 * ar1(rho).tocsc().data).logdet(), logdet(2 * ar1(rho)))
    diagonal = tilechol.cholesky(sp.eye(5))
    diagonal.refactor(2 * ar1(0.0))
    close(diagonal.inverse_trace(ar1(0.0)), 2.5)


def test_zeros_in_the_wrong_triangle_are_harmless_and_must_stay_zeros():
    padded = sp.kron(sp.eye(3), np.array([[2.0, 0.0], [1.0, 2.0]]), format="bsr")
    for matrix, triangle in [(padded, "lower"), (padded.T, "upper")]:
        factor = tilechol.cholesky(matrix, triangle=triangle)
        close(factor.logdet(), 3 * np.log(3))
        close(factor.selected_inverse().toarray()[:2, :2], np.array([[2, -1], [-1, 2]]) / 3)
        close(pickle.loads(pickle.dumps(factor.analysis)).factor(matrix).logdet(), 3 * np.log(3))
        for wrong in [matrix.tocsc().data + 1, *[matrix.T.tocoo()] * 3]:
            with pytest.raises(ValueError, match=f"given as its {triangle} triangle"):
                factor.refactor(wrong)


@pytest.mark.parametrize("format", STORED)
def test_values_follow_a_matrix_that_scipy_sorts_in_place(Q, rng, format):
    coo = sp.tril(Q).tocoo()
    rows, cols, values = np.array([coo.row, coo.col, coo.data])[:, rng.permutation(coo.nnz)]
    matrix = sp.coo_array((values, (rows.astype(int), cols.astype(int))))
    if format != "coo":
        major, minor = (matrix.col, matrix.row) if format == "csc" else (matrix.row, matrix.col)
        order = np.argsort(major, kind="stable")
        arrays = values[order], minor[order], np.searchsorted(major[order], np.arange(151))
        matrix = getattr(sp, f"{format}_array")(arrays)
    factor, former = tilechol.cholesky(matrix, triangle="lower"), matrix.data.copy()
    matrix.sum_duplicates()
    assert not np.array_equal(matrix.data, former)
    for _ in range(3):
        matrix.data *= 2
        factor.refactor(matrix.data)
    close(factor.logdet(), logdet(8 * Q))
    with pytest.warns(UserWarning, match="reordered in place"):
        factor.refactor(former)
    close(factor.logdet(), logdet(Q))


def test_values_follow_a_matrix_whose_duplicates_scipy_sums():
    Q = sp.csc_array(([1.0, 3.0, 1.0, 3.0], [0, 0, 1, 1], [0, 3, 4]))
    factor = tilechol.cholesky(Q, triangle="lower")
    Q.sum_duplicates()
    factor.refactor(Q.data)
    close(factor.logdet(), np.log(11))


def test_other_listings_are_right_each_time(Q, rng):
    thinned = sp.triu(Q, 1).multiply(rng.random(Q.shape) < 0.5).tocsr()
    thinned.eliminate_zeros()
    parts = [Q, thinned + thinned.T + sp.diags(Q.diagonal()), sp.diags(Q.diagonal()).tocsc()]
    for analysed in [Q, messy(Q, "coo", np.int32, rng)]:
        factor = tilechol.cholesky(analysed)
        for part in parts:
            listings = [part.tocsr(), messy(part, "csc", np.int64, rng), part.tocoo()]
            for scale in [1, 2, 3]:
                for listing in listings:
                    listing.data = scale * listing.data
                    factor.refactor(listing)
                    close(factor.logdet(), logdet(listing.copy()))


def test_a_kept_map_checks_its_values():
    factor = tilechol.cholesky(sp.csc_array([[4.0, 1, 0], [1, 3, 0], [0, 0, 2]]))
    full = sp.csr_array(np.ones((3, 3)))
    full.data[:] = good = [4, 1, 0, 1, 3, 0, 0, 0, 2]
    for changes, words in [
        ({2: 1, 6: 1}, "outside"),
        ({1: 2}, "symmetric"),
        ({4: np.nan}, "finite"),
    ]:
        for _ in range(3):
            full.data[:] = good
            factor.refactor(full)
            close(factor.logdet(), np.log(22))
        full.data[list(changes)] = list(changes.values())
        with pytest.raises(ValueError, match=words):
            factor.refactor(full)
