"""A matrix that only rounding lets through is never silent, and a regular one always is."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import close, intrinsic, logdet

import tilechol
from tilechol import NearlySingularWarning, tridiagonal

#: Keeps the last pivot of an intrinsic matrix positive, and far below what counts as singular.
ROUNDING = 8e-15


def test_a_singular_matrix_warns_in_the_callers_name():
    with pytest.warns(NearlySingularWarning, match="Intrinsic") as caught:
        factor = tilechol.cholesky(intrinsic(60), shift=ROUNDING)
    assert [warning.filename for warning in caught] == [__file__]
    assert factor.pivot_ratio().is_nearly_singular


@pytest.mark.parametrize("ordering", ["natural", "amd", "metis"])
@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_a_loop_warns_of_just_its_singular_matrices(ordering, scale):
    Q = scale * intrinsic(40)
    factor = tilechol.analyze(Q, ordering=ordering).factor(Q, shift=scale)
    for _ in range(2):
        with pytest.warns(NearlySingularWarning):
            factor.refactor(Q.data, shift=scale * ROUNDING)
        for shift in [1e-3, 1e-8, 1e-12, 1.0]:
            factor.refactor(Q.data, shift=scale * shift)


@pytest.mark.parametrize("singular", range(3))
def test_a_loop_warns_of_any_singular_component(singular):
    Q = sp.block_diag([intrinsic(30)] * 3, format="csc")
    factor = tilechol.cholesky(Q + sp.eye(2700), threads=1)
    shifts = np.repeat(np.where(np.arange(3) == singular, ROUNDING, 1.0), 900)
    with pytest.warns(NearlySingularWarning):
        factor.refactor(Q + sp.diags(shifts))


def test_bad_scaling_is_not_singularity(Q, rng):
    scales = sp.diags(10.0 ** rng.uniform(-30, 30, 150))
    factor = tilechol.cholesky(Q)
    factor.refactor(scales @ Q @ scales)
    close(factor.logdet(), logdet(Q) + 2 * np.log(scales.diagonal()).sum())


def test_a_batch_names_its_singular_matrices():
    Q, identity = intrinsic(20), sp.eye(400)
    with pytest.warns(NearlySingularWarning, match=r"matrices\[1, 3\]"):
        tilechol.analyze(Q).logdets([Q + s * identity for s in [1, ROUNDING, 1e-6, ROUNDING]])


@pytest.mark.parametrize("size", [2, 48])
def test_singular_blocks_warn(size):
    def walk(shift):
        degrees = np.array([1, *[2] * 8, 1])[:, None, None]
        return (degrees + shift) * np.eye(size), np.tile(-np.eye(size), (9, 1, 1))

    with pytest.warns(NearlySingularWarning):
        assert tridiagonal.Factor(*walk(ROUNDING)).is_nearly_singular()
    factor = tridiagonal.Factor(*walk(1.0))
    assert not factor.is_nearly_singular()
    with pytest.warns(NearlySingularWarning):
        factor.refactor(*walk(ROUNDING))
        factor.logdet()
