"""Log-determinants and solves for JAX, with first derivatives in reverse mode.

They work under `jit` and `vmap`, and run on the host. A matrix that is not positive definite or
not finite gives NaN, as in `jax.numpy.linalg.cholesky`.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from . import _differentiable as host
from ._errors import NotPositiveDefiniteError
from ._solver import Analysis

__all__ = ["logdet", "solve"]


def logdet(analysis: Analysis, values: ArrayLike) -> Array:
    """The log-determinant of the matrix with these values, in the order of the analysed ones."""
    (numbers,) = _floats(values)
    host.check_shapes(analysis, numbers.shape, None)
    return _logdet(analysis, numbers)


def solve(analysis: Analysis, values: ArrayLike, b: ArrayLike) -> Array:
    """The solution for that matrix and a b of shape (n,) or (n, columns)."""
    numbers, rhs = _floats(values, b)
    host.check_shapes(analysis, numbers.shape, rhs.shape)
    return _solve(analysis, numbers, rhs)


def _floats(*given: ArrayLike) -> list[Array]:
    arrays = [jnp.asarray(each) for each in given]
    dtype = jnp.result_type(*arrays, float)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise ValueError(f"the arrays must be real, not {dtype}")
    return [array.astype(dtype) for array in arrays]


def _call(
    analysis: Analysis,
    operation: host.Operation,
    arguments: list[Array],
    shapes: list[tuple[int, ...]],
    is_awaited: bool = False,
) -> tuple[Array, ...]:
    dtype = arguments[0].dtype

    def on_host(*given: Array) -> tuple[NDArray[np.generic], ...]:
        arrays = [np.asarray(each, np.float64) for each in given]
        try:
            if all(np.isfinite(array).all() for array in arrays):
                results = host.Recent.of(analysis).run(operation, is_awaited, *arrays)
                return tuple(result.astype(dtype) for result in results)
        except NotPositiveDefiniteError:
            pass
        return tuple(np.full(shape, np.nan, dtype) for shape in shapes)

    kinds = tuple(jax.ShapeDtypeStruct(shape, dtype) for shape in shapes)
    return tuple(jax.pure_callback(on_host, kinds, *arguments, vmap_method="sequential"))


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _logdet(analysis: Analysis, values: Array) -> Array:
    return _call(analysis, host.logdet, [values], [()])[0]


def _logdet_forward(analysis: Analysis, values: Array) -> tuple[Array, Array]:
    return _call(analysis, host.logdet, [values], [()], is_awaited=True)[0], values


def _logdet_backward(analysis: Analysis, values: Array, gradient: Array) -> tuple[Array]:
    return (gradient * _call(analysis, host.logdet_gradient, [values], [values.shape])[0],)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _solve(analysis: Analysis, values: Array, b: Array) -> Array:
    return _call(analysis, host.solve, [values, b], [b.shape])[0]


def _solve_forward(analysis: Analysis, values: Array, b: Array) -> tuple[Array, list[Array]]:
    (x,) = _call(analysis, host.solve, [values, b], [b.shape], is_awaited=True)
    return x, [values, x]


def _solve_backward(analysis: Analysis, saved: list[Array], gradient: Array) -> tuple[Array, ...]:
    return _call(analysis, host.solve_gradient, [*saved, gradient], [it.shape for it in saved])


_logdet.defvjp(_logdet_forward, _logdet_backward)
_solve.defvjp(_solve_forward, _solve_backward)
