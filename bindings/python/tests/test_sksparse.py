"""The stand-in for scikit-sparse, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import close, logdet

from tilechol import sksparse as cholmod


def test_each_system_of_the_old_interface(Q, rng):
    f, b = cholmod.cholesky(sp.tril(Q), beta=0.5), rng.normal(size=(150, 2))
    A, p = Q.toarray() + 0.5 * np.eye(150), f.P()
    C = np.linalg.cholesky(A[p][:, p])
    L, D = C / np.diag(C), np.diag(np.diag(C) ** 2)
    close(f.L().toarray(), C)
    close(f.LD().toarray(), np.tril(L, -1) + D)
    systems = {f: A, f.solve_LDLt: C @ C.T, f.solve_LD: L @ D, f.solve_DLt: D @ L.T, f.solve_D: D}
    systems |= {f.solve_L: L, f.solve_Lt: L.T, lambda b: f.solve_Lt(b, False): C.T}
    systems |= {f.apply_Pt: np.eye(150)[p], f.apply_P: np.eye(150)[p].T}
    for solve, matrix in systems.items():
        close(solve(b), np.linalg.solve(matrix, b))
        close(solve(b[:, 0]), np.linalg.solve(matrix, b[:, 0]))
        close(solve(sp.csc_matrix(b)).toarray(), np.linalg.solve(matrix, b))


def test_matrices_and_updates_may_leave_the_pattern(Q):
    f = cholmod.analyze(sp.identity(150, format="csc"))
    with pytest.raises(cholmod.CholmodError, match="not been factored"):
        f.logdet()
    close(f.cholesky(Q).logdet(), logdet(Q))
    f.cholesky_inplace(2 * sp.identity(150))
    c = sp.csc_matrix(([1.0, 2.0], ([3, 90], [0, 0])), shape=(150, 1))
    f.update_inplace(c)
    close(f.logdet(), 150 * np.log(2) + np.log(1 + 5 / 2))
    f.update_inplace(c, subtract=True)
    close(f.logdet(), 150 * np.log(2))
    with pytest.raises(cholmod.CholmodError, match="149"):
        f.cholesky_inplace(Q[1:, 1:])


def test_a_product_keeps_the_entries_that_cancel():
    A = sp.csc_matrix([[1.0, 1.0], [1.0, -1.0]])
    f = cholmod.cholesky_AAt(A)
    close(f.det(), 4)
    close(f.cholesky_AAt(abs(A), beta=1).det(), 5)


def test_failures(Q):
    with pytest.raises(cholmod.CholmodNotPositiveDefiniteError) as caught:
        cholmod.cholesky(sp.diags([1.0, -1.0]), mode="supernodal", ordering_method="natural")
    assert caught.value.column == 1
    with pytest.raises(cholmod.CholmodNotPositiveDefiniteError):
        cholmod.cholesky(-Q, mode="simplicial")(np.ones(150))
    with pytest.raises(cholmod.CholmodNotPositiveDefiniteError):
        cholmod.cho_factor(-Q)
    with pytest.raises(cholmod.CholmodError, match="real"):
        cholmod.cholesky(Q * (1 + 1j))
    with pytest.raises(cholmod.CholmodError, match="nesdis"):
        cholmod.cholesky(Q, ordering_method="rcm")


def test_the_new_interface(Q, rng):
    b, A = rng.normal(size=150), Q.toarray()
    close(cholmod.cho_solve(sp.triu(Q), b), np.linalg.solve(A, b))
    f = cholmod.cho_factor(sp.tril(Q), lower=True, order="amd")
    C = np.linalg.cholesky(A[f.perm][:, f.perm])
    close(f.R.toarray(), C.T)
    close(f.solve(b, system="Lt"), np.linalg.solve(C.T, b))
    L, D = f.get_factor("LDL")
    close((L @ D @ L.T).toarray(), C @ C.T)
    close(f.copy().factorize(2 * Q).logdet() - f.logdet(), 150 * np.log(2))
    close(
        cholmod.cho_factor(Q[:, :9], 1, sym_kind="col").inv().toarray(),
        np.linalg.inv(A[:9] @ A[:, :9] + np.eye(9)),
    )
