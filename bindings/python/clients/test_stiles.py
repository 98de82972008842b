"""PyPI's stiles package on our library, which STILES_LIB names."""

import numpy as np
import pytest
import sTiles


def test_every_result(lower, dense):
    assert sTiles.version().startswith("tilechol")
    b, inverse = np.arange(24.0).reshape(12, 2), np.linalg.inv(dense)
    with sTiles.sTiles(lower, cores=2, inverse=True) as s:
        C = np.array([[s.chol_elm(i, j) for j in range(12)] for i in range(12)])
        order = np.argsort(s.permutation())
        np.testing.assert_allclose(
            C[order][:, order], np.linalg.cholesky(dense[order][:, order]), atol=1e-14
        )
        for system, matrix in {"A": dense, "L": C, "Lt": C.T}.items():
            np.testing.assert_allclose(matrix @ s.solve(b, system), b, atol=1e-12)
        np.testing.assert_allclose(s.logdet, np.linalg.slogdet(dense)[1])
        np.testing.assert_allclose(s.selinv_diag(), np.diag(inverse))
        neighbours = np.flatnonzero(dense[3])
        np.testing.assert_allclose(s.selinv_row(3, neighbours), inverse[3, neighbours])
        assert s.summary()["nnz_factor"] == np.count_nonzero(C) and s.chol_time > 0

        with pytest.raises(sTiles.sTilesError):
            s.update(-lower)
        np.testing.assert_allclose(s.update(2 * lower).selinv_elm(0, 0), inverse[0, 0] / 2)
