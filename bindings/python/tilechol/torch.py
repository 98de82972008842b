"""Log-determinants and solves for PyTorch, with first derivatives in reverse mode.

They work under `torch.vmap` and `torch.func.grad`, and `torch.compile` leaves them out of its
graphs. Tensors on a GPU are copied to the host and back.
"""

from typing import Any

import torch
from torch import Tensor

from . import _differentiable as host
from ._solver import Analysis

__all__ = ["logdet", "solve"]


@torch.compiler.disable
def logdet(analysis: Analysis, values: Tensor) -> Tensor:
    """The log-determinant of the matrix with these values, in the order of the analysed ones."""
    host.check_shapes(analysis, tuple(values.shape), None)
    return _forward(analysis, host.logdet, values)


@torch.compiler.disable
def solve(analysis: Analysis, values: Tensor, b: Tensor) -> Tensor:
    """The solution for that matrix and a b of shape (n,) or (n, columns)."""
    host.check_shapes(analysis, tuple(values.shape), tuple(b.shape))
    dtype = torch.promote_types(values.dtype, b.dtype)
    return _forward(analysis, host.solve, values.to(dtype), b.to(dtype))


def _forward(analysis: Analysis, operation: host.Operation, *tensors: Tensor) -> Tensor:
    if not tensors[0].is_floating_point():
        raise ValueError(f"the tensors must be of a real floating type, not {tensors[0].dtype}")
    return _call(analysis, operation, False, *tensors)[0]


def _call(
    analysis: Analysis, operation: host.Operation, is_awaited: bool, *tensors: Tensor
) -> tuple[Tensor, ...]:
    is_recorded = torch.is_grad_enabled() and any(each.requires_grad for each in tensors)
    is_awaited = operation in (host.logdet, host.solve) and (is_awaited or is_recorded)
    return tuple(_OnHost.apply(analysis, operation, is_awaited, *tensors))


class _OnHost(torch.autograd.Function):
    """Any operation. The gradients are operations too, so that `vmap` reaches them."""

    @staticmethod
    def forward(
        analysis: Analysis, operation: host.Operation, is_awaited: bool, *tensors: Tensor
    ) -> tuple[Tensor, ...]:
        arrays = [each.detach().to("cpu", torch.float64).numpy() for each in tensors]
        results = host.Recent.of(analysis).run(operation, is_awaited, *arrays)
        return tuple(torch.from_numpy(result).to(tensors[0]) for result in results)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:  # noqa: ANN401
        ctx.analysis, ctx.operation, _, values, *_ = inputs
        ctx.save_for_backward(values, output[0])

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:  # noqa: ANN401
        values, result = ctx.saved_tensors
        if ctx.operation is host.logdet:
            (slope,) = _call(ctx.analysis, host.logdet_gradient, False, values)
            return None, None, None, gradients[0] * slope
        if ctx.operation is host.solve:
            slopes = _call(ctx.analysis, host.solve_gradient, False, values, result, *gradients)
            return None, None, None, *slopes
        raise NotImplementedError("tilechol has first derivatives only")

    @staticmethod
    def vmap(
        info: Any,  # noqa: ANN401
        in_dims: tuple[int | None, ...],
        analysis: Analysis,
        operation: host.Operation,
        is_awaited: bool,
        *tensors: Tensor,
    ) -> tuple[tuple[Tensor, ...], tuple[int, ...]]:
        def item(k: int) -> tuple[Tensor, ...]:
            pairs = zip(tensors, in_dims[3:], strict=True)
            own = (each if axis is None else each.select(axis, k) for each, axis in pairs)
            return _call(analysis, operation, is_awaited, *own)

        results = tuple(map(torch.stack, zip(*map(item, range(info.batch_size)), strict=True)))
        return results, (0,) * len(results)
