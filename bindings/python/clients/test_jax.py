from functools import partial

import jax
import numpy as np
import pytest
from jax.test_util import check_grads

from tilechol.jax import logdet, solve

jax.config.update("jax_enable_x64", True)
B = np.arange(24.0).reshape(12, 2)


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit])
def test_values_and_gradients(analysis, lower, dense, wrap):
    determinant, solution = wrap(partial(logdet, analysis)), wrap(partial(solve, analysis))
    np.testing.assert_allclose(determinant(lower.data), np.linalg.slogdet(dense)[1])
    np.testing.assert_allclose(solution(lower.data, B), np.linalg.solve(dense, B))
    check_grads(determinant, (lower.data,), order=1, modes=["rev"])
    for b in (B, B[:, 0]):
        check_grads(solution, (lower.data, b), order=1, modes=["rev"])


def test_a_batch_factors_each_matrix_once(analysis, lower, dense, factorizations):
    def loss(scale):
        values = scale * lower.data
        return logdet(analysis, values) + B[:, 0] @ solve(analysis, values, B[:, 0])

    scales, square = np.arange(1.0, 8.0), B[:, 0] @ np.linalg.solve(dense, B[:, 0])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(loss)))(scales)
    np.testing.assert_allclose(slopes, 12 / scales - square / scales**2)
    np.testing.assert_allclose(values[0], np.linalg.slogdet(dense)[1] + square)
    assert len(factorizations) == 7


def test_single_precision_and_failures(analysis, lower):
    assert logdet(analysis, lower.data.astype(np.float32)).dtype == np.float32
    assert np.isnan(jax.grad(partial(logdet, analysis))(-lower.data)).all()
    with pytest.raises(ValueError, match="b must have shape"):
        solve(analysis, lower.data, B.T)
