from functools import partial

import numpy as np
import pytest
import torch

import tilechol
from tilechol.torch import logdet, solve

B = torch.arange(24.0, dtype=torch.float64).reshape(12, 2)


@pytest.fixture
def values(lower):
    return torch.tensor(lower.data, requires_grad=True)


def test_values_and_gradients(analysis, values, dense):
    np.testing.assert_allclose(logdet(analysis, values).item(), np.linalg.slogdet(dense)[1])
    np.testing.assert_allclose(
        solve(analysis, values, B).detach(), np.linalg.solve(dense, B.numpy())
    )
    assert torch.autograd.gradcheck(partial(logdet, analysis), values)
    for b in (B, B[:, 0]):
        assert torch.autograd.gradcheck(
            partial(solve, analysis), (values, b.clone().requires_grad_())
        )


def test_a_batch_factors_each_matrix_once(analysis, values, dense, factorizations):
    def loss(scale):
        scaled = scale * values.detach()
        return logdet(analysis, scaled) + B[:, 0] @ solve(analysis, scaled, B[:, 0])

    b, scales = B[:, 0].numpy(), torch.arange(1.0, 8.0, dtype=torch.float64)
    expected = 12 / scales - b @ np.linalg.solve(dense, b) / scales**2
    torch.testing.assert_close(torch.vmap(torch.func.grad(loss))(scales), expected)
    assert len(factorizations) == 7

    scale = torch.tensor(2.0, dtype=torch.float64, requires_grad=True)
    torch.compile(loss, backend="aot_eager")(scale).backward()
    torch.testing.assert_close(scale.grad, expected[1])


def test_single_precision_and_failures(analysis, values):
    assert logdet(analysis, values.float()).dtype == torch.float32
    with pytest.raises(tilechol.NotPositiveDefiniteError):
        logdet(analysis, -values)
    (slope,) = torch.autograd.grad(logdet(analysis, values), values, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        slope.sum().backward()
